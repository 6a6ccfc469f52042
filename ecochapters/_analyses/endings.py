"""Where a branch cannot be followed further, and what to tell the reader."""

from itertools import groupby, pairwise

import numpy as np

from .._warning import warn
from .arclength import AT_EDGE, JUMP, RUNAWAY, STUCK, TOO_LONG, VANISHED, Point, Walker
from .corners import sides_at
from .pieces import pieces_of
from .search import NOT_ISOLATED
from .stability import nature

TOO_SENSITIVE = "the cycle became too sensitive to follow"
_UNREADABLE = "an eigenvalue came too near neutral to read"
_STALLED = "the parameter stopped changing"
# The parameter's pace along a steep branch, and one that is within Newton's error.
_STEEP, _STILL = 1e-2, 1e-10
_FADED = 1e-7  # errors tell sooner where the parameter, or a state's logarithm, fades
# A multiplier that stays this near 1 may cross unseen, or not show that it is complex.
_SLOW, _SLOWEST = 1e-4, 1e-6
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
    return _UNREADABLE if _is_short_of_a_pole(walker, a) else RUNAWAY


def after_stall(
    walker: Walker,
    first: Point,
    walked: list[tuple[str, Point]],
    reason: str = _STALLED,
) -> tuple[list[tuple[str, Point]], str]:
    """The walk and the reason for its end, given the part before it stalled."""
    if not walked and walker.is_singular(first):
        raise ValueError(NOT_ISOLATED)
    last = walked[-1][1] if walked else first
    if _is_near_edge(walker, last):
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


def _is_near_edge(walker: Walker, point: Point) -> bool:
    gap = min(point.z[-1] - walker.low, walker.high - point.z[-1])
    return bool(gap < _NEAR_EDGE * walker.scale(point.z)[-1])


def _is_short_of_a_pole(walker: Walker, point: Point) -> bool:
    """At a pole the parameter has all but stopped, and the branch has no more to it."""
    moving = abs(point.tangent[-1]) > _NEAR_EDGE * walker.yardstick[-1]
    return bool(moving) and not _is_near_edge(walker, point)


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


def warn_of_gaps(walker: Walker, points: list[Point], ends: tuple[str, str]) -> None:
    problem = walker.problem
    name = problem.system._parameter_names[problem.parameter or 0]
    if broken := [point.z[-1] for point in points if point.after_jump]:
        others = f", and at {len(broken) - 1} other values" * (len(broken) > 1)
        warn(
            f"the equations jump, and break the branch near {name} = {broken[0]:.6g}"
            f"{others}. It was picked up again beyond, but the gap may hide other "
            "solutions. For an unbroken branch, smooth the jump, as with tanh",
            RuntimeWarning,
        )
    for end, point in zip(ends, (points[0], points[-1]), strict=True):
        value = point.z[-1]
        past = f"could not be followed past {name} = {value:.6g}"
        stuck = end == STUCK and not _is_near_edge(walker, point)
        grazed = end in (STUCK, JUMP) and problem.can_graze
        if end == TOO_SENSITIVE or grazed or (stuck and not problem.repeats):
            message = (
                f"the cycle {past}, where it may near a saddle, grow abruptly or touch "
                "a switch. Look beyond that value with trajectory and cycle"
            )
        elif end == JUMP:
            message = (
                f"the branch {past}, where the equations jump or have no finite slope. "
                "Look beyond that value with trajectory, or smooth the switch"
            )
        elif end == _STALLED:
            message = (
                f"the branch {past}, where the solutions fill a line, or very nearly. "
                "Stability may change there. Start again from a solution beyond it"
            )
        elif end == RUNAWAY and not problem.repeats:
            message = (
                f"the cycle {past}, where it has become far longer or larger, and may "
                "near a saddle. To go on, start again from a cycle near that value"
            )
        elif end in (VANISHED, _UNREADABLE) or (
            end == RUNAWAY and _is_short_of_a_pole(walker, point)
        ):
            message = f"the branch {past}, where {end}. Narrow the range"
        elif stuck:
            message = (
                f"the branch {past}, where the equations may have no value or no "
                "finite slope. Start again from a solution beyond it"
            )
        elif end == TOO_LONG:
            message = f"the branch {past}, at {end}. Narrow the range, or lengthen step"
        else:
            continue
        warn(message, RuntimeWarning)


def warn_of_neutral_stretches(walker: Walker, walked: list[tuple[str, Point]]) -> None:
    """A stable branch may turn neutral and stay so, which no bifurcation marks."""
    problem = walker.problem

    def label(row: tuple[str, Point]) -> str:
        return row[0] or nature(*problem.growth(row[1].eigenvalues))

    stretches = [(key, [p for _, p in rows]) for key, rows in groupby(walked, label)]
    for (one, before), (other, after) in pairwise(stretches):
        neutral = before if one == "neutral" else after
        long = abs(neutral[0].z[-1] - neutral[-1].z[-1]) > 1e-3 * walker.yardstick[-1]
        if long and {one, other} == {"stable", "neutral"}:
            name = problem.system._parameter_names[problem.parameter or 0]
            warn(
                f"between {name} = {before[-1].z[-1]:.6g} and {after[0].z[-1]:.6g} the "
                f"branch changes from {one} to {other}. No eigenvalue crosses, so no "
                "bifurcation is listed. Where it seems neutral, it may attract too "
                "slowly to tell: try trajectory there",
                RuntimeWarning,
            )


def warn_of_slow_multipliers(walker: Walker, walked: list[tuple[str, Point]]) -> bool:
    """A multiplier that never gets far from 1 has few digits left to cross with."""
    problem = walker.problem
    if problem.continuous:
        return False
    spectra = [point.eigenvalues for kind, point in walked if not kind]
    gap, pace = (
        max(abs(each - 1).min() for each in spectra),
        max(map(problem.pace, spectra)),
    )
    # A crossing is misplaced only from a point that falls within the margin.
    unsure = any(
        (abs(g) <= margin).any() for g, margin in map(problem.growth, spectra[1:-1])
    )
    if slow := gap < _SLOWEST * pace**0.5 or (unsure and gap < _SLOW * pace):
        warn(
            f"a multiplier stays within {gap:.1g} of 1 all along the branch, so its "
            "bifurcations may be missed, misplaced or misnamed. Speed up the slowest "
            "process, widen the range, or write a map of small steps as a Flow",
            RuntimeWarning,
        )
    return bool(slow)


def warn_of_corners(walker: Walker, points: list[Point]) -> None:
    """A branch may lie on a switch all the way, and not only cross it."""
    system, n = walker.problem.system, len(walker.problem.system.equations)
    if walker.problem.repeats != 1 or not pieces_of(system._formulas).switches:
        return
    name = system._parameter_names[walker.problem.parameter or 0]
    last, run = None, 0
    for point in points:
        if last and walker.distance(last, point) < walker.longest / 10:
            continue  # steps crowd round a switch that is only crossed
        there, scale = system.at(**{name: point.z[-1]}), walker.scale(point.z)
        sides = sides_at(there, point.z[:n], scale[:n], system.populations)
        last, run = point, run + 1 if sides.jump or sides.corner else 0
        if run == 3:
            warn(
                f"the branch lies on a switch near {name} = {point.z[-1]:.6g}, so its "
                "slopes do not settle its stability. Try trajectory from each side. If "
                "no state can be negative, say so with populations=True",
                RuntimeWarning,
            )
            return
