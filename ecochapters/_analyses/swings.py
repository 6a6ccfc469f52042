"""Where a section passes zero, or falls short of it, by no more than its own error."""

from dataclasses import replace

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from .._checks import Array
from .._solvers.differences import ROUNDING
from .._solvers.dop853 import FAINTEST
from .._solvers.events import DRIFT
from .._solvers.jobs import Results
from .._solvers.lanes import MISS, NEAR_MISS
from .._solvers.rounding import accurately, gross, without_cancellation
from .._systems.formulas import Formulas
from .._systems.system import Flow, System
from .._warning import warn
from .orbits import Trajectory
from .pieces import pieces_of

FAINT = 1e10 * FAINTEST
_LOOKED_AT = 2000  # crossings
_MISSED = 0.02  # of its swing: a smooth section so far from zero was not resolved


def warn_of_faint_swings(
    found: Trajectory, section: sp.Expr, end: float, tolerance: float
) -> bool:
    """A run at rest has them on both sides of a crossing, and a touch on one side."""
    t = found.t
    gaps, inner = np.diff(t, prepend=0, append=end), np.diff(t)
    sample = np.linspace(0, len(t) - 1, min(len(t), _LOOKED_AT)).astype(int)
    longer = np.maximum(gaps[:-1], gaps[1:])[sample]
    if len(resting := sample[_is_faint(found, section, sample, longer, tolerance)]):
        warn(
            f"by t = {t[resting[0]]:.6g} the run has all but come to rest where "
            "`where` is zero, so later crossings may be mere rounding. Shorten the run",
            RuntimeWarning,
        )
        return True
    pairs = np.sort(inner.argsort()[:_LOOKED_AT])
    both, waits = np.append(pairs, pairs + 1), np.tile(inner[pairs], 2)
    faint = _is_faint(found, section, both, waits, tolerance, _MISSED)
    if (touching := faint.reshape(2, -1).all(axis=0)).any():
        warn(
            f"at t = {t[pairs[touching][0]]:.6g}, `where` passes zero by less than its "
            "own error, so it may only touch zero, and that pair of crossings may be "
            "false. Move the level a little, or use x in place of x**2",
            RuntimeWarning,
        )
    return bool(touching.any())


@np.errstate(all="ignore")
def warn_of_near_misses(
    flow: Flow, run: Results, section: sp.Expr, tolerance: float
) -> None:
    """The true run may cross where the computed one turns back."""
    misses = run.events[run.events[:, 2] >= MISS]
    if not len(misses) or section.is_nonnegative or section.is_nonpositive:
        return
    states = misses[:, 3:]
    heights, slopes = _level(flow, section).linearise(states, flow._values)[:2]
    sizes = abs(slopes[:, 0] * states) @ ~flow._clocks
    close = abs(heights[:, 0]) < min(DRIFT * tolerance, 0.1) * sizes
    if (close := close | (misses[:, 2] == NEAR_MISS)).any():
        warn(
            f"at t = {misses[close][0, 1]:.6g}, `where` falls short of zero by less "
            "than its own error, so a pair of crossings may be missing. Tighten "
            "tolerance, or move the level a little",
            RuntimeWarning,
        )


def _level(flow: System, section: sp.Expr) -> Formulas:
    """Formulas whose first side is the section."""
    formulas = accurately(flow._formulas)
    rest = (sp.S.Zero,) * (len(formulas.x) - 1)
    return replace(formulas, sides=(without_cancellation(section, formulas), *rest))


@np.errstate(all="ignore")
def _is_faint(
    found: Trajectory,
    section: sp.Expr,
    rows: NDArray[np.intp],
    waits: Array,
    tolerance: float,
    missed: float = np.inf,
) -> NDArray[np.bool_]:
    """Whether, at its pace at each of these crossings, it gets nowhere in the wait."""
    formulas, values = accurately(found.system._formulas), found.system._values
    level = _level(found.system, section)
    states, waits = found.states[rows], waits[:, None]
    rates, jacobians, _ = formulas.linearise(states, values)
    heights, slopes, _ = (part[:, 0] for part in level.linearise(states, values))
    swings = abs(heights) + abs((slopes * rates * waits).sum(axis=1))

    errors = max(1e-8, tolerance) * abs(states) + FAINT
    moving = [x in formulas.x_less_clocks for x in formulas.x]
    errors *= moving
    sizes = tuple(gross(side, formulas.x) for side in (*formulas.sides, level.sides[0]))
    blurs = ROUNDING * formulas.evaluate(sizes, states, values)
    # A state takes on the errors of those that drive it, until it forgets them.
    own = abs(np.diagonal(jacobians, axis1=1, axis2=2))
    inflow = np.einsum("kij,kj->ki", abs(jacobians), errors) - own * errors
    errors += (inflow + blurs[:, :-1] * moving) * waits / (1 + own * waits)
    faint = swings < (abs(slopes) * errors).sum(1) + blurs[:, -1]
    if (unresolved := abs(heights) > missed * swings).any():
        faint |= unresolved & (not pieces_of(level).switches)
    return np.asarray(faint)
