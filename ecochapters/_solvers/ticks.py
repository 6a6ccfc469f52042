"""A map's switch that falls on a tick of its clock, where rounding picks the side.

Six steps of 1/12 come to just under a half, so the seventh month is counted in the
first half of the year. Each such tie is worked out again in fractions.
"""

from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache

import numpy as np
import sympy as sp

from .._checks import Array
from .._systems.formulas import Formulas
from .._systems.system import Flow
from .._systems.table import LookUp
from .._warning import warn
from .jobs import Results
from .runs import Runs

_TICKS = 200_000  # searched for ties, in each run
_TIES = 48  # of each switch: exact arithmetic is slow
_GENERIC = 0.37  # stands for all else, so that one verdict serves many runs
_LOOKED_AT = 32  # different calendars in a sweep


def warn_of_misread_clocks(runs: Runs, result: Results) -> bool:
    """Says whether there was a warning."""
    system, formulas = runs.system, runs.system._formulas
    if isinstance(system, Flow) or not system._clocks.any():
        return False
    clocks = tuple(np.compress(system._clocks, formulas.x))
    if not (switches := _switches(formulas, clocks)):
        return False
    involved = sp.Tuple(
        *switches, *np.compress(system._clocks, formulas.sides)
    ).free_symbols
    matters = [symbol in involved for symbol in formulas.x + formulas.p]
    calendars = np.where(matters, np.hstack([runs.starts, runs.values]), _GENERIC)
    calendars = np.unique(calendars[:: 1 + len(calendars) // 10_000], axis=0)
    count = int(min(result.end_times.max(), _TICKS))
    for calendar in calendars[:: 1 + len(calendars) // _LOOKED_AT]:
        if (
            step := _first_misread(formulas, clocks, tuple(calendar), count)
        ) is not None:
            warn(
                f"a switch falls exactly on generation {step}, and rounding decides "
                "it wrongly. Count whole generations, with a clock such as t: t + 1, "
                "and compare whole numbers, as in Mod(t, 12) < 6. Or move the switch "
                "by half a step",
                RuntimeWarning,
            )
            return True
    return False


@lru_cache(maxsize=256)
def _switches(
    formulas: Formulas, clocks: tuple[sp.Symbol, ...]
) -> tuple[sp.Basic, ...]:
    """The jumps that depend on the time alone."""
    kinds = (sp.Rel, sp.floor, sp.ceiling, sp.sign, sp.Heaviside, LookUp)
    found = [
        jump
        for jump in sp.Tuple(*formulas.sides).atoms(*kinds)
        if jump.has(*clocks)
        and jump.free_symbols <= {*clocks, *formulas.p}
        and (not isinstance(jump, LookUp) or jump.curve.kind == "steps")
    ]
    return tuple(sorted(found, key=sp.default_sort_key))


def _meant(value: float) -> sp.Rational:
    """The simple fraction that a float stands for, if there is one."""
    simple = Fraction(value).limit_denominator(10**6)
    return sp.Rational(simple if abs(simple - value) <= 1e-15 * abs(value) else value)


@lru_cache(maxsize=256)
def _first_misread(
    formulas: Formulas,
    clocks: tuple[sp.Symbol, ...],
    calendar: tuple[float, ...],
    count: int,
) -> int | None:
    n, switches = len(formulas.x), _switches(formulas, clocks)
    start, values = np.array(calendar[:n]), np.array(calendar[n:])
    changes = tuple(
        side - x if x in clocks else sp.S.Zero
        for x, side in zip(formulas.x, formulas.without_noise.sides, strict=True)
    )
    step = formulas.evaluate(changes, start, values)
    ticks = np.vstack([start, np.tile(step, (max(count - 1, 0), 1))]).cumsum(axis=0)

    def read(rows: Iterable[sp.Basic], times: Array) -> Array:
        numbers = (
            sp.Piecewise((1, r), (0, True)) if r.is_Relational else r for r in rows
        )
        return formulas.evaluate(tuple(numbers), times, values)

    def jumps(tick: Array) -> bool:
        """A sawtooth may feed a curve that ends where it began."""
        near = read(formulas.without_noise.sides, tick + np.outer([-2, -1, 1, 2], hair))
        return bool(
            (
                abs(near[2] - near[1])
                > 0.75 * abs(near[3] - near[0]) + 1e-12 * abs(near[0])
            ).any()
        )

    hair, found = 1e-4 * step, []
    known = dict(zip(formulas.p, map(_meant, values), strict=True))
    for switch in switches:
        if any(other != switch and other.has(switch) for other in switches):
            continue
        parts = [
            s.lhs > s.rhs if s.is_Relational else s for s in switches if switch.has(s)
        ]
        ties = np.flatnonzero(
            (read(parts, ticks - hair) != read(parts, ticks + hair)).any(axis=1)
        )
        ties = np.union1d(ties[: _TIES // 2], ties[:: 1 + 2 * len(ties) // _TIES])
        exact = switch.xreplace(
            {c: _meant(float(c)) for c in switch.atoms(sp.Float)} | known
        )
        for k, computed in zip(
            ties.tolist(), read([switch], ticks[ties])[:, 0], strict=True
        ):
            now = zip(formulas.x, start, step, strict=True)
            right = exact.xreplace({x: _meant(a) + k * _meant(h) for x, a, h in now})
            if (
                bool(right) != computed
                if switch.is_Relational
                else abs(right - computed) > 1e-12 * abs(computed) and jumps(ticks[k])
            ):
                found.append(k)
                break
    return min(found, default=None)
