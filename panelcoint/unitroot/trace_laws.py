"""Limits of the J-trace and B-trace: tabulated for the usual cases, else simulated."""

from __future__ import annotations

from functools import cache

import numpy as np

from panelcoint.inference.laws.distributions import Law
from panelcoint.inference.laws.quantiles import KEPT_EVERY, smooth_quantiles
from panelcoint.inference.laws.tables import read_table
from panelcoint.inference.method import CHUNK_VALUES
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.deterministic import Deterministic
from panelcoint.unitroot.trace_statistics import nested_traces

KEYS = ("j_trace", "b_trace")
DEFAULT_DEGREE = 9
TABULATED_TRENDS = 60
# The paper's limits come from this length too.
LIMIT_PERIODS = 1000


def simulate_limits(
    trend: str, degree: int, n_trends: int, draws: int, smoothing: int
) -> Floats:
    """Quantiles for 1, 2, ... common trends, as (statistic, trends, quantile)."""
    rng, n_periods = np.random.default_rng(0), max(LIMIT_PERIODS, 15 * n_trends)
    shape = (max(2 * CHUNK_VALUES // (n_periods * n_trends), 1), n_periods, n_trends)
    parts = [
        nested_traces(
            rng.standard_normal(shape).cumsum(axis=1),
            Deterministic.of(trend).powers,
            degree,
        )
        for _ in range(0, draws, shape[0])
    ]
    logs = np.log(np.concatenate(parts, axis=1))
    quantiles = np.apply_along_axis(smooth_quantiles, 1, logs, smoothing)
    return np.exp(quantiles[:, ::KEPT_EVERY]).transpose(0, 2, 1)


@cache
def _limits(trend: str, degree: int, most_trends: int) -> Floats:
    if degree != DEFAULT_DEGREE or most_trends > TABULATED_TRENDS:
        return simulate_limits(trend, degree, most_trends, 2000, 3)
    rows = [
        row["quantiles"].split()
        for row in read_table("trace_limits")
        if row["trend"] == trend
    ]
    return np.array(rows, float).reshape(len(KEYS), TABULATED_TRENDS, -1)


def trace_law(
    key: str, side: str, trend: str, degree: int, trends: int, most_trends: int
) -> Law:
    quantiles = _limits(trend, degree, most_trends)[KEYS.index(key), trends - 1]
    return Law(side, "quantiles", tuple(quantiles.tolist()))
