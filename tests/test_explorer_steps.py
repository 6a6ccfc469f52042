"""What happens inside an explorer's steps, and how it sums up a run."""

import numpy as np
import pytest
import sympy as sp
from browsing import outcome
from pytest import approx
from scipy.integrate import RK45
from scipy.special import gammainc
from systems import (
    NEIGHBOURS,
    a,
    drifting_beside,
    insects,
    insects_run_out,
    invaded_chaos,
    resting_beside_a_season,
    rock_paper_scissors,
    stages,
    t,
    when,
    x,
    y,
)

import ecochapters as eco

SWEEP = "(grid) => grid.map((a, k) => oneOfMany({ ...values, a }, k))"


def test_the_curve_inside_a_step_is_scipys(show):
    with show(eco.explorer(eco.Flow({x: -x}), [1], 1)) as frame:
        assert frame.evaluate("() => QUARTIC") == approx(RK45.P[:, 3], rel=1e-14)


@pytest.mark.parametrize("loss", [x, sp.sqrt(x)], ids=str)
def test_a_dip_under_the_level_is_an_extinction_in_every_run(loss, show):
    # ln x, or 2 sqrt(x), falls by a / pi in the first half of each year.
    flow = eco.Flow({x: -a * loss * sp.sin(2 * sp.pi * t), t: 1}, {a: 1})
    fatal = np.pi * (np.log(100) if loss == x else 2 * (1000**0.5 - 10**0.5))
    excess = np.outer([1, -1], np.geomspace(1e-4, 3e-2, 12)).ravel()
    with show(eco.explorer(flow, [1000, 0], 20, extinct_below={x: 10})) as frame:
        runs = frame.evaluate(SWEEP, list(fatal * (1 + excess)))
    expected = np.arccos(1 - 2 / (1 + excess[:12])) / (2 * np.pi)
    assert [run["t"][-1] for run in runs] == approx([*expected, *[20] * 12], abs=1e-3)


@pytest.mark.parametrize("duration", [1e3, 1e5])
def test_a_boom_later_in_the_same_step_hides_no_extinction(duration, show):
    history = sp.prod([t - a - lag for lag in (0, 3, 4, 6)])
    flow = eco.Flow({x: history.diff(t), t: 1}, {a: 100})
    deaths = np.linspace(20, 300, 40)
    starts = [[day, float(history.subs({a: day, t: 0}))] for day in deaths]
    sweep = "(starts) => starts.map(([a, x], k) => oneOfMany({ ...values, a, x }, k))"
    with show(eco.explorer(flow, [1e8, 0], duration, extinct_below={x: 0})) as frame:
        runs = frame.evaluate(sweep, starts)
    assert [run["t"][-1] for run in runs] == approx(deaths, abs=1e-2)


@pytest.mark.parametrize("count", [3, 6, 9])
def test_stages_that_all_but_empty_each_winter_are_refilled(count, show):
    sides = stages(count, when(sp.Mod(t, 365) > 270, a), a)
    flow, rates = eco.Flow(sides, {a: 1}, populations=True), np.linspace(0.5, 2.5, 9)
    with show(eco.explorer(flow, [1] * count + [0], 365 + 275)) as frame:
        runs = frame.evaluate(SWEEP, list(rates))
    last = [run["columns"][count - 1][-1] for run in runs]
    assert last == approx(gammainc(count, 5 * rates), rel=1e-4)


def test_a_rest_is_doubted_though_another_state_swings(show):
    with show(eco.explorer(*resting_beside_a_season(), 600)) as frame:
        assert "unstable" in frame.evaluate("() => doubtOf(run, values)")
        nudged = "() => oneOfMany({ ...values, x: 0.34 }, 0).doubt"
        assert not frame.evaluate(nudged)


def test_stages_that_begin_empty_are_trusted(show):
    sides = stages(8, when((t > 100) & (t < 160), (t - 100) * (160 - t) / 20), 0.6)
    flow = eco.Flow(sides, populations=True)
    with show(eco.explorer(flow, [0] * 9, 880)) as frame:
        assert not frame.evaluate("() => doubtOf(run, values)")


@pytest.mark.parametrize("duration", [10, 1e6, 1e8])
def test_a_step_that_ends_on_zero_hides_no_dip_beyond(duration, show):
    flow = eco.Flow({x: a * (2 * t - 3), t: 1}, {a: 1}, populations=True)
    with show(eco.explorer(flow, [2, 0], duration)) as frame:
        assert frame.evaluate("() => run.t.at(-1)") == approx(1, abs=1e-4)


def test_a_source_that_opens_very_gently_ends_no_empty_population(show):
    sides = {x: a * sp.Max(0, t - 5) ** 5, y: x**2, t: 1}
    flow = eco.Flow(sides, {a: 1}, populations=True)
    with show(eco.explorer(flow, [0, 0, 0], 7)) as frame:
        runs = frame.evaluate(SWEEP, [0.1, 1, 10])
    last = [run["columns"][1][-1] for run in runs]
    assert last == approx(np.array([0.01, 1, 100]) * 2**13 / (36 * 13), rel=1e-4)


def test_both_warm_spells_of_a_fitted_year_are_counted(show):
    curve = np.polyfit([0, 90, 180, 270, 365], [2, 18, 17, 18.5, 2], 4)
    warmth = sum(c * sp.Mod(t, 365) ** power for power, c in enumerate(curve[::-1]))
    flow = eco.Flow({x: when(warmth > a, 1), t: 1}, {a: 17})
    levels = np.linspace(17.05, 17.9, 20)
    with show(eco.explorer(flow, [0, 0], 3650)) as frame:
        runs = frame.evaluate(SWEEP, list(levels))
    for level, run in zip(levels, runs, strict=True):
        days = np.sort(np.roots(curve - [0, 0, 0, 0, level]).real)
        assert run["columns"][0][-1] == approx(10 * np.diff(days)[::2].sum())
        assert not run["doubt"]


def test_a_count_that_starts_at_a_switch_is_trusted(show):
    with show(eco.explorer(eco.Flow({x: sp.ceiling(t), t: 1}), [0, 0], 10)) as frame:
        assert not frame.evaluate("() => doubtOf(run, values)")


@pytest.mark.parametrize(
    ("later", "words"),
    [
        (0.1, "moving between 68.9 and 306"),
        (sp.sin(2 * sp.pi * t), "moving between 2.06 and 2.83"),
        (0, "Settles at x = 2.06"),
        (-0.1, "Settles at x = 0.0139"),
        (-0.001, "Settles at x = 1.96"),
    ],
    ids=str,
)
def test_a_few_survivors_of_a_billion_have_not_always_settled(later, words, show):
    cells = eco.Flow({x: x * sp.Piecewise((-2, t < 10), (later, True)), t: 1})
    with show(eco.explorer(cells, [1e9, 0], 60)) as frame:
        assert words in outcome(frame)


@pytest.mark.parametrize(
    ("sides", "start"),
    [
        ({x: x * (sp.sin(2 * sp.pi * t / 365) / 5 - 0.05), t: 1}, [1, 0]),
        ({x: t, t: 1.3 - x - t / 3 + sp.Max(0, x - 1.3) / 5}, [2, 0]),
    ],
    ids=["dying by seasons", "at rest but for rounding"],
)
def test_what_has_faded_away_has_settled(sides, start, show):
    with show(eco.explorer(eco.Flow(sides), start, 1000)) as frame:
        assert "Settles" in outcome(frame)


def test_an_empty_state_that_begins_to_fall_is_extinct_at_once(show):
    # y' is about -a x / 2, as x is small.
    sides = {x: when(t > 2, a) - x, y: a * x**2 - a * x / 2, t: 1}
    flow, grid = eco.Flow(sides, {a: 1}, populations=True), [1e-3, 1e-6, 1e-9]
    with show(eco.explorer(flow, [0, 0, 0], 10)) as frame:
        runs = frame.evaluate(SWEEP, grid)
        runs += frame.evaluate("(g) => g.map((a) => orbit({ ...values, a }))", grid)
    assert [run["t"][-1] for run in runs] == approx([2] * 6, abs=1e-5)


def test_a_source_of_full_size_refills_a_run_that_began_tiny(show):
    sides = {x: a * sp.Max(0, t - 5) ** 3, y: x**2, t: 1}
    flow = eco.Flow(sides, {a: 1}, populations=True)
    with show(eco.explorer(flow, [1e-200, 1e-200, 0], 7)) as frame:
        runs = frame.evaluate(SWEEP, [1, 30])
    ends = [run["columns"][1][-1] for run in runs]
    assert ends == approx([32 / 9, 900 * 32 / 9], rel=1e-5)


def test_a_total_that_repels_is_doubted_while_its_shares_circle(show):
    grid = [-0.3, 0.2, 0.3, 0.45, 0.6]
    with show(
        eco.explorer(rock_paper_scissors().at(a=-1), [0.5, 0.25, 0.25], 300)
    ) as frame:
        assert [bool(run["doubt"]) for run in frame.evaluate(SWEEP, grid)] == [
            0,
            1,
            1,
            1,
            1,
        ]
        single = "(a) => doubtOf(orbit({ ...values, a }), { ...values, a })"
        assert [bool(frame.evaluate(single, loss)) for loss in grid] == [0, 1, 1, 1, 1]


@pytest.mark.filterwarnings("ignore:.*rounding decides")
@pytest.mark.parametrize("neighbour", NEIGHBOURS, ids=["seasonal", "chaotic"])
@pytest.mark.parametrize("duration", [500, 1000])
def test_a_drifting_rest_is_doubted_once_it_is_unstable(neighbour, duration, show):
    with show(
        eco.explorer(drifting_beside(neighbour), [0.5, 0.5, 0], duration)
    ) as frame:
        assert bool(frame.evaluate("() => doubtOf(run, values)")) == (duration > 500)


@pytest.mark.parametrize("duration", [1e10, 1e15])
def test_a_huge_duration_does_not_blur_the_troughs_of_later_years(duration, show):
    with show(eco.explorer(insects(), [1, 1, 10, 0], duration)) as frame:
        end, doubt = frame.evaluate("() => [run.t.at(-1), doubtOf(run, values)]")
    assert (end, doubt) == (approx(insects_run_out(), rel=1e-6), "")


def test_an_invasion_of_chaos_is_trusted(show):
    with show(eco.explorer(invaded_chaos(), [0.5, 1, 1e-6], 3000)) as frame:
        runs = frame.evaluate(SWEEP, list(np.linspace(0.04, 0.06, 10)))
    assert [run["doubt"] for run in runs] == [""] * 10


def test_signed_stages_that_begin_tiny_are_refilled(show):
    flow = eco.Flow(stages(5, sp.Max(0, t - 5) * a, 1), {a: 1})
    with show(eco.explorer(flow, [1e-30] * 5 + [0], 60)) as frame:
        (run,) = frame.evaluate(SWEEP, [1])
    assert run["columns"][4][-1] == approx(50, rel=1e-5)  # five days behind the source
