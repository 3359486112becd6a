"""Section 2.1.2 of Wagner and Hlouskova (2007), and DSUR, with whole matrices."""

from itertools import product

import numpy as np
from scipy.linalg import block_diag, sqrtm

from tests.plain import series


def dynamic_columns(unit, leads, lags, trend, cut=None):
    """y, x, the deterministic terms and the changes, on the rows that `cut` leaves."""
    ahead, behind = cut or (leads, lags)
    t = np.arange(1 + behind, len(unit) - ahead)
    x = unit[:, 1:]
    changes = np.hstack([x[t + j] - x[t + j - 1] for j in range(-lags, leads + 1)])
    return unit[t, 0], x[t], series.powers(len(t), series.TERMS[trend]), changes


def best_shifts(unit, criterion, most, trend):
    def score(pair):
        y, *blocks = dynamic_columns(unit, *pair, trend, (most, most))
        params, resid = series.ols(y, *blocks)
        price = np.log(len(y)) if criterion == "bic" else 2
        return len(y) * np.log(resid @ resid) + price * len(params)

    return min(product(range(most + 1), repeat=2), key=score)


def dummy_variable_dols(units, shifts, trend):
    """Equation (19)."""
    y, x, *own = zip(
        *(
            dynamic_columns(u, *pair, trend)
            for u, pair in zip(units, shifts, strict=True)
        ),
        strict=True,
    )
    blocks = [block_diag(*part) for part in own]
    return series.ols(np.concatenate(y), np.vstack(x), *blocks)[0][: x[0].shape[1]]


def fmols(units, trend, bandwidth, correction, first_stage, method, normalize=False):
    """Equations (14), (16) and (17); (16) is repeated until it stops moving."""
    terms = series.TERMS[trend]
    levels = [series.ols(u[1:], series.powers(len(u) - 1, terms))[1] for u in units]
    changes = [np.diff(unit[:, 1:], axis=0) for unit in units]
    changes = [dx - dx.mean(axis=0) * (terms > 0) for dx in changes]
    stacked = np.vstack(levels)
    moments = []
    for level, dx in zip(levels, changes, strict=True):
        source = stacked if first_stage == "pooled" else level
        u = level[:, 0] - level[:, 1:] @ series.ols(source[:, 0], source[:, 1:])[0]
        short, one_sided, omega = series.long_run(np.column_stack([u, dx]), bandwidth)
        moments.append((short + one_sided, omega))
    left = right = 0
    for level, dx, own in zip(levels, changes, moments, strict=True):
        lam, omega = np.mean(moments, axis=0) if correction == "average" else own
        gamma = np.linalg.solve(omega[1:, 1:], omega[1:, 0])
        x, y = level[:, 1:], level[:, 0] - dx @ gamma
        bias = len(y) * (lam[0, 1:] - gamma @ lam[1:, 1:])
        scale, to_x0 = 1, np.eye(len(gamma))
        if method == "weighted" or normalize:
            deviation = np.sqrt(np.diag(own[1])[1:])
            correlation = own[1][1:, 1:] / np.outer(deviation, deviation)
            to_x0 = np.linalg.inv(np.diag(deviation) @ sqrtm(correlation))
            scale = np.sqrt(np.linalg.inv(own[1])[0, 0])
        x0 = x @ to_x0.T
        outside = np.linalg.inv(x0.T @ x0) if method == "group" else np.eye(len(gamma))
        left += scale * outside @ x0.T @ x
        right += scale * outside @ (x0.T @ y - to_x0 @ bias)
    return np.linalg.solve(left, right)


def dsur(units, leads, lags, trend, bandwidth, homogeneous, augment):
    """Slopes, their covariance and the (time, unit) residuals, by explicit GLS."""
    y, x, fixed, changes = zip(
        *(dynamic_columns(u, leads, lags, trend) for u in units), strict=True
    )
    if augment == "all":
        changes = [np.hstack(changes)] * len(units)
    resid = [
        series.ols(*columns)[1] for columns in zip(y, x, fixed, changes, strict=True)
    ]
    omega = series.long_run(np.column_stack(resid), bandwidth)[2]
    weight = np.kron(np.linalg.inv(omega), np.eye(len(y[0])))
    slopes = np.vstack(x) if homogeneous else block_diag(*x)
    design = np.hstack([slopes, block_diag(*fixed), block_diag(*changes)])
    cov = np.linalg.inv(design.T @ weight @ design)
    params = cov @ design.T @ weight @ np.concatenate(y)
    resid = (np.concatenate(y) - design @ params).reshape(len(units), -1).T
    k = slopes.shape[1]
    return params[:k], cov[:k, :k], resid
