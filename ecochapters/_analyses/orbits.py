"""Single runs."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import Array, positive, refuse_if_huge
from .._solvers.runs import TOLERANCE, Thresholds
from .._solvers.solve import Seed, only_outcome, solve, span
from .._style import axes, label
from .._systems.system import Flow, Name, Start, System, require
from .frames import data_frame

_DEFAULT_INTERVALS = 5000  # several samples to each pixel of a figure


def trajectory(
    system: System,
    start: Start,
    duration: float,
    *,
    step: float | None = None,
    extinct_below: Thresholds = None,
    tolerance: float = TOLERANCE,
    seed: Seed = None,
) -> Trajectory:
    """Run the system from `start`, keeping its state every `step` time units.

    `start` is a sequence in the order of the equations, a mapping or a pandas
    Series by name, or an equilibrium. By default a map keeps every generation, and a
    flow 5,000 equal intervals. The last row is the exact end of the run, and
    `.outcome` says why it ended:

    - `"persisted"`: it reached `duration`.
    - `"extinct"`: a population fell to zero, or a state fell to its level in
      `extinct_below`, such as `{"P": 0.1}`.
    - `"diverged"`: a state passed 1e100, or the equations stopped giving numbers.

    Flows are integrated by the adaptive Runge-Kutta method DOP853, with a relative
    error of `tolerance` in each of its steps. `step` has no effect on accuracy. A
    stiff flow raises `RuntimeError` if it would take hopelessly many steps. So does
    one that is trapped on a switch, or that regrows from too small a size to compute.
    There is a warning if rounding decides when the run leaves an unstable
    equilibrium or cycle, or spoils the rate of a tiny population.

    A map with noise gives a new run each time, unless `seed` is a whole number.

    >>> eco.trajectory(eco.models.sinha().at(L=0.1), [0.3], 50)
    Trajectory(51 points until t = 50, persisted)
    >>> eco.trajectory(eco.models.sinha().at(L=1.6), [0.3], 50).outcome
    'extinct'
    """
    require(system)
    state, duration = system._state(start), span(system, duration, "duration")
    if step is None:
        step = (duration or 1) / _DEFAULT_INTERVALS if isinstance(system, Flow) else 1
    step = span(system, positive(step, "step"), "step")
    refuse_if_huge(
        duration / step * (len(state) + 1), "give a larger step or a shorter duration"
    )
    # Rounding must not add a sample a hair before the end, which has a row of its own.
    times = step * np.arange(math.ceil(duration / step * (1 - 1e-13)))
    run = solve(
        system,
        state[None],
        duration,
        times=times,
        extinct_below=extinct_below,
        tolerance=tolerance,
        seed=seed,
    )
    outcome = only_outcome(run)
    kept = times.searchsorted(run.end_times[0])
    t = np.concatenate([times[:kept], run.end_times])
    states = np.concatenate([run.samples[0, :kept], run.ends])
    return Trajectory(system, t, states, outcome)


@dataclass(frozen=True, repr=False, eq=False)
class Trajectory:
    """Times `.t`, `.states` (time × state) and an `.outcome`. Index it by name.

    >>> run = eco.trajectory(eco.models.yamamura_malthus(), [1], 2, step=1)
    >>> run["N"].round(3)
    array([1.   , 1.649, 2.718])
    >>> run.to_pandas().shape
    (3, 1)
    >>> ax = run.plot()
    """

    system: System
    t: Array
    states: Array
    outcome: str

    def __getitem__(self, name: Name) -> Array:
        return self.states[:, self.system._variable(name)]

    def __repr__(self) -> str:
        until = f" until t = {self.t[-1]:.6g}" if self.t.size else ""
        return f"Trajectory({self.t.size} points{until}, {self.outcome})"

    def to_pandas(self) -> Any:
        """A DataFrame with a column for each state, indexed by `time`."""
        states = dict(zip(self.system._names, self.states.T, strict=True))
        table = data_frame(states, {"time": self.t})
        return table.set_index(table.columns[-1])

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw each state against time."""
        ax, is_flow = axes(ax), isinstance(self.system, Flow)
        marks = {} if is_flow else {"marker": "o", "markersize": 3, "linewidth": 0.8}
        names = [label(symbol) for symbol in self.system.equations]
        for name, values in zip(names, self.states.T, strict=True):
            ax.plot(self.t, values, **({"label": name} | marks | style))
        ax.set(xlabel="time" if is_flow else "generation", ylabel=", ".join(names))
        if len(names) > 1:
            ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=len(names))
        return ax
