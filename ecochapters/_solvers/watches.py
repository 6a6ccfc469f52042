"""A second reading of a map's rule, which tells when rounding has decided a switch.

Every term is worked out again, with a bound on its error. A switch that is within that
bound of its edge is taken to be exactly on it, as 0.7 * 90 is on 63. If the next state
then differs from the one that the map gave, the switch was misread.
"""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean

from .._systems.formulas import Formulas, standard_symbols
from .._systems.fractions import Quotient
from .._systems.functions import IfLess, Least, Magnitude
from .._systems.noise import Draw, PoissonCount
from .._systems.overflow import printable
from .._systems.table import LookUp
from .fields import OrElse
from .rounding import gross

STEPS = sp.floor, sp.ceiling, sp.sign, sp.Heaviside
_UNIT = sp.Float(2.0**-53)  # the most that one rounding costs
_MARGIN = 8  # on the bounds, which are not rigorous
_NEAR = 1e-7  # a level that was this close to its edge is creeping up on it
_MATTERS = 1e-6  # of a state
_ZERO = sp.S.Zero

Bounded = tuple[sp.Expr, sp.Expr]  # a value, and a bound on its error


@dataclass(frozen=True)
class Watch:
    """Assignments to make after each generation, which took the states x to y.

    They read the memory h. `memory` has each entry's first value and its next one.
    `verdict` is above zero if a switch was misread.
    """

    lines: tuple[tuple[sp.Symbol, sp.Expr], ...]
    memory: tuple[tuple[sp.Expr, sp.Expr], ...]
    verdict: sp.Expr


def is_whole(e: sp.Basic, whole: frozenset[sp.Symbol]) -> bool:
    """Whether it is a whole number, and so free of rounding, if `whole` are."""
    if e.is_Atom:
        return e in whole or bool(e.is_Number and float(e).is_integer())
    if isinstance(e, (*STEPS, PoissonCount)):
        return True
    if isinstance(e, sp.Piecewise):
        return all(is_whole(value, whole) for value, _ in e.args)
    keeps = isinstance(e, sp.Add | sp.Mul | sp.Abs | sp.Min | sp.Max)
    keeps |= bool(e.is_Pow and e.exp.is_positive)
    return keeps and all(is_whole(part, whole) for part in e.args)


@lru_cache(maxsize=256)
def watch_for(
    formulas: Formulas,
    whole: frozenset[sp.Symbol],
    clocks: tuple[bool, ...],
    floors: tuple[float | None, ...],
    straight: tuple[bool, ...],
) -> Watch | None:
    """None if no switch can be misread. Reaching a floor counts as a switch.

    A floor of minus infinity is for a state with none, whose zero may regrow.
    """
    reader = _Reader(formulas, whole, dict(zip(formulas.x, clocks, strict=True)))
    after = standard_symbols("y", len(clocks))
    rows = zip(formulas.x, formulas.sides, after, floors, straight, strict=True)
    wrongs = [reader.check(*row) for row in rows]
    if not reader.edges:
        return None
    verdict = reader.let(sp.Add(*reader.edges)) * reader.let(sp.Add(*wrongs))
    if reader.residues:
        verdict += reader.regrowth(after)
    return Watch(tuple(reader.lines), tuple(reader.memory.values()), verdict)


@dataclass
class _Reader:
    formulas: Formulas
    whole: frozenset[sp.Symbol]
    is_clock: dict[sp.Symbol, bool]
    lines: list[tuple[sp.Symbol, sp.Expr]] = field(default_factory=list)
    memory: dict[sp.Symbol, Bounded] = field(default_factory=dict)
    edges: list[sp.Expr] = field(default_factory=list)  # each is 1 when on edge
    residues: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)  # 1 if just left
    known: dict[sp.Basic, Bounded] = field(default_factory=dict)
    names: dict[sp.Basic, sp.Basic] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for x, side in zip(self.formulas.x, self.formulas.sides, strict=True):
            if x not in self.whole:
                # A clock that wraps round a tick late does no harm in itself. So it
                # is counted again, and judged by what it does to the other states.
                wraps = self.is_clock[x] and side.has(sp.floor)
                error = self.remember(_UNIT * Magnitude(x))
                self.known[x] = (self.remember(x) if wraps else x), error

    def let(self, value: sp.Expr) -> sp.Expr:
        if value.is_Atom:
            return value
        self.lines.append((name := sp.Symbol(f"a{len(self.lines)}", real=True), value))
        return name

    def shared(self, e: sp.Basic) -> sp.Basic:
        """`e` with a name for each part, so that a repeated one is compiled once."""
        if e.args and e not in self.names:
            short = e.func(*map(self.shared, e.args))
            self.names[e] = self.let(short) if isinstance(short, sp.Expr) else short
        return self.names.get(e, e)

    def remember(self, first: sp.Expr) -> sp.Symbol:
        name = sp.Symbol(f"h{len(self.memory)}", real=True)
        self.memory[name] = first, name
        return name

    def update(self, name: sp.Symbol, value: sp.Expr) -> None:
        self.memory[name] = self.memory[name][0], self.let(value)

    def check(
        self,
        x: sp.Symbol,
        side: sp.Expr,
        y: sp.Symbol,
        floor: float | None,
        is_straight: bool,
    ) -> sp.Expr:
        """Reads one state's rule. Gives 1 if the map's own result, `y`, is wrong."""
        (now, before), (value, error) = self.read(x), self.read(printable(side))
        if x not in self.whole:
            # An error that soars is chaos, which leaves no exact ties. Begin again.
            fresh = _UNIT * self.size(side)
            self.update(before, IfLess(error, before + 1000 * fresh, error, fresh))
        if now != x:
            self.update(now, value)
            self.edges.append(IfLess(0, Magnitude(now - x), 1, 0))
            return _ZERO
        slack = _MATTERS * (Magnitude(x) + Magnitude(OrElse(y, 0)))
        slack += _MARGIN * OrElse(error, 0)
        change = Magnitude(OrElse(value, 1e300) - OrElse(y, 1e300))
        wrong = IfLess(slack, change, 1, 0)
        if floor is None or x in self.whole:
            return self.let(wrong)
        reached = self.on_edge(value - (floor if np.isfinite(floor) else 0), error)
        if not is_straight:  # its terms may cancel only because a state is tiny
            drop = IfLess(Magnitude(y), _MATTERS * Magnitude(x), 1, 0)
            reached *= IfLess(0, Magnitude(x), drop, 1) if floor <= 0 else 1
        if np.isfinite(floor):
            return self.let(wrong + reached * IfLess(floor, y, 1, 0))
        self.residues[x] = self.let(reached * IfLess(0, Magnitude(y), 1, 0))
        return self.let(wrong)

    def regrowth(self, after: tuple[sp.Symbol, ...]) -> sp.Expr:
        """Above zero once a residue, or what it alone fed, is large enough to count."""
        rows = zip(self.formulas.x, self.formulas.sides, after, strict=True)
        moving = [row for row in rows if not self.is_clock[row[0]]]
        ghosts = {x: self.remember(_ZERO) for x, _, _ in moving}  # 1 if truly zero
        true = {x: self.let(x * (1 - ghost)) for x, ghost in ghosts.items()}
        haunted, found = self.let(sp.Add(*ghosts.values())), _ZERO
        total = sp.Add(*map(Magnitude, ghosts))
        for x, side, y in moving:
            unaided = self.shared(side.xreplace(true))
            fed = IfLess(0, Magnitude(OrElse(unaided, 1)), 0, 1)
            ghost = self.residues.get(x, _ZERO) + IfLess(0, haunted, fed, 0)
            self.update(ghosts[x], ghost := self.let(Least(ghost, 1)))
            peak = self.remember(IfLess(0, Magnitude(x), Magnitude(x), 1e-3 * total))
            self.update(peak, IfLess(peak, Magnitude(y), Magnitude(y), peak))
            found += ghost * IfLess(_MATTERS * peak, Magnitude(y), 1, 0)
        return self.let(found)

    def size(self, e: sp.Expr) -> sp.Expr:
        return self.shared(gross(e, self.formulas.x + self.formulas.p))

    def on_edge(self, level: sp.Expr, error: sp.Expr) -> sp.Expr:
        self.edges.append(self.let(IfLess(Magnitude(level), _MARGIN * error, 1, 0)))
        return self.edges[-1]

    def read(self, e: sp.Expr) -> Bounded:
        if e not in self.known:
            value, error = self.compute(e)
            # Not a bare parameter, or a new value for it could mean compiling again.
            exact = is_whole(e, self.whole) and e not in self.formulas.p
            self.known[e] = self.let(value), _ZERO if exact else self.let(error)
        return self.known[e]

    def compute(self, e: sp.Expr) -> Bounded:
        if e.is_Atom or e.is_number:
            return e, _UNIT * Magnitude(e)
        if isinstance(e, Draw):
            return e.func(e.args[0], *(self.read(a)[0] for a in e.args[1:])), _ZERO
        if isinstance(e, sp.Piecewise):
            return self.cases(e)
        if isinstance(e, sp.floor | sp.ceiling):
            return self.rounded(e), _ZERO
        if isinstance(e, STEPS):
            return e.func(self.side(e.args[0], _ZERO), *e.args[1:]), _ZERO
        parts, errors = zip(*map(self.read, e.args), strict=True)
        value = self.let(e.func(*parts))
        own = sp.Add(*map(Magnitude, parts)) if e.is_Add else Magnitude(value)
        gains = _gains(e, parts, value)
        return value, _UNIT * own + sum(map(sp.Mul, gains, errors))

    def rounded(self, e: sp.Expr) -> sp.Expr:
        inside = e.args[0]
        value, error = self.read(inside)
        parts = inside.args if isinstance(inside, Quotient) else [inside]
        if all(is_whole(part, self.whole) for part in parts):
            return e.func(value)
        nearest = self.let(sp.floor(value + 0.5))
        level = self.let(value - nearest)
        side = self.true_side(level, self.on_edge(level, error), inside, widest=1e-4)
        return nearest + e.func(0.5 * sp.sign(side), evaluate=False)

    def side(self, left: sp.Expr, right: sp.Expr) -> sp.Expr:
        """Something with the true sign of `left - right`."""
        (one, first), (other, second) = self.read(left), self.read(right)
        level, both = self.let(one - other), (left, right)
        if all(self.is_given(e) for e in both):
            return level
        return self.true_side(level, self.on_edge(level, first + second), left - right)

    def true_side(
        self, level: sp.Expr, edge: sp.Expr, e: sp.Expr, widest: float = 1e300
    ) -> sp.Expr:
        """The `level`, which comes from `e`, with its sign put right on the `edge`."""
        states = [x for x in self.formulas.x if e.has(x)]
        if all(self.is_clock[x] or x in self.whole for x in states):
            return self.let(IfLess(0, edge, 0, level))
        # A state that creeps up on the edge never gets there. This is 1 or -1 for the
        # side it came from, and twice that if it swings from side to side.
        crept, near = self.remember(_ZERO), Least(_NEAR * self.size(e), widest)
        swings = IfLess(1.5, Magnitude(crept), 2, IfLess(crept * level, 0, 2, 1))
        nearby = IfLess(Magnitude(level), near, swings * sp.sign(level), 0)
        onwards = IfLess(1.5, Magnitude(crept), -crept, crept)
        self.update(crept, IfLess(0, edge, onwards, nearby))
        return self.let(IfLess(0, edge, crept, level))

    def is_given(self, e: sp.Expr) -> bool:
        """Whether no arithmetic has blurred it."""
        return is_whole(e, self.whole) or (e.is_Atom and e not in self.is_clock)

    def truth(self, condition: Boolean) -> Boolean:
        if condition.is_Relational:
            return condition.func(self.side(*condition.args), 0)
        parts = [self.truth(part) for part in condition.args]
        return condition.func(*parts) if parts else condition

    def cases(self, e: sp.Piecewise) -> Bounded:
        count = len(self.edges)
        truths = [self.truth(condition) for _, condition in e.args]
        edge = sp.Add(*self.edges[count:])
        values, errors = zip(*(self.read(value) for value, _ in e.args), strict=True)
        # At a corner either case is right, to within its own error.
        either = IfLess(0, edge, sp.Add(*(OrElse(error, 0) for error in errors)), 0)
        value, error = (
            sp.Piecewise(*zip(column, truths, strict=True))
            for column in (values, errors)
        )
        return value, self.let(error) + either


def _gains(e: sp.Expr, parts: tuple[sp.Expr, ...], value: sp.Expr) -> list[Any]:
    """Roughly how much `e` magnifies the error in each of its arguments."""
    sizes, size = [Magnitude(part) for part in parts], Magnitude(value)
    if e.is_Mul:
        return [sp.Mul(*sizes[:k], *sizes[k + 1 :]) for k in range(len(sizes))]
    if isinstance(e, Quotient):
        return [1 / sizes[1], size / sizes[1]]
    if e.is_Pow:
        slopes = sizes[1] * size / sizes[0], Magnitude(size * sp.log(sizes[0]))
        return [OrElse(slope, 0) for slope in slopes]
    if isinstance(e, sp.exp):
        return [size]
    if isinstance(e, sp.log):
        return [1 / sizes[0]]
    if isinstance(e, LookUp):
        return [float(abs(np.diff(e.curve.ys) / np.diff(e.curve.xs)).max())]
    return [1] * len(parts)
