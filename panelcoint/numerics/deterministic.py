"""The deterministic terms of a model, as one value."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

#: By the number of powers of t. Johansen's restricted terms count as any other.
TRENDS = ("n", "c", "ct", "ctt")
_RESTRICTED = {"rc": "c", "rt": "ct"}


@dataclass(frozen=True, eq=False)
class Deterministic:
    """The terms 1, t, t^2, ..., and any further columns, such as dummies.

    Each unit has its own coefficient on each.
    """

    powers: int
    columns: NDArray[np.float64] | None = None  # (column, time, unit), padded

    @classmethod
    def of(cls, trend: str) -> Deterministic:
        return cls(TRENDS.index(_RESTRICTED.get(trend, trend)))

    @property
    def trend(self) -> str:
        """The name under which tables list this case."""
        return TRENDS[self.powers]

    @property
    def count(self) -> int:
        return self.powers + (0 if self.columns is None else len(self.columns))

    def differenced(self) -> Deterministic:
        """The terms that are left in first differences."""
        columns = None if self.columns is None else np.diff(self.columns, axis=1)
        return Deterministic(max(self.powers - 1, 0), columns)

    def from_row(self, first: int) -> Deterministic:
        """Return the terms for series that have lost their `first` rows."""
        columns = None if self.columns is None else self.columns[:, first:]
        return Deterministic(self.powers, columns)


INTERCEPT = Deterministic(1)
