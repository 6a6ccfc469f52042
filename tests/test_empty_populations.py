"""A flow's populations at or near zero: only a true extinction is called one."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.special import gammainc
from systems import (
    DRY_SOURCES,
    INFLOWS,
    a,
    b,
    insects,
    insects_run_out,
    stages,
    t,
    total,
    when,
    x,
    y,
    z,
)

import ecochapters as eco


@pytest.mark.parametrize(("rate", "duration", "area"), INFLOWS, ids=str)
def test_an_event_can_fill_an_empty_population(rate, duration, area):
    flow = eco.Flow({x: rate, t: 1}, populations=True)
    run = eco.trajectory(flow, [0, 0], duration)
    assert run["x"].min() == 0
    assert run["x"][-1] == approx(area, rel=1e-6)


@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.parametrize(
    "stocking", [sp.exp(-((t - a) ** 2)), sp.Max(0, t - a) ** 3], ids=str
)
def test_restocking_a_dwindled_population_does_not_end_it(stocking, start):
    flow = eco.Flow({x: stocking - x, t: 1}, {a: 50}, populations=True)
    days = np.random.default_rng(0).uniform(5, 300, 100)
    assert np.isinf(eco.lifetimes(flow, [start, 0], 320, parameters={a: days})).all()


@pytest.mark.parametrize("level", [0, 1e-3, 50])
@pytest.mark.parametrize("tolerance", [1e-4, 1e-10])
def test_a_boom_later_in_the_same_step_hides_no_extinction(tolerance, level):
    # x is a polynomial in time, so its steps are very long, and it ends them huge.
    zeros = sp.symbols("zero:4")
    rate = sp.prod([t - zero for zero in zeros]).diff(t)
    flow = eco.Flow({x: rate, t: 1}, dict.fromkeys(zeros, 1))
    rng = np.random.default_rng(1)
    times = rng.uniform(20, 300, 200) + rng.uniform(0.3, 8, (4, 200)).cumsum(axis=0)
    lives = eco.lifetimes(
        flow,
        {x: times.prod(axis=0) + level, t: 0},
        1000,
        parameters=dict(zip(zeros, times, strict=True)),
        extinct_below={x: level},
        tolerance=tolerance,
    )
    assert lives == approx(times[0], abs=1e-3)


@pytest.mark.parametrize("onset", [1, 2, 3])
def test_nor_that_of_a_population_which_began_the_step_empty(onset):
    history = (t - a) ** onset * (t - a - 1) * (t - a - 2)
    flow = eco.Flow({x: when(t > a, history.diff(t)), t: 1}, {a: 1}, populations=True)
    opens = np.linspace(20, 300, 30)
    lives = eco.lifetimes(flow, [0, 0], 1000, parameters={a: opens})
    assert lives == approx(opens + 1, abs=1e-6)


@pytest.mark.parametrize("tolerance", [1e-6, 1e-10])
@pytest.mark.parametrize("count", [3, 8, 16])
def test_stages_that_all_but_empty_each_winter_are_refilled(count, tolerance):
    sides = stages(count, when(sp.Mod(t, 365) > a, b), b)
    flow = eco.Flow(sides, {a: 270, b: 1}, populations=True)
    for day, rate in np.random.default_rng(0).uniform([150, 0.7], [330, 2.5], (6, 2)):
        start, end = [1] * count + [0], 365 + day + 5
        run = eco.trajectory(flow.at(a=day, b=rate), start, end, tolerance=tolerance)
        # The time to pass through k stages has a gamma distribution.
        filled = gammainc(np.arange(count) + 1, 5 * rate)
        assert run.states[-1, :-1] == approx(filled, rel=100 * tolerance + 1e-9)


@pytest.mark.parametrize("count", [2, 3, 5])
def test_so_are_they_by_a_source_that_opens_gently(count):
    pace = 2 * np.pi / 365
    sides = stages(count, b * sp.Max(0, sp.sin(pace * t)), b)
    flow = eco.Flow(sides, {b: 1}, populations=True)
    for rate in (0.3, 0.5, 1, 2):
        run = eco.trajectory(flow.at(b=rate), [1] * count + [0], 3 * 365 + 150)
        # By then, each stage only delays and damps the wave.
        wave = np.exp(150j * pace) / (1 + 1j * pace / rate) ** np.arange(1, count + 1)
        assert run.states[-1, :-1] == approx(wave.imag, rel=1e-8)


@pytest.mark.parametrize("start", [0, 1e-30, 1e-200])
def test_a_run_that_begins_tiny_can_meet_a_source_of_full_size(start):
    flow = eco.Flow({x: sp.Max(0, t - 5) ** 3, y: x**2, t: 1}, populations=True)
    run = eco.trajectory(flow, [start, start, 0], 7)
    assert run.states[-1] == approx([2**4 / 4, 2**9 / 144, 7])


@pytest.mark.parametrize("rate", [0.1, 0.2, 0.3, 0.5])
def test_a_refill_does_not_deepen_the_trough_before_it(rate):
    day = sp.Mod(t, 365) - 100
    laying = when((day > 0) & (day < 60), day * (60 - day))
    flow = eco.Flow(
        {x: laying - a * x, y: x - a * y, t: 1}, {a: rate}, populations=True
    )
    # With no source, each stage has a closed form.
    eggs, young, _ = eco.trajectory(flow, [1, 1, 0], 160).states[-1]
    least = (young + 305 * eggs) * np.exp(-305 * rate)
    troughs = eco.orbit_diagram(
        flow, a, [rate], [1, 1, 0], 1000, transient=365, variable=y
    )
    assert troughs.points[0] == approx([least] * 3, rel=1e-3, abs=0)
    levels = [{y: share * least} for share in (0.5, 2)]
    lives = [eco.lifetimes(flow, [1, 1, 0], 1200, extinct_below=v) for v in levels]
    assert lives[0] == np.inf and 455 < lives[1] < 465


@pytest.mark.parametrize(
    "source",
    [
        when(sp.Mod(t, 365) > 300, 5),
        30 * sp.Max(0, sp.sin(2 * sp.pi * (t - 100) / 365)),
    ],
    ids=["step", "sine"],
)
def test_the_share_of_a_refilled_stage_can_feed_another(source):
    sides = {x: source - a * x, y: x / 2 - 0.6 * a * y, z: x / (x + y) - z, t: 1}
    flow, rates = eco.Flow(sides, {a: 1}, populations=True), np.linspace(0.3, 1.2, 32)
    options = {"parameters": {a: rates}, "return_outcomes": True}
    assert set(eco.lifetimes(flow, [1, 1, 1, 0], 1200, **options)[1]) == {"persisted"}


@pytest.mark.parametrize("duration", [100, 1e9])
def test_a_tiny_population_is_not_saved_by_a_refill_that_comes_too_late(duration):
    # It is 1e-25 at t = 60, and from there its equation is linear.
    h, r = 1e-22, np.log(1e25) / 60
    loss = when(t > 60, h * (t - 60))
    flow = eco.Flow({x: when(t > 70, 1) - r * x - loss, t: 1}, populations=True)
    end = brentq(lambda s: h * (np.exp(r * s) * (r * s - 1) + 1) - 1e-25 * r**2, 0, 1)
    assert eco.lifetimes(flow, [1, 0], duration) == approx(60 + end, abs=1e-6)


@pytest.mark.parametrize(
    ("count", "rate", "tolerance"), [(3, 150, 1e-4), (8, 365, 1e-3)]
)
def test_a_closer_look_at_a_refill_does_not_stall(count, rate, tolerance):
    sides = stages(count, rate * sp.Max(0, sp.sin(2 * sp.pi * t)), rate)
    flow, level = eco.Flow(sides, populations=True), {f"stage{count - 1}": 1e-200}
    options = {"extinct_below": level, "tolerance": tolerance}
    run = eco.trajectory(flow, [1] * count + [0], 4.25, **options)
    wave = 1j / (1 + 2j * np.pi / rate) ** count
    assert run.states[-1, -2] == approx(wave.imag, rel=10 * tolerance)


@pytest.mark.filterwarnings("ignore:a run is marked diverged")
def test_a_pole_at_zero_still_ends_a_signed_state_that_begins_tiny():
    run = eco.trajectory(eco.Flow({x: x * (1 - x) - a / x}, {a: 1 / 3}), [1e-9], 7)
    assert (run.outcome, run.t[-1]) == ("diverged", approx(1.5e-18, rel=1e-6, abs=0))


@pytest.mark.parametrize("populations", [True, False])
@pytest.mark.parametrize("duration", [200, 1e10, 1e12, 1e15, 1e100])
def test_a_huge_duration_does_not_blur_a_regrowth(duration, populations):
    sides = {x: when(t > 60, 3) * y - x, y: x - 1.2 * y, z: -1, t: 1}
    flow = eco.Flow(sides, populations=populations)
    run = eco.trajectory(flow, [1, 1, 100, 0], duration, extinct_below={z: 0})
    before, after = (np.array([[-1, births], [1, -1.2]]) for births in (0, 3))
    exact = expm(40 * after) @ expm(60 * before) @ [1, 1]
    assert run.states[-1, :2] == approx(exact, rel=1e-7, abs=0)


def test_a_cohort_passes_through_stages_that_begin_tiny():
    flow = eco.Flow(stages(6, 0, 1), populations=True)
    run = eco.trajectory(flow, [1, *[1e-100] * 5, 0], 30)
    assert run.states[-1, 5] == approx(30**5 / 120 * np.exp(-30), rel=1e-8, abs=0)


def test_an_empty_population_swamped_by_rounding_is_refused_with_a_remedy():
    season = 2 / (1 + sp.exp(9 * (t - 701))) - 2 / (1 + sp.exp(9 * (t - 700)))
    with pytest.raises(RuntimeError, match="use populations=False"):
        total(season, 1e4, populations=True)
    assert total(season, 1e4) == approx(2)


def test_a_source_that_opens_as_a_root_can_fill_an_empty_population():
    for source in (sp.Max(0, t - 1), eco.table(t, [0, 1, 3], [0, 0, 2])):
        assert total(source**1.5, 2, populations=True) == approx(0.4)
    assert total(sp.sqrt(sp.Max(0, sp.exp(t) - 1)), np.log(2), populations=True) == (
        approx(2 - np.pi / 2)
    )


def test_a_chain_of_stages_that_fades_into_the_smallest_floats_persists():
    births = y * eco.table(y, [0, 5, 10], [1, 0.5, 0]) / 5
    fed = {x: sp.Max(0, z - 1) - x, y: x - y, z: -z / 10}
    for sides in (fed, {x: births - x, y: x / 2 - y, z: y - 3 * z}):
        starts = {x: np.linspace(0.1, 5, 200), y: 0, z: 2}
        flow = eco.Flow(sides, populations=True)
        assert np.isinf(eco.lifetimes(flow, starts, 3000)).all()


@pytest.mark.parametrize(("source", "way"), DRY_SOURCES, ids=str)
def test_an_empty_population_stays_empty_if_its_source_starts_on_a_corner(source, way):
    flow = eco.Flow({x: way * x, y: source}, populations=True)
    run = eco.trajectory(flow, [5, 0], 3)
    assert (run.outcome, run["y"].max()) == ("persisted", approx(0, abs=1e-20))
    unseeded = eco.Flow({x: way * x, y: 30 * sp.sin(y) - source}, populations=True)
    assert not eco.trajectory(unseeded, [5, 0], 3)["y"].any()
    drained = eco.Flow({x: -way * x, y: -source}, populations=True)
    assert eco.lifetimes(drained, [5, 0], 3) == approx(0, abs=1e-9)


def test_a_rate_can_switch_on_from_an_empty_population():
    end = total(-x / 10 + when(t > 10, 5), 100, populations=True)
    assert end == approx(50 * (1 - np.exp(-9)), 1e-9)


def test_an_endless_decay_is_not_called_extinct_but_one_that_ends_is():
    starts = {x: np.linspace(0.5, 2, 50), y: 1}
    for loss in (sp.tanh(x), eco.table(x, [0, 1, 2], [0, 0.5, 0.7]), 3 * x - y):
        flow = eco.Flow({x: -loss, y: x / 9 - y}, populations=True)
        assert np.isinf(eco.lifetimes(flow, starts, 1e4)).all()
    for rate, time in [(-when(x > 0, 1), 1), (-sp.sqrt(x), 2), (-x - 1, np.log(2))]:
        found = eco.lifetimes(eco.Flow({x: rate}, populations=True), [1], 9)
        assert found == approx(time, rel=1e-4)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-4, 1e-6])
def test_a_loose_tolerance_causes_no_extinction(tolerance):
    uptake = x * y / (0.02 + x)
    chemostat = {x: a * (10 - x) - uptake, y: uptake - a * y}
    for sides in (chemostat, {x: (0.5 + a) * y - x, y: x - y}):
        flow = eco.Flow(sides, {a: 0.1}, populations=True)
        options = {
            "parameters": {a: np.linspace(0.05, 0.5, 99)},
            "tolerance": tolerance,
        }
        assert np.isinf(eco.lifetimes(flow, [10, 0.1], 1000, **options)).all()


def test_a_tiny_level_of_extinction_is_reached_at_the_right_time():
    flow = eco.Flow({x: -sp.sin(x)})
    found = eco.lifetimes(flow, [np.pi / 2], 900, extinct_below={x: 1e-100})
    assert found == approx(np.log(2e100))


@pytest.mark.parametrize("tolerance", [1e-3, 1e-4])
@pytest.mark.parametrize("start", [1e-200, 1e-270])
def test_a_source_of_full_size_refills_a_run_that_began_tiny(start, tolerance):
    sides = {x: a * sp.Max(0, t - 5) ** 3 - b * x, y: x**2 - y, t: 1}
    flow, rng = (
        eco.Flow(sides, {a: 1, b: 1}, populations=True),
        np.random.default_rng(0),
    )
    values = {a: 10 ** rng.uniform(-3, 4, 500), b: 10 ** rng.uniform(-1, 0.7, 500)}
    options = {"parameters": values, "tolerance": tolerance, "return_outcomes": True}
    assert set(eco.lifetimes(flow, [start, start, 0], 40, **options)[1]) == {
        "persisted"
    }


def test_a_huge_duration_does_not_blur_the_troughs_of_later_years():
    lives = [eco.lifetimes(insects(), [1, 1, 10, 0], end) for end in (3e3, 1e10, 1e30)]
    assert lives == approx([insects_run_out()] * 3, rel=1e-8)


@pytest.mark.parametrize("start", [1e-16, 1e-20, 1e-100])
def test_signed_stages_that_begin_tiny_are_refilled(start):
    flow = eco.Flow(stages(5, sp.Max(0, -sp.sin(t / 300)), 0.5))
    run = eco.trajectory(flow, [start] * 5 + [0], 1500)
    wave = -np.exp(5j) * 2 / (1 + 2j / 300) ** 5
    assert run.states[-1, 4] == approx(wave.imag, rel=1e-8)
