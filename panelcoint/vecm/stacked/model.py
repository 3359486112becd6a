"""One VECM for all units: section 2 of Anderson, Qian and Rasche (2006)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from panelcoint.base.estimation import Details, Estimation
from panelcoint.estimators.base import Fit, PanelEstimator
from panelcoint.inference.bootstrap.nulls.levels import triangular_basis
from panelcoint.numerics.batch import Ints
from panelcoint.numerics.matrices import diagonals
from panelcoint.numerics.series.vecm import (
    CASES,
    Regression,
    with_restricted_term,
)
from panelcoint.options import checks as check
from panelcoint.options import types
from panelcoint.options.needs import Needs
from panelcoint.options.systems import (
    check_rank,
    require_stacked_room,
    series_names,
    stacked_series,
    stacked_vecm_needs,
    vecm_rule,
)
from panelcoint.options.terms import Terms
from panelcoint.report.settings import Line, SystemLags
from panelcoint.report.wording import Report
from panelcoint.vecm.paths import FittedVECM
from panelcoint.vecm.results import FROM_THE_MODEL, VECMRecord, coefficient_names
from panelcoint.vecm.stacked.block_diagonal import rank_line
from panelcoint.vecm.stacked.one_system import OneSystem
from panelcoint.vecm.stacked.pivots import choose_pivots, pivots_first
from panelcoint.vecm.stacked.results import StackedVECMResults, pivot_line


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
        Must be False: less their period means, the stacked series would sum to zero.
    deterministic : list of str, optional
        Columns, such as crisis or seasonal dummies, that are taken out of the series
        first, with a coefficient for each unit.
    breaks : list or mapping, optional
        Known breaks, each as the first period of the new regime: a list for all units,
        or a list for each unit that has any.
    break_kind : {"level", "trend"}
        What shifts in each unit: the intercept, or also the slope of the trend.
    lags : int or {"aic", "bic", "hqic"}, optional
        Lagged differences, one number for the whole system. By default AIC chooses.
    max_lags : int, optional
        The most that a criterion may choose; by default ``int(4 (T/100)^(1/4))``, or
        less if that leaves under three rows for each coefficient.
    gaps : {"raise", "allow", "longest"}
        The rows in use must form a balanced panel without holes, whichever is chosen.
    short_units : {"raise", "drop"}
        Refuse or drop units that are too short for these options, or in which a
        variable is constant or collinear.
    rank : int
        Number of relations in the whole system; see `StackedRank`.
    method : {"johansen", "box-tiao"}
        Maximum likelihood, or the least predictable combinations of the levels. The
        covariance of the second is that of the first, plus the outer product of the
        difference between their estimates.

    Notes
    -----
    The relations are normalized on the first `rank` series if these determine them
    well. Otherwise, as when each unit has a relation of its own, they are normalized on
    the first variables of the units or, failing that, on any series that will do. The
    summary and the names of ``params`` show the choice.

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
    title = "Stacked vector error-correction model"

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
        self.rank = rank
        self.method = check.choice("method", method, ("johansen", "box-tiao"))
        terms = Terms(trend, time_effects, deterministic, breaks, break_kind)
        super().__init__(endog, exog, entity, time, terms, gaps, short_units)

    def _needs(self) -> Needs:
        reason = "one system's fit and forecasts need every series in each period"
        return replace(stacked_vecm_needs(self), no_holes=reason)

    def check_sample(self) -> None:
        super().check_sample()
        require_stacked_room(self)
        check_rank(self.rank, self.sample.size)

    def without_units(self, units: Ints, **options: Any) -> StackedVECM:
        """Each unit that is left out takes its share of the relations along."""
        share = (self.panel.n_units - len(units)) / self.panel.n_units
        rank = max(round(self.rank * share), 1)
        return super().without_units(units, rank=rank, **options)

    def procedure(self) -> Estimation:
        system, size, rank = self._system, self.sample.size, self.rank
        series = stacked_series(self.panel)
        names = series_names(series[pivots_first(system.pivots, size)])
        method, errors = "Johansen", FROM_THE_MODEL
        if self.method == "box-tiao":
            method = "Box-Tiao"
            errors = "asymptotic, plus the distance from Johansen's estimates"

        def report(details: Details) -> Report:
            lags = SystemLags.of(system.lags, details["lags"], "Lagged changes")
            lines = [rank_line(rank, size), pivot_line(series, system.pivots)]
            return Report(settings=[*lines, Line("Method", method), lags])

        def df_resid(details: Details) -> int:
            """Count one equation's rows and coefficients, given the relations."""
            lags = int(details["lags"][0])
            rows = int(self.panel.nobs[0]) - 1 - lags
            return rows - self.terms.count - rank - lags * size

        return Estimation(
            self.sample,
            self.title,
            system,
            report,
            df_resid,
            own_names=coefficient_names(names, rank),
            published_errors=errors,
        )

    @cached_property
    def _system(self) -> OneSystem:
        """The estimator. Both methods take Johansen's pivots, so that they compare."""
        case, lags = CASES[self.trend], vecm_rule(self, self.sample.size)
        batch = self.sample.arrays.layout.batch(self.sample.arrays.values)
        with np.errstate(all="ignore"):
            products = Regression.build(batch, case, lags).products
            beta = products.vectors()[0, case.restricted :, : self.rank]
        pivots = choose_pivots(beta, diagonals(products.s00[0]) ** 0.5, len(self.names))
        return OneSystem(case, lags, pivots, self.method)

    def _results(self, fit: Fit) -> StackedVECMResults:  # type: ignore[override]
        record, arrays, n_units = fit.record, self.sample.arrays, self.panel.n_units
        regression = arrays.apply(self._system.fit)[0]
        beta = triangular_basis(record.params[None], self.rank)[..., : self.rank]
        places = np.argsort(pivots_first(self._system.pivots, self.sample.size))
        beta = with_restricted_term(regression.products, beta[:, places])
        fields = vars(record).copy()
        for name in ("unit_params", "unit_bse", "published_unit_bse"):
            fields[name] = np.zeros((n_units, 0))
        fields["units"] = record.units | {"lags": regression.lags.repeat(n_units)}
        record = VECMRecord(
            series=stacked_series(self.panel),
            fitted=FittedVECM.build(regression, arrays.values[:, :, 0], beta),
            converged=True,
            **fields,
        )
        return StackedVECMResults(self, record)
