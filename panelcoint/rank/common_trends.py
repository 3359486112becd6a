"""Rank tests for large systems: section 4 of Pedroni and Vogelsang (2005)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from panelcoint.base.procedure import Outcome, Procedure
from panelcoint.base.rank import RankMethod, RankTest
from panelcoint.base.rank_results import RankRecord, RankResults
from panelcoint.inference.bootstrap.nulls.base import NullModel
from panelcoint.inference.bootstrap.nulls.unit_roots import Integrated
from panelcoint.inference.laws.distributions import LEFT, RIGHT, Law
from panelcoint.inference.method import Statistic
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.layout import Layout
from panelcoint.options import checks as check
from panelcoint.options import types
from panelcoint.options.needs import Needs
from panelcoint.options.terms import Terms
from panelcoint.rank.common_trends_null import CommonTrendsNull
from panelcoint.report.wording import Report, Wording
from panelcoint.unitroot.trace_laws import KEYS, trace_law
from panelcoint.unitroot.trace_system import (
    Traces,
    require_trace_room,
    trace_arrays,
    trace_needs,
    trace_report,
)


@dataclass(frozen=True)
class TrendsMethod(RankMethod[Traces]):
    trend_terms: int
    degree: int

    def pieces(self, panels: Floats, layout: Layout) -> Traces:
        return Traces.of(panels, self.trend_terms, self.degree)

    def at_rank(self, pieces: Traces, rank: int) -> dict[str, Statistic]:
        """The statistics are the same at every rank; only their law changes."""
        return pieces.statistics()


class CommonTrendsResults(RankResults):
    """Results of `CommonTrends`: those of any rank test, and the number of trends.

    Attributes
    ----------
    n_trends : int
        The number of series minus the selected rank. Like that rank, it is a bound.
    """

    @property
    def n_trends(self) -> int:
        """The number of series minus `rank`."""
        return self.record.full_rank - self.rank

    def _conclusion(self, alpha: float) -> str:
        trends = self.record.full_rank - self.select_rank(alpha)
        return f"{super()._conclusion(alpha)} Common trends: {trends}."


class CommonTrends(RankTest):
    r"""How many common trends drive the units' series, from the J-trace and B-trace.

    All :math:`m` series, of one variable or several, are stacked in :math:`Y_t`. With
    cointegrating rank :math:`r`, they are driven by :math:`m - r` random walks
    :math:`W_t`:

    .. math:: Y_t = a + d t + C W_t + e_t,

    where :math:`a + d t` are the deterministic terms, :math:`C` has full column rank,
    and :math:`e_t` is stationary. Each :math:`r` in turn is the null,
    :math:`H_0: \text{rank} = r`. The alternative is :math:`H_1: \text{rank} > r` going
    up, and :math:`H_1: \text{rank} < r` going down.

    Let the :math:`T \times m` matrix :math:`U` hold the detrended series, :math:`S`
    their partial sums, and :math:`V` the residuals from a polynomial in time of the
    given `degree`. The statistics are those of `TraceUnitRoot`:

    .. math::

        \mathtt{j\_trace} &= \operatorname{tr}\big[(U'U - V'V) (V'V)^{-1}\big], \\
        \mathtt{b\_trace} &= T^{-2} \operatorname{tr}\big[S'S \, (U'U)^{-1}\big].

    Both grow with the number of common trends. They are the same at every :math:`r`,
    and only their null distribution changes. No error-correction model is estimated, so
    there may be many series: T must exceed their number by `degree` + 2. The price is
    low power against neighbouring ranks, so the selected rank is a bound rather than an
    estimate.

    Parameters
    ----------
    endog, exog : array_like
        The variables, in long format and with no constant. All are treated alike.
    entity, time : array_like, optional
        The unit and period of each row. Not needed with an (entity, time) MultiIndex.
    trend : {"ct", "c"}, optional
        Intercepts and trends, as in the paper and by default; or intercepts only.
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
    gaps : {"raise", "allow", "longest"}
        Refuse a gap inside a unit, keep every row, or keep the longest unbroken run.
    short_units : {"raise", "drop"}
        Refuse or drop units that are too short for these options, or in which a
        variable is constant or collinear.
    degree : int
        Of the polynomial trend in the J-trace.
    direction : {"up", "down"}
        "up" starts at rank 0 and rejects in the left tail, like the other rank tests;
        it gives a lower bound. "down", the paper's choice, starts at one common trend
        and rejects in the right tail; it gives an upper bound.

    Notes
    -----
    ``table`` is indexed by the cointegrating rank. The paper's "rank" counts the
    trends.

    References
    ----------
    Pedroni, P. and Vogelsang, T. (2005). Robust unit root and cointegration rank tests
    for panels and large systems. Working paper, Williams College.

    Examples
    --------
    >>> import panelcoint as pc
    >>> data = pc.datasets.load_oecd().set_index(["country", "year"])
    >>> few = data.loc[["CAN", "DEU", "FRA", "GBR", "ITA", "USA"]]
    >>> pc.CommonTrends.from_formula("investment", few).fit(reps=199).n_trends
    6
    """

    is_stacked = True
    fewest_variables = 1
    trends = ("c", "ct")
    default_trend = "ct"

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        entity: Any = None,
        time: Any = None,
        trend: Literal["c", "ct"] | None = None,
        time_effects: bool = False,
        deterministic: Sequence[str] | None = None,
        breaks: types.Dates | None = None,
        break_kind: types.BreakKind = "level",
        gaps: types.Gaps = "raise",
        short_units: types.ShortUnits = "raise",
        degree: int = 9,
        direction: Literal["up", "down"] = "up",
    ) -> None:
        self.degree = check.whole_number("degree", degree, 1 if trend == "c" else 2)
        self.direction = check.choice("direction", direction, ("up", "down"))
        terms = Terms(trend, time_effects, deterministic, breaks, break_kind)
        super().__init__(endog, exog, entity, time, terms, gaps, short_units)

    def _needs(self) -> Needs:
        return trace_needs(len(self.names), self.degree)

    def check_sample(self) -> None:
        """Also refuse more series than the periods can carry."""
        super().check_sample()
        require_trace_room(self.panel, self.degree)

    def procedure(self) -> Procedure:
        size, is_up = self.sample.size, self.direction == "up"
        ranks = tuple(range(size) if is_up else reversed(range(size)))
        method = TrendsMethod(self.terms.powers, self.degree, ranks=ranks)
        other = "more, and so fewer" if is_up else "fewer, and so more"
        wording = Wording(
            "Pedroni-Vogelsang test of the number of common trends",
            f"There are r cointegrating relations, and so {size} - r common trends.",
            f"The relations are {other} trends.",
        )
        return Procedure(
            self.sample,
            wording,
            method,
            method.experiments(self._null_at, KEYS),
            self._law,
            self._report,
            own_arrays=trace_arrays(self.sample),
        )

    def _null_at(self, rank: int) -> NullModel:
        """A shared trend counts towards the rank here, so rank 0 has none."""
        if rank:
            return CommonTrendsNull(rank, self.terms.powers)
        return Integrated(self.terms.powers)

    def _law(self, key: tuple[str, int]) -> Law:
        side, size = LEFT if self.direction == "up" else RIGHT, self.sample.size
        return trace_law(key[0], side, self.trend, self.degree, size - key[1], size)

    def _report(self, pieces: Traces) -> Report:
        report, is_up = trace_report(self.sample, self.degree), self.direction == "up"
        report.notes.append(
            "These tests can seldom tell neighbouring ranks apart. Read the result as "
            f"a {'lower' if is_up else 'upper'} bound on the rank; the other "
            "`direction` gives the other bound."
        )
        return report

    def _results(self, outcome: Outcome) -> CommonTrendsResults:
        size = self.sample.size
        last = size if self.direction == "up" else 0
        record = RankRecord(**vars(outcome.record), full_rank=size, last_rank=last)
        return CommonTrendsResults(self, record)
