"""Naming the cause when a run is marked diverged, though no state ran away."""

import numpy as np
import sympy as sp

from .._checks import Array
from .._systems.system import Flow, System
from .._warning import warn
from . import lanes
from .diagnosis import LOOKED_AT, TOO_SMALL, spelled
from .jobs import Results
from .runs import Runs

_VAST = 1e60  # no population is so large, or so small and still there
_STEPS = (sp.tanh, sp.atan, sp.erf, sp.erfc, sp.exp)
# Shares of each state. A flow stops short of where its equations fail.
_AHEAD = np.array([0, 1e-11, 1e-6])


def warn_of_false_divergence(runs: Runs, result: Results) -> bool:
    """Whether one of a sample of such runs got a warning."""
    failed = np.flatnonzero(result.outcomes == lanes.DIVERGED)
    failed = failed[abs(result.ends[failed]).max(axis=1) < _VAST]
    for run in failed[:: 1 + len(failed) // LOOKED_AT]:
        if cause := _cause(runs.system, result.ends[run], runs.values[run]):
            where = spelled(runs.system, result.ends[run])
            warn(f"a run is marked diverged at {where}, as {cause}", RuntimeWarning)
            return True
    return False


@np.errstate(all="ignore")
def _cause(system: System, state: Array, values: Array) -> str:
    formulas = system._formulas.without_noise
    terms = sp.Tuple(*formulas.sides).atoms(sp.Pow, sp.Function)
    way = np.sign(np.nan_to_num(formulas.evaluate(formulas.sides, state, values)))
    probes = state + np.outer(_AHEAD * isinstance(system, Flow), way * abs(state))

    def read(rows: list[sp.Expr]) -> Array:
        return formulas.evaluate((sp.S.One, *rows), probes, values)[:, 1:]

    divisors = [t.base for t in terms if t.is_Pow and t.exp.is_negative]
    if (abs(read(divisors)[0]) < 1 / _VAST).any():
        return f"the equations divide by all but zero. {TOO_SMALL}"
    if np.isnan(read([*formulas.sides])).any() and np.isinf(read([*terms])).any():
        return (
            "a term of the equations became infinite. If the states should be "
            "bounded, rewrite that term, or guard it with Piecewise"
        )
    here, beyond, _ = read([t.args[0] for t in terms if isinstance(t, _STEPS)])
    if (abs(beyond - here) > np.maximum(1, abs(here) / 100)).any():
        return "a smooth step is too steep to follow. Widen it, or use Heaviside"
    return ""
