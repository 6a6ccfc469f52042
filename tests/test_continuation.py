import numpy as np
import pytest
import sympy as sp
from pytest import approx
from systems import a, b, henon, logistic, lorenz, lotka, r, rossler, x, y, z

import ecochapters as eco


def found(branch):
    return sorted((point.kind, point.value) for point in branch.bifurcations)


def expect(*pairs, within=1e-7):
    return [(kind, approx(value, abs=within)) for kind, value in sorted(pairs)]


def test_an_s_shaped_branch_has_two_folds_and_an_unstable_middle():
    branch = eco.continuation(eco.Flow({x: a + x - x**3}, {a: 0}), "a", (-1, 1), [1])
    fold = 2 / 27**0.5
    assert found(branch) == expect(("fold", -fold), ("fold", fold))
    assert branch.values[[0, -1]].tolist() == [-1, 1]
    clear = abs(abs(branch["x"]) - 3**-0.5) > 1e-4
    assert (branch.stable == (abs(branch["x"]) > 3**-0.5))[clear].all()


@pytest.mark.parametrize("seed", range(6))
def test_a_crossing_branch_is_found_and_not_followed(seed):
    bend, where, slope = np.random.default_rng(seed).uniform(0.2, 1, 3)
    curve = bend * sp.sin(3 * a)
    rival = (x - curve) ** 2 if seed % 2 else slope * (x - curve)
    flow = eco.Flow({x: (x - curve) * (a - where - rival)}, {a: -1})
    branch = eco.continuation(flow, "a", (-1, 2), [bend * np.sin(-3)])
    assert found(branch) == expect(("branch", where))
    assert branch["x"] == approx(bend * np.sin(3 * branch.values), abs=1e-7)


def test_a_fold_right_beside_a_crossing_is_told_apart():
    flow = eco.Flow({x: (a - x**2) * (x - 0.001)}, {a: 1})
    branch = eco.continuation(flow, "a", (-1, 1), [1])
    assert found(branch) == expect(("fold", 0), ("branch", 1e-6))


def test_the_brusselator_cycle_ends_in_one_hopf_point():
    flow = eco.Flow({x: 1 - (b + 1) * x + x**2 * y, y: b * x - x**2 * y}, {b: 2.3})
    orbit = eco.cycle(flow, eco.trajectory(flow, [1, 1], 200).states[-1], 6.5)
    assert found(eco.continuation(flow, "b", (1.5, 2.5), orbit)) == expect(("hopf", 2))


def test_lorenz_pitchfork_and_hopf():
    origin = eco.continuation(lorenz.at(r=0.5), "r", (0, 30), [0, 0, 0])
    assert found(origin) == expect(("branch", 1))
    assert not origin.states.any()
    wing = eco.equilibria(lorenz, [(1, 20), (1, 20), (0, 40)])[0]
    branch = eco.continuation(lorenz, "r", (0, 30), wing)
    assert found(branch) == expect(
        ("branch", 1), ("hopf", 470 / 19), ("hopf", 470 / 19)
    )


def test_a_closed_branch_is_walked_once():
    branch = eco.continuation(eco.Flow({x: 1 - x**2 - a**2}, {a: 0}), "a", (-2, 2), [1])
    assert found(branch) == expect(("fold", -1), ("fold", 1))
    assert "closed" in branch.ends[0]


def test_neither_a_neutral_saddle_nor_a_centre_is_a_hopf_point():
    saddle = eco.Flow({x: a * x, y: -y}, {a: 0.5})
    assert not eco.continuation(saddle, "a", (0.5, 2), [0, 0]).bifurcations
    centre = eco.Flow({x: x * (a - y), y: lotka.equations[y]}, {a: 1})
    assert not eco.continuation(centre, "a", (0.5, 2), [1, 1]).bifurcations


def test_logistic_map_cycles():
    fixed = eco.continuation(logistic.at(r=2), "r", (0.5, 4), [0.5])
    assert found(fixed) == expect(("branch", 1), ("flip", 3))
    two = eco.continuation(
        logistic, r, (2.5, 4), eco.cycle(logistic.at(r=3.2), [0.8], 2)
    )
    assert found(two) == expect(("branch", 3), ("flip", 1 + 6**0.5))
    three = eco.continuation(
        logistic, r, (3.8, 3.9), eco.cycle(logistic.at(r=3.84), [0.49], 3)
    )
    assert found(three) == expect(("fold", 1 + 8**0.5), ("flip", 3.8414990075))


def test_henon_fold_and_flip():
    branch = eco.continuation(henon.at(a=0.2), "a", (-0.5, 1), [1, 0.3])
    assert found(branch) == expect(("fold", -0.1225), ("flip", 0.3675))
    assert "without bound" in " ".join(branch.ends)


def test_the_delayed_logistic_map_has_a_neimark_sacker_point_at_2():
    delayed = eco.Map({x: r * x * (1 - y), y: x}, {r: 1.5})
    branch = eco.continuation(delayed, "r", (1.1, 2.5), [0.3, 0.3])
    assert found(branch) == expect(("neimark-sacker", 2))


def test_a_flow_cycle_folds_and_shrinks_to_its_hopf_point():
    square = x**2 + y**2
    growth = a + 2 * square - square**2
    bautin = eco.Flow({x: growth * x - y, y: growth * y + x}, {a: 0.5})
    branch = eco.continuation(bautin, "a", (-2, 1), eco.cycle(bautin, [1.5, 0], 6))
    assert found(branch) == expect(("fold", -1), ("hopf", 0))
    assert branch.periods == approx(2 * np.pi)


def test_a_flow_cycle_has_a_neimark_sacker_point():
    u, v, shrink = *sp.symbols("u v"), 1 - x**2 - y**2
    sides = {x: shrink * x - y, y: shrink * y + x, u: (a + x**2) * u - b * v}
    flow = eco.Flow(sides | {v: (a + x**2) * v + b * u}, {a: -1, b: 0.3})
    branch = eco.continuation(flow, "a", (-1, 0), eco.cycle(flow, [1, 0, 0, 0], 6))
    assert found(branch) == expect(("neimark-sacker", -0.5))


def test_rossler_doubles_its_period_at_the_published_value():
    orbit = eco.cycle(rossler, eco.trajectory(rossler, [1, 1, 0], 300).states[-1], 5.8)
    branch = eco.continuation(rossler, "a", (2.5, 3), orbit)
    assert found(branch) == expect(("flip", 2.832), within=1e-3)
    assert min(branch.bifurcations[0].solution.multipliers) == approx(-1, abs=1e-7)


def test_a_bad_origin_is_refused():
    flow = eco.Flow({x: a - x**2}, {a: -1})
    with pytest.raises(RuntimeError, match="did not converge"):
        eco.continuation(flow, "a", (-2, 2), [1])
    with pytest.raises(ValueError, match="outside the range"):
        eco.continuation(flow, "a", (0, 2), [1])


@pytest.mark.parametrize("harvest", [0, sp.Max(y - 5, 0), sp.Max(y - 0.17, 0) / 20])
def test_a_cycle_that_nears_a_saddle_loop_has_no_false_bifurcation(harvest):
    # In a plane there is no flip, and this cycle is stable all the way.
    sides = {x: x * (x - 0.2) * (1 - x) - x * y, y: y * (x - a) - harvest}
    web = eco.Flow(sides, {a: 0.59})
    start = eco.cycle(web, eco.trajectory(web, [0.59, 0.15], 3000).states[-1], 22)
    with pytest.warns(RuntimeWarning, match="could not be followed past a = 0.5[23]"):
        branch = eco.continuation(web, a, (0.3, 0.8), start)
    assert [(b.kind, b.value) for b in branch.bifurcations] == [("hopf", approx(0.6))]


@pytest.mark.parametrize("seed", range(12))
def test_the_side_of_a_pitchfork_has_no_fold(seed):
    random = np.random.default_rng(seed)
    low, high, step = *random.uniform(0.1, 1.9, 2), random.choice([0.005, 0.02, 0.1])
    side = [(a - 2) * x - x**3, sp.tanh(a * (x - 0.5) / 2) - x + 0.5][seed % 2]
    flow = eco.Flow({x: side}, {a: 2 + high})
    origin = eco.equilibria(flow, (0.01, 3))[-1]
    branch = eco.continuation(flow, a, (low, 2 + high), origin, step=step)
    assert found(branch) == expect(("branch", 2))


@pytest.mark.parametrize("bounds", [(1, 20), (0, 50)])
@pytest.mark.parametrize("origin", [[0, 0], [3.2, 1.6]])
def test_two_stages_flip_as_they_invade(bounds, origin):
    stages = eco.Map({x: a * y * sp.exp(-y), y: x / 2}, {a: 10})
    near = [
        pair
        for pair in found(eco.continuation(stages, a, bounds, origin))
        if pair[1] < 3
    ]
    assert near == expect(("branch", 2), ("flip", 2))


@pytest.mark.parametrize("haste", [1e4, 1e8, 1e10])
def test_a_fast_resource_does_not_move_the_invasion(haste):
    flow = eco.Flow({x: haste * (a - x - x * y), y: y * (x - 1)}, {a: 3})
    branch = eco.continuation(flow, a, (0, 5), [3, 0])
    assert found(branch) == expect(("branch", 1))
    assert (branch.stable == (branch.values < 0.999999)).all()


def test_a_pole_is_named_among_other_eigenvalues():
    flow = eco.Flow({x: x / (a - 1), y: -y, z: 2 * z}, {a: 0.3})
    assert found(eco.continuation(flow, a, (0, 3), [0, 0, 0])) == expect(
        ("singular", 1)
    )


def test_an_origin_with_other_parameters_has_a_warning():
    flow = eco.Flow({x: a * b - x**2}, {a: 1, b: 1})
    (origin,) = eco.equilibria(flow.at(b=1.2), (0, 2))
    with pytest.warns(UserWarning, match="origin has b = 1.2.*pass origin.system"):
        branch = eco.continuation(flow, a, (1, 4), origin)
    assert branch["x"] == approx(np.sqrt(branch.values))


def test_a_cycle_that_slows_thirtyfold_has_a_warning():
    shrink = 1 - x**2 - y**2
    wheel = eco.Flow({x: a * (shrink * x - y), y: a * (shrink * y + x)}, {a: 1})
    with pytest.warns(RuntimeWarning, match="far longer or larger"):
        branch = eco.continuation(
            wheel, a, (0, 1), eco.cycle(wheel, [1, 0], 6), step=0.2
        )
    assert branch.periods == approx(2 * np.pi / branch.values)


@pytest.mark.parametrize("high", [0.25, 1])
@pytest.mark.parametrize("way", [1, -1])
def test_an_origin_on_a_fold_is_a_fold(way, high):
    flow = eco.Flow({x: x * (1 - x) - way * a}, {a: way / 4})
    branch = eco.continuation(flow, a, sorted([way / 10, way * high]), [0.5])
    assert found(branch) == expect(("fold", way / 4))
    assert np.ptp(branch["x"]) == approx(0.6**0.5)
