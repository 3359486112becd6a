"""The options of methods with common factors."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

from panelcoint.errors import DataError, OptionError, counted
from panelcoint.numerics.components import EDGE_VALUES, FACTOR_CRITERIA, FactorRule
from panelcoint.numerics.series.augmented import TermList, rows_lost
from panelcoint.options import checks as check


class HasFactors(Protocol):
    """A model with the options `factors` and `max_factors`."""

    @property
    def factors(self) -> Any: ...

    @property
    def max_factors(self) -> int | None: ...


def check_factors(factors: Any, max_factors: Any) -> tuple[Any, int | None]:
    """`factors` and `max_factors`, as plain values."""
    if not (isinstance(factors, str) and factors in FACTOR_CRITERIA):
        names = ", ".join(map(repr, FACTOR_CRITERIA))
        factors = check.whole_number("factors", factors, 0, f", or one of {names}")
    if max_factors is not None:
        max_factors = check.whole_number("max_factors", max_factors, 1, ", or None")
        if not isinstance(factors, str) and factors > max_factors:
            raise OptionError(
                f"factors={factors} is above max_factors={max_factors}. Leave out "
                "max_factors."
            )
    return factors, max_factors


def factor_rule(model: HasFactors, shape: tuple[int, int], cap: int = 8) -> FactorRule:
    """The rule that counts the factors, if this (time, unit) shape has room for it."""
    rule = FactorRule(model.factors)
    if isinstance(model.factors, str):
        default = int(np.clip(min(shape) // 5, 1, cap))
        rule = FactorRule(model.max_factors or default, model.factors)
    spare = EDGE_VALUES if rule.criterion == "ed" else 2
    if rule.most and rule.most + spare > min(shape):
        raise DataError(
            f"{counted(shape[1], 'unit')} and {counted(shape[0], 'period')} carry at "
            f"most {counted(max(min(shape) - spare, 0), 'factor')}, and this fit needs "
            f"room for {rule.most}. Lower `factors` or `max_factors`, or use a method "
            "without factors.",
            code="too few units",
        )
    return rule


def check_lag_count(name: str, value: Any) -> int | None:
    """A number of lags, or None for the default."""
    if value is None:
        return None
    return min(check.whole_number(name, value, 0, ", or None"), 10_000)


def periods_for_terms(
    means: TermList,
    own: TermList,
    averaging: str,
    n_terms: int,
    jackknife: bool = False,
) -> int:
    """The periods that leave two degrees of freedom, in each half for a jackknife."""
    rows = n_terms + len(means) + len(own) + 1
    return rows_lost(means, own, averaging) + rows * (1 + jackknife)
