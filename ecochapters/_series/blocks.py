"""Series that follow one another in a table, with no plain column of labels.

Such a table can look just like one series with a covariate or a remark. So only strong
signs are refused, and weaker ones get a warning.
"""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

from .._warning import warn
from .cells import Row, Sheet, plain
from .groups import choice, filled, in_blocks, in_turn, unless_dropped
from .headings import REMARK, holds_codes, is_covariate, is_place, meaning
from .layout import BLANK, NUMBERED, Column, Table, worded
from .parsing import is_datum, is_missing
from .reshaping import Reshape

_PERHAPS_PLACE = re.compile(
    rf"\b(trap|net|area|stand|lat(itude)?|lon(g|gitude)?){NUMBERED}$"
)
# A long table's counts are headed like this, and a wide table's by what was counted.
_ANY_COUNT = re.compile(
    r"\b(n|no|num|number|count|abundance|density|value|catch|individual|biomass|cover"
    r"|cpue|anzahl|individuen|nombre|effectif|abundancia|aa?ntal)s?\b"
)
_PAGE_BREAK = re.compile(r"\b((page|sheet|p\.) ?\d*|source.*|\d+ of \d+)\b", re.I)
_LABELLED = re.compile(r"\W*\w+(:| \d+ ?[-–:(,])")  # "Site: fir", "Plot 2 (fir)"
_CONTINUED = re.compile(r"\bcont(inued|d)?\b", re.I)
_YEAR = re.compile(r"\b(1[5-9]|20)\d\ds?\b")


class _Signs:
    """What a column has in common with one of sites or species."""

    def __init__(self, column: Column, rows: list[Row], leads: bool) -> None:
        cells = [row.at(column.position).removesuffix(".0") for row in rows]
        cells = ["" if cell in BLANK else plain(cell) for cell in cells]
        labels = [cell for cell in cells if cell]
        self.name, self.kinds = worded(column.name), Counter(labels)
        self.last = self.name.split(" ")[-1]
        self.heading = meaning(column.name)
        self.leads = leads  # it stands left of the times and the counts
        self.full = 4 * len(labels) >= 3 * len(cells)
        self.recurs = len(self.kinds) < len(labels)
        self.repeats = 2 * len(self.kinds) <= len(labels)
        self.few = len(self.kinds) ** 2 <= 1.5 * len(labels)
        self.atop = bool(cells[0]) and 1.5 * len(labels) <= len(cells)
        self.mostly_zero = 2 * self.kinds["0"] > len(labels)
        self.shortest = min(self.kinds.values(), default=0)
        self.blocks = in_blocks(labels) and self.shortest > 1
        self.unbroken = labels == cells
        self.ordered = (self.blocks or in_turn(labels)) and self.unbroken
        self.numbered = list(self.kinds) == [str(k + 1) for k in range(len(self.kinds))]
        self.from_one = set(self.kinds) == {str(k + 1) for k in range(len(self.kinds))}

    @property
    def scattered(self) -> bool:
        """Of whole numbers. Counts would wander through neighbouring values."""
        numbers = [*map(int, self.kinds)]
        return max(numbers) - min(numbers) > 3 * len(numbers)


def refuse_codes(
    table: Table, counts: Column, clock: list[Column], where: Mapping[str, Any]
) -> None:
    """Refuse numbered groups, or a label atop each block of rows."""
    rows, start = filled(table), min(c.position for c in (counts, *clock))
    generic = _ANY_COUNT.search(worded(counts.name))
    for column in table.labels + table.columns:
        if column in (counts, *clock):
            continue
        signs = _Signs(column, rows, column.position < start)
        remark = REMARK.search(signs.name)
        spared = (column.role or remark) and not (
            signs.heading.place or is_place(signs.last)
        )
        words = column in table.labels
        if spared or len(signs.kinds) < 2 or not words and is_covariate(column.name):
            continue
        # A wide table may have "count vole" and "count stoat".
        long = generic is not None and generic[0] not in signs.name.split()
        sure, doubtful = _judge_words(signs) if words else _judge_numbers(signs, long)
        if sure and not remark:
            raise unless_dropped(table, column, where)
        if sure or doubtful:
            warn(f"all rows are read as one. But if {choice(rows, column, where)}")


def _judge_words(s: _Signs) -> tuple[bool, bool]:
    """Whether they surely name groups, and whether they may."""
    sure = (
        s.heading.label
        or s.heading.place
        and s.full
        or s.atop
        and (s.leads or s.heading.place)
    )
    return sure, s.atop or s.recurs


def _judge_numbers(s: _Signs, long: bool) -> tuple[bool, bool]:
    """The same, for numbers. Counts of a rare species repeat too, but have zeros."""
    whole = all(map(str.isdecimal, s.kinds))
    codes = whole and "0" not in s.kinds
    sure = s.leads and s.numbered and (s.blocks or s.atop)
    sure |= s.heading.place and s.ordered and (codes or is_place(s.name))
    sure |= whole and _headed_as_codes(s, long)
    if s.heading.label and not s.heading.richness or is_place(s.name) and s.few:
        return sure, True
    place = (
        s.heading.place or _PERHAPS_PLACE.search(s.name) or holds_codes(s.name, True)
    )
    if place and "0" not in s.kinds and (s.repeats or s.atop or s.leads and s.recurs):
        return sure, True
    if s.leads:  # then it holds no counts of another species
        return sure, s.repeats or s.atop
    rare = "0" in s.kinds and not (whole and s.scattered and not s.mostly_zero)
    few = s.few and not rare
    if long:
        return sure, s.ordered or few or codes and s.atop or s.from_one and s.repeats
    patterned = s.ordered and (codes or s.shortest > 2)
    patterned |= few and s.unbroken and s.shortest > 1 + ("0" in s.kinds)
    patterned |= few and s.full and s.from_one and s.kinds["2"] > 4
    return sure, patterned or s.atop and s.numbered and not s.recurs


def _headed_as_codes(s: _Signs, long: bool) -> bool:
    """Whether whole numbers are what their heading names, and not counts of it."""
    if s.heading.richness:
        return s.few and (s.leads or s.scattered)
    if s.heading.label:
        return s.repeats or s.recurs and (s.heading.coded or long or s.leads)
    if not s.few or "0" in s.kinds:
        return False
    if is_place(s.name) and (long or s.leads):
        return True
    if s.from_one:
        return s.shortest > 1 and holds_codes(s.name, long)
    small = max(map(int, s.kinds)) < 100  # unlike lengths in metres, or times of day
    return s.scattered and small and (is_place(s.name) or holds_codes(s.name, False))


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
    times = {column.name for column in table.columns if column.role}
    headings = [row.line for row, words in wordy if names <= set(words)]
    above = [_gist(words) for row, words in wordy if row.line < rows[0].line]
    lines = {row.line for row, _ in wordy}
    labels = {c for r in sheet.rows if chosen and r.line not in lines for c in r.cells}
    for row, words in wordy:
        title, gist = " ".join(words), _gist(words)
        if not gist or gist in above or _CONTINUED.search(title):
            continue
        fault = f"line {row.line}, {title!r}, may be the title of another series"
        headed = any(0 < line - row.line <= 2 for line in headings)
        headed |= len(words) > 1 and words[0] in times
        place = is_place(gist[0]) and (len(gist) <= 2 or _LABELLED.match(title))
        if place or headed and not _PAGE_BREAK.search(title):
            cells = f"t.iloc[:, {row.cells.index(words[0])}].astype(str).str.strip()"
            raise Reshape(
                f"{fault}. If it is a remark, delete it. To read the rows above it",
                f"{table.source}.loc[lambda t: {cells}.ne({words[0]!r}).cummin()]",
            )
        if headed or not (words[0] in labels or title.startswith(("#", "//"))):
            return warn(f"{fault}, but all rows are read as one")


def _gist(words: list[str]) -> list[str]:
    """A title's words, less the years and pages that differ along one series."""
    title = _PAGE_BREAK.sub("", _YEAR.sub("", " ".join(words)))
    return re.findall(r"[^\W_]+", title.casefold())
