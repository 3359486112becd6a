"""Models with leads and lags of the differenced regressors."""

from __future__ import annotations

import numpy as np
import pandas as pd

from panelcoint.base.model import PanelModel
from panelcoint.errors import DataError
from panelcoint.numerics.batch import Ints
from panelcoint.numerics.dynamic import (
    ShiftRule,
    default_max_shifts,
    periods_for_shifts,
)
from panelcoint.numerics.system import system_periods
from panelcoint.options import checks as check


class LeadsAndLags(PanelModel):
    """Adds the options `leads`, `lags`, `max_leads` and `max_lags` to a model."""

    def _periods_needed(self, entities: pd.Index) -> Ints:
        shifts = check.largest_lags(self.leads, self.max_leads, entities)
        shifts += check.largest_lags(self.lags, self.max_lags, entities)
        needed = periods_for_shifts(shifts, len(self.names) - 1, self._trend_terms)
        return np.maximum(needed, super()._periods_needed(entities))

    @property
    def _default_cap(self) -> Ints:
        return default_max_shifts(
            self.panel.nobs, len(self.names) - 1, self._trend_terms
        )

    @property
    def _shift_rule(self) -> ShiftRule:
        entities, cap = self.panel.entities, self._default_cap
        return ShiftRule(
            check.lag_rule(self.leads, self.max_leads, entities, cap),
            check.lag_rule(self.lags, self.max_lags, entities, cap),
        )

    def _shift_settings(self, leads: Ints, lags: Ints) -> list[tuple[str, str]]:
        rule = self._shift_rule
        return [
            ("Leads", check.describe_lags(rule.leads, leads)),
            ("Lags", check.describe_lags(rule.lags, lags)),
        ]

    def _system_periods(self, shifts: int, augment: str) -> int:
        n_units, size = self.panel.n_units, len(self.names) - 1
        return system_periods(n_units, size, shifts, self._trend_terms, augment)

    def _system_cap(self, augment: str) -> Ints:
        """The default cap, cut back until the system uses half of the periods."""
        cap = int(
            default_max_shifts(self.panel.nobs, len(self.names) - 1, self._trend_terms)[
                0
            ]
        )
        while cap and 2 * self._system_periods(2 * cap, augment) > self.panel.nobs[0]:
            cap -= 1
        return np.full(self.panel.n_units, cap)

    def _require_system_room(self, augment: str, alternative: str) -> None:
        if self.time_effects and self.panel.n_units == 2:
            raise DataError(
                "With time_effects=True two units are mirror images, so DSUR has one "
                "equation for two slopes. Use time_effects=False: DSUR already allows "
                "for shocks that the units share."
            )
        rule, n_periods = self._shift_rule, self.panel.nobs[0]
        leads, lags = rule.leads.order.max(), rule.lags.order.max()
        needed = self._system_periods(leads + lags, augment)
        if n_periods < needed:
            raise DataError(
                f"N = {self.panel.n_units} is too large for T = {n_periods}: DSUR "
                f"estimates all units as one system, which with {leads} leads and "
                f"{lags} lags needs at least {needed} periods. Use fewer units, leads "
                f"or lags, or {alternative}."
            )
