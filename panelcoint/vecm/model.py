"""A VECM for each unit, with one cointegrating space for all."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from panelcoint.errors import OptionError
from panelcoint.estimators.base import PanelEstimator
from panelcoint.inference.bootstrap.draws import Resampling
from panelcoint.inference.estimation.estimator import Estimate
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.series.vecm import CASES, Regression
from panelcoint.options import checks as check
from panelcoint.options import types
from panelcoint.options.needs import Needs
from panelcoint.options.systems import check_rank, vecm_periods, vecm_rule
from panelcoint.options.terms import Terms
from panelcoint.report.settings import Lags
from panelcoint.report.summary import format_number
from panelcoint.report.wording import Report
from panelcoint.vecm import inference as vecm_inference
from panelcoint.vecm.common_space import (
    WILD_DISTANCE,
    CommonSpace,
    distance_from_gls,
)
from panelcoint.vecm.paths import FittedVECM
from panelcoint.vecm.results import VECMRecord, VECMResults

# Estimates this near to maximum likelihood, in any two orders, agree within a tenth.
ORDER_SHARE = 0.04

_METHODS = {
    "two-step": "Breitung's two-step estimator",
    "group": "group mean of the units' Johansen estimates",
    "iterated": "two-step estimator, iterated",
}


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
    ``cov_type="kernel"`` is the published, model-based covariance.

    Parameters
    ----------
    endog, exog : array_like
        The variables, in long format and with no constant. In a regression, `endog` is the
        dependent variable.
    entity, time : array_like, optional
        The unit and period of each row. Not needed with an (entity, time) MultiIndex.
    robust : bool
        For a mean group: give outlying units less weight, or none, as Stata's
        ``xtmg, robust`` does.
    trend : {"c", "n", "rc", "rt", "ct"}, optional
        Johansen's cases 1 to 5 are "n" (nothing), "rc" (a constant inside the relations),
        "c" (a free constant, the default), "rt" (also a trend inside) and "ct" (both
        free).
    time_effects : bool
        Remove period effects first: two-way fixed effects, if the panel is unbalanced.
    deterministic : list of str, optional
        Columns, such as crisis or seasonal dummies, that enter like the intercept: with a
        coefficient for each unit, and not as regressors.
    breaks : list or mapping, optional
        Known breaks, each as the first period of the new regime: a list for all units, or
        a list for each unit that has any.
    break_kind : {"level", "trend"}
        What shifts in each unit: the intercept, or also the slope of the trend.
    lags : int, mapping or {"aic", "bic", "hqic"}, optional
        Lagged differences. By default AIC chooses for each system.
    max_lags : int, optional
        The most that a criterion may choose; by default ``int(4 (T/100)^(1/4))``, or less
        if that leaves under three rows for each coefficient.
    gaps : {"raise", "allow", "longest"}
        Refuse a gap inside a unit, keep every row, or keep the longest unbroken run.
    short_units : {"raise", "drop"}
        Refuse or drop units that are too short for these options, or in which a variable
        is constant or collinear.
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
    fewest_variables: ClassVar[int] = 2
    title = "Panel vector error-correction model"
    published_errors = "asymptotic, from the model"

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
        self.rank = rank  # TODO: check
        self.method = check.choice("method", method, ("two-step", "group", "iterated"))
        self.gls = check.flag("gls", gls)
        self.maxiter = maxiter  # TODO: check
        self.robust = robust  # TODO: check
        terms = Terms(trend, time_effects, deterministic, breaks, break_kind)
        super().__init__(endog, exog, entity, time, terms, gaps, short_units)

    def _check_options(self) -> None:
        if self.gls is None:
            self._settle(gls=self.method == "iterated")
        self._settle(maxiter=check.whole_number("maxiter", self.maxiter, 1))
        super()._check_options()
        check_rank(self.rank, len(self.names))
        if self.gls and self.method == "group":
            raise OptionError(
                "The group mean has no weights. Use gls=True with 'two-step'."
            )

    def _needs(self) -> Needs:
        # The digits are lost in the loadings; `params` keeps its own.
        return Needs(
            partial(vecm_periods, self), relations=self.rank, loses_digits=True
        )

    def _estimator(self) -> CommonSpace:
        case, lags = CASES[self.trend], vecm_rule(self, self.sample.size)
        return CommonSpace(
            case, lags, self.rank, self.method, bool(self.gls), self.maxiter
        )

    # The results call these.
    _mean_path = vecm_inference.mean_path
    _test_causality = vecm_inference.causality_test

    def _param_names(self) -> list[str]:
        left, right = self.names[: self.rank], self.names[self.rank :]
        return [x if self.rank == 1 else f"{y}~{x}" for y in left for x in right]

    def _df_resid(self, details: dict[str, Any]) -> int:
        """Of each variable's equations in all units, given the relations."""
        lags = details["lags"]
        short_run = int((self.rank + lags * self.sample.size).sum())
        return self._rows_left(self.panel.nobs - 1 - lags) - short_run

    def _order_notes(self, estimate: Estimate, bse: Floats) -> list[str]:
        """A note if the estimate is not the one that every order would give."""
        if self.method == "iterated" and self.gls:
            return []
        likeliest = replace(self._estimator(), method="iterated", gls=True)
        other = self._stabilised(likeliest).estimate(*self._sample).params[0]
        own, gap = estimate.params[0], np.abs(other - estimate.params[0])
        # Each term is measured against the largest in its relation, in any units.
        changes = (
            self.sample.layout.batch(self.sample.adjusted)
            .differences()
            .series[self.rank :]
        )
        scale = changes.std(axis=(1, 2))
        sizes, gaps = (np.abs(v).reshape(self.rank, -1) * scale for v in (own, gap))
        share = (gaps / sizes.max(axis=1, keepdims=True)).ravel()
        distance = np.maximum(share / ORDER_SHARE, gap / bse)
        worst = int(distance.argmax())
        if not distance[worst] > 1:
            return []
        return [
            "This estimator depends on the order in which the variables are listed. "
            "Maximum likelihood does not, and puts the coefficient of "
            f"{self._param_names()[worst]} at {format_number(other[worst])}, against "
            f"{format_number(own[worst])} here. For that, use method='iterated' with "
            f"gls=True{' and robust=False' * self.robust}."
        ]

    def _wild_notes(self, estimate: Estimate) -> list[str]:
        """A note if the unweighted estimate is far from the weighted one."""
        if self.gls or self.method == "group":
            return []
        weighted, distance = (values[0] for values in distance_from_gls(estimate))
        worst = int(distance.argmax())
        if not distance[worst] > WILD_DISTANCE:
            return []
        return [
            f"The coefficient of {self._param_names()[worst]} is "
            f"{format_number(estimate.params[0, worst])} by OLS, but "
            f"{format_number(weighted[worst])} by two-step GLS, which is "
            f"{distance[worst]:,.0f} of its standard errors away. OLS can be thrown "
            "far off by a unit that hardly adjusts to the relations. Use gls=True, "
            "and look at `unit_params`."
        ]

    def _report(self, details: dict[str, Any]) -> Report:
        method, notes = _METHODS[self.method], []
        if self.method == "group":
            notes.append(
                "One wild unit can swamp a mean of Johansen estimates, and its "
                "standard errors and bootstrap with it. Look at `unit_params`, or use "
                "method='two-step'."
            )
        else:
            method += ", by feasible GLS" if self.gls else ", by OLS"
        lags = Lags.of(self._estimator().lags, details["lags"], "Lagged changes")
        return Report({}, [("Rank", str(self.rank)), ("Method", method), lags], notes)

    def _results(
        self, estimate: Estimate, fields: dict[str, Any], how: Resampling
    ) -> VECMResults:
        batch = self.sample.layout.batch(self.sample.adjusted)
        estimator = self._estimator()
        regression = Regression.build(batch, estimator.case, estimator.lags)
        beta = estimator.unit_vectors(
            regression.products, fields["params"][None], self.panel.n_units
        )
        fields["notes"] += self._wild_notes(estimate)
        fields["notes"] += self._order_notes(estimate, np.diag(fields["cov"]) ** 0.5)
        record = VECMRecord(
            series=pd.Index(self.names, name="variable"),
            fitted=vars(FittedVECM.build(regression, batch.series, beta)),
            converged=bool(estimate.converged[0]),
            **fields,
        )
        return VECMResults(self, record)
