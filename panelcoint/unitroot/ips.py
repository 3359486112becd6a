"""Im, Pesaran and Shin's (2003) mean of the units' ADF t-ratios."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from panelcoint.inference.laws.distributions import LEFT, Law
from panelcoint.inference.laws.moments import (
    Moments,
    moments_by_lags,
    read_by_length,
)
from panelcoint.inference.laws.quantiles import unit_draws
from panelcoint.inference.laws.tables import read_table
from panelcoint.inference.laws.tau import TauTest
from panelcoint.inference.method import Method, Statistic
from panelcoint.numerics.batch import Batch, Floats, Ints
from panelcoint.numerics.deterministic import Deterministic
from panelcoint.numerics.series.adf import adf_regression
from panelcoint.numerics.series.lags import LagRule
from panelcoint.options import checks as check
from panelcoint.options.declare import panel_model
from panelcoint.options.lags import adf_periods, adf_rule
from panelcoint.options.needs import Needs
from panelcoint.report.lines import Report, lag_line, unit_columns
from panelcoint.unitroot.base import UnitRootTest, unit_root_wording

_OWN_DRAWS = 50_000


class Pieces(NamedTuple):
    adf: Floats
    mean: Floats  # under the null, for the unit's length and lags
    variance: Floats
    lags: Ints


@dataclass(frozen=True)
class IPSMethod(Method[Pieces]):
    deterministic: Deterministic
    lags: LagRule
    moments: Floats  # (unit, lags, mean and variance)

    def unit_pieces(self, batch: Batch) -> Pieces:
        rule = self.lags.for_units(batch.unit)
        adf = adf_regression(
            batch.series[0], batch.nobs, rule, self.deterministic.powers
        )
        mean, variance = self.moments[batch.unit, adf.lags].T
        return Pieces(adf.tvalue, mean, variance, adf.lags)

    def statistics(self, pieces: Pieces) -> dict[str, Statistic]:
        excess = (pieces.adf - pieces.mean).sum(axis=-1)
        w = excess / np.sqrt(pieces.variance.sum(axis=-1))
        return {"w_tbar": Statistic(pieces.adf.mean(axis=-1), w)}


@cache
def adf_moments(trend: str, lags: int, rows: int) -> Moments:
    """Of the t-ratio: the published ones, or our own past the table."""
    table = np.array(
        [
            [float(row[name]) for name in ("rows", "mean", "variance")]
            for row in read_table("ips")
            if (row["trend"], int(row["lags"])) == (trend, lags)
        ]
    )
    if len(table) and rows >= table[0, 0]:
        return Moments(
            *(float(read_by_length(rows, table[:, 0], v)) for v in table.T[1:])
        )
    return simulate_moments(trend, lags, rows)


def simulate_moments(
    trend: str, lags: int, rows: int, draws: int = _OWN_DRAWS
) -> Moments:
    test = TauTest(1, Deterministic.of(trend).powers, lags)
    ratios = unit_draws(test.on_noise, 1, rows + lags + 1, draws)
    return Moments(float(ratios.mean()), float(ratios.var()))


@panel_model
class ImPesaranShin(UnitRootTest):
    r"""Im, Pesaran and Shin's test of unit roots, with a root for each unit.

    Each unit :math:`i = 1, \dots, N` has its own augmented Dickey-Fuller regression,
    with deterministic terms :math:`a_i + d_i t` and :math:`p_i` lags:

    .. math::

        \Delta y_{it} = a_i + d_i t + \delta_i y_{i,t-1}
            + \sum_{j=1}^{p_i} c_{ij} \Delta y_{i,t-j} + e_{it}.

    The null is a unit root in every unit, :math:`H_0: \delta_i = 0` for all :math:`i`.
    The alternative is :math:`H_1: \delta_i < 0` in a share of the units. Let
    :math:`t_i` be the t-ratio of :math:`\hat\delta_i`, and :math:`E_i` and :math:`V_i`
    its mean and variance under the null, for the unit's length and lags. ``raw`` is the
    mean of the :math:`t_i`, and

    .. math:: \mathtt{w\_tbar} = \frac{\sum_i (t_i - E_i)}{\sqrt{\sum_i V_i}}

    is standard normal for many independent units. It rejects unit roots when small.

    Parameters
    ----------
    $parameters

    Notes
    -----
    :math:`E_i` and :math:`V_i` are read from the paper's table at the number of rows in
    the regression, :math:`T - p_i - 1` for :math:`T` periods. Stata reads them at
    :math:`T`. For shorter series or more lags than the table has, they are simulated.

    References
    ----------
    Im, K. S., Pesaran, M. H. and Shin, Y. (2003). Testing for unit roots in
    heterogeneous panels. Journal of Econometrics 115, 53-74.

    Examples
    --------
    >>> import panelcoint as pc
    >>> data = pc.datasets.load_oecd().set_index(["country", "year"])
    >>> result = pc.ImPesaranShin.from_formula("diff(log_gdp)", data).fit()
    >>> result.pvalue
    0.001
    """

    lags: check.Lags | None = None
    max_lags: int | None = None
    convention: str | None = None

    trends = ("c", "ct")
    wording = unit_root_wording(
        "Im-Pesaran-Shin test for unit roots", "A share of the units is stationary."
    )
    _stata_defaults: ClassVar[dict[str, Any]] = {"lags": 0}

    def _needs(self) -> Needs:
        return Needs(partial(adf_periods, self))

    def _method(self) -> IPSMethod:
        def moments(length: int, lags: int) -> Moments:
            rows = length if self._as_stata else length - 1 - lags
            return adf_moments(self._trend, lags, rows)

        rule = adf_rule(self)
        by_unit = moments_by_lags(self.panel.lengths, rule, moments)
        return IPSMethod(self._deterministic, rule, by_unit)

    def _law(self, key: str) -> Law:
        return Law(LEFT)

    def _report(self, method: IPSMethod, pieces: Pieces) -> Report:
        own = unit_columns(pieces, "lags", "adf", "mean", "variance")
        return Report(own, [lag_line(method.lags, pieces.lags)])
