"""Where a run crosses a section, and whether it really does."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import sympy as sp

from .._checks import Array
from .._solvers.diagnosis import spelled
from .._solvers.differences import ROUNDING
from .._solvers.dop853 import FAINTEST
from .._solvers.fields import per_capita
from .._solvers.rounding import accurately, gross, without_cancellation
from .._solvers.runs import TOLERANCE, Thresholds, scaled_states
from .._solvers.solve import could_go_on, only_outcome, solve, span
from .._systems.system import Flow, Start, require
from .._warning import warn
from .orbits import Trajectory

_FAINT = 1e10 * FAINTEST
_LOOKED_AT = 2000  # of the crossings, to see if the run is at rest


def crossings(
    flow: Flow,
    start: Start,
    duration: float,
    where: sp.Expr,
    *,
    direction: int = 0,
    extinct_below: Thresholds = None,
    tolerance: float = TOLERANCE,
) -> Trajectory:
    """The points of a run at which the expression `where` changes sign.

    `direction=1` keeps only the upward changes, and `direction=-1` the downward.
    The minima of `P` are thus `where=flow.equations["P"], direction=1`.

    Inside each step the solver follows `where` with a polynomial and isolates all
    of its roots, so several crossings in one step are all found. The start does not
    count as a crossing. If `where` pauses at zero, it crosses on leaving for the
    other side. `.outcome` describes the whole run.

    >>> x, v = sp.symbols("x v")
    >>> spring = eco.Flow({x: v, v: -x})
    >>> eco.crossings(spring, [0, 1], 10, where=x).t.round(4)
    array([3.1416, 6.2832, 9.4248])
    """
    require(flow, Flow)
    if direction not in (-1, 0, 1):
        raise ValueError(f"direction must be -1, 0 or 1, not {direction!r}")
    state, section = flow._state(start), flow._standardise(where, "where")
    duration = span(flow, duration, "duration")
    follow = partial(
        solve,
        flow,
        state[None],
        duration,
        extinct_below=extinct_below,
        tolerance=tolerance,
    )
    run, divisor = follow(section=section), sp.S.One
    if could_go_on(flow, run, duration):  # a ratio is zero where its top is
        section, divisor = section.as_numer_denom()
        if could_go_on(flow, run := follow(section=section), duration):
            raise ValueError(
                f"`where` is infinite or has no value at {spelled(flow, run.ends[0])}. "
                "Write it without the root, logarithm or ratio: N - P for log(N / P)"
            )
    least = abs(np.vstack([run.events[:, 3:], run.ends])).min(axis=0)
    if (per_head := _per_head(flow, section, state * (least < _FAINT))) != section:
        run, section = follow(section=per_head), per_head
    # A start on the section may seem to cross it, within rounding of time zero.
    end = run.end_times[0]
    paces = flow._formulas.evaluate(flow._formulas.sides, state, flow._values)
    ticking = flow._clocks & (paces != 0)  # a clock that starts at 2000 rounds as much
    blur = abs(state[ticking] / paces[ticking]).max(
        initial=min(flow._sizes(state)[-1], end)
    )
    events = run.events[run.events[:, 1] > 1e-15 * blur]
    t, ways, states = events[:, 1], 2 * events[:, 2] - 1, events[:, 3:]
    ways *= np.sign(flow._formulas.evaluate((divisor,), states, flow._values)[:, 0])
    outcome, kept = only_outcome(run), (ways != 0) & (ways != -direction)
    if len(t):
        _warn_if_at_rest(Trajectory(flow, t, states, outcome), section, end, tolerance)
    return _Crossings(flow, t[kept], states[kept], outcome)


def _per_head(flow: Flow, section: sp.Expr, sunk: Array) -> sp.Expr:
    """The section with the same sign, less any factors that underflow in a trough.

    `sunk` has the start of each state that does, and zero for the others.
    """
    for x, start, scaled in zip(
        flow._formulas.x, sunk, scaled_states(flow), strict=True
    ):
        while (
            start
            and scaled
            and section != 0
            and (rest := per_capita(section, x)) is not None
        ):
            section = rest if start > 0 else -rest
    return section


@np.errstate(all="ignore")
def _warn_if_at_rest(
    found: Trajectory, section: sp.Expr, end: float, tolerance: float
) -> None:
    """Warn if the section swings no further between crossings than its own error."""
    formulas, values = accurately(found.system._formulas), found.system._values
    section = without_cancellation(section, formulas)
    sample = np.linspace(0, len(found.t) - 1, min(len(found.t), _LOOKED_AT)).astype(int)
    gaps, states = np.diff(found.t, prepend=0, append=end), found.states[sample]
    waits = np.maximum(gaps[:-1], gaps[1:])[sample, None]
    rates, jacobians, _ = formulas.linearise(states, values)
    level = replace(formulas, sides=(section,) + (sp.S.Zero,) * (len(formulas.x) - 1))
    heights, slopes, _ = (part[:, 0] for part in level.linearise(states, values))
    swings = abs(heights) + abs((slopes * rates * waits).sum(axis=1))

    errors = max(1e-8, tolerance) * abs(states) + _FAINT
    moving = [x in formulas.x_less_clocks for x in formulas.x]
    errors *= moving
    sizes = tuple(gross(side, formulas.x) for side in (*formulas.sides, section))
    blurs = ROUNDING * formulas.evaluate(sizes, states, values)
    # A state takes on the errors of those that drive it, until it forgets them.
    own = abs(np.diagonal(jacobians, axis1=1, axis2=2))
    inflow = np.einsum("kij,kj->ki", abs(jacobians), errors) - own * errors
    errors += (inflow + blurs[:, :-1] * moving) * waits / (1 + own * waits)
    if len(resting := sample[swings < (abs(slopes) * errors).sum(1) + blurs[:, -1]]):
        warn(
            f"by t = {found.t[resting[0]]:.6g} the run has all but come to rest where "
            "`where` is zero, so later crossings may be mere rounding. Shorten the run",
            RuntimeWarning,
        )


class _Crossings(Trajectory):
    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw dots, since nothing is known of the run between them."""
        joined = {"ls", "linestyle"} & set(style)
        dots = {"marker": "o"} | ({} if joined else {"linestyle": "none"})
        return super().plot(ax, **(dots | style))
