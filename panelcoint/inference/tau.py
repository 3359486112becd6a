"""Null laws of Dickey-Fuller t-ratios for any length, lag rule and number of variables.

They are simulated on first use and cached.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from panelcoint.inference.quantiles import (
    UNIT_DRAWS,
    left_tail_scores,
    smooth_quantiles,
    unit_draws,
)
from panelcoint.numerics.adf import adf_regression, phillips_perron
from panelcoint.numerics.batch import Floats, Ints, accumulate, detrend
from panelcoint.numerics.lags import LagRule
from panelcoint.numerics.longrun import KernelRule
from panelcoint.numerics.regression import least_squares

# Quantiles are close to linear in 1/T, so other lengths are read between these.
LENGTHS = np.array([30, 40, 50, 70, 100, 400])
# That holds where a series has this many periods for each lag and variable.
PERIODS_PER_TERM = 5


@dataclass(frozen=True)
class TauTest:
    """Engle and Granger's ADF test or, with a kernel, Phillips and Ouliaris' Z(t)."""

    n_variables: int
    trend_terms: int
    lags: int = 0
    criterion: str | None = None
    kernel: KernelRule | None = None

    def on_noise(self, noise: Floats) -> Floats:
        nobs = np.full(noise.shape[-1], noise.shape[1])
        levels = detrend(accumulate(noise), nobs, self.trend_terms)
        u = least_squares(levels[0], levels[1:]).resid
        if self.kernel:
            return z_tau(u, nobs, self.kernel)[0]
        return adf_regression(
            u, nobs, LagRule(0 * nobs + self.lags, self.criterion)
        ).tvalue

    def quantiles(self, n_periods: float) -> Floats:
        """Of the straightened statistic; the length may be infinite."""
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

    def without_dynamics(self) -> TauTest:
        return replace(self, lags=0, criterion=None, kernel=None)

    def degrees_of_freedom(self, n_periods: float) -> float:
        return max(n_periods - 2 * self.lags - 2, 2)


@cache
def _simulate(test: TauTest, n_periods: int) -> Floats:
    draws = unit_draws(test.on_noise, test.n_variables, n_periods, UNIT_DRAWS)
    return smooth_quantiles(straighten(draws, test.degrees_of_freedom(n_periods)))


def straighten(tau: Floats, df: Floats | float) -> Floats:
    """Turn Student's tails into normal ones, so that they can be extrapolated."""
    df = np.minimum(df, 1e12)
    return np.sign(tau) * np.sqrt(df * np.log1p(tau**2 / df))


def z_tau(u: Floats, nobs: Ints, kernel: KernelRule) -> tuple[Floats, Floats]:
    """Z(t) and its bandwidth. Phillips and Ouliaris divide the variance by T."""
    pp = phillips_perron(u, nobs, kernel)
    return pp.tvalue * np.sqrt(nobs / (nobs - 1)), pp.bandwidth


@dataclass(frozen=True)
class TauLaws:
    """One law for each unit."""

    quantiles: Floats  # (unit, score)
    df: Floats

    @classmethod
    def of(cls, tests: list[TauTest], nobs: Ints, kind: str) -> TauLaws:
        """`kind` is "exact", "zero-lag" or "asymptotic"."""
        tests = tests if kind == "exact" else [t.without_dynamics() for t in tests]
        lengths = [np.inf] * len(nobs) if kind == "asymptotic" else nobs.tolist()
        pairs = list(zip(tests, lengths, strict=True))
        laws = {(test, n): test.quantiles(n) for test, n in set(pairs)}
        df = [test.degrees_of_freedom(n) for test, n in pairs]
        return cls(np.array([laws[pair] for pair in pairs]), np.array(df))

    def scores(self, tau: Floats, unit: Ints) -> Floats:
        return left_tail_scores(straighten(tau, self.df[unit]), self.quantiles[unit])
