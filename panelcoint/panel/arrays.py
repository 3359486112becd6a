"""Observations from arrays or pandas objects."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from panelcoint.errors import DataError
from panelcoint.panel.columns import (
    LONG_FORMAT,
    align,
    as_numbers,
    first_index,
    has_value,
    key_columns,
)
from panelcoint.panel.foreign import as_pandas
from panelcoint.panel.keys import Observations, rows_with_keys
from panelcoint.panel.suspicious import with_suspicions


def read_arrays(endog: Any, exog: Any, entity: Any, time: Any) -> Observations:
    """Pair long-format arrays with their keys."""
    endog, exog = as_pandas(endog), as_pandas(exog)
    data = _as_frame(endog, "endog", "y")
    index = first_index(endog, exog, entity, time)
    if index is not None and len(index) == len(data):
        data = data.set_axis(index)
    n_left = data.shape[1]
    columns = [column for _, column in data.items()]
    if exog is not None:
        right = _as_frame(exog, "exog", "x")
        if len(right) != len(data):
            raise DataError(
                f"`endog` has {len(data):,} rows but `exog` has {len(right):,}. "
                f"{LONG_FORMAT}"
            )
        if isinstance(exog, pd.Series | pd.DataFrame):
            right = align(right, data.index, "exog")
        columns += [column for _, column in right.items()]
    has_data = np.any([has_value(column) for column in columns], axis=0)
    keys, kept = rows_with_keys(*key_columns(data, entity, time), has_data)
    values = np.array([as_numbers(column[kept], keys) for column in columns])
    names = tuple(str(column.name) for column in columns)
    keys = with_suspicions(keys, dict(zip(names, values, strict=True)))
    return Observations(keys, values, names, n_left)


def _as_frame(values: Any, role: str, stem: str) -> pd.DataFrame:
    if isinstance(values, str):
        raise DataError(
            f"`{role}` must hold numbers, not the text {values!r}. For a formula, "
            "use from_formula(formula, data, entity=..., time=...)."
        )
    if np.ndim(values) not in (1, 2) or np.size(values) == 0:
        raise DataError(
            f"`{role}` is empty or is not an array of one or two dimensions. "
            f"{LONG_FORMAT}"
        )
    frame = pd.DataFrame(values)
    if list(frame.columns) == list(range(frame.shape[1])):
        numbered = [f"{stem}{j + 1}" for j in range(frame.shape[1])]
        return frame.set_axis(["y"] if numbered == ["y1"] else numbered, axis=1)
    return frame
