"""The compiled loop that integrates flows and locates their events."""

import math
from typing import Any

from .bernstein import evaluate
from .disturbance import jog_flow
from .dop853 import DEGREE, EMPTY, interpolate
from .jit import compiled, inlined
from .lanes import (
    CROSSINGS,
    DEPTH,
    DIVERGED,
    ERROR,
    EVENTFUL,
    EVENTS,
    EXTINCT,
    FINISHED,
    FRESH,
    GROWTH_LIMIT,
    HUGE,
    INPUT,
    KEPT_STEP,
    KEPT_TIME,
    MARK,
    MAY_GROW,
    NEXT_SAMPLE,
    NEXT_STEP,
    OUTPUT,
    PERSISTED,
    PHASE,
    REACH,
    REPLAYED,
    RUN,
    RUNNING,
    SAFE,
    SAMPLE,
    SCALE,
    SHARE,
    SIZE,
    STAGE,
    STALLED,
    STARTED,
    STATE,
    STEP,
    STEPPING,
    STEPS,
    STRIKES,
    TAKEN,
    TIME,
    Batch,
    finish,
    load,
    sample,
)
from .machine import call, greater, keep_loops_plain, lesser, whole
from .near_zero import dwarfs_a_dip, expect_full_sizes, leaps_past_zero, undo_slips
from .replay import go_on_replaying, start_replay
from .stepper import ATTEMPT, PATIENCE, PREPARE, TINY
from .switching import cross, first_switch, land, near_a_switch, shorten_to_a_graze
from .troughs import tend_troughs
from .vectors import LANES

EVENT_ROOM = (DEGREE + 2) * LANES  # the most that one round can record
_FIRST_STEP = 1e-3
_LONGEST_REPLAY = 1e6  # steps, to go over a single one
_HOPELESS = 2e7  # steps still to take, when each of them changes almost nothing


def kernel_for(switched: bool) -> Any:
    """Numba drops the code for switches from the kernel of smooth flows."""

    def integrate(b: Batch, rounds: int) -> None:
        """Do one slice of the batch's work."""
        keep_loops_plain()
        w, width = b.work, b.width
        if b.counts[STARTED] == 0:
            for lane in range(width):
                load(b, w, lane)
        for _ in range(rounds):
            if b.counts[FINISHED] == b.runs:
                return
            if b.counts[EVENTS] + EVENT_ROOM > b.event_room:
                return
            if b.jog:
                jog_flow(b, w)
            call(b.stepper, b, ATTEMPT)
            prepared = False
            for lane in range(width):
                if w[0, TAKEN, lane] or w[0, RUN, lane] < 0:
                    continue
                outcome = RUNNING
                if w[0, PHASE, lane] == FRESH:
                    outcome = _begin(b, w, lane)
                elif switched and w[0, PHASE, lane] != STEPPING:
                    outcome = cross(b, w, lane)
                elif w[0, ERROR, lane] <= 1:
                    share = cut = 2.0
                    replaying = w[0, KEPT_STEP, lane] > 0
                    near = switched and not replaying and near_a_switch(b, w, lane)
                    if near or w[0, EVENTFUL, lane]:
                        if leaps_past_zero(b, w, lane) and _can_halve(w, lane):
                            w[0, STEP, lane] *= 0.5
                            w[0, MAY_GROW, lane] = 1.0
                            continue
                        if not prepared:
                            call(b.stepper, b, PREPARE)
                            prepared = True
                        if switched and near and shorten_to_a_graze(b, w, lane):
                            continue
                        if _fit_curves(b, w, lane) and _can_halve(w, lane):
                            if not (near or replaying):
                                start_replay(b, w, lane)
                            w[0, STEP, lane] *= 0.5
                            w[0, NEXT_SAMPLE, lane] = -math.inf
                            continue
                        if switched and near:
                            cut = first_switch(b, w, lane)
                            _fit_curves(b, w, lane)  # that search used their room
                        share = _look_inside(b, w, lane, lesser(cut, 1.0))
                        if switched and cut <= 1 < share:
                            land(b, w, lane, cut)
                    if not (replaying and share > 1 and go_on_replaying(b, w, lane)):
                        outcome = _accept(b, w, lane, share)
                    elif w[0, REPLAYED, lane] > _LONGEST_REPLAY:
                        outcome = STALLED
                else:
                    w[0, MAY_GROW, lane] = 1.0
                if outcome == RUNNING:
                    outcome = _choose_step(b, w, lane)
                if outcome != RUNNING:
                    finish(b, w, lane, outcome)

    return integrate


@inlined
def _begin(b: Batch, w: Any, lane: int) -> int:
    """A run opens with a step of length zero, which yields its first rates."""
    w[0, NEXT_STEP, lane], w[0, MAY_GROW, lane] = _FIRST_STEP, GROWTH_LIMIT
    w[0, STEPS, lane] = w[0, STRIKES, lane] = w[0, MARK, lane] = 0.0
    w[0, PHASE, lane] = STEPPING
    for i in range(b.rows):
        if not abs(w[i, OUTPUT, lane]) + abs(w[i, STATE, lane]) < 1e300:
            return DIVERGED
        w[i, STATE, lane], w[i, STAGE, lane] = w[i, INPUT, lane], w[i, OUTPUT, lane]
    sample(b, w, lane)
    return RUNNING if b.duration > 0 else PERSISTED


@inlined
def _can_halve(w: Any, lane: int) -> bool:
    """A singularity spoils the interpolant however short the step."""
    return w[0, STEP, lane] > 1e-9 * w[0, TIME, lane] + 1e-200


@inlined
def _horizon(b: Batch, w: Any, lane: int) -> float:
    """The time that a step may not pass. Growth is known only at a step's end."""
    if w[0, KEPT_STEP, lane] > 0:
        return w[0, KEPT_TIME, lane] + w[0, KEPT_STEP, lane]
    k = whole(w[0, SAMPLE, lane])
    return b.times[k] if b.orthonormalise and k < b.time_count else b.duration


@compiled
def _fit_curves(b: Batch, w: Any, lane: int) -> bool:
    """Interpolate the states and any section. Returns whether a state strays."""
    keep_loops_plain()
    strays = False
    for i in range(b.states + (b.record == CROSSINGS)):
        strays |= interpolate(w, i, lane, w[i, SCALE, lane], b.curves[i]) & (
            i < b.states
        )
    undo_slips(b, w, lane)
    return strays or dwarfs_a_dip(b, w, lane)


@compiled
def _look_inside(b: Batch, w: Any, lane: int, until: float) -> float:
    """Record the samples and events in the share `until` of the step.

    An extinction ends it sooner. Returns the share at which that came, or 2.
    """
    keep_loops_plain()
    n = b.states
    t, h, run = w[0, TIME, lane], w[0, STEP, lane], whole(w[0, RUN, lane])
    last = 2.0
    if b.find_events:
        w[0, SHARE, lane] = until
        call(b.find_events, b, lane)
        last = w[0, SHARE, lane]
    k, end = whole(w[0, SAMPLE, lane]), t + lesser(until, last) * h
    while not b.orthonormalise and k < b.time_count and b.times[k] <= end:
        first, share = (run * b.time_count + k) * n, (b.times[k] - t) / h
        for i in range(n):
            b.samples[first + i] = evaluate(b.curves[i], DEGREE, share)
        k += 1
    w[0, SAMPLE, lane] = k
    return last


@inlined
def _accept(b: Batch, w: Any, lane: int, share: float) -> int:
    """Move to the step's end, or to the extinction at `share` of the way."""
    n = b.states
    t, h, horizon = w[0, TIME, lane], w[0, STEP, lane], _horizon(b, w, lane)
    lost = False
    for i in range(n):
        if not abs(w[i, INPUT, lane]) < HUGE:
            return DIVERGED
        lost |= w[i, SAFE, lane] > 0
    w[0, STEPS, lane] += 1
    if w[0, STEPS, lane] == PATIENCE and _stalled(b, w, lane):
        return STALLED
    if lost and share > 1:
        tend_troughs(b, w, lane)
    for i in range(b.rows):
        w[i, STATE, lane], w[i, STAGE, lane] = w[i, INPUT, lane], w[i, OUTPUT, lane]
    if share <= 1:
        w[0, TIME, lane] = t + share * h
        return EXTINCT
    w[0, TIME, lane] = horizon if h >= horizon - t else t + h
    w[0, MAY_GROW, lane] = GROWTH_LIMIT
    for i in range(n):
        size = abs(w[i, STATE, lane])
        w[i, REACH, lane] = greater(w[i, REACH, lane], lesser(size, w[i, SIZE, lane]))
        if b.scaled[i] and (0 < size < TINY or (w[i, DEPTH, lane] and size > 1)):
            _rescale(w, i, lane)
    if b.orthonormalise:
        call(b.orthonormalise, b, lane)
        sample(b, w, lane)
    return PERSISTED if w[0, TIME, lane] >= b.duration else RUNNING


@inlined
def _rescale(w: Any, i: int, lane: int) -> None:
    """Move a power of two between a state and its scale, which loses no digit."""
    sinking = abs(w[i, STATE, lane]) < 1
    factor = 2.0**500 if sinking else 2.0**-500
    w[i, STATE, lane] *= factor
    w[i, STAGE, lane] *= factor
    w[i, DEPTH, lane] += 1 if sinking else -1
    w[i, SCALE, lane] = 2.0 ** (-500 * w[i, DEPTH, lane])


@inlined
def _stalled(b: Batch, w: Any, lane: int) -> bool:
    """Steps that barely move the state are held down by stiffness or by a jump."""
    t = w[0, TIME, lane]
    idle = b.duration - t > _HOPELESS * (t - w[0, MARK, lane]) / PATIENCE
    w[0, MARK, lane], w[0, STEPS, lane] = t, 0.0
    for i in range(b.states):
        change = abs(w[i, INPUT, lane] - w[i, STATE, lane])
        size = abs(w[i, STATE, lane]) + b.absolute[i] * w[i, REACH, lane]
        # A state that chatters about zero is never large beside its change.
        size += (b.switches > 0 or not b.scaled[i]) * EMPTY * w[i, REACH, lane]
        idle &= change <= 1e-3 * size or w[i, SCALE, lane] == 0
    w[0, STRIKES, lane] = w[0, STRIKES, lane] + 1 if idle else 0.0
    return w[0, STRIKES, lane] >= 4


@inlined
def _choose_step(b: Batch, w: Any, lane: int) -> int:
    t, h, k = w[0, TIME, lane], w[0, NEXT_STEP, lane], whole(w[0, SAMPLE, lane])
    inside = not b.orthonormalise and k < b.time_count
    w[0, NEXT_SAMPLE, lane] = b.times[k] if inside else math.inf
    if w[0, KEPT_STEP, lane] > 0:  # so that no step of a replay counts as plain
        w[0, NEXT_SAMPLE, lane] = -math.inf
    if w[0, PHASE, lane] != STEPPING:  # it stands at a switch, and needs new rates
        w[0, STEP, lane] = 0.0
        return RUNNING
    if h > 4e-16 * t + 1e-300:
        w[0, STEP, lane] = lesser(h, _horizon(b, w, lane) - t)
        return RUNNING
    # No step is short enough: the solution ends here, at zero or in a singularity.
    for i in range(b.states):
        ahead = w[i, STATE, lane] + 1e4 * h * w[i, STAGE, lane]
        if ahead * w[i, SCALE, lane] < b.floors[i]:
            w[i, STATE, lane], w[i, SCALE, lane] = b.floors[i], 1.0
            return EXTINCT
    w[0, STEP, lane] = lesser(1e-14 * t, _horizon(b, w, lane) - t)
    return RUNNING if expect_full_sizes(b, w, lane) else DIVERGED
