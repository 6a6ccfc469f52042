"""Runs that rest on an unstable equilibrium or cycle, and leave when rounding says so.

Find where the samples barely move, although the Jacobian says that a nudge would grow.
Nudge the run there by as much as its own error, and see whether that changes it.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from .._checks import Array
from .._solvers.jobs import Results
from .._solvers.solve import Thresholds, solve
from .._systems.system import Flow, System
from .._warning import warn

_FEWEST, _MOST = 256, 1000  # samples to look at
_AT_REST = 1e-2  # of a state, from one sample to the next
_LONG_REST = 5  # samples: chaos can seem to rest for one or two
_PERIODS = (1, 2, 3, 4, 8)  # of a map's cycles
_VISIBLE = 1e-3  # of a state: a smaller change would not show in a figure


def times_to_judge(system: System, times: Array, duration: float) -> Array:
    """`times`, or closer ones if those are too few to show a rest."""
    if len(times) >= _FEWEST or not duration:
        return times
    if isinstance(system, Flow):
        return np.arange(_FEWEST) * (duration / _FEWEST)
    return np.arange(0, duration, math.ceil(duration / _MOST))


def warn_of_chance_departure(
    system: System,
    t: Array,
    states: Array,
    tolerance: float,
    extinct_below: Thresholds,
    zoom: bool = True,
) -> bool:
    """Look at the samples of one run, and say whether there was a warning."""
    follow = _follower(system, tolerance, extinct_below)
    # A map could round a smaller nudge away.
    nudge = min(tolerance, 1e-5) if isinstance(system, Flow) else 1e-14
    cycles = not isinstance(system, Flow) and system._clocks.any()
    for period in _PERIODS if cycles else (1,):
        stride = period * (1 + len(t) // (period * _MOST + 1))
        # Each state's samples are put side by side, which makes their sums quicker.
        seen_t, seen = t[::stride], np.asfortranarray(states[::stride])
        if len(seen) <= _LONG_REST:
            break
        shares, wakes, drifts = _motion(seen, nudge)
        if not (len(wakes) or drifts):
            continue  # as most runs do
        for rest in _unstable_rests(system, seen_t, seen, shares < _AT_REST, period):
            nudges = nudge * _free_directions(system, seen)
            if _nudge_shows(follow, seen_t[rest], seen[rest.start], nudges):
                warn(
                    f"at t = {seen_t[rest][0]:.6g} the run is resting so close to an "
                    f"unstable {'equilibrium' if period == 1 else 'cycle'} that "
                    "rounding decides when it leaves. Start a new run there, with a "
                    "nudge of your choice, or add a little noise in a map",
                    RuntimeWarning,
                )
                return True
        if zoom and period == 1 and len(wakes):  # it may have left between samples
            around = slice(max(wakes[0] - 8, 0), wakes[0] + 4)
            first, last = seen_t[around][[0, -1]]
            times, closer = _sampled(system, follow, seen[around][0], last - first)
            if np.isfinite(closer).all() and warn_of_chance_departure(
                system, first + times, closer, tolerance, extinct_below, zoom=False
            ):
                return True
    return False


def examine_sweep(
    system: System,
    starts: Array,
    values: Array,
    end_times: Array,
    tolerance: float,
    extinct_below: Thresholds,
) -> None:
    """If the model has a clock, repeat three of the runs to look at their samples."""
    if system._formulas.noisy or not (len(starts) and system._clocks.any()):
        return
    for run in sorted({0, len(starts) // 2, len(starts) - 1}):
        one = system.at(**dict(zip(system._parameter_names, values[run], strict=True)))
        follow = _follower(one, tolerance, extinct_below)
        t, states = _sampled(one, follow, starts[run], end_times[run])
        if warn_of_chance_departure(one, t, states, tolerance, extinct_below):
            return


def _follower(
    system: System, tolerance: float, extinct_below: Thresholds
) -> Callable[..., Results]:
    return partial(
        solve, system, tolerance=tolerance, extinct_below=extinct_below, examined=False
    )


def _sampled(
    system: System, follow: Callable[..., Results], start: Array, duration: float
) -> tuple[Array, Array]:
    times = times_to_judge(system, np.empty(0), duration)
    return times, follow(start[None], duration, times=times).samples[0]


def _free_directions(system: System, states: Array) -> Array:
    """A nudge for each state, which keeps what holds exactly throughout the run.

    A fixed allele stays fixed, and twin species stay twins.
    """
    kinds = np.unique(states, axis=1, return_inverse=True)[1].ravel()
    varies = np.ptp(states, axis=0) > 1e-14 * abs(states).max(axis=0)
    return np.sqrt(1 + kinds) * (varies & ~system._clocks)


def _nudge_shows(
    follow: Callable[..., Results], t: Array, start: Array, nudges: Array
) -> bool:
    """Each way is tried, as one may lead out of the model's domain."""

    def twin(way: int) -> Array:
        begin, times = start[None] * (1 + way * nudges), t - t[0]
        return follow(begin, times[-1], times=times[:-1]).samples[0]

    plain = twin(0)
    visible = _VISIBLE * np.maximum.accumulate(abs(plain))
    return any((abs(twin(way) - plain) > visible).any() for way in (-1, 1))


@np.errstate(over="ignore")
def _motion(states: Array, nudge: float) -> tuple[Array, NDArray[np.intp], bool]:
    """The share moved after each sample, where it is awake after a deep rest, and
    whether one of several states drifts, as a clock does."""
    moves, lows, highs = states[1:] - states[:-1], states.min(0), states.max(0)
    one_way, tops = (moves.min(0) >= 0) | (moves.max(0) <= 0), np.maximum(highs, -lows)
    # A population in a trough is on the move, but a speed near zero is not.
    sizes = np.where(one_way | (lows < 0) & (highs > 0), tops, abs(states[:-1]))
    shares = abs(moves) / (sizes + 1e-300)
    late = abs(states[-1] - states[len(states) // 2]) > 0.1 * (highs - lows)
    drifts = one_way & late
    largest = shares.max(axis=1)
    # A clock is never at rest, though the states beside it may be.
    own = shares[:, ~drifts].max(axis=1) if 0 < drifts.sum() < len(tops) else largest
    asleep = np.minimum.accumulate(own) < max(1e-4, 100 * nudge)
    wakes = np.flatnonzero(asleep & (own > _VISIBLE))
    return largest, wakes, len(tops) > 1 and bool(drifts.any())


def _unstable_rests(
    system: System, t: Array, states: Array, resting: NDArray[np.bool_], period: int
) -> Iterator[slice]:
    """Each rest in which a nudge could grow 10,000-fold, and a little after it."""
    settled = np.convolve(resting, np.ones(_LONG_REST))[: len(resting)] == _LONG_REST
    if not len(rests := np.flatnonzero(settled)):
        return
    # Eigenvalues are dear with many species, so fewer of their rests are examined.
    count = min(len(rests), 8 + 20_000 // states.shape[1] ** 2)
    picked = rests[np.linspace(0, len(rests) - 1, count).astype(int)]
    rates = _growth_rates(system, states[picked], abs(states).max(axis=0), period)
    growth = np.interp(np.arange(len(settled)), picked, rates) * np.diff(t)
    edges = np.flatnonzero(np.diff(settled & (growth > 0), prepend=False, append=False))
    for first, after in edges.reshape(-1, 2):
        if growth[first : after + 1].sum() > np.log(1e4):
            yield slice(first, after + 3 + (after - first) // 4)


@np.errstate(all="ignore")
def _growth_rates(system: System, states: Array, tops: Array, period: int) -> Array:
    """How fast a nudge grows at each state. Differences are close enough for this."""
    formulas, n = system._formulas, len(tops)
    steps = -1e-7 * (abs(states) + 1e-4 * tops + 1e-200) * np.where(states, 1, -1)
    moved: Array = states[:, None] + steps[:, None] * np.eye(n + 1, n)
    for _ in range(period):
        moved = formulas.evaluate(formulas.sides, moved, system._values)
    slopes = (moved[:, :n] - moved[:, n:]) / steps[:, :, None]
    roots = np.linalg.eigvals(np.nan_to_num(slopes, posinf=0, neginf=0))
    growth = roots.real if isinstance(system, Flow) else np.log(abs(roots) + 1e-300)
    return growth.max(axis=1) / period
