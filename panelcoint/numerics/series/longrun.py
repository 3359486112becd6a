"""Kernel estimates of long-run variances and covariances.

A bandwidth counts the lags included: lag j has weight k(j / (bandwidth + 1)), and a
bandwidth of zero gives the plain variance. Series are not demeaned here, and sums are
divided by the number of observations. For "ar" the bandwidth is the order.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from panelcoint.numerics.batch import Floats, Ints, inner
from panelcoint.numerics.regression import cholesky, gram
from panelcoint.numerics.series.autoregressive import Autoregression, fit_autoregression

BANDWIDTH_RULES = ("newey-west", "andrews")
AUTOREGRESSIVE = "ar"

# Past this many lags one FFT costs less than a pass over the data for each lag.
FFT_LAGS = 48


class Kernel(NamedTuple):
    title: str
    order: int  # q, the characteristic exponent
    constant: float  # of the optimal bandwidth, Andrews (1991) equation 6.2
    pilot_rate: float  # of the pilot lag, Newey and West (1994) Table II


KERNELS = {
    "bartlett": Kernel("Bartlett", 1, 1.1447, 2 / 9),
    "parzen": Kernel("Parzen", 2, 2.6614, 4 / 25),
    "qs": Kernel("quadratic spectral", 2, 1.3221, 2 / 25),
}


class LongRun(NamedTuple):
    """Moments of one series (batch,), or of several (variable, variable, batch)."""

    short_run: Floats  # Gamma(0)
    one_sided: Floats  # weighted sum over j >= 1 of Gamma(j) = E v(t) v(t-j)'
    total: Floats  # Omega
    bandwidth: Floats


@dataclass(frozen=True)
class KernelRule:
    """A kernel, and a bandwidth or its rule; None is int(4 (T/100)^(2/9))."""

    kernel: str = "bartlett"
    bandwidth: float | str | None = None
    #: For "ar", where the null is that the first series is stationary.
    bounds_root: bool = False

    def variance(self, series: Floats, nobs: Ints, unit_nobs: Ints) -> LongRun:
        """Estimate the long-run variances of (time, batch) series.

        They have `nobs` rows, and come from units of `unit_nobs` periods.
        """
        if self.kernel == AUTOREGRESSIVE:
            *moments, order = self.covariance(series[None], nobs, unit_nobs)
            return LongRun._make([*(moment[0, 0] for moment in moments), order])
        bandwidth = self.choose(series[None], nobs, unit_nobs)
        weights = lag_weights(self.kernel, bandwidth, len(series))
        products = lag_products(series, len(weights)) / nobs
        one_sided = inner(weights, products[1:])
        return LongRun(products[0], one_sided, products[0] + 2 * one_sided, bandwidth)

    def covariance(
        self, series: Floats, nobs: Ints, unit_nobs: Ints, mixed: Floats | None = None
    ) -> LongRun:
        """Estimate the long-run covariances of (variable, time, batch) series.

        With `mixed`, they are of those combinations, at the kernel bandwidth of
        `series`.
        """
        wanted = series if mixed is None else mixed
        if self.kernel == AUTOREGRESSIVE:
            fit = self._autoregression(wanted, nobs, unit_nobs)
            short_run, one_sided = (np.moveaxis(m, 0, -1) for m in fit[:2])
            total = short_run + one_sided + one_sided.swapaxes(0, 1)
            if self.bounds_root:
                total = total * _share_within_bound(total, fit.coefs, nobs)
            return LongRun(short_run, one_sided, total, fit.order.astype(float))
        bandwidth = self.choose(series, nobs, unit_nobs)
        weights = lag_weights(self.kernel, bandwidth, len(series[0]))
        return LongRun(*weighted_covariance(wanted, nobs, weights), bandwidth)

    def across_units(self, series: Floats, unit_nobs: int) -> tuple[Floats, Floats]:
        """Omega of (replicate, unit, time) series, and each replicate's bandwidth.

        One autoregression for all units would be too large, so each has its own.
        """
        n_reps, n_units, n_rows = series.shape
        if self.kernel == AUTOREGRESSIVE:
            each, nobs = series.reshape(-1, n_rows), np.full(n_reps * n_units, n_rows)
            fit = self._autoregression(each.T[None], nobs, 0 * nobs + unit_nobs)
            coefs, shocks = fit.coefs[..., 0], each.copy()
            for lag in range(1, coefs.shape[1] + 1):
                shocks[:, lag:] -= coefs[:, lag - 1] * each[:, :-lag]
            shocks = (shocks / (1 - coefs.sum(axis=1))).reshape(series.shape)
            order = fit.order.reshape(n_reps, n_units).max(axis=1).astype(float)
            return shocks @ shocks.swapaxes(1, 2) / n_rows, order
        nobs = np.full(n_reps, n_rows)
        bandwidth = self.choose(series.transpose(1, 2, 0), nobs, 0 * nobs + unit_nobs)
        smoothed = series.copy()
        weights = lag_weights(self.kernel, bandwidth, n_rows)[..., None, None]
        for lag, weight in enumerate(weights, start=1):
            smoothed[..., lag:] += weight * series[..., :-lag]
            smoothed[..., :-lag] += weight * series[..., lag:]
        return smoothed @ series.swapaxes(1, 2) / n_rows, bandwidth

    def _autoregression(
        self, series: Floats, nobs: Ints, unit_nobs: Ints
    ) -> Autoregression:
        """Fit the VAR. Without a bandwidth, BIC chooses its order up to the default."""
        order = self.choose(series, nobs, unit_nobs).astype(np.int64)
        return fit_autoregression(series, nobs, order, self.bandwidth is None)

    def choose(self, series: Floats, nobs: Ints, unit_nobs: Ints) -> Floats:
        """Each member's bandwidth. No rule depends on the scale of a variable."""
        if self.bandwidth is None:
            return pilot_lags("bartlett", unit_nobs).astype(float)
        if not isinstance(self.bandwidth, str):
            return np.full(nobs.shape, float(self.bandwidth))
        if self.bandwidth == "andrews":
            lags = _andrews_width(series, nobs, self.kernel) - 1
        else:
            squares = inner(series, series)[:, None]
            standardised = series / np.sqrt(np.where(squares > 0, squares, 1))
            width = newey_west_width(standardised, nobs, self.kernel)
            lags = width - 1 if self.kernel == "qs" else np.floor(width)
        return np.clip(np.nan_to_num(lags), 0, nobs - 1)


def _share_within_bound(total: Floats, coefs: Floats, nobs: Ints) -> Floats:
    """Factors for Omega that cap the first series' root at 1 - 1 / sqrt(T).

    Its long-run variance is then at most T times that of its shocks (Sul, Phillips and
    Choi 2005). Uncapped, it would grow as fast as the statistic, and leave no power.
    """
    row = np.eye(len(total))[0] - coefs[:, :, 0].sum(axis=1)
    ceiling = nobs * np.einsum("bi,ijb,bj->b", row, total, row)
    scale = np.ones(total.shape[1:])
    np.divide(ceiling, total[0, 0], out=scale[0], where=total[0, 0] > ceiling)
    return np.sqrt(scale * scale[:, None])


def pilot_lags(kernel: str, nobs: Ints) -> Ints:
    """Return Newey and West's (1994) rule of thumb for the number of lags."""
    return (4 * (nobs / 100) ** KERNELS[kernel].pilot_rate).astype(np.int64)


def lag_weights(kernel: str, bandwidth: Floats, n_rows: int) -> Floats:
    """Weights of lags 1, 2, ... as (lag, batch), or (lag, 1) if all are alike."""
    if bandwidth.min() == bandwidth.max():
        bandwidth = bandwidth[:1]
    reach = n_rows if kernel == "qs" else int(np.ceil(bandwidth.max()))
    x = np.arange(1, min(reach, n_rows - 1) + 1)[:, None] / (bandwidth + 1)
    return kernel_value(kernel, x) * (bandwidth > 0)


def kernel_value(kernel: str, x: Floats) -> Floats:
    """Return the kernel's weight k(x), for positive x."""
    if kernel == "bartlett":
        return np.maximum(1 - x, 0)
    if kernel == "parzen":
        return np.where(x <= 0.5, 1 - 6 * x**2 * (1 - x), 2 * np.maximum(1 - x, 0) ** 3)
    z = 1.2 * np.pi * x
    return 3 * (np.sin(z) / z - np.cos(z)) / z**2


def weighted_covariance(
    series: Floats, nobs: Ints, weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """Gamma(0), the one-sided sum and Omega, for given weights of lags 1, 2, ..."""
    short_run = gram(series) / nobs
    past = _weighted_past(series, weights)
    one_sided = np.einsum("itb,jtb->ijb", series, past) / nobs
    return short_run, one_sided, short_run + one_sided + one_sided.transpose(1, 0, 2)


def conditional_variance(covariance: Floats) -> Floats:
    """Return the first variable's variance given the others, for each member."""
    return cholesky(covariance[::-1, ::-1])[-1, -1] ** 2


def lag_products(series: Floats, n_lags: int) -> Floats:
    """Sums of v(t) v(t-j) for j = 0..n_lags, as (..., lag, batch)."""
    n_rows = series.shape[-2]
    if n_lags > FFT_LAGS:
        spectrum = np.fft.rfft(series, 2 * n_rows, axis=-2)
        return np.fft.irfft(np.abs(spectrum) ** 2, axis=-2)[..., : n_lags + 1, :]
    products = np.zeros((*series.shape[:-2], n_lags + 1, series.shape[-1]))
    for j in range(min(n_lags + 1, n_rows)):
        products[..., j, :] = inner(series[..., j:, :], series[..., : n_rows - j, :])
    return products


def newey_west_width(series: Floats, nobs: Ints, kernel: str) -> Floats:
    """Newey and West's (1994) plug-in, on the trace of the autocovariances."""
    pilot = pilot_lags(kernel, nobs)
    lag = np.arange(pilot.max() + 1)[:, None]
    trace = lag_products(series, len(lag) - 1).sum(axis=0) * (lag <= pilot)
    level = 2 * trace.sum(axis=0) - trace[0]
    curvature = 2 * (lag ** KERNELS[kernel].order * trace).sum(axis=0)
    return _optimal_width((curvature / level) ** 2, nobs, kernel)


def _andrews_width(series: Floats, nobs: Ints, kernel: str) -> Floats:
    """Andrews' (1991) equation 6.4, for AR(1) fits to standardised series."""
    square, cross = lag_products(series, 1).transpose(1, 0, 2)
    last = series[:, nobs - 1, np.arange(len(nobs))]
    # The bound is Andrews and Monahan's (1992); it keeps the width finite.
    rho = np.clip(cross / (square - last**2), -0.97, 0.97)
    weight = ((1 + rho) / (1 - rho)) ** 2
    divisor = (1 - rho**2) if KERNELS[kernel].order == 1 else (1 - rho) ** 2
    alpha = (weight * (2 * rho / divisor) ** 2).sum(axis=0) / weight.sum(axis=0)
    return _optimal_width(alpha, nobs, kernel)


def _optimal_width(alpha: Floats, nobs: Ints, kernel: str) -> Floats:
    spec = KERNELS[kernel]
    return spec.constant * (alpha * nobs) ** (1 / (2 * spec.order + 1))


def _weighted_past(series: Floats, weights: Floats) -> Floats:
    """At each t, the sum over j >= 1 of weight(j) v(t-j)."""
    n_rows = series.shape[-2]
    past = np.zeros_like(series)
    if len(weights) > FFT_LAGS / 4:
        response = np.fft.rfft(weights, 2 * n_rows, axis=0)
        spectrum = np.fft.rfft(series, 2 * n_rows, axis=-2) * response
        past[:, 1:] = np.fft.irfft(spectrum, axis=-2)[:, : n_rows - 1]
    else:
        for j, weight in enumerate(weights, start=1):
            past[:, j:] += weight * series[:, :-j]
    return past
