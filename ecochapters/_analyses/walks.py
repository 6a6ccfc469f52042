"""Walking a branch in both directions, and listing what is met on the way."""

from dataclasses import replace

import numpy as np

from .._checks import Array
from .._solvers.progress import progress
from .arclength import AT_EDGE, JUMP, STUCK, Point, Walker
from .bifurcations import between, is_far_from_critical
from .detail import finest_details
from .edges import is_near_edge, is_swamped, near_edge_reason, without_edge_noise
from .endings import (
    TOO_SENSITIVE,
    after_stall,
    faded_far_out,
    has_shorter_period,
    is_stalled,
)
from .near_misses import with_hidden
from .problems import Problem, sizes
from .search import NOT_ISOLATED

_MERGED = "the cycle merged with the one it came from"
# Steps halve on the way to a switch, so this many so short are stuck along one.
_CRAWL, _LONGEST_CRAWL = 1e-3, 60

Walked = list[tuple[str, Point]]  # each point with its kind of bifurcation, or ""


def begin(
    problem: Problem,
    unknowns: Array,
    yardstick: Array,
    bounds: tuple[float, float],
    step: float,
) -> tuple[Walker, Point] | None:
    """A walker and its first point, unless there is no solution near `unknowns`."""
    (low, high), value = bounds, problem.system._values[problem.parameter]
    guess, upwards = np.append(unknowns, value), np.eye(len(unknowns) + 1)[-1]
    yardstick = np.append(yardstick, high - low)
    details = finest_details(problem, guess, yardstick)
    walker = Walker(problem, yardstick, details, low, high, step)
    if (root := problem.solve(guess, walker.scale(guess), upwards)) is None:
        return None
    first = walker.point(np.append(root[0][:-1], value), root[1], upwards)
    return walker, walker.off_fold(first)


def both_ways(
    walker: Walker, first: Point, is_cycle: bool
) -> tuple[Walked, tuple[str, str]]:
    """The whole branch through `first`, and the reason for each of its ends."""

    def one_way(start: Point) -> tuple[Walked, str]:
        points, end = _follow(walker, start, is_cycle)
        points = with_hidden(walker, start, points)
        return without_edge_noise(walker, start, points), end

    ahead, last_end = one_way(first)
    behind: Walked = []
    first_end = last_end
    if not ahead or ahead[-1][1] is not first:
        behind, first_end = one_way(replace(first, tangent=-first.tangent))
    return [*reversed(behind), ("", first), *ahead], (first_end, last_end)


def _follow(walker: Walker, here: Point, is_cycle: bool) -> tuple[Walked, str]:
    """The points in one direction, and the reason for stopping."""
    walked: Walked = []
    problem, first, flat = walker.problem, here, 0
    origin, sound, crawled = first.z[-1], 0, 0
    # Five cannot be chance, even where the steps crowd round a bifurcation.
    patience = 5 * max(1, 0.02 / walker.longest)
    with progress("Following the branch") as report:
        for there in walker.walk(here):
            if isinstance(there, str):
                break
            if problem.repeats is None and (
                hopf := _shrunk_to_hopf(walker, here, there)
            ):
                return [*walked, ("hopf", hopf)], "the cycle shrank to an equilibrium"
            if reason := faded_far_out(walker, here, there):
                return walked, reason
            # One singular point is a bifurcation, but a run of them is a whole sheet.
            if problem.repeats:
                if is_swamped(walker, here, there):
                    return walked, AT_EDGE
                flat = flat + 1 if is_stalled(walker, here, there) else 0
                if flat >= patience:
                    return after_stall(walker, first, walked[:sound])
                if has_shorter_period(walker, there):
                    if there.after_jump:  # not this cycle again, but something else
                        return walked, JUMP
                    return [*walked, ("branch", there)], _MERGED
            else:
                flat = flat + 1 if walker.is_singular(there) else 0
                if flat and is_far_from_critical(walker, there):
                    if flat >= 5:
                        return walked, TOO_SENSITIVE
                    continue
                if flat >= 5:
                    raise ValueError(NOT_ISOLATED)
            if problem.can_graze:
                short = walker.distance(here, there) < _CRAWL * walker.longest
                if (crawled := crawled + 1 if short else 0) > _LONGEST_CRAWL:
                    return walked, TOO_SENSITIVE
            if walker.crowds_a_graze(here, there) and there is not first:
                continue
            found = between(walker, here, there)
            if last := _up_to_edge(walker, here, found):
                return walked + last, AT_EDGE
            walked += found
            turned = here.tangent[-1] * there.tangent[-1] < 0
            if problem.repeats is None and turned and not found:
                return walked, TOO_SENSITIVE  # it would only go back the way it came
            if is_cycle and turned and any(kind == "branch" for kind, _ in found):
                # Beyond lies the same cycle again, or its mirror image.
                return walked, _MERGED
            walked.append(("", there))
            sound = sound if flat else len(walked)
            edge = walker.high if there.z[-1] > origin else walker.low
            report((there.z[-1] - origin) / (edge - origin or 1))
            here = there
    if there == STUCK and flat and problem.repeats:
        return after_stall(walker, first, walked[:sound], STUCK)
    if there in (STUCK, AT_EDGE) and problem.repeats and is_near_edge(walker, here):
        return walked, near_edge_reason(walker, first, walked)
    return walked, str(there)


def _up_to_edge(walker: Walker, here: Point, found: Walked) -> Walked:
    """The end of the walk, if a stride left the range at a fold and came back in."""
    for k, (kind, point) in enumerate(found):
        edge = np.clip(point.z[-1], walker.low, walker.high)
        if abs(point.z[-1] - edge) < 1e-10 * walker.scale(point.z)[-1]:
            point.z[-1] = edge  # within Newton's error of it
        elif kind == "fold":
            return [*found[:k], ("", walker.at_edge(here, point))]
    return []


def _shrunk_to_hopf(walker: Walker, a: Point, b: Point) -> Point | None:
    """A cycle may dwindle, or shrink through a point and come out moving backwards."""
    problem, n = walker.problem, len(walker.problem.system.equations)
    before, after = (problem.velocity(p.z) / walker.yardstick[:n] for p in (a, b))
    # Tiny: in one period it travels a fiftieth of the states' sizes, and shrinking.
    tiny = np.linalg.norm(after) < min(np.linalg.norm(before), 0.02 / b.z[n])
    if before @ after > 0 and not tiny:
        return None
    # The equilibrium there gives the value more exactly than a vanishing cycle can.
    name = problem.parameter_name
    middle = (a.z + b.z) / 2
    reach = walker.longest * walker.scale(middle)[-1]
    near = (middle[-1] - reach, middle[-1] + reach)
    steady = Problem(problem.system.at(**{name: middle[-1]}), 1, problem.parameter)
    # The range is only two strides wide, so long steps will do.
    begun = begin(steady, middle[:n], sizes(steady.system, middle[:n]), near, 0.2)
    for kind, point in both_ways(*begun, is_cycle=False)[0] if begun else []:
        if kind == "hopf":
            return replace(b, z=np.insert(point.z, n, middle[n]))
    return None
