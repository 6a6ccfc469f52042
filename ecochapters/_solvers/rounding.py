"""Forms of a rate that stay accurate when it is tiny, and how much rounding is left."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from .._systems.formulas import Formulas
from .._systems.functions import (
    Bracket,
    Least,
    Magnitude,
    Ramp,
    Refined,
    unless_rounding,
)
from .._systems.noise import Draw
from .._systems.table import LookUp
from .cancellation import by_differences, by_series
from .differences import ROUNDING, Symbols, emptied, is_zero

_WITH_ZEROS = sp.log, sp.sin, sp.cos, sp.tan, LookUp


@lru_cache(maxsize=1024)
def without_cancellation(rate: sp.Expr, formulas: Formulas) -> sp.Expr:
    """The same rate, with sums such as 1 - exp(-x) made accurate for a tiny x."""
    states = formulas.x_less_clocks
    clocks = frozenset(formulas.x) - states

    def mended(e: sp.Expr) -> sp.Expr:
        if isinstance(e, sp.log) and _holds(e.args[0], 1):
            return log1p(e.args[0] - 1)
        if isinstance(e, _WITH_ZEROS):
            return (by_differences(e, states, clocks) or (e, e))[1]
        return _mended_sum(e, states, clocks) if e.is_Add else e

    return rate.replace(lambda e: isinstance(e, sp.Expr) and not e.is_number, mended)


def _mended_sum(rest: sp.Expr, states: Symbols, clocks: Symbols) -> sp.Expr:
    done: list[sp.Expr] = []
    while rest.is_Add:
        pairs = (pair for term in rest.args for pair in _pairs(term, rest, states))
        mend = by_series(rest, states) or next(pairs, None)
        if not (mend := mend or by_differences(rest, states, clocks)):
            break
        rest, done = rest - mend[0], [*done, mend[1]]
    # A source that stops, as 1 - 1, must not swallow the terms that remain.
    sources = sp.Add(*[t for t in sp.Add.make_args(rest) if not t.has(*states)])
    if sources.is_Add and (done or sources != rest):
        rest, done = rest - sources, [*done, Bracket(sources)]
    return sp.Add(rest, *done)


def accurately(formulas: Formulas) -> Formulas:
    sides = tuple(without_cancellation(side, formulas) for side in formulas.sides)
    return replace(formulas, sides=sides)


def with_ties_broken(rule: sp.Expr, formulas: Formulas) -> sp.Expr:
    """A switch's rule, made to see which side of 1 a level such as 1 - x is on."""
    level, states = rule.args[0], formulas.x_less_clocks
    if isinstance(rule, sp.sign):
        return sp.sign(without_cancellation(level, formulas), evaluate=False)
    for small in (states, *(frozenset([x]) for x in formulas.x if x in states)):
        edge = emptied(level, small)
        if is_zero(edge) or edge.has(sp.nan, *formulas.x):
            continue
        past, size = without_cancellation(level - edge, formulas), Magnitude(edge)
        way = sp.sign(past - unless_rounding(past, size), evaluate=False)
        return rule.func(level + ROUNDING * size * way)
    return rule


def divides_by_any(rate: sp.Expr, states: Symbols) -> bool:
    """Whether a divisor vanishes with the states, and so magnifies any rounding."""
    divisors = [power.base for power in rate.atoms(sp.Pow) if power.exp.is_negative]
    return any(is_zero(emptied(divisor, states)) for divisor in divisors)


def _holds(total: sp.Expr, term: sp.Expr) -> bool:
    return term != 0 and any(t - term in (0, 0.0) for t in sp.Add.make_args(total))


def _pairs(
    term: sp.Expr, total: sp.Expr, states: Symbols
) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """`term` with each other term that can cancel it, and a closed form for the two."""
    for factor in sp.Mul.make_args(term):
        if not isinstance(factor, sp.exp | sp.tanh):
            continue
        others, rest, u = total - term, term / factor, factor.args[0]
        if isinstance(factor, sp.exp):
            forms = [(-1, expm1(u))]
        else:
            forms = [(1, 2 * Ramp(u)), (-1, -2 * Ramp(-u))]
            for step in sorted(others.atoms(sp.tanh), key=str):
                if not sp.Tuple(u, v := step.args[0]).has(*states):  # a season
                    season = Ramp(u) * Ramp(-v) - Ramp(-u) * Ramp(v)
                    forms += [(-step, 2 * season)]
        for a, b in forms:
            if _holds(others, rest * a):
                yield term + rest * a, rest * b


@lru_cache(maxsize=4096)
def gross(e: sp.Expr, states: tuple[sp.Symbol, ...]) -> sp.Expr:
    """The size that `e` would have if nothing in it cancelled.

    Rounding blurs `e` by about 1e-16 of this, however near to zero `e` itself is.
    """
    if e.is_number:
        return abs(e)
    if e.is_Atom or not e.has(*states) or isinstance(e, sp.exp | Ramp | Draw):
        return Magnitude(e)
    if e.is_Add or e.is_Mul:
        return e.func(*[gross(part, states) for part in e.args])
    if isinstance(e, sp.Piecewise):
        return sp.Piecewise(*[(gross(value, states), case) for value, case in e.args])
    if e.is_Pow and e.exp.is_negative:
        return Magnitude(e)
    inner = gross(e.args[0], states)
    if isinstance(e, Bracket):
        return inner
    if isinstance(e, Refined):
        return Least(inner, gross(e.args[1], states) + 1e3 * Magnitude(e))
    if e.is_Pow and e.base.has(sp.Function) and e.exp not in (2, sp.S.Half):
        # A pulse such as sin(t)**20 is blurred in proportion to its base.
        return Magnitude(e) * inner / (Magnitude(e.base) + 1e-300)
    if e.is_Pow:
        return inner**e.exp + (0 if e.exp.is_positive else Magnitude(e))
    if isinstance(e, LookUp):
        xs, ys = e.curve.xs, e.curve.ys
        share = Least(inner / xs[1], 1) if xs[0] == ys[0] == 0 else 1
        return sp.Float(max(map(abs, ys))) * share
    # A large argument is most often a clock, deep inside a step or a season.
    return Magnitude(e) + Least(inner, 100)
