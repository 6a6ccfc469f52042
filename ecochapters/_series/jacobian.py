"""The Jacobian Lyapunov exponent: fit the rule, then multiply its slopes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import Array
from .._solvers.progress import progress
from .._style import axes
from .embedding import require_enough, transitions
from .forecasting import locality, skill_of
from .local import local_fits
from .record import Indices, whole
from .values import as_values

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMS = ("counts", "growth", "logs")
_BLOCKS = 10
_STUDENT_T = 1.833  # the 95th centile, with _BLOCKS - 1 degrees of freedom
_WARM_UP = 20


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """A Jacobian `exponent` with its 90% `interval`, and the model that gave it.

    `rates` holds the log growth of a small disturbance, per step, at the
    positions `index`. Their mean is the exponent. `skill` is that of the model's
    forecasts, and `dimension`, `lag`, `theta` and `form` are its settings.

    >>> estimate = eco.series.jacobian_exponent(eco.series.lynx(), 2, theta=1)
    >>> estimate.dimension, estimate.form
    (2, 'counts')
    >>> ax = estimate.plot()
    """

    exponent: float
    interval: tuple[float, float]
    index: Indices
    rates: Array
    skill: float
    dimension: int
    lag: int
    theta: float
    form: str

    def __repr__(self) -> str:
        low, high = self.interval
        return (
            f"<Estimate: exponent {self.exponent:.2f} a step, "
            f"90% interval {low:.2f} to {high:.2f}>"
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the running mean of the rates, and the interval around its end."""
        ax = axes(ax)
        running = np.cumsum(self.rates) / np.arange(1, len(self.rates) + 1)
        (line,) = ax.plot(self.index, running)
        ax.axhspan(*self.interval, color=line.get_color(), alpha=0.2, linewidth=0)
        ax.axhline(0, color="0.4", linewidth=0.8)
        ax.set(xlabel="step", ylabel="exponent so far (per step)")
        return ax


@progress("Fitting the slopes")
def jacobian_exponent(
    values: Any,
    dimension: int,
    theta: float,
    *,
    lag: int = 1,
    form: str = "counts",
    additive: bool = False,
) -> Estimate:
    """Estimate the largest Lyapunov exponent from the slopes of an S-map.

    The local fit at each state gives the Jacobian of the map that moves the delay
    coordinates on by `lag` steps. A small disturbance is multiplied by these in
    turn, and carried unchanged over gaps. The exponent is its mean log growth per
    step of the series.

    `form` says what is fitted: `"counts"` is the next count against past counts,
    `"growth"` the log growth rate against past counts, and `"logs"` the next log
    count against past log counts. If there are zeros, the smallest positive value
    is first added to every count. The last two forms take what they cannot forecast
    to multiply the population. `additive=True` takes it to be added instead, which
    scales each slope by the ratio of the forecast to the count.

    The interval is a jackknife: each tenth of the series is left out in turn and
    the model refitted. It covers chance, but not the choice of model, nor the
    downward bias that comes from smoothing and from errors in the counts. The
    exponent means nothing unless the model forecasts, so look at its `skill`.

    >>> counts = eco.series.simulate("logistic", 100)
    >>> eco.series.jacobian_exponent(counts, 1, theta=8).exponent > 0
    True
    """
    if form not in FORMS:
        raise ValueError(f"form must be one of {FORMS}, not {form!r}")
    x, theta, lag = rescaled(as_values(values)), locality(theta), whole(lag, "lag")
    if form != "counts" and (x < 0).any():
        raise ValueError(f"form {form!r} takes logs, but values has a negative entry")
    return estimate_of(x, dimension, theta, lag, form, additive)


def estimate_of(
    x: Array, dimension: int, theta: float, lag: int, form: str, additive: bool
) -> Estimate:
    """The work of `jacobian_exponent`, for values that are checked and rescaled."""
    times, states, futures = transitions(x, dimension, lag, horizon=lag)
    require_enough(states, futures)
    if len(times) < _BLOCKS:
        raise ValueError(
            f"the series is too short or gappy: an interval needs {_BLOCKS} "
            f"complete states with a known future, not {len(times)}"
        )

    # Variant 0 keeps every state, and each of the others drops one block.
    block = np.arange(len(times)) * _BLOCKS // len(times)
    kept = (block != np.arange(-1, _BLOCKS)[:, None]).astype(float)
    coordinates = np.log(states) if form == "logs" else states
    response = response_of(form, states, futures)
    fitted, slopes = local_fits(coordinates, response[None], [theta], kept)
    slopes = slopes[:, 0].T
    if form == "growth":
        # In log counts, as for "logs". A change of coordinates keeps the exponent.
        slopes = slopes * states[:, None, :]
        slopes[..., 0] += 1
    predicted = counts_from(form, states, fitted[0])
    if additive and form != "counts":
        slopes = slopes * (predicted / futures).T[..., None]

    rates = _growth_rates(slopes, times % lag) / lag
    exponent, *others = (rates.T * kept).sum(axis=1) / kept.sum(axis=1)
    margin = _STUDENT_T * np.std(others) * np.sqrt(_BLOCKS - 1)
    return Estimate(
        exponent=float(exponent),
        interval=(float(exponent - margin), float(exponent + margin)),
        index=times,
        rates=rates[:, 0],
        skill=float(skill_of(predicted[0], futures)),
        dimension=dimension,
        lag=lag,
        theta=theta,
        form=form,
    )


def rescaled(x: Array) -> Array:
    """Take away the units, and lift counts that include zero clear of it."""
    if not (np.abs(x) > 0).any():
        return x
    x = x / np.nanmax(np.abs(x))
    return x + x[x > 0].min() if np.nanmin(x) == 0 else x


def response_of(form: str, states: Array, futures: Array) -> Array:
    if form == "counts":
        return futures
    return np.log(futures) - (np.log(states[:, 0]) if form == "growth" else 0)


def counts_from(form: str, states: Array, fitted: Array) -> Array:
    if form == "counts":
        return fitted
    logs = fitted + (np.log(states[:, 0]) if form == "growth" else 0)
    return np.exp(np.minimum(logs, 50))  # a wild fit should lose, not overflow


def _growth_rates(slopes: Array, strand: Indices) -> Array:
    """Log growth (state, variant) of a disturbance, along each interleaved strand."""
    count, variants, dimension = slopes.shape
    rates = np.empty((count, variants))
    for label in np.unique(strand):
        rows = np.flatnonzero(strand == label)
        vector = np.tile(1 / np.arange(1.0, dimension + 1), (variants, 1))
        # A run-up turns the disturbance towards its fastest-growing direction.
        for row in [*rows[-_WARM_UP:], *rows]:
            newest = (slopes[row] * vector).sum(axis=1)
            vector[:, 1:] = vector[:, :-1]
            # A slope of exactly zero would lose the disturbance for good.
            vector[:, 0] = np.where(np.abs(newest) > 1e-12, newest, 1e-12)
            length = np.sqrt((vector * vector).sum(axis=1))
            vector /= length[:, None]
            rates[row] = np.log(length)
    return rates
