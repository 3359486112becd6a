"""What the two tests on the J-trace and B-trace share."""

from __future__ import annotations

from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from panelcoint.base.hypothesis import PanelTest
from panelcoint.base.systems import Stacked
from panelcoint.inference.laws.distributions import Law
from panelcoint.inference.laws.trace_laws import KEYS, trace_law
from panelcoint.inference.method import Statistic
from panelcoint.numerics.batch import Floats, Ints
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.traces import nested_traces
from panelcoint.options import checks as check


class Traces(NamedTuple):
    nested: Floats  # (statistic, replicate, series): of the series up to that one

    @classmethod
    def of(cls, panels: Floats, trend_terms: int, degree: int) -> Traces:
        series = np.ascontiguousarray(panels[0].transpose(1, 0, 2))
        return cls(nested_traces(series, trend_terms, degree))

    def statistics(self) -> dict[str, Statistic]:
        pairs = zip(KEYS, self.nested[..., -1], strict=True)
        return {key: Statistic(value, value) for key, value in pairs}


class TraceTest(Stacked, PanelTest):
    """Each stacked series is treated as a unit of one variable."""

    trends = ("c", "ct")
    default_trend = "ct"
    _parameter_entries: ClassVar[dict[str, str]] = {
        "trend": """\
trend : {"ct", "c"}, optional
    Intercepts and trends, as in the paper and by default; or intercepts only.""",
        "degree": """\
degree : int
    Of the polynomial trend in the J-trace.""",
    }

    def _check_options(self) -> None:
        self.options["degree"] = check.whole_number(
            "degree", self.degree, self._trend_terms
        )

    def _periods_needed(self, entities: pd.Index) -> Ints | int:
        return self.degree + len(self.names) + 3

    def _check_panel(self) -> None:
        super()._check_panel()
        terms = f"with degree={self.degree}"
        remedy = (
            "a test that treats each unit alone, such as VarianceRatio or PanelJohansen"
        )
        self._require_room(lambda size: size + self.degree + 3, terms, remedy)

    def _arrange(self, adjusted: Floats) -> tuple[Floats, Layout]:
        stacked = adjusted.transpose(1, 2, 3, 0).reshape(1, *adjusted.shape[1:3], -1)
        return stacked, Layout.balanced(self._size, adjusted.shape[1])

    def _trace_law(self, key: str, side: str, trends: int) -> Law:
        return trace_law(key, side, self.trend, self.degree, trends, self._size)

    def _unit_columns(self, pieces: Traces) -> dict[str, Any]:
        by_unit = self._adjusted[:, :, 0].T
        own = nested_traces(by_unit, self._trend_terms, self.degree)[..., -1]
        return dict(zip(KEYS, own, strict=True))

    def _settings(self, pieces: Traces) -> list[tuple[str, str]]:
        return [("System", f"{self._size} series; polynomial of degree {self.degree}")]
