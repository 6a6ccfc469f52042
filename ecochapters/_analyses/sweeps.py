"""Many runs at once: orbit diagrams and extinction times."""

from __future__ import annotations

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, numbers, refuse_if_huge
from .._solvers import lanes
from .._solvers.runs import TOLERANCE, Thresholds
from .._solvers.solve import (
    OUTCOMES,
    STALLED_MESSAGE,
    Seed,
    examined,
    plan,
    solve,
    span,
)
from .._style import BLUE, axes, label
from .._systems.system import Flow, Name, Start, System, require
from .._warning import warn
from .following import in_sequence
from .frames import data_frame


def orbit_diagram(
    system: System,
    parameter: Name,
    values: ArrayLike,
    start: Start,
    duration: float,
    *,
    transient: float = 0,
    variable: Name | None = None,
    follow: bool = False,
    maxima: bool = False,
    extinct_below: Thresholds = None,
    tolerance: float = TOLERANCE,
    executor: Executor | None = None,
    seed: Seed = None,
) -> OrbitDiagram:
    """Where the system settles, for each of the `values` of one parameter.

    Each run settles for `transient`, and is then recorded for `duration`. The points
    are the iterates of a map, or the local minima of a flow (`maxima=True` for the
    maxima), of `variable`, which is the first state by default. A flow that never
    turns gives its last value. A dip of under a thousand times `tolerance` is no turn,
    nor is a pause. A run that dies or diverges gives no points.

    `follow=True` starts each run a hair away from where the last one ended, which
    keeps to one attractor when there are several. If that run fails, `start` is
    tried too before the failure is reported. Clocks and whole numbers carry on
    exactly, but `start` is used again once a count has fallen to zero.

    Runs are shared among the processor's cores, or given to `executor`, which may be
    any `concurrent.futures` executor. The results are the same either way. Each run
    of a map with noise has its own draws, which `seed` makes repeatable.

    >>> ricker = eco.models.sinha()
    >>> diagram = eco.orbit_diagram(ricker, "R", [1.5, 2.3], [0.3], 2, transient=500)
    >>> np.sort(diagram.points).round(3)
    array([[1.   , 1.   ],
           [0.408, 1.592]])
    """
    require(system)
    column, state = system._parameter(parameter), system._state(start)
    row = 0 if variable is None else system._variable(variable)
    grid = numbers(values, "values")
    if grid.ndim != 1 or not grid.size:
        raise ValueError("values must be a flat list of at least one number")
    if follow and executor is not None:
        raise ValueError("follow=True runs in sequence, so it cannot use an executor")
    transient = span(system, transient, "transient")
    end = transient + span(system, duration, "duration")
    parameters = np.tile(system._values, (len(grid), 1))
    parameters[:, column] = grid
    options: dict[str, Any] = {"extinct_below": extinct_below, "tolerance": tolerance}
    if isinstance(system, Flow):
        options["extrema"] = (lanes.MAXIMA if maxima else lanes.MINIMA, row, transient)
    else:
        size = len(grid) * (end - transient) * len(state)
        refuse_if_huge(
            size, "use fewer values, or move time from duration to transient"
        )
        options["times"] = np.arange(transient + 1, end + 1)

    starts = np.tile(state, (len(grid), 1))
    if follow:
        runs = in_sequence(
            plan(system, starts, end, parameters=parameters, **options), seed
        )
    else:
        options |= {"seed": seed, "executor": executor}
        runs = plan(system, starts, end, parameters=parameters, **options)
    run = examined(runs)
    found, codes = list(run.samples[..., row]), run.outcomes
    if isinstance(system, Flow):
        cuts = np.searchsorted(run.events[:, 0], np.arange(1, len(grid)))
        turns = np.split(run.events[:, 3 + row], cuts)
        found = [
            t if t.size else e[[row]] for t, e in zip(turns, run.ends, strict=True)
        ]

    _warn_if_stalled(codes)
    pairs = zip(found, codes, strict=True)
    points = [p if code == lanes.PERSISTED else np.empty(0) for p, code in pairs]
    names = system._parameter_names[column], system._names[row]
    return OrbitDiagram(system, *names, grid.copy(), points, OUTCOMES[codes].tolist())


def lifetimes(
    system: System,
    starts: Start,
    duration: float,
    *,
    extinct_below: Thresholds = None,
    parameters: Mapping[Any, ArrayLike] | None = None,
    return_outcomes: bool = False,
    tolerance: float = TOLERANCE,
    executor: Executor | None = None,
    seed: Seed = None,
) -> Any:
    """An array of extinction times, with `inf` for runs that outlast `duration`.

    `starts` is an array whose last axis is the state, or a mapping from names to
    arrays. It broadcasts with the arrays in `parameters={"R": ..., "L": ...}`, so
    the result can be a basin of attraction or a survival map. Passing one of the
    starts to `trajectory` replays its run exactly, unless the map has noise.

    A run that diverges has no extinction time either, so gives `inf` and a warning.
    `return_outcomes=True` returns `(times, outcomes)` in place of the warning.
    `executor` and `seed` are as in `orbit_diagram`.

    >>> harvest = eco.models.yamamura_harvest()
    >>> eco.lifetimes(harvest, [2], 100, parameters={"f": [-0.5, -2]}).round(3)
    array([  inf, 1.571])
    """
    require(system)
    states, duration = (
        system._states(starts, "starts"),
        span(system, duration, "duration"),
    )
    varied = {
        system._parameter(name): numbers(values, f"parameter {name}")
        for name, values in ({} if parameters is None else parameters).items()
    }
    shapes = [states.shape[:-1], *(values.shape for values in varied.values())]
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        raise ValueError(f"starts and parameters do not broadcast: {shapes}") from None
    count, n, m = math.prod(shape), states.shape[-1], len(system.parameters)
    refuse_if_huge(count * (n + m + 1), "use fewer starts or parameter values")
    table = np.tile(system._values, (*shape, 1))
    for column, values in varied.items():
        table[..., column] = values
    states = np.broadcast_to(states, (*shape, n)).reshape(count, n)
    table = table.reshape(count, m)
    run = solve(
        system,
        states,
        duration,
        parameters=table,
        extinct_below=extinct_below,
        tolerance=tolerance,
        executor=executor,
        seed=seed,
    )
    _warn_if_stalled(run.outcomes)
    times = np.where(run.outcomes == lanes.EXTINCT, run.end_times, np.inf).reshape(
        shape
    )
    if return_outcomes:
        return times, OUTCOMES[run.outcomes].reshape(shape)
    if diverged := np.count_nonzero(run.outcomes == lanes.DIVERGED):
        message = (
            f"{diverged} of {count} runs diverged: return_outcomes=True shows which"
        )
        warn(message, RuntimeWarning)
    return times


def _warn_if_stalled(codes: Any) -> None:
    if stalled := np.count_nonzero(codes == lanes.STALLED):
        message = f"{stalled} of {len(codes)} runs are marked diverged because "
        warn(message + STALLED_MESSAGE, RuntimeWarning)


@dataclass(frozen=True, repr=False, eq=False)
class OrbitDiagram:
    """For each of `.values`, an array in `.points` and a word in `.outcomes`.

    >>> diagram = eco.orbit_diagram(eco.models.sinha(), "L", [0, 0.1, 2], [0.3], 50)
    >>> diagram.outcomes
    ['persisted', 'persisted', 'extinct']
    >>> list(diagram.to_pandas())
    ['L', 'X', 'outcome']
    >>> ax = diagram.plot()
    """

    system: System
    parameter: str
    variable: str
    values: Array
    points: list[Array]
    outcomes: list[str]

    def __repr__(self) -> str:
        counts = [f"{self.outcomes.count(o)} {o}" for o in sorted(set(self.outcomes))]
        shown = f"{self.variable} against {self.parameter}"
        return f"OrbitDiagram({shown}: {', '.join(counts)})"

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each point: parameter, variable and `outcome`.

        A run with no points has one row, in which the variable is NaN.
        """
        points = [found if found.size else [np.nan] for found in self.points]
        counts = [len(found) for found in points]
        named = {self.parameter: np.repeat(self.values, counts)}
        named[self.variable] = np.concatenate(points)
        return data_frame(named, {"outcome": np.repeat(self.outcomes, counts)})

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the points, and shade the values at which the run went extinct."""
        ax, order = axes(ax), np.argsort(self.values)
        across = np.repeat(self.values, [len(points) for points in self.points])
        dots = {
            "color": BLUE,
            "markersize": 0.9,
            "markeredgewidth": 0,
            "rasterized": True,
        }
        ax.plot(across, np.concatenate(self.points), "o", **(dots | style))
        lost = (np.array(self.outcomes) == "extinct")[order]
        if lost.any():
            shade = {"color": "0.9", "linewidth": 0, "zorder": 0, "label": "extinct"}
            ax.fill_between(
                self.values[order],
                0,
                1,
                lost,
                transform=ax.get_xaxis_transform(),
                **shade,
            )
        symbols = {s.name: s for s in (*self.system.parameters, *self.system.equations)}
        ax.set(
            xlabel=label(symbols[self.parameter]), ylabel=label(symbols[self.variable])
        )
        ax.margins(x=0)
        return ax
