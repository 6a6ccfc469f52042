"""Branches of equilibria and cycles, and the bifurcations on them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._checks import Array, interval, positive
from .._solvers.progress import progress
from .._style import BLUE, RED, axes, label
from .._systems.system import Flow, Name, Start, System, require_deterministic
from .._warning import warn
from .arclength import STUCK, Point, Walker
from .bifurcations import between, is_far_from_critical
from .cycles import Cycle, cycle_at, once_round, out_of_trough
from .equilibria import NOT_ISOLATED, Equilibrium, equilibrium_at, is_stable
from .frames import data_frame
from .problems import Problem, refuse_clocks, sizes

_TOO_SENSITIVE = "the cycle became too sensitive to follow"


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
    - `"singular"`: stability changes because the equations divide by zero there.

    Every change of stability is listed, even if several eigenvalues cross together.

    `step` is the longest stride, as a share of the range. Two bifurcations that
    undo each other within a stride are missed: shorten it if you suspect that.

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
            state = origin.orbit.states[out_of_trough(origin.orbit.states)]
            unknowns, yardstick = (
                np.append(a, origin.period) for a in (state, yardstick)
            )
    problem = Problem(system, repeats, column)
    walker = Walker(
        problem, np.append(yardstick, high - low), low, high, positive(step, "step")
    )
    guess, upwards = np.append(unknowns, value), np.eye(len(unknowns) + 1)[-1]
    if (root := problem.solve(guess, walker.scale(guess), upwards)) is None:
        raise RuntimeError(
            f"Newton's method did not converge from origin at {name} = {value:g}"
        )
    first = walker.point(np.append(root[0][:-1], value), root[1], upwards)

    is_cycle = isinstance(origin, Cycle)
    ahead, last_end = _follow(walker, first, is_cycle)
    behind: list[tuple[str, Point]] = []
    first_end = last_end
    if not ahead or ahead[-1][1] is not first:
        behind, first_end = _follow(
            walker, replace(first, tangent=-first.tangent), is_cycle
        )
    walked = [*reversed(behind), ("", first), *ahead]
    for end, (_, point) in ((first_end, walked[0]), (last_end, walked[-1])):
        if end == _TOO_SENSITIVE or (end == STUCK and problem.can_graze):
            warn(
                f"the cycle could not be followed past {name} = {point.z[-1]:.6g}, "
                "where it may near a saddle, grow abruptly or touch a switch. Look "
                "beyond that value with trajectory and cycle",
                RuntimeWarning,
            )
    for kind, point in walked:
        if kind and low < 0 < high and abs(point.z[-1]) < 1e-9 * min(-low, high):
            point.z[-1] = 0.0  # within Newton's error of it

    def bifurcation(kind: str, point: Point) -> Bifurcation:
        there, state = system.at(**{name: point.z[-1]}), point.z[:n]
        if not is_cycle or kind == "hopf":
            return Bifurcation(kind, float(point.z[-1]), equilibrium_at(there, state))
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
    origin = first.z[-1]
    with progress("Following the branch") as report:
        for there in walker.walk(here):
            if isinstance(there, str):
                break
            if problem.repeats is None and (
                hopf := _shrunk_to_hopf(walker, here, there)
            ):
                return [*walked, ("hopf", hopf)], "the cycle shrank to an equilibrium"
            # One singular point is a bifurcation, but a run of them is a whole sheet.
            # Five cannot be chance, even where the steps crowd round a bifurcation.
            flat = flat + 1 if walker.is_singular(there) else 0
            if flat and is_far_from_critical(walker, there):
                if flat >= 5:
                    return walked, _TOO_SENSITIVE
                continue
            if flat >= 5:
                raise ValueError(NOT_ISOLATED)
            if walker.crowds_a_graze(here, there) and there is not first:
                continue
            found = between(walker, here, there)
            for k, (kind, point) in enumerate(found):
                if kind == "fold" and walker.is_outside(point):  # out, and back in
                    last = ("", walker.at_edge(here, point))
                    return [*walked, *found[:k], last], "the end of the range"
            walked += found
            turned = here.tangent[-1] * there.tangent[-1] < 0
            if problem.repeats is None and turned and not found:
                return walked, _TOO_SENSITIVE  # it would only go back the way it came
            if is_cycle and turned and any(kind == "branch" for kind, _ in found):
                # Beyond lies the same cycle again, or its mirror image.
                return walked, "the cycle merged with the one it came from"
            walked.append(("", there))
            edge = walker.high if there.z[-1] > origin else walker.low
            report((there.z[-1] - origin) / (edge - origin or 1))
            here = there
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
    reach = walker.longest * (walker.high - walker.low)
    near = (middle[-1] - reach, middle[-1] + reach)
    # The range is only two strides wide, so long steps will do.
    branch = continuation(
        problem.system.at(**{name: middle[-1]}), name, near, middle[:n], step=0.2
    )
    for point in branch.bifurcations:
        if point.kind == "hopf":
            return replace(b, z=np.append(point.state, [middle[n], point.value]))
    return None


@dataclass(frozen=True, repr=False, eq=False)
class Branch:
    """Points along a branch: parameter `.values`, `.states`, `.stable`, `.periods`.

    `.periods` is None for equilibria. `.bifurcations` are in order along the branch,
    and `.ends` says why it stops on either side. Index it by a state's name.

    >>> branch = eco.continuation(eco.models.sinha().at(R=1), "R", (1, 3), [1])
    >>> branch
    Branch(R from 1 to 3, flip at 2)
    >>> branch.minima.shape == branch.states.shape
    True
    >>> list(branch.to_pandas())
    ['R', 'X', 'stable', 'bifurcation']
    >>> ax = branch.plot()
    """

    system: System
    parameter: str
    values: Array
    states: Array
    stable: Any
    periods: Array | None
    bifurcations: list[Bifurcation]
    ends: tuple[str, str]

    def __getitem__(self, name: Name) -> Array:
        return self.states[:, self.system._variable(name)]

    def __repr__(self) -> str:
        reach = (
            f"{self.parameter} from {self.values.min():.4g} to {self.values.max():.4g}"
        )
        found = [f"{b.kind} at {b.value:.5g}" for b in self.bifurcations]
        return f"Branch({', '.join([reach, *found])})"

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each point: the parameter and the states.

        Then come `stable`, the `period` of a cycle, and the kind of any `bifurcation`.
        """
        kinds = [""] * len(self.values)
        for point in self.bifurcations:
            kinds[self._row(point)] = point.kind
        named = {self.parameter: self.values}
        named |= dict(zip(self.system._names, self.states.T, strict=True))
        periods = {} if self.periods is None else {"period": self.periods}
        return data_frame(
            named, {"stable": self.stable, **periods, "bifurcation": kinds}
        )

    def _row(self, point: Bifurcation) -> int:
        same = (self.states == point.state).all(axis=1) & (self.values == point.value)
        return int(same.argmax())

    @cached_property
    def minima(self) -> Array:
        """The least value of each state at each point (point × state)."""
        if self.periods is None:
            return self.states
        systems = [self.system.at(**{self.parameter: value}) for value in self.values]
        orbits = map(once_round, systems, self.states, self.periods)
        return np.array([orbit.states.min(axis=0) for orbit in orbits])

    def plot(self, ax: Any = None, variable: Name | None = None, **style: Any) -> Any:
        """Draw a state, or a cycle's minimum of it: solid if stable, dashed if not."""
        ax, row = axes(ax), 0 if variable is None else self.system._variable(variable)
        heights = self.minima[:, row].copy()
        if self.system.populations:
            # An absent species is zero only to within Newton's error.
            blur = 1e-9 * sizes(self.system, abs(self.minima).max(axis=0))
            heights[(self.minima < -blur).any(axis=1)] = np.nan
        # Bifurcations are points of the branch, and count as unstable.
        stable = self.stable[:-1] | self.stable[1:]
        for drawn, dashes in ((stable, "-"), (~stable, "--")):
            shown = np.append(drawn, False) | np.append(False, drawn)
            line = {"color": BLUE, "linestyle": dashes} | style
            ax.plot(self.values, np.where(shown, heights, np.nan), **line)
            style.pop("label", None)
        for point in self.bifurcations:
            height = heights[self._row(point)]
            ax.plot(point.value, height, "o", color=RED, markersize=5, zorder=4)
        parameter = [*self.system.parameters][self.system._parameter(self.parameter)]
        ax.set(xlabel=label(parameter), ylabel=label([*self.system.equations][row]))
        return ax


@dataclass(frozen=True, repr=False, eq=False)
class Bifurcation:
    """Its `.kind`, the parameter's `.value`, and the `.solution` and `.state` there."""

    kind: str
    value: float
    solution: Equilibrium | Cycle

    @property
    def state(self) -> Array:
        return self.solution.state

    def __repr__(self) -> str:
        return f"Bifurcation({self.kind} at {self.value:.7g})"
