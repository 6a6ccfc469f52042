"""Tangent vectors: small displacements that are carried along with the state.

Component i of vector j is in row n + n j + i.
"""

import math
from typing import Any

from .jit import inlined
from .lanes import GROWTH, INPUT, OUTPUT, PER_UNIT, SLOPE, STAGE, STATE, UNIT, Batch
from .machine import keep_loops_plain
from .vectors import fma

_RESOLVED = 1e-13  # a few hundred roundings: a shorter remainder has no sure digits


@inlined
def carry(w: Any, n: int, vectors: int, lane: int) -> None:
    """Multiply the vectors by the Jacobian, whose columns are laid out as they are.

    A vector after the first n is a derivative by a parameter, so its column is added.
    """
    for j in range(vectors):
        for i in range(n):
            rate = w[n + n * j + i, SLOPE, lane] if j >= n else 0.0
            for k in range(n):
                move = w[k, UNIT, lane] * w[n + n * j + k, INPUT, lane]
                rate = fma(w[n + n * k + i, SLOPE, lane], move, rate)
            w[n + n * j + i, OUTPUT, lane] = rate * w[i, PER_UNIT, lane]


def orthonormalise(b: Batch, lane: int) -> None:
    """Gram-Schmidt on the n tangent vectors, adding their log stretch to GROWTH.

    A flow's tangent equations are linear, so the same operations keep its first stage
    valid. A stretch that is lost in the rounding of the earlier vectors is NaN.
    """
    keep_loops_plain()
    w, n, with_rates = b.work, b.states, b.stepper != 0
    for j in range(n):
        row = n + n * j
        whole = _length(w, row, n, lane) if j and not with_rates else 0.0
        for attempt in range(-1, n):
            for k in range(n, row, n):
                overlap = 0.0
                for i in range(n):
                    overlap += w[row + i, STATE, lane] * w[k + i, STATE, lane]
                for i in range(n):
                    w[row + i, STATE, lane] -= overlap * w[k + i, STATE, lane]
                    if with_rates:
                        w[row + i, STAGE, lane] -= overlap * w[k + i, STAGE, lane]
            length = _length(w, row, n, lane)
            if attempt < 0:
                if length < _RESOLVED * whole:  # what is left may be rounding
                    length, w[j, GROWTH, lane] = 0.0, math.nan
                w[j, GROWTH, lane] += math.log(length)
            if 0 < length < math.inf and (attempt < 0 or length > 0.5 / n):
                break
            # A slope of zero, or an infinite one, ruined it: take a fresh direction.
            for i in range(n):
                w[row + i, STATE, lane] = 1.0 if i == attempt + 1 else 0.0
        for i in range(n):
            w[row + i, STATE, lane] /= length
            if with_rates:
                w[row + i, STAGE, lane] /= length


@inlined
def _length(w: Any, row: int, n: int, lane: int) -> float:
    squares = 0.0
    for i in range(row, row + n):
        squares += w[i, STATE, lane] * w[i, STATE, lane]
    if 1e-280 < squares < 1e280:
        return math.sqrt(squares)
    length = 0.0
    for i in range(row, row + n):
        length = math.hypot(length, w[i, STATE, lane])
    return length
