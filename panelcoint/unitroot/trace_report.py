"""What the two tests on the J-trace and B-trace share."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from panelcoint.inference.method import Statistic
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.layout import Layout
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


def as_single_series(panels: Floats) -> tuple[Floats, Layout]:
    """Each stacked series is treated as a unit of one variable."""
    stacked = panels.transpose(1, 2, 3, 0).reshape(1, *panels.shape[1:3], -1)
    return stacked, Layout.balanced(stacked.shape[-1], panels.shape[1])


def trace_report(panel: Floats, trend_terms: int, degree: int) -> Report:
    """With each unit's own statistics."""
    own = nested_traces(panel[:, :, 0].T, trend_terms, degree)[..., -1]
    system = f"{len(panel) * panel.shape[-1]} series; polynomial of degree {degree}"
    return Report(dict(zip(KEYS, own, strict=True)), [("System", system)])
