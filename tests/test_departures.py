"""Runs that rest on an equilibrium or cycle as it turns unstable."""

from decimal import Decimal, localcontext

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from sympy.stats import Normal
from systems import (
    DILEMMA,
    DOUBLING,
    NEIGHBOURS,
    THREE_WAY,
    a,
    b,
    drifting_beside,
    invaded_chaos,
    resting_beside_a_season,
    rock_paper_scissors,
    seasonal,
    t,
    when,
    x,
    y,
    z,
)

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


def test_a_rest_is_noticed_though_another_state_swings():
    flow, start = resting_beside_a_season()
    with pytest.warns(**DECIDED):
        eco.trajectory(flow, start, 600)
    eco.trajectory(flow, [0.34, *start[1:]], 600)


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


@pytest.mark.parametrize("duration", [15, 30, 50, 1000])
@pytest.mark.parametrize("share", [0.1, 0.3, 0.5, 0.9])
def test_frequencies_whose_total_of_one_is_unstable(share, duration):
    with pytest.warns(**DECIDED):
        eco.trajectory(DILEMMA, [share, 1 - share], duration)


@pytest.mark.parametrize(
    "analyse",
    [
        lambda: eco.lyapunov(DILEMMA, [0.5, 0.5], 50),
        lambda: eco.crossings(DILEMMA, [0.5, 0.5], 50, y - 2),
        lambda: eco.lifetimes(DILEMMA, [[0.5, 0.5]] * 99, 50, return_outcomes=True),
        lambda: eco.orbit_diagram(TURNING, a, [49, 50], [2, 0], 100),
    ],
)
def test_every_analysis_gives_the_warning(analyse):
    with pytest.warns(**DECIDED):
        analyse()


def test_a_diagram_that_follows_gives_the_warning():
    with pytest.warns(**DECIDED), pytest.warns(UserWarning, match="carries on"):
        eco.orbit_diagram(TURNING, a, [49, 50], [2, 0], 100, follow=True)


def test_the_remedy_for_a_total_gives_the_closed_form():
    payoffs = {x: -x - 3 * y, y: -2 * y}
    mean = sum(share * payoff for share, payoff in payoffs.items()) / (x + y)
    mended = eco.Flow({s: s * (payoff - mean) for s, payoff in payoffs.items()})
    end = eco.trajectory(mended, [0.5, 0.5], 50)["x"][-1]
    assert end == approx(1 / (1 + np.exp(50)), rel=1e-6, abs=0)


@pytest.mark.parametrize(("win", "duration"), [(0.8, 600), (0.8, 2000), (0.9, 3000)])
def test_a_share_that_is_one_minus_the_rest_and_sinks_lower_each_turn(win, duration):
    game = THREE_WAY.at(a=win)
    with pytest.warns(**DECIDED):
        eco.trajectory(game, [0.5, 0.3], duration)
    with pytest.warns(**DECIDED):
        eco.crossings(game, [0.5, 0.3], duration, x - 0.4)


@pytest.mark.parametrize("total", [1, 50, 500, 0.25, b])
def test_a_game_that_spirals_out_to_its_walls_in_any_units(total):
    p, q = x / total, y / total
    sides = {x: x * (1 - p) * (0.9 - 2 * q + p / 5), y: y * (1 - q) * (2 * p - 1)}
    start = np.array([0.3, 0.6]) * (7 if total == b else total)
    with pytest.warns(**DECIDED):
        eco.orbit_diagram(eco.Flow(sides, {a: 0, b: 7}), a, [0], start, 1000)


def test_a_crossing_early_in_a_very_long_run():
    allele = eco.Flow({x: x * (1 - x) * until(100, 0.5, -0.5), t: 1})
    with pytest.warns(**DECIDED):
        eco.crossings(allele, [0.01, 0], 1e6, x - 0.5)


def test_a_run_that_overflows_is_examined_without_an_error():
    model = eco.Map({x: x * sp.exp(a * (1 - x)) - 0.5}, {a: 0})
    outcomes = {
        eco.trajectory(model.at(a=value), [0.3], 100).outcome
        for value in (3.917472490830277, 4)
    }
    assert outcomes == {"diverged"}


@pytest.mark.parametrize("place", [1, 137, 498])
def test_any_one_run_of_a_sweep_is_enough(place):
    turns = np.full(500, 200.0)  # too late to matter
    assert np.isinf(eco.lifetimes(TURNING, [2, 0], 100, parameters={a: turns})).all()
    turns[place] = 50
    with pytest.warns(**DECIDED):
        eco.lifetimes(TURNING, [2, 0], 100, parameters={a: turns})


def test_a_sweep_whose_slow_state_is_no_clock():
    with pytest.warns(**DECIDED):
        eco.orbit_diagram(enriched(b * x, {b: 0}), b, [1e-5, 2e-4], [1, 1, 2], 9000)


def test_a_sweep_of_a_game_whose_shares_round_to_one():
    game = eco.Flow({x: x * (1 - x) * (2 * y - 1), y: y * (1 - y) * (1 - 2 * x)})
    eco.lifetimes(game, [[0.5, 1e-3]] * 2, 100)
    with pytest.warns(**DECIDED):
        eco.lifetimes(game, [[0.5, 1e-14]] * 2, 500, return_outcomes=True)


def test_a_rest_that_falls_between_two_samples():
    rate = when((t > 5000) & (t < 5050), -1) + when((t >= 5050) & (t < 5100), 1)
    with pytest.warns(RuntimeWarning, match="t = 50[5-9].* rounding decides"):
        eco.trajectory(eco.Flow({x: rate * (x - 1), t: 1}), [2, 0], 1e6, step=1e5)


def test_a_flow_that_follows_a_cycle_as_it_doubles():
    eco.trajectory(DOUBLING, [1, 1, 0, 2.5], 10_000)  # the cycle doubles at a = 2.83
    with pytest.warns(**DECIDED):
        eco.trajectory(DOUBLING, [1, 1, 0, 2.5], 25_000)


@pytest.fixture
def ring():
    """It draws a run in by e^b, until t = a, and then drives it out again."""
    radius = sp.sqrt((x - 3) ** 2 + (y - 3) ** 2)
    out = 2 * b * (t - a) / a**2 * (radius - 1) / radius
    sides = {x: out * (x - 3) - (y - 3), y: (x - 3) + out * (y - 3), t: 1}
    return eco.Flow(sides, {a: 1, b: 1})


def test_a_departure_within_a_turn_or_two(ring):
    luckless = [(5.727789819714589, 20.24444301597759), (7.739327347055669, 19.2264022)]
    for half, depth in [
        *luckless,
        *np.random.default_rng(0).uniform((2, 20), (9, 23), (9, 2)),
    ]:
        with pytest.warns(**DECIDED):
            eco.trajectory(ring.at(a=half, b=depth), [4.5, 3, 0], 2 * half)


@pytest.mark.parametrize("year", [17, 52, 365.25])
@pytest.mark.parametrize("half", [300, 20_000])
def test_a_run_on_a_long_cycle_is_right_or_has_the_warning(year, half):
    model = seasonal(year).at(a=half)
    run = eco.trajectory(model.at(b=8), [2.5, 0], 2 * half)
    assert run["x"][-1] == approx(2.5 + np.sin(4 * np.pi * half / year), abs=1e-6)
    with pytest.warns(**DECIDED):
        eco.trajectory(model.at(b=40), [2.5, 0], 2 * half)


def test_a_late_season_has_fewer_digits_so_a_shallower_rest_is_enough():
    with pytest.warns(**DECIDED):
        eco.trajectory(seasonal(7.3).at(a=5e5, b=19), [2.5, 0], 1e6, step=1e5)


@pytest.mark.parametrize("place", [1, 137, 498])
def test_one_rest_among_many_chaotic_runs(place):
    resting = 0.5 + (x - 0.5) * sp.exp((t - 100) / 100)
    rule = sp.Piecewise((4 * x * (1 - x), b > 0), (resting, True))
    model, kinds = eco.Map({x: rule, t: t + 1}, {b: 1}), np.ones(500)
    eco.lifetimes(model, [0.3, 0], 200, parameters={b: kinds})
    kinds[place] = 0
    with pytest.warns(**DECIDED):
        eco.lifetimes(model, [0.3, 0], 200, parameters={b: kinds})


@pytest.mark.parametrize("place", [1, 137, 498])
def test_one_start_at_rest_among_many_chaotic_runs(place):
    logistic = eco.Map({x: 3.7 * x * (1 - x)})
    starts = np.random.default_rng(0).random((500, 1))
    eco.lifetimes(logistic, starts, 200)
    starts[place] = 1 - 1 / 3.7 + 1e-15
    with pytest.warns(**DECIDED):
        eco.lifetimes(logistic, starts, 200)


def test_a_shift_from_rest_into_chaos_gets_no_warning():
    model = eco.Map({x: until(100, 2.8, 3.9) * x * (1 - x), t: t + 1})
    eco.trajectory(model, [0.3, 0], 1000)


def test_a_run_near_a_cycle_is_right_or_has_the_warning(ring):
    for half in 10 ** np.random.default_rng(0).uniform(1.5, 2.7, 10):
        run = eco.trajectory(ring.at(a=half, b=8), [4.5, 3, 0], 2 * half)
        assert run["x"][-1] == approx(3 + 1.5 * np.cos(2 * half), abs=1e-3)
        with pytest.warns(**DECIDED):
            eco.trajectory(ring.at(a=half, b=21), [4.5, 3, 0], 2 * half)


def test_a_noisy_allele_that_rounds_to_one():
    fitness = until(150, 1.5, 1 / 1.5) * sp.exp(Normal("luck", 0, 0.05))
    allele = eco.Map({x: fitness * x / (fitness * x + 1 - x), t: t + 1})
    eco.trajectory(allele, [0.5, 0], 150, seed=1)
    with pytest.warns(**DECIDED):
        eco.trajectory(allele, [0.5, 0], 400, seed=1)


@pytest.mark.parametrize(
    ("sides", "duration"),
    [
        ({x: 10 * (y - x), y: x * (28 - z) - y, z: x * y - 8 * z / 3}, 100),
        ({x: -y - z, y: x + y / 5, z: 0.2 + z * (x - 4.3)}, 3000),  # narrow bands
        ({x: x * (1 - y), y: 2 * y * (x - 1), z: -z}, 20_000),  # its phase drifts
        ({x: x**2 + y, y: x, z: -z}, 10),  # it blows up
    ],
    ids=str,
)
def test_other_ways_to_magnify_errors_get_no_warning(sides, duration):
    model = eco.Flow(sides | {t: 1})
    for start in np.random.default_rng(0).uniform(0.1, 2, (5, 4)):
        eco.trajectory(model, start, duration)


def test_an_exact_rest_gets_no_warning():
    model = eco.Map({x: 4 * x * (1 - x), t: t + 1})
    assert (eco.trajectory(model, [0.25, 0], 300)["x"][1:] == 0.75).all()


def test_a_departure_that_is_quick_beside_the_run():
    fitness = until(150, 1.5, 1 / 1.5)
    allele = eco.Map({x: fitness * x / (fitness * x + 1 - x), t: t + 1})
    with pytest.warns(**DECIDED):
        eco.trajectory(allele, [0.5, 0], 40_000)


def test_a_start_near_the_edge_of_a_basin_warns_only_within_rounding():
    rivals = eco.Flow({x: x * (1 - x - 2 * y), y: y * (1 - y - 3 * x)})
    for share in (1e-6, -1e-6, 1e-7):  # the edge is the line y = 2 x
        run = eco.trajectory(rivals, [0.1 * (1 + share), 0.2], 300)
        assert run["x"][-1] == approx(float(share > 0), abs=1e-6)
    with pytest.warns(**DECIDED):
        eco.trajectory(rivals, [0.1 * (1 + 1e-12), 0.2], 300)


def test_ritchies_rivals_burst_when_exact_arithmetic_says():
    """Figure F of that chapter, and the even start that its caption speaks of."""

    def exact(start):
        states = [tuple(map(Decimal, start))]
        for _ in range(3000):
            one, two = states[-1]
            ration = 1 / (one + two)
            one += Decimal(2.1) * one * (ration - 1)
            states.append((one, two + Decimal(0.3) * two * (ration - Decimal(1.01))))
        return np.array(states, float)

    pair = eco.models.ritchie_competition().at(R1=2.1, R2=0.3, M2=1.01)
    with localcontext(prec=80):
        scarce, even = exact([0.9, 0.12]), exact([0.51, 0.5])
    assert eco.trajectory(pair, [0.9, 0.12], 3000).states == approx(scarce, abs=1e-7)
    with pytest.warns(**DECIDED):
        run = eco.trajectory(pair, [0.51, 0.5], 3000)
    with pytest.warns(**DECIDED):
        eco.orbit_diagram(pair, "M2", [1.01, 1.011], [0.2, 0.2], 500, transient=2500)
    assert np.ptp(even[1300:1500, 0]) < 0.1 < np.ptp(run["N1"][1000:2000])


def test_a_stall_is_no_departure():
    runaway = eco.Flow({x: a * (x + y) - x * y, y: x * y - y / 2}, {a: 1})
    with pytest.warns(RuntimeWarning, match="stalled") as caught:
        eco.lifetimes(runaway, [1, 1], 500, parameters={a: [0.1, 0.8, 1]})
    assert len(caught) == 1


def test_noise_ends_a_rest_unless_it_is_switched_off():
    rule = x * sp.exp(a * (1 - x) + b * Normal("luck", 0, 1))
    model = eco.Map({x: rule, a: a + 1e-3}, {b: 1e-6})
    eco.trajectory(model, [0.3, 1], 1400, seed=0)
    with pytest.warns(**DECIDED):
        eco.trajectory(model.at(b=0), [0.3, 1], 1400, seed=0)


@pytest.mark.parametrize("transient", [100, 500])
def test_a_fixed_allele_that_rounding_loses(transient):
    selection = eco.Map({x: x * a / (x * a + (1 - x))}, {a: 0.3})
    values = np.linspace(0.05, 0.95, 100)
    with pytest.warns(**DECIDED):
        eco.orbit_diagram(selection, a, values, [1], 10, transient=transient)
    eco.orbit_diagram(selection, a, values, [1 - 1e-6], 10, transient=transient)


@pytest.mark.parametrize("strength", [8, 9, 10, 12])
def test_a_fixed_allele_under_strong_selection_is_kept_or_warned_of(strength):
    fit = x * sp.exp(a * (0.5 - x))
    try:
        run = eco.trajectory(
            eco.Map({x: fit / (fit + (1 - x))}, {a: strength}), [1], 50
        )
    except RuntimeWarning as warning:
        assert DECIDED["match"] in str(warning)
    else:
        assert (run["x"] == 1).all()


def test_a_stable_rest_with_a_state_at_zero_gets_no_warning():
    growing = eco.Flow({x: y * x, y: (1 - x / a) / 2 - y}, {a: 1})
    fished = eco.Flow(
        {x: a * x * (1 - x / 100) - x / 10, y: x - 100 + 10 / a - y}, {a: 1}
    )
    for value in range(30, 100):
        run = eco.trajectory(growing.at(a=value), [value, 0], 100)
        assert run.states[-1] == approx([value, 0])
        rest = [100 - 1000 / value, 0]
        run = eco.trajectory(fished.at(a=value / 100), rest, 100)
        assert run.states[-1] == approx(rest, abs=1e-9)


@pytest.mark.parametrize("tolerance", [1e-4, 3e-4, 1e-3])
def test_a_loose_tolerance_does_not_make_a_rest_unstable(tolerance):
    fished = eco.Flow({x: x * (1 - x) - 0.21})
    run = eco.trajectory(fished, [0.7], 3000, tolerance=tolerance)
    assert run["x"][-1] == approx(0.7, abs=0.01)


def test_the_exponent_of_a_start_on_an_unstable_point_gets_a_warning():
    with pytest.warns(**DECIDED):
        eco.lyapunov(eco.Map({x: a * x * (1 - x)}, {a: 3.3}), [1 - 1 / 3.3], 300)


@pytest.mark.parametrize("loss", [0.05, 0.2, 0.3, 0.45, 0.6, 1.5])
def test_a_total_that_repels_has_a_warning_while_its_shares_circle(loss):
    with pytest.warns(**DECIDED):
        eco.trajectory(rock_paper_scissors().at(a=loss), [0.5, 0.25, 0.25], 60 / loss)


def test_a_total_that_attracts_has_none():
    run = eco.trajectory(rock_paper_scissors().at(a=-0.3), [0.5, 0.25, 0.25], 200)
    assert run.states.sum(axis=1) == approx(1)
    assert run.states.prod(axis=1) == approx(1 / 32)


@pytest.mark.parametrize("neighbour", NEIGHBOURS, ids=["seasonal", "chaotic"])
def test_a_drifting_rest_has_a_warning_whatever_its_neighbour_does(neighbour):
    with pytest.warns(**DECIDED):
        eco.trajectory(drifting_beside(neighbour), [0.5, 0.5, 0], 1000)
    run = eco.trajectory(drifting_beside(neighbour), [0.5, 0.5, 0], 500)
    assert run["x"][-1] == approx(2 / 3, abs=1e-3)


@pytest.mark.parametrize("tally", [y + a * x, y * (1 + a * x**60), a * x + (1 + y) / 2])
def test_a_tally_of_chaos_is_no_rest(tally):
    rng = np.random.default_rng(0)
    bursts = eco.Map({x: 3.8283 * x * (1 - x), y: tally, t: t + 1}, {a: 1})
    for _ in range(30):
        start = [rng.uniform(0.2, 0.4), 1, 0]
        run = eco.trajectory(bursts.at(a=10 ** rng.uniform(-7, -1)), start, 2000)
        assert run.outcome == "persisted"


@pytest.mark.parametrize("seed", [1e-5, 1e-6, 1e-8])
def test_an_invasion_of_chaos_is_timed_by_its_seed_and_has_no_warning(seed):
    for start in np.linspace(0.4, 0.6, 10):
        run = eco.trajectory(invaded_chaos(), [start, 1, seed], 3000)
        # While z is rare, x averages 1, so ln z gains 0.025 a generation.
        assert np.argmax(run["z"] > 0.01) == approx(40 * np.log(0.01 / seed), rel=0.03)


def test_a_chaotic_spell_of_a_noisy_map_is_no_rest():
    ricker = eco.Map({x: x * sp.exp(2.5 * (1 - x) + Normal("luck", 0, 0.2))})
    runs = [eco.trajectory(ricker, [0.5], 1000, seed=seed) for seed in range(100)]
    assert np.mean([run["x"] for run in runs]) == approx(1, abs=0.01)
