"""Disturbing a run on purpose, to see whether its own errors could have changed it."""

from typing import Any

from .jit import compiled, inlined
from .lanes import (
    INPUT,
    KEPT_STEP,
    LOST,
    MAY_GROW,
    OUTPUT,
    PHASE,
    RUN,
    STAGE,
    STATE,
    STEPPING,
    STEPS,
    TIME,
    Batch,
)
from .machine import call, keep_loops_plain, lesser, whole

_LARGEST_SEED = 1e-140  # a product of two is still a float


@compiled
def jog_map(b: Batch, w: Any) -> None:
    keep_loops_plain()
    for lane in range(b.width):
        if w[0, RUN, lane] >= 0:
            _jog(b, w, lane, w[0, TIME, lane])


@compiled
def jog_flow(b: Batch, w: Any) -> None:
    """Jog each run that has just taken a step. Stale rates would stall the next."""
    keep_loops_plain()
    for lane in range(b.width):
        if _has_stepped(w, lane):
            _jog(b, w, lane, w[0, STEPS, lane])
        for i in range(b.rows):
            w[i, INPUT, lane] = w[i, STATE, lane]
    call(b.field, w, b.width)
    for lane in range(b.width):
        if _has_stepped(w, lane):
            for i in range(b.states):
                w[i, STAGE, lane] = w[i, OUTPUT, lane]


@inlined
def _has_stepped(w: Any, lane: int) -> bool:
    plain = w[0, PHASE, lane] == STEPPING and w[0, KEPT_STEP, lane] == 0
    return plain and w[0, RUN, lane] >= 0 and w[0, MAY_GROW, lane] > 1


@inlined
def _jog(b: Batch, w: Any, lane: int, count: float) -> None:
    """Move each state by a random share, within `b.jog` of `b.lean * b.jog`.

    States of one kind are moved alike, and those of kind 0 not at all.
    """
    first, turn = whole(w[0, RUN, lane]) * b.states, 0.6180339887 * count
    turn += 1 - whole(turn)
    for i in range(b.states):
        kind = b.kinds[first + i]
        if kind > 0:
            mixed = 9973.1 * turn * (turn + kind)  # its fraction is all but random
            share = b.jog * (2 * (mixed - whole(mixed)) - 1 + b.lean)
            w[i, STATE, lane] += share * w[i, STATE, lane]


@compiled
def sink(b: Batch, w: Any, i: int, lane: int) -> None:
    """Note that a map's state is lost. A rescue leaves it above its true size."""
    run, size = whole(w[0, RUN, lane]), w[i, STATE, lane]
    if size != 0 or b.sunk[run] == 0:
        b.sunk[run] = 2 if size != 0 else 1
    if b.rescues and b.kinds[run * b.states + i]:
        before, seed = w[i, INPUT, lane], 2 * LOST
        if size == 0 and abs(before) < 1e-100:  # a product may have underflowed
            seed = lesser(1e20 * abs(before), _LARGEST_SEED)
        w[i, STATE, lane] = seed if (size if size != 0 else before) > 0 else -seed
