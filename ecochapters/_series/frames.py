"""What a pandas object holds: the rows of a table, or counts at indexed times."""

import sys
from typing import Any

import numpy as np

from .._warning import warn
from .cells import Sheet, row_of
from .parsing import are_years, is_datum, month_number


def is_pandas(thing: Any) -> bool:
    pd = sys.modules.get("pandas")  # too slow to import for the question alone
    return pd is not None and isinstance(thing, pd.Series | pd.DataFrame)


def numbers_rows(index: Any) -> bool:
    """Whether the index may be mere row numbers, which sorting or filtering mixes."""
    return index.dtype.kind in "iu" and index.name is None and not are_years(index)


def warn_if_uneven(index: Any) -> None:
    steps = np.diff(index.to_numpy(dtype=float))
    if len(steps) and (steps[0] <= 0 or np.ptp(steps)):
        warn(
            "the index has no name and is not in even order, so it is taken for row "
            "numbers and ignored: if it holds times, add .rename_axis('time'); if "
            "not, add .reset_index(drop=True)"
        )


def as_times(times: Any) -> Any:
    """An index or column, with pandas's own kinds of time made dates or days."""
    import pandas as pd

    if isinstance(times.dtype, pd.PeriodDtype):
        return pd.PeriodIndex(times).to_timestamp()
    return times / pd.Timedelta(days=1) if times.dtype.kind == "m" else times


def times_of(table: Any) -> str | None:
    """The name of the index, if it gives the times of a lone column of counts."""
    index = table.index
    if table.shape[1:] not in ((), (1,)) or index.nlevels > 1 or numbers_rows(index):
        return None
    timed = any(is_datum(month_number(str(label))) for label in as_times(index))
    return str(index.name or "index") if timed else None


def sheet_of(table: Any, decimal: str | None) -> Sheet:
    """Write a table out as text, so that one reader serves files and DataFrames."""
    if table.ndim == 1:
        table = table.to_frame("count" if table.name is None else table.name)
    if table.columns.nlevels > 1:
        raise ValueError("the headings have several levels: pick one, as table['name']")
    columns, source = list(table.items()), "table"
    if not numbers_rows(index := table.index):
        levels = [index.get_level_values(k) for k in range(index.nlevels)]
        # Named as reset_index would name them.
        plain = [f"level_{k}" for k in range(len(levels))] if levels[1:] else ["index"]
        pairs = zip(levels, plain, strict=True)
        columns = [(level.name or name, level) for level, name in pairs] + columns
        source = "table.reset_index()"
    elif len(columns) == 1:
        warn_if_uneven(index)

    def text(cell: Any, missing: bool) -> str:
        if missing:
            return "NA"
        mark = decimal if decimal and isinstance(cell, float) else "."
        return str(cell).replace(".", mark)

    texts = [map(text, as_times(cells), cells.isna()) for _, cells in columns]
    rows = [[name for name, _ in columns], *zip(*texts, strict=True)]
    return Sheet([row_of(n, row) for n, row in enumerate(rows, -1)], "", source, True)
