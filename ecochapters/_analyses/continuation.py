"""Branches of equilibria and cycles, and the bifurcations on them."""

from __future__ import annotations

import numpy as np

from .._checks import interval, positive
from .._systems.system import Flow, Name, Start, System, require_deterministic
from .._warning import warn
from .arclength import Point
from .branch_doubts import warn_of_doubts
from .branches import Bifurcation, Branch
from .cycles import Cycle, cycle_at, out_of_trough
from .equilibria import Equilibrium, equilibrium_at
from .problems import Problem, refuse_clocks, sizes
from .stability import nature
from .walks import begin, both_ways
from .whole_numbers import warn_of_whole_numbers


def continuation(
    system: System,
    parameter: Name,
    bounds: tuple[float, float],
    origin: Equilibrium | Cycle | Start,
    *,
    step: float = 0.02,
) -> Branch:
    """Follow an equilibrium or a cycle both ways as one parameter moves in `bounds`.

    `origin` comes from `equilibria` or `cycle`, or is a state near an equilibrium.
    The method, pseudo-arclength continuation, takes a short step along the tangent
    and lets Newton's method pull it back to the branch. It therefore goes round
    folds, and follows unstable solutions (and negative ones) as easily as stable.

    Each bifurcation is refined to about 1e-7 and has one of these kinds:

    - `"fold"`: the branch turns back, so two solutions meet and vanish.
    - `"branch"`: another branch crosses, as in an invasion or a pitchfork.
    - `"hopf"`: a flow's equilibrium gives birth to a cycle.
    - `"flip"`: a multiplier passes −1, and the period doubles.
    - `"neimark-sacker"`: a complex pair of multipliers leaves the unit circle.
    - `"grazing"`: stability changes at once, as a cycle touches a switch.
    - `"switch"`: stability changes as the branch breaks at a jump in the equations.
    - `"singular"`: stability changes because the equations divide by zero there.

    Every change of stability is listed, even if several eigenvalues cross together.
    One exactly at an end of `bounds` is not passed, so it is listed only as a fold, or
    from its unstable side. Where a switch makes an eigenvalue jump across, the kind is
    that of a crossing. There is a warning if the branch is broken, cannot be followed
    to its end, goes from stable to neutral and stays so, or has a multiplier too near
    1 to judge.

    `step` is the longest stride, as a share of the range. Strides are shorter near a
    switch, a pulse, or a growth rate that may touch zero.

    >>> harvest = eco.models.yamamura_harvest()
    >>> eco.continuation(harvest, "f", (-2, 0), [2]).bifurcations
    [Bifurcation(fold at -1)]
    """
    require_deterministic(system, "continuation")
    refuse_clocks(system)
    column, (low, high) = system._parameter(parameter), interval(bounds, "the range")
    name, n = system._parameter_names[column], len(system.equations)
    if isinstance(origin, Equilibrium | Cycle):
        if origin.system._formulas != system._formulas:
            raise ValueError("origin belongs to a system with other equations")
        system = system.at(**{name: origin.system._values[column]})
        state = origin.state
        for k in np.flatnonzero(system._values != origin.system._values)[:1]:
            other = system._parameter_names[k]
            warn(
                f"origin has {other} = {origin.system._values[k]:g}, but the branch "
                f"is for the system's {other} = {system._values[k]:g}. To follow "
                "origin itself, pass origin.system"
            )
    else:
        state = system._state(origin, "origin")
    value = system._values[column]
    if not low <= value <= high:
        raise ValueError(f"origin has {name} = {value:g}, outside the range {bounds}")

    repeats: int | None = 1
    unknowns, yardstick = state, sizes(system, state)
    if isinstance(origin, Cycle):
        repeats = None if isinstance(system, Flow) else int(origin.period)
        yardstick = sizes(system, abs(origin.orbit.states).max(axis=0))
        if repeats is None:
            state = origin.orbit.states[out_of_trough(origin.orbit.states, 1)]
            unknowns, yardstick = (
                np.append(a, origin.period) for a in (state, yardstick)
            )
    problem, is_cycle = Problem(system, repeats, column), isinstance(origin, Cycle)
    begun = begin(problem, unknowns, yardstick, (low, high), positive(step, "step"))
    if begun is None:
        raise RuntimeError(
            f"Newton's method did not converge from origin at {name} = {value:g}"
        )
    walker, first = begun
    walked, ends = both_ways(walker, first, is_cycle)
    warn_of_doubts(walker, walked, ends)
    warn_of_whole_numbers(system)
    for kind, point in walked:
        least = 1e-9 * walker.scale(point.z)[-1]
        if kind and low <= 0 <= high and abs(point.z[-1]) < least:
            point.z[-1] = 0.0  # within Newton's error of it

    def bifurcation(kind: str, point: Point) -> Bifurcation:
        there, state = system.at(**{name: point.z[-1]}), point.z[:n]
        if not is_cycle or kind == "hopf":
            slopes = None if is_cycle else point.local.stability
            steady = equilibrium_at(there, state, slopes)
            return Bifurcation(kind, float(point.z[-1]), steady)
        solution = cycle_at(there, state, repeats or point.z[n], point.local.stability)
        return Bifurcation(kind, float(point.z[-1]), solution)

    z = np.array([point.z for _, point in walked])
    periods = z[:, n] if repeats is None else np.full(len(z), float(repeats))
    stable = [
        not kind and nature(*problem.growth(p.eigenvalues)) == "stable"
        for kind, p in walked
    ]
    return Branch(
        system,
        name,
        z[:, -1],
        z[:, :n],
        np.array(stable),
        periods if is_cycle else None,
        [bifurcation(kind, point) for kind, point in walked if kind],
        ends,
    )
