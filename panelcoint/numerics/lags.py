"""Rules for the number of lagged differences."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from panelcoint.numerics.batch import Floats, Ints

CRITERIA = ("aic", "bic", "hqic", "maic")


@dataclass(frozen=True)
class LagRule:
    """Each unit's lag order or, with a criterion, the most that it may choose."""

    order: Ints
    criterion: str | None = None

    def for_units(self, unit: Ints) -> LagRule:
        """The rule for the members of a batch."""
        return LagRule(self.order[unit], self.criterion)


def default_max_lags(nobs: Ints, n_variables: int) -> Ints:
    """Schwert's (1989) short rule, cut back where the sample cannot carry it."""
    schwert = (4 * (nobs / 100) ** 0.25).astype(np.int64)
    return np.clip((nobs - n_variables - 4) // 3, 0, schwert)


def penalty(criterion: str, nobs: Ints) -> Floats:
    """What a criterion adds to n log(variance) for each coefficient."""
    if criterion == "bic":
        return np.log(nobs)
    if criterion == "hqic":
        return 2 * np.log(np.log(nobs))
    return np.full(nobs.shape, 2.0)
