"""From a system and starts to a job for the kernels, and back to plain states."""

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import sympy as sp

from .._checks import Array, number, positive
from .._systems.scales import typical_sizes
from .._systems.system import Flow, System
from . import diagnosis, fields, lanes
from .compiler import write
from .jobs import Job, Results, distribute
from .progress import progress
from .roughness import warn_of_rough_rates
from .underflow import warn_of_lost_recoveries

TOLERANCE = 1e-10
OUTCOMES = np.array(["persisted", "extinct", "diverged", "diverged"])
STALLED_MESSAGE = (
    "the solver's steps have stalled. If a switch pushes the state back from both "
    "sides, as a harvest above a threshold can, replace it by a steep smooth step, "
    "such as (1 + tanh((N - threshold) / width)) / 2. If a population is all but "
    "empty, rounding may swamp its rate: use populations=False, with extinct_below. "
    "Otherwise the equations are stiff: shorten the run, remove the fastest process, "
    "or use an implicit method such as scipy.integrate.solve_ivp(method='Radau')"
)
_PREPARING, _RUNNING = "Preparing the model's equations", "Running the model"

Thresholds = Mapping[Any, float] | None
Seed = int | np.random.SeedSequence | np.random.Generator | None


def generator(seed: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"seed must be a whole number that is not negative, not {seed!r}"
        ) from None


def span(system: System, value: Any, name: str) -> float:
    """A length of time: not negative, and whole for a map."""
    length = number(value, name)
    if length < 0:
        raise ValueError(f"{name} must not be negative, but is {length:g}")
    if not isinstance(system, Flow) and not length.is_integer():
        raise ValueError(f"{name} must be a whole number for a map, not {length:g}")
    if not isinstance(system, Flow) and length > 2**53:
        raise ValueError(f"{name} of {length:g} generations is too long to count")
    return length


def only_outcome(run: Results) -> str:
    """The outcome of a single run. Only a sweep carries on past a stall."""
    if run.outcomes[0] == lanes.STALLED:
        raise RuntimeError(f"gave up at t = {run.end_times[0]:.6g}: {STALLED_MESSAGE}")
    return str(OUTCOMES[run.outcomes[0]])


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


def scaled_states(system: System) -> tuple[bool, ...]:
    """Which states have themselves as a factor of their rate, so never reach zero."""
    formulas = system._formulas
    return tuple(
        isinstance(system, Flow) and fields.per_capita(side, x) is not None
        for side, x in zip(formulas.sides, formulas.x, strict=True)
    )


def solve(
    system: System,
    starts: Array,
    duration: float,
    *,
    parameters: Array | None = None,
    times: Array | None = None,
    extinct_below: Thresholds = None,
    section: sp.Expr | None = None,
    extrema: tuple[int, int, float] | None = None,
    tangents: bool = False,
    tolerance: float = TOLERANCE,
    executor: Executor | None = None,
    seed: Seed = None,
    examined: bool = True,
    probed: bool = True,
) -> Results:
    """Run the system from each row of `starts`, with that row of `parameters`.

    `times` asks for samples, `section` for its crossings, and `extrema` for
    (MINIMA or MAXIMA, of which state, after what time). With `tangents`, a sample
    holds the log growth of each tangent vector since the previous one. A run that is
    not `examined` gives no warning or refusal, and is only for judging another. One
    that is not `probed` is spared the slower searches for harm done by rounding.
    """
    count, n = starts.shape
    if parameters is None:
        parameters = np.broadcast_to(system._values, (count, len(system.parameters)))
    if system.populations and (starts < 0).any():
        name = system._names[np.argwhere(starts < 0)[0, 1]]
        raise ValueError(f"the start of the population {name} is negative")
    floors = extinction_floors(system, extinct_below)
    scaled = scaled_states(system)
    settings: dict[str, Any] = {}
    if times is not None:
        settings["times"] = times
    formulas, is_flow = system._formulas, isinstance(system, Flow)
    if section is not None:
        settings |= {"record": lanes.CROSSINGS, "record_row": n}
    if extrema is not None:
        settings |= dict(
            zip(("record", "record_row", "record_after"), extrema, strict=True)
        )
    with progress(_RUNNING) as report:
        with progress(_PREPARING):
            if tangents:
                field = fields.tangent_field(formulas, is_flow, scaled)
            else:
                field = fields.orbit_field(formulas, is_flow, scaled, section)
            job = _job(system, field, starts, parameters, floors, duration, tolerance)
        if formulas.noisy or seed is not None:
            # One key for each run, small enough to be held exactly in a float.
            keys = generator(seed).integers(2**53, size=count)
            job.runs["parameters"] = np.column_stack([parameters, keys])
        job.shared |= settings
        job.tangents = tangents

        stillborn = _extinct_at_once(system, starts, parameters, floors)
        job.runs["starts"][stillborn] = np.nan  # ends the run in its first round
        result = distribute(job, executor, report)

    events = result.events[np.argsort(result.events[:, 0], kind="stable")]
    ends = result.ends[:, :n]
    if is_flow:
        climbs = events[:, 2] < 0
        if examined:
            diagnosis.refuse_false_recoveries(system, events[climbs], parameters)
            diagnosis.refuse_lost_causes(system, ends, parameters, duration, scaled)
        events = events[~climbs] if climbs.any() else events
    if system.populations:
        for states in (ends, events[:, 3:], *[result.samples] * (not tangents)):
            np.maximum(states, 0.0, out=states)
    result.end_times[stillborn], result.outcomes[stillborn] = 0.0, lanes.EXTINCT
    unmoved = result.end_times == 0
    ends[unmoved] = starts[unmoved]
    result = result._replace(ends=ends, events=events)
    if not (examined and count):
        return result

    if (diverged := result.outcomes == lanes.DIVERGED).any():
        diagnosis.refuse_uncovered_cases(system, ends[diverged], parameters[diverged])
    if not is_flow and len(events):
        diagnosis.warn_of_false_extinctions(system, events, ends, parameters)
    if not probed:
        return result
    samples = result.samples[0, :0] if tangents else result.samples[0]
    warn_of_rough_rates(system, starts, samples, ends, parameters, duration, scaled)
    if not (is_flow or formulas.noisy):
        follow = partial(solve, system, extinct_below=extinct_below, examined=False)
        warn_of_lost_recoveries(system, starts, samples, result, parameters, follow)
    return result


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
    extra = np.append(np.eye(len(field.slopes) // n, n), np.zeros(len(field.levels)))
    runs = {"starts": np.hstack([starts, np.broadcast_to(extra, (count, extra.size))])}
    runs["parameters"] = parameters
    runs["sizes"] = runs["reaches"] = np.empty((count, 0))
    if is_flow or field.slopes:
        found = yardsticks(system, field, starts, parameters, duration)
        runs["sizes"], runs["reaches"] = found
    # What stays above zero gets a purely relative error. Other rows may pass zero.
    scaled = np.array(field.scaled)
    absolute = np.where(scaled | system.populations | (floors > 0), 0.0, 1e-4)
    absolute = np.append(absolute, np.ones(extra.size))
    absolute[n + len(field.slopes) : len(absolute) - len(field.switches)] = 1e-4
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
    }
    code = write(field, is_flow and not system.populations)
    return Job(is_flow, code, runs, shared, len(field.shifts))


def yardsticks(
    system: System, field: fields.Field, starts: Array, values: Array, duration: float
) -> tuple[Array, Array]:
    """Each row's typical size, and a smaller one if this run starts far below it."""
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
    return np.hstack([typical, rest]), np.hstack([reached, rest])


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
