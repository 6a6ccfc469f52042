"""Naming the cause when a run is marked diverged, though no state ran away."""

from itertools import compress

import numpy as np
import sympy as sp

from .._checks import Array
from .._systems.system import Flow
from .._warning import warn
from . import lanes
from .diagnosis import LOOKED_AT, TOO_SMALL, spelled
from .jobs import Results
from .poles import LAST_STEP, as_written, factors, quotients
from .runs import Runs

_VAST = 1e60  # no population is so large, or so small and still there
_OVERFLOWING = 1e290
_STEPS = (sp.tanh, sp.atan, sp.erf, sp.erfc, sp.exp)
# Shares of each state. A flow stops short of where its equations fail.
_AHEAD = np.array([0, 1e-11, 1e-6])


def warn_of_false_divergence(runs: Runs, result: Results) -> bool:
    """Whether one of a sample of such runs got a warning."""
    failed = np.flatnonzero(result.outcomes == lanes.DIVERGED)
    failed = failed[abs(result.ends[failed]).max(axis=1) < _VAST]
    for run in failed[:: 1 + len(failed) // LOOKED_AT]:
        one, end = runs.pick(run), result.ends[run]
        if cause := _vanished(one, end, result.end_times[run]) or _steep_term(one, end):
            where = spelled(runs.system, end)
            warn(f"a run is marked diverged at {where}, as {cause}", RuntimeWarning)
            return True
    return False


@np.errstate(all="ignore")
def _vanished(run: Runs, end: Array, time: float) -> str:
    """A divisor, or the inside of a logarithm, that has reached zero."""
    system, formulas = run.system, run.system._formulas.without_noise
    rates = formulas.evaluate(formulas.sides, end, run.values) * isinstance(
        system, Flow
    )
    ahead = end + LAST_STEP * time * np.nan_to_num(rates)
    probes = np.array([run.starts, end, ahead])

    def vanishes(e: sp.Expr) -> bool:
        first, last, beyond = formulas.evaluate((e,), probes, run.values)[:, 0]
        passes = last * beyond < 0 and abs(last) < 1e-4 * abs(first)
        touches = e.is_Add and abs(last) < 1e-9 * abs(first)
        return bool(last == 0 or passes or touches)

    sunk = (abs(end) < 1 / _VAST) & (run.starts != 0)
    powers = quotients(formulas)
    exponents = formulas.evaluate(tuple(p.exp for p in powers), end, run.values)
    for divisor in factors(p.base for p in compress(powers, exponents < 0)):
        last = formulas.evaluate((divisor,), end, run.values)[0]
        if abs(last) < 1 / _VAST and divisor.has(*compress(formulas.x, sunk)):
            return f"the equations divide by all but zero. {TOO_SMALL}"
        if vanishes(divisor):
            return (
                f"the equations divide by {as_written(system, divisor)}, which is zero "
                "there. End the run sooner, or keep the divisor from zero"
            )
    logs = sp.Tuple(*formulas.sides).atoms(sp.log)
    if found := [*filter(vanishes, factors(log.args[0] for log in logs))]:
        inside = as_written(system, found[0])
        return (
            f"the equations take the logarithm of {inside}, which is zero there. "
            "End the run sooner, or keep it from zero"
        )
    return ""


@np.errstate(all="ignore")
def _steep_term(run: Runs, end: Array) -> str:
    formulas = run.system._formulas.without_noise
    terms = sp.Tuple(*formulas.sides).atoms(sp.Pow, sp.Function)
    way = np.sign(np.nan_to_num(formulas.evaluate(formulas.sides, end, run.values)))
    probes = end + np.outer(_AHEAD * isinstance(run.system, Flow), way * abs(end))

    def read(rows: list[sp.Expr]) -> Array:
        return formulas.evaluate((sp.S.One, *rows), probes, run.values)[:, 1:]

    sizes = abs(read([*terms]))
    spoilt = np.isnan(read([*formulas.sides])).any() and np.isinf(sizes).any()
    # A switch's level is followed too, even in a term as tame as Min(1, exp(t)).
    if spoilt or (isinstance(run.system, Flow) and (sizes > _OVERFLOWING).any()):
        return (
            "a term of the equations became infinite. If the states should be "
            "bounded, rewrite that term, guard it with Piecewise, or cap its "
            "argument, as in exp(Min(x, 100))"
        )
    here, beyond, _ = read([t.args[0] for t in terms if isinstance(t, _STEPS)])
    if (abs(beyond - here) > np.maximum(1, abs(here) / 100)).any():
        return "a smooth step is too steep to follow. Widen it, or use Heaviside"
    return ""
