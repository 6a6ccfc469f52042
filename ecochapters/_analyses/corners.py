"""Stability at a state that lies on a switch, where each side has its own slopes."""

from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from .._systems.system import Flow, System
from .pieces import pieces_of

_NEAR = 1e-10  # of a state's size: further than Newton's error, and little more
_DIFFERENT = 1e-7  # of an equation's terms
_ROUNDED = 1e-12  # of a state
_PROBES = 128


class Sides(NamedTuple):
    """What the equations give at one state, in each of the pieces that meet there."""

    rates: Array
    slopes: Array
    directions: Array  # in which each piece lies
    jumps: Any  # whether each rate differs from that at the state itself
    corner: bool

    @property
    def jump(self) -> bool:
        return bool(self.jumps.any())


@np.errstate(all="ignore")
def sides_at(system: System, state: Array, sizes: Array, never_negative: Any) -> Sides:
    """A state that is `never_negative`, and is at zero, has only one side."""
    pieces, scale = pieces_of(system._formulas), abs(state) + sizes
    random, shape = np.random.default_rng(0), (_PROBES, len(state))
    directions = random.choice([-1, 1], shape) * 10 ** random.uniform(-1, 1, shape)
    absent = never_negative & (abs(state) < _NEAR * scale)
    directions = np.where(absent, abs(directions), directions)
    probes = state + _NEAR * scale * directions
    modes, first = np.unique(
        pieces.with_modes(probes, system._values), axis=0, return_index=True
    )
    states = np.tile(state, (len(modes), 1))
    rates, slopes = pieces.linearise(pieces.held.sides, states, modes)
    own_rates, own_slopes, _ = system._formulas.linearise(state, system._values)
    finite = np.isfinite(slopes).all(axis=(1, 2)) & np.isfinite(rates).all(axis=1)
    if not finite.any():
        none = np.zeros((1, len(state)), dtype=bool)
        return Sides(own_rates[None], own_slopes[None], directions[:1], none, False)
    rates, slopes = rates[finite], slopes[finite]
    least = _DIFFERENT * (abs(slopes) @ scale).max(axis=0)
    if not isinstance(system, Flow):  # a flat piece has no slope to measure rounding by
        least += _ROUNDED * scale
    jumps = abs(rates - own_rates) > least
    corner = bool((abs(slopes - slopes[0]) @ scale > least).any())
    return Sides(rates, slopes, directions[first][finite], jumps, corner)
