"""One step of Dormand and Prince's eighth-order Runge-Kutta method, in every lane.

The coefficients are SciPy's. Stages 0 to 11 make the step, stage 12 is the rate at
its end, and stages 13 to 15 are needed only to interpolate inside it. `lane` is the
number of a lane, or `...` for all of them at once.
"""

from math import comb
from typing import Any

import numpy as np
from scipy.integrate import DOP853

from .jit import compiled, inlined
from .lanes import (
    BLUR,
    CROSSINGS,
    ERROR,
    GROSS,
    HIGHEST,
    INPUT,
    LEVEL,
    LOWEST,
    MAY_GROW,
    NEXT_STEP,
    OUTPUT,
    REACH,
    SPAN,
    STAGE,
    STATE,
    STEP,
    TIME,
    WEIGHT,
    Batch,
)
from .machine import call, greater, lesser
from .vectors import fma, if_less, sqrt

DEGREE = 7  # of the polynomial that follows the solution inside a step
EMPTY = 1e-6  # a state at zero has the error allowed to this share of its reach
FAINTEST = 1e-280  # no state is followed below this, unless it is scaled
_BRIEF = 1e-9  # of the duration
_LAST_RESORT = 1e-13  # of the time so far: the clock has few digits for such a step
_STRAY = 50  # times the error allowed. In a sound step the last term is nearer 10
_LOOSE = 1e-7  # over this tolerance, a step may take a scaled state past zero
_UNSEEN = 0.05  # of their spread: how far a rate may pass those at the stages

_A = np.zeros((16, 16))
_A[:12, :12], _A[12, :12], _A[13:] = DOP853.A, DOP853.B, DOP853.A_EXTRA
_E5, _E3, _D = DOP853.E5.copy(), DOP853.E3.copy(), DOP853.D.copy()

# The interpolant adds terms θ^a (1 − θ)^b. These are their Bernstein coefficients.
_TERMS = np.array(
    [
        [comb(7 - a - b, k - a) / comb(7, k) if k >= a else 0.0 for k in range(8)]
        for a, b in [(1, 0), (1, 1), (2, 1), (2, 2), (3, 2), (3, 3), (4, 3)]
    ]
)


@inlined
def _stage(b: Batch, s: int, lane: Any) -> None:
    """Move along a weighted sum of the earlier rates, and ask for the rate there."""
    w, h = b.work, b.work[0, STEP, lane]
    for i in range(b.rows):
        if s > 1:
            w[i, STAGE + s - 1, lane] = w[i, OUTPUT, lane]
        rate = _A[s, 0] * w[i, STAGE, lane]
        for j in range(1, s):
            if _A[s, j] != 0:
                rate = fma(_A[s, j], w[i, STAGE + j, lane], rate)
        w[i, INPUT, lane] = fma(h, rate, w[i, STATE, lane])
    call(b.field, w, b.width)


@inlined
def _slack(b: Batch, w: Any, i: int, lane: Any) -> Any:
    """What is added to a row's size, to judge its error by.

    Nothing is accurate relative to an exact zero, or to a change of mere rounding,
    which would bring the steps to a crawl.
    """
    h, old, reach = w[0, STEP, lane], abs(w[i, STATE, lane]), w[i, REACH, lane]
    most = b.absolute[i] * reach
    if i >= b.states:
        return most
    if b.scaled[i]:
        return if_less(0.0, old, 0.0, EMPTY * reach)
    if b.absolute[i] == 0:
        return refill_slack(b, w, i, lane) * reach
    solid = if_less(h, _brief(b, w, lane), 0.0, old)
    # A small state may be passing zero, or may be a population in a deep trough.
    slack = lesser(most, (1e-13 / b.tolerance) * h * w[i, GROSS, lane])
    w[i, BLUR, lane] = b.tolerance * slack
    return if_less(0.0, solid, if_less(old, most, slack, most), most)


@inlined
def refill_slack(b: Batch, w: Any, i: int, lane: Any) -> Any:
    """The slack of a state that cannot pass zero, as a share of its reach.

    It has some only at zero, or as a source starts to refill it. Far down a chain of
    stages, that start is so steep that a step may get its sign wrong.
    """
    h, old, new = w[0, STEP, lane], abs(w[i, STATE, lane]), w[i, INPUT, lane]
    rate = w[i, STAGE, lane]
    lurch = lesser(0.0 - new, old + 2.0 * h * rate)  # a fall that the rate denies
    sudden = if_less(h, instant(b, w, lane), greater(new - old, lurch), 0.0)
    filling = if_less(h, _brief(b, w, lane), greater(rate, sudden), 0.0)
    share = if_less(0.0, old, if_less(0.0, filling, EMPTY, 0.0), EMPTY)
    return if_less(h, _LAST_RESORT * w[0, TIME, lane], 1.0, share)


@inlined
def _brief(b: Batch, w: Any, lane: Any) -> Any:
    """A huge duration may stand for "until extinct", and then it is no yardstick."""
    return _BRIEF * lesser(w[0, SPAN, lane] + 10.0 * w[0, TIME, lane], b.duration)


@inlined
def instant(b: Batch, w: Any, lane: Any) -> Any:
    """A time too short to matter, beside both the whole run and the run so far."""
    return lesser(1e-6 * w[0, TIME, lane], _brief(b, w, lane))


@inlined
def attempt(b: Batch, w: Any, lane: Any) -> None:
    """Leave the new state in INPUT, its rate in OUTPUT, and judge the step.

    ERROR is below 1 for a good step. LOWEST and HIGHEST bracket the rates met.
    """
    # Written out, so that the weights of each stage are constants.
    _stage(b, 1, lane), _stage(b, 2, lane), _stage(b, 3, lane), _stage(b, 4, lane)
    _stage(b, 5, lane), _stage(b, 6, lane), _stage(b, 7, lane), _stage(b, 8, lane)
    _stage(b, 9, lane), _stage(b, 10, lane), _stage(b, 11, lane), _stage(b, 12, lane)
    h = w[0, STEP, lane]
    fifths = thirds = 0.0  # sums of squares of the errors of the two cruder methods
    for i in range(b.rows):
        fifth = third = 0.0
        lowest = highest = w[i, OUTPUT, lane]
        for j in range(12):
            if _E5[j] != 0:
                rate = w[i, STAGE + j, lane]
                fifth, third = fma(_E5[j], rate, fifth), fma(_E3[j], rate, third)
                lowest, highest = lesser(lowest, rate), greater(highest, rate)
        w[i, LOWEST, lane], w[i, HIGHEST, lane] = lowest, highest
        old, new = abs(w[i, STATE, lane]), abs(w[i, INPUT, lane])
        size = greater(old, new) + _slack(b, w, i, lane) + FAINTEST
        w[i, WEIGHT, lane] = weight = h / (b.tolerance * size)
        # A switch's level may be singular where the states are not. Hop over that.
        if i >= b.rows - b.switches:
            weight = weight * if_less(1e-11 * w[0, TIME, lane], h, 1.0, 0.0)
        fifth, third = fifth * weight, third * weight
        # The last term turns an overflow at the step's end into a NaN error.
        fifths = fifths + (fifth * fifth + 0.0 * w[i, OUTPUT, lane])
        thirds = thirds + third * third
        if b.tolerance > _LOOSE and i < b.states and b.scaled[i]:
            flipped = w[i, STATE, lane] * 1e250 * w[i, INPUT, lane]
            fifths = fifths + if_less(flipped, 0.0, 1e6, 0.0)
    error = fifths / sqrt((fifths + 0.01 * thirds) * (1.0 * b.rows) + 1e-300)
    factor = 0.8 / sqrt(sqrt(sqrt(error)))
    factor = if_less(0.2, factor, lesser(factor, w[0, MAY_GROW, lane]), 0.2)
    w[0, ERROR, lane], w[0, NEXT_STEP, lane] = error, factor * h
    # An integrated level would drift from the true one.
    for row in range(b.rows - b.switches - (b.record == CROSSINGS), b.rows):
        w[row, INPUT, lane] = w[row, LEVEL, lane]


@inlined
def rate_bounds(w: Any, row: int, lane: Any) -> tuple[Any, Any]:
    """A polynomial needs no short steps, so its rate can turn between the stages."""
    low, high = w[row, LOWEST, lane], w[row, HIGHEST, lane]
    unseen = _UNSEEN * (high - low)
    return low - unseen, high + unseen


@inlined
def prepare(b: Batch, w: Any, lane: Any) -> None:
    """Compute the three extra stages, leaving INPUT and OUTPUT as they were."""
    for i in range(b.rows):
        w[i, STAGE + 1, lane] = w[i, INPUT, lane]  # stage 1 is spent by now
    _stage(b, 13, lane), _stage(b, 14, lane), _stage(b, 15, lane)
    for i in range(b.rows):
        w[i, STAGE + 15, lane] = w[i, OUTPUT, lane]
        w[i, INPUT, lane] = w[i, STAGE + 1, lane]
        w[i, OUTPUT, lane] = w[i, STAGE + 12, lane]


@compiled
def interpolate(w: Any, row: int, lane: int, scale: float, curve: Any) -> bool:
    """Fill `curve` with the Bernstein coefficients of one row across the step.

    Returns whether it strays, being far less accurate than the step's end.
    """
    h, old, new = w[0, STEP, lane], w[row, STATE, lane], w[row, INPUT, lane]
    first, last = h * w[row, STAGE, lane], h * w[row, OUTPUT, lane]
    change = new - old
    for k in range(DEGREE + 1):
        curve[k] = change * _TERMS[0, k] + (first - change) * _TERMS[1, k]
        curve[k] += (2 * change - first - last) * _TERMS[2, k]
    rate = 0.0
    for term in range(4):
        rate = 0.0
        for j in range(16):
            if _D[0, j] != 0:
                rate = fma(_D[term, j], w[row, STAGE + j, lane], rate)
        for k in range(DEGREE + 1):
            curve[k] += h * rate * _TERMS[3 + term, k]
    for k in range(DEGREE):
        curve[k] = (curve[k] + old) * scale
    curve[DEGREE] = new * scale
    # The last term adds up to a 120th of this to the curve.
    return not abs(rate) * w[row, WEIGHT, lane] <= 120 * _STRAY
