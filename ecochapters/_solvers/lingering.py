"""Whether a model's runs can linger on something unstable, and so need a second look.

To come within its own error of such a thing, a run must first be drawn to it, or be
held there by an exact rule. Without either, it would take a start tuned to many digits.
"""

from dataclasses import replace
from functools import lru_cache
from itertools import compress, product

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from .._checks import Array
from .._systems.formulas import Formulas, symbols_in
from .._systems.noise import Draw, off_their_means
from .._systems.system import Flow, System
from .jobs import Results
from .lanes import PERSISTED
from .runs import Runs

_LOOKED_AT = 32  # runs of a sweep
_MANY = 10  # states: it is then quicker to repeat a run than to study the equations
_SLOW = 30  # times the fastest pace: time enough to contract and expand by e^15


def may_linger(runs: Runs, result: Results, error: float) -> bool:
    system, (count, n) = runs.system, runs.starts.shape
    formulas = system._formulas
    if n > _MANY:
        return True
    if formulas.noisy:  # noise keeps a run from any rest, but a wall that it respects
        silent = tuple(abs(runs.values).min(axis=0) < 1e-9)
        if (_shaken(formulas, silent) | system._clocks).all():
            return bool(len(_walled(formulas, False, silent)))
    if len(_walled(formulas, isinstance(system, Flow))):
        return True
    if not _reach(formulas).all():  # a driver, such as a clock
        return True
    if n > 1 and count == 1 and not runs.tangents and _settles(result.samples[0]):
        return True
    rows = np.arange(0, count, 1 + count // _LOOKED_AT)
    if len(rows) < count:
        still = runs.passing(starts_still)
        rows = np.append(rows, still[:: 1 + len(still) // _LOOKED_AT])
    states = np.array([runs.starts[rows], result.ends[rows]])
    if not _is_held_or_slow(system, states, runs.values[rows], error):
        return False
    if count > 1 or result.outcomes[0] != PERSISTED or not isinstance(system, Flow):
        return True
    # One end may be slow by chance, so see how the run would go on.
    times = np.linspace(0, runs.duration / 50, _LOOKED_AT)
    later = replace(runs, starts=result.ends).sampled(times, times[-1]).perform()
    states = np.stack(np.broadcast_arrays(runs.starts, later.samples[0]))
    return later.outcomes[0] != PERSISTED or _is_held_or_slow(
        system, states, runs.values, error
    )


@np.errstate(all="ignore")
def starts_still(runs: Runs) -> NDArray[np.bool_]:
    """Whether each run, at its first speed, would hardly move in all its time."""
    formulas, starts = runs.system._formulas.without_noise, runs.starts
    changes = formulas.evaluate(formulas.sides, starts, runs.values)
    if not isinstance(runs.system, Flow):
        changes -= starts
    still = abs(changes) <= 1e-3 / runs.duration * abs(starts)
    # A state at zero has no size of its own to be judged by.
    still |= (starts == 0) & (abs(changes) <= 1e-12 * abs(starts).max(axis=1)[:, None])
    return np.asarray((still | runs.system._clocks).all(axis=1))


def able_to_rest(system: System) -> NDArray[np.bool_]:
    """A row for each state, and each sum of states, that could rest as others move."""
    free, n = ~system._clocks, len(system._clocks)
    is_flow = isinstance(system, Flow)
    sums = free[None] if n > _MANY else _walled(system._formulas, is_flow)
    return np.unique(np.vstack([np.eye(n, dtype=bool)[free], sums]), axis=0)


@lru_cache(maxsize=256)
def _reach(formulas: Formulas) -> NDArray[np.bool_]:
    """Whether each row's state feels each column's, at once or through others."""
    n = len(formulas.x)
    links = [[x in symbols_in(side) for x in formulas.x] for side in formulas.sides]
    return np.linalg.matrix_power(np.eye(n, dtype=bool) | links, n)


@lru_cache(maxsize=256)
def _shaken(formulas: Formulas, silent: tuple[bool, ...]) -> NDArray[np.bool_]:
    """Which states feel noise, with the `silent` parameters at zero."""
    zeros = dict.fromkeys(compress(formulas.p, silent), sp.S.Zero)
    try:
        noisy = [side.xreplace(zeros).has(Draw) for side in formulas.sides]
    except (TypeError, ValueError):  # a condition divides by one of them
        noisy = [False] * len(formulas.x)
    return np.asarray(_reach(formulas) @ noisy)


@lru_cache(maxsize=256)
@np.errstate(all="ignore")
def _walled(
    formulas: Formulas, is_flow: bool, silent: tuple[bool, ...] | None = None
) -> NDArray[np.bool_]:
    """Each group of states whose sum stops at 1, or at a total in the equations.

    Noise counts only if it is known which parameters are `silent`, being zero.
    """
    n = len(formulas.x)
    if n == 1 and not formulas.noisy:
        return np.empty((0, n), dtype=bool)
    generic = np.random.default_rng(0).uniform(0.1, 0.4, n + formulas.parameter_count)
    state, values = generic[:n], generic[n:]
    typed = [abs(float(c)) for c in sp.Tuple(*formulas.sides).atoms(sp.Number)]
    totals = np.array([1, *values, *typed])
    groups = np.array([*product((False, True), repeat=n)][1:])
    shares = state / (groups @ state)[:, None]
    # The axes are total, on the wall or short of it, group, and state.
    walls = np.outer(np.append(totals, 1 / totals)[:200], [1, 0.9])[:, :, None, None]
    probes = np.where(groups, walls * shares, state)
    sides = formulas.without_noise.sides
    if silent is not None:
        sides = tuple(map(off_their_means, formulas.sides))
        values = np.where(silent, 0.0, values)
    rates = formulas.evaluate(sides, probes, values)
    changes = abs(np.where(groups, rates - probes * (not is_flow), 0).sum(axis=3))
    return np.asarray(groups[(changes[:, 0] < 1e-12 * changes[:, 1]).any(axis=0)])


def _settles(states: Array) -> bool:
    """Whether a state swings only a few times, as it would under an unknown rule."""
    columns = np.ascontiguousarray(states[:: 1 + len(states) // 1024].T)
    if not columns.size:
        return False
    travel = abs(columns[:, 1:] - columns[:, :-1]).sum(axis=1)
    return not (travel > 10 * (columns.max(axis=1) - columns.min(axis=1))).all()


@np.errstate(all="ignore")
def _is_held_or_slow(
    system: System, states: Array, values: Array, error: float
) -> bool:
    """Judged by differences. The axes are start or end, run, probe and state."""
    formulas, n = system._formulas.without_noise, states.shape[-1]
    sizes = abs(states[:, :, None]) + 1e-3 * abs(states).max(axis=0)[:, None] + 1e-100
    probes = states[:, :, None] + sizes * (1e-7 * np.eye(n + 1, n))
    changes = formulas.evaluate(formulas.sides, probes, values[:, None])
    changes = (changes if isinstance(system, Flow) else changes - probes) / sizes
    changes[~(abs(changes) < 1e100)] = 0.0
    speeds = changes[:, :, n:]
    slopes = (changes[:, :, :n] - speeds) / 1e-7
    rates, modes = np.linalg.eig(slopes)
    paces = abs(rates)
    fastest, speed = paces.max(axis=2), abs(speeds[0]).max(axis=2, keepdims=True)
    slow = _SLOW * paces.min(axis=2) < fastest
    return bool(
        slow[0].any()
        or 4 * slow[1].sum() > len(slow[1])  # any long run has a slow mode at times
        or (speed[:, 0, 0] <= 30 * error * fastest[0]).any()
        # A sum that stays put, as a total of 1 does, is a mode with no speed.
        or (abs(speeds[0] @ modes[0]) < 1e-6 * speed).any()
    )
