"""What the tests with ADF lags or a kernel share."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from panelcoint.base.hypothesis import PanelTest
from panelcoint.numerics.adf import periods_for_adf
from panelcoint.numerics.batch import Floats, Ints
from panelcoint.options import checks as check


class DickeyFullerTest(PanelTest):
    """A test on one variable, or on the residuals of ``y ~ x``."""

    def _periods_needed(self, entities: pd.Index) -> Ints | int:
        least = super()._periods_needed(entities)
        if "lags" not in self.options or "leads" in self.options:
            return least
        lags = check.largest_lags(self.lags, self.max_lags, entities)
        # One variable has its trends in the regression, and moments that need a
        # variance.
        more = 0 if self.is_regression else self._trend_terms + 1
        return np.maximum(periods_for_adf(lags) + more, least)

    def _slopes(self, slopes: Floats) -> dict[str, Any]:
        names = (f"slope_{name}" for name in self.names[1:])
        return dict(zip(names, slopes, strict=True))

    def _lag_line(self, chosen: Ints) -> tuple[str, str]:
        return "ADF lags", check.describe_lags(self._lag_rule, chosen)

    def _kernel_line(self, chosen: Floats) -> tuple[str, str]:
        return "Kernel", check.describe_kernel(self._kernel_rule, chosen)
