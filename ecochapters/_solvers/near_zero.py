"""Reasons to try a step again, when it begins with a state that is all but empty."""

from typing import Any

from .bernstein import leading_term
from .dop853 import DEGREE, EMPTY
from .jit import inlined
from .lanes import INPUT, REACH, SIZE, STATE, Batch
from .machine import greater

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
    """A state that ends the step huge has room in its error for a whole extinction."""
    dwarfs = False
    for i in range(b.states):
        curve, floor = b.curves[i], b.floors[i]
        trace = b.tolerance * EMPTY * w[i, REACH, lane]  # an empty state's error
        if greater(curve[0], trace) + abs(floor) < _DWARFED * curve[DEGREE]:
            # A steep start, such as t**9, makes the curve dip where the state does not.
            error = 0.1 * abs(leading_term(curve, DEGREE)) + 1e-12 * curve[DEGREE]
            for k in range(1, DEGREE):
                dwarfs |= curve[k] < floor - error
    return dwarfs


@inlined
def expect_full_sizes(b: Batch, w: Any, lane: int) -> bool:
    """A run that began tiny may have met a source of full size, so try once as such."""
    raised = False
    for i in range(b.states):
        if not b.scaled[i] and w[i, REACH, lane] < EMPTY * w[i, SIZE, lane]:
            w[i, REACH, lane], raised = w[i, SIZE, lane], True
    return raised
