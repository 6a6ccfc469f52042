"""A flow's run that steps over a place where its equations divide by zero.

A weak pole is felt only from close by, so a step can straddle it and seem sound. The
divisor has then changed its sign. So has that of sin(x)/x, which does no harm.
"""

from collections.abc import Iterable
from functools import lru_cache
from itertools import compress

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from .._checks import Array
from .._systems.formulas import Formulas
from .._systems.fractions import as_meant
from .._systems.system import Flow, System
from .._warning import warn
from . import lanes
from .diagnosis import LOOKED_AT, spelled
from .jobs import Results
from .runs import Runs, extinction_floors
from .switches import QUOTIENTS

LAST_STEP = 1e-8  # of the time so far: a run that meets a pole ends nearer than this
_HYPERBOLIC = {sp.coth: lambda u: 1 / sp.tanh(u), sp.csch: lambda u: 1 / sp.sinh(u)}
_SAMPLES = 1000
_DIGITS = 60
_NEARING = np.array([1e-3, 1e-5, 1e-7])  # shares of the gap between two samples
_SWELLING = 70  # between those: 100 beside 1/x, but 10 beside the harmless 1/sqrt(x)


@lru_cache(maxsize=256)
def quotients(formulas: Formulas) -> tuple[sp.Pow, ...]:
    """The powers in the equations whose exponents are negative, or may be."""
    powers = _with_quotients(formulas).atoms(sp.Pow)
    found = (power for power in powers if not power.exp.is_nonnegative)
    return tuple(sorted(found, key=sp.default_sort_key))


def _with_quotients(formulas: Formulas) -> sp.Tuple:
    sides = sp.Tuple(*formulas.without_noise.sides)
    for function, quotient in (QUOTIENTS | _HYPERBOLIC).items():
        sides = sides.replace(function, quotient)
    return sides


def factors(products: Iterable[sp.Expr]) -> tuple[sp.Expr, ...]:
    """The parts that could make one of these zero, free of powers and of `Abs`."""
    found: set[sp.Expr] = set()
    for e in products:
        if e.is_Mul or e.is_Pow or isinstance(e, sp.Abs):
            found.update(factors(e.args[:1] if e.is_Pow else e.args))
        elif e.free_symbols:
            found.add(e)
    return tuple(sorted(found, key=sp.default_sort_key))


def as_written(system: System, divisor: sp.Expr) -> sp.Expr:
    symbols, formulas = [*system.equations, *system.parameters], system._formulas
    return divisor.xreplace(dict(zip(formulas.x + formulas.p, symbols, strict=True)))


@np.errstate(all="ignore")
def warn_of_passed_poles(runs: Runs, result: Results) -> bool:
    """Whether one of a sample of the runs got a warning."""
    system, formulas = runs.system, runs.system._formulas
    if not isinstance(system, Flow) or not quotients(formulas):
        return False
    signed = min(runs.starts.min(), result.ends.min(), runs.values.min(initial=0)) < 0
    if not (watched := _able_to_turn(formulas, bool(signed))):
        return False
    result = result._replace(ends=_furthest(runs, result))
    first, last = (
        np.sign(formulas.evaluate(watched, states, runs.values))
        for states in (runs.starts, result.ends)
    )
    turned = np.flatnonzero((first != last).any(axis=1))
    rows = turned[:: 1 + len(turned) // LOOKED_AT]
    for row in rows if len(rows) else [int(result.end_times.argmax())]:
        path, values = _path(runs, result, row), runs.values[row]
        for divisor in watched:
            if (pole := _pole(system, divisor, path, values)) is not None:
                warn(
                    f"a run went on past {spelled(system, pole)}, where the equations "
                    f"divide by {as_written(system, divisor)}, which is zero. Nothing "
                    "from there on can be trusted, not even the outcome. End the run "
                    "sooner, or keep the divisor from zero",
                    RuntimeWarning,
                )
                return True
    return False


@lru_cache(maxsize=256)
def _able_to_turn(formulas: Formulas, signed: bool) -> tuple[sp.Expr, ...]:
    """Unless a state or a parameter is `signed`, a divisor such as h + x cannot."""
    kind = {"real": True} if signed else {"positive": True}
    known = {symbol: sp.Dummy(**kind) for symbol in formulas.x + formulas.p}
    powers = [p for p in quotients(formulas) if not p.exp.xreplace(known).is_positive]
    moving = [d for d in factors(p.base for p in powers) if d.has(*formulas.x)]
    return tuple(d for d in moving if not d.xreplace(known).is_nonnegative)


def _furthest(runs: Runs, result: Results) -> Array:
    """A step across a pole can fake an extinction of a rising state, just before it."""
    formulas, ends = runs.system._formulas, result.ends
    if not (extinct := result.outcomes == lanes.EXTINCT).any():
        return ends
    rates = formulas.evaluate(formulas.sides, ends, runs.values)
    fallen = ends <= extinction_floors(runs.system, runs.extinct_below)
    faked = extinct & (fallen & (rates > 0)).any(axis=1)
    ahead = ends + LAST_STEP * result.end_times[:, None] * rates
    return np.where(faked[:, None], ahead, ends)


def _path(runs: Runs, result: Results, row: int) -> Array:
    """A run's states, in order. One that diverged may have ended just past its pole."""
    end, ended = result.end_times[row], result.outcomes[row] < lanes.DIVERGED
    times = np.linspace(0, end, _SAMPLES, endpoint=False)
    states = runs.pick([row]).sampled(times, end).perform().samples[0]
    return np.vstack([states, result.ends[row]]) if ended else states


def _pole(system: System, divisor: sp.Expr, path: Array, values: Array) -> Array | None:
    """The first state on the path at which the divisor makes a rate infinite."""
    formulas = system._formulas

    def sign(states: Array) -> Array:
        return np.sign(formulas.evaluate((divisor,), states, values)[:, 0])

    signs = sign(path)
    path, signs = path[abs(signs) == 1], signs[abs(signs) == 1]
    turns = np.flatnonzero(signs[1:] != signs[:-1])[:LOOKED_AT]
    if not len(turns):
        return None
    zeros, gaps = path[turns], path[turns + 1] - path[turns]
    for halvings in range(1, 45):
        ahead = zeros + gaps / 2**halvings
        zeros = np.where((sign(ahead) == signs[turns])[:, None], ahead, zeros)
    # As if from far nearer, where a bounded term such as atan(1/x) has stopped growing.
    nearer = tuple(_with_quotients(formulas).xreplace({divisor: 1e-30 * divisor}))
    for zero, gap in zip(zeros, gaps, strict=True):
        for probes in (zero + np.outer(way * _NEARING, gap) for way in (-1, 1)):
            swelling = _swells(formulas.evaluate(formulas.sides, probes, values))
            swelling &= _swells(formulas.evaluate(nearer, probes, values))
            # Rounding alone can make (1 - cos(x))/x**2 swell.
            for side in compress(formulas.sides, swelling):
                if _swells(_precisely(formulas, side, probes, values)):
                    return np.asarray(zero)
    return None


def _swells(rates: Array) -> NDArray[np.bool_]:
    far, near = abs(np.diff(rates, axis=0))
    grows = near > _SWELLING * far + 1e-13 * abs(rates[0])
    return np.asarray(grows | np.isinf(rates[-1]))


def _precisely(
    formulas: Formulas, side: sp.Expr, states: Array, values: Array
) -> Array:
    meant = [as_meant(sp.Float(value)).evalf(_DIGITS) for value in values]
    rows = [[sp.Float(x, _DIGITS) for x in state] + meant for state in states]
    points = [dict(zip(formulas.x + formulas.p, row, strict=True)) for row in rows]
    try:
        return np.array([complex(as_meant(side).xreplace(point)) for point in points])
    except TypeError:  # a condition has no value there
        return formulas.evaluate((side,), states, values)[:, 0]
