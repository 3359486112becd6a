"""Results of a vector error-correction model."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from panelcoint.base.records import CoefficientRecord
from panelcoint.errors import OptionError, require_memory
from panelcoint.estimators.slope_results import SlopeResults
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.matrices import log_determinant
from panelcoint.options import checks as check
from panelcoint.report.plots.units import plot_errors
from panelcoint.report.summary import (
    PanelSummary,
    Table,
    facts_table,
    format_number,
    format_together,
)
from panelcoint.storage.tags import saved_as
from panelcoint.vecm.dynamics import VECMDynamics
from panelcoint.vecm.future import carry_on
from panelcoint.vecm.paths import FittedVECM


@saved_as("VECM estimate")
@dataclass(frozen=True, kw_only=True)
class VECMRecord(CoefficientRecord):
    series: pd.Index  # of one system
    fitted: dict[str, Any]  # the fields of a FittedVECM
    converged: bool
    block_diagonal: tuple[str, ...] = ()


class VECMResults(VECMDynamics, SlopeResults):
    """Results of `PanelVECM`. Showing them shows the summary.

    Attributes
    ----------
    params, bse, tvalues, pvalues : Series
        The free entries of ``beta``, in regression sign. With one relation they are
        named after the regressors, and otherwise as in ``"y~x"``.
    beta : DataFrame
        The cointegrating vectors, with an identity on top.
    alpha, gamma, sigma_u, deterministic : DataFrame
        Each unit's loadings, short-run coefficients, residual covariance (divided by T)
        and deterministic terms, with one row for each (unit, equation).
    unit_params, unit_bse : DataFrame
        Each unit's own Johansen estimates.
    error_correction, fittedvalues, resid : DataFrame
        By (entity, time). The last two are one-step fits of the data's levels, given
        any time effects and dummies, and start after each unit's lags.
    converged : bool
    """

    record: VECMRecord

    @cached_property
    def _fitted(self) -> FittedVECM:
        return FittedVECM(**self.record.fitted)

    @property
    def _relations(self) -> list[str]:
        return [f"ec{j + 1}" for j in range(self.rank)]

    @property
    def rank(self) -> int:
        return self._fitted.alpha.shape[-1]

    @property
    def converged(self) -> bool:
        return self.record.converged

    @property
    def llf(self) -> float:
        """The Gaussian log-likelihood."""
        fit, size = self._fitted, len(self.record.series)
        per_row = size * (1 + np.log(2 * np.pi)) + log_determinant(fit.sigma)
        return float(-(fit.nobs - 1 - fit.lags) @ per_row / 2)

    def _frame(self, values: Floats, rows: pd.Index, columns: Any) -> pd.DataFrame:
        """(system, row, ...) values, with the unit as the first level of the index."""
        index = pd.MultiIndex.from_product([self.record.entities, rows])
        return pd.DataFrame(
            values.reshape(len(index), len(columns)), index, columns, copy=True
        )

    def _by_period(self, values: Floats, columns: Any, first: Any = 0) -> pd.DataFrame:
        panel = self.model.require_data()
        unit, step = panel.row_positions()
        kept = step >= np.broadcast_to(first, panel.n_units)[unit]
        return pd.DataFrame(values[unit, step], panel.index, columns)[kept]

    @property
    def _levels(self) -> Floats:
        return self.model._sample[0][:, :, 0].T

    @property
    def _removed(self) -> Floats:
        """The time effects, dummies and breaks, as (variable, time, 1, unit)."""
        model = self.model
        raw = model.sample.layout.bridge(model.require_data().padded()[:, :, None])
        return raw - model.sample.adjusted

    def _by_system(self, panels: Floats) -> Floats:
        return self.model._arrange(panels)[0][:, :, 0].T

    @property
    def beta(self) -> pd.DataFrame:
        return pd.DataFrame(
            self._fitted.beta[0], self.record.series, self._relations, copy=True
        )

    @property
    def alpha(self) -> pd.DataFrame:
        return self._frame(self._fitted.alpha, self.record.series, self._relations)

    @property
    def gamma(self) -> pd.DataFrame:
        series, lags = self.record.series, range(1, self._fitted.lags.max() + 1)
        return self._frame(
            self._fitted.gamma, series, _nested(pd.Index(lags, name="lag"), series)
        )

    @property
    def sigma_u(self) -> pd.DataFrame:
        return self._frame(self._fitted.sigma, self.record.series, self.record.series)

    @property
    def deterministic(self) -> pd.DataFrame:
        """Each equation's constant and trend, restricted ones included."""
        fit = self._fitted
        both = np.concatenate(
            [fit.outside, fit.alpha @ fit.inside.swapaxes(1, 2)], axis=-1
        )
        return self._frame(
            both, self.record.series, ["const", "trend"][: both.shape[-1]]
        )

    @property
    def error_correction(self) -> pd.DataFrame:
        """beta'y(t), with the constant or trend that is inside the relations."""
        return self._by_period(self._fitted.errors(self._levels), self._relations)

    @property
    def fittedvalues(self) -> pd.DataFrame:
        fitted = self._fitted.one_step(self._levels) + self._by_system(self._removed)
        return self._by_period(fitted, self.record.series, self._fitted.lags + 1)

    @property
    def resid(self) -> pd.DataFrame:
        resid = self._levels - self._fitted.one_step(self._levels)
        return self._by_period(resid, self.record.series, self._fitted.lags + 1)

    def forecast(self, steps: int = 5) -> pd.DataFrame:
        """The levels of the data, by unit and by step after that unit's last period.

        A column in `deterministic` keeps its last value, unless it is seasonal or ends
        in a straight line: those go on, as does the last regime after a break. Time
        effects go on from their last value, with their mean change if `trend` allows
        a drift.
        """
        steps, model = check.horizon("steps", steps, 1), self.model
        self._require_room(steps, f"A forecast of {steps:,} steps", "Use fewer steps")
        index = pd.RangeIndex(1, steps + 1, name="step")
        levels = self._fitted.forecast(steps)
        if model.time_effects or model.deterministic or model.breaks:
            has_drift = model.time_effects and self._fitted.outside.shape[-1] > 0
            ahead = carry_on(self._removed, model.sample.adjustment, has_drift, steps)
            levels = levels + self._by_system(ahead)
        return self._frame(levels, index, self.record.series)

    def predict(
        self, exog: None = None, transform: bool = True, *, steps: int | None = None
    ) -> pd.DataFrame:
        """`fittedvalues` or, with `steps`, `forecast`."""
        if exog is not None:
            raise OptionError(
                "A VECM explains all its variables, so it takes no new rows. Use "
                "predict(steps=5)."
            )
        return self.fittedvalues if steps is None else self.forecast(steps)

    def plot_errors(
        self, units: Any = None, *, relation: str = "ec1", ax: Any = None
    ) -> Any:
        """Draw the deviations from the long-run relation, and return the figure.

        Parameters
        ----------
        units : list, optional
            Those to colour. By default all of a few, or the three that swing most.
        relation : str
            A column of `error_correction`. Each unit's mean is taken off.
        ax : matplotlib Axes, optional
        """
        errors = self.error_correction[
            check.choice("relation", relation, self._relations)
        ]
        centred = errors - errors.groupby(level=0, observed=True).transform("mean")
        return plot_errors(self.model.require_data(), centred.to_numpy(), units, ax)

    def summary(self, alpha: float = 0.05) -> PanelSummary:
        """The settings, the long-run coefficients and the loadings."""
        record, alpha = self.record, check.level("alpha", alpha)
        tables = [
            facts_table(record.title, record.lines()),
            self._coefficient_table(alpha),
            *self._bias_tables(),
            self._loadings_table(),
        ]
        reading = (
            f"Conclusion: if the rank is {self.rank}, then in the long run, apart from "
            "deterministic terms, "
            f"{'; '.join(self._equations())}. A loading is the change in a variable "
            "for each unit of last period's deviation from a relation."
        )
        notes = list(record.notes)
        if self.model.deterministic:
            notes.append(
                "In forecasts, a column in `deterministic` keeps its last value, "
                "unless it is seasonal or ends in a straight line: those go on."
            )
        if self.model.time_effects:
            drift = " with drift" * (self._fitted.outside.shape[-1] > 0)
            notes.append(f"Forecasts take the time effects for a random walk{drift}.")
        return PanelSummary(tables, [reading, *(f"Note: {n}" for n in notes)])

    def _require_room(self, n_values: int, work: str, remedy: str) -> None:
        """For a table with that many values of each series in each system."""
        n_systems, size = self._fitted.alpha.shape[:2]
        # The paths, their reordered copy, the table, and its index.
        require_memory(4.0 * n_values * n_systems * size, work, remedy)

    def _series_names(self) -> list[str]:
        return list(self.record.series)

    def _equations(self) -> list[str]:
        names, beta = self._series_names(), self._fitted.beta[0]
        equations = []
        for vector in beta.T:
            left = int(np.abs(vector - 1).argmin())
            terms = [
                f"{format_number(-b)} {names[j]}"
                for j, b in enumerate(vector)
                if j != left and b != 0
            ]
            equations.append(
                f"{names[left]} = {' + '.join(terms) or 0}".replace("+ -", "- ")
            )
        return equations

    def _loadings_table(self) -> Table:
        alpha = self._fitted.alpha
        quartiles = np.percentile(
            alpha, [50, 25, 75][: 1 + 2 * (len(alpha) > 1)], axis=0
        )
        rows = [
            [f"{name} on {relation}", *format_together(quartiles[:, i, j])]
            for j, relation in enumerate(self._relations)
            for i, name in enumerate(self._series_names())
        ]
        spread = ["median unit", "25%", "75%"] if len(alpha) > 1 else ["coef"]
        return Table(rows, ["Loading (alpha)", *spread])


def _nested(outer: pd.Index, inner: pd.Index) -> pd.MultiIndex:
    levels = [
        np.tile(inner.get_level_values(j), len(outer)) for j in range(inner.nlevels)
    ]
    return pd.MultiIndex.from_arrays(
        [outer.repeat(len(inner)), *levels], names=[outer.name, *inner.names]
    )
