"""One cointegrating space for all units: (24) to (29) of Wagner and Hlouskova (2007).

beta is (I, -b')'. A restricted constant or trend is particular to each unit.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from panelcoint.estimators.pooling import cluster_covariance, dispersion
from panelcoint.inference.bootstrap.nulls.levels import triangular_basis
from panelcoint.inference.estimation.estimator import Estimate, Estimator
from panelcoint.numerics.batch import Floats, Mask
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import (
    diagonals,
    general_inverse,
    inverse,
    kronecker,
    matvec,
    transpose,
)
from panelcoint.numerics.series.lags import LagRule
from panelcoint.numerics.series.vecm import (
    Case,
    Products,
    Regression,
    normalise,
    with_restricted_term,
)
from panelcoint.vecm.likelihood import most_likely_beta

# The iteration stops when no coefficient moves by this many standard errors.
TOLERANCE = 1e-8
# Or when the moves are below this and no longer shrink: what is left is rounding error.
ROUNDING = 1e-3
MAX_ITERATIONS = 1000

#: The common slopes, their covariance from the model, and their clustered one.
_Pooled = tuple[Floats, Floats, Floats]


class Equations(NamedTuple):
    """Each unit's regression, with axes (replicate, unit, ...).

    It is equation (28) of Wagner and Hlouskova (2007).
    """

    xx: Floats
    slopes: Floats  # by relation, then by regressor
    precision: Floats  # of the errors w+


@dataclass(frozen=True)
class CommonSpace(Estimator):
    """Breitung's estimator of the common relations, and its two variants."""

    case: Case
    lags: LagRule
    rank: int
    method: str = "two-step"
    gls: bool = False
    max_iterations: int = MAX_ITERATIONS

    @property
    def n_relations(self) -> int:
        return self.rank

    def estimate(self, panels: Floats, layout: Layout) -> Estimate:
        regression = Regression.build(layout.batch(panels), self.case, self.lags)
        return self.from_regression(regression, layout.n_units)

    def from_regression(self, regression: Regression, n_units: int) -> Estimate:
        own_beta = regression.johansen(range(self.rank))
        own = self.equations(regression, own_beta, n_units)
        unit_precision = kronecker(own.precision, own.xx)
        if self.method == "iterated":
            pooled, converged = self._iterate(regression, n_units)
        else:
            pooled, converged = self._pool(own), np.ones(len(own.slopes), bool)
        params, kernel_cov, cluster_cov = pooled
        common = params[:, None].repeat(n_units, 1)
        return Estimate(
            params=params,
            kernel_cov=kernel_cov,
            cluster_cov=cluster_cov,
            dispersion=dispersion(own.slopes, unit_precision),
            unit_params=own.slopes,
            unit_cov=inverse(unit_precision),
            slopes=own.slopes if self.method == "group" else common,
            details={"lags": regression.lags.reshape(-1, n_units)},
            converged=converged,
        )

    def _iterate(self, regression: Regression, n_units: int) -> tuple[_Pooled, Mask]:
        """The pooled regression, repeated from the highest peak of the likelihood."""

        def step(start: Floats) -> _Pooled:
            vectors = self.unit_vectors(regression.products, start, n_units)
            return self._pool(self.equations(regression, vectors, n_units))

        beta, at_peak = most_likely_beta(
            regression, n_units, self.rank, self.max_iterations
        )
        slopes = -transpose(normalise(beta, slice(self.rank))[:, self.rank :])
        params = slopes.reshape(len(slopes), -1)
        # With GLS the peak is all but the answer, and Newton's method adds the last
        # digits in a few steps.
        speed = np.eye(params.shape[1])
        if self.gls:
            newton = _feedback(step, params, diagonals(step(params)[1]) ** 0.5)
            speed = np.where(at_peak[:, None, None], newton, speed)
        settled, last_move = np.zeros(len(params), bool), np.inf
        for _ in range(self.max_iterations):
            new, kernel_cov, cluster_cov = step(params)
            bse, change = diagonals(kernel_cov) ** 0.5, new - params
            params = params + matvec(speed, change)
            move = (np.abs(change) / bse).max(axis=-1)
            settled |= (move <= TOLERANCE) | ((last_move <= move) & (move < ROUNDING))
            if (settled | np.isnan(move)).all():
                break
            last_move = move
        gain = _feedback(step, params, bse)
        return (params, kernel_cov, gain @ cluster_cov @ transpose(gain)), settled

    def unit_vectors(self, products: Products, params: Floats, n_units: int) -> Floats:
        """The common beta, below each unit's best restricted term for it."""
        beta = triangular_basis(params, self.rank)[..., : self.rank]
        return with_restricted_term(products, beta.repeat(n_units, axis=0))

    def equations(
        self, regression: Regression, beta: Floats, n_units: int
    ) -> Equations:
        products, d, r = regression.products, self.case.restricted, self.rank
        alpha, residual = products.loadings(beta)
        weighted = inverse(residual / regression.rows[:, None, None]) @ alpha
        precision = transpose(alpha) @ weighted
        # The levels' products with y1(t-1) - T dy(t), where T is the matrix in
        # equation (26) of Wagner and Hlouskova (2007).
        correction = products.s10 @ weighted @ inverse(precision)
        cross = products.s11[..., d : d + r] - correction
        other = np.r_[:d, d + r : beta.shape[1]]
        xx_inverse = inverse(products.s11[:, other][..., other])
        slopes = transpose(xx_inverse @ cross[:, other])[..., d:]
        xx = inverse(xx_inverse[:, d:, d:])
        fields = xx, slopes.reshape(len(slopes), -1), precision
        return Equations(*(x.reshape(-1, n_units, *x.shape[1:]) for x in fields))

    def weights(self, own: Equations) -> Floats:
        """Of each unit's slopes in the panel's."""
        left = own.precision if self.gls else np.eye(self.rank) + 0 * own.precision
        identity = np.eye(own.xx.shape[-1]) + 0 * own.xx
        return kronecker(left, identity if self.method == "group" else own.xx)

    def _pool(self, own: Equations) -> _Pooled:
        """The weighted mean of the units' slopes, and its two covariances."""
        weights = self.weights(own)
        bread = inverse(weights.sum(axis=1))
        params = matvec(bread, matvec(weights, own.slopes).sum(axis=1))
        meat = weights @ kronecker(inverse(own.precision), inverse(own.xx)) @ weights
        scores = matvec(weights, own.slopes - params[:, None])
        kernel_cov = bread @ meat.sum(axis=1) @ bread
        return params, kernel_cov, cluster_covariance(bread, scores)


def _feedback(
    step: Callable[[Floats], _Pooled], params: Floats, scale: Floats
) -> Floats:
    """(I - J)^-1, with J a step's derivative: the iteration multiplies any error."""
    moves = 1e-3 * scale[:, None] * np.eye(params.shape[1])
    slopes = [
        step(params + move)[0] - step(params - move)[0] for move in moves.swapaxes(0, 1)
    ]
    derivative = np.stack(slopes, axis=-1) / (2e-3 * scale[..., None])
    gain = general_inverse(np.eye(params.shape[1]) - derivative)
    return scale[..., None] * gain / scale[:, None]
