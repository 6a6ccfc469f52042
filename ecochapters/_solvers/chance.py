"""Random draws that depend only on a run's key, the generation, and which draw it is.

A generator with a state would give results that depend on how runs share the lanes
and threads. Here every number is a hash, made with the mixing step of SplitMix64.
"""

import math
from typing import Any

import numpy as np

from .jit import compiled, inlined

_STRIDE = np.uint64(0x9E3779B97F4A7C15)


@inlined
def _mixed(state: Any, count: Any) -> Any:
    z = state + (np.uint64(count) + np.uint64(1)) * _STRIDE
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def stream(key: float, generation: float, which: int) -> Any:
    return _mixed(_mixed(_mixed(np.uint64(key), 0), generation), which)


@inlined
def _uniform(source: Any, count: int) -> float:
    """Strictly between 0 and 1."""
    return (float(_mixed(source, count) >> np.uint64(12)) + 0.5) * 2.0**-52


@compiled
def normal(source: Any) -> float:
    """By the method of Box and Muller."""
    radius = math.sqrt(-2 * math.log(_uniform(source, 0)))
    return radius * math.cos(2 * math.pi * _uniform(source, 1))


@compiled
def poisson(source: Any, mean: float) -> float:
    if not 0 <= mean < math.inf:
        return math.nan
    if mean < 10:  # count uniform numbers until their product is below exp(-mean)
        count, product, limit = 0, _uniform(source, 0), math.exp(-mean)
        while product > limit:
            count += 1
            product *= _uniform(source, count)
        return float(count)
    if mean > 1e10:  # the test below loses its digits, and the skew is under 1e-5
        return np.rint(mean + math.sqrt(mean) * normal(source))

    # Hörmann's transformed rejection, with his constants.
    b = 0.931 + 2.53 * math.sqrt(mean)
    a, height, tries = 0.02483 * b - 0.059, 1.1239 + 1.1328 / (b - 3.4), 0
    while True:
        u, v = _uniform(source, tries) - 0.5, _uniform(source, tries + 1)
        tries, gap = tries + 2, 0.5 - abs(u)
        k = np.floor((2 * a / gap + b) * u + mean + 0.43)
        if gap >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):  # sure to pass the test
            return k
        if k >= 0:
            wanted = k * math.log(mean) - mean - math.lgamma(k + 1)
            if math.log(v * height / (a / gap**2 + b)) <= wanted:
                return k
