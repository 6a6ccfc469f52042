"""Corners and jumps that algebra hides, written so that they can be located."""

import sympy as sp

from .fractions import as_meant

_DEEP = 1e-6  # a quadratic that falls to this share of its constant has a corner


def unmasked(expression: sp.Basic) -> sp.Basic:
    result = expression.replace(_is_triangle_wave, _triangle_wave)
    return result.replace(_is_root_of_a_sum, lambda e: _with_squares(e.base) ** e.exp)


def _is_triangle_wave(e: sp.Basic) -> bool:
    return isinstance(e, sp.asin | sp.acos) and isinstance(e.args[0], sp.sin | sp.cos)


def _triangle_wave(e: sp.Expr) -> sp.Expr:
    """acos(cos(u)) is the distance from u to the nearest whole turn."""
    wave = e.args[0]
    u = wave.args[0] - (sp.pi / 2 if isinstance(wave, sp.sin) else 0)
    distance = sp.Abs(u - 2 * sp.pi * sp.floor(u / (2 * sp.pi) + sp.S.Half))
    return distance if isinstance(e, sp.acos) else sp.pi / 2 - distance


def _is_root_of_a_sum(e: sp.Basic) -> bool:
    is_root = e.is_Pow and e.exp.is_number and bool(e.exp % 1)
    return is_root and e.base.is_Add and not e.base.is_number


def _with_squares(total: sp.Expr) -> sp.Expr:
    """The sum, with any square that was multiplied out put together again."""
    for wave in sorted(total.atoms(sp.sin, sp.cos), key=str):
        other = (sp.cos if isinstance(wave, sp.sin) else sp.sin)(wave.args[0])
        if not (short := as_meant(total).xreplace({wave**2: 1 - other**2})).is_Add:
            return short
    if len(total.args) < 3 or not total.is_polynomial():
        return total
    exact = as_meant(total)
    if any(times > 1 and part.is_Add for part, times in sp.sqf_list(exact)[1]):
        return sp.sqf(exact)
    for symbol in sorted(total.free_symbols, key=str):
        if len(terms := sp.Poly(exact, symbol).all_coeffs()) == 3 and terms[1] != 0:
            a, b, c = terms
            least = sp.expand(c - b**2 / (4 * a))
            if _is_slight(least, c):
                return a * (symbol + b / (2 * a)) ** 2 + least
    return total


def _is_slight(least: sp.Expr, constant: sp.Expr) -> bool:
    """Whether the square takes up all of the constant but a small part."""
    if least.is_number and constant.is_number:
        return bool(abs(least) < _DEEP * abs(constant))
    return set(sp.Add.make_args(least)) < set(sp.Add.make_args(constant))
