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
        (sp.SingularityFunction(t, 1, 0), 0.1),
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


GROWTH = x / (1 + x / 100)


@pytest.mark.parametrize(
    ("rules", "start"),
    [
        ({x: 3 * GROWTH * (1 - y), y: y + 0.1}, [100, 0]),
        ({x: 3 * GROWTH * (1 - y), y: sp.Min(y + 0.1, 1)}, [100, 0]),
        ({x: 3 * GROWTH * sp.Max(0, sp.sin(sp.pi * t / 6)), t: t + 1}, [100, 1]),
        ({x: 10 * GROWTH * sp.sin(sp.pi * t / 12) ** 2, t: t + 1}, [100, 1]),
        ({x: sp.Min(4.5 * x * (1 - x / 49), 49)}, [3]),
        ({x: x - eco.table(t, [0, 100], [0.1, 0.1]), t: t + 1}, [1, 0]),
        ({x: x - 0.1 + a * Normal("e", 0, 1)}, [1]),
    ],
    ids=str,
)
def test_a_later_zero_that_rounding_misses_has_a_warning(rules, start):
    values = {a: 0} if rules[x].has(a) else {}
    with pytest.warns(**MISREAD):
        eco.lifetimes(eco.Map(rules, values, populations=True), start, 600)


def test_a_residue_matters_only_if_it_regrows_or_misses_a_floor():
    rules = {x: 40 * GROWTH * sp.sin(sp.pi * t / 120) ** 2, t: t + 1}
    assert eco.trajectory(eco.Map(rules), [100, 110], 12)["x"][-1] < 1e-20
    with pytest.warns(**MISREAD):
        eco.trajectory(eco.Map(rules), [100, 110], 200)
    ended = eco.lifetimes(eco.Map(rules), [100, 110], 200, extinct_below={x: 1e-9})
    assert ended == 11


def test_a_season_that_gives_a_true_zero_has_no_warning():
    rules = {x: 4 * GROWTH * (1 + sp.cos(2 * sp.pi * t)), t: t + MONTH}
    assert eco.lifetimes(eco.Map(rules, populations=True), [100, 0], 300) == 7


@pytest.mark.parametrize(
    ("rule", "mean"),
    [
        (x - Poisson("catch", a), 50),
        (x + Poisson("births", a) - 7, 80),
        (x + when(x < 1000, Poisson("stocked", a)), 150),
    ],
    ids=str,
)
def test_a_draw_whose_mean_is_a_parameter_can_be_watched(rule, mean):
    model = eco.Map({x: rule * 1.0}, {a: 5}, populations=True)
    ends = [eco.trajectory(model, [100.5], 10, seed=k)["x"][-1] for k in range(100)]
    assert np.mean(ends) == approx(mean + 0.5, abs=4 * math.sqrt(50 / 100))


def test_a_cap_that_holds_a_noisy_run_has_no_warning():
    rule = sp.Piecewise((Normal("gain", 1, 0.1) * x, x < 100), (100, True))
    model = eco.Map({x: rule}, populations=True)
    assert np.isinf(eco.lifetimes(model, np.full((200, 1), 30), 200, seed=1)).all()


def test_whole_parasitoids_die_out_with_no_warning():
    escape = sp.exp(-y / 20)
    model = eco.Map({x: sp.floor(2 * x * escape), y: sp.floor(x * (1 - escape))})
    hosts, parasitoids = eco.trajectory(model, [25, 10], 60).states[-2:].T
    assert (hosts[1] / hosts[0], *parasitoids) == (2, 0, 0)


def test_the_floor_of_a_state_that_creeps_up_on_a_whole_number():
    logistic = eco.Map({x: x + x * (1 - x / 100) / 2, y: sp.floor(x)})
    assert eco.trajectory(logistic, [30, 30], 300)["y"][-1] == 99
    with pytest.warns(**MISREAD):  # rounding takes this one all the way
        eco.trajectory(eco.Map({x: (x + 100) / 2, y: sp.floor(x)}), [30, 30], 300)


def test_a_kronecker_delta_is_a_switch_like_any_other():
    model = eco.Map({x: x / 2 * (1 - sp.KroneckerDelta(t, 2) / 2), t: t + 1})
    assert eco.trajectory(model, [64, 0], 4)["x"].tolist() == [64, 32, 16, 4, 2]
    pulse = eco.Map({x: sp.KroneckerDelta(t, 2), t: t + 1})
    assert eco.trajectory(pulse, [3, 0], 4)["x"].tolist() == [3, 0, 0, 1, 0]


def test_a_slope_that_divides_by_a_case_that_is_zero():
    rule = 1 + x / 2 * 2 ** -abs(when(x > 5, abs(a) ** a))
    (rest,) = eco.equilibria(eco.Map({x: rule}, {a: 1.5}), {x: (0, 4)})
    assert rest.state == approx([2])


def test_a_cohort_that_fails_is_not_refilled_by_a_residue():
    def stages(kept):
        births = 40 * y * abs(sp.cos(sp.pi * t / 100)) / (1 + y / 100)
        return eco.Map({x: births, y: x / 2 + kept * y, t: t + 1})

    with pytest.warns(**MISREAD):
        eco.trajectory(stages(0), [10, 10, 0], 140)
    eco.trajectory(stages(0.1), [10, 10, 0], 140)
    eco.trajectory(stages(0.1), [0, 10, 50], 140)


def test_a_tiny_parasitoid_under_a_cap_is_on_no_edge():
    found = 1 - sp.exp(-y / 100)
    rules = {x: sp.Min(2 * x * (1 - found), 10), y: x * found}
    run = eco.trajectory(eco.Map(rules, populations=True), [10, 1], 50)
    assert run["y"][-1] / run["y"][-2] == approx(0.1)


def test_true_zeros_are_not_blamed_on_rounding():
    season = {x: 3 * GROWTH * (1 + sp.sin(sp.pi * t / 6)), t: t + 1}
    assert eco.trajectory(eco.Map(season), [10, 0], 100)["x"][10:].max() == 0
    rules = {x: 10 * GROWTH * (1 - a - when(t >= 5, b)), t: t + 1}
    taken = eco.Map(rules, {a: 0.7, b: 0.3}, populations=True)
    assert eco.lifetimes(taken, [10, 0], 30) == 6


def test_a_flows_stock_that_runs_out_as_the_season_closes():
    rules = {x: -when(sp.Mod(t, 365) < 100, a), t: 1}
    quotas = {a: [1, 2, 2.5, 5, 10, 9.9999]}
    model = eco.Flow(rules, {a: 1}, populations=True)
    found = eco.lifetimes(model, [1000, 0], 9000, parameters=quotas)
    assert found == approx([3385, 1560, 1195, 465, 100, 365.001])


def test_a_flows_emptied_stock_does_not_regrow():
    rule = sp.Piecewise((-a, t < b), (x * (1 - x / 100), True))
    model = eco.Flow({x: rule, t: 1}, {a: 1, b: 1}, populations=True)
    lengths = np.arange(1, 200) / 10
    values = {a: 100 / lengths, b: lengths}
    assert eco.lifetimes(model, [100, 0], 200, parameters=values) == approx(lengths)
