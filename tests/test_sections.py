"""Crossings by a run that is at rest, or deep in a trough."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy.integrate import solve_ivp
from systems import t, x, y, z

import ecochapters as eco

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("beside", [{}, {t: 1}, {t: z, z: -t}], ids=str)
@pytest.mark.parametrize("of_speed", [False, True])
@pytest.mark.parametrize(("rest", "clear"), [(0, 1000), (1, 30)])
def test_a_run_that_has_come_to_rest_gets_a_warning(rest, clear, of_speed, beside):
    spring = eco.Flow({x: y, y: rest - x - y} | beside)
    start, where = [rest + 1, 0] + [1] * len(beside), y if of_speed else x - rest
    found = eco.crossings(spring, start, clear, where).t
    assert np.diff(found) == approx(2 * np.pi / np.sqrt(3), rel=1e-3)
    with pytest.warns(RuntimeWarning, match="mere rounding"):
        eco.crossings(spring, start, 2000, where)


def test_a_level_that_is_only_approached_gets_a_warning_if_it_is_crossed():
    with pytest.warns(RuntimeWarning, match="mere rounding"):
        eco.crossings(eco.Flow({x: x * (1 - x)}), [0.1], 2000, x - 1)


@pytest.mark.parametrize("where", [x - 1, sp.sin(t - 1), sp.sign(sp.sin(t - 1))])
def test_true_crossings_at_one_point_get_no_warning(where):
    forced = eco.Flow({x: 1 - x + sp.sin(t - 1) + sp.cos(t - 1), y: 1 - y, t: 1})
    found = eco.crossings(forced, [1 - np.sin(1), 0, 0], 200, where)
    assert found.t == approx(1 + np.pi * np.arange(64))


def test_a_spiral_whose_rates_cancel_is_not_at_rest():
    spiral = eco.Flow({x: 1 - sp.exp(y), y: sp.exp(x) - 1 - y, z: -sp.sqrt(z) * x**2})
    found = eco.crossings(spiral, [0.5, 0, 0], 300, x).t
    assert np.diff(found)[10:] == approx(2 * np.pi / np.sqrt(3))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("power", [1, 3])
def test_minima_are_found_below_the_smallest_floats(sign, power):
    growth = 2 * sp.sin(t) - 1
    flow, where = eco.Flow({x: x * growth, t: 1}), x**power * growth
    found = eco.crossings(flow, [sign, 0], 1000, where, direction=sign)
    assert found.t == approx(np.pi / 6 + 2 * np.pi * np.arange(160))


def test_a_rate_that_is_all_rounding_gets_a_warning():
    flow = eco.Flow({x: sp.sin(t) ** 2 + sp.cos(t) ** 2 - 1 - x + y, y: -y, t: 1})
    with pytest.warns(RuntimeWarning, match="mere rounding"):
        eco.crossings(flow, [1, 1, 0], 200, x)


@pytest.mark.parametrize("capacity", [8, 10, 14])
def test_a_section_whose_terms_cancel_in_a_trough(capacity):
    eaten = 1 - sp.exp(-x)
    ivlev = eco.Flow({x: x * (1 - x / capacity) - y * eaten, y: y * (eaten - 0.3) / 2})

    def per_head(_, logs):
        prey, predators = np.exp(logs)
        eaten = -np.expm1(-prey)
        return 1 - prey / capacity - predators * eaten / prey, (eaten - 0.3) / 2

    exact = solve_ivp(
        per_head,
        (0, 800),
        [0, 0],
        "DOP853",
        events=lambda *point: per_head(*point)[0],
        rtol=1e-12,
        atol=1e-12,
    )
    found = eco.crossings(ivlev, [1, 1], 800, ivlev.equations[x])
    assert found.t == approx(exact.t_events[0], abs=1e-6)


@pytest.mark.parametrize("power", [8, 20])
def test_a_seasonal_pulse_is_no_rest(power):
    rate = x * (3 * sp.sin(sp.pi * t) ** power - x)
    peaks = eco.crossings(eco.Flow({x: rate, t: 1}), [0.5, 0], 60, rate, direction=-1)
    assert len(peaks.t) == 60


def test_a_ratio_crosses_where_its_top_does_and_not_at_its_poles():
    circle = eco.Flow({x: -y, y: x})  # y / x is tan(t), which always rises
    rising = eco.crossings(circle, [1, 0], 8, y / x - 1, direction=1)
    assert rising.t == approx(np.pi * np.array([1, 5, 9]) / 4)
    assert rising.outcome == "persisted"
    assert not eco.crossings(circle, [1, 0], 8, y / x - 1, direction=-1).t.size


@pytest.mark.parametrize(
    ("sides", "start", "time"),
    [({x: -x, y: x}, [1, 0], np.log(2)), ({x: -x, y: -2 * y}, [1, 10], np.log(10))],
)
def test_a_ratio_may_start_or_end_at_infinity(sides, start, time):
    found = eco.crossings(eco.Flow(sides), start, 1000, x / y - 1)
    assert (found.t, found.outcome) == (approx([time]), "persisted")


def test_a_section_with_no_value_is_blamed_and_not_the_run():
    with pytest.raises(ValueError, match="`where` is infinite or has no value at x = "):
        eco.crossings(eco.Flow({x: -y, y: x}), [1, 0], 8, sp.sqrt(x) - 0.5)


def test_the_start_is_no_crossing_in_any_calendar_year():
    flow, census = eco.Flow({x: -x, t: 1}), sp.sin(2 * sp.pi * t)
    for year in range(1950, 2030):
        found = eco.crossings(flow, [1, year], 3.5, census, direction=1)
        assert found.t == approx([1, 2, 3])
