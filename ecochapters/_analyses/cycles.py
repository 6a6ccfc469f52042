"""Periodic orbits, stable or not."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._checks import Array, positive
from .._solvers.progress import progress
from .._solvers.solve import solve, span
from .._systems.system import Flow, Name, Start, System, require_deterministic
from .._warning import warn
from .blocks import eigenvalues_of
from .corners import sides_at
from .equilibria import equilibrium_at
from .orbits import Trajectory
from .pieces import pieces_of
from .problems import Problem, refuse_clocks, sizes
from .stability import is_stable, leading_first, verdict
from .whole_numbers import warn_of_whole_numbers

_INTERVALS = 840  # along a flow's cycle, and so the most laps that can be told apart
# Shares of the states' sizes. Runs for shooting have a relative error of 1e-12 a step.
_NEGATIVE = -1e-12  # further below zero than that error
_MOTIONLESS = 1e-6  # an orbit this small is an equilibrium, blurred by Newton's error
_TROUGH = 1e-4  # of its peak. Newton's steps are too coarse for a population below it
_RETURNED = 1e-8  # a hundred times the error of the run that samples the cycle


def cycle(system: System, guess: Start, period: float) -> Cycle:
    """The periodic orbit that passes near `guess`, whether stable or not.

    Newton's method adjusts the start until a run of one period returns to it. For a
    map, `period` is exact. For a flow it is a guess, which is adjusted too.

    Raises `RuntimeError` if there is no such orbit nearby, or if the search ends on
    an equilibrium or on a map's cycle of shorter period.

    >>> eco.cycle(eco.models.sinha().at(R=2.3), [0.4], period=2)
    Cycle(period 2, stable)
    """
    require_deterministic(system, "a cycle")
    refuse_clocks(system)
    state = system._state(guess, "guess")
    period = span(system, positive(period, "period"), "period")
    n, is_flow = len(state), isinstance(system, Flow)
    lap = once_round(system, state, period)
    reach = np.nanmax(abs(lap.states), axis=0, initial=0)
    skipped = out_of_trough(lap.states) if is_flow else 0
    # Capped, because the run from a poor guess may fly far from any cycle.
    scale = sizes(system, np.minimum(reach, 100 * sizes(system, state)))
    with progress("Searching for the cycle"):
        if is_flow:
            unknowns = np.append(lap.states[skipped], period)
            root = Problem(system, None).solve(unknowns, np.append(scale, period))
        else:
            root = Problem(system, int(period)).solve(state, scale)
    failure = (
        f"found no cycle of period {period:g} near {state.tolist()}: Newton's method "
    )
    if root is None:
        raise RuntimeError(failure + "did not converge. Try a closer guess")

    z, linearised = root
    found = cycle_at(system, z[:n], z[n] if is_flow else period, linearised.stability)
    distance = abs((found.orbit.states - found.state) / scale).max(axis=1)
    if system.populations and (found.orbit.states < _NEGATIVE * scale).any():
        raise RuntimeError(failure + "converged to one with a negative population")
    if is_flow and distance.max() < _MOTIONLESS:
        raise RuntimeError(failure + "converged to an equilibrium" + _if_centre(found))
    back = _RETURNED * max(distance.max(), not is_flow)
    shorter = _first_return(found, scale * back)
    if shorter is not None:
        if not is_flow:
            raise RuntimeError(failure + f"converged to one of period {shorter:g}")
        found = cycle(system, found.state, shorter)
    if not is_flow:
        _warn_of_switches(found, scale)
    if not skipped:
        return found
    state = once_round(system, found.state, -lap.t[skipped] % found.period).states[-1]
    return replace(found, state=state, orbit=once_round(system, state, found.period))


def _if_centre(found: Cycle) -> str:
    rates = equilibrium_at(found.system, found.state).eigenvalues
    return (
        ", which neither attracts nor repels. If every orbit round it is a cycle, as "
        "in Lotka and Volterra's model, time one with crossings"
    ) * bool((abs(rates.real) < 1e-5 * abs(rates.imag)).any())


def _warn_of_switches(found: Cycle, scale: Array) -> None:
    system = found.system
    if not pieces_of(system._formulas).switches or warn_of_whole_numbers(system):
        return
    for state in found.orbit.states[:-1]:
        sides = sides_at(system, state, scale, system.populations)
        if sides.jump or sides.corner:
            warn(
                f"the cycle meets a switch at {state.tolist()}, so its multipliers "
                "hold on one side at most. Try trajectory from each side",
                RuntimeWarning,
            )
            return


def out_of_trough(lap: Array, enough: float = 0.1) -> int:
    """The row to shoot from: the first, unless a population is all but gone there.

    Then it is the first row whose rarest population is `enough` of the best row's.
    """
    # One that only rises is an invader, which may be absent from the cycle.
    falls = (lap < np.maximum.accumulate(lap) / 2).any(axis=0)
    populations = lap[:, falls & (lap > 0).all(axis=0)]
    depth = (populations / populations.max(axis=0)).min(axis=1, initial=1)
    return 0 if depth[0] > _TROUGH else int(np.argmax(depth >= enough * depth.max()))


def _first_return(found: Cycle, within: Array) -> float | None:
    """The length of one lap, if the period is really several."""
    if isinstance(found.system, Flow):
        times = found.period / np.arange(_INTERVALS, 1, -1.0)
    else:
        times = np.arange(1.0, found.period)
        times = times[found.period % times == 0]
    bare = found.system._without_extinction()
    states = solve(bare, found.state[None], found.period, times=times).samples[0]
    returns = times[(abs(states - found.state) < within).all(axis=1)]
    return float(returns[0]) if len(returns) else None


def cycle_at(system: System, state: Array, period: float, stability: Array) -> Cycle:
    multipliers = eigenvalues_of(stability)
    stable = is_stable(multipliers, False)
    if isinstance(system, Flow):
        multipliers = np.append(multipliers, 1.0)
    else:
        period = int(period)
    orbit = once_round(system, state, period)
    return Cycle(
        system, state, period, leading_first(multipliers, False), stable, orbit
    )


def once_round(system: System, state: Array, period: float) -> Trajectory:
    """One period of the bare equations, in which nothing counts as extinct."""
    intervals = _INTERVALS if isinstance(system, Flow) else int(period)
    times = np.linspace(0, period, intervals + 1)
    run = solve(system._without_extinction(), state[None], period, times=times[:-1])
    return Trajectory(system, times, np.vstack([run.samples[0], run.ends]), "persisted")


@dataclass(frozen=True, repr=False, eq=False)
class Cycle:
    """A periodic orbit through `.state`, with its `.period` and `.multipliers`.

    The multipliers, largest first, are the factors by which small displacements
    grow in one period. A flow's always include 1, for a displacement along the
    cycle, and `.stable` ignores that one. `.orbit` is the trajectory once round.

    >>> pair = eco.cycle(eco.models.sinha().at(R=2.3), [0.4], period=2)
    >>> pair["X"].round(3), pair.multipliers.round(3)
    (array([0.408, 1.592, 0.408]), array([-0.165]))
    >>> ax = pair.plot()
    """

    system: System
    state: Array
    period: float
    multipliers: Any
    stable: bool
    orbit: Trajectory

    def __getitem__(self, name: Name) -> Array:
        return self.orbit[name]

    def __repr__(self) -> str:
        stability = verdict(self.stable, self.multipliers, is_flow=False)
        return f"Cycle(period {self.period:.5g}, {stability})"

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw each state against time, for one period."""
        return self.orbit.plot(ax, **style)
