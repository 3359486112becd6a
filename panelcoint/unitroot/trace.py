"""Unit root tests for dependent units: section 3 of Pedroni and Vogelsang (2005)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from panelcoint.base.procedure import Procedure
from panelcoint.inference.laws.distributions import LEFT
from panelcoint.inference.method import Method, Statistic
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.layout import Layout
from panelcoint.options import checks as check
from panelcoint.options import types
from panelcoint.options.needs import Needs
from panelcoint.options.terms import Terms
from panelcoint.unitroot.base import UnitRootTest, unit_root_test, unit_root_wording
from panelcoint.unitroot.trace_laws import trace_law
from panelcoint.unitroot.trace_system import (
    Traces,
    require_trace_room,
    trace_arrays,
    trace_needs,
    trace_report,
)

_WORDING = unit_root_wording(
    "Pedroni-Vogelsang trace test for unit roots",
    "Some units, or combinations of units, are stationary.",
)


@dataclass(frozen=True)
class TraceMethod(Method[Traces]):
    trend_terms: int
    degree: int

    def pieces(self, panels: Floats, layout: Layout) -> Traces:
        return Traces.of(panels, self.trend_terms, self.degree)

    def statistics(self, pieces: Traces) -> dict[str, Statistic]:
        return pieces.statistics()


class TraceUnitRoot(UnitRootTest):
    r"""The J-trace and B-trace unit root tests, for units that depend on each other.

    Each of the :math:`N` series has its own deterministic terms :math:`a_i + d_i t`.
    The :math:`e_{it}` are stationary, and may be correlated over time and between
    units:

    .. math:: y_{it} = a_i + d_i t + u_{it}, \qquad u_{it} = \rho_i u_{i,t-1} + e_{it}.

    Under the null, :math:`H_0: \rho_i = 1` for all :math:`i`, and no combination of the
    series is stationary. Under the alternative some series, or some combinations, are.

    Let the :math:`T \times N` matrix :math:`U` hold the detrended series, and :math:`S`
    their partial sums. Let :math:`V` hold the residuals from a polynomial in time of
    the given `degree`. Then

    .. math::

        J &= \operatorname{tr}\big[(U'U - V'V) (V'V)^{-1}\big], \\
        B &= T^{-2} \operatorname{tr}\big[S'S \, (U'U)^{-1}\big].

    ``j_trace``, the headline, is :math:`J`: how much of the series the polynomial
    explains. ``b_trace`` is :math:`B`: how large their partial sums are. Both reject
    unit roots when small. Neither changes when the series are replaced by linear
    combinations of them, so any short-run dependence between units cancels, and there
    are no lags to choose. The panel must be balanced, with T above N + `degree` + 2.

    Parameters
    ----------
    endog : array_like
        The variable to test, in long format.
    exog : None
        The test takes one variable, so leave this out.
    entity, time : array_like, optional
        The unit and period of each row. Not needed with an (entity, time) MultiIndex.
    trend : {"ct", "c"}, optional
        Intercepts and trends, as in the paper and by default; or intercepts only.
    time_effects : bool
        Must be False: the test already allows for shocks that the units share.
    deterministic : list of str, optional
        Columns, such as crisis or seasonal dummies, that enter like the intercept: with
        a coefficient for each unit, and not as regressors.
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
        The degree of the polynomial in time that the J-trace fits.

    Notes
    -----
    Under the null there are N separate unit roots, so cointegration between units also
    leads to rejection. `CommonTrends` tells the two apart.

    The paper's formula for :math:`J` misplaces a bracket.

    References
    ----------
    Pedroni, P. and Vogelsang, T. (2005). Robust unit root and cointegration rank tests
    for panels and large systems. Working paper, Williams College.

    Examples
    --------
    >>> import panelcoint as pc
    >>> data = pc.datasets.load_oecd().set_index(["country", "year"])
    >>> round(pc.TraceUnitRoot.from_formula("investment", data).fit().statistic, 1)
    289.3
    """

    is_stacked = True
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
    ) -> None:
        self.degree = check.whole_number("degree", degree, 1 if trend == "c" else 2)
        terms = Terms(trend, time_effects, deterministic, breaks, break_kind)
        super().__init__(endog, exog, entity, time, terms, gaps, short_units)

    def _needs(self) -> Needs:
        return trace_needs(len(self.names), self.degree)

    def check_sample(self) -> None:
        super().check_sample()
        require_trace_room(self.panel, self.degree)

    def procedure(self) -> Procedure:
        sample, size = self.sample, self.sample.size
        test = unit_root_test(
            sample,
            _WORDING,
            TraceMethod(self.terms.powers, self.degree),
            lambda pieces: trace_report(sample, self.degree),
            lambda key: trace_law(key, LEFT, self.trend, self.degree, size, size),
        )
        return replace(test, own_arrays=trace_arrays(sample))
