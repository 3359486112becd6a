"""How a study knows a design or a model again: by plain values, and by a sample."""

from __future__ import annotations

import hashlib
import json
import re
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from panelcoint.numerics.batch import Floats
from panelcoint.simulation.design import Design

# An array with more values than this is shown by its shape and a digest.
MOST_VALUES_SHOWN = 24
SAMPLE_PANELS = 4
# Rounding moves a sample by far less than this share of its size, even in float32.
TOLERANCE = 1e-6


def plain(value: Any) -> Any:
    """The value as JSON would give it back, with a hash in place of any array.

    Seeds are made from this, so a change here changes the panels of a study.
    """
    return json.loads(json.dumps(_with_plain_keys(value), default=_convert))


def _with_plain_keys(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_with_plain_keys(item) for item in value]
    if not isinstance(value, dict):
        return value
    return {
        key if isinstance(key, str | int | float | None) else str(key): (
            _with_plain_keys(item)
        )
        for key, item in value.items()
    }


def _convert(value: Any) -> Any:
    """A value that JSON can write, for one that it cannot."""
    if isinstance(value, np.longdouble):  # its item() is itself
        return float(value)
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, pd.Series):
        return value.tolist()
    if sparse.issparse(value) or isinstance(value, np.ndarray | pd.DataFrame):
        return _digest(value)
    # A function's address in memory differs from one run to the next.
    return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))


def _digest(array: Any) -> str:
    """A hash of an array's entries, which is the same for dense and sparse arrays."""
    if not sparse.issparse(array):
        array = np.atleast_2d(array)
        if array.ndim > 2 or array.dtype.kind not in "biuf":
            text = json.dumps(plain(array.tolist()))
            return hashlib.sha256(text.encode()).hexdigest()
    matrix = sparse.coo_array(array)
    entries = np.array([matrix.row, matrix.col, matrix.data], float)
    return hashlib.sha256(entries.tobytes()).hexdigest()


def design_seed(design: Design) -> int:
    """A seed from the design's class and fields, so that each has its own panels."""
    digest = hashlib.sha256(json.dumps(plain(design.describe())).encode()).digest()
    return int.from_bytes(digest[:8], "big")


def shown_fields(design: Design) -> dict[str, Any]:
    """The class and every field, as the tables of a study show them."""
    shown: dict[str, Any] = {"design": type(design).__name__}
    for field in fields(design):
        value = getattr(design, field.name)
        if isinstance(value, np.ndarray | pd.Series | pd.DataFrame):
            array = np.asarray(value)
            if array.size <= MOST_VALUES_SHOWN:
                value = array.tolist()
            else:
                shape = " x ".join(map(str, array.shape))
                value = f"array of {shape} ({_digest(array)[:8]})"
        shown[field.name] = value
    return plain(shown)


def option_labels(options: dict[str, Any]) -> dict[str, Any]:
    """The labels of options that are given by unit, which `plain` leaves out."""
    return {
        name: [[str(label) for label in axis] for axis in value.axes]
        for name, value in options.items()
        if isinstance(value, pd.Series | pd.DataFrame)
    }


def sample_digest(design: Design) -> list[list[float]] | None:
    """A few sums over some panels, which move if the design's code does.

    A hash would not do: the last digits of a sample differ between machines. None if
    the design does not draw the same panels twice from one seed.
    """
    first, second = _sums(design), _sums(design)
    return first if same_sample(first, second) else None


def _sums(design: Design) -> list[list[float]]:
    with np.errstate(all="ignore"):
        panels = design.panels(np.random.default_rng(0), SAMPLE_PANELS).astype(float)
        panels[~np.isfinite(panels)] = 0
        # The changes too, because a large mean would hide a difference in the levels.
        parts = [*panels, *np.diff(panels, axis=1)]
        return [_size_and_sums(part.ravel()) for part in parts]


def _size_and_sums(values: Floats) -> list[float]:
    """The norm of the values, and three weighted sums of them."""
    # Irregular weights, which no pattern in a panel can match.
    place = np.arange(1, len(values) + 1) ** 1.5
    sums = [float(values @ np.sin(speed * place)) for speed in (1, 2, 3)]
    return [float(np.linalg.norm(values)), *sums]


def same_sample(one: list[list[float]], other: list[list[float]]) -> bool:
    """Whether two digests differ by no more than rounding."""
    left, right = np.array(one, float), np.array(other, float)
    if left.shape != right.shape:
        return False
    size = np.nan_to_num(left[:, :1], posinf=0)
    # The second term is for a part that is zero but for rounding.
    allowed = TOLERANCE * size + TOLERANCE**2 * size.max()
    return bool(np.isclose(left, right, 0, allowed, equal_nan=True).all())
