"""Tests on the units' own slopes, from any estimator."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from panelcoint.inference.estimation.estimator import Estimator
from panelcoint.inference.method import Method, Statistic
from panelcoint.numerics.batch import Floats, Mask
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import diagonals


class _Dispersion(NamedTuple):
    wald: Floats
    unit_params: Floats  # (regressor, replicate, unit)


@dataclass(frozen=True)
class EqualSlopes(Method[_Dispersion]):
    """Swamy's (1970) test, with long-run variances."""

    estimator: Estimator

    def pieces(self, panels: Floats, layout: Layout) -> _Dispersion:
        estimate = self.estimator.estimate(panels, layout)
        wald = estimate.dispersion[:, None].repeat(layout.n_units, axis=1)
        return _Dispersion(wald, np.moveaxis(estimate.unit_params, -1, 0))

    def statistics(self, pieces: _Dispersion) -> dict[str, Statistic]:
        return {"wald": Statistic(pieces.wald[:, 0], pieces.wald[:, 0])}


class _Ratios(NamedTuple):
    ratios: Floats  # (regressor, replicate, unit); zero for a unit without that slope
    counted: Mask


@dataclass(frozen=True, eq=False)
class GroupT(Method[_Ratios]):
    """Pedroni's (2001) sum of the units' t-ratios over the root of their number."""

    estimator: Estimator
    names: list[str]
    has_slope: Mask  # (unit, regressor)
    values: Floats | float = 0.0  # of the slopes under the null

    def pieces(self, panels: Floats, layout: Layout) -> _Ratios:
        found = self.estimator.estimate(panels, layout)
        ratios = (found.unit_params - self.values) / np.sqrt(diagonals(found.unit_cov))
        ratios = np.moveaxis(np.where(self.has_slope, ratios, 0), -1, 0)
        return _Ratios(ratios, np.broadcast_to(self.has_slope.T[:, None], ratios.shape))

    def statistics(self, pieces: _Ratios) -> dict[str, Statistic]:
        total, count = (piece.sum(axis=-1) for piece in pieces)
        return {
            name: Statistic(total[j] / count[j], total[j] / np.sqrt(count[j]))
            for j, name in enumerate(self.names)
        }
