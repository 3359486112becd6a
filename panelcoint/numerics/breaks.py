"""Breaks in each unit's deterministic terms, and the columns that stand for them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from panelcoint.numerics.batch import Floats, Ints

#: The row of a break that a unit does not have. No series is this long.
NO_BREAK = 2**40


class Kind(NamedTuple):
    """What changes at a break, besides the intercept."""

    trend: bool
    slopes: bool
    words: str


KINDS = {
    "level": Kind(False, False, "the level"),
    "trend": Kind(True, False, "the level and the trend"),
    "regime": Kind(False, True, "the level and the slopes"),
    "regime-trend": Kind(True, True, "the level, the trend and the slopes"),
}


@dataclass(frozen=True, eq=False)
class Breaks:
    """The first row of each new regime, rising, counted from a unit's first period."""

    rows: Ints  # (break, unit)
    kind: Kind = KINDS["level"]

    def for_units(self, unit: Ints) -> Breaks:
        return Breaks(self.rows[:, unit], self.kind)

    @property
    def counts(self) -> Ints:
        """Each unit's number of breaks."""
        return (self.rows < NO_BREAK).sum(axis=0)

    def columns_at(self, unit: Ints, row: Floats | Ints) -> Floats:
        """The steps and then any ramps, as (column, ...), in these units' rows."""
        since = row - self.rows[:, unit]
        steps, ramps = (since >= 0).astype(float), (since + 1).clip(0).astype(float)
        return np.concatenate([steps, ramps]) if self.kind.trend else steps

    def columns(self, n_rows: int) -> Floats:
        """Return the steps and any ramps of all units, as (column, time, unit)."""
        unit = np.arange(self.rows.shape[1])[None]
        return self.columns_at(unit, np.arange(n_rows)[:, None])

    def regime_lengths(self, nobs: Ints) -> Ints:
        """Count the periods as (regime, unit), with 0 where a unit lacks a regime."""
        edges = np.vstack([0 * nobs, np.minimum(self.rows, nobs), nobs])
        return np.diff(edges, axis=0)
