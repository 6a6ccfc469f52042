import math

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy.integrate import solve_ivp
from systems import a, lorenz, lotka, ricker, spring, van_der_pol, x, y

import ecochapters as eco


def test_a_map_matches_a_plain_loop_and_ends_at_zero():
    orbit = [0.6]
    while orbit[-1] > 0:
        orbit.append(orbit[-1] * math.exp(2.6 * (1 - orbit[-1])) - 0.8)
    run = eco.trajectory(ricker.at(L=0.8), [0.6], 1000)
    assert run.outcome == "extinct"
    assert run.t.tolist() == list(range(len(orbit)))
    assert run["x"] == approx([*orbit[:-1], 0])


def test_the_last_row_is_the_exact_end():
    assert eco.trajectory(ricker, [0.3], 10, step=4).t.tolist() == [0, 4, 8, 10]
    run = eco.trajectory(spring, [0, 1], 1, step=0.3)
    assert run.t == approx([0, 0.3, 0.6, 0.9, 1])
    assert run["x"] == approx(np.sin(run.t), abs=1e-9)
    assert len(eco.trajectory(spring, [0, 1], 0.3, step=0.1).t) == 4
    for system, start in ((ricker, [0.3]), (spring, [0, 1])):
        assert eco.trajectory(system, start, 0).states.tolist() == [start]


@pytest.mark.parametrize("side", [x**2, sp.log(x - 3), -(x**3)])
def test_a_diverging_map_ends_on_finite_numbers(side):
    run = eco.trajectory(eco.Map({x: side}), [2], 100)
    assert run.outcome == "diverged" and np.isfinite(run.states).all()


@pytest.mark.parametrize("kind", [eco.Map, eco.Flow])
def test_absent_is_not_extinct_but_an_empty_world_is(kind):
    pair = kind({x: x * (2 - x), y: y / 2}, populations=True)
    run = eco.trajectory(pair, [0.5, 0], 20)
    assert run.outcome == "persisted" and not run["y"].any()
    assert eco.lifetimes(pair, [0, 0], 20) == 0
    assert eco.lifetimes(pair, [0.5, 0.01], 20, extinct_below={"y": 0.1}) == 0
    colonised = kind({x: 1 - x / 2}, populations=True)
    assert eco.trajectory(colonised, [0], 20).outcome == "persisted"


def test_the_food_chain_matches_scipy():
    chain = eco.models.mccann()
    rates = sp.lambdify(
        [[*chain.equations]],
        [e.subs(chain.parameters) for e in chain.equations.values()],
    )
    run = eco.trajectory(chain, [0.3, 0.38, 0.45], 200, step=0.7)
    exact = solve_ivp(
        lambda t, u: rates(u),
        (0, 200),
        run.states[0],
        "DOP853",
        run.t,
        rtol=1e-13,
        atol=1e-15,
    )
    assert run.states == approx(exact.y.T, abs=1e-8)


def test_lotka_volterra_bottoms_out_near_1e_minus_20_and_recovers():
    troughs = eco.crossings(lotka, [50, 1], 200, y - 1, direction=-1)
    assert troughs["x"] == approx([50 * math.exp(-50)] * 4, rel=1e-7, abs=0)
    peaks = eco.crossings(lotka, [50, 1], 200, y - 1, direction=1)
    assert peaks["x"] == approx([50] * 3, rel=1e-8)


def test_a_trough_far_below_the_smallest_float_is_survived():
    # x = exp(t (t - 200) / 2), which falls to exp(-5000) and is 1 again at t = 200.
    flow = eco.Flow({x: x * (y - 101), y: 1}, populations=True)
    run = eco.trajectory(flow, [1, 1], 200)
    assert run.outcome == "persisted"
    assert run["x"][-1] == approx(1, rel=1e-6)


def test_a_long_decay_keeps_its_exponent():
    decay = eco.Flow({x: -a * x}, {a: 0.06}, populations=True)
    run = eco.trajectory(decay, [1], 1e4)
    assert np.log(run["x"]) == approx(-0.06 * run.t, abs=1e-6)
    assert eco.lifetimes(decay, [1], 1e4, extinct_below={x: 1e-250}) == approx(
        250 * math.log(10) / 0.06
    )
    assert eco.lyapunov(decay.at(a=1), [1], 1e4).exponents == approx([-1])
    assert eco.trajectory(decay.at(a=1), [1], 1e4).outcome == "persisted"


def test_an_extinction_between_outputs_has_its_exact_time():
    harvested = eco.Flow({x: x - 2}, populations=True)
    run = eco.trajectory(harvested, [1], 10, step=5)
    assert run.outcome == "extinct"
    assert run.t == approx([0, math.log(2)], abs=1e-9) and run["x"][-1] == 0


def test_a_brief_dip_inside_one_step_is_an_extinction():
    dip = eco.Flow({x: 2 * (y - 500), y: 1})  # x = (t - 500)² + 1
    time = eco.lifetimes(dip, [250001, 0], 1000, extinct_below={x: 1.01})
    assert time == approx(499.9)


@pytest.mark.parametrize("side, time", [(-sp.sqrt(x), 2), (-1 / x, 0.5)])
def test_a_singular_arrival_at_zero_is_an_extinction(side, time):
    run = eco.trajectory(eco.Flow({x: side}, populations=True), [1], 5)
    assert (run.outcome, run.t[-1]) == ("extinct", approx(time, abs=1e-4))


@pytest.mark.parametrize("roots", [(500, 501, 502), (50, 50.01, 50.02), (1, 2, 3)])
def test_every_crossing_inside_one_long_step_is_found(roots):
    clock, cubic = eco.Flow({x: 1}), sp.prod(x - root for root in roots)
    found = eco.crossings(clock, [0], 1000, cubic)
    assert found.t == approx(roots, abs=1e-6)
    assert eco.crossings(clock, [0], 1000, cubic, direction=-1).t == approx([roots[1]])


def test_a_section_faster_than_the_flow_is_resolved():
    found = eco.crossings(eco.Flow({x: 1}), [0], 100, sp.sin(10 * x))
    assert found.t == approx(np.arange(1, 319) * np.pi / 10)
    assert eco.crossings(spring, [0, -1], 1e4, x).t == approx(
        np.arange(1, 3184) * np.pi
    )
    assert eco.crossings(spring, [0, 1], 10, x - 2).states.shape == (0, 2)


@pytest.mark.parametrize(
    "side, time", [(x**2, 1), (1 + x**2, np.pi / 4), (sp.exp(x), 1 / math.e)]
)
def test_a_blow_up_is_diverged_at_its_time(side, time):
    run = eco.trajectory(eco.Flow({x: side}, populations=True), [1], 5)
    assert (run.outcome, run.t[-1]) == ("diverged", approx(time))
    assert np.isfinite(run.states).all()


@pytest.mark.parametrize(
    "flow, start",
    [
        (van_der_pol.at(a=1e7), [2, 0]),
        (eco.Flow({x: -1e9 * (x - sp.cos(y)), y: 1}), [0, 0]),
        (eco.Flow({x: -1e9 * x}), [1]),
        (eco.Flow({x: -1e9 * sp.tanh(x)}, populations=True), [1]),
        (eco.Flow({x: -1e6 * sp.tanh(x)}, populations=True), [1]),
        (eco.Flow({x: -sp.sign(x - 1)}), [2.5]),
    ],
)
def test_a_stiff_or_stalled_run_says_so(flow, start):
    with pytest.raises(RuntimeError, match="stiff"):
        eco.trajectory(flow, start, 1000)
    with pytest.warns(RuntimeWarning, match="1 of 1 runs.*stiff"):
        _, outcome = eco.lifetimes(flow, start, 1000, return_outcomes=True)
    assert outcome == "diverged"


def test_the_output_step_does_not_change_a_chaotic_orbit():
    fine, coarse = (eco.trajectory(lorenz, [1, 1, 1], 100, step=h) for h in (0.01, 50))
    assert np.array_equal(fine.states[-1], coarse.states[-1])
