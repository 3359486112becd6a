"""Where the units of a panel sit in the calendar.

Whole panels are arrays of shape (variable, time, replicate, unit).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from panelcoint.numerics.batch import Batch, Floats, Ints, Mask


@dataclass(frozen=True)
class Layout:
    """Each unit's first calendar period and its number of periods."""

    start: Ints
    nobs: Ints  # holes included
    #: (time, unit), False in the holes and in the padding; None without holes.
    present: Mask | None = None

    @classmethod
    def balanced(cls, n_units: int, n_periods: int) -> Layout:
        """Return the layout in which all units have the same periods."""
        return cls(np.zeros(n_units, np.int64), np.full(n_units, n_periods))

    @property
    def n_units(self) -> int:
        return len(self.nobs)

    @cached_property
    def n_rows(self) -> int:
        """Length of the longest unit."""
        return int(self.nobs.max())

    @cached_property
    def n_periods(self) -> int:
        return int((self.start + self.nobs).max())

    @cached_property
    def is_balanced(self) -> bool:
        return bool((self.nobs == self.n_periods).all())

    @cached_property
    def observed(self) -> NDArray[np.bool_]:
        """(time, unit): False in the padding."""
        return np.arange(self.n_rows)[:, None] < self.nobs

    @cached_property
    def period(self) -> Ints:
        """(time, unit): the calendar period of each row; 0 in the padding."""
        return (np.arange(self.n_rows)[:, None] + self.start) * self.observed

    @cached_property
    def by_length(self) -> Ints:
        """The units in an order that does not depend on their names."""
        return np.lexsort((self.start, self.nobs))

    def trim(self, panels: Floats) -> Floats:
        """Zero the padding."""
        return panels if self.is_balanced else panels * self.observed[:, None, :]

    def to_calendar(self, panels: Floats) -> Floats:
        """Move panels to a row for each calendar period, with zeros where absent."""
        if self.is_balanced:
            return panels
        row, unit = np.nonzero(self.observed)
        calendar = np.zeros((len(panels), self.n_periods, *panels.shape[2:]))
        calendar[:, self.period[row, unit], :, unit] = panels[:, row, :, unit]
        return calendar

    def from_calendar(self, calendar: Floats) -> Floats:
        """Each unit's rows of (variable, period, replicate, unit or 1) values."""
        if self.is_balanced:
            return calendar
        period = self.period[None, :, None]
        return self.trim(np.take_along_axis(calendar, period, axis=1))

    @cached_property
    def of_changes(self) -> Layout:
        """The layout of the first differences."""
        return Layout(self.start, self.nobs - 1)

    def batch(self, panels: Floats, units: Ints | None = None) -> Batch:
        """Some units, or all, of every replicate as one batch."""
        if units is None:
            units = np.arange(self.n_units)
        else:
            panels = panels[:, : self.nobs[units].max()].take(units, axis=-1)
        unit = np.tile(units, panels.shape[2])
        series = panels.reshape(*panels.shape[:2], len(unit))
        rows = slice(series.shape[1])
        present = None if self.present is None else self.present[rows, unit]
        return Batch(series, self.nobs[unit], unit, present)

    def bridge(self, panels: Floats) -> Floats:
        """Fill each hole by linear interpolation, replacing whatever was there."""
        if self.present is None:
            return panels
        row, unit, before, after = self._holes
        share = ((row - before) / (after - before))[:, None, None]
        start, end = panels[:, before, :, unit], panels[:, after, :, unit]
        bridged = panels.copy()
        bridged[:, row, :, unit] = start + share * (end - start)
        return bridged

    @cached_property
    def _holes(self) -> tuple[Ints, Ints, Ints, Ints]:
        """Each missing row and its unit, and the nearest rows on either side."""
        present = self.observed if self.present is None else self.present
        rows = np.arange(self.n_rows)[:, None]
        before = np.maximum.accumulate(np.where(present, rows, 0))
        after = np.minimum.accumulate(np.where(present, rows, self.n_rows)[::-1])[::-1]
        row, unit = np.nonzero(self.observed & ~present)
        return row, unit, before[row, unit], after[row, unit]

    def by_unit(self, **values: NDArray[Any]) -> dict[str, Any]:
        """Split the batch axis of each array into (replicate, unit)."""
        return {
            name: v.reshape(*v.shape[:-1], v.shape[-1] // self.n_units, self.n_units)
            for name, v in values.items()
        }

    def remove_period_means(self, panels: Floats) -> Floats:
        """Subtract from each value the mean over the units seen in that period."""
        return np.subtract(panels, self._period_means(panels), order="C")

    def _period_means(self, panels: Floats) -> Floats:
        if self.is_balanced:
            return panels.mean(axis=-1, keepdims=True)
        cells = panels.transpose(1, 3, 0, 2)
        means = self._period_average @ cells.reshape(self.period.size, -1)
        return self.trim(means[self.period].reshape(cells.shape).transpose(2, 0, 3, 1))

    def with_period_means(self, panels: Floats) -> Floats:
        """The variables, then their means over the units seen in each period."""
        means = np.broadcast_to(self._period_means(panels), panels.shape)
        return np.concatenate([panels, means])

    def linked_period_means(self, panels: Floats) -> Floats:
        """Period means that do not jump when a unit enters or leaves.

        They start at the first period's mean, and add up the units' mean changes.
        """
        if self.is_balanced:
            return np.broadcast_to(self._period_means(panels), panels.shape)
        changes = self.of_changes
        sums = changes.to_calendar(changes.trim(np.diff(panels, axis=1))).sum(axis=-1)
        counts = np.bincount(changes.period[changes.observed])
        first = panels[:, :1, :, self.start == self.start.min()].mean(axis=-1)
        steps = np.concatenate([first, sums / np.maximum(counts, 1)[:, None]], axis=1)
        return self.from_calendar(steps.cumsum(axis=1)[..., None])

    @cached_property
    def _period_average(self) -> sparse.csr_array:
        cell = np.flatnonzero(self.observed)
        period = self.period.ravel()[cell]
        weight = 1 / np.bincount(period)[period]
        shape = (self.n_periods, self.period.size)
        return sparse.csr_array((weight, (period, cell)), shape=shape)
