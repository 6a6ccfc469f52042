"""Bifurcations that undo each other within one stride along a branch.

To cross zero and come back, a growth rate must bend sharply, compared with its own
size. The neighbouring strides show how much it bends, and we halve those in doubt.
"""

from itertools import pairwise

import numpy as np

from .arclength import Point, Walker
from .bifurcations import between, is_far_from_critical
from .stability import leading_first

_SHORTEST = 1e-6  # longer than the step over a switch, where a rate may jump
_SHORTEST_FOR_CYCLES = 2e-4  # each point takes several runs, and is less exact
_AT_A_TURN = 2e-3  # the shortest stride there
_MOST_ADDED = 2000  # points. Noise in the eigenvalues could otherwise go on for ever


def with_hidden(
    walker: Walker, first: Point, walked: list[tuple[str, Point]]
) -> list[tuple[str, Point]]:
    """The same walk from `first`, with the points that a closer look adds."""
    rows = [-1, *(k for k, (kind, _) in enumerate(walked) if not kind)]
    points = [first, *(walked[k][1] for k in rows[1:])]
    # What is listed in each stride, or None if that must be worked out again.
    listed: list[list[tuple[str, Point]] | None]
    listed = [walked[start + 1 : end] for start, end in pairwise(rows)]
    shortest = _SHORTEST if walker.problem.repeats else _SHORTEST_FOR_CYCLES
    settled = np.zeros(len(listed), dtype=bool)
    while listed and len(points) < len(rows) + _MOST_ADDED:
        strides = np.flatnonzero(_doubtful(walker, points, shortest) & ~settled)
        if not strides.size:
            break
        for k in strides[::-1]:
            middle = walker.halfway(points[k], points[k + 1], shortest)
            if middle and walker.problem.repeats:  # its slopes are a Newton's step old
                middle = walker.correct(middle.z, middle.tangent, middle.tangent)
            if middle is None or (
                is_far_from_critical(walker, middle) and walker.is_singular(middle)
            ):
                settled[k] = True
                continue
            points.insert(k + 1, middle)
            listed[k : k + 1], settled = [None, None], np.insert(settled, k, False)
    closer: list[tuple[str, Point]] = []
    for (a, b), found in zip(pairwise(points), listed, strict=True):
        closer += [*(between(walker, a, b) if found is None else found), ("", b)]
    return closer + walked[rows[-1] + 1 :]


@np.errstate(all="ignore")
def _doubtful(walker: Walker, points: list[Point], shortest: float) -> np.ndarray:
    """Whether a growth rate may cross zero in each stride more often than is seen."""
    problem, is_flow = walker.problem, walker.problem.continuous
    rates = [problem.growth(leading_first(p.eigenvalues, is_flow)) for p in points]
    growth, margins = (np.array(column) for column in zip(*rates, strict=True))
    lengths = np.array([[walker.distance(a, b)] for a, b in pairwise(points)])
    whole = (lengths > shortest / 2) & ~np.array([[p.after_jump] for p in points[1:]])
    slopes = np.diff(growth, axis=0) / np.where(whole, lengths, np.nan)
    bends = 2 * abs(np.diff(slopes, axis=0)) / (lengths[:-1] + lengths[1:])
    bends = np.pad(bends, ((1, 1), (0, 0)), constant_values=np.nan)
    bend = np.nan_to_num(np.fmax(bends[:-1], bends[1:]), nan=np.inf)
    size = np.maximum(abs(growth[:-1]), abs(growth[1:]))
    # A parabola must bend eight times as much as this to cross zero and come back.
    sharp = whole & (bend * lengths**2 > size / 4)
    # At a pitchfork's turn the rate touches zero, and Newton's method is singular.
    rising, along = np.array([p.tangent[-1] > 0 for p in points]), lengths.cumsum()
    turns = along[rising[1:] != rising[:-1]]
    to_turn = abs(along[:, None] - turns).min(axis=1, initial=np.inf)
    sharp[(to_turn < 5 * _AT_A_TURN) & (lengths[:, 0] < _AT_A_TURN)] = False
    return (sharp & (size > 100 * margins[1:])).any(axis=1)
