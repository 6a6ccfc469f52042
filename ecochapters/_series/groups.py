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
from .headings import REMARK, meaning
from .layout import BLANK, GROUP, Column, Table, named, worded
from .parsing import is_datum
from .reshaping import Reshape, refuse_parts

_DITTOS = ('"', "“", "”", "„", "〃", "同上", "do.", "ditto")
_PERHAPS_DITTO = re.compile(r"[-–—.,=~’]+|do|dito|id\.|idem|ibid\.?|s\.o\.|[Ss]ame.*")


def selected(table: Table, sheet: Sheet, where: Mapping[str, Any]) -> Table:
    """The rows that match, without the columns that chose them."""
    for name, wanted in where.items():
        column = named(table.columns + table.labels, name)
        rows = filled(table)
        kinds = dict.fromkeys(row.at(column.position) for row in rows)
        # NA may be a code, as it is for Neotoma albigula at Portal.
        if any(blank in kinds and blank != str(wanted) for blank in BLANK):
            raise _unlabelled(table, sheet, column, where)
        if dittos := [kind for kind in kinds if plain(kind) in _DITTOS]:
            raise ValueError(f"write the {column.name!r} in place of {dittos[0]!r}")
        if not (matches := {kind for kind in kinds if _is(kind, wanted)}):
            raise ValueError(
                f"no row has {wanted!r} in {column.name!r}, which holds {_some(kinds)}"
            )
        alike = [k for k in kinds if k not in matches and _bare(k) == _bare(wanted)]
        if alike and column in table.labels:
            warn(f"{alike[0]!r} is left out, though it may be {wanted!r} mistyped")
        for above, mark in pairwise(row.at(column.position) for row in rows):
            if above in matches - {mark} and _PERHAPS_DITTO.fullmatch(mark):
                warn(f"rows with {mark!r} are left out, though it may mean {above!r}")
                break
        table = table._replace(
            columns=[c for c in table.columns if c is not column],
            labels=[c for c in table.labels if c is not column],
            rows=[row for row in table.rows if row.at(column.position) in matches],
        )
    if not table.columns:
        raise ValueError("where= leaves no column of counts")
    return table


def _unlabelled(
    table: Table, sheet: Sheet, column: Column, where: Mapping[str, Any]
) -> ValueError:
    """Advise filling labels down, if that is what their blanks seem to be for."""
    cells = {row.line: row.at(column.position) for row in filled(table)}
    line = next(line for line, cell in cells.items() if cell in BLANK)
    fault = f"line {line} has no {column.name!r}"
    if any(a == b not in BLANK for a, b in pairwise(cells.values())):
        labelled = f"t[{column.name!r}].astype('string').str.strip().fillna('') != ''"
        return Reshape(
            f"{fault}. To leave out such rows",
            f"{table.source}.loc[lambda t: {labelled}]",
        )
    if any(cell not in BLANK for cell in cells.values()):
        others = set(range(min(cells), max(cells))) - set(cells)
        for row in sheet.rows:
            if row.line in others and row.at(column.position) not in BLANK:
                return ValueError(
                    f"{fault}: label every row, or delete line {row.line}, "
                    f"{row.at(column.position)!r}, if it is a remark"
                )
    wanted = {plain(name) for name in where} | {plain(column.name)}
    names = [c.name for c in table.columns + table.labels if plain(c.name) in wanted]
    labels = rf"t[{names}].replace(r'^\s*$', pd.NA, regex=True)"
    return Reshape(
        f"{fault}. If a blank repeats the row above",
        f"{table.source}.pipe(lambda t: t.assign(**{labels}.ffill()))",
    )


def refuse_groups(table: Table, spared: list[Column], where: Mapping[str, Any]) -> None:
    """Refuse a column of sites or species, even if no time occurs twice."""
    rows = filled(table)
    columns = [c for c in table.labels + table.columns if not (c.role or c in spared)]
    for column in sorted(columns, key=lambda c: not GROUP.fullmatch(worded(c.name))):
        name, cells = worded(column.name), [row.at(column.position) for row in rows]
        labels = [plain(cell) for cell in cells if cell not in BLANK]
        kinds, numeric = len(set(labels)), column in table.columns
        repeats, sparse = 2 * kinds <= len(labels) + 1, len(labels) < len(rows)
        grouping = GROUP.fullmatch(name) or meaning(column.name).label
        if kinds == 1 and grouping and len({c in BLANK for c in cells[1:]}) > 1:
            if 1 < len(labels) < len(rows) - 1:
                raise unless_dropped(table, column, where)
            warn(f"rows with and without a {column.name!r} are read as one series")
        if kinds < 2:
            continue
        if GROUP.fullmatch(name):
            if numeric and name == "species":  # may be the number of species
                repeats &= in_blocks(labels) or in_turn(labels)
            elif sparse and not name.endswith("id"):  # as merged cells leave it
                raise unless_dropped(table, column, where)
            if repeats or not (numeric or name.endswith("id")):
                raise ValueError(choice(rows, column, where))
        elif repeats and not (numeric or sparse or REMARK.search(name)):
            raise unless_dropped(table, column, where)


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
        advice = choice(rows, column, where)
        if clock[0].role == "year":
            refuse_parts(table, clock[0], column, "" if column.role else advice)
        raise ValueError(advice)


def filled(table: Table) -> list[Row]:
    """The rows with a number in them, as against subheadings."""
    places = [column.position for column in table.columns]
    return [row for row in table.rows if any(is_datum(row.at(c)) for c in places)]


def in_blocks(labels: list[str]) -> bool:
    return len(list(groupby(labels))) == len(set(labels))


def in_turn(labels: list[str]) -> bool:
    """Whether the labels come round in a fixed order, at least twice."""
    kinds = len(set(labels))
    return 2 * kinds <= len(labels) and labels[kinds:] == labels[:-kinds]


def unless_dropped(table: Table, column: Column, where: Mapping[str, Any]) -> Reshape:
    return Reshape(
        f"{choice(filled(table), column, where)}. If it names no groups",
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


def choice(rows: list[Row], column: Column, where: Mapping[str, Any]) -> str:
    kinds = dict.fromkeys(filter(None, (row.at(column.position) for row in rows)))
    example = {**where, column.name: next(iter(kinds))}
    return (
        f"{column.name!r} splits the rows into several series ({_some(kinds)}): "
        f"choose one, as with where={example}"
    )
