"""Read one series of counts from a file or a DataFrame."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import parsing
from .blocks import refuse_codes, refuse_stacks
from .cells import Row, load
from .clocks import choose
from .frames import is_pandas, sheet_of, times_of
from .groups import refuse_groups, refuse_repeats, selected
from .layout import Column, Table, find_table, listed, named
from .record import Series
from .reshaping import Reshape, refuse_across
from .spacing import on_even_steps

if TYPE_CHECKING:
    import pandas as pd

_GROUPED_YEAR = re.compile(r"1[.,][5-9]\d\d|2[.,][01]\d\d")


def read_series(
    path: "str | os.PathLike[str] | pd.DataFrame | pd.Series",
    column: str | None = None,
    *,
    time: str | None = None,
    where: Mapping[str, Any] | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Series:
    """Read counts from a CSV, TSV or xlsx file, or a DataFrame, as a `Series`.

    Titles, comments, units and empty rows are passed over. The counts are put in
    order of time, and a survey that was skipped becomes a gap. `column` names the
    counts, in any case, and may be left out if there is only one choice.

    A table of several sites or species is refused: `where={"species": "vole"}` selects
    one. A column that could be either sites or a covariate gets a warning. Other
    layouts are refused with the line of pandas that reshapes them.

    What is ambiguous raises a `ValueError` that names the line and the keyword
    that settles it: `time` names the column of times, `dayfirst` says how to read
    01/02/2024, `decimal` is `"."` or `","`, and `sheet` picks from a workbook.
    `encoding` is needed only if the headings come out garbled. A duplicate time, a
    negative count and a file of over 100 MB are refused. Uneven times get a warning.

    >>> import pandas as pd
    >>> survey = pd.DataFrame({"year": [2001, 2002, 2004], "voles": [12, 40, 7]})
    >>> eco.read_series(survey, "voles").values
    array([12., 40., nan,  7.])
    """
    if not (isinstance(path, str | os.PathLike) or is_pandas(path)):
        raise TypeError(f"path must be a file's name or a DataFrame, not {path!r:.60}")
    where = {} if where is None else where
    if not isinstance(where, Mapping) or not all(
        isinstance(name, str) and np.ndim(value) == 0 for name, value in where.items()
    ):
        raise TypeError(f"where must be like {{'species': 'vole'}}, not {where!r:.60}")
    names = {"column": column, "time": time, "encoding": encoding, "sheet": sheet}
    for keyword, name in names.items():
        if not isinstance(name, str | None):
            raise TypeError(f"{keyword} must be a name, not {name!r}")
    if decimal not in (None, ".", ","):
        raise ValueError(f'decimal must be "." or ",", not {decimal!r}')
    if dayfirst not in (None, True, False):
        raise TypeError(f"dayfirst must be True or False, not {dayfirst!r}")
    try:
        if isinstance(path, str | os.PathLike):
            origin = Path(path).name
            source = load(Path(path).expanduser(), column, encoding, sheet)
        else:
            origin = "table (its lines count from 0)"
            source, time = sheet_of(path, decimal), time or times_of(path)
        table = find_table(source)
        refuse_across(table)
        table = selected(table, source, where)
        refuse_stacks(table, source, bool(where))
        spared = [named(table.columns, n) for n in (column, time) if n is not None]
        refuse_groups(table, spared, where)
        counts, clock = choose(table, column, time)
        rows = _with_times(table, counts, clock)
        lines = [row.line for row in rows]
        texts = [row.at(counts.position) for row in rows]
        values = parsing.numbers(texts, lines, source.delimiter, decimal)
        if len(negative := np.flatnonzero(values < 0)):
            raise ValueError(
                f"line {lines[negative[0]]}: negative count {texts[negative[0]]} in "
                f"{counts.name!r}; if it stands for a missing value, write NA"
            )
        times = _times(rows, clock, source.delimiter, decimal, dayfirst)
        refuse_repeats(table._replace(rows=rows), times, counts, clock, where)
        _refuse_restart(times, lines, clock)
        refuse_codes(table, counts, clock, where)
        return Series(*on_even_steps(times, values, lines), counts.name)
    except Reshape as error:
        given: dict[str, Any] = {"column": column, "time": time, "where": where}
        given |= {"decimal": decimal, "dayfirst": dayfirst, **error.keywords}
        rest = "".join(f", {k}={v!r}" for k, v in given.items() if v not in (None, {}))
        line = f"eco.read_series({error.expression}{rest})"
        raise ValueError(f"{origin}: {error}:\n    {line}") from None
    except ValueError as error:
        raise ValueError(f"{origin}: {error}") from None


def _refuse_restart(times: NDArray[Any], lines: list[int], clock: list[Column]) -> None:
    """Weeks 51, 52, 1, 2 are in order already, and sorting would spoil them."""
    if times.dtype.kind == "M" or times.max() > 366:
        return
    back = np.flatnonzero(np.diff(times) <= 0)
    if len(back) == 1 < len(times) - 2 and times[0] - times[-1] > 1:
        raise ValueError(
            f"line {lines[back[0] + 1]}: {listed(clock)} starts again; add a column "
            "of years or dates, or sort the rows if they are out of order"
        )


def _with_times(table: Table, counts: Column, clock: list[Column]) -> list[Row]:
    """The rows of this series: one with neither time nor count is no part of it."""
    if not clock:
        beside = any(table.rows[0].at(c.position) for c in table.labels)
        if beside and len(table.columns) == 1:
            raise ValueError(
                f"no times were found beside {counts.name!r}: add a column of years "
                "or dates, or save the counts alone"
            )
        if table.blanks:
            raise ValueError(
                f"line {table.blanks[0]} is empty, and with no column of times it is "
                "ambiguous: write NA for a missed count, or delete the line"
            )
        return table.rows
    rows = []
    for row in table.rows:
        times = [parsing.month_number(row.at(c.position)) for c in clock]
        if all(map(parsing.is_datum, times)):
            rows.append(row)
        elif not parsing.is_missing(count := row.at(counts.position)):
            raise ValueError(
                f"line {row.line}: the count {count!r} has no usable time in "
                f"{listed(clock)}, which holds {' '.join(times)!r}"
            )
    if not rows:
        raise ValueError(f"no row has a time in {listed(clock)}")
    return rows


def _times(
    rows: list[Row],
    clock: list[Column],
    delimiter: str | None,
    decimal: str | None,
    dayfirst: bool | None,
) -> NDArray[Any]:
    if not clock:
        return np.arange(len(rows), dtype=float)
    lines = [row.line for row in rows]
    parts = [[parsing.month_number(row.at(c.position)) for c in clock] for row in rows]
    if len(clock) > 1:
        joined = ["-".join(re.sub(r"[.,]0+$", "", p) for p in part) for part in parts]
        return parsing.dates(joined, lines, None)
    texts = [part[0] for part in parts]
    if all(re.fullmatch(r"(1[89]|20)\d\d[01]\d[0-3]\d", text) for text in texts):
        texts = [f"{text[:4]}-{text[4:6]}-{text[6:]}" for text in texts]
    elif all(re.fullmatch(r"(1[89]|20)\d\d(0[1-9]|1[0-2])", text) for text in texts):
        texts = [f"{text[:4]}-{text[4:]}" for text in texts]
    elif all(map(_is_season, texts)):
        texts = [text[:4] for text in texts]
    if 2 * sum(map(parsing.is_number, texts)) <= len(texts):
        return parsing.dates(texts, lines, dayfirst)
    if clock[0].role == "year" and all(map(_GROUPED_YEAR.fullmatch, texts)):
        texts = [text[0] + text[2:] for text in texts]
    times = parsing.numbers(texts, lines, delimiter, decimal)
    if clock[0].role == "date" and ((times > 10_000) & (times < 80_000)).all():
        # A spreadsheet's date, shown as the number of days that it is stored as.
        seconds = (times * 86_400).round().astype("timedelta64[s]")
        dates = np.datetime64("1899-12-30") + seconds
        return dates if (times % 1).any() else dates.astype("datetime64[D]")
    return times


def _is_season(text: str) -> bool:
    """Whether the text is like 1990/91, which is counted as 1990."""
    match = re.fullmatch(r"(\d{4})[-/](\d\d|\d{4})", text)
    return bool(match and str(int(match[1]) + 1).endswith(match[2]))
