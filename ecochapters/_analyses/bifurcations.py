"""Finding and naming what happens between two neighbouring points of a branch.

Stability changes when the number of growing directions does. So we sort the
eigenvalues by their growth, and find where each one that changed sign passed zero.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._checks import Array
from .arclength import ACCURACY, Point, Walker
from .blocks import eigenvalues_of
from .stability import leading_first

_APART = 2e-4  # we try to part events down to this length; closer, they are one
_BRACKET = 1e-5  # interpolating across this length leaves an error of its square
_CRITICAL, _NEUTRAL = 0.05, 1e-3  # from 1, for a multiplier: near it, and on it


def between(walker: Walker, a: Point, b: Point) -> list[tuple[str, Point]]:
    """The bifurcations from `a` to `b` in order, each with its kind."""
    before, after = _growing(walker, a), _growing(walker, b)
    if b.after_jump:
        return [("switch", b)] if len(before) != len(after) else []
    changed = {
        kind for kind in before + after if before.count(kind) != after.count(kind)
    }
    turned = (a.tangent[-1] > 0) != (b.tangent[-1] > 0)
    # A turn is part of a fold. With anything else, it is a second event.
    several = len(changed) > 1 or (turned and changed != {"branch"})
    if several and (middle := walker.halfway(a, b, _APART)):
        return between(walker, a, middle) + between(walker, middle, b)

    def distance(point: Point) -> float:
        return walker.distance(a, point)

    found: list[tuple[str, Point]] = []
    ranks, last = range(*sorted([len(before), len(after)])), None
    for rank in ranks:
        ends = [_growth(walker, end, rank) for end in (a, b)]
        if ends == last:
            continue  # the other half of a pair
        last = ends
        # Growth that starts from a neutral stretch has a kink. If another eigenvalue
        # stays neutral beyond it, that one must not name the bifurcation.
        grown, calm = (a, b) if ends[0] > 0 else (b, a)
        kinked = _neutral(walker, calm)[rank]
        growth = partial(_growth, walker, rank=rank, exact=min(ends) < 0 and not kinked)
        point = _locate(walker, growth, a, b, kinked=kinked)
        kinds = _crossing(walker, a, point, b, rank, ranks)
        if kinked and _neutral(walker, grown).any():
            kinds = [_kinds(walker, grown)[rank]]
        for kind in kinds:
            kind = "fold" if turned and kind == "branch" else kind
            if not any(
                kind == other and abs(distance(point) - distance(p)) < _BRACKET
                for other, p in found
            ):
                found.append((kind, point))
    if turned and not any(kind == "fold" for kind, _ in found):
        # A turn with no change of stability is the side branch of a pitchfork.
        point = _locate(walker, lambda p: p.tangent[-1], a, b, check=False)
        # A walk also turns back if the point that it shoots from drifts onto a switch.
        gap = _NEUTRAL if walker.problem.can_graze else _CRITICAL
        found += [] if is_far_from_critical(walker, point, gap) else [("branch", point)]
    return sorted(found, key=lambda item: distance(item[1]))


def _crossing(
    walker: Walker, a: Point, point: Point, b: Point, rank: int, ranks: range
) -> list[str]:
    """The kinds at `point`, where this one of the `ranks` that change sign does so."""
    if walker.problem.can_graze and is_far_from_critical(walker, point):
        return ["grazing"]
    sizes = [abs(p.eigenvalues).max() for p in (a, b, point)]
    if sizes[2] > 100 * max(sizes[:2]):
        return ["singular"]  # it grew as we closed in, so passed through infinity
    growth, ends = (
        _growth(walker, point, rank),
        [_growth(walker, p, rank) for p in (a, b)],
    )
    swing = np.abs(ends).max()
    if growth < -1e-3 * swing:  # it jumps, and shows its kind only where it is positive
        return [_kinds(walker, (a, b)[ends[1] > 0])[rank]]
    # A pair changes two ranks, unless one half is zero at an end, as at a rate of 0.
    alone = len(ranks) == 1 and not any(_neutral(walker, end).any() for end in (a, b))
    kinds = _kinds(walker, point, real=alone or _is_fleeting(walker, point, rank))
    # Multipliers of 1 and -1 cross together in a map of two alternating stages.
    return [
        kinds[k]
        for k in ranks
        if abs(_growth(walker, point, k) - growth) <= 1e-9 * swing
    ]


@np.errstate(all="ignore")
def _is_fleeting(walker: Walker, point: Point, rank: int) -> bool:
    """Whether a pair passes through zero, so that its imaginary part is only error."""
    problem, value = walker.problem, _sorted(walker, point)[rank]
    if not (value.imag and problem.repeats):
        return False
    gaps = np.sort(problem.from_neutral(point.eigenvalues)) + 1e-300
    if not (sides := _either_side(walker, point, _BRACKET)):
        return False
    for aside in sides:
        # A very slow pair also turns real close by, but keeps its product.
        grown = np.prod(np.sort(problem.from_neutral(aside)) / gaps) > 10
        if not grown or abs(aside - value).min() < abs(value.imag):
            return False
    return not _crosses_whole(walker, point, value)


def _crosses_whole(walker: Walker, point: Point, value: complex) -> bool:
    """Whether a pair clearly crosses, however soon afterwards it turns real."""
    signs = []
    for aside in _either_side(walker, point, ACCURACY):
        k = abs(aside - value).argmin()
        growth, margin = walker.problem.growth(aside)
        same = abs(aside[k] - value) < abs(value.imag) / 2
        if same and abs(growth[k]) > 100 * margin[k]:
            signs.append(np.sign(growth[k]))
    return sorted(signs) == [-1, 1]


def _either_side(walker: Walker, point: Point, length: float) -> list[Any]:
    """The eigenvalues a little ahead and behind, if the equations have both."""
    places = point.z + np.outer([length, -length], point.tangent)
    sides = [walker.problem.linearise(z, z, walker.scale(z)) for z in places]
    return [eigenvalues_of(side.stability) for side in sides if side and all(sides)]


def is_far_from_critical(walker: Walker, point: Point, gap: float = _CRITICAL) -> bool:
    """Whether it is a flow's cycle, and no multiplier is near 1 in size.

    What looks like a bifurcation there is a touch on a switch, or else rounding.
    """
    is_cycle = walker.problem.repeats is None
    return is_cycle and abs(abs(point.eigenvalues) - 1).min() > gap


def _sorted(walker: Walker, point: Point) -> Array:
    return leading_first(point.eigenvalues, walker.problem.continuous)


def _growth(walker: Walker, point: Point, rank: int, exact: bool = False) -> float:
    """Unless `exact`, growth that is within its margin counts as none."""
    growth, margin = walker.problem.growth(_sorted(walker, point))
    clear = exact or growth[rank] > margin[rank]
    return float(growth[rank] if clear else min(growth[rank], 0))


def _neutral(walker: Walker, point: Point) -> Any:
    growth, margin = walker.problem.growth(_sorted(walker, point))
    return abs(growth) <= margin / 100  # and not merely slow


def _kinds(walker: Walker, point: Point, real: bool = False) -> list[str]:
    """The bifurcation that each eigenvalue would make by crossing, leading first."""
    values = _sorted(walker, point)
    # Rounding can split a repeated real eigenvalue into a complex pair, by about the
    # square root of the 1e-16 that it is known to.
    split = 1e-7 * abs(values).max() * walker.problem.margin_share(values) ** 0.5
    paired = (abs(values.imag) > split) & (not real)
    if walker.problem.continuous:
        return np.where(paired, "hopf", "branch").tolist()
    single = np.where(values.real < 0, "flip", "branch")
    return np.where(paired, "neimark-sacker", single).tolist()


def _growing(walker: Walker, point: Point) -> list[str]:
    growth, margin = walker.problem.growth(point.eigenvalues)
    return _kinds(walker, point)[: np.count_nonzero(growth > margin)]


def _locate(
    walker: Walker,
    test: Callable[[Point], float],
    a: Point,
    b: Point,
    check: bool = True,
    kinked: bool = False,
) -> Point:
    """Bisect, and interpolate the last stretch, where Newton may be singular."""
    sign = test(a) > 0
    a, b = walker.bisect(a, b, lambda p: (test(p) > 0) != sign, _BRACKET)
    scale = walker.scale(a.z)

    def at(z: Array) -> Point:
        return Point(z, a.tangent, walker.problem.linearise(z, z, scale) or a.local)

    sides = np.column_stack([a.tangent, b.tangent]) / scale[:, None]
    sides /= np.linalg.norm(sides, axis=0)
    if sides[:, 0] @ sides[:, 1] < 0.98:  # 11°, more than a step may turn: a corner
        reach = np.linalg.lstsq(sides, (b.z - a.z) / scale)[0][0]
        return at(a.z + reach * sides[:, 0] * scale)
    before, after = test(a), test(b)
    point = at(a.z + before / (before - after) * (b.z - a.z))
    nearer = min(abs(before), abs(after))
    if kinked or (
        check
        and not walker.problem.can_graze
        and abs(test(point)) > min(1e-4 * abs(before - after), nearer / 2)
    ):
        # The growth has a kink, a jump or a pole here, so bisect along the chord.
        for _ in range(30):
            point = at((a.z + b.z) / 2)
            a, b = (point, b) if (test(point) > 0) == sign else (a, point)
        return b
    return point
