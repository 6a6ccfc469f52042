"""Systems with known answers, shared by the tests."""

from math import comb

import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.special import k1

import ecochapters as eco

x, y, z, r, R, L, a, b = sp.symbols("x y z r R L a b")

ricker = eco.Map({x: x * sp.exp(R * (1 - x)) - L}, {R: 2.6, L: 0.0}, populations=True)
logistic = eco.Map({x: r * x * (1 - x)}, {r: 4})
henon = eco.Map({x: 1 - a * x**2 + y, y: b * x}, {a: 1.4, b: 0.3})
lorenz = eco.Flow({x: 10 * (y - x), y: x * (r - z) - y, z: x * y - 8 * z / 3}, {r: 28})
lotka = eco.Flow({x: x - x * y, y: x * y - y}, {}, populations=True)
van_der_pol = eco.Flow({x: y, y: a * (1 - x**2) * y - x}, {a: 1})
rossler = eco.Flow(
    {x: -y - z, y: x + y / 5, z: sp.Rational(1, 5) + z * (x - a)}, {a: 2.5}
)
spring = eco.Flow({x: y, y: -x})
t = sp.Symbol("t")


def resting_beside_a_season():
    """A flow, and a start on the unstable equilibrium of x and y. Only z swings."""
    eaten = x * y / (1 + x)
    sides = {x: x * (1 - x / 4) - eaten, y: 0.8 * eaten - 0.2 * y}
    sides |= {z: when(sp.Mod(t, 50) > 25, y) - z, t: 1}
    return eco.Flow(sides, populations=True), [1 / 3 + 1e-15, 11 / 9, 0, 0]


def stages(count, source, rate):
    """A chain of life stages, each of which is left at `rate`, and a clock."""
    states = sp.symbols(f"stage:{count}")
    gains = [source, *(rate * state for state in states[:-1])]
    return {s: gain - rate * s for s, gain in zip(states, gains, strict=True)} | {t: 1}


def when(condition, value):
    return sp.Piecewise((value, condition), (0, True))


def _ramp(value):
    return sp.log(1 + sp.exp(10 * value)) / 10


def _hinge(at):
    return eco.table(t, [0, at, 2], [0, 0, 2 - at])


def _hidden_sign(u, extra=0, power=2):
    return u / (sp.expand(u**power) + extra) ** sp.Rational(1, power)


def _bent(u):
    return 200 * sp.acos(sp.cos(u / 200))


# A rate, a duration, and the integral of the rate.
EVENTS = [
    (when((t > 1e6) & (t < 1e6 + 2**-10), 1), 1e7, 2**-10),
    (sp.Heaviside(t - 50) - sp.Heaviside(t - 50 - 2**-20), 1e3, 2**-20),
    (when(sp.Mod(t, 1) < 0.001, 1), 500, 0.5),
    (when(sp.Abs(t - 500) < 0.01, 1), 1e4, 0.02),
    (when((t - 500) ** 2 < 1e-2, 1), 1e3, 0.2),
    (when(sp.sin(t) > 0.9999, 1), 200 * np.pi, 200 * np.arccos(0.9999)),
    (when(sp.Eq(sp.floor(t), 77), 1), 1e3, 1),
    (when(sp.Eq(sp.Mod(sp.floor(t), 10), 3), 1), 100, 10),
    (sp.sign(t - 3), 10, 4),
    (sp.ceiling(t) + sp.frac(t), 10, 60),
    (sp.Max(0, 1 - (t - 300) ** 2), 1e4, 4 / 3),
    (sp.Min(t, 2, 10 - t), 10, 16),
    (sp.sqrt(sp.Max(0, 1 - (t - 30) ** 2)), 100, np.pi / 2),
    (when(t > 5, sp.Max(0, sp.log(t - 5))), 5 + np.e, 1),
    (sp.Piecewise((1, t < 10), (2, t > 10)), 20, 30),
    (when(t > 0, 1) + when(t >= 0, 1), 3, 6),
    (eco.table(t, [0, 400, 400.5, 401, 900], [0, 0, 2, 0, 0]), 1e3, 1),
    (eco.table(sp.Mod(t, 50), [10, 11, 12], [0, 1, 0], "spline"), 500, 12.5),
    (sp.exp(-((20 * (t - 805)) ** 2)), 1e4, np.sqrt(np.pi) / 20),
    (2 ** -((t - 805) ** 2), 1e4, np.sqrt(np.pi / np.log(2))),
    (sp.tanh(9 * (t - 700)) - sp.tanh(9 * (t - 701)), 1e4, 2),
    (1 / (1 + sp.exp(20 * (60.5 - t))) - 1 / (1 + sp.exp(20 * (61.5 - t))), 1e3, 1),
    (1 / (1 + (t - 3000) ** 20), 1e4, np.pi / 10 / np.sin(np.pi / 20)),
    (sp.sin(t / 100) ** 2000, 300, 100 * np.pi * (comb(2000, 1000) / 4**1000)),
    (1 / (1 + 1e6 * (t - 805) ** 2), 1e4, np.pi / 1e3),
    (1e-36 / (1e-36 + (1e-9 * (t - 3000)) ** 4), 1e4, np.pi / np.sqrt(2)),
    (
        sp.exp(-t / 50 - ((5 - 15 * sp.exp(-t / 50)) / 0.02) ** 2),
        100,
        np.sqrt(np.pi) / 15,
    ),
    (sp.exp(-10 * sp.sqrt((t - 60) ** 2 + 0.01)), 100, 0.2 * k1(1)),
    (_ramp(t - 40) - 2 * _ramp(t - 40.5) + _ramp(t - 41), 100, 0.25),
    (sp.exp(t - 300 - sp.exp(t - 300)), 900, 1),
    (eco.table(t, [804, 805], [0, 1]) * eco.table(t, [805, 806], [1, 0]), 1e4, 1),
    (eco.table((t - 805) ** 2, [0, 1], [1, 0]), 1e4, 4 / 3),
    (eco.table(t, range(11), np.eye(11)[7]), 1e4, 1),
    (_hinge(0.99) * eco.table(t, [0, 1.01, 2], [1, 0, 0]), 30, 0.02**3 / 6 / 1.01),
    (_hinge(0.9) - 2 * _hinge(0.91) + _hinge(0.92), 1.9, 0.01**2),
    (eco.table(eco.table(t, [4, 5], [0, 900]), [1, 2, 3], [0, 1, 0]), 30, 1 / 900),
    (eco.table(t * (2 - t), [0, 0.9999, 1.9999], [0, 0, 1]), 30, 4e-6 / 3),
    (eco.table(t, [0, 3], [1, 2]), 5, 8.5),
    (sp.SingularityFunction(t, 100, 0) - sp.SingularityFunction(t, 105, 0), 1e3, 5),
    (sp.SingularityFunction(t, 100, 1) * sp.SingularityFunction(-t, -102, 0), 1e3, 2),
    (when(sp.atan2(sp.sin(t), sp.cos(t)) > 3, 1), 20 * np.pi, 10 * (np.pi - 3)),
    (when(sp.atan2(sp.sin(t), sp.cos(t)) < -3, 1), 20 * np.pi, 10 * (np.pi - 3)),
    (when(sp.atan(sp.tan(t)) > 1.5, 1), 10 * np.pi, 10 * (np.pi / 2 - 1.5)),
    (when(sp.atan(sp.cot(t + 1)) > 1.5, 1), 10 * np.pi, 10 * (np.pi / 2 - 1.5)),
    (when(sp.atan(2 / (t - 100)) > 1, 1), 1e3, 2 / np.tan(1)),
    (when(sp.acot(t - 100) < -1, 1), 1e3, 1 / np.tan(1)),
    (_hidden_sign(t - 100) - _hidden_sign(t - 105), 365, 10),
    (_hidden_sign(t - 100.3, 1e-9) - _hidden_sign(t - 105.3, 1e-9), 365, 10),
    (_hidden_sign(t - 100, power=4) - _hidden_sign(t - 105, power=4), 365, 10),
    (1 + sp.sin(t + 1) / sp.sqrt(1 - sp.cos(t + 1) ** 2), 20 * np.pi, 20 * np.pi),
    (_bent(t - 100) - 2 * _bent(t - 101) + _bent(t - 102), 365, 2),
    (when(sp.asin(sp.sin(t)) > 1.57, 1), 20 * np.pi, 10 * (np.pi - 3.14)),
    (sp.atan(1e9 * (t - 100)) - sp.atan(1e9 * (t - 105)), 365, 5 * np.pi),
    (sp.Heaviside(t - 400) * sp.exp(-2 * (t - 400)), 500, 0.5),
    (sp.Heaviside(t - 5) * sp.sqrt(t - 5), 9, 16 / 3),
    (sp.exp(t - 900) / (1 + sp.exp(t - 900)) ** 2, 2000, 1),
    (when((t - 200) * (t - 201) * (t - 202) * (t - 203) < 0, 1), 400, 2),
    (when(sp.expand((t - 20) * (t - 21) * (t - 22) * (t - 23)) < 0, 1), 400, 2),
    (when(sp.exp(t / 300) * (t - 200) * (t - 200.01) / (t - 200.03) > 0, 1), 201, 0.98),
    (when(sp.sin(t / 200 - 1) ** 2 < np.sin(1e-6) ** 2, 1), 400, 4e-4),
]

# Less the one rate that is negative, and those whose tails are all rounding.
INFLOWS = [e for e in EVENTS if not e[0].has(sp.sign) and e[2] != 0.25 and e[1] != 365]

# Rates that are zero at x = 5, and the way that x must move for them to stay so.
DRY_SOURCES = [
    (eco.table(x, [4, 5, 6], [0, 0, 1]), -1),
    (eco.table(x, [4, 5, 6], [1, 0, 0]), 1),
    (sp.Max(0, x - 5), -1),
    (sp.Max(0, 5 - x), 1),
    (when(x >= 5, x - 5), -1),
]


def total(rate, duration, **options):
    flow = eco.Flow({x: rate, t: 1}, **options)
    return eco.trajectory(flow, [0, 0], duration)["x"][-1]


# Rates under which x and y fall as exp(-t), though x is no factor of its own.
TROUGHS = [
    {x: -sp.tanh(x), y: -sp.sin(y)},
    {x: sp.exp(-x) - 1.0, y: -sp.log(1 + y)},
    {x: (1 + x / 2) ** -2 - 1, y: 2 / (2 + 2 * y) - 1},
    {x: -eco.table(x, [0, 0.5, 2], [0, 0.5, 1]), y: -y / (1 + x)},
    {x: eco.table(x, [0, 2], [3, 1]) - 3, y: -eco.table(1 - y / 2, [0, 1], [2, 0])},
]


def there_and_back(sides, populations=False):
    """A flow that runs backwards from t = a, so is at its start again at t = 2a."""
    both_ways = {state: sp.sign(a - t) * rate for state, rate in sides.items()}
    return eco.Flow(both_ways | {t: 1}, {a: 1}, populations=populations)


# A replicator equation whose total of 1 repels, since every payoff is negative.
_MEAN = x * (-x - 3 * y) + y * (-2 * y)
DILEMMA = eco.Flow({x: x * (-x - 3 * y - _MEAN), y: y * (-2 * y - _MEAN)})
# Rössler's flow, with its parameter creeping up.
DOUBLING = eco.Flow({x: -y - z, y: x + y / 5, z: 0.2 + z * (x - a), a: 3e-5})
# Rock, paper and scissors, with a win worth `a`. The third share is 1 less the others.
_THIRD = 1 - x - y
_PAYOFFS = [a * _THIRD - y, a * x - _THIRD, a * y - x]
_PAID = x * _PAYOFFS[0] + y * _PAYOFFS[1] + _THIRD * _PAYOFFS[2]
THREE_WAY = eco.Flow(
    {x: x * (_PAYOFFS[0] - _PAID), y: y * (_PAYOFFS[1] - _PAID)}, {a: 0.8}
)


def seasonal(year):
    """A map's gap from its yearly cycle shrinks by e^b until t = a, then regrows."""
    now, then = (2 + sp.sin(2 * sp.pi * day / year) for day in (t, t + 1))
    gain = sp.exp(2 * b * (t + 0.5 - a) / a**2)
    return eco.Map({x: then + gain * (x - now), t: t + 1}, {a: 1, b: 1})


def insects():
    """Larvae x and adults y eat a stock z. Each winter leaves about 1e-65 of them."""
    eggs = sp.Piecewise((6, sp.Mod(t, 365) < 200), (0.1, True))
    sides = {x: eggs * y / (1 + y) - 2 * x, y: x - y, z: -y / 100, t: 1}
    return eco.Flow(sides, populations=True)


def insects_run_out():
    """When the stock does, from (1, 1, 10), by SciPy in one season at a time."""

    def rates(_, u, eggs):
        return [eggs * u[1] / (1 + u[1]) - 2 * u[0], u[0] - u[1], -u[1] / 100]

    def stock(_, u, eggs):
        return u[2]

    options = {"rtol": 1e-12, "atol": [1e-200, 1e-200, 1e-13], "events": stock}
    state, now = [1, 1, 10], 0
    for eggs, days in [(6, 200), (0.1, 165)] * 10:
        run = solve_ivp(rates, (0, days), state, "DOP853", args=[eggs], **options)
        if len(run.t_events[0]):
            return now + run.t_events[0][0]
        state, now = run.y[:, -1], now + days
    raise AssertionError("the stock lasted")


def rock_paper_scissors():
    """Three shares that circle. With a loss of `a` all round, their sum repels."""
    shares = sp.Matrix([x, y, z])
    payoffs = sp.Matrix([[0, -1, 1], [1, 0, -1], [-1, 1, 0]]) - a * sp.ones(3, 3)
    gains = payoffs * shares
    sides = {
        s: s * (gain - shares.dot(gains)) for s, gain in zip(shares, gains, strict=True)
    }
    return eco.Flow(sides, {a: 0.3}, populations=True)


NEIGHBOURS = [y * sp.exp(1 + sp.sin(t) / 2 - y), y * sp.exp(3 * (1 - y))]


def invaded_chaos():
    """A rare z invades, at a pace set by the chaos of x, and uses up the resource y."""
    sides = {x: x * sp.exp(3 * (1 - x / y)), y: y + (1 - y - y * z) / 10}
    return eco.Map(sides | {z: z * sp.exp(a * (x * y - 0.5))}, {a: 0.05})


def drifting_beside(neighbour):
    """The equilibrium of x drifts, and is unstable from t = 500. It does not feel y."""
    return eco.Map({x: (2.5 + t / 1000) * x * (1 - x), y: neighbour, t: t + 1})
