"""A map's clocks, as the kernel counts them and as exact fractions."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from .._checks import Array
from .._systems.formulas import Formulas
from .._systems.fractions import Quotient, as_meant, meant, with_quotients
from .._systems.table import LookUp

_WRAPPED_TICKS = 4000  # these are counted one at a time
_TIES = 48  # of each switch: exact arithmetic is slow
JUMPS = (
    sp.Rel,
    sp.floor,
    sp.ceiling,
    sp.sign,
    sp.Heaviside,
    sp.KroneckerDelta,
    LookUp,
)


@dataclass(frozen=True)
class Calendar:
    """`count` ticks of the `clocks`. `given` has the start, then the parameters."""

    formulas: Formulas
    clocks: tuple[sp.Symbol, ...]
    switches: tuple[sp.Basic, ...]
    given: tuple[float, ...]
    count: int

    @cached_property
    def rules(self) -> tuple[sp.Expr, ...]:
        """The next tick. Other states are left as they are."""
        pairs = zip(self.formulas.x, self.formulas.sides, strict=True)
        return tuple(side if x in self.clocks else x for x, side in pairs)

    @cached_property
    def steps(self) -> tuple[sp.Expr, ...]:
        pairs = zip(self.formulas.x, self.rules, strict=True)
        return tuple(rule.replace(sp.floor, lambda _: 0) - x for x, rule in pairs)

    @property
    def start(self) -> Array:
        return np.array(self.given[: len(self.rules)])

    @property
    def wraps(self) -> bool:
        return any(rule.has(sp.floor) for rule in self.rules)

    def read(self, rows: Iterable[sp.Basic], states: Array) -> Array:
        numbers = (
            sp.Piecewise((1, r), (0, True)) if r.is_Relational else r for r in rows
        )
        values = np.array(self.given[len(self.rules) :])
        return self.formulas.evaluate(tuple(numbers), states, values)

    @cached_property
    def ticks(self) -> Array:
        """As the kernel computes them."""
        if not self.wraps:
            steps = np.tile(self.read(self.steps, self.start), (self.count - 1, 1))
            return np.vstack([self.start, steps]).cumsum(axis=0)
        ticks = [self.start]
        for _ in range(min(self.count, _WRAPPED_TICKS) - 1):
            ticks.append(self.read(self.rules, ticks[-1]))
        return np.array(ticks)

    @cached_property
    def known(self) -> dict[sp.Symbol, sp.Expr]:
        symbols = self.formulas.x + self.formulas.p
        return dict(zip(symbols, map(meant, self.given), strict=True))

    def exactly(self, k: int) -> dict[sp.Symbol, sp.Expr]:
        """The clocks and parameters at tick `k`, as fractions."""
        now = dict(self.known)
        for x, rule, step in zip(self.formulas.x, self.rules, self.steps, strict=True):
            if k and x in self.clocks:
                before = self.known[x] + (k - 1) * as_meant(step).xreplace(self.known)
                now[x] = as_meant(rule).xreplace(self.known | {x: before})
        return now

    def is_whole(self, switch: sp.Basic) -> bool:
        """Whether floats hold all its numbers exactly, so it cannot be misread."""
        parts = with_quotients(sp.Tuple(switch, *self.rules))
        smooth = [
            f
            for f in parts.atoms(sp.Function, sp.Pow, sp.NumberSymbol)
            if not isinstance(f, (*JUMPS, Quotient))
        ]
        used = sp.Tuple(switch, *self.steps).free_symbols
        numbers = [*parts.atoms(sp.Number), *(self.known[symbol] for symbol in used)]
        return not smooth and all((1024 * float(c)).is_integer() for c in numbers)

    def ties(self, switch: sp.Basic) -> list[int]:
        """Some of the ticks at which it, or a jump inside it, is on edge."""
        parts = [
            s.args[0] > s.args[1] if isinstance(s, sp.Rel | sp.KroneckerDelta) else s
            for s in self.switches
            if switch.has(s)
        ]
        hair = 1e-4 * self.read(self.steps, self.start)
        early, late = (self.read(parts, self.ticks + way * hair) for way in (-1, 1))
        found = np.flatnonzero((abs(early - late) > 0).any(axis=1))
        if self.wraps:  # the clock's own jump shows at the next tick
            found = np.union1d(found, found[found + 1 < len(early)] + 1)
        spread = found[:: 1 + 2 * len(found) // _TIES]
        return np.union1d(found[: _TIES // 2], spread).tolist()
