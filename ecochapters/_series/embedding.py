"""Delay coordinates, and the distances between them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._checks import Array
from .record import Indices, whole
from .values import as_values

_PAIRS_AT_ONCE = 40_000  # keeps the working arrays small for a long series


def embed(values: Any, dimension: int, lag: int = 1) -> Array:
    """Return the delay coordinates of a series, one row for each time.

    Row `t` is `x[t], x[t - lag], ...`, with `dimension` entries. Recent counts
    stand in for the variables that nobody measured. An entry that falls in a
    gap, or before the start, is NaN, so rows stay aligned with the series.

    >>> eco.series.embed([1, 2, 3], 2)
    array([[ 1., nan],
           [ 2.,  1.],
           [ 3.,  2.]])
    """
    return delays(as_values(values), dimension, lag)


def delays(x: Array, dimension: int, lag: int) -> Array:
    dimension, lag = whole(dimension, "dimension"), whole(lag, "lag")
    if (dimension - 1) * lag >= len(x):
        raise ValueError(
            f"{len(x)} values are too few for dimension {dimension} at lag {lag}"
        )
    sources = np.arange(len(x))[:, None] - lag * np.arange(dimension)
    return np.where(sources >= 0, x[sources], np.nan)


def transitions(
    x: Array, dimension: int, lag: int, horizon: int
) -> tuple[Indices, Array, Array]:
    """Each complete state with a known future: its time, itself, that future."""
    states, futures = delays(x, dimension, lag)[:-horizon], x[horizon:]
    times = np.flatnonzero(np.isfinite(states.sum(axis=1) + futures))
    return times, states[times], futures[times]


def require_enough(states: Array, futures: Array) -> None:
    count, dimension = states.shape
    if count < dimension + 4:
        raise ValueError(
            f"the series is too short or gappy for dimension {dimension}: it has "
            f"{count} complete states with a known future, and needs {dimension + 4}"
        )
    if np.ptp(futures) == 0 or np.ptp(states) == 0:
        raise ValueError("the series is constant, so there is nothing to forecast")


def distances(states: Array) -> Iterator[tuple[Indices, Array]]:
    """Yield some rows at a time, with their distances to every state."""
    from scipy.spatial.distance import cdist

    size = max(32, _PAIRS_AT_ONCE // len(states))
    for first in range(0, len(states), size):
        rows = np.arange(first, min(first + size, len(states)))
        yield rows, cdist(states[rows], states)
