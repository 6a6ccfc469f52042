"""Orbit diagrams in which each run starts where the last one ended."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from sympy.stats import Poisson
from systems import a, t, when, x, y

import ecochapters as eco

pytestmark = pytest.mark.filterwarnings("error")


def ends(model, values, start, **options):
    diagram = eco.orbit_diagram(
        model, a, values, start, 50, transient=2000, follow=True, **options
    )
    return [points[-1] for points in diagram.points]


@pytest.mark.parametrize(
    ("clock", "due", "period"),
    [
        (t + 1, sp.Eq(sp.Mod(t, 4), 0), 4),
        (t + 1, sp.Mod(t, 4) > 2, 4),
        (sp.Mod(t + 1, 4), sp.Eq(t, 1), 4),
        (t + 0.25, sp.Eq(sp.Mod(t, 1), 0), 4),
        (0.5 - t, sp.Eq(t, 0.5), 2),
        (sp.Piecewise((0, sp.Eq(t, 0.75)), (t + 0.25, True)), sp.Eq(t, 0.5), 4),
    ],
    ids=str,
)
def test_a_clock_carries_on_exactly_through_a_diagram(clock, due, period):
    model = eco.Map({x: x / 2 + when(due, a), t: clock}, {a: 1})
    diagram = eco.orbit_diagram(model, a, [1, 2], [0, 0], 4, transient=400, follow=True)
    assert max(diagram.points[1]) == approx(2 / (1 - 0.5**period))


def test_whole_animals_carry_on_exactly_through_a_diagram():
    model = eco.Map({x: sp.ceiling(x * sp.exp(a * (1 - x / 100)))}, {a: 0.5})
    diagram = eco.orbit_diagram(
        model, a, [0.5, 0.6], [30], 1, transient=99, follow=True
    )
    assert list(diagram.points[1]) == [100]


@pytest.mark.parametrize(
    "model",
    [
        eco.Flow({x: x * (1 - x) * (x - a)}, {a: 0}),
        eco.Map({x: x + x * (1 - x) * (x - a) / 2}, {a: 0}),
    ],
    ids=["flow", "map"],
)
def test_a_frequency_is_never_nudged_above_one(model):
    found = ends(model, [0.1, 0.5, 0.9, 1.1, 1.2], [0.5])
    assert found == approx([1, 1, 1, 0, 0], abs=1e-6)


def test_a_total_stays_put():
    epidemic = eco.Flow({x: y - a * x * y, y: a * x * y - y}, {a: 2})
    values = np.linspace(2, 4, 50)
    found = ends(epidemic, values, [0.9, 0.1], variable=y)
    assert found == approx(1 - 1 / values, rel=1e-7)


def test_a_start_at_rest_is_still_nudged():
    ricker = eco.Map({x: x * sp.exp(a * (1 - x))}, {a: 1})
    assert abs(ends(ricker, [1.5, 2.3], [1])[1] - 1) > 0.5


def test_a_count_that_died_out_begins_afresh():
    counted = eco.Map({x: sp.floor(a * x * (1 - x / 1000))}, {a: 1})
    assert ends(counted, [0.5, 2], [100]) == approx([0, 500], abs=1)
    drawn = eco.Map({x: Poisson("born", a * x / (1 + x / 1000))}, {a: 1})
    assert ends(drawn, [0.5, 2], [100], seed=0) == approx([0, 1000], abs=200)
    logistic = eco.Map({x: a * x * (1 - x)}, {a: 1})
    assert ends(logistic, [0, 2], [0.3]) == approx([0, 0.5])


def test_a_halved_count_has_not_run_out_of_digits():
    born = Poisson("born", x * sp.exp(a * (1 - x / 100)))
    model = eco.Map({x: born / 2}, {a: 1}, populations=True)
    ends(model, np.linspace(2.5, 3, 30), [30.5], seed=0)


@pytest.mark.parametrize("change", [t / 1000, when(t < 10, 1)], ids=str)
def test_a_trend_that_carries_on_has_a_warning(change):
    with pytest.warns(UserWarning, match="t carries on from each run"):
        ends(eco.Map({x: a * x + change, t: t + 1}, {a: 0}), [0.1, 0.2], [1, 0])
