"""Starting each run of a diagram a hair away from where the last one ended.

The nudge keeps a run from balancing on a point that has turned unstable, such as zero.
It is towards the reader's start, so a frequency stays below 1 and a total stays put.
"""

from dataclasses import replace
from itertools import compress

import numpy as np
import sympy as sp

from .._checks import Array
from .._solvers import lanes
from .._solvers.progress import progress
from .._solvers.runs import Runs
from .._solvers.shapes import counters
from .._solvers.solve import Seed, draw_keys, generator
from .._solvers.ties import whole_symbols
from .._systems.fractions import on_its_tick
from .._systems.system import Flow, System
from .._warning import warn

_HAIR = 1e-6  # well above the solver's error, and too small to see


def in_sequence(runs: Runs, seed: Seed) -> Runs:
    """The runs, each starting at the last one's end if it persists from there."""
    if len(runs.starts) > 1:
        _warn_of_trends(runs.system)
    state, starts = runs.starts[0], runs.starts.copy()
    last: Array | None = None
    keys, draws = np.empty((len(starts), 1)), generator(seed)
    bare = runs.sampled(np.empty(0), runs.duration)
    with progress("Running the model") as report:
        for k in range(len(starts)):
            near = [] if last is None else [_next_start(last, state, bare.pick([k]))]
            for starts[k] in [*near, state]:
                keys[k] = draw_keys(draws, 1)
                result = replace(bare, starts=starts, keys=keys).pick([k]).perform()
                last = result.ends[0] if result.outcomes[0] == lanes.PERSISTED else None
                if last is not None:
                    break
            report((k + 1) / len(starts))
    return replace(runs, starts=starts, keys=keys)


def _next_start(last: Array, start: Array, run: Runs) -> Array:
    """Clocks and counts carry on exactly. A count that has died out begins afresh."""
    system, exact = run.system, run.system._clocks
    if not isinstance(system, Flow):
        symbols = whole_symbols(replace(run, starts=np.array([start, last])))
        whole = np.array([x in symbols for x in system._formulas.x])
        exact = exact | counters(system._formulas)
        if (whole & ~exact & (last == 0) & (start > 1)).any():
            return start
        exact |= whole
        last = np.where(exact, [float(on_its_tick(value)) for value in last], last)
    way = np.where(exact, 0.0, start - last)
    distance = (abs(way) / (np.maximum(abs(start), abs(last)) + 1e-300)).max()
    if distance < _HAIR:  # the start is itself at rest
        return np.where(exact, last, last * (1 - _HAIR))
    return np.asarray(last + way * _HAIR / distance)


def _warn_of_trends(system: System) -> None:
    """A clock that is used outside a season makes each run unlike the last."""
    periodic = sp.sin, sp.cos, sp.tan, sp.Mod, sp.frac
    rules = compress(system.equations.values(), ~system._clocks)
    used = sp.Tuple(*rules).replace(
        lambda e: isinstance(e, periodic), lambda _: sp.Dummy(real=True)
    )
    for clock, rule in compress(system.equations.items(), system._clocks):
        stands = rule == (0 if isinstance(system, Flow) else clock)
        if used.has(clock) and not (stands or rule.has(sp.Mod, sp.frac, sp.floor)):
            return warn(
                f"with follow=True, {clock} carries on from each run to the next. So a "
                "trend or a single event in time is mixed up with the parameter's "
                "effect. Use follow=False, or write a season with sin, cos or Mod"
            )
