"""The equations that the kernels really solve: states, tangents and sections."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp
from sympy.codegen.cfunctions import log1p

from .._systems.formulas import Formulas, jacobian, standard_symbols
from .rounding import divides_by_any, gross, with_ties_broken, without_cancellation
from .switches import Switch, hold


class UnlessRounding(sp.Function):
    """The sum of its arguments, or zero if they cancel to within rounding."""


class OrElse(sp.Function):
    """Its first argument, or its second if the first is no finite number."""


@dataclass(frozen=True)
class Field:
    """The rows that a kernel steps: the states, any vectors, then any `levels`.

    A `scaled` state has itself as a factor of its rate, so its entry in `rates` is
    per head. It is stored as m, which is x times a power of two that the kernel picks.

    The vectors are small displacements v. `slopes` is the Jacobian, column by column.
    Of each state's two `units`, the first multiplies v before the Jacobian does, and
    the second afterwards. Most often they are the state's size u, and 1 / u.

    `levels` are a section, and then the level of each of the `switches`. They are
    integrated too, which makes the steps short enough to resolve them. `shifts` says
    how much each displacement changes each level.
    """

    formulas: Formulas
    scaled: tuple[bool, ...]
    rates: tuple[sp.Expr, ...]
    levels: tuple[sp.Expr, ...] = ()
    switches: tuple[Switch, ...] = ()
    slopes: tuple[sp.Expr, ...] = ()
    units: tuple[tuple[sp.Expr, sp.Expr], ...] = ()
    shifts: tuple[sp.Expr, ...] = ()

    def _times(self, letter: str) -> list[sp.Expr]:
        states = standard_symbols(letter, len(self.scaled))
        rows = zip(states, self.rates, self.scaled, strict=True)
        return [state * rate if scaled else rate for state, rate, scaled in rows]

    def rule(self, switch: Switch) -> sp.Expr:
        """The switch's rule, as it is computed."""
        return total(with_ties_broken(switch.rule, self.formulas))

    @property
    def sides(self) -> list[sp.Expr]:
        return self._times("x")

    @property
    def level_rates(self) -> list[sp.Expr]:
        return list(jacobian(self.levels, self.formulas.x) * sp.Matrix(self.sides))

    @property
    def gross_rates(self) -> dict[int, sp.Expr]:
        """By row, for the states that are not scaled."""
        rows = [i for i, scaled in enumerate(self.scaled) if not scaled]
        return {i: gross(self.rates[i], self.formulas.x) for i in rows}

    @property
    def outputs(self) -> list[sp.Expr]:
        """The rates of the rows, but with the slopes in place of the vectors'."""
        return [*self._times("m"), *self.slopes, *self.level_rates]


def total(expression: sp.Expr, fallback: sp.Expr = sp.S.Zero) -> sp.Expr:
    """The expression, with a fallback if it holds a root, a logarithm or a quotient."""
    powers = [p.exp for p in expression.atoms(sp.Pow)]
    partial = any(not (power.is_Integer and power > 0) for power in powers)
    if partial or expression.has(sp.log, log1p, sp.asin, sp.acos, sp.acosh, sp.atanh):
        return OrElse(expression, fallback)
    return expression


def defined_everywhere(
    field: Field, outputs: list[sp.Expr]
) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """The outputs and levels, made safe where a held mode gives no number.

    A step looks a little beyond a switch, which may be guarding a square root. And a
    level may belong to a case that does not apply at present.
    """
    free: dict[sp.Symbol, sp.Expr] = {}
    for switch in field.switches:
        free[switch.mode] = switch.rule.xreplace(free)
    first = len(outputs) - len(field.switches)
    rows = [
        total(row, row.xreplace(free)) if row.has(*free) else row
        for row in outputs[:first]
    ]
    rows += [total(row) for row in outputs[first:]]
    return rows, [total(level) for level in field.levels]


@lru_cache(maxsize=1024)
def per_capita(side: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """`side / x`, if x is a factor and what is left is finite at x = 0."""

    def divided(term: sp.Expr) -> sp.Expr | None:
        base, power = term.as_base_exp()
        if term == 0 or (base == x and power.is_number and power >= 1):
            return term / x
        if term.is_Add:
            parts = [divided(part) for part in term.args]
            return None if None in parts else sp.Add(*parts)
        if isinstance(term, sp.Piecewise):
            pieces = [(divided(value), condition) for value, condition in term.args]
            return None if any(v is None for v, _ in pieces) else sp.Piecewise(*pieces)
        if term.is_Mul:
            for k, factor in enumerate(term.args):
                if (rest := divided(factor)) is not None:
                    return sp.Mul(*term.args[:k], rest, *term.args[k + 1 :])
        return None

    rate = divided(side)
    if rate is None or rate.subs(x, 0).has(sp.zoo, sp.nan, sp.oo, -sp.oo):
        return None
    return rate


@lru_cache(maxsize=1024)
def can_round_away(rate: sp.Expr, scaled: bool, formulas: Formulas) -> bool:
    """Whether rounding could swamp it. A rate per head is safe unless it is a ratio."""
    return not scaled or divides_by_any(rate, formulas.x_less_clocks)


@lru_cache(maxsize=256)
def orbit_field(
    formulas: Formulas,
    is_flow: bool,
    scaled: tuple[bool, ...],
    section: sp.Expr | None = None,
) -> Field:
    """The states, and after them the expression `section`, if one is given."""
    rates = [
        per_capita(side, x) if logarithmic else side
        for side, x, logarithmic in zip(formulas.sides, formulas.x, scaled, strict=True)
    ]
    given = (*rates, *[section] * (section is not None))
    (held, switches), n = hold(formulas, given) if is_flow else (given, ()), len(scaled)
    levels = tuple(without_cancellation(level, formulas) for level in held[n:])
    levels += tuple(switch.level for switch in switches)
    accurate = tuple(
        without_cancellation(rate, formulas)
        if can_round_away(rate, per_head, formulas)
        else rate
        for rate, per_head in zip(held[:n], scaled, strict=True)
    )
    return Field(formulas, scaled, accurate, levels, switches)


@lru_cache(maxsize=256)
def tangent_field(formulas: Formulas, is_flow: bool, scaled: tuple[bool, ...]) -> Field:
    """The states, and n small displacements carried along by the Jacobian."""
    field, n = orbit_field(formulas, is_flow, scaled), len(scaled)
    slopes = jacobian(field.sides, formulas.x)
    if is_flow:
        # A clock's column may be infinite. As nothing acts on it, no exponent needs it.
        for k, x in enumerate(formulas.x):
            if x not in formulas.x_less_clocks:
                slopes[:, k] = sp.zeros(n, 1)
    else:  # a superstable orbit can only be hit to within rounding
        slopes = slopes.applyfunc(lambda e: sp.Mul(*map(_guard, sp.Mul.make_args(e))))
    units = [(u, 1 / u) for u in standard_symbols("u", n)]
    return _with_vectors(field, slopes, formulas.x, units)


def _with_vectors(
    field: Field,
    slopes: sp.Matrix,
    varied: Sequence[sp.Symbol],
    units: list[tuple[sp.Expr, sp.Expr]],
) -> Field:
    """The field, with a vector for each of `varied`: the states, and any parameter."""
    n, count = slopes.shape
    shifts: tuple[sp.Expr, ...] = ()
    if field.levels:
        moves = sp.Matrix(count, n, standard_symbols("v", n * count)).T
        moves = sp.diag(*[unit for unit, _ in units]) * moves
        moves = moves.col_join(sp.eye(count)[n:, :])
        shifts = tuple(jacobian(field.levels, varied) * moves)
    return replace(field, slopes=tuple(slopes.T), units=tuple(units), shifts=shifts)


def _guard(factor: sp.Expr) -> sp.Expr:
    return UnlessRounding(*factor.args) if factor.is_Add else factor


@lru_cache(maxsize=256)
def sensitivity_field(
    formulas: Formulas, scaled: tuple[bool, ...], parameter: int | None
) -> Field:
    """The states, and their derivatives by the start and by one parameter.

    For a scaled state they are derivatives of its logarithm, which stay accurate
    through a deep trough.
    """
    field, n = orbit_field(formulas, True, scaled), len(scaled)
    x, u = formulas.x, standard_symbols("u", n)
    varied = [*x] if parameter is None else [*x, formulas.p[parameter]]
    units = [(x[i], sp.S.One) if scaled[i] else (u[i], 1 / u[i]) for i in range(n)]
    return _with_vectors(field, jacobian(field.rates, varied), varied, units)
