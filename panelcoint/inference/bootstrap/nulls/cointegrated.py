"""Null models in which some series, or some combinations of them, are stationary."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from panelcoint.inference.bootstrap.nulls.base import NullWithRelations, SpecifiedNull
from panelcoint.inference.bootstrap.nulls.levels import (
    Basis,
    FittedSieve,
    stationary_form,
)
from panelcoint.inference.bootstrap.sieve.var import Order, choose_order, fit_sieve
from panelcoint.numerics.batch import Floats, Ints
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.series.var import LARGEST_ROOT, largest_roots


@dataclass(frozen=True)
class Cointegrated(NullWithRelations):
    """A VAR in each unit's `rank` stationary combinations, and the others' changes.

    Panels are rebuilt as those combinations, so that their true slopes are zero.
    """

    basis: Basis
    trend_terms: int
    rank: int = 1
    largest_root: float = LARGEST_ROOT

    def specify(self, panel: Floats, layout: Layout) -> SpecifiedNull:
        order = self.choose_order(panel, layout)
        words = f"a {order.describe()} in equilibrium errors and differences"
        if self.basis is unchanged:
            words = f"a stationary AR({order.total})"
        is_free = not self.is_at_bound(panel, layout)
        return SpecifiedNull(partial(self.fit, order), words, needs_recentring=is_free)

    def is_at_bound(self, panel: Floats, layout: Layout) -> bool:
        """Whether most roots are cut back to a bound. Then there is no bias to undo."""
        if self.largest_root >= LARGEST_ROOT:
            return False
        order = self.choose_order(panel, layout)
        free = replace(self, largest_root=LARGEST_ROOT).fit(order, panel, layout)
        roots = largest_roots(free.sieve.coefs[..., 0, :])
        return bool(np.median(roots) > self.largest_root)

    def choose_order(self, panel: Floats, layout: Layout) -> Order:
        return choose_order(*self._form(panel, layout)[1:])

    def fit(self, order: Order, panels: Floats, layout: Layout) -> FittedSieve:
        first, series, rows = self._form(panels, layout)
        sieve = fit_sieve(
            series, rows, order, self.rank, self.trend_terms, self.largest_root
        )
        return FittedSieve(sieve, first, layout, self.rank)

    def describe_simulation(self) -> str:
        if self.basis is unchanged:
            return "independent Gaussian white noise"
        return super().describe_simulation()

    def _form(self, panels: Floats, layout: Layout) -> tuple[Floats, Floats, Layout]:
        basis = self.basis(panels, layout)
        return stationary_form(panels, layout, basis, self.rank, self.trend_terms)


def stationary(trend_terms: int, largest_root: float = LARGEST_ROOT) -> Cointegrated:
    """The null in which the first variable is stationary, and any others are not."""
    return Cointegrated(unchanged, trend_terms, 1, largest_root)


def unchanged(panels: Floats, layout: Layout) -> Floats:
    """The basis that leaves each variable as it is."""
    return np.tile(np.eye(len(panels)), (*panels.shape[2:], 1, 1))


def root_bound(nobs: Ints, distance: float = 1.0) -> float:
    """The largest root that a null of stationarity allows.

    Errors with a root nearer to one would mimic the alternative, and leave no power.
    Sul, Phillips and Choi (2005) have a distance of 1.
    """
    return float(1 - distance * nobs.mean() ** -0.5)
