"""Like reaches of a stream, whose eigenvalues all repeat, against one reach alone."""

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from systems import a, x

import ecochapters as eco

pytestmark = pytest.mark.filterwarnings("error")


def stream(kind, count, births, seed=0):
    """Larvae drift down, and adults stay. The states are listed in a random order."""
    larvae, adults = sp.symbols(f"J:{count}"), sp.symbols(f"A:{count}")
    sides = {}
    for k, (young, old) in enumerate(zip(larvae, adults, strict=True)):
        drift, born = larvae[k - 1] if k else 0, a * old / (1 + old)
        if kind is eco.Flow:
            sides[young], sides[old] = born - young + drift / 2, young / 2 - old / 5
        else:
            sides[young], sides[old] = born, young / 4 + old / 2 + drift / 4
    order = np.random.default_rng(seed).permutation(2 * count)
    return kind(dict([list(sides.items())[k] for k in order]), {a: births})


@pytest.mark.parametrize("count", [3, 6, 10])
@pytest.mark.parametrize(("kind", "threshold"), [(eco.Flow, 0.4), (eco.Map, 2)])
def test_an_empty_stream_is_invaded_once(kind, threshold, count):
    model = stream(kind, count, threshold / 2, seed=count)
    branch = eco.continuation(model, a, (0, 2 * threshold), np.zeros(2 * count))
    assert [(b.kind, b.value) for b in branch.bifurcations] == [
        ("branch", approx(threshold))
    ]
    clear = abs(branch.values - threshold) > 1e-6
    assert (branch.stable == (branch.values < threshold))[clear].all()


def test_so_is_one_whose_food_moves_with_the_parameter():
    model = stream(eco.Flow, 8, 0.2)
    sides = {state: side.subs(a, x) for state, side in model.equations.items()}
    grazed = a**2 - x - x * sum(model.equations)
    fed = eco.Flow({x: grazed} | sides, {a: 0.3})
    branch = eco.continuation(fed, a, (0.1, 1), [0.09] + [0] * 16)
    assert [(b.kind, b.value) for b in branch.bifurcations] == [
        ("branch", approx(np.sqrt(0.4)))
    ]


@pytest.mark.parametrize(
    ("kind", "births", "reach"),
    [
        (eco.Flow, 0.395, [[-1, 0.395], [0.5, -0.2]]),
        (eco.Map, 1.9, [[0, 1.9], [0.25, 0.5]]),
    ],
)
def test_an_empty_stream_has_the_eigenvalues_of_one_reach(kind, births, reach):
    (empty,) = eco.equilibria(stream(kind, 10, births), [(0, 10)] * 20, guesses=40)
    assert empty.stable and not empty.state.any()
    expected = np.repeat(np.sort(np.linalg.eigvals(reach)), 10)
    assert np.sort(empty.eigenvalues) == approx(expected, rel=1e-12)


def test_a_stream_can_be_settled_from_any_reach_down():
    found = eco.equilibria(stream(eco.Flow, 10, 0.5), [(0, 10)] * 20, guesses=40)
    settled = {np.count_nonzero(point.state): point.stable for point in found}
    assert len(found) == 11 and settled == {2 * k: k == 10 for k in range(11)}
