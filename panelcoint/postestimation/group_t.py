"""The group t test's results, and tests on an estimate that has lost its data."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from panelcoint.base.coefficients import CoefficientResults
from panelcoint.base.hypothesis_results import PanelTestResults
from panelcoint.base.procedure import table_columns
from panelcoint.base.records import HypothesisRecord
from panelcoint.errors import OptionError, warn
from panelcoint.inference.bootstrap.draws import Resampling
from panelcoint.inference.laws.distributions import BOTH, Law
from panelcoint.options import checks as check
from panelcoint.options import types
from panelcoint.panel.names import own_name
from panelcoint.postestimation.slope_tests import group_t, group_t_wording
from panelcoint.report.explanation import Explanation
from panelcoint.report.settings import PValues
from panelcoint.report.summary import PanelSummary
from panelcoint.report.wording import Report, Wording
from panelcoint.storage import encoding
from panelcoint.storage.files import Saved

_DATA_REMOVED = (
    "The data were removed from these results, so the p-value is asymptotic, and "
    "rejects too often. Fit the model again for a bootstrap, or pass "
    "inference='asymptotic'."
)


class GroupTResults(pd.Series, Saved):
    """The statistic of each coefficient, as a Series that knows its p-values.

    Attributes
    ----------
    pvalues : Series
        Two-sided, by the chosen inference.
    table, pvalue, inference
        Those of `test`. ``pvalue`` is that of the first coefficient.
    test : PanelTestResults
        With the draws, the critical values and each unit's t-ratios.
    """

    _metadata = [*pd.Series._metadata, "test"]  # noqa: RUF012, SLF001
    test: PanelTestResults

    @property
    def pvalues(self) -> pd.Series:
        return self.test.table["pvalue"]

    @property
    def pvalue(self) -> float:
        return self.test.pvalue

    @property
    def table(self) -> pd.DataFrame:
        return self.test.table

    @property
    def inference(self) -> str:
        return self.test.inference

    def summary(self, alpha: float = 0.05) -> PanelSummary:
        """Both hypotheses, the statistics and their p-values."""
        return self.test.summary(alpha)

    def explain(self, unit: Any = None) -> Explanation:
        """From the units' t-ratios to the p-values."""
        return self.test.explain(unit)

    def __repr__(self) -> str:
        columns = {"group_t": pd.Series(self), "pvalue": self.pvalues}
        return repr(pd.DataFrame(columns))

    def copy(self, deep: bool = True) -> GroupTResults:
        """A copy that keeps the p-values."""
        result = GroupTResults(super().copy(deep))
        result.test = self.test
        return result

    def _repr_html_(self) -> str:
        return self.test._repr_html_()

    def __getstate__(self) -> dict[str, Any]:
        return {**encoding.pack(pd.Series(self)), "test": self.test}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "format" in state:
            super().__init__(encoding.unpack(state))
            self.test = state["test"]
        else:  # versions before 0.3.0 left it to pandas
            super().__setstate__(state)


def group_t_of(
    fit: CoefficientResults, value: Any, inference: str, how: Resampling
) -> GroupTResults:
    record = fit.record
    published = record.published_unit_bse
    refusal = OptionError(
        "group_t needs slopes for each unit, and one value for all coefficients "
        "or a value for each."
    )
    if not record.unit_params.size:
        raise refusal
    if isinstance(value, pd.Series):
        value = value.rename(lambda name: own_name(name, record.names))
    try:
        values = pd.DataFrame(0.0, record.entities, record.names) + value
    except (ValueError, TypeError) as error:
        raise refusal from error
    # A value that is absent, or has an unknown name, gives a NaN.
    if values.isna().any(axis=None):
        raise refusal
    values = values.loc[record.entities, record.names].to_numpy(float)
    bse = record.unit_bse if published is None else published
    ratios = (fit.unit_params - values) / bse
    stat = ratios.sum(min_count=1) / np.sqrt(ratios.count())

    result = GroupTResults(stat)
    if needs_draws(fit, inference):
        test = group_t(fit.model.procedure(), values)
        result.test = PanelTestResults(fit.model, test.run(inference, how).record)
    else:
        units = {f"t_{name}": ratios[name].to_numpy() for name in record.names}
        wording = group_t_wording(record.names, values)
        found = {name: (ratios[name].mean(), stat[name]) for name in record.names}
        result.test = asymptotic_test(fit, wording, found, Law(BOTH), Report(units))
    return result


def needs_draws(fit: CoefficientResults, inference: str) -> bool:
    """Whether draws are wanted and can be made. It warns if they cannot."""
    check.choice("inference", inference, types.Inference)
    if inference != "asymptotic" and fit.model.panel is None:
        warn([_DATA_REMOVED])
        return False
    return inference != "asymptotic"


def asymptotic_test(
    fit: CoefficientResults,
    wording: Wording,
    statistics: dict[str, tuple[float, float]],
    law: Law,
    report: Report,
    made_by: str | None = None,
    needs: str = "long series and",
) -> PanelTestResults:
    """A test that needs no rows of data, from each key's raw value and statistic."""
    record = fit.record
    raw, stat = np.array(list(statistics.values())).T
    pvalues = law.pvalues(stat)
    test = HypothesisRecord(
        title=wording.title,
        wording=wording,
        heading=record.heading,
        settings=record.settings,
        how=PValues(None, needs),
        notes=report.notes,
        nobs=record.nobs,
        entities=record.entities,
        units=report.units,
        excluded=record.excluded,
        keys=list(statistics),
        columns=table_columns(raw, stat, [law] * len(stat), pvalues, pvalues),
        laws=[law] * len(stat),
        draws=None,
        inference="asymptotic",
        ingredients=report.ingredients,
        made_by=made_by,
    )
    return PanelTestResults(fit.model, test)
