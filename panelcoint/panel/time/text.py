"""Periods that are written as text: the one grammar, for the models and for files."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from panelcoint.errors import DataError, listing
from panelcoint.panel.time.clocks import Moments

_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES, start=1)
    for spelling in (name, name[:3], name[:4])
}
_OTHER_LANGUAGES = (
    "januar februar märz april mai juni juli august september oktober november "
    "dezember janvier février mars avril mai juin juillet août septembre octobre "
    "novembre décembre enero febrero marzo abril mayo junio julio agosto septiembre "
    "octubre noviembre diciembre janeiro fevereiro março abril maio junho julho agosto "
    "setembro outubro novembro dezembro gennaio febbraio marzo aprile maggio giugno "
    "luglio agosto settembre ottobre novembre dicembre"
)
_OTHER_MONTHS = {"mrz": "mar"} | {
    spelling: _MONTH_NAMES[number % 12][:3]
    for number, name in enumerate(_OTHER_LANGUAGES.split())
    for spelling in (name, name[:3], name[:4])
    if spelling not in (*MONTHS, "jui")  # which is June or July
}
# What may follow a period: the World Bank's code, a footnote, or an estimate's mark.
_REMARK = re.compile(
    r"(?i)(?<=\d)( ?(\[yr\w+\]|\*+|\([a-z]{1,4}\.?\)|[efp]|[¹²³⁴-⁹]\)?)| \d\))$"
)
_ROMAN = {"i": "q1", "ii": "q2", "iii": "q3", "iv": "q4"}
_QUARTER = r"(?:quarter|quartal|qtr|trimestre|trim|kw|[tk])\.?"
# Other ways to write a period, each with the way that the patterns below know.
_RESPELLINGS = [
    (re.compile(pattern, re.IGNORECASE), plain)
    for pattern, plain in (
        (r"(?:[fc]y ?)?(\d{4}) ?(?:年度?|년|г\.?|год|r\.|jj00|-a1?)?", r"\1"),  # noqa: RUF001
        (r"(\d{4}) ?[年년] ?(\d\d?) ?[月월]份?", r"\1m\2"),
        (r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]", r"\1-\2-\3"),
        (r"(\d{4}) ?[年년] ?第?(\d) ?(?:季度?|四半期|분기)", r"\1q\2"),
        (r"(\d{4})mm(\d\d)", r"\1m\2"),
        (rf"(\d{{4}})[-_/ ]?{_QUARTER} ?0?([1-4])", r"\1q\2"),
        (rf"{_QUARTER} ?([1-4])[-_/, ]+(\d{{4}})", r"\2q\1"),
        (rf"([1-4])(?:\.|st|nd|rd|th|er|e|o)? ?{_QUARTER}[-, ]*(\d{{4}})", r"\2q\1"),
    )
]
_SEP = r"[-_/.:,' ]*"
_YEAR = r"(?P<year>\d{4})"
_PART = r"(?P<part>\d{1,2})"
_DAY = r"(?P<day>\d{1,2})"
_NAME = rf"(?P<part>{'|'.join(MONTHS)})"
_CLOCK = re.compile(
    r"(?P<date>.*\d)(?:t|,? )(?P<hour>\d\d?):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d(?:\.\d+)?))? ?(?P<half>[ap]m)? ?(?P<zone>z|[a-z]{3,4})?"
    r"(?:(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?"
)

_UTC = {None, "z", "utc", "gmt"}
# What a zone is called in winter and in summer.
_SEASONS = [
    *(("wet", "west"), ("cet", "cest"), ("eet", "eest"), ("gmt", "bst")),
    *(("est", "edt"), ("cst", "cdt"), ("mst", "mdt"), ("pst", "pdt")),
    *(("aest", "aedt"), ("acst", "acdt"), ("nzst", "nzdt")),
]

_YEARS = rf"{_YEAR}[-/]\d{{4}}"
_QUARTERS = [
    f"{_YEAR}{_SEP}q{_PART}",
    f"q{_PART}{_SEP}{_YEAR}",
    f"{_PART}q{_SEP}{_YEAR}",
]
_HALVES = [f"{_YEAR}{_SEP}[hs]{_PART}", f"[hs]{_PART}{_SEP}{_YEAR}"]
_NUMBERED_MONTHS = [f"{_YEAR}{_SEP}m{_PART}", f"m{_PART}{_SEP}{_YEAR}"]
_NAMED_MONTHS = [f"{_YEAR}{_SEP}{_NAME}", f"{_NAME}{_SEP}{_YEAR}"]
_BARE_PARTS = [f"{_YEAR}[-_/.: ]{_PART}", f"{_PART}[-_/. ]{_YEAR}"]
_WITHIN_YEAR = [
    (4, _QUARTERS),
    (2, _HALVES),
    (12, _NUMBERED_MONTHS),
    (12, _NAMED_MONTHS),
    (None, _BARE_PARTS),
]
_WEEK = f"{_YEAR}{_SEP}w{_PART}"
_CLEAR_DATES = [
    f"{_YEAR}[-/.]{_PART}[-/.]{_DAY}",
    rf"{_YEAR}-{_PART}-{_DAY}/\d{{4}}-\d\d-\d\d",  # a week, as pandas writes it
    rf"{_DAY}\.{_PART}\.{_YEAR}",
    f"{_DAY}{_SEP}{_NAME}{_SEP}{_YEAR}",
    f"{_NAME}{_SEP}{_DAY}[-, ]+{_YEAR}",
    f"{_YEAR}{_SEP}{_NAME}{_SEP}{_DAY}",
]
_DAY_FIRST = f"{_DAY}[-/]{_PART}[-/]{_YEAR}"
_MONTH_FIRST = f"{_PART}[-/]{_DAY}[-/]{_YEAR}"
_SHORT_YEAR = r"(?P<year>\d\d)"
_SHORT_MONTHS = [
    rf"{_NAME}{_SEP}{_SHORT_YEAR}",
    rf"(?P<year>\d\d?){_SEP}{_NAME}",  # a spreadsheet shows Jan-05 as 5-Jan
]
_SHORT_YEARS = [
    *_SHORT_MONTHS,
    rf"(?:q\d|\dq){_SEP}{_SHORT_YEAR}",
    rf"{_SHORT_YEAR}{_SEP}q\d",
    rf"{_DAY}{_SEP}{_NAME}{_SEP}{_SHORT_YEAR}",
    rf"\d\d?(?P<mark>[/.])\d\d?(?P=mark){_SHORT_YEAR}",
]


def _any_of(*patterns: str) -> re.Pattern[str]:
    """One pattern that only recognises, and takes no number for a year after 2100."""
    joined = "|".join(patterns).replace(_YEAR, r"(?:1\d\d\d|20\d\d|2100)")
    joined = joined.replace("(?P=mark)", "[/.]")
    return re.compile(re.sub(r"\?P<\w+>", "?:", joined))


FREQUENCIES = {
    "annual": _any_of(_YEAR),
    "half-yearly": _any_of(*_HALVES),
    "quarterly": _any_of(*_QUARTERS),
    "monthly": _any_of(
        *_NUMBERED_MONTHS, *_NAMED_MONTHS, *_BARE_PARTS, f"{_YEAR}(?:0[1-9]|1[0-2])"
    ),
}
_OTHER_PERIODS = _any_of(_YEARS, _WEEK, *_CLEAR_DATES, _DAY_FIRST)
_SHORT_PERIODS = _any_of(*_SHORT_YEARS)


class PartsOfYear(NamedTuple):
    """Weeks, months, quarters or halves: `part` runs from 1 to `per_year`."""

    year: NDArray[np.int64]
    part: NDArray[np.int64]
    per_year: int


def parts_per_year(part: NDArray[np.int64]) -> int:
    """Whether bare numbers after a year count halves, quarters or months."""
    return next(count for count in (1, 2, 4, 12) if part.max() <= count)


def numbered_weeks(
    year: NDArray[np.int64], week: NDArray[np.int64]
) -> pd.Index | PartsOfYear | None:
    """Stata's weeks, which are 52 in every year, or ISO weeks if there is a 53rd."""
    if week.min() >= 1 and week.max() <= 52:
        return PartsOfYear(year, week, 52)
    return _iso_weeks(year, week)


def _iso_weeks(year: NDArray[np.int64], week: NDArray[np.int64]) -> pd.Index | None:
    try:
        mondays = [date.fromisocalendar(*w, 1) for w in zip(year, week, strict=True)]
    except ValueError:
        return None
    return pd.Index(np.array(mondays, "datetime64[s]"))


def respell(label: str) -> str:
    """Respell a period for the patterns: '2022年3月' as '2022m3', 'März' as 'mar'."""
    text = unicodedata.normalize("NFKC", _REMARK.sub("", label))
    for pattern, plain in _RESPELLINGS:
        if match := pattern.fullmatch(text):
            return match.expand(plain)
    if match := re.fullmatch(r"([-\d./:_ ]*)([^\W\d_]+)\.?(?: de)?([-\d/ ]*)", text):
        word = match[2].casefold()
        if plain := _OTHER_MONTHS.get(word) or _ROMAN.get(word, ""):
            return f"{match[1]}{plain}{match[3]}" if re.search(r"\d\d", text) else text
    return text


def shape_of(label: str) -> str:
    """Replace each number with 0 and each word with a, so '1999-Q1' gives '0-a0'."""
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", label))


def frequency_of(label: str) -> str | None:
    """A key of FREQUENCIES, if the label alone shows one."""
    text = respell(label).casefold()
    # Alone, 1999.5 is an amount, and '2_1990' is the end of a name such as 'co2_1990'.
    if re.fullmatch(r"\d+[. ]\d+|\d\d?[-_]\d+", text):
        return None
    return next((f for f, form in FREQUENCIES.items() if form.fullmatch(text)), None)


def names_period(label: str) -> bool:
    """Whether a label, with no others beside it, is a period that `read_text` reads."""
    text = respell(label).casefold()
    if clock := _CLOCK.fullmatch(text):
        text = clock["date"]
    # 'Dec-10' is a month, but 'dec10' and 'q1_10' are as likely variables.
    is_short = re.search("[-/ ]", text) and _SHORT_PERIODS.fullmatch(text)
    return bool(is_short or _OTHER_PERIODS.fullmatch(text) or frequency_of(label))


def read_text(labels: Sequence[str], column: str) -> pd.Index | PartsOfYear | Moments:
    """Read labels as numbers, dates or parts of a year. Refuse unclear ones."""
    texts = [" ".join(label.casefold().split()) for label in labels]
    if _read_numbers(texts) is None:  # 'i10' is no quarter
        texts = [respell(text) for text in texts]
    clocks = [_CLOCK.fullmatch(text) for text in texts]
    days = [c["date"] if c else text for c, text in zip(clocks, texts, strict=True)]
    written = _with_centuries(days, labels, column)
    for read in (_read_years, _read_parts, _read_weeks, _read_numbers):
        if not any(clocks) and (periods := read(written)) is not None:
            return periods
    dates = _dates(_match_all(_CLEAR_DATES, written))
    if dates is None:
        dates = _read_day_or_month_first(written, days, any(clocks), column)
    if dates is None:
        raise _unreadable(labels, texts, column)
    return _with_clocks(dates, clocks, column) if any(clocks) else dates


def _with_centuries(texts: list[str], labels: Sequence[str], column: str) -> list[str]:
    """Expand 'jan-80' to 'jan-1980', in centuries that keep the years closest."""
    matches = _match_all(_SHORT_YEARS, texts)
    if matches is None:
        return texts
    short = _field(matches, "year")
    distinct = np.unique(short)
    if len(distinct) == 100:  # any of them could be the first
        return texts
    first = distinct[np.diff(distinct, prepend=distinct[-1] - 100).argmax()]
    year = 1900 + first + (short - first) % 100
    if year.max() < 1950:
        year += 100
    if short.max() <= 31 and _match_all(_SHORT_MONTHS, texts):
        _refuse_days_without_year(_field(matches, "part"), short, labels[0], column)
    return [
        f"{text[: match.start('year')]}{full}{text[match.end('year') :]}"
        for text, match, full in zip(texts, matches, year, strict=True)
    ]


def _refuse_days_without_year(
    month: NDArray[np.int64], number: NDArray[np.int64], example: str, column: str
) -> None:
    """Refuse labels like 'Jan-05' if reading 05 as a day leaves fewer holes."""

    def length(periods: NDArray[np.int64]) -> float:
        return np.ptp(periods) / (np.gcd.reduce(periods - periods.min()) or 1)

    starts = np.cumsum([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30])
    as_days, as_months = starts[month - 1] + number, 12 * number + month
    if number.min() > 0 and length(as_days) < length(as_months):
        raise DataError(
            f"The periods in {column!r}, such as {example!r}, could be days without "
            "a year, or months. Write them with a year of four digits."
        )


def _with_clocks(
    dates: pd.Index, clocks: list[re.Match[str] | None], column: str
) -> Moments:
    times = np.array([_time_of_day(clock) for clock in clocks], "timedelta64[us]")
    zones = {"utc" if c["sign"] else c["zone"] for c in clocks if c}
    summer = _summer_name(zones, column)
    offsets = [_offset(clock, summer) for clock in clocks]
    return Moments.from_offsets(dates.to_numpy() + times, offsets)


def _summer_name(zones: set[str | None], column: str) -> str | None:
    """Which of one zone's two names is an hour ahead.

    Names such as CST mean different things in different countries, so they cannot
    place one zone beside another.
    """
    if zones <= _UTC or len(zones) == 1:
        return None
    for winter, summer in _SEASONS:
        if zones == {winter, summer}:
            return summer
    names = sorted((zone or "none").upper() for zone in zones)
    raise DataError(
        f"The times in {column!r} name several zones: {listing(names, len(names))}. "
        "Write each as an offset, such as +01:00."
    )


def _time_of_day(clock: re.Match[str] | None) -> timedelta:
    if clock is None:  # spreadsheets leave midnight out
        return timedelta(0)
    hour, seconds = int(clock["hour"]), float(clock["second"] or 0)
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "pm" else 0)
    return timedelta(hours=hour, minutes=int(clock["minute"]), seconds=seconds)


def _offset(clock: re.Match[str] | None, summer: str | None) -> timedelta | None:
    if clock is None or not (clock["sign"] or clock["zone"]):
        return None
    if not clock["sign"]:
        return timedelta(hours=int(clock["zone"] == summer))
    size = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
    return -size if clock["sign"] == "-" else size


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
    return np.array([MONTHS.get(m[name]) or int(m[name]) for m in matches])


def _read_years(texts: list[str]) -> pd.Index | None:
    """Read years and spans of years, such as '1999', '1995-1999' and '1999/00'."""
    if matches := _match_all([_YEAR, _YEARS], texts):
        return pd.Index(_field(matches, "year"))
    if matches := _match_all([rf"{_YEAR}[-/](?P<end>\d\d)"], texts):
        year = _field(matches, "year")
        if ((year + 1) % 100 == _field(matches, "end")).all():
            return pd.Index(year)
    return None


def _read_parts(texts: list[str]) -> PartsOfYear | None:
    for per_year, patterns in _WITHIN_YEAR:
        if matches := _match_all(patterns, texts):
            part = _field(matches, "part")
            if part.min() >= 1 and part.max() <= (per_year or 12):
                year = _field(matches, "year")
                return PartsOfYear(year, part, per_year or parts_per_year(part))
    return None


def _read_weeks(texts: list[str]) -> pd.Index | PartsOfYear | None:
    """Read ISO weeks such as '1999-W05', and Stata's such as '1999w5'."""
    for pattern, read in ((f"{_YEAR}-w{_PART}", _iso_weeks), (_WEEK, numbered_weeks)):
        if matches := _match_all([pattern], texts):
            return read(_field(matches, "year"), _field(matches, "part"))
    return None


def _read_numbers(texts: list[str]) -> pd.Index | None:
    """Read numbers such as '1999.25', which may share a prefix, as in 'wave 3'."""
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


def _read_day_or_month_first(
    texts: list[str], as_given: list[str], has_clock: bool, column: str
) -> pd.Index | None:
    day_first = _dates(_match_all([_DAY_FIRST], texts))
    month_first = _dates(_match_all([_MONTH_FIRST], texts))
    if day_first is None or month_first is None:
        return month_first if day_first is None else day_first
    if len(set(zip(day_first.day, day_first.month, strict=True))) == 1:
        return day_first  # the same day each year: both readings give one calendar
    example = as_given[int(np.argmax(day_first != month_first))]
    sep = "/" if "/" in example else "-"
    year = "%Y" if texts == as_given else "%y"
    first, second = (
        f"format='{a}{sep}{b}{sep}{year}'" for a, b in (("%d", "%m"), ("%m", "%d"))
    )
    if has_clock:
        first, second = (f"format='mixed', dayfirst={flag}" for flag in (True, False))
    raise DataError(
        f"The dates in {column!r} are ambiguous: {example!r} could be day first or "
        f"month first. Convert them with `pd.to_datetime(data[{column!r}], {first})`, "
        f"or with {second}.",
        code="ambiguous_dates",
    )


def _unreadable(labels: Sequence[str], texts: list[str], column: str) -> DataError:
    if all(text.rstrip(".") in MONTHS for text in texts):
        code = "%b" if max(map(len, texts)) == 3 else "%B"
        return DataError(
            f"The month names in {column!r}, such as {labels[0]!r}, are ambiguous "
            "without a year. Join the two with `pd.to_datetime("
            f"data['year'].astype(str) + ' ' + data[{column!r}], format='%Y {code}')`."
        )
    # The values of the rarest shape are the likeliest to be at fault.
    shapes = pd.Series(map(shape_of, texts))
    rarest = np.argsort(shapes.map(shapes.value_counts()).to_numpy(), kind="stable")
    examples = listing((repr(labels[i]) for i in rarest), len(labels))
    return DataError(
        f"Cannot tell the order of the periods in {column!r}: {examples}. Write them "
        "all in one form, such as 1999, '1999Q1', '1999-10' or '1999-10-31'; convert "
        f"them with pd.to_datetime(data[{column!r}], format=...); or give their order "
        "with pd.Categorical(..., categories=[...], ordered=True)."
    )
