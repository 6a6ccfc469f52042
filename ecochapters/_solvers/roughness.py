"""Noticing a rate that rounding has spoilt, in a form that `rounding.py` left alone.

Between neighbouring sizes of a tiny state, a true rate is all but a polynomial. One
whose terms cancel is a staircase, so its high differences do not vanish.
"""

import numpy as np
import sympy as sp

from .._checks import Array
from .._systems.scales import typical_sizes
from .._systems.system import Flow, System
from .._warning import warn
from .fields import can_round_away
from .rounding import without_cancellation
from .watches import is_whole

_TINY = 1e-6  # of a typical size: the square of this is near the limit of rounding
_SHARES = 10 ** -np.arange(3.2, 24, 0.5)  # no round numbers, where corners lie
_NEIGHBOURS = 1 + 1e-4 * np.arange(8)
_LOOKED_AT = 40


def warn_of_rough_rates(
    system: System,
    starts: Array,
    samples: Array,
    ends: Array,
    values: Array,
    duration: float,
    scaled: tuple[bool, ...],
) -> bool:
    """Whether the `samples` of the first run, or the ends of some, got a warning."""
    formulas, is_flow = system._formulas.without_noise, isinstance(system, Flow)
    rows = [
        i
        for i, side in enumerate(formulas.sides)
        if side.args and can_round_away(side, scaled[i], formulas)
    ]
    if not (rows and duration):
        return False
    runs = np.arange(0, len(ends), 1 + len(ends) // 200)
    states = ends[runs]
    if len(samples := samples[:: 1 + len(samples) // 20_000]):
        lows = np.where(abs(samples) > 0, abs(samples), np.inf).argmin(axis=0)
        runs, states = np.append(runs, 0 * lows), np.vstack([states, samples[lows]])
    starts, values = starts[runs], values[runs]
    hints = np.column_stack([starts, np.full(len(starts), duration)])
    sizes = typical_sizes(formulas, is_flow, values, hints)[:, :-1]
    moving = np.array([x in formulas.x_less_clocks for x in formulas.x])
    tiny = (abs(states) < _TINY * sizes) & ((states != 0) | (starts != 0)) & moving
    if not is_flow:  # whole animals are never tiny
        tiny &= [not is_whole(side, frozenset()) for side in formulas.sides]
    if not len(picked := np.flatnonzero(tiny.any(axis=1))):
        return False
    picked = picked[:: 1 + len(picked) // _LOOKED_AT]
    # The axes are now run, share, neighbour and state.
    signs = np.where(starts != 0, starts, states)  # rounding may have flipped it since
    states, signs, sizes, tiny, values = (
        part[picked, None, None] for part in (states, signs, sizes, tiny, values)
    )
    small = np.maximum(abs(states), sizes * _SHARES[:, None, None])
    small = np.copysign(small, signs) * _NEIGHBOURS[:, None]
    # The others are moved a little, lest they cancel only because they are at rest.
    moved = states * (1 - 1e-3 * moving * np.sqrt(2 + np.arange(len(moving))))
    probes = np.where(tiny, small, moved)
    least = abs(probes[..., 0, :]) / duration * is_flow + 1e-280

    def rough(sides: dict[int, sp.Expr]) -> list[int]:
        rates = formulas.evaluate(tuple(sides.values()), probes, values)
        with np.errstate(all="ignore"):
            jitter = abs(np.diff(rates, 7, axis=2)[:, :, 0]) / 64
            spoilt = jitter > 1e-6 * (abs(rates).max(axis=2) + least[..., [*sides]])
        # A true corner or jump spoils one size only, which may be tried many times.
        spoilt[:, 1:] &= (probes[:, 1:, 0] != probes[:, :-1, 0]).any(-1, keepdims=True)
        return np.compress((spoilt.sum(axis=1) > 1).any(axis=0), [*sides]).tolist()

    # The forms that the solver uses are slow to write, so the typed ones go first.
    if found := rough({i: formulas.sides[i] for i in rows}):
        found = rough(
            {i: without_cancellation(formulas.sides[i], formulas) for i in found}
        )
    if found:
        warn(
            f"the equation for {system._names[found[0]]} has terms that cancel when a "
            "state is tiny, so rounding has spoilt this run from then on. Write it so "
            "that the tiny state is a factor, or end the run with extinct_below",
            RuntimeWarning,
        )
    return bool(found)
