"""Where a flow's smooth terms could hide a short pulse from its steps.

A step is shortened only when its samples disagree, and the tails of a narrow pulse are
too thin for that. Watching for one slows a run, so terms that cannot make one are left.
"""

import math

import sympy as sp

from .._systems.table import LookUp

_STEEP = (sp.exp, sp.tanh, sp.cosh, sp.sech, sp.erf, sp.erfc)
_STEEP_POWER = 5  # a lower power of a sine is broad enough for the steps to feel
_THICK_TAILS = 2  # the steps feel 1/(h² + x²) from afar, but not a higher power


def distances(e: sp.Expr, states: set[sp.Symbol]) -> list[sp.Expr]:
    """Measures of how far the state is from any pulse that the top of `e` makes."""
    own = _distance(e, states)
    found = [] if own is None else [own]
    natural = e.is_Pow and e.exp.is_Integer and e.exp > 0
    if e.is_Pow and not natural or isinstance(e, sp.Function) and not e.is_Piecewise:
        # An exponential that is bent by another function can be flat on both sides.
        inner = sp.Tuple(*e.args).atoms(sp.exp)
        found += [f.args[0] for f in inner if _degree(f.args[0], states) == 1]
    return sorted(found, key=sp.default_sort_key)


def _distance(e: sp.Expr, states: set[sp.Symbol]) -> sp.Expr | None:
    if isinstance(e, sp.exp) and _degree(e.args[0], states) <= 1:
        return None  # it grows on one side, where the steps feel it
    if isinstance(e, _STEEP):
        return e.args[0]
    if isinstance(e, sp.acot):
        return _distance(sp.atan(1 / e.args[0], evaluate=False), states)
    if isinstance(e, sp.atan) and e.args[0].is_polynomial(*states):
        # A step away from zero, as opposed to a response that saturates.
        sums = [part for part in e.args[0].atoms(sp.Add) if part.has(*states)]
        return e.args[0] if sums else None
    if e.is_Pow and e.exp.has(*states):
        return e.exp * sp.log(e.base)
    if e.is_Pow and not (e.exp.is_number and e.exp < _STEEP_POWER):
        return e.exp * (1 - e.base**2)
    # A divisor makes a pulse where it nearly vanishes, and a root makes a corner.
    powers = [f for f in sp.Mul.make_args(e) if f.is_Pow and f.exp.is_number]
    sharp = [f for f in powers if (f.exp < 0 or f.exp % 1) and f.base.args]
    small = sp.Mul(*(f.base ** max(abs(f.exp), 1) for f in sharp if f.has(*states)))
    # Steep functions are watched in their own right, so count here as states.
    named = {f: sp.Dummy() for f in small.atoms(*_STEEP) if f.has(*states)}
    plain, moving = small.xreplace(named), {*states, *named.values()}
    sums = [part for part in plain.atoms(sp.Add) if part.has(*moving)]
    if _degree(plain, moving) <= (_THICK_TAILS if len(sums) == 1 else 1):
        return None
    return sp.log(small**2, evaluate=False)  # the same in any units


def _degree(e: sp.Expr, states: set[sp.Symbol]) -> float:
    """As for a polynomial, but counting divisors too."""
    if not e.has(*states):
        return 0
    if e.is_Symbol:
        return 1
    degrees = [_degree(argument, states) for argument in e.args]
    if e.is_Pow and e.exp.is_number and not (e.exp % 1 and e.base.is_Add):
        return abs(float(e.exp)) * degrees[0]
    if isinstance(e, LookUp):
        return degrees[0] * (len(e.curve.pieces.c) - 1 if e.curve.located else 1)
    if e.is_Add:
        return max(degrees)
    return sum(degrees) if e.is_Mul else math.inf
