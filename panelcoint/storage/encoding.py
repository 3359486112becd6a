"""Saved state: arrays, labels and text, under a format version.

Pickles of pandas and NumPy objects do not survive changes of those packages, so state
is turned into builtins first. A container or label becomes a (tag, ...) tuple.
"""

from __future__ import annotations

import dataclasses
import datetime
import decimal
import fractions
import inspect
import re
import uuid
import zoneinfo
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from panelcoint.errors import Note, PanelError
from panelcoint.storage.tags import NEWER_FILE, TAGS, class_of

FORMAT_VERSION = 2

Built = TypeVar("Built")

# Every Python can read these from a pickle.
_STANDARD = (
    complex,
    datetime.date,
    datetime.timedelta,
    decimal.Decimal,
    fractions.Fraction,
    uuid.UUID,
)


def pack(state: Any) -> dict[str, Any]:
    """What goes into the pickle."""
    return {"format": FORMAT_VERSION, "state": _encode(state)}


def unpack(packed: dict[str, Any]) -> Any:
    """The state that `pack` was given."""
    if packed["format"] > FORMAT_VERSION:
        raise PanelError(
            f"This file has format {packed['format']}, and this version of panelcoint "
            f"reads formats up to {FORMAT_VERSION}. Upgrade panelcoint."
        )
    return _decode(packed["state"])


def build(cls: type[Built], saved: dict[str, Any]) -> Built:
    """An object from its saved fields, all of which this version must know."""
    known = inspect.signature(cls).parameters
    if unknown := [name for name in saved if name not in known]:
        raise PanelError(NEWER_FILE.format(f"the field {unknown[0]!r}"))
    return cls(**saved)


def _encode(value: Any) -> Any:
    if isinstance(value, Note):
        return ("note", str(value), value.code)
    if type(value) in TAGS:
        return ("object", TAGS[type(value)], _encode(_fields(value)))
    if isinstance(value, np.datetime64 | np.timedelta64):
        value = pd.Index([value])[0]  # item() would make nanoseconds an integer
    elif isinstance(value, np.generic):
        value = value.item()
    if value is pd.NA or value is pd.NaT:
        return ("missing", "NA" if value is pd.NA else "NaT")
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


def _fields(value: Any) -> dict[str, Any]:
    if isinstance(value, tuple):
        return value._asdict()  # type: ignore[attr-defined]
    return {f.name: getattr(value, f.name) for f in dataclasses.fields(value)}


def _encode_label(label: Any) -> Any:
    if isinstance(label, pd.Timestamp | pd.Period | pd.Timedelta | pd.Interval):
        return ("label", _encode_values(pd.Index([label])))
    if type(label) in _STANDARD:
        return label
    # A label of any other class could not be read without that class. It becomes an
    # equal label of a standard class if there is one, and otherwise text.
    if isinstance(label, datetime.datetime):
        return datetime.datetime.combine(label.date(), _standard_time(label))
    if isinstance(label, datetime.time):
        return _standard_time(label)
    if isinstance(label, datetime.date):
        return datetime.date(label.year, label.month, label.day)
    if isinstance(label, datetime.timedelta):
        return datetime.timedelta(label.days, label.seconds, label.microseconds)
    if isinstance(label, str):  # str() of an enumeration's member is its name
        return str.__str__(label)
    for standard in (int, float, decimal.Decimal):
        if isinstance(label, standard):
            return standard(label)
    if isinstance(label, uuid.UUID):
        return uuid.UUID(int=label.int)
    return str(label)


def _standard_time(label: datetime.datetime | datetime.time) -> datetime.time:
    """The time of day, in a zone that needs no other package."""
    zone, offset = label.tzinfo, label.utcoffset()
    if not isinstance(zone, datetime.timezone | zoneinfo.ZoneInfo):
        zone = None if offset is None else datetime.timezone(offset)
    clock = (label.hour, label.minute, label.second, label.microsecond)
    return datetime.time(*clock, zone, fold=label.fold)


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
        return ("zoned", _encode(array.tz_convert(None).to_numpy()), _zone(array))
    if isinstance(dtype, pd.IntervalDtype):
        return ("intervals", _encode(array.left), _encode(array.right), array.closed)
    if isinstance(dtype, np.dtype) and dtype.kind != "O":
        return _encode(values.to_numpy())
    return ("objects", [*map(_encode, values.tolist())], str(dtype))


def _zone(times: Any) -> str | datetime.timezone:
    """The name of the time zone or, if it has none, its offset at the first time."""
    zone = times.tz
    if isinstance(zone, datetime.timezone):
        return zone
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return name
    # dateutil's zones tell only the file that they came from.
    if found := re.fullmatch(r"tzfile\('(?:.*zoneinfo/)?(\w+/[\w/+-]+)'\)", repr(zone)):
        return found[1]
    offsets = (time.utcoffset() for time in times.dropna())
    return datetime.timezone(next(offsets, datetime.timedelta(0)))


def _objects(items: list[Any], dtype: str) -> pd.Index:
    labels = [*map(_decode, items)]
    if not dtype.startswith(("object", "str")):
        # Version 0.1.0 wrote a missing value as this text.
        labels = [pd.NA if item == "<NA>" else _decode(item) for item in items]
    try:
        # "str" is pandas 3's default for text; pandas 2 reads it as object.
        return pd.Index(labels, dtype=dtype, tupleize_cols=False)
    except (TypeError, ValueError, ImportError, NameError, NotImplementedError):
        # An Arrow type without pyarrow, or a type that pandas cannot make from its
        # name. The labels are the same without it.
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
    "object": lambda tag, fields: build(class_of(tag), _decode(fields)),
    "note": Note,
    "missing": lambda name: pd.NA if name == "NA" else pd.NaT,
}


def _decode(value: Any) -> Any:
    if not isinstance(value, tuple):
        return value
    tag, *parts = value
    if tag not in _DECODERS:
        raise PanelError(NEWER_FILE.format(f"values of the type {tag!r}"))
    return _DECODERS[tag](*parts)
