"""Textbook models, followed to where their equations degenerate."""

from contextlib import nullcontext
from itertools import product

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from systems import a, b, x, y, z

import ecochapters as eco

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def found(branch):
    """Less a zero eigenvalue at a = 0, where most of these models lose a rate."""
    ordered = sorted(branch.bifurcations, key=lambda point: point.value)
    return [(b.kind, b.value) for b in ordered if (b.kind, b.value) != ("branch", 0)]


def expect(**values):
    return [(kind, approx(value)) for kind, value in values.items()]


@pytest.mark.parametrize("bounds", [(0, 30), (0, 1000)])
@pytest.mark.parametrize(
    ("side", "origin", "flip"),
    [
        (a * x * sp.exp(-x), 1.6, np.e**2),
        # Hassell's multiplier is 1 − b (1 − a^(−1/b)).
        (a * x / (1 + x / 100) ** 4, 50, 16),
        (a * x / (1 + x / 100) ** 3, 70, 27),
    ],
)
def test_a_map_whose_births_fall_to_zero(side, origin, flip, bounds):
    branch = eco.continuation(eco.Map({x: side}, {a: 5}), a, bounds, [origin])
    assert found(branch) == expect(branch=1, flip=flip)


def test_a_limit_inside_the_range_is_a_runaway_or_has_a_warning():
    ricker = eco.Map({x: a * x * sp.exp(-x)}, {a: 5})
    assert "without bound" in eco.continuation(ricker, a, (-1, 30), [1.6]).ends[0]
    hassell = eco.Map({x: a * x / (1 + x / 100) ** 4}, {a: 5})
    with pytest.warns(RuntimeWarning, match="could not be followed past"):
        branch = eco.continuation(hassell, a, (-1, 30), [50])
    assert found(branch) == expect(branch=1, flip=16) and branch.values.min() < 1e-4


def test_nicholson_and_bailey_are_never_stable():
    escape = sp.exp(-y / 50)
    pair = eco.Map({x: a * x * escape, y: x * (1 - escape)}, {a: 2})
    branch = eco.continuation(pair, a, (0, 5), [69, 35])
    assert found(branch) == expect(branch=1)
    assert not branch.stable[branch.values > 1].any() and branch.values.min() < 1e-4


def test_a_predator_that_never_dies_has_no_second_hopf_point():
    eaten = x * y / (1 + x)
    web = eco.Flow({x: x * (1 - x / 2) - eaten, y: eaten / 2 - a * y}, {a: 0.25})
    branch = eco.continuation(web, a, (0, 100), [1, 1])
    assert found(branch) == expect(hopf=1 / 6, branch=1 / 3)


def test_zero_over_zero_is_no_equilibrium():
    r, K, e, m = sp.symbols("r K e m")
    eaten = a * x * y / (x + y)
    sides = {x: r * x * (1 - x / K) - eaten, y: e * eaten - m * y}
    web = eco.Flow(sides, {r: 1, K: 10, a: 1.3, e: 0.5, m: 0.4})
    with pytest.warns(RuntimeWarning, match="left out"):
        states = [point.state for point in eco.equilibria(web, [(0, 100)] * 2)]
    assert np.array(states) == approx(np.array([[5, 3.125], [10, 0]]))


def test_klausmeier_has_one_fold():
    # The equilibria have a = 2y / (1 + y²), which is greatest at y = 1.
    plants = eco.Flow({x: 2 - x - x * y**2, y: x * y**2 - a * y}, {a: 0.45})
    assert found(eco.continuation(plants, a, (0, 2), [0.107, 4.2])) == expect(fold=1)


def test_an_endemic_disease_is_stable_however_few_are_born():
    met = 3 * x * z / 6.7e7
    sides = {
        x: a * (6.7e7 - x) - met,
        y: met - (a + 1 / 8) * y,
        z: y / 8 - (a + 0.2) * z,
    }
    flow = eco.Flow(sides, {a: 1 / 70 / 365})
    branch = eco.continuation(flow, a, (0, 1), [4.469e6, 1.957e4, 1.223e4])
    threshold = max(np.roots([1, 0.325, 0.025 - 3 / 8]))
    assert found(branch) == expect(branch=threshold)


@pytest.mark.parametrize("most", [10, 50, 200])
def test_gompertz_keeps_its_digits_and_has_no_bifurcation(most):
    flow = eco.Flow({x: x * sp.log(100 / x) - a * x}, {a: 0.1})
    branch = eco.continuation(flow, a, (0, most), [90])
    assert branch.stable.all() and branch.values[[0, -1]].tolist() == [0, most]
    assert np.log(100 / branch["x"]) == approx(branch.values, abs=1e-8)


@pytest.mark.parametrize(
    ("side", "origin"),
    [(a * x * sp.log(100 / x) - x / 10, 82), (x * (0.9 - (x / 100) ** a), 81)],
)
def test_a_state_that_fades_beyond_any_number_ends_the_branch(side, origin):
    with pytest.warns(RuntimeWarning, match="a state fell below 1e-100"):
        branch = eco.continuation(eco.Flow({x: side}, {a: 0.5}), a, (0, 5), [origin])
    assert branch.stable.all()


@pytest.mark.parametrize("theta", [0.1, 0.5, 1, 1.5])
def test_a_theta_logistic_stock_is_lost_once(theta):
    flow = eco.Flow({x: x * (1 - (x / 100) ** theta) - a * x}, {a: 0.1})
    branch = eco.continuation(flow, a, (0, 2), [100 * 0.9 ** (1 / theta)])
    assert found(branch) == expect(branch=1)


def test_a_line_of_equilibria_at_one_value_ends_the_branch_there():
    hockey_stick = eco.Map({x: a * sp.Min(3 * x, 100)}, {a: 0.5})
    with pytest.warns(RuntimeWarning, match="past a = 0.333333, .* fill a line"):
        branch = eco.continuation(hockey_stick, a, (0.1, 1), [50])
    assert branch["x"] == approx(100 * branch.values)
    eaten = sp.Min(x, 2) * y
    web = eco.Flow({x: x * (1 - x / 10) - eaten, y: eaten / 2 - a * y}, {a: 0.5})
    with pytest.warns(RuntimeWarning, match="past a = 1, .* fill a line"):
        assert eco.continuation(web, a, (0.01, 2), [1, 0.9]).stable.all()


def test_two_nutrients_that_limit_together():
    growth = sp.Min(x / (1 + x), y / (0.1 + y))
    sides = {x: a * (10 - x) - growth * z, y: a * (1 - y) - growth * z / 10}
    flow = eco.Flow(sides | {z: z * (growth - a)}, {a: 0.3}, populations=True)
    with pytest.warns(RuntimeWarning, match="lies on a switch"):
        branch = eco.continuation(flow, a, (0, 2), [3 / 7, 0.3 / 7, 67 / 7])
    assert found(branch) == expect(branch=10 / 11)


def test_a_bifurcation_at_the_end_of_the_range_is_at_zero():
    budworm = eco.Flow({x: a * x * (1 - x / 10) - x**2 / (1 + x**2)}, {a: 0.2})
    branch = eco.continuation(budworm, a, (0, 1), [0.2])
    assert [kind for kind, _ in found(branch)] == ["fold", "fold"]
    assert branch.values.min() >= 0


def test_a_cycle_with_a_cap_or_a_floor():
    ricker = x * sp.exp(2.8 * (1 - x / 100))
    capped = eco.Map({x: sp.Min(ricker, a)}, {a: 130})
    branch = eco.continuation(capped, a, (0, 300), eco.cycle(capped, [130], 2))
    assert found(branch)[0] == ("branch", approx(100)) and "merged" in branch.ends[0]
    # The floor stops mattering at the lower point of Ricker's own pair.
    lower = eco.cycle(eco.Map({x: ricker}), [18.5], 2)
    floored = eco.Map({x: sp.Max(ricker, a)}, {a: 60})
    branch = eco.continuation(floored, a, (0, 300), eco.cycle(floored, [60], 2))
    assert lower.multipliers[0] < -1
    assert found(branch) == expect(flip=lower["x"].min(), branch=100)


@pytest.mark.parametrize("seed", range(6))
def test_every_community_of_competitors_is_found(seed):
    n = 6 + seed % 3
    matrix = np.random.default_rng(seed).uniform(0, 1.3, (n, n)).round(2)
    np.fill_diagonal(matrix, 1)
    sizes = sp.symbols(f"x:{n}")
    sides = {
        u: u * (1 - row @ sizes / 100) for u, row in zip(sizes, matrix, strict=True)
    }
    feasible = 0
    for present in map(np.array, product([False, True], repeat=n)):
        among = matrix[present][:, present]
        feasible += (np.linalg.solve(among, np.ones(len(among))) > 0).all()
    assert len(eco.equilibria(eco.Flow(sides), [(0, 1e4)] * n)) == feasible


@pytest.mark.parametrize("capacity", [1e6, 1e13, 1e15])
def test_a_fold_beyond_a_long_plateau_is_reached(capacity):
    # An Allee effect: x/(1 + x) − x/K is greatest at 1 + x = √K.
    cells = eco.Flow({x: x * (x / (1 + x) - x / capacity - a)}, {a: 0.5})
    # Beyond the fold it climbs towards K, and is cut short if that is over 1e9.
    cut = pytest.warns(RuntimeWarning, match="grew without bound")
    with cut if capacity > 1e9 else nullcontext():
        branch = eco.continuation(cells, a, (0.1, 2), [1])
    assert found(branch) == expect(fold=(1 - capacity**-0.5) ** 2)
    assert branch.stable.any()


def test_a_maps_cycle_ends_at_its_threshold_and_does_not_hop_to_a_fixed_point():
    # At a = 2 the cycle is 100/3 and 50, so its peak is on the threshold.
    left = sp.Piecewise((0.4 * x, x > 50), (x, True))
    stock = eco.Map({x: a * left / (1 + left / 100)}, {a: 2.1})
    with pytest.warns(RuntimeWarning, match="could not be followed"):
        branch = eco.continuation(stock, a, (1.5, 3), eco.cycle(stock, [40], 2))
    assert not branch.bifurcations and branch.values[0] == approx(2)
    assert branch.states.min() == approx(100 / 3)


@pytest.mark.parametrize("start", [0.01, 0.1])
def test_a_cycle_that_closes_in_on_a_switch_has_no_false_bifurcation(start):
    eaten, starved = x * y / (1 + x), sp.Piecewise((0.15 * y, x < a), (0, True))
    sides = {x: x * (1 - x / 3) - eaten, y: eaten - 0.4 * y - starved}
    web = eco.Flow(sides, {a: start})
    with pytest.warns(RuntimeWarning, match="touch a switch") as caught:
        branch = eco.continuation(web, a, (0, 3), eco.cycle(web, [1, 0.44], 17))
    assert [b.kind for b in branch.bifurcations] == ["fold"] and len(caught) == 1


def test_a_cycle_that_nears_a_saddle_says_so():
    web = eco.Flow({x: x * (x - 0.2) * (1 - x) - x * y, y: y * (x - a)}, {a: 0.59})
    with pytest.warns(RuntimeWarning, match="near a saddle"):
        branch = eco.continuation(web, a, (0.3, 1), eco.cycle(web, [0.59, 0.08], 21.8))
    assert found(branch) == [("hopf", approx(0.6))]


@pytest.mark.parametrize("step", [0.02, 0.1])
@pytest.mark.parametrize("unit", [1, 1e6])
def test_prey_that_run_off_to_infinity_make_no_bifurcation(unit, step):
    # The determinant is 2 x^3 y / (1 + x^2)^3, and y is zero only at x = 4.
    eaten = x**2 / (unit**2 + x**2)
    sides = {x: x * (1 - x / 4 / unit) - eaten * y, y: y * (eaten - a)}
    flow, origin = eco.Flow(sides, {a: 0.5}), [unit, 1.5 * unit]
    branch = eco.continuation(flow, a, (0.1, 1.2), origin, step=step)
    assert found(branch) == [("branch", approx(16 / 17))]
    assert branch.values[-1] == approx(1)


@pytest.mark.parametrize(
    ("model", "origin", "pole"),
    [
        (eco.Flow({x: y + x * (0.5 - y), y: y * (x - 0.5 - a)}, {a: 2}), [2.5, 1], 0.5),
        (eco.Map({x: (1 - a) * x + x * sp.exp(1 - x)}, {a: 0.7}), [1.35], 0),
    ],
)
def test_a_stable_branch_is_stable_all_the_way_to_its_pole(model, origin, pole):
    branch = eco.continuation(model, a, (-1, model.parameters[a]), origin)
    assert branch.stable.all()
    assert (found(branch), branch.values[0]) == ([], approx(pole, abs=1e-6))


def test_a_branch_that_is_cut_short_for_its_size_says_so():
    flow = eco.Flow({x: sp.exp(a) - x}, {a: 0})
    with pytest.warns(RuntimeWarning, match="past a = 20.*grew without bound"):
        eco.continuation(flow, a, (0, 40), [1])


@pytest.mark.parametrize("capacity", [3.4, 3.45, 3.5, 3.6, 4.1])
def test_a_hopf_point_beside_a_rate_of_zero_keeps_its_name(capacity):
    # Holling and Tanner's model. Its trace is the prey's own slope, less a.
    sides = {
        x: x * (1 - x / capacity) - 1.1 * x * y / (0.9 + x),
        y: a * y * (1 - y / x),
    }
    n = max(np.roots([1, 0.9 + 0.1 * capacity, -0.9 * capacity]))
    slope = n * (1.1 * n / (0.9 + n) ** 2 - 1 / capacity)
    branch = eco.continuation(eco.Flow(sides, {a: 1}), a, (0, 5), [n, n])
    assert found(branch) == [("hopf", approx(slope, abs=1e-7))]


def test_a_multiplier_that_fades_into_one_is_not_called_a_runaway():
    escape = eco.Map({x: 2 * x / (1 + x / a), y: y * (1 - sp.exp(-x / 10))}, {a: 5})
    with pytest.warns(RuntimeWarning, match="too near neutral to read"):
        branch = eco.continuation(escape, a, (1, 1000), [5, 0])
    assert branch.stable.all()
    assert np.exp(-branch.values[-1] / 10) < 1e-8


def test_a_straight_branch_has_no_fold_where_its_multiplier_blows_up():
    island = eco.Map({x: (1 - a) * x * (1 + b) / (1 + b * x)}, {b: 0.01, a: 0.001})
    branch = eco.continuation(island, a, (0, 1), [0.899])
    assert found(branch) == [("branch", approx(1 - 1 / 1.01))]
