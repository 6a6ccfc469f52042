"""Polynomials on [0, 1] in Bernstein form.

Such a polynomial has no more roots than its coefficients have changes of sign, so
halving an interval until there is at most one change finds every root.
"""

from typing import Any

from .jit import compiled, inlined
from .machine import greater, keep_loops_plain, lesser


@compiled
def evaluate(curve: Any, degree: int, x: float) -> float:
    total, power = curve[0], 1.0
    for k in range(1, degree + 1):
        power *= x * ((degree - k + 1) / k)
        total = total * (1 - x) + power * curve[k]
    return total


@inlined
def leading_term(curve: Any, degree: int) -> float:
    """The coefficient of x to the power of `degree`."""
    total, weight = 0.0, 1.0
    for k in range(degree + 1):
        total += weight * curve[degree - k]
        weight *= (k - degree) / (k + 1)
    return total


@inlined
def differentiate(curve: Any, degree: int, slope: Any) -> None:
    """Fill `slope` with the derivative, less a factor that moves no root."""
    for k in range(degree):
        slope[k] = curve[k + 1] - curve[k]


@compiled
def next_root(curve: Any, degree: int, left: float, part: Any) -> tuple[float, float]:
    """The first change of sign after `left` (2 if none), and where to search on from.

    Right beside a root the sign is rounding noise, so the second point is clear of
    it and has the new sign. Zero counts as positive. `part` is scratch space.
    """
    keep_loops_plain()
    reach = 1.0
    while left < 1:
        right = lesser(left + reach, 1.0)
        for k in range(degree + 1):
            part[k] = curve[k]
        if left > 0 or right < 1:  # de Casteljau, to [0, right] and then [left, right]
            for level in range(degree):
                for k in range(degree, level, -1):
                    part[k] = part[k - 1] + right * (part[k] - part[k - 1])
            for level in range(degree):
                for k in range(degree - level):
                    part[k] += left / right * (part[k + 1] - part[k])
        low, high = evaluate(curve, degree, left), evaluate(curve, degree, right)
        part[0], part[degree] = low, high
        changes, size = 0, abs(high)
        for k in range(degree):
            changes += (part[k] < 0) != (part[k + 1] < 0)
            size += abs(part[k])
        # Among the very smallest floats, rounding makes changes at every scale.
        if changes > 1 and reach > 1e-9 and size > 1e-310:
            reach /= 2
        elif changes % 2:
            return _refine(curve, degree, left, right, low, high), right
        else:
            left, reach = right, 2 * reach
    return 2.0, 1.0


@compiled
def _refine(
    curve: Any, degree: int, left: float, right: float, low: float, high: float
) -> float:
    """False position with the Illinois rule, and bisection if that is slow."""
    keep_loops_plain()
    negative, last_moved = low < 0, 0
    for count in range(200):
        margin = 2e-15 * right
        if right - left <= 2 * margin:
            break
        share = low / (low - high) if count < 20 and low != high else 0.5
        x = greater(left + share * (right - left), left + margin)
        x = lesser(x, right - margin)
        value = evaluate(curve, degree, x)
        if (value < 0) == negative:
            left, low, high = x, value, high / 2 if last_moved < 0 else high
            last_moved = -1
        else:
            right, high, low = x, value, low / 2 if last_moved > 0 else low
            last_moved = 1
    return right
