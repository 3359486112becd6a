"""Rank tests on all units stacked: Anderson, Qian and Rasche (2006)."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from panelcoint.base.hypothesis_results import PERCENTILES
from panelcoint.base.procedure import Outcome, Procedure
from panelcoint.base.rank import RankMethod, RankTest, rank_wording
from panelcoint.base.rank_results import RankRecord, RankResults
from panelcoint.inference.laws.distributions import RIGHT, Law
from panelcoint.inference.method import Statistic
from panelcoint.inference.noise import is_noisy, noise_note
from panelcoint.numerics.batch import Batch, Floats, Ints
from panelcoint.numerics.series.lags import LagRule
from panelcoint.numerics.series.vecm import CASES, Case, Regression
from panelcoint.options import checks as check
from panelcoint.options import types
from panelcoint.options.needs import Needs
from panelcoint.options.systems import (
    require_stacked_room,
    stacked_series,
    stacked_vecm_needs,
    vecm_rule,
)
from panelcoint.options.terms import Terms
from panelcoint.rank.canonical import CanonicalVariateResults, variate_procedure
from panelcoint.rank.stacked_null import CalibratedNull, NullDynamics
from panelcoint.report.plots.figures import plot_eigenvalues
from panelcoint.report.settings import Line, SystemLags
from panelcoint.report.wording import Report
from panelcoint.storage.tags import saved_as
from panelcoint.vecm.stacked.null import VECMNull

# The draws also give Box and Tiao's eigenvalue, which the table lacks.
_DRAWN = ("trace", "maxeig", "box_tiao", "eigenvalue")
_WORDING = rank_wording(
    "Rank tests for the stacked system",
    "among all the units' series",
    "There are more.",
)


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


@saved_as("stacked rank test")
@dataclass(frozen=True, kw_only=True)
class StackedRankRecord(RankRecord):
    eigenvalues: dict[str, Floats]  # Johansen's, and Box and Tiao's
    canonical_vectors: pd.DataFrame
    eigenvalue_draws: Floats | None = None  # (replicate, null rank)
    recentre: bool = True


class StackedRankResults(RankResults):
    """Results of `StackedRank`: those of any rank test, and the eigenvalues.

    Attributes
    ----------
    eigenvalues : DataFrame
        Johansen's and Box and Tiao's, the most stationary combination first.
    canonical_vectors : DataFrame
        Box and Tiao's combinations, with a row for each (unit, variable).
    canonical_variates : DataFrame
        The series so combined, with a row for each period.
    """

    record: StackedRankRecord

    @property
    def eigenvalues(self) -> pd.DataFrame:
        """Johansen's and Box and Tiao's eigenvalues, the most stationary first."""
        columns = self.record.eigenvalues
        return pd.DataFrame(columns, pd.RangeIndex(1, len(columns["johansen"]) + 1))

    @property
    def canonical_vectors(self) -> pd.DataFrame:
        """Box and Tiao's vectors. The first r estimate the cointegrating space."""
        return self.record.canonical_vectors.copy()

    @property
    def canonical_variates(self) -> pd.DataFrame:
        """The series times `canonical_vectors`, the least predictable first."""
        vectors, series = self.canonical_vectors, self.model.sample.arrays.values
        places, periods = self.model.panel.calendar()
        return pd.DataFrame(
            series[..., 0, 0].T[places] @ vectors.to_numpy(), periods, vectors.columns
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
        test = self.model.procedure()
        test = variate_procedure(test, test.method.case, test.method.lags)
        record = test.run(inference, how).record
        return CanonicalVariateResults(
            self.model, RankRecord(**vars(record), full_rank=self.record.full_rank)
        )

    def influence(
        self, *, progress: bool | None = None, **keywords: Any
    ) -> pd.DataFrame:
        """As in `PanelTestResults.influence`, by default with the same `recentre`."""
        keywords.setdefault("recentre", self.record.recentre)
        return super().influence(progress=progress, **keywords)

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
        observed, draws = self.eigenvalues["box_tiao"], self.record.eigenvalue_draws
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
        The variables, in long format and with no constant. All are treated alike.
    entity, time : array_like, optional
        The unit and period of each row. Not needed with an (entity, time) MultiIndex.
    trend : {"c", "n", "rc", "rt", "ct"}, optional
        Johansen's cases 1 to 5 are "n" (nothing), "rc" (a constant inside the
        relations), "c" (a free constant, the default), "rt" (also a trend inside) and
        "ct" (both free).
    time_effects : False
        Refused: the stacked series would sum to zero. The test already allows for
        shocks that the units share.
    deterministic : list of str, optional
        Columns, such as crisis or seasonal dummies, whose effect is taken out of each
        series first, with a coefficient for each unit.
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
        Refuse a gap inside a unit, keep every row, or keep the longest unbroken run.
    short_units : {"raise", "drop"}
        Refuse or drop units that are too short for these options, or in which a
        variable is constant or collinear.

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
    ) -> StackedRankResults:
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
        recentre = check.flag("recentre", recentre)
        record = self.run(self.procedure(recentre), inference, how).record
        return StackedRankResults(self, replace(record, recentre=recentre))

    def _needs(self) -> Needs:
        return stacked_vecm_needs(self)

    def check_sample(self) -> None:
        """Also refuse more series than the periods can carry."""
        super().check_sample()
        require_stacked_room(self)

    def procedure(self, recentre: bool = True) -> Procedure:
        sample, case, powers = self.sample, CASES[self.trend], self.terms.powers
        lags = vecm_rule(self, sample.size)
        method = StackedMethod(case, lags, ranks=tuple(range(sample.size)))

        def null_at(rank: int) -> VECMNull:
            estimate = NullDynamics(case, lags, rank)
            if not recentre:
                return VECMNull(estimate, powers, rank, has_drift=False)
            return CalibratedNull(
                powers, rank, estimate=estimate, n_variables=len(self.names)
            )

        recentring = "once" if recentre else "none"
        experiments = method.experiments(null_at, _DRAWN, recentring=recentring)
        report = partial(self._report, lags)
        return Procedure(sample, _WORDING, method, experiments, self._law, report)

    def _law(self, key: tuple[str, int]) -> Law:
        name, rank = key
        case = ("n", "c", "ct")[self.terms.powers] if name == "box_tiao" else self.trend
        return Law(RIGHT, "rank", (name, case, self.sample.size - rank))

    def _report(self, lags: LagRule, pieces: Pieces) -> Report:
        system = Line("System", f"{self.sample.size} series")
        notes = [
            "The asymptotic p-value of box_tiao assumes no drift and no short-run "
            "dynamics."
        ]
        if self.sample.arrays.apply(is_noisy):
            remedy = "Confirm a rejection with SaikkonenLutkepohl."
            notes.append(noise_note(remedy))
        return Report(
            {"lags": pieces.lags.repeat(self.panel.n_units)},
            [system, SystemLags.of(lags, pieces.lags)],
            notes,
        )

    def _results(self, outcome: Outcome) -> StackedRankResults:
        pieces, size = outcome.pieces, self.sample.size
        vectors, draws = pieces.vectors[..., 0], [*outcome.other_draws.values()]
        record = StackedRankRecord(
            **vars(outcome.record),
            full_rank=size,
            eigenvalues={
                "johansen": -np.expm1(-pieces.each / pieces.rows)[:, 0],
                "box_tiao": pieces.box_tiao[:, 0],
            },
            canonical_vectors=pd.DataFrame(
                vectors * np.where(vectors[0] < 0, -1, 1),
                stacked_series(self.panel),
                range(1, size + 1),
            ),
            eigenvalue_draws=np.column_stack(draws) if draws else None,
        )
        return StackedRankResults(self, record)
