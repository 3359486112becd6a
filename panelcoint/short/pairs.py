"""Each unit's mean of dy(t) y(t-1)': the matrices whose rank Juodis (2013) tests."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from panelcoint.base.sample import Sample
from panelcoint.numerics.adjustment import TimeEffects
from panelcoint.numerics.batch import Floats, Ints, Mask
from panelcoint.panel.panel import Panel
from panelcoint.panel.time.calendar import show


def adjusted_rows(sample: Sample) -> Floats:
    """The (variable, row) values, without time effects and further columns."""
    panel = sample.panel
    (unit, step), values = panel.row_positions(), panel.values
    if sample.time_effects:
        effects = TimeEffects(unit, panel.row_periods(), 1, panel.columns)
        values = values - effects.of(values.T).T
    if panel.columns is not None:
        cleaned = sample.adjustment.without_columns(panel.padded(values)[:, :, None])
        values = cleaned[:, step, 0, unit]
        if sample.time_effects:  # the levels are the instruments, so centre them
            values -= values.mean(axis=1, keepdims=True)
    return values


@dataclass(frozen=True, eq=False)
class Pairs:
    """The pairs of consecutive periods that the test uses."""

    panel: Panel
    period: Any  # in which they must end, if in any
    instruments: str = "own"
    weights: Any = None  # a sparse matrix, for spatial instruments

    @cached_property
    def usable(self) -> Mask:
        """For each row but the first, whether a pair ends in it."""
        panel = self.panel
        usable = (panel.row_positions()[1][1:] > 1) & (
            np.diff(panel.row_periods()) == 1
        )
        if self.period is not None:
            named = np.array([show(t) == show(self.period) for t in panel.times])
            usable &= named[panel.time_code[1:]]
        return usable

    @cached_property
    def counts(self) -> Ints:
        """The number of pairs in each unit."""
        owner = self.panel.row_positions()[0][1:][self.usable]
        return np.bincount(owner, minlength=self.panel.n_units)

    def sums(self, values: Floats) -> Floats:
        """Each unit's sum of dy(t) y(t-1)', as (entry, unit), from rows of values."""
        unit, step = self.panel.row_positions()
        instruments = values
        if self.instruments == "changes":
            instruments = values - values[:, step == 0][:, unit]
        elif self.instruments == "spatial":  # equation (7) of Juodis (2013)
            cells, both = (
                (unit, self.panel.row_periods()),
                self.weights + self.weights.T,
            )
            grids = (sparse.csr_array((row, cells)) for row in values)
            instruments = np.array([np.ravel((both @ grid)[cells]) for grid in grids])
        owner, n_units = unit[1:][self.usable], self.panel.n_units
        products = (dy * y[:-1] for dy in np.diff(values) for y in instruments)
        return np.array([np.bincount(owner, p[self.usable], n_units) for p in products])

    def means(self, used: Ints, sums: Floats) -> Floats:
        """Equation (4) of Juodis (2013), from (entry, unit, replicate) sums."""
        return (sums[:, used] / self.counts[used, None])[..., None]

    def means_of_panels(self, used: Ints, panels: Floats) -> Floats:
        """The same, from (variable, time, replicate, unit) panels."""
        unit, step = self.panel.row_positions()
        by_row = panels.transpose(2, 0, 1, 3)[:, :, step, unit]
        return self.means(used, np.stack([*map(self.sums, by_row)], axis=-1))
