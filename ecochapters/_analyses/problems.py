"""Equilibria and cycles as roots of equations, for Newton's method to find."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from .._solvers.runs import shoot
from .._solvers.switches import hold
from .._systems.system import Flow, System
from .blocks import undisturbed
from .pieces import pieces_of
from .stability import growth_rates

# Steps are measured in the unknowns' sizes, and misses against their equation's terms.
_NOISE = 1e-11  # ten times the error of a run: smaller misses and slopes mean nothing
_SMALL_STEP, _SMALL_MISS = 1e-10, 1e-9  # converged: the next error would be its square
_NOISY_STEP = 1e-7  # near a bifurcation, noise in the miss gives steps as long as this
_LONGEST_STEP = 0.3  # further than this, the linear model is no guide
_OPEN = 1e-3  # an orbit that misses by this share of a state that matters is no cycle
_ABSENT = 1e-13  # of its size: a state below this is what rounding leaves of a zero

_ASIDE = 0.0137  # an odd share of a lap, unlikely to end on another switch


@dataclass(frozen=True)
class Problem:
    """The unknowns are the state, a flow cycle's period, and perhaps a parameter.

    `repeats` is None for a flow's cycle, and otherwise a map's period, or 1.
    """

    system: System
    repeats: int | None
    parameter: int | None = None

    def solve(
        self, guess: Array, scale: Array, normal: Any = None, patience: int = 40
    ) -> tuple[Array, Linearised] | None:
        """Damped Newton steps, kept perpendicular to `normal`. None if they fail."""
        z = guess
        here = self.linearise(z, guess, scale)
        for _ in range(patience):
            if here is None:
                return None
            # Each equation is measured against the size of its own terms.
            weight = np.maximum(abs(here.slopes) @ scale, 1e-300)
            matrix, miss = here.slopes * scale / weight[:, None], here.miss / weight
            if normal is not None:
                matrix, miss = np.vstack([matrix, normal]), np.append(miss, 0.0)
            inverse = np.linalg.pinv(matrix, rcond=_NOISE)
            step = inverse @ miss
            # An absent species, for one, stays exactly at zero.
            step[: len(weight)][undisturbed(here.slopes, here.miss)] = 0.0
            size = np.linalg.norm(step)
            worst = abs(miss).max()
            close = not here.miss.any() or (size < _SMALL_STEP and worst < _SMALL_MISS)
            if not close and self._misses_by_rounding(z, here):
                return z, here
            if close or (worst < _NOISE and size < _NOISY_STEP):
                if (
                    self.repeats and not close
                ):  # no run's error, so the step may be real
                    better = self.linearise(z - step * scale, guess, scale)
                    if better and abs(better.miss / weight).max() < worst / 10:
                        z, here = z - step * scale, better
                        continue
                root = z - close * step * scale
                return (root, here) if self._closes(z, here, scale) else None
            longest = min(1, _LONGEST_STEP / (size or 1))
            for damping in longest * 0.5 ** np.arange(patience // 4):
                trial = z - damping * step * scale
                there = self.linearise(trial, guess, scale)
                if there is not None:
                    left = inverse[:, : len(weight)] @ (there.miss / weight)
                    if np.linalg.norm(left) < size:
                        break
            else:
                return None
            z, here = trial, there
        return None

    def _misses_by_rounding(self, z: Array, here: Linearised) -> bool:
        """A map's next state is rounded, so it may miss by a digit however near."""
        if isinstance(self.system, Flow):
            return False
        return bool((abs(here.miss) <= np.spacing(abs(z[: len(here.miss)]))).all())

    def _closes(self, z: Array, here: Linearised, scale: Array) -> bool:
        """A population in a deep trough can miss by little, and yet by many times."""
        if self.repeats:
            return True
        n = len(self.system.equations)
        sway = abs(here.slopes[:n, :n] * z[:n] / scale[:n, None]).max(axis=0)
        return not ((sway > _OPEN) & (abs(here.miss[:n]) > _OPEN * abs(z[:n]))).any()

    def linearise(self, z: Array, anchor: Array, scale: Array) -> Linearised | None:
        """None where the equations give no numbers."""
        with np.errstate(all="ignore"):
            result = (
                self._fixed(z, scale)
                if self.repeats
                else self._periodic(z, anchor, scale)
            )
        finite = result is not None and all(np.isfinite(part).all() for part in result)
        return result if finite else None

    def _fixed(self, z: Array, scale: Array) -> Linearised:
        n, values = len(self.system.equations), self.values(z)
        varied = [] if self.parameter is None else [self.parameter]
        state, identity = z[:n], np.eye(n, len(z))
        slopes = identity
        for _ in range(self.repeats or 1):
            state, by_state, by_values = self._one_step(state, values, scale[:n])
            slopes = by_state @ slopes
            slopes[:, n:] += by_values[:, varied]
        if self.continuous:
            return Linearised(state, slopes, slopes[:, :n])
        return Linearised(state - z[:n], slopes - identity, slopes[:, :n])

    def _one_step(
        self, state: Array, values: Array, scale: Array
    ) -> tuple[Array, Array, Array]:
        """On a switch at zero, as in Max(N, 0), an invader has the slope above it."""
        formulas, absent = self.system._formulas, abs(state) < _ABSENT * scale
        own = formulas.linearise(state, values)
        if not absent.any() or not (pieces := pieces_of(formulas)).switches:
            return own
        above = pieces.with_modes(np.where(absent, _ABSENT * scale, state), values)
        if np.array_equal(above, pieces.with_modes(state, values)):
            return own
        slopes = pieces.linearise(pieces.held.sides, state, above)[1]
        return own[0], np.where(np.isfinite(slopes), slopes, own[1]), own[2]

    def _periodic(self, z: Array, anchor: Array, scale: Array) -> Linearised | None:
        """Shooting: come back to the start, on a plane across the flow at `anchor`."""
        n, values = len(self.system.equations), self.values(z)
        # A period of zero solves the equations too, and so does any multiple of ours.
        if not anchor[n] / 3 < z[n] < 3 * anchor[n]:
            return None
        shot = shoot(self.system, z[:n], values, z[n], self.parameter, scale[-1])
        if shot is None:
            return None
        (end, derivatives), size = shot, scale[:n]
        normal = self.velocity(anchor) / size
        normal /= np.linalg.norm(normal) * size
        slopes = np.zeros((n + 1, len(z)))
        slopes[:n] = np.insert(
            derivatives, n, self.velocity(np.append(end, z[n:])), axis=1
        )
        slopes[:n, :n] -= np.eye(n)
        slopes[n, :n] = normal
        miss = np.append(end - z[:n], normal @ (z - anchor)[:n])
        if self.can_graze:
            # A lap that starts on a switch may count its jump twice, or not at all.
            ahead = shoot(self.system, z[:n], values, _ASIDE * z[n], None, 1.0)
            lap = ahead and shoot(self.system, ahead[0], values, z[n], None, 1.0)
            if not (ahead and lap):
                return None
            z, (end, derivatives) = np.append(ahead[0], z[n:]), lap
        # Along the cycle the multiplier is 1: keep only what happens across it.
        along = np.nan_to_num(self.velocity(z) / size)
        across = np.linalg.svd(along[None])[2][1:]
        matrix = derivatives[:, :n] * size / size[:, None]
        # A neighbour may end far ahead or behind, along the flow at the lap's very end.
        last = np.nan_to_num(self.velocity(np.append(end, z[n:])) / size)
        matrix -= np.outer(last, last @ matrix) / (last @ last or 1)
        return Linearised(miss, slopes, across @ matrix @ across.T)

    @property
    def can_graze(self) -> bool:
        """Whether this is a flow's cycle, and there is a switch for it to touch."""
        formulas = self.system._formulas
        return self.repeats is None and bool(hold(formulas, formulas.sides)[1])

    @property
    def continuous(self) -> bool:
        """Whether stability is a matter of real parts rather than of moduli."""
        return isinstance(self.system, Flow) and self.repeats is not None

    @property
    def parameter_name(self) -> str:
        return self.system._parameter_names[self.parameter or 0]

    def from_neutral(self, eigenvalues: Any) -> Array:
        """How far each is from the value that it has at a fold or a branch point."""
        return np.asarray(abs(eigenvalues - (0 if self.continuous else 1)))

    def margin_share(self, eigenvalues: Any) -> float:
        """Less than 1 for a map of small steps, whose multipliers are more exact."""
        if self.continuous or self.repeats != 1:
            return 1.0
        return min(max(float(abs(eigenvalues - 1).max()), 1e-4), 1.0)

    def growth(self, eigenvalues: Any) -> tuple[Array, Array]:
        growth, margin = growth_rates(eigenvalues, self.continuous)
        return growth, margin * self.margin_share(eigenvalues)

    def values(self, z: Array) -> Array:
        values = self.system._values
        if self.parameter is not None:
            values[self.parameter] = z[-1]
        return values

    def velocity(self, z: Array) -> Array:
        n = len(self.system.equations)
        return self.system._formulas.linearise(z[:n], self.values(z))[0]


class Linearised(NamedTuple):
    miss: Array
    slopes: Array  # by the unknowns, the parameter last if there is one
    stability: Array  # the matrix whose eigenvalues decide stability


def sizes(system: System, state: Array) -> Array:
    """A yardstick for each state: its own size, unless that is next to nothing."""
    typical = system._sizes(state)[:-1]
    # With a floor, so that a rare species can grow in few steps. A billionth of the
    # typical size is within Newton's error of zero, so says nothing about the scale.
    own = np.maximum(abs(state), 1e-3 * typical)
    return np.where(abs(state) > 1e-9 * typical, own, typical)


def refuse_clocks(system: System) -> None:
    """A state that only counts time never returns, so nothing is steady or periodic."""
    values = dict(zip(system._formulas.p, system._values, strict=True))
    for name, formula in zip(system._names, system._changes, strict=True):
        change = formula.subs(values)
        if change.is_number and not change.is_zero:
            raise RuntimeError(
                f"found no cycle or equilibrium: {name} is a clock, which never comes "
                "back to its start. For a forced model, look once in each period with "
                "trajectory(..., step=period), and judge stability with lyapunov"
            )
