"""Running many orbits: on this thread, on every core, or on someone's executor."""

import math
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numba
import numpy as np

from .._checks import Array, refuse_if_huge
from . import kernels, lanes
from .compiler import address
from .jit import from_python
from .memory import packed

_SLICE = 1 << 15  # steps of one row in every lane, between returns to Python


class Results(NamedTuple):
    """The fields of `lanes.Batch` that hold results."""

    samples: Array
    ends: Array
    end_times: Array
    outcomes: Any
    sunk: Any
    events: Array

    @property
    def recorded(self) -> Array:
        """A flow's crossings or extrema, without the events that serve as checks."""
        return self.events[(self.events[:, 2] == 0) | (self.events[:, 2] == 1)]


@dataclass
class Job:
    """Runs that share a field. It pickles, so another machine can do it."""

    is_flow: bool
    code: tuple[Any, ...]
    runs: dict[str, Array]  # the fields of `lanes.Batch` with an entry for each run
    shared: dict[str, Any]
    shifts: int = 0  # how many the field writes
    tangents: bool = False
    share_done: float = 0.0
    cancelled: bool = False

    def __len__(self) -> int:
        return len(self.runs["starts"])


def _routines(job: Job) -> dict[str, int]:
    """The addresses of the machine code that the job needs."""
    kernel = "switched" if job.shared["switches"] else "flow" if job.is_flow else "map"
    stepper = "step_one" if len(job) == 1 else "step_many"
    eventful = job.shared["record"] or (job.shared["floors"] > -lanes.HUGE).any()
    names = {
        "kernel": kernel,
        "stepper": job.is_flow and stepper,
        "find_events": job.is_flow and eventful and "find_events",
        "orthonormalise": job.tangents and "orthonormalise",
    }
    shared = {role: kernels.address(n) if n else 0 for role, n in names.items()}
    return shared | {"field": address(*job.code)}


def perform(job: Job, report: Callable[[float], None] | None = None) -> Results:
    routines = _routines(job)
    kernel = from_python(routines.pop("kernel"))
    count, rows = job.runs["starts"].shape
    n = len(job.shared["floors"])
    height = max(rows, job.runs["parameters"].shape[1], job.shifts)
    # A kernel reads bare memory, so the layout and the type must be what it expects.
    given: dict[str, Any] = {
        name: np.ascontiguousarray(v, float) if isinstance(v, np.ndarray) else v
        for name, v in (job.runs | job.shared).items()
    }
    batch = lanes.Batch(
        runs=count,
        states=n,
        rows=rows,
        width=min(lanes.LANES, count),
        parameter_count=job.runs["parameters"].shape[1],
        size_count=job.runs["sizes"].shape[1],
        time_count=len(job.shared["times"]),
        event_room=512,
        work=_aligned_zeros((height, lanes.SLOTS, lanes.LANES)),
        counts=np.zeros(3, dtype=np.int64),
        samples=np.full((count, len(job.shared["times"]), n), np.nan),
        ends=np.empty((count, rows)),
        end_times=np.empty(count),
        outcomes=np.empty(count, dtype=np.int8),
        sunk=np.zeros(count, dtype=np.int8),
        events=np.empty((512, 3 + n)),
        curves=np.empty((n + 3, 8)),
        **routines,
        **given,
    )
    # Big models get fewer rounds, so that a slice stays a fraction of a second.
    rounds = 1 + _SLICE // rows * (1 if job.is_flow else 8)
    arguments = packed(batch)
    while batch.counts[lanes.FINISHED] < count and not job.cancelled:
        if 2 * batch.counts[lanes.EVENTS] > len(batch.events):
            refuse_if_huge(batch.events.size, "shorten the duration")
            events = np.vstack([batch.events, batch.events])
            batch = batch._replace(events=events, event_room=len(events))
            arguments = packed(batch)
        kernel(arguments, rounds)
        done = float(batch.counts[lanes.FINISHED])
        if done < count:
            run, now = batch.work[0, lanes.RUN], batch.work[0, lanes.TIME]
            done += now[run >= 0].sum() / (batch.duration or 1)
        job.share_done = done / count
        if report:
            report(job.share_done)
    events = batch.events[: batch.counts[lanes.EVENTS]]
    return Results._make([*(getattr(batch, f) for f in Results._fields[:-1]), events])


def _aligned_zeros(shape: tuple[int, ...]) -> Array:
    """Vector loads are slower when they straddle cache lines."""
    size = math.prod(shape)
    block = np.zeros(size + 8)
    offset = -block.ctypes.data % 64 // 8
    return block[offset : offset + size].reshape(shape)


def distribute(
    job: Job, executor: Executor | None, report: Callable[[float], None]
) -> Results:
    """Do the job in parts. Runs are independent, so the split changes no result."""
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a concurrent.futures one, not {executor!r}")
    most = 32 if executor else numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    count = max(1, min(most, len(job) // lanes.LANES))
    if count == 1 and executor is None:
        return perform(job, report)
    # Neighbouring runs cost much the same, so deal them out like cards.
    parts = [
        replace(job, runs={name: rows[k::count] for name, rows in job.runs.items()})
        for k in range(count)
    ]
    if executor is not None:
        return _merge(_gather(parts, executor, report))
    _routines(parts[0])
    pool = ThreadPoolExecutor(count, thread_name_prefix="ecochapters")
    try:
        return _merge(_gather(parts, pool, report))
    finally:
        pool.shutdown(wait=False)


def _gather(
    parts: list[Job], executor: Executor, report: Callable[[float], None]
) -> list[Results]:
    futures = []
    try:
        for part in parts:
            futures.append(executor.submit(perform, part))
        for future in futures:
            # Short waits, because an endless one is deaf to Ctrl-C on Windows.
            while not future.done():
                with suppress(TimeoutError):
                    future.result(0.1)
                pairs = zip(futures, parts, strict=True)
                report(float(np.mean([f.done() or p.share_done for f, p in pairs])))
        return [future.result() for future in futures]
    finally:
        for part in parts:
            part.cancelled = True
        for future in futures:
            future.cancel()


def _merge(parts: list[Results]) -> Results:
    """Undo the dealing."""
    count, total = len(parts), sum(len(part.ends) for part in parts)
    merged = [np.empty((total, *a.shape[1:]), a.dtype) for a in parts[0][:-1]]
    events = []
    for k, part in enumerate(parts):
        for whole, piece in zip(merged, part[:-1], strict=True):
            whole[k::count] = piece
        events.append(
            np.column_stack([part.events[:, 0] * count + k, part.events[:, 1:]])
        )
    return Results._make([*merged, np.vstack(events)])
