"""The direct Lyapunov exponent: watch neighbouring states move apart."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import Array
from .._solvers.progress import progress
from .._style import axes
from .embedding import distances, embed
from .record import whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Divergence:
    """The mean `log_distance` of neighbours after 0, 1, 2, ... steps.

    `exponent` is the slope of the straight line fitted to it, and `error` is the
    standard error of that slope.

    >>> counts = eco.series.simulate("logistic", 100)
    >>> divergence = eco.series.direct_exponent(counts, steps=3)
    >>> divergence.log_distance.shape
    (4,)
    >>> ax = divergence.plot()
    """

    log_distance: Array
    exponent: float
    error: float

    def __repr__(self) -> str:
        return f"<Divergence: exponent {self.exponent:.2f} ± {self.error:.2f} a step>"

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the mean log distance against time, with the fitted line."""
        ax = axes(ax)
        steps = np.arange(len(self.log_distance))
        (points,) = ax.plot(steps, self.log_distance, "o")
        line = self.log_distance.mean() + self.exponent * (steps - steps.mean())
        ax.plot(steps, line, color=points.get_color(), linewidth=1)
        ax.set(xlabel="steps ahead", ylabel="mean log distance")
        ax.locator_params(axis="x", integer=True)
        return ax


@progress("Following neighbours")
def direct_exponent(
    values: Any, dimension: int = 2, *, lag: int = 1, steps: int = 4, exclude: int = 1
) -> Divergence:
    """Estimate the largest Lyapunov exponent by Rosenstein's direct method.

    Pair each state with its nearest neighbour that is more than `exclude` steps
    away in time, and follow both for `steps` steps. The exponent is the slope of
    their mean log distance. Identical states have no log distance, and are skipped.

    Noise also parts neighbours, so this gives a positive exponent for many series
    that are not chaotic. Use it on long, clean series only.

    >>> counts = eco.series.simulate("logistic", 1000)
    >>> eco.series.direct_exponent(counts).exponent > 0
    True
    """
    steps, exclude = whole(steps, "steps", least=2), whole(exclude, "exclude", least=0)
    states = embed(values, dimension, lag)
    times = np.flatnonzero(np.isfinite(states[:-steps]).all(axis=1))
    if len(times) < 2 * exclude + 4:
        raise ValueError(
            f"the series is too short or gappy: only {len(times)} complete states "
            f"can be followed for {steps} steps"
        )
    identical = 1e-12 * np.abs(states[times]).max()
    partners = np.empty_like(times)
    paired = np.empty(len(times), dtype=bool)
    for rows, distance in distances(states[times]):
        barred = (np.abs(times[rows, None] - times) <= exclude) | (
            distance <= identical
        )
        distance[barred] = np.inf
        # The earliest of tied neighbours, whatever the rounding.
        nearest = distance <= distance.min(axis=1, keepdims=True) * (1 + 1e-9)
        partners[rows], paired[rows] = times[nearest.argmax(axis=1)], ~barred.all(1)
    log_distance = np.empty(steps + 1)
    for step in range(steps + 1):
        apart = np.linalg.norm(states[times + step] - states[partners + step], axis=1)
        apart = apart[paired & (apart > identical)]
        if not len(apart):
            raise ValueError(
                f"no pair of distinct states is left after {step} steps: "
                "the series is constant or too gappy"
            )
        log_distance[step] = np.log(apart).mean()
    line, covariance = np.polyfit(np.arange(steps + 1), log_distance, 1, cov=True)
    return Divergence(log_distance, float(line[0]), float(covariance[0, 0] ** 0.5))
