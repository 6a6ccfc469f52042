"""The jumps and corners in a flow's equations.

Each becomes a `Switch`, and the equations are rewritten in terms of its mode. While
the modes are held still the equations are smooth, so a step is accurate. The kernel
finds where in the step a switch's level leaves its band, goes there, and lets the
modes change.
"""

from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import combinations

import numpy as np
import sympy as sp

from .._systems.formulas import Formulas
from .._systems.table import LookUp, staircase
from .pulses import distances

QUOTIENTS = {
    sp.tan: lambda u: sp.sin(u) / sp.cos(u),
    sp.cot: lambda u: sp.cos(u) / sp.sin(u),
    sp.sec: lambda u: 1 / sp.cos(u),
    sp.csc: lambda u: 1 / sp.sin(u),
}


@dataclass(frozen=True)
class Switch:
    """`mode` keeps the value `rule` for as long as `level` is within `band`."""

    mode: sp.Symbol
    level: sp.Expr  # it may use the modes of earlier switches
    rule: sp.Expr
    band: tuple[sp.Expr, ...]  # its lower end, and its upper


@lru_cache(maxsize=256)
def hold(
    formulas: Formulas, expressions: tuple[sp.Expr, ...], *varied: sp.Symbol
) -> tuple[tuple[sp.Expr, ...], tuple[Switch, ...]]:
    """The expressions in terms of modes, and their switches, innermost first.

    Parameters that are `varied` count as states.
    """
    holder = _Holder({*formulas.x, *varied})
    return tuple(map(holder.held, expressions)), tuple(holder.switches.values())


class _Holder:
    def __init__(self, states: set[sp.Symbol]) -> None:
        self.states = states
        self.switches: dict[tuple[sp.Expr, sp.Expr], Switch] = {}

    def held(self, e: sp.Basic) -> sp.Basic:
        if not e.args or not e.free_symbols & self.states:
            return e
        args = [self.held(argument) for argument in e.args]
        inner, moving = args[0], sp.Tuple(*args).free_symbols & self.states
        if not moving:  # it changes only when a mode does
            return e.func(*args)
        if isinstance(e, sp.Rel):
            return e.func(self.sign(inner - args[1]), 0)
        if isinstance(e, sp.sign | sp.Heaviside):
            return e.func(self.sign(inner), *args[1:])
        if isinstance(e, sp.Abs):
            return self.sign(inner) * inner
        if isinstance(e, sp.Max | sp.Min):
            way = 1 if isinstance(e, sp.Max) else -1
            return reduce(
                lambda a, b: sp.Piecewise((a, way * self.sign(a - b) > 0), (b, True)),
                args,
            )
        if isinstance(e, sp.floor):
            return self.floor(inner)
        if isinstance(e, sp.ceiling):
            return -self.floor(-inner)
        if isinstance(e, LookUp) and e.curve.located:
            return e.func(inner, self.stretch(e.curve.xs, inner))
        if isinstance(e, sp.atan2):
            return self.angle(*args)
        smooth = e.func(*args)
        # A level that never switches. It grows as a logarithm of the distance to a
        # pulse, so following it keeps each step shorter than that distance.
        for distance in distances(smooth, self.states):
            self.sign(1 + sp.asinh(distance) ** 2)
        return self.arctangent(smooth)

    def angle(self, y: sp.Expr, x: sp.Expr) -> sp.Expr:
        """atan2, which jumps by a whole turn on its left. Each case is smooth there."""
        behind = sp.atan2(-y, -x)
        return sp.Piecewise(
            (sp.atan2(y, x), self.sign(x) >= 0),
            (behind - sp.pi, self.sign(y) < 0),
            (behind + sp.pi, True),
        )

    def arctangent(self, e: sp.Expr) -> sp.Expr:
        """It jumps by half a turn at a pole of its argument, as in atan(tan(t))."""
        if not isinstance(e, sp.atan | sp.acot):
            return e
        ratio = e.args[0] if isinstance(e, sp.atan) else 1 / e.args[0]
        for wave, quotient in QUOTIENTS.items():
            ratio = ratio.replace(wave, quotient)
        y, x = ratio.as_numer_denom()
        if x.is_positive or not x.free_symbols & self.states:
            return e
        return sp.Piecewise(
            (sp.atan2(y, x), self.sign(x) >= 0), (sp.atan2(-y, -x), True)
        )

    def add(self, level: sp.Expr, rule: sp.Expr, band: tuple[sp.Expr, ...]) -> sp.Expr:
        """The new switch's mode. The ends of `band` are functions of it."""
        mode = sp.Symbol(f"s{len(self.switches)}", real=True)
        switch = Switch(mode, level, rule, tuple(end(mode) for end in band))
        return self.switches.setdefault((level, rule), switch).mode

    def sign(self, level: sp.Expr) -> sp.Expr:
        if not level.free_symbols & self.states:
            return sp.sign(level)
        if level.could_extract_minus_sign():
            return -self.sign(-level)
        if self.has_close_roots(level):
            return sp.Mul(*map(self.sign_of_factor, level.args))
        band = (
            lambda mode: sp.Piecewise((-sp.oo, mode < 0), (0, True)),
            lambda mode: sp.Piecewise((sp.oo, mode > 0), (0, True)),
        )
        return self.add(level, sp.sign(level, evaluate=False), band)

    def sign_of_factor(self, factor: sp.Expr) -> sp.Expr:
        base, power = factor.as_base_exp()
        if factor.is_positive:
            return sp.S.One
        return self.sign(base) ** abs(power) if power.is_Integer else self.sign(factor)

    def has_close_roots(self, level: sp.Expr) -> bool:
        """As (t - 200)(t - 201) may. Each factor then gets a switch of its own."""
        bases = [factor.as_base_exp()[0] for factor in sp.Mul.make_args(level)]
        sums = [base.free_symbols & self.states for base in bases if base.is_Add]
        return any(one & other for one, other in combinations(sums, 2))

    def floor(self, level: sp.Expr) -> sp.Expr:
        rule = sp.floor(level, evaluate=False)
        return self.add(level, rule, (lambda mode: mode, lambda mode: mode + 1))

    def stretch(self, knots: tuple[float, ...], level: sp.Expr) -> sp.Expr:
        """A mode that counts the knots which the level has reached."""
        rule = staircase(level, knots, range(len(knots) + 1))
        edges = np.array(knots)
        if any(p.exp.is_negative and p.has(*self.states) for p in level.atoms(sp.Pow)):
            # Beyond its ends a table is flat, even where a ratio is infinite.
            size = abs(edges).max()
            level, edges = sp.atan(level / size), np.arctan(edges / size)
        steps = range(1, len(knots) + 2), (-np.inf, *edges, np.inf)
        band = (lambda k: staircase(k, *steps), lambda k: staircase(k + 1, *steps))
        return self.add(level, rule, band)
