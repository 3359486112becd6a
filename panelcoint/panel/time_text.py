"""Reading periods that are written as text."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from panelcoint.errors import DataError, listing

_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES, start=1)
    for spelling in (name, name[:3], name[:4])
}
_SEP = r"[-_/.:, ]*"
_YEAR = r"(?P<year>\d{4})"
_PART = r"(?P<part>\d{1,2})"
_DAY = r"(?P<day>\d{1,2})"
_NAME = rf"(?P<part>{'|'.join(_MONTHS)})"
_MIDNIGHT = r"(?: 0?0:00(?::00)?)?"

_WITHIN_YEAR = [
    (4, [f"{_YEAR}{_SEP}q{_PART}", f"q{_PART}{_SEP}{_YEAR}", f"{_PART}q{_SEP}{_YEAR}"]),
    (2, [f"{_YEAR}{_SEP}[hs]{_PART}", f"[hs]{_PART}{_SEP}{_YEAR}"]),
    (12, [f"{_YEAR}{_SEP}m{_PART}", f"m{_PART}{_SEP}{_YEAR}"]),
    (12, [f"{_YEAR}{_SEP}{_NAME}", f"{_NAME}{_SEP}{_YEAR}"]),
    (None, [f"{_YEAR}[-_/.: ]{_PART}", f"{_PART}[-_/. ]{_YEAR}"]),
]
_CLEAR_DATES = [
    f"{_YEAR}[-/.]{_PART}[-/.]{_DAY}{_MIDNIGHT}",
    rf"{_DAY}\.{_PART}\.{_YEAR}{_MIDNIGHT}",
    f"{_DAY}{_SEP}{_NAME}{_SEP}{_YEAR}",
    f"{_NAME}{_SEP}{_DAY}[-, ]+{_YEAR}",
    f"{_YEAR}{_SEP}{_NAME}{_SEP}{_DAY}",
]
_DAY_FIRST = f"{_DAY}[-/]{_PART}[-/]{_YEAR}{_MIDNIGHT}"
_MONTH_FIRST = f"{_PART}[-/]{_DAY}[-/]{_YEAR}{_MIDNIGHT}"


class PartsOfYear(NamedTuple):
    """Months, quarters or halves: `part` runs from 1 to `per_year`."""

    year: NDArray[np.int64]
    part: NDArray[np.int64]
    per_year: int


def parts_per_year(part: NDArray[np.int64]) -> int:
    """Whether bare numbers after a year count halves, quarters or months."""
    return next(count for count in (1, 2, 4, 12) if part.max() <= count)


def read_text(labels: Sequence[str], column: str) -> pd.Index | PartsOfYear:
    """Numbers, dates or parts of a year; an error if the text is unclear."""
    texts = [" ".join(label.casefold().split()) for label in labels]
    for read in (_read_years, _read_parts, _read_numbers, _read_dates):
        if (periods := read(texts)) is not None:
            return periods
    if (periods := _read_day_or_month_first(texts, column)) is not None:
        return periods
    raise _unreadable(labels, texts, column)


def _match_all(patterns: Sequence[str], texts: list[str]) -> list[re.Match[str]] | None:
    compiled = [re.compile(pattern) for pattern in patterns]
    matches = []
    for text in texts:
        match = next(filter(None, (p.fullmatch(text) for p in compiled)), None)
        if match is None:
            return None
        matches.append(match)
    return matches


def _field(matches: list[re.Match[str]], name: str) -> NDArray[np.int64]:
    return np.array([_MONTHS.get(m[name]) or int(m[name]) for m in matches])


def _read_years(texts: list[str]) -> pd.Index | None:
    """'1999', '1999 [YR1999]', '1995-1999' and '1999/00'."""
    matches = _match_all([rf"{_YEAR}(?: \[yr\d{{4}}\]|[-/]\d{{4}})?"], texts)
    if matches is None:
        matches = _match_all([rf"{_YEAR}[-/](?P<end>\d\d)"], texts)
        if (
            matches
            and ((_field(matches, "year") + 1 - _field(matches, "end")) % 100).any()
        ):
            return None
    return pd.Index(_field(matches, "year")) if matches else None


def _read_parts(texts: list[str]) -> PartsOfYear | None:
    for per_year, patterns in _WITHIN_YEAR:
        if matches := _match_all(patterns, texts):
            part = _field(matches, "part")
            if part.min() >= 1 and part.max() <= (per_year or 12):
                year = _field(matches, "year")
                return PartsOfYear(year, part, per_year or parts_per_year(part))
    return None


def _read_numbers(texts: list[str]) -> pd.Index | None:
    """'12', '1999.25', or numbers after one prefix, as in 'wave 3'."""
    matches = _match_all([r"(?P<prefix>[a-z][a-z_ ]*|)(?P<n>-?\d+(\.\d*)?)"], texts)
    if matches and len({match["prefix"] for match in matches}) == 1:
        return pd.Index([float(match["n"]) for match in matches])
    return None


def _dates(matches: list[re.Match[str]] | None) -> pd.Index | None:
    if matches is None:
        return None
    fields = (_field(matches, name) for name in ("year", "part", "day"))
    try:
        days = [date(*parts) for parts in zip(*fields, strict=True)]
    except ValueError:
        return None
    return pd.Index(np.array(days, "datetime64[s]"))


def _read_dates(texts: list[str]) -> pd.Index | None:
    if (dates := _dates(_match_all(_CLEAR_DATES, texts))) is not None:
        return dates
    try:
        if _match_all([r"\d{4}-\d\d-\d\d[ t]\d\d:\d\d.*"], texts):
            stamps = [datetime.fromisoformat(text.rstrip("z")) for text in texts]
            return pd.Index([stamp.replace(tzinfo=None) for stamp in stamps])
        if weeks := _match_all([f"{_YEAR}-w{_PART}"], texts):
            mondays = [date.fromisocalendar(int(m[1]), int(m[2]), 1) for m in weeks]
            return pd.Index(np.array(mondays, "datetime64[s]"))
    except ValueError:
        pass
    return None


def _read_day_or_month_first(texts: list[str], column: str) -> pd.Index | None:
    day_first = _dates(_match_all([_DAY_FIRST], texts))
    month_first = _dates(_match_all([_MONTH_FIRST], texts))
    if day_first is None or month_first is None:
        return month_first if day_first is None else day_first
    if len(set(zip(day_first.day, day_first.month, strict=True))) == 1:
        return day_first  # the same day each year: both readings give one calendar
    example = texts[int(np.argmax(day_first != month_first))]
    sep = "/" if "/" in example else "-"
    raise DataError(
        f"The dates in {column!r} are ambiguous: {example!r} could be day first or "
        f"month first. Convert them with pd.to_datetime(data[{column!r}], "
        f"format='%d{sep}%m{sep}%Y'), or format='%m{sep}%d{sep}%Y'."
    )


def _unreadable(labels: Sequence[str], texts: list[str], column: str) -> DataError:
    if all(text.rstrip(".") in _MONTHS for text in texts):
        code = "%b" if max(map(len, texts)) == 3 else "%B"
        return DataError(
            f"The month names in {column!r}, such as {labels[0]!r}, are ambiguous "
            "without a year. Join the two with pd.to_datetime("
            f"data['year'].astype(str) + ' ' + data[{column!r}], format='%Y {code}')."
        )
    # The values of the rarest shape are the likeliest to be at fault.
    shapes = pd.Series(
        [re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", t)) for t in texts]
    )
    rarest = np.argsort(shapes.map(shapes.value_counts()).to_numpy(), kind="stable")
    examples = listing((repr(labels[i]) for i in rarest), len(labels))
    return DataError(
        f"Cannot tell the order of the periods in {column!r}: {examples}. Write them "
        "all in one form, such as 1999, '1999Q1', '1999-10' or '1999-10-31'; convert "
        f"them with pd.to_datetime(data[{column!r}], format=...); or give their order "
        "with pd.Categorical(..., categories=[...], ordered=True)."
    )
