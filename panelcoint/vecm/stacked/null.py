"""A fitted VECM as a null model, for one large system."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from panelcoint.inference.bootstrap.nulls.base import (
    NullWithRelations,
    SpecifiedNull,
)
from panelcoint.inference.bootstrap.nulls.levels import FittedSieve, stationary_form
from panelcoint.inference.bootstrap.sieve.shrinkage import shrinkage_factor
from panelcoint.inference.bootstrap.sieve.var import given_sieve
from panelcoint.numerics.batch import Floats, Ints
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import (
    diagonals,
    general_inverse,
    inverse,
    to_stack,
    transpose,
)
from panelcoint.numerics.series.vecm import Regression
from panelcoint.vecm.stacked.pivots import pivots_first


class Dynamics(NamedTuple):
    """A VECM for each replicate, without its deterministic terms."""

    basis: Floats  # beta, then any columns that complete it
    alpha: Floats
    gamma: Floats  # (replicate, equation, lag and variable)
    lags: Ints

    @classmethod
    def given(
        cls,
        regression: Regression,
        beta: Floats,
        rest: Floats,
        excess: Floats | float = 0.0,
    ) -> Dynamics:
        """Least squares for the others, given beta with its restricted term.

        `excess` is further error correction, which gamma is not to absorb.
        """
        alpha, case = regression.products.loadings(beta)[0], regression.case
        impact = alpha @ transpose(beta) + excess
        gamma = regression.control_coefficients(impact)[..., case.free :]
        basis = np.concatenate([beta[:, case.restricted :], rest], axis=-1)
        return cls(basis, alpha, gamma, regression.lags)

    def shrunk(self, regression: Regression, n_variables: int) -> Dynamics:
        """At rank 0, for lags that the data may not need; all members have as many.

        Noise in gamma would act as dynamics. So at each lag, three groups are scaled
        down until their average square is unbiased: a series' own past, that of its
        unit's other variables, and that of other units.
        """
        size, free, width = regression.size, regression.case.free, self.gamma.shape[-1]
        lagged = to_stack(regression.factor[free:, free : free + width])
        spread = diagonals(inverse(transpose(lagged) @ lagged))[:, None]
        df = np.maximum(regression.rows - free - width - 2, 1)
        variance = diagonals(regression.products.s00) / df[:, None]
        squared_t = self.gamma**2 / (variance[..., None] * spread)

        unit = np.arange(size) // n_variables
        kind = np.tile(np.eye(size) + (unit[:, None] == unit), width // size)
        groups, gamma = kind + 3 * (np.arange(width) // size), self.gamma.copy()
        for group in np.unique(groups):
            signal = squared_t[:, groups == group].mean(axis=1, keepdims=True)
            gamma[:, groups == group] *= shrinkage_factor(signal)
        return self._replace(gamma=gamma)


@dataclass(frozen=True)
class VECMNull(NullWithRelations):
    """The VECM that `estimate` fits to (series, time, replicate, 1) panels."""

    estimate: Callable[[Floats, Layout], Dynamics]
    trend_terms: int
    rank: int
    keeps_variables: bool = False  # or rebuilds the combinations in the basis
    pivots: tuple[int, ...] = ()  # where the errors go among those; by default first
    has_drift: bool = True

    def specify(self, panel: Floats, layout: Layout) -> SpecifiedNull:
        return SpecifiedNull(self.fit, "the fitted VECM")

    def fit(self, panels: Floats, layout: Layout) -> FittedSieve:
        """Write the VECM as a VAR in errors and changes, whose roots can be bounded."""
        (basis, alpha, gamma, lags), r = self.estimate(panels, layout), self.rank
        size, into = len(panels), transpose(basis)
        back = transpose(general_inverse(basis))
        coefs = np.zeros((gamma.shape[-1] // size + 1, len(basis), size, size))
        coefs[0, ..., :r] = np.eye(size, r) + into @ alpha
        for lag in range(len(coefs) - 1):
            block = into @ gamma[..., size * lag : size * (lag + 1)] @ back
            coefs[lag] += block
            coefs[lag + 1, ..., :r] -= block[..., :r]
        first, series, shorter = stationary_form(
            panels, layout, basis[:, None], r, self.trend_terms
        )
        n_fitted = (size * lags + r).astype(float)
        sieve = given_sieve(series, shorter, coefs.transpose(0, 3, 2, 1), n_fitted, r)
        if r:
            sieve = sieve.with_observed_start()
        if not self.has_drift:
            sieve = replace(sieve, mean=0 * sieve.mean)
        mixing = None
        if self.keeps_variables:
            mixing = transpose(back)[:, None]
        elif self.pivots:
            mixing = np.eye(size)[None, None, pivots_first(self.pivots, size)]
        return FittedSieve(sieve, first, layout, r, mixing)
