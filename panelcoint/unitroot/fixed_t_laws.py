"""Karavias and Tzavalis' (2014) laws of the pooled root, for fixed T and large N."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from panelcoint.inference.laws.quantiles import KEPT_EVERY, smooth_quantiles
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.breaks import KINDS, Breaks

LAW_DRAWS = 100_000


class RootLaw(NamedTuple):
    """Under the null, sqrt(N) (rho - 1 - bias) is normal with this variance."""

    terms: Floats  # (row, term), orthonormal: what Q projects out
    bias: float  # B
    variance: float  # C, for normal errors
    form: Floats  # A, scaled so that tr(A A) is one


def root_law(n_periods: int, powers: int, kind: str, rows: tuple[int, ...]) -> RootLaw:
    """With common breaks in these rows."""
    n = n_periods - 1
    columns = Breaks(np.array(rows)[:, None], KINDS[kind]).columns(n_periods)
    trends = np.vander(np.arange(n) / n, powers).T
    terms = np.linalg.qr(np.vstack([trends, columns[:, 1:, 0]]).T)[0]
    sums = np.tri(n, k=-1)  # L, which makes y(t-1) from the shocks
    left = sums - terms @ (terms.T @ sums)  # Q L
    square = left.T @ left
    bias = np.trace(left) / np.trace(square)
    form = (left + left.T) / 2 - bias * square
    size = np.linalg.norm(form)
    return RootLaw(terms, bias, 2 * (size / np.trace(square)) ** 2, form / size)


def candidate_rows(n_periods: int, kind: str) -> range:
    """Every first row of a new regime that leaves each regime its terms."""
    terms = 1 + KINDS[kind].trend
    return range(terms + 1, n_periods - terms + 1)


@cache
def least_quantiles(n_periods: int, powers: int, kind: str) -> tuple[float, ...]:
    """Of the least z over all dates of one break, simulated from a fixed seed."""
    dates = candidate_rows(n_periods, kind)
    forms = np.array(
        [root_law(n_periods, powers, kind, (s,)).form.ravel() for s in dates]
    )
    values, vectors = np.linalg.eigh(forms @ forms.T)  # the dates' correlations
    root, rng = vectors * np.sqrt(values.clip(0)), np.random.default_rng(0)
    parts = (rng.standard_normal((len(root), LAW_DRAWS // 10)) for _ in range(10))
    draws = np.hstack([(root @ noise).min(axis=0) for noise in parts])
    return tuple(smooth_quantiles(draws)[::KEPT_EVERY].tolist())
