"""The finished frame: checked keys, a column for each variable, rows in order."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from panelcoint.errors import DataError, counted, listing
from panelcoint.files import reshape, roles
from panelcoint.files.layout import Layout, join_labels
from panelcoint.files.names import quoted
from panelcoint.files.numbers import NumberReader
from panelcoint.files.periods import are_day_numbers, read_periods
from panelcoint.files.source import Limit
from panelcoint.panel.keys import rows_with_keys
from panelcoint.panel.time.calendar import show


def read_rows(
    layout: Layout,
    reader: NumberReader,
    time_format: str | None,
    day_zero: pd.Timestamp,
    notes: list[str],
) -> pd.DataFrame:
    """The rows that have a value, with floats for numbers and tidy keys."""
    cells = layout.cells
    values = reader.read(cells[layout.variables], notes)
    has_value = values.notna().any(axis=1).to_numpy()
    if not has_value.any():
        raise DataError(
            "Found no numbers beside the units and periods. If a column holds them, "
            f"name it with `value`. {roles.describe(cells)}"
        )
    rows = pd.concat([cells.drop(columns=layout.variables), values], axis=1)
    rows = rows[has_value].copy()
    _refuse_missing_keys(rows, layout.keys)
    _note_what_is_empty(layout, rows, notes)
    rows[layout.entity] = _read_units(rows[layout.entity])
    rows[layout.time] = read_periods(rows[layout.time], time_format)
    if are_day_numbers(rows[layout.time]):
        days = pd.to_timedelta(rows[layout.time], unit="D")
        rows[layout.time] = day_zero + days
        notes.append(
            f"Read the numbers in {layout.time!r} as a spreadsheet's dates, "
            f"counted from {(day_zero + pd.Timedelta(days=2)).year}."
        )
    return _without_duplicates(rows, layout, notes)


def _refuse_missing_keys(rows: pd.DataFrame, keys: list[str]) -> None:
    for name in keys:
        lines = rows.index[rows[name].isna()].unique()
        if len(lines):
            raise DataError(
                f"{name!r} is blank beside values, on {counted(len(lines), 'line')}: "
                f"{listing(lines, len(lines))}. Fill it in, or delete those rows. If "
                "pandas took Namibia's code NA for a blank, give read_panel the file."
            )


def _note_what_is_empty(layout: Layout, rows: pd.DataFrame, notes: list[str]) -> None:
    if len(rows) == len(layout.cells):
        return
    for name in [layout.entity, *layout.indicators]:
        kept = set(rows[name].unique())
        labels = layout.cells[name].dropna().unique()
        if empty := [show(label) for label in labels if label not in kept]:
            shown = quoted(empty, most=3)
            notes.append(f"Left out of {name!r}, for having no values: {shown}.")


def _read_units(column: pd.Series) -> pd.Series:
    """Read the units' labels, as integers if all are. A code like '01' stays text."""
    code, labels = pd.factorize(column)
    texts = [" ".join(show(label).split()) for label in labels]
    are_whole = all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", text) for text in texts)
    units = pd.Index([int(text) for text in texts] if are_whole else texts)
    return pd.Series(units.take(code), column.index)


def _without_duplicates(
    rows: pd.DataFrame, layout: Layout, notes: list[str]
) -> pd.DataFrame:
    """Drop rows that repeat another. Refuse equal keys with different values."""
    if not rows.duplicated(layout.keys).any():
        return rows
    is_copy = rows.duplicated(layout.keys + layout.variables).to_numpy()
    rows = rows[~is_copy]
    clashing = rows[rows.duplicated(layout.keys, keep=False).to_numpy()]
    if len(clashing):
        raise _clash(clashing, layout)
    notes.append(
        f"Left out {counted(is_copy.sum(), 'row')} with the keys and values of another."
    )
    return rows


def _clash(rows: pd.DataFrame, layout: Layout) -> DataError:
    """Build the error for rows with equal keys, and say what tells them apart."""
    keys = rows[layout.keys]
    same = rows[(keys == keys.iloc[0]).all(axis=1).to_numpy()]
    key = ", ".join(map(show, same[layout.keys].astype(object).iloc[0]))
    message = (
        f"More than one row has values for ({key}), and they differ: see lines "
        f"{listing(same.index, len(same))}. "
    )
    others = [name for name in rows if name in layout.texts and name not in layout.keys]
    telling = [name for name in others if same[name].nunique(dropna=False) > 1]
    if not telling:
        advice = (
            "Delete the wrong rows or, if other columns identify a row, name them with "
            "`entity`, `time` and `indicator`."
        )
    elif roles.holds_periods(layout.cells[telling[0]]):
        advice = f"If {telling[0]!r} holds the periods, pass time={telling[0]!r}."
    else:
        advice = (
            f"If {telling[0]!r} divides the units, pass "
            f"entity={[layout.entity, telling[0]]}. "
        )
        if len(layout.variables) == 1:
            indicators = [*layout.indicators, telling[0]]
            advice += f"If it names variables, pass indicator={indicators}. "
        advice += "Otherwise delete the wrong rows."
    return DataError(message + advice, code="duplicate_keys")


def indexed_frame(
    rows: pd.DataFrame, layout: Layout, limit: Limit, notes: list[str]
) -> pd.DataFrame:
    """A column for each variable, under the file's label, sorted by unit and period."""
    keys, values = rows[[layout.entity, layout.time]], rows[layout.variables]
    if layout.indicators:
        indicator = join_labels(rows[layout.indicators])
        keys, values = reshape.pivot(keys, indicator, values.iloc[:, 0], limit)
        if values.shape[1] > 1:
            names = " and ".join(map(repr, layout.indicators))
            notes.append(f"Made a variable of each value of {names}.")
    if empty := list(values.columns[values.isna().all()]):
        values = values.drop(columns=empty)
        notes.append(f"Left out as empty: {quoted(empty)}.")
    # The models' own reading of the keys gives the order, and their cautions.
    everywhere = np.ones(len(keys), bool)
    checked, _ = rows_with_keys(keys[layout.entity], keys[layout.time], everywhere)
    notes.extend(checked.cautions)
    return values.set_axis(pd.MultiIndex.from_frame(keys)).iloc[checked.order]


def indicator_codes(rows: pd.DataFrame, layout: Layout) -> dict[str, str]:
    """The code that the file gives beside each indicator's name, if it gives one."""
    if len(layout.indicators) != 1:
        return {}
    name = layout.indicators[0]
    others = roles.called(roles.INDICATOR, list(rows))
    codes = roles.called(roles.CODE, roles.synonyms(rows, name, others))
    if not codes:
        return {}
    pairs = rows[[name, codes[0]]].dropna().drop_duplicates().to_numpy(object)
    return {show(label): show(code) for label, code in pairs}


def unit_spellings(rows: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """A row for each unit, with its label and any other name or code."""
    texts = [name for name in rows if name in layout.texts]
    others = roles.synonyms(rows, layout.entity, roles.called(roles.ENTITY, texts))
    units = rows[[layout.entity, *others]].drop_duplicates(layout.entity)
    return units.reset_index(drop=True)
