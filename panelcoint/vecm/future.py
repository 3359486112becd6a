"""Carrying time effects and further columns on beyond the sample."""

from __future__ import annotations

import numpy as np

from panelcoint.numerics.adjustment import Adjustment
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.regression import coefficients, triangular_factor

LONGEST_SEASON = 12


def carry_on(
    removed: Floats, adjustment: Adjustment, has_drift: bool, steps: int
) -> Floats:
    """The future of what an adjustment took from (variable, time, 1, unit) data.

    Time effects can hold a part of a dummy's jump. So the drift and the columns'
    coefficients come from one regression, in changes.
    """
    layout, columns = adjustment.layout, adjustment.terms.columns
    last, unit = layout.nobs - 1, np.arange(layout.n_units)
    ahead = np.arange(1.0, steps + 1)[:, None] + 0 * unit
    past = [np.arange(layout.n_rows)[:, None] + 0.0 * unit] * has_drift
    moves = [ahead] * has_drift
    for column in () if columns is None else columns:
        past.append(column)
        moves.append(_future(column, layout, steps) - column[last, unit])
    future = removed[:, last, 0, unit][:, None].repeat(steps, axis=1)
    if past:
        series = np.concatenate([past, removed[:, :, 0]])
        changes = np.diff(series, axis=1) * layout.observed[1:]
        coefs = coefficients(triangular_factor(changes), len(past))
        future += np.einsum("csu,cvu->vsu", moves, coefs)
    return future[:, :, None]


def _future(column: Floats, layout: Layout, steps: int) -> Floats:
    """A (time, unit) column repeats its seasons, follows its line, or stays."""
    last, unit = layout.nobs - 1, np.arange(layout.n_units)
    step = np.arange(steps)[:, None]
    before, change = np.diff(column[last - np.array([[2], [1], [0]]), unit], axis=0)
    slope = change * np.isclose(before, change, rtol=1e-5, atol=0)
    future = column[last, unit] + slope * (step + 1)
    seen = layout.observed if layout.present is None else layout.present
    row = np.arange(layout.n_rows)[:, None]
    for length in range(min(LONGEST_SEASON, layout.n_rows // 2), 1, -1):
        repeats = np.isclose(column[length:], column[:-length], rtol=1e-5, atol=1e-12)
        is_seasonal = (repeats | ~(seen[length:] & seen[:-length])).all(axis=0)
        is_seasonal &= layout.nobs >= 2 * length
        # Each season's last row with data, since a hole is bridged by a line.
        latest = np.array([(row * seen)[s::length].max(axis=0) for s in range(length)])
        source = latest[(last + 1 + step) % length, unit]
        future = np.where(is_seasonal, column[source, unit], future)
    return future
