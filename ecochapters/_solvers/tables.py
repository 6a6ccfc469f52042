"""Look-up tables in compiled code. `rows` is a curve's `stretches`.

Every table uses the same two functions, so Numba translates each of them only once.
"""

from .._checks import Array
from .jit import inlined
from .machine import whole


@inlined
def look_up(rows: Array, x: float, order: int) -> float:
    end = rows.shape[0] - 1
    first, last = rows[1, 0], rows[end, 0]
    held = first if x < first else last if x > last else x
    row = 1
    for k in range(2, end):
        row += held >= rows[k, 0]
    value = 0.0
    for k in range(1, rows.shape[1]):
        value = value * (held - rows[row, 0]) + rows[row, k]
    if order > 0:  # beyond the knots the curve is flat
        return value if held == x else 0.0
    return rows[end, -1] if x >= last else value  # exactly, as it may be zero


@inlined
def on_stretch(rows: Array, x: float, stretch: float) -> float:
    end = rows.shape[0] - 1
    row = whole(stretch) if 0 < stretch <= end else 0  # it may be NaN
    value = rows[row, 1]
    for k in range(2, rows.shape[1]):
        value = value * (x - rows[row, 0]) + rows[row, k]
    return value if 0 < row < end or x != x else rows[row, -1]
