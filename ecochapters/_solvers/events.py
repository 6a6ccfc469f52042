"""Finding extinctions, crossings and extrema inside a flow's step."""

from typing import Any

from .bernstein import evaluate, next_root
from .dop853 import DEGREE, EMPTY
from .jit import compiled, inlined
from .lanes import (
    CROSSINGS,
    HUGE,
    INPUT,
    NOTHING,
    OUTPUT,
    REACH,
    RUN,
    SCALE,
    SHARE,
    SIDE,
    STAGE,
    STEP,
    TIME,
    Batch,
    is_wanted,
    new_event,
)
from .machine import greater, keep_loops_plain, lesser

# Shares of a curve's size in a step, below which its sign may be the step's error.
_FAINT_SECTION = 1e-12
_FAINT_SLOPE = 1e-7
_BRIEF = 1e-11  # of the time so far


def find_events(b: Batch, lane: int) -> None:
    """Search the step's `b.curves` as far as SHARE.

    An extinction ends the step sooner. SHARE becomes the share at which it came, or 2.
    """
    keep_loops_plain()
    w, n, curves = b.work, b.states, b.curves
    test, spare = curves[n + 1], curves[n + 2]
    until, last, fallen = w[0, SHARE, lane], 2.0, 0
    for i in range(n):
        if b.floors[i] > -HUGE:
            root = _fall(curves[i], b.floors[i], test, spare)
            # A dip that the step does not resolve is no extinction.
            blur = _blur(b, w, i, lane) if root <= until else 0.0
            if blur > 0 and _fall(curves[i], -blur, test, spare) > until:
                continue
            if root <= until:
                last, until, fallen = root, root, i
    if b.record != NOTHING:
        _record(b, w, lane, until)
    if last <= 1:
        for i in range(n):
            w[i, INPUT, lane] = evaluate(curves[i], DEGREE, last)
            w[i, SCALE, lane] = 1.0
        w[fallen, INPUT, lane] = b.floors[fallen]
    w[0, SHARE, lane] = last


@compiled
def _fall(curve: Any, level: float, test: Any, spare: Any) -> float:
    """The share of the step at which the curve goes below the level, or 2."""
    keep_loops_plain()
    for k in range(DEGREE + 1):
        test[k] = curve[k] - level
    return 0.0 if test[0] < 0 else next_root(test, DEGREE, 0.0, spare)[0]


@inlined
def _blur(b: Batch, w: Any, i: int, lane: int) -> float:
    """How far below zero the step's error could take a state that is all but empty."""
    old, new = b.curves[i, 0], b.curves[i, DEGREE]
    size = greater(new, 1e-270) + (old <= 0) * EMPTY * w[i, REACH, lane]
    blur = lesser(1e4 * b.tolerance, 1e-2) * size
    return blur if b.floors[i] == 0 and old <= blur else 0.0


@inlined
def _record(b: Batch, w: Any, lane: int, until: float) -> None:
    """A crossing is a change of sign in the watched curve, and a turn one in its slope.

    SIDE is its last clear sign and size, so a jump counts and a pause at zero does not.
    """
    t, h, row = w[0, TIME, lane], w[0, STEP, lane], b.record_row
    watched, test, spare = b.curves[row], b.curves[b.states + 1], b.curves[b.states + 2]
    degree = DEGREE - (b.record != CROSSINGS)
    for k in range(degree + 1):
        test[k] = watched[k] if b.record == CROSSINGS else watched[k + 1] - watched[k]
    if b.record != CROSSINGS:  # exactly the slopes that the next step starts from
        unit = h * w[row, SCALE, lane] / DEGREE
        test[0], test[degree] = unit * w[row, STAGE, lane], unit * w[row, OUTPUT, lane]
    size = 0.0
    for k in range(degree + 1):
        size = greater(size, abs(test[k]))
    faint = size * (_FAINT_SECTION if b.record == CROSSINGS else _FAINT_SLOPE)
    span = 1.0 if b.record == CROSSINGS else h  # a slope here is a change in one step
    left = beyond = 0.0
    for _ in range(degree + 1):
        root, beyond = next_root(test, degree, beyond, spare)
        value = evaluate(test, degree, (left + lesser(root, until)) / 2)
        # In a mere crumb of time, only a jump can take it clearly to the other side.
        side, brief = w[0, SIDE, lane], (lesser(root, until) - left) * h < _BRIEF * t
        if abs(value) > greater(faint, brief * 1e-6 * abs(side) * span):
            rising = value > 0
            if (
                side != 0
                and rising != (side > 0)
                and is_wanted(b, t + left * h, rising)
            ):
                event = new_event(b, w[0, RUN, lane], t + left * h, rising)
                for i in range(b.states):
                    b.events[event + i] = evaluate(b.curves[i], DEGREE, left)
            w[0, SIDE, lane] = (size if rising else -size) / span
        if root > until:
            break
        left = root
