"""Numbers and dates as people write them. What is ambiguous is never guessed."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Array

_MISSING = re.compile(
    r"|[-–—.?*]+|n[./ ]?[ad]\.?|nan|nat|null|none|missing|no data|unknown|<na>|\\n"
    r"|not (?:counted|surveyed|sampled|recorded|available)|#n/?[av]|#[\w/]+[!?]",
    re.IGNORECASE,
)
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{grouping} '’]\d{{3}})+)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    )
    for mark, grouping in (".,", ",.")
}
_MONTH = re.compile(
    r"(?<![a-z])(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?"
    r"|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)(?![a-z])",
    re.IGNORECASE,
)
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_CLOCK = re.compile(
    r"[T ,]+(\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([AP]M)?"
    r" ?(?:Z|UTC|[+-]\d\d:?\d\d)?$",
    re.IGNORECASE,
)
_SHAPE = re.compile(r"(?:\d{1,4}|[a-z]{3})(?:-(?:\d{1,4}|[a-z]{3})){1,2}")
_FORMATS = ["Ymd", "Ym", "mY", "dmY", "mdY", "dmy", "mdy"]
_NAMED_FORMATS = ["Ybd", "Yb", "bY", "dbY", "bdY", "dby", "bdy", "by"]


def is_missing(text: str) -> bool:
    return bool(_MISSING.fullmatch(text))


def is_number(text: str) -> bool:
    return bool(_NUMBER["."].fullmatch(text) or _NUMBER[","].fullmatch(text))


def is_datum(text: str) -> bool:
    """Whether the text is a number or a date."""
    text = text.strip()
    return is_number(text) or bool(_SHAPE.fullmatch(_dashed(text)))


def are_years(times: Any) -> bool:
    return bool(len(times) and min(times) >= 1500 and max(times) <= 2200)


def month_number(text: str) -> str:
    """Turn a month's name into its number, and leave other text as it is."""
    named = _MONTH.fullmatch(text.rstrip("."))
    return str(_MONTHS.index(text[:3].lower()) // 4 + 1) if named else text


def numbers(
    texts: list[str], lines: list[int], delimiter: str | None, decimal: str | None
) -> Array:
    """Read one column, in which the decimal mark must be the same throughout."""
    known = [k for k, text in enumerate(texts) if not is_missing(text)]
    readings, failures = {}, []
    for mark in decimal or ".,":
        bad = next((k for k in known if not _NUMBER[mark].fullmatch(texts[k])), None)
        if bad is not None:
            failures.append(bad)
            continue
        digits = str.maketrans(mark, ".", " '’" + ".,".replace(mark, ""))
        readings[mark] = np.full(len(texts), np.nan)
        readings[mark][known] = [float(texts[k].translate(digits)) for k in known]
    if not readings:
        bad = max(failures)
        fault = "has another decimal mark" if is_number(texts[bad]) else "is no number"
        raise ValueError(
            f"line {lines[bad]}: {texts[bad]!r} {fault}; correct it, or write NA"
        )
    mark = next(iter(readings))
    doubtful = [k for k in known if "." in texts[k] or "," in texts[k]]
    if len(readings) == 2 and doubtful:
        # Every mark has three digits after it, so only the file's style can tell.
        line, text = lines[doubtful[0]], texts[doubtful[0]]
        seen, with_integers = "." if "." in text else ",", len(doubtful) < len(known)
        if delimiter in (",", None) and (seen == "." or with_integers):
            mark = "."
        elif not with_integers and (seen == ",") == (delimiter == ";"):
            mark = seen
        else:
            raise ValueError(
                f"line {line}: {text!r} is ambiguous, as {seen!r} may mark decimals "
                'or thousands; pass decimal="." or decimal=","'
            )
    if len(huge := np.flatnonzero(np.isinf(readings[mark]))):
        raise ValueError(f"line {lines[huge[0]]}: {texts[huge[0]]!r} is too large")
    return readings[mark]


def dates(texts: list[str], lines: list[int], dayfirst: bool | None) -> NDArray[Any]:
    """Read one column, in which the order of day and month is the same throughout."""
    import pandas as pd

    dashed = pd.Series([_dashed(text) for text in texts])
    barred = {None: (), True: ("md",), False: ("dm",)}[dayfirst]
    # Dates with the month in words are read apart, as their order is never in doubt.
    named = dashed.str.contains("[a-z]").to_numpy()
    result = np.full(len(texts), "NaT", dtype="datetime64[s]")
    for among in (named, ~named & dashed.str.match(r"\d{4}").to_numpy(), None):
        rows = np.flatnonzero(np.isnat(result) if among is None else among)
        if not len(rows):
            continue
        fits, failures = [], []
        for letters in _NAMED_FORMATS if among is named else _FORMATS:
            if letters.startswith(barred):
                continue
            fit = _read(dashed.iloc[rows], letters)
            if np.isnat(fit).any():
                failures.append(rows[np.isnat(fit).argmax()])
            else:
                fits.append((letters, fit))
        if not fits:
            bad = max(failures)
            raise ValueError(
                f"line {lines[bad]}: {texts[bad]!r} is not a time, or does not match "
                "the others; write dates as 2024-01-31"
            )
        (letters, fit), (_, other) = fits[0], fits[-1]
        if len(differ := rows[fit != other]):
            raise ValueError(
                f"line {lines[differ[0]]}: the date order of {texts[differ[0]]!r} is "
                "ambiguous; pass dayfirst=True or dayfirst=False"
            )
        if "y" in letters and np.ptp(fit) > np.timedelta64(90 * 365, "D"):
            raise ValueError(
                f"line {lines[rows[0]]}: the century of {texts[rows[0]]!r} is "
                "ambiguous; write the years with four digits"
            )
        result[rows] = fit
    seconds = np.array([_seconds(text) for text in texts], dtype="timedelta64[s]")
    return result + seconds if seconds.any() else result.astype("datetime64[D]")


def _read(dashed: Any, letters: str) -> NDArray[Any]:
    import pandas as pd

    form = "-".join(f"%{letter}" for letter in letters)
    read = pd.to_datetime(dashed, format=form, errors="coerce")
    if "y" in letters:  # a count was not made in the future
        read = read.mask(read > pd.Timestamp.now(), read - pd.DateOffset(years=100))
    return np.array(read, dtype="datetime64[s]")


def _dashed(text: str) -> str:
    """A date without its time of day, and with a dash between its parts."""
    text = _MONTH.sub(lambda month: month[0][:3], _CLOCK.sub("", text[:60]).lower())
    if quarter := re.fullmatch(r"(\d{4})[- ]?q([1-4])", text):
        return f"{quarter[1]}-{3 * int(quarter[2]) - 2}"
    if not re.search(r"\d", text) or re.search("[a-z]", _MONTH.sub("", text)):
        return "?"
    return "-".join(re.split(r"[-/., ]+", text.rstrip(".")))


def _seconds(text: str) -> int:
    if not (clock := _CLOCK.search(text)):
        return 0
    hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4].upper() == "PM")
    return 3600 * hour + 60 * minute + second
