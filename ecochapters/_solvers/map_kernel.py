"""The compiled loop that iterates maps."""

import math
from typing import Any

from .disturbance import jog_map, sink
from .jit import compiled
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

DUE = STEP  # maps have no step length, so the slot holds the next time of interest


def iterate(b: Batch, rounds: int) -> None:
    """Do one slice of the batch's work."""
    w, n, rows, width = b.work, b.states, b.rows, b.width
    if b.counts[STARTED] == 0:
        for lane in range(width):
            load(b, w, lane)
    # Almost always nothing happens, and two vectorised tests establish that.
    for _ in range(rounds):
        due = False
        for lane in range(width):
            due |= w[0, TIME, lane] >= w[0, DUE, lane]
        if due:
            for lane in range(width):
                while w[0, TIME, lane] >= w[0, DUE, lane]:
                    _attend(b, w, lane)
            if b.counts[FINISHED] == b.runs:
                return
        if b.jog:
            jog_map(b, w)
        for i in range(rows):
            for lane in range(width):
                w[i, INPUT, lane] = w[i, STATE, lane]
        call(b.field, w, width)
        suspect = False
        for i in range(rows):
            floor = greater(b.floors[i], -HUGE) if i < n else -HUGE
            if floor >= 0:  # one comparison then catches a state that is lost, too
                floor = greater(floor, LOST)
            elif i < n:
                for lane in range(width):
                    old, new = abs(w[i, INPUT, lane]), abs(w[i, OUTPUT, lane])
                    suspect |= (new < LOST) & (old >= LOST)
            for lane in range(width):
                x = w[i, STATE, lane] = w[i, OUTPUT, lane]
                suspect |= ~((x > floor) & (x < HUGE)) & (w[0, RUN, lane] >= 0)
        for lane in range(width):
            w[0, TIME, lane] += 1
        if suspect or b.orthonormalise:
            for lane in range(width):
                if w[0, RUN, lane] >= 0:
                    if b.orthonormalise:
                        call(b.orthonormalise, b, lane)
                    _end_if_lost(b, w, lane)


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
