"""Moving periods and units from the header into rows, and indicators the other way."""

from __future__ import annotations

import re
from collections import Counter, defaultdict

import numpy as np
import pandas as pd

from panelcoint.errors import DataError
from panelcoint.files.periods import split_period, without_spans
from panelcoint.files.source import Limit

#: For each variable, the column that holds each of its periods or units.
Spread = dict[str, dict[str, str]]

# R, Stata and some agencies put these before a year, to make a name of it.
_NO_NAME = {"X", "Y", "YR", "yr", "year", "Year", "F", "FY", "_"}


def columns_by_period(names: list[str], texts: set[str]) -> Spread:
    """Group columns such as '1990' or 'gdp_1990' by variable, '' if it has no name."""
    spread: Spread = defaultdict(dict)
    for name in names:
        if parts := split_period(name):
            variable, period = parts
            first = spread[variable].setdefault(period, name)
            if first != name and name != f"{first}F":  # FAOSTAT's flags
                raise DataError(
                    f"The columns {first!r} and {name!r} are for the same period. "
                    f"Leave one out, as in ignore={name!r}."
                )
    for name in names:  # among years, any whole number is one
        match = re.fullmatch(r"(\D*?)[-_. ]?(\d{1,4})", name)
        if match and any(map(str.isdigit, spread.get(match[1], ()))):
            spread[match[1]].setdefault(match[2], name)
    spread = {name: without_spans(columns) for name, columns in spread.items()}
    spread = {
        name: columns
        for name, columns in spread.items()
        if len(columns) > 1 and not (name and texts.issuperset(columns.values()))
    }
    if len(spread) == 1 and next(iter(spread)) in _NO_NAME:
        return {"": next(iter(spread.values()))}
    return spread


def columns_by_unit(names: list[str]) -> Spread:
    """Group columns such as 'USA' or, if they make a full grid, 'gdp_USA'."""
    pairs = [re.fullmatch(r"(.+)[_.]([^_.]+)", name) for name in names]
    split = [(pair[1], pair[2]) for pair in pairs if pair]
    firsts, lasts = Counter(a for a, _ in split), Counter(b for _, b in split)
    is_grid = len(set(split)) == len(names) == len(firsts) * len(lasts)
    if not is_grid or min(len(firsts), len(lasts)) < 2:
        return {"": {name: name for name in names}}
    if len(firsts) > len(lasts):  # a panel has more units than variables
        split = [(last, first) for first, last in split]
    spread: Spread = defaultdict(dict)
    for (variable, unit), name in zip(split, names, strict=True):
        spread[variable][unit] = name
    return spread


def stack(
    cells: pd.DataFrame, spread: Spread, key: str, value: str, limit: Limit
) -> pd.DataFrame:
    """Make a row for each old row and each period or unit. Line numbers are kept."""
    labels = list(dict.fromkeys(label for by in spread.values() for label in by))
    rest = cells.drop(columns=[name for by in spread.values() for name in by.values()])
    limit.check_cells(len(cells) * len(labels), rest.shape[1] + len(spread) + 1)
    long = rest.iloc[np.tile(np.arange(len(cells)), len(labels))]
    blank = np.full(len(cells), None)
    new = {key: np.repeat(np.array(labels, object), len(cells))}
    for variable, by_label in spread.items():
        pieces = [
            cells[by_label[label]].to_numpy(object) if label in by_label else blank
            for label in labels
        ]
        new[variable or value] = np.concatenate(pieces)
    if clash := [name for name in new if name in rest]:
        raise DataError(
            f"Reshaping makes a column {clash[0]!r}, and there already is one. Rename "
            f"it, or pass ignore={clash}."
        )
    return pd.concat([long, pd.DataFrame(new, long.index, dtype=object)], axis=1)


def pivot(
    keys: pd.DataFrame, indicator: pd.Series, values: pd.Series, limit: Limit
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the distinct keys, and their values with a column for each indicator."""
    row = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
    column, labels = pd.factorize(indicator)
    limit.check_cells(row.max() + 1, len(labels))
    table = np.full((row.max() + 1, len(labels)), np.nan)
    table[row, column] = values.to_numpy()
    distinct = keys.iloc[np.unique(row, return_index=True)[1]]
    return distinct, pd.DataFrame(table, distinct.index, list(labels))
