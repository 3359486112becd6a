"""Kleibergen and Paap's (2006) Wald test of the rank of a square matrix."""

from __future__ import annotations

import numpy as np

from panelcoint.numerics.batch import Floats
from panelcoint.numerics.matrices import inverse, matvec, quadratic, transpose


def rank_statistic(matrices: Floats, cov: Floats, rank: int) -> Floats:
    """For (replicate, m, m) estimates, whose entries row by row have this covariance.

    Under the null it is chi-squared with (m - rank)^2 degrees of freedom.
    """
    corner = to_corner(np.where(np.isfinite(matrices), matrices, 0), rank)
    left_over = matvec(corner, matrices.reshape(len(matrices), -1))
    return quadratic(left_over, inverse(corner @ cov @ transpose(corner)))


def to_corner(matrices: Floats, rank: int) -> Floats:
    """The map from the entries of each M to those of L'MR, which the null makes zero.

    L and R hold the singular vectors of all but the `rank` largest singular values.
    """
    left, _, right = np.linalg.svd(matrices)
    corner = np.einsum("ria,rbj->rabij", left[..., rank:], right[:, rank:])
    return corner.reshape(len(matrices), -1, matrices[0].size)
