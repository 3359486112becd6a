"""What the unit root tests share."""

from __future__ import annotations

import re
from typing import Any, ClassVar

import numpy as np

from panelcoint.base.hypothesis import PanelTest
from panelcoint.inference.bootstrap.nulls import NullModel
from panelcoint.inference.bootstrap.shared_trends import find_shared_trends
from panelcoint.options import checks as check
from panelcoint.report.lines import Report, Wording


def unit_root_wording(title: str, alternative: str) -> Wording:
    return Wording(
        title,
        "Every unit has a unit root.",
        alternative,
        if_rejected="there is evidence of stationarity, in at least some units",
        if_not_rejected="the data are consistent with unit roots",
    )


class UnitRootTest(PanelTest):
    """A test on one variable."""

    variables = "one"
    choices: ClassVar[check.Choices] = {"convention": (None, "stata")}
    _parameter_entries: ClassVar[dict[str, str]] = {
        "convention": """\
convention : {None, "stata"}
    Follow the authors, or give the statistic and defaults of Stata's ``xtunitroot``."""
    }
    #: What convention="stata" puts in place of options that are not given.
    _stata_defaults: ClassVar[dict[str, Any]] = {}
    _shared_trend_note: ClassVar[str] = (
        "The units follow one common series and stay near it. So whether they have "
        "unit roots rests on that single series, which is not clearly stationary. The "
        "test counts the units' returns to it as evidence too, so do not trust a "
        "rejection of unit roots: test the period means on their own."
    )

    @property
    def _as_stata(self) -> bool:
        return self.options.get("convention") == "stata"

    def _check_options(self) -> None:
        given = self.options
        if self._as_stata and given.get("max_lags") is None:
            self._settle(
                **{k: v for k, v in self._stata_defaults.items() if given[k] is None}
            )
        super()._check_options()

    def _record_fields(self, report: Report) -> dict[str, Any]:
        if self._as_stata:
            report.settings.insert(
                0, ("Convention", "statistics as in Stata's xtunitroot")
            )
        if self._may_be_residuals():
            report.notes.insert(
                0,
                f"If {self.names[0]} holds the residuals of a regression, these "
                "p-values are wrong: fitting makes residuals look stationary. Test the "
                "regression itself, with Pedroni or, for the null of cointegration, "
                "McCoskeyKao.",
            )
        return super()._record_fields(report)

    def _may_be_residuals(self) -> bool:
        """By the name, or by a mean of zero."""
        values = self.panel.values[0]
        is_centred = abs(values.mean()) < 1e-9 * np.abs(values).mean()
        return bool(is_centred or re.search(r"resid(?!en)", self.names[0].lower()))

    def _shared_trends(self, null: NullModel) -> tuple[list[str], str]:
        """The draws do not keep a shared trend, since that would leave no power."""
        found = find_shared_trends(self._adjusted, self._layout, self._trend_terms)
        return [self.names[j] for j in found], self._shared_trend_note
