"""Telling a regular run from a chaotic one, while the gap to a twin is growing.

States are in columns, and a gap is a share of a state's size.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._checks import Array

VISIBLE = 1e-3  # of a state: a smaller change would not show in a figure
_LONGEST = 16  # period, in generations or peaks


def _signed(states: Array) -> Array:
    return np.asarray((states < 0).any(axis=0) & (states > 0).any(axis=0))


def gaps_between(plain: Array, twin: Array, visible: float, before: Array) -> Array:
    """NaN where either run has ended. `before` holds the run's earlier states.

    A population is measured against itself, but a speed against its peak. A gap in a
    deep trough is not yet `visible`, as the state there may be a blurred zero.
    """
    gaps, tops = abs(plain - twin), np.fmax.accumulate(abs(plain))
    tops = np.fmax(tops, abs(before).max(axis=0, initial=0))
    sizes = np.where(_signed(np.vstack([before, plain])), tops, abs(plain)) + 1e-200
    shown = gaps / np.fmax(sizes, 1e-4 * tops)
    return np.maximum(shown, np.minimum(gaps / sizes, visible)).max(axis=1)


def rises(gaps: Array, quiet: float, visible: float) -> list[tuple[int, int]]:
    """Each last `quiet` place, with the first `visible` one after it."""
    marked = np.flatnonzero((gaps < quiet) | (gaps > visible))
    steps = np.flatnonzero(np.diff(1 * (gaps[marked] > visible)) > 0)
    return list(zip(marked[steps].tolist(), marked[steps + 1].tolist(), strict=True))


def swings(states: Array, blurs: Array) -> Array:
    """How often each state crosses its range. A gap that shows has a blur of 1."""
    tops = abs(states).max(axis=0) + 1e-200
    levels = np.where(_signed(states), states / tops, np.log(abs(states) / tops + 1e-4))
    travel = abs(np.diff(levels, axis=0)).sum(axis=0) - 4 * VISIBLE * blurs.sum()
    return np.asarray(travel / (np.ptp(levels, axis=0) + 1e-12))


def parts_while_still(plain: Array, twin: Array, visible: float) -> bool:
    """Whether a state stands still and yet leaves its twin, whatever the others do."""
    least = visible * abs(plain).min(axis=0)
    still = np.ptp(plain, axis=0) < 3 * least
    return bool((still & (abs(plain - twin).max(axis=0) > 0.1 * least)).any())


def widest_gaps(plain: Array, twin: Array) -> Array:
    """In each column, the widest gap so far."""
    gaps = abs(plain - twin) / (abs(plain) + 1e-200)
    return np.fmax.accumulate(np.nan_to_num(gaps, nan=0.0))


def is_level(values: Array) -> bool:
    """A rest may drift, as its parameters do."""
    return bool(np.ptp(values) < 0.3 * abs(values).min())


def leaves_smoothly(plain: Array, gaps: Array, top: float) -> bool:
    """Whether one quantity is smooth, as its gap grows 10,000-fold to `top`.

    One that chaos drives would jitter by far more than its gap at first, and one that
    adds up chaos would part by leaps, or ever more slowly.
    """
    middle, size = np.searchsorted(gaps, 1e-2 * top), abs(plain).min()
    if not 1 < middle < len(gaps) - 1 <= 3.5 * middle:
        return False
    rows = slice(0, None, 1 + len(plain) // 32)  # close samples are always smooth
    jitter, gaps = abs(np.diff(plain[rows], 3)), np.maximum(gaps[rows], 1e-4 * top)
    smooth = jitter < 100 * size * gaps[3:]
    return bool(smooth.all() and (gaps[1:] < 10 * gaps[:-1]).all())


def repeats_while_parting(
    points: Array, gaps: Array, quiet: float, visible: float
) -> bool:
    """Whether most of the gap's growth comes while the points follow a cycle.

    The cycle may drift, so it is third differences that must be small. They may grow
    as the gap does, since the run is leaving.
    """
    points = points / (abs(points).max(axis=0, initial=0) + 1e-200)
    gaps, gain = np.clip(gaps, 1e-3 * quiet, visible), (visible / quiet) ** 0.8
    for period in range(1, min(_LONGEST, len(points) // 5) + 1):
        jitter = points
        for _ in range(3):
            jitter = jitter[period:] - jitter[:-period]
        widths = sliding_window_view(gaps, 3 * period + 1).max(axis=1)
        steady = abs(jitter).max(axis=1) < 1e-4 + 2 * widths / visible
        edges = np.flatnonzero(np.diff(steady, prepend=False, append=False))
        for first, after in edges.reshape(-1, 2):
            stretch = widths[first:after]
            if (stretch > gain * np.minimum.accumulate(stretch)).any():
                return True
    return False
