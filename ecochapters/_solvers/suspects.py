"""Which runs of a sweep deserve a close look, for having parted from a jogged twin."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .._checks import Array
from .._systems.system import Flow
from .jobs import Results
from .lanes import STALLED
from .lingering import starts_still
from .regularity import VISIBLE
from .runs import Runs

_ROOM = 1_000_000  # numbers compared at once
_LOOKED_AT = 24
_SHOWS = 0.3 * VISIBLE
_NUDGE = 1e-5
_MARGIN = 30  # lest a flow's jogs cancel by chance; a map's have a margin already


def suspects(runs: Runs, plain: Results, jog: float) -> Runs:
    """Some of the runs whose twins give other results, with the times that show it."""
    rows, times = _parted(runs, plain, jog)
    if len(rows) > _LOOKED_AT:
        parted = runs.pick(rows)
        groups = rows, rows[starts_still(parted)], rows[_unexplained(parted, jog)]
        rows = np.unique(np.hstack([g[:: 1 + len(g) // _LOOKED_AT] for g in groups]))
    return replace(runs.pick(rows), times=times)


def _kinds(runs: Runs) -> Array:
    return np.asarray(np.arange(1, runs.starts.shape[1] + 1) * ~runs.system._clocks)


@np.errstate(all="ignore")
def _parted(runs: Runs, plain: Results, jog: float) -> tuple[NDArray[np.intp], Array]:
    jog *= _MARGIN if isinstance(runs.system, Flow) else 1
    twin, n = runs.perform(_kinds(runs), jog=jog), runs.starts.shape[1]

    def differ(one: Array, other: Array) -> NDArray[np.bool_]:
        return abs(one - other) > _SHOWS * abs(one) + 1e-200

    found = differ(plain.end_times, twin.end_times) | (plain.outcomes != twin.outcomes)
    moments = [runs.times[:0]]
    for k in range(0, len(runs.times), width := 1 + _ROOM // (len(found) * n)):
        part = differ(plain.samples[:, k : k + width], twin.samples[:, k : k + width])
        found |= part.any(axis=(1, 2))
        moments.append(runs.times[k : k + width][part.any(axis=(0, 2))])
    lasted = plain.end_times == runs.duration
    found |= differ(plain.ends, twin.ends).any(axis=1) & lasted
    if isinstance(runs.system, Flow):
        events = [plain.recorded, twin.recorded]
        owners = [e[:, 0].astype(int) for e in events]
        found |= np.not_equal(*(np.bincount(o, minlength=len(found)) for o in owners))
        one, other = (e[~found[o]] for e, o in zip(events, owners, strict=True))
        found[one[differ(one, other).any(axis=1), 0].astype(int)] = True
        moments += [e[found[o], 1] for e, o in zip(events, owners, strict=True)]
    found &= plain.outcomes != STALLED  # those have a message of their own
    times = np.sort(np.concatenate(moments))
    times = np.append(times[:100], times[:: 1 + len(times) // 2000])
    return np.flatnonzero(found), times


def _unexplained(runs: Runs, jog: float) -> NDArray[np.intp]:
    """The rows that may not be chaotic. Most chaos shows early, so time is rationed."""
    rows = np.arange(len(runs.starts))
    for share in (64, 8, 1):
        times = np.geomspace(1e-3, 1, 40) * runs.duration / share
        times = times if isinstance(runs.system, Flow) else np.unique(np.ceil(times))
        early = runs.sampled(times, times[-1])
        if len(rows):
            count = 1 + len(rows) * len(times) * runs.starts.shape[1] // _ROOM
            parts = np.array_split(rows, count)
            rows = np.hstack([p[~_is_touchy(early.pick(p), jog)] for p in parts])
    return rows


@np.errstate(all="ignore")
def _is_touchy(runs: Runs, jog: float) -> NDArray[np.bool_]:
    """Whether a nudge to the start shows long before the jogs do, as in chaos."""
    kinds, plain = _kinds(runs), runs.perform().samples
    sizes = np.fmax.accumulate(abs(plain), axis=1) + 1e-200
    moved = replace(runs, starts=runs.starts * (1 - _NUDGE * np.sqrt(kinds)))
    nudged, jogged = (
        (abs(other.samples - plain) / sizes).max(axis=2)
        for other in (moved.perform(), runs.perform(kinds, jog=jog))
    )
    return np.asarray((~(nudged < _SHOWS) & (jogged < 0.01 * _SHOWS)).any(axis=1))
