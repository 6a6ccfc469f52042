"""Weighted linear fits around every state at once: the engine of the S-map."""

from collections.abc import Sequence

import numpy as np

from .._checks import Array
from .embedding import distances
from .record import Indices

_RIDGE = 1e-9  # settles the slopes where the neighbours all coincide


def local_fits(
    states: Array,
    responses: Array,
    thetas: Sequence[float],
    subsets: Array | None = None,
) -> tuple[Array, Array]:
    """Fit each response around each state, leaving that state out.

    There is one variant for each theta or, given one theta, for each row of
    `subsets`, which marks the states to learn from. Returns predictions
    (response, variant, state) and slopes (coordinate, response, variant, state).
    """
    count, dimension = states.shape
    scale = states.std() or 1.0
    design = np.vstack([np.ones(count), (states - states.mean(axis=0)).T / scale])
    columns = np.vstack([design, responses])
    # The normal equations are symmetric, so only their upper triangle is formed.
    upper = np.arange(dimension + 1)[:, None] <= np.arange(len(columns))
    products = (design[:, None] * columns)[upper]
    variants = len(thetas) if subsets is None else len(subsets)
    moments = np.zeros((*upper.shape, variants, count))
    for rows, distance in distances(states):
        weights = _weights(rows, distance, thetas)
        if subsets is not None:
            weights = weights * subsets[:, None, :]
        sums = products @ weights.reshape(-1, count).T
        moments[upper, :, rows[0] : rows[-1] + 1] = sums.reshape(-1, *weights.shape[:2])
    coefficients = _solve(moments)
    return np.einsum("crvs,cs->rvs", coefficients, design), coefficients[1:] / scale


def _weights(rows: Indices, distance: Array, thetas: Sequence[float]) -> Array:
    """The S-map scales each equation by exp(-theta d / mean d): this is its square."""
    own = np.arange(len(rows)), rows
    mean = distance.sum(axis=1, keepdims=True) / (distance.shape[1] - 1)
    distance /= np.where(mean > 0, mean, 1.0)
    distance[own] = distance.max()
    # Measured from the nearest neighbour, the weights cannot all underflow.
    distance -= distance.min(axis=1, keepdims=True)
    weights = np.empty((len(thetas), *distance.shape))
    for k, theta in enumerate(thetas):
        if theta == 0:
            weights[k] = 1.0
        elif theta / 2 in thetas[:k]:
            np.square(weights[thetas.index(theta / 2)], out=weights[k])
        else:
            np.exp(-2 * theta * distance, out=weights[k])
    weights[:, own[0], own[1]] = 0.0
    return weights


def _solve(moments: Array) -> Array:
    """Solve normal equations that are stacked along the last two axes.

    Eliminating across the whole stack is several times as fast as calling LAPACK
    on each tiny system. They are positive definite, so nothing needs pivoting.
    """
    size = len(moments)
    moments[0, 0] += 1e-300
    for k in range(1, size):
        moments[k, k] += _RIDGE * moments[0, 0]
    for k in range(size):
        ratios = moments[k, k + 1 :] / moments[k, k]
        for row in range(k + 1, size):
            moments[row, row:] -= moments[k, row] * ratios[row - k - 1 :]
        moments[k, k + 1 :] = ratios
    for k in range(size - 1, 0, -1):
        moments[:k, size:] -= moments[:k, k, None] * moments[k, size:]
    return moments[:, size:]
