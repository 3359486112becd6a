"""What the tests on the residuals of a cointegrating regression share."""

from __future__ import annotations

from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from panelcoint.base import options as check
from panelcoint.base.hypothesis import PanelTest
from panelcoint.cointegration import stata
from panelcoint.numerics.adf import periods_for_adf
from panelcoint.numerics.batch import Floats, Ints
from panelcoint.numerics.lags import LagRule


class ResidualTest(PanelTest):
    """A test on the residuals of ``y ~ x``."""

    def _periods_needed(self, entities: pd.Index) -> Ints | int:
        least = super()._periods_needed(entities)
        if "lags" not in self.options or "leads" in self.options:
            return least
        lags = check.largest_lags(self.lags, self.max_lags, entities)
        return np.maximum(periods_for_adf(lags), least)

    def _slopes(self, slopes: Floats) -> dict[str, Any]:
        names = (f"slope_{name}" for name in self.names[1:])
        return dict(zip(names, slopes, strict=True))

    def _lag_line(self, chosen: Ints) -> tuple[str, str]:
        return "ADF lags", check.describe_lags(self._lag_rule, chosen)

    def _kernel_line(self, chosen: Floats) -> tuple[str, str]:
        return "Kernel", check.describe_kernel(self._kernel_rule, chosen)


class WithStata(ResidualTest):
    """A test with the option ``convention="stata"``."""

    choices: ClassVar[check.Choices] = {"convention": (None, "stata")}

    @property
    def _as_stata(self) -> bool:
        return self.convention == "stata"

    def _resolve_options(self, given: dict[str, Any]) -> dict[str, Any]:
        return stata.with_defaults(given) if given["convention"] == "stata" else given

    def _periods_needed(self, entities: pd.Index) -> Ints | int:
        needed = super()._periods_needed(entities)
        return np.maximum(needed + 1, 7) if self._as_stata else needed

    @cached_property
    def _lag_rule(self) -> LagRule:
        rule = super()._lag_rule
        if not (self._as_stata and rule.criterion):
            return rule
        return LagRule(
            np.full_like(rule.order, max(rule.order.min(), 1)), rule.criterion
        )

    def _lag_line(self, chosen: Ints) -> tuple[str, str]:
        label, text = super()._lag_line(chosen)
        if self._as_stata and isinstance(self.lags, str):
            most = self._lag_rule.order[0]
            text = (
                f"{chosen[0]}, by {self.lags.upper()} for all units, from 1 to {most}"
            )
        return label, text

    def _describe(self) -> list[tuple[str, str]]:
        line = ("Convention", "statistics as in Stata's xtcointtest")
        return [*super()._describe(), *[line] * self._as_stata]
