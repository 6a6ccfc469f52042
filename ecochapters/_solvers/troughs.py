"""States that sink too low to be followed, and then climb out again.

Below a certain size a state is mostly error. That does no harm while it stays there,
or if a source refills it. But if it regrows by itself, the error grows with it. So
each climb is recorded, for `diagnosis.refuse_false_recoveries` to judge.
"""

from typing import Any

from .dop853 import FAINTEST
from .jit import compiled, inlined
from .lanes import (
    BLUR,
    ERROR,
    EVENTFUL,
    INPUT,
    RUN,
    SAFE,
    SCALE,
    STATE,
    TIME,
    Batch,
    new_event,
)
from .machine import greater, keep_loops_plain
from .vectors import if_less

_SEED = 1e-15 * FAINTEST


@inlined
def flag_troughs(b: Batch, w: Any, lane: Any) -> None:
    """Give a state that is lost a SAFE size, and flag the step that passes it."""
    for i in range(b.states):
        if not b.scaled[i]:
            blur, new = w[i, BLUR, lane], abs(w[i, INPUT, lane])
            size, safe = greater(abs(w[i, STATE, lane]), new), w[i, SAFE, lane]
            lost = if_less(size, 1e4 * blur + FAINTEST, size, 0.0)
            lost = if_less(w[0, ERROR, lane], 1.0, lost, 0.0)
            safe = if_less(0.0, lost, greater(safe, 1e7 * blur + 1e30 * FAINTEST), safe)
            w[i, SAFE, lane] = safe
            climbs = if_less(safe, new, safe, 0.0)
            w[0, EVENTFUL, lane] = if_less(0.0, climbs, 1.0, w[0, EVENTFUL, lane])


@compiled
def tend_troughs(b: Batch, w: Any, lane: int) -> None:
    """Record a climb as two events: the states, and the same with the lost ones shrunk.

    The third entry of each is -1 - i, for the state i that climbed.
    """
    keep_loops_plain()
    n, climber = b.states, -1
    for i in range(n):
        # No step multiplies a state by so much, so a leap must come from a source.
        if 0 < w[i, SAFE, lane] < abs(w[i, INPUT, lane]) < 1e4 * abs(w[i, STATE, lane]):
            climber = i
    for shrunk in range(2 * (climber >= 0)):
        event = new_event(b, w[0, RUN, lane], w[0, TIME, lane], -1 - climber)
        for i in range(n):
            share = 1e-9 if shrunk and w[i, SAFE, lane] else w[i, SCALE, lane]
            b.events[event + i] = w[i, STATE, lane] * share
    for i in range(n):
        new = w[i, INPUT, lane]
        if abs(new) > w[i, SAFE, lane]:
            w[i, SAFE, lane] = 0.0
        elif w[i, SAFE, lane] and (abs(new) < _SEED or new < 0 == b.floors[i]):
            # Left to underflow, it could not show that it would have regrown.
            w[i, INPUT, lane] = _SEED
