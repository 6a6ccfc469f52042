"""Pseudo-arclength continuation: walking along a curve of roots."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._checks import Array
from .blocks import eigenvalues_of, least_singular_value, undisturbed
from .lookout import Lookout
from .problems import Linearised, Problem

AT_EDGE = "the end of the range"
RUNAWAY = "the state or the period grew without bound"
_LEAST = 1e-100  # of its first size. Far below, the squares of its slopes underflow
VANISHED = f"a state fell below {_LEAST} of its size"
STUCK = "Newton's method stopped converging"
JUMP = "a jump in the equations"
ACCURACY = 1e-7  # of a bifurcation
_SHORTEST = 1e-8  # a hundred times Newton's error, so a step still shows a direction
_MOST_POINTS = 3000  # sixty crossings of the range, at the default stride
TOO_LONG = f"the limit of {_MOST_POINTS} points"
_CUT_SHORT = 0.1  # what a step counts towards that limit, if a switch shortened it
_ZOOM = 25  # so that the default stride changes a small unknown by half
_RUNAWAY_STATE = 1e9  # times its first size: it is heading for a pole
_RUNAWAY_PERIOD = 30  # times the first: it is nearing a saddle, where shooting fails
_STRAIGHT = 0.99  # the cosine of 8°, the most that the tangent may turn in a step
_PULL = 0.1  # of a step. A turn of 8° needs a correction of only 0.07
_NARROWEST_GAP = 5e-5  # between two branches. Any closer, they are taken to cross
_STALE = 1e-6  # far more than Newton's last step can change an eigenvalue
_SINGULAR = 1e-11  # where Newton's method, too, treats a direction as lost


@dataclass(frozen=True)
class Walker:
    """Lengths are measured in `yardstick`, which grows with the unknowns.

    It also shrinks with them, down to the finest `details` of the equations.
    """

    problem: Problem
    yardstick: Array
    details: Array
    low: float
    high: float
    longest: float

    @property
    def logarithmic(self) -> Any:
        """Which unknowns have detail at every size, as N has in log(N)."""
        return self.details == 0

    def walk(self, here: Point) -> Iterator[Point | str]:
        """The points after `here`, and last the reason for stopping."""
        first, length = here, self.longest / 8  # gently, as nothing is known yet
        count = 0.0
        while count < _MOST_POINTS:
            if self._leaving(here):
                yield AT_EDGE
                return
            there, length, cut = self._stride(here, length)
            count += _CUT_SHORT if cut else 1
            if there is None and cut:
                there = self._over_switch(here)
            elif there is None or self.crowds_a_graze(here, there):
                there = self._past_graze(here) or there or self._round_corner(here)
            if there is None:
                yield JUMP if cut else STUCK
                return
            if self.is_outside(there):
                if (there := self.at_edge(here, there)) is not here:
                    yield there
                yield from self._close_in(there)
                yield AT_EDGE
                return
            # The first few points are near the start without having come round.
            if count > 8 and self._passes(first, here, there):
                yield first
                yield "the branch closed on itself"
                return
            yield there
            n = len(self.problem.system.equations)
            growth = abs(there.z / self.yardstick)
            if growth[:n].max() > _RUNAWAY_STATE or any(growth[n:-1] > _RUNAWAY_PERIOD):
                yield RUNAWAY
                return
            if (growth[self.logarithmic] < _LEAST).any():
                yield VANISHED
                return
            here, length = there, min(1.5 * length, self.longest)
        yield TOO_LONG

    def off_fold(self, here: Point) -> Point:
        """`here`, or if that is right on a fold, a point from which to go round it."""
        if abs(here.tangent[-1]) > 1e-7 * self.scale(here.z)[-1]:
            return here
        there = self._step(here, self.longest / 20)
        return here if there is None or self.is_outside(there) else there

    def _stride(self, here: Point, length: float) -> tuple[Point | None, float, bool]:
        """The next point, the length to go on with, and whether a switch was ahead."""
        lookout = self._lookout(here)
        trial, cut = length, False
        while True:
            there = self._step(here, trial)
            share, at_switch = lookout.clear(self._path(here, there, trial), trial)
            if there and share == 1 and not self._leaps_a_gap(here, there):
                return there, length, cut
            cut |= at_switch
            if share < 1:
                # Short of the switch, by more than the branch can curve on the way.
                trial *= share * (1 - min(np.sqrt(share * trial), 0.5))
            else:
                trial /= 2
                length = length if cut else trial
            if trial < _SHORTEST / 2:
                return None, length, cut

    def _leaps_a_gap(self, a: Point, b: Point) -> bool:
        """Two branches that nearly cross can look like one, as under rare mutation.

        The orientation flips there, as at a true crossing, but no points lie between.
        """
        if not self.problem.repeats:
            return False
        side = self._orientation(a)
        if side * self._orientation(b) >= 0:
            return False
        a, b = self.bisect(a, b, lambda p: self._orientation(p) != side, _NARROWEST_GAP)
        return self.distance(a, b) > _NARROWEST_GAP

    def _orientation(self, point: Point) -> float:
        rows = [
            self._balanced(point.z, point.local),
            point.tangent / self.scale(point.z),
        ]
        return float(np.linalg.slogdet(np.vstack(rows))[0])

    def _lookout(self, here: Point) -> Lookout:
        return Lookout(self.problem, here.z, here.tangent, self.scale(here.z))

    def _path(
        self, a: Point, b: Point | None, length: float
    ) -> Callable[[Array], Array]:
        """Points on the cubic from `a` to `b`, or without `b` on the tangent."""
        start = length * a.tangent
        chord, end = start, start
        if b is not None:
            chord = b.z - a.z
            end = length * b.tangent / np.linalg.norm(b.tangent / self.scale(a.z))
        terms = [a.z, start, 3 * chord - 2 * start - end, start + end - 2 * chord]
        return lambda shares: shares[:, None] ** np.arange(4) @ terms

    def _step(self, here: Point, length: float) -> Point | None:
        """A sharp turn or a large correction may be a jump to another branch."""
        guess, scale = here.z + length * here.tangent, self.scale(here.z)
        there = self.correct(guess, here.tangent, here.tangent)
        if there is None or np.linalg.norm((there.z - guess) / scale) > _PULL * length:
            return None
        before, after = here.tangent / scale, there.tangent / scale
        return there if before @ after > _STRAIGHT * np.linalg.norm(after) else None

    def correct(self, guess: Array, across: Array, towards: Array) -> Point | None:
        """The root in the plane through `guess` that is perpendicular to `across`."""
        scale = self.scale(guess)
        normal = across / scale / np.linalg.norm(across / scale)
        # From a good guess Newton needs few steps. A shorter stride beats more.
        root = self.problem.solve(guess, scale, normal, patience=10)
        return root and self.point(*root, towards)

    def point(self, z: Array, local: Linearised, towards: Array) -> Point:
        scale, null = self.scale(z), np.zeros(len(z))
        # What the parameter cannot reach stays exactly where it is.
        moving = np.append(~undisturbed(local.slopes), True)
        matrix = self._balanced(z, local)[moving[:-1]][:, moving]
        null[moving] = np.linalg.svd(matrix)[2][-1] if len(matrix) else 1.0
        point = Point(z, scale * null * np.copysign(1, null @ (towards / scale)), local)
        # The slopes are a Newton's step old, which can tip a neutral eigenvalue.
        sizes, real = abs(point.eigenvalues), point.eigenvalues.real
        gaps = (
            abs(real) - _STALE * sizes
            if self.problem.continuous
            else abs(sizes - 1) - _STALE
        )
        if self.problem.repeats and (gaps < 0).any():
            return replace(point, local=self.problem.linearise(z, z, scale) or local)
        return point

    def scale(self, z: Array) -> Array:
        most = np.append(np.maximum(self.yardstick, abs(z))[:-1], self.yardstick[-1])
        return np.minimum(most, _ZOOM * np.maximum(abs(z), self.details))

    def _balanced(self, z: Array, local: Linearised) -> Array:
        """The slopes, free of the units of the unknowns and of the equations."""
        matrix = local.slopes * self.scale(z)
        return matrix / np.maximum(
            np.linalg.norm(matrix, axis=1, keepdims=True), 1e-300
        )

    def is_outside(self, point: Point) -> bool:
        return not self.low <= point.z[-1] <= self.high

    def at_edge(self, inside: Point, outside: Point) -> Point:
        # Close in first, since near a fold the branch is far from straight. Over
        # a length of 1e-4 a chord is out by about 1e-8, which Newton mends at once.
        inside, outside = self.bisect(inside, outside, self.is_outside, 1e-4)
        edge = np.clip(outside.z[-1], self.low, self.high)
        share = (edge - inside.z[-1]) / (outside.z[-1] - inside.z[-1])
        guess = inside.z + share * (outside.z - inside.z)
        found = self.correct(guess, np.eye(len(guess))[-1], inside.tangent)
        # The equations may have no value at the edge itself, as K = 0 makes N/K 0/0.
        if found is None or self._breaks_at(inside, found):
            return inside
        scale = self.scale(inside.z)
        chord, slide = (outside.z - inside.z) / scale, (found.z - guess) / scale
        length = np.linalg.norm(chord)
        slide -= chord * np.clip(slide @ chord / length**2, -1, 1)
        if np.linalg.norm(slide) > 0.05 * length + 1e-7:
            return inside  # it slid off to another branch, or along a sheet of them
        if (inside.tangent / scale) @ (found.tangent / scale) < _STRAIGHT:
            # A rate of zero leaves a sheet of solutions, with no one tangent.
            found = replace(found, tangent=inside.tangent)
        if abs(found.z[-1] - edge) < 1e-9 * scale[-1]:  # Newton's error
            return replace(found, z=np.append(found.z[:-1], edge))
        return found

    @np.errstate(all="ignore")
    def _close_in(self, here: Point) -> list[Point]:
        """Points ever nearer an end that is out of reach, as a pole is."""
        edge = self.high if here.tangent[-1] > 0 else self.low
        nearer: list[Point] = []
        for _ in range(6 if self.problem.repeats else 0):
            gap = (edge - here.z[-1]) / here.tangent[-1]
            if not ACCURACY < gap < self.longest:
                break
            there = self._step(here, 0.9 * gap)
            if there is None or self.is_outside(there):
                break
            nearer.append(here := there)
        return nearer

    def _breaks_at(self, inside: Point, end: Point) -> bool:
        """Whether the slopes at `end` are not the limit of those on the way to it."""
        if not self.problem.repeats:
            return False
        z, scale = end.z + 0.01 * (inside.z - end.z), self.scale(inside.z)
        if (near := self.problem.linearise(z, z, scale)) is None:
            return True
        first, second, last = (
            local.stability * scale[:-1] for local in (inside.local, near, end.local)
        )
        rounding = 1e-3 * abs(first).max(axis=1, keepdims=True)
        return bool((abs(last - second) > abs(last - first) / 2 + rounding).any())

    def _leaving(self, here: Point) -> bool:
        value, rising = here.z[-1], here.tangent[-1] > 0
        return bool(value >= self.high if rising else value <= self.low)

    def _over_switch(self, here: Point) -> Point | None:
        """The point just beyond a switch. If the branch breaks, one that is near."""
        scale = self.scale(here.z)
        there = self._step(here, 20 * _SHORTEST) or self._round_corner(here)
        if there and abs((there.z - here.z) / scale).max() < 1000 * _SHORTEST:
            return there
        lookout, onward = self._lookout(here), np.eye(len(scale))[-1]
        for leap in np.geomspace(20 * _SHORTEST, self.longest, 12):
            guess = here.z + leap * here.tangent
            there = self.correct(guess, onward, onward * np.sign(here.tangent[-1]))
            if there is None or self.is_outside(there):
                continue
            near = abs((there.z - guess) / scale).max() < 0.05
            # Where the parameter itself throws the switch, the state is free to jump.
            thrown = lookout.switches_before(np.append(here.z[:-1], guess[-1]))
            if (near or thrown) and lookout.switches_before(there.z):
                return replace(there, after_jump=True)
        return None

    def _round_corner(self, here: Point) -> Point | None:
        """A look-up table's knot puts a corner in the branch, perhaps an acute one."""
        # The walk stalled within _SHORTEST of it, so ten times that is safely beyond.
        beyond = here.z + 10 * _SHORTEST * here.tangent
        local = self.problem.linearise(beyond, here.z, self.scale(here.z))
        if local is None:
            return None
        turned = self.point(beyond, local, here.tangent)
        tangent = turned.tangent * self._orientation(here) * self._orientation(turned)
        if not tangent.any():
            return None
        there = self.correct(beyond + 20 * _SHORTEST * tangent, tangent, tangent)
        # At a jump, the turn may only lead back the way we came.
        return (
            None
            if there is None or self._lookout(turned).switches_before(there.z)
            else there
        )

    def crowds_a_graze(self, a: Point, b: Point) -> bool:
        """Steps crowd where a cycle touches a switch, and rounding misleads them."""
        stride = abs(b.z[-1] - a.z[-1]) / self.scale(a.z)[-1]
        inside = self.low < b.z[-1] < self.high
        return stride < 1e-7 and inside and self.problem.can_graze

    def _past_graze(self, here: Point) -> Point | None:
        """The cycle a little further on in the parameter, if it is of the same kind."""
        if not self.problem.can_graze:
            return None
        onward = np.eye(len(here.z))[-1] * np.sign(here.tangent[-1])
        for leap in np.outer([1e-5, 1e-4, 1e-3], self.scale(here.z) * onward):
            there = self.correct(here.z + leap, onward, onward)
            if there and abs((there.z - here.z) / self.scale(here.z)).max() < 0.05:
                before, after = ((abs(p.eigenvalues) > 1).sum() for p in (here, there))
                return there if before == after else None
        return None

    def _passes(self, target: Point, a: Point, b: Point) -> bool:
        scale = self.scale(a.z)
        chord, offset = (b.z - a.z) / scale, (target.z - a.z) / scale
        share = offset @ chord / (chord @ chord)
        # An arc that turns by 8° strays from its chord by 0.02 of the length.
        near = np.linalg.norm(offset - share * chord) < 0.05 * np.linalg.norm(chord)
        return bool(0 < share <= 1 and near and chord @ (target.tangent / scale) > 0)

    def is_singular(self, point: Point) -> bool:
        matrix = self._balanced(point.z, point.local)
        if self.problem.repeats and point.z[-1]:
            # The slope by a tiny parameter must not dwarf those by the states.
            matrix[:, -1] *= min(1, abs(point.z[-1]) / self.scale(point.z)[-1])
            matrix /= np.maximum(np.linalg.norm(matrix, axis=1, keepdims=True), 1e-300)
        return least_singular_value(matrix[:, :-1]) < _SINGULAR

    def distance(self, a: Point, b: Point) -> float:
        return float(np.linalg.norm((b.z - a.z) / self.scale(a.z)))

    def bisect(
        self, a: Point, b: Point, is_past: Callable[[Point], bool], shortest: float
    ) -> tuple[Point, Point]:
        """The closest pair found, before and past a change between `a` and `b`."""
        while middle := self.halfway(a, b, shortest):
            a, b = (a, middle) if is_past(middle) else (middle, b)
        return a, b

    def halfway(self, a: Point, b: Point, shortest: float) -> Point | None:
        """The point halfway, unless the two are closer than `shortest`."""
        scale, length = self.scale(a.z), self.distance(a, b)
        if length <= shortest or b.after_jump:
            return None
        # The cubic's midpoint is too near the curve for a rival branch to steal.
        guess = self._path(a, b, length)(np.array([0.5]))[0]
        middle = self.correct(guess, b.z - a.z, b.z - a.z)
        # A true midpoint is far closer than this. Further off, it is another branch.
        if middle and np.linalg.norm((middle.z - guess) / scale) <= length / 8:
            return middle
        return None


@dataclass(frozen=True)
class Point:
    z: Array  # the unknowns, with the parameter last
    tangent: Array
    local: Linearised
    after_jump: bool = False  # the branch is broken between the last point and this

    @cached_property
    def eigenvalues(self) -> Any:
        return eigenvalues_of(self.local.stability)
