"""Tests on canonical variates: Remarks 5 and 7 of Anderson, Qian and Rasche (2006).

Under rank r the first r variates are stationary, and the others have unit roots.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from panelcoint.base.hypothesis_results import as_percent
from panelcoint.base.procedure import Procedure
from panelcoint.base.rank_results import RankResults
from panelcoint.errors import OptionError
from panelcoint.inference.experiments import Experiment
from panelcoint.inference.laws.distributions import LEFT, RIGHT, Law
from panelcoint.inference.laws.quantiles import KEPT_EVERY, smooth_quantiles, unit_draws
from panelcoint.inference.laws.tau import TauTest
from panelcoint.inference.method import Method, Statistic
from panelcoint.numerics.batch import Batch, Floats, Ints, detrend, partial_sum_squares
from panelcoint.numerics.regression import solve_lower, triangular_factor
from panelcoint.numerics.series.adf import adf_regression
from panelcoint.numerics.series.lags import LagRule
from panelcoint.numerics.series.longrun import KernelRule
from panelcoint.numerics.series.vecm import Case, Regression
from panelcoint.options import checks as check
from panelcoint.report.settings import Kernel, Setting, SystemLags
from panelcoint.report.wording import Report, Wording

# The limit of KPSS is simulated on this many series of this length.
_LIMIT_DRAWS, _LIMIT_PERIODS = 40_000, 250

_WORDING = Wording(
    "Rank tests on the canonical variates",
    "The stacked system has r cointegrating relations.",
    "It has more (adf, on variate r + 1), or fewer (kpss, on variate r; and wald).",
)


class Pieces(NamedTuple):
    values: Floats  # by key
    lags: Ints
    bandwidth: Floats


@dataclass(frozen=True)
class VariateMethod(Method[Pieces]):
    case: Case
    lags: LagRule
    keys: tuple[tuple[str, int], ...]

    def unit_pieces(self, batch: Batch) -> Pieces:
        regression, nobs = Regression.build(batch, self.case, self.lags), batch.nobs
        vectors, terms = regression.box_tiao()[1], self.case.terms
        variates = np.einsum("stb,bsv->vtb", batch.series, vectors)
        lags = LagRule(regression.lags)
        tests: dict[str, Callable[[int], Floats]] = {
            "adf": lambda r: adf_regression(variates[r], nobs, lags, terms).tvalue,
            "kpss": lambda r: kpss(variates[r - 1], terms, KernelRule()),
            "wald": partial(triangular_wald, regression, vectors),
        }
        values = np.array([tests[name](rank) for name, rank in self.keys])
        return Pieces(
            values, regression.lags, KernelRule().choose(variates, nobs, nobs)
        )

    def statistics(self, pieces: Pieces) -> dict[tuple[str, int], Statistic]:
        values = (Statistic(value, value) for value in pieces.values[..., 0])
        return dict(zip(self.keys, values, strict=True))


def kpss(series: Floats, trend_terms: int, kernel: KernelRule) -> Floats:
    """The KPSS statistic of (time, batch) series of one length."""
    nobs = np.full(series.shape[1], len(series))
    resid = detrend(series, nobs, trend_terms)
    variance = kernel.variance(resid, nobs, nobs).total
    return partial_sum_squares(resid, nobs) / nobs**2 / variance


def triangular_wald(regression: Regression, vectors: Floats, rank: int) -> Floats:
    """Test that the first `rank` variates do not depend on the others' past.

    This is equation (33) of Anderson, Qian and Rasche (2006).
    """
    m = regression.size
    lagged, changes = np.split(regression.factor[-2 * m :, -2 * m :], 2, axis=1)
    past, current = (
        np.einsum("tsb,bsv->vtb", rows, vectors) for rows in (lagged, lagged + changes)
    )
    factor = triangular_factor([*past, *current[:rank]])
    explained = solve_lower(factor[m:, m:], factor[rank:m, m:].transpose(1, 0, 2))
    return regression.rows * (explained**2).sum(axis=(0, 1))


@cache
def _textbook_law(name: str, trend_terms: int) -> Law:
    """The law that the statistic would have if the variate were an observed series."""
    if name == "adf":
        quantiles = TauTest(1, trend_terms).quantiles(np.inf)
        return Law(LEFT, "signed quantiles", tuple(quantiles[::KEPT_EVERY].tolist()))
    draws = unit_draws(
        lambda noise: kpss(noise[0], trend_terms, KernelRule(bandwidth=0)),
        1,
        _LIMIT_PERIODS,
        _LIMIT_DRAWS,
    )
    quantiles = np.exp(smooth_quantiles(np.log(draws)))
    return Law(RIGHT, "quantiles", tuple(quantiles[::KEPT_EVERY].tolist()))


class CanonicalVariateResults(RankResults):
    """Results of `StackedRankResults.test_canonical_variates`.

    ``table`` is indexed by (key, null rank). ``adf``, the headline, tests variate r + 1
    for a unit root, so a rejection points to a higher rank. ``kpss`` tests variate r
    for stationarity, and ``wald`` tests that the first r variates do not depend on the
    others' past. Their rejections point to a lower rank.
    """

    def select_rank(self, alpha: float = 0.05, key: str | None = None) -> int:
        """The first rank that is not rejected: ``adf`` goes up, and the others down."""
        if self._key(key) == "adf":
            return super().select_rank(alpha, key)
        pvalues = self.table.loc[self._key(key), "pvalue"]
        return int(max(pvalues.index[pvalues > check.level("alpha", alpha)], default=0))

    def power(self, *arguments: Any, **keywords: Any) -> Any:
        """Not defined for these tests."""
        raise OptionError("The tests on canonical variates have no power().")

    def _conclusion(self, alpha: float) -> str:
        if self.record.full_rank == 1:
            return super()._conclusion(alpha)
        kpss, wald = (self.select_rank(alpha, key) for key in ("kpss", "wald"))
        return (
            f"{super()._conclusion(alpha)} Going down from the highest reduced rank at "
            f"{as_percent(alpha)}, kpss stops at {kpss} and wald at {wald}."
        )


def variate_procedure(stacked: Procedure, case: Case, lags: LagRule) -> Procedure:
    """The tests on the variates, under the null models of the stacked rank test."""
    size = stacked.sample.size
    keys = [("adf", rank) for rank in range(size)]
    keys += [(name, rank) for name in ("kpss", "wald") for rank in range(1, size)]
    method = VariateMethod(case, lags, tuple(keys))

    def experiment(rank: int) -> Experiment:
        own = [key for key in keys if key[1] == rank]
        null = stacked.experiments[rank].null
        return Experiment(null, replace(method, keys=tuple(own)), own)

    def law(key: tuple[str, int]) -> Law:
        name, rank = key
        if name == "wald":
            return Law(RIGHT, "chi2", (rank * (size - rank),))
        return _textbook_law(name, case.terms)

    def report(pieces: Pieces) -> Report:
        settings: list[Setting] = [
            SystemLags.of(lags, pieces.lags),
            Kernel.of(KernelRule(), pieces.bandwidth),
        ]
        note = (
            "The asymptotic p-values take the variates as given. But they were chosen "
            "to look stationary, so those p-values favour a high rank."
        )
        return Report({}, settings, [note])

    return Procedure(
        stacked.sample,
        _WORDING,
        method,
        [experiment(rank) for rank in range(size)],
        law,
        report,
        law_holds=True,
        made_by="test_canonical_variates",
    )
