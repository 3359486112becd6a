"""Pesaran's (2007) unit root test for units that share a factor."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.interpolate import RegularGridInterpolator

from panelcoint.base import options as check
from panelcoint.base.parameters import shared_parameters
from panelcoint.base.period_means import WithPeriodMeans
from panelcoint.inference.distributions import LEFT, Law
from panelcoint.inference.method import Method, Statistic
from panelcoint.inference.tables import read_table
from panelcoint.numerics.batch import (
    Batch,
    Floats,
    Ints,
    detrend,
)
from panelcoint.numerics.ecm import (
    ErrorCorrection,
    Orders,
    choose_orders,
    default_max_order,
)
from panelcoint.numerics.lags import LagRule
from panelcoint.numerics.layout import Layout
from panelcoint.unitroot.base import ADFTest, unit_root_wording


class Pieces(NamedTuple):
    cadf: Floats
    lags: Ints


@dataclass(frozen=True)
class CIPSMethod(Method[Pieces]):
    trend_terms: int
    lags: LagRule

    def pieces(self, panels: Floats, layout: Layout) -> Pieces:
        return super().pieces(layout.with_period_means(panels), layout)

    def unit_pieces(self, batch: Batch) -> Pieces:
        """An error-correction regression with the period mean as its regressor."""
        terms = self.trend_terms
        batch = replace(batch, series=detrend(batch.series, batch.nobs, terms))
        orders = choose_orders(batch, LagRule(0 * self.lags.order), self.lags, terms)
        sample = ErrorCorrection.build(batch, orders, terms)
        cross, residual = sample.factor()[-2:, -1]
        df = sample.nobs - orders.n_coefficients(1, terms)
        return Pieces(cross / residual * np.sqrt(df), orders.lags)

    def statistics(self, pieces: Pieces) -> dict[str, Statistic]:
        mean = pieces.cadf.mean(axis=-1)
        return {"cips": Statistic(mean, mean)}


@cache
def null_quantiles(trend: str, n_units: int, n_rows: float) -> tuple[float, ...]:
    """Without lags, as in Pesaran's Table II. They are smooth in N^-1/2 and 1/T."""
    own = [row for row in read_table("cips") if row["trend"] == trend]
    units, rows = (
        sorted({int(row[name]) for row in own}) for name in ("units", "rows")
    )
    table = np.array([row["quantiles"].split() for row in own], float)
    read = RegularGridInterpolator(
        (np.power(units, -0.5), np.power(rows, -1.0)),
        table.reshape(len(units), len(rows), -1),
        bounds_error=False,
        fill_value=None,
    )
    return tuple(read([n_units**-0.5, 1 / max(n_rows, rows[0])])[0].tolist())


@shared_parameters
class CIPS(WithPeriodMeans, ADFTest):
    """Pesaran's cross-sectionally augmented test of unit roots.

    Each unit's Dickey-Fuller regression also has the mean over units, lagged and in
    current and lagged differences, which stands in for one common factor. ``cips`` is
    the mean of the t-ratios, and rejects unit roots when small.

    Parameters
    ----------
    $parameters
    lags : int, mapping or {"aic", "bic", "hqic"}, optional
        Lagged differences, of the unit and of the mean. By default AIC chooses for each
        unit.
    max_lags : int, optional
        The most that a criterion may choose.

    Notes
    -----
    The asymptotic p-value is that of Pesaran's tables: for the panel's N and T, with no
    lags. ``time_effects`` must be False.

    References
    ----------
    Pesaran, M. H. (2007). A simple panel unit root test in the presence of
    cross-section dependence. Journal of Applied Econometrics 22, 265-312.

    Examples
    --------
    >>> import panelcoint as pc
    >>> data = pc.datasets.load_oecd().set_index(["country", "year"])
    >>> result = pc.CIPS.from_formula("log_gdp", data, trend="ct").fit()
    >>> round(result.statistic, 2)
    -2.5
    """

    _shared_trend_note = (
        "The units follow one common series and stay near it. So whether they have "
        "unit roots rests on that single series, which is not clearly stationary. CIPS "
        "takes it out, and tests only the deviations from it: test the period means "
        "on their own too."
    )
    wording = unit_root_wording(
        "Pesaran's CIPS test for unit roots", "A share of the units is stationary."
    )

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        entity: Any = None,
        time: Any = None,
        trend: str | None = None,
        time_effects: bool = False,
        lags: check.Lags | None = None,
        max_lags: int | None = None,
        gaps: str = "raise",
        short_units: str = "raise",
    ) -> None:
        super().__init__(locals())

    def _check_options(self) -> None:
        super()._check_options()
        check.check_lags(self.lags, self.max_lags, criteria=check.SHIFT_CRITERIA)

    def _periods_needed(self, entities: pd.Index) -> Ints:
        lags = check.largest_lags(self.lags, self.max_lags, entities)
        return Orders(lags, lags, 0 * lags).periods_needed(1, self._trend_terms)

    @property
    def _default_cap(self) -> Ints:
        return default_max_order(self.panel.nobs, 1, self._trend_terms)

    def _method(self) -> CIPSMethod:
        return CIPSMethod(self._trend_terms, self._lag_rule)

    def _law(self, key: str) -> Law:
        shape = self.panel.n_units, float(self.panel.nobs.mean()) - 1
        return Law(LEFT, "signed quantiles", null_quantiles(self.trend, *shape))

    def _unit_columns(self, pieces: Pieces) -> dict[str, Any]:
        return {"lags": pieces.lags, "cadf": pieces.cadf}

    def _settings(self, pieces: Pieces) -> list[tuple[str, str]]:
        return [self._lag_line(pieces.lags)]
