"""A series of counts, and what its readers and methods share."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Array
from .._style import axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False, repr=False)
class Series:
    """Counts at even steps: `values`, with NaN for gaps, at the times `t`.

    `t` holds numbers, or `numpy.datetime64` where the source gave dates.

    >>> voles = eco.series.Series(np.arange(3), np.array([12, np.nan, 7]), "voles")
    >>> ax = voles.plot()
    """

    t: NDArray[Any]
    values: Array
    name: str = "count"

    def __repr__(self) -> str:
        first, last = map(shown, self.t[[0, -1]])
        gaps = np.isnan(self.values).sum()
        return (
            f"<Series {self.name!r}: {len(self.t)} steps from {first} to {last}, "
            f"{gaps} missing>"
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the counts against time. The line breaks at a gap."""
        ax = axes(ax)
        ax.plot(self.t, self.values, ".-", linewidth=1, markersize=4)
        ax.set(xlabel="time")
        ax.set_ylabel(self.name, parse_math=False)
        return ax


def shown(time: Any) -> str:
    return str(time) if isinstance(time, np.datetime64) else f"{time:.10g}"


def whole(value: Any, name: str, least: int = 1) -> int:
    if not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)
