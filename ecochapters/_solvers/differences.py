"""An expression as its value with some states at zero, plus how far it is from that.

The second part is written so that nothing in it cancels, however tiny those states are.
"""

from functools import lru_cache

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from .._systems.formulas import derivative, symbols_in
from .._systems.functions import Bracket, Magnitude, Refined
from .._systems.table import LookUp, staircase

Symbols = frozenset[sp.Symbol]
ROUNDING = 1e-15
UNUSABLE = sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I
STEPS = sp.sign, sp.Heaviside, sp.floor, sp.ceiling
_NO_SLOPE = sp.gamma, sp.loggamma, sp.factorial  # none that can be compiled


def is_zero(e: sp.Expr) -> bool:
    """SymPy's own test is slow on a long sum."""
    return e.is_Number and e.is_zero


@lru_cache(maxsize=8192)
def emptied(e: sp.Expr, small: Symbols) -> sp.Expr:
    """`e` with the `small` states at zero, but each switch as it stands.

    It is NaN if that is no real number, or if `change` could not go on from it.
    """
    if e in small:
        return sp.S.Zero
    if isinstance(e, Bracket | Refined):
        return emptied(e.args[0], small)
    if not symbols_in(e) & small or isinstance(e, STEPS):
        return e
    if isinstance(e, sp.Piecewise):
        return sp.Piecewise(*[(emptied(value, small), case) for value, case in e.args])
    first, *rest = (emptied(argument, small) for argument in e.args)
    if sp.nan in (first, *rest) or isinstance(e, _NO_SLOPE):
        return sp.nan
    if isinstance(e, LookUp) and first.is_Number:
        return e.func(first)
    if e.is_Pow and is_zero(first) and not e.exp.is_number:
        return first
    end = e.func(first, *rest)
    unreal = end.has(*UNUSABLE) or end.is_number and end.is_real is False
    return sp.nan if unreal else end


@lru_cache(maxsize=8192)
def change(e: sp.Expr, small: Symbols) -> sp.Expr:
    """`e` less its emptied form. Any part that vanishes is taken to be accurate."""

    def of(part: sp.Expr) -> sp.Expr:
        return part if is_zero(emptied(part, small)) else change(part, small)

    if not symbols_in(e) & small or isinstance(e, STEPS):
        return sp.S.Zero
    if isinstance(e, Bracket | Refined):
        return of(e.args[0])
    if isinstance(e, sp.Piecewise):
        return sp.Piecewise(*[(of(value), case) for value, case in e.args])
    end, *ends = (emptied(part, small) for part in (e, *e.args))
    if sp.nan in ends or sp.Tuple(*(steps := [*map(of, e.args)])).has(*UNUSABLE):
        return sp.nan
    if e.is_Add:
        return sp.Add(*steps)
    if e.is_Mul:
        return sp.Add(
            *(sp.Mul(*ends[:k], d, *e.args[k + 1 :]) for k, d in enumerate(steps))
        )
    if isinstance(e, sp.Max | sp.Min):
        cases = (Bracket(a - end) + d for a, d in zip(ends, steps, strict=True))
        return e.func(*cases, evaluate=False)
    u, du = ends[0], steps[0]
    if e.is_Pow and e.exp == -1:
        return -du * end * e
    if e.is_Pow:
        by_exponent = 0 if is_zero(steps[1]) else steps[1] * sp.log(u)
        return end * expm1(e.exp * log1p(du / u) + by_exponent)
    return sp.nan if any(d != 0 for d in steps[1:]) else _of_call(e, u, du)


def _of_call(f: sp.Expr, u: sp.Expr, du: sp.Expr) -> sp.Expr:
    """f(u + du) - f(u). Some forms hold only for a small du."""
    if isinstance(f, sp.exp | expm1):
        return sp.exp(u) * expm1(du)
    if isinstance(f, sp.log | log1p):
        return log1p(du / (u + int(isinstance(f, log1p))))
    if isinstance(f, sp.Abs):
        return sp.sign(u + du) * du
    v, rest = sp.Dummy(real=True), f.args[1:]
    if isinstance(f, LookUp) and not rest:  # u may be on a knot
        knots, nudged = f.curve.xs, u + du + ROUNDING * Magnitude(u) * sp.sign(du)
        rest = (staircase(nudged, knots, range(len(knots) + 1)),)
    slope, terms = f.func(v, *rest), []
    for order in (1, 2, 3):
        slope = derivative(slope, v) / order
        terms.append(slope.xreplace({v: u}) * du**order)
    return sp.Add(*terms)
