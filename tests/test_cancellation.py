"""Births that cancel as a population nears zero, against exact arithmetic."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from sympy import exp, log
from systems import a, t, x, y, z

import ecochapters as eco

b = sp.Symbol("b")
SMOOTH = [
    a - b * exp(-x),
    0.3 - 0.1 * exp(-x) - 0.2 * exp(-2 * x),
    1 - a * exp(-x) - (1 - a) * exp(-2 * x),
    1 - y / (x + y + z) - z / (x + y + z),
    a * y - b * y / (1 + x),
    1 - (1 + x / y) ** -y,
    1 - 1 / (1 + x**a),
    1 - 1 / (1 + log(1 + x)),
    1 - 1 / (1 + x) + exp(-200 * a),
    log(a + x) - log(a),
    log(a + 0.25 + x),
    sp.cos(sp.pi / 2 * exp(-x)),
    sp.atan(1 + x) - sp.pi / 4,
    -log(sp.Max(0, 1 - x)),
    1 - (1 - exp(-x)) / x,
    1 - exp(-x) - x * exp(-x),
    x - log(1 + x),
    1 - sp.sin(x) / x + (a - b),
    1 - 1 / (1 + x**2) / (1 + a * x**2),
]
# Each is x, while x is below 1/2.
CORNERED = [
    1 - eco.table(x, [0, 1, 2], [1, 0, 0]),
    eco.table(1 - x, [0, 1], [1, 0]),
    eco.table(1 + x, [0, 1, 2], [0, 0, 1]),
    eco.table(a - x, [0, 0.25, 0.75], [1, 0.5, 0]),
    1 - sp.Max(0, 1 - x),
    1 - sp.Min(1, 1 - x),
    sp.Max(0, exp(log(1 + x) / 2) - 1) * (sp.sqrt(1 + x) + 1),
    1 - abs(1 - x),
    (1 + x) * sp.Heaviside(x) + sp.sign(1 - x) - 2,
    1 - sp.Piecewise((1 - x, x < 1), (0, True)),
]


def values(births):
    return {p: 0.75 for p in (a, b) if births.has(p)}


@pytest.mark.parametrize("births", SMOOTH + CORNERED, ids=str)
def test_a_map_is_accurate_at_every_size(births):
    decimals = {c: sp.Rational(str(c)) for c in births.atoms(sp.Float)}
    exact = births.xreplace(decimals) if births in SMOOTH else x
    model = eco.Map({x: births, y: y, z: z}, values(births))
    for size in 0.5 * 10 ** -(np.random.default_rng(0).uniform(0, 12, 25) ** 2):
        point = {x: size, y: 1.3, z: 0.9} | values(births)
        right = exact.xreplace({s: sp.Float(v, 400) for s, v in point.items()})
        found = eco.trajectory(model, [size, 1.3, 0.9], 1)["x"][1]
        assert found == approx(float(right.evalf(400)), rel=1e-9, abs=0)


@pytest.mark.parametrize("populations", [False, True])
@pytest.mark.parametrize("births", CORNERED, ids=str)
def test_a_flow_recovers_when_its_season_comes(births, populations):
    sides = {x: (1 + sp.sign(t - 60)) * births - x, t: 1}
    flow = eco.Flow(sides, values(births), populations=populations)
    assert eco.trajectory(flow, [0.4, 0], 120)["x"][-1] == approx(0.4, rel=1e-7)


@pytest.mark.parametrize("populations", [False, True])
def test_a_flow_recovers_through_births_that_are_zero_over_zero(populations):
    sides = {x: sp.sign(t - 500) * 2 * (1 - (1 - exp(-x)) / x), t: 1}
    run = eco.trajectory(eco.Flow(sides, populations=populations), [0.4, 0], 1000)
    assert run["x"].min() < 1e-200
    assert run["x"][-1] == approx(0.4, rel=1e-7)


SPARE = sp.Max(0, x - 2)


@pytest.mark.parametrize(
    ("term", "value"),
    [
        (sp.Piecewise((0, y / SPARE > 2), (1, True)), 0),
        (SPARE * (1 - exp(-y / SPARE)), 0),
        (1 - sp.Min(0.25, y / SPARE), 0.75),
    ],
    ids=str,
)
def test_a_share_of_nothing_spare_is_infinite(term, value):
    flow = eco.Flow({x: term - x, y: -y})
    end = eco.trajectory(flow, [0.2, 1], 1)["x"][-1]
    assert end == approx(value + (0.2 - value) / np.e)
    step = eco.trajectory(eco.Map({x: 1 - exp(-x) + term, y: y}), [0.2, 1], 1)["x"][1]
    assert step == approx(1 - np.exp(-0.2) + value)


def crowding(u):
    return eco.table(u, [0, 4], [1, 0])


@pytest.mark.parametrize(
    ("births", "plain"),
    [
        (2 * y * crowding(x + y), 2 * y * (1 - (x + y) / 4)),
        (1 - crowding(x) * crowding(y), 1 - (1 - x / 4) * (1 - y / 4)),
        (sp.Min(crowding(x), crowding(y)), 1 - sp.Max(x, y) / 4),
    ],
    ids=str,
)
def test_tables_may_meet_several_states(births, plain):
    flows = (eco.Flow({x: rate - x, y: x - y}) for rate in (births, plain))
    ours, right = (eco.trajectory(f, [0.5, 0.6], 3).states[-1] for f in flows)
    assert ours == approx(right, rel=1e-8)


def test_a_function_with_no_slope_to_hand_is_left_as_it_is():
    model = eco.Map({x: 1 - sp.gamma(2 + x) / sp.gamma(2 + 2 * x)})
    assert eco.trajectory(model, [1], 1)["x"][1] == approx(1 - 2 / 6)


def test_a_parameter_that_does_not_cancel_is_a_source():
    model = eco.Map({x: a - b * exp(-x)}, {a: 1 + 2**-40, b: 1})
    assert eco.trajectory(model, [1e-20], 1)["x"][1] == approx(
        2**-40 + 1e-20, abs=1e-26
    )


def test_a_rate_per_head_may_divide_what_cancels():
    flow = eco.Flow({x: x * ((1 - exp(-y)) / y - 1), y: -y})
    end = eco.trajectory(flow, [1, 1e-12], 100)["x"][-1]
    assert end == approx(1, rel=1e-9)


def test_parasitoids_return_from_almost_nothing():
    model = eco.Map({x: 2 * x * exp(-y), y: x * (1 - exp(-y))})
    hosts, parasitoids = 0.01, 1e-30
    for _ in range(23):
        hosts, parasitoids = (
            2 * hosts * np.exp(-parasitoids),
            -hosts * np.expm1(-parasitoids),
        )
    end = eco.trajectory(model, [0.01, 1e-30], 23).states[-1]
    assert end == approx([hosts, parasitoids], rel=1e-9, abs=0)
    assert parasitoids > 0
