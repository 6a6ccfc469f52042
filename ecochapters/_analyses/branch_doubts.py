"""What to tell the reader about a branch that is broken, short or hard to judge."""

from itertools import groupby, pairwise

from .._warning import warn
from .arclength import AT_EDGE, JUMP, RUNAWAY, STUCK, TOO_LONG, VANISHED, Point, Walker
from .corners import sides_at
from .edges import STEEPENING, is_near_edge
from .endings import (
    STALLED,
    TOO_SENSITIVE,
    UNREADABLE,
    is_short_of_a_pole,
)
from .pieces import pieces_of
from .stability import nature
from .walks import Walked

# A multiplier that stays this near 1 may cross unseen, or not show that it is complex.
_SLOW, _SLOWEST = 1e-4, 1e-6


def warn_of_doubts(walker: Walker, walked: Walked, ends: tuple[str, str]) -> None:
    points = [point for _, point in walked]
    _warn_of_no_way_on(walker, points, ends)
    _warn_of_gaps(walker, points, ends)
    _warn_of_corners(walker, points)
    if not _warn_of_slow_multipliers(walker, walked):
        _warn_of_neutral_stretches(walker, walked)


def _warn_of_no_way_on(
    walker: Walker, points: list[Point], ends: tuple[str, str]
) -> None:
    values = [point.z[-1] for point in points]
    still = max(values) - min(values) < 1e-9 * walker.scale(points[0].z)[-1]
    if still and ends == (AT_EDGE, AT_EDGE):
        name = walker.problem.parameter_name
        warn(
            f"the branch does not leave {name} = {values[0]:.6g}, where the solutions "
            "fill a line or turn back. Start from a value inside the range",
            RuntimeWarning,
        )


def _warn_of_gaps(walker: Walker, points: list[Point], ends: tuple[str, str]) -> None:
    problem = walker.problem
    name = problem.parameter_name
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
        stuck = end == STUCK and not is_near_edge(walker, point)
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
        elif end == STALLED:
            message = (
                f"the branch {past}, where the solutions fill a line, or very nearly. "
                "Stability may change there. Start again from a solution beyond it"
            )
        elif end == STEEPENING:
            message = (
                f"the branch {past}, where it grows ever steeper, and its stability "
                "may yet change. Narrow the range, or shift the parameter to start at 0"
            )
        elif end == RUNAWAY and not problem.repeats:
            message = (
                f"the cycle {past}, where it has become far longer or larger, and may "
                "near a saddle. To go on, start again from a cycle near that value"
            )
        elif end in (VANISHED, UNREADABLE) or (
            end == RUNAWAY and is_short_of_a_pole(walker, point)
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


def _warn_of_neutral_stretches(walker: Walker, walked: Walked) -> None:
    """A stable branch may turn neutral and stay so, which no bifurcation marks."""
    problem = walker.problem

    def label(row: tuple[str, Point]) -> str:
        return row[0] or nature(*problem.growth(row[1].eigenvalues))

    stretches = [(key, [p for _, p in rows]) for key, rows in groupby(walked, label)]
    for (one, before), (other, after) in pairwise(stretches):
        neutral = before if one == "neutral" else after
        long = abs(neutral[0].z[-1] - neutral[-1].z[-1]) > 1e-3 * walker.yardstick[-1]
        if long and {one, other} == {"stable", "neutral"}:
            name = problem.parameter_name
            warn(
                f"between {name} = {before[-1].z[-1]:.6g} and {after[0].z[-1]:.6g} the "
                f"branch changes from {one} to {other}. No eigenvalue crosses, so no "
                "bifurcation is listed. Where it seems neutral, it may attract too "
                "slowly to tell: try trajectory there",
                RuntimeWarning,
            )


def _warn_of_slow_multipliers(walker: Walker, walked: Walked) -> bool:
    """A multiplier that never gets far from 1 has few digits left to cross with."""
    problem = walker.problem
    if problem.continuous:
        return False
    spectra = [point.eigenvalues for kind, point in walked if not kind]
    gap = max(abs(each - 1).min() for each in spectra)
    share = max(map(problem.margin_share, spectra))
    # A crossing is misplaced only from a point that falls within the margin.
    unsure = any(
        (abs(g) <= margin).any() for g, margin in map(problem.growth, spectra[1:-1])
    )
    if slow := gap < _SLOWEST * share**0.5 or (unsure and gap < _SLOW * share):
        warn(
            f"a multiplier stays within {gap:.1g} of 1 all along the branch, so its "
            "bifurcations may be missed, misplaced or misnamed. Speed up the slowest "
            "process, widen the range, or write a map of small steps as a Flow",
            RuntimeWarning,
        )
    return bool(slow)


def _warn_of_corners(walker: Walker, points: list[Point]) -> None:
    """A branch may lie on a switch all the way, and not only cross it."""
    system, n = walker.problem.system, len(walker.problem.system.equations)
    if walker.problem.repeats != 1 or not pieces_of(system._formulas).switches:
        return
    name = walker.problem.parameter_name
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
