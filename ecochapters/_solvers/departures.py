"""Runs that rest on an unstable equilibrium or cycle, and leave when rounding says so.

A twin of each run is jogged at every step, by as much as the run's own error. If the
two agree, that error did no harm. If they part, look at the stretch in which the gap
grew. Chaos is irregular there, and sensitive to its start. It gets no warning, as its
reader expects no better.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._checks import Array
from .._systems.system import Flow
from .._warning import warn
from .jobs import Results
from .lanes import DIVERGED, STALLED
from .lingering import may_linger
from .regularity import VISIBLE
from .rests import fates_of_rests
from .runs import TOLERANCE, Runs
from .suspects import suspects
from .twins import Twins, spaced

_MAP_JOG = 1e-14  # a map could round a smaller one away
_LEAST_GAIN = 1e5  # with less, a departure cannot be told from chaos
_SEQUELS = 3


def warn_of_chance_departures(runs: Runs, result: Results) -> None:
    if not (runs.duration and may_linger(runs, result, _error(runs))):
        return
    if (result.outcomes == STALLED).all():
        return
    stayed, fell = fates_of_rests(runs, result)
    if stayed == len(runs.starts) and not runs.tangents:  # a nudge may change exponents
        return
    time = 0.0 if fell else _chance_time(runs, result)
    if time is not None:
        warn(
            f"at t = {time:.6g} the run is resting so close to an "
            "unstable equilibrium or cycle that rounding decides when it leaves. "
            "Start a new run there, with a nudge of your choice, or add a little "
            "noise in a map. For shares, give each one a state, and divide their "
            "mean payoff by their sum",
            RuntimeWarning,
        )


def _chance_time(runs: Runs, result: Results) -> float | None:
    if not runs.tangents:  # their samples are not states, so they go straight on
        runs = suspects(runs, result, _error(runs))
    for twins in _twins_and_sequels(runs) if len(runs.starts) else ():
        time = _departure(twins, _error(runs))
        if time is not None and _needs_no_larger_jog(twins, time):
            return twins.began + time
    return None


def _error(runs: Runs) -> float:
    if isinstance(runs.system, Flow):
        return runs.tolerance
    # A season such as sin(2 pi t / 12) loses digits as t grows.
    blur = min(2e-16 * runs.duration, 1e-10) * runs.system._clocks.any()
    return max(_MAP_JOG, float(blur))


def _needs_no_larger_jog(twins: Twins, time: float) -> bool:
    """An early departure must also show with the errors of a run that ends sooner."""
    early = twins.run.sampled(np.empty(0), min(4 * time + 200, twins.run.duration))
    if twins.jog <= 2 * _error(early):
        return True
    pairs = _twins_and_sequels(early)
    return any(_departure(pair, _error(early)) is not None for pair in pairs)


def _twins_and_sequels(runs: Runs) -> Iterator[Twins]:
    """Once parted, a pair shows no more. So some begin again from where they did."""
    for k, twins in enumerate(_twins(runs)):
        yield twins
        if np.isinf(twins.parting) and isinstance(runs.system, Flow):
            yield twins.rejogged()  # a flow's few jogs can cancel by chance
        if k % 8 == 0:
            yield from _sequels(twins, _SEQUELS)


def _sequels(earlier: Twins, count: int) -> Iterator[Twins]:
    if count and (run := earlier.sequel()) is not None:
        pairs = [*_twins(run, earlier)]
        yield from pairs
        yield from _sequels(pairs[-1], count - 1)


def _twins(runs: Runs, earlier: Twins | None = None) -> Iterator[Twins]:
    """A loose tolerance would leave a gap no room to grow, so theirs is tight."""
    times = np.append(spaced(runs, 0, runs.duration), runs.times)
    if not isinstance(runs.system, Flow):  # a state may soon round to a whole number
        times = np.append(times, np.arange(min(runs.duration, 32)))
    runs = runs.sampled(np.unique(times), runs.duration)
    runs = replace(runs, tolerance=min(runs.tolerance, TOLERANCE))
    plain, jog = runs.perform(), _error(runs)
    if earlier is None:
        kinds, began = np.array([_kinds(runs, s) for s in plain.samples]), 0.0
    else:
        kinds, began = earlier.kinds[None], earlier.began + earlier.parting
    left = np.arange(len(kinds))
    # A jog may lead out of the model's domain, and then one side is tried at a time.
    for lean in (0.0, -1.0, 1.0):
        twin = runs.pick(left).perform(kinds[left], jog=jog, lean=lean)
        for k, run in enumerate(left):
            samples = plain.samples[run], twin.samples[k]
            ends = plain.end_times[run], twin.end_times[k]
            if STALLED in (plain.outcomes[run], twin.outcomes[k]):
                ends = min(ends), min(ends)  # a stall is no parting
            yield Twins(runs.pick([run]), kinds[run], jog, lean, samples, ends, began)
        failed = (twin.outcomes >= DIVERGED) & (twin.end_times < plain.end_times[left])
        if not len(left := left[failed]):
            return


def _departure(twins: Twins, error: float) -> float | None:
    def rest(change: float) -> float | None:
        return twins.rest(twins.jog * max(change / error, _LEAST_GAIN))

    time = rest(VISIBLE)
    # A start near a basin's edge is touchy in itself. Speak only if errors swamp it.
    return rest(0.1) if time is not None and twins.remembers_its_start(time) else time


def _kinds(runs: Runs, states: Array) -> Array:
    """Jogs keep what holds exactly: a fixed allele, twin species, or whole numbers."""
    states = states[np.isfinite(states[:, 0])]
    if not len(states):
        return np.zeros(states.shape[1])
    columns = [column.tobytes() for column in states.T]
    kinds = np.array([1 + columns.index(column) for column in columns])
    free = np.ptp(states, axis=0) > 1e-14 * abs(states).max(axis=0)
    if not isinstance(runs.system, Flow):
        free &= (np.frexp(states)[0] * 2**32 % 1).any(axis=0)
    return kinds * (free & ~runs.system._clocks)
