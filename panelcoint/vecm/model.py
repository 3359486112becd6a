"""A VECM for each unit, with one cointegrating space for all."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from panelcoint.base.estimation import Details, Estimation
from panelcoint.errors import OptionError
from panelcoint.estimators.base import Fit, PanelEstimator
from panelcoint.estimators.degrees import rows_left
from panelcoint.numerics.series.vecm import CASES, Regression
from panelcoint.options import checks as check
from panelcoint.options import types
from panelcoint.options.needs import Needs
from panelcoint.options.systems import check_rank, vecm_periods, vecm_rule
from panelcoint.options.terms import Terms
from panelcoint.report.settings import Lags, Line
from panelcoint.report.wording import Report
from panelcoint.vecm.common_space import CommonSpace
from panelcoint.vecm.notes import order_notes, wild_notes
from panelcoint.vecm.paths import FittedVECM
from panelcoint.vecm.results import (
    FROM_THE_MODEL,
    VECMRecord,
    VECMResults,
    coefficient_names,
)

_METHODS = {
    "two-step": "Breitung's two-step estimator",
    "group": "group mean of the units' Johansen estimates",
    "iterated": "two-step estimator, iterated",
}
_GROUP_NOTE = (
    "One wild unit can swamp a mean of Johansen estimates, and its standard errors and "
    "bootstrap with it. Look at `unit_params`, or use method='two-step'."
)


class PanelVECM(PanelEstimator):
    r"""A panel vector error-correction model with a common cointegrating space.

    The :math:`m` variables :math:`y_{it}` of unit :math:`i` follow

    .. math::

        \Delta y_{it} = \alpha_i \beta' y_{i,t-1}
            + \sum_{j=1}^{p_i} \Gamma_{ij} \Delta y_{i,t-j} + d_{it} + e_{it}.

    The :math:`r` columns of :math:`\beta` are the cointegrating relations, and only
    they are the same for all units. The loadings :math:`\alpha_i`, the short-run
    matrices :math:`\Gamma_{ij}`, the deterministic terms :math:`d_{it}` and the
    covariance :math:`\Sigma_i` of :math:`e_{it}` are each unit's own. Split
    :math:`y_{it}` into its first :math:`r` variables :math:`y_{it}^{(1)}` and the rest
    :math:`y_{it}^{(2)}`, and normalize :math:`\beta' = (I, -B)`. The first `rank`
    variables must therefore enter the relations. ``params`` holds :math:`B`, row by
    row.

    Breitung's first step estimates :math:`\alpha_i` and :math:`\Sigma_i` in each unit
    by Johansen's method. With the lagged differences and deterministic terms partialled
    out, the second step is a pooled regression:

    .. math::

        z_{it} &= y_{i,t-1}^{(1)} - (\alpha_i' \Sigma_i^{-1} \alpha_i)^{-1}
            \alpha_i' \Sigma_i^{-1} \Delta y_{it}, \\
        \hat B &= \Big(\sum_i \sum_t z_{it} y_{i,t-1}^{(2)\prime}\Big)
            \Big(\sum_i \sum_t y_{i,t-1}^{(2)} y_{i,t-1}^{(2)\prime}\Big)^{-1}.

    With `gls`, each unit's equations are weighted by
    :math:`\alpha_i' \Sigma_i^{-1} \alpha_i`. `fit` returns `VECMResults`; its
    ``cov_type="kernel"`` is the textbook, model-based covariance.

    Parameters
    ----------
    endog : array_like
        The variables, in long format and with no constant.
    exog : array_like, optional
        Further variables. They follow those of `endog`, and are treated alike.
    entity, time : array_like, optional
        The unit and period of each row. Not needed with an (entity, time) MultiIndex.
    trend : {"c", "n", "rc", "rt", "ct"}, optional
        Johansen's cases 1 to 5 are "n" (nothing), "rc" (a constant inside the
        relations), "c" (a free constant, the default), "rt" (also a trend inside) and
        "ct" (both free).
    time_effects : bool
        Remove period effects first: two-way fixed effects, if the panel is unbalanced.
    deterministic : list of str, optional
        Columns, such as crisis or seasonal dummies, that are taken out of the series
        first, with a coefficient for each unit.
    breaks : list or mapping, optional
        Known breaks, each as the first period of the new regime: a list for all units,
        or a list for each unit that has any.
    break_kind : {"level", "trend"}
        What shifts in each unit: the intercept, or also the slope of the trend.
    lags : int, mapping or {"aic", "bic", "hqic"}, optional
        Lagged differences. By default AIC chooses for each unit.
    max_lags : int, optional
        The most that a criterion may choose; by default ``int(4 (T/100)^(1/4))``, or
        less if that leaves under three rows for each coefficient.
    gaps : {"raise", "allow", "longest"}
        Refuse a gap inside a unit, keep every row, or keep the longest unbroken run.
    short_units : {"raise", "drop"}
        Refuse or drop units that are too short for these options, or in which a
        variable is constant or collinear.
    rank : int
        Number of relations.
    method : {"two-step", "group", "iterated"}
        Breitung's pooled regression on the units' Johansen estimates; their mean; or
        the pooled regression repeated until it settles. Only the last, with `gls`,
        gives the same relations in any order of the variables.
    gls : bool, optional
        Weight the pooled regression by each unit's precision. By default only
        "iterated" does, which makes it maximum likelihood. Without it, one unit that
        hardly adjusts can throw the estimate far off; the summary then has a note.
    maxiter : int
        The most iterations in "iterated".
    robust : bool
        With method="group": give outlying units less weight, or none, as Stata's
        ``xtmg, robust`` does.

    Notes
    -----
    The rank is taken as known, and as the same in all units; `PanelJohansen` tests it.
    A restricted constant or trend is each unit's own. If the estimate is far from the
    maximum-likelihood one, the summary has a note.

    References
    ----------
    Breitung, J. (2005). A parametric approach to the estimation of cointegration
    vectors in panel data. Econometric Reviews 24, 151-173.

    Examples
    --------
    >>> import panelcoint as pc
    >>> data = pc.datasets.load_oecd().set_index(["country", "year"])
    >>> result = pc.PanelVECM.from_formula("log_cons + log_gdp", data, rank=1).fit()
    >>> result.beta["ec1"].round(3).tolist()
    [1.0, -0.773]
    >>> result.forecast(2).loc["USA"].shape
    (2, 2)
    """

    trends = tuple(CASES)
    variables = "system"
    fewest_variables = 2
    title = "Panel vector error-correction model"

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        entity: Any = None,
        time: Any = None,
        trend: types.VECMTrend | None = None,
        time_effects: bool = False,
        deterministic: Sequence[str] | None = None,
        breaks: types.Dates | None = None,
        break_kind: types.BreakKind = "level",
        gaps: types.Gaps = "raise",
        short_units: types.ShortUnits = "raise",
        lags: types.Lags | None = None,
        max_lags: int | None = None,
        rank: int = 1,
        method: Literal["two-step", "group", "iterated"] = "two-step",
        gls: bool | None = None,
        maxiter: int = 1000,
        robust: bool = False,
    ) -> None:
        self.lags, self.max_lags = check.lags(lags, max_lags)
        self.rank = rank
        self.method = check.choice("method", method, list(_METHODS))
        self.gls = self.method == "iterated" if gls is None else check.flag("gls", gls)
        self.maxiter = check.whole_number("maxiter", maxiter, 1)
        self.robust = check.robust(robust, self.method == "group")
        if self.gls and self.method == "group":
            raise OptionError(
                "The group mean has no weights. Use gls=True with 'two-step'."
            )
        terms = Terms(trend, time_effects, deterministic, breaks, break_kind)
        super().__init__(endog, exog, entity, time, terms, gaps, short_units)

    def _needs(self) -> Needs:
        check_rank(self.rank, len(self.names))
        periods = partial(vecm_periods, self)
        # The digits are lost in the loadings; `params` keeps its own.
        return Needs(
            periods, relations=self.rank, loses_digits=True, robust=self.robust
        )

    def procedure(self) -> Estimation:
        sample, rank, space = self.sample, self.rank, self._space()

        def report(details: Details) -> Report:
            method = _METHODS[self.method]
            if self.method != "group":
                method += ", by feasible GLS" if self.gls else ", by OLS"
            lags = Lags.of(space.lags, details["lags"], "Lagged changes")
            settings = [Line("Rank", str(rank)), Line("Method", method)]
            notes = [_GROUP_NOTE] if self.method == "group" else []
            return Report({}, [*settings, lags], notes)

        def df_resid(details: Details) -> int:
            """Count each variable's equations in all units, given the relations."""
            lags = details["lags"]
            n_short_run = int((rank + lags * sample.size).sum())
            return rows_left(sample, sample.panel.nobs - 1 - lags) - n_short_run

        return Estimation(
            sample,
            self.title,
            space,
            report,
            df_resid,
            own_names=coefficient_names(self.names, rank),
            robust=self.robust,
            published_errors=FROM_THE_MODEL,
        )

    def _space(self) -> CommonSpace:
        case, lags = CASES[self.trend], vecm_rule(self, self.sample.size)
        return CommonSpace(case, lags, self.rank, self.method, self.gls, self.maxiter)

    def _results(self, fit: Fit) -> VECMResults:  # type: ignore[override]
        estimation, record, space = fit.estimation, fit.record, self._space()
        batch = self.sample.layout.batch(self.sample.adjusted)
        regression = Regression.build(batch, space.case, space.lags)
        params, n_units = record.params[None], self.panel.n_units
        beta = space.unit_vectors(regression.products, params, n_units)
        notes = record.notes + wild_notes(estimation, space)
        notes += order_notes(estimation, space, np.diag(record.cov) ** 0.5)
        record = VECMRecord(
            series=pd.Index(self.names, name="variable"),
            fitted=FittedVECM.build(regression, batch.series, beta),
            converged=bool(estimation.estimate.converged[0]),
            **vars(replace(record, notes=notes)),
        )
        return VECMResults(self, record)
