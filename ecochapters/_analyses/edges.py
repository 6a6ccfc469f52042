"""The end of the range, where a rate or capacity of zero may spoil the equations."""

import numpy as np

from .arclength import ACCURACY, AT_EDGE, Point, Walker

STEEPENING = "the branch became too steep to follow"
# The parameter's pace along a steep branch, and one that is within Newton's error.
STEEP, STILL = 1e-2, 1e-10
FAR = 3  # times its first size: a state that still grows is running away
NEAR_EDGE = 1e-4  # a walk that stops so near has as good as arrived
_BLURRED = 1e-5  # so near a zero rate, Newton's error can tip an eigenvalue
_ON_EDGE = 1e-8  # a hundred times Newton's error


def is_near_edge(walker: Walker, point: Point) -> bool:
    return bool(_gap(walker, point) < NEAR_EDGE * walker.scale(point.z)[-1])


def is_swamped(walker: Walker, a: Point, b: Point) -> bool:
    """A pole at the end of the range makes one rate too fast to read the others by."""
    before, fastest = (abs(point.eigenvalues).max() for point in (a, b))
    growth, margin = walker.problem.growth(a.eigenvalues)
    lost = (margin < abs(growth)) & (abs(growth) < 1e-13 * fastest)
    return bool(lost.any() and fastest > 1.1 * before and is_near_edge(walker, b))


@np.errstate(all="ignore")
def near_edge_reason(
    walker: Walker, first: Point, walked: list[tuple[str, Point]]
) -> str:
    """More lies ahead if each halving of the gap moves the states more than the last.

    A plain power moves them no more, and a pole leads nowhere.
    """
    points = [first, *(point for _, point in walked)]
    last = points[-1]
    further = [p for p in points if _gap(walker, p) > 2 * _gap(walker, last)]
    before, after = (
        abs(p.tangent / walker.scale(p.z))[:-1] * _gap(walker, p) / abs(p.tangent[-1])
        for p in ((further or points)[-1], last)
    )
    is_pole = abs(last.z / walker.yardstick)[:-1].max() > FAR
    steeper = (after > 1.3 * before + STILL).any()
    return STEEPENING if steeper and not is_pole else AT_EDGE


@np.errstate(all="ignore")
def without_edge_noise(
    walker: Walker, first: Point, walked: list[tuple[str, Point]]
) -> list[tuple[str, Point]]:
    """If the range ends on a zero eigenvalue, rounding picks its sign and its kind.

    So the point before decides. The end is listed if a growth dies away there.
    """
    problem = walker.problem
    if not (walked and problem.repeats) or _gap(walker, end := walked[-1][1]):
        return walked
    kept = walked[:-1]
    while kept and _is_blurred(walker, *kept[-1], end):
        kept.pop()
    listed, inner = kept[-1] if kept else ("", first)
    before, after = (np.sort(problem.from_neutral(p.eigenvalues)) for p in (inner, end))
    # The determinant, unlike a repeated eigenvalue, is as exact as the state.
    beyond = np.prod(after / before) * walker.distance(inner, end)
    if listed or not (beyond < _ON_EDGE and after[0] < 0.03 * before[0]):
        return walked
    kinds = [kind for kind, _ in walked[len(kept) :]]
    if "fold" in kinds and pace_of(walker, end) < STEEP:
        return [*kept, ("fold", end), ("", end)]
    clear = problem.from_neutral(end.eigenvalues) > 0.03 * before[0]
    grew, grows = (np.greater(*problem.growth(p.eigenvalues)) for p in (inner, end))
    died = int(grew.sum() - grows[clear].sum())
    return walked if died < 0 else [*kept, *[("branch", end)] * (died > 0), ("", end)]


def _is_blurred(walker: Walker, kind: str, point: Point, end: Point) -> bool:
    mimicked = kind in ("", "branch", "fold")
    return walker.distance(point, end) < (_BLURRED if mimicked else ACCURACY)


def pace_of(walker: Walker, point: Point) -> float:
    return float(abs(point.tangent[-1]) / walker.scale(point.z)[-1])


def _gap(walker: Walker, point: Point) -> float:
    return float(min(point.z[-1] - walker.low, walker.high - point.z[-1]))
