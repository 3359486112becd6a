"""A design for tests of causality, and for impulse responses."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from panelcoint.numerics.batch import Floats
from panelcoint.simulation.design import (
    BURN_IN,
    Design,
    Ranges,
    factor_shocks,
)

Series = Literal["stationary", "walks", "cointegrated"]


@dataclass(frozen=True)
class Causal(Design):
    r"""A bivariate VAR for tests of Granger causality.

    y helps to predict x. x helps to predict y only if `effect` is not zero.

    With "stationary" series, each unit follows the VAR(1)

    .. math::

        y_{it} &= a_i y_{i,t-1} + b x_{i,t-1} + e_{it}, \\
        x_{it} &= 0.2 y_{i,t-1} + c_i x_{i,t-1} + v_{it},

    where :math:`b` is `effect`, and :math:`a_i` and :math:`c_i` are uniform on (0.3,
    0.7). With "walks" the same holds for the changes, with :math:`a_i` and :math:`c_i`
    uniform on (0, 0.3). "cointegrated" is "walks", where x also closes 0.1 to 0.4 of
    its gap from y each period. The shocks :math:`e_{it}` and :math:`v_{it}` have a
    correlation of 0.3.

    Parameters
    ----------
    n_units, n_periods : int
    series : {"stationary", "walks", "cointegrated"}
    effect : float
        The coefficient of lagged x in the equation of y; with unit roots, in changes.
    factor : float
        The share of the shocks' variance that all units have in common.
    adjustment : float
        If "cointegrated": the share of its gap from x that y closes each period.
    """

    series: Series = "stationary"
    effect: float = 0.0
    factor: float = 0.0
    adjustment: float = 0.0

    ranges: ClassVar[Ranges] = {
        "effect": (-0.4, 0.4),
        "factor": (0, 0.999),
        "adjustment": (0, 0.5),
    }

    def _floats_needed(self, count: int) -> float:
        return 8.0 * count * (BURN_IN + self.n_periods) * self.n_units

    def coefficients(self, rng: np.random.Generator, count: int) -> Floats:
        """The VAR that `levels` draws, as (lag, panel, unit, equation, variable)."""
        cells, is_stationary = (count, self.n_units), self.series == "stationary"
        low, high = (0.3, 0.7) if is_stationary else (0, 0.3)
        roots = rng.uniform(low, high, (*cells, 2, 1))
        short = roots * np.eye(2) + np.array([[0, self.effect], [0.2, 0]])
        if is_stationary:
            return np.array([short, 0 * short])
        speeds = np.stack(
            [np.full(cells, -self.adjustment), rng.uniform(0.1, 0.4, cells)], axis=-1
        )
        impact = speeds[..., None] * [1, -1] * (self.series == "cointegrated")
        return np.array([np.eye(2) + impact + short, -short])

    def levels(self, rng: np.random.Generator, count: int) -> Floats:
        coefs = self.coefficients(rng, count)
        shape = (BURN_IN + self.n_periods, count, self.n_units, 2, 1)
        mixed = factor_shocks(rng, shape, self.factor, unit_axis=2)
        values = np.linalg.cholesky([[1, 0.3], [0.3, 1]]) @ mixed
        for t in range(2, len(values)):
            values[t] += coefs[0] @ values[t - 1] + coefs[1] @ values[t - 2]
        return np.moveaxis(values[BURN_IN:, ..., 0], -1, 0)
