"""Westerlund's variance ratios: (12) and (13) of Wagner and Hlouskova (2007)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from panelcoint.base.hypothesis import PanelTest
from panelcoint.cointegration import stata
from panelcoint.inference.laws.distributions import LEFT, Law
from panelcoint.inference.laws.moments import (
    Moments,
    published_moments,
    simulated_moments,
)
from panelcoint.inference.method import Method, Statistic
from panelcoint.numerics.batch import (
    Batch,
    Floats,
    Ints,
    inner,
    partial_sum_squares,
)
from panelcoint.numerics.deterministic import Deterministic
from panelcoint.numerics.regression import least_squares
from panelcoint.options.declare import panel_model
from panelcoint.options.lags import plain_periods
from panelcoint.options.needs import Needs
from panelcoint.report.lines import Report, Wording, slope_columns


class Pieces(NamedTuple):
    partial_sums: Floats  # T^-4 sum of e(t)^2, where e accumulates u
    squares: Floats  # T^-2 sum of u(t)^2
    ratio: Floats
    slopes: Floats


@dataclass(frozen=True)
class VarianceRatioMethod(Method[Pieces]):
    deterministic: Deterministic
    periods: Ints | None = None  # each unit's T, if not its own length

    def unit_pieces(self, batch: Batch) -> Pieces:
        levels = batch.detrended(self.deterministic)
        slopes, u = least_squares(levels[0], levels[1:])
        n = 1.0 * (batch.nobs if self.periods is None else self.periods[batch.unit])
        squares = inner(u, u) / n**2
        partial_sums = partial_sum_squares(u, batch.nobs) / n**4
        return Pieces(partial_sums, squares, partial_sums / squares, slopes)

    def statistics(self, pieces: Pieces) -> dict[str, Statistic]:
        moments = westerlund_moments(self.deterministic.trend, len(pieces.slopes))
        n_units = pieces.ratio.shape[-1]
        return {
            key: Statistic(raw, moments[key].standardise(raw, n_units))
            for key, raw in raw_statistics(pieces).items()
        }


def raw_statistics(pieces: Pieces) -> dict[str, Floats]:
    root_n = pieces.ratio.shape[-1] ** 0.5
    return {
        "group_vr": root_n * pieces.ratio.mean(axis=-1),  # (13)
        "panel_vr": root_n
        * pieces.partial_sums.sum(-1)
        / pieces.squares.sum(-1),  # (12)
    }


@cache
def westerlund_moments(trend: str, n_regressors: int) -> dict[str, Moments]:
    """Published up to seven regressors, then simulated."""
    return published_moments("westerlund_vr", trend, n_regressors) or simulated_moments(
        VarianceRatioMethod(Deterministic.of(trend)).unit_pieces,
        raw_statistics,
        n_regressors + 1,
    )


@panel_model
class WesterlundVR(PanelTest):
    """Westerlund's variance ratio tests of no cointegration.

    Each unit gets its own regression, ``y(t) = a + d t + x(t)'b + u(t)``. The partial
    sums of ``u`` are small beside ``u`` itself if it is stationary, so both statistics
    reject when small. There are no lags or bandwidths to choose. ``group_vr``, the
    headline, has the alternative that a share of the units is cointegrated, and
    ``panel_vr`` that all are.

    Parameters
    ----------
    $parameters

    References
    ----------
    Westerlund, J. (2005). New simple tests for panel cointegration. Econometric Reviews
    24, 297-316.

    Examples
    --------
    >>> import panelcoint as pc
    >>> data = pc.datasets.load_oecd().set_index(["country", "year"])
    >>> result = pc.WesterlundVR.from_formula("log_cons ~ log_gdp", data).fit()
    >>> round(result.statistic, 2)
    -3.77
    """

    convention: str | None = None

    choices = stata.CHOICES
    wording = Wording(
        title="Westerlund variance ratio test for panel cointegration",
        null="No unit is cointegrated.",
        alternative="A share of the units is cointegrated (group_vr), or all are "
        "(panel_vr).",
    )

    def _needs(self) -> Needs:
        return stata.needs(self.convention, lambda units: plain_periods(self))

    def _method(self) -> VarianceRatioMethod:
        periods = stata.westerlund_periods(self._layout) if self.convention else None
        return VarianceRatioMethod(self._deterministic, periods)

    def _law(self, key: str) -> Law:
        return Law(LEFT)

    def _report(self, method: VarianceRatioMethod, pieces: Pieces) -> Report:
        columns = slope_columns(self.names, pieces.slopes) | {"vr": pieces.ratio}
        return Report(columns, stata.lines(self.convention))
