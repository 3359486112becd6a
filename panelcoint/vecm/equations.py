"""Tests and restricted fits of a VAR's equations, from its `Regression`.

The columns of a triangular factor stand in for the data's. So a term is left out, or
combined with others, without another pass over the periods.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from panelcoint.numerics.batch import Floats, Ints
from panelcoint.numerics.regression import (
    coefficients,
    combine,
    diagonal,
    solve_lower,
    triangular_factor,
)
from panelcoint.numerics.series.vecm import Regression


class Wald(NamedTuple):
    stat: Floats  # the number of restrictions times F
    restrictions: Ints
    df: Ints
    t: Floats  # of the last tested column, in the first equation


def wald(
    others: Sequence[Floats],
    tested: Sequence[Floats],
    outcomes: Sequence[Floats],
    rows: Ints,
) -> Wald:
    """Wald's test that the `tested` columns enter no equation of the `outcomes`.

    A column of zeros counts neither as a restriction nor as a regressor.
    """
    factor = triangular_factor([*others, *tested, *outcomes])
    first, m = len(others), len(outcomes)
    counts = diagonal(factor)[:-m] > 0
    df = rows - counts.sum(axis=0)
    ratios = solve_lower(factor[-m:, -m:], factor[first:-m, -m:].transpose(1, 0, 2))
    stat = df * (ratios**2).sum(axis=(0, 1))
    return Wald(stat, m * counts[first:].sum(axis=0), df, ratios[0, -1] * np.sqrt(df))


def log_pvalues(stat: Floats, restrictions: Ints, df: Ints | None = None) -> Floats:
    """The logs of Wald statistics' p-values: by F or, without `df`, by chi-squared."""
    if df is None:
        pvalues = special.chdtrc(restrictions, stat)
    else:
        pvalues = special.fdtrc(restrictions, df, stat / restrictions)
    return np.log(np.maximum(pvalues, 1e-300))


@dataclass(frozen=True, eq=False)
class Columns:
    """A regression's columns by kind. Each is (row of the factor, batch)."""

    regression: Regression

    @cached_property
    def _all(self) -> Floats:
        return self.regression.factor.transpose(1, 0, 2)

    @property
    def free(self) -> Floats:
        return self._all[: self.regression.case.free]

    @property
    def lagged(self) -> Floats:
        """The changes, as (lag, variable, ...). Those past the order are zero."""
        r = self.regression
        changes = self._all[r.case.free : r.n_controls]
        return changes.reshape(-1, r.size, *changes.shape[1:])

    @property
    def levels(self) -> Floats:
        """Any restricted term, then the variables at t - 1."""
        return self._all[self.regression.n_controls : -self.regression.size]

    @property
    def changes(self) -> Floats:
        return self._all[-self.regression.size :]

    def errors(self, beta: Floats) -> Floats:
        """The lagged equilibrium errors, for (batch, level, relation) vectors."""
        return np.einsum("vrb,bvj->jrb", self.levels, beta)

    def lagged_levels(self) -> Floats:
        """The levels from t - 1 back, as (lag, variable, ...); zero past the order."""
        steps = np.concatenate([self.levels[None], -self.lagged])
        is_used = np.arange(len(steps))[:, None, None, None] <= self.regression.lags
        return steps.cumsum(axis=0) * is_used

    def fit(self, equation: int, levels: Floats, without: Sequence[int] = ()) -> Floats:
        """The coefficients of some level terms, without some variables' changes."""
        others = self._others(without)
        factor = triangular_factor([*others, *levels, self.changes[equation]])
        return coefficients(factor, len(factor) - 1)[len(others) :, 0]

    def level_coefficients(
        self, equation: int, impact: Floats, without: Sequence[int] = ()
    ) -> Floats:
        """One equation of the VAR in levels, as (lag, variable, batch).

        `impact` holds its (level, batch) coefficients in the VECM.
        """
        size, free = self.regression.size, len(self.free)
        rest = self.changes[equation] - combine(self.levels, impact)
        others = self._others(without)
        gamma = coefficients(triangular_factor([*others, rest]), len(others))[free:, 0]
        first = -impact[-size:] - np.eye(size)[equation, :, None]
        gamma = gamma.reshape(-1, size, rest.shape[-1])
        return np.diff(np.concatenate([first[None], gamma]), axis=0, append=0)

    def _others(self, without: Sequence[int]) -> list[Floats]:
        lagged = self.lagged.copy()
        lagged[:, list(without)] = 0
        return [*self.free, *lagged.reshape(-1, *lagged.shape[2:])]
