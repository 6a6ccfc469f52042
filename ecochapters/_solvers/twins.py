"""One run beside its jogged twin: where they part, and whether it was resting then."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from .._checks import Array
from .._systems.system import Flow
from .jobs import Results
from .lanes import DIVERGED, MAXIMA, PERSISTED
from .lingering import able_to_rest
from .regularity import (
    VISIBLE,
    gaps_between,
    is_level,
    leaves_smoothly,
    parts_while_still,
    repeats_while_parting,
    rises,
    swings,
    widest_gaps,
)
from .runs import Runs
from .shapes import can_jump

_SAMPLES = 1000
_RISES = 4  # examined in each run
_SERIES = 1, np.sqrt(2)  # times the kinds, for two unrelated series of jogs
_LEAD = 64  # generations before a gap grows, in which a cycle can be recognised


def spaced(runs: Runs, first: float, last: float) -> Array:
    if isinstance(runs.system, Flow):
        return np.linspace(first, last, _SAMPLES)
    return np.arange(last, first - 1, -np.ceil((last - first + 1) / _SAMPLES))[::-1]


class _Growth(NamedTuple):
    """Close samples of a run, whose gap grows from quiet at `a` to `visible` at `b`."""

    run: Runs
    plain: Array
    twin: Array
    gaps: Array
    a: int
    b: int
    visible: float
    before: Array  # the run's earlier states


@dataclass(frozen=True)
class Twins:
    """A run, the jogs of its twin, and the samples and end time that each gave."""

    run: Runs
    kinds: Array
    jog: float
    lean: float
    samples: tuple[Array, Array]
    ends: tuple[float, float]
    began: float  # the time in the reader's run at which this one starts

    def rest(self, visible: float) -> float | None:
        """When a regular stretch begins, in which the gap grows to be `visible`."""
        for span in self._partings(visible):
            if (time := self._rest_within(*span, visible)) is not None:
                return time
        groups = able_to_rest(self.run.system)
        gaps = widest_gaps(*(states @ groups.T for states in self.samples))
        for group in groups[gaps[-1] > visible]:
            if (time := self._lone_rest(group, min(visible, VISIBLE))) is not None:
                return time
        return None

    @cached_property
    def parting(self) -> float:
        """When the gap first shows, or infinity."""
        return min((last for _, last in self._partings(VISIBLE)), default=np.inf)

    def rejogged(self) -> Self:
        """The same run, beside a twin with other jogs."""
        other = replace(self, kinds=self.kinds * _SERIES[1])
        twin = other._twin(self.run)
        ends = self.ends[0], twin.end_times[0]
        if twin.outcomes[0] >= DIVERGED and ends[1] < ends[0]:
            return self  # a stall, or a step out of the domain, is no parting
        return replace(other, samples=(self.samples[0], twin.samples[0]), ends=ends)

    def sequel(self) -> Runs | None:
        """The run from its parting onwards, for long enough to part again."""
        left = min(self.ends) - self.parting
        if not left > 0:
            return None
        run = replace(self.run, starts=self._before(self.parting)[-1:])
        return run.sampled(np.empty(0), min(left, 10 * self.parting))

    def remembers_its_start(self, time: float) -> bool:
        """Whether a nudge to the start would by then have outgrown all the jogs."""
        run = self.run.sampled(np.array([time]), time)
        nudge = 1e3 * self.jog * np.sqrt(self.kinds)
        plain, before = run.perform().ends, self._before(time)

        def gap(other: Results) -> float:
            return float(gaps_between(plain, other.ends, np.inf, before)[0])

        nudged = (replace(run, starts=run.starts * (1 + w * nudge)) for w in (-1, 1))
        least = min(gap(other.perform()) for other in nudged)
        return least > 30 * max(gap(self._twin(run)), 100 * self.jog)

    @property
    def _is_flow(self) -> bool:
        return isinstance(self.run.system, Flow)

    def _quiet(self, visible: float) -> float:
        """The jogs of a map are smaller, so more of the gap's growth can be seen."""
        if self._is_flow:
            return visible * 1e-4
        return max(visible * 1e-8, 1e3 * self.jog)

    def _twin(self, run: Runs) -> Results:
        return run.perform(self.kinds, jog=self.jog, lean=self.lean)

    def _both(self, run: Runs) -> tuple[Array, Array]:
        """The samples of this run, and of its twin."""
        return run.perform().samples[0], self._twin(run).samples[0]

    def _before(self, time: float) -> Array:
        return self.samples[0][self.run.times <= time]

    def _partings(self, visible: float) -> list[tuple[float, float]]:
        """The spans of time in which the gap grows from quiet to `visible`."""
        times, end = self.run.times, min(self.ends)
        # In a final crash or blow-up, any two runs differ.
        times = times[times <= (end if end == times[-1] else end * (1 - VISIBLE))]
        plain, twin = (states[: len(times)] for states in self.samples)
        gaps = gaps_between(plain, twin, visible, plain[:0])
        if abs(self.ends[0] - self.ends[1]) > VISIBLE * self.ends[0]:
            times, gaps = np.append(times, end), np.append(gaps, np.inf)
        found = rises(gaps, self._quiet(visible), visible)
        return [(times[a], times[b]) for a, b in found[:: 1 + len(found) // _RISES]]

    def _rest_within(self, first: float, last: float, visible: float) -> float | None:
        run, quiet, before = self.run, self._quiet(visible), self._before(first)
        lead = 0 if self._is_flow else _LEAD
        for _ in range(6):  # each round looks up to a thousand times closer
            times = spaced(run, max(first - lead, 0), last)
            run = run.sampled(times, min(*self.ends, last + (last - first)))
            plain, twin = self._both(run)
            gaps = gaps_between(plain, twin, visible, before)
            gaps[0] = 0.0
            if not (found := rises(gaps, quiet, visible)):
                return None
            a, b = found[-1]
            first, last = times[a], times[b]
            if b - a > _SAMPLES // 8 or (lead and times[1] - times[0] == 1):
                break
        # A jump, as at a switch. In a map, `ties.py` has judged it.
        leaps = times[1] - times[0] == 1 and gaps[a + 1] > 1e4 * quiet
        if b - a < 7 if self._is_flow else leaps and can_jump(run.system._formulas):
            return None
        growth = _Growth(run, plain, twin, gaps, a, b, visible, before)
        rested = self._is_regular(growth) or (
            b - a >= 7 and self._forgot_its_start(growth) and self._calms_down(growth)
        )
        return first if rested else None

    def _lone_rest(self, group: Array, top: float) -> float | None:
        """When the sum of a group rests as its gap grows, whatever the others do."""
        run, samples = self.run, self.samples
        for closer in range(4):
            plain, twin = (states @ group for states in samples)
            gaps, times = widest_gaps(plain, twin), run.times
            a, b = np.searchsorted(gaps, [1e-4 * top, top]) - [1, 0]
            if a < 0 or b == len(gaps) or not is_level(plain[a:b]):
                return None
            if closer and (
                b - a > 32 or not self._is_flow and times[1] - times[0] == 1
            ):
                rows, middle = slice(a, b + 1), times[gaps.searchsorted(1e-2 * top)]
                smooth = leaves_smoothly(plain[rows], gaps[rows], top)
                return times[a] if smooth and self._repels(group, middle) else None
            first, last = times[[a, min(b + 1, len(times) - 1)]]
            run = run.sampled(spaced(run, first, last), last)
            samples = self._both(run)
        return None

    def _repels(self, group: Array, time: float) -> bool:
        """Whether far larger jogs, to the group alone, make a far wider gap.

        An invader that chaos has hurried along parts smoothly too, but by no more.
        """
        run = self.run.sampled(np.empty(0), time)
        plain = run.perform().ends[0] @ group

        def widest(kinds: Array, jog: float) -> float:
            twins = (run.perform(kinds * k, jog=jog, lean=self.lean) for k in _SERIES)
            return float(max(abs(twin.ends[0] @ group - plain) for twin in twins))

        own = widest(self.kinds * group, 1e3 * self.jog)
        return own > 100 * widest(self.kinds, self.jog)

    def _is_regular(self, growth: _Growth) -> bool:
        run, plain, twin, gaps, a, b, visible, before = growth
        quiet, counts = self._quiet(visible), swings(plain[a:b], gaps[a:b] / visible)
        if b - a >= 7 and counts.max() <= 2.2:  # there and back, at most
            return True
        if b - a >= 7 and parts_while_still(plain[a:b], twin[a:b], visible):
            return True
        if not self._is_flow:
            rows = slice(max(a - _LEAD, 0), b + 1)
            return repeats_while_parting(plain[rows], gaps[rows], quiet, visible)

        rows = slice(0, b + 1 - a, 1 + (b - a) // 32)  # close samples are always smooth
        widest = np.maximum.accumulate(gaps[a:])
        if repeats_while_parting(plain[a:][rows], widest[rows], quiet, visible):
            return True
        # Peaks leave out a mere drift in phase, which any long cycle has.
        first, last = run.times[[a, b]]
        extrema = (MAXIMA, int(counts.argmax()), first - 3 * (last - first))
        run = replace(run, times=np.empty(0), extrema=extrema)
        peaks, others = (r.recorded[:, 3:] for r in (run.perform(), self._twin(run)))
        peaks = peaks[: len(others)]
        gaps = gaps_between(peaks, others[: len(peaks)], visible, before)
        if len(peaks) < 50:  # too quick for a drift in phase, and it may end mid-turn
            gaps[-1:] = visible
        return repeats_while_parting(peaks, gaps, quiet, visible)

    def _forgot_its_start(self, growth: _Growth) -> bool:
        """Whether a large nudge to the start does no more than the tiny jogs did.

        So the run was drawn to something and then driven off, whatever its period.
        """
        run, plain, _, _, a, b, visible, before = growth
        if self.began:
            return False
        nudge = 0.1 * visible * np.sqrt(self.kinds)
        nudged = replace(run, starts=run.starts * (1 - nudge)).perform().samples[0]
        gaps = gaps_between(plain[a:b], nudged[a:b], 10 * visible, before)
        return bool((gaps < 10 * visible).all())

    def _calms_down(self, growth: _Growth) -> bool:
        """Whether errors stop growing once it has left. In chaos they go on."""
        first, last = growth.run.times[[growth.a, growth.b]]
        left = self.run.sampled(np.empty(0), 2 * last - first).perform()
        if left.outcomes[0] != PERSISTED:
            return True
        length = 4 * (last - first)
        run = replace(self.run, starts=left.ends)
        run = run.sampled(spaced(run, 0, length), length)
        plain, twin = self._both(run)
        gaps = gaps_between(plain, twin, growth.visible, growth.before)
        return not (gaps > 0.1 * growth.visible).any()
