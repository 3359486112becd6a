"""Tests of correlation between units: Pesaran (2004), and Breusch and Pagan (1980)."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from panelcoint.base.hypothesis import PanelTest
from panelcoint.errors import DataError, counted
from panelcoint.inference.bootstrap.common_null import GivenCommon
from panelcoint.inference.bootstrap.nulls import (
    IndependentUnits,
    NullModel,
    stationary,
)
from panelcoint.inference.experiments import Experiment
from panelcoint.inference.laws.distributions import BOTH, RIGHT, Law
from panelcoint.inference.method import Method, Statistic
from panelcoint.numerics.adjustment import Adjustment
from panelcoint.numerics.batch import (
    Batch,
    Floats,
    detrend,
    inner,
)
from panelcoint.numerics.correlation import correlation_sums
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.regression import least_squares
from panelcoint.options import checks as check
from panelcoint.options import types
from panelcoint.options.needs import Needs
from panelcoint.options.terms import Terms
from panelcoint.options.variation import check_variation
from panelcoint.report.wording import Report, Wording

# A median first autocorrelation above this suggests unit roots.
PERSISTENT = 0.7
# After time effects, a unit is taken to have made at least this share of its variance.
LEAST_OWN_SHARE = 0.1


class Pieces(NamedTuple):
    """Each unit's sums over the other units with which it shares periods."""

    pairs: Floats
    correlation: Floats  # rho
    weighted: Floats  # sqrt(T) rho
    squared: Floats  # T rho^2
    autocorrelation: Floats  # the unit's own


def _residuals(batch: Batch, trend_terms: int) -> Floats:
    levels = detrend(batch.series, batch.nobs, trend_terms)
    return least_squares(levels[0], levels[1:]).resid


def _own_errors(trend_terms: int, panels: Floats, layout: Layout) -> Floats:
    return _residuals(layout.batch(panels), trend_terms).reshape(1, *panels.shape[1:])


@dataclass(frozen=True)
class CDMethod(Method[Pieces]):
    trend_terms: int

    def pieces(self, panels: Floats, layout: Layout) -> Pieces:
        batch = layout.batch(panels)
        resid = detrend(_residuals(batch, self.trend_terms), batch.nobs, 1)
        z = (resid / np.sqrt(inner(resid, resid))).reshape(panels.shape[1:])
        sums = correlation_sums(z, layout, layout.observed)
        return Pieces._make([*sums, (z[1:] * z[:-1]).sum(axis=0)])

    def statistics(self, pieces: Pieces) -> dict[str, Statistic]:
        pairs, rho, weighted, lm, _ = (piece.sum(axis=-1) / 2 for piece in pieces)
        return {
            "cd": Statistic(rho / pairs, weighted / np.sqrt(pairs)),
            "lm": Statistic(lm, lm),
            "scaled_lm": Statistic(lm, (lm - pairs) / np.sqrt(2 * pairs)),
        }


class PesaranCD(PanelTest):
    r"""Tests of whether the units are correlated with each other.

    They take one variable, ``"y"``, or each unit's own regression, ``"y ~ x"``, with
    deterministic terms :math:`a_i + d_i t`:

    .. math:: y_{it} = a_i + d_i t + x_{it}' b_i + u_{it}.

    The null is :math:`H_0: \operatorname{corr}(u_{it}, u_{jt}) = 0` for all units
    :math:`i \ne j`. Under the alternative :math:`H_1`, some pairs are correlated. Let
    :math:`\hat\rho_{ij}` be the correlation of two units' residuals over the
    :math:`T_{ij}` periods that they share. Let :math:`P` be the number of pairs that
    overlap, which is :math:`N (N - 1) / 2` if all do. The statistics, and their limits,
    are

    .. math::

        \mathtt{cd} &= \frac{1}{\sqrt{P}} \sum_{i < j} \sqrt{T_{ij}} \, \hat\rho_{ij}
            && \to N(0, 1), \\
        \mathtt{lm} &= \sum_{i < j} T_{ij} \hat\rho_{ij}^2 && \to \chi^2_P, \\
        \mathtt{scaled\_lm} &= \frac{\mathtt{lm} - P}{\sqrt{2 P}} && \to N(0, 1).

    ``cd``, the headline, rejects in both tails; its ``raw`` is the mean correlation.
    The other two reject when large. They also find correlations of opposite signs,
    which cancel in ``cd``, but ``lm`` needs T far above N. After `time_effects` the
    correlations always cancel, so read ``scaled_lm``.

    The series must be stationary: independent random walks look correlated. The
    asymptotic p-values also need a constant variance and no serial correlation. The
    default bootstrap does not: it multiplies each unit's shocks by random signs of its
    own.

    Parameters
    ----------
    endog, exog : array_like
        The variables, in long format and with no constant. In a regression, `endog` is the
        dependent variable.
    entity, time : array_like, optional
        The unit and period of each row. Not needed with an (entity, time) MultiIndex.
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
    differences : bool
        Take first differences of every variable first. Use it with unit roots.

    References
    ----------
    Pesaran, M. H. (2004). General diagnostic tests for cross section dependence in
    panels. Cambridge Working Papers in Economics 435.

    Breusch, T. S. and Pagan, A. R. (1980). The Lagrange multiplier test and its
    applications to model specification in econometrics. Review of Economic Studies 47,
    239-253.

    Examples
    --------
    >>> import panelcoint as pc
    >>> data = pc.datasets.load_oecd().set_index(["country", "year"])
    >>> result = pc.PesaranCD.from_formula("log_gdp", data, differences=True).fit()
    >>> round(float(result.table.loc["cd", "raw"]), 2)
    0.41
    """

    variables = "one or regression"
    wording = Wording(
        title="Pesaran's CD test for dependence between units",
        null="The units are uncorrelated with each other.",
        alternative="Some units are correlated.",
        if_rejected="the units appear to be dependent",
        if_not_rejected="it finds no evidence of dependence",
    )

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
        differences: bool = False,
    ) -> None:
        self.differences = check.flag("differences", differences)
        terms = Terms(trend, time_effects, deterministic, breaks, break_kind)
        super().__init__(endog, exog, entity, time, terms, gaps, short_units)

    def _needs(self) -> Needs:
        periods = len(self.names) + max(self.terms.count, 1) + 1 + self.differences
        return Needs(
            lambda units: periods,
            relations=0 if self.differences else 1,
            short_panels=True,
            # Any other scheme would draw the units together, and keep their dependence.
            resampling=("wild",),
            check=self._check_series,
        )

    def _check_series(self) -> None:
        if self.differences:  # changes vary if the levels do around one more trend
            levels, terms = self.sample.adjusted, max(self.terms.powers, 1) + 1
            check_variation(
                self.panel,
                levels,
                levels,
                self.sample.layout,
                terms,
                self.is_regression,
            )
            if self.time_effects:
                raw = self._rows.trim(np.diff(levels, axis=1))
                check_variation(
                    self.panel,
                    raw,
                    self._series(levels),
                    self._rows,
                    terms - 1,
                    self.is_regression,
                )
        if self._n_pairs == 0:
            raise DataError(
                "PesaranCD needs at least two units with periods in common. Check "
                "`entity` and `time`.",
                code="too few units",
                cause="PesaranCD needs at least two units with periods in common",
            )

    @cached_property
    def _rows(self) -> Layout:
        return Layout(
            self.sample.layout.start, self.sample.layout.nobs - self.differences
        )

    @cached_property
    def _n_pairs(self) -> int:
        """Those that share two periods or more."""
        start = np.sort(self._rows.start)
        ends = np.sort(self._rows.start + self._rows.nobs)
        apart = np.searchsorted(ends, start + 1, side="right").sum()
        return int(len(start) * (len(start) - 1) // 2 - apart)

    @property
    def _means_jump(self) -> bool:
        return super()._means_jump and not self.differences

    @cached_property
    def _adjustment(self) -> Adjustment:
        """Differences come first, and lose their own time effects."""
        usual = super()._adjustment
        return replace(usual, time_effects="") if self.differences else usual

    @property
    def _draw_adjustment(self) -> Adjustment:
        """The draws are in the rows of `_sample`."""
        present = None if self.differences else self.sample.layout.present
        rows = replace(self._rows, present=present)
        terms = self.sample.adjustment.terms
        if self.differences:
            terms = replace(terms.differenced(), powers=terms.powers)
        return Adjustment(rows, terms, n_relations=1, time_effects=self._time_effects)

    def _series(self, adjusted: Floats) -> Floats:
        if not self.differences:
            return adjusted
        changes = self._rows.trim(np.diff(adjusted, axis=1))
        return self._draw_adjustment.without_time_effects(changes)

    def _arrange(self, adjusted: Floats) -> tuple[Floats, Layout]:
        panels, layout = self._series(adjusted), self._rows
        if self.time_effects:  # draws must lose them before the regression, too
            return panels, layout
        return _own_errors(self.terms.powers, panels, layout), layout

    def _method(self) -> CDMethod:
        return CDMethod(self.terms.powers)

    def _null(self) -> NullModel:
        terms = self.terms.powers
        null: NullModel = stationary(terms)
        if self.time_effects and self.is_regression:
            own = partial(_own_errors, terms)
            null = GivenCommon(own, null, "the fitted values", stationary(0))
        return IndependentUnits(null)

    def _experiments(self, method: Any) -> Iterable[Experiment]:
        panel, layout = self._sample
        n_units = layout.n_units
        if not self.time_effects or n_units < 3:
            return [Experiment(self._null(), method)]
        # Period means have evened out the units' variances, and will do so again in
        # each draw. So the draws start from the variances that were there before.
        errors = _own_errors(self.terms.powers, panel, layout)[0]
        variances = (errors**2).sum(axis=0) / layout.nobs
        own_share = 1 - variances.mean() / (n_units - 1) / variances
        scale = np.sqrt(own_share.clip(LEAST_OWN_SHARE) * n_units / (n_units - 2))
        source = panel.copy()
        source[0] += (scale - 1) * errors
        return [Experiment(self._null(), method, panel=source)]

    def _law_holds(self) -> bool:
        """The series are stationary under its null, so dummies leave the limit."""
        return True

    def _law(self, key: str) -> Law:
        if key == "lm":
            return Law(RIGHT, "chi2", (self._n_pairs,))
        if key != "cd":
            return Law(RIGHT)
        # Time effects leave cd near its least possible value, far below zero.
        return Law(BOTH, side_of_draws=RIGHT * self.time_effects)

    def _report(self, method: CDMethod, pieces: Pieces) -> Report:
        n_units, n_pairs = self.panel.n_units, int(pieces.pairs.sum()) // 2
        series = (
            "residuals of each unit's regression"
            if self.is_regression
            else "the variable"
        )
        mean = pieces.correlation.sum() / pieces.pairs.sum()
        notes = []
        if not self.differences:
            notes.append(
                "The test needs stationary series. With unit roots, use "
                "differences=True."
            )
        if (memory := np.median(pieces.autocorrelation)) > PERSISTENT:
            notes.append(
                f"These series are persistent (median autocorrelation {memory:.2f}), "
                "so the asymptotic p-values are too small."
            )
        if lost := n_units * (n_units - 1) // 2 - n_pairs:
            notes.append(f"Left out: {counted(lost, 'pair')} with too little overlap.")
        wording = None
        if self.time_effects:
            notes.append(
                "Removing period means makes the correlations negative on average, "
                "which the asymptotic p-values ignore. The draws allow for it, and "
                "among them cd rejects when large. But correlations of both signs "
                "then cancel in cd, which has little power. Read scaled_lm, or use "
                "WeightedCD."
            )
            wording = replace(
                self.wording,
                if_not_rejected="cd finds no dependence. But after time effects it "
                "seldom does: read scaled_lm",
            )
        return Report(
            {
                "pairs": pieces.pairs.astype(int),
                "mean_correlation": pieces.correlation / pieces.pairs,
                "autocorrelation": pieces.autocorrelation,
            },
            [
                (
                    "Series",
                    f"{series}, in {'differences' if self.differences else 'levels'}",
                ),
                ("Correlation", f"mean {mean:.3f} over {counted(n_pairs, 'pair')}"),
            ],
            notes,
            wording=wording,
        )
