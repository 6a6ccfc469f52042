"""A typical size for each state, so that no result depends on the choice of units.

Terms that are added or compared have the same units, and the argument of a function
such as exp has none. Asking each such pair to be about equal gives linear equations
for the logarithms of the sizes. Their least-squares solution changes with the units
just as the states do: for r N (1 − N/K), it makes N of size K and time of size 1/r.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from .._checks import Array
from .formulas import Formulas
from .noise import at_their_means
from .table import LookUp

_HINT = 1e-3  # the weight of a hint: enough to settle what the equations leave open
_SAME_UNITS = (sp.Add, sp.Max, sp.Min, sp.Abs, sp.Piecewise)


def typical_sizes(
    formulas: Formulas,
    is_flow: bool,
    values: Array,
    hints: Array,
    others: tuple[sp.Expr, ...] = (),
) -> Array:
    """A row of sizes for each row of `values`: the states, time, and the `others`.

    `hints` has a column for each state and for time, with zero where there is none.
    """
    known = np.hstack([values, hints])
    in_powers = _in_powers(formulas, others)
    powers = [p in in_powers for p in formulas.p]
    keys = np.where(powers + [False] * hints.shape[1], known, known != 0)
    logs = np.log(np.where(known == 0, 1, abs(known)))
    logs = np.column_stack([logs, np.ones(len(known))])
    sizes = np.empty((len(known), hints.shape[1] + len(others)))
    left = np.arange(len(known))
    while left.size:
        alike = (keys[left] == keys[left[0]]).all(axis=1)
        recipe = _recipe(formulas, is_flow, others, tuple(keys[left[0]]))
        sizes[left[alike]], left = logs[left[alike]] @ recipe, left[~alike]
    # Rounded, so that a run gets the same bits alone as in a sweep.
    return np.exp(sizes.round(4).clip(-200, 200))


@lru_cache(maxsize=256)
def _in_powers(formulas: Formulas, others: tuple[sp.Expr, ...]) -> set[sp.Symbol]:
    powers = sp.Tuple(*formulas.sides, *others).atoms(sp.Pow)
    return {symbol for power in powers for symbol in power.exp.free_symbols}


@lru_cache(maxsize=1024)
def _recipe(
    formulas: Formulas,
    is_flow: bool,
    others: tuple[sp.Expr, ...],
    key: tuple[float, ...],
) -> Array:
    """The matrix from the logs of the parameters and hints to the logs of the sizes."""
    n, m = len(formulas.sides) + 1, formulas.parameter_count
    basis = np.eye(n + len(key) + 1)
    reader = _Reader(basis[-1], dict(zip(formulas.p, key, strict=False)))
    reader.symbols |= dict(zip(formulas.x, basis, strict=False))
    reader.symbols |= {p: basis[n + j] for j, p in enumerate(formulas.p) if key[j]}
    for i, side in enumerate(formulas.sides):
        reader.alike(
            [reader.size(at_their_means(side)), basis[i] - is_flow * basis[n - 1]]
        )
    rows = reader.balances + [
        _HINT * (basis[i] - basis[n + m + i]) for i in range(n) if key[m + i]
    ]
    matrix = np.array(rows)
    solution = np.linalg.lstsq(matrix[:, :n], -matrix[:, n:], rcond=1e-9)[0]
    forms = [*basis[:n], *map(reader.size, others)]
    wanted = np.array([0 * basis[0] if form is None else form for form in forms])
    return (wanted[:, :n] @ solution + wanted[:, n:]).T


class _Reader:
    """Writes the log of an expression's size as a vector, or None if it is zero."""

    def __init__(self, constant: Array, values: dict[sp.Symbol, float]) -> None:
        self.constant, self.values = constant, values
        self.symbols: dict[sp.Symbol, Array] = {}
        self.balances: list[Array] = []  # each of these should be near zero

    def alike(self, sizes: list[Any]) -> Any:
        present = [size for size in sizes if size is not None]
        if not present:
            return None
        mean = np.mean(present, axis=0)
        self.balances += [size - mean for size in present]
        return mean

    def size(self, e: sp.Basic) -> Any:
        one = 0 * self.constant
        if e.is_Symbol:
            return self.symbols.get(e)
        if isinstance(e, sp.Number | sp.NumberSymbol):
            usable = 0 < abs(float(e)) < math.inf
            return math.log(abs(float(e))) * self.constant if usable else None
        if e.is_Mul:
            factors = [self.size(factor) for factor in e.args]
            return None if any(f is None for f in factors) else sum(factors)
        if e.is_Pow and e.exp.free_symbols <= set(self.values):
            base, power = self.size(e.base), sp.S(e.exp.xreplace(self.values))
            return None if base is None or not power.is_real else float(power) * base
        if isinstance(e, sp.Piecewise):
            for _, condition in e.args:
                for test in condition.atoms(sp.Rel):
                    self.alike([self.size(test.lhs), self.size(test.rhs)])
            return self.alike([self.size(value) for value, _ in e.args])
        if isinstance(e, _SAME_UNITS):
            return self.alike([self.size(term) for term in e.args])
        if isinstance(e, LookUp):
            across, up = (sp.Float(np.abs(v).max()) for v in (e.curve.xs, e.curve.ys))
            self.alike([self.size(e.args[0]), self.size(across)])
            return self.size(up)
        for argument in e.args:
            inside = self.size(argument)
            # A sign takes any units, and log(N) is often half of log(N) − log(K).
            free = isinstance(e, sp.log) and argument.is_Symbol
            if not (free or isinstance(e, sp.sign | sp.Heaviside)):
                self.alike([inside, one])
        return one
