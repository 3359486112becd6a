"""The base of the tests that can follow Stata's xtcointtest."""

from __future__ import annotations

from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from panelcoint.base.dickey_fuller import DickeyFullerTest
from panelcoint.cointegration import stata
from panelcoint.numerics.batch import Ints
from panelcoint.numerics.lags import LagRule
from panelcoint.options import checks as check


class WithStata(DickeyFullerTest):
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
