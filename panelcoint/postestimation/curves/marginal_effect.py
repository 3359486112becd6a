"""The long-run effect of a small rise in one variable, at some values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from panelcoint.base.records import CoefficientRecord
from panelcoint.base.results import PanelResults
from panelcoint.errors import OptionError
from panelcoint.numerics.batch import Floats
from panelcoint.options import checks as check
from panelcoint.panel.panel import Panel
from panelcoint.postestimation.curves.slope import (
    SlopeRecord,
    derived_terms,
    moderators,
    position,
    slope_fields,
)
from panelcoint.report.plots.curves import plot_curve, view_of
from panelcoint.report.summary import (
    PanelSummary,
    Table,
    facts_table,
    format_number,
    format_together,
)
from panelcoint.storage.tags import saved_as

DECILES = np.arange(1, 10) / 10


@saved_as("marginal effect")
@dataclass(frozen=True, kw_only=True)
class EffectRecord(SlopeRecord):
    points: Floats


class MarginalEffectResults(PanelResults):
    """The slope of a long-run relation. Showing it shows the summary.

    Attributes
    ----------
    table : DataFrame
        A row for each value: the ``effect``, its ``se``, and the ``lower`` and
        ``upper`` limit of its 95% interval. They rest on the covariance of the fit.
    """

    record: EffectRecord

    @property
    def table(self) -> pd.DataFrame:
        return self.summary_frame()

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """`table`, with intervals at level 1 - `alpha`."""
        record = self.record
        found = record.slope.at(record.points, check.level("alpha", alpha))
        return pd.DataFrame(found._asdict(), pd.Index(record.points, name=record.along))

    def plot(self, alpha: float = 0.05, *, ax: Any = None) -> Any:
        """Draw the effect with its band and the data's range. Return the figure."""
        record = self.record
        x = view_of(record.data_range, record.points, reach=np.inf)
        effect, _, *band = record.slope.at(x, check.level("alpha", alpha))
        labels = (record.title, record.along, f"effect on {record.outcome}")
        return plot_curve(x, effect, band, 1 - alpha, record.data_range, labels, ax)

    def summary(self, alpha: float = 0.05) -> PanelSummary:
        """The effects, with intervals at level 1 - `alpha`."""
        record, frame = self.record, self.summary_frame(alpha)
        limits = [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
        rows = [
            [x, format_number(effect, 4), format_number(se, 4), *format_together(ends)]
            for x, (effect, se, *ends) in zip(
                format_together(frame.index), frame.to_numpy(), strict=True
            )
        ]
        table = Table(rows, [record.along, "effect", "std err", *limits])
        low, high = record.data_range
        notes = list(record.notes)
        if not ((low <= record.points) & (record.points <= high)).all():
            ends = " to ".join(format_together(record.data_range))
            notes.append(f"The data run from {ends}. Beyond that, this is a guess.")
        text = [f"Conclusion: {self.in_words(alpha)}", *(f"Note: {n}" for n in notes)]
        return PanelSummary([facts_table(record.title, record.lines()), table], text)

    def in_words(self, alpha: float = 0.05) -> str:
        """The effect at the lowest and at the highest value, with its intervals."""
        record, frame = self.record, self.summary_frame(alpha).sort_index()
        places = [
            "{} ({:g}% interval {} to {}) where {} is {}".format(
                format_number(row["effect"]),
                100 * (1 - alpha),
                *format_together(row[["lower", "upper"]]),
                record.along,
                format_number(x),
            )
            for x, row in frame.iloc[sorted({0, len(frame) - 1})].iterrows()
        ]
        return (
            f"the long-run effect of {record.variable} on {record.outcome} is "
            f"{', and '.join(places)}."
        )


def marginal_effect(
    panel: Panel, fit: CoefficientRecord, name: str, at: Any
) -> EffectRecord:
    derived = derived_terms(panel)
    of = position(derived, name)
    along = [*moderators(derived, of), of][0]
    if isinstance(at, Mapping | pd.DataFrame):
        given = {position(derived, key): _numbers(at[key]) for key in at}
    else:
        given = {} if at is None else {along: _numbers(at)}
    varying = [j for j, values in given.items() if len(np.unique(values)) > 1]
    if len(varying) > 1:
        raise OptionError(
            "`at` may give several values for one variable only, and one value for "
            "each of the others. Call marginal_effect once for each of those."
        )
    along = [*varying, along][0]
    points = given.pop(along, np.quantile(panel.values[1 + along], DECILES))
    fixed = {j: float(values[0]) for j, values in given.items()}
    return EffectRecord(
        title=f"Long-run effect of {fit.names[of]}",
        points=points,
        **slope_fields(panel, fit, of, along, fixed),
    )


def _numbers(values: Any) -> Floats:
    try:
        numbers = np.array(values, float, ndmin=1)
    except (TypeError, ValueError):
        numbers = np.zeros(0)
    if numbers.ndim > 1 or not numbers.size or not np.isfinite(numbers).all():
        raise OptionError(
            "`at` must hold finite numbers, as in at=[8, 9, 10] or at={'z': [0, 1]}; "
            f"got {values!r}."
        )
    return numbers
