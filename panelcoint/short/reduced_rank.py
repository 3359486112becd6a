"""Kleibergen and Paap's (2006) Wald test of the rank of a square matrix."""

from __future__ import annotations

import numpy as np

from panelcoint.numerics.batch import Floats
from panelcoint.numerics.matrices import inverse, matvec, quadratic, transpose


def rank_statistic(matrices: Floats, cov: Floats, rank: int) -> Floats:
    """For (replicate, m, m) estimates, whose entries row by row have this covariance.

    Under the null it is chi-squared with (m - rank)^2 degrees of freedom.
    """
    count, size = matrices.shape[:2]
    left, _, right = np.linalg.svd(np.where(np.isfinite(matrices), matrices, 0))
    corner = np.einsum("ria,rbj->rabij", left[..., rank:], right[:, rank:])
    corner = corner.reshape(count, -1, size**2)
    left_over = matvec(corner, matrices.reshape(count, -1))
    return quadratic(left_over, inverse(corner @ cov @ transpose(corner)))
