"""Placing time labels on an evenly spaced calendar, so that gaps can be seen."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from panelcoint.errors import DataError
from panelcoint.panel.time.clocks import HOUR, Moments, without_skipped_hours
from panelcoint.panel.time.text import (
    PartsOfYear,
    numbered_weeks,
    parts_per_year,
    read_text,
)

Ints = NDArray[np.int64]
#: A position for each label, and a name for positions that no label has.
Grid = tuple[Ints, Callable[[int], str]]
#: Given a value for each label, the usual distance between a unit's periods.
Spacing = Callable[[NDArray[Any]], float]

DAY = 86_400_000  # milliseconds
# A market closed for longer than this many days is a gap, not a holiday.
LONGEST_HOLIDAY = 14


@dataclass(frozen=True)
class Calendar:
    """Distinct time labels and their positions; neighbours differ by one."""

    labels: pd.Index
    position: Ints
    name_unseen: Callable[[int], str]

    def name(self, position: int) -> str:
        """The period as the user writes it, if some row has it."""
        seen = np.flatnonzero(self.position == position)
        return show(self.labels[seen[0]]) if len(seen) else self.name_unseen(position)


def show(label: object) -> str:
    """Write a label as text, without a trailing '.0' or a time of midnight."""
    if isinstance(label, float) and label.is_integer():
        return str(int(label))
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return str(label.date())
    return str(label)


def read_calendar(labels: pd.Index, code: Ints, unit: Ints, column: str) -> Calendar:
    """The calendar of rows whose time is labels[code] and whose unit is `unit`."""

    def spacing(values: NDArray[Any]) -> float:
        # Within units, because units may date the same period differently.
        order = np.lexsort((values[code], unit))
        steps = np.diff(values[code][order])[np.diff(unit[order]) == 0]
        steps = np.sort(steps[steps > 0])
        return float(steps[(len(steps) - 1) // 2]) if len(steps) else 1.0

    position, name = _grid(labels, spacing, column)
    return Calendar(labels, position.astype(np.int64), name)


def _grid(labels: pd.Index, spacing: Spacing, column: str) -> Grid:
    if isinstance(labels, pd.CategoricalIndex):
        try:
            return _grid(labels.categories[labels.codes], spacing, column)
        except DataError:
            if not labels.ordered:
                raise
            return np.asarray(labels.codes), lambda p: show(labels.categories[p])
    if isinstance(labels, pd.PeriodIndex):
        if labels.freqstr in ("D", "B") or labels.freqstr.endswith(("h", "min")):
            return _date_grid(Moments.from_index(labels.to_timestamp()), spacing)
        return _even_grid(
            labels.asi8, lambda n: str(pd.Period(ordinal=n, freq=labels.freq))
        )
    if isinstance(labels, pd.TimedeltaIndex):
        return _even_grid(labels.asi8, lambda n: str(pd.Timedelta(n, labels.unit)))
    if isinstance(labels, pd.DatetimeIndex):
        return _date_grid(Moments.from_index(labels), spacing)
    if labels.dtype.kind in "iuf":
        return _number_grid(labels, spacing, column)
    values = labels.tolist()
    if all(isinstance(value, date) for value in values):
        return _date_grid(Moments.from_objects(values), spacing)
    if all(isinstance(value, timedelta) for value in values):
        return _grid(pd.TimedeltaIndex(values), spacing, column)
    periods = read_text([show(value) for value in values], column)
    return _grid_of_reading(periods, spacing, column)


def _grid_of_reading(
    periods: pd.Index | PartsOfYear | Moments, spacing: Spacing, column: str
) -> Grid:
    if isinstance(periods, PartsOfYear):
        return _parts_grid(periods)
    if isinstance(periods, Moments):
        return _date_grid(periods, spacing)
    return _grid(periods, spacing, column)


def _even_grid(values: Ints, name: Callable[[int], str]) -> Grid:
    """The coarsest even grid through all the values."""
    first = int(values.min())
    step = int(np.gcd.reduce(values - first)) or 1
    return (values - first) // step, lambda p: name(first + step * int(p))


def _parts_grid(periods: PartsOfYear) -> Grid:
    year, part, count = periods
    form = {1: "{}", 2: "{}H{}", 4: "{}Q{}", 12: "{}-{:02}", 52: "{}w{}"}[count]
    return _even_grid(
        year * count + part - 1, lambda n: form.format(n // count, n % count + 1)
    )


def _number_grid(labels: pd.Index, spacing: Spacing, column: str) -> Grid:
    values = labels.to_numpy(np.int64 if labels.dtype.kind in "iu" else float)
    if not np.isfinite(values).all():
        raise DataError(f"{column!r} has an infinite period. Mend or drop that row.")
    if (values != np.round(values)).any():
        return _fraction_grid(values, spacing, column)
    values = values.astype(np.int64)
    for base, parts in ((10, 4), (100, 12)):  # 19901 and 199001
        year, part = np.divmod(values, base)
        fits = (year >= 1500) & (year <= 2500) & (part >= 1) & (part <= parts)
        if fits.all():
            return _parts_grid(PartsOfYear(year, part, parts_per_year(part)))
        if fits.mean() > 0.9 and np.ptp(year[fits]) > 1:
            raise DataError(
                f"The periods in {column!r} are a year and its part, as in "
                f"{values[fits][0]}, but {values[~fits][0]} is not. Mend or drop that "
                "row."
            )
    year, week = np.divmod(values, 100)  # 199052
    if _are_years(year) and (weeks := numbered_weeks(year, week)) is not None:
        return _grid_of_reading(weeks, spacing, column)
    if _are_years(values // 10_000):
        dates = pd.to_datetime(values.astype(str), format="%Y%m%d", errors="coerce")
        if not dates.hasnans:
            return _date_grid(Moments.from_index(dates), spacing)
    return _even_grid(values, str)


def _are_years(values: Ints) -> bool:
    return bool(values.min() >= 1500 and values.max() <= 2500)


def _fraction_grid(values: NDArray[Any], spacing: Spacing, column: str) -> Grid:
    """Place decimal dates such as 1999.25, which may be rounded."""
    step = spacing(values)
    distinct, code = np.unique(values, return_inverse=True)
    moves = np.diff(distinct) / step
    uneven = np.abs(moves - np.round(moves)) > 0.2
    if uneven.any():
        first = int(uneven.argmax())
        raise DataError(
            f"The periods in {column!r} are not evenly spaced: {distinct[first]} is "
            f"followed by {distinct[first + 1]}, but the usual step is {step:g}. "
            "Number the periods 1, 2, 3, ... or use dates."
        )
    position = np.concatenate([[0], np.round(moves).cumsum()])
    return position[code], lambda p: f"{np.interp(p, position, distinct):.7g}"


def _date_grid(moments: Moments, spacing: Spacing) -> Grid:
    clock = moments.local.astype("datetime64[ms]")
    step = spacing(clock.astype(np.int64))
    if step < 0.9 * DAY:
        return _hour_grid(moments, np.timedelta64(int(step), "ms"))
    if spacing(clock.astype(np.int64) % DAY) == DAY * 23 / 24:
        # London's midnights, stored in UTC, fall on the day before in summer.
        clock = clock + HOUR
    dates = clock.astype("datetime64[D]")
    day, days = dates.astype(np.int64), round(step / DAY)
    if days > 28 or (days == 28 and ((day - day.min()) % 28).any()):
        return _month_grid(clock.astype("datetime64[M]").astype(np.int64), spacing)
    if days == 1 and len(np.unique(day % 7)) < 7:
        return _trading_grid(day)
    if days == 7 and (grid := _stata_week_grid(dates)):
        return grid
    if days > 7 and (grid := _part_of_month_grid(dates, days)):
        return grid
    # Rounding lets a holiday move a weekly date by a day or two.
    origin = int(day.min())
    position = np.round((day - origin) / days).astype(np.int64)
    return position, lambda p: str(np.datetime64(origin + days * int(p), "D"))


def _hour_grid(moments: Moments, step: np.timedelta64) -> Grid:
    """Place times of day by the time elapsed, which the wall clock may not show."""
    local, utc = moments
    if utc is None:
        elapsed = without_skipped_hours(local)
    elif step > HOUR and not ((local - local.min()) % step).any():
        elapsed = local  # the readings keep their times of day when the clocks change
    else:
        elapsed = utc
    distinct, first, code = np.unique(elapsed, return_index=True, return_inverse=True)
    moves = np.diff(distinct)
    counts = np.round(moves / step).astype(np.int64)
    slips = np.abs(moves - counts * step)
    # Readings every six hours are five or seven hours apart when the clocks change.
    if step >= 3 * HOUR and counts.all() and (slips[slips > 0 * HOUR] == HOUR).all():
        position = np.concatenate([[0], counts.cumsum()])
    else:
        position = _even_grid(distinct.astype(np.int64), str)[0]
        step = (distinct[-1] - distinct[0]) // max(position[-1], 1)

    def name(missing: int) -> str:
        before = max(int(np.searchsorted(position, missing)) - 1, 0)
        since = (missing - position[before]) * step
        return str(pd.Timestamp(local[first[before]] + since))

    return position[code], name


def _stata_week_grid(dates: NDArray[Any]) -> Grid | None:
    """Place Stata's weeks, which restart on 1 January: the 52nd has 8 or 9 days."""
    year = dates.astype("datetime64[Y]")
    week, rest = np.divmod((dates - year).astype(np.int64), 7)
    if rest.any() or week.max() > 51:
        return None
    return _parts_grid(PartsOfYear(year.astype(np.int64) + 1970, week + 1, 52))


def _part_of_month_grid(dates: NDArray[Any], days: int) -> Grid | None:
    """Place two or three fixed days of each month, such as the 15th and the last."""
    month = dates.astype("datetime64[M]")
    into_month = np.minimum((dates - month).astype(np.int64), 27)  # ends are one day
    usual, part = np.unique(into_month, return_inverse=True)
    count = len(usual)
    if count not in (2, 3) or abs(30.5 / count - days) > 2.5:
        return None

    def name(n: int) -> str:
        start, day = np.datetime64(n // count, "M"), usual[n % count]
        if day == 27:
            return f"the end of {start}"
        return str(start + np.timedelta64(day, "D"))

    return _even_grid(month.astype(np.int64) * count + part, name)


def _month_grid(month: Ints, spacing: Spacing) -> Grid:
    step = int(spacing(month))
    if step % 12 == 0:
        return _even_grid(month // 12 + 1970, str)
    months = 1  # in a period
    if step % 3 == 0 and (step == 3 or len(np.unique(month % step)) > 1):
        months = 6 if step == 6 else 3
    year, part = month // 12 + 1970, month % 12 // months + 1
    return _parts_grid(PartsOfYear(year, part, 12 // months))


def _trading_grid(day: Ints) -> Grid:
    """Place trading days, leaving out the days on which no unit trades."""
    distinct, code = np.unique(day, return_inverse=True)
    moves = np.where(np.diff(distinct) > LONGEST_HOLIDAY, 2, 1)
    position = np.concatenate([[0], moves.cumsum()])

    def name(missing: int) -> str:
        before = distinct[np.searchsorted(position, missing) - 1]
        return f"the days after {np.datetime64(int(before), 'D')}"

    return position[code], name
