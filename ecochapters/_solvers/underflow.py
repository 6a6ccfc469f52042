"""A map's state that sinks below the smallest floats, where it ought to regrow.

It sticks at 5e-324 and recovers too soon, or rounds to zero and never does. A run that
looks like this is repeated, and the lost state is given a seed to see if that matters.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .._checks import Array
from .._systems.system import System
from .._warning import warn
from .diagnosis import is_too_small
from .jobs import Results
from .lanes import PERSISTED

_LOST = 1e-315  # a float this small has eight digits left
_SEED, _REGROWN = 1e-140, 1e-60  # a product of two seeds must not underflow
_LOOKED_AT = 8  # runs of a sweep, and chances to regrow in each

Follow = Callable[..., Results]


def warn_of_lost_recoveries(
    system: System,
    starts: Array,
    samples: Array,
    runs: Results,
    values: Array,
    follow: Follow,
) -> None:
    """Look at the `samples` of the first run, and at the ends of all."""
    lost = (abs(runs.ends) < _LOST) & (runs.outcomes == PERSISTED)[:, None]
    suspect = _would_grow(system, runs.ends, lost & (starts != 0), values)
    samples = samples[:: 1 + samples.size // 100_000]
    if (sunk := abs(samples) < _LOST).any():
        sunk &= np.maximum.accumulate(~sunk)
        suspect[0] |= (sunk & (samples != 0) & ~lost[0]).any()
        suspect[0] |= _would_grow(system, samples, sunk, values[:1]).any()
    if (len(starts) > 1 or not len(samples)) and system._clocks.any():
        suspect[[0, len(starts) // 2, -1]] = True  # bad years may leave no later trace
    for run in _spread(np.flatnonzero(suspect)):
        i = _regrower(system, starts[run], values[[run]], runs.end_times[run], follow)
        if i is not None:
            name = system._names[i]
            return warn(
                f"{name} became too small for the computer's numbers, so rounding "
                "decides if and when it regrows. Set a level with extinct_below, or "
                f"write the map for the logarithm of {name}",
                RuntimeWarning,
            )


def _spread(found: NDArray[np.intp]) -> NDArray[np.intp]:
    return found[:: 1 + len(found) // _LOOKED_AT]


def _would_grow(
    system: System, states: Array, lost: NDArray[np.bool_], values: Array
) -> NDArray[np.bool_]:
    """For each row, whether a seed of its lost states would grow in a generation."""
    rows = np.asarray(lost.any(axis=1))
    if not rows.any():
        return rows
    formulas, lost = system._formulas, lost[rows]
    values = np.broadcast_to(values, (len(rows), values.shape[1]))[rows]
    seeded = np.where(lost, _SEED, states[rows])
    after = abs(formulas.evaluate(formulas.sides, seeded, values))
    rows[rows] = (lost & (after > _SEED) & (after < _REGROWN)).any(axis=1)
    return rows


def _regrower(
    system: System, start: Array, values: Array, duration: float, follow: Follow
) -> int | None:
    """A state that underflows in this run, and whose later size depends on that."""

    def sampled(begin: Array, times: Array) -> Array:
        run = follow(begin[None], times[-1], times=times, parameters=values)
        return run.samples[0]

    times = np.arange(0, duration + 1, 1 + duration * len(start) // 500_000)
    states = sampled(start, times)
    lost = abs(states) < _LOST
    lost &= np.maximum.accumulate(~lost)

    def underflowed(i: int, k: int) -> bool:
        """Or did its last loss before sample k leave a true zero, as a harvest may?"""
        last = np.flatnonzero(~lost[:k, i])[-1]
        if states[last + 1 : k + 1, i].any():
            return True
        steps = sampled(states[last], np.arange(times[1] + 1))
        return is_too_small(system, i, steps[abs(steps[:, i]) >= _LOST][-1], values[0])

    def changed(k: int, seeded: list[int]) -> list[int]:
        begin = states[k].copy()
        begin[seeded] = _SEED
        # A seed may boom and crash again between two distant samples.
        later = times[k:] - times[k]
        later = np.union1d(np.arange(min(1000, later[-1])), later)
        gaps = abs(sampled(begin, later) - sampled(states[k], later))
        return [i for i in seeded if (gaps[:, i] > _REGROWN).any()]

    growing = _would_grow(system, states, lost, values)
    for k in _spread(np.flatnonzero(np.diff(1 * growing, prepend=0) > 0)):
        # Exact arithmetic is slow, so it comes last.
        if changed(k, sunk := np.flatnonzero(lost[k]).tolist()) and (
            found := changed(k, [i for i in sunk if underflowed(i, k)])
        ):
            return found[0]
    return None
