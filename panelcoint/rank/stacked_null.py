"""The VECM from which the stacked rank tests draw, under each null rank."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from panelcoint.inference.bootstrap.nulls.base import SpecifiedNull, simulate_panels
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import transpose
from panelcoint.numerics.series.lags import LagRule
from panelcoint.numerics.series.vecm import Case, Regression, periods_for_vecm
from panelcoint.vecm.stacked.null import Dynamics, VECMNull

# The eigenvalues' means under the null are measured on this many Gaussian panels.
REFERENCE_PANELS = 50


@dataclass(frozen=True)
class NullDynamics:
    """Johansen's estimates under one rank."""

    case: Case
    lags: LagRule
    rank: int
    n_variables: int | None = None  # of a unit, if gamma is to be shrunk
    null_eigenvalues: Floats | None = None  # their means in Gaussian null panels

    def __call__(self, panels: Floats, layout: Layout) -> Dynamics:
        regression = Regression.build(layout.batch(panels), self.case, self.lags)
        vectors, size = regression.products.vectors(), len(panels)
        beta, rest = vectors[..., : self.rank], vectors[:, -size:, self.rank : size]
        fitted = Dynamics.given(
            regression, beta, rest, self._excess(regression, vectors)
        )
        if self.n_variables is None:
            return fitted
        return fitted.shrunk(regression, self.n_variables)

    def _excess(self, regression: Regression, vectors: Floats) -> Floats | float:
        """The error correction past the null rank, less its mean share under the null.

        This is equation (12) of docs/bootstrap.md.
        """
        if self.null_eigenvalues is None:
            return 0.0
        further = slice(self.rank, regression.size)
        shares = np.fmax(1 - self.null_eigenvalues / regression.eigenvalues().T, 0)[
            :, further
        ]
        alpha = regression.products.loadings(vectors[..., further])[0]
        return (alpha * shares[:, None]) @ transpose(vectors[..., further])


@dataclass(frozen=True, kw_only=True)
class CalibratedNull(VECMNull):
    """It settles its lags, and measures the null's eigenvalues, before it draws."""

    estimate: NullDynamics
    n_variables: int  # of a unit

    def specify(self, panel: Floats, layout: Layout) -> SpecifiedNull:
        estimate = self.estimate
        if estimate.lags.criterion:
            estimate = self._with_fixed_lags(panel, layout)
        rng = np.random.default_rng(0)
        walks = simulate_panels(self, len(panel), layout, REFERENCE_PANELS, rng)
        regression = Regression.build(layout.batch(walks), estimate.case, estimate.lags)
        means = regression.eigenvalues().mean(axis=1)
        estimate = replace(estimate, null_eigenvalues=means)
        return VECMNull(estimate, self.trend_terms, self.rank).specify(panel, layout)

    def _with_fixed_lags(self, panel: Floats, layout: Layout) -> NullDynamics:
        """In a large system a criterion seldom affords a lag; the null needs some.

        Above rank 0 the lags overlap with the equilibrium errors, and shrinking them
        would distort the adjustment.
        """
        estimate, rule, size = self.estimate, self.estimate.lags, len(panel)
        chosen = Regression.build(layout.batch(panel), estimate.case, rule).lags.max()
        has_room = periods_for_vecm(1, size, self.trend_terms) + size <= layout.n_rows
        lags = int(max(chosen, has_room))
        if self.rank or not lags:
            return replace(estimate, lags=LagRule(np.array([lags])))
        longer = LagRule(np.maximum(np.minimum(rule.order, 2), lags))
        return replace(estimate, lags=longer, n_variables=self.n_variables)
