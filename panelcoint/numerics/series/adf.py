"""Dickey-Fuller regressions: augmented with lags, or corrected by a kernel."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from panelcoint.numerics.batch import (
    Floats,
    Ints,
    detrend,
    difference,
    inner,
    trend_columns,
    window,
)
from panelcoint.numerics.regression import diagonal, triangular_factor
from panelcoint.numerics.series.lagged import Lagged, rows_between
from panelcoint.numerics.series.lags import LagRule, penalty
from panelcoint.numerics.series.longrun import KernelRule

#: The rule that keeps the last lag whose t-ratio is at least this large.
LAST_LAG, LAST_LAG_RATIO = "t-stat", 1.645


class ADF(NamedTuple):
    """The regression of du(t) on u(t-1), with lagged differences partialled out."""

    level_square: Floats  # sum of u(t-1)^2
    cross: Floats  # sum of u(t-1) du(t)
    ssr: Floats
    nobs: Ints
    lags: Ints
    trend_terms: Ints | int = 0  # and any further columns

    @property
    def variance(self) -> Floats:
        """Residual variance, corrected for degrees of freedom."""
        return self.ssr / (self.nobs - self.lags - self.trend_terms - 1)

    @property
    def tvalue(self) -> Floats:
        return self.cross / np.sqrt(self.variance * self.level_square)


class PhillipsPerron(NamedTuple):
    """The regression of du(t) on u(t-1), corrected for serial correlation."""

    level_square: Floats  # sum of u(t-1)^2
    cross: Floats  # sum of u(t-1) du(t), minus (T - 1) lambda
    long_run_variance: Floats  # of the residuals
    bandwidth: Floats
    plain_cross: Floats
    resid: Floats
    one_sided: Floats  # lambda

    @property
    def tvalue(self) -> Floats:
        return self.cross / np.sqrt(self.long_run_variance * self.level_square)


def phillips_perron(
    series: Floats, nobs: Ints, kernel: KernelRule, trend_terms: int = 0
) -> PhillipsPerron:
    """Phillips and Ouliaris' (1990) Z statistics, for (time, batch) series."""
    level, change = window(series[:-1], nobs - 1), difference(series, nobs)
    level, change = (detrend(v, nobs - 1, trend_terms) for v in (level, change))
    level_square, cross = inner(level, level), inner(level, change)
    change -= cross / level_square * level
    long_run = kernel.variance(change, nobs - 1, nobs)
    corrected = cross - (nobs - 1) * long_run.one_sided
    return PhillipsPerron(
        level_square,
        corrected,
        long_run.total,
        long_run.bandwidth,
        cross,
        change,
        long_run.one_sided,
    )


def periods_for_adf(lags: Ints) -> Ints:
    """The shortest series that leaves two degrees of freedom."""
    return 2 * lags + 4


def adf_regression(
    series: Floats,
    nobs: Ints,
    rule: LagRule,
    trend_terms: int = 0,
    further: Sequence[Floats] = (),
) -> ADF:
    """ADF regressions for (time, batch) series.

    A criterion compares all orders on the sample of the largest. The chosen order is
    then fitted on all the rows that it can use. `further` columns are in the rows of
    the differences.
    """
    if rule.criterion == LAST_LAG:
        order = _significant_order(series, nobs, rule.order, trend_terms, further)
        rule = LagRule(order)
    most = int(rule.order.max())
    series = detrend(series, nobs, trend_terms)
    change = difference(series, nobs)
    n_rows = len(change)
    trends = [*trend_columns(nobs, n_rows, trend_terms), *further]
    n_fixed, lags = len(trends), rule.order
    columns = Lagged(
        [*trends, series[:-1]],
        change[None],
        range(most + 1),
        rows_between(n_rows, lags, nobs - 1),
        levels={n_fixed: 0},
    )
    # The trends and the lagged differences; then u(t-1) and du(t).
    level_at, change_at = n_fixed, n_fixed + 1
    lagged = range(change_at + 1, change_at + 1 + most)
    chosen = [*range(n_fixed), *lagged, level_at, change_at]
    if rule.criterion or lags.min() == most:
        factor = columns.factor(chosen)
    if rule.criterion and most:
        lags = _best_order(factor[n_fixed:], nobs - 1 - lags, lags, rule.criterion)
    if lags.min() < most:
        kept = np.ones((len(chosen), len(lags)), bool)
        kept[n_fixed:-2] = np.arange(most)[:, None] < lags
        factor = columns.factor(chosen, rows_between(n_rows, lags, nobs - 1), kept)
    level, cross, residual = factor[-2, -2], factor[-2, -1], factor[-1, -1]
    n_terms: Ints | int = trend_terms
    if len(further):  # a dummy may fall in the rows that the lags take
        n_terms = np.count_nonzero(diagonal(factor)[:n_fixed], axis=0)
    return ADF(level**2, level * cross, residual**2, nobs - 1 - lags, lags, n_terms)


def _significant_order(
    series: Floats, nobs: Ints, cap: Ints, trend_terms: int, further: Sequence[Floats]
) -> Ints:
    """Drop the last lag while it is not significant, each order on all its rows."""
    change, lags = difference(series, nobs), np.zeros_like(cap)
    fixed = [*trend_columns(nobs, len(change), trend_terms), *further, series[:-1]]
    for order in range(1, int(cap.max()) + 1):
        lagged = [change[order - j : -j] for j in range(1, order + 1)]
        columns = [*(column[order:] for column in fixed), *lagged, change[order:]]
        rows = nobs - 1 - order
        factor = triangular_factor([window(column, rows) for column in columns])
        # The programs that use this rule divide by the series' length, not the rows.
        df = np.maximum(nobs - len(fixed) - order, 1)
        ratio = np.abs(factor[-2, -1] / factor[-1, -1]) * np.sqrt(df)
        lags = np.where((ratio >= LAST_LAG_RATIO) & (order <= cap), order, lags)
    return lags


def _best_order(factor: Floats, nobs: Ints, cap: Ints, criterion: str) -> Ints:
    """Choose each member's lags by the criterion, from R at the largest order."""
    level, change = factor[:, -2], factor[:, -1]
    # Rows p and beyond of R are what is left once p lags are partialled out.
    products = np.array([level**2, level * change, change**2])
    level_square, cross, total = products[:, ::-1].cumsum(axis=1)[:, :0:-1]
    rho = cross / level_square
    variance = np.maximum(total - rho * cross, np.finfo(float).tiny) / nobs
    order = np.arange(len(variance))[:, None]
    score = nobs * np.log(variance) + penalty(criterion, nobs) * order
    if criterion == "maic":  # Ng and Perron (2001), equation 12
        score += 2 * rho**2 * level_square[0] / variance
    return np.where(order <= cap, score, np.inf).argmin(axis=0)
