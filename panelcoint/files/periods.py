"""Periods in headers and cells, and their types. See also `panel.time.text`."""

from __future__ import annotations

import re
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from panelcoint.errors import DataError
from panelcoint.files.names import quoted
from panelcoint.panel.time.calendar import show
from panelcoint.panel.time.text import (
    PartsOfYear,
    names_period,
    read_text,
    respell,
    shape_of,
)

# Where spreadsheets start to count days.
DAY_ZERO, DAY_ZERO_1904 = pd.Timestamp("1899-12-30"), pd.Timestamp("1904-01-01")
_SPAN = re.compile(r"\d{4}[-/_\u2013](?:\d{4}|1[3-9]|[2-9]\d)")


def is_period(label: Any) -> bool:
    """Whether this is a date, or text or a number that names a year or part of one."""
    if isinstance(label, date | pd.Period):
        return True
    text = show(label)
    # On its own, a number below 1600 is more likely an amount or a code.
    return not (text.isdigit() and text < "1600") and names_period(text)


def split_period(name: str) -> tuple[str, str] | None:
    """Split a column's name into a variable and a period, if it has a period.

    'gdp_1990' gives ('gdp', '1990'), and '1990 [YR1990]' gives ('', '1990').
    """
    cuts = re.finditer(r"(?<=.)[-_. ]|(?<=[^\W\d_])(?=\d)", name)
    splits = [("", name), *((name[: cut.start()], name[cut.end() :]) for cut in cuts)]
    cuts = re.finditer(r"[_ ](?=\D)", name)
    splits += [(name[cut.end() :], name[: cut.start()]) for cut in cuts]
    return next(((v, respell(p)) for v, p in splits if names_period(p)), None)


def without_spans(periods: dict[str, str]) -> dict[str, str]:
    """Drop spans such as '2020-23', which beside single years head an average."""
    last = max(filter(str.isdigit, periods), default="")
    return {
        period: name
        for period, name in periods.items()
        if not (_SPAN.fullmatch(period) and period[:4] <= last)
    }


def read_periods(column: pd.Series, time_format: str | None) -> pd.Series:
    """Read years as integers, quarters and months as Periods, and dates as such."""
    if column.dtype != object and time_format is None:
        return _whole_as_integers(column)
    code, labels = pd.factorize(column)
    periods = _read_labels(list(labels), str(column.name), time_format)
    return pd.Series(periods.take(code), column.index, name=column.name)


def _read_labels(labels: list[Any], name: str, time_format: str | None) -> pd.Index:
    texts = [show(label) for label in labels]
    if time_format is not None:
        return _read_by_format(texts, name, time_format)
    if all(isinstance(label, date) for label in labels):
        return pd.Index([pd.Timestamp(label) for label in labels])
    texts = [_plain_spelling(text) for text in texts]
    try:
        periods = read_text(texts, name)
    except DataError as error:
        raise _unclear(texts, name, error) from None
    if isinstance(periods, PartsOfYear):
        return _parts_of_year(periods, texts)
    if not isinstance(periods, pd.Index):  # times of day: the models read the text
        return pd.Index(texts)
    return _whole_as_integers(periods)


def _whole_as_integers(periods: pd.Series | pd.Index) -> Any:
    are_whole = periods.dtype.kind == "f" and (periods % 1 == 0).all()
    return periods.astype(np.int64) if are_whole else periods


def _plain_spelling(text: str) -> str:
    text = re.sub(r"^(\d{4}),(\d+)$", r"\1.\2", text)  # 1999,25
    text = re.sub(r"^([12]),(\d{3})$", r"\1\2", text)  # a year formatted as an amount
    return respell(text.removesuffix(" 00:00:00"))


def _parts_of_year(periods: PartsOfYear, texts: list[str]) -> pd.Index:
    year, part, per_year = periods
    if per_year == 12:
        return pd.PeriodIndex.from_fields(year=year, month=part, freq="M")
    if per_year == 4 and "q" in texts[0].casefold():
        return pd.PeriodIndex.from_fields(year=year, quarter=part, freq="Q")
    return pd.Index(texts)


def _read_by_format(texts: list[str], name: str, time_format: str) -> pd.Index:
    try:
        dates = pd.to_datetime(texts, format=time_format, errors="coerce")
    except (ValueError, re.error) as error:
        raise DataError(f"Cannot use this `time_format`: {error}.") from None
    if dates.hasnans:
        raise DataError(
            f"{texts[dates.isna().argmax()]!r} in {name!r} does not have the format "
            f"{time_format!r}. Mend that period, or `time_format`."
        )
    return dates


def _unclear(texts: list[str], name: str, error: DataError) -> DataError:
    """Reword the models' error about periods, so that it names read_panel's options."""
    written = re.fullmatch(r"\d\d?([-/])\d\d?\1(\d+)", texts[0])
    if error.code == "ambiguous_dates" and written:
        mark, year = written[1], "%Y" if len(written[2]) == 4 else "%y"
        return DataError(
            f"The dates in {name!r}, such as {texts[-1]!r}, could be day first or "
            f"month first. Pass time_format='%d{mark}%m{mark}{year}' or "
            f"time_format='%m{mark}%d{mark}{year}'.",
            code=error.code,
        )
    # One example of each shape shows a stray word, or years among quarters.
    shapes = {shape_of(text): text for text in texts}
    advice = "Write them all in one form, such as 1999, 1999Q1 or 1999-10-31"
    if len(shapes) == 1:
        advice += ", or describe their form with the codes of strftime in `time_format`"
    return DataError(
        f"Cannot read the periods in {name!r}, which look like "
        f"{quoted(shapes.values())}. {advice}. If the periods "
        "are in another column, name it as `time`."
    )


def are_day_numbers(column: pd.Series) -> bool:
    """Whether these are dates that lost their format, as 36526 for 1 January 2000."""
    # Stata counts days too, but from 1960, so that it reaches 30,000 only in 2042.
    if column.dtype.kind != "i" or not 30_000 < column.max() < 73_000:
        return False
    steps = set(np.diff(np.unique(column)).tolist())
    calendar = {7, *range(28, 32), *range(89, 93), 365, 366}
    is_date = str(column.name).casefold() in ("date", "datum", "fecha")
    return is_date or not steps.isdisjoint(calendar)


def join_year_and_part(year: pd.Series, part: pd.Series) -> pd.Series:
    """Join the years with their quarters, months or weeks, as in '1999 q1'."""
    initial = str(part.name).casefold()[:1]
    letter = {"q": "q", "t": "q", "w": "w"}.get(initial, "m")  # t as in trimestre
    years, parts = (
        column.astype(object).map(show, na_action="ignore").astype(object)
        for column in (year, part)
    )
    return years + " " + parts.str.replace(r"^(?=\d+$)", letter, regex=True)
