"""The papers' models, each written once. The parameter values are the book's defaults.

Each function returns a system whose symbols carry no assumptions, so that
`sympy.symbols("R")` is the same `R`.
"""

import sympy as sp

from ._systems.system import Flow, Map
from ._systems.table import table, unlocated

__all__ = [
    "mccann",
    "ritchie_competition",
    "ritchie_predation",
    "ritchie_single",
    "sinha",
    "toro",
    "yamamura_competition",
    "yamamura_harvest",
    "yamamura_malthus",
    "yamamura_predation",
]


def yamamura_malthus() -> Flow:
    """Malthusian growth of `N` at the rate `e` a head.

    >>> eco.models.yamamura_malthus()
    Flow(N; e=0.5)
    """
    N, e = sp.symbols("N e")
    return Flow({N: e * N}, {e: 0.5}, populations=True)


def yamamura_harvest() -> Flow:
    """Logistic growth of `N` to `s`, with a constant flow `f` (negative: a catch).

    >>> eco.models.yamamura_harvest()
    Flow(N; e=1, s=2, f=0)
    """
    N, e, s, f = sp.symbols("N e s f")
    return Flow({N: e * N * (s - N) + f}, {e: 1, s: 2, f: 0}, populations=True)


def yamamura_competition() -> Flow:
    """Two competitors. Species 2 tolerates `a` of species 1, or `b` of its own kind.

    >>> eco.models.yamamura_competition()
    Flow(N1, N2; a=1.5, b=0.6)
    """
    N1, N2, a, b = sp.symbols("N1 N2 a b")
    equations = {N1: (1 - N1 - N2) * N1, N2: (1 - N1 / a - N2 / b) * N2}
    return Flow(equations, {a: 1.5, b: 0.6}, populations=True)


def yamamura_predation() -> Flow:
    """Prey `N1` and predator `N2`, with predation rate `a`.

    Our copy of the paper multiplies the prey's growth by `N2`. Only `N1` gives the
    thresholds that the paper reports.

    >>> eco.models.yamamura_predation()
    Flow(N1, N2; a=1.2)
    """
    N1, N2, a = sp.symbols("N1 N2 a")
    equations = {N1: (-(N1**2) + 2 * N1) * N1 - a * N1 * N2, N2: -N2 + a * N1 * N2}
    return Flow(equations, {a: 1.2}, populations=True)


def sinha() -> Map:
    """The Ricker map with growth rate `R`, less a constant removal `L`.

    >>> eco.models.sinha()
    Map(X; R=2.6, L=0)
    """
    X, R, L = sp.symbols("X R L")
    return Map({X: X * sp.exp(R * (1 - X)) - L}, {R: 2.6, L: 0}, populations=True)


def ritchie_single() -> Map:
    """`N` animals share the food `I`, need `M` each, and turn food to young at `R`.

    >>> eco.models.ritchie_single()
    Map(N; R=1, I=1, M=1.12)
    """
    N, R, I, M = sp.symbols("N R I M")
    return Map({N: N + R * (I - M * N)}, {R: 1, I: 1, M: 1.12}, populations=True)


def ritchie_predation() -> Map:
    """The food-limited `N`, eaten at the rate `a` by a predator `P`.

    The paper prints no values. These give lasting chaos.

    >>> eco.models.ritchie_predation()
    Map(N, P; R=1, I=4.06, M=1.12, a=1, R_p=1.13, M_p=1)
    """
    N, P, R, I, M, a, Rp, Mp = sp.symbols("N P R I M a R_p M_p")
    equations = {
        N: ritchie_single().equations[N] - a * N * P,
        P: P + Rp * P * (a * N - Mp),
    }
    values = {R: 1, I: 4.06, M: 1.12, a: 1, Rp: 1.13, Mp: 1}
    return Map(equations, values, populations=True)


def ritchie_competition() -> Map:
    """Two species that share the food `I`. The second eats `z` times as fast.

    >>> eco.models.ritchie_competition()
    Map(N1, N2; R1=2.1, R2=1, M1=1, M2=1, I=1, z=1)
    """
    N1, N2, R1, R2, M1, M2, I, z = sp.symbols("N1 N2 R1 R2 M1 M2 I z")
    ration = I / (N1 + z * N2)
    equations = {N1: N1 + R1 * N1 * (ration - M1), N2: N2 + R2 * N2 * (z * ration - M2)}
    values = {R1: 2.1, R2: 1, M1: 1, M2: 1, I: 1, z: 1}
    return Map(equations, values, populations=True)


def mccann() -> Flow:
    """A food chain: resource `R` (with capacity `K`), consumer `C`, predator `P`.

    >>> eco.models.mccann().at(K=0.99).parameters["K"]
    0.99
    """
    R, C, P, K, xC, yC, xP, yP, R0, C0 = sp.symbols("R C P K x_C y_C x_P y_P R_0 C_0")
    equations = {
        R: R * (1 - R / K) - xC * yC * C * R / (R + R0),
        C: xC * C * (-1 + yC * R / (R + R0)) - xP * yP * P * C / (C + C0),
        P: xP * P * (-1 + yP * C / (C + C0)),
    }
    values = {K: 1, xC: 0.4, yC: 2.009, xP: 0.08, yP: 2.876, R0: 0.16129, C0: 0.5}
    return Flow(equations, values, populations=True)


def toro(reading: str) -> Flow:
    """Prey `N`, predators `P` and food `F`, where a prey eats at most `m` of food.

    The poster's look-up tables can be read in three ways:

    - `"linear"`: as printed, joined by straight lines.
    - `"spline"`: as printed, joined by natural cubic splines.
    - `"reconstruction"`: splines, but through the food's regeneration rate at the
      printed knots in place of its regeneration time. This is not what the poster
      prints, yet it alone puts the fold where the poster does.

    >>> eco.models.toro("spline")
    Flow(N, P, F; m=7.4)
    """
    if reading not in ("linear", "spline", "reconstruction"):
        raise ValueError(
            f"reading must be 'linear', 'spline' or 'reconstruction', not {reading!r}"
        )
    N, P, F, m = sp.symbols("N P F m")

    def curve(name: str, x: sp.Expr, last: float, ys: list[float]) -> sp.Expr:
        xs = [last * k / (len(ys) - 1) for k in range(len(ys))]
        kind = "linear" if reading == "linear" else "spline"
        return unlocated(table(x, xs, ys, kind, name=name))

    demand = m * N / F
    births = curve("b", demand, 2, [0.8, 1, 1.2, 1.1, 1, 0.9, 0.8, 0.6, 0.5, 0.4, 0.3])
    deaths = curve(
        "d", demand, 2, [0.9, 0.9, 1, 1.05, 1.1, 1.15, 1.2, 1.35, 1.75, 2, 2.25]
    )
    kills = 500 * curve(
        "k", N, 3000, [0, 0.25, 0.5, 0.75, 1, 1.1, 1.2, 1.3, 1.4, 1.5, 1.55]
    )
    used = curve("u", kills / 400, 2, [1, 1, 1, 1, 1, 1, 0.9, 0.85, 0.8, 0.75, 0.7])
    ration = kills * used / 400
    litters = curve(
        "B", ration, 1, [0, 0.15, 0.3, 0.45, 0.6, 0.85, 0.95, 1, 1.05, 1.1, 1.15]
    )
    starving = curve("D", ration, 1, [20, 15, 10, 7, 5, 2.5, 1.5, 1, 0.8, 0.75, 0.7])
    grazed = curve("g", demand, 1.2, [k / 10 for k in range(10)] + [0.97, 0.99, 1])
    times = [13.333, 7.5, 3.333, 1.25, 0.60302]
    if reading == "reconstruction":
        regrowth = curve("G", F, 40000, [3000, 4000, 6000, 8000, 0])
    else:
        regrowth = (40000 - F) / curve("tau", F, 40000, times)
    equations = {
        N: N * (3 * births - deaths) - P * kills,
        P: 1.5 * P * (litters - starving / 4),
        F: 5 * (regrowth - F * grazed),
    }
    return Flow(equations, {m: 7.4}, populations=True)
