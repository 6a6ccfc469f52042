"""Lyapunov exponents.

`_solvers/tangents.py` carries the displacements and measures their stretching. Here
the stretching is averaged.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from .._checks import Array, positive
from .._solvers.diagnosis import spelled
from .._solvers.runs import TOLERANCE, Thresholds
from .._solvers.solve import Seed, could_go_on, only_outcome, plan, solve, span
from .._solvers.switches import hold
from .._style import axes
from .._systems.noise import PoissonCount
from .._systems.system import Flow, Start, System, require
from .._warning import warn
from .problems import sizes
from .whole_numbers import rounds_a_state

_READINGS = 1000  # of the running estimate: enough for a smooth plot
_BLOCKS = 20  # few enough to be long and independent, and enough to give a spread
_MOST_ENTRIES = 5e7  # of all the Jacobians along an orbit, held at once: 400 MB
_AT_REST = 1e-7  # of the states' sizes: well above the error of a step
_NO_SLOPE = (
    "the run comes to where a slope of the equations is infinite or has no value"
)
_ROUND_IT = (
    "So its exponents cannot be measured. Start each state off zero, or add a small "
    "number under the root, or to the divisor of a ratio"
)


def lyapunov(
    system: System,
    start: Start,
    duration: float,
    *,
    transient: float = 0,
    extinct_below: Thresholds = None,
    tolerance: float = TOLERANCE,
    seed: Seed = None,
) -> Spectrum:
    """The average rates at which nearby orbits part, in natural log per unit time.

    The run first settles for `transient`, and is then measured for `duration`. One
    small displacement for each state is carried along by the exact Jacobian. After
    every step they are made perpendicular and of unit length again, and the logs of
    their stretching are added up. Each error is the standard error over 20 blocks
    of the run.

    A positive exponent on a bounded orbit is chaos. A superstable orbit of a map
    gives `-inf`. A run that dies or diverges has no exponents: they are NaN, and
    `.outcome` says why. An exponent too negative to resolve is NaN, with a warning.
    A run that meets an infinite slope, as of `sqrt(x)` at zero, is refused.

    Displacements are measured against each state's typical size, and allow for the
    jumps at a flow's switches. With noise, they are between orbits that get the same
    draws, which `seed` makes repeatable.

    >>> ricker = eco.models.sinha().at(R=1.5)  # its slope at the equilibrium is -1/2
    >>> eco.lyapunov(ricker, [0.3], 1000, transient=100).exponents.round(4)
    array([-0.6931])
    """
    require(system)
    formulas = system._formulas
    counts = sp.Tuple(*formulas.sides).atoms(PoissonCount) if formulas.noisy else ()
    if any(count.has(*formulas.x) for count in counts):
        raise ValueError(
            "a Poisson count has no slope with respect to its mean, so this map has no "
            "Lyapunov exponents. Use Normal(name, mean, sqrt(mean)) in its place"
        )
    state, transient = system._state(start), span(system, transient, "transient")
    duration = positive(span(system, duration, "duration"), "duration")
    elapsed = np.linspace(0, duration, _READINGS + 1)
    if not isinstance(system, Flow):
        elapsed = np.unique(elapsed.round())
    run = solve(
        system,
        state[None],
        transient + duration,
        times=transient + elapsed,
        tangents=True,
        extinct_below=extinct_below,
        tolerance=tolerance,
        seed=seed,
    )
    outcome = only_outcome(run)
    if isinstance(system, Flow) and could_go_on(system, run, transient + duration):
        raise ValueError(f"{_NO_SLOPE}, at {spelled(system, run.ends[0])}. {_ROUND_IT}")
    if outcome != "persisted":
        unknown = np.full(len(state), np.nan)
        return Spectrum(
            unknown, unknown, outcome, np.empty(0), np.empty((0, len(state)))
        )

    if isinstance(system, Flow) and hold(formulas, formulas.sides)[1]:
        _refuse_focus_on_a_corner(system, run.ends[0])
    growth, lengths = run.samples[0, 1:], np.diff(elapsed)
    if not (growth[:, 0] < np.inf).all():  # no other vector's rounding blurs the first
        raise ValueError(f"{_NO_SLOPE}. {_ROUND_IT}")
    if np.isnan(growth).any():
        _resolve_last(system, state, transient + elapsed, growth)
    running = growth.cumsum(axis=0) / elapsed[1:, None]
    edges = np.unique(np.arange(_BLOCKS) * len(lengths) // _BLOCKS)
    blocks = np.add.reduceat(growth, edges) / np.add.reduceat(lengths, edges)[:, None]
    blocks[:, np.isneginf(running[-1])] = 0.0
    errors = np.full(len(state), np.inf)
    if len(blocks) > 1:
        errors = blocks.std(axis=0, ddof=1) / np.sqrt(len(blocks))
    if rounds_a_state(system):
        warn(
            "rounding to whole numbers wipes out any small displacement, so these "
            "exponents say nothing of whether the counts are chaotic. Leave out floor "
            "and ceiling to measure that"
        )
    order = np.argsort(-running[-1])
    return Spectrum(
        running[-1, order], errors[order], outcome, elapsed[1:], running[:, order]
    )


def _refuse_focus_on_a_corner(flow: Flow, end: Array) -> None:
    """Once the spiral is lost in rounding, so is the time spent on each side."""
    size = sizes(flow, end)
    nudges = _AT_REST * np.vstack([np.diag(size), -np.diag(size)])
    rates, slopes, _ = flow._formulas.linearise(end + nudges, flow._values)
    rates, slopes = rates / size, slopes * size / size[:, None]
    if not np.isfinite(slopes).all():
        return
    steepest = abs(slopes).max()
    if abs(rates).max() >= 2 * _AT_REST * steepest:
        return
    # The spiral crosses a corner if the slopes in its plane differ from side to side.
    values, vectors = np.linalg.eig(slopes)
    spirals = vectors * (abs(values.imag) > 1e-3 * steepest)[:, None]
    pairs = zip(slopes, spirals, strict=True)
    bend = max(abs((slopes - side) @ plane).max() for side, plane in pairs)
    if bend > 1e-3 * steepest:
        raise ValueError(
            "the run spirals in to an equilibrium on a corner of the equations, where "
            "they have no one slope. Round the corner off, as kind='spline' does for "
            "a table, or move it"
        )


def _resolve_last(system: System, start: Array, times: Array, growth: Array) -> None:
    """A map can squash a displacement into rounding noise in a single step.

    The exponents add up to the mean of ln |det J|, which gives the last of them.
    """
    formulas, n = system._formulas, len(start)
    others = growth[:, :-1].sum(axis=1)
    affordable = (times[-1] - times[0]) * n * n <= _MOST_ENTRIES
    if np.isfinite(others).all() and affordable and not formulas.noisy:
        every = np.arange(times[0], times[-1])
        orbit = plan(system, start[None], times[-1], times=every).perform().samples[0]
        slopes = formulas.linearise(orbit, system._values)[1]
        with np.errstate(all="ignore"):
            volumes = np.linalg.slogdet(slopes)[1]
            # A determinant that a change in the last digits would cancel is zero.
            # One that such a change moves by a tenth has no sure digit.
            shaken = 1 + 1e-14 * np.random.default_rng(0).normal(size=(n, n))
            volumes[
                ~(abs(np.linalg.slogdet(slopes * shaken)[1] - volumes) < 0.1)
            ] = -np.inf
        edges = (times[:-1] - times[0]).astype(int)
        growth[:, -1] = np.add.reduceat(volumes, edges) - others
    if lost := np.isnan(growth).any(axis=0).sum():
        warn(
            f"{lost} of the exponents are unresolved, and given as NaN: one step "
            "shrinks those directions by more than the computer's numbers can follow",
            RuntimeWarning,
        )


@dataclass(frozen=True, repr=False, eq=False)
class Spectrum:
    """`.exponents`, largest first, with their standard `.errors` and an `.outcome`.

    `.running` (time × exponent) holds the estimates as they stood at the times `.t`.

    >>> spectrum = eco.lyapunov(eco.models.sinha().at(R=3), [0.3], 100_000)
    >>> spectrum.exponents.round(1), spectrum.outcome
    (array([0.4]), 'persisted')
    >>> ax = spectrum.plot()
    """

    exponents: Array
    errors: Array
    outcome: str
    t: Array
    running: Array

    def __repr__(self) -> str:
        if self.outcome != "persisted":
            return f"Spectrum(no exponents, {self.outcome})"
        pairs = zip(self.exponents, self.errors, strict=True)
        return f"Spectrum({', '.join(f'{x:.4g} ± {e:.1g}' for x, e in pairs)})"

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the running estimate of the largest exponent."""
        ax = axes(ax)
        ax.plot(self.t, self.running[:, 0], **style)
        ax.set(xlabel="time", ylabel="largest Lyapunov exponent")
        return ax
