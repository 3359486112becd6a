"""Regressions with leads and lags of the differenced regressors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from panelcoint.numerics.batch import (
    Batch,
    Floats,
    Ints,
    advance,
    detrend,
    difference,
    trend_columns,
    window,
)
from panelcoint.numerics.lags import LagRule, best_orders, order_scores
from panelcoint.numerics.regression import (
    coefficients,
    combine,
    triangular_factor,
)


def default_max_shifts(nobs: Ints, n_regressors: int, trend_terms: int) -> Ints:
    """Schwert's short rule, cut back to leave three rows for each coefficient."""
    schwert = (4 * (nobs / 100) ** 0.25).astype(np.int64)
    room = (nobs - 1 - 3 * (trend_terms + 2 * n_regressors)) // (6 * n_regressors + 2)
    return np.clip(room, 0, schwert)


def periods_for_shifts(shifts: Ints, n_regressors: int, trend_terms: int) -> Ints:
    """The shortest series that leaves two degrees of freedom after leads plus lags."""
    return 3 + shifts + trend_terms + n_regressors * (shifts + 2)


@dataclass(frozen=True)
class DynamicSample:
    """The columns of y(t) = d(t)'a + sum of dx(t + j)'g(j) + x(t)'b, from row 0."""

    deterministic: list[Floats]
    changes: list[Floats]  # leads, the current change, then lags; (regressor, time, ..)
    levels: Floats  # y, then x
    nobs: Ints
    leads: Ints
    lags: Ints

    @classmethod
    def build(
        cls, series: Floats, nobs: Ints, leads: Ints, lags: Ints, trend_terms: int
    ) -> DynamicSample:
        """A lead or lag beyond a member's own order is a column of zeros."""
        most_leads, most_lags = int(leads.max()), int(lags.max())
        rows = nobs - 1 - leads - lags
        n_rows = int(rows.max())
        change = difference(series[1:], nobs)
        before = np.zeros((len(change), most_lags, len(nobs)))
        after = np.zeros((len(change), most_leads, len(nobs)))
        change = advance(np.concatenate([before, change, after], axis=1), lags)
        changes = [
            window(
                change[:, most_lags + j :][:, :n_rows],
                rows * (j <= leads) * (-j <= lags),
            )
            for j in range(most_leads, -most_lags - 1, -1)
        ]
        levels = window(advance(series, lags + 1)[:, :n_rows], rows)
        levels = detrend(levels, rows, min(trend_terms, 1))
        return cls(
            trend_columns(rows, n_rows, trend_terms), changes, levels, rows, leads, lags
        )

    def regress(self) -> tuple[Floats, Floats]:
        """R of x and y with the other columns partialled out, and the residuals."""
        controls = [*self.deterministic, *(c for block in self.changes for c in block)]
        columns = np.array([*controls, *self.levels[1:], self.levels[0]])
        factor = triangular_factor(columns)
        params = coefficients(factor, len(columns) - 1)[:, 0]
        kept = slice(len(controls), None)
        return factor[kept, kept], columns[-1] - combine(columns[:-1], params)


@dataclass(frozen=True)
class ShiftRule:
    """How each unit's leads and lags are set."""

    leads: LagRule
    lags: LagRule

    def choose(self, batch: Batch, trend_terms: int) -> tuple[Ints, Ints]:
        """Each member's leads and lags; a criterion compares them on one sample."""
        leads, lags = (rule.for_units(batch.unit) for rule in (self.leads, self.lags))
        return _best_shifts(batch.series, batch.nobs, leads, lags, trend_terms)

    def sample(self, batch: Batch, trend_terms: int) -> DynamicSample:
        """The columns, on all the rows that the chosen orders can use."""
        leads, lags = self.choose(batch, trend_terms)
        return DynamicSample.build(batch.series, batch.nobs, leads, lags, trend_terms)


def _best_shifts(
    series: Floats, nobs: Ints, leads: LagRule, lags: LagRule, trend_terms: int
) -> tuple[Ints, Ints]:
    criterion = leads.criterion or lags.criterion
    if criterion is None:
        return leads.order, lags.order
    sample = DynamicSample.build(series, nobs, leads.order, lags.order, trend_terms)
    most_leads = int(leads.order.max())
    always = [*sample.deterministic, *sample.levels[1:], *sample.changes[most_leads]]
    ahead, behind = sample.changes[:most_leads][::-1], sample.changes[most_leads + 1 :]
    scores = order_scores(
        always, ahead, behind, sample.levels[0], sample.nobs, criterion
    )
    return best_orders(scores, leads, lags)
