import numpy as np
import pytest
import sympy as sp
from pytest import approx
from systems import a, logistic, lorenz, lotka, ricker, van_der_pol, x, y

import ecochapters as eco


def test_lorenz_equilibria():
    points = eco.equilibria(lorenz.at(r=10), [(-20, 20), (-20, 20), (0, 40)])
    wing = 24**0.5
    assert np.array([p.state for p in points]) == approx(
        np.array([[-wing, -wing, 9], [0, 0, 0], [wing, wing, 9]])
    )
    assert [p.stable for p in points] == [True, False, True]
    assert points[1].eigenvalues[0] == approx((-11 + 481**0.5) / 2)


@pytest.mark.parametrize(
    "side, box, roots",
    [
        (1 + x**2, (-5, 5), []),
        (1e-12 + x**2, (-5, 5), []),
        (sp.exp(-x), (0, 500), []),
        (1 / (x - 1), (0, 3), []),
        ((x - 1) ** 2, (0, 3), [1]),
        (2 * x - x**2 - 1, (0, 3), [1]),
        (x**3, (-1, 2), [0]),
        (x * (x - 1e-6) * (1 - x), (0, 1), [0, 1e-6, 1]),
        (x * (1 - x / 1e9), (0, 1e10), [0, 1e9]),
        (sp.sin(x), (1, 32), np.pi * np.arange(1, 11)),
        (sp.log(x), (0, 5), [1]),
    ],
)
def test_awkward_roots(side, box, roots):
    found = eco.equilibria(eco.Flow({x: side}), [box])
    assert [p["x"] for p in found] == approx(roots, rel=1e-7)


def test_a_centre_is_not_stable_and_a_line_of_equilibria_is_refused():
    assert [p.stable for p in eco.equilibria(lotka, [(0, 3), (0, 3)])] == [False, False]
    with pytest.raises(ValueError, match="not isolated"):
        eco.equilibria(eco.Flow({x: y - x, y: x - y}), [(0, 1), (0, 1)])


def test_map_equilibria_are_judged_by_modulus():
    assert eco.equilibria(ricker.at(R=1.9), [(0.1, 3)])[0].stable
    assert eco.equilibria(ricker.at(R=2.1), [(0.1, 3)])[0].eigenvalues == approx([-1.1])


@pytest.mark.parametrize("r", [3.2, 3.9])
def test_the_logistic_two_cycle(r):
    found = eco.cycle(logistic.at(r=r), [0.85], 2)
    assert found.multipliers == approx([4 + 2 * r - r**2])
    assert found.stable == (r < 3.449) and found.period == 2


def test_published_flow_cycles():
    found = eco.cycle(van_der_pol, [2, 0], 6)
    assert found.period == approx(6.6632868593, abs=1e-8) and found.stable
    assert eco.cycle(van_der_pol, [2, 0], 13).period == approx(found.period)
    shortest = eco.cycle(lorenz, [-13.76, -19.58, 27], 1.56)
    assert shortest.period == approx(1.5586522107, abs=1e-8)
    assert (
        shortest.multipliers[:2] == approx([4.7129, 1], abs=1e-4)
        and not shortest.stable
    )


def test_a_cycle_without_the_predator_has_its_invasion_multiplier():
    shrink, z = 1 - (x - 2) ** 2 - (y - 2) ** 2, sp.Symbol("z")
    sides = {x: (x - 2) * shrink - (y - 2), y: (y - 2) * shrink + x - 2, z: z * (x - a)}
    found = eco.cycle(eco.Flow(sides, {a: 1.9}, populations=True), [3.1, 2, 0], 6)
    assert found.state[2] == 0
    assert found.multipliers == approx(np.exp(2 * np.pi * np.array([0.1, 0, -2])))


@pytest.mark.parametrize(
    "system, guess, period",
    [
        (logistic.at(r=2.5), [0.5], 2),
        (eco.Map({x: x + 1}), [0], 1),
        (eco.Flow({x: y - x / 10, y: -x}), [1, 0], 6),
        (eco.Flow({x: 1, y: y**2}), [1, 1], 6),
        (van_der_pol, [0, 0], 6),
    ],
)
def test_a_failed_search_says_so(system, guess, period):
    with pytest.raises(RuntimeError, match="found no cycle"):
        eco.cycle(system, guess, period)


def test_a_cycle_is_found_from_any_point_of_its_deep_trough():
    eaten = x * y / (1 + x)
    web = eco.Flow({x: x * (1 - x / a) - eaten, y: eaten - 0.3 * y}, {a: 20})
    period = np.diff(eco.crossings(web, [1, 1], 900, y - 1, direction=1).t)[-1]
    guesses = eco.trajectory(web, [1, 1], 900, step=7).states[-16:]
    assert guesses.min() < 1e-25
    for guess in guesses[guesses[:, 0] < 1e-3]:
        found = eco.cycle(web, guess, 112)
        assert (found.period, found.stable) == (approx(period), True)
        assert found.state == approx(guess, rel=0.1, abs=0)
    branch = eco.continuation(web, a, (19, 20), found, step=0.5)
    assert branch.stable.all() and branch.values.min() == 19
