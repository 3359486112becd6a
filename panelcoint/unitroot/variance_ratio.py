"""Variance ratios with no truncation: section 2 of Pedroni and Vogelsang (2005)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from panelcoint.inference.laws.distributions import RIGHT, Law
from panelcoint.inference.laws.moments import published_moments
from panelcoint.inference.method import Method, Statistic
from panelcoint.numerics.batch import Batch, Floats, inner, partial_sum_squares
from panelcoint.numerics.deterministic import Deterministic
from panelcoint.options.declare import panel_model
from panelcoint.report.lines import Report
from panelcoint.unitroot.base import UnitRootTest, unit_root_wording


class Pieces(NamedTuple):
    variance: Floats  # gamma(0) / T
    kernel: Floats  # the untruncated Bartlett estimate, over T^2
    ratio: Floats


@dataclass(frozen=True)
class RatioMethod(Method[Pieces]):
    deterministic: Deterministic

    def unit_pieces(self, batch: Batch) -> Pieces:
        y = batch.detrended(self.deterministic)[0]
        n = 1.0 * batch.nobs
        # Summing all T autocovariances comes to the same as this, in time linear in T.
        variance = inner(y, y) / n**2
        kernel = 2 * partial_sum_squares(y, batch.nobs) / n**4
        return Pieces(variance, kernel, variance / kernel)

    def statistics(self, pieces: Pieces) -> dict[str, Statistic]:
        moments = published_moments("variance_ratio", self.deterministic.trend, 0)
        n = pieces.ratio.shape[-1]
        return {
            key: Statistic(raw, moments[key].standardise(n**0.5 * raw, n))
            for key, raw in raw_statistics(pieces).items()
        }


def raw_statistics(pieces: Pieces) -> dict[str, Floats]:
    """Definition 1."""
    return {
        "weighted": pieces.ratio.mean(axis=-1),
        "unweighted": pieces.variance.sum(axis=-1) / pieces.kernel.sum(axis=-1),
    }


@panel_model
class VarianceRatio(UnitRootTest):
    """Pedroni and Vogelsang's unit root tests, with no lags or bandwidth to choose.

    Each unit's variance is compared with a Bartlett estimate that uses *all* of its
    autocovariances. Short-run dynamics cancel from the ratio, which grows with T if the
    unit is stationary. ``weighted``, the headline, averages the units' ratios;
    ``unweighted`` divides the averages. Both reject unit roots when large.

    Parameters
    ----------
    $parameters

    References
    ----------
    Pedroni, P. and Vogelsang, T. (2005). Robust unit root and cointegration rank tests
    for panels and large systems. Working paper, Williams College.

    Examples
    --------
    >>> import panelcoint as pc
    >>> data = pc.datasets.load_oecd().set_index(["country", "year"])
    >>> round(pc.VarianceRatio.from_formula("investment", data).fit().statistic, 2)
    1.5
    """

    trends = ("c", "ct")
    wording = unit_root_wording(
        "Pedroni-Vogelsang variance ratio test for unit roots",
        "The units are stationary.",
    )

    def _method(self) -> RatioMethod:
        return RatioMethod(self._deterministic)

    def _law(self, key: str) -> Law:
        return Law(RIGHT)

    def _report(self, method: RatioMethod, pieces: Pieces) -> Report:
        return Report({"ratio": pieces.ratio})
