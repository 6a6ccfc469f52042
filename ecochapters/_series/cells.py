"""From the bytes of a file to rows of trimmed text, whatever program saved it."""

import codecs
import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from .parsing import is_datum

LARGEST = 100_000_000  # bytes
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "mac_roman", "cp850")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))

_WIDE = str.maketrans("０１２３４５６７８９．－\u2212", "0123456789.--")


class Row(NamedTuple):
    line: int
    cells: list[str]
    width: int = 0  # as written, with any empty cells at its end
    exact: bool = False  # whether trimming left it as written

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Sheet(NamedTuple):
    rows: list[Row]
    delimiter: str | None  # None for a workbook, and empty for a DataFrame
    source: str  # how pandas gets it: a DataFrame, or a call left open for more
    headed: bool = False  # whether the first row is known to be the only heading


def plain(name: str) -> str:
    """A name without its case, or differences in spacing."""
    return re.sub(r"[\s_]+", " ", _trimmed(name)).casefold()


def load(
    path: Path, column: str | None, encoding: str | None, sheet: str | None
) -> Sheet:
    if (size := path.stat().st_size) > LARGEST:
        raise ValueError(
            f"the file takes {size / 1e6:,.1f} MB, over the limit of "
            f"{LARGEST / 1e6:g} MB: save the times and counts alone"
        )
    data = path.read_bytes()
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, column, sheet, f"pd.read_excel({str(path)!r}")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old or locked workbook: save it as xlsx or CSV")
    if sheet is not None:
        raise ValueError(f"sheet={sheet!r} was given, but this is not a workbook")
    text, encoding = _decoded(data, column, encoding)
    if "\0" in text:
        raise ValueError("this is not a CSV, TSV or xlsx file")
    rows, delimiter = _delimited(text)
    source = f"pd.read_csv({str(path)!r}"
    if delimiter != ",":
        source += ", sep=r'\\s+'" if delimiter == " " else f", sep={delimiter!r}"
    if delimiter != " " and f"{delimiter} " in text[:2000]:
        source += ", skipinitialspace=True"
    if encoding != "utf-8":
        source += f", encoding={encoding!r}"
    return Sheet(rows, delimiter, source)


def _decoded(data: bytes, column: str | None, encoding: str | None) -> tuple[str, str]:
    encoding = encoding or next(
        (e for m, e in _MARKS.items() if data.startswith(m)), ""
    )
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if not encoding and abs(even - odd) > len(data[:2000]) / 8:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8"), encoding or "utf-8"
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise ValueError(
                f"the text cannot be read as {encoding}: {error}"
            ) from None
    # Digits are the same in every code page, so only the names are in doubt.
    for page in _CODE_PAGES if column else ():
        if plain(column or "") in plain(data[:100_000].decode(page, "replace")):
            return data.decode(page, "replace"), page
    return data.decode(_CODE_PAGES[0], "replace"), _CODE_PAGES[0]


def _delimited(text: str) -> tuple[list[Row], str]:
    lines = io.StringIO(text.translate(_INVISIBLE), newline=None).readlines()
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\n', lines[0], re.IGNORECASE)):
        lines[0], delimiter = "\n", declared[1]
    else:
        delimiter = _delimiter([line for line in lines[:500] if not _comment(line)])
    if delimiter == " ":
        lines = [" ".join(line.split()) + "\n" for line in lines]
    # A stray quotation mark in a comment must not swallow the lines after it.
    lines = [line.replace('"', "") if _comment(line) else line for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    mark = re.escape(delimiter)
    swallowed = re.compile(rf"\n\d[^\n]*{mark}|^{mark}.*\n")
    rows, line = [], 1
    try:
        for cells in reader:
            if reader.line_num > line and any(map(swallowed.search, cells)):
                raise csv.Error("a quotation mark is not closed")
            rows.append(row_of(line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line} cannot be read: {error}") from None
    return rows, delimiter


def _delimiter(lines: list[str]) -> str:
    """The mark that splits the rows into the most numbers and dates."""
    lines = [line[:2000] for line in lines if re.search(r"\d", line)]
    scores: dict[str, Any] = {}
    for mark in ("\t", ";", "|", ",", " "):
        if mark == " " and scores:
            break
        rows = [next(csv.reader([line.strip(" \n")], delimiter=mark)) for line in lines]
        split = [row for row in rows if len(row) > 1]
        if 2 * len(split) > len(rows):
            scores[mark] = sum(is_datum(_trimmed(c)) for row in split for c in row)
    return max(scores, key=scores.__getitem__, default=",")


def _comment(line: str) -> bool:
    return bool(re.match(r"\s*#(?!N/A)", line))


def _workbook(data: bytes, column: str | None, sheet: str | None, call: str) -> Sheet:
    import pandas as pd

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > 5 * LARGEST:
            raise ValueError(f"it unpacks to {unpacked / 1e6:,.0f} MB")
        frames = pd.read_excel(
            io.BytesIO(data),
            sheet_name=None,
            header=None,
            dtype=object,
            na_filter=False,
            engine="openpyxl",
        )
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError, ValueError) as error:
        raise ValueError(f"this cannot be read as an xlsx workbook: {error}") from None
    sheets = {
        name: [row_of(n, cells) for n, cells in enumerate(frame.to_numpy().tolist(), 1)]
        for name, frame in frames.items()
    }
    if sheet is not None:
        names = [name for name in sheets if plain(name) == plain(sheet)]
    else:
        names = [
            name
            for name, rows in sheets.items()
            if sum(any(map(is_datum, row.cells)) for row in rows[:500]) > 1
        ]
        holding = [
            name
            for name in names
            for row in sheets[name][:50]
            if column and plain(column) in map(plain, row.cells)
        ]
        names = list(dict.fromkeys(holding)) or names or list(sheets)[:1]
    if len(names) != 1:
        raise ValueError(f"choose one of the sheets {list(sheets)} with sheet=")
    return Sheet(sheets[names[0]], None, f"{call}, {names[0]!r}")


def row_of(line: int, cells: Iterable[Any]) -> Row:
    written = [str(cell) for cell in cells]
    texts = [_trimmed(cell) for cell in written]
    while texts and not texts[-1]:
        texts.pop()
    return Row(line, texts, len(written), texts == written)


def _trimmed(text: str) -> str:
    if not text.isascii():
        # NFC, not NFKC, which would turn a footnote mark in 12² into a digit.
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
        text = re.sub(r"\s", " ", text).translate(_WIDE)
    text = text.strip()
    if text.startswith('="'):  # how spreadsheets keep a number as text
        text = text[2:].removesuffix('"')
    return text.strip("'").strip()
