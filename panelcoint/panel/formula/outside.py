"""Matching values from outside the frame with the frame's rows."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from panelcoint.errors import DataError

FEW_ROWS = 20


@dataclass
class RowMatcher:
    """Matches outside values with the rows: pandas by label, and arrays by position."""

    whole: pd.DataFrame  # as the user gave it
    subset: Any
    index: pd.Index  # of the rows that `subset` selects
    entity: pd.Series
    time: pd.Series
    predicting: bool = False
    alerts: list[str] = field(default_factory=list)

    @property
    def key_names(self) -> tuple[Any, Any]:
        return self.entity.name, self.time.name

    def match(self, values: Any, code: str, may_be_table: bool) -> Any:
        """One value for each selected row, or None if `values` is not about rows."""
        if not isinstance(values, pd.Series | pd.DataFrame):
            # With few new rows, a list of coefficients could pass for a column.
            is_table = may_be_table and self.predicting and len(self.index) < FEW_ROWS
            matched = None if is_table else self._by_position(values)
            if matched is not None and self.predicting:
                self.alerts.append(
                    f"{code} is not a column of the new rows, so it was matched with "
                    "them by position. Check their order, or make it a column."
                )
            return matched
        may_be_table = may_be_table or isinstance(values, pd.DataFrame)
        if may_be_table and len(values) < len(self.index):
            return None
        # A table by unit or by period is for the function itself to look things up in.
        is_by_key = values.index.name in self.key_names and values.index.is_unique
        if may_be_table and is_by_key:
            return None
        matched = self._by_label(values, code)
        if matched is not None or (may_be_table and len(values) > len(self.whole)):
            return matched
        raise DataError(
            f"{code} is not a column of the data, and its index does not say which of "
            "their rows each value belongs to. Make it a column, for example with "
            "merge, or give it the index of the data."
        )

    def _by_position(self, values: Any) -> Any:
        is_array = isinstance(values, np.ndarray) and values.ndim > 0
        if not (is_array or isinstance(values, list | range | pd.Index)):
            return None
        if len(values) == len(self.index):
            return np.asarray(values)
        if len(values) == len(self.whole):
            return np.asarray(values)[self._selected()]
        return None

    def _selected(self) -> Any:
        rows = pd.Series(np.arange(len(self.whole)), self.whole.index)
        subset = self.subset(self.whole) if callable(self.subset) else self.subset
        return rows.to_numpy() if subset is None else rows.loc[subset].to_numpy()

    def _by_label(self, values: Any, code: str) -> Any:
        labels, index = values.index, self.index
        if labels.equals(index):
            return values
        if labels.equals(self.whole.index):
            return values.iloc[self._selected()]
        if labels.is_unique:
            if (keys := self._keys_named(labels.names)) is not None:
                return values.reindex(keys) if keys.isin(labels).any() else None
            if self._shares_labels(labels):
                return values.reindex(index)
        if len(labels) == len(index) and (_is_plain(labels) or _is_plain(index)):
            self.alerts.append(
                f"{code} has another index than the data, so its rows were matched "
                "by position. Check their order, or make it a column."
            )
            return values
        return None

    def _keys_named(self, names: list[Any]) -> pd.Index | None:
        """The rows' unit, period or both, if those are what an index holds."""
        keys = {self.entity.name: self.entity, self.time.name: self.time}
        if not all(name in keys for name in names):
            return None
        if len(names) == 1:
            return pd.Index(keys[names[0]])
        return pd.MultiIndex.from_arrays([keys[name] for name in names])

    def _shares_labels(self, labels: pd.Index) -> bool:
        """Whether the labels are those of the frame, more of them, or some of them."""
        whole = self.whole.index
        if labels.nlevels != whole.nlevels or not self.index.is_unique:
            return False
        if _is_plain(whole) and len(labels) > len(whole):
            return False  # the frame's rows may have been numbered anew
        if self.index.isin(labels).all():
            return True
        return not _is_plain(labels) and bool(labels.isin(whole).all())


def _is_plain(index: pd.Index) -> bool:
    """Whether the labels only count the rows."""
    return index.equals(pd.RangeIndex(len(index)))
