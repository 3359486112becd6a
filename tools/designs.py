"""Simulated panels for the studies. Each design gives (unit, time, variable) arrays.

A design draws the differences of series that are not cointegrated. With `root` below
one, y - x reverts to its mean at that rate instead.
"""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.signal import lfilter

BURN_IN = 30
# Wagner and Hlouskova (2007), section 3.
SIGMA = np.array([[0.47, 0.20, 0.18], [0.20, 0.32, 0.27], [0.18, 0.27, 0.30]]) / 25


def random_walks(rng, n, t):
    return rng.standard_normal((n, t, 2))


def wagner_hlouskova(rng, n, t):
    """Their baseline with rank 0: three variables and one lagged difference."""
    u = rng.uniform(-1, 1, (n, 3, 3))
    mixing = u @ u.transpose(0, 2, 1) + np.eye(3)
    shocks = rng.standard_normal((n, t + BURN_IN, 3)) @ np.linalg.cholesky(SIGMA).T
    changes = shocks @ mixing
    persistence = 1 / rng.uniform(1.8, 3.0, (n, 3))
    for period in range(1, t + BURN_IN):
        changes[:, period] += persistence * changes[:, period - 1]
    return changes[:, BURN_IN:] @ np.linalg.inv(mixing)


def common_factor(rng, n, t):
    loadings = rng.uniform(0.5, 1.5, (n, 1, 2))
    return random_walks(rng, n, t) + loadings * rng.standard_normal((t, 2))


def drift(rng, n, t):
    return random_walks(rng, n, t) + rng.uniform(0.2, 1.0, (n, 1, 2))


def variance_break(rng, n, t):
    """The standard deviation falls to a third at mid-sample."""
    return random_walks(rng, n, t) * np.where(np.arange(t) < t // 2, 1, 1 / 3)[:, None]


def moving_average(rng, n, t):
    shocks = random_walks(rng, n, t + 1)
    return shocks[:, 1:] + rng.uniform(-0.4, 0.4, (n, 1, 2)) * shocks[:, :-1]


def negative_moving_average(rng, n, t):
    shocks = random_walks(rng, n, t + 1)
    return shocks[:, 1:] - 0.4 * shocks[:, :-1]


def moving_average_error(rng, n, t):
    """y = x + u, where only the changes of u have a moving average."""
    changes = negative_moving_average(rng, n, t)
    changes[..., 1] = rng.standard_normal((n, t))
    changes[..., 0] += changes[..., 1]
    return changes


DESIGNS = {
    "random walks": random_walks,
    "Wagner-Hlouskova": wagner_hlouskova,
    "common factor": common_factor,
    "drift": drift,
    "variance break": variance_break,
    "MA(1), -0.4 to 0.4": moving_average,
    "MA(1), -0.4": negative_moving_average,
    "MA(1) in u": moving_average_error,
}


def sample(design, rng, n, t, root=1.0):
    """A frame with an (entity, time) index and columns y, x1, ..."""
    changes = DESIGNS[design](rng, n, t)
    levels = changes.cumsum(axis=1)
    if root < 1:
        errors = lfilter([1], [1, -root], changes[..., 0], axis=1)
        levels[..., 0] = levels[..., 1:].sum(axis=-1) + errors
    return as_frame(levels)


def as_frame(levels):
    n, t, _ = levels.shape
    index = pd.MultiIndex.from_product([range(n), range(t)], names=["id", "t"])
    names = ["y", *(f"x{j}" for j in range(1, levels.shape[-1]))]
    return pd.DataFrame(levels.reshape(n * t, -1), index, names)


def endogenous(rng, n, t, factor=0.0):
    """y = a + x + u. The AR(1) error and the MA(1) changes of x share their shocks.

    Roots are uniform on (0.3, 0.7), and correlations on (0.3, 0.7). `factor` is the
    share of the shocks' variance that all units have in common.
    """
    own, common = (
        rng.standard_normal((2, n, t + BURN_IN)),
        rng.standard_normal((2, 1, t + BURN_IN)),
    )
    first, second = np.sqrt(1 - factor) * own + np.sqrt(factor) * common
    root, correlation = rng.uniform(0.3, 0.7, (2, n))
    u = correlation[:, None] * first + np.sqrt(1 - correlation**2)[:, None] * second
    for period in range(1, t + BURN_IN):
        u[:, period] += root * u[:, period - 1]
    x = (first[:, 1:] + 0.3 * first[:, :-1])[:, -t:].cumsum(axis=1)
    return as_frame(np.stack([rng.normal(size=(n, 1)) + x + u[:, -t:], x], axis=-1))


BETAS = {
    0: np.zeros((3, 0)),
    1: np.array([[1, -1, -1.0]]).T,
    2: np.array([[1, 0, 1], [0, 1, 2.0]]).T,
}


def wagner_hlouskova_system(rng, count, n, t, rank, trend="c"):
    """Their (35) in case 2 ("rc") or 3 ("c"), as (variable, time, count, unit)."""
    shape = (count, n, 3)
    u = rng.uniform(-1, 1, (*shape, 3))
    mixing = u @ u.swapaxes(-1, -2) + np.eye(3)
    mixing[..., :rank, :] = BETAS[rank].T
    first, second = np.ones(shape), 1 / rng.uniform(1.8, 3.0, shape)
    first[..., :rank], second[..., :rank] = 1 / rng.uniform(
        1.5, 2.5, (2, count, n, rank)
    )
    if rank == 1:
        first[..., 0] = 1 / 1.5
    shocks = rng.standard_normal((t + BURN_IN, *shape)) @ np.linalg.cholesky(SIGMA).T
    if trend == "c":
        shocks += rng.uniform(0.01, 0.05, shape)
    series = np.einsum("cnij,tcnj->tcni", mixing, shocks)
    for root in (first, second):
        for period in range(1, t + BURN_IN):
            series[period] += root * series[period - 1]
    if trend == "rc":
        series[..., :rank] -= rng.uniform(0.01, 0.05, (count, 1, rank))
    levels = np.einsum("cnij,tcnj->itcn", np.linalg.inv(mixing), series[BURN_IN:])
    return np.ascontiguousarray(levels)


def ring(n):
    """Spatial weights: half on each of the two neighbours in a circle."""
    ahead = sparse.csr_array((np.full(n, 0.5), (np.arange(n), (np.arange(n) + 1) % n)))
    return ahead + ahead.T


def juodis(rng, n, t, alpha, lam=0.0, tau=1.0, theta=0.0, start=1.0):
    """(9) and (10) of Juodis (2013), for periods 0 to t. `start` is Upsilon."""
    root = np.linalg.cholesky([[0.05, 0.03], [0.03, 0.05]]).T
    extra = np.outer([-1, 1], [0.2, 1]) / np.sqrt(2 * 1.04)
    phi = np.eye(2) + alpha * np.outer([1, 1], [1, -0.2]) + lam * extra
    effects = (
        tau
        * (rng.chisquare(1, (n, 1)) - 1)
        / np.sqrt(2)
        * (rng.standard_normal((n, 2)) @ root)
    )
    shocks = rng.standard_normal((51 + t, n, 2)) @ root
    shocks += theta / 2 * (np.roll(shocks, 1, axis=1) + np.roll(shocks, -1, axis=1))
    for period in range(1, 51 + t):
        shocks[period] += (
            shocks[period - 1] @ phi.T + (period == 50) * (start - 1) * effects
        )
    return as_frame((shocks[50:] + effects).swapaxes(0, 1))
