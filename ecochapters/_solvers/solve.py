"""Running a model, and checking that the arithmetic did not decide the result."""

from typing import Any

import numpy as np

from .._checks import Array, number
from .._systems.system import Flow, System
from . import diagnosis, lanes
from .departures import warn_of_chance_departures
from .digits import warn_of_spent_digits
from .divergence import warn_of_false_divergence
from .jobs import Results
from .poles import warn_of_passed_poles
from .residues import warn_of_residues
from .roughness import warn_of_rough_rates
from .runs import Runs, scaled_states
from .ties import warn_of_misread_switches
from .underflow import warn_of_lost_recoveries

OUTCOMES = np.array(["persisted", "extinct", "diverged", "diverged"])
STALLED_MESSAGE = (
    "the solver's steps have stalled. If a switch pushes the state back from both "
    "sides, as a harvest above a threshold can, replace it by a steep smooth step, "
    "such as (1 + tanh((N - threshold) / width)) / 2. If a population is all but "
    "empty, rounding may swamp its rate: use populations=False, with extinct_below. "
    "If a divisor or the inside of a root nears zero, add a small number to it. "
    "Otherwise the equations are stiff: shorten the run, remove the fastest process, "
    "or use an implicit method such as scipy.integrate.solve_ivp(method='Radau')"
)

Seed = int | np.random.SeedSequence | np.random.Generator | None


def generator(seed: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"seed must be a whole number that is not negative, not {seed!r}"
        ) from None


def draw_keys(seed: Seed, count: int) -> Array:
    """One for each run's noise, small enough to be held exactly in a float."""
    return generator(seed).integers(2**53, size=(count, 1)).astype(float)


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


def could_go_on(flow: System, run: Results, duration: float) -> bool:
    """Whether a run failed only for what it carried: a section, or tangent vectors."""
    if run.outcomes[0] < lanes.DIVERGED or abs(run.ends).max() > 1e-10 * lanes.HUGE:
        return False
    return bool(
        plan(flow, run.ends, duration / 50).perform().outcomes[0] < lanes.DIVERGED
    )


def plan(
    system: System,
    starts: Array,
    duration: float,
    *,
    parameters: Array | None = None,
    times: Array | None = None,
    seed: Seed = None,
    **options: Any,
) -> Runs:
    """`Runs` with these `options`, and by default the system's own parameters."""
    count = len(starts)
    if parameters is None:
        parameters = system._values[None].repeat(count, axis=0)
    drawn = system._formulas.noisy or seed is not None
    keys = draw_keys(seed, count) if drawn else np.empty((count, 0))
    times = np.empty(0) if times is None else times
    return Runs(system, starts, parameters, keys, duration, times, **options)


def solve(system: System, starts: Array, duration: float, **options: Any) -> Results:
    """Plan the runs, perform them and examine the result."""
    return examined(plan(system, starts, duration, **options))


def examined(runs: Runs) -> Results:
    """The result, with a warning or a refusal if it is not to be trusted."""
    result = runs.perform()
    system, values, duration = runs.system, runs.values, runs.duration
    ends, events, scaled = result.ends, result.events, scaled_states(system)
    if not len(ends):
        return result
    if isinstance(system, Flow):
        climbs = events[:, 2] < 0
        diagnosis.refuse_false_recoveries(system, events[climbs], values)
        diagnosis.refuse_lost_causes(system, ends, values, duration, scaled)
        result = result._replace(events=events[~climbs]) if climbs.any() else result
    if (diverged := result.outcomes == lanes.DIVERGED).any():
        diagnosis.refuse_uncovered_cases(system, ends[diverged], values[diverged])
    if not isinstance(system, Flow) and len(events):
        diagnosis.warn_of_false_extinctions(system, events, ends, values)
    samples = result.samples[0, :0] if runs.tangents else result.samples[0]
    # One cause is enough to name.
    if not (
        warn_of_passed_poles(runs, result)
        or warn_of_misread_switches(runs, result)
        or warn_of_residues(runs, result)
        or warn_of_rough_rates(
            system, runs.starts, samples, ends, values, duration, scaled
        )
        or warn_of_lost_recoveries(runs, result)
        or warn_of_spent_digits(runs, result)
        or (diverged.any() and warn_of_false_divergence(runs, result))
    ):
        warn_of_chance_departures(runs, result)
    return result
