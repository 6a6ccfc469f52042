"""Newton's method from many starts at once, in search of every equilibrium in a box."""

from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from .._checks import Array
from .._systems.system import Flow, System
from .blocks import depends_on, least_singular_value, solved_in_turn
from .pieces import pieces_of

_MOST_STEPS = 120  # at a double root each step only halves the error: 2**-100 is 1e-30
_APPROACH = 50  # steps towards a pulse, which close in by a factor of 1e10 or more
_MOST_SPECIES = 12  # of more, only a sample of the communities is tried
_MOST_SINGULAR = 20  # a few are bifurcations, but this many are samples of a line
NOT_ISOLATED = (
    "the equilibria are not isolated: they fill a line or a surface. If a total is "
    "conserved, make it a parameter, and use it to remove one of the states"
)


class Search:
    def __init__(self, system: System, low: Array, high: Array) -> None:
        self.system, self.low, self.high = system, low, high
        self.sizes = np.minimum(system._sizes(high - low)[:-1], high - low)
        self.random = np.random.default_rng(0)
        self.pieces = pieces_of(system._formulas)
        self.never_negative = system.populations | (low == 0)
        self.left_out: list[Array] = []  # steady states that have no finite slope

    def roots(self, found: Array, states: Array) -> Array:
        """Those `found`, and the equilibria that Newton's method reaches."""
        ends = [found, self._converge(np.vstack([states, self._headless(states)]))]
        if len(communities := self._communities(states)):
            ends.append(self._converge(self._converge(communities, per_head=True)))
        if self.pieces.switches:
            # Held to one piece, Newton's method finds its roots however narrow it is.
            own = self.pieces.with_modes(states, self.system._values)
            held = self._converge(states, self.pieces.nearby(own, self.random))
            # Rounding may put a root that is on an edge just over it.
            tidy = np.char.mod("%.14g", held).astype(float)
            ends += [np.clip(tidy, self.low, self.high), held]
        return self.distinct(np.vstack(ends))

    @cached_property
    def species(self) -> Any:
        """Which states can be absent, and then stay so."""
        n, formulas = len(self.low), self.system._formulas
        inside = self.low + self.random.random((8, 1, n)) * (self.high - self.low)
        rates = formulas.evaluate(
            formulas.sides, inside * (1 - np.eye(n)), self.system._values
        )
        stays = ~np.einsum("kii->ki", rates).any(axis=0)
        return stays & (self.low <= 0) & (self.high >= 0)

    def _communities(self, states: Array) -> Array:
        """Starts with each set of species absent."""
        if (count := np.count_nonzero(self.species)) < 2:
            return states[:0]
        if count <= _MOST_SPECIES:
            absent = np.arange(2**count)[:, None] >> np.arange(count) & 1
        else:
            absent = self.random.integers(2, size=(2**_MOST_SPECIES, count))
        rows = np.arange(max(len(absent), len(states) // 4))
        starts = self.random.permutation(states)[rows % len(states)]
        present = np.where(starts == 0, np.minimum(self.sizes, self.high), starts)
        starts[:, self.species] = present[:, self.species] * (
            1 - absent[rows % len(absent)]
        )
        return starts

    def _headless(self, states: Array) -> Array:
        """In a one-way chain, starts with some state and all upstream of it absent."""
        slopes = self.system._formulas.linearise(states, self.system._values)[1]
        heads = np.unique(depends_on(slopes), axis=0)
        if not len(heads := heads[~heads.all(axis=1)]):
            return states[:0]
        some = self.random.permutation(states)[::4]
        absent = heads[np.arange(len(some)) % len(heads)]
        return np.clip(np.where(absent, 0.0, some), self.low, self.high)

    def _converge(
        self, starts: Array, modes: Array | None = None, per_head: bool = False
    ) -> Array:
        states = starts.copy()
        moving = np.ones(len(states), dtype=bool)
        for _ in range(_MOST_STEPS):
            old = states[moving]
            steps = self.newton(
                old, None if modes is None else modes[moving], per_head
            )[2]
            steps /= self.damping(steps)
            states[moving] = new = np.clip(old - steps, self.low, self.high)
            # Stop at rounding, or when a state on its way to zero is as good as there.
            least = 1e-14 * abs(new) + 1e-30 * self.sizes
            moving[moving] = (abs(new - old) > least).any(axis=1)
            if not moving.any():
                break
        return self.with_zeros(states)

    def damping(self, steps: Array) -> Array:
        """No step may cross over half the box, or most starts would end on its edge."""
        shares = abs(steps / (self.high - self.low))
        return np.maximum(1, 2 * shares.max(axis=1, keepdims=True))

    def with_zeros(self, states: Array) -> Array:
        """Without what Newton's method leaves of a zero."""
        return np.where(abs(states) < 1e-20 * self.sizes, 0.0, states)

    def distinct(self, states: Array) -> Array:
        """One of each equilibrium that is among these states."""
        misses, slopes, steps = self.newton(states)
        # A double root is known only to the square root of rounding, about 1e-8.
        blur = 1e-7 * abs(states) + 1e-10 * self.sizes
        # A small step is not enough: it is small too where the Jacobian is singular.
        # So the terms must also cancel, to within the rounding of a long sum.
        cancels = abs(misses) <= 1e-11
        if not isinstance(self.system, Flow):  # a weak force may never round to zero
            formulas = self.system._formulas
            moved = formulas.evaluate(formulas.sides, states, self.system._values)
            rounded = abs(moved - states) <= np.spacing(abs(states))
            cancels |= rounded & np.isfinite(misses)
        small = (abs(steps) <= blur) & cancels
        distinct: list[int] = []
        left = np.argsort(abs(misses).max(axis=1), kind="stable")
        left = left[np.all(small[left], axis=1)]
        left = left[~self._beside_a_pole(states[left])]
        while left.size:
            distinct.append(left[0])
            left = left[(abs(states[left] - states[left[0]]) > 10 * blur[left]).any(1)]
        # Looser than the test of the misses, so that a whole line of roots fails it.
        singular = [least_singular_value(slopes[k]) < 1e-10 for k in distinct]
        if sum(singular) > _MOST_SINGULAR:
            raise ValueError(NOT_ISOLATED)
        return states[distinct]

    def _beside_a_pole(self, states: Array) -> Any:
        """Newton's step is small there too, but a little way off all is gentler."""
        formulas, values = self.system._formulas, self.system._values
        near, near_slopes, _ = formulas.linearise(states, values)
        aside = self.random.uniform(1e-7, 2e-7, len(self.low)) * (
            abs(states) + self.sizes
        )
        inside = np.isfinite(formulas.evaluate(formulas.sides, states + aside, values))
        aside *= np.where(inside.all(axis=1, keepdims=True), 1, -1)  # as for log(1 - x)
        far, far_slopes, _ = formulas.linearise(states + aside, values)
        steeper = abs(near_slopes) @ self.sizes > 1e3 * abs(far_slopes) @ self.sizes
        origin = 0 if isinstance(self.system, Flow) else states
        return (steeper & (abs(near - origin) > abs(far - origin))).any(axis=1)

    def newton(
        self, points: Array, modes: Array | None = None, per_head: bool = False
    ) -> tuple[Array, Array, Array]:
        """Misses, slopes and steps. Each equation is measured against its own terms.

        The steps for the rates `per_head` are not drawn to a species' root at zero.
        """
        system, scale = self.system, abs(points) + self.sizes
        if modes is None:
            misses, slopes, _ = system._formulas.linearise(points, system._values)
        else:
            misses, slopes = self.pieces.linearise(
                self.pieces.held.sides, points, modes
            )
        if not isinstance(system, Flow):
            misses, slopes = misses - points, slopes - np.eye(len(self.low))
        if per_head:
            own = np.where(self.species & (points != 0), misses / points, 0.0)
            slopes = slopes - own[..., None] * np.eye(len(self.low))
        broken = ~np.isfinite(misses.sum(axis=1) + slopes.sum(axis=(1, 2)))
        self.left_out += [points[broken & ~misses.any(axis=1) & (modes is None)][:20]]
        slopes[broken] = 0.0
        slopes = slopes * scale[:, None]
        weights = np.maximum(abs(slopes).sum(axis=2), 1e-300)
        misses, slopes = misses / weights, slopes / weights[..., None]
        # Where an equation is flat its miss is vast, and the step could overflow.
        usable = np.where(np.isfinite(misses), misses, 0.0).clip(-1e100, 1e100)
        steps = solved_in_turn(slopes, usable)
        misses[broken] = np.inf
        if per_head:
            steps[self.species & (points == 0)] = 0.0
        return misses, slopes, steps * scale

    def guesses(self, count: int, found: Array) -> Array:
        n, width = len(self.low), self.high - self.low
        spread = self.random.random((count, n))
        points = self.low + spread * width
        # A quarter crowd the lower edge, and a quarter span five decades round the
        # typical sizes, in case the box is far bigger than those.
        points[::4] = self.low + spread[::4] ** 8 * width
        signs = np.where(self.random.random((count, n)) * width < -self.low, -1, 1)
        points[2::4] = (signs * self.sizes * 10 ** (5 * spread - 3))[2::4]
        if len(found):  # each state from some equilibrium, or absent, or left to chance
            mixed = found[self.random.integers(len(found), size=(count, n)), range(n)]
            choice = self.random.random((count, n))
            mixed = np.select([choice < 0.6, choice < 0.85], [mixed, 0.0], points)
            points = np.vstack([points, mixed, _between(found)])
        points[:3] = self.low, self.high, np.zeros(n)
        points = np.clip(points, self.low, self.high)
        return np.vstack([points, self._near_pulses(points[3:count:2])])

    def _near_pulses(self, starts: Array) -> Array:
        """Points at every distance from where an exponent or a divisor is least."""
        if not (gauges := self.pieces.gauges):
            return starts[:0]
        rows, width = np.arange(len(starts)), self.high - self.low
        chosen = self.random.integers(len(gauges), size=len(starts))
        signed = np.array([gauge.has(sp.asinh) for gauge in gauges])[chosen]
        stops, points = self.random.integers(1, _APPROACH, len(starts)), starts.copy()
        modes = self.pieces.with_modes(points, self.system._values)
        for count in range(_APPROACH):
            readings, slopes = self.pieces.linearise(gauges, points, modes)
            slopes = slopes[rows, chosen] * width
            # A share of Newton's step, for the sum inside the gauge's asinh or log.
            shares = np.where(signed, np.tanh(readings[rows, chosen]), 1)
            shares *= self.random.uniform(0.5, 1, len(rows)) / (slopes**2).sum(axis=1)
            steps = shares[:, None] * slopes * width
            going = (count < stops) & np.isfinite(steps).all(axis=1)
            points[going] -= steps[going]
        return points[((self.low <= points) & (points <= self.high)).all(axis=1)]


def _between(found: Array) -> Array:
    """Beside a pitchfork, Newton's method reaches the middle root from there alone."""
    ordered = found[np.lexsort(found.T[::-1])]
    return np.vstack([(ordered[k:] + ordered[:-k]) / 2 for k in range(1, 5)])
