"""Any function of the coefficients, by the delta method."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.stats.contrast import ContrastResults

from panelcoint.errors import OptionError
from panelcoint.numerics.batch import Floats
from panelcoint.panel.names import own_name

# Of the central differences, as a share of each coefficient's size.
STEP = 1e-5


def delta_method(fit: Any, function: Callable[[pd.Series], Any]) -> ContrastResults:
    """The variance is g'Vg, where g is the function's gradient and V the covariance."""
    params, cov = fit.params, fit.cov_params().to_numpy()
    if not callable(function):
        raise OptionError(
            "nonlinear takes a function of `params`, such as "
            f"lambda b: b[{params.index[0]!r}] ** 2; got {function!r}. For a linear "
            "hypothesis in text, use t_test."
        )
    effect = _value(function, params)
    sizes = np.where(params != 0, np.abs(params), np.sqrt(np.diag(cov)))
    slopes = [
        (_value(function, params + step) - _value(function, params - step))
        / (2 * step.sum())
        for step in np.diag(STEP * sizes)
    ]
    gradient = np.transpose(slopes)
    sd = np.sqrt(((gradient @ cov) * gradient).sum(axis=1))
    if not (sd > 0).all():
        raise OptionError(
            "The function does not change with the coefficients here, so the delta "
            "method gives it no standard error. Check that it uses its argument."
        )
    return contrasts(effect, sd, effect / sd, fit.df_resid, fit.use_t)


def contrasts(
    effect: Floats, sd: Floats, ratio: Floats, df: int, use_t: bool
) -> ContrastResults:
    """What statsmodels' `t_test` returns, in its shapes."""
    if len(effect) == 1:
        ratio, sd = ratio[None], sd[None]
    common = {"effect": effect, "sd": sd, "df_denom": df}
    if use_t:
        return ContrastResults(t=ratio, **common)
    return ContrastResults(statistic=ratio, distribution="norm", **common)


def _value(function: Callable[[pd.Series], Any], params: pd.Series) -> Floats:
    try:
        with np.errstate(all="ignore"):
            found = function(params.copy())
    except KeyError as error:
        typed = error.args[0]
        if (own := own_name(typed, params.index)) != typed:  # such as I(x**2)
            return _value(function, params.rename({own: typed}))
        raise OptionError(
            f"The function asks for {error}, but the coefficients are named "
            f"{', '.join(map(repr, params.index))}."
        ) from error
    values = np.ravel(found)
    if (
        values.dtype.kind not in "iuf"
        or not values.size
        or not np.isfinite(values).all()
    ):
        raise OptionError(
            "The function must return one or more finite numbers at and around "
            f"`params`; got {found!r}."
        )
    return values.astype(float)
