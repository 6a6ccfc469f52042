"""A map's switch that falls exactly on its edge, where rounding picks the side.

Six steps of 1/12 come to just under a half, so the seventh month is counted in the
first half of the year. Each run is repeated, bit for bit, under a watch for that.
"""

from functools import lru_cache
from itertools import compress

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from .._checks import Array
from .._systems.formulas import Formulas
from .._systems.noise import StandardNormal
from .._systems.system import Flow, System
from .._warning import warn
from .jobs import Results
from .lanes import DIVERGED
from .runs import Runs, extinction_floors, reached_by_rounding
from .watches import STEPS, Watch, is_whole, watch_for


def warn_of_misread_switches(runs: Runs, result: Results) -> bool:
    """Says whether there was a warning."""
    system = runs.system
    floors = extinction_floors(system, runs.extinct_below)
    if (watch := watch_of(system, floors, runs)) is None:
        return False
    times = runs.misread_at(watch)
    if not (found := times < result.end_times + (result.outcomes == DIVERGED)).any():
        return False
    warn(
        f"in generation {times[found].min():.0f} the run is exactly on the edge of a "
        "switch, or of extinction, and rounding decides the side wrongly. Count in "
        "whole numbers, as with the clock t: t + 1 and the season Mod(t, 12) < 6. Or "
        "move the edge a little, as in floor(s * N + 1e-9)",
        RuntimeWarning,
    )
    return True


def watch_of(system: System, floors: Array, runs: Runs | None = None) -> Watch | None:
    """With `runs`, it leaves out whatever their numbers show to be safe."""
    formulas = system._formulas
    if isinstance(system, Flow):
        return None
    straight, subtracts = _form(formulas)
    falls = runs is None or (runs.values < 0).any()
    emptied = straight & (subtracts | falls) & np.isfinite(floors)
    if not (can_jump(formulas) or emptied.any()):
        return None
    whole = frozenset() if runs is None else whole_symbols(runs)
    levels = np.where(emptied, reached_by_rounding(floors), -np.inf).tolist()
    return watch_for(formulas, whole, tuple(system._clocks.tolist()), tuple(levels))


def whole_symbols(runs: Runs) -> frozenset[sp.Symbol]:
    """The states and parameters that are whole numbers throughout every run."""
    formulas = runs.system._formulas
    # In a large sweep, a few runs are enough to rule most symbols out.
    given = [
        all((part == part.round()).all() for part in (column[::997], column))
        for column in (*runs.starts.T, *runs.values.T)
    ]
    symbols = compress(formulas.x + formulas.p, given)
    return _staying_whole(formulas, frozenset(symbols))


@lru_cache(maxsize=256)
def _staying_whole(
    formulas: Formulas, whole: frozenset[sp.Symbol]
) -> frozenset[sp.Symbol]:
    rows = zip(formulas.x, formulas.sides, strict=True)
    kept = whole - {x for x, side in rows if not is_whole(side, whole)}
    return whole if kept == whole else _staying_whole(formulas, kept)


@lru_cache(maxsize=256)
def can_jump(formulas: Formulas) -> bool:
    return bool(sp.Tuple(*formulas.sides).has(sp.Piecewise, *STEPS))


@lru_cache(maxsize=256)
def _form(formulas: Formulas) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which rules are straight, and which have a minus sign.

    A straight rule can use up a stock exactly, as a fixed quota does.
    """

    def is_straight(e: sp.Expr) -> bool:
        if isinstance(e, sp.Piecewise):
            return all(is_straight(value) for value, _ in e.args)
        moving = [part for part in e.args if part.has(*formulas.x)]
        adds = isinstance(e, (sp.Add, sp.Abs, sp.Min, sp.Max, *STEPS))
        linear = adds or len(moving) <= e.is_Mul
        return linear and all(map(is_straight, moving))

    sides = formulas.sides
    straight = [is_straight(side) and not side.has(StandardNormal) for side in sides]
    subtracts = [any(c.is_negative for c in side.atoms(sp.Number)) for side in sides]
    return np.array(straight), np.array(subtracts)
