"""Branches of equilibria and cycles, and the bifurcations on them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._checks import interval, positive
from .._solvers.progress import progress
from .._systems.system import Flow, Name, Start, System, require_deterministic
from .._warning import warn
from .arclength import AT_EDGE, STUCK, Point, Walker
from .bifurcations import between, is_far_from_critical
from .branches import Bifurcation, Branch
from .cycles import Cycle, cycle_at, out_of_trough
from .detail import finest_details
from .endings import (
    TOO_SENSITIVE,
    after_stall,
    has_shorter_period,
    is_stalled,
    warn_of_corners,
    warn_of_gaps,
    without_edge_noise,
)
from .equilibria import Equilibrium, equilibrium_at, is_stable
from .near_misses import with_hidden
from .problems import Problem, refuse_clocks, sizes
from .search import NOT_ISOLATED
from .whole_numbers import warn_of_whole_numbers

_MERGED = "the cycle merged with the one it came from"


def continuation(
    system: System,
    parameter: Name,
    bounds: tuple[float, float],
    origin: Equilibrium | Cycle | Start,
    *,
    step: float = 0.02,
) -> Branch:
    """Follow an equilibrium or a cycle both ways as one parameter moves in `bounds`.

    `origin` comes from `equilibria` or `cycle`, or is a state near an equilibrium.
    The method, pseudo-arclength continuation, takes a short step along the tangent
    and lets Newton's method pull it back to the branch. It therefore goes round
    folds, and follows unstable solutions (and negative ones) as easily as stable.

    Each bifurcation is refined to about 1e-7 and has one of these kinds:

    - `"fold"`: the branch turns back, so two solutions meet and vanish.
    - `"branch"`: another branch crosses, as in an invasion or a pitchfork.
    - `"hopf"`: a flow's equilibrium gives birth to a cycle.
    - `"flip"`: a multiplier passes −1, and the period doubles.
    - `"neimark-sacker"`: a complex pair of multipliers leaves the unit circle.
    - `"grazing"`: stability changes at once, as a cycle touches a switch.
    - `"switch"`: stability changes as the branch breaks at a jump in the equations.
    - `"singular"`: stability changes because the equations divide by zero there.

    Every change of stability is listed, even if several eigenvalues cross together.
    Where a switch makes an eigenvalue jump across, the kind is that of a crossing.
    There is a warning if the branch is broken, or cannot be followed to its end.

    `step` is the longest stride, as a share of the range. Strides are shorter near a
    switch, a pulse, or a growth rate that may touch zero.

    >>> harvest = eco.models.yamamura_harvest()
    >>> eco.continuation(harvest, "f", (-2, 0), [2]).bifurcations
    [Bifurcation(fold at -1)]
    """
    require_deterministic(system, "continuation")
    refuse_clocks(system)
    column, (low, high) = system._parameter(parameter), interval(bounds, "the range")
    name, n = system._parameter_names[column], len(system.equations)
    if isinstance(origin, Equilibrium | Cycle):
        if origin.system._formulas != system._formulas:
            raise ValueError("origin belongs to a system with other equations")
        system = system.at(**{name: origin.system._values[column]})
        state = origin.state
        for k in np.flatnonzero(system._values != origin.system._values)[:1]:
            other = system._parameter_names[k]
            warn(
                f"origin has {other} = {origin.system._values[k]:g}, but the branch "
                f"is for the system's {other} = {system._values[k]:g}. To follow "
                "origin itself, pass origin.system"
            )
    else:
        state = system._state(origin, "origin")
    value = system._values[column]
    if not low <= value <= high:
        raise ValueError(f"origin has {name} = {value:g}, outside the range {bounds}")

    repeats: int | None = 1
    unknowns, yardstick = state, sizes(system, state)
    if isinstance(origin, Cycle):
        repeats = None if isinstance(system, Flow) else int(origin.period)
        yardstick = sizes(system, abs(origin.orbit.states).max(axis=0))
        if repeats is None:
            state = origin.orbit.states[out_of_trough(origin.orbit.states, 1)]
            unknowns, yardstick = (
                np.append(a, origin.period) for a in (state, yardstick)
            )
    problem = Problem(system, repeats, column)
    guess, upwards = np.append(unknowns, value), np.eye(len(unknowns) + 1)[-1]
    yardstick = np.append(yardstick, high - low)
    details = finest_details(problem, guess, yardstick)
    walker = Walker(problem, yardstick, details, low, high, positive(step, "step"))
    if (root := problem.solve(guess, walker.scale(guess), upwards)) is None:
        raise RuntimeError(
            f"Newton's method did not converge from origin at {name} = {value:g}"
        )
    first = walker.point(np.append(root[0][:-1], value), root[1], upwards)
    first = walker.off_fold(first)

    is_cycle = isinstance(origin, Cycle)

    def one_way(start: Point) -> tuple[list[tuple[str, Point]], str]:
        points, end = _follow(walker, start, is_cycle)
        return without_edge_noise(walker, with_hidden(walker, start, points)), end

    ahead, last_end = one_way(first)
    behind: list[tuple[str, Point]] = []
    first_end = last_end
    if not ahead or ahead[-1][1] is not first:
        behind, first_end = one_way(replace(first, tangent=-first.tangent))
    walked = [*reversed(behind), ("", first), *ahead]
    warn_of_gaps(walker, [point for _, point in walked], (first_end, last_end))
    warn_of_corners(walker, [point for _, point in walked])
    warn_of_whole_numbers(system)
    for kind, point in walked:
        least = 1e-9 * walker.scale(point.z)[-1]
        if kind and low <= 0 <= high and abs(point.z[-1]) < least:
            point.z[-1] = 0.0  # within Newton's error of it

    def bifurcation(kind: str, point: Point) -> Bifurcation:
        there, state = system.at(**{name: point.z[-1]}), point.z[:n]
        if not is_cycle or kind == "hopf":
            slopes = None if is_cycle else point.local.stability
            steady = equilibrium_at(there, state, slopes)
            return Bifurcation(kind, float(point.z[-1]), steady)
        solution = cycle_at(there, state, repeats or point.z[n], point.local.stability)
        return Bifurcation(kind, float(point.z[-1]), solution)

    z = np.array([point.z for _, point in walked])
    periods = z[:, n] if repeats is None else np.full(len(z), float(repeats))
    stable = [
        not kind and is_stable(p.eigenvalues, problem.continuous) for kind, p in walked
    ]
    return Branch(
        system,
        name,
        z[:, -1],
        z[:, :n],
        np.array(stable),
        periods if is_cycle else None,
        [bifurcation(kind, point) for kind, point in walked if kind],
        (first_end, last_end),
    )


def _follow(
    walker: Walker, here: Point, is_cycle: bool
) -> tuple[list[tuple[str, Point]], str]:
    """The points in one direction, each with its kind of bifurcation or ''."""
    walked: list[tuple[str, Point]] = []
    problem, first, flat = walker.problem, here, 0
    origin, sound = first.z[-1], 0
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
            # One singular point is a bifurcation, but a run of them is a whole sheet.
            if problem.repeats:
                flat = flat + 1 if is_stalled(walker, here, there) else 0
                if flat >= patience:
                    return after_stall(walker, first, walked[:sound])
                if has_shorter_period(walker, there):
                    return [*walked, ("branch", there)], _MERGED
            else:
                flat = flat + 1 if walker.is_singular(there) else 0
                if flat and is_far_from_critical(walker, there):
                    if flat >= 5:
                        return walked, TOO_SENSITIVE
                    continue
                if flat >= 5:
                    raise ValueError(NOT_ISOLATED)
            if walker.crowds_a_graze(here, there) and there is not first:
                continue
            found = between(walker, here, there)
            for k, (kind, point) in enumerate(found):
                edge = np.clip(point.z[-1], walker.low, walker.high)
                if abs(point.z[-1] - edge) < 1e-10 * walker.scale(point.z)[-1]:
                    point.z[-1] = edge  # within Newton's error of it
                elif kind == "fold":  # out, and back in
                    last = ("", walker.at_edge(here, point))
                    return [*walked, *found[:k], last], AT_EDGE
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
    return walked, str(there)


def _shrunk_to_hopf(walker: Walker, a: Point, b: Point) -> Point | None:
    """A cycle may dwindle, or shrink through a point and come out moving backwards."""
    problem, n = walker.problem, len(walker.problem.system.equations)
    before, after = (problem.velocity(p.z) / walker.yardstick[:n] for p in (a, b))
    # Tiny: in one period it travels a fiftieth of the states' sizes, and shrinking.
    tiny = np.linalg.norm(after) < min(np.linalg.norm(before), 0.02 / b.z[n])
    if before @ after > 0 and not tiny:
        return None
    # The equilibrium there gives the value more exactly than a vanishing cycle can.
    name = problem.system._parameter_names[problem.parameter or 0]
    middle = (a.z + b.z) / 2
    reach = walker.longest * walker.scale(middle)[-1]
    near = (middle[-1] - reach, middle[-1] + reach)
    # The range is only two strides wide, so long steps will do.
    branch = continuation(
        problem.system.at(**{name: middle[-1]}), name, near, middle[:n], step=0.2
    )
    for point in branch.bifurcations:
        if point.kind == "hopf":
            return replace(b, z=np.append(point.state, [middle[n], point.value]))
    return None
