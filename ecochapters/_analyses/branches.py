"""What `continuation` returns."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._checks import Array
from .._style import BLUE, RED, axes, label
from .._systems.system import Name, System
from .cycles import Cycle, once_round
from .equilibria import Equilibrium
from .frames import data_frame
from .problems import sizes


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
