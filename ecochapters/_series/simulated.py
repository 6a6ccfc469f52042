"""Series of known kind, on which to count a method's mistakes.

The chaotic ones use only the four operations of arithmetic, so a seed gives the
same orbit on any processor.
"""

import math
from collections.abc import Callable, Sequence
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from .._checks import Array, number
from .record import whole

_BURN_IN = 100


class Model(NamedTuple):
    kind: str
    start: tuple[float, ...]
    # From a standard normal shock and the state, to the next state.
    # The first variable is the one that is counted.
    step: Callable[..., Sequence[float]]


def _beverton_holt(shock: float, x: float) -> tuple[float]:
    return (3 * x / (1 + 2 * x) * math.exp(0.2 * shock),)


def _seasonal(shock: float, x: float, month: float) -> tuple[float, float]:
    capacity = 1 + 0.8 * math.sin(math.tau * month / 12)
    return 2 * x / (1 + x / capacity) * math.exp(0.1 * shock), month + 1


def _red(shock: float, _: float, level: float) -> tuple[float, float]:
    level = 0.7 * level + 0.3 * shock
    return math.log1p(math.exp(2 + 3 * level)), level


def _logistic(rate: float) -> Callable[..., Sequence[float]]:
    return lambda _, x: (rate * x * (1 - x),)


def _predator_prey(rate: float, attack: float) -> Callable[..., Sequence[float]]:
    return lambda _, x, y: (rate * x * (1 - x) - x * y, attack * x * y)


def _hassell(_: float, x: float) -> tuple[float]:
    return (60 * x / math.prod([1 + x] * 10),)


def _maynard_smith(_: float, x: float) -> tuple[float]:
    return (4 * x / (1 + math.prod([x] * 8)),)


def _henon(_: float, x: float, y: float) -> tuple[float, float]:
    x -= 1.5  # shifted, so that it could be a count
    return 2.5 - 1.4 * x * x + y, 0.3 * x


def _food_chain(_: float, *state: float) -> Sequence[float]:
    """Ten time units of McCann and Yodzis's chain at K = 0.99, by Runge-Kutta."""

    def rates(C: float, R: float, P: float) -> tuple[float, float, float]:
        grazing = 0.4 * 2.009 * C * R / (R + 0.16129)
        hunting = 0.08 * 2.876 * P * C / (C + 0.5)
        return (
            grazing - 0.4 * C - hunting,
            R * (1 - R / 0.99) - grazing,
            hunting - 0.08 * P,
        )

    def ahead(slopes: Sequence[float], time: float) -> tuple[float, ...]:
        return tuple([x + time * s for x, s in zip(state, slopes, strict=True)])

    for _ in range(10):
        a = rates(*state)
        b = rates(*ahead(a, 0.5))
        c = rates(*ahead(b, 0.5))
        d = rates(*ahead(c, 1.0))
        state = ahead([a[i] + 2 * (b[i] + c[i]) + d[i] for i in range(3)], 1 / 6)
    return state


MODELS = {
    "Beverton-Holt": Model("steady", (1.0,), _beverton_holt),
    "damped logistic": Model(
        "steady", (0.6,), lambda e, x: (2.8 * x * (1 - x) * math.exp(0.03 * e),)
    ),
    "two-cycle": Model("periodic", (0.5,), _logistic(3.2)),
    "four-cycle": Model("periodic", (0.5,), _logistic(3.5)),
    "predator-prey cycle": Model("periodic", (0.3, 0.8), _predator_prey(2.8, 3.2)),
    "seasonal": Model("seasonal", (1.0, 0.0), _seasonal),
    "white noise": Model("noise", (1.0,), lambda e, _: (math.exp(0.4 * e),)),
    "red noise": Model("noise", (1.0, 0.0), _red),
    "logistic": Model("chaotic", (0.3,), _logistic(3.9)),
    "Hassell": Model("chaotic", (0.3,), _hassell),
    "Maynard Smith": Model("chaotic", (0.7,), _maynard_smith),
    "Henon": Model("chaotic", (1.6, 0.1), _henon),
    "predator-prey chaos": Model("chaotic", (0.3, 1.3), _predator_prey(3.6, 3.5)),
    "food chain": Model("chaotic", (0.35, 0.55, 0.8), _food_chain),
}
KINDS = MappingProxyType({name: model.kind for name, model in MODELS.items()})


def simulate(name: str, length: int, *, noise: float = 0.0, seed: int = 0) -> Array:
    """Return `length` counts from one of the models that `KINDS` names.

    `KINDS[name]` is the truth: `steady`, `periodic`, `seasonal`, `noise` or
    `chaotic`. Each count is multiplied by `exp(noise * z)` for a standard normal
    `z`, so `noise=0.1` is an observation error of about 10%. One `seed` gives the
    same underlying population at every level of noise.

    >>> eco.series.simulate("two-cycle", 40, noise=0.1).shape
    (40,)
    >>> eco.series.KINDS["two-cycle"]
    'periodic'
    """
    if name not in MODELS:
        raise ValueError(f"unknown model {name!r}: choose from {', '.join(MODELS)}")
    length = whole(length, "length")
    if number(noise, "noise") < 0:
        raise ValueError(f"noise must not be negative, but is {noise}")
    # A stream for each model, so that they do not all share one run of luck.
    random = np.random.default_rng([whole(seed, "seed", least=0), *name.encode()])
    model = MODELS[name]
    state: Sequence[float] = [x * (0.99 + 0.02 * random.random()) for x in model.start]
    counts = []
    for shock in random.standard_normal(_BURN_IN + length).tolist():
        state = model.step(shock, *state)
        counts.append(state[0])
    return np.array(counts[_BURN_IN:]) * np.exp(noise * random.standard_normal(length))
