"""One plain design, with a dial for each lesson."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from panelcoint.numerics.batch import Floats
from panelcoint.simulation.design import (
    BURN_IN,
    Design,
    Ranges,
    autoregress,
    correlated,
    factor_shocks,
)


@dataclass(frozen=True)
class Textbook(Design):
    r"""A regression of y on a random walk x, with autoregressive errors.

    .. math::

        y_{it} = b x_{it} + u_{it}, \qquad
        x_{it} = m + x_{i,t-1} + v_{it}, \qquad
        u_{it} = \rho u_{i,t-1} + e_{it}.

    The shocks :math:`e` and :math:`v` are standard normal, and independent over time.

    Parameters
    ----------
    n_units, n_periods : int
    root : float
        :math:`\rho`. Below 1, y and x are cointegrated. At 1 they are not, and a
        regression of one on the other is spurious.
    slope : float
        :math:`b`, from which a study measures bias and coverage at any root. At 0, y is
        the autoregression itself, which suits a unit root test.
    endogeneity : float
        The correlation of :math:`e_{it}` and :math:`v_{it}`.
    dependence : float
        The correlation of two units' :math:`e`, and also of their :math:`v`.
    drift : float
        :math:`m`, the mean change of x.

    Examples
    --------
    >>> import panelcoint as pc
    >>> from panelcoint.simulation import MonteCarlo, Spec, Textbook
    >>> ols = Spec(pc.LSDV, cov_type="nonrobust")
    >>> study = MonteCarlo(ols, Textbook(20, 50, slope=0), 200).run()
    >>> bool(study.estimates()["coverage"].iloc[0] < 0.6)
    True
    """

    root: float = 1
    slope: float = 1
    endogeneity: float = 0
    dependence: float = 0
    drift: float = 0

    ranges: ClassVar[Ranges] = {
        "root": (-1, 1),
        "slope": (-1e6, 1e6),
        "endogeneity": (-1, 1),
        "dependence": (0, 1),
        "drift": (-1e6, 1e6),
    }

    @property
    def vectors(self) -> Floats:
        return np.array([[1.0], [-self.slope]])[:, : int(abs(self.root) < 1)]

    @property
    def true_slopes(self) -> dict[str, float]:
        return {"x": self.slope}

    def levels(self, rng: np.random.Generator, count: int) -> Floats:
        # A stationary error starts early, so that it forgets its first value.
        early = BURN_IN if abs(self.root) < 1 else 0
        shape = (2, early + self.n_periods, count, self.n_units)
        v, other = factor_shocks(rng, shape, self.dependence)
        u = autoregress(correlated(v, other, self.endogeneity), self.root)[early:]
        x = (self.drift + v[early:]).cumsum(axis=0)
        return np.array([self.slope * x + u, x])
