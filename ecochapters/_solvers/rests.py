"""Runs that start on an equilibrium, for which a twin is no guide.

A run and its twin may fall off an unstable one alike. On a stable one, they may differ
in a state that is zero but for rounding.
"""

import numpy as np

from .._systems.system import Flow
from .diagnosis import LOOKED_AT, is_exactly_at_rest
from .differences import ROUNDING
from .jobs import Results
from .lingering import starts_still
from .regularity import VISIBLE
from .rounding import accurately, gross
from .runs import Runs


@np.errstate(all="ignore")
def fates_of_rests(runs: Runs, result: Results) -> tuple[int, bool]:
    """How many such runs stayed there, and whether any fell off."""
    system = runs.system
    if system._formulas.noisy or not len(rows := runs.passing(starts_still)):
        return 0, False
    starts, values = runs.starts[rows], runs.values[rows]
    formulas = accurately(system._formulas)
    terms = tuple(gross(side, formulas.x) for side in formulas.sides)
    changes = formulas.evaluate(formulas.sides, starts, values)
    changes -= 0 if isinstance(system, Flow) else starts
    resting = (abs(changes) <= ROUNDING * formulas.evaluate(terms, starts, values)).all(
        1
    )

    seen = result.ends[rows, None]
    if not runs.tangents:
        seen = np.hstack([seen, result.samples[rows]])
    sizes = np.where(starts == 0, system._sizes(abs(starts[0]))[:-1], abs(starts))
    far = max(VISIBLE, 300 * runs.tolerance * isinstance(system, Flow))  # steps wobble
    moved = (abs(seen - starts[:, None]) > far * sizes[:, None]).any(axis=(1, 2))
    # Rounding inside a divisor can be far over that bound.
    others = np.flatnonzero(moved & ~resting & ~system._clocks.any())
    fell = (moved & resting).any() or any(
        is_exactly_at_rest(system, starts[k], values[k])
        for k in others[:: 1 + len(others) // LOOKED_AT]
    )
    return int((resting & ~moved).sum()), bool(fell)
