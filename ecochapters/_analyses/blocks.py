"""Matrices whose states fall into groups that act on each other one way only.

Ten like reaches of a stream have each eigenvalue ten times over. Treated whole, their
Jacobian gives it only to the tenth root of rounding, about 0.03, and seems singular
well before it is. Each reach alone has no such trouble.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Array

_LOST = 1e-18  # of a row that adds to 1. A rare species gives a tiny but true slope


def depends_on(matrices: Array) -> NDArray[np.bool_]:
    """Whether each row's state feels each column's, by any route, in any matrix."""
    n = matrices.shape[-1]
    return _closure(matrices.reshape(-1, n, n).any(axis=0).tobytes(), n)


@lru_cache(maxsize=256)
def _closure(links: bytes, n: int) -> NDArray[np.bool_]:
    direct = np.frombuffer(links, dtype=bool).reshape(n, n) | np.eye(n, dtype=bool)
    return np.linalg.matrix_power(direct, n)


def groups(matrices: Array) -> list[NDArray[np.intp]]:
    """The sets of states that all act on each other, with those upstream first."""
    feels = depends_on(matrices)
    leaders = (feels & feels.T).argmax(axis=1)
    ordered = sorted(set(leaders), key=lambda k: (feels[k].sum(), k))
    return [np.flatnonzero(leaders == leader) for leader in ordered]


def eigenvalues_of(matrix: Array) -> Any:
    return np.hstack([np.linalg.eigvals(matrix[g][:, g]) for g in groups(matrix)])


def least_singular_value(matrix: Array) -> float:
    """Of any group's own block. It is zero only if the whole matrix is singular."""
    blocks = [matrix[g][:, g] for g in groups(matrix)]
    return min(float(np.linalg.svd(b, compute_uv=False)[-1]) for b in blocks)


def solved_in_turn(matrices: Array, sides: Array) -> Array:
    """Solves each of a stack of linear systems, from upstream down."""
    found = np.zeros_like(sides)
    for g in groups(matrices):
        block, rest = matrices[:, g][..., g], matrices[:, g] @ found[..., None]
        inverse = np.linalg.pinv(np.where(abs(block) < _LOST, 0, block), rcond=_LOST)
        found[:, g] = (inverse @ (sides[:, g, None] - rest))[..., 0].clip(-1e100, 1e100)
    return found


def undisturbed(slopes: Array, misses: Array | float = 0.0) -> NDArray[np.bool_]:
    """The states that no miss reaches, nor any of the unknowns after the states."""
    n = len(slopes)
    pushed = slopes[:, n:].any(axis=1) | (misses != 0)
    return np.asarray(~(depends_on(slopes[:, :n]) & pushed).any(axis=1))
