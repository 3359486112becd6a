"""Frames of polars and pyarrow as pandas frames, without importing either package."""

from __future__ import annotations

from typing import Any

import pandas as pd


def as_pandas(data: Any) -> Any:
    """A polars or pyarrow frame or column in pandas; anything else as it is."""
    if _is(data, "polars", "LazyFrame"):
        data = data.collect()
    if _is(data, "polars", "DataFrame"):
        return pd.DataFrame({name: _from_polars(data[name]) for name in data.columns})
    if _is(data, "polars", "Series"):
        return _from_polars(data)
    if _is(data, "pyarrow", "Table", "RecordBatch", "Array", "ChunkedArray"):
        return data.to_pandas()
    return data


def as_mask(subset: Any) -> Any:
    """Convert a polars or pyarrow `subset` to an array, which matches by position."""
    converted = as_pandas(subset)
    if converted is subset or not isinstance(converted, pd.Series):
        return subset
    # A comparison with a null is null, and both packages leave such a row out.
    return converted.eq(True).to_numpy() if converted.hasnans else converted.to_numpy()


def _is(data: Any, package: str, *class_names: str) -> bool:
    return any(
        cls.__module__.partition(".")[0] == package and cls.__name__ in class_names
        for cls in type(data).__mro__
    )


def _from_polars(column: Any) -> pd.Series:
    """Convert a column without polars' own to_pandas, which needs pyarrow."""
    values = pd.Series(list(column) if column.dtype.is_nested() else column.to_numpy())
    if zone := getattr(column.dtype, "time_zone", None):
        values = values.dt.tz_localize("UTC").dt.tz_convert(zone)
    elif type(column.dtype).__name__ == "Enum":
        order = column.dtype.categories.to_list()
        values = values.astype(pd.CategoricalDtype(order, ordered=True))
    return values.rename(column.name or None)
