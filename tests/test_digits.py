"""Maps that run out of binary digits."""

import pytest
import sympy as sp
from pytest import approx
from systems import a, x, y

import ecochapters as eco

pytestmark = pytest.mark.filterwarnings("error")
SPENT = {"expected_warning": RuntimeWarning, "match": "out of binary digits"}
TENT = eco.Map({x: a * sp.Min(x, 1 - x)}, {a: 2})


@pytest.mark.parametrize(
    "rule",
    [2 * sp.Min(x, 1 - x), 1 - abs(2 * x - 1), sp.Mod(2 * x, 1), sp.Mod(4 * x, 1)],
    ids=str,
)
@pytest.mark.parametrize("populations", [True, False])
def test_a_map_that_only_doubles_and_folds_has_a_warning(rule, populations):
    with pytest.warns(RuntimeWarning, match="rounding decides"):
        eco.trajectory(eco.Map({x: rule}, populations=populations), [2**-0.5], 200)


def test_the_logistic_map_from_just_beside_a_half():
    with pytest.warns(**SPENT):
        eco.trajectory(eco.Map({x: 4 * x * (1 - x)}), [0.5 + 2**0.5 * 1e-9], 200)


def test_the_last_slope_of_a_sweep_is_enough():
    eco.orbit_diagram(TENT, a, [1.5, 1.7, 1.9], [2**-0.5], 100, transient=100)
    with pytest.warns(**SPENT):
        eco.orbit_diagram(TENT, a, [1.5, 1.7, 2], [2**-0.5], 100, transient=100)


def test_the_remedy_gives_the_tents_even_spread():
    run = eco.trajectory(TENT.at(a=1.999999), [2**-0.5], 100_000)
    assert (run["x"].mean(), run["x"].var()) == approx((1 / 2, 1 / 12), rel=0.02)


@pytest.mark.parametrize(
    ("sides", "start", "end"),
    [
        (TENT.equations, [0.375], 0),  # an exact orbit
        ({x: x * sp.exp(1 - x)}, [0.3], 1),  # stable
        ({x: sp.Min(1.7 * x, 8)}, [2**-0.5], 8),  # capped
        ({x: sp.Max(2 * x - 1, 0)}, [2**-0.5], 0),
        ({x: x * sp.exp(2 * (1 - x - 2 * y)), y: y * sp.exp(1 - y)}, [0.3, 0.4], 0),
    ],
    ids=str,
)
def test_a_round_number_that_is_truly_reached_has_none(sides, start, end):
    assert eco.trajectory(eco.Map(sides, {a: 2}), start, 200)["x"][-1] == approx(end)
