"""Finding extinctions, crossings and extrema inside a flow's step."""

from typing import Any

from .bernstein import differentiate, evaluate, next_root
from .dop853 import DEGREE, EMPTY
from .jit import compiled, inlined
from .lanes import (
    BLUR,
    CROSSINGS,
    FURTHEST,
    FURTHEST_TIME,
    HUGE,
    INPUT,
    MINIMA,
    MISS,
    NEAR_MISS,
    NOTHING,
    REACH,
    RUN,
    SCALE,
    SHARE,
    SIDE,
    STEP,
    TIME,
    Batch,
    new_event,
)
from .machine import greater, keep_loops_plain, lesser

_FAINT = 1e-12  # of a section's size in a step: below this, its sign is rounding
_BRIEF = 1e-11  # of the time so far
_WOBBLE = 1000  # times the tolerance: a state at rest strays by a few hundred at most
DRIFT = 300  # times the tolerance: a curve's error inside a step, or that of many steps
_LEAST = 1e-318  # the smallest floats have few digits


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
    if b.record == CROSSINGS:
        _record_crossings(b, w, lane, until)
        _record_near_misses(b, w, lane, until)
    elif b.record != NOTHING:
        _record_turns(b, w, lane, until)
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
def _record_crossings(b: Batch, w: Any, lane: int, until: float) -> None:
    """SIDE is the section's last clear sign and size, so a pause at zero is none."""
    t, h = w[0, TIME, lane], w[0, STEP, lane]
    section, spare = b.curves[b.record_row], b.curves[b.states + 2]
    size = left = beyond = 0.0
    for k in range(DEGREE + 1):
        size = greater(size, abs(section[k]))
    for _ in range(DEGREE + 1):
        root, beyond = next_root(section, DEGREE, beyond, spare)
        right, side = lesser(root, until), w[0, SIDE, lane]
        value = evaluate(section, DEGREE, (left + right) / 2)
        # In a mere crumb of time, only a jump can take it clearly to the other side.
        brief = (right - left) * h < _BRIEF * t
        if abs(value) > greater(_FAINT * size, brief * 1e-6 * abs(side)):
            if side != 0 and (value > 0) != (side > 0):
                event = new_event(b, w[0, RUN, lane], t + left * h, value > 0)
                for i in range(b.states):
                    b.events[event + i] = evaluate(b.curves[i], DEGREE, left)
            w[0, SIDE, lane] = size if value > 0 else -size
        if root > until:
            break
        left = root


@inlined
def _record_near_misses(b: Batch, w: Any, lane: int, until: float) -> None:
    """Visit each root of the section's slope, and the step's end.

    FURTHEST is the last point visited. It has a time while the section is closing in,
    and the section's own row has the kind of event that it would be.
    """
    t, h, row = w[0, TIME, lane], w[0, STEP, lane], b.record_row
    section, slope, spare = b.curves[row], b.curves[row + 1], b.curves[row + 2]
    differentiate(section, DEGREE, slope)
    error = lesser(DRIFT * b.tolerance, 0.1)
    error *= greater(abs(section[0]), abs(section[DEGREE]))
    if t == 0:
        w[row, FURTHEST, lane] = section[0]
    share = beyond = 0.0
    for _ in range(DEGREE):
        if share == until:
            break
        root, beyond = next_root(slope, DEGREE - 1, beyond, spare)
        share = lesser(root, until)
        value, last = evaluate(section, DEGREE, share), w[row, FURTHEST, lane]
        if value == last:
            continue
        closer, time = abs(value) < abs(last), w[0, FURTHEST_TIME, lane]
        same_side = value != 0 and (value > 0) == (last > 0)
        if same_side and not closer and time >= 0:
            event = new_event(b, w[0, RUN, lane], time, w[row, SHARE, lane])
            for i in range(b.states):
                b.events[event + i] = w[i, FURTHEST, lane]
        w[0, FURTHEST_TIME, lane] = t + share * h if same_side and closer else -1.0
        w[row, SHARE, lane] = NEAR_MISS if abs(value) < error else MISS
        for i in range(row + 1):
            w[i, FURTHEST, lane] = evaluate(b.curves[i], DEGREE, share)


@inlined
def _record_turns(b: Batch, w: Any, lane: int, until: float) -> None:
    """Visit the step's start, each root of the state's slope, and its end.

    SIDE is the way that the state is going, and FURTHEST the furthest point yet. That
    is a turn once the state has come back by more than the steps' error could take it.
    """
    t, h, row = w[0, TIME, lane], w[0, STEP, lane], b.record_row
    state, slope, spare = b.curves[row], b.curves[b.states + 1], b.curves[b.states + 2]
    differentiate(state, DEGREE, slope)
    share = beyond = 0.0
    error = lesser(_WOBBLE * b.tolerance, 1e-3)
    for _ in range(DEGREE + 1):
        value, side = evaluate(state, DEGREE, share), w[0, SIDE, lane]
        gap = value - w[row, FURTHEST, lane]
        onwards = side * gap > 0 or w[0, FURTHEST_TIME, lane] < 0
        back = abs(gap) > error * abs(value) + _WOBBLE * w[row, BLUR, lane] + _LEAST
        if back and not onwards:
            time, w[0, SIDE, lane] = w[0, FURTHEST_TIME, lane], 1.0 if gap > 0 else -1.0
            wanted = (gap > 0) == (b.record == MINIMA) and time >= b.record_after
            if side != 0 and wanted:
                event = new_event(b, w[0, RUN, lane], time, gap > 0)
                for i in range(b.states):
                    b.events[event + i] = w[i, FURTHEST, lane]
        if back or onwards:
            w[0, FURTHEST_TIME, lane] = t + share * h
            for i in range(b.states):
                w[i, FURTHEST, lane] = evaluate(b.curves[i], DEGREE, share)
        if share == until:
            break
        root, beyond = next_root(slope, DEGREE - 1, beyond, spare)
        share = lesser(root, until)
