"""The values of one step of an explanation, as a few numbers and short tables."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from panelcoint.panel.time.calendar import show

MOST_ROWS, MOST_COLUMNS = 9, 8
#: A longer table shows so many of its first rows, and its last.
FIRST_ROWS = 3
LEFT_OUT = "..."


class Grid(NamedTuple):
    """A table as text. The first column labels the rows."""

    header: list[str]
    rows: list[list[str]]


def arrange(values: Mapping[str, Any]) -> list[list[str] | Grid]:
    """Neighbouring numbers form a list, and columns with the same rows one table."""
    blocks: list[Any] = []
    for name, value in values.items():
        value, last = _simplest(value), blocks[-1] if blocks else None
        if isinstance(value, pd.DataFrame):
            blocks.append(_grid(value, name))
        elif not isinstance(value, pd.Series):
            if not isinstance(last, list):
                blocks.append([])
            blocks[-1].append(f"{name} = {_cell(value)}")
        elif isinstance(last, pd.DataFrame) and last.index.equals(value.index):
            last[name] = value.to_numpy()
        else:
            blocks.append(value.to_frame(name))
    return [_grid(b, "") if isinstance(b, pd.DataFrame) else b for b in blocks]


def _simplest(value: Any) -> Any:
    """With one regressor a matrix is a number, and is shown as one."""
    if isinstance(value, pd.DataFrame) and value.shape[1] == 1:
        value = value.iloc[:, 0]
        if value.index.nlevels == 2 and value.index.levshape[1] == 1:
            value = value.droplevel(1)
    return value.iloc[0] if isinstance(value, pd.Series) and len(value) == 1 else value


def _grid(frame: pd.DataFrame, corner: str) -> Grid:
    is_long = len(frame) > MOST_ROWS
    shown = frame.iloc[[*range(FIRST_ROWS), -1]] if is_long else frame
    header = [corner, *map(_label, frame.columns[:MOST_COLUMNS])]
    rows = [
        [_label(label), *map(_cell, cells[:MOST_COLUMNS])]
        for label, *cells in shown.itertuples(name=None)
    ]
    if is_long:
        rows.insert(FIRST_ROWS, [_more(len(frame) - len(shown))])
    if frame.shape[1] > MOST_COLUMNS:
        header.append(_more(frame.shape[1] - MOST_COLUMNS))
    return Grid(header, [row + [LEFT_OUT] * (len(header) - len(row)) for row in rows])


def _more(count: int) -> str:
    return f"({count:,} more)"


def _label(label: Any) -> str:
    parts = label if isinstance(label, tuple) else (label,)
    return " ".join(", ".join(map(show, parts)).split())


def _cell(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return f"{value + 0.0:.5g}"  # adding zero drops the sign of a negative zero
    return str(value)
