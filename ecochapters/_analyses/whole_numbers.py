"""Maps that round to whole animals, and so have slopes that mislead.

floor(0.4 * N) is flat for a change of one animal, but has the slope 0.4 for a hundred.
"""

from itertools import compress

import sympy as sp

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
        for step in _steps_in(sides)
        if (inside := states & step.free_symbols)
    )


def _steps_in(e: sp.Basic) -> set[sp.Expr]:
    """Less those in conditions, which only mark a threshold."""
    parts = [value for value, _ in e.args] if e.is_Piecewise else e.args
    own = {e} if isinstance(e, sp.floor | sp.ceiling) else set()
    return own.union(*map(_steps_in, parts))


def _wraps(total: sp.Expr, step: sp.Expr, states: set[sp.Symbol]) -> bool:
    """Whether the step counts laps and not animals, as in 3x - floor(3x) or `Mod`."""
    if (size := total.coeff(step)) == 0:
        return False
    beside = total - size * step
    before, after = (
        sum(term.has(*states) for term in sp.Add.make_args(sp.expand_mul(as_meant(e))))
        for e in (beside, beside + size * step.args[0])
    )
    return bool(after < before)


def warn_of_whole_numbers(system: System) -> bool:
    """For stability. Says whether there was a warning."""
    if rounds := rounds_a_state(system):
        warn(
            "the map rounds to whole numbers, so its slopes say nothing of stability. "
            "Leave out floor or ceiling to judge that, or try trajectory",
            RuntimeWarning,
        )
    return rounds
