"""Where a flow balances on a jump, though the rates on neither side are zero.

A harvest that starts at a threshold can hold a stock there, by being on for a share
of the time. We solve for the state and that share: the state is on the switch, and the
two sides' rates, mixed in those shares, add to zero. Several stocks can be held at
once, each by its own switch and with its own share.
"""

from dataclasses import dataclass
from math import comb

import numpy as np
from numpy.typing import NDArray

from .._checks import Array
from .._systems.table import LookUp
from .corners import sides_at
from .search import Search

_STARTS, _STEPS = 400, 40
_STARTS_EACH, _MOST_STARTS = 8, 2000  # for each set of jumps, and each size of set
_ASIDE = 1e-9  # of the states' sizes: far enough from the switch to be on one side
_SOLVED = 1e-11  # of an equation's terms


def rests_on_jumps(search: Search) -> Array:
    """The distinct states in the box where a flow does so, the most species first."""
    switches, n = search.pieces.switches, len(search.low)
    # A table has corners, but no jumps.
    able = [k for k, s in enumerate(switches) if not isinstance(s.rule, LookUp)]
    if not able:
        return np.empty((0, n))
    singly = _Trials.drawn(search, able, 1)
    found, jumping = [singly.solved()], singly.jumping()
    for size in range(2, min(n, len(jumping)) + 1):
        found.append(_Trials.drawn(search, jumping, size).solved())
    solved = np.vstack(found)
    first = np.unique(np.round(solved / search.sizes, 6), axis=0, return_index=True)[1]
    jumps = [
        sides_at(search.system, solved[k], search.sizes, search.never_negative).jump
        for k in first
    ]
    rests = solved[first[np.array(jumps, dtype=bool)]]
    return rests[np.argsort(-np.count_nonzero(rests, axis=1), kind="stable")]


@dataclass
class _Trials:
    """Each row tries for a balance where its `chosen` switches are at their `edges`."""

    search: Search
    states: Array
    chosen: NDArray[np.intp]
    edges: Array
    shares: Array  # of the time spent above each edge

    @classmethod
    def drawn(cls, search: Search, among: list[int], size: int) -> "_Trials":
        count = min(_STARTS_EACH * comb(len(among), size), _MOST_STARTS)
        states = search.guesses(max(count, _STARTS), np.empty((0, len(search.low))))
        chosen = search.random.permuted(np.tile(among, (len(states), 1)), axis=1)
        chosen = chosen[:, :size]
        modes = search.pieces.with_modes(states, search.system._values)
        bands = search.pieces.bands(states, modes)
        low, high = (np.take_along_axis(ends, chosen, axis=1) for ends in bands)
        edges = np.where(np.isfinite(low), low, high)
        return cls(search, states, chosen, edges, search.random.random(edges.shape))

    def solved(self) -> Array:
        """Newton's method moves every row. Gives the states of those that balance."""
        search, n = self.search, len(self.search.low)
        rows = every = np.arange(len(self.states))
        for _ in range(_STEPS):
            old, shares = self.states[rows], self.shares[rows]
            misses, matrix = self.linearise(rows)
            steps = (np.linalg.pinv(matrix) @ misses[..., None])[..., 0]
            moves = steps[:, :n] * (abs(old) + search.sizes)
            damping = search.damping(moves)
            self.states[rows] = np.clip(old - moves / damping, search.low, search.high)
            self.shares[rows] = np.clip(shares - steps[:, n:] / damping, 0, 1)
            moved = abs(self.states[rows] - old) > 1e-14 * abs(old)
            shifted = abs(self.shares[rows] - shares) > 1e-14
            if not len(rows := rows[moved.any(axis=1) | shifted.any(axis=1)]):
                break
        self.states = search.with_zeros(self.states)
        return self.states[(abs(self.linearise(every)[0]) < _SOLVED).all(axis=1)]

    def jumping(self) -> list[int]:
        """The switches at which some row meets a jump, and not just a corner."""
        n = len(self.search.low)
        matrix = self.linearise(np.arange(len(self.states)))[1]
        jumps = abs(matrix[:, :n, n:]).max(axis=1) > 1e-7
        return [int(k) for k in np.unique(self.chosen[jumps])]

    def linearise(self, rows: NDArray[np.intp]) -> tuple[Array, Array]:
        """The mixed rates and the gaps, and their slopes by the states and shares."""
        pieces, values = self.search.pieces, self.search.system._values
        states, shares, chosen = self.states[rows], self.shares[rows], self.chosen[rows]
        (count, n), size = states.shape, shares.shape[1]
        each, scale = np.arange(count)[:, None], abs(states) + self.search.sizes
        modes = pieces.with_modes(states, values)
        levels, normals = pieces.linearise(pieces.levels, states, modes)
        normals = normals[each, chosen] * scale[:, None]
        steepness = np.linalg.norm(normals, axis=2)
        gaps = (levels[each, chosen] - self.edges[rows]) / steepness
        normals /= steepness[..., None]

        # The switches go on one by one, the largest share first. So k of them need
        # only k + 1 of the pieces that meet there, and not 2**k.
        ranks = (-shares).argsort(axis=1).argsort(axis=1)
        is_on = ranks[:, None] < np.arange(size + 1)[:, None]
        times = -np.diff(-np.sort(-shares), prepend=1, append=0)
        across = np.linalg.pinv(np.nan_to_num(normals, posinf=0, neginf=0))
        offsets = np.where(is_on, _ASIDE, -_ASIDE) - gaps[:, None]
        probes = states[:, None] + offsets @ across.swapaxes(1, 2) * scale[:, None]
        rates, slopes = pieces.linearise(
            pieces.held.sides,
            np.broadcast_to(states[:, None], probes.shape),
            pieces.with_modes(probes, values),
        )

        matrix = np.zeros((count, n + size, n + size))
        matrix[:, :n, :n] = np.einsum("rp,rpij,rj->rij", times, slopes, scale)
        matrix[:, :n, n:] = np.diff(rates, axis=1)[each, ranks].swapaxes(1, 2)
        matrix[:, n:, :n] = normals
        weights = np.maximum(abs(matrix).sum(axis=2), 1e-300)
        misses = np.hstack([np.einsum("rp,rpi->ri", times, rates), gaps]) / weights
        matrix /= weights[..., None]
        broken = ~np.isfinite(misses.sum(axis=1) + matrix.sum(axis=(1, 2)))
        matrix[broken], misses[broken] = 0.0, 1.0
        return misses, matrix
