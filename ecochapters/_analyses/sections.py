"""Where a run crosses a section."""

from functools import partial
from typing import Any

import numpy as np
import sympy as sp

from .._checks import Array
from .._solvers.diagnosis import spelled
from .._solvers.fields import per_capita
from .._solvers.runs import TOLERANCE, Thresholds, scaled_states
from .._solvers.solve import could_go_on, only_outcome, solve, span
from .._systems.system import Flow, Start, require
from .orbits import Trajectory
from .swings import FAINT, warn_of_faint_swings, warn_of_near_misses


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
    other side. There is a warning if the solver's error may have made a crossing, or
    hidden one. `.outcome` describes the whole run.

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
    if (per_head := _per_head(flow, section, state * (least < FAINT))) != section:
        run, section = follow(section=per_head), per_head
    # A start on the section may seem to cross it, within rounding of time zero.
    end = run.end_times[0]
    paces = flow._formulas.evaluate(flow._formulas.sides, state, flow._values)
    ticking = flow._clocks & (paces != 0)  # a clock that starts at 2000 rounds as much
    blur = abs(state[ticking] / paces[ticking]).max(
        initial=min(flow._sizes(state)[-1], end)
    )
    events = run.recorded
    events = events[events[:, 1] > 1e-15 * blur]
    t, ways, states = events[:, 1], 2 * events[:, 2] - 1, events[:, 3:]
    ways *= np.sign(flow._formulas.evaluate((divisor,), states, flow._values)[:, 0])
    outcome, kept = only_outcome(run), (ways != 0) & (ways != -direction)
    found = Trajectory(flow, t, states, outcome)
    if not (len(t) and warn_of_faint_swings(found, section, end, tolerance)):
        warn_of_near_misses(flow, run, section, tolerance)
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


class _Crossings(Trajectory):
    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw dots, since nothing is known of the run between them."""
        joined = {"ls", "linestyle"} & set(style)
        dots = {"marker": "o"} | ({} if joined else {"linestyle": "none"})
        return super().plot(ax, **(dots | style))
