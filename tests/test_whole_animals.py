"""Maps that round to whole numbers, against plain loops and closed forms."""

import math

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from systems import a, t, when, x, y

import ecochapters as eco

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    "rule",
    [
        sp.floor(x * sp.exp(3 * (1 - x / 1e6))),
        x + x * (1 - x / 1e6) / 2 - sp.floor(0.4137 * x),  # stable, though ln 1.3 > 0
        0.1 * x + sp.ceiling(3.7 * x * (1 - x / 1e6)),  # chaotic, though ln 0.1 < 0
        sp.floor(sp.floor(3 * x) / 4) + 100,
        x / 2 + 1000 - sp.Mod(x / 2, 12),
    ],
    ids=str,
)
def test_the_exponent_of_whole_animals_has_a_warning(rule):
    with pytest.warns(UserWarning, match="Leave out floor"):
        eco.lyapunov(eco.Map({x: rule}), [300_123], 100)


@pytest.mark.parametrize(
    ("sides", "slopes"),
    [
        ({x: 2.9 * x - sp.floor(2.9 * x)}, [2.9]),
        ({x: sp.Mod(2.9 * x, 0.7)}, [2.9]),
        ({x: sp.frac(2.9 * x), y: (y + sp.floor(2.9 * x)) / 3}, [2.9, 1 / 3]),
        (
            {x: sp.Mod(2.9 * x, 1), y: y / 3 + when(sp.Mod(5 * x, 1) < 0.5, 1)},
            [2.9, 1 / 3],
        ),
    ],
    ids=str,
)
def test_a_sawtooth_has_its_exponents_and_no_warning(sides, slopes):
    spectrum = eco.lyapunov(eco.Map(sides), [0.1234567] * len(sides), 999, transient=99)
    assert spectrum.exponents == approx(np.log(slopes))


def test_a_harvest_in_alternate_years_has_exponents():
    model = eco.Map({x: x / 2 + 2 - sp.Mod(sp.floor(t / 12), 2), t: t + 1})
    assert eco.lyapunov(model, [1, 0], 100).exponents == approx([0, np.log(0.5)])


def test_a_map_of_whole_numbers_has_no_slopes_to_judge_by():
    ricker = eco.Map({x: sp.floor(x * sp.exp(1.5 * (1 - x / 100)))})
    with pytest.warns(RuntimeWarning, match="rounds to whole numbers"):
        assert [point["x"] for point in eco.equilibria(ricker, (0, 300))] == [0, 100]
    with pytest.warns(RuntimeWarning, match="rounds to whole numbers"):
        eco.cycle(ricker, [100], 1)


def test_nor_has_one_that_rounds_only_its_catch():
    stock = eco.Map({x: a + 1.2 * x - sp.floor(x / 2)}, {a: 30})
    with pytest.warns(RuntimeWarning, match="rounds to whole numbers"):
        eco.equilibria(stock, (0, 300))
    with pytest.warns(RuntimeWarning, match="rounds to whole numbers"):
        eco.continuation(stock.at(a=29.9), a, (29.85, 29.95), [100.5])


@pytest.mark.parametrize("step", ["floor", "ceiling"])
@pytest.mark.parametrize("start", [7, 40, 333])
def test_breeding_pairs_round_twice(step, start):
    ours, plain = getattr(sp, step), {"floor": math.floor, "ceiling": math.ceil}[step]
    model = eco.Map({x: ours(a * ours(x / 2)) - 1}, {a: 1.5}, populations=True)
    counts = [start]
    while counts[-1] > 0 and len(counts) <= 50:
        counts.append(max(plain(1.5 * plain(counts[-1] / 2)) - 1, 0))
    assert eco.trajectory(model, [start], 50)["x"].tolist() == counts
