"""Unit root tests for dependent units: section 3 of Pedroni and Vogelsang (2005)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from panelcoint.base.traces import Traces, TraceTest
from panelcoint.inference.laws.distributions import LEFT, Law
from panelcoint.inference.laws.trace_laws import DEFAULT_DEGREE
from panelcoint.inference.method import Method, Statistic
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.layout import Layout
from panelcoint.options.docs import shared_parameters
from panelcoint.unitroot.base import UnitRootTest, unit_root_wording


@dataclass(frozen=True)
class TraceMethod(Method[Traces]):
    trend_terms: int
    degree: int

    def pieces(self, panels: Floats, layout: Layout) -> Traces:
        return Traces.of(panels, self.trend_terms, self.degree)

    def statistics(self, pieces: Traces) -> dict[str, Statistic]:
        return pieces.statistics()


@shared_parameters
class TraceUnitRoot(UnitRootTest, TraceTest):
    """The J-trace and B-trace unit root tests, for units that depend on each other.

    The N detrended series are taken together. ``j_trace``, the headline, measures how
    much of them a polynomial in time explains, and ``b_trace`` how large their partial
    sums are. Both reject unit roots when small. Neither changes when the series are
    mixed, so any short-run dependence between units cancels, and there are no lags to
    choose. The panel must be balanced, with T above N + `degree` + 2.

    Parameters
    ----------
    $parameters

    Notes
    -----
    Under the null there are N separate unit roots, so cointegration between units also
    leads to rejection. `CommonTrends` tells the two apart.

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

    wording = unit_root_wording(
        "Pedroni-Vogelsang trace test for unit roots",
        "Some units, or combinations of units, are stationary.",
    )

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        entity: Any = None,
        time: Any = None,
        trend: str | None = None,
        time_effects: bool = False,
        gaps: str = "raise",
        short_units: str = "raise",
        degree: int = DEFAULT_DEGREE,
    ) -> None:
        super().__init__(locals())

    def _method(self) -> TraceMethod:
        return TraceMethod(self._trend_terms, self.degree)

    def _law(self, key: str) -> Law:
        return self._trace_law(key, LEFT, self._size)
