"""Forms of an expression whose parts stay within the range of a float.

The slope of 1 / (1 + exp(800 - x)) is all but zero at x = 0, but as SymPy writes it,
it is infinity over infinity. These forms are for printing only.
"""

from functools import lru_cache
from itertools import permutations

import sympy as sp
from sympy.codegen.cfunctions import log1p

from .fractions import Quotient, with_quotients
from .functions import IfLess, Magnitude
from .table import LookUp

_HIGH = 6  # lower powers, and their squares, stay in range in any likely units
_NEAR = 2  # an exponent drops by this much in two derivatives
_STEEP = 500  # exp of this is near the top of the range


@lru_cache(maxsize=4096)
def printable(expression: sp.Basic | float) -> sp.Basic:
    """The same value, in the form that generated code should compute."""
    result = with_quotients(expression)
    result = result.replace(lambda e: isinstance(e, sp.log | log1p), _soft_ramp)
    result = result.replace(lambda e: e.is_Mul, _gated)
    if not isinstance(result, sp.Expr):
        return result
    terms = sp.Add.make_args(result)
    forms = tuple(map(_in_range, terms))
    return result if forms == terms else sp.Add(*forms)


def _in_range(term: sp.Expr) -> sp.Expr:
    """The plain form is kept too, as the other may be 0/0 where two states are zero."""
    other = term.replace(lambda e: e.is_Mul, _balanced)
    return term if other == term else IfLess(Magnitude(other), 1e308, other, term)


def _balanced(product: sp.Expr) -> sp.Expr:
    factors = _merged(list(product.args))
    for divisor in list(factors):
        if divisor.is_Pow and divisor.exp.is_number and divisor.exp <= -1:
            factors = _divided(factors, divisor)
    return product if factors == list(product.args) else sp.Mul(*factors)


def _gated(product: sp.Expr) -> sp.Expr:
    """Zero times a term that has no value there is zero."""
    gates = [f for f in product.args if _is_gate(f)]
    if gates and any(_can_fail(f) for f in product.args if f not in gates):
        return IfLess(Magnitude(sp.Mul(*gates)), 1e-320, 0, product)
    return product


def _is_gate(factor: sp.Expr) -> bool:
    if isinstance(factor, sp.Piecewise):
        return any(value.is_zero for value, _ in factor.args)
    if isinstance(factor, LookUp):
        return factor.curve.order > 0
    return isinstance(factor, sp.Heaviside)


def _can_fail(factor: sp.Expr) -> bool:
    roots = any(not power.exp.is_Integer for power in factor.atoms(sp.Pow))
    return not factor.is_number and (roots or factor.has(sp.exp, sp.log, log1p))


def _is_wide(factor: sp.Expr) -> bool:
    """Whether it is a power that spans hundreds of decades."""
    power = factor.as_base_exp()[1]
    return not factor.is_number and (not power.is_number or abs(power) >= _HIGH)


def _is_negative(exponent: sp.Expr) -> bool:
    """As written, so -20 and 1 - n are."""
    main = exponent if exponent.is_number else exponent.as_coeff_Add()[1]
    return bool(main.could_extract_minus_sign())


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """With no float in the exponent's sum, which SymPy would take outside."""
    number, rest = exponent.as_coeff_Add()
    return base ** (sp.Rational(number) + rest)


def _merged(factors: list[sp.Expr]) -> list[sp.Expr]:
    """Join each huge power to the tiny one that offsets it, as in (N / K)**20."""
    for one, other in permutations(filter(_is_wide, factors), 2):
        (above, up), (below, down) = one.as_base_exp(), other.as_base_exp()
        spare = up + down
        if above == below == sp.E and down.has(one):  # the slope of exp(-exp(x))
            joined = [_power(sp.E, spare)]
        elif (
            above.is_number
            or below.is_number
            or not spare.is_number
            or _is_negative(up)
            or not _is_negative(down)
        ):
            continue
        elif spare >= 0:
            joined = [Quotient(above, below) ** -down, above**spare]
        else:
            joined = [Quotient(above, below) ** up, below**spare]
        return _merged([f for f in factors if f not in (one, other)] + joined)
    return factors


def _divided(factors: list[sp.Expr], divisor: sp.Expr) -> list[sp.Expr]:
    """Divide a huge factor into a sum that holds it: e / (1 + e) is 1 / (1/e + 1)."""
    total, power = divisor.as_base_exp()
    if isinstance(total, sp.cosh) and (sine := sp.sinh(total.args[0])) in factors:
        rest = [f for f in factors if f not in (sine, divisor)]
        return [*rest, sp.tanh(total.args[0]), total ** (power + 1)]
    if not total.is_Add:
        return factors
    rest, shares = [f for f in factors if f != divisor], []
    for term in total.args * int(min(-power, 4)):
        wide = filter(_is_wide, sp.Mul.make_args(term))
        if power <= -1 and (found := _taken(rest, list(wide))):
            rest, taken = found
            shares.append(1 / sp.Add(*(_over(part, taken) for part in total.args)))
            power += 1
    return [*rest, *shares, total**power] if shares else factors


def _taken(
    factors: list[sp.Expr], wanted: list[sp.Expr]
) -> tuple[list[sp.Expr], list[sp.Expr]] | None:
    """The factors, split into the rest and those that match the `wanted` powers."""
    rest, taken = list(factors), []
    for power in wanted:
        base, exponent = power.as_base_exp()
        for k, factor in enumerate(rest):
            own_base, own = factor.as_base_exp()
            if own_base != base:
                continue
            gap = own - exponent
            if gap.is_number and (base.is_number or -_NEAR <= gap <= 0):
                taken.append(rest.pop(k))
                break
            related = any((gap - times * exponent).is_number for times in range(4))
            if related and _is_negative(gap) == _is_negative(exponent):
                rest[k] = _power(base, gap)
                taken.append(power)
                break
        else:
            return None
    return (rest, taken) if taken else None


def _over(term: sp.Expr, taken: list[sp.Expr]) -> sp.Expr:
    factors = list(sp.Mul.make_args(term))
    for power in taken:
        base, exponent = power.as_base_exp()
        alike = [f for f in factors if f.as_base_exp()[0] == base]
        left = sp.Add(*(f.as_base_exp()[1] for f in alike), -exponent)
        factors = [f for f in factors if f not in alike] + [_power(base, left)]
    return sp.Mul(*_merged(factors))


def _soft_ramp(logarithm: sp.Expr) -> sp.Expr:
    """log(1 + exp(u)) is about u, long after exp(u) has overflowed."""
    total = logarithm.args[0] + (1 if isinstance(logarithm, log1p) else 0)
    powers = [
        factor
        for term in sp.Add.make_args(total)
        for factor in sp.Mul.make_args(term)
        if isinstance(factor, sp.exp) and not factor.is_number
    ]
    if len(powers) != 1 or not total.is_Add:
        return logarithm
    u, rest = powers[0].exp, sp.Add(*(_over(term, powers) for term in total.args))
    return IfLess(u, _STEEP, logarithm, u + sp.log(rest))
