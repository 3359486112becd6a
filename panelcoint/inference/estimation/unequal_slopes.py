"""How much an estimate varies with the units that it covers, if their slopes differ.

The clustered covariance says that of a plain mean. But a few heavy units pull a pooled
estimate towards their own slopes, and so hide how far those are from the rest.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from panelcoint.numerics.batch import Floats
from panelcoint.numerics.matrices import inverse, outer
from panelcoint.numerics.regression import reduced_inverse

# Unequal weights count as no fewer units than this. With fewer, t has no variance.
FEWEST_EFFECTIVE = 4


def t_factor(n_units: Floats | int) -> Floats:
    """What widens a 95% interval as t with n - 1 degrees of freedom does, squared."""
    return (
        special.stdtrit(np.maximum(n_units - 1, 1), 0.975) / special.ndtri(0.975)
    ) ** 2


def shares(weights: Floats) -> Floats:
    """Each unit's share of (replicate, unit, coefficient, coefficient) weights."""
    whole = inverse(weights.sum(axis=1))
    return np.einsum("rij,rnji->rn", whole, weights) / weights.shape[-1]


def with_leverage(cluster_cov: Floats, weights: Floats) -> Floats:
    """The clustered covariance, widened as if for 1 / sum(share^2) equal units."""
    n_units = max(weights.shape[1], 2)
    n = 1 / (shares(weights) ** 2).sum(axis=1)
    n = np.clip(n, min(FEWEST_EFFECTIVE, n_units), n_units)
    factor = (1 - 1 / n_units) / (1 - 1 / n) * t_factor(n) / t_factor(n_units)
    return factor[:, None, None] * cluster_cov


def between_units(params: Floats, unit_params: Floats, unit_cov: Floats) -> Floats:
    """The covariance of a mean that is weighted by precision, from the units' spread.

    It is for a likelihood, whose scores ignore the units that disagree with its peak.
    """
    share = shares(reduced_inverse(unit_cov))
    gaps = outer(unit_params - params[:, None])
    concentration = (share**2).sum(axis=1)[:, None, None]
    spread = np.einsum("rn,rnij->rij", share, gaps)
    return spread * concentration / np.maximum(1 - concentration, 1e-12)
