"""Forms of a rate that stay accurate when it is tiny, and how much rounding is left."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p
from sympy.core.function import Application

from .._systems.formulas import Formulas
from .._systems.table import LookUp

Symbols = tuple[sp.Symbol, ...]


class Magnitude(sp.Function):
    """`Abs`, which SymPy would be slow to simplify."""


class Least(sp.Function):
    """`Min`, likewise."""


class Bracket(sp.Function):
    """Its argument, which SymPy may not merge into a longer sum."""

    _imp_ = staticmethod(np.positive)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.One


class Ramp(sp.Function):
    """(1 + tanh(u)) / 2, computed as 1 / (1 + exp(-2u))."""

    @staticmethod
    def _imp_(u: Any) -> Any:
        return 1 / (1 + np.exp(-2 * u))

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return 2 * self * Ramp(-self.args[0])


def without_cancellation(rate: sp.Expr, formulas: Formulas) -> sp.Expr:
    """The same rate, with sums such as 1 - exp(-x) made accurate for a tiny x."""
    rows = zip(formulas.x, formulas.sides, strict=True)
    states = tuple(x for x, side in rows if not side.is_number)  # less any clock

    def mended(total: sp.Expr) -> sp.Expr:
        terms = sp.Add.make_args(total)
        for term in terms:
            if pair := next(_pairs(term, total - term, states), None):
                return mended(total - term - pair[0]) + pair[1]
        # A source that stops, as 1 - 1, must not swallow the terms that remain.
        sources = sp.Add(*[term for term in terms if not term.has(*states)])
        if sources.is_Add and sources != total:
            return total - sources + Bracket(sources)
        return total

    rate = rate.replace(lambda e: e.is_Add and not e.is_number, mended)
    return rate.replace(sp.log, lambda u: log1p(u - 1) if _holds(u, 1) else sp.log(u))


def _holds(total: sp.Expr, term: sp.Expr) -> bool:
    return term != 0 and any(t - term in (0, 0.0) for t in sp.Add.make_args(total))


def _pairs(
    term: sp.Expr, others: sp.Expr, states: Symbols
) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Each of the `others` that can cancel `term`, with an accurate form of the two."""
    for factor in sp.Mul.make_args(term):
        if not isinstance(factor, sp.exp | sp.tanh):
            continue
        rest, u = term / factor, factor.args[0]
        if isinstance(factor, sp.exp):
            forms = [(-1, expm1(u))]
        else:
            forms = [(1, 2 * Ramp(u)), (-1, -2 * Ramp(-u))]
            for step in sorted(others.atoms(sp.tanh), key=str):
                if not sp.Tuple(u, v := step.args[0]).has(*states):  # a season
                    season = Ramp(u) * Ramp(-v) - Ramp(-u) * Ramp(v)
                    forms += [(-step, 2 * season)]
        yield from ((rest * a, rest * b) for a, b in forms if _holds(others, rest * a))
    present = [x for x in states if term.has(x)]
    calls = [f for f in term.atoms(Application, sp.Piecewise) if f.has(*present)]
    if all(isinstance(f, sp.exp | sp.cos | sp.cosh) for f in calls):
        for small in [present, *([x] for x in present)]:
            if small and _holds(others, -(empty := term.subs(dict.fromkeys(small, 0)))):
                yield -empty, _change(term, empty, small)


def _change(term: sp.Expr, empty: sp.Expr, small: list[sp.Symbol]) -> sp.Expr:
    """`term - empty`, by Taylor's series wherever the two agree to within rounding."""
    share = sp.Dummy(real=True)
    along = term.xreplace({x: share * x for x in small})
    slopes = [along.diff(share, k).subs(share, 0) / sp.factorial(k) for k in (1, 2, 3)]
    series, plain = sp.Add(*slopes), Bracket(term - empty)
    if series.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        return plain
    agree = Bracket((plain - series) / empty) ** 2 < 1e-26
    return sp.Piecewise((series, agree & sp.Ne(series, 0)), (plain, True))


def gross(e: sp.Expr, states: Symbols) -> sp.Expr:
    """The size that `e` would have if nothing in it cancelled.

    Rounding blurs `e` by about 1e-16 of this, however near to zero `e` itself is.
    """
    if e.is_number:
        return abs(e)
    if e.is_Atom or not e.has(*states) or isinstance(e, sp.exp | Ramp):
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
    if e.is_Pow:
        return inner**e.exp + (0 if e.exp.is_positive else Magnitude(e))
    if isinstance(e, LookUp):
        xs, ys = e.curve.xs, e.curve.ys
        share = Least(inner / xs[1], 1) if xs[0] == ys[0] == 0 else 1
        return max(map(abs, ys)) * share
    # A large argument is most often a clock, deep inside a step or a season.
    return Magnitude(e) + Least(inner, 100)
