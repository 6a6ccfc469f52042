"""Terms that leave the range of a float, in a model whose states do not."""

import json
import re
from itertools import product

import mpmath
import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy.integrate import quad
from scipy.special import expit
from systems import a, b, t, when, x, y, z

import ecochapters as eco

pytestmark = pytest.mark.filterwarnings("error")

ESCAPE = (1 - sp.exp(-y)) / y
u = b * (x - a) / a
STEPS = [
    1 / (1 + sp.exp(-u)),
    sp.exp(u) / (2 + sp.exp(u)),
    x * sp.exp(u) / (1 + sp.exp(u)) ** 2,
    sp.exp(u) / (sp.exp(u) + sp.exp(b * (y - a) / a)),
    1 + sp.log(1 + sp.exp(u)),
    sp.exp(-sp.exp(u / 2)),
    1 / sp.cosh(u) ** 2,
    x**b / (a**b + x**b),
    a**b / (a**b + x**b),
    x**b / (y**b + x**b),
    x * (x / a) ** b / (1 + (x / a) ** b),
    x**40 / (a**40 + x**40),
    y * x**41 / (a**40 + 3 * x**40),
    x / (1 + (x / a) ** 60),
]


@pytest.mark.parametrize("step", STEPS, ids=str)
def test_a_steep_step_and_its_slopes_match_mpmath_in_any_units(step):
    rng = np.random.default_rng(0)
    exact = sp.lambdify((x, y, a, b), [step, step.diff(x), step.diff(y)], "mpmath")
    for _ in range(40):
        unit, steepness = 10 ** rng.uniform(-9, 9), 10 ** rng.uniform(0, 3.3)
        state = unit * np.exp(rng.uniform(-1, 1, 2) * rng.choice([1e-3, 1]))
        model = eco.Map({x: step, y: y}, {a: unit, b: steepness})
        with mpmath.workdps(40):
            value, *slopes = exact(*map(mpmath.mpf, (*state, unit, steepness)))
            terms = float(abs(value)) * steepness / unit  # which may cancel in a slope
            value, slopes = float(value), [float(slope) for slope in slopes]
        found, jacobian, _ = model._formulas.linearise(state, model._values)
        assert found[0] == approx(value, rel=1e-9, abs=1e-280)
        assert jacobian[0] == approx(slopes, rel=1e-8, abs=1e-12 * terms + 1e-280)


@pytest.mark.parametrize("power", [1, 2.5, 30])
def test_a_hill_curve_keeps_its_slope_at_zero(power):
    flow = eco.Flow({x: x**b / (a**b + x**b) - x}, {a: 2, b: power})
    (empty,) = eco.equilibria(flow, (0, 0.1))
    assert (empty["x"], *empty.eigenvalues) == (0, approx((power == 1) / 2 - 1))


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("power", [20, 60])
def test_a_high_power_gives_the_same_exponent_in_any_units(power, unit):
    crowded = eco.Map({x: 1.01 * x * a**power / (a**power + x**power)}, {a: unit})
    spectrum = eco.lyapunov(crowded, [0.8 * unit], 100, transient=1000)
    assert spectrum.exponents == approx([np.log(1 - power / 101)])


@pytest.mark.parametrize(
    ("taken", "slope"),
    [
        (
            100 / (1 + sp.exp(1800 - x)),
            lambda n: 100 * expit(n - 1800) * expit(1800 - n),
        ),
        (sp.sqrt(sp.Max(0, x - 1000)), lambda n: (n > 1000) / 2 / abs(n - 1000) ** 0.5),
    ],
    ids=str,
)
def test_a_chaotic_map_with_a_steep_harvest_has_its_exponent(taken, slope):
    ricker = eco.Map({x: x * sp.exp(3 * (1 - x / 1000)) - taken / 10})
    n = eco.trajectory(ricker, [500], 1999)["x"]
    slopes = (1 - 3 * n / 1000) * np.exp(3 * (1 - n / 1000)) - slope(n) / 10
    expected = np.log(abs(slopes)).mean()
    assert expected > 0.3
    assert eco.lyapunov(ricker, [500], 2000).exponents == approx([expected], abs=0.03)


def test_a_harvest_that_is_phased_in_late_has_its_exponent():
    flow = eco.Flow({x: x * (1 - x) - x / 2 / (1 + sp.exp(-2 * (t - 400))), t: 1})
    spectrum = eco.lyapunov(flow, [0.5, 0], 100, transient=500)
    assert spectrum.exponents == approx([0, -0.5])


@pytest.mark.parametrize("clock_first", [False, True])
def test_a_season_with_an_infinite_slope_in_time_has_its_exponent(clock_first):
    warmth = sp.sin(2 * sp.pi * t)
    growth = when(warmth < 0.5, sp.sqrt(0.5 - warmth))
    sides = [(x, x * (growth - x)), (t, 1)]
    flow = eco.Flow(dict(sides[::-1] if clock_first else sides))
    mean = quad(lambda s: np.sqrt(0.5 - np.sin(2 * np.pi * s)), 5 / 12, 13 / 12)[0]
    spectrum = eco.lyapunov(flow, {x: 0.5, t: 0}, 20, transient=60)
    assert spectrum.exponents == approx([0, -mean], abs=1e-7)


@pytest.mark.parametrize(
    ("system", "start"),
    [
        (eco.Flow({x: y, y: -x + sp.sqrt(sp.Max(0, x)) / 10}), [1, 0]),
        (eco.Map({x: sp.sqrt(x) * y, y: 1 - y / 2}), [0, 1]),
    ],
)
def test_an_infinite_slope_in_a_state_is_refused(system, start):
    assert eco.trajectory(system, start, 50).outcome == "persisted"
    with pytest.raises(ValueError, match="slope .* is infinite"):
        eco.lyapunov(system, start, 50)


def test_an_infinite_slope_in_the_transient_does_no_harm():
    fed = eco.Map({x: 2 + sp.sqrt(x), y: y / 2 + x})  # x goes to 4
    spectrum = eco.lyapunov(fed, [0, 0], 100, transient=100)
    assert spectrum.exponents == approx(np.log([1 / 2, 1 / 4]))


@pytest.mark.parametrize("kind", [eco.Map, eco.Flow])
def test_a_habitat_that_shrinks_to_nothing_is_named(kind):
    growth = x / 200 * (1 - x / (1000 - a * t))
    sides = {x: growth, t: 1} if kind is eco.Flow else {x: x + growth, t: t + 1}
    with pytest.warns(RuntimeWarning, match=r"t = 100, .* divide by -a\*t \+ 1000"):
        eco.trajectory(kind(sides, {a: 10}), [500, 0], 200)


def test_a_ratio_of_vanishing_species_is_named_and_its_remedy_works():
    eaten = x * y / (x + y)
    flow = eco.Flow({x: x * (1 - x) - 2 * eaten, y: eaten - 0.3 * y})
    with pytest.warns(RuntimeWarning, match="divide by all but zero.*extinct_below"):
        eco.trajectory(flow, [0.5, 0.5], 5000)
    run = eco.trajectory(flow, [0.5, 0.5], 5000, extinct_below={y: 1e-9})
    assert run.outcome == "extinct"


@pytest.mark.parametrize("kind", [eco.Map, eco.Flow])
def test_any_other_overflow_is_named(kind):
    growing = kind(
        {x: sp.sinh(t) / (1 + sp.cosh(t)), t: t + 1 if kind is eco.Map else 1}
    )
    with pytest.warns(RuntimeWarning, match="t = 71.*became infinite"):
        assert eco.trajectory(growing, [0, 0], 1000).outcome == "diverged"


@pytest.mark.parametrize(
    "flow",
    [
        eco.Flow({x: x * sp.log(2 / x), y: -y}),
        eco.Flow({x: x * (1 - x) - x * y / (x + y) / 2, y: y * (x / (x + y) - 0.5)}),
        eco.Flow({x: sp.sqrt(x) - x, y: -y}),
    ],
)
def test_an_extinct_state_with_no_slope_is_named_once(flow):
    with pytest.warns(RuntimeWarning, match=r"\[0.0, 0.0\] is steady") as caught:
        eco.equilibria(flow, [(0, 5), (0, 5)])
    assert len(caught) == 1


@pytest.mark.parametrize("step", [sp.tanh, sp.atan, sp.erf])
@pytest.mark.parametrize("steepness", [1e9, 1e12, 1e15, 1e30])
def test_a_step_of_any_steepness_is_followed_or_named(step, steepness):
    rate = step(a * (t - 100)) - step(a * (t - 105))
    flow = eco.Flow({x: rate / step(sp.oo), t: 1}, {a: steepness})
    try:
        run = eco.trajectory(flow, [0, 0], 365)
    except RuntimeWarning as warning:
        assert steepness > 1e9 and "too steep" in str(warning)
    else:
        assert run["x"][-1] == approx(10)


@pytest.mark.parametrize("step", [None, 365])
@pytest.mark.parametrize("width", [1e-6, 1e-12])
def test_a_season_made_from_acot_is_found(width, step):
    rate = sp.acot(width / (t - 100)) - sp.acot(width / (t - 105))
    flow = eco.Flow({x: -x * rate / 5 / sp.pi, t: 1})
    assert eco.trajectory(flow, [1, 0], 365, step=step)["x"][-1] == approx(np.exp(-1))


@pytest.mark.parametrize(
    ("flow", "named"),
    [
        (eco.Flow({x: x * (1 - x) - x * y**0.5, y: x * y**0.5 - y}), [[0, 0], [1, 0]]),
        (
            eco.Flow(
                {
                    x: 3 - x - x * (y + z),
                    y: x * (y + z) / 10 - 2 * y * z / (y + z) - y / 2,
                    z: 2 * y * z / (y + z) - z,
                }
            ),
            [[3, 0, 0]],
        ),
        (
            eco.Map({x: 2 * x * sp.exp(-x) * ESCAPE, y: x * (1 - ESCAPE)}),
            [[0, 0], [round(np.log(2), 6), 0]],
        ),
    ],
)
def test_each_steady_state_with_no_slope_is_named(flow, named):
    with pytest.warns(RuntimeWarning, match="is steady") as caught:
        eco.equilibria(flow, [(0, 5)] * len(flow.equations))
    (warning,) = caught
    assert [*map(json.loads, re.findall(r"\[.*?\]", str(warning.message)))] == named


@pytest.mark.parametrize("power", [2, 8])
def test_a_hill_curve_in_two_prey_has_its_slopes_where_both_are_absent(power):
    fed = 3 * z / (1 + x**b + y**b)
    web = eco.Flow({x: fed * x**b - x, y: fed * y**b - y, z: 1 - z}, {b: power})
    (empty,) = eco.equilibria(web, [(0, 0.1), (0, 0.1), (0, 2)])
    assert (empty.state, empty.eigenvalues) == (approx([0, 0, 1]), approx([-1] * 3))
    assert eco.trajectory(web, [0, 0, 2], 1)["z"][-1] == approx(1 + np.exp(-1))


@pytest.mark.parametrize(
    "step", [*STEPS, x**b * y ** (1 - b), x**b / (1 + a * y + x**b)], ids=str
)
def test_no_value_is_lost_at_zero_or_below(step):
    plain = sp.lambdify((x, y, a, b), step)
    for point in np.array([*product([0, -1.5, 2], [0, 0.5], [0, 1], [0, 1, 2, 0.5])]):
        model = eco.Map({x: step, y: y}, {a: point[2], b: point[3]})
        with np.errstate(all="ignore"):
            if np.isfinite(expected := plain(*point)):
                found = model._formulas.linearise(point[:2], model._values)[0][0]
                assert found == approx(expected), point


def test_an_arctangent_of_a_logarithm_may_start_from_zero():
    run = eco.trajectory(
        eco.Flow({x: 1 - x, y: sp.atan(sp.log(x) + 1) - y}), [0, 0], 40
    )
    assert run["y"][-1] == approx(np.pi / 4)


def test_an_arctangent_of_a_huge_exponential_is_bounded():
    run = eco.trajectory(
        eco.Flow({x: sp.acot(sp.exp(20 * (t - 50))), t: 1}), [0, 0], 100
    )
    # It falls from pi / 2 to 0, and is symmetric about the middle.
    assert run.states[-1] == approx([25 * np.pi, 100])


def test_a_switch_whose_level_overflows_is_named_and_the_remedy_works():
    def run(power):
        return eco.trajectory(
            eco.Flow({x: sp.Min(1, sp.exp(power)), t: 1}), [0, 0], 800
        )

    with pytest.warns(RuntimeWarning, match=r"became infinite.*exp\(Min"):
        run(t - 5)
    assert run(sp.Min(t - 5, 100))["x"][-1] == approx(796 - np.exp(-5))


def test_a_window_that_only_a_replay_finds_is_not_forgotten():
    edges = [sp.atan((1 - day / (t + 1)) / 1e-9) for day in (a, a + 0.1)]
    flow = eco.Flow({x: edges[0] - edges[1], y: -y / 50, t: 1}, {a: 1})
    for day in np.linspace(10, 90, 300):
        assert (
            np.diff(eco.trajectory(flow.at(a=day), [1, 1, 0], 100)["x"]).min() > -1e-4
        )
