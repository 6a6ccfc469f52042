"""Terms that cancel in a form that is not rewritten get a warning, and no others do."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from systems import a, t, x, y

import ecochapters as eco

pytestmark = pytest.mark.filterwarnings("error")

# Each is about x while x is small.
UNMENDED = [
    sp.acos(1 - x / 4) ** 2 * 2,
    sp.acosh(1 + x) ** 2 / 2,
    (sp.gamma(3 + x) - 2) / (1.85 + x**2) / (1 + x),
    (sp.pi / 2 - sp.asin(1 / (1 + x))) ** 2 / 2,
    2 * sp.exp(-2 * sp.atanh(1 / (1 + x))),
]


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("births", UNMENDED, ids=str)
def test_a_map_warns_once_it_is_small_enough_to_go_wrong(births, unit):
    model = eco.Map({x: unit * births.subs(x, x / unit) / 2})
    early = eco.trajectory(model, [unit / 2], 10)["x"] / unit
    assert early[-1] == approx(float(births.subs(x, early[-2])) / 2)
    with pytest.warns(RuntimeWarning, match="for x has terms that cancel"):
        eco.trajectory(model, [unit / 2], 100)


@pytest.mark.parametrize("births", UNMENDED[:3], ids=str)
def test_a_flow_warns_in_a_run_and_in_a_sweep(births):
    flow = eco.Flow({x: a * births - x}, {a: 0.2})
    with pytest.warns(RuntimeWarning, match="terms that cancel"):
        eco.trajectory(flow, [0.5], 100)
    with pytest.warns(RuntimeWarning, match="terms that cancel"):
        eco.lifetimes(flow, [[0.5], [0.4]], 100, extinct_below={"x": -1})


def test_a_polynomial_warns_only_where_it_cancels():
    model = eco.Map({x: x / 10, y: y + a * y * (x - 1)}, {a: 0.5})
    right = np.prod(0.5 + 0.5 * 0.1 ** np.arange(30))
    assert eco.trajectory(model, [1, 1], 30)["y"][-1] == approx(right, rel=1e-12, abs=0)
    with pytest.warns(RuntimeWarning, match="for y has terms that cancel"):
        eco.trajectory(model.at(a=1), [1, 1], 18)


@pytest.mark.parametrize(
    "rate",
    [
        y - 1 - x,
        sp.Max(0, x - 1e-7) / 2 - x,
        sp.Piecewise((x / 2, x > 1e-9), (0, True)) - x,
        sp.exp(-1e-8 / x) * x**2 - x + sp.exp(-2 * t),
        x**40 / (1 + x**40) + sp.sqrt(abs(x)) * sp.exp(-t) - x,
        (1 - sp.exp(-x)) / 2 - x,
    ],
    ids=str,
)
def test_corners_steep_curves_and_states_at_rest_get_none(rate):
    run = eco.trajectory(eco.Flow({x: rate, y: 1 - y, t: 1}), [0.5, 2, 0], 100)
    assert abs(run["x"][-1]) < 1e-9
