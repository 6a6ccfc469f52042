"""Runs that rest on an unstable equilibrium or cycle, and leave when rounding says so.

Find where the samples barely move, although the Jacobian says that a nudge would grow.
Nudge the run there by as much as its own error, and see whether that changes it.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from .._checks import Array
from .._solvers.jobs import Results
from .._systems.formulas import Formulas, jacobian, symbols_in
from .._systems.system import Flow, System
from .._warning import warn

_LOOKED_AT = 1000  # samples
_AT_REST = 1e-2  # of a state, from one sample to the next
_LONG_REST = 5  # samples: chaos can seem to rest for one or two
_PERIODS = (1, 2, 3, 4, 8)  # of a map's cycles
_VISIBLE = 1e-3  # of a state: a smaller change would not show in a figure


def warn_of_chance_departure(
    system: System,
    t: Array,
    states: Array,
    tolerance: float,
    follow: Callable[..., Results],
) -> None:
    """`follow` is `solve`, with the system and its settings already given."""
    # A map could round a smaller nudge away.
    nudge = min(tolerance, 1e-8) if isinstance(system, Flow) else 1e-14
    cycles = not isinstance(system, Flow) and _clocks(system).any()
    for period in _PERIODS if cycles else (1,):
        stride = period * (1 + len(t) // (period * _LOOKED_AT))
        # Each state's samples are put side by side, which makes their sums quicker.
        seen_t, seen = t[::stride], np.asfortranarray(states[::stride])
        for rest in _suspect_rests(system, seen_t, seen, period):
            times, ours = seen_t[rest] - seen_t[rest][0], seen[rest]
            nudges = 1 + nudge * ~_clocks(system) * np.sqrt(1 + np.arange(len(seen.T)))
            twin = follow(ours[:1] * nudges, times[-1], times=times[:-1]).samples[0]
            if (abs(twin - ours[:-1]) > _VISIBLE * abs(ours).max(axis=0)).any():
                return warn(
                    f"at t = {seen_t[rest][0]:.6g} the run is resting so close to an "
                    f"unstable {'equilibrium' if period == 1 else 'cycle'} that "
                    "rounding decides when it leaves. Start a new run there, with a "
                    "nudge of your choice, or add a little noise in a map",
                    RuntimeWarning,
                )


def _suspect_rests(
    system: System, t: Array, states: Array, period: int
) -> Iterator[slice]:
    if len(t) <= _LONG_REST:
        return
    moves, tops = np.diff(states, axis=0), abs(states).max(axis=0)
    one_way = (moves >= 0).all(axis=0) | (moves <= 0).all(axis=0)
    # A population in a trough is on the move, but a speed near zero is not.
    signed = (states < 0).any(axis=0) & (states > 0).any(axis=0)
    sizes = np.where(one_way | signed, tops, abs(states))
    shares = (abs(moves) / (sizes[:-1] + 1e-300)).max(axis=1)
    # Most runs stop here: nothing drifts, as a clock does, and none wakes from rest.
    drifts = one_way & (abs(states[-1] - states[len(t) // 2]) > 0.1 * abs(moves.sum(0)))
    wakes = (shares > _VISIBLE) & (np.minimum.accumulate(shares) < 1e-7)
    if not (wakes.any() or drifts.any() and len(tops) > 1):
        return
    if (np.ptp(states, axis=0) <= 1e-14 * tops)[~drifts].all() and not drifts.all():
        return  # it started on the equilibrium, and rightly stays there
    yield from _unstable_rests(system, t, states, shares < _AT_REST, period)


def closer_look(system: System, times: Array, duration: float) -> Array:
    """More times, if a model with a clock is sampled too seldom to be judged."""
    step = duration / _LOOKED_AT
    step = step if isinstance(system, Flow) else math.ceil(step)
    if 0 < 5 * len(times) * step < duration and _clocks(system).any():
        return np.arange(0, duration, step)
    return times[:0]


def _clocks(system: System) -> NDArray[np.bool_]:
    states = set(system._formulas.x)
    return np.array([not symbols_in(change) & states for change in system._changes])


def _unstable_rests(
    system: System, t: Array, states: Array, resting: Array, period: int
) -> Iterator[slice]:
    """Each rest in which a nudge could grow 10,000-fold, and a little after it."""
    formulas, n = system._formulas, states.shape[1]
    states, product = states[:-1], np.eye(n)
    for _ in range(period):
        both = formulas.evaluate(_with_jacobian(formulas), states, system._values)
        with np.errstate(all="ignore"):
            states, product = both[:, :n], both[:, n:].reshape(-1, n, n) @ product
    roots = np.linalg.eigvals(np.nan_to_num(product, posinf=0, neginf=0))
    growth = roots.real if isinstance(system, Flow) else np.log(abs(roots) + 1e-300)
    growth = growth.max(axis=1) * np.diff(t) / period
    settled = np.convolve(resting, np.ones(_LONG_REST))[: len(resting)] == _LONG_REST
    edges = np.flatnonzero(np.diff(settled & (growth > 0), prepend=False, append=False))
    for first, after in edges.reshape(-1, 2):
        if growth[first : after + 1].sum() > np.log(1e4):
            yield slice(first, after + 3 + (after - first) // 4)


@lru_cache(maxsize=256)
def _with_jacobian(formulas: Formulas) -> tuple[sp.Expr, ...]:
    return *formulas.sides, *jacobian(formulas.sides, formulas.x)
