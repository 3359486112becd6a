"""The options of methods with common factors."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

from panelcoint.errors import DataError, OptionError, counted
from panelcoint.numerics.batch import Ints
from panelcoint.numerics.components import EDGE_VALUES, FACTOR_CRITERIA, FactorRule
from panelcoint.numerics.series.augmented import TermList, rows_lost
from panelcoint.options import checks as check

MEAN_CONVENTIONS = {None: "all", "stata": "stata", "xtmg": "xtmg", "linked": "linked"}


class HasFactors(Protocol):
    @property
    def factors(self) -> Any: ...

    @property
    def max_factors(self) -> int | None: ...


def check_factors(factors: Any, max_factors: Any) -> tuple[Any, int | None]:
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
    """For series of this (time, unit) shape. It refuses more than they can carry."""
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
    if value is None:
        return None
    return min(check.whole_number(name, value, 0, ", or None"), 10_000)


def cube_root_lags(nobs: Ints) -> int:
    """Chudik and Pesaran's (2015) rule, at the median T."""
    return int(np.median(nobs) ** (1 / 3) + 1e-9)


def periods_for_terms(
    means: TermList,
    own: TermList,
    averaging: str,
    n_terms: int,
    jackknife: bool = False,
) -> int:
    """The shortest unit that leaves two degrees of freedom, in each half if halved."""
    rows = n_terms + len(means) + len(own) + 1
    return rows_lost(means, own, averaging) + rows * (1 + jackknife)
