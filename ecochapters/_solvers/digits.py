"""A map that runs out of binary digits, and lands exactly on something unstable.

The tent map of slope 2 uses up a digit each generation, and never rounds, so every
start falls to 0. The logistic map at r = 4 does the same from just beside 1/2.
"""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from .._checks import Array
from .._systems.noise import PoissonCount
from .._systems.system import Flow
from .._warning import warn
from .diagnosis import LOOKED_AT
from .jobs import Results
from .lanes import PERSISTED
from .runs import Runs
from .ties import whole_symbols

_SAMPLES = 10_000


def warn_of_spent_digits(runs: Runs, result: Results) -> bool:
    """Says whether there was a warning."""
    if isinstance(runs.system, Flow):
        return False
    # An extinct run is judged by the last state in which it was alive.
    ends = result.ends.copy()
    ends[result.events[:, 0].astype(int)] = result.events[:, 3:]
    short = _is_short(ends, 20) & (ends != runs.starts) & ~runs.system._clocks
    short[(result.outcomes != PERSISTED) & (ends == result.ends).all(axis=1)] = False
    if not short.any():
        return False
    whole = whole_symbols(runs)
    short &= [x not in whole for x in runs.system._formulas.x]
    rows = np.flatnonzero(short.any(axis=1))
    rows = rows[_stretches(runs.pick(rows), ends[rows], short[rows])]
    for row in rows[:: 1 + len(rows) // LOOKED_AT]:
        for i in np.flatnonzero(short[row]).tolist():
            if (time := _spent_at(runs.pick([row]), i, result.end_times[row])) >= 0:
                warn(
                    f"{runs.system._names[i]} is running out of binary digits by "
                    f"generation {time:.0f}, so rounding decides where it ends. Change "
                    "the map a little, as from a slope of 2 to 1.999999",
                    RuntimeWarning,
                )
                return True
    return False


def _is_short(states: Array, digits: int) -> NDArray[np.bool_]:
    tails = states.view(np.uint64) & (2 ** (53 - digits) - 1)
    return np.asarray((tails == 0) & np.isfinite(states))


@np.errstate(all="ignore")
def _slopes(runs: Runs, states: Array, way: int) -> Array:
    """Of the map, to one side. The axes are run, cause and effect."""
    formulas, n = runs.system._formulas.without_noise, states.shape[1]
    steps = way * 1e-6 * (abs(states) + 1e-3 * abs(runs.starts) + 1e-100)
    probes = states[:, None] + steps[:, None] * np.eye(n + 1, n)
    after = formulas.evaluate(formulas.sides, probes, runs.values[:, None])
    slopes = (after[:, :n] - after[:, n:]) / steps[:, :, None]
    return np.where(abs(slopes) < 1e100, slopes, 0.0)


def _stretches(runs: Runs, ends: Array, short: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Whether the map would magnify a digit that was lost from the `short` states."""
    slopes = np.stack([_slopes(runs, ends, way) for way in (-1, 1)])
    slopes *= short[:, None] & short[:, :, None]
    return np.asarray((abs(np.linalg.eigvals(slopes)) > 1.01).any(axis=(0, 2)))


def _spent_at(run: Runs, i: int, last: float) -> float:
    """When state `i` lost its last digits, or -1 if exact arithmetic would agree."""
    first = 0.0
    while True:
        times = np.unique(np.linspace(first, last, _SAMPLES).round())
        states = run.sampled(times, last).perform().samples[0]
        long = np.flatnonzero(
            ~_is_short(states[:-1, i], 32) & ~np.isnan(states[:-1, i])
        )
        if not len(long):
            return -1
        first, last, state = times[long[-1]], times[long[-1] + 1], states[long[-1]]
        if last - first == 1:
            break
    size = float(state[i])
    simple = abs(Fraction(size).limit_denominator(10_000) - size) < 1e-13 * abs(size)
    # A cap or a whole number takes the digits away in exact arithmetic too.
    causes = ~run.system._clocks
    slopes = (_slopes(run, state[None], way)[0, causes, i] for way in (-1, 1))
    flat = not all(slope.any() for slope in slopes)
    flat |= run.system._formulas.sides[i].has(PoissonCount)
    return -1 if simple or flat or abs(size) < 1e-100 else last
