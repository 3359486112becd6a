"""Long-run covariances from a fitted autoregression, in place of a kernel.

The fit solves the Yule-Walker equations. So it is always stable, and it has the
sample's autocovariances up to its order. Results are stacks, with the batch first.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from panelcoint.numerics.batch import Floats, Ints
from panelcoint.numerics.matrices import (
    diagonals,
    general_inverse,
    inverse,
    log_determinant,
    outer,
    transpose,
)

# Keeps the equations solvable where a series is constant or repeats another.
RIDGE = 1e-13


class Autoregression(NamedTuple):
    short_run: Floats  # Gamma(0)
    one_sided: Floats  # the sum over j >= 1 of Gamma(j) = E v(t) v(t-j)'
    coefs: Floats  # (batch, lag, equation, variable); zero past a member's order
    order: Ints


def fit_autoregression(
    series: Floats, nobs: Ints, order: Ints, chooses: bool
) -> Autoregression:
    """Fit a VAR to each member of (variable, time, batch) series.

    Its order is `order` or, if `chooses`, the one up to that which BIC prefers.
    """
    size, n_rows = series.shape[:2]
    order = np.minimum(order, (nobs - 1) // (size + 1))
    lags = range(order.max() + 1)
    pairs = ((series[:, j:], series[:, : n_rows - j]) for j in lags)
    gamma = np.stack([np.einsum("itb,jtb->bij", *pair) for pair in pairs], axis=1)
    gamma /= nobs[:, None, None, None]
    variances = diagonals(gamma[:, 0])
    scale = np.sqrt(np.where(variances > 0, variances, 1))
    correlations = gamma / outer(scale)[:, None]
    correlations[:, 0] += RIDGE * np.eye(size)

    fits = [_yule_walker(correlations, p) for p in lags]
    if chooses:
        scores = [
            np.where(p <= order, nobs * loss + np.log(nobs) * p * size**2, np.inf)
            for p, (_, loss) in zip(lags, fits, strict=True)
        ]
        order = np.argmin(scores, axis=0)
    coefs = np.array([coefs for coefs, _ in fits])[order, np.arange(len(nobs))]

    # Sum Gamma(j) = A(1) Gamma(j-1) + ... + A(p) Gamma(j-p) over j >= 1, and solve.
    past = transpose(correlations[:, :-1]).cumsum(axis=1)
    persistence = general_inverse(np.eye(size) - coefs.sum(axis=1))
    one_sided = persistence @ (coefs @ past).sum(axis=1) * outer(scale)
    ratios = scale[:, None, :, None] / scale[:, None, None, :]
    return Autoregression(gamma[:, 0], one_sided, coefs * ratios, order)


def _yule_walker(gamma: Floats, order: int) -> tuple[Floats, Floats]:
    """The coefficients, and the log determinant of the residuals' covariance."""
    count, n_lags, size = gamma.shape[:3]
    coefs = np.zeros((count, n_lags - 1, size, size))
    if order == 0:
        return coefs, log_determinant(gamma[:, 0])

    def at(lag: int) -> Floats:
        return gamma[:, lag] if lag >= 0 else transpose(gamma[:, -lag])

    toeplitz = np.block([[at(j - i) for j in range(order)] for i in range(order)])
    cross = np.concatenate([gamma[:, j] for j in range(1, order + 1)], axis=-1)
    solved = cross @ inverse(toeplitz)
    coefs[:, :order] = solved.reshape(count, size, order, size).swapaxes(1, 2)
    return coefs, log_determinant(gamma[:, 0] - solved @ transpose(cross))
