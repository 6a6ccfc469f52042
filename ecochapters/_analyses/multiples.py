"""Equilibria in which several roots are one, as at a fold, a pitchfork or a cusp.

Rounding blurs a double root by about 1e-8 and a triple one by 1e-5, so Newton's method
stops anywhere within that, on the stable side or the other.
"""

from typing import Any

import numpy as np

from .._checks import Array
from .._solvers.differences import ROUNDING
from .._solvers.rounding import gross
from .._systems.system import Flow
from .search import Search

_DOUBLE = 1e-7  # of a state
_WIDEST = 1e-3  # and this is the blur of a fivefold root


@np.errstate(all="ignore")
def merged(search: Search, states: Array) -> list[tuple[Array, bool]]:
    """One state for each root, and whether it stands for several copies."""
    roots = []
    while len(states):
        gaps = abs(states - states[0])
        scale = abs(states[0]) + search.sizes
        same, least = (gaps <= _WIDEST * scale).all(axis=1), 1e-10 * scale
        if same.sum() > 1:
            # Both must be blurred, or a double root would swallow a sharp neighbour.
            blurs = _blurs(search, states[same])
            same[same] = (gaps[same] <= 3 * np.minimum(blurs, blurs[0]) + least).all(1)
        same[0] = True
        roots.append((np.median(states[same], axis=0), bool(same.sum() > 1)))
        states = states[~same]
    return roots


def _blurs(search: Search, states: Array) -> Array:
    """How far the rounding of the equations could move each root."""
    system, formulas = search.system, search.system._formulas
    terms = tuple(gross(side, formulas.x) for side in formulas.sides)
    errors = ROUNDING * formulas.evaluate(terms, states, system._values)
    slopes = formulas.linearise(states, system._values)[1]
    slopes -= 0 if isinstance(system, Flow) else np.eye(states.shape[1])
    slopes += 1e-100 * np.eye(states.shape[1])  # one flat state does not blur the rest
    blurs = np.full(states.shape, np.inf)
    regular = abs(np.linalg.slogdet(slopes)[1]) < np.inf
    inverses = abs(np.linalg.inv(slopes[regular]))
    blurs[regular] = np.einsum("kij,kj->ki", inverses, errors[regular])
    return blurs


@np.errstate(all="ignore")
def is_double(search: Search, state: Array, eigenvalues: Any) -> bool:
    """Whether the leading eigenvalue passes through neutral within the root's blur."""
    system, pieces = search.system, search.pieces
    neutral = 0 if isinstance(system, Flow) else 1
    if abs(eigenvalues - neutral).argmin() or eigenvalues[0].imag:
        return False
    slopes = system._formulas.linearise(state, system._values)[1]
    if not np.isfinite(slopes).all():
        return False
    values, vectors = np.linalg.eig(slopes)
    way = vectors[:, abs(values - neutral).argmin()].real
    aside = way / abs(way / (_DOUBLE * abs(state) + 1e-18 * search.sizes)).max()
    modes = pieces.with_modes(state, system._values)
    sides = pieces.linearise(pieces.held.sides, state + [[-1], [1]] * aside, modes)[1]
    if not np.isfinite(sides).all():
        return False
    spectra = np.linalg.eigvals(sides) - neutral
    low, high = sorted(each[abs(each).argmin()].real for each in spectra)
    # In a steep step the sides differ too, but the root's own slope is not between.
    return bool(low < 0 < high and low <= eigenvalues[0].real - neutral <= high)
