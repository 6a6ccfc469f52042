"""What happens at a parameter of exactly zero, and very close to the range's end."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from systems import a, b, x, y, z

import ecochapters as eco

pytestmark = pytest.mark.filterwarnings("error")

RANGES = [(0, 0.6), (0, 1), (0, 5), (0, 10)]


def listed(branch):
    return [(point.kind, point.value) for point in branch.bifurcations]


def near_zero(branch):
    return [pair for pair in listed(branch) if abs(pair[1]) < 1e-4]


def selection(advantage, mutation):
    """An allele is kept while its advantage is more than its rate of mutation."""
    side = y * (1 - b) / (1 - advantage * (1 - y))
    return eco.Map({y: side}, {a: 1e-3 - float(advantage - a), b: mutation})


def chemostat(dilution=0.3, grazers_half=2):
    taken, grazed = 2 * x * y / (1 + x), y * z / (grazers_half + y)
    return {
        x: dilution * (3 - x) - taken,
        y: taken - dilution * y - grazed,
        z: grazed - dilution * z,
    }


@pytest.mark.parametrize("most", [1, 10])
@pytest.mark.parametrize("mutation", [1e-6, 1e-7, 1e-8, 1e-9, 1e-10])
def test_weak_selection_is_lost_to_mutation(mutation, most):
    branch = eco.continuation(selection(a, mutation), a, (0, most), [1])
    assert near_zero(branch) == [("branch", approx(mutation, rel=1e-5, abs=0))]


@pytest.mark.parametrize("mutation", [1e-9, 1e-10, 1e-11, 1e-12])
def test_a_loss_too_near_a_fitness_of_one_has_a_warning(mutation):
    with pytest.warns(RuntimeWarning, match="ever steeper"):
        branch = eco.continuation(selection(a - 1, mutation), a, (1, 11), [1])
    assert branch["y"].min() > 0.99  # and it has not hopped to y = 0


@pytest.mark.parametrize("power", [2, 3, 5])
def test_a_plain_power_needs_no_such_warning(power):
    branch = eco.continuation(eco.Flow({x: a - x**power}, {a: 1}), a, (0, 2), [1])
    assert branch.values.min() < 1e-6


@pytest.mark.parametrize("bounds", RANGES)
def test_a_half_saturation_of_zero_is_no_bifurcation(bounds):
    # One eigenvalue is the dilution rate, and the other grows as 1/a.
    taken = x * y / (a + x)
    vessel = eco.Flow({x: 0.3 * (5 - x) - 2 * taken, y: taken - 0.3 * y}, {a: 0.5})
    branch = eco.continuation(vessel, a, bounds, [0.2, 2.4])
    assert branch.stable.all() and not branch.bifurcations
    assert branch.values[0] < 1e-6
    # Here the eigenvalues have a limit, 0.18 ± 0.47i, but at a = 0 they are 0/0.
    web = eco.Flow(chemostat(grazers_half=a), {a: 0.5})
    assert not near_zero(eco.continuation(web, a, bounds, [2.1, 0.21, 0.73]))


@pytest.mark.parametrize("bounds", RANGES)
def test_a_chemostat_with_no_flow_has_no_fold(bounds):
    sides = {state: state + rate / 100 for state, rate in chemostat(a).items()}
    branch = eco.continuation(eco.Map(sides, {a: 0.3}), a, bounds, [0.68, 0.86, 1.46])
    assert near_zero(branch) == [("branch", 0)]


@pytest.mark.parametrize("bounds", RANGES)
def test_the_end_is_listed_if_a_growth_dies_away_there(bounds):
    # At x = 1 the multiplier is 1 / (1 - a). Where both alleles stay, it is below 1.
    fitter = x * (1 - a * x) / (1 - a * x**2 - 0.003 * (1 - x) ** 2)
    alleles = eco.Map({x: fitter}, {a: 0.002})
    assert near_zero(eco.continuation(alleles, a, bounds, [1])) == [("branch", 0)]
    assert not near_zero(eco.continuation(alleles, a, bounds, [0.6]))


def test_an_end_that_is_found_only_roughly_starts_no_cycle():
    # For small a, the multipliers have a product of 1 - a/4, so they are stable.
    escape = sp.exp(-y / 5)
    sides = {x: x * sp.exp(a * (1 - x / 10)) * escape, y: x * (1 - escape)}
    branch = eco.continuation(eco.Map(sides, {a: 1}), a, (0, 2), [6.05, 1.97])
    assert not near_zero(branch) and branch.stable[1:].all()


@pytest.mark.parametrize("prey", [0.4999, 0.499986, 0.499999, 0.4999997])
@pytest.mark.parametrize(("unit", "most"), [(1, 2), (62, 2.3), (22, 2.81)])
@pytest.mark.parametrize("paces", [(1, a), (1 / a, 1)], ids=["zero rate", "pole"])
def test_a_hopf_point_just_inside_the_range_is_kept(paces, unit, most, prey):
    hunters, u = prey * (1 - prey), x / unit
    sides = {
        x: paces[0] * x * (u * (1 - u) - y),
        y: paces[1] * y * (5 * (u - prey) - 2 * (y - hunters)),
    }
    flow = eco.Flow(sides, {a: 1})
    branch = eco.continuation(flow, a, (0, most), [unit * prey, hunters])
    assert listed(branch) == [("hopf", approx(prey * (0.5 - prey) / hunters, 1e-4))]


@pytest.mark.parametrize("start", [0, 1, 1.5, 2, 4])
@pytest.mark.parametrize("step", [0.02, 0.1])
def test_the_start_changes_nothing_though_it_is_neutral_or_superstable(start, step):
    ricker = eco.Map({x: x * sp.exp(a * (1 - x))}, {a: start})
    branch = eco.continuation(ricker, a, (0, 4), [1], step=step)
    assert sorted(branch.values[[0, -1]]) == [0, 4]
    assert listed(branch) == [("flip", approx(2))]


@pytest.mark.parametrize(
    ("sides", "value", "origin"),
    [
        ({x: a - x * y / 2 - a * x, y: x * y / 2 - (0.1 + a) * y}, 0, [0.2, 0.01]),
        ({x: y - a * x * y, y: a * x * y - y}, 1, [1, 1]),
        ({x: -a - x**2}, 0, [0]),
    ],
    ids=["no births", "a conserved total", "a fold"],
)
def test_a_start_at_the_end_that_leads_nowhere_says_so(sides, value, origin):
    with pytest.warns(RuntimeWarning, match="Start from a value inside the range"):
        eco.continuation(eco.Flow(sides, {a: value}), a, (value, value + 0.1), origin)


def test_the_pole_of_a_logarithm_at_the_top_of_the_box_is_no_equilibrium():
    found = eco.equilibria(eco.Map({x: x + sp.log(1 - x) / 10}), (0, 1))
    assert [point.state[0] for point in found] == [0]


@pytest.mark.parametrize("seed", range(8))
def test_a_balance_of_very_weak_forces_is_found(seed):
    rng = np.random.default_rng(seed)
    s, loss, gain = rng.uniform(1, 9, 3) * [1e-4, 1e-9, 1e-10]
    kept = x / (1 - s * (1 - x) ** 2)
    (found,) = eco.equilibria(
        eco.Map({x: kept * (1 - loss) + gain * (1 - kept)}), (0, 1)
    )
    # A recessive allele stays at the square root of mutation over selection.
    assert 1 - found.state[0] == approx(np.sqrt(loss / s), rel=2e-3)


@pytest.mark.parametrize("gap", [1e-3, 1e-5, 5e-7])
@pytest.mark.parametrize("sign", [1, -1])
def test_an_invasion_just_inside_the_range_is_kept(sign, gap):
    rare = eco.Flow({x: x * (sign * (a - 1 - gap) - x)}, {a: 1.5})
    branch = eco.continuation(rare, a, (1, 2), [0])
    assert listed(branch) == [("branch", approx(1 + gap, abs=1e-9))]


@pytest.mark.parametrize("seed", range(5))
def test_a_death_rate_of_zero_is_a_branch_point_at_zero(seed):
    # The determinant is proportional to a, and the eigenvalues to its square root.
    capacity, low = np.random.default_rng(seed).uniform([2, -1], [5, -0.2])
    eaten = x * y / (1 + x / 2)
    web = eco.Flow({x: x * (1 - x / capacity) - eaten, y: eaten / 2 - a * y}, {a: 0.4})
    branch = eco.continuation(web, a, (low, 0.5), [4 / 3, 1])
    assert near_zero(branch) == [("branch", 0)]


def test_a_pair_that_passes_through_zero_starts_no_cycle():
    flow = eco.Flow(chemostat(a), {a: 0.3})
    branch = eco.continuation(flow, a, (-1, 0.5), [0.68, 0.86, 1.46])
    assert near_zero(branch) == [("branch", approx(0, abs=1e-8))]
    paced = eco.Flow({x: a * (y - x), y: -a * (x + y)}, {a: 0.3})
    assert listed(eco.continuation(paced, a, (-1, 1), [0, 0])) == [("branch", 0)]


@pytest.mark.parametrize("slowness", [1, 1e-4, 1e-8, 1e-12])
def test_a_very_slow_pair_does(slowness):
    swing = eco.Flow({x: a * x - y - x**3, y: sp.Float(slowness) * x}, {a: -0.3})
    assert listed(eco.continuation(swing, a, (-1, 1), [0, 0])) == [("hopf", 0)]
