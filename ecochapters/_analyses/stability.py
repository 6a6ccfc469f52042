"""Reading stability from eigenvalues that are known only so well."""

from typing import Any

import numpy as np

from .._checks import Array


def growth_rates(eigenvalues: Any, is_flow: bool) -> tuple[Array, Array]:
    """How fast each direction grows, and how near to zero counts as neutral.

    A flow's margins allow for Newton's error, and for the rounding that a fast rate
    leaves in a slow one. Multipliers may come from an integration, so theirs are wider.
    """
    if is_flow:
        return eigenvalues.real, 1e-11 * abs(eigenvalues) + 1e-14 * abs(
            eigenvalues
        ).max()
    return abs(eigenvalues) - 1, np.full(len(eigenvalues), 1e-9)


def leading_first(eigenvalues: Any, is_flow: bool) -> Any:
    growth = eigenvalues.real if is_flow else abs(eigenvalues)
    return eigenvalues[np.lexsort((-eigenvalues.imag, -growth))]


def nature(growth: Array, margin: Array) -> str:
    if (growth < -margin).all():
        return "stable"
    return "unstable" if (growth > margin).any() else "neutral"


def is_stable(eigenvalues: Any, is_flow: bool) -> bool:
    return nature(*growth_rates(eigenvalues, is_flow)) == "stable"


def verdict(stable: bool, eigenvalues: Any, is_flow: bool) -> str:
    """A solution that is not `stable` may have eigenvalues that are, as on a jump."""
    borderline = nature(*growth_rates(eigenvalues, is_flow)) == "neutral"
    return "stable" if stable else "borderline" if borderline else "unstable"
