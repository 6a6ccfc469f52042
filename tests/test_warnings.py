"""A warning names the reader's line, however deep in the package it arises."""

import numpy as np
import pytest
import sympy as sp

import ecochapters as eco

x, y, z = sp.symbols("x y z")
SHRINKING = eco.Map({x: x / 3}, populations=True)
EXPLODING = eco.Map({x: x**2}, populations=True)
SQUASHED = eco.Map({x: x + y + z, y: x + y + z + 1e-30 * y, z: x + y + z})
DAMPED = eco.Flow({x: y, y: 1 - x - y})
CODED = np.where(np.arange(60) % 9, 2 + np.sin(np.arange(60) ** 2), -999)

CALLS = {
    "no finite slope": lambda: eco.equilibria(eco.Flow({x: sp.sqrt(x) - x}), [(0, 5)]),
    "too small": lambda: eco.trajectory(SHRINKING, [0.3], 10_000),
    "counted as extinct": lambda: eco.lyapunov(SHRINKING, [0.3], 10_000),
    "unresolved": lambda: eco.lyapunov(SQUASHED, [0, 0, 0], 100, transient=5),
    "mere rounding": lambda: eco.crossings(DAMPED, [2, 0], 2000, y),
    "runs diverged": lambda: eco.lifetimes(EXPLODING, [2], 99),
    "looks like a code": lambda: eco.series.detect_chaos(CODED),
}


@pytest.mark.parametrize("message", CALLS)
def test_a_warning_points_at_the_call(message):
    call = CALLS[message]
    with pytest.warns(Warning, match=message) as caught:
        call()
    places = {(warning.filename, warning.lineno) for warning in caught}
    assert places == {(__file__, call.__code__.co_firstlineno)}
