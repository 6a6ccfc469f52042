"""How near to zero a state or a parameter can get and still change the equations.

A reader may give the range (0, 1) for a rate that matters at 1e-6. Near enough to
zero, every rate and slope is a constant or a plain power, and so a straight line on
logarithmic axes. We look for the size at which the first of them starts to bend.
"""

from typing import Any

import numpy as np
import sympy as sp

from .._checks import Array
from .._systems.system import Flow
from .problems import Problem

_DECADES = np.arange(-30, 0.1, 0.5)
_BENT = 0.3  # a change in the power, as in 1 + x at x = 0.4
_ASIDE = 0.9137  # off the equilibrium, where the rates would be all rounding
# Shares of the yardsticks, below which Newton's method would be lost in rounding.
_LEAST_STATE, _LEAST_PARAMETER = 1e-9, 1e-15


def finest_details(problem: Problem, z: Array, yardstick: Array) -> Array:
    """A size for each unknown in `z`, from 0 to infinity if there is no detail."""
    n, found = len(problem.system.equations), np.full(len(z), np.inf)
    whole = np.append(yardstick[:n], z[-1])
    own = np.append(z[:n], z[-1])
    empty = np.append(np.zeros(n), z[-1])
    for anchor in (own, whole, empty):
        found[-1] = min(found[-1], _bend(problem, anchor, n, yardstick[-1]))
    if problem.repeats is not None:  # a flow's cycle is measured by its peaks
        small = np.append(whole[:n], min(found[-1], yardstick[-1]))
        for k in range(n):
            found[k] = min(_bend(problem, a, k, yardstick[k]) for a in (whole, small))
        found[:n] = np.maximum(found[:n], _LEAST_STATE * yardstick[:n])
        small[:n] = np.minimum(found[:n], yardstick[:n])
        found[-1] = min(found[-1], _bend(problem, small, n, yardstick[-1]))
        found[:n][_logarithmic(problem, z) & (z[:n] > 0)] = 0.0
    found[-1] = max(found[-1], _LEAST_PARAMETER * yardstick[-1])
    return found


def _logarithmic(problem: Problem, z: Array) -> Any:
    """Which states have a logarithm or a low power, whose slope has no limit at 0."""
    formulas = problem.system._formulas
    fixed = dict(zip(formulas.p, problem.values(z), strict=True))
    del fixed[formulas.p[problem.parameter or 0]]
    inner = []
    for term in sp.Tuple(*formulas.sides).atoms(sp.Pow, sp.log):
        power = sp.S(term.exp.xreplace(fixed)) if term.is_Pow else sp.nan
        if not (power.is_comparable and (power >= 2 or float(power) % 1 == 0)):
            inner.append(term.args[0])
    factors = {f.as_base_exp()[0] for e in inner for f in sp.Mul.make_args(e)}
    return np.array([x in factors for x in formulas.x])


@np.errstate(all="ignore")
def _bend(problem: Problem, anchor: Array, column: int, largest: float) -> float:
    """The least size of this column at which a rate or a slope leaves its power law."""
    sizes = largest * 10**_DECADES
    points = np.tile(
        anchor * _ASIDE ** np.sqrt(np.arange(len(anchor)) + 1), (2, len(sizes), 1)
    )
    points[..., column] = sizes, -sizes
    values = np.tile(problem.system._values, (*points.shape[:2], 1))
    values[..., problem.parameter] = points[..., -1]
    states = points[..., :-1]
    rates, slopes, _ = problem.system._formulas.linearise(states, values)
    parts = [rates, slopes.reshape(*points.shape[:2], -1)]
    if column == states.shape[-1] and not isinstance(problem.system, Flow):
        # A weak force, such as selection, hides beside the state that it changes.
        parts += [_change(rates, states), _change(slopes.diagonal(0, -2, -1), 1.0)]
    entries = np.concatenate(parts, axis=-1)
    powers = np.diff(np.log10(abs(entries)), axis=1) / np.diff(_DECADES)[:, None]
    bent = (abs(powers - powers[:, :1]) > _BENT) & np.isfinite(powers[:, :1])
    return float(sizes[1:][bent.any(axis=(0, 2))].min(initial=np.inf))


def _change(new: Array, old: Any) -> Array:
    """NaN where rounding leaves it under two digits."""
    return np.where(abs(new - old) > 1e-14 * abs(old), new - old, np.nan)
