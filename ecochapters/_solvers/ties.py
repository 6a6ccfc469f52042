"""A map's switch that falls exactly on its edge, where rounding picks the side.

Six steps of 1/12 come to just under a half, so the seventh month is counted in the
first half of the year. Each run is repeated, bit for bit, under a watch for that.
"""

from functools import lru_cache
from itertools import compress

import numpy as np
import sympy as sp

from .._checks import Array
from .._systems.formulas import Formulas
from .._systems.system import Flow, System
from .._warning import warn
from . import shapes
from .jobs import Results
from .lanes import DIVERGED
from .runs import Runs, extinction_floors, reached_by_rounding
from .watches import Watch, is_whole, watch_for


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
        f"by generation {times[found].min():.0f} the run has landed exactly on the "
        "edge of a switch, or of extinction, and rounding decides the side wrongly. "
        "Count in whole numbers, as with the clock t: t + 1 and the season "
        "Mod(t, 12) < 6. Or move the edge a little, as in floor(s * N + 1e-9) or with "
        "extinct_below",
        RuntimeWarning,
    )
    return True


def watch_of(system: System, floors: Array, runs: Runs | None = None) -> Watch | None:
    """With `runs`, it leaves out whatever their numbers show to be safe."""
    if isinstance(system, Flow):
        return None
    formulas, clocks = system._formulas, tuple(system._clocks.tolist())
    straight, subtracts = shapes.straight(formulas), shapes.subtracts(formulas)
    falls = runs is None or (straight.any() and (runs.values < 0).any())
    emptied = straight & (subtracts | falls) & np.isfinite(floors)
    if (zeroed := shapes.can_be_zeroed(formulas, clocks)).any():
        emptied |= zeroed & (
            np.isfinite(floors) | shapes.stays_at_zero(formulas, clocks)
        )
    if not (shapes.can_jump(formulas) or emptied.any()):
        return None
    whole = frozenset() if runs is None else whole_symbols(runs)
    pairs = zip(reached_by_rounding(floors).tolist(), emptied, strict=True)
    levels = tuple(level if watched else None for level, watched in pairs)
    return watch_for(formulas, whole, clocks, levels, tuple(straight.tolist()))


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
