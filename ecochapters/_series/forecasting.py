"""Forecasts from what followed similar states: simplex projection and the S-map."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import Array, number
from .._solvers.progress import progress
from .._style import axes
from .embedding import distances, require_enough, transitions
from .local import local_fits
from .record import Indices, whole
from .values import as_values

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """The `predicted` and `observed` values at the positions `index` of a series.

    `skill` is one minus the mean squared error over the variance. It is 1 for
    perfect forecasts, 0 for always guessing the mean, and negative for worse.

    >>> forecast = eco.series.simplex(eco.series.lynx(), 3)
    >>> round(forecast.skill, 1)
    0.7
    >>> ax = forecast.plot()
    """

    index: Indices
    observed: Array
    predicted: Array

    @property
    def skill(self) -> float:
        return float(skill_of(self.predicted, self.observed))

    def __repr__(self) -> str:
        return f"<Forecast of {len(self.index)} values: skill {self.skill:.2f}>"

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw predicted against observed. Perfect forecasts lie on the diagonal."""
        ax = axes(ax)
        ends = self.observed.min(), self.observed.max()
        ax.plot(ends, ends, color="0.6", linewidth=1)
        ax.plot(self.observed, self.predicted, ".")
        ax.set(xlabel="observed", ylabel="predicted")
        return ax


def skill_of(predicted: Array, observed: Array) -> Array:
    return 1 - ((predicted - observed) ** 2).mean(axis=-1) / observed.var()


@progress("Forecasting the counts")
def simplex(values: Any, dimension: int, *, lag: int = 1, horizon: int = 1) -> Forecast:
    """Forecast each value, `horizon` steps ahead, by simplex projection.

    Find the `dimension + 1` other states nearest to the present one, and average
    what followed them. A neighbour at distance `d` has weight `exp(-d / d0)`,
    where `d0` is the distance to the nearest. No state is its own neighbour, and
    states that touch a gap are skipped.

    >>> counts = eco.series.simulate("logistic", 100)
    >>> eco.series.simplex(counts, 1).skill > 0.9
    True
    """
    times, states, futures = _library(values, dimension, lag, horizon)
    predicted = np.empty(len(times))
    for rows, distance in distances(states):
        distance[np.arange(len(rows)), rows] = np.inf
        ranked = np.sort(distance, axis=1)
        nearest, furthest = ranked[:, :1], ranked[:, dimension, None]
        # Counts often tie. Taking every tied neighbour favours none of them.
        chosen = distance <= furthest * (1 + 1e-9)
        unit = np.maximum(nearest, 1e-12 * np.ptp(states))
        weights = np.exp(-distance / unit) * chosen
        predicted[rows] = weights @ futures / weights.sum(axis=1)
    return Forecast(times + horizon, futures, predicted)


@progress("Forecasting the counts")
def smap(
    values: Any, dimension: int, theta: float, *, lag: int = 1, horizon: int = 1
) -> Forecast:
    """Forecast each value, `horizon` steps ahead, by a local linear fit.

    The future is regressed on the delay coordinates afresh for each state, using
    all the other states. The equation of a state at distance `d` is multiplied by
    `exp(-theta * d / mean distance)`. So `theta = 0` is one linear model for the
    whole series, and skill that rises with `theta` is a sign of nonlinearity.

    >>> counts = eco.series.simulate("logistic", 100)
    >>> eco.series.smap(counts, 1, theta=8).skill > eco.series.smap(counts, 1, 0).skill
    True
    """
    times, states, futures = _library(values, dimension, lag, horizon)
    predicted, _ = local_fits(states, futures[None], [locality(theta)])
    return Forecast(times + horizon, futures, predicted[0, 0])


def locality(theta: Any) -> float:
    if number(theta, "theta") < 0:
        raise ValueError(f"theta must not be negative, but is {theta}")
    return float(theta)


def _library(
    values: Any, dimension: int, lag: int, horizon: int
) -> tuple[Indices, Array, Array]:
    times, states, futures = transitions(
        as_values(values), dimension, lag, whole(horizon, "horizon")
    )
    require_enough(states, futures)
    return times, states, futures
