"""The validated panel that every model works on."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from panelcoint.panel.calendar import Ints, show


@dataclass(frozen=True)
class Panel:
    """Complete rows, sorted by unit and period, with no gaps unless `periods` says."""

    values: NDArray[np.float64]  # (variable, row)
    names: tuple[str, ...]
    entities: pd.Index
    start: Ints  # each unit's first period, counting those that some unit has
    nobs: Ints  # each unit's number of periods
    periods: Ints | None  # of each row, if the method allows gaps
    times: pd.Index  # distinct time labels
    time_code: Ints  # row -> times
    excluded: pd.DataFrame | None  # what was left out, if anything, and why
    notes: tuple[str, ...]  # what a reader of the results should know about the data

    @property
    def n_units(self) -> int:
        return len(self.nobs)

    @cached_property
    def index(self) -> pd.MultiIndex:
        """(entity, time) of each row."""
        unit = self.row_positions()[0]
        return pd.MultiIndex.from_arrays(
            [self.entities[unit], self.times[self.time_code]]
        )

    def row_positions(self) -> tuple[Ints, Ints]:
        """Each row's unit, and its number of periods since that unit's first."""
        unit = np.repeat(np.arange(self.n_units), self.nobs)
        return unit, np.arange(len(unit)) - (self.nobs.cumsum() - self.nobs)[unit]

    def row_periods(self) -> Ints:
        """Each row's place in the calendar."""
        if self.periods is not None:
            return self.periods
        unit, step = self.row_positions()
        return self.start[unit] + step

    def padded(self) -> NDArray[np.float64]:
        """(variable, time, unit), each unit from row 0 and padded with zeros."""
        size, longest = len(self.names), self.nobs.max()
        if self.values.shape[1] == longest * self.n_units:
            return self.values.reshape(size, -1, longest).swapaxes(1, 2).copy()
        padded = np.zeros((size, longest, self.n_units))
        observed = np.arange(longest) < self.nobs[:, None]
        for variable, values in zip(padded, self.values, strict=True):
            variable.T[observed] = values
        return padded

    def span(self) -> tuple[str, str]:
        """The first and the last period that any unit has."""
        last = self.nobs.cumsum() - 1
        ends = np.concatenate([last - self.nobs + 1, last])
        periods = (
            np.concatenate([self.start, self.start + self.nobs - 1])
            if self.periods is None
            else self.periods[ends]
        )
        first, final = self.time_code[ends[[periods.argmin(), periods.argmax()]]]
        return show(self.times[first]), show(self.times[final])
