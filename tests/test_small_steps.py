"""A flow written as a map of small steps has every multiplier near 1."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from systems import a, b, x, y, z

import ecochapters as eco

pytestmark = pytest.mark.filterwarnings("error")

PREDATION = {x: x * (1 - x / a - y / (1 + x)), y: y * (x / (1 + x) - 0.5)}


def stepped(rates, step, start):
    sides = {state: state + b * rate for state, rate in rates.items()}
    return eco.Map(sides, {a: start, b: step})


@pytest.mark.parametrize("step", [1e-2, 1e-3, 1e-4, 5e-5, 1e-5, 3e-6, 1e-6, 1e-7])
def test_a_circle_is_born_where_the_determinant_is_one(step):
    # At x = 1 the flow has trace (1 - 3/a) / 2 and determinant (1 - 1/a) / 4.
    expected = brentq(lambda k: (1 - 3 / k) / 2 + step * (1 - 1 / k) / 4, 2, 4)
    branch = eco.continuation(stepped(PREDATION, step, 2), a, (1.5, 5), [1, 1])
    (point,) = branch.bifurcations
    assert (point.kind, point.value) == ("neimark-sacker", approx(expected, abs=1e-7))


@pytest.mark.parametrize("step", 10 ** np.random.default_rng(0).uniform(-9, -8.1, 4))
def test_the_folds_of_a_very_slow_map_are_the_flows_and_come_with_a_warning(step):
    budworm = {x: a * x * (1 - x / 10) - x**2 / (1 + x**2)}
    states = sorted(np.roots([2, -10, 0, 10]))[1:]
    expected = [n / (1 + n**2) / (1 - n / 10) for n in states]
    with pytest.warns(RuntimeWarning, match="multiplier stays within .* as a Flow"):
        branch = eco.continuation(stepped(budworm, step, 0.2), a, (0.1, 1), [0.2])
    assert [p.kind for p in branch.bifurcations] == ["fold", "fold"]
    assert [p.value for p in branch.bifurcations] == approx(expected, abs=1e-6)


def test_an_invasion_that_is_too_slow_to_see_is_not_passed_in_silence():
    slowest = stepped({x: x * (a - 0.5 - x)}, 1e-13, 0.1)
    with pytest.warns(RuntimeWarning, match="may be missed"):
        eco.continuation(slowest, a, (0.01, 1), [0])


def test_a_cycle_with_a_very_slow_invader_has_the_warning_too():
    pull = 1 - x**2 - y**2
    sides = {x: x * pull - y, y: y * pull + x, z: 1e-8 * z * (a - 0.5 - z)}
    flow = eco.Flow(sides, {a: 0.1})
    with pytest.warns(RuntimeWarning, match="multiplier stays within"):
        eco.continuation(flow, a, (0.01, 1), eco.cycle(flow, [1, 0, 0], 6.3))


def test_a_long_life_counted_in_days_needs_no_warning():
    deaths = 4e-5
    sides = {x: x + deaths * (1 - x) - a * x * y, y: y + (a * x - 0.1 - deaths) * y}
    (point,) = eco.continuation(
        eco.Map(sides, {a: 0.3}), a, (0, 1), [1, 0]
    ).bifurcations
    assert (point.kind, point.value) == ("branch", approx(0.1 + deaths))
