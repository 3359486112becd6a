"""Gaps inside a unit: which can be bridged, and what to say of them."""

from __future__ import annotations

from itertools import compress

import numpy as np
from numpy.typing import NDArray

from panelcoint.errors import Note, counted, listing
from panelcoint.panel.keys import Observations
from panelcoint.panel.time.calendar import Ints, show

# A line may bridge two periods, or this share of the unit's span if that is more,
ALWAYS_BRIDGED, LONGEST_HOLE = 2, 1 / 8
# and all of a unit's lines together may make up this share.
MOST_BRIDGED = 1 / 3
# Rows are strays beyond so many periods that no unit has: in all, and for each row.
SHORTEST_VOID, VOID_PER_ROW = 10, 3
# Of months, quarters and years.
_DAYS_APART = (30, 31, 91, 92, 365)
# This many gaps that all units share may be part of the calendar.
_RECURRING_GAPS = 3


def cannot_be_bridged(unit: Ints, position: Ints) -> NDArray[np.bool_]:
    """Mark each row but the last that is followed by a hole too large to bridge."""
    missing = np.where(unit[1:] == unit[:-1], np.diff(position) - 1, 0)
    in_unit = np.bincount(unit[1:], missing, unit.max() + 1)
    span = (in_unit + np.bincount(unit))[unit[1:]]
    is_long = missing > np.maximum(ALWAYS_BRIDGED, LONGEST_HOLE * span)
    short_ones = np.bincount(unit[1:], missing * ~is_long, unit.max() + 1)[unit[1:]]
    return is_long | ((missing > 0) & (short_ones > MOST_BRIDGED * span))


def leads_to_strays(unit: Ints, position: Ints) -> NDArray[np.bool_]:
    """Mark each row but the last that is followed by a long stretch with no data.

    No unit has those periods, and few rows lie on one side of them, as when a year is
    mistyped. The draws would have to fill the stretch, period by period.
    """
    void = np.diff(position) - np.diff(np.unique(position, return_inverse=True)[1])
    counts = np.bincount(unit)
    before = np.arange(1, len(unit)) - (counts.cumsum() - counts)[unit[:-1]]
    fewer = np.minimum(before, counts[unit[:-1]] - before)
    return (fewer > 0) & (void > np.maximum(SHORTEST_VOID, VOID_PER_ROW * fewer))


def outside_longest_run(unit: Ints, ends_run: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Mark the rows outside each unit's longest run, given where the runs end."""
    run = np.concatenate([[0], (ends_run | (unit[1:] != unit[:-1])).cumsum()])
    length = np.bincount(run)
    owner = unit[length.cumsum() - 1]
    ranked = np.lexsort((length, owner))  # stable, so the latest of equal runs wins
    return ~np.isin(run, ranked[np.diff(owner[ranked], append=-1) != 0])


def describe_holes(missing: Ints, holes: str) -> Note:
    """Say how the holes are treated, given each unit's number of missing periods."""
    units = counted(int(np.count_nonzero(missing)), "unit")
    where = f"{counted(int(missing.sum()), 'missing period')} inside {units}"
    text = {
        "bridge": f"Straight lines bridge {where}. The bootstrap allows for it.",
        "skip": f"The regressions use the rows that exist, around {where}.",
        "pairs": f"The test uses the pairs of periods that exist, around {where}.",
    }
    return Note(text[holes], "holes")


def missing_variables(observations: Observations, rows: Ints) -> str:
    is_missing = np.isnan(observations.values[:, rows]).any(axis=1)
    return " and ".join(compress(observations.names, np.ravel(is_missing)))


def describe_gaps(
    observations: Observations, unit: Ints, position: Ints, before: Ints, refusal: str
) -> str:
    """Write the error for the gaps that follow the rows `before`.

    `refusal` says why the model cannot take holes, if it cannot.
    """
    keys = observations.keys

    def describe(row: int) -> str:
        first, last = position[row] + 1, position[row + 1] - 1
        missing = keys.calendar.name(first)
        if last > first:
            missing += f" to {keys.calendar.name(last)}"
        in_gap = (keys.position >= first) & (keys.position <= last)
        rows = np.flatnonzero(in_gap & (keys.unit == unit[row]))
        causes = ["no row"] if len(rows) <= last - first else []
        if len(rows):
            causes.append(f"missing {missing_variables(observations, rows)}")
        return f"{show(keys.entities[unit[row]])} lacks {missing} ({'; '.join(causes)})"

    labels, step = keys.calendar.labels, int(np.median(np.diff(position)[before]))
    column, is_number = f"data[{labels.name!r}]", labels.dtype.kind in "iuf"
    if is_number and step in _DAYS_APART and 2 * len(before) > len(unit):
        return (
            f"The periods, such as {show(labels[0])}, look like counts of days. If "
            "they are a spreadsheet's dates, convert them with `pd.to_datetime("
            f"{column}, unit='D', origin='1899-12-30')`. Stata's origin is "
            "'1960-01-01'."
        )
    first_remedy = (
        f"gaps='allow' does not apply here: {refusal}. Fill in the data,"
        if refusal
        else "Pass gaps='allow' to keep every row. Or fill in the data,"
    )
    message = (
        f"There are gaps inside {counted(len(np.unique(unit[before])), 'unit')}: "
        f"{listing(map(describe, before), len(before))}. The periods on either side of "
        f"a gap are not neighbours. {first_remedy} choose a span with `subset`, or "
        "pass gaps='longest' to keep each unit's longest unbroken run."
    )
    n_shared = (np.diff(np.unique(keys.position)) > 1).sum()
    if labels.dtype.kind == "M" and n_shared >= _RECURRING_GAPS:
        message += (
            " If the times that no unit has are not periods, as a market's nights are "
            f"not, number the others: `{column} = {column}.rank(method='dense')`."
        )
    if is_number and (labels.min(), labels.max()) == (0, 99) and n_shared:
        seen = np.sort(labels.to_numpy())
        earliest = seen[np.diff(seen).argmax() + 1]
        message += (
            f" If these are years of two digits, add their centuries: `{column} = "
            f"{column}.astype(int) + 1900 + 100 * ({column} < {earliest:g})`."
        )
    return message


def unbroken_equivalent(unit: Ints, position: Ints, lost: Ints) -> Ints:
    """The length of a unit without gaps that would give a regression as many rows.

    Each run of periods loses `lost` of them, by unit, to leads and lags.
    """
    starts_run = np.append(True, (np.diff(unit) != 0) | (np.diff(position) > 1))
    owner, length = unit[starts_run], np.bincount(starts_run.cumsum() - 1)
    rows = np.bincount(owner, np.maximum(length - lost[owner], 0), len(lost))
    return np.minimum(rows.astype(np.int64) + lost, np.bincount(unit, None, len(lost)))
