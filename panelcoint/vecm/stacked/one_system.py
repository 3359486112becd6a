"""Johansen's and Box and Tiao's estimators of one large system."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from panelcoint.inference.bootstrap.nulls.levels import Basis
from panelcoint.inference.estimation.estimator import Estimate, Estimator
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.deterministic import Deterministic
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import outer, transpose
from panelcoint.numerics.series.lags import LagRule
from panelcoint.numerics.series.vecm import (
    Case,
    Regression,
    normalise,
    with_restricted_term,
)
from panelcoint.vecm.stacked.block_likelihood import beta_covariance
from panelcoint.vecm.stacked.null import Dynamics, VECMNull


@dataclass(frozen=True)
class OneSystem(Estimator):
    case: Case
    lags: LagRule
    pivots: tuple[int, ...]  # the series on which the relations are normalized
    method: str

    @property
    def rank(self) -> int:
        return len(self.pivots)

    def fit(self, panels: Floats, layout: Layout) -> tuple[Regression, Floats]:
        """The regression, and beta below its restricted term."""
        regression = Regression.build(layout.batch(panels), self.case, self.lags)
        if self.method == "box-tiao":
            vectors = regression.box_tiao()[1][..., : self.rank]
            beta = normalise(vectors, list(self.pivots))
            return regression, with_restricted_term(regression.products, beta)
        return regression, regression.johansen(self.pivots)

    def estimate(self, panels: Floats, layout: Layout) -> Estimate:
        regression, beta = self.fit(panels, layout)
        free = np.ones((len(panels), self.rank), bool)
        free[list(self.pivots)] = False

        def coefficients(vectors: Floats) -> Floats:
            return -transpose(vectors[:, -len(panels) :])[:, free.T]

        params = coefficients(beta)
        cov = beta_covariance(regression, *regression.products.loadings(beta), free)
        if self.method == "box-tiao":
            # Given the common trends, Johansen's estimates are centred on the truth.
            # These share their noise, but are off centre by the distance between the
            # two. So the mean squared error is the covariance plus its square.
            cov = cov + outer(params - coefficients(regression.johansen(self.pivots)))
        details, own = {"lags": regression.lags[:, None]}, params[:, None]
        dispersion = 0 * params[:, 0]  # one system counts as one unit
        return Estimate(params, cov, cov, dispersion, own, cov[:, None], own, details)

    def dynamics(self, panels: Floats, layout: Layout) -> Dynamics:
        regression, beta = self.fit(panels, layout)
        rest = np.delete(np.eye(len(panels)), self.pivots, axis=1)
        return Dynamics.given(regression, beta, np.tile(rest, (len(beta), 1, 1)))

    def null(self, basis: Basis, trend_terms: int) -> VECMNull:
        """One system has one basis, which comes with its dynamics."""
        return VECMNull(self.dynamics, trend_terms, self.rank, pivots=self.pivots)

    def error_model(self, terms: Deterministic, offset: float) -> VECMNull:
        """A system has no regressors to keep, so all its series are rebuilt."""
        return VECMNull(self.dynamics, terms.powers, self.rank, pivots=self.pivots)
