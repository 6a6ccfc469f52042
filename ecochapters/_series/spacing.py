"""Put counts on evenly spaced times, so that a skipped survey becomes a gap."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Array
from .._warning import warn
from .parsing import are_years
from .record import Indices, shown

_JITTER = 0.35  # how far from a whole number of steps two surveys may be


def on_even_steps(
    times: NDArray[Any], values: Array, lines: list[int]
) -> tuple[NDArray[Any], Array]:
    """Sort by time, and insert the steps that are missing."""
    if len(np.unique(times)) == len(times):
        times = _without_stray(times, lines)
    order = np.argsort(times, kind="stable")
    times, values, line = times[order], values[order], np.array(lines)[order]

    def pair(k: int) -> str:
        both = " and ".join(dict.fromkeys(map(shown, times[k : k + 2])))
        return f"{both} (lines {line[k]} and {line[k + 1]})"

    if len(same := np.flatnonzero(times[1:] == times[:-1])):
        raise ValueError(
            f"duplicate time {pair(same[0])}: keep one count for each time, and "
            "one site or species in each column"
        )
    if len(times) < 2:
        return times, values
    for scale in _scales(times):
        steps = _steps(scale)
        if steps is not None:
            break
    else:
        scale, spans = times, np.diff(times.astype(float))
        spans /= np.median(spans)
        steps = np.maximum(spans.round(), 1)
        worst = int(np.abs(spans - steps).argmax())
        warn(
            f"the times are unevenly spaced: {pair(worst)} are {spans[worst]:.2g} "
            f"usual steps apart, and will be treated as {steps[worst]:.0f}"
        )
    if steps.sum() > 20 * len(times) + 100:
        raise ValueError(
            f"the times {pair(int(steps.argmax()))} are {steps.max():,.0f} steps "
            "apart, so the series would be nearly all gaps; is one of them mistyped?"
        )
    if np.median(steps) > 1 and steps.mean() > 2:
        warn(
            f"most steps are gaps, as {len(times)} counts span {steps.sum() + 1:.0f} "
            "of them: if no survey was skipped, number the surveys as their times"
        )
    slots = np.concatenate([[0], np.cumsum(steps)]).astype(int)
    filled = np.full(slots[-1] + 1, np.nan)
    filled[slots] = values
    return _all_times(times, scale, slots), filled


def _without_stray(times: NDArray[Any], lines: list[int]) -> NDArray[Any]:
    """Mend one misplaced time, if its row fills a hole of one step in the others.

    Sorting by a mistyped time would move its count, and shift the rest.
    """
    t = times.astype(float)
    usual = np.median(np.diff(t)) if len(t) > 4 else 0.0
    if not usual or (np.diff(t) * usual < 0).sum() > 1:
        return times
    hole = np.abs((t[2:] - t[:-2]) / usual - 2) <= _JITTER
    astray = np.abs((t[1:-1] - (t[2:] + t[:-2]) / 2) / usual) > 0.9
    if (hole & astray).sum() != 1:
        return times
    k = (hole & astray).argmax() + 1
    mended = times.copy()
    mended[k] = times[k - 1] + (times[k + 1] - times[k - 1]) / 2
    warn(
        f"line {lines[k]}: the time {shown(times[k])} looks mistyped; it is read as "
        f"{shown(mended[k])}, midway between its neighbours"
    )
    return mended


def _scales(times: NDArray[Any]) -> list[NDArray[Any]]:
    """The units in which to look for even steps, best first."""
    if times.dtype.kind != "M":
        return [times]
    months = times.astype("datetime64[M]")
    if not np.diff(months).all():
        return [times]
    days = times.astype("datetime64[D]")
    month_ends = ((days + 1).astype("datetime64[M]") != months).all()
    if month_ends or np.ptp(days - months) == np.timedelta64(0):
        return [months, times.astype("datetime64[Y]")]
    return [times, months, times.astype("datetime64[Y]")]


def _steps(times: NDArray[Any]) -> Array | None:
    """How many steps each span is, or None if no one step fits them all."""
    spans = np.diff(times.astype(float))
    if not spans.all():
        return None
    usual = np.sort(spans)[(len(spans) - 1) // 2]
    choices = [(usual, 0.01), (spans.min(), 0.01), (usual, _JITTER)]
    whole = times.dtype.kind != "M" and not (spans % 1).any()
    # Days that are 3 and 4 apart are two surveys a week, not a daily one with gaps.
    if whole and usual <= 5 and spans.min() <= (4 if are_years(times) else 2):
        choices = [(np.gcd.reduce(np.minimum(spans, 2**52).astype(int)), 0.01)]
    elif usual > 5 * spans.min():
        del choices[1]  # one extra survey must not make the rest into gaps
    for step, slack in choices:
        single = spans < 1.5 * step
        # Over a long gap, the mean step is a better ruler than the median.
        mean = spans[single].mean() if single.any() else step
        lengths = spans / np.where(single, step, mean)
        steps = np.maximum(lengths.round(), 1)
        if (np.abs(lengths - steps) <= slack).all():
            return steps
    return None


def _all_times(
    times: NDArray[Any], scale: NDArray[Any], slots: Indices
) -> NDArray[Any]:
    between = np.interp(np.arange(slots[-1] + 1), slots, scale.astype(float))
    if times.dtype.kind == "M":
        unit = between.round().astype(np.int64).astype(scale.dtype)
        last = (unit + 1).astype(times.dtype) - 1
        between = np.minimum(unit + (times - scale).max(), last)
    between[slots] = times
    return between
