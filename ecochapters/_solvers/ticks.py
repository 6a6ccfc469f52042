"""A map's switch that falls on a tick of its clock, where rounding picks the side.

Six steps of 1/12 come to just under a half, so the seventh month is counted in the
first half of the year. Such ties are worked out again in fractions.
"""

from functools import lru_cache

import numpy as np
import sympy as sp

from .._checks import Array
from .._systems.formulas import Formulas
from .._systems.fractions import as_meant
from .._systems.system import Flow
from .._systems.table import LookUp
from .._warning import warn
from .calendars import JUMPS, Calendar
from .jobs import Results
from .runs import Runs, extinction_floors

_TICKS = 200_000  # searched for ties, in each run
_LOOKED_AT = 32  # different calendars in a sweep


def warn_of_misread_clocks(runs: Runs, result: Results) -> None:
    system = runs.system
    if isinstance(system, Flow) or not system._clocks.any():
        return
    formulas = system._formulas.without_noise
    clocks = tuple(np.compress(system._clocks, formulas.x))
    floors = extinction_floors(system, runs.extinct_below)[system._clocks]
    ends = [x <= f for x, f in zip(clocks, floors, strict=True) if np.isfinite(f)]
    if not (switches := (*_switches(system._formulas, clocks), *ends)):
        return
    paces = np.compress(system._clocks, formulas.sides)
    involved = sp.Tuple(*switches, *paces).free_symbols
    matters = [symbol in involved for symbol in formulas.x + formulas.p]
    rows = slice(None, None, 1 + len(runs.starts) // 10_000)
    given = np.hstack([runs.starts[rows], runs.values[rows]])
    # Other numbers are made arbitrary, so that one verdict serves many runs.
    given = np.where(matters, given, 0.37 + 0.011 * np.arange(len(matters)))
    calendars, which = np.unique(given, axis=0, return_inverse=True)
    for k in range(0, len(calendars), 1 + len(calendars) // _LOOKED_AT):
        last = result.end_times[rows][which.ravel() == k].max()
        count = min(2 ** int(last).bit_length(), _TICKS)
        calendar = Calendar(formulas, clocks, switches, tuple(calendars[k]), count)
        if (tick := _first_misread(calendar, tuple(ends))) < last:
            return warn(
                f"a switch falls exactly on generation {tick}, and rounding decides "
                "it wrongly. Count in whole numbers, as with the clock t: t + 1 and "
                "the season Mod(t, 12) < 6. Or move the switch by half a step",
                RuntimeWarning,
            )


@lru_cache(maxsize=256)
def _switches(
    formulas: Formulas, clocks: tuple[sp.Symbol, ...]
) -> tuple[sp.Basic, ...]:
    """The jumps that depend on the time alone."""
    found = [
        jump
        for jump in sp.Tuple(*formulas.sides).atoms(*JUMPS)
        if jump.has(*clocks)
        and jump.free_symbols <= {*clocks, *formulas.p}
        and (not isinstance(jump, LookUp) or jump.curve.kind == "steps")
    ]
    return tuple(sorted(found, key=sp.default_sort_key))


def _decided(switch: sp.Basic, now: dict[sp.Symbol, sp.Expr]) -> sp.Basic | None:
    """Its exact value, or None if it has none, as after a division by zero."""

    def exact(argument: sp.Expr) -> sp.Expr:
        # SymPy cannot tell that a sum of sines, say, is exactly a fraction.
        value = as_meant(argument).xreplace(now)
        return value if value.is_Rational else sp.Rational(round(value.evalf(40), 25))

    try:
        return switch.func(*map(exact, switch.args))
    except (TypeError, ValueError):
        return None


@lru_cache(maxsize=256)
@np.errstate(all="ignore")
def _first_misread(calendar: Calendar, ends: tuple[sp.Basic, ...]) -> float:
    """The first tick at which a misread switch changes the result, or infinity."""
    switches, seen = calendar.switches, set()
    outer = [s for s in switches if not any(o != s and o.has(s) for o in switches)]
    doubtful = [s for s in outer if not calendar.is_whole(s)]
    for k in sorted({k for switch in doubtful for k in calendar.ties(switch)}):
        now, tick = calendar.exactly(k), calendar.ticks[k]
        right = {s: v for s in outer if (v := _decided(s, now)) is not None}
        if len(right) < len(outer):
            continue
        truths = [float(bool(v) if s.is_Relational else v) for s, v in right.items()]
        errors = (calendar.read(outer, tick) - truths).round(9)
        if any(errors[outer.index(end)] for end in ends if end in right):
            return k
        # The same mistake may come round each year.
        mistake = (*errors, *(v for s, v in right.items() if s.is_Relational))
        if (errors.any() or calendar.wraps) and mistake not in seen:
            seen |= {mistake} if errors.any() else set()
            if _matters(calendar, right, now, tick):
                return k
    return np.inf


def _matters(
    calendar: Calendar,
    right: dict[sp.Basic, sp.Basic],
    now: dict[sp.Symbol, sp.Expr],
    tick: Array,
) -> bool:
    """Whether a state of any size would then differ. A ramp's corner does no harm."""
    formulas = calendar.formulas
    free = np.array([x not in calendar.clocks for x in formulas.x])
    sizes = np.where(free, 10.0 ** np.arange(-6, 10, 2)[:, None], 1)
    exact = np.where(free, tick, [float(now[x]) for x in formulas.x])
    one = calendar.read(formulas.sides, tick * sizes)
    other = calendar.read((s.xreplace(right) for s in formulas.sides), exact * sizes)
    return bool(
        (abs(one - other) > 1e-6 * (abs(one) + abs(tick * sizes)))[:, free].any()
    )
