import numpy as np
import pytest
import sympy as sp
from scipy.interpolate import CubicSpline
from systems import a, x

import ecochapters as eco


@pytest.mark.parametrize("kind", ["linear", "spline"])
@pytest.mark.parametrize("seed", range(3))
def test_values_and_slopes_match_scipy_on_uneven_knots(kind, seed):
    rng = np.random.default_rng(seed)
    xs, ys = np.cumsum(rng.uniform(0.1, 2, 7)), rng.normal(size=7)
    spline = CubicSpline(xs, ys, bc_type="natural")

    def exact(v):
        return (
            np.interp(v, xs, ys)
            if kind == "linear"
            else spline(np.clip(v, *xs[[0, -1]]))
        )

    curve, grid = eco.table(x, xs, ys, kind), rng.uniform(xs[0] - 1, xs[-1] + 1, 40)
    system = eco.Map({x: curve})
    assert [eco.trajectory(system, [v], 1)["x"][1] for v in grid] == pytest.approx(
        exact(grid)
    )
    assert sp.lambdify(x, curve)(grid) == pytest.approx(exact(grid))
    assert float(curve.subs(x, grid[0])) == pytest.approx(exact(grid[0]))
    slopes = (exact(grid + 1e-6) - exact(grid - 1e-6)) / 2e-6
    assert sp.lambdify(x, curve.diff(x))(grid) == pytest.approx(slopes, abs=1e-6)
    stretch = [np.exp(eco.lyapunov(system, [v], 1).exponents[0]) for v in grid]
    assert stretch == pytest.approx(abs(slopes), abs=1e-6)


@pytest.mark.parametrize("kind", ["linear", "spline"])
def test_a_table_that_ends_at_zero_is_exactly_zero_beyond(kind):
    for knots in np.sort(np.random.default_rng(0).uniform(0, 1, (4, 3))):
        survival = eco.table(x, knots, [3, 2, 0], kind)
        assert float(survival.subs(x, 2)) == 0
        run = eco.trajectory(eco.Map({x: x * survival}, populations=True), [2], 99)
        assert (run.outcome, run.t[-1]) == ("extinct", 1)


def test_two_tables_with_one_name_stay_distinct():
    both = eco.table(x, [0, 1], [0, 1]) + eco.table(x, [0, 1], [0, 10])
    assert eco.trajectory(eco.Map({x: both}), [0.5], 1)["x"][1] == pytest.approx(5.5)


def test_continuation_goes_round_the_corner_of_a_linear_table():
    flow = eco.Flow({x: eco.table(x, [0, 1, 3], [0, 2, 0]) - a}, {a: 1})
    branch = eco.continuation(flow, "a", (0.5, 3), [0.5])
    assert [(b.kind, b.value) for b in branch.bifurcations] == [
        ("fold", pytest.approx(2, abs=1e-7))
    ]
    assert sorted(branch["x"][[0, -1]]) == pytest.approx([0.25, 2.5])


@pytest.mark.parametrize(
    "arguments, words",
    [
        (([0, 1, 1], [1, 2, 3]), "must increase, but 1 follows 1"),
        (([0, 1], [1, 2, 3]), "same length, not 2 and 3"),
        (([0], [1]), "at least two"),
        (([0, 1], [1, np.nan]), "ys.*NaN"),
        (([0, 1], [1, 2], "cubic"), "'cubic'"),
    ],
)
def test_a_bad_table_is_refused(arguments, words):
    with pytest.raises(ValueError, match=words):
        eco.table(x, *arguments)
