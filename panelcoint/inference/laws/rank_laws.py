"""Asymptotic laws of the rank statistics, for any number of common trends."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import interpolate, optimize, special, stats

from panelcoint.inference.laws.moments import Moments, published_moments
from panelcoint.inference.laws.quantiles import (
    as_pvalues,
    fill_in,
    left_tail_scores,
    normal_scores,
)
from panelcoint.inference.laws.tables import read_table
from panelcoint.numerics.batch import Floats


@cache
def _limit(statistic: str, case: str, trends: int) -> Floats:
    """Mean, variance and quantiles. Between and past the rows, logs are linear."""
    rows = [
        r
        for r in read_table("rank_limits")
        if (r["statistic"], r["case"]) == (statistic, case)
    ]
    known = np.log([int(row["trends"]) for row in rows])
    logs = np.log(
        [
            [float(v) for v in (r["mean"], r["variance"], *r["quantiles"].split())]
            for r in rows
        ]
    )
    return np.exp(interpolate.make_interp_spline(known, logs, k=1)(np.log(trends)))


@cache
def limit_moments(statistic: str, case: str, trends: int) -> Moments:
    """Published where they exist, and otherwise our own."""
    published = published_moments("trace", case, trends)
    return published.get(statistic) or Moments(*_limit(statistic, case, trends)[:2])


@cache
def _root_quantiles(statistic: str, case: str, trends: int) -> Floats:
    return np.sqrt(fill_in(_limit(statistic, case, trends)[2:]))


@dataclass(frozen=True)
class RankLimit:
    """A rank statistic's limit, with the methods of scipy's laws that a test needs."""

    statistic: str
    case: str
    trends: int

    def scores(self, stat: Floats) -> Floats:
        """Normal scores of the p-values."""
        root = np.sqrt(np.maximum(stat, 1e-30))
        if (
            self.statistic != "box_tiao"
            and self.trends == 1
            and self.case in ("c", "ct")
        ):
            log_p = np.minimum(np.log(2) + special.log_ndtr(-root), -1e-16)
            return special.ndtri_exp(log_p)  # chi-squared with one degree of freedom
        quantiles = -_root_quantiles(self.statistic, self.case, self.trends)[::-1]
        read = normal_scores if self.statistic == "box_tiao" else left_tail_scores
        return read(-root, quantiles)

    def sf(self, stat: Floats) -> Floats:
        return as_pvalues(self.scores(stat))

    def isf(self, levels: Floats) -> Floats:
        def solve(score: float) -> float:
            def gap(log_stat: float) -> float:
                return float(self.scores(np.exp(log_stat))) - score

            return np.exp(optimize.brentq(gap, -60, 30)) if gap(-60) > 0 else 0.0

        return np.array([solve(score) for score in stats.norm.ppf(levels)])

    def pdf(self, points: Floats) -> Floats:
        return -np.gradient(self.sf(points), points)
