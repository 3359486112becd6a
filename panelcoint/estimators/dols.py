"""Dynamic OLS: equations (18) to (21) of Wagner and Hlouskova (2007)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from panelcoint.estimators.pooling import (
    Equations,
    PooledEstimator,
    Pooling,
    UnitFits,
    normal_equations,
)
from panelcoint.inference.estimation.estimator import Estimate, Estimator
from panelcoint.inference.method import map_units
from panelcoint.numerics.batch import Batch, Floats
from panelcoint.numerics.deterministic import Deterministic
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.regression import coefficients
from panelcoint.numerics.series.leads_and_lags import ShiftRule, default_max_shifts
from panelcoint.numerics.series.longrun import KernelRule
from panelcoint.options import checks as check
from panelcoint.options.declare import panel_model
from panelcoint.options.lags import periods_left, shift_periods, shift_rows, shift_rule
from panelcoint.options.needs import Needs
from panelcoint.report.lines import Report, shift_lines


@dataclass(frozen=True)
class DynamicLeastSquares(Estimator):
    deterministic: Deterministic
    shifts: ShiftRule
    kernel: KernelRule
    pooling: Pooling

    def unit_pieces(self, batch: Batch) -> tuple[Any, ...]:
        fit = self.shifts.regress(batch, self.deterministic)
        # Partialling out each unit's own terms gives equation (19) of Wagner and
        # Hlouskova (2007) without its large matrix.
        factor, resid = fit.factor, fit.resid
        long_run = self.kernel.variance(resid, fit.nobs, batch.nobs)
        x_covariance = self.pooling.x_covariance(batch, self.deterministic, self.kernel)
        xx, xy = normal_equations(factor, self.pooling.has_redundant)
        terms = Equations(xx, xy, long_run.total, x_covariance)
        return (*terms, fit.nobs, fit.leads, fit.lags, long_run.bandwidth)

    def unit_fits(self, batch: Batch) -> UnitFits:
        """Partial sums of these residuals need an unbroken path."""
        batch = replace(batch, present=None)
        fit = self.shifts.regress(batch, self.deterministic)
        factor, resid = fit.factor, fit.resid
        long_run = self.kernel.variance(resid, fit.nobs, batch.nobs)
        slopes = coefficients(factor, len(factor) - 1)[:, 0]
        return UnitFits(
            resid,
            fit.nobs,
            long_run.total,
            slopes,
            fit.leads,
            fit.lags,
            long_run.bandwidth,
        )

    def estimate(self, panels: Floats, layout: Layout) -> Estimate:
        pieces = map_units(self.unit_pieces, panels, layout)
        details = zip(("rows", "leads", "lags", "bandwidth"), pieces[4:], strict=True)
        return self.pooling.combine(Equations(*pieces[:4]), dict(details))


@panel_model
class PanelDOLS(PooledEstimator):
    r"""Panel dynamic OLS.

    Each unit's cointegrating regression gets :math:`q_i` leads and :math:`p_i` lags of
    the differenced regressors:

    .. math::

        y_{it} = a_i + d_i t + x_{it}' b
            + \sum_{j=-q_i}^{p_i} \Delta x_{i,t-j}' g_{ij} + u_{it}.

    They absorb the correlation between the error and the regressors, which would bias
    least squares. The long-run slopes :math:`b` are common. The deterministic terms
    :math:`a_i + d_i t` and the coefficients :math:`g_{ij}` are particular to unit
    :math:`i`.

    Let a tilde mark the residual from a unit's regression on its deterministic terms
    and all those differences. Over the :math:`N` units,

    .. math::

        S_{xx,i} &= \sum_t \tilde x_{it} \tilde x_{it}', \qquad
        S_{xy,i} = \sum_t \tilde x_{it} \tilde y_{it}, \\
        \hat b_{\text{pooled}} &= \Big(\sum_i S_{xx,i}\Big)^{-1} \sum_i S_{xy,i}, \\
        \hat b_{\text{group}} &= \frac{1}{N} \sum_i S_{xx,i}^{-1} S_{xy,i}.

    The first is Mark and Sul's estimator, and the second Pedroni's. The normalized
    estimators and the "kernel" covariance are those of step 5 in `PanelFMOLS`, where
    :math:`\omega_i^2` is now the long-run variance of the residuals of the unit's own
    regression. The notes there on normalizing apply here too.

    Parameters
    ----------
    $parameters

    References
    ----------
    Mark, N. C. and Sul, D. (2003). Cointegration vector estimation by panel DOLS and
    long-run money demand. Oxford Bulletin of Economics and Statistics 65, 655-680.

    Pedroni, P. (2001). Purchasing power parity tests in cointegrated panels. Review of
    Economics and Statistics 83, 727-731.

    Examples
    --------
    >>> import panelcoint as pc
    >>> data = pc.datasets.load_oecd().set_index(["country", "year"])
    >>> result = pc.PanelDOLS.from_formula("log_cons ~ log_gdp", data).fit()
    >>> result.params.round(3).tolist()
    [0.896]
    >>> round(float(result.t_test("log_gdp = 1").pvalue), 2)
    0.02
    """

    leads: check.Lags | None = None
    lags: check.Lags | None = None
    max_leads: int | None = None
    max_lags: int | None = None

    title = "Panel dynamic OLS"

    def _needs(self) -> Needs:
        return replace(
            super()._needs(),
            periods=partial(shift_periods, self),
            rows_lost=partial(shift_rows, self),
        )

    def _estimator(self) -> DynamicLeastSquares:
        shape = (len(self.names) - 1, self._n_terms)
        cap = default_max_shifts(self.panel.nobs, *shape)
        cap = default_max_shifts(periods_left(self.panel, 1 + 2 * cap), *shape)
        return DynamicLeastSquares(
            self._deterministic, shift_rule(self, cap), self._kernel_rule, self._pooling
        )

    def _df_resid(self, details: dict[str, Any]) -> int:
        shifts = int((details["leads"] + details["lags"] + 1).sum())
        return super()._df_resid(details) - shifts * (len(self.names) - 1)

    def _report(self, details: dict[str, Any]) -> Report:
        report = super()._report(details)
        report.settings += shift_lines(
            self._estimator().shifts, details["leads"], details["lags"]
        )
        return report
