"""Reading a linear hypothesis about named coefficients."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import patsy

from panelcoint.errors import OptionError
from panelcoint.numerics.batch import Floats
from panelcoint.panel.names import own_name, with_own_names


def read_constraint(hypothesis: Any, names: list[str]) -> tuple[Floats, Floats]:
    """R and q of ``R b = q``, from any form that statsmodels' `t_test` takes."""
    if isinstance(hypothesis, Mapping):
        hypothesis = {own_name(k, names): v for k, v in hypothesis.items()}
    elif isinstance(hypothesis, str):
        hypothesis = with_own_names(hypothesis, names)
    elif isinstance(hypothesis, list):
        hypothesis = [
            with_own_names(row, names) if isinstance(row, str) else row
            for row in hypothesis
        ]
    try:
        parsed = patsy.DesignInfo(names).linear_constraint(hypothesis)
    except (patsy.PatsyError, ValueError) as error:
        raise OptionError(
            f"Cannot read the hypothesis. Write it as in '{names[0]} = 1'; the "
            f"coefficients are {', '.join(names)}.\n{error}"
        ) from None
    return parsed.coefs, parsed.constants
