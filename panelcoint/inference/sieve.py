"""Each unit's short-run dynamics, as a VAR that the bootstrap can run again."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from panelcoint.inference.method import map_units
from panelcoint.numerics.batch import Batch, Floats, Ints, detrend
from panelcoint.numerics.lags import default_max_lags
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.regression import cholesky, gram, solve_lower
from panelcoint.numerics.var import fit_var, log_determinants, run_var, var_residuals

# A further lag enters the VAR if it is significant, over all units, at this level.
ORDER_TEST_LEVEL = 0.01


class _UnitFits(NamedTuple):
    coefs: Floats
    shocks: Floats
    mean: Floats
    mean_signal: Floats  # Wald statistic of a zero mean, over its value under that null


class _Gains(NamedTuple):
    likelihood_ratio: Floats  # (order - 1, batch)


@dataclass(frozen=True)
class Sieve:
    """Fitted VARs; the last axes of each array are (replicate or 1, unit)."""

    layout: Layout
    coefs: Floats  # (lag, regressor, equation, ...)
    shocks: Floats  # (variable, time, ...)
    mean: Floats  # (variable, ...)

    def run(self, shocks: Floats) -> Floats:
        """Series with the fitted dynamics and mean. Overwrites the shocks."""
        coefs = np.broadcast_to(self.coefs, (*self.coefs.shape[:3], *shocks.shape[2:]))
        flat = shocks.reshape(*shocks.shape[:2], -1)
        series = run_var(flat, coefs.reshape(*coefs.shape[:3], flat.shape[-1]))
        series = series.reshape(shocks.shape)
        series += self.mean[:, None]
        return series


def fit_sieve(series: Floats, layout: Layout, order: int) -> Sieve:
    """Fit each unit of (variable, time, replicate, unit) stationary series."""
    size = len(series)

    def fit_units(batch: Batch) -> _UnitFits:
        nobs = batch.nobs
        lags = np.minimum(order, _largest_order(nobs, size))
        centred = detrend(batch.series, nobs, 1)
        coefs = fit_var(centred, nobs, lags)
        df = np.maximum(nobs - size * lags - 1, 1)
        shocks = var_residuals(centred, nobs, coefs) * np.sqrt(nobs / df)
        mean = batch.series.sum(axis=1) / nobs
        return _UnitFits(coefs, shocks, mean, _signal(mean, coefs, shocks, nobs, df))

    fits = map_units(fit_units, series, layout)
    # A noisy mean of differences acts as a drift that the data do not have. Scale the
    # means so that their average square is unbiased for the true one.
    signal = fits.mean_signal.mean(axis=-1, keepdims=True)
    shrinkage = np.sqrt(1 - 1 / np.maximum(signal, 1))
    return Sieve(layout, fits.coefs, fits.shocks, fits.mean * shrinkage)


def _signal(
    mean: Floats, coefs: Floats, shocks: Floats, nobs: Ints, df: Ints
) -> Floats:
    size = len(mean)
    intercept = mean - np.einsum("ljib,jb->ib", coefs, mean)
    covariance = gram(shocks) / nobs
    # The ridge makes a variable that is all mean and no noise a very strong signal.
    covariance[range(size), range(size)] += 1e-12 * mean**2
    wald = nobs * (solve_lower(cholesky(covariance), intercept) ** 2).sum(axis=0)
    return wald * np.maximum(df - size - 1, 1) / (size * df)  # Hotelling's mean


def choose_order(series: Floats, layout: Layout) -> int:
    """One VAR order for the panel: at least 1, and longer while the next lag matters.

    A panel statistic multiplies whatever a short VAR misses by sqrt(N), so the test
    pools all units. An information criterion would ask too much of each one.
    """
    size = len(series)
    cap = np.minimum(
        np.maximum(default_max_lags(layout.nobs, size), 1),
        _largest_order(layout.nobs, size),
    )
    if cap.max() <= 1:
        return int(cap.max())

    def gains(batch: Batch) -> _Gains:
        centred = detrend(batch.series, batch.nobs, 1)
        fall = -np.diff(log_determinants(centred, batch.nobs, cap[batch.unit]), axis=0)
        lag = np.arange(1, len(fall) + 1)[:, None]
        return _Gains((batch.nobs - size * lag - 1.5) * fall)  # Bartlett's correction

    ratios = map_units(gains, series, layout).likelihood_ratio.sum(axis=(1, 2))
    df = size**2 * (cap >= np.arange(1, len(ratios) + 1)[:, None]).sum(axis=1)
    matters = special.chdtrc(df, np.maximum(ratios, 0)) < ORDER_TEST_LEVEL
    return 1 + int(matters[1:].cumprod().sum())


def _largest_order(nobs: Ints, size: int) -> Ints:
    """At least three observations for each coefficient of an equation."""
    return (nobs - 1) // (3 * size)
