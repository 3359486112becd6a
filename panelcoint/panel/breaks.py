"""From the option `breaks`, in the user's own labels, to rows of each unit."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from panelcoint.errors import DataError, OptionError, counted, listing
from panelcoint.panel.keys import Keys
from panelcoint.panel.panel import Panel
from panelcoint.panel.time.calendar import Calendar, Ints, show

Dates = tuple[Any, ...]


class Regimes(NamedTuple):
    """The fewest periods that a model needs before its first break, and after any."""

    first: int
    later: int


def check_breaks(given: Any) -> Dates | dict[Any, Dates] | None:
    """Periods for all units, or periods by unit, as plain values; None if empty."""
    if isinstance(given, Mapping | pd.Series):
        by_unit = {unit: _as_dates(dates) for unit, dates in given.items()}
        return by_unit if any(by_unit.values()) else None
    return _as_dates(given) or None


def _as_dates(given: Any) -> Dates:
    dates = list(given) if pd.api.types.is_list_like(given) else [given]
    if any(pd.api.types.is_list_like(d) or isinstance(d, bool) for d in dates):
        raise OptionError(
            "breaks must list periods, as in breaks=[2008], or map units to theirs, as "
            f"in breaks={{'Spain': [1999, 2008]}}; got {given!r}."
        )
    return tuple(date for date in dates if not pd.isna(date))


def break_rows(
    panel: Panel,
    keys: Keys,
    breaks: Dates | dict[Any, Dates],
    needed: Regimes,
    absent: int,
) -> Ints:
    """Periods from each unit's first to its breaks, as (break, unit).

    A unit with fewer breaks than another has `absent` in their place.
    """
    if isinstance(breaks, dict):
        _refuse_unknown_units(breaks, keys.entities)
        by_unit = [breaks.get(unit, ()) for unit in panel.entities]
    else:
        by_unit = [breaks] * panel.n_units
    calendar = keys.calendar
    position = calendar.position[panel.time_code]
    last = position[panel.nobs.cumsum() - 1]
    first = position[panel.nobs.cumsum() - panel.nobs]
    places = {date: _place(date, calendar) for date in set().union(*by_unit)}

    # The units that were dropped count too, as they do in the number of terms.
    most = max(map(len, breaks.values() if isinstance(breaks, dict) else by_unit))
    rows = np.full((most, panel.n_units), absent)
    for j, dates in enumerate(by_unit):
        span = _Span(show(panel.entities[j]), first[j], last[j], calendar, needed)
        own = span.checked([(places[date], show(date)) for date in dates])
        rows[: len(own), j] = own
    return rows


def with_columns(panel: Panel, rows: Ints, columns: Any) -> Panel:
    """The panel with these (column, row) values after any that it has."""
    if panel.columns is not None:
        columns = np.concatenate([panel.columns, columns])
    return replace(panel, columns=columns, breaks=rows)


def periods_since_first(panel: Panel, calendar: Calendar) -> Ints:
    """For each row, also where a method has closed up a unit's gaps."""
    position = calendar.position[panel.time_code]
    return position - position[panel.nobs.cumsum() - panel.nobs].repeat(panel.nobs)


def dates_of(panel: Panel, rows: Ints) -> dict[str, pd.Index]:
    """Columns of labels for the table of units. A date in a hole is the next seen."""
    unit, step = panel.row_positions()
    longest = int(panel.lengths.max()) + 1
    columns = {}
    for number, own in enumerate(rows, 1):
        wanted = np.arange(panel.n_units) * longest + np.minimum(own, longest - 1)
        found = np.searchsorted(unit * longest + step, wanted).clip(max=len(unit) - 1)
        labels = panel.times[panel.time_code[found]]
        if (own >= longest).any():
            labels = labels.astype(object).where(own < longest, None)
        columns[f"break_{number}"] = labels.rename(None)
    return columns


def _refuse_unknown_units(breaks: dict[Any, Dates], entities: pd.Index) -> None:
    known = set(entities)
    if unknown := [unit for unit in breaks if unit not in known]:
        close = difflib.get_close_matches(str(unknown[0]), [*map(show, entities)], 1)
        hint = f"Did you mean {close[0]!r}?" if close else "Leave them out."
        raise OptionError(
            "`breaks` names units that the data lack: "
            f"{listing(map(repr, unknown), len(unknown))}. {hint}"
        )


def _place(date: Any, calendar: Calendar) -> int | None:
    """The position of a period, given as a label or as the text of one."""
    text = show(date)
    for label, position in zip(calendar.labels, calendar.position, strict=True):
        if show(label) == text:
            return int(position)
    if isinstance(calendar.labels, pd.DatetimeIndex | pd.PeriodIndex):
        try:  # pandas reads "2008Q3" and "2008-09" as the labels within them
            found = np.ravel(calendar.position[calendar.labels.get_loc(date)])
        except (KeyError, TypeError, ValueError):
            found = calendar.position[:0]
        if len(set(found)) == 1:
            return int(found[0])
    low, high = int(calendar.position.min()), int(calendar.position.max())
    if high - low < 100 * len(calendar.position):  # a period that every unit lacks
        unseen = sorted(set(range(low, high)) - set(calendar.position.tolist()))
        return next((p for p in unseen if calendar.name_unseen(p) == text), None)
    return None


class _Span(NamedTuple):
    """One unit's periods, against which its dates are checked."""

    unit: str
    first: int
    last: int
    calendar: Calendar
    needed: Regimes

    def checked(self, dates: list[tuple[int | None, str]]) -> list[int]:
        inside = []
        for place, text in dates:
            if place is None or not self.first <= place <= self.last:
                raise self._error(
                    f"The break at {text} is not among the periods of {self.unit}, "
                    f"{self._name(self.first)} to {self._name(self.last)}"
                )
            inside.append((place, text))
        inside.sort()
        start, earlier = self.first, ""
        for place, text in inside:
            if earlier and place - start < self.needed.later:
                raise self._error(
                    f"The breaks at {earlier} and {text} in {self.unit} are "
                    f"{counted(place - start, 'period')} apart"
                )
            if not earlier and place - start < self.needed.first:
                raise self._error(
                    f"{self.unit} has {counted(place - start, 'period')} before its "
                    f"break at {text}"
                )
            start, earlier = place, text
        if inside and self.last + 1 - start < self.needed.later:
            raise self._error(
                f"{self.unit} has {counted(self.last + 1 - start, 'period')} from its "
                f"break at {earlier} on"
            )
        return [place - self.first for place, _ in inside]

    def _name(self, position: int) -> str:
        return self.calendar.name(position)

    def _error(self, cause: str) -> DataError:
        first, later = self.needed
        regimes = f"{counted(first, 'period')} in each regime"
        if first != later:
            regimes = f"{counted(first, 'period')} before a break and {later} after it"
        return DataError(
            f"{cause}. This model needs {regimes}, and a date is the first period of "
            "the new one, written as in the data. Move the break, or give `breaks` as "
            "a mapping by unit that leaves it out here.",
            code="break",
            cause=cause,
        )
