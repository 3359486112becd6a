"""Checking the lag orders of an ARDL model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from panelcoint.errors import OptionError
from panelcoint.options import checks as check


def plain_order(name: str, order: Any, longest: int = check.LONGEST_LAG) -> Any:
    """p and each q as integers. Any other form is left to `require_order_length`."""
    if not isinstance(order, tuple | list) or len(order) < 2:
        return order
    p = check.whole_number(f"p in {name}", order[0], 1)
    each_q = [check.whole_number(f"q in {name}", q) for q in order[1:]]
    return tuple(min(lags, longest) for lags in (p, *each_q))


def require_order_length(
    name: str, order: Any, regressors: Sequence[str] = (), also: str = ""
) -> None:
    """Refuse all but a pair, or p and a q for each of these regressors."""
    lengths = (2, 1 + len(regressors)) if regressors else (2,)
    if not isinstance(order, tuple | list) or len(order) not in lengths:
        other = f"p and a q for each of {', '.join(regressors)}" if regressors else ""
        raise OptionError(
            f"{name} must be a pair (p, q), the lags of y and of x in levels, or "
            f"{other}{also}; got {order!r}."
        )
