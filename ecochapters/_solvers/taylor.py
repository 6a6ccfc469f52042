"""Taylor's series for whatever cancels as some of the states near zero.

In 1 - 1/(1 + x), rounding leaves nothing of a tiny x. We find each set of states that
could do this, and expand in the parts that vanish with them. The series is used only
where it agrees with the plain form, so a needless one costs nothing but time.
"""

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import sympy as sp

from .._systems.formulas import derivative, symbols_in
from .._systems.noise import PoissonCount
from .._systems.table import LookUp
from .functions import Bracket, Magnitude, Refined

Symbols = frozenset[sp.Symbol]
_UNREAL = sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I
_ROUNDING = 1e-15


class _Cancellation(NamedTuple):
    small: Symbols  # the states that near zero
    terms: frozenset[sp.Expr]
    left: sp.Expr  # what the terms then add up to
    certain: bool  # or else it depends on the parameters, or on a switch


def expanded(
    e: sp.Expr, states: Symbols, parameters: Symbols
) -> tuple[sp.Expr, sp.Expr] | None:
    """Some terms of `e` that can cancel, and an accurate form of their sum.

    `e` is a sum, or a call such as log(1 + x).
    """
    tried = (_cancellation(e, s, states, parameters) for s in _subsets(e, states))
    if not (found := [c for c in tried if c]):
        return None
    # Where several apply, the last wins: the fewest states, if they surely cancel.
    found.sort(key=lambda c: (c.certain, -len(c.small) * c.certain))
    found = [c for c in found if c.terms & found[-1].terms]
    terms = frozenset().union(*(c.terms for c in found))
    plain = accurate = Bracket(sp.Add(*terms))
    size = sp.Add(*map(Magnitude, terms)) if e.is_Add else _swing(e)
    forms = (
        Bracket(_series(c) + _unless_rounding(c.left, None if e.is_Add else size))
        + sp.Add(*terms - c.terms)
        for c in found
    )
    for form in dict.fromkeys(f for f in forms if not f.has(*_UNREAL)):
        gap = Magnitude(plain) + 1e10 * Magnitude(plain - Bracket(form))
        accurate = Refined(accurate, form, gap, 1e-3 * size)
    return sp.Add(*terms), accurate


@lru_cache(maxsize=8192)
def emptied(e: sp.Expr, small: Symbols) -> sp.Expr:
    """`e` with the `small` states at zero, but each switch as it stands.

    It is NaN if that is no real number.
    """
    if e in small:
        return sp.S.Zero
    if isinstance(e, Bracket | Refined):
        return emptied(e.args[0], small)
    if not symbols_in(e) & small:
        return e
    if isinstance(e, sp.Piecewise):
        return sp.Piecewise(*[(emptied(value, small), case) for value, case in e.args])
    first, *rest = (emptied(argument, small) for argument in e.args)
    if sp.nan in (first, *rest):
        return sp.nan
    if isinstance(e, LookUp) and first.is_Number:
        return e.func(first)
    if e.is_Pow and _is_zero(first) and not e.exp.is_number:
        return first
    end = e.func(first, *rest)
    return (
        sp.nan if end.has(*_UNREAL) or end.is_number and end.is_real is False else end
    )


def _is_zero(e: sp.Expr) -> bool:
    return e.is_Number and e.is_zero


def _subsets(e: sp.Expr, states: Symbols) -> Iterator[Symbols]:
    """The smallest first. Of many states, only one or nearly all."""
    inner = [f for t in sp.Add.make_args(e) for f in sp.Mul.make_args(t) if f.args]
    present = sorted(states & set().union(*map(symbols_in, inner)), key=str)
    n = len(present)
    for size in range(1, n + 1) if n <= 5 else (1, n - 1, n):
        yield from map(frozenset, combinations(present, size))


def _cancellation(
    e: sp.Expr, small: Symbols, states: Symbols, parameters: Symbols
) -> _Cancellation | None:
    ends = {term: emptied(term, small) for term in sp.Add.make_args(e)}
    if e.is_Add:
        ends = {term: end for term, end in ends.items() if not _is_zero(end)}
    elif _is_zero(emptied(e.args[0], small)):
        return None
    changing = [term for term in ends if symbols_in(term) & small]
    needed = sp.Tuple(*map(ends.get, changing))
    if not small <= set().union(*map(symbols_in, changing)):
        return None
    shared = parameters.union(*map(symbols_in, needed))
    terms = frozenset(term for term in ends if symbols_in(ends[term]) <= shared)
    if len(terms) <= e.is_Add or needed.has(*_UNREAL, PoissonCount):
        return None
    left = _without_residues([ends[term] for term in terms])
    kinds, kinds_left = (x.as_coefficients_dict() for x in (sp.Add(*needed), left))
    certain = left == 0 or not set(kinds) <= set(kinds_left)
    if certain or _may_be_zero(left, states - small):
        return _Cancellation(small, terms, left, certain)
    return None


def _may_be_zero(e: sp.Expr, states: Symbols) -> bool:
    """Whether some values of the parameters could make it zero, whatever the states."""
    shapes = Counter(
        sp.Mul(*[f for f in sp.Mul.make_args(term) if symbols_in(f) & states])
        for term in sp.Add.make_args(e)
    )
    if all(count > 1 or shape == 1 for shape, count in shapes.items()):
        return not (e.is_positive or e.is_negative)
    # Unlike terms can still cancel, as the shares of a total do.
    symbols = sorted(symbols_in(e), key=str)
    value = e.xreplace({s: sp.Float(k + 2) ** -0.3 for k, s in enumerate(symbols)})
    return bool(value.is_Number and value.is_finite and abs(value) < 10 * _ROUNDING)


def _without_residues(ends: list[sp.Expr]) -> sp.Expr:
    """Their sum, in which 0.3 - 0.1 - 0.2 is zero."""
    like: dict[sp.Expr, list[sp.Expr]] = {}
    for end in ends:
        for kind, number in end.as_coefficients_dict().items():
            like.setdefault(kind, []).append(number)
    return sp.Add(
        *[
            kind * sum(numbers)
            for kind, numbers in like.items()
            if abs(sum(numbers)) > _ROUNDING * sum(map(abs, numbers))
        ]
    )


def _unless_rounding(left: sp.Expr, size: sp.Expr | None) -> sp.Expr:
    if left == 0 or not (size or left.is_Add):
        return left
    size = size or sp.Add(*map(Magnitude, left.args))
    return Refined(left, 0, Magnitude(left), _ROUNDING * size)


def _swing(call: sp.Expr) -> sp.Expr:
    """How much the call changes, for each share by which its argument does."""
    return Magnitude(call.args[0] * call.fdiff())


def _series(c: _Cancellation) -> sp.Expr:
    """The terms less what is left of them, to the third order."""
    share, small = sp.Dummy(real=True), c.small
    parts: dict[sp.Expr, sp.Dummy] = {}

    def along(e: sp.Expr) -> sp.Expr:
        if not symbols_in(e) & small:
            return e
        if e not in c.terms and _is_zero(emptied(e, small)):
            return share * parts.setdefault(e, sp.Dummy(real=True))
        if isinstance(e, Bracket | Refined):
            return along(e.args[0])
        if isinstance(e, sp.Piecewise):
            return sp.Piecewise(*[(along(value), case) for value, case in e.args])
        return e.func(*map(along, e.args))

    slope = sp.Add(*[along(term) for term in c.terms])
    terms = []
    for order in (1, 2, 3):
        slope = derivative(slope, share) / order
        terms.append(slope.xreplace({share: sp.S.Zero}))
    return sp.Add(*terms).xreplace({name: part for part, name in parts.items()})
