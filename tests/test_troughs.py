"""A flow that sinks very low and recovers is followed there and back, or refused."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy.integrate import solve_ivp
from systems import TROUGHS, a, t, there_and_back, when, x, y, z

import ecochapters as eco

either_way = pytest.mark.parametrize("populations", [False, True])


@either_way
@pytest.mark.parametrize("sides", TROUGHS, ids=str)
def test_a_run_that_retraces_its_steps_returns_to_its_start(sides, populations):
    flow = there_and_back(sides, populations)
    for depth in np.random.default_rng(0).uniform(5, 550, 6):
        end = eco.trajectory(flow.at(a=depth), [1, 1, 0], 2 * depth).states[-1]
        assert end[:2] == approx([1, 1], rel=1e-6)


def test_a_spiral_through_a_deep_trough_keeps_its_phase():
    flow = there_and_back({x: -x - 3 * y, y: 3 * x - y}).at(a=300)
    run = eco.trajectory(flow, [1, 0, 0], 600, step=300)
    assert run["x"] == approx([1, np.exp(-300) * np.cos(900), 1], rel=1e-6, abs=0)


@either_way
def test_an_epidemic_returns_when_scipy_says(populations):
    infections = 1250 * x * z
    sides = {x: (1 - x) / 50 - infections, y: infections - 36 * y, z: 36 * y - 100 * z}
    start, rates = [0.3, 1e-4, 1e-4], sp.lambdify([t, (x, y, z)], [*sides.values()])
    exact = solve_ivp(rates, (0, 20), start, "DOP853", rtol=1e-12, atol=1e-200).y
    run = eco.trajectory(eco.Flow(sides, populations=populations), start, 20)
    assert exact.min() < 1e-20
    assert run.states[-1] == approx(exact[:, -1], rel=1e-7, abs=0)


@either_way
@pytest.mark.parametrize("sides", TROUGHS, ids=str)
def test_a_recovery_from_below_the_smallest_floats_is_refused(sides, populations):
    flow, start = there_and_back(sides, populations), [1, 1, 0]
    with pytest.raises(RuntimeError, match="too small to compute.*extinct_below"):
        eco.trajectory(flow.at(a=1000), start, 2000)
    depths = {a: np.linspace(500, 3000, 40)}
    with pytest.raises(RuntimeError, match="too small to compute"):
        eco.lifetimes(flow, start, 6000, parameters=depths)
    floor = {"extinct_below": {x: 1e-9}}
    assert (eco.lifetimes(flow, start, 6000, parameters=depths, **floor) < 30).all()


@either_way
def test_a_source_that_has_stopped_does_not_swallow_a_small_population(populations):
    def end(stocking):
        sides = {x: stocking + sp.sign(t - 50) * x - x**2, t: 1}
        flow = eco.Flow(sides, populations=populations)
        return eco.trajectory(flow, [1, 0], 98)["x"][-1]

    assert end((1 - sp.Heaviside(t - 2)) / 9) == approx(end(when(t < 2, 1 / 9)))
    assert end(1 - sp.tanh(t - 2)) == approx(end(2 / (1 + sp.exp(2 * t - 4))))


def test_a_faint_source_is_not_rounded_away():
    seeded = {x: 1 - x, y: 1 - 1 / (1 + (x / 2000) ** 4) + y * (1 - y)}
    run = eco.trajectory(eco.Flow(seeded, populations=True), [1, 0], 30)
    assert run["y"][-1] == approx(1 / (1 + 2000**4 / np.exp(30)), rel=1e-2)


def test_a_ratio_of_states_too_small_to_compute_is_refused():
    stages = eco.Flow({x: y / 4 - x, y: x - y, z: x / (x + y) - z})
    assert eco.trajectory(stages, [1, 1, 0], 1000)["z"][-1] == approx(1 / 3)
    with pytest.raises(RuntimeError, match="the other states depend on it"):
        eco.trajectory(stages, [1, 1, 0], 2000)


def test_a_recovery_from_what_rounding_has_swamped_is_refused():
    # Far from its season this is 1 - 1, give or take the last digit.
    stocking = 1 / (1 + sp.exp(t - 901)) - 1 / (1 + sp.exp(t - 900))
    growth = sp.sign(t - 60) * sp.sin(x)
    with pytest.raises(RuntimeError, match="x became too small to compute"):
        eco.trajectory(eco.Flow({x: growth + stocking / 2, t: 1}), [1, 0], 120)


@either_way
@pytest.mark.parametrize(
    "source", [sp.exp(-((t - a) ** 2)), when(t > a, 1e-30)], ids=str
)
def test_a_source_may_refill_what_was_too_small_to_compute(source, populations):
    def flow(births):
        sides = {x: births - x + source, y: 1e9 * x - y, t: 1}
        return eco.Flow(sides, {a: 2000}, populations=populations)

    # By then the start is forgotten, so the run must end as one that starts empty.
    births = when(t > a - 1, 2e-9 * y)
    late = eco.trajectory(flow(births), [1, 1, 0], 2030).states[-1]
    empty = eco.trajectory(flow(births).at(a=40), [0, 0, 0], 70).states[-1]
    assert late[:2] == approx(empty[:2], rel=1e-6, abs=0)
    assert late[0] > 1e-27


def test_a_state_at_rest_on_zero_may_be_set_moving_again():
    push = sp.exp(-((t - 900) ** 2))
    well = eco.Flow({x: y, y: 1 - x - y + push, t: 1})
    run = eco.trajectory(well, [2, 0, 0], 2000, step=0.05)
    assert np.trapezoid(run["x"][run.t > 800] - 1, dx=0.05) == approx(np.sqrt(np.pi))


@pytest.mark.filterwarnings("ignore:.*rounding decides")
@pytest.mark.parametrize("tolerance", [1e-3, 1e-4])
def test_a_loose_tolerance_takes_no_population_below_zero(tolerance):
    flow = eco.Flow({x: x * (1 - y), y: 1.8 * y * (x - 1)})
    for prey in [45, *np.random.default_rng(0).uniform(20, 60, 100)]:
        found = eco.crossings(flow, [prey, 1], 481, y - 1, tolerance=tolerance)
        assert found.outcome == "persisted" and found.states.min() >= 0
