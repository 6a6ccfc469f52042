"""States that do not change."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._checks import Array, interval
from .._solvers.progress import progress
from .._style import axes, label
from .._systems.system import Flow, Name, System, require_deterministic
from .._warning import warn
from .blocks import eigenvalues_of
from .corners import sides_at
from .limits import without_slopes
from .multiples import is_double, merged
from .search import Search
from .sliding import rests_on_jumps
from .stability import growth_rates, is_stable, leading_first, verdict
from .whole_numbers import warn_of_whole_numbers

_MOST_ROUNDS = 30  # a search that still finds more has too many to list
_STARTS_EACH, _MOST_STARTS = 10, 20_000


def equilibria(system: System, bounds: Any, *, guesses: int = 400) -> list[Equilibrium]:
    """The equilibria inside `bounds`, which is one `(low, high)` for each state.

    Newton's method starts from `guesses` points, spread through the box and crowded
    towards zero, where rare species are. It then starts from mixtures of what it has
    found, until that finds nothing new. A search cannot prove that it missed
    nothing: raise `guesses` if there are many equilibria. They come in increasing
    order of the first state.

    There is a warning for an equilibrium on a corner or a jump, where slopes do not
    settle stability, and for a jump at which a flow balances with no rate being zero.

    >>> eco.equilibria(eco.models.yamamura_harvest().at(f=-0.75), (0, 3))
    [Equilibrium(N=0.5, unstable), Equilibrium(N=1.5, stable)]
    """
    require_deterministic(system, "an equilibrium")
    low, high = read_box(system, bounds).T
    search = Search(system, low, high)
    with np.errstate(all="ignore"), progress("Searching for equilibria"):
        # At least two corners, the origin, and one at random.
        found = _until_no_more(search, max(int(guesses), 4, 4 * search.pieces.knots))
        if isinstance(system, Flow) and len(rests := rests_on_jumps(search)):
            found = search.distinct(np.vstack([found, rests]))
            _warn_of_rests(search, rests, found)
        _warn_of_limits(without_slopes(search))
    # Rounded, so that states which differ only by Newton's error count as ties.
    roots = merged(search, found)
    roots.sort(key=lambda root: tuple(np.round(root[0] / search.sizes, 9)))
    if not search.pieces.switches:
        return [
            _unless_multiple(search, equilibrium_at(system, x), copies)
            for x, copies in roots
        ]
    judged = [_from_all_sides(search, *root) for root in roots]
    unsure = [point.state for point, settled in judged if not settled]
    if judged and not warn_of_whole_numbers(system) and unsure:
        warn(
            f"{_listed(system, unsure)} is on a switch, where the equations have no "
            "one slope. The eigenvalues are those of the least stable side, and may "
            "mislead. Try trajectory from each side",
            RuntimeWarning,
        )
    return [point for point, _ in judged]


def _until_no_more(search: Search, count: int) -> Array:
    found: Array = np.empty((0, len(search.low)))
    for round_ in range(_MOST_ROUNDS):
        known = len(found)
        # A round that finds nothing new means little if it had few starts for each.
        starts = max(count, min(_STARTS_EACH * known, _MOST_STARTS))
        found = search.roots(found, search.guesses(starts, found))
        if round_ and len(found) == known:
            if starts < _STARTS_EACH * known:
                break
            return found
    message = f"the search was still finding equilibria after {len(found)}"
    warn(f"{message}: narrow the bounds", RuntimeWarning)
    return found


def _warn_of_limits(states: Array) -> None:
    if len(states):
        named = [str([float(f"{x:.6g}") for x in state]) for state in states[:8]]
        others = f" So it is with {', '.join(named[1:])}" + ", …" * (len(states) > 8)
        warn(
            f"{named[0]} is steady, but is left out because the equations have no "
            f"finite slope there.{f'{others}.' * (len(states) > 1)} Such a state may "
            "attract: try trajectory from nearby, and move the bounds off it",
            RuntimeWarning,
        )


def _warn_of_rests(search: Search, rests: Array, found: Array) -> None:
    gaps = abs(rests[:, None] - found) / (abs(found) + search.sizes)
    if len(unlisted := rests[gaps.max(axis=2).min(axis=1, initial=1) > 1e-8]):
        warn(
            f"{_listed(search.system, unlisted)} is on a jump, where the flow can "
            "balance between the two sides. The rates there are not zero, so "
            "it is not listed. To study it, smooth the jump, as with tanh",
            RuntimeWarning,
        )


def _listed(system: System, states: Any) -> str:
    others = f" (like {len(states) - 1} more)" * (len(states) > 1)
    return _where(system, states[0]) + others


def _where(system: System, state: Array) -> str:
    pairs = zip(system._names, state, strict=True)
    return ", ".join(f"{name}={value:.4g}" for name, value in pairs)


def _from_all_sides(
    search: Search, state: Array, copies: bool
) -> tuple[Equilibrium, bool]:
    """The equilibrium as its least stable side has it, and whether the sides agree."""
    system, is_flow = search.system, isinstance(search.system, Flow)
    sides = sides_at(system, state, search.sizes, search.never_negative)
    spectra = [leading_first(eigenvalues_of(each), is_flow) for each in sides.slopes]
    worst = max(spectra, key=lambda each: growth_rates(each, is_flow)[0][0])
    stable = is_stable(worst, is_flow) and not sides.jump
    if is_flow and len(state) == 1:  # on a line, it is enough that both sides push back
        pushes = np.where(
            sides.jumps, sides.rates * sides.directions, sides.slopes[:, 0]
        )
        stable = bool((pushes < 0).all())
    alike = np.allclose(spectra, worst, rtol=1e-6, atol=1e-9 * abs(worst).max())
    worst = worst if worst.imag.any() else worst.real
    point = Equilibrium(system, state, worst, stable)
    if len(spectra) == 1 and not sides.jump:
        point = _unless_multiple(search, point, copies)
    return point, alike and not sides.jump


def _unless_multiple(search: Search, point: Equilibrium, copies: bool) -> Equilibrium:
    """Where roots coincide an eigenvalue is neutral, though rounding hides that."""
    if not (copies or is_double(search, point.state, point.eigenvalues)):
        return point
    is_flow, eigenvalues = isinstance(point.system, Flow), point.eigenvalues.copy()
    neutral = 0 if is_flow else 1
    eigenvalues[abs(eigenvalues - neutral).argmin()] = neutral
    return replace(point, eigenvalues=leading_first(eigenvalues, is_flow), stable=False)


def equilibrium_at(
    system: System, state: Array, slopes: Array | None = None
) -> Equilibrium:
    if slopes is None:
        slopes = system._formulas.linearise(state, system._values)[1]
    is_flow = isinstance(system, Flow)
    eigenvalues = leading_first(eigenvalues_of(slopes), is_flow)
    return Equilibrium(system, state, eigenvalues, is_stable(eigenvalues, is_flow))


def read_box(system: System, bounds: Any) -> Array:
    names = system._names
    if hasattr(bounds, "items"):
        given = {system._variable(name): pair for name, pair in bounds.items()}
        bounds = [given[i] for i in sorted(given)]
    elif len(names) == 1 and np.ndim(bounds) == 1:
        bounds = [bounds]
    if not hasattr(bounds, "__len__") or len(bounds) != len(names):
        raise ValueError(f"bounds needs one (low, high) for each of {', '.join(names)}")
    pairs = zip(bounds, names, strict=True)
    return np.array([interval(pair, f"bounds for {name}") for pair, name in pairs])


@dataclass(frozen=True, repr=False, eq=False)
class Equilibrium:
    """A `.state` with its Jacobian's `.eigenvalues`, the most unstable first.

    It is `.stable` if all have a negative real part (flow) or a modulus below 1 (map).
    If one is neutral and none grows, it prints as `borderline`. The slopes
    do not decide such a case, as at the centre of Lotka and Volterra's cycles.

    >>> (point,) = eco.equilibria(eco.models.yamamura_predation(), [(0.1, 2), (0.1, 2)])
    >>> round(point["N1"], 4), point.stable
    (0.8333, False)
    >>> ax = point.plot()
    """

    system: System
    state: Array
    eigenvalues: Any
    stable: bool

    def __getitem__(self, name: Name) -> float:
        return float(self.state[self.system._variable(name)])

    def __repr__(self) -> str:
        word = verdict(self.stable, self.eigenvalues, isinstance(self.system, Flow))
        return f"Equilibrium({_where(self.system, self.state)}, {word})"

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Mark it in the plane of the first two states: filled if stable."""
        ax, symbols = axes(ax), [*self.system.equations] * 2
        face = "black" if self.stable else "white"
        dot = {"color": "black", "markerfacecolor": face, "zorder": 5, "clip_on": False}
        ax.plot(*np.tile(self.state, 2)[:2], "o", **(dot | style))
        ax.set_xlabel(ax.get_xlabel() or label(symbols[0]))
        ax.set_ylabel(ax.get_ylabel() or label(symbols[1]))
        return ax
