"""From a system and starts to a job for the kernels, and back to plain states."""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from .._checks import Array, number, positive
from .._systems.scales import typical_sizes
from .._systems.system import Flow, System
from . import diagnosis, fields, lanes
from .compiler import watched, write
from .jobs import Job, Results, distribute
from .progress import progress
from .watches import Watch

TOLERANCE = 1e-10
_BLOCK = 32_768  # runs
_RUNNING = "Running the model"
_PREPARING = "Preparing the model's equations"

Thresholds = Mapping[Any, float] | None


@dataclass(frozen=True)
class Runs:
    """One run from each row of `starts`, with that row of `values` and `keys`.

    `times` asks for samples, `section` for its crossings, and `extrema` for
    (MINIMA or MAXIMA, of which state, after what time). With `tangents`, a sample
    holds the log growth of each tangent vector since the previous one.
    """

    system: System
    starts: Array
    values: Array
    keys: Array  # of the noise: one column, or none
    duration: float
    times: Array
    extinct_below: Thresholds = None
    section: sp.Expr | None = None
    extrema: tuple[int, int, float] | None = None
    tangents: bool = False
    tolerance: float = TOLERANCE
    executor: Executor | None = None

    def pick(self, rows: Any) -> Self:
        starts, values, keys = self.starts[rows], self.values[rows], self.keys[rows]
        return replace(self, starts=starts, values=values, keys=keys)

    def passing(self, test: Callable[[Self], NDArray[np.bool_]]) -> NDArray[np.intp]:
        """The rows that pass a test. Blocks that fit in the cache make it quicker."""
        firsts = range(0, len(self.starts), _BLOCK)
        found = [test(self.pick(slice(k, k + _BLOCK))) for k in firsts]
        return np.flatnonzero(np.concatenate(found))

    def sampled(self, times: Array, duration: float) -> Self:
        """The same runs, on this machine, recording nothing but these samples."""
        bare: dict[str, Any] = dict.fromkeys(("section", "extrema", "executor"))
        return replace(self, times=times, duration=duration, tangents=False, **bare)

    def perform(self, kinds: Array | None = None, **disturbance: float) -> Results:
        """Run them, with no check on the result. See `disturbance.py` for the rest."""
        system, starts, values = self.system, self.starts, self.values
        if system.populations and (starts < 0).any():
            name = system._names[np.argwhere(starts < 0)[0, 1]]
            raise ValueError(f"the start of the population {name} is negative")
        floors = extinction_floors(system, self.extinct_below)
        with progress(_RUNNING) as report:
            with progress(_PREPARING):
                job = self._as_job(floors)
            if kinds is not None:
                job.runs["kinds"] = np.broadcast_to(kinds, starts.shape)
                job.shared |= disturbance
            stillborn = _extinct_at_once(system, starts, values, floors)
            job.runs["starts"][stillborn] = np.nan  # ends the run in its first round
            result = distribute(job, self.executor, report)

        events = result.events[result.events[:, 0].argsort(kind="stable")]
        ends = result.ends[:, : starts.shape[1]]
        if system.populations:
            for states in (ends, *[result.samples] * (not self.tangents)):
                np.maximum(states, 0.0, out=states)
        if system.populations and len(events):
            turns = events[:, 2] >= 0  # the others are climbs out of a trough
            events[turns, 3:] = np.maximum(events[turns, 3:], 0.0)
        result.end_times[stillborn], result.outcomes[stillborn] = 0.0, lanes.EXTINCT
        unmoved = result.end_times == 0
        ends[unmoved] = starts[unmoved]
        return result._replace(ends=ends, events=events)

    def misread_at(self, watch: Watch) -> Array:
        """The first generation of each run in which the watch objects, or 1e99."""
        runs, formulas = self.sampled(np.empty(0), self.duration), self.system._formulas
        with progress(_RUNNING) as report:
            with progress(_PREPARING):
                job = runs._as_job(extinction_floors(self.system, self.extinct_below))
                job.code = watched(job.code[0], formulas, watch), *job.code[1:]
            memory = np.full((len(self.starts), len(watch.memory) + 1), 1e99)
            job.runs["starts"] = np.hstack([self.starts, memory])
            return distribute(job, self.executor, report).ends[:, -1]

    def _as_job(self, floors: Array) -> Job:
        system, scaled = self.system, scaled_states(self.system)
        formulas, is_flow = system._formulas, isinstance(system, Flow)
        if self.tangents:
            field = fields.tangent_field(formulas, is_flow, scaled)
        else:
            field = fields.orbit_field(formulas, is_flow, scaled, self.section)
        job = _job(
            system,
            field,
            self.starts,
            self.values,
            floors,
            self.duration,
            self.tolerance,
        )
        if self.keys.size:
            job.runs["parameters"] = np.hstack([self.values, self.keys])
        job.shared["times"], job.tangents = self.times, self.tangents
        if self.section is not None:
            job.shared |= {"record": lanes.CROSSINGS, "record_row": len(scaled)}
        if self.extrema is not None:
            names = ("record", "record_row", "record_after")
            job.shared |= dict(zip(names, self.extrema, strict=True))
        return job


def extinction_floors(system: System, extinct_below: Thresholds) -> Array:
    floors = np.full(len(system.equations), 0.0 if system.populations else -math.inf)
    if extinct_below is not None and not isinstance(extinct_below, Mapping):
        raise TypeError('extinct_below must be a dictionary, such as {"P": 0.01}')
    for name, level in (extinct_below or {}).items():
        i = system._variable(name)
        floors[i] = number(level, f"extinct_below for {name}")
        if system.populations and floors[i] < 0:
            raise ValueError(f"extinct_below for the population {name} is negative")
    return floors


def reached_by_rounding(floors: Array) -> Array:
    """A map's floors, raised so that 0.1 * 0.1 * 0.1 has reached 0.001."""
    return floors * (1 + 1e-14 * np.sign(floors))


def scaled_states(system: System) -> tuple[bool, ...]:
    """Which states have themselves as a factor of their rate, so never reach zero."""
    formulas = system._formulas
    return tuple(
        isinstance(system, Flow) and fields.per_capita(side, x) is not None
        for side, x in zip(formulas.sides, formulas.x, strict=True)
    )


def _extinct_at_once(
    system: System, starts: Array, parameters: Array, floors: Array
) -> Any:
    """Starts under a threshold, and empty worlds that nothing recolonises."""
    threshold = (floors != 0) | (not system.populations)
    gone = ((starts <= floors) & threshold).any(axis=1)
    if system.populations:
        empty = ~starts.any(axis=1)
        if empty.any():
            formulas = system._formulas.without_noise
            sides = formulas.linearise(starts[empty], parameters[empty])[0]
            gone[empty] |= ~(sides > 0).any(axis=1)
    return gone


def _job(
    system: System,
    field: fields.Field,
    starts: Array,
    parameters: Array,
    floors: Array,
    duration: float,
    tolerance: float,
) -> Job:
    if not 1e-14 <= positive(tolerance, "tolerance") <= 1e-3:
        raise ValueError(
            f"tolerance must lie between 1e-14 and 1e-3, not {tolerance:g}"
        )
    (count, n), is_flow = starts.shape, isinstance(system, Flow)
    assert count == 1 or not field.slopes, "tangent vectors are for single runs"
    first_level = n + len(field.slopes)
    rows = first_level + len(field.levels)
    runs = {"starts": np.zeros((count, rows)), "parameters": parameters}
    runs["starts"][:, :n] = starts
    runs["starts"][:, n : first_level : n + 1] = 1.0  # tangent vectors along the axes
    runs["sizes"] = runs["reaches"] = np.empty((count, 0))
    runs["spans"] = runs["kinds"] = runs["sizes"]
    if is_flow and rows == n and all(field.scaled):
        # Every error is relative, so no size can change the run.
        runs["sizes"] = runs["reaches"] = np.ones((count, n))
        runs["spans"] = np.full(count, duration)
    elif is_flow or field.slopes:
        found = yardsticks(system, field, starts, parameters, duration)
        runs["sizes"], runs["reaches"], runs["spans"] = found
    floors = floors if is_flow else reached_by_rounding(floors)
    # What stays above zero gets a purely relative error. Other rows may pass zero.
    scaled = np.array(field.scaled)
    absolute = np.ones(rows)
    absolute[:n] = np.where(scaled | system.populations | (floors > 0), 0.0, 1e-4)
    absolute[first_level : rows - len(field.switches)] = 1e-4
    shared = {
        "floors": np.where(scaled & (floors == 0), -math.inf, floors),
        "duration": float(duration),
        "tolerance": float(tolerance),
        "absolute": absolute,
        "scaled": scaled,
        "times": np.empty(0),
        "record": lanes.NOTHING,
        "record_row": 0,
        "record_after": 0.0,
        "switches": len(field.switches),
        "jog": 0.0,
        "lean": 0.0,
        "rescues": 0,
    }
    code = write(field, is_flow and not system.populations)
    return Job(is_flow, code, runs, shared, len(field.shifts))


def yardsticks(
    system: System, field: fields.Field, starts: Array, values: Array, duration: float
) -> tuple[Array, Array, Array]:
    """The `sizes`, `reaches` and `spans` of `lanes.Batch`."""
    (count, n), is_flow = starts.shape, isinstance(system, Flow)
    hints = np.column_stack([starts, np.full(count, duration)])
    sizes = typical_sizes(field.formulas, is_flow, values, hints, field.levels)
    typical, ones = sizes[:, :n], np.ones((count, len(field.slopes)))
    shares = abs(starts) / typical
    largest = shares.max(axis=1, keepdims=True)
    largest = np.where((largest > 0) & (largest < 1), largest, 1.0)
    # A start far below the others may be a zero, blurred by rounding.
    own = np.where(shares > 1e-12 * largest, 1e4 * shares, np.inf)
    rest = np.hstack([ones, sizes[:, n + 1 :]])
    reached = typical * np.minimum(own, largest)
    return np.hstack([typical, rest]), np.hstack([reached, rest]), 1e3 * sizes[:, n]


def shoot(
    flow: System,
    start: Array,
    values: Array,
    duration: float,
    parameter: int | None,
    span_of_parameter: float,
) -> tuple[Array, Array] | None:
    """The end of a run and its derivatives by the start (and by one parameter).

    None if the run fails. Nothing counts as extinct: Newton's method may stray.
    """
    n, formulas = len(start), flow._formulas
    scaled = tuple((np.array(scaled_states(flow)) & (start != 0)).tolist())
    floors = np.full(n, -math.inf)
    with progress(_RUNNING) as report:
        with progress(_PREPARING):
            field = fields.sensitivity_field(formulas, scaled, parameter)
            job = _job(flow, field, start[None], values[None], floors, duration, 1e-12)
        last = n + len(field.slopes)
        job.runs["reaches"][0, n + n * n : last] /= span_of_parameter
        result = distribute(job, None, report)
    if result.outcomes[0] != lanes.PERSISTED:
        return None
    if diagnosis.false_recoveries(flow, result.events, values[None]).size:
        return None
    end, sizes = result.ends[0, :n], job.runs["sizes"][0, :n]
    slopes = result.ends[0, n:last].reshape(-1, n).T
    slopes = np.where(scaled, end, sizes)[:, None] * slopes
    slopes[:, :n] /= np.where(scaled, start, sizes)
    return end, slopes
