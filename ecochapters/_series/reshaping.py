"""Refuse a layout that needs reshaping, and give the line of pandas that does it."""

import re
from typing import Any

import numpy as np

from .layout import GROUP, Column, Table, floats
from .parsing import are_years, is_datum, is_number, month_number


class Reshape(ValueError):
    """A fault, the pandas `expression` that mends it, and the `keywords` to read it."""

    def __init__(self, fault: str, expression: str, **keywords: Any) -> None:
        super().__init__(fault)
        self.expression, self.keywords = expression, keywords


def refuse_across(table: Table) -> None:
    """Refuse a table whose headings are times."""
    columns = sorted(table.columns + table.labels)
    down = {c.role for c in table.columns if c.role}
    first = columns[0]
    labelled = not down and (first in table.labels or GROUP.fullmatch(first.name))
    years = {c.name: re.fullmatch(r"(\D*)(\d{4})(?:/\d+)?", c.name) for c in columns}
    found = {n: m[1] for n, m in years.items() if m and are_years([int(m[2])])}
    prefix = max(found.values(), default="")
    months = [c.name for c in columns if month_number(c.name) != c.name]
    data = [c.name for c in columns if is_datum(c.name)]
    if len(found) > 1 and not down & {"year", "date"} and (labelled or not prefix):
        unit, across = "year", list(found)
    elif len(months) > 2:
        unit, across, prefix = "month", months, ""
    elif len(data) > 1 and (labelled or not any(map(is_number, data))):
        unit, across, prefix = "time", data, ""
    else:
        return
    kept = [c for c in columns if c.name not in across]
    names = [c.name for c in kept]
    unit = f"survey {unit}" if unit in names else unit
    line = f"{table.source}.melt({names}, var_name={unit!r}, value_name='counted')"
    if prefix:
        line += f".replace({{{unit!r}: {{r'^\\D+': ''}}}}, regex=True)"
    where = {
        name: table.rows[0].at(c.position)
        for name, c in zip(names, kept, strict=True)
        if c is first and (c in table.labels or not down and unit != "month")
    }
    raise Reshape(
        f"the times run across, from {across[0]!r} to {across[-1]!r}. To put them "
        "down a column" + ", and read the first row" * bool(where),
        line,
        column="counted",
        time=None,
        where=where,
    )


def refuse_parts(table: Table, year: Column, part: Column, other: str = "") -> None:
    """Refuse a week, day or the like that starts again each year.

    `other` is the advice to give in case `part` is no time at all.
    """
    pairs = np.c_[floats(table.rows, year), floats(table.rows, part)]
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    parts = np.unique(pairs, axis=0)[:, 1]
    moves = np.diff(parts)
    if not ((moves > 0).any() and (moves < 0).any()) or parts.max() > 366:
        return
    if part.role in ("month", "day") and any(c.role == "month" for c in table.columns):
        raise ValueError(f"{part.name!r} alone is not the time: leave out time=")
    if len(parts) < len(pairs):
        return
    y, p = (f"t[{column.name!r}].astype(int)" for column in (year, part))
    weekly = re.search(r"\b(week|wk)", part.name.replace("_", " "), re.I)
    if part.role == "day":
        kind = "is the day of the year"
        times = f"pd.to_datetime((1000 * {y} + {p}).astype(str), format='%Y%j')"
    elif weekly and parts.max() == 53:
        kind = "is the ISO week"
        times = f"pd.to_datetime((100 * {y} + {p}).astype(str) + '1', format='%G%V%u')"
    else:
        each = 52 if weekly else int(np.ptp(parts)) + 1
        kind, times = f"counts {each} steps to the year", f"{each} * {y} + {p}"
    fault = other or f"the times are split between {year.name!r} and {part.name!r}"
    raise Reshape(
        f"{fault}. If {part.name!r} {kind}",
        f"{table.source}.assign(when=lambda t: {times})"
        f".drop(columns={[year.name, part.name]})",
        time="when",
    )
