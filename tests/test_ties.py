"""A map that lands exactly on the edge of a switch, or of extinction."""

import math
import warnings
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from sympy.stats import Normal, Poisson
from systems import a, b, t, when, x, y

import ecochapters as eco

pytestmark = pytest.mark.filterwarnings("error")
MISREAD = {"expected_warning": RuntimeWarning, "match": "exactly on the edge"}
MONTH = sp.Rational(1, 12)


@pytest.mark.parametrize(
    ("tally", "step"),
    [
        (when(sp.Mod(t, 1) < 0.5, 1), MONTH),
        (when(sp.Mod(t, 1) < 0.5, Normal("catch", 1, 0.1)), 1 / 12),
        (when(sp.Eq(sp.Mod(t, 1), 0), 1), MONTH),
        (when(sp.Eq(t, 5), 1), 0.1),
        (when(t < 1, 1), 0.1),
        (sp.Heaviside(t - 1), 0.1),
        (sp.floor(t), 0.1),
        (when(sp.sin(2 * sp.pi * t) > 0, 1), 0.25),
        (when(sp.Mod(t / 10, 1) < 0.3, 1), 1),
        (when(sp.sin(2 * np.pi * t / 12) > 0, 1), 1),
        (when(sp.cos(np.pi * t / 6) >= 0, 1), 1),
        (sp.KroneckerDelta(sp.Mod(t, 1), 0), 0.1),
    ],
    ids=str,
)
def test_a_tie_that_rounding_gets_wrong_has_a_warning(tally, step):
    with pytest.warns(**MISREAD):
        eco.trajectory(eco.Map({x: x + tally, t: t + step}), [0, 0], 120)


@pytest.mark.parametrize(
    ("tally", "step", "total"),
    [
        (when(sp.Mod(t, 12) < 6, 1), 1, 60),
        (when(sp.Mod(t + MONTH / 2, 1) < 0.5, 1), MONTH, 60),
        (when(sp.Mod(t, 1) < 0.5, 1), 0.25, 60),
        (when(t < 0.95, 1), 0.1, 10),
        (when((sp.Mod(t, 1) > 0.25) & (sp.Mod(t, 1) < 0.55), 1), 0.1, 36),
        (sp.Piecewise((t, t < 1), (1, True)), 0.1, 114.5),
        (when(sp.Eq(sp.Mod(t, 49), 0), 1), 1, 3),
        (when(10 / t > 0.55, 1), 1, 19),
        (when(sp.log(t + 1.5, 2) >= 3, 1), 1, 113),
        (when(t < 50, 1), 0.1, 120),  # the run ends first
        (eco.table(sp.Mod(t, 1), [0, 0.5, 1], [0, 2, 0]), MONTH, 120),
    ],
    ids=str,
)
def test_the_remedies_and_a_curve_without_a_jump_are_right(tally, step, total):
    run = eco.trajectory(eco.Map({x: x + tally, t: t + step}), [0, 0], 120)
    assert run["x"][-1] == approx(total)


def test_a_sweep_over_the_length_of_a_season():
    model = eco.Map({x: x + when(t < a, 1), t: t + 0.1}, {a: 0})
    eco.lifetimes(model, [0, 0], 50, parameters={a: [0.55, 1.05]})
    with pytest.warns(**MISREAD):
        eco.lifetimes(model, [0, 0], 50, parameters={a: [0.55, 1, 1.05]})


def test_a_random_calendar_is_right_or_has_the_warning(recwarn):
    rule = x + when(sp.Mod(t, 1) < a, 1)
    model, warned = eco.Map({x: rule, t: t + b}, {a: 0, b: 0}), 0
    for parts in np.random.default_rng(0).integers(2, 60, 30):
        recwarn.clear()
        warnings.simplefilter("always")
        season = model.at(a=(parts // 2) / parts, b=1 / parts)
        total = eco.trajectory(season, [0, 0], 10 * parts)["x"][-1]
        assert total == 10 * (parts // 2) or len(recwarn)
        warned += len(recwarn)
    assert 0 < warned < 30


def test_whole_numbers_are_never_misread():
    for period, offset in [(12, 1), (12, 5), (49, 0), (98, 3), (365, 17), (12.0, 7)]:
        rule = x + when(sp.Eq(sp.Mod(t + offset, period), 0), 1)
        run = eco.trajectory(eco.Map({x: rule, t: t + 1}), [0, 0], 200 * period)
        assert run["x"][-1] == 200


def test_a_clock_that_wraps_round():
    clock = {t: sp.Mod(t + MONTH, 1)}
    with pytest.warns(**MISREAD):
        eco.trajectory(eco.Map({x: x + when(t < 0.5, 1)} | clock), [0, 0], 120)
    smooth = eco.Map({x: x + sp.sin(2 * sp.pi * t) ** 2, t: sp.Mod(t + 0.1, 1)})
    assert eco.trajectory(smooth, [0, 0], 1000)["x"][-1] == approx(500)


def test_a_quota_that_uses_up_a_stock_exactly():
    quota = eco.Map({x: x - a}, {a: 0.1}, populations=True)
    with pytest.warns(**MISREAD):
        eco.lifetimes(quota, [1], 100)
    assert eco.lifetimes(quota, [0.95], 100) == eco.lifetimes(quota.at(a=1), [10], 100)


def test_a_period_of_zero_and_a_random_walk_are_no_ties():
    model = eco.Map({x: x + when(t / a < 1, 1), t: t + 1}, {a: 0})
    eco.lifetimes(model, [0, 0], 50, parameters={a: [0, 0.7, 5]})
    walk = eco.Map({x: x + when(t < 1, 1), t: t + 0.1 + Normal("gust", 0, 0.1)})
    eco.trajectory(walk, [0, 0], 50, seed=0)


@pytest.mark.parametrize(
    ("sides", "start"),
    [
        ({x: sp.floor(0.7 * x * y), y: y}, [90, 1]),  # 63, and not 62
        ({x: sp.ceiling(1.1 * x * y), y: y}, [50, 1]),
        ({x: 1.1 * x - when(x > 121, 50)}, [100]),
        ({x: x + when(y >= 1, 1), y: y + 0.1 * sp.sign(y)}, [0, 0.1]),
        ({x: x + when(t < 0.05, 1), t: when(t < 1, t + 0.1)}, [0, 0]),
        ({x: x + when(y > 1, 1), y: (y + 1) / 2}, [0, 2]),  # y is never 1
        ({x: x + when(y > 1, 1), y: 1.5 - y / 2}, [0, 2]),
        ({x: sp.floor(0.7 * y * a), y: Poisson("young", 90)}, [0, 1]),
    ],
    ids=str,
)
def test_a_tie_with_a_state_that_is_no_clock(sides, start):
    model = eco.Map(sides, {a: 1})
    with pytest.warns(**MISREAD):
        eco.trajectory(model, start, 200, seed=0)


def test_survivors_in_whole_animals_are_right_or_have_the_warning(recwarn):
    model, warned = eco.Map({x: sp.floor(a * x) + b}, {a: 0, b: 0}), 0
    for percent, born, start in np.random.default_rng(0).integers(1, 100, (150, 3)):
        counts = [10 * int(start)]
        for _ in range(20):
            counts.append(math.floor(Fraction(int(percent), 100) * counts[-1]) + born)
        recwarn.clear()
        warnings.simplefilter("always")
        run = eco.trajectory(model.at(a=percent / 100, b=born), counts[:1], 20)
        assert (run["x"].tolist() != counts) == bool(recwarn)
        warned += len(recwarn)
    assert warned


def test_the_remedy_for_whole_animals():
    model = eco.Map({x: sp.floor(a * x + 1e-9)}, {a: 0.7})
    assert eco.trajectory(model, [90], 2)["x"].tolist() == [90, 63, 44]


def test_any_one_run_of_a_sweep_may_have_the_tie():
    model, starts = eco.Map({x: sp.floor(a * x)}, {a: 0.7}), np.full((5000, 1), 91.0)
    eco.lifetimes(model, starts, 5)
    starts[3217] = 90
    with pytest.warns(**MISREAD):
        eco.lifetimes(model, starts, 5)


def test_a_decay_reaches_a_level_that_it_meets_exactly():
    decay = eco.Map({x: a * x}, {a: 0.1})
    assert eco.lifetimes(decay, [1], 10, extinct_below={x: 0.001}) == 3


def test_chaos_beside_a_switch_has_no_ties():
    model = eco.Map({x: x * sp.exp(3 * (1 - x)) * (1 - when(x > 1.5, 0.2))})
    eco.lifetimes(model, np.random.default_rng(0).random((200, 1)), 20_000)


def test_a_state_that_settles_on_an_edge_from_the_right_side():
    model = eco.Map({x: x * sp.exp(0.3 * (1 - x)), y: y + when(x > 1, 1)})
    assert eco.trajectory(model, [0.1, 0], 500)["y"][-1] == 0


@pytest.mark.parametrize("populations", [True, False])
@pytest.mark.parametrize(("growth", "start"), [(3, 49), (4, 24.5)])
def test_a_start_that_a_curve_takes_exactly_to_zero(growth, start, populations):
    model = eco.Map({x: growth * x * (1 - x / 49)}, populations=populations)
    with pytest.warns(RuntimeWarning, match="but for a residue"):
        eco.trajectory(model, [start], 100)
    eco.trajectory(model, [start - 1e-3], 20)


def test_a_fraction_that_is_typed_in_is_applied_exactly():
    assert eco.trajectory(eco.Map({x: sp.floor(0.7 * x)}), [90], 1)["x"][1] == 63


def test_a_crash_to_a_tiny_size_is_no_residue():
    ricker = eco.Map({x: x * sp.exp(3 * (1 - x))}, populations=True)
    assert eco.trajectory(ricker, [30], 9)["x"][1] == approx(30 * np.exp(-87), abs=0)


def test_a_start_at_the_ceiling_is_a_true_extinction():
    model = eco.Map({x: 3 * x * (1 - x / a)}, {a: 1}, populations=True)
    for ceiling in range(1, 100):
        assert eco.lifetimes(model.at(a=ceiling), [ceiling], 10) == 1
