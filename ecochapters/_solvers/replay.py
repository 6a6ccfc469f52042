"""Going over a step again in shorter ones, when its interpolant cannot be trusted.

A step that is much too long for some quick recovery can end well, yet stray far on
the way. The replay supplies its samples and events. Then the run goes on from the
step's own end, if that was sound, so that samples do not change a chaotic orbit.
"""

from typing import Any

from .jit import compiled, inlined
from .lanes import (
    GROWTH_LIMIT,
    INPUT,
    KEPT_INPUT,
    KEPT_NEXT_STEP,
    KEPT_OUTPUT,
    KEPT_STEP,
    KEPT_TIME,
    MAY_GROW,
    NEXT_STEP,
    OUTPUT,
    REACH,
    REPLAYED,
    STAGE,
    STATE,
    STEP,
    TIME,
    Batch,
)
from .machine import keep_loops_plain


@compiled
def start_replay(b: Batch, w: Any, lane: int) -> None:
    keep_loops_plain()
    for i in range(b.rows):
        w[i, KEPT_INPUT, lane] = w[i, INPUT, lane]
        w[i, KEPT_OUTPUT, lane] = w[i, OUTPUT, lane]
    w[0, KEPT_TIME, lane], w[0, KEPT_STEP, lane] = w[0, TIME, lane], w[0, STEP, lane]
    w[0, KEPT_NEXT_STEP, lane], w[0, REPLAYED, lane] = w[0, NEXT_STEP, lane], 0.0


@compiled
def go_on_replaying(b: Batch, w: Any, lane: int) -> bool:
    """Take one of the shorter steps. After the last, put the first attempt back."""
    keep_loops_plain()
    left = w[0, KEPT_TIME, lane] + w[0, KEPT_STEP, lane] - w[0, TIME, lane]
    if w[0, STEP, lane] < left:
        for i in range(b.rows):
            w[i, STATE, lane], w[i, STAGE, lane] = w[i, INPUT, lane], w[i, OUTPUT, lane]
        w[0, TIME, lane] += w[0, STEP, lane]
        w[0, REPLAYED, lane] += 1
        w[0, MAY_GROW, lane] = GROWTH_LIMIT
        return True
    if _ends_agree(b, w, lane):
        for i in range(b.rows):
            w[i, INPUT, lane] = w[i, KEPT_INPUT, lane]
            w[i, OUTPUT, lane] = w[i, KEPT_OUTPUT, lane]
    w[0, TIME, lane], w[0, STEP, lane] = w[0, KEPT_TIME, lane], w[0, KEPT_STEP, lane]
    w[0, NEXT_STEP, lane], w[0, KEPT_STEP, lane] = w[0, KEPT_NEXT_STEP, lane], 0.0
    return False


@inlined
def _ends_agree(b: Batch, w: Any, lane: int) -> bool:
    """If not, the long step missed something, such as a pulse that is not watched."""
    agree = True
    for i in range(b.states):
        kept = w[i, KEPT_INPUT, lane]
        size = abs(kept) + (not b.scaled[i]) * w[i, REACH, lane]
        agree &= abs(w[i, INPUT, lane] - kept) <= 1e4 * b.tolerance * size
    return agree
