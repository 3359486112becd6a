"""Single-equation error-correction regressions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from panelcoint.numerics.batch import Batch, Floats, Ints, shift, trend_columns, window
from panelcoint.numerics.deterministic import Deterministic
from panelcoint.numerics.lags import LagRule, best_orders, order_scores
from panelcoint.numerics.regression import diagonal, triangular_factor


class Orders(NamedTuple):
    """Of each member's differences."""

    own: Ints  # lags of dy
    lags: Ints  # of dx; at -1 even the current dx is left out
    leads: Ints

    @property
    def first_row(self) -> Ints:
        return np.maximum(self.own, self.lags)

    def n_coefficients(self, n_regressors: int, trend_terms: int) -> Ints:
        return trend_terms + 1 + self.own + n_regressors * (self.lags + self.leads + 2)

    def periods_needed(self, n_regressors: int, trend_terms: int) -> Ints:
        """The shortest series that leaves two degrees of freedom."""
        lost = 1 + self.first_row + self.leads
        return lost + self.n_coefficients(n_regressors, trend_terms) + 2


def default_max_order(
    nobs: Ints, n_regressors: int, trend_terms: int, with_leads: bool = False
) -> Ints:
    """Schwert's short rule, cut back to leave three rows for each coefficient."""
    schwert = (4 * (nobs / 100) ** 0.25).astype(np.int64)
    step = 3 * n_regressors + 4 + with_leads * (3 * n_regressors + 1)
    room = (nobs - 1 - 3 * (trend_terms + 1 + 2 * n_regressors)) // step
    return np.clip(room, 0, schwert)


@dataclass(frozen=True)
class ErrorCorrection:
    """The columns of dy(t) on trends, y(t-1), x, and shifts of dy and dx.

    They are zero outside a member's own sample, and beyond its own orders.
    """

    deterministic: list[Floats]
    y: Floats
    x: Floats
    own: list[Floats]  # dy(t-1), dy(t-2), ...
    lags: list[Floats]  # dx(t), dx(t-1), ..., each (regressor, time, batch)
    leads: list[Floats]  # dx(t+1), ...
    outcome: Floats
    nobs: Ints
    start: Ints  # each member's first row

    @classmethod
    def build(
        cls, batch: Batch, orders: Orders, terms: Deterministic, current_x: bool = False
    ) -> ErrorCorrection:
        """The regressors' levels are dated t - 1, or t with `current_x`."""
        series, start = batch.series, orders.first_row
        changes = batch.differences()
        stop = changes.nobs - orders.leads
        first, last = int(start.min()), int(stop.max())
        before, after = int(start.max()), int(orders.leads.max())
        change = changes.series
        if before > first or after > orders.leads.min():
            change = np.pad(change, [(0, 0), (before, after), (0, 0)])
        else:
            before = 0

        whole = batch.whole_windows(start + 1, orders.leads)

        def cut(values: Floats, offset: int = 0, used: Any = True) -> Floats:
            rows = values[..., first + offset : last + offset, :]
            rows = window(rows, (stop - first) * used, start - first)
            return rows if whole is None else rows * whole[first + 1 : last + 1]

        deterministic = [cut(t) for t in trend_columns(batch.nobs, last, terms.powers)]
        # A column that shifts the level of y is also in each lag of y.
        for column in batch.further_columns(terms):
            lagged = (
                cut(shift(column, j), 1, j <= start + 1) for j in range(start.max() + 2)
            )
            deterministic += lagged

        dy, dx = change[0], change[1:]
        own, lags, leads = (range(order.max() + 1) for order in orders)
        return cls(
            deterministic,
            cut(series[0]),
            cut(series[1:], current_x),
            [cut(dy, before - j, j <= orders.own) for j in own[1:]],
            [cut(dx, before - j, j <= orders.lags) for j in lags],
            [cut(dx, before + j, j <= orders.leads) for j in leads[1:]],
            cut(dy, before),
            stop - start if whole is None else whole.sum(axis=0),
            start - first,
        )

    @property
    def changes(self) -> list[Floats]:
        """The shifts of dy, then those of dx."""
        blocks: tuple[Any, ...] = (self.own, *self.lags, *self.leads)
        return [column for block in blocks for column in block]

    def n_deterministic(self, factor: Floats) -> Ints:
        """How many of those columns add anything, from `factor`."""
        return np.count_nonzero(diagonal(factor)[: len(self.deterministic)], axis=0)

    def factor(self) -> Floats:
        """R of the trends, `changes`, x, y(t-1) and dy(t); NaN if y is redundant."""
        columns = [*self.deterministic, *self.changes, *self.x, self.y, self.outcome]
        factor = triangular_factor(columns)
        factor[..., (diagonal(factor)[-2:] == 0).any(axis=0)] = np.nan
        return factor


def choose_orders(
    batch: Batch, leads: LagRule, lags: LagRule, terms: Deterministic
) -> Orders:
    """Leads of dx, and lags of both dy and dx, compared on one sample."""
    leads, lags = (rule.for_units(batch.unit) for rule in (leads, lags))
    largest = Orders(lags.order, lags.order, leads.order)
    criterion = leads.criterion or lags.criterion
    if criterion is None:
        return largest
    sample = ErrorCorrection.build(batch, largest, terms)
    always = [*sample.deterministic, sample.y, *sample.x, *sample.lags[0]]
    past = [[dy, *dx] for dy, dx in zip(sample.own, sample.lags[1:], strict=True)]
    scores = order_scores(
        always, sample.leads, past, sample.outcome, sample.nobs, criterion
    )
    n_leads, n_lags = best_orders(scores, leads, lags)
    return Orders(n_lags, n_lags, n_leads)
