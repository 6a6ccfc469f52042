"""A start that a curved rule takes exactly to zero, less a residue of rounding.

From x = 49, the rule 3 x (1 - x/49) gives 1e-14, and that regrows. It takes round
numbers, which a curved rule soon loses. `ties.py` watches rules that get them later.
"""

import numpy as np
from numpy.typing import NDArray

from .._systems.system import Flow
from .._warning import warn
from .jobs import Results
from .runs import Runs, extinction_floors

_GENERATIONS = 2


@np.errstate(all="ignore")
def warn_of_residues(runs: Runs, result: Results) -> bool:
    """Says whether there was a warning."""
    if isinstance(runs.system, Flow):
        return False
    fallen = runs.passing(_plunges)
    for generation in range(1, _GENERATIONS + 1):
        rows = fallen[result.end_times[fallen] > generation]
        if len(rows) and (name := _kept_alive(runs.pick(rows), generation)):
            warn(
                f"{name} is zero in generation {generation}, but for a residue, so "
                "rounding decides whether it lives on. Move the start a little, or set "
                "a level with extinct_below",
                RuntimeWarning,
            )
            return True
    return False


def _plunges(runs: Runs) -> NDArray[np.bool_]:
    formulas, after = runs.system._formulas.without_noise, runs.starts
    fell = np.zeros(after.shape, dtype=bool)
    for _ in range(_GENERATIONS):
        before, after = after, formulas.evaluate(formulas.sides, after, runs.values)
        fell |= abs(after) < 1e-13 * abs(before)
    return np.asarray(fell.any(axis=1))


def _kept_alive(runs: Runs, generation: int) -> str | None:
    """The name of a state whose residue saves it from its floor, or regrows."""
    system, formulas = runs.system, runs.system._formulas.without_noise
    times = generation + np.array([-1.0, 0.0, 1.0])
    before, now, after = runs.sampled(times, times[-1]).perform().samples.swapaxes(0, 1)
    moved = before * (1 + 1e-12 * np.sqrt(1 + np.arange(len(formulas.x))))
    nudged = abs(formulas.evaluate(formulas.sides, moved, runs.values))
    residue = (now != 0) & (abs(now) < 1e-3 * nudged)
    regrows = (abs(after) > abs(now)) & (abs(after) < 1e3 * nudged)
    matters = regrows | (extinction_floors(system, runs.extinct_below) == 0)
    found = (residue & matters).any(axis=0)
    return system._names[found.argmax()] if found.any() else None
