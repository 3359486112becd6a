"""A VAR in which some variables do not help to predict the first."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from panelcoint.inference.bootstrap.nulls.base import reference_panels
from panelcoint.inference.bootstrap.nulls.unit_roots import Integrated
from panelcoint.numerics.batch import Floats, Ints
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.series.lags import LagRule
from panelcoint.numerics.series.vecm import Case, Regression
from panelcoint.vecm.equations import Columns
from panelcoint.vecm.null import System


@dataclass(frozen=True, eq=False)
class NonCausalVAR:
    """Least squares makes a unit root look stationary, and draws must not lose it.

    So in each equation the levels' coefficients are scaled down, until the mean error
    correction on the variable's own level has lost what a fit finds in random walks.
    That keeps any cointegrating relation.
    """

    case: Case
    order: Ints  # by unit
    causing: tuple[int, ...]
    null_speeds: Floats | float = 0.0  # (equation, 1): the mean speeds of random walks

    def calibrated(self, size: int, layout: Layout) -> NonCausalVAR:
        """This VAR, with the speeds of adjustment that it finds in random walks."""
        walks = reference_panels(Integrated(), size, layout)
        speeds = self._speeds(self._impacts(walks, layout)[1], layout)
        return replace(
            self, null_speeds=np.nan_to_num(speeds).mean(axis=1, keepdims=True)
        )

    def __call__(self, panels: Floats, layout: Layout) -> System:
        columns, impacts = self._impacts(panels, layout)
        impacts *= self._shares(impacts, layout).repeat(layout.n_units, axis=1)[:, None]
        coefs = [
            columns.level_coefficients(j, impact, self._without(j))
            for j, impact in enumerate(impacts)
        ]
        order = columns.regression.lags + 1
        return System(
            np.stack(coefs, axis=2), order, self.case.free + len(panels) * (order - 1)
        )

    def _without(self, equation: int) -> tuple[int, ...]:
        return () if equation else self.causing

    def _impacts(self, panels: Floats, layout: Layout) -> tuple[Columns, Floats]:
        """The levels' coefficients, as (equation, variable, batch)."""
        columns = Columns(
            Regression.build(layout.batch(panels), self.case, LagRule(self.order - 1))
        )
        impacts = []
        for j in range(len(panels)):
            levels = columns.levels.copy()
            levels[list(self._without(j))] = 0
            impacts.append(columns.fit(j, levels, self._without(j)))
        return columns, np.array(impacts)

    def _speeds(self, impacts: Floats, layout: Layout) -> Floats:
        own = np.einsum("jjb->jb", impacts)
        return -own.reshape(len(own), -1, layout.n_units).mean(axis=-1)

    def _shares(self, impacts: Floats, layout: Layout) -> Floats:
        speeds = self._speeds(impacts, layout)
        return np.where(speeds > self.null_speeds, 1 - self.null_speeds / speeds, 0)
