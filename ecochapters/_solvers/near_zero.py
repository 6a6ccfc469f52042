"""Judging a flow's step that begins with a state all but empty."""

from typing import Any

from .bernstein import leading_term
from .dop853 import DEGREE, EMPTY, instant, refill_slack
from .jit import compiled, inlined
from .lanes import INPUT, MINIMA, REACH, SCALE, SIZE, SPAN, STAGE, STATE, STEP, Batch
from .machine import greater, keep_loops_plain, lesser

_DWARFED = 1e-2  # of a state's end: the most that `events` puts down to error


@inlined
def leaps_past_zero(b: Batch, w: Any, lane: int) -> bool:
    """A loss may ease only just above zero, as uptake does, so come down slowly."""
    leaps = False
    for i in range(b.states):
        plenty = w[i, STATE, lane] > EMPTY * w[i, REACH, lane]
        leaps |= plenty and w[i, INPUT, lane] < 0 == b.floors[i]
    return leaps


@inlined
def dwarfs_a_dip(b: Batch, w: Any, lane: int) -> bool:
    """A state that ends the step huge has room in its error to hide or fake a dip."""
    dwarfs, lasting = False, 0 < instant(b, w, lane) < w[0, STEP, lane]
    for i in range(b.states):
        curve, floor, small = b.curves[i], b.floors[i], _DWARFED * b.curves[i, DEGREE]
        if not curve[0] < small:
            continue
        least, trace = _least(curve), b.tolerance * EMPTY * w[i, REACH, lane]
        # A steep start, such as t**9, makes the curve dip where the state does not.
        error = 0.1 * abs(leading_term(curve, DEGREE)) + 1e-12 * curve[DEGREE]
        dwarfs |= trace + abs(floor) < small and least < floor - error
        depth_matters = floor > 0 or (b.record == MINIMA and i == b.record_row)
        dwarfs |= lasting and depth_matters and curve[0] > greater(least, 0.0)
    return dwarfs


@inlined
def _least(curve: Any) -> float:
    """The curve keeps above this."""
    least = curve[0]
    for k in range(1, DEGREE + 1):
        least = lesser(least, curve[k])
    return float(least)


@compiled
def undo_slips(b: Batch, w: Any, lane: int) -> None:
    """In the first instant of a refill, a tiny state's fall is only the step's error.

    A true fall is put off by no more than that instant.
    """
    keep_loops_plain()
    h, swamped = w[0, STEP, lane], False
    if h >= instant(b, w, lane):
        return
    for i in range(b.states):  # the error reaches states before the refill does
        swamped |= 100 * abs(b.curves[i, 0]) < b.curves[i, DEGREE]
    for i in range(b.states):
        curve, old, floor = b.curves[i], w[i, STATE, lane], b.floors[i]
        low = old + 2 * h * lesser(w[i, STAGE, lane], 0.0) * (not swamped)
        # A run that began tiny may have met a source of full size.
        size = w[i, SIZE if swamped else REACH, lane]
        slack = greater(refill_slack(b, w, i, lane), EMPTY) * size
        error = lesser(1e4 * b.tolerance, 1e-2) * slack
        if not b.scaled[i] and 0 <= floor <= low <= error and _least(curve) > -error:
            for k in range(DEGREE + 1):
                curve[k] = greater(curve[k], low)
            if w[i, INPUT, lane] < floor:
                w[i, INPUT, lane] = low


@inlined
def expect_full_sizes(b: Batch, w: Any, lane: int) -> bool:
    """Before giving up on a run that began tiny, try once as if it had not."""
    raised, tame = False, True
    for i in range(b.states):  # with room for error, a signed state could pass a pole
        rate = abs(w[i, STAGE, lane]) * w[i, SCALE, lane]
        tame &= rate * w[0, SPAN, lane] < 1e9 * w[i, SIZE, lane]
    for i in range(b.states):
        refillable = (tame or b.absolute[i] == 0) and not b.scaled[i]
        if refillable and w[i, REACH, lane] < EMPTY * w[i, SIZE, lane]:
            w[i, REACH, lane], raised = w[i, SIZE, lane], True
    return raised
