"""Maps that round to whole animals, and so have slopes that mislead.

floor(0.4 * N) is flat for a change of one animal, but has the slope 0.4 for a hundred.
"""

from itertools import compress

import sympy as sp

from .._systems.formulas import derivative
from .._systems.fractions import as_meant
from .._systems.system import Flow, System
from .._warning import warn


def rounds_a_state(system: System) -> bool:
    if isinstance(system, Flow):
        return False
    sides = sp.Tuple(*system._formulas.sides)
    states = set(compress(system._formulas.x, ~system._clocks))
    return any(
        not any(_wraps(total, step, inside) for total in sides.atoms(sp.Add))
        for step in sides.atoms(sp.floor, sp.ceiling)
        if (inside := states & step.free_symbols)
    )


def _wraps(total: sp.Expr, step: sp.Expr, states: set[sp.Symbol]) -> bool:
    """Whether the step counts laps and not animals, as in 3x - floor(3x) or `Mod`."""
    if (size := total.coeff(step)) == 0:
        return False
    rest = as_meant(total - size * step + size * step.args[0])
    return any(derivative(rest, x).expand() == 0 for x in states)


def warn_of_whole_numbers(system: System) -> bool:
    """For stability. Says whether there was a warning."""
    if rounds := rounds_a_state(system):
        warn(
            "the map rounds to whole numbers, so its slopes say nothing of stability. "
            "Leave out floor or ceiling to judge that, or try trajectory",
            RuntimeWarning,
        )
    return rounds
