"""The options of methods with common factors."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

from panelcoint.errors import DataError, OptionError, counted
from panelcoint.numerics.batch import Ints
from panelcoint.numerics.components import EDGE_VALUES, FACTOR_CRITERIA, FactorRule
from panelcoint.numerics.series.augmented import Terms, rows_lost
from panelcoint.options import checks as check

FACTOR_ENTRIES = {
    "factors": """\
factors : int or str
    The number of common factors, or a criterion of `count_factors`. "auto" is "ic2" or,
    if that takes the most that it may, "gr". Each bootstrap draw chooses again.
max_factors : int, optional
    The most that a criterion may choose; by default a fifth of the smaller of N and T,
    and no more than 8."""
}
MEAN_CONVENTIONS = {None: "all", "stata": "stata", "xtmg": "xtmg", "linked": "linked"}


class HasFactors(Protocol):
    @property
    def factors(self) -> Any: ...

    @property
    def max_factors(self) -> int | None: ...


def check_factors(model: HasFactors) -> None:
    if not (isinstance(model.factors, str) and model.factors in FACTOR_CRITERIA):
        names = ", ".join(map(repr, FACTOR_CRITERIA))
        check.whole_number("factors", model.factors, 0, f", or one of {names}")
    if model.max_factors is not None:
        check.whole_number("max_factors", model.max_factors, 1, ", or None")
        if not isinstance(model.factors, str) and model.factors > model.max_factors:
            raise OptionError(
                f"factors={model.factors} is above max_factors={model.max_factors}. "
                "Leave out max_factors."
            )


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


def _name(rule: FactorRule) -> str:
    return "IC2 or GR" if rule.criterion == "auto" else str(rule.criterion).upper()


def factor_line(rule: FactorRule, count: int) -> tuple[str, str]:
    how = f", by {_name(rule)} from at most {rule.most}" if rule.criterion else ""
    return "Factors", f"{count}{how}"


def factor_notes(rule: FactorRule, count: int) -> list[str]:
    if not (rule.criterion and count == rule.most):
        return []
    return [
        f"{_name(rule)} chose the most factors that it was allowed. It does "
        "so too in small panels, and where units differ in variance: see count_factors."
    ]


def check_lag_count(name: str, value: Any) -> int | None:
    if value is None:
        return None
    return min(check.whole_number(name, value, 0, ", or None"), 10_000)


def cube_root_lags(nobs: Ints) -> int:
    """Chudik and Pesaran's (2015) rule, at the median T."""
    return int(np.median(nobs) ** (1 / 3) + 1e-9)


def periods_for_terms(
    means: Terms,
    own: Terms,
    averaging: str,
    n_terms: int,
    jackknife: bool = False,
) -> int:
    """The shortest unit that leaves two degrees of freedom, in each half if halved."""
    rows = n_terms + len(means) + len(own) + 1
    return rows_lost(means, own, averaging) + rows * (1 + jackknife)
