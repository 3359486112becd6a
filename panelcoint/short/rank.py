"""Rank tests on the estimates of a short panel's VAR(1): Table 2 of Juodis (2013)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from panelcoint.base.procedure import Outcome, Procedure
from panelcoint.base.rank import RankMethod, RankTest, rank_wording
from panelcoint.inference.bootstrap.nulls.base import IndependentUnits
from panelcoint.inference.bootstrap.nulls.unit_roots import RandomWalks
from panelcoint.inference.laws.distributions import RIGHT, Law
from panelcoint.inference.method import Statistic
from panelcoint.inference.suspects import Suspect
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import outer
from panelcoint.options import checks as check
from panelcoint.options import types
from panelcoint.options.needs import Needs
from panelcoint.options.terms import Terms
from panelcoint.report.settings import Line
from panelcoint.report.wording import Report
from panelcoint.short.estimators import Grid, ShortEstimator
from panelcoint.short.null import ShortVARNull
from panelcoint.short.options import (
    MethodName,
    ShortOptions,
    check_instruments,
    short_needs,
)
from panelcoint.short.rank_results import ShortRankRecord, ShortRankResults, check_model
from panelcoint.short.reduced_rank import rank_statistic

_WORDING = rank_wording(
    "Test of the cointegrating rank in a short panel VAR",
    "in the units' common VAR",
    "There are more.",
)
# The rates are from tools/short_panel_study.py.
_NOT_CONSISTENT = (
    "This estimator is not consistent under the null, so the asymptotic p-values are "
    "not valid: at 5% they rejected 37 to 94% of true nulls in simulations. The "
    "bootstrap holds its level, but has little power."
)
_WEAK = (
    "The asymptotic p-values are too small: at 5% they rejected 16 to 22% of true "
    "nulls in simulations, and the bootstrap 6 to 8%."
)
_SINGULAR = (
    "The likelihood's Hessian is singular under the null, so the asymptotic p-values "
    "are not valid: at 5% they rejected 0 to 4% of true nulls in simulations. The "
    "bootstrap holds its level, but has little power."
)
_SIZE_NOTES = {
    "sgmm": _NOT_CONSISTENT,
    "egmm1": _NOT_CONSISTENT,
    "egmm2": _WEAK,
    "egmm3": _WEAK,
    "tmle": _SINGULAR,
    "cmle": _SINGULAR,
}


class Pieces(NamedTuple):
    by_rank: Floats  # (null rank, replicate, 1)


@dataclass(frozen=True)
class ShortRankMethod(RankMethod[Pieces]):
    estimator: ShortEstimator
    windmeijer: bool
    standardize: bool

    @property
    def key(self) -> str:
        return "lr" if self.estimator.moments is None else "rk"

    def pieces(self, panels: Floats, layout: Layout) -> Pieces:
        compute = self._ratios if self.key == "lr" else self._wald
        return Pieces(np.array(compute(Grid.of(panels, layout)))[..., None])

    def at_rank(self, pieces: Pieces, rank: int) -> dict[str, Statistic]:
        value = pieces.by_rank[self.ranks.index(rank), :, 0]
        return {self.key: Statistic(value, value)}

    def estimated_pi(self, grid: Grid) -> tuple[Floats, Floats]:
        """Pi by GMM, and its covariance, as the Wald statistic takes them."""
        fit, size = self.estimator.gmm(grid), grid.levels.shape[-1]
        pi = fit.phi - np.eye(size)
        cov = fit.corrected_cov if self.windmeijer else fit.cov
        if self.standardize:
            factors = grid.scale[:, None] / grid.scale[:, :, None]
            pi, cov = pi * factors, cov * outer(factors.reshape(len(pi), -1))
        return pi, cov

    def _wald(self, grid: Grid) -> list[Floats]:
        pi, cov = self.estimated_pi(grid)
        statistics = (rank_statistic(pi, cov, rank) for rank in self.ranks)
        # Only a loss of all digits makes one negative.
        return [np.where(value < 0, np.nan, value) for value in statistics]

    def _ratios(self, grid: Grid) -> list[Floats]:
        likelihood, n_units = self.estimator.likelihood(grid), grid.levels.shape[1]
        free = likelihood.peaks()
        losses = (likelihood.peaks_at(rank, free).loss[0] for rank in self.ranks)
        return [n_units * np.maximum(loss - free.loss[0], 0) for loss in losses]


class ShortPanelRank(RankTest):
    r"""Tests of the cointegrating rank from `ShortPanelVAR`, for few periods.

    The :math:`m` variables :math:`y_{it}` of all units :math:`i = 1, \dots, N` follow
    one VAR(1), each around its own levels :math:`\mu_i`:

    .. math:: \Delta y_{it} = \Pi (y_{i,t-1} - \mu_i) + e_{it}.

    For each :math:`r` in turn, the null is :math:`H_0: \operatorname{rank} \Pi \le r`,
    and the alternative is :math:`H_1: \operatorname{rank} \Pi > r`. `ShortPanelVAR`
    estimates :math:`\Phi = I + \Pi`.

    After GMM, the statistic is Kleibergen and Paap's. Let :math:`L` and :math:`R` hold
    the left and right singular vectors of the :math:`m - r` smallest singular values of
    :math:`\hat\Pi`, and let :math:`V` be the covariance of
    :math:`c = \operatorname{vec}(L' \hat\Pi R)`:

    .. math:: \mathtt{rk} = c' V^{-1} c.

    After a likelihood, it is the likelihood ratio against full rank. With :math:`\ell`
    the function that `ShortPanelVAR` minimises,

    .. math::

        \mathtt{lr} = N \Big(\min_{\operatorname{rank} \Pi \le r} \ell(I + \Pi)
            - \min_\Pi \ell(I + \Pi)\Big).

    Both reject when large. Their asymptotic p-values are from the chi-squared
    distribution with :math:`(m - r)^2` degrees of freedom.

    Parameters
    ----------
    endog, exog : array_like
        The variables, in long format and with no constant. All are treated alike.
    entity, time : array_like, optional
        The unit and period of each row. Not needed with an (entity, time) MultiIndex.
    trend : {"c"}, optional
        Each unit has intercepts, and no trend of its own.
    time_effects : bool
        Remove period effects first: two-way fixed effects, if the panel is unbalanced.
    deterministic, breaks, break_kind : None
        Refused: so few periods cannot carry more coefficients for each unit.
    gaps : {"raise", "allow", "longest"}
        Refuse a gap inside a unit, keep every row, or keep the longest unbroken run.
    short_units : {"raise", "drop"}
        Refuse or drop units that are too short for these options, or in which a
        variable is constant or collinear.
    method : {"sgmm", "egmm1", "egmm2", "egmm3", "tmle", "cmle"}
        "sgmm" is Arellano and Bond's two-step GMM. "egmm1" adds Ahn and Schmidt's
        moments for a constant variance, "egmm2" Blundell and Bond's in levels, and
        "egmm3" both. "tmle" maximises the likelihood of the changes, and "cmle" that
        given the first period. These two need a balanced panel.
    instrument_lags : int, optional
        The most lags of y that serve as instruments for one differenced equation.
    collapse : bool, optional
        Add up the moments over periods. By default neither limit applies, unless there
        would be as many moments as units. Then both cut them to half of that number.
    windmeijer : bool
        Use the corrected covariance in ``rk``.
    standardize : bool
        Measure each variable in the size of its changes, so that ``rk`` does not depend
        on the units of measurement. The paper does not.

    Notes
    -----
    The default method is "egmm2", which has most power. None of these tests is close to
    its chi-squared law under the null, so use the bootstrap. `JuodisRank` assumes less,
    and has more power still.

    References
    ----------
    Binder, M., Hsiao, C. and Pesaran, M. H. (2005). Estimation and inference in short
    panel vector autoregressions with unit roots and cointegration. Econometric Theory
    21, 795-837.

    Juodis, A. (2018). Rank based cointegration testing for dynamic panels with fixed T.
    Empirical Economics 55, 349-389.

    Examples
    --------
    >>> import panelcoint as pc
    >>> data = pc.simulation.Juodis(300, 6, alpha=-0.5).sample(0)
    >>> pc.ShortPanelRank(data).fit(reps=99).rank
    1
    """

    trends = ("c",)

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        entity: Any = None,
        time: Any = None,
        trend: Literal["c"] | None = None,
        time_effects: bool = False,
        deterministic: Sequence[str] | None = None,
        breaks: types.Dates | None = None,
        break_kind: types.BreakKind = "level",
        gaps: types.Gaps = "raise",
        short_units: types.ShortUnits = "raise",
        method: MethodName = "egmm2",
        instrument_lags: int | None = None,
        collapse: bool | None = None,
        windmeijer: bool = False,
        standardize: bool = True,
    ) -> None:
        self.method = check.choice("method", method, MethodName)
        self.instrument_lags, self.collapse = check_instruments(
            self.method, instrument_lags, collapse
        )
        self.windmeijer = check.flag("windmeijer", windmeijer)
        self.standardize = check.flag("standardize", standardize)
        terms = Terms(trend, time_effects, deterministic, breaks, break_kind)
        super().__init__(endog, exog, entity, time, terms, gaps, short_units)

    @cached_property
    def _short(self) -> ShortOptions:
        return ShortOptions(
            self.sample, self.method, self.instrument_lags, self.collapse
        )

    def _needs(self) -> Needs:
        return short_needs(self, self.method)

    def check_sample(self) -> None:
        """Also refuse too few units for the moments, and units that change alike."""
        super().check_sample()
        self._short.require_units(type(self).__name__)

    def procedure(self) -> Procedure:
        size, estimator = len(self.names), self._short.estimator
        method = ShortRankMethod(
            estimator, self.windmeijer, self.standardize, ranks=tuple(range(size))
        )
        # The statistics have heavy tails, which recentring would not survive.
        experiments = method.experiments(
            lambda r: IndependentUnits(ShortVARNull(r)), [method.key], recentring="none"
        )
        return Procedure(
            self.sample,
            _WORDING,
            method,
            experiments,
            lambda key: Law(RIGHT, "chi2", ((size - key[1]) ** 2,)),
            self._report,
            # Fitted dynamics would break the VAR(1), and pass for power.
            power_null=IndependentUnits(RandomWalks()),
            suspects=self._suspects,
        )

    def _results(self, outcome: Outcome) -> ShortRankResults:
        record = ShortRankRecord(**vars(outcome.record), full_rank=self.sample.size)
        return ShortRankResults(self, record, lambda: check_model(self.sample))

    def _suspects(self, pieces: Pieces, keys: list[Any]) -> list[Suspect]:
        unit = self._short.grid.heavy_unit()
        return [] if unit is None else [Suspect(keys[0], unit, np.inf)]

    def _report(self, pieces: Pieces) -> Report:
        settings = self._short.lines()
        if self._short.is_gmm:
            kind = "with Windmeijer's correction" if self.windmeijer else "asymptotic"
            units = "standardized" if self.standardize else "in their own units"
            settings.append(Line("Variance", f"{kind}; variables {units}"))
        return Report({}, settings, [_SIZE_NOTES[self.method], *self._short.notes()])
