"""A section that touches zero has no crossings, or else a warning."""

import warnings

import numpy as np
import pytest
from pytest import approx
from systems import lotka, spring, t, when, x, y

import ecochapters as eco

pytestmark = pytest.mark.filterwarnings("error")


def test_no_touch_is_listed_in_silence():
    rng, warned = np.random.default_rng(0), 0
    for peak in rng.uniform(1.2, 4, 6):
        # The orbit is closed, and the prey is at its peak whenever y = 1.
        for where in ((x - 1) ** 2, x - peak, -((y - 1) ** 2)):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                found = eco.crossings(lotka, [peak, 1], 60, where)
            assert bool(len(found.t)) == any("touch" in str(w.message) for w in caught)
            warned += len(caught)
    assert warned


@pytest.mark.parametrize("depth", [1e-2, 1e-4, 1e-6])
def test_a_shallow_crossing_is_no_touch(depth):
    found = eco.crossings(spring, [0, 1], 3, x - 1 + depth)
    half = np.arccos(1 - depth)
    assert found.t == approx([np.pi / 2 - half, np.pi / 2 + half], abs=1e-6)


@pytest.mark.parametrize("width", [1e-2, 1e-5, 1e-8])
def test_nor_is_a_brief_cull(width):
    rate = x / 10 - when((t > 5) & (t < 5 + width), x / width)
    found = eco.crossings(eco.Flow({x: rate, t: 1}), [1, 0], 10, rate)
    assert found.t == approx([5, 5 + width], abs=1e-11)
