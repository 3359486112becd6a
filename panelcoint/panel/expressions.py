"""Evaluating one factor of a formula, with lags that stay inside units."""

from __future__ import annotations

import ast
import builtins
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import patsy
from numpy.typing import NDArray

from panelcoint.errors import DataError, PanelError
from panelcoint.panel.columns import as_numbers, has_column, unknown_column
from panelcoint.panel.keys import Keys

_ACROSS_ROWS = {
    *("shift", "diff", "pct_change", "roll", "rolling", "expanding", "ewm"),
    *("cumsum", "cumprod", "ffill", "bfill", "interpolate", "gradient", "ediff1d"),
}
_LABEL_METHODS = {"str", "dt", "cat", "isin", "map"}
_ALWAYS_DEFINED = {"np": np, "log": np.log}


@dataclass(frozen=True)
class Expression:
    """A factor, and the columns that it reads."""

    factor: patsy.EvalFactor
    numeric: tuple[str, ...]
    labels: tuple[str, ...]  # used as they are, as in I(region == "EU")
    outside: tuple[str, ...]  # names that are not columns


def read_expression(
    factor: patsy.EvalFactor, data: pd.DataFrame, env: patsy.EvalEnvironment
) -> Expression:
    """Find the columns in a factor's code, and refuse code that ignores units."""
    if factor.code.isidentifier() and has_column(data, factor.code):
        return Expression(factor, (factor.code,), (), ())
    try:
        nodes = list(ast.walk(ast.parse(factor.code, mode="eval")))
    except SyntaxError:
        raise DataError(
            f"Cannot read {factor.code!r} in the formula. Write a column name that "
            'has spaces or symbols as Q("the name").'
        ) from None
    functions, as_labels = set(), set()
    for node in nodes:
        if isinstance(node, ast.Call):
            functions.add(node.func)
            _refuse_call(node, factor.code)
        if isinstance(node, ast.Attribute) and node.attr in _LABEL_METHODS:
            as_labels.add(node.value)
        if isinstance(node, ast.Compare):
            sides = [node.left, *node.comparators]
            if any(isinstance(getattr(side, "value", 0), str) for side in sides):
                as_labels.update(sides)
    numeric: list[str] = []
    labels: list[str] = []
    outside = []
    for node in nodes:
        name = None if node in functions else _name_in(node)
        if name is None:
            continue
        if has_column(data, name):
            (labels if node in as_labels else numeric).append(name)
        elif name in env.namespace or hasattr(builtins, name):
            outside.append(name)
        elif name not in _ALWAYS_DEFINED:
            raise unknown_column(data, name)
    return Expression(factor, tuple(numeric), tuple(labels), tuple(outside))


def _name_in(node: ast.AST) -> Any:
    """The name in `gdp` or `Q("real gdp")`."""
    if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Q" and node.args:
        return getattr(node.args[0], "value", None)
    return node.id if isinstance(node, ast.Name) else None


def _refuse_call(call: ast.Call, code: str) -> None:
    if getattr(call.func, "attr", "") in _ACROSS_ROWS:
        raise DataError(
            f"{code} would run across units, from the last row of one into the first "
            "of the next. Write lag(x, k) or diff(x), which work within each unit, or "
            "make the column beforehand with groupby."
        )
    if getattr(call.func, "id", "") == "C":
        raise DataError(
            f"{code} asks for dummies, but every variable must be a numeric series. "
            "Use trend='c' for unit intercepts, and time_effects=True for periods."
        )


def evaluate(
    expression: Expression,
    columns: dict[str, pd.Series],
    keys: Keys,
    env: patsy.EvalEnvironment,
) -> NDArray[np.float64]:
    """The factor's value in each row."""
    if expression.numeric == (expression.factor.code,):
        return as_numbers(columns[expression.factor.code], keys)
    return _Evaluation(expression, columns, keys).run(env)


class _Evaluation:
    """One expression on one set of rows.

    A NaN in the result counts as missing only where an input is missing or a lag
    reaches outside the unit. Any other comes from the arithmetic, and is an error.
    """

    def __init__(
        self, expression: Expression, columns: dict[str, pd.Series], keys: Keys
    ) -> None:
        self.factor = expression.factor
        self.keys = keys
        self.missing = np.zeros(len(keys.unit), bool)
        self.scope: dict[str, Any] = {"lag": self.lag, "diff": self.diff}
        self.scope.update(_ALWAYS_DEFINED)
        for name in expression.numeric:
            values = as_numbers(columns[name], keys)
            self.scope[name] = pd.Series(values)
            self.missing |= np.isnan(values)
        for name in expression.labels:
            self.scope[name] = columns[name].reset_index(drop=True)
            self.missing |= columns[name].isna().to_numpy()

    def lag(self, values: Any, periods: int = 1) -> pd.Series:
        """The same unit's value `periods` earlier, or later if negative."""
        if not isinstance(periods, int | np.integer):
            raise DataError(f"In {self.factor.code}, the lag must be a whole number.")
        source = self.keys.rows_before(periods)
        lagged = np.where(source >= 0, self._checked(values)[source], np.nan)
        self.missing |= np.isnan(lagged)
        return pd.Series(lagged)

    def diff(self, values: Any, periods: int = 1) -> pd.Series:
        """The change within the unit over `periods`."""
        return self._checked(values) - self.lag(values, periods)

    def run(self, env: patsy.EvalEnvironment) -> NDArray[np.float64]:
        state: dict[str, Any] = {}
        try:
            with np.errstate(all="ignore"):
                for step in range(self.factor.memorize_passes_needed(state, env)):
                    self.factor.memorize_chunk(state, step, self.scope)
                    self.factor.memorize_finish(state, step)
                return self._checked(self.factor.eval(state, self.scope))
        except patsy.PatsyError as error:
            cause = error.__cause__ or error
            if isinstance(cause, PanelError):
                raise cause from None
            raise DataError(
                f"Cannot evaluate {self.factor.code} in the formula "
                f"({type(cause).__name__}: {cause}). Mend it, or make it a column."
            ) from cause

    def _checked(self, result: Any) -> NDArray[np.float64]:
        raw = np.asarray(result)
        if raw.shape[1:] == (1,):
            raw = raw[:, 0]
        if raw.shape != self.missing.shape or raw.dtype.kind not in "iufb":
            raise DataError(
                f"{self.factor.code} must give one number for each row of the data. "
                "Make it a numeric column."
            )
        values = raw.astype(float)
        if raw.dtype.kind == "b":  # a comparison hides its missing inputs
            values[self.missing] = np.nan
        undefined = np.isinf(values) | (np.isnan(values) & ~self.missing)
        if undefined.any():
            raise DataError(
                f"{self.factor.code} is infinite or undefined at "
                f"{self.keys.describe(np.flatnonzero(undefined))}, as the log of zero "
                "or of a negative number is. Mend those values, leave them out with "
                "`subset`, or set them to NaN in the data if they are missing."
            )
        return values
