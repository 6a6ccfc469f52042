"""Models as readers write them: each gets the right answer, or is told what to do."""

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from pytest import approx
from systems import a, b, logistic, lotka, r, ricker, spring, t, van_der_pol, x, y, z

import ecochapters as eco

beetles = {
    x: 10.45 * z * sp.exp(-0.01731 * x - 0.0131 * z),
    y: 0.8 * x,
    z: y * sp.exp(-0.35 * z) + 0.04 * z,
}


def found(branch):
    return [(point.kind, point.value) for point in branch.bifurcations]


@pytest.mark.parametrize(
    ("side", "slope"),
    [
        (3 * x**a / (1 + x**a) - x, -1),
        (3 * (x / b) ** a / (1 + (x / b) ** a) - x, -1),
        (3 * (x / b) ** 2.5 - x, -1),
        (x * ((x / b) ** (a - 2) - 1), -1),
        (x ** (a - 1.5) / 2 - x, -0.5),
    ],
)
def test_a_power_has_its_slope_at_zero(side, slope):
    flow = eco.Flow({x: side}, {a: 2.5, b: 2})
    zero = eco.equilibria(flow, [(0, 5)])[0]
    assert zero.state == [0] and zero.eigenvalues == approx([slope])
    assert eco.lyapunov(flow, [0.1], 900, transient=99).exponents == approx([slope])
    assert eco.continuation(flow, a, (2.5, 3), zero).stable.all()


def test_a_steady_state_with_no_slope_is_not_dropped_in_silence():
    with pytest.warns(RuntimeWarning, match="no finite slope"):
        eco.equilibria(eco.Flow({x: sp.sqrt(x) - x}), [(0, 5)])


@pytest.mark.parametrize("n", [3, 5])
def test_the_search_finds_every_combination(n):
    wells = eco.Flow({s: s - s**3 for s in sp.symbols(f"x:{n}")})
    assert len(eco.equilibria(wells, [(-2, 2)] * n)) == 3**n


def competitors(n, rate=1):
    species = sp.symbols(f"x:{n}")
    sides = {s: rate * s * (1 - s - a * (sum(species) - s)) for s in species}
    return eco.Flow(sides, {a: 0.5})


def test_the_search_finds_every_subset_of_a_community():
    assert len(eco.equilibria(competitors(7), [(0, 2)] * 7)) == 2**7


@pytest.mark.parametrize(("n", "rate"), [(3, 1), (4, 1), (15, 1e-30)])
def test_a_repeated_eigenvalue_is_one_bifurcation(n, rate):
    origin = [2 / (n + 1)] * n
    branch = eco.continuation(competitors(n, rate), a, (0.1, 1.5), origin)
    assert found(branch) == [("branch", approx(1))]


def test_twin_oscillators_have_one_hopf_point_and_twin_maps_one_flip():
    u, v = sp.symbols("u v")
    twins = eco.Flow({x: a * x - y, y: x + a * y, u: a * u - v, v: u + a * v}, {a: -1})
    assert found(eco.continuation(twins, a, (-1, 2), [0] * 4)) == [("hopf", 0)]
    maps = eco.Map({x: r * x * (1 - x), y: r * y * (1 - y)}, {r: 2})
    assert found(eco.continuation(maps, r, (2, 4), [0.5] * 2)) == [("flip", approx(3))]


@pytest.mark.parametrize("seed", range(8))
def test_every_change_of_stability_is_listed(seed):
    """A random linear community, against its eigenvalues on a fine grid."""
    n, rng = 6, np.random.default_rng(seed)
    base, change = rng.normal(size=(2, n, n)) / 3 - [[[1]], [[0]]] * np.eye(n)
    symbols, entries = sp.symbols(f"x:{n}"), sp.symbols(f"c:{2 * n * n}")
    matrix = sp.Matrix(n, n, entries[: n * n]) + a * sp.Matrix(n, n, entries[n * n :])
    values = dict(zip(entries, np.ravel([base, change]), strict=True)) | {a: 0}
    sides = dict(zip(symbols, matrix * sp.Matrix(symbols), strict=True))
    branch = eco.continuation(eco.Flow(sides, values), a, (-4, 4), [0] * n)
    grid = np.linspace(-4, 4, 4001)
    growing = (np.linalg.eigvals(base + grid[:, None, None] * change).real > 0).sum(1)
    steps = np.diff(growing)
    assert steps.any() and found(branch) == [
        ("hopf" if abs(step) == 2 else "branch", approx(value, abs=0.002))
        for step, value in zip(steps[steps != 0], grid[1:][steps != 0], strict=True)
    ]


def test_a_change_of_stability_at_a_pole_is_not_called_an_invasion():
    pasture = eco.Flow({x: x * (1 - x / 9) - a * x / (1 + x)}, {a: 1.5})
    branch = eco.continuation(pasture, a, (-0.5, 3), [7.4])
    kinds = {point.kind: point.value for point in branch.bifurcations}
    assert len(kinds) == len(branch.bifurcations)
    assert kinds.pop("singular", 0) == approx(0, abs=1e-4)
    assert kinds == {"fold": approx(25 / 9), "branch": approx(1)}


@pytest.mark.parametrize("origin", [[1, 0, 0], [0.5, 0.5 / 11, 5 / 11]])
def test_a_conserved_total_is_refused(origin):
    sides = {x: z / 10 - b * x * y, y: b * x * y - y, z: y - z / 10}
    with pytest.raises(ValueError, match="total is conserved"):
        eco.continuation(eco.Flow(sides, {b: 2}), b, (0.5, 3), origin)


@pytest.mark.parametrize("step", [0.02, 0.03, 0.05, 0.1])
def test_a_fold_just_outside_the_range_is_not_rounded(step):
    flow = eco.Flow({x: a - (x - 1) ** 2}, {a: 1})
    branch = eco.continuation(flow, a, (1e-6, 2), [2], step=step)
    assert not branch.bifurcations and branch["x"].min() == approx(1.001)


def test_a_tiny_bifurcation_value_keeps_its_digits():
    flow = eco.Flow({x: (a - 1.5e-10) * x - x**2}, {a: 0})
    (point,) = eco.continuation(flow, a, (-1e-9, 1e-9), [0]).bifurcations
    assert repr(point) == "Bifurcation(branch at 1.5e-10)"


@pytest.mark.parametrize("side", [x * sp.exp(8 * (1 - x)), x / 3])
def test_rounding_to_zero_is_not_passed_off_as_extinction(side):
    system = eco.Map({x: side}, populations=True)
    with pytest.warns(RuntimeWarning, match="too small for the computer"):
        eco.trajectory(system, [0.3], 10_000)
    with pytest.warns(RuntimeWarning, match="too small for the computer"):
        eco.lifetimes(system, np.linspace(0.1, 0.9, 999), 10_000)


@pytest.mark.filterwarnings("error")
def test_a_true_zero_is_an_extinction():
    for side in (x - 0.25, sp.Max(0, x - 0.3)):
        assert eco.lifetimes(eco.Map({x: side}, populations=True), [1], 9) == 4


def test_an_empty_stage_gets_advice_that_works():
    with pytest.warns(RuntimeWarning, match="x was counted.*populations=False"):
        eco.trajectory(eco.Map(beetles, populations=True), [250, 0, 0], 50)
    counted = eco.Map(beetles | {t: sum(beetles.values())})
    run = eco.trajectory(counted, [250, 0, 0, 250], 50, extinct_below={t: 1})
    assert run.outcome == "persisted"


def test_strong_contraction_is_not_called_superstable():
    system, start = eco.Map(beetles), [250, 5, 100]
    larvae, _, adults = eco.trajectory(system, start, 50_000).states.T
    births = 10.45 * (1 - 0.0131 * adults)
    volumes = np.log(0.8 * abs(births)) - 0.01731 * larvae - 0.3631 * adults
    spectrum = eco.lyapunov(system, start, 50_000)
    assert spectrum.exponents.sum() == approx(volumes.mean(), abs=0.05)


def test_exponents_that_cannot_be_resolved_say_so():
    squashed = eco.Map({x: x + y + z, y: x + y + z + 1e-30 * y, z: x + y + z})
    with pytest.warns(RuntimeWarning, match="unresolved"):
        exponents = eco.lyapunov(squashed, [0, 0, 0], 100, transient=5).exponents
    assert exponents[0] == approx(np.log(3)) and np.isnan(exponents[1:]).all()


def test_labelled_starts_go_by_their_labels():
    start = pd.Series({"y": 2, "x": 1})
    assert eco.trajectory(lotka, start, 1).states[0].tolist() == [1, 2]
    starts = pd.DataFrame({"site": ["a", "b"], "y": [0, 0], "x": [1, 2]})
    times = eco.lifetimes(spring, starts, 9, extinct_below={x: 0.5})
    assert times == approx(np.arccos([0.5, 0.25]))
    assert eco.trajectory(lotka, pd.Series([3, 4]), 1).states[0].tolist() == [3, 4]
    with pytest.raises(ValueError, match="no value for y"):
        eco.trajectory(lotka, pd.Series({"x": 1, "Y": 2}), 1)
    (centre,) = eco.equilibria(lotka, [(0.5, 2)] * 2)
    assert eco.trajectory(lotka, centre, 5).states == approx(1)


forced = eco.Flow({x: sp.cos(t) - x, t: 1})
run = eco.trajectory(lotka, [1, 2], 1)


@pytest.mark.parametrize(
    ("attempt", "advice"),
    [
        (lambda: eco.Flow({x: t - x}), "add the equation `t: 1`"),
        (lambda: eco.Map({x: t - x}), r"add the equation `t: t \+ 1`"),
        (lambda: eco.Flow({x: -sp.Function("x")(t - 1), t: 1}), "cannot have a delay"),
        (lambda: eco.Map({x: sp.Function("x")(t - 1)}), "holds the last value"),
        (lambda: eco.cycle(forced, [0.5, 0], 2 * np.pi), "t is a clock.*step=period"),
        (lambda: run.plot("x"), "Matplotlib axes.*plt.plot"),
        (lambda: run[-1], r"index `\.states`"),
    ],
)
def test_a_mistake_is_told_what_to_do(attempt, advice):
    with pytest.raises((TypeError, ValueError, RuntimeError), match=advice):
        attempt()


def test_crossings_are_drawn_as_dots():
    lines = eco.crossings(spring, [1, 0], 20, x).plot().lines
    assert {(line.get_linestyle(), line.get_marker()) for line in lines} == {
        ("None", "o")
    }


def test_results_become_tables():
    table = eco.trajectory(spring, [1, 0], 5).to_pandas()
    assert table.index.name == "time" and list(table) == ["x", "y"]
    assert table["x"].to_numpy() == approx(np.cos(table.index), abs=1e-8)
    clash = eco.trajectory(eco.Flow({sp.Symbol("time"): 2}), [0], 1).to_pandas()
    assert clash["time"].to_numpy() == approx(2 * clash.index)

    diagram = eco.orbit_diagram(ricker.at(R=1), "L", [0, 9], [1], 2).to_pandas()
    assert diagram.fillna(-1).values.tolist() == [
        [0, 1, "persisted"],
        [0, 1, "persisted"],
        [9, -1, "extinct"],
    ]

    branch = eco.continuation(logistic.at(r=2), r, (2, 4), [0.5]).to_pandas()
    assert branch["x"].to_numpy() == approx(1 - 1 / branch["r"])
    assert branch.query("bifurcation == 'flip'")["r"].tolist() == [approx(3)]
    assert (branch["stable"] == (branch["r"] < 2.9999)).all()
    cycle = eco.cycle(van_der_pol, [2, 0], 6.6)
    cycles = eco.continuation(van_der_pol, a, (1, 1.1), cycle, step=0.5).to_pandas()
    assert cycles["period"][0] == approx(cycle.period)


@pytest.mark.parametrize("laps", [2, 11, 13])
def test_several_laps_of_a_cycle_are_cut_to_one(laps):
    pull = 1 - x**2 - y**2
    circle = eco.Flow({x: x * pull - y, y: y * pull + x})
    assert eco.cycle(circle, [1, 0], laps * 6.283).period == approx(2 * np.pi)


@pytest.mark.parametrize(
    ("term", "after_six"),
    [
        (sp.KroneckerDelta(t, 5), 65 / 64),
        (x * sp.log(10**20), (0.5 + np.log(1e20)) ** 6),
    ],
)
def test_terms_that_numpy_cannot_take_as_they_are(term, after_six):
    run = eco.trajectory(eco.Map({x: x / 2 + term, t: t + 1}), [1, 0], 300)
    assert run["x"][6] == approx(after_six)


def test_a_sum_is_refused_with_a_remedy():
    model = eco.Map({x: sp.Sum(x**y / 10, (y, 0, 3))})
    with pytest.raises(ValueError, match=r"Sum.*doit"):
        eco.trajectory(model, [1], 5)


@pytest.mark.parametrize("capacity", [1e-9, 1, 10, 100, 1000, 7e9])
@pytest.mark.parametrize("kind", [eco.Flow, eco.Map])
def test_the_stock_at_the_maximum_sustainable_yield_is_not_stable(kind, capacity):
    def stabilities(catch):
        change = x * (1 - x / capacity) - catch * capacity
        stock = kind({x: change if kind is eco.Flow else x + change})
        return [point.stable for point in eco.equilibria(stock, (0, 2 * capacity))]

    assert stabilities(0.25) == [False]
    assert stabilities(0.25 - 1e-10) == [False, True]


def test_cycle_says_why_lotka_and_volterras_orbits_are_not_found():
    with pytest.raises(RuntimeError, match="every orbit round it is a cycle"):
        eco.cycle(eco.Flow({x: x * (1 - y), y: y * (x - 1)}), [2, 1], 6.6)
    with pytest.raises(RuntimeError, match="converged to an equilibrium$"):
        eco.cycle(eco.Flow({x: x * (1 - y - x / 9), y: y * (x - 1)}), [1, 0.9], 6.6)


@pytest.mark.parametrize(
    ("system", "box", "words"),
    [
        (lotka, [(0, 2), (0, 2)], ["unstable", "borderline"]),
        (eco.Map({x: x * (10 - x) / (10 - x**2)}), (0, 1), ["borderline", "unstable"]),
        (eco.Flow({x: -(x**2)}), (0, 1), ["borderline"]),
    ],
)
def test_only_a_direction_that_grows_is_called_unstable(system, box, words):
    points = eco.equilibria(system, box)
    assert [repr(point).split()[-1][:-1] for point in points] == words
    assert not any(point.stable for point in points)


DAYS = pd.date_range("2020-01-01", periods=3)


@pytest.mark.parametrize(
    "dates",
    [DAYS, DAYS.values, pd.Series(DAYS), DAYS - DAYS[0], DAYS.tz_localize("UTC")],
)
def test_dates_are_refused_with_a_remedy_that_works(dates):
    with pytest.raises(TypeError, match="xs .* not dates"):
        eco.table(t, dates, [1, 2, 3])
    with pytest.raises(TypeError, match="duration .* not dates"):
        eco.trajectory(spring, [0, 1], dates[1])
    days = (dates - dates[0]) / np.timedelta64(1, "D")
    assert eco.table(t, days, [1, 2, 3]).subs(t, 1.5) == approx(2.5)


@pytest.mark.parametrize("capacity", [1, 4, 50, 100, 700, 1e9])
def test_the_greatest_yield_is_borderline_in_any_units(capacity):
    fished = eco.Flow({x: 0.8 * x * (1 - x / a) - 0.2 * a}, {a: capacity})
    (point,) = eco.equilibria(fished, (0, 2 * capacity))
    assert repr(point).endswith("borderline)") and point.eigenvalues == [0]


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_triple_root_is_listed_once(unit):
    n, m = x / unit, y / unit
    toggle = eco.Flow({x: 2 * unit / (1 + m**2) - x, y: 2 * unit / (1 + n**2) - y})
    (point,) = eco.equilibria(toggle, [(0, 3 * unit)] * 2)
    assert point.state / unit == approx([1, 1], rel=1e-4)
    budworm = eco.Flow({x: x * (27**0.5 - n) / 8 - x * n / (1 + n**2)})
    (cusp,) = eco.equilibria(budworm, (unit / 10, 6 * unit))
    assert cusp["x"] / unit == approx(3**0.5, rel=1e-4)


@pytest.mark.parametrize("gap", [1e-2, 1e-4])
def test_close_roots_beside_a_pitchfork_stay_apart(gap):
    points = eco.equilibria(eco.Flow({x: (x - 1) * (gap**2 - (x - 1) ** 2)}), (0, 3))
    assert [(p["x"] - 1) / gap for p in points] == approx([-1, 0, 1], abs=1e-3)
    assert [p.stable for p in points] == [True, False, True]


@pytest.mark.parametrize("level", [1e3, 1e9, 1e11])
def test_a_stock_held_by_a_steep_smooth_harvest_is_stable(level):
    rate = x * (1 - x / (2 * level)) / 2 - x * (1 + sp.tanh(x - level)) / 4
    _, held = eco.equilibria(eco.Flow({x: rate}), (0, 3 * level))
    assert held.stable and held.eigenvalues == approx([-level / 4 - 0.25], rel=1e-3)


@pytest.mark.parametrize(
    ("sides", "roots"),
    [
        ({x: x * (x / (0.9999 + x) - x)}, [0, 1e-4]),
        ({x: (x - 1) ** 2 * (1.0005 - x)}, [1, 1.0005]),
        ({x: x * (x - 0.9995) * (1 - x), y: -(y**2)}, [0, 0.9995, 1]),
    ],
)
def test_a_double_root_does_not_swallow_its_neighbour(sides, roots):
    points = eco.equilibria(eco.Flow(sides), [(0, 2)] * len(sides))
    assert [point["x"] for point in points] == approx(roots, rel=1e-6)
