"""Asymptotic means and variances: published where they exist, else simulated."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from panelcoint.inference.laws.tables import read_table
from panelcoint.numerics.batch import Batch, Floats, Ints, accumulate
from panelcoint.numerics.series.lags import LagRule

# Pedroni (1999) used random walks of this length.
LIMIT_PERIODS = 1000
LIMIT_UNITS = 20_000
_UNITS_AT_A_TIME = 100


class Moments(NamedTuple):
    """The moments of a statistic that is asymptotically N(mean sqrt(N), variance)."""

    mean: float
    variance: float

    def standardise(self, raw: Floats, n_units: int) -> Floats:
        return (raw - self.mean * np.sqrt(n_units)) / np.sqrt(self.variance)


def published_moments(table: str, trend: str, n_regressors: int) -> dict[str, Moments]:
    """Moments by statistic; empty if the table does not reach that far."""
    return _moments_in(read_table(table), trend, n_regressors)


def own_moments(test: str, trend: str, n_regressors: int) -> dict[str, Moments]:
    """Moments past the published tables, from tools/make_moment_tables.py."""
    rows = (row for row in read_table("own_moments") if row["test"] == test)
    return _moments_in(rows, trend, n_regressors)


def _moments_in(
    rows: Iterable[dict[str, str]], trend: str, n_regressors: int
) -> dict[str, Moments]:
    return {
        row["statistic"]: Moments(float(row["mean"]), float(row["variance"]))
        for row in rows
        if row["trend"] == trend and int(row["regressors"]) == n_regressors
    }


def moments_by_lags(
    lengths: Ints, rule: LagRule, moments: Callable[[int, int], Moments]
) -> Floats:
    """(unit, lags, mean and variance), from a function of the length and the lags."""
    kinds, kind = np.unique([lengths, rule.order], axis=1, return_inverse=True)
    tables = np.ones((kinds.shape[1], rule.order.max() + 1, 2))
    for table, (length, most) in zip(tables, kinds.T.tolist(), strict=True):
        for lags in range(0 if rule.criterion else most, most + 1):
            table[lags] = moments(length, lags)
    return tables[kind.ravel()]


def read_by_length(length: Any, lengths: Floats, values: Floats) -> Floats:
    """Read a table whose last row is the limit: linearly, and at last in 1 / T."""
    inside = np.interp(length, lengths[:-1], values[:-1])
    return values[-1] + (inside - values[-1]) * np.minimum(lengths[-2] / length, 1)


def simulated_moments(
    unit_pieces: Callable[[Batch], Any],
    raw_statistics: Callable[[Any], dict[str, Floats]],
    n_variables: int,
    n_units: int = LIMIT_UNITS,
    n_periods: int = LIMIT_PERIODS,
) -> dict[str, Moments]:
    """Moments on long random walks, from a fixed seed, by the delta method.

    Each statistic must be sqrt(N) times a smooth function of the pieces' means.
    """
    rng = np.random.default_rng(0)
    nobs, unit = np.full(_UNITS_AT_A_TIME, n_periods), np.zeros(_UNITS_AT_A_TIME, int)
    shape = (n_variables, n_periods, _UNITS_AT_A_TIME)
    parts = [
        unit_pieces(Batch(accumulate(rng.standard_normal(shape)), nobs, unit))
        for _ in range(n_units // _UNITS_AT_A_TIME)
    ]
    pieces = [np.concatenate(same, axis=-1) for same in zip(*parts, strict=True)]
    means = [piece.mean(axis=-1, keepdims=True) for piece in pieces]

    def one_unit_panels(step: float) -> dict[str, Floats]:
        moved = (m + step * (p - m) for m, p in zip(means, pieces, strict=True))
        return raw_statistics(type(parts[0])(*(piece[..., None] for piece in moved)))

    # A small step from the means towards each unit gives that unit's influence.
    step = 1e-6
    return {
        key: Moments(float(values.mean()), float(values.var() / step**2))
        for key, values in one_unit_panels(step).items()
    }
