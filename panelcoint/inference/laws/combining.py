"""Combining the units' p-values: equations (2a) to (2c) of Hanck (2007)."""

from __future__ import annotations

import numpy as np
from scipy import special

from panelcoint.inference.laws.distributions import LEFT, RIGHT, Law
from panelcoint.inference.method import Statistic
from panelcoint.numerics.batch import Floats

COMBINATIONS = ("inverse_normal", "fisher", "logit", "modified_fisher")


def combine(scores: Floats) -> dict[str, Statistic]:
    """The combined statistics, from normal scores of p-values with the units last."""
    n = scores.shape[-1]
    log_p = special.log_ndtr(scores)
    total, fisher = scores.sum(axis=-1), -2 * log_p.sum(axis=-1)
    log_odds = (log_p - special.log_ndtr(-scores)).sum(axis=-1)
    logit_scale = np.sqrt(3 * (5 * n + 4) / (np.pi**2 * n * (5 * n + 2)))
    return {
        "inverse_normal": Statistic(total, total / np.sqrt(n)),
        "fisher": Statistic(fisher, fisher),
        "logit": Statistic(log_odds, logit_scale * log_odds),
        "modified_fisher": Statistic(fisher, (fisher - 2 * n) / (2 * np.sqrt(n))),
    }


def correlated_normal(scores: Floats, rho: Floats) -> Statistic:
    """The inverse normal combination, for scores with this correlation."""
    n, total = scores.shape[-1], scores.sum(axis=-1)
    return Statistic(total, total / np.sqrt(n + n * (n - 1) * rho))


def hartung(scores: Floats) -> dict[str, Statistic]:
    """Hartung's (1999) two versions, with the floor of -1/N that R's pvars has."""
    n = scores.shape[-1]
    spread = scores.var(axis=-1) * n / max(n - 1, 1)
    q = np.maximum(1 - spread, -1 / n)
    kappas = (0.2, 0.1 * (1 + 1 / max(n - 1, 1) - q))
    return {
        f"hartung_{j}": correlated_normal(
            scores, q + kappa * np.sqrt(2 / (n + 1)) * (1 - q)
        )
        for j, kappa in enumerate(kappas, 1)
    }


def combination_law(key: str, n_units: int) -> Law:
    return {
        "inverse_normal": Law(LEFT),
        "fisher": Law(RIGHT, "chi2", (2 * n_units,)),
        "logit": Law(LEFT, "t", (5 * n_units + 4,)),
        "modified_fisher": Law(RIGHT),
    }[key]


def holm(pvalues: Floats) -> Floats:
    """Holm's adjusted p-values.

    statsmodels' multipletests gives the same, but runs the garbage collector, which
    takes ten times as long as a small fit.
    """
    order, adjusted = np.argsort(pvalues), np.empty_like(pvalues)
    adjusted[order] = np.maximum.accumulate(
        pvalues[order] * np.arange(len(order), 0, -1)
    )
    return np.minimum(adjusted, 1)
