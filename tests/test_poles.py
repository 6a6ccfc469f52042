"""A flow that meets a pole has a warning. A 0/0 with a limit has none."""

import re
import warnings

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy.integrate import quad
from scipy.special import exprel
from systems import a, b, t, when, x, y

import ecochapters as eco

POLES = [
    a / abs(b - t),
    a / (b - t),
    a / (b - t) ** 2,
    a * x / (b - t),
    a * sp.tan(sp.pi / 2 * t / b),
]


def fed_by(source, **values):
    values = {sp.Symbol(name): value for name, value in values.items()}
    return eco.Flow({x: source - x / 20, t: 1}, values, populations=True)


@pytest.mark.parametrize("strength", [1, 1e-4, 1e-9])
@pytest.mark.parametrize("source", POLES, ids=str)
def test_no_run_passes_a_pole_in_silence(source, strength):
    rng, flow = np.random.default_rng(0), fed_by(source, a=1, b=1)
    for tolerance in [1e-3] * 30 + [1e-4, 1e-6] * 5:
        values = {"a": strength * rng.uniform(0.5, 3), "b": rng.uniform(5, 50)}
        with pytest.warns(RuntimeWarning, match="divide by") as caught:
            run = eco.trajectory(flow.at(**values), [1, 0], 60, tolerance=tolerance)
        words = str(caught[0].message)
        assert float(re.search(r"t = ([\d.]+)", words)[1]) == approx(values["b"], 1e-5)
        assert "went on past" in words or run.outcome == "diverged"


def test_a_pole_just_after_a_faked_extinction_is_named():
    flow = eco.Flow({x: a / (b - t) ** 2 - x, t: 1}, {a: 1, b: 1}, populations=True)
    rng = np.random.default_rng(1)
    values = {a: rng.uniform(0.5, 3, 20_000), b: rng.uniform(5, 50, 20_000)}
    options = {"tolerance": 1e-3, "return_outcomes": True}
    with pytest.warns(RuntimeWarning, match="went on past"):
        _, outcomes = eco.lifetimes(flow, [1, 0], 60, parameters=values, **options)
    # The population only ever rises, so each of these is false.
    faked = np.flatnonzero(outcomes == "extinct")
    assert len(faked)
    for k in faked[:5]:
        one = flow.at(a=values[a][k], b=values[b][k])
        with pytest.warns(RuntimeWarning, match="went on past"):
            eco.trajectory(one, [1, 0], 60, tolerance=1e-3)


def test_a_stock_beside_a_pole_is_no_residue():
    flow = eco.Flow({x: a / abs(b - t) - x / b, t: 1}, {a: 1, b: 1}, populations=True)
    values = {a: 1e-4, b: np.linspace(5, 50, 200)}
    options = {"parameters": values, "tolerance": 1e-4, "return_outcomes": True}
    with pytest.warns(RuntimeWarning, match="divide by"):
        assert "extinct" not in eco.lifetimes(flow, [1, 0], 60, **options)[1]


@pytest.mark.parametrize(
    "analysis",
    [
        lambda flow: eco.lifetimes(flow, [[1, 1], [1, 90], [1, 95]], 20),
        lambda flow: eco.crossings(flow, [1, 1], 20, x - 0.25),
        lambda flow: eco.orbit_diagram(flow, b, [2, 100], [1, 1], 20),
    ],
    ids=["lifetimes", "crossings", "orbit_diagram"],
)
def test_a_weak_pole_in_a_state_is_named(analysis):
    flow = eco.Flow({x: 1e-12 / (b - y) - x / 9, y: y / 9}, {b: 2})
    with pytest.warns(RuntimeWarning, match="went on past .* y = 2, .* by b - y"):
        analysis(flow)


def test_two_poles_that_leave_the_sign_as_it_was_are_found():
    with pytest.warns(RuntimeWarning, match=r"t = 1.5708, .* by cos\(t\)"):
        eco.trajectory(fed_by(1e-13 * sp.tan(t)), [1, 0], 6)


@pytest.mark.parametrize("term", [(t - 5) ** b, sp.coth(t - 5)], ids=str)
def test_a_pole_need_not_be_written_as_a_quotient(term):
    with pytest.warns(RuntimeWarning, match="t = 5, .* divide by"):
        eco.trajectory(fed_by(1e-13 * term, b=-1), [1, 0], 6)


def test_a_negative_parameter_can_make_a_pole_of_a_sum():
    with pytest.warns(RuntimeWarning, match=r"t = 3, .* by b \+ t"):
        eco.trajectory(fed_by(1e-13 / (b + t), b=-3), [1, 0], 6)


@pytest.mark.parametrize(
    ("source", "same"),
    [
        (1 + sp.sin(t - b) / (t - b), lambda u: 1 + np.sinc(u / np.pi)),
        ((1 - sp.cos(t - b)) / (t - b) ** 2, lambda u: np.sinc(u / 2 / np.pi) ** 2 / 2),
        (
            (0.1 * t - 0.1 * b) / (1 - sp.exp((b - t) / 10)),
            lambda u: 1 / exprel(-u / 10),
        ),
        (
            2 + sp.atan(1e-9 / (b - t)),
            lambda u: 2 - np.arctan(1e-9 / u),
        ),
        (when(t < b - 1, 1 / (b - t)), lambda u: -1 / u if u < -1 else 0),
    ],
    ids=["sinc", "second order", "a nerve's gate", "bounded", "switched off"],
)
def test_a_divisor_may_pass_zero_if_the_rate_stays_finite(source, same):
    with warnings.catch_warnings(action="error"):
        run = eco.trajectory(fed_by(source, b=7.3), [0, 0], 20)
    total, _ = quad(lambda s: same(s - 7.3) * np.exp(s / 20 - 1), 0, 20, points=[6.3])
    assert run["x"][-1] == approx(total, rel=1e-7)


def test_a_true_extinction_just_before_a_pole_has_no_warning():
    # ln x falls as ln(b - t).
    flow = eco.Flow({x: -x / (b - t), t: 1}, {b: 5})
    with warnings.catch_warnings(action="error"):
        life = eco.lifetimes(flow, [1, 0], 9, extinct_below={x: 1e-9})
    assert 5 - life == approx(5e-9, rel=1e-4)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (1 / sp.sqrt(abs(b - t)), "divide by b - t"),
        ((1 + sp.cos(b * t)) ** -0.25, r"divide by cos\(b\*t\) \+ 1"),
        (5 - sp.log(b - t), "logarithm of b - t"),
    ],
    ids=["under a root", "touching zero", "a logarithm"],
)
def test_a_run_that_stops_with_every_state_finite_says_why(source, words):
    options = {"parameters": {b: np.linspace(3, 8, 10)}, "return_outcomes": True}
    with pytest.warns(RuntimeWarning, match=f"marked diverged .* {words}"):
        eco.lifetimes(fed_by(source, b=1), [1, 0], 9, **options)


def test_a_positive_power_is_not_blamed_as_a_divisor():
    flow = eco.Flow({x: x * (1 - x**a) + b}, {a: 1.5, b: -1})
    with warnings.catch_warnings(action="error"):
        run = eco.trajectory(flow, [1], 10)
    end, _ = quad(lambda n: 1 / (1 - n * (1 - n**1.5)), 0, 1)
    assert (run.outcome, run.t[-1]) == ("diverged", approx(end))
