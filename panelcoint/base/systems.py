"""Models of several variables with no dependent one, by unit or stacked."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from panelcoint.base.model import PanelModel
from panelcoint.errors import DataError, OptionError, require_memory
from panelcoint.numerics.batch import Floats, Ints
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.vecm import (
    CASES,
    Case,
    default_max_vecm_lags,
    periods_for_vecm,
)
from panelcoint.options import checks as check
from panelcoint.panel.calendar import show
from panelcoint.panel.keys import Observations


def series_names(series: pd.MultiIndex) -> list[str]:
    """Stacked series as in "USA.gdp"; with one unit, just the variables."""
    several = series.get_level_values(0).nunique() > 1
    return [f"{show(unit)}.{name}" if several else name for unit, name in series]


class SystemModel(PanelModel):
    """Takes "y + x1 + x2", and reads "y ~ x1 + x2" as the same list."""

    is_regression = False
    fewest_variables: ClassVar[int] = 2

    @property
    def _size(self) -> int:
        """Series in one system."""
        return len(self.names)

    def _check_sides(self, observations: Observations) -> None:
        if len(observations.names) < self.fewest_variables:
            raise DataError(
                f"{type(self).__name__} needs at least {self.fewest_variables} "
                f"variables, as in 'y + x1 + x2'; got {len(observations.names)}."
            )


class VECMModel(SystemModel):
    """A system with Johansen's deterministic cases and lagged differences."""

    trends = tuple(CASES)
    _parameter_entries: ClassVar[dict[str, str]] = {
        "trend": """\
trend : {"c", "n", "rc", "rt", "ct"}, optional
    Johansen's cases 1 to 5 are "n" (nothing), "rc" (a constant inside the relations),
    "c" (a free constant, the default), "rt" (also a trend inside) and "ct" (both
    free).""",
        "lags": """\
lags : int, mapping or {"aic", "bic", "hqic"}, optional
    Lagged differences. By default AIC chooses for each system.
max_lags : int, optional
    The most that a criterion may choose; by default ``int(4 (T/100)^(1/4))``, or less
    if that leaves under three rows for each coefficient.""",
    }

    def _check_options(self) -> None:
        check.check_lags(self.lags, self.max_lags, "lags", check.SHIFT_CRITERIA)

    @property
    def _case(self) -> Case:
        return CASES[self.trend]

    @property
    def _trend_terms(self) -> int:
        return self._case.terms

    def _periods_needed(self, entities: pd.Index) -> Ints | int:
        lags = check.largest_lags(self.lags, self.max_lags, entities)
        return periods_for_vecm(lags, len(self.names), self._trend_terms)

    @property
    def _default_cap(self) -> Ints:
        return default_max_vecm_lags(self.panel.nobs, self._size, self._trend_terms)

    def _lag_line(self, chosen: Ints) -> tuple[str, str]:
        return "Lagged changes", check.describe_lags(self._lag_rule, chosen)

    def _check_rank(self) -> None:
        rank, most = self.rank, self._size - 1
        if (
            isinstance(rank, bool)
            or not isinstance(rank, int | np.integer)
            or not 0 < rank <= most
        ):
            raise OptionError(
                f"rank must be an integer from 1 to {most}; got {rank!r}. With rank 0 "
                f"the model is a VAR in differences, and with rank {most + 1} one in "
                "levels."
            )


class Stacked(SystemModel):
    """All units' variables as one system, ordered by unit and then by variable."""

    fewest_variables = 1
    is_stacked = True

    def _needs_balance(self) -> bool:
        return True

    @property
    def _size(self) -> int:
        return len(self.names) * self.panel.n_units

    @property
    def _series(self) -> pd.MultiIndex:
        entities = self.panel.entities
        return pd.MultiIndex.from_product(
            [entities, self.names], names=[entities.name, "variable"]
        )

    @property
    def _periods(self) -> pd.Index:
        return self.panel.times[self.panel.time_code[: self.panel.nobs[0]]]

    def _arrange(self, adjusted: Floats) -> tuple[Floats, Layout]:
        stacked = adjusted.transpose(3, 0, 1, 2).reshape(-1, *adjusted.shape[1:3], 1)
        return np.ascontiguousarray(stacked), Layout.balanced(1, adjusted.shape[1])

    def _check_panel(self) -> None:
        if self.time_effects:
            raise OptionError(
                "With time_effects=True the stacked series sum to zero. "
                f"{type(self).__name__} already allows for shocks that the units "
                "share: use time_effects=False."
            )
        super()._check_panel()

    def _require_room(self, periods: Any, terms: str, remedy: str) -> None:
        """`periods` gives the length that a number of series needs."""
        n_periods = self.panel.nobs[0]
        if periods(self._size) > n_periods:
            limit = sum(periods(size) <= n_periods for size in range(1, n_periods))
            raise DataError(
                f"Stacking gives {self._size} series, but {n_periods} periods allow at "
                f"most {limit} {terms}. Use fewer units or variables, or {remedy}."
            )
        require_memory(
            50.0 * self._size**2, f"Stacking {self._size} series", "Use fewer units"
        )

    def _require_finite(self, *pieces: Floats) -> None:
        if not all(np.isfinite(piece).all() for piece in pieces):
            raise DataError(
                "The stacked series are collinear. This happens when a variable is "
                "common to the units, or the data sum to zero across them. Leave that "
                "variable or one unit out."
            )


class StackedVECMModel(Stacked, VECMModel):
    """One VECM for all units."""

    def _check_options(self) -> None:
        super()._check_options()
        if isinstance(self.lags, dict):
            raise OptionError(
                "A stacked system has one lag order: give an integer or a criterion."
            )

    def _check_panel(self) -> None:
        super()._check_panel()
        lags, terms = int(self._lag_rule.order[0]), self._trend_terms
        self._require_room(
            lambda size: periods_for_vecm(lags, size, terms),
            f"with {lags} lagged differences",
            "PanelJohansen, which treats each unit alone, or CommonTrends",
        )

    def _lag_line(self, chosen: Ints) -> tuple[str, str]:
        rule = self._lag_rule
        how = (
            f", by {rule.criterion.upper()} from at most {rule.order[0]}"
            if rule.criterion
            else ""
        )
        return "Lagged changes", f"{chosen[0]}{how}"
