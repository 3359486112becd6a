"""The path of y after a lasting rise in x, in an error-correction equation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from panelcoint.base.estimation import Estimation
from panelcoint.inference.bootstrap.draws import Resampling
from panelcoint.inference.bootstrap.nulls.equation import FittedEquation
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.series.var import run_var, stabilise
from panelcoint.postestimation.responses import ResponseRecord, with_bands


class Dynamics(NamedTuple):
    """The coefficients of dy(t), with the batch last."""

    adjustment: Floats
    own: Floats  # of its lags
    changes: Floats  # of dx, in the order of their lags
    regressors: Sequence[int]  # whose change each of those is
    levels: Floats  # of x(t)


@dataclass(frozen=True, eq=False, kw_only=True)
class ARDLEstimation(Estimation):
    """An estimator with a dynamic equation, which is fitted only when asked for."""

    equation: Callable[[], FittedEquation]
    dynamics: Callable[[], Callable[[Floats, Layout], Dynamics]]


def lag_polynomial(adjustment: Floats, own: Floats) -> Floats:
    """With dy(t) = phi y(t-1) + g(1) dy(t-1) + ..., y(t-j) has g(j) - g(j-1)."""
    return np.diff([-1 - adjustment, *own, 0 * adjustment], axis=0)


def _paths(
    dynamics: Callable[[Floats, Layout], Dynamics],
    periods: int,
    panels: Floats,
    layout: Layout,
    tamed: bool,
) -> Floats:
    """Each unit's response to each regressor, as (batch, horizon, regressor)."""
    found = dynamics(panels, layout)
    pushes = found.levels[:, None].repeat(periods + 1, axis=1)
    for j, regressor in enumerate(found.regressors):
        lag = list(found.regressors[:j]).count(regressor)
        pushes[regressor, lag : lag + 1] += found.changes[j]
    lags = lag_polynomial(found.adjustment, found.own)[:, None, None]
    lags = stabilise(lags, 1.0) if tamed else lags
    return np.concatenate([run_var(push[None], lags) for push in pushes]).T


def mean_response(fit: ARDLEstimation, periods: int, how: Resampling) -> ResponseRecord:
    """The mean of the units' responses, with bands from draws of their equations."""
    y, *x = fit.sample.panel.names
    columns = pd.MultiIndex.from_product([x, [y]], names=["impulse", "response"])
    paths = partial(_paths, fit.dynamics(), periods)
    title = "Mean response to a lasting rise of one"
    return with_bands(fit, paths, fit.equation(), how, title, columns)
