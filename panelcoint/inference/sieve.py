"""Each unit's short-run dynamics, as a VAR that the bootstrap can run again.

A panel statistic multiplies whatever the VAR misses by sqrt(N), so the VAR must be
long; but one unit cannot carry many lags. So the standardised units share a long VAR,
and each adds its own deviation at the first lags. Deviations and means are scaled down
until their average square is unbiased, since noise in them would act as dynamics and
drift that the data do not have.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from panelcoint.numerics.batch import Floats, Ints, detrend, inner
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import (
    general_inverse,
    inverse,
    quadratic,
    to_stack,
    transpose,
)
from panelcoint.numerics.regression import (
    cholesky,
    coefficients,
    gram,
    solve_lower,
    solve_upper,
)
from panelcoint.numerics.var import (
    LARGEST_ROOT,
    run_var,
    stabilise,
    var_factor,
    var_residuals,
)

# Units get their own coefficients at a further lag if they differ at this level.
ORDER_TEST_LEVEL = 0.01
# Observations that a coefficient of one equation needs, in a unit and in the panel.
ROWS_PER_OWN_COEFFICIENT = 3
ROWS_PER_SHARED_COEFFICIENT = 10


class Order(NamedTuple):
    total: int
    own: int  # the first lags, whose coefficients differ by unit

    def describe(self) -> str:
        return f"VAR({self.total})"


FIRST_ORDER = Order(1, 1)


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


class _Standardised:
    """Stationary (variable, time, replicate, unit) series, as one batch."""

    def __init__(self, series: Floats, layout: Layout, n_lags: int) -> None:
        batch = layout.batch(series)
        self.n_units, self.nobs, self.size = layout.n_units, batch.nobs, len(series)
        self.layout, self.n_lags = layout, n_lags
        self.mean = batch.series.sum(axis=1) / self.nobs
        centred = detrend(batch.series, self.nobs, 1)
        spread = np.sqrt(inner(centred, centred) / self.nobs)
        # A variable that only rounding error moves is all mean.
        self.scale = spread * (spread > 1e-12 * np.abs(self.mean))
        self.values = centred / np.where(self.scale > 0, self.scale, np.inf)[:, None]

    @cached_property
    def factor(self) -> Floats:
        return var_factor(self.values, self.nobs, self.n_lags)

    @cached_property
    def pooled_products(self) -> Floats:
        return self.total(gram(self.factor.transpose(1, 0, 2)))

    def total(self, values: NDArray[Any]) -> Floats:
        """Sums over the units of each replicate."""
        return values.reshape(*values.shape[:-1], -1, self.n_units).sum(axis=-1)

    def spread(self, values: Floats) -> Floats:
        """Give each unit its replicate's value."""
        return values.repeat(self.n_units, axis=-1)

    def pooled_regression(self, factor: Floats) -> tuple[Floats, Floats]:
        """The last `size` columns on the others: coefficients, and each unit's rest."""
        pooled = cholesky(self.total(gram(factor.transpose(1, 0, 2))))
        coefs = self.spread(coefficients(pooled, factor.shape[1] - self.size))
        return coefs, _residual(factor, coefs)

    def clustering(self) -> Floats:
        """How much changing variance inflates the noise in a VAR coefficient."""
        squares = (self.values**2).sum(axis=0)
        # Three periods apart, so that serial correlation adds little.
        far = inner(squares[3:], squares[:-3])
        return self.total(far) / self.total(self.size**2 * np.maximum(self.nobs - 3, 0))


def _residual(factor: Floats, coefs: Floats) -> Floats:
    fitted = np.einsum("rjb,jib->rib", factor[:, : len(coefs)], coefs)
    return factor[:, len(coefs) :] - fitted


class _Dynamics(NamedTuple):
    coefs: Floats  # (lag and regressor, equation, batch)
    n_fitted: Floats  # coefficients that each unit spends on one equation
    wald: Floats  # (own lag, replicate): that the units agree at this lag
    df: Floats


def _fit_dynamics(data: _Standardised, own: int) -> _Dynamics:
    size, factor, head = data.size, data.factor, data.size * own
    tail, unexplained = data.pooled_regression(factor[head:, head:])
    first = np.concatenate(
        [factor[:head, :head], _residual(factor[:head, head:], tail)], 1
    )
    shared, gap = data.pooled_regression(first)

    # The rows of `gap` are orthogonal, so each lag's signal can be read on its own.
    able = data.nobs > ROWS_PER_OWN_COEFFICIENT * head
    noise = cholesky(gram(unexplained.transpose(1, 0, 2)))
    whitened = solve_lower(noise, gap.transpose(1, 0, 2)).reshape(size, own, size, -1)
    hotelling = np.maximum(data.nobs - head - size - 2, 1) * able
    inflation = np.fmax(data.clustering(), 1)
    wald = data.total(hotelling * (whitened**2).sum(axis=(0, 2))) / inflation
    df = size**2 * np.maximum(data.total(able) - 1.0, 1)
    signal = np.maximum(wald / df - 1, 0) * data.total(able)
    signal = data.spread(signal / np.maximum(data.total(able * data.nobs), 1))
    kept = np.sqrt(1 - 1 / (1 + signal * data.nobs * able))
    deviation = solve_upper(factor[:head, :head], gap * kept.repeat(size, 0)[:, None])
    n_fitted = size * (kept * (2 - kept)).sum(axis=0) + len(tail) / data.n_units
    return _Dynamics(np.concatenate([shared + deviation, tail]), n_fitted, wald, df)


def fit_sieve(
    series: Floats,
    layout: Layout,
    order: Order,
    n_errors: int = 0,
    trend_terms: int = 0,
    largest_root: float = LARGEST_ROOT,
) -> Sieve:
    """Fit (variable, time, replicate, unit) equilibrium errors, then changes."""
    data = _Standardised(series, layout, order.total)
    dynamics = _fit_dynamics(data, order.own)
    coefs = dynamics.coefs.reshape(order.total, data.size, data.size, -1)
    # An error has lost its deterministic terms and a slow wave for each integrated
    # series; a change, only its mean.
    lost = np.where(
        np.arange(data.size) < n_errors, max(trend_terms, 1) + data.size - n_errors, 1
    )
    coefs = stabilise(coefs - _centring_bias(data, lost), largest_root)
    return _complete(data, coefs, dynamics.n_fitted, n_errors)


def _centring_bias(data: _Standardised, lost: Ints) -> Floats:
    """Each slow part that a series loses takes C(1) Sigma from each lag's products.

    This is Nickell's (1981) bias, for a VAR. Unlike noise, it does not average out.
    """
    size, factor = data.size, cholesky(data.pooled_products)
    head = len(factor) - size
    coefs = stabilise(
        coefficients(factor, head).reshape(-1, size, size, factor.shape[-1])
    )
    sigma = (
        to_stack(gram(factor[head:, head:].transpose(1, 0, 2)))
        / data.total(data.nobs)[:, None, None]
    )
    taken = general_inverse(np.eye(size) - coefs.sum(axis=0).T) @ sigma * lost[:, None]
    taken = np.tile(taken.transpose(1, 2, 0), (head // size, 1, 1)) * data.n_units
    bias = -solve_upper(factor[:head, :head], solve_lower(factor[:head, :head], taken))
    return data.spread(bias.reshape(coefs.shape))


def given_sieve(
    series: Floats, layout: Layout, coefs: Floats, n_fitted: Floats, n_errors: int
) -> Sieve:
    """The sieve with (lag, regressor, equation, batch) coefficients from elsewhere."""
    data = _Standardised(series, layout, 0)
    return _complete(
        data, stabilise(coefs * data.scale[:, None] / data.scale), n_fitted, n_errors
    )


def _complete(
    data: _Standardised, coefs: Floats, n_fitted: Floats, n_errors: int
) -> Sieve:
    """Add the shocks and the drifts to standardised coefficients."""
    nobs, divisor = data.nobs, np.where(data.scale > 0, data.scale, np.inf)
    df = np.maximum(nobs - n_fitted - 1, 1)
    shocks = var_residuals(data.values, nobs, coefs) * np.sqrt(nobs / df)

    mean = np.zeros_like(data.mean)
    if n_errors < data.size:
        kept = _drift_share(data, (data.mean / divisor)[n_errors:].T, coefs, shocks, df)
        mean[n_errors:] = (data.mean * np.where(data.scale > 0, kept, 1))[n_errors:]

    parts = (coefs * data.scale / divisor[:, None], shocks * data.scale[:, None], mean)
    n_units = data.layout.n_units
    return Sieve(data.layout, *(x.reshape(*x.shape[:-1], -1, n_units) for x in parts))


def _drift_share(
    data: _Standardised, drift: Floats, coefs: Floats, shocks: Floats, df: Floats
) -> Floats:
    """From the Wald statistic of no drift, over its expectation under that null."""
    size, nobs = drift.shape[1], data.nobs
    impact = general_inverse(np.eye(data.size) - coefs.sum(axis=0).T)[:, -size:]
    long_run = impact @ to_stack(gram(shocks) / nobs) @ transpose(impact)
    wald = nobs * quadratic(drift, inverse(long_run + 1e-12 * np.eye(size)))
    wald *= np.maximum(df - size - 1, 1) / (size * df)  # Hotelling's mean
    signal = data.total(wald) / data.n_units
    return data.spread(np.sqrt(1 - 1 / np.maximum(signal, 1)))


def choose_order(series: Floats, layout: Layout) -> Order:
    """Own lags while the units differ there; shared ones to one past the last found.

    A lag that is not needed costs power, because mean reversion passes for dynamics. So
    a lag that follows an unneeded one must be far more significant.
    """
    size, typical = len(series), float(np.median(layout.nobs))
    room = layout.nobs.sum() // (ROWS_PER_SHARED_COEFFICIENT * size)
    most = int(max(min(4 * (typical / 100) ** 0.25 + 1, room, typical // 4), 1))
    data, own = _Standardised(series, layout, most), 1
    while own < most:
        longer = _fit_dynamics(data, own + 1)
        if not special.chdtrc(longer.df[0], longer.wald[-1, 0]) < ORDER_TEST_LEVEL:
            break
        own += 1
    changes = cholesky(data.pooled_products)[:, -size:]
    whitened = solve_lower(changes[-size:], changes[:-size].transpose(1, 0, 2))
    wald = (whitened**2).reshape(size, most, size).sum(axis=(0, 2)) * layout.nobs.sum()
    pvalues = special.chdtrc(size**2, wald / np.fmax(data.clustering(), 1))
    in_a_row = (pvalues < ORDER_TEST_LEVEL).cumprod().sum()
    last = int(max(in_a_row, *(pvalues < ORDER_TEST_LEVEL**2) * np.arange(1, most + 1)))
    return Order(min(max(own, last + 1), most), own)
