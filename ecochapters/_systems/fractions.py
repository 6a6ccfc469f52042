"""The fractions that floats stand for, and quotients that are rounded only once."""

import math
from fractions import Fraction
from functools import lru_cache
from operator import truediv

import sympy as sp


class Quotient(sp.Function):
    """SymPy would write t / 49 as t times 1/49, which is just under 1 at t = 49."""

    is_real = True
    _imp_ = staticmethod(truediv)


@lru_cache(maxsize=1024)
def _meant(value: float) -> sp.Expr:
    """The simple fraction, or fraction of pi, that a float stands for, if any."""
    for unit, size, limit in ((sp.S.One, 1.0, 10**5), (sp.pi, math.pi, 10**4)):
        simple = Fraction(value / size).limit_denominator(limit)
        if abs(simple * size - value) <= 1e-15 * abs(value):
            return sp.Rational(simple) * unit
    return sp.Rational(value)


def on_its_tick(reading: float) -> Fraction:
    """The simple fraction from which a clock has drifted by rounding, if any."""
    simple = Fraction(reading).limit_denominator(4000)
    near = abs(simple - reading) <= min(1e-11 * abs(reading), 1e-8)
    return simple if near else Fraction(reading)


def as_meant(expression: sp.Basic) -> sp.Basic:
    floats = [c for c in expression.atoms(sp.Float) if math.isfinite(c)]
    return expression.xreplace({c: _meant(float(c)) for c in floats})


def with_quotients(expression: sp.Basic | float) -> sp.Basic:
    """For printing only. A `floor` or `ceiling` of a plain sum divides last."""

    def divided(step: sp.Expr) -> sp.Expr:
        above, below = sp.together(as_meant(step.args[0])).as_numer_denom()
        whole = all(abs(c) < 2**31 for c in sp.Tuple(above, below).atoms(sp.Integer))
        fixed = all(symbol.name.startswith("p") for symbol in below.free_symbols)
        terms = [term.as_coeff_Mul()[1] for term in sp.Add.make_args(above)]
        if below == 1 or not (whole and fixed and all(t.is_Atom for t in terms)):
            return step
        return step.func(Quotient(above, below), evaluate=False)

    return sp.S(expression).replace(
        lambda e: isinstance(e, sp.floor | sp.ceiling), divided
    )
