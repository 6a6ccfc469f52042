"""Functions that appear only in rewritten rates, and that each printer must know."""

from typing import Any

import numpy as np
import sympy as sp


class Magnitude(sp.Function):
    """`Abs`, which SymPy would be slow to simplify."""

    _imp_ = staticmethod(np.abs)


class Least(sp.Function):
    """`Min`, likewise."""

    _imp_ = staticmethod(np.minimum)


class IfLess(sp.Function):
    """The third argument if the first is below the second, and else the fourth."""

    is_real = True

    @staticmethod
    def _imp_(a: Any, b: Any, below: Any, otherwise: Any) -> Any:
        return np.where(a < b, below, otherwise)


class Bracket(sp.Function):
    """Its argument, which SymPy may not merge into a longer sum."""

    _imp_ = staticmethod(np.positive)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.One


class Ramp(sp.Function):
    """(1 + tanh(u)) / 2, computed as 1 / (1 + exp(-2u))."""

    @staticmethod
    def _imp_(u: Any) -> Any:
        return 1 / (1 + np.exp(-2 * u))

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return 2 * self * Ramp(-self.args[0])


class Refined(sp.Function):
    """`Refined(plain, better, size)`, computed as in `machine.refined`.

    The two forms differ only by rounding, so its slope is that of `plain`.
    """

    is_real = True

    @staticmethod
    def _imp_(plain: Any, better: Any, size: Any) -> Any:
        gap = abs(plain) + 1e10 * abs(plain - better)
        return np.where(gap < 1e-3 * size, better, plain)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return self.args[0].diff(symbol)


def unless_rounding(e: sp.Expr, size: sp.Expr) -> sp.Expr:
    """`e`, or zero if it is within 1e-15 of `size`."""
    return Refined(e, 0, size / 100)
