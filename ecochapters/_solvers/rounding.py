"""How much of a small rate is rounding, and forms of a rate that have less of it."""

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from .._systems.table import LookUp


class Magnitude(sp.Function):
    """`Abs`, which SymPy would be slow to simplify."""


class Least(sp.Function):
    """`Min`, likewise."""


def without_cancellation(rate: sp.Expr) -> sp.Expr:
    """The same rate, with 1 - exp(-x) and log(1 + x) made accurate for a tiny x."""

    def holds(total: sp.Expr, term: sp.Expr) -> bool:
        return any(part - term in (0, 0.0) for part in sp.Add.make_args(total))

    def mended(e: sp.Expr) -> sp.Expr:
        for term in sp.Add.make_args(e):
            for factor in sp.Mul.make_args(term):
                if isinstance(factor, sp.exp) and holds(e, -(rest := term / factor)):
                    return mended(e - term + rest) + rest * expm1(factor.args[0])
        return e

    rate = rate.replace(lambda e: e.is_Add, mended)
    return rate.replace(sp.log, lambda u: log1p(u - 1) if holds(u, 1) else sp.log(u))


def gross(e: sp.Expr, states: tuple[sp.Symbol, ...]) -> sp.Expr:
    """The size that `e` would have if nothing in it cancelled.

    Rounding blurs `e` by about 1e-16 of this, however near to zero `e` itself is.
    """
    if e.is_number:
        return abs(e)
    if e.is_Atom or not e.has(*states) or isinstance(e, sp.exp):
        return Magnitude(e)
    if e.is_Add or e.is_Mul:
        return e.func(*[gross(part, states) for part in e.args])
    if isinstance(e, sp.Piecewise):
        return sp.Piecewise(*[(gross(value, states), case) for value, case in e.args])
    if e.is_Pow and e.exp.is_negative:
        return Magnitude(e)
    inner = gross(e.args[0], states)
    if e.is_Pow:
        return inner**e.exp + (0 if e.exp.is_positive else Magnitude(e))
    if isinstance(e, LookUp):
        xs, ys = e.curve.xs, e.curve.ys
        share = Least(inner / xs[1], 1) if xs[0] == ys[0] == 0 else 1
        return max(map(abs, ys)) * share
    # A large argument is most often a clock, deep inside a step or a season.
    return Magnitude(e) + Least(inner, 100)
