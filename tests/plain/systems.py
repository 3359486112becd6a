"""Reduced-rank regression and what is built on it."""

import numpy as np
from scipy import linalg

from tests.plain import series

TERMS = {"n": (0, 0), "rc": (0, 1), "c": (1, 0), "rt": (1, 1), "ct": (2, 0)}


def concentrate(unit, trend, lags, skip=None):
    """Residuals of the changes and of the levels; a restricted term comes last."""
    change, level, lagged = series.adf_columns(unit, lags, skip)
    free, restricted = TERMS[trend]
    terms = series.powers(len(change), free + restricted)
    level = np.hstack([level, terms[:, free:]])
    return [series.ols(part, terms[:, :free], *lagged)[1] for part in (change, level)]


def best_lags(unit, trend, criterion, most):
    def score(lags):
        resid = series.ols(*concentrate(unit, trend, lags, most))[1]
        price = np.log(len(resid)) if criterion == "bic" else 2
        return (
            len(resid) * np.linalg.slogdet(resid.T @ resid)[1]
            + price * lags * unit.shape[1] ** 2
        )

    return min(range(most + 1), key=score)


def canonical(left, right):
    """Squared canonical correlations, falling, and the vectors of `right`."""
    fitted = right - series.ols(right, left)[1]
    values, vectors = linalg.eigh(fitted.T @ fitted, right.T @ right)
    return values[::-1], vectors[:, ::-1]


def trace_statistics(unit, trend, lags):
    r0, r1 = concentrate(unit, trend, lags)
    values = canonical(r0, r1)[0][: unit.shape[1]]
    return np.array(
        [-len(r0) * np.log(1 - values[r:]).sum() for r in range(len(values))]
    )


def box_tiao(unit, trend, lags):
    """Rising eigenvalues, and their vectors."""
    r0, r1 = concentrate(unit, {"rc": "c", "rt": "ct"}.get(trend, trend), lags)
    values, vectors = canonical(r1, r0 + r1)
    return values[::-1], vectors[:, ::-1]


def two_step(units, trend, lags, rank, gls=False):
    """(28), with a dummy for each unit's restricted term. Gives beta."""
    size, outcomes, common, own = units[0].shape[1], [], [], []
    for unit in units:
        r0, r1 = concentrate(unit, trend, lags)
        beta = canonical(r0, r1)[1][:, :rank]
        alpha, resid = series.ols(r0, r1 @ beta @ np.linalg.inv(beta[:rank]))
        weighted = alpha @ np.linalg.inv(resid.T @ resid / len(resid))
        precision = weighted @ alpha.T
        plus = r0 @ np.linalg.solve(precision, weighted).T - r1[:, :rank]
        root = linalg.sqrtm(precision) if gls else np.eye(rank)
        outcomes.append((plus @ root).T.ravel())
        common.append(np.kron(root, r1[:, rank:size]))
        own.append(np.kron(root, r1[:, size:]))
    params = series.ols(
        np.concatenate(outcomes), np.vstack(common), linalg.block_diag(*own)
    )[0]
    return np.vstack([np.eye(rank), params[: rank * (size - rank)].reshape(rank, -1).T])


def breitung_lm(units, trend, lags, rank):
    """(33), with the complement of beta taken in standardised units."""
    trend, size = trend.replace("rc", "c"), units[0].shape[1]
    common = two_step(units, trend, lags, rank) if rank else np.zeros((size, 0))
    statistics = []
    for unit in units:
        r0, r1 = concentrate(unit, trend, lags)
        beta = linalg.block_diag(common, np.eye(r1.shape[1] - size))
        beta = beta @ canonical(r0, r1 @ beta)[1][:, :rank] if rank else beta[:, :0]
        alpha = series.ols(r0, r1 @ beta)[0]
        f = r0 @ linalg.null_space(alpha) if rank else r0
        rest = (
            linalg.null_space(common.T * (r0**2).sum(axis=0)) if rank else np.eye(size)
        )
        g = np.hstack([r1[:, :size] @ rest, r1[:, size:]])
        ratio = f.T @ g @ np.linalg.inv(g.T @ g) @ g.T @ f @ np.linalg.inv(f.T @ f)
        statistics.append(len(f) * np.trace(ratio))
    return statistics
