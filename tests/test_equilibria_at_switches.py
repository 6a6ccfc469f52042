"""Equilibria on, beside and inside switches and pulses, against closed forms."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from systems import when, x, y

import ecochapters as eco

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def listed(system, bounds):
    return [(point["x"], point.stable) for point in eco.equilibria(system, bounds)]


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("on", [lambda u: when(u > 0, 1), sp.Heaviside])
def test_a_stock_held_at_its_threshold_is_named(on, unit):
    def stock(capacity):
        return eco.Flow(
            {x: x * (1 - x / capacity / unit) - 0.3 * x * on(x - 50 * unit)}
        )

    with pytest.warns(RuntimeWarning, match="can balance") as caught:
        assert listed(stock(60), (0, 100 * unit)) == [(0, False)]
    assert str(caught[0].message).startswith(f"x={50 * unit:.4g} is on a jump")
    # With more room the stock outgrows the harvest, and there is nothing to say.
    assert listed(stock(100), (0, 100 * unit))[1] == (
        approx(70 * unit, abs=0, rel=1e-9),
        True,
    )


def test_a_predator_held_at_its_threshold_is_named():
    web = eco.Flow({x: x * (1 - x / 4) - x * y, y: y * (x - 1) - when(y > 0.6, y)})
    with pytest.warns(RuntimeWarning, match="x=1.6, y=0.6 is on a jump"):
        eco.equilibria(web, [(0, 5), (0, 5)])


def harvested_competitors(thresholds, effort, unit=1):
    """Also the effort that holds each stock at its threshold, if all are at theirs."""
    stocks = sp.symbols(f"n:{len(thresholds)}")
    total, sides = sum(stocks) / unit, {}
    for n, threshold in zip(stocks, thresholds, strict=True):
        harvest = when(n > threshold * unit, effort * n)
        sides[n] = n * (1 - 0.95 * n / unit - 0.05 * total) - harvest
    return eco.Flow(sides), 1 - 0.95 * thresholds - 0.05 * thresholds.sum()


@pytest.mark.parametrize(
    ("count", "unit"), [(2, 1e-9), (2, 1), (2, 1e9), (3, 1), (5, 1), (8, 1)]
)
def test_stocks_held_at_their_thresholds_together_are_named(count, unit):
    thresholds = np.random.default_rng(count).uniform(0.3, 0.6, count)
    flow, needed = harvested_competitors(thresholds, 0.8, unit)
    assert ((needed > 0) & (needed < 0.8)).all()
    with pytest.warns(RuntimeWarning, match="can balance") as caught:
        assert not eco.equilibria(flow, [(0.1 * unit, 2 * unit)] * count)
    where = ", ".join(f"n{k}={size * unit:.4g}" for k, size in enumerate(thresholds))
    assert str(caught[0].message).startswith(f"{where} is on a jump")


def test_the_balance_with_most_species_is_the_one_named():
    flow, _ = harvested_competitors(np.array([0.3, 0.4]), 0.8)
    with pytest.warns(RuntimeWarning, match=r"^n0=0.3, n1=0.4 \(like 2 more\)"):
        eco.equilibria(flow, [(0, 2)] * 2)


def test_stocks_that_outgrow_their_harvests_are_held_nowhere():
    flow, needed = harvested_competitors(np.array([0.3, 0.4, 0.5]), 0.2)
    assert (needed > 0.2).all()
    (point,) = eco.equilibria(flow, [(0.1, 2)] * 3)
    assert point.stable and point.state == approx([0.8 / 1.1] * 3)


def test_a_rule_that_needs_both_thresholds_can_hold_both_stocks():
    # With shares a and b of the time above each: 1 = 2a, and 1 = 3ab.
    both = when((x > 1) & (y > 2), 3)
    flow = eco.Flow({x: 1 - when(x > 1, 2), y: 1 - both})
    with pytest.warns(RuntimeWarning, match="x=1, y=2 is on a jump"):
        assert not eco.equilibria(flow, [(0, 5), (0, 5)])
    # Here b would have to be 4/3, so y escapes.
    flow = eco.Flow({x: 1 - when(x > 1, 2), y: 2 - both})
    assert not eco.equilibria(flow, [(0, 5), (0, 5)])


def test_slanting_switches_hold_a_flow_where_they_cross():
    flow = eco.Flow({x: 0.3 - sp.sign(x + y - 3), y: 0.2 - sp.sign(y - x - 1)})
    with pytest.warns(RuntimeWarning, match="x=1, y=2 is on a jump"):
        assert not eco.equilibria(flow, [(0, 5), (0, 5)])


@pytest.mark.parametrize(
    ("side", "stable"),
    [
        (sp.Max(3 * (1 - x), x - 1), False),
        (1 - x + 2 * abs(x - 1), False),
        (1 - x + abs(x - 1) / 2, True),
        (eco.table(x, [0, 1, 3], [-1, 0, -2]), False),
        (-sp.sign(x - 1), True),
        (1 - x - when(x > 1, 0.3), True),
        (1 - x + when(x > 1, 3), False),
    ],
)
def test_an_equilibrium_on_a_switch_is_stable_only_if_both_sides_push_back(
    side, stable
):
    with pytest.warns(RuntimeWarning, match="x=1 is on a switch"):
        assert listed(eco.Flow({x: side}), (0, 3)) == [(approx(1), stable)]


def test_a_quota_that_is_taken_until_nothing_is_left_makes_zero_stable():
    with pytest.warns(RuntimeWarning, match="x=0 is on a switch"):
        stock = eco.Flow({x: x * (1 - x) - when(x > 0, 0.3)})
        assert listed(stock, (0, 2)) == [(0, True)]


@pytest.mark.parametrize("births", [when(x > 0, 2 * x), 2 * sp.Max(x, 0)])
def test_zero_at_the_edge_of_the_box_has_one_side(births):
    zero, _ = eco.equilibria(eco.Flow({x: births * (1 - x) - x}), (0, 3))
    assert zero.eigenvalues == approx([1]) and not zero.stable


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "pulse",
    [
        lambda u: eco.table(u, [-2, 0, 2], [0, 1, 0]),
        lambda u: sp.Max(0, 1 - u**2 / 2),
        lambda u: 2 ** -(u**2),
        lambda u: 1 / (1 + u**2),
        lambda u: (sp.tanh(20 * (u + 1)) - sp.tanh(20 * (u - 1))) / 2,
    ],
)
def test_equilibria_inside_a_narrow_pulse(pulse, seed):
    random = np.random.default_rng(seed)
    centre, half = random.uniform(20, 80), 10 ** random.uniform(-3, -1)
    flow = eco.Flow({x: 0.5 - pulse((x - centre) / half), y: x - y})
    assert listed(flow, [(0, 200), (0, 200)]) == [
        (approx(centre - half, abs=1e-9), True),
        (approx(centre + half, abs=1e-9), False),
    ]


def test_an_equilibrium_inside_a_narrow_window():
    side = sp.Piecewise(
        (50.005 - x, abs(x - 50.005) < 0.005), (sp.sign(50.005 - x), True)
    )
    assert listed(eco.Flow({x: side}), (0, 200)) == [(approx(50.005), True)]


def test_a_root_on_an_edge_that_belongs_to_the_other_side_is_none():
    assert listed(eco.Map({x: sp.Mod(3 * x, 1)}), (0, 1)) == [(0, False), (0.5, False)]


@pytest.mark.parametrize(
    "side", [1 / (x - 1), 3 / (1 - x) ** 2, sp.log(abs(x - 1) / 9)]
)
def test_a_pole_is_no_equilibrium(side):
    assert not listed(eco.Flow({x: side}), (1 + 1e-15, 3))
    assert not listed(eco.Flow({x: side}), (0, 3))


def test_a_search_grows_with_what_it_finds():
    found = eco.equilibria(eco.Flow({x: sp.sin(x)}), (0.1, 3000))
    assert [point["x"] for point in found] == approx(np.pi * np.arange(1, 955))


def test_a_cycle_through_a_corner_has_a_warning():
    peak = eco.Map({x: eco.table(x, [0, 1, 2, 3], [0, 2, 1, 0.9])})
    with pytest.warns(RuntimeWarning, match="meets a switch"):
        eco.cycle(peak, [1], 2)
    tent = eco.Map({x: 1.5 * sp.Min(x, 1 - x)})
    assert eco.cycle(tent, [0.46], 2).multipliers == approx([-2.25])


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_map_is_stable_on_its_ceiling(unit):
    births, survival, room = sp.symbols("births survival room")
    for value in np.linspace(1.7, 4.3, 14):
        values = {births: value, survival: 0.7, room: 100 * unit}
        capped = eco.Map({x: births * survival * sp.Min(x, room)}, values)
        top = approx(70 * value * unit, rel=1e-12, abs=0)
        assert listed(capped, (0, 500 * unit)) == [(0, False), (top, True)]
