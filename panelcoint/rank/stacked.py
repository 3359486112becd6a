"""Rank tests on all units stacked: Anderson, Qian and Rasche (2006)."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from panelcoint.base.hypothesis_results import PERCENTILES, PanelTestResults
from panelcoint.base.rank import RankMethod, RankTest, rank_wording
from panelcoint.base.rank_results import RankResults
from panelcoint.inference.bootstrap.nulls import require_room
from panelcoint.inference.experiments import Experiment
from panelcoint.inference.laws.distributions import RIGHT, Law
from panelcoint.inference.method import Statistic
from panelcoint.numerics.batch import Batch, Floats, Ints, accumulate
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import transpose
from panelcoint.numerics.series.lags import LagRule
from panelcoint.numerics.series.vecm import CASES, Case, Regression, periods_for_vecm
from panelcoint.options import checks as check
from panelcoint.options import types
from panelcoint.options.needs import Needs
from panelcoint.options.systems import stacked_series, stacked_vecm_needs, vecm_rule
from panelcoint.options.terms import Terms
from panelcoint.rank.canonical import CanonicalVariateResults, variate_tests
from panelcoint.report.plots.figures import plot_eigenvalues
from panelcoint.report.settings import SystemLags
from panelcoint.report.wording import Report
from panelcoint.vecm.stacked.null import Dynamics, VECMNull

# The eigenvalues that chance gives are measured on this many panels.
PLAIN_PANELS = 50


class Pieces(NamedTuple):
    each: Floats  # -T log(1 - lambda) for Johansen's eigenvalues, the largest first
    box_tiao: Floats  # their eigenvalues, the smallest first
    vectors: Floats
    rows: Ints
    lags: Ints


@dataclass(frozen=True)
class StackedMethod(RankMethod[Pieces]):
    case: Case
    lags: LagRule
    with_eigenvalue: bool = False

    def unit_pieces(self, batch: Batch) -> Pieces:
        regression = Regression.build(batch, self.case, self.lags)
        values, vectors = regression.box_tiao()
        each = regression.eigenvalue_statistics()
        return Pieces(
            each, values.T, vectors.transpose(1, 2, 0), regression.rows, regression.lags
        )

    def for_draws(self, rank: int) -> StackedMethod:
        return replace(self, ranks=(rank,), with_eigenvalue=True)

    def at_rank(self, pieces: Pieces, rank: int) -> dict[str, Statistic]:
        found = {
            "trace": pieces.each[rank:].sum(axis=0),
            "maxeig": pieces.each[rank],
            "box_tiao": pieces.rows * (1 - pieces.box_tiao[rank:]).sum(axis=0),
        }
        if self.with_eigenvalue:
            found["eigenvalue"] = pieces.box_tiao[rank]
        return {
            key: Statistic(value[:, 0], value[:, 0]) for key, value in found.items()
        }


@dataclass(frozen=True)
class NullDynamics:
    """Johansen's estimates under one rank."""

    case: Case
    lags: LagRule
    rank: int
    n_variables: int | None = None  # of a unit, if gamma is to be shrunk
    chance: Floats | None = None  # the mean of each eigenvalue under the plain null

    def __call__(self, panels: Floats, layout: Layout) -> Dynamics:
        regression = Regression.build(layout.batch(panels), self.case, self.lags)
        vectors, size = regression.products.vectors(), len(panels)
        beta, rest = vectors[..., : self.rank], vectors[:, -size:, self.rank : size]
        fitted = Dynamics.given(
            regression, beta, rest, self._excess(regression, vectors)
        )
        if self.n_variables is None:
            return fitted
        return fitted.shrunk(regression, self.n_variables)

    def _excess(self, regression: Regression, vectors: Floats) -> Floats | float:
        """The error correction past the null rank, less the share that chance gives.

        This is equation (12) of docs/bootstrap.md.
        """
        if self.chance is None:
            return 0.0
        further = slice(self.rank, regression.size)
        shares = np.fmax(1 - self.chance / regression.eigenvalues().T, 0)[:, further]
        alpha = regression.products.loadings(vectors[..., further])[0]
        return (alpha * shares[:, None]) @ transpose(vectors[..., further])

    def calibrated(self, size: int, layout: Layout) -> NullDynamics:
        """With the eigenvalues that chance gives to `size` series."""
        require_room(size, layout)
        shape = (size, layout.n_rows, PLAIN_PANELS, 1)
        plain = np.random.default_rng(0).standard_normal(shape)
        accumulate(plain[self.rank :])
        with np.errstate(all="ignore"):
            regression = Regression.build(layout.batch(plain), self.case, self.lags)
            return replace(self, chance=regression.eigenvalues().mean(axis=1))


class StackedRankResults(RankResults):
    """Results of `StackedRank`: those of any rank test, and the eigenvalues."""

    @property
    def eigenvalues(self) -> pd.DataFrame:
        """Johansen's and Box and Tiao's eigenvalues, the most stationary first."""
        columns = self.record.extras["eigenvalues"]
        return pd.DataFrame(columns, pd.RangeIndex(1, len(columns["johansen"]) + 1))

    @property
    def canonical_vectors(self) -> pd.DataFrame:
        """Box and Tiao's vectors. The first r estimate the cointegrating space."""
        return self.record.extras["canonical_vectors"].copy()

    @property
    def canonical_variates(self) -> pd.DataFrame:
        """The series times `canonical_vectors`, the least predictable first."""
        vectors, series = self.canonical_vectors, self.model._sample[0][..., 0, 0]
        places, periods = self.model.panel.calendar()
        return pd.DataFrame(
            series.T[places] @ vectors.to_numpy(), periods, vectors.columns
        )

    def test_canonical_variates(
        self,
        *,
        inference: types.Inference = "bootstrap",
        reps: int = 999,
        resample: types.Resample = "wild",
        rng: Any = 0,
        n_jobs: int = 1,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> CanonicalVariateResults:
        """ADF, KPSS and Wald tests of the rank: Remarks 5 and 7 of the paper.

        The keywords are those of any test's ``fit``.
        """
        how = check.resampling(reps, resample, rng, n_jobs, executor, progress)
        return variate_tests(self.model, inference, how)

    def _rerun(self, keywords: dict[str, Any]) -> Callable[[Any], PanelTestResults]:
        recentre = self.record.extras.get("recentre", True)
        return super()._rerun({"recentre": recentre} | keywords)

    def plot_eigenvalues(self, *, ax: Any = None) -> Any:
        """Draw `eigenvalues`, and return the figure."""
        labels = [
            "Johansen: far from 0 if stationary",
            "Box-Tiao: far from 1 if stationary",
        ]
        return plot_eigenvalues(self.eigenvalues.set_axis(labels, axis=1), False, ax)

    def eigenvalue_percentiles(
        self, percent: Sequence[float] = PERCENTILES
    ) -> pd.DataFrame:
        """Box and Tiao's eigenvalue r + 1, beside its percentiles under rank r."""
        observed, extras = self.eigenvalues["box_tiao"], self.record.extras
        columns: Any = [
            extras.get(("eigenvalue", rank)) for rank in range(len(observed))
        ]
        draws = None if self.record.draws is None else np.column_stack(columns)
        return self._percentiles(observed, draws, percent)


class StackedRank(RankTest):
    r"""Tests of the cointegrating rank of all units' variables, as one system.

    Stack all variables of all units in one vector :math:`Y_t` of :math:`m` series. Its
    vector error-correction model, with deterministic terms :math:`d_t`, is

    .. math::

        \Delta Y_t = \Pi Y_{t-1} + \sum_{j=1}^p \Gamma_j \Delta Y_{t-j} + d_t + e_t.

    It is unrestricted, so shocks may be correlated, units may affect each other and
    have different ranks, and relations may run between units. The rank of :math:`\Pi`
    counts all relations, out of :math:`m`, which is N times the number of variables. T
    must be several times that. For each :math:`r` in turn,

    .. math::

        H_0: \operatorname{rank} \Pi \le r, \qquad H_1: \operatorname{rank} \Pi > r.

    Given the lagged differences and the deterministic terms, let
    :math:`\lambda_1 \ge \dots \ge \lambda_m` be the squared canonical correlations of
    :math:`\Delta Y_t` and :math:`Y_{t-1}`. Let :math:`\kappa_1 \le \dots \le \kappa_m`
    be those of :math:`Y_t` and :math:`Y_{t-1}`, which are near one for a unit root.
    With :math:`n` rows,

    .. math::

        \mathtt{trace} &= -n \sum_{j=r+1}^m \ln(1 - \lambda_j), \\
        \mathtt{maxeig} &= -n \ln(1 - \lambda_{r+1}), \\
        \mathtt{box\_tiao} &= n \sum_{j=r+1}^m (1 - \kappa_j).

    The first two are Johansen's statistics, and ``trace`` is the headline. All reject
    when large. With one unit these are the time series tests.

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

    Notes
    -----
    ``fit(resample="stationary", recentre=False)`` is the paper's bootstrap, and
    ``results.percentiles()`` gives its tables.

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
    >>> result = pc.StackedRank.from_formula("log_cons + log_gdp", data).fit(reps=199)
    >>> result.eigenvalues["box_tiao"].round(3).tolist()
    [0.256, 0.823, 0.958, 0.999]
    """

    trends = tuple(CASES)
    is_stacked = True
    fewest_variables = 1
    wording = rank_wording(
        "Rank tests for the stacked system",
        "among all the units' series",
        "There are more.",
    )
    _results_class = StackedRankResults
    _keys = ("trace", "maxeig", "box_tiao", "eigenvalue")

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
    ) -> None:
        self.lags, self.max_lags = check.lags(lags, max_lags)
        terms = Terms(trend, time_effects, deterministic, breaks, break_kind)
        super().__init__(endog, exog, entity, time, terms, gaps, short_units)

    def fit(
        self,
        *,
        inference: types.Inference = "bootstrap",
        reps: int = 999,
        resample: types.Resample = "wild",
        rng: Any = 0,
        n_jobs: int = 1,
        executor: Executor | None = None,
        progress: bool | None = None,
        recentre: bool = True,
    ) -> PanelTestResults:
        """Compute the statistics and their p-values.

        Parameters
        ----------
        inference, reps, resample, rng, n_jobs, executor, progress
            As in any test.
        recentre : bool
            False gives the plain bootstrap of the paper's section 5.2: draws from
            Johansen's estimates under each rank, without drift, used as they come. It
            rejects too often where the series drift.
        """
        how = check.resampling(reps, resample, rng, n_jobs, executor, progress)
        if check.flag("recentre", recentre):
            return self._run(inference, how)
        results = self._run(inference, how, self._plain_experiments)
        results.record.extras["recentre"] = False
        return results

    def _plain_experiments(self, method: StackedMethod) -> Iterator[Experiment]:
        for rank in method.ranks:
            estimate = NullDynamics(method.case, method.lags, rank)
            null = VECMNull(estimate, self.terms.powers, rank, has_drift=False)
            keys = [(key, rank) for key in self._keys]
            yield Experiment(null, method.for_draws(rank), keys, recentring="none")

    def _needs(self) -> Needs:
        return stacked_vecm_needs(self)

    def _method(self) -> StackedMethod:
        lags, ranks = vecm_rule(self, self.sample.size), tuple(range(self.sample.size))
        return StackedMethod(CASES[self.trend], lags, ranks=ranks)

    def _null_at(self, rank: int) -> VECMNull:
        """In a large system a criterion seldom affords a lag; the null needs some.

        Above rank 0 the lags overlap with the equilibrium errors, and shrinking them
        would distort the adjustment.
        """
        rule, lags = self._method().lags, self._fewest_null_lags
        estimate = NullDynamics(CASES[self.trend], rule, rank)
        if lags is not None and rank == 0 and lags > 0:
            longer = LagRule(np.maximum(np.minimum(rule.order, 2), lags))
            estimate = replace(estimate, lags=longer, n_variables=len(self.names))
        elif lags is not None:
            estimate = replace(estimate, lags=LagRule(np.array([lags])))
        estimate = estimate.calibrated(self.sample.size, self._sample[1])
        return VECMNull(estimate, self.terms.powers, rank)

    @cached_property
    def _fewest_null_lags(self) -> int | None:
        """None if the user fixed the order."""
        if self._method().lags.criterion is None:
            return None
        with np.errstate(all="ignore"):
            chosen = self._method().pieces(*self._sample).lags.max()
        needed = (
            periods_for_vecm(1, self.sample.size, self.terms.powers) + self.sample.size
        )
        return int(max(chosen, needed <= self.panel.lengths[0]))

    def _law(self, key: tuple[str, int]) -> Law:
        name, rank = key
        case = ("n", "c", "ct")[self.terms.powers] if name == "box_tiao" else self.trend
        return Law(RIGHT, "rank", (name, case, self.sample.size - rank))

    def _report(self, method: StackedMethod, pieces: Pieces) -> Report:
        johansen, vectors = (
            -np.expm1(-pieces.each / pieces.rows),
            pieces.vectors[..., 0],
        )
        return Report(
            {"lags": pieces.lags.repeat(self.panel.n_units)},
            [
                ("System", f"{self.sample.size} series"),
                SystemLags.of(method.lags, pieces.lags),
            ],
            [
                "The asymptotic p-value of box_tiao assumes no drift and no short-run "
                "dynamics."
            ],
            {
                "eigenvalues": {
                    "johansen": johansen[:, 0],
                    "box_tiao": pieces.box_tiao[:, 0],
                },
                "canonical_vectors": pd.DataFrame(
                    vectors * np.where(vectors[0] < 0, -1, 1),
                    stacked_series(self.panel),
                    range(1, self.sample.size + 1),
                ),
            },
        )
