"""A model's equations as smooth pieces, for the analyses that use Newton's method.

Each switch has a mode, as in a run, and a set of modes picks out one piece. The modes
are passed as extra parameters, so a piece can be evaluated beyond its own edges.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp

from .._checks import Array
from .._solvers.pulses import distances
from .._solvers.switches import Switch, hold
from .._systems.formulas import Formulas, standard_symbols, symbols_in, with_slopes
from .._systems.table import LookUp

_WAVES = (sp.sin, sp.cos, sp.tan, sp.cot, sp.sec, sp.csc)


@lru_cache(maxsize=256)
def pieces_of(
    formulas: Formulas, parameter: int | None = None, states: bool = True
) -> Pieces:
    """The pieces that are met as this parameter moves, and the states if asked."""
    varied = () if parameter is None else (formulas.p[parameter],)
    sides, found = hold(formulas, formulas.sides, *varied)
    moving = {*formulas.x, *varied}
    # A pulse's mode is used nowhere, and its level never switches.
    used = sp.Tuple(*sides, *(switch.rule for switch in found)).free_symbols
    switches = [switch for switch in found if switch.mode in used]
    terms = {term for side in sides for term in sp.preorder_traversal(side)}
    gauges = {gauge for term in terms for gauge in _gauges(term, moving)}
    if not states:
        ignored = set(formulas.x)
        for switch in switches:
            ignored |= {switch.mode} if symbols_in(switch.level) & ignored else set()
        switches = [switch for switch in switches if switch.mode not in ignored]
        gauges = {gauge for gauge in gauges if not symbols_in(gauge) & ignored}
        sides = formulas.sides

    count = formulas.parameter_count + len(switches)
    spare = standard_symbols("p", count)[formulas.parameter_count :]
    names = dict(zip((switch.mode for switch in switches), spare, strict=True))

    def named(rows: Iterable[sp.Expr]) -> tuple[sp.Expr, ...]:
        return tuple(sp.S(row).xreplace(names) for row in rows)

    def renamed(switch: Switch) -> Switch:
        mode, level, rule = named([switch.mode, switch.level, switch.rule])
        return Switch(mode, level, rule, named(switch.band))

    return Pieces(
        Formulas(named(sides), count),
        tuple(map(renamed, switches)),
        named(sorted(gauges, key=sp.default_sort_key)),
    )


def _gauges(term: sp.Basic, moving: set[sp.Symbol]) -> list[sp.Expr]:
    """Numbers that change by about 1 wherever the top of `term` changes its shape."""
    if not isinstance(term, sp.Expr) or not symbols_in(term) & moving:
        return []
    if isinstance(term, _WAVES):
        return [term.args[0]]
    if term.is_Pow and symbols_in(term.exp) & moving or isinstance(term, sp.exp):
        base, power = term.as_base_exp()
        return [sp.asinh(power * sp.log(base), evaluate=False)]
    if term.is_Pow and term.exp.is_Integer and term.exp > 0:
        return [sp.asinh(d, evaluate=False) for d in distances(term, moving)]
    if term.is_Pow or isinstance(term, sp.log):
        # A bare power looks the same at every scale, but a sum has a scale of its own.
        inner = term.args[0]
        is_sum = any(symbols_in(part) & moving for part in inner.atoms(sp.Add))
        return [sp.log(inner**2, evaluate=False) / 2] if is_sum else []
    if isinstance(term, sp.Function) and not isinstance(term, sp.Piecewise | LookUp):
        return [sp.asinh(term.args[0], evaluate=False)]
    return []


@dataclass(frozen=True)
class Pieces:
    """`held` takes the parameters and then the modes, which `with_modes` appends."""

    held: Formulas
    switches: tuple[Switch, ...]
    gauges: tuple[sp.Expr, ...]

    def with_modes(self, states: Array, values: Array) -> Array:
        """`values`, followed by the modes that hold at each state."""
        count, rules = len(self.switches), tuple(s.rule for s in self.switches)
        full = np.zeros((*states.shape[:-1], self.held.parameter_count))
        full[..., : values.shape[-1]] = values
        for _ in range(count):  # each pass settles one more layer of nested switches
            modes = self.held.evaluate(rules, states, full)
            if np.array_equal(modes, full[..., -count:], equal_nan=True):
                break
            full[..., -count:] = modes
        return full

    def nearby(self, full: Array, random: np.random.Generator) -> Array:
        """Each row with one or two of its modes changed to a neighbouring value."""
        moved, count = full.copy(), len(self.switches)
        chosen = random.integers(count, size=(2, len(full)))
        chosen[1, ::2] = -1
        for k, switch in enumerate(self.switches):
            rows = (chosen == k).any(axis=0)
            modes = full[rows, k - count]
            if isinstance(switch.rule, sp.sign):
                modes = np.where(modes > 0, -1, 1)
            elif isinstance(switch.rule, LookUp):
                modes = random.choice(switch.rule.curve.ys, len(modes))
            else:
                modes = modes + random.choice([-2, -1, 1, 2], len(modes))
            moved[rows, k - count] = modes
        return moved

    @property
    def knots(self) -> int:
        rules = [s.rule for s in self.switches if isinstance(s.rule, LookUp)]
        return sum(len(rule.curve.xs) for rule in rules)

    def bands(self, states: Array, full: Array) -> tuple[Array, Array]:
        """The least and the greatest level at which each mode holds."""
        ends = tuple(end for switch in self.switches for end in switch.band)
        both = self.held.evaluate(ends, states, full)
        return both[..., ::2], both[..., 1::2]

    @cached_property
    def levels(self) -> tuple[sp.Expr, ...]:
        return tuple(switch.level for switch in self.switches)

    @cached_property
    def level_sizes(self) -> tuple[sp.Expr, ...]:
        """Each level's terms, added without their signs. They set its rounding."""
        return tuple(
            sp.Add(*(sp.Abs(term, evaluate=False) for term in sp.Add.make_args(level)))
            for level in self.levels
        )

    def linearise(
        self, rows: tuple[sp.Expr, ...], states: Array, full: Array
    ) -> tuple[Array, Array]:
        """The values of these rows, and their slopes by the states."""
        flat = self.held.evaluate(with_slopes(rows, self.held.x), states, full)
        block = flat.reshape(*states.shape[:-1], len(rows), states.shape[-1] + 1)
        return block[..., 0], block[..., 1:]
