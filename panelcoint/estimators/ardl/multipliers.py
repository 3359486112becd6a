"""The path of y after a lasting rise in x, in an error-correction equation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from panelcoint.estimators.ardl.short_run import lag_polynomial
from panelcoint.inference.bootstrap.draws import Resampling
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.series.var import run_var, stabilise
from panelcoint.postestimation.responses import ResponseResults, with_bands


class Dynamics(NamedTuple):
    """The coefficients of dy(t), with the batch last."""

    adjustment: Floats
    own: Floats  # of its lags
    changes: Floats  # of dx, in the order of their lags
    regressors: Sequence[int]  # whose change each of those is
    levels: Floats  # of x(t)


def _paths(
    dynamics: Callable[[Floats, Layout], Dynamics],
    periods: int,
    panels: Floats,
    layout: Layout,
    tamed: bool,
) -> Floats:
    """(batch, horizon, regressor)."""
    found = dynamics(panels, layout)
    pushes = found.levels[:, None].repeat(periods + 1, axis=1)
    for j, regressor in enumerate(found.regressors):
        lag = list(found.regressors[:j]).count(regressor)
        pushes[regressor, lag : lag + 1] += found.changes[j]
    lags = lag_polynomial(found.adjustment, found.own)[:, None, None]
    lags = stabilise(lags, 1.0) if tamed else lags
    return np.concatenate([run_var(push[None], lags) for push in pushes]).T


def mean_response(model: Any, periods: int, how: Resampling) -> ResponseResults:
    columns = pd.MultiIndex.from_product(
        [model.names[1:], model.names[:1]], names=["impulse", "response"]
    )
    paths, title = (
        partial(_paths, model._dynamics(), periods),
        "Mean response to a lasting rise of one",
    )
    return with_bands(model, paths, model._equation_null(), how, title, columns)
