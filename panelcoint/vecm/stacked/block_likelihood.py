"""Maximum likelihood for a stacked VECM whose coefficients are block diagonal.

GLS for the loadings and short-run terms alternates with GLS for beta. No step lowers
the likelihood, but it can have several peaks.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from panelcoint.numerics.batch import Floats, Ints, Mask
from panelcoint.numerics.matrices import (
    inverse,
    log_determinant,
    matvec,
    to_stack,
    transpose,
)
from panelcoint.numerics.regression import gram
from panelcoint.numerics.series.vecm import Regression
from panelcoint.vecm.climbing import State, highest_peak

MAX_ITERATIONS = 2000
TOLERANCE = 1e-7  # on the likelihood ratio statistic


class BlockFit(NamedTuple):
    beta: Floats
    alpha: Floats
    controls: Floats  # (batch, equation, free term or lagged change)
    residual_products: Floats
    converged: Mask


@dataclass(frozen=True)
class Blocks:
    """Which of "gamma", "alpha" and "beta" are block diagonal."""

    which: tuple[str, ...]
    n_variables: int
    unit_ranks: tuple[int, ...]  # if neither alpha nor beta is, only their sum matters

    @property
    def owner(self) -> Ints:
        """The unit of each series."""
        return np.arange(len(self.unit_ranks)).repeat(self.n_variables)

    @property
    def only_gamma(self) -> bool:
        """Whether the relations and their loadings are left free."""
        return self.which == ("gamma",)

    def mask(self, name: str, n_lags: int = 0) -> Mask:
        """Free entries: (series, relation), or for gamma (series, lag and series)."""
        relations = np.arange(len(self.unit_ranks)).repeat(self.unit_ranks)
        columns = np.tile(self.owner, n_lags) if name == "gamma" else relations
        return (self.owner[:, None] == columns) | (name not in self.which)

    def degrees_of_freedom(self, n_lags: int) -> int:
        zeros = sum(int((~self.mask(name, n_lags)).sum()) for name in self.which)
        if self.only_gamma:
            return zeros
        # Relations of different units can no longer be mixed, so some zeros are free.
        return zeros - sum(self.unit_ranks) ** 2 + sum(r**2 for r in self.unit_ranks)


def restricted_gls(xx: Floats, xy: Floats, precision: Floats, free: Mask) -> Floats:
    """(batch, equation, regressor) coefficients that are zero outside `free`.

    `xy` is (batch, equation, regressor), and already weighted by the precision.
    """
    if free.all():
        return inverse(precision) @ xy @ inverse(xx)
    i, j = np.nonzero(free)
    information = precision[:, i[:, None], i] * xx[:, j[:, None], j]
    params = np.zeros_like(xy)
    params[:, i, j] = matvec(inverse(information), xy[:, i, j])
    return params


def fit_blocks(
    regression: Regression, blocks: Blocks, starts: list[Floats]
) -> BlockFit:
    """The most likely fit from several starts for beta, which obey the restrictions."""
    m, c, case = regression.size, regression.n_controls, regression.case
    # Columns that every equation has are partialled out once.
    shared = case.free if "gamma" in blocks.which else c
    rest = regression.factor[shared:, shared:]
    products, own = to_stack(gram(rest.transpose(1, 0, 2))), c - shared
    rank = starts[0].shape[-1]
    free = np.hstack([blocks.mask("gamma", own // m), blocks.mask("alpha")])
    free_term = np.ones((case.restricted, rank), bool)
    free_beta = np.vstack([free_term, blocks.mask("beta")]).T

    def step(members: Ints, state: State) -> State:
        s, beta, residual = products[members], state[1], state[2]
        basis = np.zeros((len(s), s.shape[-1] - m, own + rank))
        basis[:, :own, :own], basis[:, own:, own:] = np.eye(own), beta
        precision = inverse(residual)
        xx = transpose(basis) @ s[:, :-m, :-m] @ basis
        params = restricted_gls(xx, precision @ s[:, -m:, :-m] @ basis, precision, free)
        gamma, alpha = params[..., :own], params[..., own:]
        weighted = transpose(alpha) @ precision
        xy = weighted @ (s[:, -m:, own:-m] - gamma @ s[:, :own, own:-m])
        rows = restricted_gls(s[:, own:-m, own:-m], xy, weighted @ alpha, free_beta)
        identity = np.broadcast_to(np.eye(m), residual.shape)
        error = np.concatenate([-gamma, -alpha @ rows, identity], axis=-1)
        residual = error @ s @ transpose(error)
        loss = regression.rows[members] * log_determinant(residual)
        return loss, transpose(rows), residual, alpha, gamma

    def first_step(beta: Floats) -> State:
        residual = regression.products.loadings(beta)[1]
        return step(np.arange(len(beta)), (np.full(len(beta), np.inf), beta, residual))

    (_, beta, residual, alpha, gamma), converged = highest_peak(
        step, [first_step(beta) for beta in starts], MAX_ITERATIONS, TOLERANCE
    )
    slopes = np.concatenate([gamma, alpha @ transpose(beta)], axis=-1)
    controls = np.concatenate([regression.control_coefficients(slopes), gamma], axis=-1)
    return BlockFit(beta, alpha, controls, residual, converged)


def beta_covariance(
    regression: Regression, alpha: Floats, residual: Floats, free: Mask
) -> Floats:
    """The covariance of the free entries of (series, relation) beta, by relation."""
    d = regression.case.restricted
    relation, row = np.nonzero(np.pad(free, [(d, 0), (0, 0)], constant_values=True).T)
    rows, s11 = regression.rows[:, None, None], regression.products.s11
    precision = transpose(alpha) @ inverse(residual) @ alpha * rows
    information = precision[:, relation[:, None], relation] * s11[:, row[:, None], row]
    return inverse(information)[:, row >= d][..., row >= d]
