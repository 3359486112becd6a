"""The null law of one unit's statistic, as its quantiles at fixed normal scores.

A p-value is kept as its normal score z, so that it is never exactly 0 or 1.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import interpolate, special

from panelcoint.inference.method import CHUNK_VALUES
from panelcoint.numerics.batch import Floats

#: The scores at which a law is kept. 100,000 draws leave 135 beyond each end.
SCORES = np.linspace(-3, 3, 49)
# A tail's shape is read from the last unit of score, over which the noise is small.
_REACH = 8
#: Tables keep every fourth of those quantiles.
KEPT_EVERY = 4
UNIT_DRAWS = 100_000


def unit_draws(
    statistic: Callable[[Floats], Floats], n_variables: int, n_periods: int, draws: int
) -> Floats:
    """A statistic of (variable, time, batch) normal noise, from a fixed seed."""
    rng, size = np.random.default_rng(0), max(CHUNK_VALUES // n_periods, 100)
    noise = (
        rng.standard_normal((n_variables, n_periods, min(size, draws - done)))
        for done in range(0, draws, size)
    )
    with np.errstate(all="ignore"):
        return np.concatenate([statistic(part) for part in noise], axis=-1)


def smooth_quantiles(draws: Floats, degree: int = 8) -> Floats:
    """The quantiles at SCORES, with a polynomial taking out the noise in the tails."""
    scores = np.linspace(-3.5, 3.5, 57)
    level = special.ndtr(scores)
    precision = np.exp(-(scores**2) / 2) / np.sqrt(level * (1 - level))
    rough = np.quantile(draws[np.isfinite(draws)], level)
    return np.polynomial.Polynomial.fit(scores, rough, degree, w=precision)(SCORES)


def fill_in(kept: Floats) -> Floats:
    """All the quantiles of a positive statistic, from those that a table keeps."""
    return np.exp(interpolate.CubicSpline(SCORES[::KEPT_EVERY], np.log(kept))(SCORES))


def normal_scores(values: Floats, quantiles: Floats) -> Floats:
    """Interpolate in (..., score) quantiles, and go on in a straight line past them."""
    if quantiles.ndim == 1:
        stretch = SCORES[_REACH] - SCORES[0]
        below = np.minimum(values - quantiles[0], 0) / (
            quantiles[_REACH] - quantiles[0]
        )
        beyond = np.maximum(values - quantiles[-1], 0) / (
            quantiles[-1] - quantiles[-1 - _REACH]
        )
        return np.interp(values, quantiles, SCORES) + stretch * (below + beyond)
    quantiles = np.broadcast_to(quantiles, (*np.shape(values), len(SCORES)))
    above = (quantiles < np.asarray(values)[..., None]).sum(axis=-1)
    last = len(SCORES) - 1
    lower = np.where(above > last, last - _REACH, np.maximum(above - 1, 0))
    upper = np.where(above == 0, _REACH, np.minimum(above, last))
    low, high = (
        np.take_along_axis(quantiles, i[..., None], -1)[..., 0] for i in (lower, upper)
    )
    return SCORES[lower] + (values - low) / (high - low) * (
        SCORES[upper] - SCORES[lower]
    )


def left_tail_scores(values: Floats, quantiles: Floats) -> Floats:
    """Like `normal_scores`, where the left tail is a normal law's times a power.

    There w^2 - z^2 is linear in log |w|, which keeps log p right however far out w is.
    """
    edge, inside = quantiles[..., 0], quantiles[..., _REACH]
    excess = edge**2 - SCORES[0] ** 2
    power = (excess - inside**2 + SCORES[_REACH] ** 2) / np.log(edge / inside)
    far = np.minimum(values, edge)
    tail = -np.sqrt(far**2 - excess - power * np.log(far / edge))
    return np.where(values < edge, tail, normal_scores(values, quantiles))


def as_pvalues(scores: Floats) -> Floats:
    """Left-tail probabilities, strictly between 0 and 1."""
    return np.clip(
        special.ndtr(scores), np.finfo(float).tiny, 1 - np.finfo(float).epsneg
    )


class SignedTabulated:
    """A law from the quantiles that a table keeps, with the methods of scipy's."""

    def __init__(self, *kept: float) -> None:
        spline = interpolate.CubicSpline(
            SCORES[::KEPT_EVERY], self._to_line(np.array(kept))
        )
        self.quantiles = spline(SCORES)

    def _to_line(self, values: Floats) -> Floats:
        return values

    def _from_line(self, values: Floats) -> Floats:
        return values

    def cdf(self, stat: Floats) -> Floats:
        return as_pvalues(normal_scores(self._to_line(stat), self.quantiles))

    def sf(self, stat: Floats) -> Floats:
        return as_pvalues(-normal_scores(self._to_line(stat), self.quantiles))

    def ppf(self, levels: Floats) -> Floats:
        ends = self.quantiles[[0, -1]] + np.array([-100, 100])
        points = np.concatenate([ends[:1], self.quantiles, ends[1:]])
        scores = normal_scores(points, self.quantiles)
        return self._from_line(np.interp(special.ndtri(levels), scores, points))

    def isf(self, levels: Floats) -> Floats:
        return self.ppf(1 - levels)

    def pdf(self, points: Floats) -> Floats:
        return np.gradient(self.cdf(points), points)


class Tabulated(SignedTabulated):
    """A tabulated law of a positive statistic, which is read on the log scale."""

    def _to_line(self, values: Floats) -> Floats:
        return np.log(values)

    def _from_line(self, values: Floats) -> Floats:
        return np.exp(values)
