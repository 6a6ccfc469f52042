"""Looking into a run's fate, in case the arithmetic and not the ecology decided it."""

import numpy as np
import sympy as sp

from .._checks import Array
from .._systems.fractions import as_meant, on_its_tick
from .._systems.system import System
from .._warning import warn
from .dop853 import FAINTEST
from .rounding import accurately

LOOKED_AT = 20  # exact arithmetic is slow, so only a sample of a sweep is examined
TOO_SMALL = (
    "Count it as extinct at a level of your choice, with extinct_below. Or write the "
    "equations for the logarithm of the population, and the share in each stage"
)


def refuse_uncovered_cases(system: System, ends: Array, parameters: Array) -> None:
    """Raise if a run diverged because no case of a `Piecewise` applied."""
    formulas = system._formulas.without_noise
    pieces = sp.Tuple(*formulas.sides).atoms(sp.Piecewise)
    if all(piece.args[-1].cond is sp.true for piece in pieces):
        return
    for state, values in zip(ends[:LOOKED_AT], parameters, strict=False):
        point = _exactly(system, state, values)
        if any(piece.xreplace(point) is sp.nan for piece in pieces):
            raise ValueError(
                f"no case of a Piecewise applies at {spelled(system, state)}. "
                "Give it a last case, such as (0, True)"
            )


def spelled(system: System, state: Array) -> str:
    pairs = zip(system._names, state, strict=True)
    return ", ".join(f"{name} = {value:.6g}" for name, value in pairs)


def false_recoveries(system: System, climbs: Array, parameters: Array) -> Array:
    """Those of the `climbs` from `troughs.py` that no source accounts for."""
    if not len(climbs):
        return climbs
    climbs, shrunk = climbs[::2], climbs[1::2, 3:]
    states, values = climbs[:, 3:], parameters[climbs[:, 0].astype(int)]
    formulas = accurately(system._formulas)
    rates = formulas.linearise(states, values)[0]
    for _ in system.equations:  # a source may reach it by way of other lost states
        fed = abs(formulas.linearise(shrunk, values)[0]) > 1e-3 * abs(rates)
        if not (fed & (shrunk != states)).any():
            break
        shrunk = np.where(fed, states, shrunk)
    return climbs[~fed[np.arange(len(fed)), (-1 - climbs[:, 2]).astype(int)]]


def refuse_false_recoveries(system: System, climbs: Array, parameters: Array) -> None:
    if len(found := false_recoveries(system, climbs, parameters)):
        name = system._names[int(-1 - found[0, 2])]
        raise RuntimeError(
            f"{name} became too small to compute, and by t = {found[0, 1]:.6g} it was "
            f"regrowing from mere rounding. {TOO_SMALL}"
        )


def refuse_lost_causes(
    system: System,
    ends: Array,
    parameters: Array,
    duration: float,
    scaled: tuple[bool, ...],
) -> None:
    """Raise if a state too small to compute drives a larger one, as in a ratio."""
    if abs(ends).min() > FAINTEST:
        return
    lost = (ends != 0) & (abs(ends) < np.where(scaled, 1e-310, FAINTEST))
    for i in np.flatnonzero(lost.any(axis=0)):
        states, values = ends[lost[:, i]], parameters[lost[:, i]]
        doubled = states * (1 + np.eye(len(system.equations))[i])
        one, two = (system._formulas.linearise(x, values)[0] for x in (states, doubled))
        if (abs(two - one) * duration > 1e-3 * abs(states) + 1e-100).any():
            raise RuntimeError(
                f"{system._names[i]} became too small to compute, yet the other states "
                f"depend on it. {TOO_SMALL}"
            )


def warn_of_false_extinctions(
    system: System, zeros: Array, ends: Array, parameters: Array
) -> None:
    """`zeros` has a row for each map's run that hit 0: run, state, 0, last states."""
    formulas, found = system._formulas, {}
    for run, lost, _, *before in zeros[:: 1 + len(zeros) // LOOKED_AT]:
        i, values, state = int(lost), parameters[int(run)], ends[int(run)]
        name, exact = system._names[i], _next(system, i, np.array(before), values)
        # With noise we know only the mean, and a true zero may have come by chance.
        if exact.is_positive and (not formulas.noisy or exact < 1e-200):
            found[name] = (
                f"{name} was counted as extinct, but it only became too small for the "
                "computer's numbers. Set a level with extinct_below, or write the map "
                f"for the logarithm of {name}"
            )
        elif state.any() and _refills(system, i, state, values):
            found[name] = (
                f"{name} was counted as extinct on reaching zero, but the other states "
                "would refill it. If it is one stage or patch of a population, use "
                "populations=False, and add a state for the total to extinct_below"
            )
    for message in found.values():
        warn(message, RuntimeWarning)


def is_too_small(system: System, i: int, before: Array, values: Array) -> bool:
    """Whether a map's next value of state `i` is tiny, and not truly zero."""
    exact = _next(system, i, before, values)
    return bool(exact.is_nonzero and abs(exact) < 1e-140)


def is_exactly_at_rest(system: System, state: Array, values: Array) -> bool:
    point = _exactly(system, state, values)
    changes = [abs(change.xreplace(point)) for change in system._changes]
    return all((change - sp.Float("1e-380")).is_negative for change in changes)


def _next(system: System, i: int, before: Array, values: Array) -> sp.Expr:
    """A map's next value of state `i`. One that shrinks with more digits is zero."""
    side = system._formulas.without_noise.sides[i]
    one, other = (
        side.xreplace(_exactly(system, before, values, digits)) for digits in (400, 450)
    )
    return one if (abs(one - other) - abs(one) / 2).is_negative else sp.S.Zero


def _refills(system: System, i: int, state: Array, values: Array) -> bool:
    for _ in state:
        state = system._formulas.without_noise.linearise(state, values)[0]
        if state[i] > 0:
            return True
    return False


def _exactly(
    system: System, state: Array, values: Array, digits: int = 400
) -> dict[sp.Symbol, sp.Expr]:
    """With digits enough that nothing underflows, or cancels by rounding."""
    symbols = system._formulas.x + system._formulas.p
    ticks = zip(state, system._clocks, strict=True)
    exact = [sp.Rational(on_its_tick(v) if clock else v) for v, clock in ticks]
    exact += [as_meant(sp.Float(v)) for v in values]
    numbers = [sp.Float(v.evalf(digits), digits) for v in exact]
    return dict(zip(symbols, numbers, strict=True))
