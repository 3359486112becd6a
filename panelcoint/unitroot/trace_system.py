"""What TraceUnitRoot and CommonTrends share: the stacked system and its report."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from panelcoint.base.sample import Sample
from panelcoint.inference.method import Arrays, Statistic
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.layout import Layout
from panelcoint.options.needs import Needs
from panelcoint.options.systems import COLLINEAR_STACK, require_stacking_room
from panelcoint.panel.panel import Panel
from panelcoint.report.settings import Line
from panelcoint.report.wording import Report
from panelcoint.unitroot.trace_laws import KEYS
from panelcoint.unitroot.trace_statistics import nested_traces


class Traces(NamedTuple):
    nested: Floats  # (statistic, replicate, series): of the series up to that one

    @classmethod
    def of(cls, panels: Floats, trend_terms: int, degree: int) -> Traces:
        series = np.ascontiguousarray(panels[0].transpose(1, 0, 2))
        return cls(nested_traces(series, trend_terms, degree))

    def statistics(self) -> dict[str, Statistic]:
        pairs = zip(KEYS, self.nested[..., -1], strict=True)
        return {key: Statistic(value, value) for key, value in pairs}


def trace_periods(n_series: int, degree: int) -> int:
    """The fewest periods that leave the polynomial's residuals of full rank."""
    return n_series + degree + 3


def trace_needs(n_variables: int, degree: int) -> Needs:
    """A balanced panel, long enough for one unit. `require_trace_room` is for all."""
    periods = trace_periods(n_variables, degree)
    return Needs(lambda units: periods, balance=True, breakdown=COLLINEAR_STACK)


def require_trace_room(panel: Panel, degree: int) -> None:
    """Refuse a panel with more stacked series than its periods can carry."""
    require_stacking_room(
        panel,
        lambda n_series: trace_periods(n_series, degree),
        f"with degree={degree}",
        "a test that treats each unit alone, such as VarianceRatio or PanelJohansen",
    )


def trace_arrays(sample: Sample) -> Arrays:
    """The data, with each stacked series as a unit of one variable."""
    values = _series_as_units(sample.adjusted)
    layout = Layout.balanced(sample.size, sample.layout.n_rows)
    return replace(
        sample.arrays, values=values, layout=layout, arrange=_series_as_units
    )


def _series_as_units(panels: Floats) -> Floats:
    return panels.transpose(1, 2, 3, 0).reshape(1, *panels.shape[1:3], -1)


def trace_report(sample: Sample, degree: int) -> Report:
    """The size of the system, and the statistics of each unit on its own."""
    by_unit = sample.adjusted[:, :, 0].T
    own = nested_traces(by_unit, sample.terms.powers, degree)[..., -1]
    system = Line("System", f"{sample.size} series; polynomial of degree {degree}")
    return Report(dict(zip(KEYS, own, strict=True)), [system])
