"""Kao's tests, the variance ratios and the LM test."""

import numpy as np

from tests.plain import estimators, series


def kao(units, lags, bandwidth):
    within = [unit - unit.mean(axis=0) for unit in units]
    stacked = np.vstack(within)
    slopes = series.ols(stacked[:, 0], stacked[:, 1:])[0]
    resids = [unit[:, 0] - unit[:, 1:] @ slopes for unit in within]

    def pooled(order):
        """rho - 1 and its t-ratio, with each unit's own lag coefficients."""
        columns = [series.adf_columns(u, order) for u in resids]
        change, level = (
            np.concatenate([series.ols(c[j], *c[2])[1] for c in columns])
            for j in (0, 1)
        )
        params, resid = series.ols(change, level)
        variance = resid @ resid / len(resid)
        return params[0], params[0] * np.sqrt(level @ level / variance)

    moments = [series.long_run(np.diff(unit, axis=0), bandwidth) for unit in units]
    short, _, long = np.mean(moments, axis=0)
    q = np.linalg.inv(long)[0, 0] / np.linalg.inv(short)[0, 0]
    n, (gap, t) = len(units), pooled(0)
    bias = np.mean([len(unit) for unit in units]) * gap

    def corrected(tvalue):
        return (tvalue + np.sqrt(6 * n * q) / 2) / np.sqrt(1 / (2 * q) + 3 * q / 10)

    return [
        corrected(pooled(lags)[1]),
        np.sqrt(n) * (bias + 3 * q) / np.sqrt(3 + 36 * q**2 / 5),
        corrected(t),
        np.sqrt(n) * (bias + 3) / np.sqrt(51 / 5),
        np.sqrt(5 / 4) * t + np.sqrt(15 * n / 8),
    ]


def variance_ratios(units, trend):
    top, bottom = [], []
    for unit in units:
        n = len(unit)
        u = series.ols(unit[:, 0], unit[:, 1:], series.powers(n, series.TERMS[trend]))[
            1
        ]
        top.append(np.sum(u.cumsum() ** 2) / n**4)
        bottom.append(u @ u / n**2)
    return np.sqrt(len(units)) * np.array(
        [np.mean(np.divide(top, bottom)), sum(top) / sum(bottom)]
    )


def lm_terms(units, estimator, trend, bandwidth, shifts=1):
    """Each unit's scaled partial sums and long-run variance."""
    if estimator == "fmols":
        fits = [_fully_modified(unit, trend, bandwidth) for unit in units]
    else:
        if estimator == "dols":
            columns = (
                estimators.dynamic_columns(u, shifts, shifts, trend) for u in units
            )
            resids = [series.ols(*blocks)[1] for blocks in columns]
        else:
            resids = estimators.dsur(
                units, shifts, shifts, trend, bandwidth, False, "all"
            )[2].T
        fits = [(u, series.long_run(u, bandwidth)[2]) for u in resids]
    return np.array([[np.sum(u.cumsum() ** 2) / len(u) ** 2, v] for u, v in fits]).T


def _fully_modified(unit, trend, bandwidth):
    fixed = series.powers(len(unit) - 1, series.TERMS[trend])
    dx = np.diff(unit[:, 1:], axis=0)
    dx = dx - dx.mean(axis=0) * (trend != "n")
    first = series.ols(unit[1:, 0], unit[1:, 1:], fixed)[1]
    omega = series.long_run(np.column_stack([first, dx]), bandwidth)[2]
    slopes = estimators.fmols([unit], trend, bandwidth, "unit", "unit", "group")
    plus = unit[1:, 0] - dx @ np.linalg.solve(omega[1:, 1:], omega[1:, 0])
    return series.ols(plus - unit[1:, 1:] @ slopes, fixed)[1], 1 / np.linalg.inv(omega)[
        0, 0
    ]
