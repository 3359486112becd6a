"""Slopes by category: ``x:C(group)`` stands for one regressor for each group.

Each category gets a column of zeros and ones in a copy of the frame, and the term is
repeated with each of those columns in place of ``C(group)``. The names are patsy's.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd
import patsy

from panelcoint.errors import DataError, listing
from panelcoint.panel.columns import get_column, has_value
from panelcoint.panel.formula.dialects import EFFECTS

MOST_CATEGORIES = 200
_CATEGORY = re.compile(r"""C\((?:(\w+)|Q\(['"](.+)['"]\))\)""")


class _Dummy(patsy.EvalFactor):
    """The column of one category, under a name such as ``C(group)[rich]``."""

    def __init__(self, label: str) -> None:
        super().__init__(f"Q({label!r})")
        self.label = label

    def name(self) -> str:
        return self.label


def by_category(
    terms: list[patsy.Term], data: pd.DataFrame, fitted: Sequence[str] | None = None
) -> tuple[list[patsy.Term], pd.DataFrame]:
    """The terms with one for each category, and the frame with their dummies.

    For new rows, `fitted` has the names of the fit's regressors, and so its categories.
    """
    expanded: list[patsy.Term] = []
    dummies: dict[str, np.ndarray] = {}
    for term in terms:
        choices = [[factor] for factor in term.factors]
        for place, factor in enumerate(term.factors):
            if factor.code.startswith("C("):
                _check_term(term, factor, terms)
                own = _dummies(factor.code, data, fitted)
                choices[place] = [*map(_Dummy, own)]
                dummies |= own
        expanded += map(patsy.Term, product(*choices))
    return expanded, data.assign(**dummies) if dummies else data


def _check_term(
    term: patsy.Term, category: patsy.EvalFactor, terms: list[patsy.Term]
) -> None:
    code = category.code
    if all(factor.code.startswith("C(") for factor in term.factors):
        raise DataError(
            f"{term.name()} asks for dummies, but every variable must be a numeric "
            f"series. {EFFECTS} For a slope in each category, write x:{code} alone."
        )
    if not _CATEGORY.fullmatch(code):
        raise DataError(
            f"Cannot read {code} in the formula. C takes the name of one column, as in "
            "x:C(group), and no contrasts. Make the categories a column first."
        )
    common = patsy.Term([factor for factor in term.factors if factor != category])
    if common in terms:
        raise DataError(
            f"{term.name()} gives each category a slope of its own, so "
            f"{common.name()} adds nothing. Leave it out, and compare two categories "
            f"with t_test('{term.name()}[a] = {term.name()}[b]')."
        )


def _dummies(
    code: str, data: pd.DataFrame, fitted: Sequence[str] | None
) -> dict[str, np.ndarray]:
    """Each category's column, which is NaN where the category is missing."""
    column = get_column(data, "".join(_CATEGORY.findall(code)[0]))
    place, values = pd.factorize(column.where(has_value(column)), sort=True)
    labels = [f"{code}[{value}]" for value in values]
    if not 0 < len(labels) <= MOST_CATEGORIES:
        raise DataError(
            f"{code} has {len(labels):,} categories, and must have 1 to "
            f"{MOST_CATEGORIES}. Name a column of groups; each unit's own slopes are "
            "in the results' `unit_params`."
        )
    known = labels
    if fitted is not None:
        in_names = re.compile(rf"{re.escape(code)}\[.*?\](?=:|$)")
        known = [label for name in fitted for label in in_names.findall(name)]
    if new := [label for label in labels if label not in known]:
        raise DataError(
            f"The fit has no slope for {listing(new, len(new))}. Leave those rows out, "
            "or include them in the fit."
        )
    of_row = np.array(labels)[place]
    return {label: np.where(place < 0, np.nan, of_row == label) for label in known}
