"""Observations from a patsy formula and a long-format DataFrame."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import pandas as pd
import patsy

from panelcoint.errors import DataError
from panelcoint.panel.columns import (
    LONG_FORMAT,
    get_column,
    has_value,
    key_columns,
    unknown_column,
)
from panelcoint.panel.expressions import evaluate, read_expression
from panelcoint.panel.keys import Observations, rows_with_keys

_SUMMARY = re.compile(
    r"\b(nan)?(mean|average|median|std|var|sum|min|max|quantile|rank)\("
)


def capture_environment(eval_env: Any) -> patsy.EvalEnvironment:
    """The namespace of whoever called our caller, as statsmodels reads `eval_env`."""
    if isinstance(eval_env, Mapping):
        return patsy.EvalEnvironment([eval_env])
    if eval_env == -1:
        return patsy.EvalEnvironment([])
    return patsy.EvalEnvironment.capture(eval_env, reference=2)


def read_formula(
    formula: str,
    data: pd.DataFrame,
    entity: Any,
    time: Any,
    subset: Any,
    env: patsy.EvalEnvironment,
    predicting: bool = False,
) -> Observations:
    """Evaluate each term, in the order written. No row with data is dropped here."""
    if not isinstance(formula, str):
        raise DataError(
            f"The formula must be text such as 'y ~ x', not {type(formula).__name__}. "
            "It comes first: from_formula(formula, data, ...)."
        )
    description = _parse(formula)
    data = _select_rows(data, subset)
    entity_column, time_column = key_columns(data, entity, time)
    left = [
        term for term in description.lhs_termlist if term.factors and not predicting
    ]
    terms = left + [term for term in description.rhs_termlist if term.factors]
    expressions = {
        factor: read_expression(factor, data, env)
        for term in terms
        for factor in term.factors
    }
    if predicting:
        _refuse_stateful(expressions, env)
    columns = {
        name: get_column(data, name)
        for expression in expressions.values()
        for name in (*expression.numeric, *expression.labels)
    }
    for expression in expressions.values():
        if expression.outside and not (expression.numeric or expression.labels):
            _require_row_values(expression.outside, data, env)
    present = [has_value(column) for column in columns.values()]
    has_data = np.any(present, axis=0) if present else np.ones(len(data), bool)
    keys, kept = rows_with_keys(entity_column, time_column, has_data)
    if not kept.all():
        columns = {name: column[kept] for name, column in columns.items()}
    factors = {
        factor: evaluate(expression, columns, keys, env)
        for factor, expression in expressions.items()
    }
    values = [reduce(np.multiply, (factors[f] for f in t.factors)) for t in terms]
    return Observations(
        keys,
        np.array(values),
        names=tuple(term.name() for term in terms),
        n_left=len(left),
        formula=formula,
        drops_intercept=patsy.INTERCEPT not in description.rhs_termlist,
    )


def _refuse_stateful(factors: Iterable[Any], env: patsy.EvalEnvironment) -> None:
    for factor in factors:
        if factor.memorize_passes_needed({}, env) or _SUMMARY.search(factor.code):
            raise DataError(
                f"{factor.code} depends on the rows that it is given, so it cannot be "
                "used to predict. Make it a column before fitting."
            )


@lru_cache(maxsize=256)
def _parse(formula: str) -> patsy.ModelDesc:
    try:
        return patsy.ModelDesc.from_formula(formula)
    except patsy.PatsyError as error:
        raise DataError(f"Cannot read the formula: {error}") from None


def _select_rows(data: Any, subset: Any) -> pd.DataFrame:
    if isinstance(data, Mapping):
        data = pd.DataFrame(data)
    if not isinstance(data, pd.DataFrame):
        raise DataError(
            f"`data` must be a pandas DataFrame, not {type(data).__name__}. "
            f"{LONG_FORMAT}"
        )
    if subset is not None:
        try:
            data = data.loc[subset]
        except (KeyError, IndexError, TypeError, pd.errors.IndexingError) as error:
            raise DataError(
                "`subset` must be a boolean mask over the rows of `data`, such as "
                "data['year'] >= 1990, or a list of its index labels."
            ) from error
    if len(data) == 0:
        raise DataError(
            f"The data are empty{'' if subset is None else ' after `subset`'}. "
            f"{LONG_FORMAT}"
        )
    return data


def _require_row_values(
    names: tuple[str, ...], data: pd.DataFrame, env: patsy.EvalEnvironment
) -> None:
    """A misspelt column must not be mistaken for one of the user's other variables."""
    for name in names:
        value = env.namespace.get(name)
        if hasattr(value, "__len__") and len(value) == len(data):
            return
    raise unknown_column(data, names[0])
