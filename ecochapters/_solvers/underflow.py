"""A map's state that sinks below the smallest floats, where it ought to regrow.

It sticks at 5e-324 and recovers too soon, or rounds to zero and never does. The kernel
notes each run that sinks. Those are repeated, with the lost state kept above its true
size, to see if that matters.
"""

import numpy as np
from numpy.typing import NDArray

from .._checks import Array
from .._warning import warn
from .diagnosis import LOOKED_AT, is_too_small
from .jobs import Results
from .lanes import EXTINCT, LOST
from .runs import Runs

_REGROWN = 1e-60
_ROOM = 2_000_000  # numbers sampled at once
_SAMPLES = 20_000  # at most, of one run


def warn_of_lost_recoveries(runs: Runs, result: Results) -> bool:
    """Says whether there was a warning."""
    if not result.sunk.any():
        return False
    sunk, n = np.flatnonzero(result.sunk), runs.starts.shape[1]
    if runs.system.populations:  # one called extinct at zero has a warning of its own
        sunk = sunk[(result.outcomes[sunk] != EXTINCT) | result.ends[sunk].all(axis=1)]
    if not len(sunk):
        return False
    count = min(max(_ROOM // (n * len(sunk)), 4), _SAMPLES)
    times = np.linspace(0, runs.duration, count).round()
    asked = runs.times[:: 1 + len(runs.times) // _SAMPLES]
    runs = runs.sampled(np.union1d(times, asked), runs.duration)
    sunk = sunk[_changed(runs.pick(sunk), np.ones(n)).any(axis=1)]
    # Exact arithmetic is slow. A loss that left a trace is surely no true zero.
    if (traced := result.sunk[sunk] == 2).any():
        sunk = sunk[traced]
    for run in sunk[:: 1 + len(sunk) // LOOKED_AT]:
        one = runs.pick([run])
        if (lost := _underflows(one)).any() and (found := _changed(one, lost)[0]).any():
            name = runs.system._names[np.argmax(2 * lost + found)]
            warn(
                f"{name} became too small for the computer's numbers, so rounding "
                "decides if and when it regrows. Set a level with extinct_below, or "
                f"write the map for the logarithm of {name}",
                RuntimeWarning,
            )
            return True
    return False


def _changed(runs: Runs, rescued: Array) -> NDArray[np.bool_]:
    """For each run and state, whether a rescue of those states makes a difference."""
    plain, twin = runs.perform(), runs.perform(rescued, rescues=1)
    found = (abs(twin.samples - plain.samples) > _REGROWN).any(axis=1)
    found |= abs(twin.ends - plain.ends) > _REGROWN
    return np.asarray(found | (twin.end_times != plain.end_times)[:, None])


def _underflows(run: Runs) -> Array:
    """For each state, whether it was lost to rounding, and not to a true zero."""

    def states_at(times: Array) -> Array:
        return run.sampled(times, times[-1]).perform().samples[0]

    def underflowed(i: int, first: float, last: float) -> bool:
        """It is lost at some time after `first`, and no later than `last`."""
        while True:
            times = np.unique(np.linspace(first, last, 10_000).round())
            states = states_at(times)
            k = int(np.argmax(abs(states[:, i]) < LOST))
            first, last = times[k - 1], times[k]
            if states[k, i] or last - first == 1:
                before, values = states[k - 1], run.values[0]
                return bool(states[k, i]) or is_too_small(run.system, i, before, values)

    times = np.unique(np.linspace(0, run.duration, _SAMPLES).round())
    states, found = states_at(times), np.zeros(run.starts.shape[1])
    for i, sizes in enumerate(abs(states).T):
        losses = np.flatnonzero((sizes[:-1] >= LOST) & (sizes[1:] < LOST))
        # A stage may be truly empty every other year, so look at its deepest loss too.
        losses = np.union1d(losses[-1:], losses[np.argsort(sizes[losses])[:1]])
        traced = ((sizes > 0) & (sizes < LOST)).any()
        found[i] = traced or any(underflowed(i, *times[k : k + 2]) for k in losses)
    # A loss and a recovery may both fall between two samples.
    return found if found.any() or run.perform().sunk[0] < 2 else found + 1
