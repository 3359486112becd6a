"""Null laws of Dickey-Fuller t-ratios for any length, lag rule and number of variables.

They are simulated on first use and cached.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from panelcoint.inference.laws.quantiles import (
    UNIT_DRAWS,
    left_tail_scores,
    smooth_quantiles,
    unit_draws,
)
from panelcoint.numerics.batch import Batch, Floats, Ints, accumulate
from panelcoint.numerics.deterministic import Deterministic
from panelcoint.numerics.regression import cointegrating_regression
from panelcoint.numerics.series.adf import adf_regression, phillips_perron
from panelcoint.numerics.series.lags import LagRule
from panelcoint.numerics.series.longrun import KernelRule

# Quantiles are close to linear in 1/T, so other lengths are read between these.
LENGTHS = np.array([30, 40, 50, 70, 100, 400])
# That holds where a series has this many periods for each lag and variable.
PERIODS_PER_TERM = 5


@dataclass(frozen=True)
class TauTest:
    """The ADF test or, with a kernel, Z(t); on residuals if there are regressors."""

    n_variables: int
    trend_terms: int
    lags: int = 0
    criterion: str | None = None
    kernel: KernelRule | None = None

    def on_noise(self, noise: Floats) -> Floats:
        nobs = np.full(noise.shape[-1], noise.shape[1])
        correction = self.kernel or LagRule(0 * nobs + self.lags, self.criterion)
        walks = Batch(accumulate(noise), nobs, 0 * nobs)
        return unit_tau(walks, Deterministic(self.trend_terms), correction)[0]

    def quantiles(self, n_periods: float) -> Floats:
        """The quantiles of the straightened statistic. The length may be infinite."""
        width = self.kernel.bandwidth if self.kernel else 0
        terms = (
            self.n_variables + self.lags + (0 if isinstance(width, str) else width or 0)
        )
        upper = min(int(np.searchsorted(LENGTHS, n_periods)), len(LENGTHS) - 1)
        short, long = LENGTHS[upper - 1], LENGTHS[upper]
        if n_periods == np.inf:
            short, long = (n * max(1, round(terms / 10)) for n in (short, long))
        elif upper == 0 or n_periods == long or short < PERIODS_PER_TERM * terms:
            return _simulate(self, int(n_periods))
        share = (1 / short - 1 / n_periods) / (1 / short - 1 / long)
        return (1 - share) * _simulate(self, short) + share * _simulate(self, long)

    def degrees_of_freedom(self, n_periods: float) -> float:
        inside = self.trend_terms * (self.n_variables == 1)
        return max(n_periods - 2 * self.lags - 2 - inside, 2)


@cache
def _simulate(test: TauTest, n_periods: int) -> Floats:
    draws = unit_draws(test.on_noise, test.n_variables, n_periods, UNIT_DRAWS)
    return smooth_quantiles(straighten(draws, test.degrees_of_freedom(n_periods)))


def straighten(tau: Floats, df: Floats | float) -> Floats:
    """Turn Student's tails into normal ones, so that they can be extrapolated."""
    df = np.minimum(df, 1e12)
    return np.sign(tau) * np.sqrt(df * np.log1p(tau**2 / df))


def unit_tau(
    batch: Batch, deterministic: Deterministic, correction: LagRule | KernelRule
) -> tuple[Floats, Floats, Any]:
    """The t-ratio, the slopes on any regressors, and the lags or the bandwidth.

    One variable has its deterministic terms in the Dickey-Fuller regression. Several
    have them in the cointegrating regression.
    """
    nobs, (slopes, u) = batch.nobs, cointegrating_regression(batch, deterministic)
    terms = 0 if len(slopes) else deterministic.powers
    if isinstance(correction, LagRule):
        adf = adf_regression(u, nobs, correction, terms)
        return adf.tvalue, slopes, adf.lags
    pp = phillips_perron(u, nobs, correction, terms)
    if len(slopes):  # Phillips and Ouliaris divide the variance by T
        return pp.tvalue * np.sqrt(nobs / (nobs - 1)), slopes, pp.bandwidth
    # Hamilton (1994, 17.6.12) corrects the plain t-ratio for degrees of freedom.
    excess = pp.plain_cross * (1 - np.sqrt((nobs - 2 - terms) / (nobs - 1)))
    return pp._replace(cross=pp.cross - excess).tvalue, slopes, pp.bandwidth


@dataclass(frozen=True)
class TauLaws:
    """One law for each unit."""

    quantiles: Floats  # (unit, score)
    df: Floats

    @classmethod
    def of(cls, tests: list[TauTest], nobs: Ints, kind: str) -> TauLaws:
        """`kind` is "exact", "zero-lag" or "asymptotic"."""
        if kind != "exact":
            tests = [replace(t, lags=0, criterion=None, kernel=None) for t in tests]
        lengths = [np.inf] * len(nobs) if kind == "asymptotic" else nobs.tolist()
        pairs = list(zip(tests, lengths, strict=True))
        laws = {(test, n): test.quantiles(n) for test, n in set(pairs)}
        df = [test.degrees_of_freedom(n) for test, n in pairs]
        return cls(np.array([laws[pair] for pair in pairs]), np.array(df))

    def scores(self, tau: Floats, unit: Ints) -> Floats:
        return left_tail_scores(straighten(tau, self.df[unit]), self.quantiles[unit])
