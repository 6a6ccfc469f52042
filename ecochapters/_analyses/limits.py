"""Steady states at which the equations have no value or no finite slope.

They cannot be classified, so `equilibria` only names them. Most have a species absent,
as when S I / (S + I) is 0/0. Newton's method finds those with a trace of it present.
"""

from typing import Any

import numpy as np

from .._checks import Array
from .._solvers.rounding import accurately
from .._systems.system import Flow
from .search import Search

_TRACE, _FAINTER = 1e-30, 1e-60  # of a state's size
_STARTS, _STEPS = 1024, 60


def without_slopes(search: Search) -> Array:
    """One row for each that was met in the search, or that lies on such a face."""
    states = np.vstack([*search.left_out, _on_faces(search)])
    distinct = []
    while len(states):
        distinct.append(states[0])
        gaps = abs(states - states[0]) / (abs(states[0]) + search.sizes)
        states = states[gaps.max(axis=1) > 1e-5]
    return np.array(sorted(distinct, key=tuple))


def _on_faces(search: Search) -> Array:
    system, n = search.system, len(search.low)
    random = np.random.default_rng(0)
    absent = random.random((_STARTS, n)) < random.random((_STARTS, 1))
    absent &= (search.low <= 0) & (search.high > 0)
    spread = random.random((_STARTS, n)) ** random.integers(1, 5, (_STARTS, 1))
    states = np.where(absent, 0.0, search.low + spread * (search.high - search.low))

    def is_broken(points: Array) -> Any:
        slopes = system._formulas.linearise(points, system._values)[1]
        return ~np.isfinite(slopes).all(axis=(1, 2))

    chosen = absent.any(axis=1) & is_broken(states)
    if not chosen.any():
        return states[:0]
    states, absent = states[chosen], absent[chosen]
    formulas, is_map = accurately(system._formulas), not isinstance(system, Flow)

    def linearise(trace: float) -> tuple[Array, Array]:
        points = np.where(absent, trace * search.sizes, states)
        rates, slopes, _ = formulas.linearise(points, system._values)
        return rates - is_map * points, slopes - is_map * np.eye(n)

    for _ in range(_STEPS):
        (misses, slopes), scale = linearise(_FAINTER), abs(states) + search.sizes
        slopes = np.where(
            absent[:, None] | absent[..., None], 0, slopes * scale[:, None]
        )
        weights = np.maximum(abs(slopes).sum(axis=2), 1e-300)
        misses = np.where(absent, 0.0, misses / weights)
        inverse = np.linalg.pinv(np.nan_to_num(slopes / weights[..., None]))
        steps = np.einsum("kij,kj->ki", inverse, np.nan_to_num(misses)) * scale
        moved = np.clip(states - steps / search.damping(steps), search.low, search.high)
        states = np.where(absent, 0.0, search.with_zeros(moved))
    fading = abs(linearise(_FAINTER)[0]) <= 1e-3 * abs(linearise(_TRACE)[0])
    steady = np.where(absent, fading, abs(misses) < 1e-11).all(axis=1)
    return states[steady & is_broken(states)]
