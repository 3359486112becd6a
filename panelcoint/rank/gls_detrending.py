"""Saikkonen and Luetkepohl's (2000) estimate of a VAR's deterministic terms.

The model is y(t) = mu D(t) + x(t), with A(L) x(t) = e(t). Applying A(L) to both sides,
with zeros before the first period, gives a regression for mu whose errors are e.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from panelcoint.numerics.batch import REDUNDANT, Batch, Floats, window
from panelcoint.numerics.matrices import inverse, transpose
from panelcoint.numerics.regression import cholesky, solve_lower, solve_upper
from panelcoint.numerics.series.var import var_residuals
from panelcoint.numerics.series.vecm import Regression


class Filter(NamedTuple):
    """A(L) v = dv(t) - Pi v(t-1) - Gamma_1 dv(t-1) - ..., for each member."""

    blocks: Floats  # (batch, equation, block and variable): I, -Pi, -Gamma_1, ...
    covariance: Floats  # of the residuals, up to a factor
    beta: Floats  # without its deterministic terms

    @classmethod
    def at_rank(cls, regression: Regression, rank: int) -> Filter:
        products, size, case = regression.products, regression.size, regression.case
        beta = products.vectors()[..., :rank] if rank else products.s10[..., :0]
        alpha, covariance = products.loadings(beta)
        impact = alpha @ transpose(beta)
        gamma = regression.control_coefficients(impact)[..., case.free :]
        identity = np.broadcast_to(np.eye(size), covariance.shape)
        blocks = np.concatenate([identity, -impact[..., -size:], -gamma], axis=-1)
        return cls(blocks, covariance, beta[:, -size:])

    @property
    def n_blocks(self) -> int:
        return self.blocks.shape[2] // self.blocks.shape[1]

    def of_changes(self, changes: Floats) -> Floats:
        """At rank 0: (variable, time, batch) changes, less what their lags explain."""
        size = len(changes)
        gamma = self.blocks[..., 2 * size :].T.reshape(
            -1, size, size, changes.shape[-1]
        )
        return var_residuals(
            changes, np.full(changes.shape[-1], changes.shape[1]), -gamma
        )


def _blocks_of(values: Floats, n_blocks: int) -> Floats:
    """dv(t), v(t-1), dv(t-1), ..., from (..., time) values, as (block, ..., time)."""
    blocks = np.zeros((n_blocks, *values.shape))
    blocks[1, ..., 1:] = values[..., :-1]
    blocks[0] = values - blocks[1]
    for lag in range(1, n_blocks - 1):
        blocks[1 + lag, ..., lag:] = blocks[0, ..., :-lag]
    return blocks


def _weights_of(values: Floats, n_blocks: int) -> Floats:
    """For each block, the weights that v(t) has in its sum of products with these."""
    return _blocks_of(values[..., ::-1], n_blocks)[..., ::-1]


def gls_detrended(batch: Batch, terms: Floats, fitted: Filter) -> Floats:
    """x = y - mu D, where `terms` is D as (term, time, unit), with a constant.

    The batch holds the same units once for each replicate.
    """
    size, n_rows, n_members = batch.series.shape
    count, n_blocks = len(terms), fitted.n_blocks
    series = window(batch.series - batch.series[:, :1], batch.nobs)
    width = len(np.unique(batch.unit))
    terms, nobs = terms[:, :n_rows, batch.unit[:width]], batch.nobs[:width]
    if np.ptp(nobs) == 0 and (terms == terms[..., :1]).all():  # one unit stands for all
        width, terms, nobs = 1, terms[..., :1], nobs[:1]
    inside = np.arange(n_rows) < nobs[:, None, None]
    of_terms = _blocks_of(terms.transpose(2, 0, 1), n_blocks) * inside
    of_terms = of_terms.swapaxes(0, 1).reshape(width, -1, n_rows)

    # With B_j the blocks of A(L), and D_j and y_j those of D and y, the normal
    # equations add up B_j' W B_l times D_j D_l' or D_j y_l', where W is the inverse
    # covariance.
    of_blocks = transpose(fitted.blocks) @ inverse(fitted.covariance) @ fitted.blocks
    by_pair = _by_pair(of_blocks, n_blocks).reshape(-1, width, n_blocks**2, size**2)
    normal = transpose(_by_pair(of_terms @ transpose(of_terms), n_blocks)) @ by_pair
    normal = normal.reshape(n_members, count, count, size, size).swapaxes(2, 3)
    weights = _weights_of(of_terms, n_blocks).transpose(1, 2, 0, 3)
    by_unit = series.reshape(size, n_rows, -1, width).transpose(3, 0, 1, 2)
    cross = weights.reshape(width, 1, -1, n_rows) @ np.ascontiguousarray(by_unit)
    cross = cross.transpose(3, 0, 1, 2).reshape(
        n_members, size, n_blocks, count, n_blocks
    )
    right = np.einsum(
        "bjvlu,bujcl->bcv", of_blocks.reshape(n_members, *(n_blocks, size) * 2), cross
    )
    factor = cholesky(
        np.ascontiguousarray(normal.reshape(n_members, count * size, -1).T), REDUNDANT
    )
    mu = solve_upper(factor, solve_lower(factor, right.reshape(n_members, -1).T.copy()))
    explained = np.einsum("ctu,cvru->vtru", terms, mu.reshape(count, size, -1, width))
    return window(series - explained.reshape(series.shape), batch.nobs)


def _by_pair(products: Floats, n_blocks: int) -> Floats:
    """The products, rearranged as (batch, pair of blocks, pair of entries)."""
    width = products.shape[1] // n_blocks
    split = products.reshape(-1, n_blocks, width, n_blocks, width)
    return split.swapaxes(2, 3).reshape(-1, n_blocks**2, width**2)
