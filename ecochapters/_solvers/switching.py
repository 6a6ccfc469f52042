"""Taking a flow across a switch: find it, land just past it, and change the modes.

After landing, steps of length zero ask the model for its rates: first with the old
modes, then with the new, and once more if that moved the displacements.
"""

from typing import Any

from .bernstein import differentiate, evaluate, next_root
from .dop853 import DEGREE, interpolate, rate_bounds
from .jit import compiled, inlined
from .lanes import (
    CROSSED,
    CROSSER,
    DIVERGED,
    EXTINCT,
    HIGH,
    HUGE,
    INPUT,
    LANDED,
    LOW,
    NEXT_STEP,
    NOTHING,
    NUDGE,
    OUTPUT,
    PAUSED_STEP,
    PHASE,
    RUNNING,
    SCALE,
    SETTLING,
    SHIFT,
    SIZE,
    STAGE,
    STATE,
    STEP,
    STEPPING,
    TIME,
    UNIT,
    Batch,
)
from .machine import greater, keep_loops_plain, lesser, whole

_CLOSE = 1e-3  # within this share of a step, the interpolant is exact to rounding
_AT_AN_END = 1e-4  # the same, where a level is flat
_SURE = 1e-3  # a close switch is one that is placed to this share of its distance
_AT_ONCE = 1e-8  # of a step: a level that starts flat on its edge is never sure
_GRAZE = 1e-3  # of a level's swing in the step: far more than the interpolant's error
_CRUMB = 1e-14  # a share of a time or a level that is little more than its rounding


@inlined
def near_a_switch(b: Batch, w: Any, lane: int) -> bool:
    """Whether a level could leave its band inside the step. Errs towards yes."""
    rows, h, near = b.rows, w[0, STEP, lane], False
    for row in range(rows - b.switches, rows):
        old, new = w[row, STATE, lane], w[row, INPUT, lane]
        low, high = rate_bounds(w, row, lane)
        least = lesser(new, old + 2 * h * lesser(low, 0.0))
        most = greater(new, old + 2 * h * greater(high, 0.0))
        if least < w[row, LOW, lane] or most > w[row, HIGH, lane]:
            near = True
        else:
            w[row, NUDGE, lane] = 0.0
    return near


@compiled
def shorten_to_a_graze(b: Batch, w: Any, lane: int) -> bool:
    """Whether a level turns back very near its edge, so the step must be tried again.

    The interpolant's error could hide a short event there. A step that ends at the
    turn cannot, as the level is worked out afresh at each end.
    """
    keep_loops_plain()
    curve, slope, spare = b.curves[0], b.curves[1], b.curves[2]
    first, nearness = 1.0, lesser(_GRAZE + 100 * b.tolerance, 0.1)
    for row in range(b.rows - b.switches, b.rows):
        if not _may_graze(b, w, row, lane):
            continue
        interpolate(w, row, lane, 1.0, curve)
        differentiate(curve, DEGREE, slope)
        turn, beyond = next_root(slope, DEGREE - 1, _AT_AN_END, spare)
        while turn < lesser(first, 1 - _AT_AN_END):
            top = evaluate(curve, DEGREE, turn)
            gap = _from_edge(w, row, lane, top)
            swing = greater(abs(curve[0] - top), abs(curve[DEGREE] - top))
            # A run at rest on the edge turns soon after each start, and is no graze.
            arrives = gap < abs(curve[0] - top) / 2
            first = turn if arrives and gap < nearness * swing else first
            turn, beyond = next_root(slope, DEGREE - 1, beyond, spare)
    if first == 1 or first * w[0, STEP, lane] <= _CRUMB * w[0, TIME, lane]:
        return False
    w[0, STEP, lane] *= first
    return True


@inlined
def _may_graze(b: Batch, w: Any, row: int, lane: int) -> bool:
    """A level that rests on its edge wobbles there, and those turns hide nothing."""
    low, high = rate_bounds(w, row, lane)
    h, size, old = w[0, STEP, lane], w[row, SIZE, lane], w[row, STATE, lane]
    gap = _from_edge(w, row, lane, old)
    error = b.tolerance * size
    rests = gap < 1e-3 * error and (high - low) * h < 1e3 * error
    return lesser(-low, high) * h > _CRUMB * size and not rests


@inlined
def _from_edge(w: Any, row: int, lane: int, level: float) -> float:
    return lesser(abs(level - w[row, LOW, lane]), abs(level - w[row, HIGH, lane]))


@compiled
def first_switch(b: Batch, w: Any, lane: int) -> float:
    """The share of the step to take, for the first switch in it. 2 if there is none.

    For a distant switch we stop just short, and find it again in the next step. For
    a close one we go past by a nudge, which grows until it survives rounding.
    """
    keep_loops_plain()
    rows = b.rows
    t, h, cut = w[0, TIME, lane], w[0, STEP, lane], 2.0
    curve, test, spare = b.curves[0], b.curves[1], b.curves[2]
    for row in range(rows - b.switches, rows):
        interpolate(w, row, lane, 1.0, curve)
        root = 2.0
        for side in range(2):
            edge = w[row, LOW + side, lane]
            if abs(edge) < HUGE:
                # A level that rests on its edge strays over it by rounding alone.
                inside = (curve[DEGREE] - edge) * (1 - 2 * side) >= 0
                for k in range(DEGREE + 1):
                    test[k] = (curve[k] - edge) * (1 - 2 * side)
                    test[k] += inside * 1e-14 * abs(edge)
                root = lesser(root, next_root(test, DEGREE, 0.0, spare)[0])
        nudge = greater(4 * w[row, NUDGE, lane], 2.3e-16 * (t + _CLOSE * h))
        doubt = _doubt(b, curve, root, test) if root <= 1 else 0.0
        crumb = root <= 1 and root * h <= _CRUMB * t
        close = crumb or (root <= _CLOSE and doubt <= _SURE)
        w[row, NUDGE, lane] = nudge if close else 0.0
        if close:
            cut = lesser(cut, lesser(root + nudge / h, 1.0))
        elif root <= 1:
            cut = lesser(cut, root * (1 - greater(doubt, 1e-6)))
    return cut


@inlined
def _doubt(b: Batch, curve: Any, root: float, slope: Any) -> float:
    """The share of the way by which the interpolant may misplace a root beside a turn.

    Its error grows as a square from each end of the step, and so does the level there.
    """
    differentiate(curve, DEGREE, slope)
    pace, steepest = abs(evaluate(slope, DEGREE - 1, root)), 0.0
    for k in range(DEGREE):
        steepest = greater(steepest, abs(slope[k]))
    differentiate(slope, DEGREE - 1, slope)
    bend = (DEGREE - 1) * abs(evaluate(slope, DEGREE - 2, root))
    if not (pace < 0.02 * steepest < 0.1 * bend and root > _AT_ONCE):
        return 0.0
    error = 100 * b.tolerance * steepest * root * (1 - root) ** 2
    return lesser(error / (pace + 1e-300), 0.5)


@compiled
def land(b: Batch, w: Any, lane: int, cut: float) -> None:
    """Shorten the step to the share `cut`."""
    keep_loops_plain()
    curve = b.curves[0]
    for row in range(b.rows):
        interpolate(w, row, lane, 1.0, curve)
        # As a change, so that a state which is not moving keeps its last bit.
        for k in range(DEGREE + 1):
            curve[k] -= w[row, STATE, lane]
        w[row, INPUT, lane] = w[row, STATE, lane] + evaluate(curve, DEGREE, cut)
        if row < b.states:
            # A held formula overshoots, which must neither drain nor seed a state.
            empty = w[row, STATE, lane] == 0 and w[row, STAGE, lane] == 0
            if empty and cut < 1e-9 or w[row, INPUT, lane] < b.floors[row] == 0:
                w[row, INPUT, lane] = 0.0
    # The step may be the last crumb before a sample, and too short to resume with.
    paused = lesser(w[0, STEP, lane], w[0, NEXT_STEP, lane])
    w[0, PAUSED_STEP, lane] = greater(paused, _CRUMB * w[0, TIME, lane])
    w[0, STEP, lane] *= cut
    w[0, PHASE, lane] = LANDED


@compiled
def cross(b: Batch, w: Any, lane: int) -> int:
    """Take in the rates from a step of length zero, and go on to the next phase."""
    keep_loops_plain()
    rows = b.rows
    phase, first = w[0, PHASE, lane], rows - b.switches
    w[0, PHASE, lane], w[0, NEXT_STEP, lane] = STEPPING, w[0, PAUSED_STEP, lane]
    if phase == LANDED:
        for row in range(rows - 1, first - 1, -1):
            if not w[row, LOW, lane] <= w[row, INPUT, lane] <= w[row, HIGH, lane]:
                w[0, PHASE, lane], w[0, CROSSER, lane] = CROSSED, row
                w[row, NUDGE, lane] = 0.0
    elif phase == CROSSED and b.record == NOTHING and first > b.states:
        _jump_displacements(b, w, lane)
        w[0, PHASE, lane] = SETTLING
    for i in range(rows):
        if not abs(w[i, OUTPUT, lane]) + abs(w[i, INPUT, lane]) < 1e300:
            return DIVERGED
        w[i, STATE, lane], w[i, STAGE, lane] = w[i, INPUT, lane], w[i, OUTPUT, lane]
    return EXTINCT if phase == LANDED and _runs_out(b, w, lane) else RUNNING


@inlined
def _runs_out(b: Batch, w: Any, lane: int) -> bool:
    """A stock that is used up just as the season closes is not saved by a residue."""
    for i in range(b.states):
        loss = -w[i, STAGE, lane] * w[i, SCALE, lane] * w[0, TIME, lane]
        left = w[i, STATE, lane] * w[i, SCALE, lane] - b.floors[i]
        small = 1e-3 * w[i, SIZE, lane]
        if loss > small and left < lesser(1e-11 * loss, small):
            w[i, STATE, lane], w[i, SCALE, lane] = b.floors[i], 1.0
            return True
    return False


@inlined
def _jump_displacements(b: Batch, w: Any, lane: int) -> None:
    """A neighbour that switches earlier has the new rates for that much longer."""
    n, first = b.states, b.rows - b.switches
    columns, row = first // n - 1, whole(w[0, CROSSER, lane])
    for j in range(columns):
        shift = w[(row - first) * columns + j, SHIFT, lane]
        for i in range(n):
            jump = (w[i, OUTPUT, lane] - w[i, STAGE, lane]) * w[i, SCALE, lane]
            if jump != 0 and shift != 0:
                earlier = shift / w[row, STAGE, lane]
                w[n + n * j + i, INPUT, lane] += earlier * jump / w[i, UNIT, lane]
