"""Johansen's regression with known breaks (Johansen, Mosconi and Nielsen 2000).

A shift in the level puts a step inside the relations. A broken trend adds a free step
and a ramp, which sits where the trend does. Dummies take out the first rows of each new
regime, whose lags reach into the old one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from panelcoint.numerics.batch import Batch, Floats, Ints, Mask, difference, shift
from panelcoint.numerics.breaks import Breaks
from panelcoint.numerics.regression import diagonal, triangular_factor
from panelcoint.numerics.series.lags import LagRule
from panelcoint.numerics.series.vecm import Case, Regression, deterministic_terms


class Terms(NamedTuple):
    """In the rows of the differences."""

    free: list[Floats]
    restricted: list[Floats]
    used: Mask  # the rows that the regression fits


def vecm_terms(batch: Batch, case: Case, lags: Ints, breaks: Breaks | None) -> Terms:
    row = np.arange(1, batch.series.shape[1])[:, None]
    used = (row > lags) & (row < batch.nobs)
    plain = deterministic_terms(case, row.astype(float) + 1)
    free, restricted = plain[: case.free], plain[case.free :]
    for first in () if breaks is None else breaks.rows[:, batch.unit]:
        used &= (row < first) | (row > first + lags)
        step, ramp = 1.0 * (row >= first), np.maximum(row - first, 0.0)
        if breaks is None or not breaks.kind.trend:
            restricted.append(step)
        else:
            free.append(step)
            (restricted if case.restricted else free).append(ramp)
    return Terms(free, restricted, used)


def vecm_regression(
    batch: Batch, case: Case, rule: LagRule, breaks: Breaks | None
) -> Regression:
    """A criterion chooses without the break terms, so the jumps must be gone."""
    if breaks is None:
        return Regression.build(batch, case, rule)
    lags = rule.order[batch.unit]
    if rule.criterion:
        lags = Regression.build(batch, case, rule).lags
    free, restricted, used = vecm_terms(batch, case, lags, breaks)
    size, origin = len(batch.series), batch.series[:, 0]
    change = difference(batch.series, batch.nobs)
    lagged = [
        column * (j <= lags)
        for j in range(1, lags.max() + 1)
        for column in shift(change, j)
    ]
    levels = batch.series[:, :-1] - origin[:, None]
    columns = [*free, *lagged, *restricted, *levels, *change]
    factor = triangular_factor([column * used for column in columns])
    factor[..., (diagonal(factor)[-2 * size :] == 0).any(axis=0)] = np.nan
    # A break that a unit lacks becomes a column that is unrelated to all others.
    for j in range(len(free) + len(lagged), len(factor) - 2 * size):
        factor[j, j] += factor[j, j] == 0
    whole = Case(len(free), len(restricted))
    return Regression(factor, whole, size, batch.nobs - 1 - lags, lags, origin)
