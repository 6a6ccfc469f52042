"""A pause or a plateau is a turn only if the state goes back the way it came."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from systems import a, t, when, x, y

import ecochapters as eco

pytestmark = pytest.mark.filterwarnings("error")


def year(rates):
    """Each rate holds for an equal share of the year."""
    season = sp.Mod(t, 1) * len(rates)
    cases = [(rate, season < k + 1) for k, rate in enumerate(rates[:-1])]
    return sp.Piecewise(*cases, (rates[-1], True))


@pytest.mark.parametrize("seed", range(8))
def test_the_turns_are_those_of_the_running_total(seed):
    rng = np.random.default_rng(seed)
    rates = rng.permutation([0, 0, 0, *rng.integers(1, 4, 2), *-rng.integers(1, 4, 2)])
    flow = eco.Flow({x: a * year(rates.tolist()), t: 1}, {a: 7})
    moves = np.tile(rates[rates != 0], 3)
    heights, bends = 50 + moves.cumsum()[:-1], np.diff(np.sign(moves))
    for way in (1, -1):
        expected = approx(heights[way * bends > 0], abs=1e-9)
        diagram = eco.orbit_diagram(flow, a, [7, 7], [50, 0], 2.99, maxima=way < 0)
        assert diagram.points == [expected, expected]
        found = eco.crossings(flow, [50, 0], 2.99, flow.equations[x], direction=way)
        assert found["x"] == expected


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(
    "rate",
    [
        when(sp.Mod(t, 1) > 0.75, 1),
        sp.Max(0, sp.sin(6 * t)),
        sp.Max(0, sp.sin(6 * t)) ** 2,
        eco.table(sp.Mod(t, 1), [0.2, 0.4, 0.7], [0, 1, 0]),
    ],
    ids=str,
)
def test_a_stock_that_moves_one_way_never_turns(rate, way):
    flow = eco.Flow({x: a * rate * x, t: 1}, {a: way})
    end = eco.trajectory(flow, [1, 0], 20)["x"][-1]
    for maxima in (False, True):
        diagram = eco.orbit_diagram(flow, a, [way], [1, 0], 20, maxima=maxima)
        assert diagram.points == [approx([end])]


def test_an_explorer_takes_no_pause_for_a_trough(show):
    flow = eco.Flow({x: year([3, -1, 0, -2]), t: 1})
    with show(eco.explorer(flow, [5, 0], 3.1)) as frame:
        found = frame.evaluate("() => troughs(run, 'x')")
    assert np.array(found) == approx(np.array([[1, 5], [2, 5], [3, 5]]), abs=0.01)


def test_a_census_on_a_switch_is_taken_once():
    flow = eco.Flow({x: year([3 * x * (1 - x)] * 2 + [0, -x, -x]), t: 1})
    for years in range(2, 61):
        found = eco.crossings(flow, [0.5, 0], years, sp.sin(2 * sp.pi * t), direction=1)
        assert len(found.t) in (years - 1, years)  # the last is at the very end
        assert found.t == approx(1 + np.arange(len(found.t)))
    food = eco.table(sp.Mod(t, 12), [0, 3, 6, 9, 12], [0, 1, 2, 0.5, 0])
    flow = eco.Flow({x: x * (food - x), t: 1})
    for start in (0.1, 0.2, 0.3, 0.4, 0.5, 1):
        found = eco.crossings(flow, [start, 0], 12002, sp.sin(sp.pi * t / 6))
        assert found.t == approx(6 * np.arange(1, 2001))


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("tolerance", [1e-6, 1e-10, 1e-13])
def test_a_long_summer_at_capacity_has_no_minima(tolerance, unit):
    summer = sp.Mod(t, 365) < 200
    rate = sp.Piecewise((a * x * (1 - x / unit), summer), (-x / 50, True))
    flow, rates = eco.Flow({x: rate, t: 1}, {a: 1}), np.array([0.1, 0.2, 0.5, 1])
    lows = unit * (np.exp(-3.3) - np.exp(-200 * rates)) / (1 - np.exp(-200 * rates))
    for maxima, heights in ((False, lows), (True, lows * np.exp(3.3))):
        options = {"transient": 3600, "tolerance": tolerance, "maxima": maxima}
        diagram = eco.orbit_diagram(flow, a, rates, [unit / 2, 0], 3650, **options)
        expected = np.tile(heights[:, None], 10) / unit
        assert np.array(diagram.points) / unit == approx(expected, rel=1e-4)


def test_a_plateau_on_the_way_up_is_no_turn(show):
    capacity = year([1, 2, 3, sp.Rational(1, 2)]).subs(t, t / 800)
    flow = eco.Flow({x: a * x * (1 - x / capacity), t: 1}, {a: 1})
    for maxima, height in ((False, 0.5), (True, 3)):
        diagram = eco.orbit_diagram(flow, a, [1], [0.6, 0], 2500, maxima=maxima)
        assert diagram.points == [approx([height] * 3)]
    with show(eco.explorer(flow, [0.6, 0], 2500)) as frame:
        found = frame.evaluate("() => troughs(run, 'x')")
    assert [height for _, height in found] == approx([0.5] * 3, rel=1e-3)


def test_faint_turns_do_not_depend_on_the_other_runs():
    eaten = x * y / (1 + x)
    web = eco.Flow({x: x * (1 - x / a) - eaten, y: eaten - y / 2}, {a: 2})
    values, options = np.linspace(1.5, 3.2, 300), {"transient": 200, "tolerance": 1e-6}
    one, other = (
        eco.orbit_diagram(web, a, order, [1, 1], 60, **options).points
        for order in (values, values[::-1])
    )
    assert all(map(np.array_equal, one, other[::-1]))
