"""Dynamic OLS: equations (18) to (21) of Wagner and Hlouskova (2007)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from panelcoint.base.shifts import LeadsAndLags
from panelcoint.estimators.pooling import (
    Equations,
    PooledEstimator,
    Pooling,
    UnitFits,
    normal_equations,
)
from panelcoint.inference.estimation import Estimate, Estimator
from panelcoint.inference.method import map_units
from panelcoint.numerics.batch import Batch, Floats
from panelcoint.numerics.dynamic import ShiftRule
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.longrun import KernelRule
from panelcoint.numerics.regression import coefficients
from panelcoint.options import checks as check
from panelcoint.options.docs import shared_parameters


@dataclass(frozen=True)
class DynamicLeastSquares(Estimator):
    trend_terms: int
    shifts: ShiftRule
    kernel: KernelRule
    pooling: Pooling

    def unit_pieces(self, batch: Batch) -> tuple[Any, ...]:
        sample = self.shifts.sample(batch, self.trend_terms)
        # Partialling out each unit's own terms gives (19) without its large matrix.
        factor, resid = sample.regress()
        long_run = self.kernel.variance(resid, sample.nobs, batch.nobs)
        x_covariance = self.pooling.x_covariance(batch, self.trend_terms, self.kernel)
        xx, xy = normal_equations(factor, self.pooling.has_redundant)
        terms = Equations(xx, xy, long_run.total, x_covariance)
        return (*terms, sample.nobs, sample.leads, sample.lags, long_run.bandwidth)

    def unit_fits(self, batch: Batch) -> UnitFits:
        sample = self.shifts.sample(batch, self.trend_terms)
        factor, resid = sample.regress()
        long_run = self.kernel.variance(resid, sample.nobs, batch.nobs)
        slopes = coefficients(factor, len(factor) - 1)[:, 0]
        return UnitFits(
            resid,
            sample.nobs,
            long_run.total,
            slopes,
            sample.leads,
            sample.lags,
            long_run.bandwidth,
        )

    def estimate(self, panels: Floats, layout: Layout) -> Estimate:
        pieces = map_units(self.unit_pieces, panels, layout)
        details = zip(("rows", "leads", "lags", "bandwidth"), pieces[4:], strict=True)
        return self.pooling.combine(Equations(*pieces[:4]), dict(details))


@shared_parameters
class PanelDOLS(LeadsAndLags, PooledEstimator):
    """Panel dynamic OLS.

    The model is ``y(t) = a + d t + x(t)'b + sum of dx(t + j)'g(j) + u(t)``. The leads
    and lags of ``dx`` absorb the endogeneity of the regressors. Every coefficient but
    ``b`` is particular to the unit.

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
    0.01
    """

    title = "Panel dynamic OLS"
    is_often_biased = False

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        entity: Any = None,
        time: Any = None,
        method: str = "pooled",
        normalize: bool = False,
        trend: str | None = None,
        time_effects: bool = False,
        leads: check.Lags | None = None,
        lags: check.Lags | None = None,
        max_leads: int | None = None,
        max_lags: int | None = None,
        kernel: str = "bartlett",
        bandwidth: float | str | None = None,
        gaps: str = "raise",
        short_units: str = "raise",
    ) -> None:
        super().__init__(locals())

    def _estimator(self) -> DynamicLeastSquares:
        return DynamicLeastSquares(
            self._trend_terms, self._shift_rule, self._kernel_rule, self._pooling
        )

    def _settings(self, details: dict[str, Any]) -> list[tuple[str, str]]:
        shifts = self._shift_settings(details["leads"], details["lags"])
        return [*super()._settings(details), *shifts]
