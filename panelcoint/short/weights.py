"""Spatial weights between units."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from panelcoint.errors import DataError, listing
from panelcoint.panel.panel import Panel
from panelcoint.panel.time.calendar import show


def read_weights(weights: Any, panel: Panel) -> dict[str, Any]:
    """The non-zero weights between the units in use, as arrays that can be saved."""
    if isinstance(weights, dict) and weights.keys() == {"value", "row", "column"}:
        return weights  # read already
    try:
        if isinstance(weights, pd.DataFrame):
            matrix = _by_label(weights, panel.entities)
        else:
            matrix = _by_position(sparse.csr_array(weights, dtype=float), panel)
    except DataError:
        raise
    except (TypeError, ValueError):
        raise DataError(
            "weights must be a square DataFrame or sparse matrix of numbers."
        ) from None
    matrix = sparse.coo_array(matrix, copy=True)
    matrix.eliminate_zeros()
    if not np.isfinite(matrix.data).all() or matrix.diagonal().any() or not matrix.nnz:
        raise DataError(
            "weights must be finite, zero on the diagonal, and not all zero. Use 0 for "
            "units that are not neighbours."
        )
    return as_entries(matrix)


def as_entries(matrix: Any) -> dict[str, Any]:
    entries = sparse.coo_array(matrix)
    return {"value": entries.data, "row": entries.row, "column": entries.col}


def as_matrix(weights: dict[str, Any], n_units: int) -> sparse.csr_array:
    entries = (weights["value"], (weights["row"], weights["column"]))
    return sparse.csr_array(entries, shape=(n_units, n_units))


def _by_label(weights: pd.DataFrame, entities: pd.Index) -> Any:
    if not (weights.index.is_unique and weights.columns.is_unique):
        raise DataError(
            "A unit appears twice in weights. Give each one row and one column."
        )
    rows, columns = (axis.get_indexer(entities) for axis in weights.axes)
    if len(lacking := entities[(rows < 0) | (columns < 0)]):
        raise DataError(
            f"weights needs a row and a column for every unit, but lacks "
            f"{listing(map(show, lacking), len(lacking))}. Labels must have the type "
            "of the data's: read_csv makes column labels text."
        )
    return weights.to_numpy(float)[np.ix_(rows, columns)]


def _by_position(matrix: sparse.csr_array, panel: Panel) -> sparse.csr_array:
    """Rows are in the sorted order of all units, dropped ones included."""
    every = panel.entities
    if panel.excluded is not None:
        every = every.append(panel.excluded.index).unique().sort_values()
    if matrix.shape != (len(every), len(every)):
        raise DataError(
            f"weights has shape {matrix.shape}, but there are {len(every)} units. Give "
            "one row and column for each, in sorted order, or a DataFrame labelled by "
            "unit."
        )
    used = every.get_indexer(panel.entities)
    return matrix[used][:, used]
