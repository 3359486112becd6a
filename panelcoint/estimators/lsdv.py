"""Least squares with unit dummies."""

from __future__ import annotations

from dataclasses import dataclass

from panelcoint.estimators.pooling import Equations, PooledEstimator, Pooling
from panelcoint.inference.estimation.estimator import Estimate, Estimator
from panelcoint.inference.method import map_units
from panelcoint.numerics.batch import Batch, Floats
from panelcoint.numerics.deterministic import Deterministic
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.regression import gram, least_squares
from panelcoint.numerics.series.longrun import KernelRule
from panelcoint.options.declare import panel_model


@dataclass(frozen=True)
class LeastSquares(Estimator):
    deterministic: Deterministic
    kernel: KernelRule
    pooling: Pooling

    def unit_pieces(self, batch: Batch) -> tuple[Floats, ...]:
        levels = batch.detrended_where_present(self.deterministic)
        resid = least_squares(levels[0], levels[1:]).resid
        long_run = self.kernel.variance(resid, batch.n_present, batch.nobs)
        products = gram(levels)
        x_covariance = self.pooling.x_covariance(batch, self.deterministic, self.kernel)
        terms = Equations(
            products[1:, 1:], products[1:, 0], long_run.total, x_covariance
        )
        return (*terms, long_run.bandwidth)

    def estimate(self, panels: Floats, layout: Layout) -> Estimate:
        *terms, bandwidth = map_units(self.unit_pieces, panels, layout)
        return self.pooling.combine(Equations(*terms), {"bandwidth": bandwidth})


@panel_model
class LSDV(PooledEstimator):
    r"""Least squares with unit dummies: the within estimator.

    Each unit :math:`i` has its own intercept :math:`a_i`, and a trend :math:`d_i t` if
    `trend` asks for one. The slopes :math:`b` are common, and the error :math:`u_{it}`
    is stationary:

    .. math:: y_{it} = a_i + d_i t + x_{it}' b + u_{it}.

    With a tilde for a series without its unit's deterministic terms, the pooled
    estimator is

    .. math::

        \hat b = \Big(\sum_i \sum_t \tilde x_{it} \tilde x_{it}'\Big)^{-1}
            \sum_i \sum_t \tilde x_{it} \tilde y_{it}.

    The other values of `method` combine the units' sums as in step 5 of `PanelFMOLS`,
    without its corrections. There :math:`\omega_i^2` is then the long-run variance of
    the residuals of the unit's own regression.

    The estimator is consistent, but biased by a term of order 1/T when the regressors
    are endogenous. `PanelFMOLS` and `PanelDOLS` correct for that, and so does
    ``fit(cov_type="bootstrap")``. The default standard errors allow for it.

    Parameters
    ----------
    $parameters

    References
    ----------
    Wagner, M. and Hlouskova, J. (2007). The performance of panel cointegration methods:
    results from a large scale simulation study. IHS Economics Series 210.

    Examples
    --------
    >>> import panelcoint as pc
    >>> data = pc.datasets.load_oecd().set_index(["country", "year"])
    >>> pc.LSDV.from_formula("log_cons ~ log_gdp", data).fit().params.round(3).tolist()
    [0.927]
    """

    title = "Least squares with unit dummies (LSDV)"

    def _estimator(self) -> LeastSquares:
        return LeastSquares(self._deterministic, self._kernel_rule, self._pooling)
