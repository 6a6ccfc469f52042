"""Look-up curves that SymPy can differentiate."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from .._checks import Array, numbers


@dataclass(frozen=True)
class Curve:
    """A piecewise polynomial through points, or its `order`-th derivative.

    The kinds are those of `table`, and "steps", which keeps each y until the next x.
    A flow's steps stop at every knot, unless the curve is not `located`.
    """

    xs: tuple[float, ...]
    ys: tuple[float, ...]
    kind: str
    label: str
    order: int = 0
    located: bool = True

    @cached_property
    def pieces(self) -> Any:
        from scipy.interpolate import CubicSpline, PPoly

        if self.kind == "spline":
            whole = CubicSpline(self.xs, self.ys, bc_type="natural")
        elif self.kind == "steps":
            whole = PPoly(np.array([self.ys[:-1]]), self.xs)
        else:
            slopes = np.diff(self.ys) / np.diff(self.xs)
            whole = PPoly(np.array([slopes, self.ys[:-1]]), self.xs)
        return whole.derivative(self.order)

    @cached_property
    def stretches(self) -> Array:
        """A row for each piece and each flat end: its start, then its coefficients."""
        rows = np.pad(self.pieces.c.T, ((1, 1), (1, 0)))
        rows[:, 0] = self.xs[0], *self.xs
        if self.order == 0:
            rows[[0, -1], -1] = self.ys[0], self.ys[-1]
        return rows

    def __call__(self, x: Any, stretch: Any = None) -> Any:
        if stretch is not None:
            index = np.nan_to_num(stretch).astype(int)
            start, *coefficients = np.moveaxis(self.stretches[index], -1, 0)
            return np.polyval(coefficients, x - start)
        held = np.clip(x, self.xs[0], self.xs[-1])
        if self.order > 0:  # beyond the knots the curve is flat
            return self.pieces(held) * (held == x)
        return np.where(held == self.xs[-1], self.ys[-1], self.pieces(held))[()]


class LookUp(sp.Function):
    """Base of the SymPy functions that `table` makes, one class for each curve.

    A second argument picks one of the curve's `stretches`, to be used for any x.
    """

    curve: Curve

    @classmethod
    def eval(cls, x: sp.Expr, stretch: sp.Expr | None = None) -> sp.Expr | None:
        known = x.is_Number and stretch is None
        return sp.Float(float(cls.curve(float(x)))) if known else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return _look_up(replace(self.curve, order=self.curve.order + 1), *self.args)

    def _eval_is_real(self) -> bool:
        return True

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        name = sp.latex(sp.Symbol(self.curve.label)) + "'" * self.curve.order
        call = rf"{name}\!\left({printer._print(self.args[0])}\right)"
        return call if exp is None else f"{call}^{{{exp}}}"

    def _sympystr(self, printer: Any) -> str:
        primes = "'" * self.curve.order
        return f"{self.curve.label}{primes}({printer._print(self.args[0])})"

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return _look_up, (self.curve, *self.args)


@cache
def _function(curve: Curve) -> Any:
    # SymPy tells functions apart by class name, and lambdify calls `_imp_`.
    name = "table_" + hashlib.sha256(repr(curve).encode()).hexdigest()[:12]
    return type(name, (LookUp,), {"curve": curve, "_imp_": staticmethod(curve)})


def _look_up(curve: Curve, *arguments: sp.Expr) -> sp.Expr:
    return _function(curve)(*arguments)


def staircase(x: sp.Expr, edges: Sequence[float], heights: Sequence[float]) -> sp.Expr:
    """`heights[k]`, where k is the number of `edges` that x has reached."""
    before, after = np.nextafter([edges[0], edges[-1]], [-np.inf, np.inf])
    xs = tuple(map(float, (before, *edges, after)))
    ys = tuple(map(float, (*heights, heights[-1])))
    return _look_up(Curve(xs, ys, "steps", "S"), x)


def unlocated(call: LookUp) -> sp.Expr:
    """The same table, with knots left to the control of error. This is quicker, but
    it can step over a narrow feature, so test the model against the located form.
    """
    return _look_up(replace(call.curve, located=False), *call.args)


def table(
    x: sp.Expr, xs: ArrayLike, ys: ArrayLike, kind: str = "linear", *, name: str = "T"
) -> sp.Expr:
    """A curve through the points (`xs`, `ys`), evaluated at the expression `x`.

    `kind="linear"` joins the points with straight lines, and `kind="spline"` with
    the natural cubic spline. Both hold their end values out of range. The knots may
    be uneven. SymPy can differentiate the result, so Jacobians, exponents and
    continuation work through it. `name` is how it is typeset.

    >>> food = sp.Symbol("food")
    >>> births = eco.table(food, [0, 1, 3], [0, 2, 3])
    >>> float(births.subs(food, 2)), float(births.diff(food).subs(food, 2))
    (2.5, 0.5)
    """
    if kind not in ("linear", "spline"):
        raise ValueError(f"kind must be 'linear' or 'spline', not {kind!r}")
    knots, values = numbers(xs, "xs"), numbers(ys, "ys")
    if knots.ndim != 1 or values.ndim != 1 or knots.size < 2:
        raise ValueError("xs and ys must be flat lists of at least two numbers")
    if knots.size != values.size:
        raise ValueError(
            f"xs and ys must have the same length, not {knots.size} and {values.size}"
        )
    for before, after in zip(knots[:-1], knots[1:], strict=True):
        if after <= before:
            raise ValueError(
                f"the knots xs must increase, but {after:g} follows {before:g}"
            )
    if isinstance(x, str):
        raise TypeError(f"x must be a SymPy expression, not the string {x!r}")
    curve = Curve(tuple(knots.tolist()), tuple(values.tolist()), kind, name)
    return _look_up(curve, sp.sympify(x, strict=True))
