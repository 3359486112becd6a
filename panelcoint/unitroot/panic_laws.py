"""PANIC's laws: of each unit's ADF statistic, and of the tests on the factors."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy import special
from statsmodels.tsa.adfvalues import mackinnonp

from panelcoint.numerics.batch import Floats
from panelcoint.numerics.matrices import (
    eigen,
    eigenvalues,
    inverse,
    transpose,
    whitener,
)

_TAUS = np.linspace(-15, 4, 381)
MQ_DRAWS = 1999


@cache
def _log_pvalues(has_trend: bool) -> Floats:
    if not has_trend:
        return np.log([mackinnonp(tau, regression="n") for tau in _TAUS])
    # Tau is -1 / (2 sqrt(x)), and x has the law of Anderson and Darling (1952, 4.35).
    x, j = 1 / (4 * np.minimum(_TAUS, -0.25) ** 2), np.arange(12)[:, None]
    z = (4 * j + 1) ** 2 / (16 * x)
    weights = special.binom(j - 0.5, j) * np.sqrt(4 * j + 1)
    terms = weights * np.exp(-z) * special.kv(0.25, z)
    return np.log(np.minimum(terms.sum(axis=0) / (np.pi * np.sqrt(x)), 1))


def unit_log_pvalues(tau: Floats, has_trend: bool) -> Floats:
    """The log p-value of each idiosyncratic ADF t-ratio.

    Without trends, its law is Dickey and Fuller's with no constant.
    """
    return np.interp(tau, _TAUS, _log_pvalues(has_trend))


def mq_statistics(
    factors: Floats, trends: int, trend_terms: int, bandwidth: int
) -> Floats:
    """MQc and MQf of (replicate, time, factor) levels, if they have so many trends."""
    n_rows = factors.shape[1]
    powers = np.vander(np.linspace(-1, 1, n_rows), trend_terms)
    levels = factors - powers @ (np.linalg.pinv(powers) @ factors)
    y = levels @ eigen(transpose(levels) @ levels)[1][..., -trends:]

    shocks = y[:, 1:] - y[:, :-1] @ _var_coefficients(y)
    serial = sum(
        (1 - j / (bandwidth + 1)) * transpose(shocks[:, :-j]) @ shocks[:, j:]
        for j in range(1, bandwidth + 1)
    )
    filtered = y[:, 1:] - y[:, :-1] @ _var_coefficients(np.diff(y, axis=1))
    roots = _least_root(y, serial), _least_root(filtered, 0.0)
    return n_rows * (np.column_stack(roots) - 1)


def _var_coefficients(y: Floats) -> Floats:
    lagged = transpose(y[:, :-1])
    return inverse(lagged @ y[:, :-1]) @ lagged @ y[:, 1:]


def _least_root(y: Floats, serial: Floats | float) -> Floats:
    lagged = transpose(y[:, :-1])
    cross, whiten = lagged @ y[:, 1:] - serial, whitener(lagged @ y[:, :-1])
    symmetric = whiten @ (cross + transpose(cross)) @ transpose(whiten) / 2
    return eigenvalues(symmetric).min(axis=1)


@cache
def mq_draws(trends: int, trend_terms: int, n_rows: int, bandwidth: int) -> Floats:
    """Draws of MQc and MQf on independent random walks, from a fixed seed."""
    noise = np.random.default_rng(0).standard_normal((MQ_DRAWS, n_rows, trends))
    return mq_statistics(noise.cumsum(axis=1), trends, trend_terms, bandwidth)
