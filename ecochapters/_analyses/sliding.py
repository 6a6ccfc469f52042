"""Where a flow balances on a jump, though the rates on neither side are zero.

A harvest that starts at a threshold can hold a stock there, by being on for a share
of the time. We solve for the state and that share: the state is on the switch, and the
two sides' rates, mixed in those shares, add to zero.
"""

import numpy as np

from .._checks import Array
from .._systems.table import LookUp
from .corners import sides_at
from .search import Search

_STARTS, _STEPS = 400, 40
_ASIDE = 1e-9  # of the states' sizes: far enough from the switch to be on one side


def rests_on_jumps(search: Search) -> Array:
    """The distinct states in the search's box where a flow does so."""
    pieces, system, n = search.pieces, search.system, len(search.low)
    # A table has corners, but no jumps.
    able = [k for k, s in enumerate(pieces.switches) if not isinstance(s.rule, LookUp)]
    if not able:
        return np.empty((0, n))
    states = search.guesses(_STARTS, np.empty((0, n)))
    rows, chosen = np.arange(len(states)), search.random.choice(able, len(states))
    modes = pieces.with_modes(states, system._values)
    low, high = (ends[rows, chosen] for ends in pieces.bands(states, modes))
    edges = np.where(np.isfinite(low), low, high)
    shares, width = np.full((len(states), 1), 0.5), search.high - search.low
    for _ in range(_STEPS):
        scale = abs(states) + search.sizes
        levels, normals = pieces.linearise(pieces.levels, states, modes)
        gaps, normals = levels[rows, chosen] - edges, normals[rows, chosen] * scale
        steepness = np.linalg.norm(normals, axis=1, keepdims=True)
        gaps, normals = gaps[:, None] / steepness, normals / steepness
        sides = []
        for aside in (-_ASIDE, _ASIDE):
            probes = states + (aside - gaps) * normals * scale
            modes = pieces.with_modes(probes, system._values)
            sides.append(pieces.linearise(pieces.held.sides, states, modes))
        (below, below_slopes), (above, above_slopes) = sides
        matrix = np.zeros((len(states), n + 1, n + 1))
        mixed = below_slopes + shares[..., None] * (above_slopes - below_slopes)
        matrix[:, :n, :n], matrix[:, :n, n] = mixed * scale[:, None], above - below
        matrix[:, n, :n] = normals
        weights = np.maximum(abs(matrix).sum(axis=2), 1e-300)
        misses = np.hstack([below + shares * (above - below), gaps]) / weights
        matrix /= weights[..., None]
        broken = ~np.isfinite(misses.sum(axis=1) + matrix.sum(axis=(1, 2)))
        matrix[broken], misses[broken] = 0.0, 1.0
        steps = (np.linalg.pinv(matrix) @ misses[..., None])[..., 0]
        steps /= np.maximum(1, 2 * abs(steps[:, :n] * scale / width).max(axis=1))[
            :, None
        ]
        states = np.clip(states - steps[:, :n] * scale, search.low, search.high)
        shares = np.clip(shares - steps[:, n:], 0, 1)
    states[abs(states) < 1e-20 * search.sizes] = 0.0
    solved = states[(abs(misses) < 1e-11).all(axis=1)]
    first = np.unique(np.round(solved / search.sizes, 6), axis=0, return_index=True)[1]
    jumps = [
        sides_at(system, solved[k], search.sizes, search.never_negative).jump
        for k in first
    ]
    return solved[first[np.array(jumps, dtype=bool)]]
