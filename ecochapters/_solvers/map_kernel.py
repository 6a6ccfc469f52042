"""The compiled loop that iterates maps."""

import math
from typing import Any

from .disturbance import jog_map, sink
from .jit import compiled, inlined
from .lanes import (
    DIVERGED,
    EVENTS,
    EXTINCT,
    FINISHED,
    HUGE,
    INPUT,
    LOST,
    OUTPUT,
    PERSISTED,
    RUN,
    RUNNING,
    SAMPLE,
    STARTED,
    STATE,
    STEP,
    TIME,
    Batch,
    finish,
    load,
    new_event,
    sample,
)
from .machine import call, greater, keep_loops_plain, whole
from .vectors import LANES, any_less, if_less

DUE = STEP  # maps have no step length, so the slot holds the next time of interest


def iterate(b: Batch, rounds: int) -> None:
    """Do one slice of the batch's work."""
    w, alone = b.work, b.width == 1
    width = 1 if alone else LANES  # spare lanes are idle
    if b.counts[STARTED] == 0:
        for lane in range(width):
            load(b, w, lane)
    # Almost always nothing happens, and two tests of all the lanes establish that.
    for _ in range(rounds):
        if alone or any_less(w[0, DUE, ...], w[0, TIME, ...] + 0.5):
            for lane in range(width):
                while w[0, TIME, lane] >= w[0, DUE, lane]:
                    _attend(b, w, lane)
            if b.counts[FINISHED] == b.runs:
                return
        if b.jog:
            jog_map(b, w)
        suspect = _advance(b, w, 0) if alone else _advance(b, w, ...)
        if suspect or b.orthonormalise:
            for lane in range(width):
                if w[0, RUN, lane] >= 0:
                    if b.orthonormalise:
                        call(b.orthonormalise, b, lane)
                    _end_if_lost(b, w, lane)


@inlined
def _advance(b: Batch, w: Any, at: Any) -> bool:
    """One generation, in one lane or in all. Says whether a run may have ended."""
    for i in range(b.rows):
        w[i, INPUT, at] = w[i, STATE, at]
    call(b.field, w, b.width)
    w[0, TIME, at] = w[0, TIME, at] + 1.0
    suspect, run = False, w[0, RUN, at]
    for i in range(b.rows):
        x = w[i, STATE, at] = w[i, OUTPUT, at]
        floor = greater(b.floors[i], -HUGE) if i < b.states else -HUGE
        if floor >= 0:  # one comparison then catches a state that is lost, too
            floor = greater(floor, LOST)
        elif i < b.states:
            suspect |= any_less(if_less(abs(w[i, INPUT, at]), LOST, 1.0, abs(x)), LOST)
        # The runs that are out of bounds, with -1 for the rest, as for an idle lane.
        suspect |= any_less(-1.0, if_less(floor, x, if_less(x, HUGE, -1.0, run), run))
    return suspect


@compiled
def _attend(b: Batch, w: Any, lane: int) -> None:
    """Take a sample or end the run, and note when the lane next needs attention."""
    if w[0, RUN, lane] < 0:
        w[0, DUE, lane] = math.inf
        return
    sample(b, w, lane)
    k = whole(w[0, SAMPLE, lane])
    w[0, DUE, lane] = b.times[k] if k < b.time_count else b.duration
    if w[0, TIME, lane] >= b.duration:
        finish(b, w, lane, PERSISTED)


@compiled
def _end_if_lost(b: Batch, w: Any, lane: int) -> None:
    keep_loops_plain()
    outcome = RUNNING
    for i in range(b.states):
        new, floor = w[i, STATE, lane], b.floors[i]
        if new < floor or (new == floor > -math.inf and w[i, INPUT, lane] > floor):
            outcome = DIVERGED if outcome == DIVERGED else EXTINCT
            # Rounding can fake an exact zero, so keep the evidence of the first few.
            if new == 0 == floor and 2 * b.counts[EVENTS] + 2 < b.event_room:
                event = new_event(b, w[0, RUN, lane], 1.0 * i, False)
                for k in range(b.states):
                    b.events[event + k] = w[k, INPUT, lane]
        elif not abs(new) < HUGE:
            outcome = DIVERGED
        elif abs(new) < LOST <= abs(w[i, INPUT, lane]):
            sink(b, w, i, lane)
    if outcome == DIVERGED:  # end on the last state that made sense
        w[0, TIME, lane] -= 1
        for i in range(b.states):
            w[i, STATE, lane] = w[i, INPUT, lane]
    if outcome != RUNNING:
        finish(b, w, lane, outcome)
