"""The checks of a short panel's model, and how a rank test reports them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from panelcoint.base.rank_results import RankRecord, RankResults
from panelcoint.base.sample import Sample
from panelcoint.numerics.batch import Floats
from panelcoint.report.settings import Line
from panelcoint.report.summary import format_pvalue, state_pvalue
from panelcoint.short.model_checks import ShortChecks
from panelcoint.storage.tags import saved_as

# There are three checks, and each is a chance of a false alarm.
LEVEL = 0.01

_FINDINGS = {
    "further_lags": "one lag does not capture the dynamics, as with momentum or "
    "measurement errors",
    "unit_trends": "the units have trends of their own, or start far from their "
    "long-run levels",
    "common_shocks": "the units share shocks or a drift",
}


def check_model(sample: Sample, values: Floats | None = None) -> dict[str, float]:
    """The checks' p-values, on (variable, row) values; by default the adjusted ones."""
    unit, step = sample.panel.row_positions()
    if values is None:
        values = sample.adjusted[:, step, 0, unit]
    checks = ShortChecks.of_rows(values, unit, sample.panel.row_periods())
    return checks.pvalues(bool(sample.time_effects))


def failed_checks(pvalues: dict[str, float], time_effects: bool) -> str:
    """Say what the checks found, as part of a sentence; empty if nothing."""
    found = []
    for name, pvalue in pvalues.items():
        if pvalue <= LEVEL:
            can_mend = name == "common_shocks" and not time_effects
            remedy = "; try time_effects=True" if can_mend else ""
            found.append(f"{_FINDINGS[name]} ({state_pvalue(pvalue)}{remedy})")
    return "; and ".join(found)


@saved_as("short rank test")
@dataclass(frozen=True, kw_only=True)
class ShortRankRecord(RankRecord):
    model_checks: dict[str, float] | None = None  # None until they are asked for


class ShortRankResults(RankResults):
    """Results of `JuodisRank` and `ShortPanelRank`: those of a rank test, and checks.

    Both tests assume one VAR(1) for all units, and reject true nulls without it.

    Attributes
    ----------
    model_checks : Series
        The p-values of three checks of that model.
    model_holds : bool
        Whether none of them rejects at 1%.

    Notes
    -----
    The checks take longer than an asymptotic test, so they are made when they are first
    needed: for these attributes or the summary, or on saving or removing the data.
    """

    record: ShortRankRecord

    def __init__(
        self,
        model: Any,
        record: ShortRankRecord,
        make_checks: Callable[[], dict[str, float]] = dict,
    ) -> None:
        super().__init__(model, record)
        self._make_checks = make_checks

    @property
    def model_checks(self) -> pd.Series:
        """P-values for ``further_lags``, ``unit_trends`` and ``common_shocks``.

        Each has the test's model as its null. NaN means too few units or periods.
        """
        return pd.Series(self._checks(), name="pvalue")

    @property
    def model_holds(self) -> bool:
        """False if a check rejects the model at 1%: do not trust the p-values then."""
        return not self.failed_checks()

    def _checks(self) -> dict[str, float]:
        """The checks' p-values, which the first call adds to the record."""
        checks = self.record.model_checks or self._make_checks()
        self.record = replace(self.record, model_checks=checks)
        return checks

    def failed_checks(self) -> str:
        return failed_checks(self._checks(), self.model.time_effects)

    def __getstate__(self) -> dict[str, Any]:
        self._checks()
        return super().__getstate__()

    def remove_data(self) -> None:
        """Forget the rows of data; the tables and the summary stay."""
        self._checks()
        super().remove_data()

    def _facts(self) -> list[Line]:
        shown = (
            f"{name.replace('_', ' ')} " + ("none" if np.isnan(p) else format_pvalue(p))
            for name, p in self._checks().items()
        )
        return [
            *super()._facts(),
            Line("Model checks", f"p-values: {', '.join(shown)}"),
        ]

    def _conclusion(self, alpha: float) -> str:
        if self.model_holds:
            return super()._conclusion(alpha)
        return (
            f"{super()._conclusion(alpha)} But these p-values cannot be trusted. The "
            f"test needs one VAR(1) for all units, and here {self.failed_checks()}. It "
            "then often rejects a true rank."
        )

    def unchecked(self) -> list[str]:
        """A warning, if the panel is too small for the checks."""
        if not np.isnan(self._checks()["further_lags"]):
            return []
        return [
            "The model could not be checked for further lags or unit trends, which "
            "takes five periods in a row in a few dozen units. Without the model the "
            "test often rejects a true rank."
        ]

    def _cautions(self, alpha: float) -> list[str]:
        unchecked = [f"Note: {text}" for text in self.unchecked()]
        return [*unchecked, *super()._cautions(alpha)]
