"""Section 3 of Wagner and Hlouskova (2007)."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from panelcoint.errors import OptionError
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.matrices import matvec, transpose
from panelcoint.simulation.design import (
    BURN_IN,
    Design,
    Ranges,
    autoregress,
)

_SIGMA = np.array([[0.47, 0.20, 0.18], [0.20, 0.32, 0.27], [0.18, 0.27, 0.30]]) / 25
_VECTORS: Any = ([[], [], []], [[1], [-1], [-1]], [[1, 0], [0, 1], [1, 2]])
_PSI = np.array([1.0, 1, 0])


@dataclass(frozen=True)
class WagnerHlouskova(Design):
    r"""Wagner and Hlouskova (2007), section 3: three variables in each unit.

    The variables :math:`Y_{it}` are a mixture of three separate AR(2) processes
    :math:`Z_{it}`, as in the paper's equation (35):

    .. math::

        M_i Y_{it} = Z_{it} = d_{it} + A_{1i} Z_{i,t-1} + A_{2i} Z_{i,t-2} + w_{it}.

    :math:`A_{1i}` and :math:`A_{2i}` are diagonal, :math:`d_{it}` holds any
    deterministic terms, and :math:`w_{it}` the shocks. The first `rank` processes are
    stationary, so the first `rank` rows of :math:`M_i` are the cointegrating vectors.
    The paper leaves the other rows open; here they are rows of :math:`U U' + I`, where
    :math:`U` is uniform on (-1, 1). The true VECM has one lagged difference.

    Parameters
    ----------
    n_units, n_periods : int
    rank : {0, 1, 2}
    trend : {"c", "n", "rc", "rt"}
        Their cases 3, 1, 2 and 4.
    stable_root : float
        With rank 1, the smaller root of the relation's lag polynomial; near 1 it is
        hard to detect.
    i2 : bool
        Make one trend integrated of order two.
    correlation : {None, "constant", "toeplitz", "factor"}
        The pattern of the shocks' correlation across units.
    kappa : float
        The strength of constant and Toeplitz correlation.
    cross_unit : bool
        Add one relation that runs across all units.

    Examples
    --------
    >>> from panelcoint.simulation import WagnerHlouskova
    >>> design = WagnerHlouskova(10, 50, rank=1)
    >>> design.sample(0).shape, design.vectors.ravel().tolist()
    ((500, 3), [1.0, -1.0, -1.0])
    """

    rank: Literal[0, 1, 2] = 0
    trend: Literal["n", "rc", "c", "rt"] = "c"
    stable_root: float = 1.5
    i2: bool = False
    correlation: Literal[None, "constant", "toeplitz", "factor"] = None
    kappa: float = 0.9
    cross_unit: bool = False

    ranges: ClassVar[Ranges] = {"stable_root": (1.001, np.inf), "kappa": (0, 0.999)}

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.i2 and (self.rank == 2 or self.cross_unit):
            raise OptionError("i2=True goes with rank 0 or 1, and without cross_unit.")

    @property
    def names(self) -> tuple[str, ...]:
        return ("y", "x1", "x2")

    @property
    def vectors(self) -> Floats:
        return np.array(_VECTORS[self.rank], float)

    @property
    def stacked_rank(self) -> int:
        return self.rank * self.n_units + self.cross_unit

    def _floats_needed(self, count: int) -> float:
        is_mixed = self.correlation in ("constant", "toeplitz")
        mixing = 4.0 * self.n_units**2 if is_mixed else 0
        return 12.0 * count * (BURN_IN + self.n_periods) * self.n_units + mixing

    def levels(self, rng: np.random.Generator, count: int) -> Floats:
        shape, r = (count, self.n_units, 3), self.rank
        u = rng.uniform(-1, 1, (*shape, 3))
        mixing = u @ transpose(u) + np.eye(3)
        mixing[..., :r, :] = self.vectors.T
        first, second = self._inverse_roots(rng, shape)
        shocks = self._shocks(rng, shape)
        if self.trend in ("c", "rt"):
            shocks += rng.uniform(0.01, 0.05, shape)
        if self.cross_unit:  # equation (39) of Wagner and Hlouskova (2007)
            mixing[:, 0, r] = _PSI
        series = matvec(mixing, shocks)
        if self.cross_unit:
            series[:, :, 0, r] += shocks[:, :, 1:].sum(axis=2) @ _PSI
        # The unit roots start with the sample; the rest is stationary by then.
        autoregress(series[:BURN_IN], np.where(second < 1, second, 0))
        autoregress(series[BURN_IN - 1 :], second)
        autoregress(series[:BURN_IN], np.where(first < 1, first, 0))
        series[BURN_IN - 1] *= first < 1
        series = autoregress(series[BURN_IN - 1 :], first)[1:]
        if self.trend == "rc":
            series[..., :r] -= rng.uniform(0.01, 0.05, (count, 1, r))
        if self.trend == "rt":
            period = np.arange(self.n_periods)[:, None, None, None]
            series[..., :r] -= period * rng.uniform(0.002, 0.0125, (count, 1, r))
        unmixing: Any = np.linalg.inv(mixing)
        levels = matvec(unmixing, series)
        if self.cross_unit:
            others = levels[:, :, 1:].sum(axis=2) @ _PSI
            levels[:, :, 0] -= others[..., None] * unmixing[:, 0, :, r]
        return np.moveaxis(levels, -1, 0)

    def _inverse_roots(
        self, rng: np.random.Generator, shape: tuple[int, ...]
    ) -> tuple[Floats, Floats]:
        """Draw the two inverse roots of each AR(2), from the paper's Table 1."""
        first, second, r = np.ones(shape), rng.uniform(1.8, 3.0, shape), self.rank
        stable = rng.uniform(1.5, 2.5, (2, *shape))
        first[..., :r], second[..., :r] = stable[..., :r]
        if self.i2:
            second[..., r] = 1
        elif r == 1:
            first[..., 0] = self.stable_root
        if self.cross_unit:
            first[:, 0, r], second[:, 0, r] = stable[:, :, 0, r]
        return 1 / first, 1 / second

    def _shocks(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        """Draw shocks by equations (36) and (37), as (time, panel, unit, variable)."""
        noise = rng.standard_normal((BURN_IN + self.n_periods, *shape))
        shocks = noise @ np.linalg.cholesky(_SIGMA).T
        if self.correlation == "factor":
            factors = rng.standard_normal((*shocks.shape[:2], 1, 2))
            return shocks + matvec(rng.uniform(-0.4, 0.4, (*shape, 2)), factors)
        if self.correlation:
            distance = np.abs(np.subtract.outer(*[np.arange(self.n_units)] * 2))
            power = distance if self.correlation == "toeplitz" else np.sign(distance)
            return np.linalg.cholesky(self.kappa**power) @ shocks
        return shocks
