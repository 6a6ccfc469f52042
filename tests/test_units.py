"""The same model in other units gives the same answers."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from systems import a, b, henon, lorenz, r, van_der_pol, x, y

import ecochapters as eco

eaten = x * y / (b + x)
pond = eco.Flow({x: x * (1 - x / a) - eaten, y: eaten - y / 2}, {a: 2, b: 1})
chemostat = eco.Flow({x: (a - x) / 2 - eaten, y: eaten - y / 2}, {a: 10, b: 1})
SEEDS = range(9)
TYPED_IN = 6  # from this seed on, the factors are numbers in the equations
# A species that invades only near a = 3, and a stock whose harvest has a spike.
window = eco.Flow(
    {x: a - x, y: y * (2 * sp.exp(-(((x - 3) / b) ** 2)) - 1 - y)}, {a: 1, b: 0.001}
)
quota = eco.Flow({x: a - x - eco.table(x, [1, 1.001, 1.002], [0, 0.5, 0])}, {a: 1.2})
HALF = 0.001 * np.sqrt(np.log(2))


class Units:
    """A system with each state, parameter and time multiplied by a random factor."""

    def __init__(self, system, seed):
        symbols = [*system.equations, *system.parameters]
        powers = np.random.default_rng(seed).uniform(-9, 9, len(symbols) + 1)
        if seed < 2:  # the extremes, in both orders
            powers = 9.0 * (-1) ** (seed + np.arange(len(powers)))
        self.time = 10 ** powers[-1] if isinstance(system, eco.Flow) else 1
        self.of = dict(zip(symbols, 10**powers, strict=False))
        self.states = 10 ** powers[: len(system.equations)]
        # As parameters, so that one compiled model serves every seed.
        k = {s: sp.Symbol(f"k_{s}") for s in [*symbols, "t"]}
        old = {s: s / k[s] for s in symbols}
        sides = {
            s: k[s] * f.xreplace(old) / k["t"] for s, f in system.equations.items()
        }
        values = {p: self.of[p] * v for p, v in system.parameters.items()}
        factors = {k[s]: self.of[s] for s in symbols} | {k["t"]: self.time}
        if seed >= TYPED_IN:
            sides, factors = {s: f.subs(factors) for s, f in sides.items()}, {}
        self.system = type(system)(sides, values | factors)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("system", "box", "count"),
    [
        (pond, [(0, 5), (0, 5)], 3),
        (chemostat, [(0, 20), (0, 20)], 2),
        (lorenz, [(-20, 20), (-20, 20), (0, 40)], 3),
        (henon, [(-2, 2), (-2, 2)], 2),
        (quota, [(0, 5)], 3),
    ],
)
def test_equilibria(system, box, count, seed):
    units = Units(system, seed)
    plain = eco.equilibria(system, box)
    other = eco.equilibria(units.system, box * units.states[:, None])
    assert len(plain) == len(other) == count
    for one, two in zip(plain, other, strict=True):
        assert two.state / units.states == approx(one.state, abs=1e-9)
        assert two.eigenvalues * units.time == approx(one.eigenvalues)
        assert two.stable == one.stable


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("system", "parameter", "bounds", "origin", "expected"),
    [
        (pond, a, (0.5, 5), [1, 1], {"branch": 1, "hopf": 3}),
        (pond, a, (0.5, 5), [2, 0], {"branch": 1}),
        (chemostat, a, (0.2, 12), [1, 9], {"branch": 1}),
        (lorenz, r, (0.1, 30), [0, 0, 0], {"branch": 1}),
        (lorenz, r, (2, 30), [8.5, 8.5, 27], {"hopf": 470 / 19}),
        (henon, a, (0.1, 1.5), [0.6, 0.2], {"flip": 0.3675}),
    ],
)
def test_bifurcations(system, parameter, bounds, origin, expected, seed):
    units = Units(system, seed)
    factor = units.of[parameter]
    reach = np.multiply(bounds, factor)
    branch = eco.continuation(units.system, parameter, reach, origin * units.states)
    found = [(point.kind, point.value / factor) for point in branch.bifurcations]
    assert found == [(kind, approx(value)) for kind, value in expected.items()]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("system", "origin", "expected"),
    [(window, [1, 0], [3 - HALF, 3 + HALF]), (quota, [1.2], [1.501, 1.002])],
)
def test_bifurcations_within_one_stride(system, origin, expected, seed):
    units = Units(system, seed)
    reach = (0, 10 * units.of[a])
    branch = eco.continuation(units.system, a, reach, origin * units.states)
    assert [b.value / units.of[a] for b in branch.bifurcations] == approx(expected)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("system", "start", "duration"),
    [
        (pond.at(a=4), [1, 1], 100),
        (van_der_pol, [2, 0], 50),
        (lorenz, [1, 0, 0], 10),
        (henon, [0, 0], 20),
        (eco.Flow({x: y, y: -sp.sign(x) - y / 10}), [1, 0], 15),
    ],
)
def test_orbits_and_exponents(system, start, duration, seed):
    units = Units(system, seed)
    other = units.system, start * units.states, duration * units.time
    plain = eco.trajectory(system, start, duration).states[-1]
    assert eco.trajectory(*other).states[-1] / units.states == approx(plain, abs=1e-6)
    plain = eco.lyapunov(system, start, duration).exponents
    # The typical sizes keep four digits, and a short run still shows that.
    assert eco.lyapunov(*other).exponents * units.time == approx(plain, abs=1e-4)


@pytest.mark.parametrize("seed", SEEDS)
def test_cycles_and_crossings(seed):
    units = Units(van_der_pol, seed)
    start = [2, 0] * units.states
    cycle = eco.cycle(units.system, start, 6.5 * units.time)
    assert cycle.period / units.time == approx(6.6632868593)
    assert cycle.multipliers == approx([1, 8.597e-4], rel=1e-3)
    peaks = eco.crossings(units.system, start, 100 * units.time, y, direction=-1)
    assert len(peaks.t) == 15 and peaks.t[-1] - peaks.t[-2] == approx(cycle.period)


def test_a_negligible_term_does_not_loosen_the_accuracy():
    spring = eco.Flow({x: y, y: -x - 1e-30 * x**3})
    assert eco.trajectory(spring, [1, 0], 50)["x"][-1] == approx(np.cos(50), abs=1e-8)
