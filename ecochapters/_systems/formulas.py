"""A system's right-hand sides, free of its names and parameter values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from typing import Any

import numpy as np
import sympy as sp

from .._checks import Array
from .disguises import unmasked
from .noise import Draw, at_their_means
from .overflow import printable

_SMALLEST = sp.Float(1e-300)


@lru_cache(maxsize=256)
def standard_symbols(letter: str, count: int) -> tuple[sp.Symbol, ...]:
    return tuple(sp.Symbol(f"{letter}{i}", real=True) for i in range(count))


def renamed(expression: sp.Basic, symbols: dict[sp.Symbol, sp.Symbol]) -> sp.Basic:
    """The expression in these new symbols, and in forms that generated code can use."""
    result = unmasked(expression.xreplace(symbols))
    result = result.replace(lambda term: term.is_Mul, _with_whole_exponent)
    result = result.replace(sp.frac, lambda a: a - sp.floor(a))
    result = result.replace(
        sp.KroneckerDelta, lambda a, b, *_: sp.Piecewise((1, sp.Eq(a, b)), (0, True))
    )
    result = result.replace(sp.SingularityFunction, _switched_on)
    return result.replace(sp.Mod, lambda a, b: a - b * sp.floor(a / b))


def _switched_on(x: sp.Expr, start: sp.Expr, power: sp.Expr) -> sp.Expr:
    if power.is_negative:
        return sp.DiracDelta(x - start)  # an impulse, which the compiler refuses
    return sp.Piecewise(((x - start) ** power, x >= start), (0, True))


def _with_whole_exponent(product: sp.Expr) -> sp.Expr:
    """SymPy turns exp(1000.0 - x) into 2e434 exp(-x), and a float cannot hold that."""
    number, rest = product.as_coeff_Mul()
    powers = [factor for factor in sp.Mul.make_args(rest) if isinstance(factor, sp.exp)]
    if not (powers and number.is_Float) or 1e-100 < abs(number) < 1e100:
        return product
    shift = sp.Rational(sp.log(abs(number)))  # SymPy leaves a fraction where it is
    return sp.sign(number) * rest / powers[0] * sp.exp(powers[0].exp + shift)


def derivative(expression: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    """Differentiate, ignoring the jumps of step-like functions."""
    # Each step hides behind a constant, as SymPy fails on one step inside another.
    steps = expression.atoms(sp.floor, sp.ceiling, sp.sign)
    hidden = {step: sp.Dummy(real=True) for step in steps}
    result = _slope(expression.xreplace(hidden), symbol)
    result = result.replace(sp.DiracDelta, lambda *_: sp.S.Zero)
    result = result.xreplace({name: step for step, name in hidden.items()})
    if all(power.exp.is_Integer for power in expression.atoms(sp.Pow)):
        return result
    return result.replace(lambda term: term.is_Mul, _finite_at_zero)


def _slope(e: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    """`e.diff(symbol)`, which is slow to see that most terms of a long sum are zero."""
    if symbol not in symbols_in(e):
        return sp.S.Zero
    if e.is_Add:
        return sp.Add(*(_slope(term, symbol) for term in e.args))
    if e.is_Mul:
        terms = [
            sp.Mul(*e.args[:k], _slope(factor, symbol), *e.args[k + 1 :])
            for k, factor in enumerate(e.args)
            if symbol in symbols_in(factor)
        ]
        return sp.Add(*terms)
    return e.diff(symbol)


@lru_cache(maxsize=4096)
def symbols_in(e: sp.Expr) -> set[sp.Symbol]:
    return e.free_symbols


def _finite_at_zero(product: sp.Expr) -> sp.Expr:
    """SymPy's x**n / x and x**n log(x) are NaN at zero, where they have limits."""
    factors = list(product.args)
    for i, power in enumerate(factors):
        if not power.is_Pow or power.exp.is_Integer:
            continue
        for j, other in enumerate(factors):
            if other == sp.log(power.base):
                factors[j] = sp.log(power.base + _SMALLEST)
            elif other.is_Pow and other.exp == -1 and i != j:
                # The base may be x/K, and the divisor x.
                rest = power.base * other
                if not rest.has(other.base):
                    factors[i], factors[j] = power.base ** (power.exp - 1), rest
                    break
    return sp.Mul(*factors)


def jacobian(rows: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]) -> sp.Matrix:
    entries = [derivative(row, symbol) for row in rows for symbol in symbols]
    return sp.Matrix(len(rows), len(symbols), entries)


@dataclass(frozen=True)
class Formulas:
    """Expressions in x0, x1, … and p0, p1, …: the key to everything compiled."""

    sides: tuple[sp.Expr, ...]
    parameter_count: int

    @property
    def x(self) -> tuple[sp.Symbol, ...]:
        return standard_symbols("x", len(self.sides))

    @property
    def p(self) -> tuple[sp.Symbol, ...]:
        return standard_symbols("p", self.parameter_count)

    @cached_property
    def x_less_clocks(self) -> frozenset[sp.Symbol]:
        rows = zip(self.x, self.sides, strict=True)
        return frozenset(x for x, side in rows if not side.is_number)

    @cached_property
    def noisy(self) -> bool:
        return any(side.has(Draw) for side in self.sides)

    @cached_property
    def without_noise(self) -> "Formulas":
        return Formulas(tuple(map(at_their_means, self.sides)), self.parameter_count)

    def linearise(self, state: Array, values: Array) -> tuple[Array, Array, Array]:
        """The sides, and their derivatives by the state and by the parameters.

        Leading axes of `state` and `values` broadcast.
        """
        rows = with_slopes(self.sides, self.x + self.p)
        n, flat = len(self.sides), self.evaluate(rows, state, values)
        block = flat.reshape(*state.shape[:-1], n, flat.shape[-1] // n)
        return block[..., 0], block[..., 1 : n + 1], block[..., n + 1 :]

    @np.errstate(all="ignore")
    def evaluate(self, rows: tuple[sp.Expr, ...], state: Array, values: Array) -> Array:
        """The value of each of `rows`, along a last axis."""
        function = _function(rows, self.x + self.p)
        if not (shape := state.shape[:-1]):
            return np.array(function(*state, *values), dtype=float)
        # NumPy's `&` and `|` need conditions of one shape.
        values = np.broadcast_to(values, (*shape, self.parameter_count))
        result = np.zeros((*shape, len(rows)))
        for row, entry in zip(result.T, function(*state.T, *values.T), strict=True):
            row += entry
        return result


@lru_cache(maxsize=256)
def with_slopes(
    rows: tuple[sp.Expr, ...], symbols: tuple[sp.Symbol, ...]
) -> tuple[sp.Expr, ...]:
    """Each row, followed by its derivative by each symbol."""
    return tuple(sp.Matrix(rows).row_join(jacobian(rows, symbols)))


class _Greatest(sp.Function):
    """An older SymPy prints a `Max` that cannot compare a number with an array."""

    is_real = True
    _imp_ = staticmethod(lambda *values: reduce(np.maximum, values))


class _Smallest(sp.Function):
    is_real = True
    _imp_ = staticmethod(lambda *values: reduce(np.minimum, values))


@lru_cache(maxsize=256)
def _function(
    rows: tuple[sp.Expr, ...], symbols: tuple[sp.Symbol, ...]
) -> Callable[..., Any]:
    # NumPy would turn a Piecewise inside a condition into numbers, not truths.
    block = sp.Tuple(*rows).replace(sp.ITE, lambda c, a, b: c & a | ~c & b)
    block = block.replace(sp.Max, _Greatest).replace(sp.Min, _Smallest)
    block = block.xreplace({sp.zoo: sp.oo})  # 1 / 0, in one case of a Piecewise
    # NumPy has no functions of a whole number beyond 64 bits.
    huge = [c for c in block.atoms(sp.Integer) if abs(c) > 2**53]
    block = block.xreplace({c: sp.Float(c) for c in huge})
    # SymPy would print each float to 15 digits, two short of what it holds.
    block = block.xreplace({c: sp.Float(c, 17) for c in block.atoms(sp.Float)})
    return sp.lambdify(symbols, [*map(printable, block)], ["scipy", "numpy"], cse=True)
