"""Where a branch cannot be followed further."""

import numpy as np

from .arclength import AT_EDGE, RUNAWAY, Point, Walker
from .pieces import pieces_of
from .search import NOT_ISOLATED

TOO_SENSITIVE = "the cycle became too sensitive to follow"
UNREADABLE = "an eigenvalue came too near neutral to read"
STALLED = "the parameter stopped changing"
# The parameter's pace along a steep branch, and one that is within Newton's error.
_STEEP, _STILL = 1e-2, 1e-10
_FADED = 1e-7  # errors tell sooner where the parameter, or a state's logarithm, fades
_FAR = 3  # times its first size: a state that still grows is running away
_FADING = 1e3  # margins. A stride before a true crossing, a rate is far clearer
_NEAR_EDGE = 1e-4  # a range often ends where the equations degenerate, as at K = 0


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
        return walked, AT_EDGE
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


def without_edge_noise(
    walker: Walker, walked: list[tuple[str, Point]]
) -> list[tuple[str, Point]]:
    """If the range ends on a singular point, rounding can show it as other kinds."""
    end = walked[-1][1] if walked and walker.problem.repeats else None
    if end is None or end.z[-1] not in (walker.low, walker.high):
        return walked
    kept = [(k, p) for k, p in walked[:-1] if walker.distance(p, end) > _NEAR_EDGE]
    kinds = {kind for kind, _ in walked[len(kept) :] if kind}
    neutral = 0 if walker.problem.continuous else 1
    gaps = [abs(point.eigenvalues - neutral).min() for _, point in walked]
    if not kinds or gaps[-1] > 1e-6 * max(gaps):
        return walked
    kind = "fold" if "fold" in kinds else "branch"
    blew_up = max(gaps[len(kept) :]) > 1e3 * gaps[0]
    return [*kept, ("singular" if blew_up else kind, end), ("", end)]


def _pace(walker: Walker, point: Point) -> float:
    return float(abs(point.tangent[-1]) / walker.scale(point.z)[-1])


def is_near_edge(walker: Walker, point: Point) -> bool:
    gap = min(point.z[-1] - walker.low, walker.high - point.z[-1])
    return bool(gap < _NEAR_EDGE * walker.scale(point.z)[-1])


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
