"""The rk-J test for short panels (Juodis 2013)."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from panelcoint.base.hypothesis_results import PanelTestResults
from panelcoint.base.rank import RankTest, rank_wording
from panelcoint.errors import DataError, OptionError, counted, listing
from panelcoint.inference.bootstrap.nulls import (
    IndependentUnits,
    NullModel,
    RandomWalks,
)
from panelcoint.inference.laws.distributions import RIGHT, Law
from panelcoint.inference.suspects import Suspect
from panelcoint.numerics.adjustment import TimeEffects
from panelcoint.numerics.batch import Floats, Ints
from panelcoint.numerics.layout import Layout
from panelcoint.options import checks as check
from panelcoint.options import types
from panelcoint.options.needs import Needs
from panelcoint.options.terms import Terms
from panelcoint.options.variation import refuse_giants
from panelcoint.panel.time.calendar import show
from panelcoint.report.wording import Report
from panelcoint.short.jacobian import JacobianMethod, Moments, ReducedRank
from panelcoint.short.rank_results import ShortRankResults, check_model
from panelcoint.short.weights import as_matrix, read_weights

# With more of all pairs as neighbours, their cross-products say little about variance.
DENSEST_WEIGHTS = 0.25
# The paper's smallest simulations have this many units.
FEW_UNITS = 50


_INSTRUMENTS = {
    "own": "each unit's own levels",
    "changes": "each unit's change since its first period",
    "spatial": "the neighbours' levels",
}


class JuodisRank(RankTest):
    r"""Juodis' test of the cointegrating rank, for many units and few periods.

    The :math:`m` variables :math:`y_{it}` of all units :math:`i = 1, \dots, N` follow
    one VAR(1), each around its own levels :math:`\mu_i`:

    .. math:: \Delta y_{it} = \Pi (y_{i,t-1} - \mu_i) + e_{it}.

    For each :math:`r` in turn, the null is :math:`H_0: \operatorname{rank} \Pi \le r`,
    and the alternative is :math:`H_1: \operatorname{rank} \Pi > r`. The mean of
    :math:`\Delta y_{it} y_{i,t-1}'` has the rank of :math:`\Pi`, so that rank can be
    tested without estimating the model. Three periods are enough. Each unit uses its
    :math:`n_i` pairs of consecutive periods, leaving out the very first:

    .. math::

        D_i = \frac{1}{n_i} \sum_t \Delta y_{it} y_{i,t-1}', \qquad
        \bar D = \frac{1}{N} \sum_i D_i.

    Let :math:`L` and :math:`R` hold the left and right singular vectors of the
    :math:`m - r` smallest singular values of :math:`\bar D`. Under the null
    :math:`L' \bar D R` is near zero, and Kleibergen and Paap's statistic measures its
    distance from there. With :math:`c_i = \operatorname{vec}(L' D_i R)`, and
    :math:`\bar c` their mean,

    .. math::

        \mathtt{rk\_j} = N \bar c' V^{-1} \bar c, \qquad
        V = \frac{1}{N} \sum_i (c_i - \bar c)(c_i - \bar c)'.

    For large N it is chi-squared with :math:`(m - r)^2` degrees of freedom, and it
    rejects when large. With `robust`, which is not in the paper, :math:`V` also has the
    cross-products of neighbours, as far as they add to the variance.

    Parameters
    ----------
    endog, exog : array_like
        The variables, in long format and with no constant. In a regression, `endog` is the
        dependent variable.
    entity, time : array_like, optional
        The unit and period of each row. Not needed with an (entity, time) MultiIndex.
    trend : {"c"}, optional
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
    gaps : {"allow", "raise", "longest"}
        By default a gap only costs the pairs that it breaks.
    short_units : {"raise", "drop"}
        Refuse or drop units with no usable pair.
    period : label, optional
        Use only the change into this period.
    weights : DataFrame or sparse matrix, optional
        Spatial weights: labelled by unit, or in the sorted order of the units.
    instruments : {"own", "changes", "spatial"}
        "spatial" replaces ``y(t-1)`` by ``(W + W') y(t-1)``, which withstands common
        factors and unusual starting values, but needs spatial correlation to have
        power. "changes", our own addition, replaces it by its change since the unit's
        first period, so that the units' intercepts cost no power.
    robust : bool, optional
        Allow for correlation between neighbours in the variance. By default this is on
        when there are `weights`.

    Notes
    -----
    Unlike the other tests, this one depends on the relative scale of the variables and,
    without time effects, on their origin. Outside its model it rejects most true nulls,
    so the summary checks that model; see `ShortRankResults`.

    References
    ----------
    Juodis, A. (2013). Cointegration testing in panel VAR models under partial
    identification and spatial dependence. UvA-Econometrics Discussion Paper 2013/08.

    Examples
    --------
    >>> import panelcoint as pc
    >>> data = pc.datasets.load_pwt().query("year >= 2012")
    >>> data = data.set_index(["country", "year"])
    >>> model = pc.JuodisRank(data[["log_cons", "log_gdp"]], time_effects=True)
    >>> model.fit().table["stat"].round(2).tolist()
    [4.65, 3.08]
    """

    trends = ("c",)
    wording = rank_wording(
        "Juodis rk-J test of the cointegrating rank",
        "in the units' common VAR",
        "There are more.",
    )
    _keys = ("rk_j",)
    _results_class = ShortRankResults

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
        gaps: types.Gaps = "allow",
        short_units: types.ShortUnits = "raise",
        period: Any = None,
        weights: Any = None,
        instruments: Literal["own", "changes", "spatial"] = "own",
        robust: bool | None = None,
    ) -> None:
        self.period = period  # TODO: check
        self.weights = weights  # TODO: check
        self.instruments = check.choice(
            "instruments", instruments, ("own", "changes", "spatial")
        )
        self.robust = check.flag("robust", robust)
        terms = Terms(trend, time_effects, deterministic, breaks, break_kind)
        super().__init__(endog, exog, entity, time, terms, gaps, short_units)

    def fit(
        self,
        *,
        inference: types.Inference = "asymptotic",
        reps: int = 999,
        resample: types.Resample = "wild",
        rng: Any = 0,
        n_jobs: int = 1,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> PanelTestResults:
        """Compute the statistics, by default with asymptotic p-values.

        The keywords are those of any test. The bootstrap gives each unit its own signs,
        so `resample` can only be "wild".
        """
        how = check.resampling(reps, resample, rng, n_jobs, executor, progress)
        return self._run(inference, how)

    def _check_options(self) -> None:
        has_weights = self.weights is not None
        if not has_weights and (self.robust or self.instruments == "spatial"):
            raise OptionError("robust=True and instruments='spatial' need `weights`.")
        if self.robust is None:
            self._settle(robust=has_weights)
        super()._check_options()

    def _needs(self) -> Needs:
        return Needs(
            lambda units: 3,
            holes="pairs",
            short_panels=True,
            varies_within_units=False,
            resampling=("wild",),
            check=self._check_pairs,
            breakdown="The units' terms do not vary in every direction. Leave out any "
            "variable that is constant, collinear with the others, or common to the "
            "units and removed by time_effects=True.",
        )

    def _check_pairs(self) -> None:
        if self.weights is not None:
            self._settle(weights=read_weights(self.weights, self.panel))
        used, size = np.count_nonzero(self._terms[1]), len(self.names)
        if used <= size**2:
            where = (
                ""
                if self.period is None
                else f" with a usable change into {show(self.period)}"
            )
            raise DataError(
                f"JuodisRank needs more than {size**2} units for {size} variables, and "
                f"there are {used}{where}. Check `period`, and that `entity` and "
                "`time` are not swapped. For a few long series use PanelJohansen."
            )
        unit, step = self.panel.row_positions()
        changes = np.diff(self.panel.values) * (step[1:] > 0)
        squares = np.array([np.bincount(unit[1:], row**2) for row in changes], float)
        refuse_giants(self.panel, squares, size**2)

    def _options_for(self, kept: NDArray[np.bool_]) -> dict[str, Any]:
        if self.weights is None:
            return {}
        links = sparse.coo_array(as_matrix(self.weights, len(kept))[kept][:, kept])
        return {"weights": {"value": links.data, "row": links.row, "column": links.col}}

    def _suspects(self, pieces: Any, keys: list[Any]) -> list[Suspect]:
        """A unit with most of the variance of a term can hide the others' evidence."""
        squares = self._terms[0] ** 2
        shares = (squares / squares.sum(axis=1, keepdims=True)).max(axis=0)
        if not shares.max() > 0.5:
            return []
        return [Suspect(keys[0], int(shares.argmax()), np.inf)]

    @cached_property
    def _terms(self) -> tuple[Floats, Ints]:
        return self._terms_of(self._adjusted_rows())

    def _model_checks(self) -> dict[str, float]:
        return check_model(self.panel, self._adjusted_rows(), self.time_effects)

    def _adjusted_rows(self) -> Floats:
        """(variable, row), without time effects and further columns."""
        panel = self.require_data()
        (unit, step), values = panel.row_positions(), panel.values
        if self.time_effects:
            effects = TimeEffects(unit, panel.row_periods(), 1, panel.columns)
            values = values - effects.of(values.T).T
        if panel.columns is not None:
            cleaned = self.sample.adjustment.without_columns(
                panel.padded(values)[:, :, None]
            )
            values = cleaned[:, step, 0, unit]
            if self.time_effects:  # the levels are the instruments, so centre them
                values -= values.mean(axis=1, keepdims=True)
        return values

    def _terms_of(self, values: Floats) -> tuple[Floats, Ints]:
        """Each unit's sum of dy(t) y(t-1)', as (entry, unit), and number of pairs."""
        panel = self.panel
        (unit, step), period = panel.row_positions(), panel.row_periods()
        instruments = values
        if self.instruments == "changes":
            instruments = values - values[:, step == 0][:, unit]
        elif self.instruments == "spatial":  # equation (7) of Juodis (2013)
            weights = as_matrix(self.weights, panel.n_units)
            grids = (sparse.csr_array((row, (unit, period))) for row in values)
            instruments = np.array(
                [np.ravel(((weights + weights.T) @ g)[unit, period]) for g in grids]
            )
        usable = (step[1:] > 1) & (np.diff(period) == 1)
        if self.period is not None:
            named = np.array([show(t) == show(self.period) for t in panel.times])
            usable &= named[panel.time_code[1:]]
        owner, sums = unit[1:][usable], []
        for row in values:
            dy = np.diff(row)
            sums += [
                np.bincount(owner, (dy * y[:-1])[usable], panel.n_units)
                for y in instruments
            ]
        return np.array(sums), np.bincount(owner, minlength=panel.n_units)

    @cached_property
    def _used(self) -> Ints:
        """The units with a pair, in an order that does not depend on their names."""
        sums, pairs = self._terms
        used = np.flatnonzero(pairs)
        return used[np.argsort(sums[0, used], kind="stable")]

    @cached_property
    def _sample(self) -> tuple[Floats, Layout]:
        return self._unit_means(self._terms[0][:, :, None])

    def _arrange(self, adjusted: Floats) -> tuple[Floats, Layout]:
        unit, step = self.panel.row_positions()
        by_row = adjusted.transpose(2, 0, 1, 3)[:, :, step, unit]
        return self._unit_means(
            np.stack([self._terms_of(v)[0] for v in by_row], axis=-1)
        )

    def _unit_means(self, sums: Floats) -> tuple[Floats, Layout]:
        # Equation (4) of Juodis (2013).
        means = sums[:, self._used] / self._terms[1][self._used, None]
        return means[..., None], Layout.balanced(1, len(self._used))

    @property
    def _draw_adjustment(self) -> None:
        """The draws are of the units' terms, not of panels."""

    def _method(self) -> JacobianMethod:
        neighbours = None
        if self.robust:
            linked = abs(as_matrix(self.weights, self.panel.n_units))[self._used][
                :, self._used
            ]
            neighbours = (linked + linked.T).sign()
            if neighbours.nnz > DENSEST_WEIGHTS * len(self._used) ** 2:
                raise DataError(
                    "Over a quarter of all pairs of units are neighbours, which is too "
                    "many for a robust variance. Set distant weights to zero, or use "
                    "robust=False."
                )
        return JacobianMethod(neighbours, ranks=tuple(range(len(self.names))))

    def _null_at(self, rank: int) -> ReducedRank:
        return ReducedRank(rank)

    def _power_source(self) -> NullModel:
        """Fitted dynamics would break the test's VAR(1), and pass for power."""
        return IndependentUnits(RandomWalks())

    def _law(self, key: tuple[str, int]) -> Law:
        return Law(RIGHT, "chi2", ((len(self.names) - key[1]) ** 2,))

    def _report(self, method: JacobianMethod, pieces: Moments) -> Report:
        pairs = self._terms[1]
        into = "" if self.period is None else f", all ending in {show(self.period)}"
        settings = [
            ("Pairs", f"{pairs.sum():,} from {counted(len(self._used), 'unit')}{into}"),
            ("Instruments", _INSTRUMENTS[self.instruments]),
            (
                "Variance",
                "robust to correlated neighbours"
                if self.robust
                else "for independent units",
            ),
        ]
        notes = [
            "The test loses power when series start far from their long-run levels, or "
            "when past values say little about the changes. The statistic depends on "
            "the relative scale of the variables."
        ]
        if self.instruments == "own":
            notes.append(
                "If the units' levels differ by far more than their changes, "
                "instruments='changes' has more power."
            )
        if not self.time_effects:
            notes.append(
                "A drift or shock that the units share needs time_effects=True."
            )
        if len(idle := self.panel.entities[self._terms[1] == 0]):
            notes.append(
                f"Not used, for want of a change into {show(self.period)}: "
                f"{listing(map(show, idle), len(idle))}."
            )
        if len(self._used) < FEW_UNITS:
            notes.append(f"The test needs many units, and {len(self._used)} is few.")
        return Report({"pairs": pairs}, settings, notes)
