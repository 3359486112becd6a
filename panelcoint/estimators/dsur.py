"""Dynamic seemingly unrelated regression (Mark, Ogaki and Sul 2005)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from panelcoint.base.estimation import Details, Estimation
from panelcoint.errors import DataError
from panelcoint.estimators.base import PanelEstimator
from panelcoint.estimators.degrees import regression_df
from panelcoint.estimators.dsur_system import System
from panelcoint.estimators.pooling import UnitFits, cluster_covariance
from panelcoint.inference.estimation.estimator import Estimate, Estimator
from panelcoint.numerics.batch import Floats, Mask
from panelcoint.numerics.deterministic import Deterministic
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import inverse, matvec, quadratic
from panelcoint.numerics.series.leads_and_lags import ShiftRule, default_max_shifts
from panelcoint.numerics.series.longrun import KernelRule
from panelcoint.options import checks as check
from panelcoint.options import types
from panelcoint.options.lags import HasShifts, dynamic_rule, shift_periods
from panelcoint.options.needs import Needs
from panelcoint.options.terms import Terms
from panelcoint.report.settings import Kernel, Lags, Line, Setting
from panelcoint.report.wording import Report


@dataclass(frozen=True)
class SeeminglyUnrelated(Estimator):
    deterministic: Deterministic
    shifts: ShiftRule
    kernel: KernelRule
    augment: str = "all"
    homogeneous: bool = False
    time_effects: bool = False
    has_redundant: bool = False  # whether a regressor may add nothing in a unit

    def system(self, panels: Floats, layout: Layout) -> System:
        return System.build(
            panels,
            layout,
            self.deterministic,
            self.shifts,
            self.kernel,
            self.augment,
            self.time_effects,
        )

    def unit_fits(self, panels: Floats, layout: Layout) -> UnitFits:
        system = self.system(panels, layout)
        every = system.unrestricted(self.deterministic.columns is not None)[0]
        resid = (
            system.residuals(every).transpose(1, 0, 2).reshape(system.y.shape[1], -1)
        )
        rows = np.full(resid.shape[1], len(resid))
        long_run = self.kernel.variance(resid, rows, 0 * rows + layout.n_rows)
        slopes = every.reshape(len(rows), -1).T[: len(panels) - 1]
        return UnitFits(
            resid,
            rows,
            long_run.total,
            slopes,
            system.leads.ravel(),
            system.lags.ravel(),
            long_run.bandwidth,
        )

    def free_slopes(self, system: System, size: int) -> tuple[Floats, Floats, Mask]:
        """Every unit's slopes by GLS, their covariance, and their places among all."""
        may_be_singular = self.has_redundant or self.deterministic.columns is not None
        every, covariance = system.unrestricted(may_be_singular)
        is_slope = np.arange(every.shape[1]) % system.x.shape[-1] < size
        return every[:, is_slope], covariance[:, is_slope][:, :, is_slope], is_slope

    def estimate(self, panels: Floats, layout: Layout) -> Estimate:
        system = self.system(panels, layout)
        size, n_units = len(panels) - 1, layout.n_units
        free, covariance, is_slope = self.free_slopes(system, size)
        unit_params = free.reshape(-1, n_units, size)

        # GLS under equal slopes is the precision-weighted mean of the free slopes.
        repeat = np.tile(np.eye(size), (n_units, 1))
        precision = (
            system.slope_precision(is_slope)
            if self.has_redundant
            else inverse(covariance)
        )
        common_cov = inverse(repeat.T @ precision @ repeat)
        common = matvec(common_cov @ repeat.T @ precision, free)
        if self.homogeneous:
            weights = common_cov @ repeat.T @ precision
        else:
            weights = np.broadcast_to(repeat.T / n_units, (len(free), *repeat.T.shape))
        params = matvec(weights, free)
        by_unit = weights.reshape(-1, size, n_units, size).transpose(0, 2, 1, 3)
        influence = matvec(by_unit, unit_params - params[:, None])
        return Estimate(
            params=params,
            kernel_cov=weights @ covariance @ weights.transpose(0, 2, 1),
            cluster_cov=cluster_covariance(np.eye(size)[None], influence),
            dispersion=quadratic(free - common @ repeat.T, precision),
            unit_params=unit_params,
            unit_cov=np.einsum(
                "ruiuj->ruij", covariance.reshape(-1, n_units, size, n_units, size)
            ),
            slopes=params[:, None].repeat(n_units, 1)
            if self.homogeneous
            else unit_params,
            details={
                "rows": np.full_like(system.lags, system.y.shape[1]),
                "leads": system.leads,
                "lags": system.lags,
                "bandwidth": system.bandwidth[:, None].repeat(n_units, axis=1),
            },
        )


def dsur_rule(model: HasShifts, augment: str) -> ShiftRule:
    """The leads and lags, with a default cap that leaves half of the periods free."""
    nobs = model.panel.nobs
    cap = int(default_max_shifts(nobs, len(model.names) - 1, model.terms.count)[0])
    while cap and 2 * _dsur_periods(model, 2 * cap, augment) > nobs[0]:
        cap -= 1
    return dynamic_rule(model, np.full(len(nobs), cap))


def _dsur_periods(model: HasShifts, shifts: int, augment: str) -> int:
    """The fewest periods for which the long-run covariance of the units has rank N."""
    n_units, size = model.panel.n_units, len(model.names) - 1
    changes = size * (shifts + 1) * (n_units if augment == "all" else 1)
    return 2 + shifts + model.terms.count + changes + size + n_units


def require_dsur_room(model: HasShifts, augment: str, alternative: str) -> None:
    """Refuse a panel with too many units for one system, and name the alternative."""
    if model.time_effects and model.panel.n_units == 2:
        raise DataError(
            "With time_effects=True two units are mirror images, so DSUR has one "
            "equation for two slopes. Use time_effects=False: DSUR already allows "
            "for shocks that the units share."
        )
    rule, n_periods = dsur_rule(model, augment), model.panel.lengths[0]
    leads, lags = rule.leads.order.max(), rule.lags.order.max()
    needed = _dsur_periods(model, leads + lags, augment)
    if n_periods < needed:
        raise DataError(
            f"N = {model.panel.n_units} is too large for T = {n_periods}: DSUR "
            f"estimates all units as one system, which with {leads} leads and "
            f"{lags} lags needs at least {needed} periods. Use fewer units, leads "
            f"or lags, or {alternative}."
        )


class DSUR(PanelEstimator):
    r"""Dynamic seemingly unrelated regression, for a few long, correlated units.

    Each unit's equation is that of `PanelDOLS`, with :math:`q` leads and :math:`p` lags
    of *every* unit's differenced regressors:

    .. math::

        y_{it} = a_i + d_i t + x_{it}' b_i
            + \sum_{l=1}^N \sum_{j=-q}^{p} \Delta x_{l,t-j}' g_{ilj} + u_{it}.

    Let a tilde mark the residual from a regression on the deterministic terms
    :math:`a_i + d_i t` and those differences. Stack the :math:`N` units'
    :math:`\tilde y_{it}` in :math:`\tilde y_t`, and put their :math:`\tilde x_{it}'` in
    the rows of :math:`\tilde X_t`: in the same columns if the slopes are common, and in
    blocks along the diagonal if not. The system is estimated by generalized least
    squares (GLS),

    .. math::

        \hat b = V \sum_t \tilde X_t' \Omega^{-1} \tilde y_t, \qquad
        V = \Big(\sum_t \tilde X_t' \Omega^{-1} \tilde X_t\Big)^{-1}.

    Here :math:`\Omega` is the long-run covariance across units of the residuals from
    each unit's own least squares, and :math:`V` is the "kernel" covariance. The panel
    must be balanced, and T must exceed about :math:`N (1 + k (p + q + 1))` for
    :math:`k` regressors.

    Parameters
    ----------
    endog, exog : array_like
        The dependent variable and the regressors, in long format, with no constant.
    entity, time : array_like, optional
        The unit and period of each row. Not needed with an (entity, time) MultiIndex.
    robust : bool
        With ``homogeneous=False``: give outlying units less weight, or none, as Stata's
        ``xtmg, robust`` does.
    trend : {"n", "c", "ct"}, optional
        Each unit's deterministic terms: "n" none, "c" an intercept (the default), or
        "ct" an intercept and a trend.
    time_effects : bool
        Subtract each period's mean over the units first.
    deterministic : list of str, optional
        Columns, such as crisis or seasonal dummies, that enter like the intercept: with
        a coefficient for each unit, and not as regressors.
    breaks : list or mapping, optional
        Known breaks, each as the first period of the new regime: a list for all units,
        or a list for each unit that has any.
    break_kind : {"level", "trend"}
        What shifts in each unit: the intercept, or also the slope of the trend.
    leads, lags : int, mapping or {"aic", "bic", "hqic"}, optional
        Leads and lags of the differenced regressors. If only one is given, the other
        follows it. By default AIC chooses both for each unit.
    max_leads, max_lags : int, optional
        The most that a criterion may choose; by default ``int(4 (T/100)^(1/4))``, or
        less if the system would need over half of the periods.
    kernel : {"bartlett", "parzen", "qs", "ar"}
        For the long-run variances. "ar" takes them from a fitted autoregression.
    bandwidth : float or {"newey-west", "andrews"}, optional
        Lags included in the kernel; by default ``int(4 (T/100)^(2/9))``. For "ar" it is
        the order, and by default BIC chooses up to that many lags.
    gaps : {"raise", "allow", "longest"}
        Refuse a gap inside a unit, keep every row, or keep the longest unbroken run.
    short_units : {"raise", "drop"}
        Refuse or drop units that are too short for these options, or in which a
        variable is constant or collinear.
    homogeneous : bool
        One slope for all units. Otherwise ``params`` is the mean of ``unit_params``.
    augment : {"all", "own"}
        Whose differences enter an equation. "own" needs far fewer periods, and assumes
        that a unit's error is uncorrelated with the other units' regressors.

    Notes
    -----
    A criterion chooses :math:`p` and :math:`q` for each unit's differences, and all
    equations use the periods that the largest allowed orders leave. With `time_effects`
    the errors sum to zero in each period, so a pseudo-inverse takes the place of
    :math:`\Omega^{-1}`.

    References
    ----------
    Mark, N. C., Ogaki, M. and Sul, D. (2005). Dynamic seemingly unrelated cointegrating
    regressions. Review of Economic Studies 72, 797-820.

    Examples
    --------
    >>> import panelcoint as pc
    >>> data = pc.datasets.load_oecd().set_index(["country", "year"])
    >>> few = data.loc[["CAN", "FRA", "GBR", "USA"]]
    >>> pc.DSUR.from_formula("log_cons ~ log_gdp", few).fit().params.round(3).tolist()
    [0.979]
    """

    title = "Dynamic seemingly unrelated regression"

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        entity: Any = None,
        time: Any = None,
        trend: types.Trend | None = None,
        time_effects: bool = False,
        deterministic: Sequence[str] | None = None,
        breaks: types.Dates | None = None,
        break_kind: types.BreakKind = "level",
        gaps: types.Gaps = "raise",
        short_units: types.ShortUnits = "raise",
        leads: types.Lags | None = None,
        lags: types.Lags | None = None,
        max_leads: int | None = None,
        max_lags: int | None = None,
        kernel: types.Kernel = "bartlett",
        bandwidth: types.Bandwidth | None = None,
        homogeneous: bool = True,
        augment: Literal["all", "own"] = "all",
        robust: bool = False,
    ) -> None:
        shifts = check.leads_and_lags(leads, lags, max_leads, max_lags)
        self.leads, self.lags, self.max_leads, self.max_lags = shifts
        self.kernel, self.bandwidth = check.kernel(kernel, bandwidth)
        self.homogeneous = check.flag("homogeneous", homogeneous)
        self.augment = check.choice("augment", augment, ("all", "own"))
        self.robust = check.robust(robust, not homogeneous)
        terms = Terms(trend, time_effects, deterministic, breaks, break_kind)
        super().__init__(endog, exog, entity, time, terms, gaps, short_units)

    def _needs(self) -> Needs:
        return Needs(
            partial(shift_periods, self),
            balance=True,
            relations=1,
            pooled_slopes=self.homogeneous,
            robust=self.robust,
        )

    def check_sample(self) -> None:
        super().check_sample()
        other = "augment='own' or PanelDOLS" if self.augment == "all" else "PanelDOLS"
        require_dsur_room(self, self.augment, other)

    def procedure(self) -> Estimation:
        gls = SeeminglyUnrelated(
            self.sample.deterministic,
            dsur_rule(self, self.augment),
            KernelRule(self.kernel, self.bandwidth),
            self.augment,
            self.homogeneous,
            self.time_effects,
            self.sample.variation.has_redundant,
        )
        report = partial(self._report, gls)
        return Estimation(
            self.sample, self.title, gls, report, self._df_resid, robust=self.robust
        )

    def _df_resid(self, details: Details) -> int:
        shifts = int((details["leads"] + details["lags"] + 1).sum())
        if self.augment == "all":  # after time effects, one unit's follow from the rest
            shifts *= self.panel.n_units - self.time_effects
        df = regression_df(self.sample, details, not self.homogeneous)
        curve = self.sample.curve
        return df - shifts * (
            len(self.names) - 1 if curve is None else len(curve.bases)
        )

    def _report(self, gls: SeeminglyUnrelated, details: Details) -> Report:
        slopes = (
            "one slope for all units"
            if self.homogeneous
            else "mean of the units' slopes"
        )
        whose = "all units'" if self.augment == "all" else "each unit's own"
        settings: list[Setting] = [
            Line("Method", f"{slopes}; {whose} differences in each equation"),
            Kernel.of(gls.kernel, details["bandwidth"]),
            *Lags.with_leads(gls.shifts, details["leads"], details["lags"]),
        ]
        report, rule = Report(settings=settings), gls.shifts.lags
        if rule.criterion and self.max_lags is None and not rule.order.any():
            report.notes.append(
                "N is large for this T, so the covariance across units is poorly "
                "estimated. PanelDOLS suits this panel better."
            )
        return report
