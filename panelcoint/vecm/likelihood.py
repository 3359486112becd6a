"""Maximum likelihood for the VECMs of units that share beta, and nothing else.

Let A be the sums of products of a unit's levels, and B those of what its changes leave
unexplained of them. Apart from a constant, minus twice the log-likelihood is

    sum over units of T (log|beta' B beta| - log|beta' A beta|)

GLS for beta alternates with least squares for the loadings. beta is not normalized on
the way, so no variable has a special place.
"""

from __future__ import annotations

import numpy as np

from panelcoint.numerics.batch import Floats, Ints, Mask
from panelcoint.numerics.matrices import (
    inverse,
    kronecker,
    log_determinant,
    matvec,
    transpose,
)
from panelcoint.numerics.series.vecm import Products, Regression, with_restricted_term
from panelcoint.vecm.climbing import State, highest_peak, turned

TOLERANCE = 1e-9  # on twice the log-likelihood
# Only so many units lend their own estimates as starts, to keep the work linear in N.
LENDING_UNITS = 6


def most_likely_beta(
    regression: Regression, n_units: int, rank: int, max_steps: int
) -> tuple[Floats, Mask]:
    """The (replicate, variable, relation) beta, and whether its climb converged."""
    d, products = regression.case.restricted, regression.products
    s11, s10, s00 = (s.reshape(-1, n_units, *s.shape[1:]) for s in products)
    rows = regression.rows.reshape(-1, n_units)
    explained = s10 @ inverse(s00) @ transpose(s10)  # A - B
    # The levels' regression on any restricted term, whose coefficients are not shared.
    on_term = inverse(s11[..., :d, :d]) @ s11[..., :d, d:]
    levels = s11[..., d:, d:] - s11[..., d:, :d] @ on_term

    def step(members: Ints, state: State) -> State:
        """Here beta has a copy for each unit, below that unit's restricted term."""
        a, weight = s11[members], rows[members][..., None, None]
        b, beta, term = a - explained[members], state[1], on_term[members]
        b_inverse = inverse(transpose(beta) @ b @ beta)
        # With Omega the residual covariance, these are alpha' Omega^-1 alpha and
        # S10 Omega^-1 alpha.
        precision = weight * (b_inverse - inverse(transpose(beta) @ a @ beta))
        cross = weight * (a - b) @ beta @ b_inverse
        xy = (cross[..., d:, :] - transpose(term) @ cross[..., :d, :]).sum(axis=1)
        xx = kronecker(levels[members], precision).sum(axis=1)
        common = matvec(inverse(xx), xy.reshape(len(xy), -1)).reshape(xy.shape)
        beta = np.empty_like(beta)
        beta[..., d:, :] = common[:, None]
        if d:
            own = cross[..., :d, :] @ inverse(precision) / a[..., :d, :d]
            beta[..., :d, :] = own - term @ common[:, None]
        unexplained, total = (transpose(beta) @ s @ beta for s in (b, a))
        losses = log_determinant(unexplained) - log_determinant(total)
        return (rows[members] * losses).sum(axis=1), beta

    def first_step(common: Floats) -> State:
        beta = with_restricted_term(products, common.repeat(n_units, axis=0))
        beta = beta.reshape(-1, n_units, *beta.shape[1:])
        return step(np.arange(len(beta)), (np.full(len(beta), np.inf), beta))

    starts = [*map(first_step, _starts(regression, n_units, rank))]
    (_, beta), converged = highest_peak(step, starts, max_steps, TOLERANCE)
    return beta[:, 0, d:], converged


def _starts(regression: Regression, n_units: int, rank: int) -> list[Floats]:
    """From all units pooled, and from those with the clearest relations of their own.

    A clear relation makes a narrow peak, which a start from elsewhere can miss.
    """
    d, products = regression.case.restricted, regression.products
    size = regression.size
    identity = np.eye(d + size)
    s11, s10, s00 = products.given(identity[:, :d]).within(identity[:, d:])
    # Each unit is scaled to shocks of the same size.
    weight = np.exp(-log_determinant(s00) / size)[:, None, None]
    total, explained = (
        (weight * s).reshape(-1, n_units, size, size).sum(axis=1)
        for s in (s11, s10 @ inverse(s00) @ transpose(s10))
    )
    pooled = Products(total, explained, explained).vectors()

    own = products.vectors()[:, d:, :rank].reshape(-1, n_units, size, rank)
    clarity = regression.eigenvalue_statistics()[:rank].sum(axis=0).reshape(-1, n_units)
    lenders = np.argsort(-clarity, axis=1)[:, :LENDING_UNITS]
    lent = own[np.arange(len(own)), lenders.T]
    return [*turned(pooled, rank), *lent]
