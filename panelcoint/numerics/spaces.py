"""Distances and differences between cointegrating spaces."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import linalg

from panelcoint.errors import DataError
from panelcoint.numerics.batch import Floats


def gap(a: Any, b: Any) -> float:
    r"""The distance between the spaces spanned by the columns of `a` and of `b`.

    With :math:`P_a` and :math:`P_b` the orthogonal projections on the two spaces, it is
    the largest singular value of their difference:

    .. math:: \operatorname{gap}(a, b) = \lVert P_a - P_b \rVert_2.

    That is the sine of their largest angle: 0 for the same space, and 1 if one has a
    direction orthogonal to the other, as when their dimensions differ. It depends on
    the units of the variables. See equation (40) of Wagner and Hlouskova (2007).

    Parameters
    ----------
    a, b : array_like
        One row for each variable, in the same order; a single vector may be flat. Two
        pandas objects with the same labels are matched by label.

    References
    ----------
    Wagner, M. and Hlouskova, J. (2007). The performance of panel cointegration methods:
    results from a large scale simulation study. IHS Economics Series 210.

    Examples
    --------
    >>> import panelcoint as pc
    >>> round(pc.gap([1, -1], [2, -2]), 6), round(pc.gap([1, 0], [1, 1]), 3)
    (0.0, 0.707)
    """
    if hasattr(a, "loc") and hasattr(b, "loc") and set(a.index) == set(b.index):
        b = b.loc[a.index]
    left, right = _basis(a), _basis(b)
    if len(left) != len(right):
        raise DataError(
            f"The spaces have {len(left)} and {len(right)} rows. Give each one row for "
            "each variable, with the vectors in columns."
        )
    return min(float(np.linalg.norm(left @ left.T - right @ right.T, 2)), 1.0)


def gaps(estimates: Floats, truth: Floats) -> Floats:
    """Return the `gap` from the true space to each of a stack of the same dimension."""
    own, true = np.linalg.qr(estimates)[0], _basis(truth)
    return np.linalg.norm(own - true @ (true.T @ own), 2, axis=(-2, -1))


def _basis(vectors: Any) -> Floats:
    matrix = np.asarray(vectors, float)
    matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    if matrix.ndim != 2 or not np.isfinite(matrix).all():
        raise DataError("A space must be a vector or a matrix of finite numbers.")
    norms = np.linalg.norm(matrix, axis=0)
    if not norms.all():
        raise DataError("A vector of zeros spans no direction. Leave it out.")
    return linalg.orth(matrix / norms) if matrix.size else matrix


def cross_unit_space(stacked: Floats, within: Floats) -> Floats:
    """Return an orthonormal basis of the cross-unit cointegrating space.

    See Definition 1 of Wagner and Hlouskova (2007). Estimated spaces are not nested
    exactly, so the directions with the most left over are kept.
    """
    whole, own = _basis(stacked), _basis(within)
    directions = np.linalg.svd(whole - own @ (own.T @ whole), full_matrices=False)[0]
    kept = directions[:, : whole.shape[1] - own.shape[1]]
    return kept * np.sign(kept[np.abs(kept).argmax(axis=0), range(kept.shape[1])])
