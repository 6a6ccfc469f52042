"""Random variables in a map's equations."""

from collections.abc import Iterable

import sympy as sp

NEEDS_A_MAP = (
    "a Flow cannot hold noise. Write the model as a Map with a short step dt: add dt "
    "times each rate to its state, and Normal noise whose standard deviation is "
    "sqrt(dt) times its strength"
)


class Draw(sp.Function):
    """A random number. Its first argument, r0 or r1 or …, says which one it is."""

    is_real = True


class StandardNormal(Draw):
    pass


class PoissonCount(Draw):
    """Its second argument is the mean."""


def random_variables(expressions: Iterable[sp.Expr]) -> list[sp.Expr]:
    """Those of `sympy.stats`, found without importing it, which takes a second."""
    nodes = (node for whole in expressions for node in sp.preorder_traversal(whole))
    return sorted({n for n in nodes if hasattr(n, "pspace")}, key=sp.srepr)


def distribution(variable: sp.Expr) -> tuple[str, tuple[sp.Expr, ...]]:
    """The name of a random variable's distribution, and its arguments."""
    law = getattr(variable.pspace, "distribution", None)
    if type(law).__name__ == "CompoundDistribution":  # its arguments are random too
        law = law.args[0]  # type: ignore[union-attr]
    name = type(law).__name__.removesuffix("Distribution")
    if name not in ("Normal", "Poisson"):
        raise ValueError(
            f"the random variable {variable} is neither Normal nor Poisson, which are "
            "the two that a Map can hold. For lognormal noise, use exp(Normal(...))"
        )
    return name, law.args  # type: ignore[union-attr]


def as_draws(expression: sp.Expr, variables: list[sp.Expr]) -> sp.Expr:
    """Replace each of the `variables` by arithmetic on a draw of its own."""

    def drawn(variable: sp.Expr) -> sp.Expr:
        name, arguments = distribution(variable)
        which = sp.Dummy(f"r{variables.index(variable)}", dummy_index=0)
        mean, *spread = (as_draws(argument, variables) for argument in arguments)
        if name == "Poisson":
            return PoissonCount(which, mean)
        return mean + spread[0] * StandardNormal(which)

    return expression.xreplace({v: drawn(v) for v in variables if expression.has(v)})


def at_their_means(expression: sp.Expr) -> sp.Expr:
    counted = expression.replace(PoissonCount, lambda _, mean: mean)
    return counted.replace(StandardNormal, lambda _: sp.S.Zero)


def off_their_means(expression: sp.Expr) -> sp.Expr:
    """As in a generation that is a little lucky, but no way special."""
    counted = expression.replace(PoissonCount, lambda _, mean: 1.037 * mean)
    return counted.replace(StandardNormal, lambda _: sp.Float(0.37))
