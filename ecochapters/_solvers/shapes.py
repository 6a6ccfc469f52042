"""What the shape of each of a map's rules says about the exact ties it can meet."""

from functools import lru_cache
from itertools import compress

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from .._systems.formulas import Formulas, symbols_in
from .._systems.table import LookUp
from .watches import STEPS

Flags = NDArray[np.bool_]  # one for each rule


@lru_cache(maxsize=256)
def can_jump(formulas: Formulas) -> bool:
    return bool(sp.Tuple(*formulas.sides).has(sp.Piecewise, *STEPS))


@lru_cache(maxsize=256)
def straight(formulas: Formulas) -> Flags:
    """A straight rule can use up a stock exactly, as a fixed quota does."""

    def is_straight(e: sp.Expr) -> bool:
        if isinstance(e, sp.Piecewise):
            return all(is_straight(value) for value, _ in e.args)
        moving = [part for part in e.args if part.has(*formulas.x)]
        adds = isinstance(e, (sp.Add, sp.Abs, sp.Min, sp.Max, *STEPS))
        linear = adds or len(moving) <= e.is_Mul
        return linear and all(map(is_straight, moving))

    return np.array([is_straight(side) for side in formulas.sides])


@lru_cache(maxsize=256)
def subtracts(formulas: Formulas) -> Flags:
    numbers = [side.atoms(sp.Number) for side in formulas.sides]
    return np.array([any(c.is_negative for c in typed) for typed in numbers])


def counters(formulas: Formulas) -> Flags:
    """States such as t: 0.5 - t, which only mark the seasons for the others."""
    rows = zip(formulas.x, formulas.sides, strict=True)
    alone = [symbols_in(side) <= {x} and len(formulas.x) > 1 for x, side in rows]
    return np.asarray(straight(formulas) & alone)


@lru_cache(maxsize=256)
def can_be_zeroed(formulas: Formulas, clocks: tuple[bool, ...]) -> Flags:
    """Curved rules that can come exactly to zero, long after the start.

    That takes a round number, from a clock, a straight rule or a cap.
    """
    plain = straight(formulas) | clocks
    givers = set(compress(formulas.x, plain))
    capped = sp.Tuple(*formulas.sides).has(sp.Min, sp.Max, sp.Piecewise, LookUp)

    def vanishes(e: sp.Expr) -> bool:
        if e.is_Atom or isinstance(e, sp.exp):
            return False
        if e.is_Mul:
            return any(map(vanishes, e.args))
        if e.is_Pow:
            return not e.exp.is_negative and vanishes(e.base)
        return bool(capped or symbols_in(e) & givers)

    return np.asarray([*map(vanishes, formulas.sides)] & ~plain)


@lru_cache(maxsize=256)
def stays_at_zero(formulas: Formulas, clocks: tuple[bool, ...]) -> Flags:
    """States with no source but themselves or the others, at one arbitrary point."""
    n = len(formulas.x)
    point = np.random.default_rng(0).uniform(0.1, 0.4, n + formulas.parameter_count)
    emptied = point[:n] * np.vstack([1 - np.eye(n), clocks])
    after = formulas.evaluate(formulas.without_noise.sides, emptied, point[n:])
    return np.asarray((after.diagonal() == 0) | (after[-1] == 0))
