"""A comparison's columns of coefficients, from our results or from statsmodels'."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.base.model import Results
from statsmodels.base.wrapper import ResultsWrapper

from panelcoint.analysis.evidence import listed
from panelcoint.base.coefficients import CoefficientResults
from panelcoint.errors import OptionError
from panelcoint.panel.names import own_name
from panelcoint.report.plugin import Column

#: The names of deterministic terms, here and in statsmodels.
DETERMINISTIC = ("intercept", "trend", "Intercept", "const")
# As patsy names one: C(country)[T.USA], but not x:C(country)[USA].
_DUMMY = re.compile(r"(?:C\([^:]*\)\[[^:]*\]|[^:]*\[T\.[^:]*\])")


def is_estimate(result: Any) -> bool:
    """Whether it is one of our estimates, or one equation fitted by statsmodels."""
    if isinstance(result, CoefficientResults):
        return True
    is_theirs = isinstance(result, Results | ResultsWrapper)
    return is_theirs and np.ndim(getattr(result, "bse", 0)) == 1


def is_dummy(name: str) -> bool:
    return bool(_DUMMY.fullmatch(name))


def column_of(fit: Any) -> Column:
    if isinstance(fit, CoefficientResults):
        return fit.table_column()
    numbers = [fit.params, fit.bse, fit.tvalues, fit.pvalues]
    frame = pd.DataFrame(
        np.column_stack(numbers),
        [str(name) for name in fit.model.data.param_names],
        ["coef", "bse", "tvalue", "pvalue"],
    )
    for percent in (95, 90):
        ends = np.asarray(fit.conf_int(1 - percent / 100))
        frame[[f"ci{percent}l", f"ci{percent}u"]] = ends
    kind = getattr(fit, "cov_type", "")
    facts = {"N": int(getattr(fit, "nobs", len(fit.model.endog))), "se_type": kind}
    return Column(str(fit.model.endog_names), frame, facts)


def null_values(null: Any, slopes: Iterable[str], names: list[str]) -> dict[str, float]:
    """By name, the values other than zero. One number is for all the `slopes`."""
    if not isinstance(null, Mapping | pd.Series):
        null = dict.fromkeys(slopes, _number(null))
    values = {own_name(name, names): _number(value) for name, value in null.items()}
    if unknown := [name for name in values if name not in names]:
        raise OptionError(
            f"`null` names {unknown[0]!r}, which the table lacks. Its coefficients are "
            f"{', '.join(name for name in names if not is_dummy(name))}."
        )
    return {name: value for name, value in values.items() if value}


def _number(value: Any) -> float:
    if (
        not isinstance(value, Real)
        or isinstance(value, bool)
        or not math.isfinite(value)
    ):
        raise OptionError(
            "null must be a number, or a dict with a number for some coefficients; got "
            f"{value!r}."
        )
    return float(value)


def against(frame: pd.DataFrame, null: dict[str, float], fit: Any) -> pd.DataFrame:
    """The coefficients, with the t ratios and p-values of those null values."""
    df = getattr(fit, "df_resid_inference", fit.df_resid) if fit.use_t else np.inf
    frame = frame.copy()
    for name in frame.index.intersection(list(null)):
        ratio = (frame.at[name, "coef"] - null[name]) / frame.at[name, "bse"]
        frame.loc[name, ["tvalue", "pvalue"]] = ratio, 2 * stats.t.sf(abs(ratio), df)
    return frame


def null_note(null: dict[str, float]) -> str:
    tested = listed([f"{name} = {value:g}" for name, value in null.items()])
    return f"Stars test {tested}, and any other coefficient against zero."
