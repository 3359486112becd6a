"""The sieve bootstrap of one unit, from the Yule-Walker equations."""

import numpy as np


def yule_walker(series, order):
    """The matrices A_j of w(t) = sum_j A_j w(t - j) + e(t), and the variance of e."""
    n = len(series)

    def autocovariance(lag):
        if lag < 0:
            return autocovariance(-lag).T
        return series[lag:].T @ series[: n - lag] / n

    if order == 0:
        return [], autocovariance(0)
    lags = range(1, order + 1)
    toeplitz = np.block([[autocovariance(j - i) for j in lags] for i in lags])
    right = np.hstack([autocovariance(lag) for lag in lags])
    coefs = right @ np.linalg.inv(toeplitz)
    return np.hsplit(coefs, order), autocovariance(0) - coefs @ right.T


def aic_order(series):
    n, size = series.shape
    most = min(int(4 * (n / 100) ** 0.25), n // (3 * size))
    criteria = [
        np.log(np.linalg.det(yule_walker(series, p)[1])) + 2 * p * size**2 / n
        for p in range(most + 1)
    ]
    return int(np.argmin(criteria))


def redraw(series, signs):
    """A (time, variable) stationary series, with these signs on its VAR's residuals."""
    series = series - series.mean(axis=0)
    matrices, _ = yule_walker(series, aic_order(series))

    def predicted(values, t):
        return sum(a @ values[t - j] for j, a in enumerate(matrices, 1) if j <= t)

    drawn = np.zeros_like(series)
    for t, sign in enumerate(signs):
        drawn[t] = predicted(drawn, t) + sign * (series[t] - predicted(series, t))
    return drawn


def without_cointegration(levels, signs):
    """Levels that start at zero."""
    changes = redraw(np.diff(levels, axis=0), signs)
    return np.vstack([0 * levels[0], changes.cumsum(axis=0)])


def with_cointegration(levels, slopes, signs):
    """y = x'b + u, from a VAR in u and the changes of x."""
    errors = levels[:, 0] - levels[:, 1:] @ slopes
    errors -= errors.mean()
    changes = np.diff(levels[:, 1:], axis=0)
    drawn = redraw(np.column_stack([errors[1:], changes]), signs)
    x = np.vstack([0 * changes[0], drawn[:, 1:].cumsum(axis=0)])
    return np.column_stack([x @ slopes + [errors[0], *drawn[:, 0]], x])
