"""Principal components of (replicate, time, unit) series, and how many to keep.

The criteria are those of Bai and Ng (2002), Ahn and Horenstein (2013) and Onatski
(2010).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from panelcoint.numerics.batch import Floats, Ints
from panelcoint.numerics.matrices import eigen, transpose

_BAI_AND_NG = ("ic1", "ic2", "ic3", "pc1", "pc2", "pc3", "bic3")
FACTOR_CRITERIA = ("auto", *_BAI_AND_NG, "er", "gr", "ed")
# Onatski's rule regresses on so many eigenvalues. It can cycle, so passes are capped.
EDGE_VALUES, EDGE_PASSES = 5, 8


class Components(NamedTuple):
    """Factors and their loadings. Columns past a replicate's own count are zero."""

    factors: Floats  # (replicate, time, factor), with mean squares of one
    loadings: Floats  # (replicate, unit, factor)
    count: Ints  # type: ignore[assignment]

    @property
    def common(self) -> Floats:
        return self.factors @ transpose(self.loadings)


def spectrum(series: Floats) -> tuple[Floats, Floats]:
    """Return the eigenvalues of X'X / (N T), largest first, and eigenvectors.

    The vectors are those of X X' or of X'X, whichever is the smaller matrix.
    """
    n_rows, n_units = series.shape[1:]
    wide = series if n_rows <= n_units else transpose(series)
    values, vectors = eigen(wide @ transpose(wide) / (n_rows * n_units))
    return np.maximum(values[:, ::-1], 0), vectors[..., ::-1]


@dataclass(frozen=True)
class FactorRule:
    """The number of factors or, with a criterion, the most that it may choose."""

    most: int
    criterion: str | None = None

    def count(self, values: Floats, shape: tuple[int, ...]) -> Ints:
        """Choose each replicate's number of factors from its eigenvalues.

        `shape` is the (time, unit) shape of the series.
        """
        if self.criterion is None:
            return np.full(len(values), self.most)
        if self.criterion == "ed":
            return edge_count(values, self.most)
        found = scores(values, shape, self.most)
        if self.criterion != "auto":
            return best_count(self.criterion, found[self.criterion])
        # On real panels IC2 often takes all that it may, and then it has failed.
        count = best_count("ic2", found["ic2"])
        return np.where(count < self.most, count, best_count("gr", found["gr"]))

    def extract(self, series: Floats) -> Components:
        values, vectors = spectrum(series)
        return leading(series, vectors, self.count(values, series.shape[1:]))


def leading(series: Floats, vectors: Floats, count: Ints) -> Components:
    """Each replicate's first `count` components, from the vectors of `spectrum`."""
    (n_rows, n_units), kept = series.shape[1:], vectors[..., : count.max()]
    factors = kept if n_rows <= n_units else series @ kept
    size = np.sqrt((factors**2).mean(axis=1, keepdims=True))
    factors = factors / size * (np.arange(count.max()) < count[:, None, None])
    loadings = transpose(series) @ factors / n_rows
    signs = np.where(loadings.sum(axis=1, keepdims=True) < 0, -1, 1)
    return Components(factors * signs, loadings * signs, count)


def scores(
    values: Floats, shape: tuple[int, ...], most: int, mock_divisor: float = 1.0
) -> dict[str, Floats]:
    """Evaluate each criterion except "ed", for 0 to `most` factors."""
    n, t = shape
    least, k = min(n, t), np.arange(most + 1)
    # A mock eigenvalue in front lets the two ratios choose zero.
    mock = values.sum(axis=1, keepdims=True) / np.log(least) / mock_divisor
    values = np.hstack([mock, values, 0 * mock])
    tails = values[:, ::-1].cumsum(axis=1)[:, ::-1]  # V(-1), V(0), V(1), ...
    left, last = tails[:, 1 : most + 2], tails[:, most + 1 : most + 2]
    penalties = (
        (n + t) / (n * t) * np.log(n * t / (n + t)),
        (n + t) / (n * t) * np.log(least),
        np.log(least) / least,
    )
    found = {f"ic{j}": np.log(left) + k * g for j, g in enumerate(penalties, 1)}
    found |= {f"pc{j}": left + k * last * g for j, g in enumerate(penalties, 1)}
    found["bic3"] = left + k * last * (n + t - k) * np.log(n * t) / (n * t)
    found["er"] = values[:, : most + 1] / values[:, 1 : most + 2]
    growth = np.log(tails[:, : most + 2] / tails[:, 1 : most + 3])
    found["gr"] = growth[:, :-1] / growth[:, 1:]
    return found


def best_count(criterion: str, by_count: Floats) -> Ints:
    losses = -by_count if criterion in ("er", "gr") else by_count
    return np.nan_to_num(losses, nan=np.inf).argmin(axis=1)


def edge_count(values: Floats, most: int) -> Ints:
    """Count the factors by Onatski's (2010) edge distribution rule.

    It takes the last gap between eigenvalues that is twice what noise would give.
    """
    count, gaps = np.full(len(values), most), -np.diff(values[:, : most + 1])
    for _ in range(EDGE_PASSES):
        places = count[:, None] + np.arange(EDGE_VALUES)
        x = places ** (2 / 3)
        x -= x.mean(axis=1, keepdims=True)
        slope = (x * np.take_along_axis(values, places, 1)).sum(1) / (x**2).sum(1)
        is_wide = gaps >= 2 * np.abs(slope)[:, None]
        count = (is_wide * np.arange(1, most + 1)).max(axis=1, initial=0)
    return count


def as_matrices(series: Floats) -> Floats:
    """(time, replicate, unit) as (replicate, time, unit), or back."""
    return series.swapaxes(0, 1)


def without_common_changes(panels: Floats, rule: FactorRule) -> tuple[Floats, Ints]:
    """Balanced panels, less the components of all their variables' changes.

    Also each replicate's number of components.
    """
    size, n_rows, n_reps, n_units = panels.shape
    if not rule.most:
        return panels, np.zeros(n_reps, np.int64)
    changes = np.diff(panels, axis=1).transpose(2, 1, 0, 3)
    changes = changes.reshape(n_reps, n_rows - 1, -1)
    changes = changes - changes.mean(axis=1, keepdims=True)
    spread = changes.std(axis=1, keepdims=True)
    found = rule.extract(changes / spread)
    common = (found.common * spread).cumsum(axis=1).reshape(n_reps, -1, size, n_units)
    own = panels.copy()
    own[:, 1:] -= common.transpose(2, 1, 0, 3)
    return own, found.count


def without_factors(
    changes: Floats, n_units: int, rule: FactorRule
) -> tuple[Floats, Ints]:
    """(time, batch) series less their components, and each member's count of those."""
    if not rule.most:
        return changes, np.zeros(changes.shape[1], np.int64)
    series = as_matrices(changes.reshape(len(changes), -1, n_units))
    found = rule.extract(series)
    rest = as_matrices(series - found.common).reshape(changes.shape)
    return rest, found.count.repeat(n_units)
