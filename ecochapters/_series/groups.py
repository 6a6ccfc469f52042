"""Long tables, which hold several sites or species: select one, and never join them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from itertools import groupby, pairwise
from typing import Any

from numpy.typing import NDArray

from .._warning import warn
from .cells import Row, Sheet, plain
from .layout import GROUP, Column, Table, named
from .parsing import is_datum, is_missing
from .reshaping import Reshape, refuse_parts

_REMARK = re.compile(r"note|comment|remark|observer|recorder|weather|flag|quality")
# These may also head a column of counts, so they are no proof of a grouping.
_PLACE = re.compile(r"(pond|island|stream|wood|quadrat|tank|cage|jar|colony)\b", re.I)
_EFFORT = re.compile(r"trap|net|effort|night|hour|visit|round|trip|survey|sample")
_SAME_TABLE = re.compile(r"\b(page|cont(inued|d)?|1[5-9]\d\d|20\d\d)", re.I)
_BLANK = ("", "NA")


def selected(table: Table, where: Mapping[str, Any]) -> Table:
    """The rows that match, without the columns that chose them."""
    for name, wanted in where.items():
        column = named(table.columns + table.labels, name)
        rows = _filled(table)
        if blank := [row for row in rows if row.at(column.position) in _BLANK]:
            key = repr(column.name)
            raise Reshape(
                f"line {blank[0].line} has no {key}. If a blank repeats the row above",
                f"{table.source}.pipe(lambda t: t.fillna({{{key}: t[{key}].ffill()}}))",
            )
        kinds = dict.fromkeys(row.at(column.position) for row in rows)
        if not (matches := {kind for kind in kinds if _is(kind, wanted)}):
            raise ValueError(
                f"no row has {wanted!r} in {column.name!r}, which holds {_some(kinds)}"
            )
        alike = [k for k in kinds if k not in matches and _bare(k) == _bare(wanted)]
        if alike and column in table.labels:
            warn(f"{alike[0]!r} is left out, though it may be {wanted!r} mistyped")
        table = table._replace(
            columns=[c for c in table.columns if c is not column],
            labels=[c for c in table.labels if c is not column],
            rows=[row for row in table.rows if row.at(column.position) in matches],
        )
    if not table.columns:
        raise ValueError("where= leaves no column of counts")
    return table


def refuse_groups(table: Table, spared: list[Column], where: Mapping[str, Any]) -> None:
    """Refuse a column of sites or species, even if no time occurs twice."""
    rows = _filled(table)
    columns = [c for c in table.labels + table.columns if not (c.role or c in spared)]
    for column in sorted(columns, key=lambda c: not GROUP.fullmatch(plain(c.name))):
        name, cells = plain(column.name), [row.at(column.position) for row in rows]
        labels = [plain(cell) for cell in cells if cell not in _BLANK]
        kinds, numeric = len(set(labels)), column in table.columns
        repeats, sparse = 2 * kinds <= len(labels) + 1, len(labels) < len(rows)
        if kinds < 2:
            continue
        if GROUP.fullmatch(name):
            if numeric and name == "species":  # may be the number of species
                repeats &= _in_blocks(labels) or _in_turn(labels)
            if repeats or not (numeric or name.endswith("id")):
                raise ValueError(_choice(rows, column, where))
        elif repeats and not (numeric or sparse or _REMARK.search(name)):
            raise _unless_dropped(table, column, where)


def refuse_codes(
    table: Table, counts: Column, clock: list[Column], where: Mapping[str, Any]
) -> None:
    """Refuse numbered groups, or a label atop each block, under any heading.

    What could as well be a measurement or a remark gets a warning instead.
    """
    rows = _filled(table)
    for column in table.labels + table.columns:
        name, numeric = plain(column.name), column in table.columns
        if column.role or column in (counts, *clock) or _REMARK.search(name):
            continue
        cells = [row.at(column.position).removesuffix(".0") for row in rows]
        labels = [cell for cell in cells if cell not in _BLANK]
        kinds, blank = Counter(labels), [cell in _BLANK for cell in cells]
        measured = _EFFORT.search(name) or not all(map(str.isdecimal, kinds))
        if len(kinds) < 2 or blank[0] or numeric and measured:
            continue
        repeats = 2 * len(kinds) <= len(labels)
        atop = len(kinds) == len(labels) and all(map(any, pairwise([*blank, False])))
        blocks = atop or repeats and _in_blocks(labels)
        numbered = list(kinds) == [str(k + 1) for k in range(len(kinds))]
        leading = not numeric and column.position < counts.position
        ordered = blocks or _in_turn(labels)
        if blocks and (numbered or leading) or ordered and _PLACE.match(name):
            raise _unless_dropped(table, column, where)
        if ordered or repeats and name == "species":
            warn(f"all rows are read as one. But if {_choice(rows, column, where)}")


def refuse_stacks(table: Table, sheet: Sheet) -> None:
    """Refuse tables that stand one below another, each under its own title."""
    if not (filled := _filled(table)):
        return
    wordy = [
        (row, words)
        for row in sheet.rows
        if (words := [cell for cell in row.cells if not is_missing(cell)])
        and not any(map(is_datum, words))
    ]
    above = [words for row, words in wordy if row.line < filled[0].line]
    between = [(r, w) for r, w in wordy if filled[0].line < r.line < filled[-1].line]
    headed_again = any(words in above for _, words in between)
    subheaded = len(above) > 1 and len(above[-1]) == 1 < len(above[-2])
    for row, words in between:
        title = " ".join(words)
        if words in above or _SAME_TABLE.search(title):
            continue
        fault = f"line {row.line}, {title!r}, may be the title of another series"
        names_a_group = GROUP.fullmatch(title.split()[0]) or _PLACE.match(title)
        if headed_again or subheaded or names_a_group:
            other = f"t.iloc[:, {row.cells.index(words[0])}].ne({words[0]!r})"
            raise Reshape(
                f"{fault}. If it is a remark, delete it. To read the rows above it",
                f"{table.source}.loc[lambda t: {other}.cummin()]",
            )
        if not title.startswith(("#", "//")):
            return warn(f"{fault}, but all rows are read as one")


def refuse_repeats(
    table: Table,
    times: NDArray[Any],
    counts: Column,
    clock: list[Column],
    where: Mapping[str, Any],
) -> None:
    """Where times occur twice, name the column that tells their rows apart."""
    rows, moments = table.rows, times.tolist()
    if not (twice := len(rows) - len(set(moments))):
        return
    splitters = []
    for column in table.labels + table.columns:
        cells = [row.at(column.position) for row in rows]
        parted = len(set(zip(moments, cells, strict=True))) - len(set(moments))
        # A single pair of rows is more likely a slip than a second series.
        if column in (counts, *clock) or parted < max(2, twice / 3):
            continue
        # Other counts part the rows too, but take more values than labels do.
        if column.role or len(set(cells)) <= 2 * max(Counter(moments).values()):
            splitters.append((len(set(cells)) / parted, column))
    if splitters:
        _, column = min(splitters)
        choice = _choice(rows, column, where)
        if clock[0].role == "year":
            refuse_parts(table, clock[0], column, "" if column.role else choice)
        raise ValueError(choice)


def _filled(table: Table) -> list[Row]:
    """The rows with a number in them, as against subheadings."""
    places = [column.position for column in table.columns]
    return [row for row in table.rows if any(is_datum(row.at(c)) for c in places)]


def _in_blocks(labels: list[str]) -> bool:
    return len(list(groupby(labels))) == len(set(labels))


def _in_turn(labels: list[str]) -> bool:
    """Whether the labels come round in a fixed order, at least twice."""
    kinds = len(set(labels))
    return 2 * kinds <= len(labels) and labels[kinds:] == labels[:-kinds]


def _unless_dropped(table: Table, column: Column, where: Mapping[str, Any]) -> Reshape:
    return Reshape(
        f"{_choice(_filled(table), column, where)}. If it names no groups",
        f"{table.source}.drop(columns={column.name!r})",
    )


def _is(text: str, wanted: Any) -> bool:
    if plain(text) == plain(str(wanted)):
        return True
    number = re.fullmatch(r"-?\d+(\.\d*)?", text)
    return bool(number) and not isinstance(wanted, str) and float(text) == wanted


def _bare(label: Any) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", str(label)).casefold())


def _some(kinds: Mapping[str, Any]) -> str:
    return ", ".join(map(repr, list(kinds)[:8])) + ", ..." * (len(kinds) > 8)


def _choice(rows: list[Row], column: Column, where: Mapping[str, Any]) -> str:
    kinds = dict.fromkeys(filter(None, (row.at(column.position) for row in rows)))
    example = {**where, column.name: next(iter(kinds))}
    return (
        f"{column.name!r} splits the rows into several series ({_some(kinds)}): "
        f"choose one, as with where={example}"
    )
