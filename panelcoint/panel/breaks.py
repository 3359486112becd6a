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
    """Check the option `breaks`. Return its dates, common or by unit, or None."""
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
    first, last = position[panel.first_rows], position[panel.last_rows]
    places = {date: _place(date, calendar) for date in set().union(*by_unit)}

    # The units that were dropped count too, as they do in the number of terms.
    most = max(map(len, breaks.values() if isinstance(breaks, dict) else by_unit))
    rows = np.full((most, panel.n_units), absent)
    for j, dates in enumerate(by_unit):
        unit = show(panel.entities[j])
        own = [(places[date], show(date)) for date in dates]
        if fault := _fault(unit, own, first[j], last[j], calendar, needed):
            raise _misplaced(fault, needed)
        rows[: len(dates), j] = sorted(places[date] - first[j] for date in dates)
    return rows


def with_columns(panel: Panel, rows: Ints, columns: Any) -> Panel:
    """Add (column, row) deterministic terms to a panel, and the rows of its breaks."""
    if panel.columns is not None:
        columns = np.concatenate([panel.columns, columns])
    return replace(panel, columns=columns, breaks=rows)


def periods_since_first(panel: Panel, calendar: Calendar) -> Ints:
    """Count each row's calendar periods since its unit's first, gaps included."""
    position = calendar.position[panel.time_code]
    return position - position[panel.first_rows].repeat(panel.nobs)


def dates_of(panel: Panel, rows: Ints) -> dict[str, pd.Index]:
    """Label the breaks for the table of units. One in a hole gets the next period."""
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


def _fault(
    unit: str,
    dates: list[tuple[Any, str]],
    first: int,
    last: int,
    calendar: Calendar,
    needed: Regimes,
) -> str | None:
    """Say what is wrong, if anything, with one unit's breaks.

    Each of `dates` is a position in the calendar (None if it has none) and its text.
    """
    for place, text in dates:
        if place is None or not first <= place <= last:
            span = f"{calendar.name(first)} to {calendar.name(last)}"
            return f"The break at {text} is not among the periods of {unit}, {span}"
    start, earlier = first, ""
    for place, text in sorted(dates):
        length = counted(place - start, "period")
        if earlier and place - start < needed.later:
            return f"The breaks at {earlier} and {text} in {unit} are {length} apart"
        if not earlier and place - start < needed.first:
            return f"{unit} has {length} before its break at {text}"
        start, earlier = place, text
    if dates and last + 1 - start < needed.later:
        length = counted(last + 1 - start, "period")
        return f"{unit} has {length} from its break at {earlier} on"
    return None


def _misplaced(cause: str, needed: Regimes) -> DataError:
    first, later = needed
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
