"""Find the table among a file's titles, comments and notes, and name its columns."""

import re
from typing import NamedTuple

import numpy as np

from .._checks import Array
from .cells import Row, Sheet, plain
from .parsing import are_years, is_datum, is_missing, is_number, month_number

_YEAR = {"year", "years", "yr", "jahr", "année", "annee", "año", "ano", "anno", "år"}
_DATE = {"date", "dates", "datum", "fecha", "datetime", "timestamp"}
_OTHER_TIMES = {"t", "time", "week", "weeks", "days", "months", "hour", "hours"}
_OTHER_TIMES |= {"generation", "step", "period", "season", "quarter"}
_ROLES = {
    "date": _DATE,
    "year": _YEAR,
    "month": {"month"},
    "day": {"day"},
    "time": _OTHER_TIMES,
}
_UNIT = re.compile(r"^[(\[]|[/#%]|\bper\b")
_SUMMARY = re.compile(
    r"((grand )?totals?|sum|mean|average|avg|median|min(imum)?|max(imum)?|range|n$"
    r"|count|s\.?[de]|sem|cv|std|st(d|andard)?\.? ?(dev|err)\w*|var(iance)?)\b",
    re.I,
)
BLANK = ("", "NA")
NUMBERED = r"( ?(no\.?|nr|num|number|#|code|key|name|id))?"
GROUP = re.compile(
    r"(species|spp?\.?|taxon|site|plot|station|location|locality|region|lake|transect"
    rf"|replicate|treatment|sex|stage|scientific name){NUMBERED}|(.* |main)?id",
    re.I,
)
_SAMPLE = 1000  # rows that decide the layout


class Column(NamedTuple):
    position: int
    name: str
    aliases: set[str]  # everything written above it
    role: str | None  # a key of _ROLES, for a column of times


class Table(NamedTuple):
    columns: list[Column]  # those that hold numbers or dates
    rows: list[Row]
    blanks: list[int]  # the empty lines inside it
    labels: list[Column]  # the other columns
    source: str  # the pandas that gives it


def spaced(name: str) -> str:
    """A heading in lower-case words, without its bracketed unit."""
    name = re.sub(r"[(\[].*", "", name)
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[Tt]ime)(?=\d)", " ", name).casefold()


def worded(name: str) -> str:
    """A heading in lower-case words alone: "Site.ID" and "siteID" are "site id"."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+|#", plain(name)))


def role_of(name: str) -> str | None:
    """What kind of time a heading names, if any: "SampleYear" is a year."""
    name = spaced(name)
    words = re.findall(r"[^\W_]+", name)
    if "per" in words or "/" in name and not _DATE.intersection(words):
        return None
    for role, names in _ROLES.items():
        loose = names & (_DATE | _YEAR | {"time", "step"})
        if " ".join(words) in names or loose.intersection(words):
            return role
    return None


def named(columns: list[Column], name: str) -> Column:
    wanted = plain(name)
    found = (
        [c for c in columns if c.name == name]
        or [c for c in columns if plain(c.name) == wanted]
        or [c for c in columns if plain(re.sub(r"[(\[].*", "", c.name)) == wanted]
        or [c for c in columns if wanted in c.aliases]
    )
    if not found:
        raise ValueError(
            f"no usable column is called {name!r}: there are {listed(columns)}"
        )
    if len(found) > 1:
        places = " and ".join(str(c.position + 1) for c in found)
        raise ValueError(f"{name!r} is ambiguous, as it heads columns {places}")
    return found[0]


def listed(columns: list[Column]) -> str:
    return ", ".join(repr(c.name) for c in columns[:20]) or "no others"


def floats(rows: list[Row], column: Column) -> Array:
    """A rough reading of a column, to see how it runs. Anything odd is NaN."""
    texts = [month_number(row.at(column.position)).replace(",", ".") for row in rows]
    return np.array(
        [t if re.fullmatch(r"-?\d+\.?\d*", t) else "nan" for t in texts], float
    )


def find_table(sheet: Sheet) -> Table:
    if sheet.headed:
        header, *body = sheet.rows
        headings, used = [header], _used(body)
        if len(used) > 1 and not any(map(_is_value, body[0].cells)):
            body = body[1:]  # units
    else:
        header, headings, body, used = _headings(sheet)
    if header.cells and len(used) > 1 and not role_of(header.at(0)):
        unnamed = plain(header.at(0)) in ("", "rownames", "unnamed: 0", "index", "id")
        if unnamed and any(role_of(header.at(c)) for c in used):
            used = [c for c in used if c]
    repeats = [row.cells for row in headings]
    body = _without_footer([r for r in body if r.cells not in repeats] or body, used)
    columns = [
        Column(
            position=c,
            name=header.at(c) or f"column {c + 1}",
            aliases={plain(row.at(c)) for row in headings},
            role=role_of(header.at(c)),
        )
        for c in range(max(len(row.cells) for row in [header, *body]))
        if c in used or header.at(c) or any(row.at(c) for row in body)
    ]
    first = max([row.line for row in headings], default=body[0].line)
    blanks = [
        r.line for r in sheet.rows if not r.cells and first < r.line < body[-1].line
    ]
    numeric = [c for c in columns if c.position in used]
    labels = [c for c in columns if c.position not in used]
    source = sheet.source
    if not sheet.headed:
        source += _pandas_options(sheet, header, body, labels)
    return Table(numeric, body, blanks, labels, source)


def _pandas_options(
    sheet: Sheet, header: Row, body: list[Row], labels: list[Column]
) -> str:
    """The end of the call by which pandas gets this table, under the same names."""
    skipped = header.line or body[0].line - 1
    width = max(row.width for row in sheet.rows if row.line > skipped)
    if header.exact and all(header.cells) and width <= header.width:
        options = f", skiprows={skipped - 1}" * (skipped > 1)
    else:
        names: list[str] = []
        for c in range(max(width, len(header.cells))):
            usable = header.at(c) and header.at(c) not in names
            names.append(header.at(c) if usable else f"column {c + 1}")
        options = f", header=None, skiprows={skipped}, names={names}"
    words = {row.at(c.position) for c in labels for row in body} - set(BLANK)
    if any(map(is_missing, words)):  # such as the treatment "None"
        options += f", keep_default_na=False, na_values={list(BLANK)}"
    return options + ", dtype=str)"


def _headings(sheet: Sheet) -> tuple[Row, list[Row], list[Row], list[int]]:
    """The row of names, every row of headings, the data and their numeric columns."""
    comments = [row for row in sheet.rows if _is_comment(row)]
    rows = [row for row in sheet.rows if row.cells and not _is_comment(row)]
    start, used = _start(rows[:_SAMPLE])
    above, body = rows[:start], rows[start:]
    headings = [
        row for row in above if 2 * sum(bool(row.at(c)) for c in used) > len(used)
    ]
    if len(used) == 1 and above and not re.search(r"[^\W\d]", "".join(above[-1].cells)):
        above, body, headings = above[:-1], above[-1:] + body, []  # a count like <5
    if not headings:
        # NumPy writes its heading as a comment.
        last = [row for row in comments if row.line == body[0].line - 1]
        for line, cells, *_ in last:
            cells = [cells[0].lstrip("# "), *cells[1:]]
            cells = cells[1:] if sheet.delimiter == " " and not cells[0] else cells
            headings = [Row(line, cells)] if len(cells) == used[-1] + 1 else []
    headings = headings or [row for row in above[-1:] if len(row.cells) > 1]
    header = max(reversed(headings[-3:]), key=_merit, default=Row(0, []))
    if len(used) == 1 and headings and not _UNIT.search(headings[-1].cells[-1]):
        header = headings[-1]  # with one column, a title looks like a heading

    numbered = all(row.at(0) == str(n) for n, row in enumerate(body, 1))
    if numbered and 1 < len(header.cells) == max(len(row.cells) for row in body) - 1:
        header = Row(header.line, ["", *header.cells])  # as R leaves out row names
        headings = [header]
    if header.cells and sheet.delimiter == ",":
        _refuse_overflow(body, max(len(row.cells) for row in headings or [header]))
    return header, headings, body, used


def _is_comment(row: Row) -> bool:
    return row.at(0).startswith(("#", "//")) and not is_missing(row.at(0))


def _is_value(text: str) -> bool:
    return is_datum(month_number(text))


def _start(rows: list[Row]) -> tuple[int, list[int]]:
    """The first row of data, and the columns that are mostly numbers or dates."""
    marks = [[_is_value(cell) for cell in row.cells] for row in rows]
    if not any(map(any, marks)):
        raise ValueError("there are no rows of numbers")
    start = next(k for k, row in enumerate(marks) if any(row))
    # A heading that names a time outranks a title with a number in it.
    for k, row in enumerate(rows[:50]):
        if len(row.cells) > 1 and not any(marks[k]) and any(map(role_of, row.cells)):
            later = [n for n in range(k, len(rows)) if any(marks[n])]
            if len(later) > sum(map(any, marks[:k])):
                start = later[0]
                break
    width = len(rows[start].cells)
    headed = start and len(rows[start - 1].cells) >= width
    if not headed and any(map(any, marks[start + 1 :])):
        start += _is_heading(rows[start], _used(rows[start + 1 :]), rows[start + 1])
    used = _used(rows[start:])
    # Counts may open with gaps, and those are rows too.
    while start and all(map(is_missing, rows[start - 1].cells)) and len(used) == 1:
        start -= 1
    return start, used


def _used(rows: list[Row]) -> list[int]:
    """The columns that are mostly numbers or dates."""
    data = [row for row in rows[:_SAMPLE] if any(map(_is_value, row.cells))]
    used = []
    for c in range(max((len(row.cells) for row in data), default=0)):
        filled = [row.at(c) for row in data if not is_missing(row.at(c))]
        if filled and 2 * sum(map(_is_value, filled)) >= len(filled):
            used.append(c)
    if not used:
        raise ValueError("no column is mostly numbers")
    return used


def _is_heading(row: Row, used: list[int], below: Row) -> bool:
    """Whether a first row with numbers in it names plots or times."""
    values = [month_number(cell) for cell in row.cells if _is_value(cell)]
    whole = [int(value) for value in values if value.isdecimal()]
    rising = (
        len(values) > 1 and whole == sorted(set(whole)) and len(whole) == len(values)
    )
    words = [row.at(c) for c in used if not re.search(r"\d", row.at(c))]
    words = [word for word in words if not (is_missing(word) or _is_value(word))]
    if any(map(role_of, words)) or words and rising:
        return True
    if len(values) > 1 and not any(map(is_number, row.cells)):
        return any(map(is_number, below.cells))  # dates or months above counts
    if len(whole) > 1 and are_years(whole):
        dated = any(c.isdecimal() and are_years([int(c)]) for c in below.cells)
        return not dated or rising and len(whole) > 2 and whole[1] - whole[0] == 1
    return rising and len(whole) > 2 and bool(GROUP.fullmatch(row.at(0)))


def _merit(row: Row) -> tuple[int, bool, int, int]:
    """Names are better than units, and of two equal rows the upper has the names."""
    units = sum(bool(_UNIT.search(cell)) for cell in row.cells)
    return -units, any(map(role_of, row.cells)), sum(map(bool, row.cells)), -row.line


def _without_footer(rows: list[Row], used: list[int]) -> list[Row]:
    """Drop closing notes, and all that follows the first row of summaries."""
    end = len(rows)
    for k in range(len(rows) - 1, 0, -1):
        if _is_value(rows[k].at(used[0])):
            break
        summary = any(map(_SUMMARY.match, rows[k].cells[: used[0] + 1]))
        if summary or end == k + 1 and _is_note(rows[k], used):
            end = k
    return rows[:end]


def _is_note(row: Row, used: list[int]) -> bool:
    if len(used) == 1:  # here a lone word may be a mistyped count
        return (
            " " in row.at(0) and not _is_value(row.at(0)) and not is_missing(row.at(0))
        )
    return not any(_is_value(row.at(c)) for c in used)


def _refuse_overflow(rows: list[Row], width: int) -> None:
    for row in rows:
        if is_number(row.at(width)) and is_number(row.at(width - 1)):
            raise ValueError(
                f"line {row.line} has more numbers than there are headings: if "
                f"'{row.at(width - 1)},{row.at(width)}' is one number, put it in "
                "quotation marks; if not, name the last column"
            )
