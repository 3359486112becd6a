"""What models of several series need, by unit or with the units stacked."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from panelcoint.errors import DataError, OptionError, require_memory
from panelcoint.numerics.batch import Ints
from panelcoint.numerics.series.lags import LagRule
from panelcoint.numerics.series.vecm import default_max_vecm_lags, periods_for_vecm
from panelcoint.options.lags import HasLags, lag_rule, largest_lags
from panelcoint.options.needs import Needs
from panelcoint.panel.panel import Panel
from panelcoint.panel.time.calendar import show

COLLINEAR_STACK = (
    "The stacked series are collinear. This happens when a variable is common to the "
    "units, or the data sum to zero across them. Leave that variable or one unit out."
)


def stacked_series(panel: Panel) -> pd.MultiIndex:
    """The labels of the stacked series, ordered by unit and then by variable."""
    return pd.MultiIndex.from_product(
        [panel.entities, panel.names], names=[panel.entities.name, "variable"]
    )


def series_names(series: pd.MultiIndex) -> list[str]:
    """Stacked series as in "USA.gdp"; with one unit, just the variables."""
    several = series.get_level_values(0).nunique() > 1
    return [f"{show(unit)}.{name}" if several else name for unit, name in series]


def vecm_periods(model: HasLags, units: pd.Index) -> Ints | int:
    lags = largest_lags(model.lags, model.max_lags, units)
    return periods_for_vecm(lags, len(model.names), model.terms.count)


def vecm_rule(model: HasLags, size: int) -> LagRule:
    """The rule for the lagged differences, in systems of `size` series."""
    cap = default_max_vecm_lags(model.panel.nobs, size, model.terms.count)
    return lag_rule(model.lags, model.max_lags, model.panel.entities, cap)


def check_rank(rank: Any, size: int) -> None:
    is_integer = isinstance(rank, int | np.integer) and not isinstance(rank, bool)
    if not (is_integer and 0 < rank < size):
        raise OptionError(
            f"rank must be an integer from 1 to {size - 1}; got {rank!r}. With rank 0 "
            f"the model is a VAR in differences, and with rank {size} one in levels."
        )


def stacked_vecm_needs(model: HasLags) -> Needs:
    if isinstance(model.lags, dict):
        raise OptionError(
            "A stacked system has one lag order: give an integer or a criterion."
        )
    periods = partial(vecm_periods, model)
    return Needs(periods, balance=True, mixable=False, breakdown=COLLINEAR_STACK)


def require_stacked_room(model: HasLags) -> None:
    """Refuse a stacked VECM that has too many series for its periods."""
    lags = int(vecm_rule(model, len(model.names) * model.panel.n_units).order[0])
    require_stacking_room(
        model.panel,
        lambda size: periods_for_vecm(lags, size, model.terms.count),
        f"with {lags} lagged differences",
        "PanelJohansen, which treats each unit alone, or CommonTrends",
    )


def require_stacking_room(
    panel: Panel, periods: Callable[[int], Any], terms: str, remedy: str
) -> None:
    """`periods` gives the length that a number of series needs."""
    size, n_periods = len(panel.names) * panel.n_units, panel.lengths[0]
    if periods(size) > n_periods:
        limit = sum(periods(fewer) <= n_periods for fewer in range(1, n_periods))
        raise DataError(
            f"Stacking gives {size} series, but {n_periods} periods allow at most "
            f"{limit} {terms}. Use fewer units or variables, or {remedy}."
        )
    require_memory(50.0 * size**2, f"Stacking {size} series", "Use fewer units")
