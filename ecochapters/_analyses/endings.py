"""Where a branch cannot be followed further."""

import numpy as np

from .arclength import RUNAWAY, Point, Walker
from .edges import FAR, NEAR_EDGE, STEEP, STILL, is_near_edge, near_edge_reason, pace_of
from .pieces import pieces_of
from .search import NOT_ISOLATED

TOO_SENSITIVE = "the cycle became too sensitive to follow"
UNREADABLE = "an eigenvalue came too near neutral to read"
STALLED = "the parameter stopped changing"
_FADED = 1e-7  # errors tell sooner where the parameter, or a state's logarithm, fades
_FADING = 1e3  # margins. A stride before a true crossing, a rate is far clearer


def is_stalled(walker: Walker, a: Point, b: Point) -> bool:
    """Whether the states move on while the parameter has all but reached a limit."""
    pace = pace_of(walker, b)
    fading = abs(b.z[-1]) <= min(abs(a.z[-1]), _FADED * walker.scale(b.z)[-1])
    least = _FADED if walker.logarithmic.any() else STILL
    slowing = pace <= min(pace_of(walker, a), least)
    return slowing or (fading and pace < STEEP) or walker.is_singular(b)


@np.errstate(all="ignore")
def faded_far_out(walker: Walker, a: Point, b: Point) -> str:
    """A reason to stop, if a growth rate sinks into its margin as a state grows large.

    The rate keeps its sign, but would pass for a bifurcation.
    """
    n = len(walker.problem.system.equations)
    outwards = (abs(b.z) - abs(a.z)) / walker.scale(a.z) > 0.1 * walker.distance(a, b)
    if not (outwards & (abs(b.z) > FAR * walker.yardstick))[:n].any():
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
        return walked, near_edge_reason(walker, first, walked)
    if pace_of(walker, last) > STEEP:  # it came to a corner
        return walked, reason
    sizes = abs(last.z / walker.yardstick)[:-1]
    if sizes.max() > FAR:
        return walked, RUNAWAY
    before, after = (
        abs(walker.problem.growth(p.eigenvalues)[0]).min() for p in (first, last)
    )
    if walker.logarithmic.any() and after < 1e-4 * before:
        # It meets the branch where that state is absent, and cannot go below.
        return [*walked[:-1], ("branch", last)], "a state fell to zero"
    return walked, reason


def is_short_of_a_pole(walker: Walker, point: Point) -> bool:
    """At a pole the parameter has all but stopped, and the branch has no more to it."""
    moving = abs(point.tangent[-1]) > NEAR_EDGE * walker.yardstick[-1]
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
