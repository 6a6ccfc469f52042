"""The part of a flow's round that is done in every lane at once.

Most steps are good, and hold no sample or event. Those are taken here, and the kernel
sees to the others one at a time. A flag is 1.0 or 0.0, and `lane` is as in `dop853`.
"""

from typing import Any

from .dop853 import attempt, prepare, rate_bounds
from .jit import inlined
from .lanes import (
    CROSSINGS,
    DEPTH,
    ERROR,
    EVENTFUL,
    GROWTH_LIMIT,
    HUGE,
    INPUT,
    MAY_GROW,
    NEXT_SAMPLE,
    NEXT_STEP,
    NOTHING,
    OUTPUT,
    PHASE,
    REACH,
    SCALE,
    SIDE,
    SIZE,
    STAGE,
    STATE,
    STEP,
    STEPS,
    TAKEN,
    TIME,
    Batch,
)
from .machine import greater, keep_loops_scalar, lesser
from .troughs import flag_troughs
from .vectors import if_less

ATTEMPT, PREPARE = range(2)  # what a stepper can be asked to do
PATIENCE = 8192  # steps between checks for a stall
TINY = 2.0**-600  # a scaled state below this is rescaled


def step_one(b: Batch, task: int) -> None:
    keep_loops_scalar()
    if task == ATTEMPT:
        attempt(b, b.work, 0)
        _flag_events(b, b.work, 0)
    else:
        prepare(b, b.work, 0)


def step_many(b: Batch, task: int) -> None:
    if task == ATTEMPT:
        attempt(b, b.work, ...)
        _flag_events(b, b.work, ...)
        if not b.switches:
            _take_plain_steps(b, b.work, ...)
    else:
        prepare(b, b.work, ...)


@inlined
def _flag_events(b: Batch, w: Any, lane: Any) -> None:
    """Whether a sample or an event could lie inside the step. Errs towards yes."""
    twice, end = 2.0 * w[0, STEP, lane], w[0, TIME, lane] + w[0, STEP, lane]
    found = if_less(end, w[0, NEXT_SAMPLE, lane], 0.0, 1.0)
    for i in range(b.states):
        least = w[i, STATE, lane] + twice * lesser(rate_bounds(w, i, lane)[0], 0.0)
        found = if_less(least * w[i, SCALE, lane], b.floors[i], 1.0, found)
    if b.record != NOTHING:
        low, high = rate_bounds(w, b.record_row, lane)
        if b.record == CROSSINGS:
            old, new = w[b.record_row, STATE, lane], w[b.record_row, INPUT, lane]
            near = if_less(twice * greater(0.0 - low, high), abs(old), 0.0, 1.0)
        else:
            new = w[b.record_row, OUTPUT, lane]
            near = if_less(low, 0.0, if_less(0.0, high, 1.0, 0.0), 0.0)
        near = if_less(0.0, w[0, SIDE, lane] * new, near, 1.0)
        found = if_less(end, b.record_after, found, greater(found, near))
    w[0, EVENTFUL, lane] = found
    flag_troughs(b, w, lane)


@inlined
def _take_plain_steps(b: Batch, w: Any, lane: Any) -> None:
    """Move on as the kernel would, to the bit, wherever it would do nothing else."""
    end, h = w[0, TIME, lane] + w[0, STEP, lane], w[0, NEXT_STEP, lane]
    plain = if_less(w[0, EVENTFUL, lane] + w[0, PHASE, lane], 0.5, 1.0, 0.0)
    plain = if_less(w[0, ERROR, lane], 1.0, plain, 0.0)
    plain = if_less(w[0, STEPS, lane], PATIENCE - 1.0, plain, 0.0)
    plain = if_less(end, b.duration * (1 - 1e-15), plain, 0.0)
    plain = if_less(1e-15 * end + 1e-299, h, plain, 0.0)
    for i in range(b.states):
        size = abs(w[i, INPUT, lane])
        plain = if_less(size, if_less(0.0, w[i, DEPTH, lane], 1.0, HUGE), plain, 0.0)
        plain = if_less(size, TINY, if_less(0.0, size, 0.0, plain), plain)
    w[0, TAKEN, lane] = plain
    for i in range(b.rows):
        _set_if(plain, w, i, STATE, lane, w[i, INPUT, lane])
        _set_if(plain, w, i, STAGE, lane, w[i, OUTPUT, lane])
    for i in range(b.states):
        size = lesser(abs(w[i, INPUT, lane]), w[i, SIZE, lane])
        _set_if(plain, w, i, REACH, lane, greater(w[i, REACH, lane], size))
    _set_if(plain, w, 0, TIME, lane, end)
    _set_if(plain, w, 0, STEP, lane, lesser(h, b.duration - end))
    _set_if(plain, w, 0, MAY_GROW, lane, GROWTH_LIMIT)
    w[0, STEPS, lane] = w[0, STEPS, lane] + plain


@inlined
def _set_if(flag: Any, w: Any, row: int, slot: int, lane: Any, value: Any) -> None:
    w[row, slot, lane] = if_less(0.0, flag, value, w[row, slot, lane])
