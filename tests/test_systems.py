import math
import pickle

import numpy as np
import pytest
import sympy as sp
from systems import L, R, a, henon, lorenz, ricker, x, y

import ecochapters as eco
from ecochapters._solvers import compiler


@pytest.mark.parametrize(
    "name", ["I", "N", "lambda", "N_{t}", "x0", "p0", "exp", "self", "w", "a b", "β"]
)
def test_any_name_works_for_a_state_or_a_parameter(name):
    odd = sp.Symbol(name)
    as_state = eco.Map({odd: a * odd}, {a: 2})
    assert eco.trajectory(as_state, {name: 1}, 3)[name].tolist() == [1, 2, 4, 8]
    as_parameter = eco.Flow({x: odd - x}, {odd: 1}).at(**{name: 3})
    assert eco.equilibria(as_parameter, [(0, 5)])[0].state == pytest.approx([3])


@pytest.mark.parametrize(
    "call, error, words",
    [
        (lambda: eco.Map({x: a * x}, {}), ValueError, "undeclared a"),
        (lambda: eco.Map({x: sp.Function("f")(x)}), ValueError, r"undeclared f\(x\)"),
        (lambda: eco.Map({x: x}, {x: 1}), ValueError, "'x' is declared twice"),
        (lambda: eco.Map({x: "2*x"}), TypeError, "equation for x"),
        (lambda: eco.Map({"x": x}), TypeError, "'x'"),
        (lambda: eco.Map({x: sp.I * x}), ValueError, "not a real"),
        (lambda: eco.Map({}), ValueError, "empty"),
        (lambda: ricker.at(Q=1), ValueError, "unknown parameter 'Q'"),
        (lambda: ricker.at(R=math.nan), ValueError, "R must be finite, not NaN"),
        (lambda: ricker.at(R="2"), TypeError, "parameter R"),
        (lambda: lorenz.euler(0), ValueError, "dt"),
        (lambda: eco.trajectory(ricker, [math.nan], 5), ValueError, "start.*NaN"),
        (lambda: eco.trajectory(ricker, [1, 2], 5), ValueError, "start has length 2"),
        (lambda: eco.trajectory(henon, [1], 5), ValueError, "start has length 1"),
        (lambda: eco.trajectory(henon, {"x": 1}, 5), ValueError, "no value for y"),
        (lambda: eco.trajectory(ricker, [-1], 5), ValueError, "x is negative"),
        (lambda: eco.trajectory(ricker, [1], -5), ValueError, "duration.*negative"),
        (lambda: eco.trajectory(ricker, [1], 2.5), ValueError, "whole"),
        (lambda: eco.trajectory(ricker, [1], 5, step=0), ValueError, "step"),
        (lambda: eco.trajectory(ricker, [1], 5)["q"], ValueError, "variable 'q'"),
        (lambda: eco.trajectory(ricker, [1], 1e12), ValueError, "16,000.0 GB.*step"),
        (lambda: eco.trajectory(x, [1], 5), TypeError, "Map or Flow"),
        (lambda: eco.crossings(ricker, [1], 5, x), TypeError, "Flow"),
        (lambda: eco.crossings(lorenz, [1, 1, 1], 5, L), ValueError, "undeclared L"),
        (lambda: eco.lyapunov(ricker, [1], 5, transient=-1), ValueError, "transient"),
        (lambda: eco.equilibria(henon, [(0, 1)]), ValueError, "bounds"),
        (lambda: eco.equilibria(ricker, [(1, 0)]), ValueError, "low < high"),
        (lambda: eco.trajectory(eco.Map({x: sp.zeta(x)}), [2], 1), ValueError, "zeta"),
        (
            lambda: eco.trajectory(eco.Map({x: sp.factorial(x)}), [2], 1),
            ValueError,
            "factorial",
        ),
    ],
)
def test_bad_input_is_named(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_changing_parameters_compiles_nothing_and_leaves_the_original_alone():
    first = eco.trajectory(ricker, [0.3], 200).states
    compiled = len(compiler._compiled)
    other = eco.trajectory(ricker.at(R=3.1, L=0.01), [0.3], 200).states
    assert len(compiler._compiled) == compiled
    assert other[1, 0] != first[1, 0]
    assert np.array_equal(eco.trajectory(ricker, [0.3], 200).states, first)


def test_a_system_is_immutable():
    equations, values = {x: a * x}, {a: 2}
    doubling = eco.Map(equations, values)
    equations[x], values[a] = x, 5
    assert doubling.parameters["a"] == 2 and doubling.equations[x] == a * x
    with pytest.raises(TypeError):
        doubling.parameters[a] = 3
    with pytest.raises(AttributeError):
        doubling.populations = True


def test_a_system_typesets_itself_and_pickles():
    assert r"x_{t+1} &= - L + x_{t} e^{R" in ricker._repr_latex_()
    assert r"\frac{dx}{dt}" in lorenz._repr_latex_()
    toro = eco.models.toro("spline")
    assert dict(pickle.loads(pickle.dumps(toro)).equations) == dict(toro.equations)
    assert ricker.jacobian()[0].subs({x: 1, R: 3}) == -2


@pytest.mark.parametrize(
    "side",
    [
        sp.Abs(x - 1) + sp.sign(x - 1) / 7,
        sp.Max(x, 0.9, x**2) - sp.Min(x, 0.5),
        sp.Piecewise((x**2, (x < 1) & (x > 0.5)), (sp.sqrt(x), True)),
        sp.Heaviside(x - 1) + sp.log(x) * sp.tanh(x) + sp.pi,
        sp.Mod(3 * x, 1) + x**1.5 + 1 / x**2 + 2**x,
    ],
)
@pytest.mark.filterwarnings("error")
def test_common_functions_and_their_slopes_match_sympy(side):
    system = eco.Map({x: side})
    for start in (0.4, 0.8, 1.3):
        value = lambda v: float(side.subs(x, v))  # noqa: E731
        assert eco.trajectory(system, [start], 1)["x"][1] == pytest.approx(value(start))
        slope = (value(start + 1e-6) - value(start - 1e-6)) / 2e-6
        stretch = np.exp(eco.lyapunov(system, [start], 1).exponents[0])
        assert stretch == pytest.approx(abs(slope), abs=1e-7)


def test_the_exponential_is_within_a_rounding_of_numpys():
    rng = np.random.default_rng(1)
    powers = np.concatenate([rng.uniform(-760, 230, 5000), rng.normal(size=5000), [0]])
    diagram = eco.orbit_diagram(eco.Map({x: sp.exp(a)}, {a: 0}), "a", powers, [0], 1)
    exact = np.exp(powers)
    assert (abs(np.concatenate(diagram.points) - exact) <= np.spacing(exact)).all()


def test_euler_map_matches_steps_worked_by_hand():
    flow = eco.Flow({x: x * (1 - y), y: x - 2 * y}, populations=True)
    run = eco.trajectory(flow.euler(0.5), [2, 0.5], 2)
    assert run.states == pytest.approx(np.array([[2, 0.5], [2.5, 1], [2.5, 1.25]]))
    assert flow.euler(0.5).populations
