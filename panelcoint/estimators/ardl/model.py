"""Panel ARDL models: Pesaran, Shin and Smith (1999)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from panelcoint.base.hypothesis_results import PanelTestResults
from panelcoint.base.procedure import Procedure
from panelcoint.errors import OptionError, counted
from panelcoint.estimators.ardl.hausman import HAUSMAN, Hausman, hausman_report
from panelcoint.estimators.ardl.likelihood import Maxima
from panelcoint.estimators.ardl.long_run import ARDL
from panelcoint.estimators.ardl.multipliers import Dynamics
from panelcoint.estimators.ardl.results import ARDLRecord, ARDLResults
from panelcoint.estimators.ardl.short_run import (
    ShortRun,
    ShortRunModel,
    adjustment_columns,
    adjustment_notes,
    or_published,
    terms,
    with_squared_errors,
)
from panelcoint.estimators.base import PanelEstimator
from panelcoint.inference.bootstrap.draws import Resampling
from panelcoint.inference.bootstrap.equation_null import FittedEquation
from panelcoint.inference.estimation.estimator import (
    AroundSlopes,
    Estimate,
    Estimator,
    capped_within_cov,
    published_cov,
)
from panelcoint.inference.experiments import Experiment
from panelcoint.inference.laws.distributions import RIGHT, Law
from panelcoint.numerics.batch import (
    Floats,
)
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.series.ecm import (
    Orders,
    default_max_order,
)
from panelcoint.numerics.series.lags import LagRule
from panelcoint.options import checks as check
from panelcoint.options import types
from panelcoint.options.lags import periods_left
from panelcoint.options.needs import Needs
from panelcoint.options.terms import Terms
from panelcoint.report.settings import Range
from panelcoint.report.summary import format_number
from panelcoint.report.wording import Report

_METHODS = {
    "pmg": "pooled mean group: common long-run slopes, all else by unit",
    "mg": "mean group: every coefficient by unit",
    "dfe": "dynamic fixed effects: only the deterministic terms by unit",
}


def check_order(
    name: str, order: Any, other: str, lengths: tuple[int, ...] = (2,)
) -> tuple[int, ...]:
    if not isinstance(order, tuple | list) or len(order) not in lengths:
        raise OptionError(
            f"{name} must be a pair (p, q), the lags of y and of x in levels, or "
            f"{other}; got {order!r}."
        )
    p = check.whole_number(f"p in {name}", order[0], 1)
    each_q = [check.whole_number(f"q in {name}", q) for q in order[1:]]
    return tuple(min(lags, check.LONGEST_LAG) for lags in (p, *each_q))


class PanelARDL(PanelEstimator):
    r"""Pooled mean group, mean group and dynamic fixed effects estimators.

    Give the formula in levels. Each unit :math:`i` has an autoregressive distributed
    lag model, ARDL(p, q), which is fitted in its error-correction form:

    .. math::

        \Delta y_{it} = {} & a_i + d_i t + \phi_i (y_{i,t-1} - x_{it}' b_i) \\
            & + \sum_{j=1}^{p-1} c_{ij} \Delta y_{i,t-j}
            + \sum_{j=0}^{q-1} \Delta x_{i,t-j}' h_{ij} + e_{it}.

    Here :math:`a_i + d_i t` are the deterministic terms, :math:`b_i` the long-run
    slopes, :math:`\phi_i` the speed of adjustment, and :math:`c_{ij}` and
    :math:`h_{ij}` the short-run coefficients. The variables may be stationary or have
    unit roots, but a long-run relation must exist, so that :math:`\phi_i < 0`.

    The pooled mean group, "pmg", sets :math:`b_i = b` and maximises the normal
    likelihood, with a variance for each unit. If :math:`R_i(b)` is the unit's residual
    sum of squares given :math:`b`, over :math:`n_i` rows,

    .. math::

        \hat b_{\text{pmg}} = \arg\max_b \; -\frac{1}{2}
            \sum_i n_i \ln \frac{R_i(b)}{n_i}.

    The mean group, "mg", fits each of the :math:`N` units by least squares, and takes
    :math:`N^{-1} \sum_i \hat b_i`. Dynamic fixed effects, "dfe", is one least-squares
    regression in which only :math:`a_i` and :math:`d_i` differ by unit.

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
    trend : {"n", "c", "ct"}, optional
        Each unit's deterministic terms: "n" none, "c" an intercept (the default), "ct" also
        a trend, and so on.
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
    gaps : {"raise", "allow", "longest"}
        Refuse a gap inside a unit, keep every row, or keep the longest unbroken run.
    short_units : {"raise", "drop"}
        Refuse or drop units that are too short for these options, or in which a variable
        is constant or collinear.
    method : {"pmg", "mg", "dfe"}
        What the units share: the long-run slopes ``b``, nothing, or all but ``a`` and
        ``d``.
    order : (p, q), (p, q1, q2, ...) or {"aic", "bic", "hqic"}
        Lags of y and of x, in levels: one q for all regressors, or one for each. A
        criterion chooses p and q for each unit; "dfe" takes the rounded mean of those
        choices.
    max_order : (p, q), optional
        The most that a criterion may choose; by default it depends on T.
    maxiter : int
        The most iterations in "pmg", from each of up to 11 starting points.

    Notes
    -----
    ``fit`` returns `ARDLResults`. With ``cov_type="kernel"`` the standard errors are
    the published ones, which use no kernel here.

    References
    ----------
    Pesaran, M. H., Shin, Y. and Smith, R. P. (1999). Pooled mean group estimation of
    dynamic heterogeneous panels. Journal of the American Statistical Association 94,
    621-634.

    Examples
    --------
    >>> import panelcoint as pc
    >>> data = pc.datasets.load_oecd().set_index(["country", "year"])
    >>> result = pc.PanelARDL.from_formula("log_cons ~ log_gdp", data).fit()
    >>> result.short_run["coef"].round(2).to_dict()
    {'adjustment': -0.07, 'diff(log_gdp)': 0.48, 'intercept': 0.16}
    """

    title = "Panel ARDL model in error-correction form"
    published_errors = "asymptotic, as published"
    _moves_outcomes = False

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
        method: Literal["pmg", "mg", "dfe"] = "pmg",
        order: tuple[int, ...] | str = (1, 1),
        max_order: tuple[int, int] | None = None,
        maxiter: int = 100,
        robust: bool = False,
    ) -> None:
        self.method = check.choice("method", method, ("pmg", "mg", "dfe"))
        self.order = order  # TODO: check
        self.max_order = max_order  # TODO: check
        self.maxiter = maxiter  # TODO: check
        self.robust = robust  # TODO: check
        terms = Terms(trend, time_effects, deterministic, breaks, break_kind)
        super().__init__(endog, exog, entity, time, terms, gaps, short_units)

    def _check_options(self) -> None:
        if not (isinstance(self.order, str) and self.order in check.CRITERIA):
            other = (
                f"p and a q for each of {', '.join(self.names[1:])}, or one of 'aic', "
                "'bic', 'hqic'"
            )
            self._settle(
                order=check_order("order", self.order, other, (2, len(self.names)))
            )
            if self.max_order is not None:
                raise OptionError("max_order needs a criterion, such as order='bic'.")
        if self.max_order is not None:
            self._settle(max_order=check_order("max_order", self.max_order, "None"))
        self._settle(maxiter=check.whole_number("maxiter", self.maxiter, 1))
        super()._check_options()

    @property
    def _given_order(self) -> tuple[int, int] | None:
        """p and the largest q."""
        if isinstance(self.order, str):
            return self.max_order
        return self.order[0], max(self.order[1:])

    @property
    def _each_q(self) -> tuple[int, ...] | None:
        """The regressors' orders, if they differ."""
        if isinstance(self.order, str) or len(set(self.order[1:])) == 1:
            return None
        return self.order[1:]

    def _needs(self) -> Needs:
        p, q = np.array(self._given_order or (1, 1))[:, None]
        size = len(self.names) - 1
        periods = Orders(p - 1, q - 1, 0 * p).periods_needed(size, self.terms.count)
        if self._each_q:
            periods -= size * q - sum(self._each_q)
        return Needs(
            lambda units: periods,
            holes="skip",
            rows_lost=lambda units: np.maximum(p, q),
            relations=1,
            pooled_slopes=self.method != "mg",
            mixable=self._each_q is None,
        )

    def _estimator(self) -> ARDL:
        shape = (len(self.names) - 1, self.terms.count)
        cap = default_max_order(self.panel.nobs, *shape)
        cap = default_max_order(periods_left(self.panel, 1 + cap), *shape)
        p, q = (0 * cap + order for order in self._given_order or (cap + 1, cap + 1))
        criterion = self.order if isinstance(self.order, str) else None
        rules = LagRule(p - 1, criterion), LagRule(q, criterion)
        return ARDL(
            self.sample.deterministic,
            *rules,
            self.method,
            self.maxiter,
            self.sample.variation.has_redundant,
            self._each_q,
        )

    def _scale(self) -> Callable[[Estimate], Floats]:
        return capped_within_cov if self.method == "mg" else published_cov

    def _at_zero(self, panel: Floats, params: Floats) -> tuple[Estimator, Floats]:
        around = AroundSlopes(self._stable_estimator(), params)
        return around, around.add_relation(panel, -1)

    def _short_run_model(self, estimate: Estimate) -> ShortRunModel:
        """At the orders that the data chose, so that every draw has the same terms."""
        own, lags = estimate.details["p"][0] - 1, estimate.details["q"][0]
        ardl = replace(self._estimator(), own=LagRule(own), lags=LagRule(lags))
        sample = ardl.sample(self.sample.layout.batch(self.sample.adjusted), own, lags)
        return ShortRunModel(
            ardl,
            self._stabilised(ardl),
            terms(sample, self.names, ardl.each_q, self.terms.powers),
            self.sample.variation.lacks_own_slope,
        )

    def _dynamics(self) -> Callable[[Floats, Layout], Dynamics]:
        return partial(_dynamics, self._short_run_model(self._estimate()))

    def _equation_null(self) -> FittedEquation:
        return FittedEquation(self._short_run_model(self._estimate()).equation)

    def _short_run(
        self, estimate: Estimate, cov_type: str, how: Resampling
    ) -> tuple[ShortRun, list[str]]:
        """The coefficients, and any notes on their standard errors."""
        model = self._short_run_model(estimate)
        is_clustered = cov_type != "kernel" and self._can_cluster()
        short = model.published(model.fit(*self._sample), is_clustered)
        # The change of a redundant regressor may have no coefficient in any unit.
        ratios = (short.params / short.bse)[
            : 1 if self.sample.variation.has_redundant else None
        ]
        self.sample.require_finite(np.full(self.panel.n_units, ratios.sum()))
        if cov_type in ("kernel", "cluster"):
            return short, []
        notes = []
        if cov_type == "bootstrap":
            notes.append(
                "The short run and the likelihood are those before the correction."
            )
        arguments = (model, short, self._sample, self._draw_adjustment, how)
        short, doubts = or_published(short, lambda: with_squared_errors(*arguments))
        return short, notes + doubts

    def _hausman(self, inference: str, how: Resampling) -> PanelTestResults:
        estimate = self._estimate()
        estimator, panel = self._at_zero(self._sample[0], estimate.params[0])
        null = estimator.null(estimator.fitted_basis, self.terms.powers)
        experiment = Experiment(null, Hausman(estimator), None, panel, "none")
        test = Procedure(
            HAUSMAN,
            Hausman(self._stable_estimator()),
            [experiment],
            lambda key: Law(RIGHT, "chi2", (len(self.names) - 1,)),
            lambda pieces: replace(
                hausman_report(
                    self._param_names(), pieces.unit_params, pieces.is_definite[0]
                ),
                settings=estimator_settings(self),
            ),
        )
        return PanelTestResults(self, test.run(self, inference, how))

    def _df_resid(self, details: dict[str, Any]) -> int:
        changes = sum(self._each_q or ()) or details["q"] * (len(self.names) - 1)
        short_run = (details["p"] + changes)[: 1 if self.method == "dfe" else None]
        return super()._df_resid(details) - int(short_run.sum())

    def _report(self, details: dict[str, Any]) -> Report:
        order = "ARDL({}, {})".format(*(Range.of(details[n]) for n in "pq"))
        if self._each_q is not None:
            order = f"ARDL{self.order}"
        notes = []
        if isinstance(self.order, str):
            rules = self._estimator()
            cramped = int((rules.own.order == 0).sum())
            if cramped and self.max_order is None:
                notes.append(
                    f"In {counted(cramped, 'unit')} the series are too short for "
                    f"{self.order.upper()} to try more lags than ARDL(1, 1). Where the "
                    "periods allow it, max_order=(2, 2) tries them anyway."
                )
            caps = map(describe_range, (rules.own.order + 1, rules.lags.order))
            order += ", by {}, at most ({}, {})".format(self.order.upper(), *caps)
        rows = counted(int(details["rows"].sum()), "row")
        order += f"; {rows} after lags"
        return Report({}, [("Method", _METHODS[self.method]), ("Order", order)], notes)

    def _results(
        self, estimate: Estimate, fields: dict[str, Any], how: Resampling
    ) -> ARDLResults:
        short, notes = self._short_run(estimate, fields["cov_type"], how)
        fields["units"] |= adjustment_columns(
            short.unit_params[:, 0], short.unit_bse[:, 0]
        )
        fields["notes"] = [
            *adjustment_notes(self.panel.entities, fields["units"]["adjustment"]),
            *fields["notes"],
            *notes,
        ]
        if self.method == "pmg":
            estimator, details = self._estimator(), estimate.details
            orders = np.array([details["p"] - 1, details["q"]])
            factor, nobs, _ = estimator.factors(*self._sample, orders)
            found = estimator.maxima(factor, nobs, estimate.unit_params)
            fields["notes"] += _other_maxima(found)
        record = ARDLRecord(
            short_run=short._asdict(),
            converged=bool(np.all(estimate.converged)),
            uncorrected=estimate.params[0],
            published_cov=estimate.kernel_cov[0],
            **self._with_relation(estimate, fields),
        )
        return ARDLResults(self, record)


def _dynamics(model: ShortRunModel, panels: Floats, layout: Layout) -> Dynamics:
    fits = model.fit(panels, layout)
    coefs = fits.coefs.reshape(len(fits.sample.nobs), -1).T
    slopes = (
        model.long_run.estimate(panels, layout).slopes.reshape(coefs.shape[1], -1).T
    )
    regressors = [j for j in model.regressor_of.values() if j is not None]
    first = 1 + len(fits.sample.own)
    return Dynamics(
        coefs[0], coefs[1:first], coefs[first:], regressors, -coefs[0] * slopes
    )


def _other_maxima(found: Maxima) -> list[str]:
    lower = found.converged & (found.loglik < found.loglik.max() - 1e-4)
    if not lower.any():
        return []
    second = np.where(lower, found.loglik, -np.inf).argmax()
    slopes = ", ".join(map(format_number, found.slopes[second, 0]))
    return [
        f"The likelihood has another maximum, lower by "
        f"{found.loglik.max() - found.loglik[second, 0]:.2f}, at {slopes}. A program "
        "that starts from one point may report that one."
    ]
