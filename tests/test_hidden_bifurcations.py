"""Bifurcations that are narrow, tiny or at a switch, against closed forms."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from systems import a, when, x, y

import ecochapters as eco

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def found(branch):
    ordered = sorted(branch.bifurcations, key=lambda point: point.value)
    return [(point.kind, point.value) for point in ordered]


def spiral(growth, value):
    return eco.Flow({x: growth * x - y, y: x + growth * y}, {a: value})


@pytest.mark.parametrize("bounds", [(0, 1000), (-1000, 1000), (1, 1e9)])
def test_a_bubble_is_found_in_a_range_far_wider_than_itself(bounds):
    flow = spiral((a - 2) * (3 - a) / (1 + a**2), 500)
    branch = eco.continuation(flow, a, bounds, [0, 0])
    assert found(branch) == [("hopf", approx(2)), ("hopf", approx(3))]
    assert (branch.stable == (abs(branch.values - 2.5) > 0.50001)).all()


@pytest.mark.parametrize("seed", range(8))
def test_every_root_of_a_growth_rate_is_found_however_they_cluster(seed):
    random = np.random.default_rng(seed)
    gaps = 10 ** random.uniform(-3, -1, 2 + seed % 3)
    roots = random.uniform(2, 8) + gaps.cumsum()
    growth = sp.Mul(*(a - root for root in roots))
    branch = eco.continuation(eco.Flow({x: x * growth}, {a: 1}), a, (0, 10), [0])
    assert found(branch) == [("branch", approx(root)) for root in roots]


def test_a_growth_rate_that_only_comes_near_zero_has_no_bifurcation():
    flow = spiral(-1e-8 - (a - 0.5) ** 2, 0.1)
    assert eco.continuation(flow, a, (0, 1), [0, 0]).stable.all()


def test_a_cycle_that_is_unstable_only_briefly():
    pull = (1 - x**2 - y**2) * (a - 2) * (a - 2.02)
    flow = eco.Flow({x: pull * x - y, y: pull * y + x}, {a: 1.7})
    branch = eco.continuation(flow, a, (1.5, 2.5), eco.cycle(flow, [1, 0], 6), step=0.1)
    assert [value for _, value in found(branch)] == approx([2, 2.02], abs=1e-6)


# Each is above a half where the parameter is within `half` of `centre`.
WINDOWS = [
    lambda u: when((u > -1) & (u < 1), 1),
    lambda u: when(abs(u) < 1, 1),
    lambda u: when(u**2 < 1, 1),
    lambda u: sp.Heaviside(u + 1) - sp.Heaviside(u - 1),
    lambda u: when(sp.Eq(sp.floor((u + 1) / 2), 0), 1),
    lambda u: eco.table(u, [-2, 0, 2], [0, 1, 0]),
    lambda u: sp.Max(0, 1 - u**2 / 2),
    lambda u: 2 ** -(u**2),
    lambda u: 1 / (1 + u**2),
    lambda u: 1 / (1 + u**8),
    lambda u: (sp.tanh(20 * (u + 1)) - sp.tanh(20 * (u - 1))) / 2,
]


@pytest.mark.parametrize("kind", [eco.Flow, eco.Map])
@pytest.mark.parametrize("seed", range(len(WINDOWS)))
def test_a_narrow_window_of_invasion_is_not_stepped_over(seed, kind):
    random = np.random.default_rng(seed)
    centre, half = random.uniform(10, 30), 10 ** random.uniform(-3, -1.5)
    half = 0.2 if seed == 4 else half  # a floor has a switch in every width
    # The window is in a state that follows the parameter, or in the parameter.
    for driver in (a, y):
        growth = WINDOWS[seed]((driver - centre) / half) - 0.5 - x
        sides = (
            {x: x * growth, y: a - y} if kind is eco.Flow else {x: x + x * growth, y: a}
        )
        branch = eco.continuation(kind(sides, {a: 1}), a, (0, 40), [0, 1])
        edges = [value for _, value in found(branch)]
        assert edges == approx([centre - half, centre + half], abs=1e-7)


def test_a_narrow_pulse_folds_the_branch_twice():
    flow = eco.Flow({x: a - x - eco.table(x, [1, 1.001, 1.002], [0, 0.5, 0])}, {a: 0.3})
    branch = eco.continuation(flow, a, (0, 2), [0.3])
    assert found(branch) == [("fold", approx(1.002)), ("fold", approx(1.501))]


@pytest.mark.parametrize("seed", range(12))
def test_a_zigzag_table_folds_at_each_turn_however_sharp(seed):
    random = np.random.default_rng(seed)
    xs = 1 + (10 ** random.uniform(-4.5, 0, 7)).cumsum()
    ys = random.uniform(0, 2, 7)
    flow = eco.Flow({x: a - x - eco.table(x, xs, ys)}, {a: 20 * (seed % 2)})
    branch = eco.continuation(flow, a, (0, 20), [20 * (seed % 2) - ys[-(seed % 2)]])
    rising = np.diff([-np.inf, *(xs + ys), np.inf]) > 0
    turns = (xs + ys)[rising[:-1] != rising[1:]]
    assert found(branch) == [("fold", approx(value)) for value in sorted(turns)]


def test_a_later_point_of_a_cycle_meets_a_window():
    # The pair is 1 + a and 0, so only its second point ever meets the window.
    tilt = when(abs(x - 1.5) < 1e-3, 3 * (x - 1 - a))
    pair = eco.Map({x: sp.Piecewise((1 + a + x / 2, x < 0.5), (tilt, True))}, {a: 0.1})
    branch = eco.continuation(pair, a, (0, 1), eco.cycle(pair, [0], 2))
    assert found(branch) == [("branch", approx(0.499)), ("branch", approx(0.501))]


@pytest.mark.parametrize("tiny", [1e-4, 1e-8, 1e-12])
def test_a_tiny_value_keeps_its_digits_in_a_wide_range(tiny):
    for side, origin, kind in [
        (x * (a - tiny - x), 0, "branch"),
        (a - tiny - x**2, 0.7, "fold"),
        (x * (a / (a + tiny) - 0.5 - x), 0, "branch"),
        (x * (a / (a + tiny) - 0.5 - x), 0.5, "branch"),
    ]:
        branch = eco.continuation(eco.Flow({x: side}, {a: 0.5}), a, (0, 1), [origin])
        assert found(branch) == [(kind, approx(tiny, rel=1e-6, abs=0))]


@pytest.mark.parametrize(
    ("value", "origin"), [(1e-7, [1e6, 0]), (1e-5, [1e5, 9e3]), (0.5, [2, 1e4])]
)
def test_an_epidemic_among_a_million_has_its_threshold(value, origin):
    flow = eco.Flow({x: 1e4 - a * x * y - x / 100, y: a * x * y - y}, {a: value})
    branch = eco.continuation(flow, a, (1e-8, 1), origin)
    assert found(branch) == [("branch", approx(1e-6, rel=1e-6, abs=0))]


def test_folds_are_found_far_below_the_origin():
    # At the budworm's folds, r = 2x³/(1 + x²)² and K = 2x³/(x² − 1).
    sizes = [u.real for u in np.roots([0.55, -2, 1.1, 0, 0.55]) if u.real > 1]
    flow = eco.Flow({x: 0.55 * x * (1 - x / a) - x**2 / (1 + x**2)}, {a: 9e3})
    assert found(eco.continuation(flow, a, (1, 1e4), [9e3])) == [
        ("fold", approx(value))
        for value in sorted(2 * u**3 / (u**2 - 1) for u in sizes)
    ]


def test_enrichment_is_found_far_below_the_origin_and_the_branch_stays_in_range():
    eaten = x * y / (1 + x)
    web = eco.Flow({x: x * (1 - x / a) - eaten, y: eaten - y / 2}, {a: 5e8})
    branch = eco.continuation(web, a, (0.5, 1e9), [1, 2])
    assert found(branch) == [("branch", approx(1)), ("hopf", approx(3))]
    assert eco.continuation(web.at(a=2), a, (0, 10), [2, 0]).values.min() >= 0


def test_a_branch_that_ends_at_a_jump_says_so():
    stock = eco.Flow({x: x * (1 - x / a) - when(x > 50, 0.3 * x)}, {a: 20})
    with pytest.warns(RuntimeWarning, match="past a = 50, where the equations jump"):
        branch = eco.continuation(stock, a, (10, 200), [20])
    assert branch.values.max() == approx(50)


def test_a_gap_in_a_branch_is_not_passed_in_silence():
    flow = eco.Flow({x: a - x - when((x > 1) & (x < 1.005), 0.5)}, {a: 0.3})
    with pytest.warns(RuntimeWarning, match="break the branch near a = 1.00"):
        branch = eco.continuation(flow, a, (0, 2), [0.3])
    assert branch["x"] == approx(branch.values) and branch.values.max() == 2


def test_stability_can_change_as_the_branch_breaks():
    flow = eco.Flow({x: sp.Piecewise((1 - x, a < 1), (x - 2, True))}, {a: 0.5})
    with pytest.warns(RuntimeWarning, match="break the branch near a = 1\\b"):
        branch = eco.continuation(flow, a, (0, 2), [1])
    assert found(branch) == [("switch", approx(1))]


def test_a_branch_that_cannot_go_on_says_so():
    flow = eco.Flow({x: sp.sqrt(a - 1) - x}, {a: 2})
    with pytest.warns(RuntimeWarning, match="past a = 1, where .* no value"):
        eco.continuation(flow, a, (0, 3), [1])
    with pytest.warns(RuntimeWarning, match="limit of 3000 points"):
        eco.continuation(flow, a, (2, 3), [1], step=1e-4)


@pytest.mark.parametrize("births", [when(x > 0, a * x), a * sp.Max(x, 0)])
def test_an_invader_has_the_slope_of_the_positive_side(births):
    sides = {x: births * (1 - x) - x}
    flow = eco.Flow(sides, {a: 0.5}, populations=True)
    assert found(eco.continuation(flow, a, (0, 3), [0])) == [("branch", approx(1))]
    with pytest.warns(RuntimeWarning, match="lies on a switch.*populations=True"):
        eco.continuation(eco.Flow(sides, {a: 0.5}), a, (0, 3), [0])


@pytest.mark.parametrize("step", [0.02, 0.007])
@pytest.mark.parametrize("ages", [2, 3, 4])
def test_a_multiplier_that_stays_neutral_does_not_name_the_crossing(ages, step):
    """One brood in a life, and equal crowding: the other roots of unity stay put."""
    n = sp.symbols(f"n:{ages}")
    crowd = 1 + sum(n)
    sides = {n[k]: (a if k == 0 else 0.5) * n[k - 1] / crowd for k in range(ages)}
    threshold, shares = 2.0 ** (ages - 1), 0.25 ** np.arange(ages)
    model = eco.Map(sides, {a: threshold * 2**ages})
    branch = eco.continuation(model, a, (1, 200), shares / shares.sum(), step=step)
    assert found(branch) == [("branch", approx(threshold, rel=1e-7))]


@pytest.mark.parametrize("step", [0.02, 0.007])
def test_a_centre_stays_neutral_along_its_whole_branch(step):
    """Lotka and Volterra's, with harvest. The predator's level passes zero at a = 1."""
    fished = eco.Flow({x: x * (1 - a - y / 3), y: y * (x / 7 - 0.3 - a)}, {a: 0.2})
    branch = eco.continuation(fished, a, (0, 2), [3.5, 2.4], step=step)
    assert found(branch) == [("branch", approx(1))]
    assert not branch.stable.any()


def test_a_centre_that_a_harvest_makes_stable_is_reported():
    """The prey's level is 50 a, so it passes the threshold of 30 at a = 0.6."""
    sides = {x: x * (1 - y / 10) - sp.Max(x - 30, 0) / 5, y: y * (x / 50 - a)}
    with pytest.warns(RuntimeWarning, match=r"a = 0\.(6|59).* from neutral to stable"):
        branch = eco.continuation(eco.Flow(sides, {a: 0.5}), a, (0.1, 2), [25, 10])
    assert branch.values[branch.stable].min() == approx(0.6, abs=0.01)


@pytest.mark.parametrize("pace", [1e-3, 1e-7])
def test_a_slow_map_has_its_fold(pace):
    fished = eco.Map({x: x + pace * (x * (1 - x / 100) - a)}, {a: 10})
    assert found(eco.continuation(fished, a, (0, 30), [88])) == [("fold", approx(25))]


@pytest.mark.parametrize("seed", range(8))
def test_a_branch_is_not_left_for_one_that_nearly_crosses_it(seed):
    # Mutation balances selection on the hyperbola y = 1 - m / a, which has two arms.
    rng = np.random.default_rng(seed)
    m, low, high = 10 ** rng.uniform(-6, -4), -(seed % 2), rng.uniform(2.1, 3)
    allele = eco.Map({y: y * (1 - m) / (1 - a * (1 - y))}, {a: 10 * m})
    branch = eco.continuation(allele, a, (low, high), [0.9])
    assert found(branch) == [("branch", approx(m, rel=1e-4)), ("flip", approx(2 - m))]
    assert branch.values.min() > 0
