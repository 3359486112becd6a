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
    trend_columns,
    window,
)
from panelcoint.numerics.deterministic import Deterministic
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
        cls, batch: Batch, leads: Ints, lags: Ints, terms: Deterministic
    ) -> DynamicSample:
        """A lead or lag beyond a member's own order is a column of zeros.

        So is a row that lacks one of them.
        """
        most_leads, most_lags = int(leads.max()), int(lags.max())
        dx = batch.with_series(batch.series[1:]).differences()
        rows = dx.nobs - leads - lags
        n_rows = int(rows.max())
        padded = np.pad(dx.series, [(0, 0), (most_lags, most_leads), (0, 0)])
        change = advance(padded, lags)
        changes = [
            window(
                change[:, most_lags + j :][:, :n_rows],
                rows * (j <= leads) * (-j <= lags),
            )
            for j in range(most_leads, -most_lags - 1, -1)
        ]

        def in_rows(values: Floats) -> Floats:
            return window(advance(values, lags + 1)[..., :n_rows, :], rows)

        levels = detrend(in_rows(batch.series), rows, min(terms.powers, 1))
        deterministic = trend_columns(rows, n_rows, terms.powers)
        if terms.columns is not None:
            deterministic += list(in_rows(batch.further_columns(terms)))
        whole = batch.whole_windows(lags + 1, leads)
        if whole is None:
            return cls(deterministic, changes, levels, rows, leads, lags)
        used = in_rows(whole.astype(float))
        return cls(
            [column * used for column in deterministic],
            [block * used for block in changes],
            levels * used,
            whole.sum(axis=0),
            leads,
            lags,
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

    def choose(self, batch: Batch, terms: Deterministic) -> tuple[Ints, Ints]:
        """Each member's leads and lags; a criterion compares them on one sample."""
        leads, lags = (rule.for_units(batch.unit) for rule in (self.leads, self.lags))
        return _best_shifts(batch, leads, lags, terms)

    def sample(self, batch: Batch, terms: Deterministic) -> DynamicSample:
        """The columns, on all the rows that the chosen orders can use."""
        leads, lags = self.choose(batch, terms)
        return DynamicSample.build(batch, leads, lags, terms)


def _best_shifts(
    batch: Batch, leads: LagRule, lags: LagRule, terms: Deterministic
) -> tuple[Ints, Ints]:
    criterion = leads.criterion or lags.criterion
    if criterion is None:
        return leads.order, lags.order
    sample = DynamicSample.build(batch, leads.order, lags.order, terms)
    most_leads = int(leads.order.max())
    always = [*sample.deterministic, *sample.levels[1:], *sample.changes[most_leads]]
    ahead, behind = sample.changes[:most_leads][::-1], sample.changes[most_leads + 1 :]
    scores = order_scores(
        always, ahead, behind, sample.levels[0], sample.nobs, criterion
    )
    return best_orders(scores, leads, lags)
