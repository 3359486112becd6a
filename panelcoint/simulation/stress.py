"""Our own designs, for the scoreboard and for the coverage of intervals."""

from dataclasses import dataclass
from typing import ClassVar, Literal, get_args

import numpy as np

from panelcoint.errors import OptionError
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.layout import Layout
from panelcoint.simulation.design import (
    BURN_IN,
    Design,
    Ranges,
    autoregress,
    correlated,
    factor_shocks,
)
from panelcoint.simulation.wagner_hlouskova import WagnerHlouskova

Feature = Literal[
    "plain",
    "dynamics",
    "factor",
    "drift",
    "break",
    "ma",
    "fat tails",
    "late start",
    "strong factor",
    "shared trends",
    "noise",
    "rough",
    "feedback",
    "unequal dynamics",
    "own reversion",
]
FEATURES = get_args(Feature)
# With "own reversion", the share of its level that y keeps from one period to the next.
OWN_ROOT = 0.9


@dataclass(frozen=True)
class Stress(Design):
    r"""A plain regression, with one added feature that can mislead a test.

    With independent standard normal shocks :math:`e_{it}` and :math:`v_{jit}`, the
    plain design is

    .. math::

        y_{it} = \sum_j x_{jit} + u_{it}, \qquad x_{jit} = x_{ji,t-1} + v_{jit}, \qquad
        u_{it} = \rho u_{i,t-1} + e_{it},

    where :math:`j` runs over the regressors, and :math:`\rho` is `root`.

    Parameters
    ----------
    n_units, n_periods : int
    feature : str
        "plain"
            Independent Gaussian shocks.
        "dynamics"
            The shocks are the differences of `WagnerHlouskova` at rank 0.
        "factor"
            Each variable's shocks share a factor, with loadings uniform on (0.5, 1.5).
        "drift"
            Integrated series have drifts uniform on (0.2, 1).
        "break"
            The shocks' standard deviation falls to a third at mid-sample.
        "ma"
            The shocks are MA(1), with coefficients uniform on (-0.5, 0.1).
        "fat tails"
            Student's t with 3 degrees of freedom.
        "late start"
            Units start evenly over the first half of the sample.
        "strong factor"
            As "factor", with loadings twice as large: a correlation of about 0.8.
        "shared trends"
            All units share u and each x, with loadings uniform on (0.5, 1.5), and
            deviate from them by AR(1) series with roots uniform on (0, 0.7).
        "noise"
            Each series is observed with white noise, whose standard deviation is
            uniform on (0, 2).
        "rough"
            "drift", "fat tails" and "break" together.
        "feedback"
            Half of each change in y passes to the next change in :math:`\sum_j x_j`,
            in equal parts.
        "unequal dynamics"
            The shocks are AR(1), with coefficients uniform on (-0.3, 0.8).
        "own reversion"
            With X for the regressors' sum,
            :math:`y_t = 0.9 (X_t + \rho (y_{t-1} - X_{t-1})) + e_t`. At a `root` of 1,
            y is stationary and the level of x does not matter: the rank is 1, but
            there is no relation. Below 1 the slopes are
            :math:`0.9 (1 - \rho) / (1 - 0.9 \rho)`.
    root : float
        The autoregressive root of u. At 1 there is no cointegration.
    n_variables : int
        From 1 to 5. With one variable, y is u. With "dynamics", at most 3.
    """

    feature: Feature = "plain"
    root: float = 1.0
    n_variables: Literal[1, 2, 3, 4, 5] = 2

    ranges: ClassVar[Ranges] = {"root": (-0.999, 1)}

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.feature == "dynamics" and self.n_variables > 3:
            raise OptionError(
                f"feature='dynamics' has at most 3 variables; got {self.n_variables}."
            )

    @property
    def names(self) -> tuple[str, ...]:
        return ("y", *(f"x{j}" for j in range(1, self.n_variables)))

    @property
    def vectors(self) -> Floats:
        relation = np.array([1.0] + [-1.0] * (self.n_variables - 1))[:, None]
        if self.feature == "own reversion":
            relation[1:] *= OWN_ROOT * (1 - self.root) / (1 - OWN_ROOT * self.root)
            return relation
        return relation[:, : int(self.root < 1)]

    @property
    def layout(self) -> Layout:
        if self.feature != "late start":
            return super().layout
        start = np.arange(self.n_units) * (self.n_periods // 2) // self.n_units
        return Layout(start, self.n_periods - start)

    def _floats_needed(self, count: int) -> float:
        length = BURN_IN + self.n_periods
        if self.feature == "dynamics":  # three variables, with a burn-in of their own
            return 12.0 * count * (BURN_IN + length) * self.n_units
        n_series = count * self.n_variables * self.n_units
        return n_series * (2.5 * length + 2 * self.n_periods)  # shocks, and levels

    def levels(self, rng: np.random.Generator, count: int) -> Floats:
        shocks = self._shocks(rng, count)
        if self.feature == "own reversion":
            return self._reverting(shocks)
        u = autoregress(shocks[0], self.root)
        if self.feature == "feedback" and self.n_variables > 1:
            for t in range(2, len(u)):
                change_of_y = u[t - 1] - u[t - 2] + shocks[1:, t - 1].sum(axis=0)
                shocks[1:, t] += change_of_y / (2 * (self.n_variables - 1))
        x = shocks[1:, BURN_IN:].cumsum(axis=1)
        levels = np.array([u[BURN_IN:] + x.sum(axis=0), *x])
        by_unit = (self.n_variables, 1, count, self.n_units)
        if self.feature == "noise":
            levels += rng.uniform(0, 2, by_unit) * rng.standard_normal(levels.shape)
        elif self.feature == "shared trends":
            levels *= rng.uniform(0.5, 1.5, by_unit[1:])
            for series in levels:
                own = rng.standard_normal(shocks.shape[1:])
                series += autoregress(own, rng.uniform(0, 0.7, by_unit[2:]))[BURN_IN:]
        return levels

    def _reverting(self, shocks: Floats) -> Floats:
        x = shocks[1:].cumsum(axis=1)
        total, pushes = x.sum(axis=0), shocks[0]
        pushes[1:] += OWN_ROOT * (total[1:] - self.root * total[:-1])
        y = autoregress(pushes, OWN_ROOT * self.root)
        return np.array([y[BURN_IN:], *x[:, BURN_IN:]])

    def _shocks(self, rng: np.random.Generator, count: int) -> Floats:
        size, length = self.n_variables, BURN_IN + self.n_periods
        shape = (size, length, count, self.n_units)
        by_unit = (size, 1, count, self.n_units)
        if self.feature == "dynamics":
            source = WagnerHlouskova(self.n_units, length + 1, trend="n")
            return np.diff(source.levels(rng, count)[:size], axis=1)
        if self.feature == "shared trends":
            return rng.standard_normal((*shape[:3], 1)).repeat(self.n_units, axis=-1)
        if self.feature in ("fat tails", "rough"):
            shocks = rng.standard_t(3, shape)
        else:
            shocks = rng.standard_normal(shape)
        if self.feature in ("factor", "strong factor"):
            strength = 1 if self.feature == "factor" else 2
            loadings = strength * rng.uniform(0.5, 1.5, by_unit)
            shocks += loadings * rng.standard_normal((*shape[:3], 1))
        if self.feature in ("break", "rough"):
            shocks[:, BURN_IN + self.n_periods // 2 :] /= 3
        if self.feature in ("drift", "rough"):
            integrated = slice(int(self.root < 1), None)
            shocks[integrated] += rng.uniform(0.2, 1, by_unit)[integrated]
        if self.feature == "ma":
            shocks[:, 1:] += rng.uniform(-0.5, 0.1, by_unit) * shocks[:, :-1]
        if self.feature == "unequal dynamics":
            autoregress(shocks.swapaxes(0, 1), rng.uniform(-0.3, 0.8, by_unit)[:, 0])
        return shocks


@dataclass(frozen=True)
class Endogenous(Design):
    r"""A cointegrating regression whose error is correlated with the regressor.

    With standard normal intercepts :math:`a_i` and shocks :math:`e_{it}` and
    :math:`v_{it}`,

    .. math::

        y_{it} = a_i + x_{it} + u_{it}, \qquad u_{it} = \rho_i u_{i,t-1} + e_{it},
        \qquad \Delta x_{it} = v_{it} + 0.3 v_{i,t-1}.

    Each unit's root :math:`\rho_i`, and the correlation of its two shocks, are uniform
    on (0.3, 0.7).

    Parameters
    ----------
    n_units, n_periods : int
    factor : float
        The share of the shocks' variance that all units have in common.
    """

    factor: float = 0.0

    ranges: ClassVar[Ranges] = {"factor": (0, 0.999)}

    @property
    def vectors(self) -> Floats:
        return np.array([[1.0], [-1]])

    def _floats_needed(self, count: int) -> float:
        return 8.0 * count * (BURN_IN + self.n_periods) * self.n_units

    def levels(self, rng: np.random.Generator, count: int) -> Floats:
        shape = (2, BURN_IN + self.n_periods, count, self.n_units)
        first, second = factor_shocks(rng, shape, self.factor)
        root, correlation = rng.uniform(0.3, 0.7, (2, *shape[2:]))
        u = autoregress(correlated(first, second, correlation), root)
        x = (first[BURN_IN:] + 0.3 * first[BURN_IN - 1 : -1]).cumsum(axis=0)
        return np.array([rng.standard_normal(shape[2:]) + x + u[BURN_IN:], x])


@dataclass(frozen=True)
class CommonFactors(Design):
    r"""A regression in which unobserved common factors move both y and x.

    With standard normal intercepts :math:`a_i`, factors :math:`F_t` and a random walk
    :math:`v_{it}`,

    .. math::

        y_{it} = a_i + x_{it} + \lambda_i' F_t + u_{it}, \qquad
        x_{it} = \gamma_i' F_t + v_{it}.

    The loadings :math:`\lambda_i` and :math:`\gamma_i` are normal: around 1 with a
    standard deviation of 0.5 on the first factor, and around 0 with one of 1 on the
    others. The shocks of :math:`u_{it}` are AR(1), with a coefficient that is uniform
    on (0, 0.3).

    Parameters
    ----------
    n_units, n_periods : int
    root : float
        The autoregressive root of u. Below 1, y and x cointegrate given the factors.
    factors : int
        The number of factors, from 0 to 8.
    factor_root : float
        The autoregressive root of each factor.
    feedback : float
        The correlation of the shocks of ``u`` and ``v``.
    """

    root: float = 1.0
    factors: Literal[0, 1, 2, 3, 4, 5, 6, 7, 8] = 1
    factor_root: float = 1.0
    feedback: float = 0.0

    ranges: ClassVar[Ranges] = {
        "root": (-1, 1),
        "factor_root": (-1, 1),
        "feedback": (-0.999, 0.999),
    }

    @property
    def true_slopes(self) -> dict[str, float]:
        return {"x": 1.0}

    def _floats_needed(self, count: int) -> float:
        return 8.0 * count * (BURN_IN + self.n_periods) * self.n_units

    def levels(self, rng: np.random.Generator, count: int) -> Floats:
        cells, rows = (count, self.n_units), BURN_IN + self.n_periods
        steps, other = rng.standard_normal((2, rows, *cells))
        shocks = correlated(steps, other, self.feedback)
        u = autoregress(autoregress(shocks, rng.uniform(0, 0.3, cells)), self.root)
        factor_steps = rng.standard_normal((rows, count, self.factors))
        factors = autoregress(factor_steps, self.factor_root)
        loadings = rng.standard_normal((2, *cells, self.factors))
        loadings[..., :1] = 1 + loadings[..., :1] / 2
        in_y, in_x = np.einsum("tpf,vpuf->vtpu", factors, loadings)
        x = in_x + steps.cumsum(axis=0)
        return np.array([rng.standard_normal(cells) + x + in_y + u, x])[:, BURN_IN:]
