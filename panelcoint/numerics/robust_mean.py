"""The outlier-robust mean of Stata's rreg and xtmg, for each column on its own."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from panelcoint.numerics.batch import Floats, Mask

BIWEIGHT, NORMAL_MAD = 4.685, 0.6745
MAX_PASSES = 100


class RobustMean(NamedTuple):
    mean: Floats  # (replicate, column)
    influence: Floats  # (replicate, unit, column); its squares add up to the variance
    weights: Floats


def robust_mean(values: Floats) -> RobustMean:
    """Average (replicate, unit, column) values over units, downweighting outliers.

    Units with a Cook's distance above 1 are dropped. The rest are reweighted by Huber's
    weights, and then by Tukey's biweights.
    """
    n_units = values.shape[1]
    squares = (values - values.mean(axis=1, keepdims=True)) ** 2
    cook = squares / squares.sum(axis=1, keepdims=True) * n_units / max(n_units - 1, 1)
    kept = ~(cook > 1)
    weights = _reweight(values, kept, kept * 1.0, _huber, 0.05)[0]
    weights, scaled = _reweight(values, kept, weights, _biweight, 0.01)

    n_kept, mean = kept.sum(axis=1, keepdims=True), _mean(values, weights)
    squared = np.minimum((scaled * NORMAL_MAD / BIWEIGHT) ** 2, 1)
    slope = (kept * (1 - squared) * (1 - 5 * squared)).sum(1, keepdims=True) / n_kept
    correction = 1 + (1 - slope) / (n_kept * slope)
    pseudo = correction * weights * (values - mean) / slope
    influence = pseudo / np.sqrt(n_kept * np.maximum(n_kept - 1, 1))
    return RobustMean(mean[:, 0], influence, weights)


def _huber(scaled: Floats) -> Floats:
    """Return Huber's weights, for deviations divided by their median absolute size."""
    return 2 / np.maximum(np.abs(scaled), 2)


def _biweight(scaled: Floats) -> Floats:
    return np.maximum(1 - (scaled * NORMAL_MAD / BIWEIGHT) ** 2, 0) ** 2


def _mean(values: Floats, weights: Floats) -> Floats:
    total = weights.sum(axis=1, keepdims=True)
    return (values * weights).sum(axis=1, keepdims=True) / total


def _median(values: Floats, kept: Mask) -> Floats:
    ordered = np.sort(np.where(kept, values, np.inf), axis=1)
    count = kept.sum(axis=1, keepdims=True)
    middle = np.concatenate([(count - 1) // 2, count // 2], axis=1)
    return np.take_along_axis(ordered, middle, axis=1).mean(axis=1, keepdims=True)


def _reweight(
    values: Floats,
    kept: Mask,
    weights: Floats,
    weigh: Callable[[Floats], Floats],
    tolerance: float,
) -> tuple[Floats, Floats]:
    """Iterate until the weights settle. Return them, and the scaled deviations."""
    spread = _median(np.abs(values - _median(values, kept)), kept)
    scaled, active = 0 * values, np.ones(spread.shape, bool)
    for _ in range(MAX_PASSES):
        scaled = np.where(active, (values - _mean(values, weights)) / spread, scaled)
        new = weigh(scaled) * kept
        active = np.abs(new - weights).max(axis=1, keepdims=True) > tolerance
        weights = new
        if not active.any():
            break
    return weights, scaled
