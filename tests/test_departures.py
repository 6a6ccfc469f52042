"""Runs that rest on an equilibrium as it turns unstable."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from systems import a, b, t, x, y, z

import ecochapters as eco

pytestmark = pytest.mark.filterwarnings("error")
DECIDED = {"expected_warning": RuntimeWarning, "match": "rounding decides"}
# Its exact x - 1 is the start's, times exp(t * (t - 2 * a) / 20).
TURNING = eco.Flow({x: (t - a) / 10 * (x - 1), t: 1}, {a: 50})


def enriched(rise, parameters=None):
    eaten = x * y / (1 + x)
    sides = {x: x * (1 - x / a) - eaten, y: eaten - y / 2, a: rise}
    return eco.Flow(sides, parameters)


@pytest.mark.parametrize("step", [None, 100])
def test_a_long_rest_gets_a_warning_and_a_short_one_is_right(step):
    with pytest.warns(**DECIDED):
        eco.trajectory(TURNING, [2, 0], 100, step=step)
    run = eco.trajectory(TURNING.at(a=12), [2, 0], 24, step=step)
    assert run["x"][-1] == approx(2, rel=1e-5)


@pytest.mark.parametrize("rise", [2e-4, 1e-4 * a, 2e-4 * x])
def test_slow_enrichment_gets_a_warning_only_past_the_hopf_bifurcation(rise):
    eco.trajectory(enriched(rise), [1, 1, 2], 4000)
    with pytest.warns(**DECIDED):
        eco.trajectory(enriched(rise), [1, 1, 2], 10_000)


@pytest.mark.parametrize("rule", [x * sp.exp(a * (1 - x)), (1 + a) * x * (1 - x)])
def test_so_does_a_map_that_passes_a_flip(rule):
    model = eco.Map({x: rule, a: a + 1e-3})
    eco.trajectory(model, [0.3, 1], 900)
    with pytest.warns(**DECIDED):
        eco.trajectory(model, [0.3, 1], 1400)


@pytest.mark.parametrize(
    ("first", "rise", "flip"),
    [(3.2, 2e-4, 1 + 6**0.5), (3.5, 2e-5, 3.54409), (3.835, 2e-6, 3.8415)],
)
def test_and_one_whose_cycle_doubles(first, rise, flip):
    model = eco.Map({x: a * x * (1 - x), a: a + rise})
    steps = int((flip - first) / rise)
    eco.trajectory(model, [0.5, first], steps)
    with pytest.warns(RuntimeWarning, match="cycle that rounding decides"):
        eco.trajectory(model, [0.5, first], int(1.7 * steps))


def test_a_start_on_an_unstable_equilibrium_warns_only_if_it_is_left():
    assert eco.trajectory(TURNING, [1, 0], 100)["x"] == approx(1, rel=1e-14)
    logistic = eco.Map({x: 3.7 * x * (1 - x)})
    with pytest.warns(**DECIDED):
        eco.trajectory(logistic, [1 - 1 / 3.7 + 1e-15], 200)
    eco.trajectory(logistic, [1 - 1 / 3.7 + 1e-6], 200)


def test_a_rest_at_zero_is_followed_exactly():
    run = eco.trajectory(eco.Flow({x: (t - 50) / 10 * x, t: 1}), [1, 0], 100)
    assert run["x"][-1] == approx(1)


@pytest.mark.parametrize("duration", [300, 300_000])
@pytest.mark.parametrize("rule", [4 * x * (1 - x), x * sp.exp(5 * (1 - x))])
def test_chaos_beside_a_clock_gets_no_warning(rule, duration):
    model = eco.Map({x: rule, t: t + 1})
    for start in np.random.default_rng(0).random(10):
        assert eco.trajectory(model, [start, 0], duration).outcome == "persisted"


def until(time, first, then):
    return sp.Piecewise((first, t < time), (then, True))


def test_a_ramp_that_is_no_clock_is_noticed_between_distant_samples():
    with pytest.warns(**DECIDED) as caught:
        eco.trajectory(enriched(5e-4 * (5 - a)), [1, 1, 2], 5000, step=1000)
    assert len(caught) == 1


@pytest.mark.parametrize("duration", [170, 300])
def test_reversed_selection_on_an_allele_that_is_all_but_fixed(duration):
    allele = eco.Flow({x: x * (1 - x) * until(100, 0.5, -0.5), t: 1})
    with pytest.warns(**DECIDED):
        eco.trajectory(allele, [0.5, 0], duration)


def test_a_loose_tolerance_widens_what_counts_as_rest():
    focus = eco.Flow({x: 0.1 * (x - 1) - (y - 1), y: (x - 1) + 0.1 * (y - 1)})
    run = eco.trajectory(focus, [1 + 1e-6, 1], 130, tolerance=1e-12)
    assert run["x"][-1] - 1 == approx(1e-6 * np.exp(13) * np.cos(130), rel=1e-3)
    with pytest.warns(**DECIDED):
        eco.trajectory(focus, [1 + 1e-6, 1], 130, tolerance=1e-6)


def test_what_holds_exactly_is_not_nudged():
    rivals = eco.Flow({x: x * (1 - x - 2 * y), y: y * (1 - y - 2 * x), t: 1})
    assert eco.trajectory(rivals, [0.1, 0.1, 0], 300)["x"][-1] == approx(1 / 3)
    selected = sp.Piecewise((0.8 * x / (0.8 * x + 1 - x), x <= 1))
    fixed = eco.Map({x: selected, y: y * sp.exp((1 - y) / 2), t: t + 1})
    assert eco.trajectory(fixed, [1, 0.1, 0], 300).states[-1] == approx([1, 1, 300])


def test_a_nudge_out_of_the_domain_raises_no_error():
    share = sp.Piecewise((1 - (1 - x) * until(100, 0.5, 2), x <= 1))
    with pytest.warns(**DECIDED):
        eco.trajectory(eco.Map({x: share, t: t + 1}), [0.5, 0], 200)


def test_a_trough_below_the_smallest_float_is_no_chance_rest():
    model = eco.Flow({x: x * (until(800, -1, 1) - x), t: 1}, populations=True)
    run = eco.trajectory(model, [1, 0], 2000, step=1)
    assert run["x"][800] == 0
    assert run["x"][1600] == approx(1 / 3)  # 1/x - 1 = (2 e^800 - 2) e^(800 - t)


def test_a_leap_from_nothing_overflows_nothing():
    stages = eco.Map({x: 1e5 * y, y: 5e-6 * x + y / 2}, populations=True)
    assert eco.trajectory(stages, [0, 1e4], 50)["y"][-1] == approx(2e4 / 3)


@pytest.mark.parametrize("system", [eco.Map, eco.Flow])
def test_a_coarse_step_gives_the_same_samples_as_a_fine_one(system):
    model = system({x: 0.9 * y, y: 0.5 - x * y, z: sp.sin(x)})
    fine, coarse = (eco.trajectory(model, [1, 0.3, 0], 700, step=s) for s in (1, 100))
    assert np.array_equal(coarse.t, fine.t[::100])
    assert np.array_equal(coarse.states, fine.states[::100])


def test_a_sweep_with_a_clock_gets_the_warning_too():
    model = enriched(b, {b: 2e-4})
    short = {"parameters": {"b": [1e-4, 2e-4]}, "extinct_below": {"x": 0.1}}
    assert np.isinf(eco.lifetimes(model, [1, 1, 2], 4000, **short)).all()
    with pytest.warns(**DECIDED) as caught:
        eco.lifetimes(model, [1, 1, 2], 30_000, **short)
    assert len(caught) == 1
    with pytest.warns(**DECIDED):
        eco.orbit_diagram(model, b, [0, 2e-4], [1, 1, 2], 9000, variable=x)


@pytest.mark.parametrize(("share", "duration"), [(0.3, 30), (0.1, 100), (0.3, 1000)])
def test_frequencies_whose_total_of_one_is_unstable(share, duration):
    cooperate, defect = -x - 3 * y, -2 * y
    mean = x * cooperate + y * defect
    dilemma = eco.Flow({x: x * (cooperate - mean), y: y * (defect - mean)})
    with pytest.warns(**DECIDED):
        eco.trajectory(dilemma, [share, 1 - share], duration)


def test_a_departure_that_is_quick_beside_the_run():
    fitness = until(150, 1.5, 1 / 1.5)
    allele = eco.Map({x: fitness * x / (fitness * x + 1 - x), t: t + 1})
    with pytest.warns(**DECIDED):
        eco.trajectory(allele, [0.5, 0], 40_000)
