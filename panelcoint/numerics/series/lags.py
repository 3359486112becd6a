"""Rules for the number of lagged differences."""

from __future__ import annotations

from collections.abc import Sequence, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np

from panelcoint.numerics.batch import Floats, Ints
from panelcoint.numerics.regression import Columns, cholesky, gram, triangular_factor

CRITERIA = ("aic", "bic", "hqic", "maic")


@dataclass(frozen=True)
class LagRule:
    """Each unit's lag order or, with a criterion, the most that it may choose."""

    order: Ints
    criterion: str | None = None
    is_default_cap: bool = False

    @property
    def is_cramped(self) -> bool:
        """Whether the default cap leaves some unit no order to try but zero."""
        return self.is_default_cap and not self.order.all()

    def for_units(self, unit: Ints) -> LagRule:
        """The rule for the members of a batch."""
        return LagRule(self.order[unit], self.criterion)


def schwert_lags(nobs: Ints | float) -> Ints:
    """Schwert's (1989) short rule for the most lags to try: int(4 (T/100)^(1/4))."""
    return np.asarray(4 * (nobs / 100) ** 0.25).astype(np.int64)


def default_max_lags(nobs: Ints, n_variables: int) -> Ints:
    """Schwert's rule, cut back where the sample cannot carry so many lags."""
    return np.clip((nobs - n_variables - 4) // 3, 0, schwert_lags(nobs))


def penalty(criterion: str, nobs: Ints) -> Floats:
    """What a criterion adds to n log(variance) for each coefficient."""
    if criterion == "bic":
        return np.log(nobs)
    if criterion == "hqic":
        return 2 * np.log(np.log(nobs))
    return np.full(nobs.shape, 2.0)


def order_scores(
    always: Columns,
    first: Sequence[Columns],
    second: Sequence[Columns],
    outcome: Floats,
    nobs: Ints,
    criterion: str,
) -> Floats:
    """The criterion with i blocks of `first` and j of `second`, as (i, j, batch)."""
    optional = [column for block in (*first, *second) for column in block]
    factor = triangular_factor([*always, *optional, outcome])
    return scores_from(factor, first, second, nobs, criterion)


def scores_from(
    factor: Floats,
    first: Sequence[Sized],
    second: Sequence[Sized],
    nobs: Ints,
    criterion: str,
) -> Floats:
    """Compute `order_scores` from the triangular factor of its columns, in order."""
    ends, counts = (np.cumsum([0, *map(len, blocks)]) for blocks in (first, second))
    n_always, scores = len(factor) - 1 - ends[-1] - counts[-1], []
    # Rows of R past some blocks hold what they leave; one factor nests the others.
    last = factor[n_always + ends[-1] :, n_always + ends[-1] :]
    products = gram(last.transpose(1, 0, 2)) if len(first) else last
    for end, block in zip(ends[::-1], [(), *first[::-1]], strict=True):
        rest = last
        if len(block):
            rows = factor[n_always + end :][: len(block), n_always + ends[-1] :]
            products += np.einsum("rib,rjb->ijb", rows, rows)
            rest = cholesky(products)
        ssr = (rest[::-1, -1] ** 2).cumsum(axis=0)[::-1][counts]
        charge = penalty(criterion, nobs) * (end + counts[:, None])
        scores.append(nobs * np.log(ssr) + charge)
    return np.array(scores[::-1])


def best_orders(scores: Floats, first: LagRule, second: LagRule) -> tuple[Ints, Ints]:
    """The pair with the lowest score among those that the rules allow."""

    def allowed(rule: LagRule, count: int) -> Any:
        order = np.arange(count)[:, None]
        return order <= rule.order if rule.criterion else order == rule.order

    valid = allowed(first, len(scores))[:, None] & allowed(second, scores.shape[1])
    flat = np.where(valid, scores, np.inf).reshape(-1, scores.shape[-1])
    return np.divmod(flat.argmin(axis=0), scores.shape[1])
