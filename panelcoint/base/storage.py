"""Saved state: arrays, labels and text, under a format version.

Pickles of pandas and NumPy objects do not survive changes of those packages, so state
is turned into builtins first. A container or label becomes a (tag, ...) tuple.
"""

from __future__ import annotations

import datetime
import decimal
import uuid
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from panelcoint.errors import PanelError

FORMAT_VERSION = 1

_STANDARD = (datetime.date, datetime.timedelta, decimal.Decimal, uuid.UUID)


def pack(state: dict[str, Any]) -> dict[str, Any]:
    """What goes into the pickle."""
    return {"format": FORMAT_VERSION, "state": _encode(state)}


def unpack(packed: dict[str, Any]) -> dict[str, Any]:
    """The state that `pack` was given."""
    if packed["format"] > FORMAT_VERSION:
        raise PanelError(
            f"This file has format {packed['format']}, and this version of panelcoint "
            f"reads formats up to {FORMAT_VERSION}. Upgrade panelcoint."
        )
    return _decode(packed["state"])


def _encode(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or type(value) in (bool, int, float, str, bytes):
        return value
    if isinstance(value, np.ndarray) and value.dtype != object:
        return ("ndarray", value.dtype.str, value.shape, value.tobytes())
    if isinstance(value, dict):
        return ("dict", [(_encode(key), _encode(item)) for key, item in value.items()])
    if isinstance(value, list | tuple):
        return ("list" if isinstance(value, list) else "tuple", [*map(_encode, value)])
    if isinstance(value, pd.DataFrame):
        columns = [_encode_values(column) for _, column in value.items()]
        return ("frame", _encode(value.index), _encode(value.columns), columns)
    if isinstance(value, pd.Series):
        return (
            "series",
            _encode(value.index),
            _encode(value.name),
            _encode_values(value),
        )
    if isinstance(value, pd.MultiIndex):
        levels = [value.get_level_values(j) for j in range(value.nlevels)]
        return ("multiindex", _encode(levels))
    if isinstance(value, pd.Index):
        return ("index", _encode(value.name), _encode_values(value))
    return _encode_label(value)


def _encode_label(label: Any) -> Any:
    if isinstance(label, pd.Timestamp):
        return ("label", _encode_values(pd.Index([label])))
    if isinstance(label, pd.Period | pd.Timedelta | pd.Interval):
        return ("label", _encode_values(pd.Index([label])))
    # A label of some other class could not be read without that class.
    return label if isinstance(label, _STANDARD) else str(label)


def _encode_values(values: pd.Index | pd.Series) -> tuple[Any, ...]:
    dtype, array = values.dtype, values.array
    if isinstance(dtype, pd.CategoricalDtype):
        return (
            "categorical",
            _encode(np.array(array.codes)),
            _encode(dtype.categories),
            dtype.ordered,
        )
    if isinstance(dtype, pd.PeriodDtype):
        return ("periods", _encode(np.array(array.asi8)), array.freqstr)
    if isinstance(dtype, pd.DatetimeTZDtype):
        zone = (
            dtype.tz
            if isinstance(dtype.tz, datetime.timezone)
            else _zone_name(dtype.tz)
        )
        return ("zoned", _encode(array.tz_convert(None).to_numpy()), zone)
    if isinstance(dtype, pd.IntervalDtype):
        return ("intervals", _encode(array.left), _encode(array.right), array.closed)
    if isinstance(dtype, np.dtype) and dtype.kind != "O":
        return _encode(values.to_numpy())
    return ("objects", [*map(_encode, values.tolist())], str(dtype))


def _zone_name(zone: datetime.tzinfo) -> str | datetime.timezone:
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    offset = zone.utcoffset(None)
    return name or datetime.timezone(offset or datetime.timedelta(0))


def _objects(items: list[Any], dtype: str) -> pd.Index:
    labels = [*map(_decode, items)]
    try:
        # "str" is pandas 3's default for text; pandas 2 reads it as object.
        return pd.Index(labels, dtype=dtype, tupleize_cols=False)
    except (TypeError, ImportError, NameError):  # an Arrow type, without pyarrow
        return pd.Index(labels, tupleize_cols=False)


def _frame(index: Any, columns: Any, values: list[Any]) -> pd.DataFrame:
    series = (pd.Series(v, dtype=v.dtype) for v in map(_decode, values))
    frame = pd.DataFrame(dict(enumerate(series)))
    return frame.set_axis(_decode(index)).set_axis(_decode(columns), axis=1)


def _index(name: Any, values: Any) -> pd.Index:
    values = _decode(values)
    return pd.Index(values, dtype=values.dtype, name=_decode(name), tupleize_cols=False)


_DECODERS: dict[str, Callable[..., Any]] = {
    "dict": lambda items: {_decode(key): _decode(item) for key, item in items},
    "list": lambda items: [*map(_decode, items)],
    "tuple": lambda items: tuple(map(_decode, items)),
    "frame": _frame,
    "series": lambda index, name, values: pd.Series(
        _decode(values), _decode(index), name=_decode(name)
    ),
    "multiindex": lambda levels: pd.MultiIndex.from_arrays(_decode(levels)),
    "index": _index,
    "label": lambda values: pd.Index(_decode(values))[0],
    "categorical": lambda codes, categories, ordered: pd.Categorical.from_codes(
        _decode(codes), _decode(categories), ordered
    ),
    "periods": lambda ordinals, freq: pd.PeriodIndex.from_ordinals(
        _decode(ordinals), freq=freq
    ),
    "zoned": lambda utc, zone: pd.DatetimeIndex(_decode(utc), tz="UTC").tz_convert(
        zone
    ),
    "intervals": lambda left, right, closed: pd.IntervalIndex.from_arrays(
        _decode(left), _decode(right), closed
    ),
    "ndarray": lambda dtype, shape, content: (
        np.frombuffer(content, dtype).reshape(shape).copy()
    ),
    "objects": _objects,
}


def _decode(value: Any) -> Any:
    return _DECODERS[value[0]](*value[1:]) if isinstance(value, tuple) else value
