"""Flows with jumps and corners, against closed forms."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy.integrate import solve_ivp
from systems import EVENTS, a, t, total, when, x, y, z

import ecochapters as eco
from ecochapters._solvers.switches import hold
from ecochapters._systems.table import LookUp


def test_a_cull_at_equilibrium_is_not_skipped():
    cull = when((t > 70) & (t < 71), 2 * x)
    flow = eco.Flow({x: x * (1 - x / 100) - cull, t: 1}, populations=True)
    least = 100 / (2 * np.e - 1)
    assert eco.trajectory(flow, [100, 0], 200, step=1)["x"][71] == approx(least, 1e-9)
    (trough,) = eco.crossings(flow, [100, 0], 72, flow.equations[x], direction=1).states
    assert trough == approx([least, 71], 1e-9)
    assert eco.lifetimes(flow, [100, 0], 200, extinct_below={x: 50}) == approx(
        70 + np.log(1.5)
    )


@pytest.mark.parametrize(("rate", "duration", "area"), EVENTS, ids=str)
def test_no_event_is_stepped_over(rate, duration, area):
    assert total(rate, duration) == approx(area, rel=1e-6)


@pytest.mark.parametrize(("rate", "end", "area"), EVENTS[16:], ids=str)
def test_nor_is_a_pulse_in_a_state_that_is_no_clock(rate, end, area):
    """Here t slows as it nears twice `end`, and x is large beside what it gains."""
    speed = 2 * end - t
    run = eco.trajectory(eco.Flow({x: rate * speed, t: speed}), [1, 0], np.log(2))
    assert run["x"][-1] - 1 == approx(area, rel=1e-6)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-10])
@pytest.mark.parametrize("days", [1, 1e-2, 1e-3])
def test_a_season_at_the_very_top_of_a_cosine_is_found_every_year(days, tolerance):
    season = sp.cos(2 * sp.pi * (t - a) / 365) > np.cos(np.pi * days / 365)
    flow = eco.Flow({x: -when(season, 1 / days), t: 1}, {a: 100}, populations=True)
    peaks = np.random.default_rng(0).uniform(20, 340, 40)
    # Each season takes 1, so a stock of 9.5 is gone in the middle of the tenth.
    options = {"parameters": {a: peaks}, "tolerance": tolerance}
    times = eco.lifetimes(flow, [9.5, 0], 3650, **options)
    each = days * 1e-5  # the cosine's rounding blurs its ends
    assert times == approx(peaks + 9 * 365, abs=10 * each)
    alone = eco.trajectory(flow.at(a=peaks[7]), [9.5, 0], 3650, tolerance=tolerance)
    assert alone.t[-1] == times[7]


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-10])
@pytest.mark.parametrize(
    ("rate", "area"),
    [(sp.Max(0, sp.sin(t) ** 3), 8 / 3), (abs(1 - sp.cos(t)), 4 * np.pi)],
)
def test_a_level_may_start_flat_on_its_edge(rate, area, tolerance):
    run = eco.trajectory(
        eco.Flow({x: rate, t: 1}), [0, 0], 4 * np.pi, tolerance=tolerance
    )
    assert run["x"][-1] == approx(area, rel=10 * tolerance)


def test_twin_patches_come_to_rest_on_their_corner():
    moved = sp.Max(0, x - z) / 5
    sides = {x: x * (1 - x / a - y) - moved, y: y * (x - 1)}
    sides |= {z: z * (1 - z / a - t) + moved, t: t * (z - 1)}
    for capacity in np.linspace(2, 6, 41):
        run = eco.trajectory(eco.Flow(sides, {a: capacity}), [2, 1, 1, 0.5], 500)
        assert run.states[-1] == approx([1, 1 - 1 / capacity] * 2)


def test_so_does_a_spiral_at_a_loose_tolerance():
    sides = {x: x * (1 - x / 3.6 - y), y: y * (x - 0.8) - a * y * sp.Max(0, x - 0.8)}
    for loss in np.linspace(0.1, 0.45, 18):
        run = eco.trajectory(eco.Flow(sides, {a: loss}), [2, 1], 1700, tolerance=1e-4)
        assert run.states[-1] == approx([0.8, 1 - 0.8 / 3.6], rel=1e-3)


def test_a_pulse_in_a_growing_population_is_found_in_every_run_of_a_sweep():
    """The pulse takes 1 from y in all, so y reaches zero at its middle."""
    pulse = sp.exp(-(((x - a) / 0.5) ** 2)) * x / (0.5 * sp.sqrt(sp.pi))
    flow = eco.Flow({x: x, y: -pulse}, {a: 805}, populations=True)
    middles = np.random.default_rng(0).uniform(100, 1e4, 40)
    times = eco.lifetimes(flow, [1, 0.5], 20, parameters={a: middles})
    assert times == approx(np.log(middles), rel=1e-9)


@pytest.mark.parametrize(
    ("rate", "area"),
    [
        (sp.exp(-(t**2)), np.sqrt(np.pi)),
        (1 / (1 + t**2), np.pi),
        (1 / (1 + t**4), np.pi / np.sqrt(2)),
        (eco.table(t, [0, 1], [0, 1]) * eco.table(2 * t, [2, 4], [1, 0]), 1),
    ],
    ids=str,
)
def test_a_broad_pulse_is_found_by_a_state_that_comes_from_afar(rate, area):
    flow = eco.Flow({x: rate * (1e7 - t), t: 1e7 - t})
    assert eco.trajectory(flow, [1, -1e7], 1)["x"][-1] - 1 == approx(area, rel=1e-6)


def test_common_feeding_curves_are_not_slowed_by_watching_for_a_pulse():
    curves = [x / (a + x), x**2 / (a**2 + x**2), 1 - sp.exp(-a * x), x / (x + a * y)]
    flows = [eco.Flow({x: x - c * y, y: c * y - y}, {a: 1}) for c in curves]
    for flow in [*flows, eco.models.mccann(), eco.models.toro("spline")]:
        assert not hold(flow._formulas, flow._formulas.sides)[1]


@pytest.mark.parametrize("seed", range(4))
def test_tables_that_barely_overlap_give_the_area_of_their_product(seed):
    rng = np.random.default_rng(seed)
    middle, half = rng.uniform(0.5, 1.5), 10 ** rng.uniform(-4, -1)
    rising = eco.table(x, [0, middle - half, 2], [0, 0, 2 - middle + half])
    falling = eco.table(x, [0, middle + half, 2], [middle + half, 0, 0])
    flow = eco.Flow({x: x, y: x * rising * falling})
    for start in rng.uniform(0.1, 0.2, 8):
        gain = eco.trajectory(flow, [start, 0], 5)["y"][-1]
        assert gain == approx(4 * half**3 / 3, rel=1e-6, abs=0)


def test_a_state_can_spiral_in_to_a_knot():
    eaten = eco.table(x, [0, 1, 3], [0, 0.7, 1.5])
    flow = eco.Flow({x: x * (1 - x / 2) - y * eaten, y: y * (eaten - 0.7)})
    assert eco.trajectory(flow, [0.2, 0.3], 1e5).states[-1] == approx([1, 5 / 7])


def test_but_such_a_spiral_has_no_exponents_once_it_is_at_rest():
    def flow(kind):
        births = eco.table(y, [0, 1, 2], [1, 0, -3], kind) + (1 - x) / 5
        growth = eco.table(x, [0, 1, 2], [-0.5, 0, 2], kind)
        return eco.Flow({x: x * births, y: y * growth})

    with pytest.raises(ValueError, match="on a corner.*spline"):
        eco.lyapunov(flow("linear"), [0.5, 0.5], 500, transient=300)
    rounded = eco.lyapunov(flow("spline"), [0.5, 0.5], 5000, transient=300)
    assert rounded.exponents == approx([-0.1, -0.1], abs=1e-3)


def test_a_spiral_that_only_lies_against_a_corner_has_exponents():
    grazing = eco.table(z, [0, 1, 2], [0, 0.5, 0.7])
    flow = eco.Flow({x: x * (2 - x - y - grazing), y: y * (x - 1), z: -2 * z})
    found = eco.lyapunov(flow, [0.5, 0.5, 1], 2000, transient=100).exponents
    assert found == approx([-0.5, -0.5, -2], abs=1e-3)


@pytest.mark.parametrize(("food", "duration"), [(10 - y, 20), (-y, 900)], ids=str)
def test_a_table_of_a_ratio_is_flat_where_the_ratio_is_infinite(food, duration):
    knots, growth = [0, 1, 2], [0.5, 0.2, -0.3]
    flow = eco.Flow({x: x * eco.table(x / y, knots, growth), y: food})
    found = eco.trajectory(flow, [5, 0], duration).states[-1]
    # The ratio is 1.4 where growth stops. With no food, x falls at the last rate.
    right = [14, 10] if food.has(10) else [5 * np.exp(-0.3 * duration), 0]
    assert found == approx(right, rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("season", "mean"),
    [
        (when(sp.Mod(t, 1) < 0.25, 0.5), 0.125),
        (eco.table(sp.Mod(t, 2), [0, 1, 2], [0, 0.5, 0]), 0.25),
    ],
    ids=str,
)
def test_a_run_may_end_or_be_read_just_as_a_season_opens(season, mean):
    flow = eco.Flow({x: x * (1 - x / 10 - season), t: 1}, populations=True)
    for years in (10, 120):
        starts = {x: np.linspace(1, 9, 300), t: 0}
        assert np.isinf(eco.lifetimes(flow, starts, years)).all()
    found = eco.lyapunov(flow, [5, 0], 1000, transient=100).exponents
    assert found == approx([0, mean - 1], abs=1e-8)


def test_a_cycle_may_be_guessed_at_a_point_on_its_switch():
    eaten = x * y / (1 + x)
    flow = eco.Flow(
        {x: x * (1 - x / 4) - eaten - when(x > 2, x / 10), y: eaten - 0.4 * y}
    )
    laps = eco.crossings(flow, [1, 1], 400, x - 2, direction=1)
    gaps = np.diff(laps["y"])
    for period in np.linspace(19, 21, 9):
        found = eco.cycle(flow, laps.states[-1], period).multipliers
        assert found == approx([1, gaps[4] / gaps[3]], rel=2e-3)


@pytest.mark.parametrize("reading", ["linear", "spline", "reconstruction"])
def test_toros_tables_lose_nothing_by_their_knots_not_being_located(reading):
    def located(call):
        return eco.table(call.args[0], call.curve.xs, call.curve.ys, call.curve.kind)

    quick = eco.models.toro(reading)
    sides = {
        state: side.replace(lambda e: isinstance(e, LookUp), located)
        for state, side in quick.equations.items()
    }
    careful = eco.Flow(sides, quick.parameters, populations=True)
    assert hold(careful._formulas, careful._formulas.sides)[1]
    for start in np.random.default_rng(0).uniform([50, 1, 2e3], [2e3, 6, 3e4], (40, 3)):
        ours, exact = (eco.trajectory(m, start, 3, step=1) for m in (quick, careful))
        assert ours.states == approx(exact.states, rel=1e-5)


def test_a_smooth_cull_at_equilibrium_is_not_skipped():
    rate = x * (1 - x / 100) - 2 * x * sp.exp(-(((t - 80.5) / 0.5) ** 2))
    run = eco.trajectory(eco.Flow({x: rate, t: 1}), [100, 0], 200)
    f = sp.lambdify((t, x), rate)
    short = solve_ivp(f, (0, 200), [100], "DOP853", run.t, max_step=0.1, rtol=1e-12)
    assert run["x"] == approx(short.y[0], rel=1e-7)


def test_a_state_that_rests_on_a_switch_stays_there():
    assert total(when(x > 0, 1), 5) == 0
    assert total(when(x >= 0, 1), 5) == approx(5)
    corner = eco.Flow({x: sp.Max(0, 1 - x) - 2 * sp.Max(0, x - 1)})
    assert eco.trajectory(corner, [0], 1e4)["x"][-1] == approx(1)


def test_random_pulses_are_found_in_every_run_of_a_sweep():
    start, width = sp.symbols("start width")
    pulse = when((t > start) & (t < start + width), 2 / width)
    flow = eco.Flow({x: -pulse, t: 1}, {start: 1, width: 1}, populations=True)
    starts, widths = 10 ** np.random.default_rng(0).uniform([0, -5], [4, 0], (99, 2)).T
    varied = {start: starts, width: widths}
    times = eco.lifetimes(flow, [1, 0], 1e5, parameters=varied)
    assert (times - starts) / widths == approx(0.5, abs=1e-4)
    alone = eco.trajectory(flow.at(start=starts[7], width=widths[7]), [1, 0], 1e5)
    assert alone.t[-1] == times[7]


def test_an_orbit_diagram_has_the_corners_of_a_hunting_season():
    """Away from the corners this has no turning point at all."""
    flow = eco.Flow({x: 1 - x - when(sp.Mod(t, 2) < 1, a), t: 1}, {a: 0})
    hunts = np.array([0.2, 0.5])
    for maxima, share in [(False, np.e / (1 + np.e)), (True, 1 / (1 + np.e))]:
        options = {"transient": 40.5, "maxima": maxima}
        diagram = eco.orbit_diagram(flow, a, hunts, [1, 0], 10, **options)
        assert np.array(diagram.points) == approx(np.outer(1 - share * hunts, [1] * 5))


def test_a_section_on_a_switch_is_crossed_once_each_way():
    bouncing = eco.Flow({x: y, y: -sp.sign(x)})
    found = eco.crossings(bouncing, [0.5, 0], 100, x)
    assert found.t == approx(np.arange(1, 100, 2))


def test_exponents_and_multipliers_allow_for_the_jump():
    rate = x / (1 + x)
    sides = {x: x * (1 - x / 4) - rate * y, y: y * (rate - 0.5) - when(x > 2, a * y)}
    flow = eco.Flow(sides, {a: 0.1})
    laps = eco.crossings(flow, [1, 1], 600, x - 1, direction=1)
    cycle = eco.cycle(flow, laps.states[-1], laps.t[-1] - laps.t[-2])

    f = sp.lambdify((t, (x, y)), [side.subs(a, 0.1) for side in sides.values()])

    def after_a_lap(height):
        def section(_, state):
            return state[0] - 1

        section.direction, options = 1, {"rtol": 1e-12, "atol": 1e-12}
        span = (0, 1.2 * cycle.period)
        run = solve_ivp(f, span, [1, height], "DOP853", events=section, **options)
        return run.y_events[0][-1, 1]

    height = laps["y"][-1]
    slope = (after_a_lap(height + 1e-4) - after_a_lap(height - 1e-4)) / 2e-4
    assert cycle.multipliers == approx([1, slope], rel=1e-4)
    spectrum = eco.lyapunov(flow, cycle.state, 200 * cycle.period, transient=200)
    assert spectrum.exponents == approx([0, np.log(slope) / cycle.period], abs=1e-5)
    last = eco.continuation(flow, a, (0.1, 0.12), cycle, step=0.3)
    assert last.values[-1] == 0.12
    moved = eco.crossings(flow.at(a=0.12), [1, 1], 600, x - 1, direction=1).t
    assert last.periods[-1] == approx(moved[-1] - moved[-2])


@pytest.mark.parametrize(
    "eaten",
    [
        sp.Min(x / (1 + x), 0.9),
        eco.table(x, np.arange(26), np.arange(26) / np.arange(1, 27)),
        x / (1 + x) - when(x > 2, 0.05),
    ],
    ids=["corner", "table", "jump"],
)
def test_a_cycle_with_switches_is_right_through_a_deep_trough(eaten):
    flow = eco.Flow({x: x * (1 - x / 25) - x * y / (1 + x), y: y * (eaten - 0.3)})
    laps = eco.crossings(flow, [1, 1], 2000, x - 1, direction=1)
    cycle = eco.cycle(flow, laps.states[-1], laps.t[-1] - laps.t[-2])
    assert cycle.orbit[x].min() < 1e-20
    assert cycle.period == approx(laps.t[-1] - laps.t[-2], rel=1e-7)
    assert cycle.multipliers == approx([1, 0], abs=1e-5)


def test_a_state_trapped_on_a_switch_is_refused_with_a_remedy_that_works():
    growth = x * (1 - x / 100)
    with pytest.raises(RuntimeError, match="steep smooth step"):
        eco.trajectory(eco.Flow({x: growth - when(x > 50, 40)}), [10], 100)
    with pytest.raises(RuntimeError, match="steep smooth step"):
        eco.trajectory(eco.Flow({x: -sp.sign(x)}), [1], 2)
    smooth = eco.Flow({x: growth - 40 * (1 + sp.tanh((x - 50) / 0.01)) / 2})
    assert eco.trajectory(smooth, [10], 100)["x"][-1] == approx(50, abs=0.01)


@pytest.mark.parametrize("kind", [eco.Flow, eco.Map])
@pytest.mark.parametrize("start", [1, 9])
def test_a_piecewise_with_no_case_says_so(kind, start):
    with pytest.raises(ValueError, match=r"no case.*\(0, True\)"):
        eco.trajectory(kind({x: sp.Piecewise((2 * x, x < 5))}), [start], 10)


@pytest.mark.parametrize("guess", [[0.43, 0.45], [1.5, 0.7], [2, 1.5]])
def test_a_cycle_that_only_touches_a_switch_has_no_bifurcation_there(guess):
    # The cull leaves the prey's rate continuous, so the multiplier does not jump.
    eaten = x * y / (1 + x)
    sides = {x: x * (1 - x / a) - eaten, y: eaten - 0.3 * y - when(x > 1, y / 10)}
    web = eco.Flow(sides, {a: 3})
    branch = eco.continuation(web, a, (1.2, 4), eco.cycle(web, guess, 21.4))
    found = [(point.kind, point.value) for point in branch.bifurcations]
    assert found == [("hopf", approx(13 / 7))]
    assert branch.stable[1:].all()


def test_a_cycle_can_lose_its_stability_as_it_touches_a_switch():
    grazed, eaten = 5 * x * y / (1 + a * x), y * z / (10 + 20 * y)
    culled = z / 100 + when(x > 0.7, z / 5000)
    sides = {z: eaten - culled, y: grazed - eaten - 0.4 * y, x: x * (1 - x) - grazed}
    chain = eco.Flow(sides, {a: 2.27}, populations=True)
    lows = eco.crossings(chain, [9, 0.2, 0.8], 8000, sides[z], direction=1)
    lap = next(k for k in range(2, 30) if abs(lows["z"][-k] - lows["z"][-1]) < 1e-3)
    start = eco.cycle(chain, lows.states[-1], lows.t[-1] - lows.t[-lap])
    graze, fold = eco.continuation(chain, a, (2.19, 2.3), start, step=0.1).bifurcations
    assert (graze.kind, fold.kind) == ("grazing", "fold")
    assert graze.solution["x"].min() == approx(0.7, abs=1e-5)
    assert fold.solution.multipliers[:2] == approx([1, 1], abs=1e-3)


def test_a_cycle_that_runs_into_a_trapping_switch_ends_with_a_warning():
    eaten = x * y / (1 + x)
    sides = {x: x * (1 - x / a) - eaten - when(x > 1, x), y: eaten - 0.3 * y}
    web = eco.Flow(sides, {a: 1.95})
    with pytest.warns(RuntimeWarning, match="could not be followed past a = 2.064"):
        eco.continuation(web, a, (1.9, 4), eco.cycle(web, [0.43, 0.85], 16))


@pytest.mark.parametrize(
    "hunted",
    [
        (a > 1) & (x > 0.1),
        (a < 1) | (x > 0.1),
        sp.Piecewise((x, a > 1), (-x, True)) > 0.1,
        sp.Piecewise((1 - x / 9, y < 1), (1 / (1 + x), True)) > 0.1,
    ],
    ids=str,
)
def test_a_condition_may_mix_parameters_states_and_other_cases(hunted):
    flow = eco.Flow({x: 2 - x - when(hunted, x), y: -y / 2}, {a: 2})
    (rest,) = eco.equilibria(flow, {x: (0, 3), y: (-1, 1)})
    assert rest.state == approx([1, 0])
    found = eco.lyapunov(flow, [0.5, 2], 50, transient=20).exponents
    assert found == approx([-0.5, -2])


@pytest.mark.parametrize(
    "impulse", [sp.DiracDelta(t - 5), sp.SingularityFunction(t, 5, -1)]
)
def test_an_impulse_is_refused_and_not_dropped(impulse):
    with pytest.raises(ValueError, match="impulse.*Piecewise"):
        total(impulse, 10)


def test_an_angle_is_the_same_in_every_quarter_and_on_the_axes():
    flow = eco.Flow({x: 0, y: 0, z: sp.atan2(y, x)})
    for start in np.random.default_rng(0).choice([-2, -0.5, 0, 1], (30, 2)):
        if start.any():
            angle = eco.trajectory(flow, [*start, 0], 1)["z"][-1]
            assert angle == approx(np.arctan2(start[1], start[0]), abs=1e-12)
