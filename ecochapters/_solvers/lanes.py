"""The memory that the map and flow kernels share.

A kernel steps up to `LANES` runs side by side, so that its loops vectorise, and
gives a lane the next run when one ends. Everything lives in one array,
`w[row, slot, lane]`, with one row for each equation. A kernel returns after a
slice of work and resumes from that array, which keeps long work interruptible.
"""

import math
from typing import Annotated, Any, NamedTuple

from .jit import compiled, inlined
from .machine import keep_loops_plain, whole
from .memory import Bytes, Floats, Grid, Integers, Packed
from .vectors import LANES

# Slots. A model reads the first four, and writes the next three.
INPUT, PARAMETER, SCALE, SIZE, OUTPUT, LEVEL, SHIFT = range(7)
STATE, DEPTH, GROWTH, LOWEST, HIGHEST, REACH = range(7, 13)
MODE, LOW, HIGH, NUDGE = range(13, 17)  # in the row of a switch's level
# One number a lane, kept in row 0.
RUN, TIME, STEP, SAMPLE, ERROR = range(17, 22)
NEXT_STEP, MAY_GROW, STEPS, STRIKES, MARK = range(22, 27)
PHASE, CROSSER, PAUSED_STEP, SIDE, SHARE = range(27, 32)
NEXT_SAMPLE, EVENTFUL, TAKEN = range(32, 35)
SLOPE, UNIT, PER_UNIT = range(35, 38)  # the model writes these for tangent vectors
GROSS = 38  # and this for a state that may pass zero: see `rounding.gross`
BLUR, SAFE = 39, 40  # a step's error from rounding, and see `troughs.py`
WEIGHT = 41  # a rate times this is a change, in units of the error allowed
# A step that is being replayed. There is none while KEPT_STEP is zero.
KEPT_INPUT, KEPT_OUTPUT, KEPT_TIME, KEPT_STEP, KEPT_NEXT_STEP = range(42, 47)
REPLAYED = 47  # the shorter steps so far
FURTHEST, FURTHEST_TIME = 48, 49  # where a row may have turned: see `events.py`
SPAN = 50  # see `Batch.spans`
STAGE = 51  # the first of the Runge-Kutta stages
SLOTS = STAGE + 16

# Values of PHASE. In the last two, the model sets its modes afresh.
STEPPING, LANDED, SETTLING, CROSSED, FRESH = range(5)

RUNNING, PERSISTED, EXTINCT, DIVERGED, STALLED = range(-1, 4)
STARTED, FINISHED, EVENTS = range(3)  # entries of `Batch.counts`
NOTHING, CROSSINGS, MINIMA, MAXIMA = range(4)  # what a flow's run may record
# Kinds of event: a section turns back short of zero, and by less than the step's error.
MISS, NEAR_MISS = 2, 3

GROWTH_LIMIT = 6.0  # a step is at most this many times the last
HUGE = 1e100  # a state beyond this has diverged
LOST = 1e-315  # a float this small has eight digits left

WORK = Grid(SLOTS, LANES)


class Batch(NamedTuple):
    """A kernel's arguments, memory and results. It sees tables as flat, row by row."""

    # The addresses of routines, or zero for those that this batch does not need.
    field: int  # the model
    stepper: int
    find_events: int
    orthonormalise: int  # the rows after the states are tangent vectors to rescale

    runs: int
    states: int
    rows: int
    width: int  # the lanes in use
    parameter_count: int
    size_count: int  # as many as the rows, or none
    time_count: int
    event_room: int

    work: Annotated[Any, WORK]
    counts: Integers
    starts: Floats  # [run, row]
    parameters: Floats  # [run, parameter]
    sizes: Floats  # [run, row]: what the equations say is typical
    reaches: Floats  # [run, row]: the same, but no more than this run has reached
    spans: Floats  # [run]: a long time, by the equations' own pace
    floors: Floats  # [state]: extinct at or below this
    duration: float
    times: Floats  # when to sample
    samples: Floats  # [run, time, state]; with tangents, their growth since the last
    ends: Floats  # [run, row]
    end_times: Floats
    outcomes: Bytes
    events: Floats  # [event]: run, time, kind (most often, whether rising), states
    sunk: Bytes  # [run]: whether a map's state fell to zero (1), or all but (2)
    # To see what rounding could do: see `disturbance.py`.
    jog: float
    lean: float
    kinds: Floats  # [run, state]
    rescues: int
    # Flows only.
    tolerance: float
    absolute: Floats  # [row]: errors stay within tolerance * (|y| + absolute * reach)
    scaled: Floats  # [state]: stored as STATE * SCALE, so that it cannot underflow
    record: int
    record_row: int
    record_after: float
    switches: int  # the last rows are the levels of this many switches
    curves: Annotated[Any, Grid(8)]  # room for a polynomial for each state, and three


BATCH = Packed(Batch)


@compiled
def load(b: Batch, w: Any, lane: int) -> None:
    """Give the lane the next run, or mark it idle."""
    keep_loops_plain()
    run = b.counts[STARTED]
    if run == b.runs:
        w[0, RUN, lane] = -1
        # Harmless numbers: a lane left with denormal ones would slow the rest.
        for i in range(b.rows):
            w[i, STATE, lane] = math.nan
        return
    b.counts[STARTED] += 1
    for i in range(b.rows):
        w[i, STATE, lane] = b.starts[run * b.rows + i]
        w[i, GROWTH, lane] = w[i, STAGE, lane] = w[i, DEPTH, lane] = 0.0
        w[i, SCALE, lane] = 1.0
    for i in range(b.parameter_count):
        w[i, PARAMETER, lane] = b.parameters[run * b.parameter_count + i]
    for i in range(b.size_count):
        w[i, SIZE, lane] = b.sizes[run * b.rows + i]
        w[i, REACH, lane] = b.reaches[run * b.rows + i]
        w[i, NUDGE, lane] = w[i, SAFE, lane] = w[i, BLUR, lane] = 0.0
    w[0, RUN, lane], w[0, PHASE, lane], w[0, KEPT_STEP, lane] = run, FRESH, 0.0
    w[0, TIME, lane] = w[0, STEP, lane] = w[0, SAMPLE, lane] = w[0, SIDE, lane] = 0.0
    w[0, FURTHEST_TIME, lane] = -1.0
    w[0, SPAN, lane] = b.spans[run] if b.size_count else 0.0


@compiled
def finish(b: Batch, w: Any, lane: int, outcome: int) -> None:
    keep_loops_plain()
    run = whole(w[0, RUN, lane])
    for i in range(b.rows):
        b.ends[run * b.rows + i] = w[i, STATE, lane] * w[i, SCALE, lane]
    b.end_times[run] = w[0, TIME, lane]
    b.outcomes[run] = outcome
    b.counts[FINISHED] += 1
    load(b, w, lane)


@compiled
def sample(b: Batch, w: Any, lane: int) -> None:
    """Store the lane's present state, if it is due."""
    keep_loops_plain()
    k = whole(w[0, SAMPLE, lane])
    if k < b.time_count and b.times[k] <= w[0, TIME, lane]:
        slot = GROWTH if b.orthonormalise else STATE
        first = (whole(w[0, RUN, lane]) * b.time_count + k) * b.states
        for i in range(b.states):
            b.samples[first + i] = w[i, slot, lane]
            w[i, GROWTH, lane] = 0.0
        w[0, SAMPLE, lane] += 1


@inlined
def new_event(b: Batch, run: float, time: float, kind: float) -> int:
    """Add an event, and return the place in `b.events` where its states go."""
    at = b.counts[EVENTS] * (3 + b.states)
    b.counts[EVENTS] += 1
    b.events[at], b.events[at + 1], b.events[at + 2] = run, time, kind
    return at + 3
