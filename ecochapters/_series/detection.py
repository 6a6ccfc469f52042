"""Choose a model for a series, and decide whether its exponent shows chaos."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product
from math import nan
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._checks import Array
from .._solvers.progress import progress
from .._style import axes
from .embedding import transitions
from .forecasting import skill_of
from .jacobian import Estimate, counts_from, estimate_of, rescaled, response_of
from .local import local_fits
from .values import as_values

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHORTEST = 20
_MOST_MISSING = 0.4
_MOST_ALIKE = 0.6
_THETAS = (0, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 8)
_SEARCH_STATES = 400
# Errors within a tenth of the least, between these limits, count as equal. Without
# the lower limit, clean data pick needless dimensions, which inflate the exponent.
_AS_GOOD = 0.0003, 0.005
_THRESHOLD = 0.01  # a step
_SHARPEN = 3, 2.5, 2, 1.5  # multiples of theta, tried in turn
_LEAST_SKILL = 0.1  # the best of so many models has a little skill by luck
_LEAD = 1.5  # standard errors


@dataclass(frozen=True, eq=False, repr=False)
class Detection:
    """A `verdict` (`chaotic`, `not chaotic` or `undecided`) and its `reason`.

    `exponent` is in natural logs per step of the series, with a 90% `interval`.
    If undecided, they are NaN. `estimate` has the model that was chosen, whose own
    exponent is then NaN too. It is `None` if the counts were unfit for any model.

    >>> found = eco.detect_chaos(eco.series.simulate("two-cycle", 60, noise=0.05))
    >>> found.verdict
    'not chaotic'
    >>> ax = found.plot()
    """

    verdict: str
    reason: str
    exponent: float = nan
    interval: tuple[float, float] = (nan, nan)
    estimate: Estimate | None = None

    def __repr__(self) -> str:
        if self.verdict == "undecided":
            return f"<{self.verdict}: {self.reason}>"
        low, high = self.interval
        return (
            f"<{self.verdict}: exponent {self.exponent:.2f} "
            f"({low:.2f} to {high:.2f}); {self.reason}>"
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw how the exponent settles along the series, under the verdict."""
        ax = axes(ax)
        if self.estimate is None or self.verdict == "undecided":
            text = self.reason.replace(": ", ":\n")
            ax.text(0.5, 0.5, text, ha="center", transform=ax.transAxes)
            ax.set_axis_off()
        else:
            self.estimate.plot(ax)
        ax.set_title(self.verdict)
        return ax


class _Model(NamedTuple):
    lag: int
    theta: float
    dimension: int
    error: float
    form: str


@progress("Testing the counts for chaos")
def detect_chaos(values: Any, *, as_published: bool = False) -> Detection:
    """Say whether evenly spaced counts look chaotic. Gaps are NaN; zeros are fine.

    S-maps of dimension and lag up to 6 compete to forecast the series, as in Rogers,
    Johnson and Munch (2022), and the simplest of the best wins. It must then
    forecast clearly better than linear models and strict cycles, which cannot be
    chaotic. If it does, the Jacobian exponent is taken both at its `theta` and at
    up to three times that, as far as the refit still forecasts, and the larger is
    kept: a broad fit flattens slopes, and a narrow one can see only rounding. The
    verdict is `chaotic` if the exponent is over 0.01 a step. The reason says so
    when the interval leaves this in doubt.

    It is `undecided` for fewer than 20 counts, for more than 40% missing, when over
    60% of the counts are the same, or when the winner's skill is 0.1 or less: noise
    and chaos that is counted too seldom then look alike. `not chaotic` means that
    no chaos was found. In a short or noisy series, much chaos is missed.

    `as_published=True` is for comparison with those authors. The winner's exponent
    alone decides, whatever its skill, and is taken with `additive=True` (see
    `jacobian_exponent`). It is not quite their rule: they judge a lower bound of
    the exponent, and this judges the estimate. It misses more chaos than the
    default, and raises far more false alarms on counts that span orders of magnitude.

    >>> counts = eco.series.simulate("logistic", 100)
    >>> eco.detect_chaos(counts).verdict
    'chaotic'
    """
    whole = rescaled(as_values(values))
    known = np.flatnonzero(np.isfinite(whole))
    x = whole[known[0] : known[-1] + 1] if len(known) else whole
    if obstacle := _obstacle(x):
        return Detection("undecided", obstacle)
    models = _candidates(x.tobytes())
    if not models:
        return Detection("undecided", "too gappy: no run of counts varies")
    least = min(model.error for model in models)
    allowed = least + np.clip(least / 10, *_AS_GOOD)
    best = min(model for model in models if model.error <= allowed)

    def fitted(theta: float) -> Estimate:
        return estimate_of(
            whole, best.dimension, theta, best.lag, best.form, additive=as_published
        )

    estimate, rival = fitted(best.theta), None
    forecasts, skill = estimate.skill > _LEAST_SKILL, f"skill {estimate.skill:z.2f}"
    if not as_published:
        if not forecasts:
            reason = (
                f"too unpredictable to tell: no model forecasts the counts ({skill})"
            )
            blank: dict[str, Any] = {"exponent": nan, "interval": (nan, nan)}
            model = replace(estimate, rates=nan * estimate.rates, **blank)
            return Detection("undecided", reason, estimate=model)
        rival = _unbeaten_rival(x, best, models)
        if not rival:
            # A refit is not picked for its skill, so it need only beat the mean.
            refits = (fitted(best.theta * factor) for factor in _SHARPEN)
            sharper = next((each for each in refits if each.skill > 0), estimate)
            estimate = max(estimate, sharper, key=lambda each: each.exponent)

    low, high = estimate.interval
    if high <= _THRESHOLD:
        verdict, reason = "not chaotic", "small disturbances do not grow"
    elif rival:
        verdict, reason = "not chaotic", f"{rival} forecasts about as well"
    elif estimate.exponent <= _THRESHOLD:
        verdict, reason = "not chaotic", "weak evidence, as the interval allows growth"
    else:
        verdict, reason = "chaotic", "small disturbances grow"
        if low <= 0:
            reason = "weak evidence, as the interval includes zero"
    if not forecasts:
        reason += f", in a model that does not forecast ({skill})"
    return Detection(verdict, reason, estimate.exponent, estimate.interval, estimate)


def _obstacle(x: Array) -> str | None:
    """Why no verdict can be given, if that is so."""
    counts = x[np.isfinite(x)]
    if len(x) < _SHORTEST or not len(counts):
        return f"too short: {len(counts)} counts, and {_SHORTEST} are needed"
    alike = np.unique(counts.round(12), return_counts=True)[1].max()
    pairs = np.isfinite(np.diff(x)).sum()
    if len(x) - len(counts) > _MOST_MISSING * len(x):
        return f"too gappy: {len(x) - len(counts)} of {len(x)} counts are missing"
    if pairs < _SHORTEST - 1:
        return (
            f"too gappy: {pairs} pairs of successive counts, "
            f"and {_SHORTEST - 1} are needed"
        )
    if alike == len(counts):
        return "constant: every count is the same"
    if alike > _MOST_ALIKE * len(counts):
        return f"nearly constant: {alike} of {len(counts)} counts are the same"
    return None


@lru_cache(maxsize=1)  # the two rules are often tried on one series
def _candidates(values: bytes) -> list[_Model]:
    """Every model that the series can support, with its error (1 - skill)."""
    x = np.frombuffer(values)
    count = np.isfinite(x).sum()
    groups = [["counts"]] if (x < 0).any() else [["counts", "growth"], ["logs"]]
    models = []
    for lag, dimension in product(range(1, 7), repeat=2):
        if dimension**2 > count or 5 * dimension * lag > count:
            continue
        _, states, futures = transitions(x, dimension, lag, horizon=lag)
        if len(states) > _SEARCH_STATES:
            # At random, because a regular sample could fall in step with a cycle.
            sample = np.random.default_rng(0).permutation(len(states))[:_SEARCH_STATES]
            states, futures = states[sample], futures[sample]
        if len(states) < max(15, 4 * dimension) or futures.var() < 1e-26:
            continue
        if np.ptp(states) == 0:
            continue
        for forms in groups:
            coordinates = np.log(states) if forms == ["logs"] else states
            responses = np.array([response_of(f, states, futures) for f in forms])
            fits, _ = local_fits(coordinates, responses, _THETAS)
            for form, fitted in zip(forms, fits, strict=True):
                errors = 1 - skill_of(counts_from(form, states, fitted), futures)
                models += [
                    _Model(lag, theta, dimension, error, form)
                    for theta, error in zip(_THETAS, errors.tolist(), strict=True)
                ]
    return models


def _unbeaten_rival(x: Array, best: _Model, models: list[_Model]) -> str | None:
    """A kind of model that cannot be chaotic, and that `best` fails to outdo."""
    rivals = []
    # "growth" is nonlinear in the counts even at theta = 0: it holds Ricker's map.
    for form in ("counts", "logs"):
        if linear := [m for m in models if m.theta == 0 and m.form == form]:
            closest = min(linear, key=lambda model: model.error)
            rivals.append(("a linear model", _squared_errors(x, closest)))
    rivals.append(("a strict cycle", _cycle_errors(x)))
    errors = _squared_errors(x, best)
    for name, theirs in rivals:
        lead = (theirs - errors)[np.isfinite(theirs - errors)] / np.nanvar(x)
        if len(lead) < 2 or lead.mean() <= _LEAD * lead.std() / len(lead) ** 0.5 + 1e-9:
            return name
    return None


def _squared_errors(x: Array, model: _Model) -> Array:
    """The error in forecasting each count, and NaN where there is no forecast."""
    times, states, futures = transitions(x, model.dimension, model.lag, model.lag)
    coordinates = np.log(states) if model.form == "logs" else states
    response = response_of(model.form, states, futures)
    fitted, _ = local_fits(coordinates, response[None], [model.theta])
    predicted = np.full(len(x), nan)
    predicted[times + model.lag] = counts_from(model.form, states, fitted[0, 0])
    return (predicted - x) ** 2


def _cycle_errors(x: Array) -> Array:
    """The same, for the best forecast of a count by the others at its phase."""
    known, filled = np.isfinite(x), np.nan_to_num(x)
    least = np.full(len(x), np.inf)
    for period in range(1, known.sum() // 4 + 1):
        phase = np.arange(len(x)) % period
        others = np.bincount(phase, known)[phase] - known
        if others[known].all():
            predicted = (np.bincount(phase, filled)[phase] - x) / np.maximum(others, 1)
            least = min(least, (predicted - x) ** 2, key=np.nansum)
    return least
