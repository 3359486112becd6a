"""The J-trace and B-trace: Definition 2 of Pedroni and Vogelsang (2005)."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from panelcoint.numerics.batch import Floats
from panelcoint.numerics.matrices import transpose, whitener


@lru_cache(maxsize=16)
def polynomials(n_periods: int, degree: int) -> Floats:
    """Orthonormal columns that span 1, t, ..., t^degree, lowest first."""
    time = np.linspace(-1, 1, n_periods)
    return np.linalg.qr(np.polynomial.legendre.legvander(time, degree))[0]


def without_trend(series: Floats, trend_terms: int) -> Floats:
    """The (replicate, time, series) values, less their deterministic terms."""
    basis = polynomials(series.shape[1], trend_terms - 1)
    centred = series - series[:, :1]
    return centred - basis @ (basis.T @ centred)


def nested_traces(series: Floats, trend_terms: int, degree: int) -> Floats:
    """J and B of the first 1, 2, ... series, as (statistic, replicate, series)."""
    resid, n_periods = without_trend(series, trend_terms), series.shape[1]
    # Neither statistic changes when the series are mixed, so make them orthonormal.
    resid = resid @ transpose(whitener(transpose(resid) @ resid))
    products = transpose(resid) @ resid
    error = np.abs(products - np.eye(products.shape[-1]))
    if (error > 1e-10).any():  # nearly collinear series need a second pass
        resid = resid @ transpose(whitener(products))
        products = transpose(resid) @ resid
    smooth = polynomials(n_periods, degree)[:, trend_terms:].T @ resid
    white = whitener(products - transpose(smooth) @ smooth)
    j_terms = ((smooth @ transpose(white)) ** 2).sum(axis=1)
    b_terms = (resid.cumsum(axis=1) ** 2).sum(axis=1) / n_periods**2
    return np.cumsum([j_terms, b_terms], axis=-1)
