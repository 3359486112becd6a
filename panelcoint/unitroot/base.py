"""What the unit root tests share."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from panelcoint.base.hypothesis import PanelTest
from panelcoint.base.procedure import Procedure, SharedTrends
from panelcoint.base.sample import Sample
from panelcoint.inference.bootstrap.draws import Draws
from panelcoint.inference.bootstrap.nulls import Integrated
from panelcoint.inference.bootstrap.shared_trends import find_shared_trends
from panelcoint.inference.experiments import Experiment
from panelcoint.inference.laws.distributions import LEFT, Law
from panelcoint.inference.method import Method
from panelcoint.panel.panel import Panel
from panelcoint.report.settings import Line
from panelcoint.report.wording import Report, Wording


def unit_root_wording(title: str, alternative: str) -> Wording:
    return Wording(
        title,
        "Every unit has a unit root.",
        alternative,
        if_rejected="there is evidence of stationarity, in at least some units",
        if_not_rejected="the data are consistent with unit roots",
    )


_SHARED_TREND = (
    "The units follow one common series and stay near it. So whether they have unit "
    "roots rests on that single series, which is not clearly stationary. The test "
    "counts the units' returns to it as evidence too, so do not trust a rejection of "
    "unit roots: test the period means on their own."
)
AS_STATA = Line("Convention", "statistics as in Stata's xtunitroot")


class UnitRootTest(PanelTest):
    """A test on one variable."""

    variables = "one"


def unit_root_test(
    sample: Sample,
    wording: Wording,
    method: Method[Any],
    report: Callable[[Any], Report],
    law: Callable[[Any], Law] = lambda key: Law(LEFT),
) -> Procedure:
    """A test on one variable, with unit roots as its null.

    A test that differs in more replaces those fields of the result.
    """
    null = Integrated(sample.terms.powers)

    def with_caution(pieces: Any) -> Report:
        found = report(pieces)
        return replace(found, notes=[*_residual_notes(sample.panel), *found.notes])

    def find_trends(draws: Draws) -> list[int]:
        """The draws do not keep a shared trend, since that would leave no power."""
        return [
            *find_shared_trends(sample.adjusted, sample.layout, sample.terms.powers)
        ]

    return Procedure(
        sample,
        wording,
        method,
        [Experiment(null, method)],
        law,
        with_caution,
        power_null=null,
        shared_trends=SharedTrends(find_trends, _SHARED_TREND),
    )


def _residual_notes(panel: Panel) -> list[str]:
    """If the variable may hold residuals: by its name, or by a mean of zero."""
    name, values = panel.names[0], panel.values[0]
    is_centred = abs(values.mean()) < 1e-9 * np.abs(values).mean()
    if not (is_centred or re.search(r"resid(?!en)", name.lower())):
        return []
    return [
        f"If {name} holds the residuals of a regression, these p-values are wrong: "
        "fitting makes residuals look stationary. Test the regression itself, with "
        "Pedroni or, for the null of cointegration, McCoskeyKao."
    ]
