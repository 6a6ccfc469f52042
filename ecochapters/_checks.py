"""Argument checks shared by the whole package."""

import math
from datetime import date, timedelta
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating]

OUTPUT_LIMIT = 1_000_000_000  # bytes
_DATES = (date, timedelta, np.datetime64, np.timedelta64)


def number(value: Any, name: str) -> float:
    """Return `value` as a finite float."""
    if type(value) is float and math.isfinite(value):
        return value
    _refuse_dates(value, name)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    symbolic = getattr(value, "is_number", False) and value.is_extended_real
    if not (isinstance(value, Real) or symbolic):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    result = float(value)
    if not math.isfinite(result):
        raise ValueError(f"{name} must be finite, not {_spelled(result)}")
    return result


def positive(value: Any, name: str) -> float:
    result = number(value, name)
    if result <= 0:
        raise ValueError(f"{name} must be positive, not {result:g}")
    return result


def numbers(values: Any, name: str) -> Array:
    """Return `values` as an array of finite floats."""
    _refuse_dates(values, name)
    try:
        if np.asarray(values).dtype.kind in "USc" or values is None:
            raise TypeError
        result = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must hold real numbers, not {values!r}") from None
    if not np.isfinite(result).all():
        bad = result[~np.isfinite(result)][0]
        raise ValueError(f"{name} must be finite, but holds {_spelled(bad)}")
    return result


def interval(bounds: Any, name: str) -> tuple[float, float]:
    pair = numbers(bounds, name)
    if pair.shape != (2,) or pair[0] >= pair[1]:
        raise ValueError(f"{name} must be (low, high) with low < high, not {bounds!r}")
    return float(pair[0]), float(pair[1])


def refuse_if_huge(count: float, remedy: str) -> None:
    """Stop before allocating `count` floats, if that is over the limit."""
    if 8 * count > OUTPUT_LIMIT:
        raise ValueError(
            f"the output would take {8 * count / 1e9:,.1f} GB, over the limit of "
            f"{OUTPUT_LIMIT / 1e9:g} GB: {remedy}"
        )


def _refuse_dates(values: Any, name: str) -> None:
    """NumPy would turn them into counts of ticks, such as nanoseconds since 1970."""
    try:
        given = np.asarray(values)
    except (TypeError, ValueError):
        return
    objects = given.flat if given.dtype == object else ()
    if given.dtype.kind in "mM" or any(isinstance(v, _DATES) for v in objects):
        raise TypeError(
            f"{name} must be in plain numbers, not dates or time spans. Convert them "
            "to the model's unit of time, as in (dates - dates[0]) / "
            "np.timedelta64(1, 'D') for days"
        )


def _spelled(value: float) -> str:
    return "NaN" if math.isnan(value) else str(value)
