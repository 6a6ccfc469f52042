"""Where a branch cannot be followed further."""

import numpy as np

from .arclength import AT_EDGE, RUNAWAY, Point, Walker
from .pieces import pieces_of
from .search import NOT_ISOLATED

TOO_SENSITIVE = "the cycle became too sensitive to follow"
UNREADABLE = "an eigenvalue came too near neutral to read"
STEEPENING = "the branch became too steep to follow"
STALLED = "the parameter stopped changing"
# The parameter's pace along a steep branch, and one that is within Newton's error.
_STEEP, _STILL = 1e-2, 1e-10
_FADED = 1e-7  # errors tell sooner where the parameter, or a state's logarithm, fades
_FAR = 3  # times its first size: a state that still grows is running away
_FADING = 1e3  # margins. A stride before a true crossing, a rate is far clearer
_NEAR_EDGE = 1e-4  # a range often ends where the equations degenerate, as at K = 0
_BLURRED = 1e-5  # so near such an end, Newton's error can tip an eigenvalue
_ON_EDGE = 1e-8  # a hundred times Newton's error


def is_stalled(walker: Walker, a: Point, b: Point) -> bool:
    """Whether the states move on while the parameter has all but reached a limit."""
    pace = _pace(walker, b)
    fading = abs(b.z[-1]) <= min(abs(a.z[-1]), _FADED * walker.scale(b.z)[-1])
    least = _FADED if walker.logarithmic.any() else _STILL
    slowing = pace <= min(_pace(walker, a), least)
    return slowing or (fading and pace < _STEEP) or walker.is_singular(b)


@np.errstate(all="ignore")
def faded_far_out(walker: Walker, a: Point, b: Point) -> str:
    """A reason to stop, if a growth rate sinks into its margin as a state grows large.

    The rate keeps its sign, but would pass for a bifurcation.
    """
    n = len(walker.problem.system.equations)
    outwards = (abs(b.z) - abs(a.z)) / walker.scale(a.z) > 0.1 * walker.distance(a, b)
    if not (outwards & (abs(b.z) > _FAR * walker.yardstick))[:n].any():
        return ""
    before, after = (
        np.sort(abs(np.divide(*walker.problem.growth(p.eigenvalues)))) for p in (a, b)
    )
    if not ((before > 1) & (before < _FADING) & (after <= 1)).any():
        return ""
    return UNREADABLE if is_short_of_a_pole(walker, a) else RUNAWAY


def is_swamped(walker: Walker, first: Point, point: Point) -> bool:
    """A pole at the end of the range makes one rate too fast to read the others by."""
    fastest = abs(point.eigenvalues).max()
    return bool(
        fastest > 1e6 * abs(first.eigenvalues).max()
        and abs(walker.problem.growth(point.eigenvalues)[0]).min() < 1e-13 * fastest
        and is_near_edge(walker, point)
    )


def after_stall(
    walker: Walker,
    first: Point,
    walked: list[tuple[str, Point]],
    reason: str = STALLED,
) -> tuple[list[tuple[str, Point]], str]:
    """The walk and the reason for its end, given the part before it stalled."""
    if not walked and walker.is_singular(first):
        raise ValueError(NOT_ISOLATED)
    last = walked[-1][1] if walked else first
    if is_near_edge(walker, last):
        more = is_steepening(walker, [first, *(point for _, point in walked)])
        if not more or abs(last.z / walker.yardstick)[:-1].max() > _FAR:
            return walked, AT_EDGE
        return walked, STEEPENING
    if _pace(walker, last) > _STEEP:  # it came to a corner
        return walked, reason
    sizes = abs(last.z / walker.yardstick)[:-1]
    if sizes.max() > _FAR:
        return walked, RUNAWAY
    before, after = (
        abs(walker.problem.growth(p.eigenvalues)[0]).min() for p in (first, last)
    )
    if walker.logarithmic.any() and after < 1e-4 * before:
        # It meets the branch where that state is absent, and cannot go below.
        return [*walked[:-1], ("branch", last)], "a state fell to zero"
    return walked, reason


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
    neutral = 0 if problem.continuous else 1
    before, after = (np.sort(abs(p.eigenvalues - neutral)) for p in (inner, end))
    # The determinant, unlike a repeated eigenvalue, is as exact as the state.
    beyond = np.prod(after / before) * walker.distance(inner, end)
    if listed or not (beyond < _ON_EDGE and after[0] < 0.03 * before[0]):
        return walked
    kinds = [kind for kind, _ in walked[len(kept) :]]
    if "fold" in kinds and _pace(walker, end) < _STEEP:
        return [*kept, ("fold", end), ("", end)]
    clear = abs(end.eigenvalues - neutral) > 0.03 * before[0]
    grew, grows = (np.greater(*problem.growth(p.eigenvalues)) for p in (inner, end))
    died = int(grew.sum() - grows[clear].sum())
    return walked if died < 0 else [*kept, *[("branch", end)] * (died > 0), ("", end)]


def _is_blurred(walker: Walker, kind: str, point: Point, end: Point) -> bool:
    growth, margin = walker.problem.growth(point.eigenvalues)
    readable = not kind and (abs(growth) > margin).all()
    return walker.distance(point, end) < (_BLURRED if readable else _NEAR_EDGE)


def _pace(walker: Walker, point: Point) -> float:
    return float(abs(point.tangent[-1]) / walker.scale(point.z)[-1])


def _gap(walker: Walker, point: Point) -> float:
    return float(min(point.z[-1] - walker.low, walker.high - point.z[-1]))


def is_near_edge(walker: Walker, point: Point) -> bool:
    return bool(_gap(walker, point) < _NEAR_EDGE * walker.scale(point.z)[-1])


@np.errstate(all="ignore")
def is_steepening(walker: Walker, points: list[Point]) -> bool:
    """Whether each halving of the gap to the edge moves the states more than the last.

    Then more lies ahead than the gap suggests. A plain power moves them no more.
    """
    last = points[-1]
    further = [p for p in points if _gap(walker, p) > 2 * _gap(walker, last)]
    before, after = (
        abs(p.tangent / walker.scale(p.z))[:-1] * _gap(walker, p) / abs(p.tangent[-1])
        for p in ((further or points)[-1], last)
    )
    return bool((after > 1.3 * before + _STILL).any())


def is_short_of_a_pole(walker: Walker, point: Point) -> bool:
    """At a pole the parameter has all but stopped, and the branch has no more to it."""
    moving = abs(point.tangent[-1]) > _NEAR_EDGE * walker.yardstick[-1]
    return bool(moving) and not is_near_edge(walker, point)


def has_shorter_period(walker: Walker, point: Point) -> bool:
    """At a corner, a map's cycle can close up into a shorter one without turning."""
    problem, n = walker.problem, len(walker.problem.system.equations)
    formulas, state = problem.system._formulas, point.z[:n]
    if not pieces_of(formulas).switches:
        return False
    for _ in range((problem.repeats or 1) // 2):
        state = formulas.evaluate(formulas.sides, state, problem.values(point.z))
        if np.all(abs(state - point.z[:n]) < 1e-11 * walker.scale(point.z)[:n]):
            return True
    return False
