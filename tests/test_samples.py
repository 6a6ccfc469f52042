"""The samples between a flow's steps, when some recovery is far quicker than a step."""

import numpy as np
import pytest
from pytest import approx
from systems import a, rossler, x, y

import ecochapters as eco


@pytest.mark.parametrize("tolerance", [1e-6, 1e-10])
def test_samples_at_rest_are_as_good_as_the_steps(tolerance):
    web = eco.Flow({x: x * (1 - x - y), y: a * y * (x - 0.3)}, {a: 1})
    for rate in np.random.default_rng(0).uniform(0.3, 30, 30):
        run = eco.trajectory(web.at(a=rate), [0.5, 0.5], 5000, tolerance=tolerance)
        assert abs(run.states[run.t > 1000] / [0.3, 0.7] - 1).max() < 10 * tolerance


def test_samples_of_a_slow_decline_are_not_spoilt_by_a_quick_stage():
    stages = eco.Flow({x: a**2 * y - x, y: x - y}, {a: 1}, populations=True)
    for root in 1 - np.geomspace(1e-4, 0.1, 60):
        run = eco.trajectory(stages.at(a=root), [root, 1], 3000)
        assert abs(run["y"] / np.exp((root - 1) * run.t) - 1).max() < 1e-7


def test_a_chemostat_rests_where_it_should():
    uptake = x * y / (0.02 + x)
    chemostat = eco.Flow({x: a * (10 - x) - uptake, y: uptake - a * y}, {a: 1})
    for flow in np.linspace(0.05, 0.5, 20):
        run = eco.trajectory(chemostat.at(a=flow), [10, 0.1], 1000, step=1)
        assert run["x"][600:] == approx(0.02 * flow / (1 - flow), rel=1e-8)


@pytest.mark.parametrize("tolerance", [1e-6, 1e-10])
def test_asking_for_samples_does_not_change_a_chaotic_orbit(tolerance):
    ends = [
        eco.trajectory(
            rossler.at(a=5.7), [1, 1, 1], 2000, step=step, tolerance=tolerance
        ).states[-1]
        for step in (0.1, 7, 2000)
    ]
    assert (ends == ends[0]).all()
