"""The check that every method makes of its input."""

import re
from typing import Any

import numpy as np

from .._checks import Array
from .._warning import warn
from .frames import as_times, is_pandas, numbers_rows, times_of, warn_if_uneven
from .reading import read_series
from .record import Series
from .spacing import on_even_steps

LONGEST = 10_000  # every method compares all pairs of moments


def as_values(values: Any) -> Array:
    """Return a fresh row of floats at even steps, with NaN for each kind of gap."""
    if isinstance(values, Series):
        values = values.values
    if is_pandas(values) and values.ndim == 2:
        if values.shape[1] != 1:
            raise ValueError(
                f"values must be one series, not a table of {values.shape[1]} "
                "columns: pass eco.read_series(table), which finds the times"
            )
        values = values.iloc[:, 0]
    result = _floats(values)
    if result.ndim != 1:
        raise ValueError(f"values must be one series, not of shape {result.shape}")
    if np.isinf(result).any():
        raise ValueError(
            f"values[{np.isinf(result).argmax()}] is infinite; use NaN for a gap"
        )
    if is_pandas(values) and len(result):
        result = _in_time(result, values.index)
    if len(result) > LONGEST:
        raise ValueError(
            f"values has {len(result):,} entries, over the limit of {LONGEST:,}: "
            "pass a stretch of it, or sample it less often"
        )
    if (code := _missing_code(result)) is not None:
        warn(
            f"{code:g} looks like a code for a missing count, but is taken as a "
            "count: if it is a code, replace it with NaN"
        )
    return result


def _floats(values: Any) -> Array:
    try:
        given = np.ma.asarray(values)
        if given.dtype.kind not in "biufO" or values is None:
            raise TypeError
        if given.dtype.kind == "O":
            import pandas as pd

            given = np.ma.where(pd.isna(given.data), np.nan, given)
        return np.array(np.ma.filled(given.astype(float), np.nan))
    except (TypeError, ValueError):
        raise TypeError(
            f"values must be a sequence of numbers, not {values!r:.60}"
        ) from None


def _in_time(x: Array, index: Any) -> Array:
    """Put values in the order of their pandas index, with its gaps."""
    import pandas as pd

    if index.nlevels == 1:
        index = as_times(pd.Index(index.tolist(), name=index.name))
        if numbers_rows(index):
            warn_if_uneven(index)
            return x
        if index.hasnans:
            raise ValueError("a time in the index is missing: drop or mend its row")
        if index.is_unique and not times_of(pd.Series(x, index)):
            warn("the index holds no times that can be read, so it is ignored")
            return x
    try:
        if index.dtype.kind in "fM":
            index = index.tz_convert(None) if getattr(index, "tz", None) else index
            return on_even_steps(index.to_numpy(), x, list(range(len(x))))[1]
        # The reader places the row numbers, since it would refuse negative values.
        numbered = pd.Series(range(len(x)), index, name="row")
        rows = read_series(numbered, "row").values
    except ValueError as error:
        raise ValueError(
            "the index does not give the times of one series. For the order of the "
            "rows pass values.to_numpy(), or else use eco.read_series(values), where "
            f"the fault is this: {error}"
        ) from None
    return np.append(x, np.nan)[np.nan_to_num(rows, nan=-1).astype(int)]


def _missing_code(x: Array) -> float | None:
    """A value such as -999 or -1 that stands apart from the counts."""
    kinds = np.unique(x[np.isfinite(x)])
    if len(kinds) < 4:
        return None
    negative = kinds[kinds < 0]
    if 0 < len(negative) <= min(3, len(kinds) / 4) and not (negative % 1).any():
        return kinds[0]
    for end, rest in ((kinds[0], kinds[1:]), (kinds[-1], kinds[:-1])):
        far = np.abs(rest - end).min() > 2 * np.ptp(rest)
        if far and re.fullmatch(r"-?99+(\.9+)?", f"{end:.10g}"):
            return end
    return None
