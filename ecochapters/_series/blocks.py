"""Series that follow one another in a table, with no plain column of labels.

Such a table can look just like one series with a covariate or a remark. So only strong
signs are refused, and weaker ones get a warning.
"""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

from .._warning import warn
from .cells import Sheet, plain
from .groups import BLANK, REMARK, choice, filled, in_blocks, in_turn, unless_dropped
from .layout import GROUP, Column, Table
from .parsing import is_datum, is_missing
from .reshaping import Reshape

# These may also head a column of counts, so are no proof of a grouping.
_PLACE = re.compile(
    r"(pond|island|stream|wood|quadrat|grid|(trap)?line|tank|cage|jar|colony|series)"
    r"( ?(no\.?|number|code|name|id))?"
)
_EFFORT = re.compile(r"\b(trap|net|effort|night|hour|visit|round|trip|survey)s?$")
_PAGE_BREAK = re.compile(r"\b(page|sheet|source|cont(inued|d)?|p\. ?\d+|\d+ of \d+)\b")
_YEAR = re.compile(r"\b(1[5-9]|20)\d\ds?\b")


def refuse_codes(
    table: Table, counts: Column, clock: list[Column], where: Mapping[str, Any]
) -> None:
    """Refuse numbered groups, or a label atop each block of rows."""
    rows, start = filled(table), min(c.position for c in (counts, *clock))
    for column in table.labels + table.columns:
        name = plain(column.name)
        last = name.rpartition(" ")[2]  # as in "trap grid", but not "number of species"
        place = _is_place(name) or _is_place(last) and last != "species"
        spared = (column.role or REMARK.search(name)) and not place
        if spared or column in (counts, *clock):
            continue
        cells = [row.at(column.position).removesuffix(".0") for row in rows]
        labels = [cell for cell in cells if cell not in BLANK]
        if len(kinds := Counter(labels)) < 2:
            continue
        repeats, leads = 2 * len(kinds) <= len(labels), column.position < start
        atop = cells[0] not in BLANK and 1.5 * len(labels) <= len(cells)
        if column in table.labels:
            sure, doubtful = atop and (leads or place), atop or repeats
        else:
            # Counts of a rare species repeat too, but they have zeros.
            codes = "0" not in kinds and all(map(str.isdecimal, kinds))
            if not (_is_place(name) or codes and not _EFFORT.search(name)):
                continue
            blocks = in_blocks(labels) and min(kinds.values()) > 1
            numbered = list(kinds) == [str(k + 1) for k in range(len(kinds))]
            ordered = (blocks or in_turn(labels)) and labels == cells
            sure = place and ordered or leads and numbered and (blocks or atop)
            named = _is_place(name) and "0" not in kinds and len(kinds) < len(labels)
            doubtful = ordered or atop and leads or named and (repeats or leads)
        if sure:
            raise unless_dropped(table, column, where)
        if doubtful:
            warn(f"all rows are read as one. But if {choice(rows, column, where)}")


def refuse_stacks(table: Table, sheet: Sheet, chosen: bool) -> None:
    """Refuse tables that stand one below another, each under its own title.

    If rows were `chosen` by a label, a line of words may be just another label.
    """
    if not (rows := filled(table)):
        return
    wordy = [
        (row, words)
        for row in sheet.rows
        if row.line < rows[-1].line
        and not any(map(is_datum, row.cells))
        and (words := [cell for cell in row.cells if not is_missing(cell)])
    ]
    names = {column.name for column in table.columns}
    headings = [row.line for row, words in wordy if names <= set(words)]
    above = [_gist(words) for row, words in wordy if row.line < rows[0].line]
    for row, words in wordy:
        title, gist = " ".join(words), _gist(words)
        if not gist or gist in above or _PAGE_BREAK.search(title.casefold()):
            continue
        fault = f"line {row.line}, {title!r}, may be the title of another series"
        headed = any(0 < line - row.line <= 2 for line in headings)
        if headed or len(gist) <= 2 and _is_place(gist[0]):
            cells = f"t.iloc[:, {row.cells.index(words[0])}].astype(str).str.strip()"
            raise Reshape(
                f"{fault}. If it is a remark, delete it. To read the rows above it",
                f"{table.source}.loc[lambda t: {cells}.ne({words[0]!r}).cummin()]",
            )
        if not (chosen or title.startswith(("#", "//"))):
            return warn(f"{fault}, but all rows are read as one")


def _is_place(name: str) -> bool:
    return bool(_PLACE.fullmatch(name) or GROUP.fullmatch(name) and name[-2:] != "id")


def _gist(words: list[str]) -> list[str]:
    """A title's words without its years, which differ between parts of one series."""
    return re.findall(r"[^\W_]+", _YEAR.sub("", " ".join(words)).casefold())
