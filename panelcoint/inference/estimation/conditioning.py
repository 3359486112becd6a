"""Keeping an estimator's digits when the variables are nearly collinear."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from panelcoint.inference.estimation.estimator import Estimate, Estimator, Wrapper
from panelcoint.numerics.batch import Floats, detrend, inner
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import kronecker, matvec, to_stack, transpose
from panelcoint.numerics.regression import (
    diagonal,
    mix,
    orthogonal_basis,
    triangular_factor,
)


@dataclass(frozen=True)
class Orthogonalised(Wrapper):
    """Estimates on orthogonal combinations of the variables, and maps the results back.

    Pooling adds up normal equations, which doubles the digits that collinearity costs.
    """

    estimator: Estimator
    trend_terms: int
    moves_outcomes: bool = True  # whether the estimator allows y to lose x'b

    def estimate(self, panels: Floats, layout: Layout) -> Estimate:
        batch, r = layout.batch(panels), self.n_relations
        levels = detrend(batch.series, batch.nobs, self.trend_terms)
        basis = orthogonal_basis(levels, layout.n_units, r)
        basis[r:, :r] *= self.moves_outcomes
        found = self.estimator.estimate(mix(panels, basis[..., None]), layout)
        back = kronecker(np.eye(r), to_stack(basis[r:, r:]))
        offset = -basis[r:, :r].T.reshape(len(back), -1)
        each = back[:, None]
        for name in ("sandwich", "pooled_spread"):
            if (cov := getattr(found, name)) is not None:
                found = found._replace(**{name: back @ cov @ transpose(back)})
        return found._replace(
            params=matvec(back, found.params) + offset,
            kernel_cov=back @ found.kernel_cov @ transpose(back),
            cluster_cov=back @ found.cluster_cov @ transpose(back),
            unit_params=matvec(each, found.unit_params) + offset[:, None],
            unit_cov=each @ found.unit_cov @ transpose(each),
            slopes=matvec(each, found.slopes) + offset[:, None],
        )


def own_share_after_mixing(panels: Floats, layout: Layout, trend_terms: int) -> float:
    """The least share of a regressor that the others leave, in any unit.

    It stays small if the regressors are collinear in some units only.
    """
    batch = layout.batch(panels[1:])
    levels = detrend(batch.series, batch.nobs, trend_terms)
    mixed = mix(levels, orthogonal_basis(levels, layout.n_units, 0))
    return float(
        (diagonal(triangular_factor(mixed)) / inner(mixed, mixed) ** 0.5).min()
    )
