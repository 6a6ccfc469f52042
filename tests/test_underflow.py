"""Maps whose states sink below the smallest float."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from sympy.stats import Normal, Poisson
from systems import r, t, x, y

import ecochapters as eco

pytestmark = pytest.mark.filterwarnings("error")
LOST = {"expected_warning": RuntimeWarning, "match": "if and when it regrows"}
RICKER = eco.Map({x: x * sp.exp(r * (1 - x))}, {r: 8})


def bad_years(survival, count):
    growth = sp.Piecewise((survival, t < count), (2, True))
    return eco.Map({x: growth * x / (1 + x), t: t + 1})


@pytest.mark.parametrize("step", [1, 1000])
@pytest.mark.parametrize("survival", [0.6, 0.4])  # it sticks at 5e-324, or rounds to 0
def test_a_recovery_from_underflow_gets_a_warning(survival, step):
    with pytest.warns(**LOST):
        eco.trajectory(bad_years(survival, 2000), [0.5, 0], 4000, step=step)


def test_so_does_one_that_is_over_by_the_end_of_a_spectrum_or_sweep():
    with pytest.warns(**LOST):
        eco.lyapunov(bad_years(0.6, 2000), [0.5, 0], 4000)
    with pytest.warns(**LOST):
        eco.lifetimes(bad_years(0.6, 2000), {"x": [0.5, 0.7], "t": 0}, 4000)


def test_a_shallower_trough_is_right():
    run = eco.trajectory(bad_years(0.5, 1000), [0.5, 0], 2000)
    assert run["x"][-1] == approx(1 / 5)  # 1/x + 2 doubles, and then 1/x - 1 halves


@pytest.mark.parametrize("survival", [0, 0.2])
@pytest.mark.parametrize("adults", [0, 1])
def test_two_stages_that_sink_together_get_a_warning(adults, survival):
    births = sp.Piecewise((0.1, t < 3000), (3, True))
    model = eco.Map({x: births * y / (1 + y), y: x / 2 + survival * y, t: t + 1})
    with pytest.warns(**LOST):
        eco.trajectory(model, [1, adults, 0], 6000)


def test_so_do_two_sexes_whose_product_underflows():
    births = sp.Piecewise((0.2, t < 260), (3, True)) * sp.sqrt(x * y) / (1 + x)
    with pytest.warns(**LOST):
        eco.trajectory(eco.Map({x: births, y: births, t: t + 1}), [1, 1, 0], 1500)


def test_a_single_cohort_in_a_deep_trough_is_right():
    births = sp.Piecewise((0.1, t < 400), (6, True))
    biennial = eco.Map({x: births * y / (1 + y), y: x / 2, t: t + 1})
    assert eco.trajectory(biennial, [1, 0, 0], 3000).states[-1] == approx([4, 0, 3000])


@pytest.mark.parametrize(
    "analyse",
    [
        lambda: eco.trajectory(RICKER, [0.3], 1000),
        lambda: eco.trajectory(RICKER, [0.3], 10**7, step=10**6),
        lambda: eco.lyapunov(RICKER, [0.3], 2000),
        lambda: eco.orbit_diagram(RICKER, r, np.linspace(-1, 9, 500), [0.3], 2000),
        lambda: eco.orbit_diagram(
            RICKER, r, np.arange(3, 10), [0.3], 2000, follow=True
        ),
    ],
)
def test_every_analysis_notices_a_crash_that_rounds_to_zero(analyse):
    with pytest.warns(**LOST):
        analyse()


@pytest.mark.parametrize(
    "rule",
    [
        x / 3,
        0.6 * x,
        x * sp.Piecewise((3, sp.Eq(sp.Mod(t, 2), 0)), (0.1, True)),
        sp.Piecewise((0, sp.Eq(t, 5)), (2 * x / (1 + x), True)),
    ],
)
def test_a_decline_for_good_and_a_true_zero_get_no_warning(rule):
    run = eco.trajectory(eco.Map({x: rule, t: t + 1}), [0.5, 0], 4000)
    assert run["x"][-1] < 1e-320


def test_nor_does_a_population_that_a_source_refills():
    arrivals = sp.Piecewise((0.1, sp.Eq(t, 2000)), (0, True))
    model = eco.Map({x: bad_years(0.6, 2000).equations[x] + arrivals, t: t + 1})
    assert eco.trajectory(model, [0.5, 0], 4000)["x"][-1] == approx(1)


@pytest.mark.parametrize("place", [1, 137, 498])
@pytest.mark.parametrize("survival", [0.6, 0.4])
def test_any_one_run_of_a_sweep_is_enough(survival, place):
    growth = sp.Piecewise((survival, t < r), (2, t < 4000), (0.5, True))
    model = eco.Map({x: growth * x / (1 + x), t: t + 1}, {r: 0})
    bad = np.full(500, 1e4)  # so that every run sinks, and ends at the bottom
    eco.lifetimes(model, [0.5, 0], 6000, parameters={r: bad})
    bad[place] = 2000
    with pytest.warns(**LOST):
        eco.lifetimes(model, [0.5, 0], 6000, parameters={r: bad})


@pytest.mark.parametrize("analyse", [eco.trajectory, eco.lyapunov, eco.lifetimes])
@pytest.mark.parametrize("survival", [0.6, 0.4])
def test_noise_hides_no_underflow(survival, analyse):
    def noisy(count):
        rule = bad_years(survival, count).equations[x] * sp.exp(Normal("e", 0, 0.05))
        return eco.Map({x: rule, t: t + 1})

    analyse(noisy(500), [0.5, 0], 4000, seed=1)
    with pytest.warns(**LOST):
        analyse(noisy(2000), [0.5, 0], 4000, seed=1)


def test_a_count_that_falls_to_zero_by_chance_is_a_true_zero():
    model = eco.Map({x: Poisson("young", 1.2 * x / (1 + x / 20))})
    ends = [eco.trajectory(model, [1], 1000, seed=k)["x"][-1] for k in range(20)]
    assert 0 in ends


def test_a_ratio_that_underflow_turns_into_nan():
    pairs = x * y / (x + y)
    with pytest.warns(**LOST):
        eco.trajectory(eco.Map({x: pairs, y: pairs}), [1, 1], 1000)


def test_a_year_class_that_is_excluded_for_good_gets_no_warning():
    biennial = eco.Map({x: 6 * y * sp.exp(-y - 2 * x), y: x / 2})
    run = eco.trajectory(biennial, [1, 0.3], 4000)
    assert np.sort(run["y"][-2:]) == approx([0, np.log(3)])
