"""Evaluating one factor of a formula, with lags that stay inside units."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import patsy
from numpy.typing import NDArray

from panelcoint.errors import DataError, PanelError
from panelcoint.panel.formula.expressions import Expression
from panelcoint.panel.formula.spelling import ALWAYS_DEFINED
from panelcoint.panel.keys import Keys
from panelcoint.panel.time.calendar import Ints


@dataclass(frozen=True)
class Rows:
    """The inputs of an expression, each with one value for each row."""

    inputs: dict[str, Any]  # pandas objects with one index, or arrays
    index: pd.Index
    before: Callable[[int], Ints]  # as Keys.rows_before

    def take(self, rows: Ints, index: pd.Index, before: Callable[[int], Ints]) -> Rows:
        """A copy of these rows, under new labels."""
        inputs = {
            name: values[rows]
            if isinstance(values, np.ndarray)
            else values.iloc[rows].set_axis(index)
            for name, values in self.inputs.items()
        }
        return Rows(inputs, index, before)


class Evaluation:
    """One expression on one set of rows.

    A NaN in the result counts as missing only where an input is missing or a lag
    reaches outside the unit. Any other comes from the arithmetic, and is an error.
    Without `keys` the rows are made up, and such values are let through.
    """

    def __init__(
        self, expression: Expression, rows: Rows, keys: Keys | None = None
    ) -> None:
        self.expression, self.rows, self.keys = expression, rows, keys
        self.code = expression.code
        self.result_labels: pd.Index | None = None
        self.missing = np.zeros(len(rows.index), bool)
        for values in rows.inputs.values():
            if values.ndim == 1:
                self.missing |= np.asarray(pd.isna(values))

    def lag(self, values: Any, periods: int = 1) -> pd.Series:
        """The same unit's value `periods` earlier, or later if negative."""
        if not isinstance(periods, int | np.integer):
            raise DataError(f"In {self.code}, the lag must be a whole number.")
        source = self.rows.before(periods)
        lagged = np.where(source >= 0, self._checked(values)[source], np.nan)
        self.missing |= np.isnan(lagged)
        return pd.Series(lagged, self.rows.index)

    def diff(self, values: Any, periods: int = 1) -> pd.Series:
        """The change within the unit over `periods`."""
        return self._checked(values) - self.lag(values, periods)

    def partial_sum(self, direction: str, values: Any) -> pd.Series:
        """Each unit's rises or falls so far. A change across a gap counts once."""
        values = self._checked(values)
        if self.keys is None:  # made-up rows have no order
            return pd.Series(values, self.rows.index)
        rows = self.keys.order[~np.isnan(values[self.keys.order])]
        unit = self.keys.unit[rows]
        changes = pd.Series(values[rows]).groupby(unit).diff().fillna(0)
        counted = (
            changes.clip(lower=0) if direction == "rise" else changes.clip(upper=0)
        )
        if len(rows) and not counted.any():
            raise DataError(
                f"{self.code} is zero in every row, since the series never "
                f"{direction}s. So its rises and falls cannot be compared: use the "
                "series itself."
            )
        sums = np.full(len(values), np.nan)
        sums[rows] = counted.groupby(unit).cumsum()
        return pd.Series(sums, self.rows.index)

    def run(self, env: patsy.EvalEnvironment) -> NDArray[np.float64]:
        factor: Any = self.expression.factor
        scope = {"lag": self.lag, "diff": self.diff, **ALWAYS_DEFINED}
        for direction in self.expression.partial_sums:
            scope[direction] = partial(self.partial_sum, direction)
        scope |= self.expression.constants
        # Copies, because a function may write into what it is given.
        scope |= {name: values.copy() for name, values in self.rows.inputs.items()}
        state: dict[str, Any] = {}
        try:
            with np.errstate(all="ignore"):
                for step in range(factor.memorize_passes_needed(state, env)):
                    factor.memorize_chunk(state, step, scope)
                    factor.memorize_finish(state, step)
                result = factor.eval(state, scope)
                if isinstance(result, pd.Series):
                    self.result_labels = result.index
                return self._checked(result)
        except patsy.PatsyError as error:
            cause = error.__cause__ or error
            if isinstance(cause, PanelError):
                raise cause from None
            advice = "Mend it, or make it a column."
            if "|" in self.code:
                advice += " Unit intercepts come from `trend`, not from '| id'."
            raise DataError(
                f"Cannot evaluate {self.code} in the formula "
                f"({type(cause).__name__}: {cause}). {advice}"
            ) from cause

    def _checked(self, result: Any) -> NDArray[np.float64]:
        """Convert a result to one float for each row, and refuse undefined values."""
        raw = np.asarray(result)
        if raw.shape[1:] == (1,):
            raw = raw[:, 0]
        if raw.shape != self.missing.shape or raw.dtype.kind not in "iufb":
            raise DataError(
                f"{self.code} must give one number for each row of the data. "
                "Make it a numeric column."
            )
        values = raw.astype(float)
        if raw.dtype.kind == "b":  # a comparison hides its missing inputs
            values[self.missing] = np.nan
        undefined = np.isinf(values) | (np.isnan(values) & ~self.missing)
        if self.keys is None or not undefined.any():
            return values
        spreads = not self.expression.is_familiar and np.isnan(values).all()
        if spreads and self.missing.any():
            raise DataError(
                f"{self.code} has no value in any row, perhaps because an input is "
                f"missing at {self.keys.describe(np.flatnonzero(self.missing))}. Drop "
                "those rows from the data, or use a function that skips missing values."
            )
        raise DataError(
            f"{self.code} is infinite or undefined at "
            f"{self.keys.describe(np.flatnonzero(undefined))}, as the log of zero "
            "or of a negative number is. Mend those values, leave them out with "
            "`subset`, or set them to NaN in the data if they are missing."
        )
