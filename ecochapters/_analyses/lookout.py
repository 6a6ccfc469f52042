"""Keeping a stride along a branch from passing over a switch or a narrow pulse.

Newton's method sees only the ends of a stride. But the levels of the switches are
plain formulas, so they can be read all along it at little cost. So can the gauges.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
import sympy as sp

from .._checks import Array
from .pieces import pieces_of
from .problems import Problem

_SHARES = np.linspace(0, 1, 17)
_MOST_READINGS = 200  # of one stride. Noise in a level could otherwise go on for ever
_NEWTONS_ERROR = 1e-10  # a level this near its edge may be on it all along the branch
_FINEST_SWITCH, _FINEST_PULSE = 1e-9, 1e-7  # lengths, as the walker measures them


class Lookout:
    """Watches the way along `tangent` from `z`, whose unknowns have sizes `scale`."""

    def __init__(
        self, problem: Problem, z: Array, tangent: Array, scale: Array
    ) -> None:
        self.problem, self.z, self.tangent, self.scale = problem, z, tangent, scale
        self.n = len(problem.system.equations)
        # The switches that a flow's cycle meets on its way round are left to its run.
        whole = problem.repeats is not None
        self.pieces = pieces_of(problem.system._formulas, problem.parameter, whole)
        self.modes: list[Array] = []  # for each point of a map's cycle
        self.orbit: list[Array] = []
        state, values = z[: self.n], problem.values(z)
        for lap in range(problem.repeats or 1):
            if lap:
                state = self.pieces.held.evaluate(
                    self.pieces.held.sides, state, self.modes[-1]
                )
            self.orbit.append(state)
            self.modes.append(self.pieces.with_modes(state, values))

    @np.errstate(all="ignore")
    def clear(
        self, path: Callable[[Array], Array], length: float
    ) -> tuple[float, bool]:
        """The share of a stride that can be taken, and whether a switch ends it.

        `path` gives the points at some shares.
        """
        share = 1.0
        if levels := self.pieces.levels:
            low, high = self._bands
            share = _first_exit(
                lambda s: self._read(levels, path(s)),
                low,
                high,
                _FINEST_SWITCH / length,
            )
        if (gauges := self.pieces.gauges) and length > 2 * _FINEST_PULSE:
            now, finest = self._read(gauges, self.z[None])[0], _FINEST_PULSE / length
            steep = _first_exit(
                lambda s: self._read(gauges, path(s)), now - 1, now + 1, finest
            )
            # At a pole a gauge is infinite, and the walk must still get past.
            if (steep := max(steep, finest)) < share:
                return steep, False
        return share, share < 1

    def switches_before(self, z: Array) -> bool:
        """Whether `z` lies in another piece of the equations."""
        if not self.pieces.levels:
            return False
        low, high = self._bands
        levels = self._read(self.pieces.levels, z[None])[0]
        return bool(((levels < low) | (levels > high)).any())

    @cached_property
    def _bands(self) -> tuple[Array, Array]:
        low, high = self.pieces.bands(np.array(self.orbit), np.array(self.modes))
        nudges = _NEWTONS_ERROR * np.diag(self.scale)
        points = self.z + np.vstack([0 * self.z, 1e-6 * self.tangent, nudges])
        levels = self._read(self.pieces.levels, points)
        blur = np.nansum(abs(levels[2:] - levels[0]), axis=0)
        rounding = 1e-14 * self._read(self.pieces.level_sizes, self.z[None])[0]
        low, high, level = low.ravel(), high.ravel(), levels[0]
        on_edge = np.minimum(level - low, high - level) <= blur + rounding
        along = on_edge & (abs(levels[1] - level) <= blur / 100 + rounding)
        # A switch that the branch lies along is not watched. Any other is allowed only
        # rounding, as the legs of a sharp corner can be closer than Newton's error.
        allowed = np.where(along, np.inf, 1e-4 * blur + rounding)
        return low - allowed, high + allowed

    def _read(self, rows: tuple[sp.Expr, ...], points: Array) -> Array:
        """A column for each of `rows` at each point of the cycle, with modes held."""
        held, states, columns = self.pieces.held, points[:, : self.n], []
        for lap, modes in enumerate(self.modes, 1):
            full = np.tile(modes, (len(points), 1))
            full[:, self.problem.parameter] = points[:, -1]
            columns.append(held.evaluate(rows, states, full))
            if lap < len(self.modes):
                states = held.evaluate(held.sides, states, full)
        return np.hstack(columns)


def _first_exit(
    read: Callable[[Array], Array], low: Array, high: Array, finest: float
) -> float:
    """The last share from 0 to 1 before some reading leaves its band."""
    cells = [(0.0, 1.0, False)]
    for _ in range(_MOST_READINGS):
        if not cells:
            return 1.0
        start, end, left = cells.pop()
        if end - start < max(finest, 1e-4 * start * left):
            if left:
                return start
            continue
        shares = start + (end - start) * _SHARES
        readings = read(shares)
        room = np.minimum(readings - low, high - readings)
        bend = abs(np.diff(readings, 2, axis=0))
        bend = np.fmax(np.vstack([bend[:1], bend]), np.vstack([bend, bend[-1:]]))
        # A parabola must bend four times as much as this to leave between samples.
        doubtful = (bend > np.maximum(room[:-1], room[1:]) / 2).any(axis=1)
        outside = np.count_nonzero(room[1:] < 0, axis=1) > 0
        last = outside.argmax() if outside.any() else len(outside)
        for k in np.flatnonzero(doubtful | outside)[::-1]:
            cells += [(shares[k], shares[k + 1], outside[k])] if k <= last else []
    return cells[-1][0] if cells else 1.0
