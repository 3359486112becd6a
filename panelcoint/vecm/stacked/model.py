"""One VECM for all units: section 2 of Anderson, Qian and Rasche (2006)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from panelcoint.estimators.base import PanelEstimator
from panelcoint.inference.bootstrap.draws import Resampling
from panelcoint.inference.bootstrap.nulls import triangular_basis
from panelcoint.inference.estimation.estimator import Basis, Estimate, Estimator
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import diagonals, outer, transpose
from panelcoint.numerics.series.lags import LagRule
from panelcoint.numerics.series.vecm import (
    CASES,
    Case,
    Regression,
    normalise,
    with_restricted_term,
)
from panelcoint.options import checks as check
from panelcoint.options import types
from panelcoint.options.needs import Needs
from panelcoint.options.systems import (
    check_rank,
    series_names,
    stacked_series,
    stacked_vecm_needs,
    vecm_rule,
)
from panelcoint.options.terms import Terms
from panelcoint.report.settings import SystemLags
from panelcoint.report.wording import Report
from panelcoint.vecm.paths import FittedVECM
from panelcoint.vecm.results import VECMRecord
from panelcoint.vecm.stacked.block_likelihood import beta_covariance
from panelcoint.vecm.stacked.null import Dynamics, VECMNull
from panelcoint.vecm.stacked.pivots import choose_pivots, pivots_first
from panelcoint.vecm.stacked.results import StackedVECMResults, pivot_line


@dataclass(frozen=True)
class OneSystem(Estimator):
    case: Case
    lags: LagRule
    pivots: tuple[int, ...]  # the series on which the relations are normalized
    method: str

    @property
    def rank(self) -> int:
        return len(self.pivots)

    def fit(self, panels: Floats, layout: Layout) -> tuple[Regression, Floats]:
        """The regression, and beta below its restricted term."""
        regression = Regression.build(layout.batch(panels), self.case, self.lags)
        if self.method == "box-tiao":
            vectors = regression.box_tiao()[1][..., : self.rank]
            beta = normalise(vectors, list(self.pivots))
            return regression, with_restricted_term(regression.products, beta)
        return regression, self._johansen(regression)

    def estimate(self, panels: Floats, layout: Layout) -> Estimate:
        regression, beta = self.fit(panels, layout)
        free = np.ones((len(panels), self.rank), bool)
        free[list(self.pivots)] = False

        def coefficients(vectors: Floats) -> Floats:
            return -transpose(vectors[:, -len(panels) :])[:, free.T]

        params = coefficients(beta)
        cov = beta_covariance(regression, *regression.products.loadings(beta), free)
        if self.method == "box-tiao":
            # Given the common trends, Johansen's estimates are centred on the truth.
            # These share their noise, but are off centre by the distance between the
            # two. So the mean squared error is the covariance plus its square.
            cov = cov + outer(params - coefficients(self._johansen(regression)))
        details = {"lags": regression.lags[:, None]}
        own = params[:, None]
        return Estimate(
            params, cov, cov, 0 * params[:, 0], own, cov[:, None], own, details
        )

    def dynamics(self, panels: Floats, layout: Layout) -> Dynamics:
        regression, beta = self.fit(panels, layout)
        rest = np.delete(np.eye(len(panels)), self.pivots, axis=1)
        return Dynamics.given(regression, beta, np.tile(rest, (len(beta), 1, 1)))

    def null(self, basis: Basis, trend_terms: int) -> VECMNull:
        """One system has one basis, which comes with its dynamics."""
        return VECMNull(self.dynamics, trend_terms, self.rank, pivots=self.pivots)

    def _johansen(self, regression: Regression) -> Floats:
        rows = self.case.restricted + np.array(self.pivots)
        return normalise(regression.products.vectors()[..., : self.rank], rows)


class StackedVECM(PanelEstimator):
    r"""One unrestricted vector error-correction model for all units' variables.

    Stack all variables of all units in one vector :math:`Y_t`. The model is

    .. math::

        \Delta Y_t = \alpha \beta' Y_{t-1} + \sum_{j=1}^p \Gamma_j \Delta Y_{t-j}
            + d_t + e_t,

    with :math:`r` relations in the columns of :math:`\beta`, loadings :math:`\alpha`,
    short-run matrices :math:`\Gamma_j` and deterministic terms :math:`d_t`. Shocks may
    be correlated, units may affect each other and have different ranks, and relations
    may run between units. T must be several times the number of series.

    Partial the lagged differences and the free deterministic terms out of
    :math:`\Delta Y_t` and :math:`Y_{t-1}`, and let :math:`S_{00}`, :math:`S_{01}` and
    :math:`S_{11}` be their sums of products, where 0 marks the changes and 1 the
    levels. Johansen's :math:`\hat\beta` holds the vectors :math:`v` of the :math:`r`
    largest roots of

    .. math:: S_{10} S_{00}^{-1} S_{01} v = \lambda S_{11} v.

    Box and Tiao's holds the :math:`r` combinations of :math:`Y_t` that have the
    smallest canonical correlations with :math:`Y_{t-1}`, given the same terms.

    `fit` returns `StackedVECMResults`, which test whether the units can be treated
    apart. ``cov_type="kernel"`` is the asymptotic covariance; "cluster" does not apply.

    The relations are normalized on the first `rank` series if these determine them
    well. Otherwise, as when each unit has a relation of its own, they are normalized on
    the first variables of the units or, failing that, on any series that will do. The
    summary and the names of ``params`` show the choice.

    Parameters
    ----------
    endog, exog : array_like
        The variables, in long format and with no constant. In a regression, `endog` is the
        dependent variable.
    entity, time : array_like, optional
        The unit and period of each row. Not needed with an (entity, time) MultiIndex.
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
        Number of relations in the whole system; see `StackedRank`.
    method : {"johansen", "box-tiao"}
        Maximum likelihood, or the least predictable combinations of the levels. The
        covariance of the second is that of the first, plus the outer product of the
        difference between their estimates.

    References
    ----------
    Anderson, R. G., Qian, H. and Rasche, R. H. (2006). Analysis of panel vector error
    correction models using maximum likelihood, the bootstrap, and canonical-correlation
    estimators. Federal Reserve Bank of St. Louis Working Paper 2006-050.

    Examples
    --------
    >>> import panelcoint as pc
    >>> data = pc.datasets.load_oecd().set_index(["country", "year"])
    >>> data = data.loc[["CAN", "USA"]]
    >>> model = pc.StackedVECM.from_formula("log_cons + log_gdp", data, rank=2, lags=1)
    >>> test = model.fit().test_block_diagonal("gamma", reps=99)
    >>> round(test.statistic, 2)
    14.74
    """

    trends = tuple(CASES)
    variables = "system"
    is_stacked = True
    fewest_variables: ClassVar[int] = 1
    title = "Stacked vector error-correction model"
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
        lags: int | types.Criterion | None = None,
        max_lags: int | None = None,
        rank: int = 1,
        method: Literal["johansen", "box-tiao"] = "johansen",
    ) -> None:
        self.lags, self.max_lags = check.lags(lags, max_lags)
        self.rank = rank  # TODO: check
        self.method = check.choice("method", method, ("johansen", "box-tiao"))
        terms = Terms(trend, time_effects, deterministic, breaks, break_kind)
        super().__init__(endog, exog, entity, time, terms, gaps, short_units)

    def _needs(self) -> Needs:
        reason = "one system's fit and forecasts need every series in each period"
        return replace(stacked_vecm_needs(self), no_holes=reason)

    def check_sample(self) -> None:
        super().check_sample()
        check_rank(self.rank, self.sample.size)

    def _options_for(self, kept: NDArray[np.bool_]) -> dict[str, Any]:
        """Each unit that is left out takes its share of the relations along."""
        return {"rank": max(round(self.rank * kept.mean()), 1)}

    @property
    def _case(self) -> Case:
        return CASES[self.trend]

    @cached_property
    def _pivots(self) -> tuple[int, ...]:
        """From Johansen's estimates for either method, so that the two compare."""
        panels, layout = self._sample
        with np.errstate(all="ignore"):
            products = Regression.build(
                layout.batch(panels), self._case, vecm_rule(self, self.sample.size)
            ).products
            beta = products.vectors()[0, self._case.restricted :, : self.rank]
        return choose_pivots(beta, diagonals(products.s00[0]) ** 0.5, len(self.names))

    def _estimator(self) -> OneSystem:
        return OneSystem(
            self._case, vecm_rule(self, self.sample.size), self._pivots, self.method
        )

    def _param_names(self) -> list[str]:
        order, rank = pivots_first(self._pivots, self.sample.size), self.rank
        names = series_names(stacked_series(self.panel)[order])
        return [
            x if rank == 1 else f"{y}~{x}" for y in names[:rank] for x in names[rank:]
        ]

    def _published_errors(self) -> str:
        if self.method == "box-tiao":
            return "asymptotic, plus the distance from Johansen's estimates"
        return self.published_errors

    def _df_resid(self, details: dict[str, Any]) -> int:
        """Of each equation, given the relations."""
        lags = int(details["lags"][0])
        rows = int(self.panel.nobs[0]) - 1 - lags
        return rows - self.terms.count - self.rank - lags * self.sample.size

    def _report(self, details: dict[str, Any]) -> Report:
        return Report(
            settings=[
                ("Rank", f"{self.rank}, among {self.sample.size} series"),
                pivot_line(stacked_series(self.panel), self._pivots),
                ("Method", "Johansen" if self.method == "johansen" else "Box-Tiao"),
                SystemLags.of(self._estimator().lags, details["lags"]),
            ]
        )

    def _results(
        self, estimate: Estimate, fields: dict[str, Any], how: Resampling
    ) -> StackedVECMResults:
        regression = self._estimator().fit(*self._sample)[0]
        beta = triangular_basis(fields["params"][None], self.rank)[..., : self.rank]
        places = np.argsort(pivots_first(self._pivots, self.sample.size))
        beta = with_restricted_term(regression.products, beta[:, places])
        fields["units"]["lags"] = regression.lags.repeat(self.panel.n_units)
        for name in ("unit_params", "unit_bse", "published_unit_bse"):
            fields[name] = np.zeros((self.panel.n_units, 0))
        record = VECMRecord(
            series=stacked_series(self.panel),
            fitted=vars(FittedVECM.build(regression, self._sample[0][:, :, 0], beta)),
            converged=True,
            **fields,
        )
        return StackedVECMResults(self, record)
