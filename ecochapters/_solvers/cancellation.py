"""Finding what cancels as some of the states near zero, and giving it a better form.

In 1 - 1/(1 + x), rounding leaves nothing of a tiny x. A better form is used only where
it agrees with the plain one, so a needless one costs nothing but time.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import sympy as sp

from .._systems.formulas import derivative, symbols_in
from .._systems.functions import Bracket, Magnitude, Refined, unless_rounding
from .._systems.noise import PoissonCount
from .._systems.table import LookUp
from .differences import ROUNDING, STEPS, UNUSABLE, Symbols, change, emptied, is_zero

Mend = tuple[sp.Expr, sp.Expr]  # some terms of a sum, and an accurate form of them
_CORNERS = sp.Piecewise, sp.Max, sp.Min, sp.Abs, LookUp, PoissonCount, *STEPS
_LONGEST = 60  # a longer expression is slow to differentiate many times


class _Cancellation(NamedTuple):
    small: Symbols  # the states that near zero
    terms: frozenset[sp.Expr]
    left: sp.Expr  # what the terms then add up to
    certain: bool  # or else it depends on the parameters, or on a switch


def by_differences(e: sp.Expr, states: Symbols, clocks: Symbols) -> Mend | None:
    """For the terms of a sum whose values cancel, or for a call such as log(a + x)."""
    tried = (_cancellation(e, s, states, clocks) for s in _subsets(e, states))
    if not (found := [c for c in tried if c]):
        return None
    # Where several apply, the last wins: the fewest states, if they surely cancel.
    found.sort(key=lambda c: (c.certain, -len(c.small) * c.certain))
    found = [c for c in found if c.terms & found[-1].terms]
    terms = frozenset().union(*(c.terms for c in found))
    accurate, size = Bracket(sp.Add(*terms)), _size(sp.Add(*terms))
    forms = {}
    for c in found:
        steps = [change(term, c.small) for term in c.terms]
        form = Bracket(sp.Add(*steps) + _left(c)) + sp.Add(*terms - c.terms)
        if not form.has(*UNUSABLE):
            forms[form] = steps
    for form, steps in forms.items():
        # Of several forms, each applies only where its own states are small.
        spent = 1e3 * sp.Add(*map(_plain_size, steps)) if len(forms) > 1 else 0
        accurate = Refined(accurate, form, size - spent)
    return sp.Add(*terms), accurate


def by_series(total: sp.Expr, states: Symbols) -> Mend | None:
    """For terms whose slopes cancel too, as in x - log(1 + x) and 1 - sin(x) / x."""
    present = sorted(symbols_in(total) & states, key=str)
    if len(present) > 4 or total.has(*_CORNERS) or sp.count_ops(total) > _LONGEST:
        return None
    for x in present:
        bent = [t for t in total.args if x in symbols_in(derivative(t, x))]
        shared = set().union(*map(symbols_in, bent))
        terms = [t for t in total.args if symbols_in(t) <= shared]
        if not bent or len(terms) < 2 or all(_is_flat(t, x) for t in terms):
            continue
        numerator, divisor = (plain := sp.Add(*terms)).as_numer_denom()
        if _is_flat(numerator, x) and (series := _series(numerator, x)) is not None:
            # In two parts, lest a power of x underflow before it is divided.
            return plain, Refined(plain, Bracket(x / divisor) * series, _size(plain))
    return None


def _is_flat(e: sp.Expr, x: sp.Symbol) -> bool:
    """Whether it starts from zero, with no slope."""
    parts = e, derivative(e, x)
    return all(is_zero(emptied(part, frozenset([x])).expand()) for part in parts)


def _series(flat: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """Taylor's series of `flat / x`, to the fifth power, if there is one."""
    small = frozenset([x])
    roots = [power.base for power in flat.atoms(sp.Pow) if not power.exp.is_Integer]
    if any(is_zero(emptied(root, small)) for root in roots):
        return None
    slope, series = derivative(flat, x), sp.S.Zero
    for order in range(2, 7):
        slope = derivative(slope, x) / order
        series += emptied(slope, small) * x ** (order - 1)
    return None if is_zero(series) or series.has(*UNUSABLE) else series


def _size(e: sp.Expr) -> sp.Expr:
    """What rounding is a share of: the terms of a sum, or the swing of a call."""
    parts = e.args if e.is_Add else [e.args[0] * e.fdiff()]
    return sp.Add(*map(_plain_size, parts))


def _plain_size(e: sp.Expr) -> sp.Expr:
    return abs(e) if e.is_Number else Magnitude(e.replace(Refined, lambda a, *_: a))


def _left(c: _Cancellation) -> sp.Expr:
    if c.left == 0 or len(c.terms) > 1 and not c.left.is_Add:
        return c.left
    return unless_rounding(c.left, _size(c.left if len(c.terms) > 1 else [*c.terms][0]))


def _subsets(e: sp.Expr, states: Symbols) -> Iterator[Symbols]:
    """The smallest first. Of many states, only one or nearly all."""
    inner = [f for t in sp.Add.make_args(e) for f in sp.Mul.make_args(t) if f.args]
    present = sorted(states & set().union(*map(symbols_in, inner)), key=str)
    n = len(present)
    for size in range(1, n + 1) if n <= 5 else (1, n - 1, n):
        yield from map(frozenset, combinations(present, size))


def _cancellation(
    e: sp.Expr, small: Symbols, states: Symbols, clocks: Symbols
) -> _Cancellation | None:
    ends = {term: emptied(term, small) for term in sp.Add.make_args(e)}
    if e.is_Add:
        ends = {term: end for term, end in ends.items() if not is_zero(end)}
    elif is_zero(emptied(e.args[0], small)):
        return None
    changing = [term for term in ends if symbols_in(term) & small]
    needed = sp.Tuple(*map(ends.get, changing))
    if not small <= set().union(*map(symbols_in, changing)):
        return None
    foreign = (states | clocks).difference(*map(symbols_in, needed))
    terms = frozenset(term for term in ends if not symbols_in(ends[term]) & foreign)
    if len(terms) <= e.is_Add or needed.has(*UNUSABLE, PoissonCount):
        return None
    left = _without_residues([ends[term] for term in terms])
    kinds, kinds_left = (x.as_coefficients_dict() for x in (sp.Add(*needed), left))
    certain = left == 0 or not set(kinds) <= set(kinds_left)
    # Rewriting a polynomial on the off chance would move the last bits of chaotic maps
    # such as Ritchie's, on which the notebooks of the first release depend. Where one
    # does cancel, `roughness.py` notices.
    simple = symbols_in(left) & states and all(t.is_polynomial(*states) for t in terms)
    if certain or not simple and _may_be_zero(left, states - small):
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
    if e.has(LookUp):  # whose stretch cannot be given a value at random
        return False
    # Unlike terms can still cancel, as the shares of a total do.
    symbols = sorted(symbols_in(e), key=str)
    try:
        value = e.xreplace({s: sp.Float(k + 2) ** -0.3 for k, s in enumerate(symbols)})
    except (TypeError, ValueError):  # it compares what is no real number at this point
        return False
    return bool(value.is_Number and value.is_finite and abs(value) < 10 * ROUNDING)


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
            if abs(sum(numbers)) > ROUNDING * sum(map(abs, numbers))
        ]
    )
