"""Where a flow's smooth terms and tables could hide a short pulse from its steps.

A step is shortened only when its samples disagree, and the tails of a narrow pulse are
too thin for that. Watching for one slows a run, so terms that cannot make one are left.
"""

import math

import numpy as np
import sympy as sp

from .._systems.table import LookUp

_STEEP = (sp.exp, sp.tanh, sp.cosh, sp.sech, sp.erf, sp.erfc)
_STEEP_POWER = 5  # a lower power of a sine is broad enough for the steps to feel
_THICK_TAILS = 2  # the steps feel 1/(h² + x²) from afar, but not a higher power
# A step's samples are at most 0.27 of it apart. So at this stride a table's argument
# moves by under a seventh of itself between them, and a bump is two gaps wide.
_STRIDE, _BROAD = 0.25, 1 / 14


def distances(e: sp.Expr, states: set[sp.Symbol]) -> list[sp.Expr]:
    """Measures of how far the state is from any pulse that the top of `e` makes."""
    if isinstance(e, sp.exp) and _degree(e.args[0], states) <= 1:
        return []  # it grows on one side, unless something divides by it
    if isinstance(e, _STEEP):
        distance = e.args[0]
    elif e.is_Pow and e.exp.has(*states):
        distance = e.exp * sp.log(e.base)
    elif e.is_Pow and not (e.exp.is_number and e.exp < _STEEP_POWER):
        distance = e.exp * (1 - e.base**2)
    elif e.is_Pow or e.is_Mul:
        powers = [f for f in sp.Mul.make_args(e) if f.is_Pow and f.has(*states)]
        divisor = sp.Mul(*(1 / f for f in powers if f.exp.is_negative and f.base.args))
        sums = [part for part in divisor.atoms(sp.Add) if part.has(*states)]
        if _degree(divisor, states) <= (_THICK_TAILS if len(sums) == 1 else 1):
            return []
        distance = sp.log(divisor**2, evaluate=False)  # the same in any units
    else:
        return []
    # The innermost are enough, and those outside them could overflow.
    inner = [f.args[0] for f in distance.atoms(*_STEEP) if f.has(*states)]
    innermost = [d for d in inner if not any(f.has(*states) for f in d.atoms(*_STEEP))]
    return sorted(innermost, key=sp.default_sort_key) or [distance]


def _degree(e: sp.Expr, states: set[sp.Symbol]) -> float:
    """As for a polynomial, but counting divisors too. A table is taken as straight."""
    if not e.has(*states):
        return 0
    if e.is_Symbol:
        return 1
    degrees = [_degree(argument, states) for argument in e.args]
    if e.is_Pow and e.exp.is_number:
        return abs(float(e.exp)) * degrees[0]
    if e.is_Add or isinstance(e, LookUp):
        return max(degrees)
    return sum(degrees) if e.is_Mul else math.inf


def stride(sides: tuple[sp.Expr, ...]) -> float:
    """The share of itself by which a state may change in one step, or 0 for any."""
    return _STRIDE if sp.Tuple(*sides).has(LookUp) else 0.0


def is_broad(call: LookUp, states: set[sp.Symbol]) -> bool:
    """Whether steps of that stride sample every bump in this table."""
    xs, argument = np.array(call.curve.xs), call.args[0]
    offset = any(part.has(*states) for part in argument.atoms(sp.Add))
    gentle = not offset and _degree(argument, states) <= 2
    return gentle and xs[0] >= 0 and np.diff(xs).min() > _BROAD * xs[-1]
