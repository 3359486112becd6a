"""The rank of a mean of matrices, by Kleibergen and Paap's (2006) test.

The units are the observations, so they take the place of time: a panel here is
(entry of the matrix, unit, replicate, 1), and the bootstrap draws a sign for each unit.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from panelcoint.base.rank import RankMethod
from panelcoint.inference.bootstrap.nulls.base import (
    NullModel,
    Shocks,
    SpecifiedNull,
)
from panelcoint.inference.method import Statistic
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import eigen, transpose, whitener
from panelcoint.short.reduced_rank import to_corner


class Moments(NamedTuple):
    mean: Floats  # (entry, replicate, 1)
    covariance: Floats  # of the mean of independent units: (entry, entry, replicate, 1)
    robust: Floats  # the same with the neighbours' cross-products


def _as_matrices(mean: Floats) -> Floats:
    """(replicate, m, m) matrices, from their (entry, replicate, 1) values."""
    size = round(len(mean) ** 0.5)
    return mean[..., 0].T.reshape(-1, size, size)


@dataclass(frozen=True)
class JacobianMethod(RankMethod[Moments]):
    neighbours: sparse.csr_array | None  # ones where units may be correlated

    def pieces(self, panels: Floats, layout: Layout) -> Moments:
        mean, n_units = panels.mean(axis=1), panels.shape[1]
        centred = (panels[..., 0] - mean[:, None, :, 0]).transpose(1, 2, 0)
        columns = centred.transpose(1, 2, 0)
        products = columns @ transpose(columns)
        covariance = robust = products / n_units**2
        if self.neighbours is not None:
            nearby = self.neighbours @ centred.reshape(n_units, -1)
            nearby = nearby.reshape(centred.shape).swapaxes(0, 1)
            # Centring takes a share of the sum that grows with the number of pairs.
            robust = (products + columns @ nearby) / (n_units**2 - self.neighbours.nnz)
        return Moments(mean, covariance.T[..., None], robust.T[..., None])

    def at_rank(self, pieces: Moments, rank: int) -> dict[str, Statistic]:
        # Theorem 1 of Juodis (2013): the corner that the rank leaves must be zero.
        corner = to_corner(_as_matrices(pieces.mean), rank)
        variance = corner @ pieces.covariance[..., 0].T @ transpose(corner)
        white = whitener(variance) @ corner
        inflation, axes = eigen(white @ pieces.robust[..., 0].T @ transpose(white))
        whitened = (transpose(axes) @ white @ pieces.mean.transpose(1, 0, 2))[..., 0]
        # Neighbours may only add variance, which also keeps it positive definite.
        statistic = (whitened**2 / np.maximum(inflation, 1)).sum(axis=1)
        return {"rk_j": Statistic(statistic, statistic)}


@dataclass(frozen=True)
class ReducedRank(NullModel):
    """The units' matrices, moved so that their mean has the null rank."""

    rank: int

    def simulate(self, noise: Floats, layout: Layout) -> Floats:
        size = round(len(noise) ** 0.5)
        noise[: self.rank * (size + 1) : size + 1] += np.sqrt(len(noise))
        return noise

    def describe_simulation(self) -> str:
        return "independent Gaussian matrices, one for each unit"

    def specify(self, panel: Floats, layout: Layout) -> SpecifiedNull:
        words = "the units' own matrices, with one sign for each unit"
        return SpecifiedNull(self.fit, words)

    def fit(self, panels: Floats, layout: Layout) -> _Fitted:
        mean, r = panels.mean(axis=1), self.rank
        left, values, right = np.linalg.svd(_as_matrices(mean))
        nearest = (left[..., :r] * values[:, None, :r]) @ right[:, :r]
        centre = nearest.reshape(len(nearest), -1).T[:, None, :, None]
        return _Fitted(Shocks(panels - mean[:, None], layout), centre)


class _Fitted(NamedTuple):
    shocks: Shocks
    centre: Floats

    def rebuild(self, shocks: Floats) -> Floats:
        return shocks + self.centre
