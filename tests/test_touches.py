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
            assert caught or where != x - peak  # only a square is sure not to cross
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


@pytest.mark.parametrize("tolerance", [1e-3, 1e-4, 1e-6, 1e-8])
@pytest.mark.parametrize("centre", [0, -1])
def test_no_crossing_of_a_level_near_the_peak_is_lost_in_silence(centre, tolerance):
    # x = centre + sin t has 32 peaks. With centre = -1, they are at a state of zero.
    swing, lost = eco.Flow({x: y, y: centre - x}), 0
    for depth in tolerance * 10 ** np.random.default_rng(0).uniform(-2, 2, 12):
        where = x - centre - 1 + depth
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = eco.crossings(swing, [centre, 1], 200, where, tolerance=tolerance)
        lost += len(found.t) != 64
        assert len(found.t) == 64 or caught
    assert lost


@pytest.mark.parametrize("start", [[0, 1], [np.cos(1e-4), np.sin(1e-4)]])
def test_a_peak_just_short_of_the_level_says_what_to_do(start):
    with pytest.warns(RuntimeWarning, match="may be missing. Tighten tolerance"):
        eco.crossings(spring, start, 3, x - 1 - 1e-5, tolerance=1e-4)
    assert not len(eco.crossings(spring, start, 3, x - 1 - 1e-5).t)


def test_a_peak_at_a_corner_can_fall_just_short_too():
    culled = eco.Flow({x: x - when(t > 1, 2 * x), t: 1})
    with pytest.warns(RuntimeWarning, match="at t = 1, .* may be missing"):
        eco.crossings(culled, [1, 0], 2, x - np.e * (1 + 1e-5), tolerance=1e-4)


def test_nor_is_one_in_a_trough_that_drifts_up():
    flow, lost = eco.Flow({x: x * (1 - y), y: 2.1 * y * (x - 1)}), 0
    for level in 20 * np.exp(-20) * (1 + np.geomspace(1e-4, 3e-2, 20)):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = eco.crossings(flow, [20, 1], 224, x - level, tolerance=1e-4)
        lost += len(found.t) != 20
        assert len(found.t) == 20 or caught
    assert lost


def test_a_trough_that_a_source_keeps_clear_of_the_level_has_none():
    fed = eco.Flow({x: x * (1.6 - y) + 1e-9, y: y * (x - 1.3)})
    assert len(eco.crossings(fed, [39, 1], 300, x - 1e-8).t) == 12
    pulsed = eco.Flow({x: when(t % 365 < 30, 100) - x / 10, t: 1})
    assert not len(eco.crossings(pulsed, [0, 0], 2000, x).t)


@pytest.mark.parametrize("prey", [30, 1000])
def test_a_deep_trough_is_no_near_miss(prey):
    # x - ln x is the same at the peak and the trough, so that is near exp(-prey).
    assert not len(eco.crossings(lotka, [prey, 1], 100, x * (1 + y)).t)
