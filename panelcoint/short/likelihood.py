"""Gaussian likelihoods of y(t) = eta + Phi y(t-1) + e(t), with T fixed.

Each unit's residuals split into T - 1 deviations from their mean, and that mean, which
holds eta. Minus twice the concentrated log-likelihood, over N, is

    (T - 1) log|Sigma| + log|Theta|,

where Sigma is the covariance of the deviations, and Theta is T times that of the means.
The means are taken less y(0) or, if `conditional`, less their projection on it.

Levels are (replicate, unit, period, variable). Here Pi is Phi - I.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from panelcoint.numerics.batch import Floats, Ints, Mask
from panelcoint.numerics.matrices import (
    eigen,
    inverse,
    log_determinant,
    matvec,
    transpose,
    whitener,
)

MAX_STEPS = 200
# A climb ends when a full Newton step would gain less than this, for each unit.
TOLERANCE = 1e-13
# Of the subsets of directions that make the starts, at most so many of each size.
MOST_SUBSETS = 6


class Peaks(NamedTuple):
    """Where each climb ended, the best first. The first axes are (climb, replicate)."""

    loss: Floats
    pi: Floats
    converged: Mask


@dataclass(frozen=True)
class Likelihood:
    """Each unit's products of (dy(t), y(t-1)), in units of the changes' spread."""

    own: Floats  # (part, replicate, unit, 2 m, 2 m): deviations, then means
    weights: Floats  # of the two parts: T - 1 and 1
    whiten: Floats  # (replicate, m, m): from the variables to these units

    @classmethod
    def of(cls, levels: Floats, present: Mask, conditional: bool) -> Likelihood:
        """Only with one T for all units is this a likelihood."""
        usable = (present[..., 1:] & present[..., :-1])[..., None]
        counts = np.maximum(usable.sum(axis=2, keepdims=True), 1)
        changes = np.diff(levels, axis=2) * usable
        whiten = whitener(_products(changes).mean(axis=1))
        first = np.take_along_axis(levels, present.argmax(-1)[..., None, None], axis=2)
        first, changes, lagged = (
            values @ transpose(whiten)[:, None]
            for values in (first, changes, levels[:, :, :-1] - first)
        )
        rows = np.concatenate([changes, lagged * usable], axis=-1)
        means = rows.sum(axis=2, keepdims=True) / counts
        within = _products((rows - means) * usable) / (counts.mean() - 1)
        if conditional:
            means, first = (v - v.mean(axis=1, keepdims=True) for v in (means, first))
            x, y = first[:, :, 0], means[:, :, 0]
            means = (y - x @ inverse(_products(x)) @ (transpose(x) @ y))[:, :, None]
        own = np.array([within, counts * _products(means)])
        return cls(own, np.array([counts.mean() - 1, 1]), whiten)

    @cached_property
    def moments(self) -> Floats:
        return self.own.mean(axis=2)

    @property
    def size(self) -> int:
        return self.whiten.shape[-1]

    def phi(self, pi: Floats) -> Floats:
        """Phi in the variables' own units, from a whitened Pi."""
        return np.eye(self.size) + self.unwhiten @ pi @ self.whiten

    @cached_property
    def unwhiten(self) -> Floats:
        return inverse(transpose(self.whiten) @ self.whiten) @ transpose(self.whiten)

    def covariances(self, pi: Floats) -> Floats:
        """Sigma and Theta, in the variables' own units."""
        whitened = _residual_products(self.moments, pi)[0]
        return self.unwhiten @ whitened @ transpose(self.unwhiten)

    def peaks(self) -> Peaks:
        """The local maxima of the likelihood, the highest first.

        Each direction has up to two, near the fit of one part or the other.
        """
        m = self.size
        within, between = self.moments[..., :m, m:] @ inverse(self.moments[..., m:, m:])
        gap = between - within
        axes = eigen(gap + transpose(gap))[1]
        starts = [
            within + gap @ axes[..., chosen] @ transpose(axes[..., chosen])
            for count in range(m + 1)
            for chosen in _subsets(m, count)
        ]
        return self._climb(np.array(starts), None)

    def peaks_at(self, rank: int, free: Peaks) -> Peaks:
        """The local maxima under Pi = alpha beta', of this rank.

        The searches start from parts of the best and the worst unrestricted maximum.
        """
        if rank == 0:
            pi = np.zeros_like(free.pi[:1])
            loss = _loss(self.moments, self.weights, pi[0])[None]
            return Peaks(loss, pi, np.isfinite(loss))
        left, values, right = np.linalg.svd(np.nan_to_num(free.pi[[0, -1]]))
        alpha, beta = left * values[..., None, :], transpose(right)
        subsets = _subsets(self.size, rank)
        return self._climb(
            *(np.concatenate([v[..., s] for s in subsets]) for v in (alpha, beta))
        )

    def phi_covariances(self, pi: Floats) -> tuple[Floats, Floats]:
        """Phi's covariance from the Hessian, and the sandwich for any errors."""
        n_units = self.own.shape[2]
        spread, cross = _residual_products(self.moments, pi)
        own_spread, own_cross = _residual_products(self.own, pi[:, None])
        precision = inverse(spread)[:, :, None]
        # The unit's share in the gradient, given that Sigma and Theta are estimated.
        scores = precision @ (own_cross - own_spread @ precision @ cross[:, :, None])
        scores += precision @ cross[:, :, None]
        scores = np.tensordot(self.weights, scores, 1).reshape(len(pi), n_units, -1)
        hessian = _derivatives(self.moments, self.weights, pi)[1]
        back = np.einsum("rac,rdb->rabcd", self.unwhiten, self.whiten)
        back = back.reshape(hessian.shape)
        bread = inverse(n_units * hessian / 2)
        sandwich = bread @ _products(scores) @ bread
        return back @ bread @ transpose(back), back @ sandwich @ transpose(back)

    def _climb(self, alpha: Floats, beta: Floats | None) -> Peaks:
        """Maximise from (start, replicate) values of Pi, or of its two factors."""
        n_starts, n_reps = alpha.shape[:2]
        problems = np.tile(np.arange(n_reps), n_starts)
        factors = [alpha] if beta is None else [alpha, beta]
        start = np.stack(factors, axis=2).reshape(-1, len(factors), *alpha.shape[2:])
        ends = _newton(self.moments[:, problems], self.weights, start)
        order: Ints = np.argsort(ends[0].reshape(n_starts, n_reps), axis=0)
        return Peaks(*(end[order * n_reps + np.arange(n_reps)] for end in ends))


def _subsets(size: int, count: int) -> list[list[int]]:
    subsets = combinations(range(size), count)
    return [list(s) for s, _ in zip(subsets, range(MOST_SUBSETS), strict=False)]


def _products(rows: Floats) -> Floats:
    return transpose(rows) @ rows


def _residual_products(moments: Floats, pi: Floats) -> tuple[Floats, Floats]:
    """The products of u = dy - Pi y(t-1) with itself, and with y(t-1)."""
    m = pi.shape[-1]
    with_all = moments[..., :m, :] - pi @ moments[..., m:, :]
    cross = with_all[..., m:]
    return with_all[..., :m] - cross @ transpose(pi), cross


def _loss(moments: Floats, weights: Floats, pi: Floats) -> Floats:
    return weights @ log_determinant(_residual_products(moments, pi)[0])


def _derivatives(moments: Floats, weights: Floats, pi: Floats) -> tuple[Floats, Floats]:
    """The gradient of the loss as a matrix, and its Hessian for Pi row by row."""
    m, (spread, cross) = pi.shape[-1], _residual_products(moments, pi)
    precision = inverse(spread)
    slope = precision @ cross
    rest = moments[..., m:, m:] - transpose(cross) @ slope
    hessian = precision[..., :, None, :, None] * rest[..., None, :, None, :]
    hessian -= slope[..., :, None, None, :] * transpose(slope)[..., None, :, :, None]
    return (
        -2 * np.tensordot(weights, slope, 1),
        2 * np.tensordot(weights, hessian, 1).reshape(-1, m * m, m * m),
    )


def _pi(factors: Floats) -> Floats:
    """Pi, from itself as (climb, 1, m, m), or alpha and beta as (climb, 2, m, r)."""
    if factors.shape[1] == 1:
        return factors[:, 0]
    return factors[:, 0] @ transpose(factors[:, 1])


def _chain_rule(
    gradient: Floats, hessian: Floats, factors: Floats
) -> tuple[Floats, Floats]:
    """The derivatives for the flattened factors."""
    count, n_factors, m, rank = factors.shape
    flat = gradient.reshape(count, -1)
    if n_factors == 1:
        return flat, hessian
    jacobian = np.stack(
        [
            np.einsum("ac,nbk->nabck", np.eye(m), factors[:, 1]),
            np.einsum("bc,nak->nabck", np.eye(m), factors[:, 0]),
        ],
        axis=3,
    ).reshape(count, m * m, -1)
    mixed = np.einsum("nab,kl->nakbl", gradient, np.eye(rank))
    mixed = mixed.reshape(count, m * rank, -1)
    curvature = transpose(jacobian) @ hessian @ jacobian
    curvature[:, : m * rank, m * rank :] += mixed
    curvature[:, m * rank :, : m * rank] += transpose(mixed)
    return matvec(transpose(jacobian), flat), curvature


def _newton(
    moments: Floats, weights: Floats, start: Floats
) -> tuple[Floats, Floats, Mask]:
    """Newton's steps, damped as Levenberg and Marquardt's are until they gain.

    The Hessian is singular at a unit root, and along rotations of alpha and beta.
    """
    factors, loss = start.copy(), _loss(moments, weights, _pi(start))
    damping, converged = np.full(len(start), 0.1), np.zeros(len(start), bool)
    active = np.flatnonzero(np.isfinite(loss))
    for _ in range(MAX_STEPS):
        if not len(active):
            break
        here, own = factors[active], moments[:, active]
        gradient, hessian = _chain_rule(*_derivatives(own, weights, _pi(here)), here)
        values, axes = eigen(hessian)
        along = matvec(transpose(axes), gradient)
        step = matvec(axes, along / (np.abs(values) + damping[active, None]))
        there = here - step.reshape(here.shape)
        new_loss = _loss(own, weights, _pi(there))
        gains = new_loss <= loss[active] + TOLERANCE
        factors[active[gains]], loss[active[gains]] = there[gains], new_loss[gains]
        damping[active] = np.maximum(damping[active] * np.where(gains, 0.1, 10), 1e-9)
        expected = (along**2 / (np.abs(values) + 1e-6)).sum(axis=1)
        converged[active] = expected < TOLERANCE
        active = active[expected >= TOLERANCE]
    return loss, _pi(factors), converged
