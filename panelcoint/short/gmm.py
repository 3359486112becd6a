"""Two-step GMM for y(t) = eta + Phi y(t-1) + e(t), with many units and few periods.

With u(t) = y(t) - Phi y(t-1), every moment is a sum over t of an instrument times u(t).
So a difference of two equations is an instrument that enters twice, with both signs.

Levels are (replicate, unit, period, variable), and zero where a unit is not `present`.
Phi is flattened row by row.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from panelcoint.numerics.batch import Floats, Ints, Mask
from panelcoint.numerics.matrices import (
    diagonals,
    eigen,
    inverse,
    matvec,
    outer,
    transpose,
)

# Of a weight matrix with a unit diagonal: smaller eigenvalues are rounding error.
SINGULAR = 1e-11


class Workings(NamedTuple):
    """On the way to the estimate. The moments are `target` - `slope` Phi."""

    target: Floats
    slope: Floats
    first_weight: Floats  # of one equation
    first_phi: Floats
    weight: Floats
    first_cov: Floats
    effect: Floats  # the derivative of the second step with respect to the first


class GMMFit(NamedTuple):
    """The first axis runs over the replicates."""

    phi: Floats
    cov: Floats  # asymptotic
    corrected_cov: Floats  # Windmeijer's
    hansen: Floats
    n_moments: Ints  # without those that repeat others
    workings: Workings


class _Moment(NamedTuple):
    """The sum of sign * u(period) * (y(plus) - y(minus))' over its terms."""

    kind: Any  # collapsing adds up the moments of one kind
    terms: list[tuple[int, int, int, int | None]]  # sign, period, plus, minus
    periods: list[int]  # that a unit must have


@dataclass(frozen=True)
class MomentSet:
    """Arellano and Bond's moments, and any others."""

    constant_variance: bool = False  # Ahn and Schmidt's
    levels: bool = False  # Arellano and Bover's, and Blundell and Bond's
    most_lags: int | None = None  # of y, as instruments for one differenced equation
    collapse: bool = False

    def _moments(self, n_periods: int) -> Iterator[_Moment]:
        for t in range(2, n_periods):
            needed = [t - 2, t - 1, t]
            for s in range(t - 2, -1, -1)[: self.most_lags]:  # du(t) y(s)'
                terms: Any = [(1, t, s, None), (-1, t - 1, s, None)]
                yield _Moment(t - s, terms, [s, *needed])
            if self.levels:  # u(t) dy(t-1)'
                yield _Moment("levels", [(1, t, t - 1, t - 2)], needed)
            if self.constant_variance and t > 2:  # du(t) y(t-1)' - du(t-1) y(t-2)'
                terms = [(1, t, t - 1, None), (-1, t - 1, t - 1, None)]
                terms += [(-1, t - 1, t - 2, None), (1, t - 2, t - 2, None)]
                yield _Moment("variance", terms, [t - 3, *needed])

    def _groups(self, present: Mask) -> list[list[_Moment]]:
        """The moments that some unit has, with those together that are added up."""
        groups = defaultdict(list)
        for j, moment in enumerate(self._moments(present.shape[-1])):
            if present[..., moment.periods].all(axis=-1).any():
                groups[moment.kind if self.collapse else j].append(moment)
        return list(groups.values())

    def count(self, present: Mask, size: int) -> int:
        """The number of moments for `size` variables."""
        return len(self._groups(present)) * size**2

    def instruments(self, levels: Floats, present: Mask) -> Floats:
        """The instruments, as (replicate, unit, instrument, period but the first)."""
        groups, (*cells, n_periods, size) = self._groups(present), levels.shape
        found = np.zeros((*cells, len(groups), size, n_periods - 1))
        for j, group in enumerate(groups):
            for moment in group:
                has_it = present[..., moment.periods].all(axis=-1, keepdims=True)
                for sign, period, plus, minus in moment.terms:
                    start = 0 if minus is None else levels[:, :, minus]
                    value = levels[:, :, plus] - start
                    found[:, :, j, :, period - 1] += sign * has_it * value
        return found.reshape(*cells, -1, n_periods - 1)


def two_step(levels: Floats, present: Mask, moments: MomentSet) -> GMMFit:
    """The first step is weighted for errors of one variance and no unit effects."""
    z, size = moments.instruments(levels, present), levels.shape[-1]
    zy, zx = z @ levels[:, :, 1:], z @ levels[:, :, :-1]  # by unit
    n_reps, n_units, width = zy.shape[:3]
    by_row = z.swapaxes(1, 2).reshape(n_reps, width, -1)
    # Given the moments in levels, those of the variance repeat across their diagonal.
    may_repeat = not present.all() or (moments.levels and moments.constant_variance)
    first_weight = weight_and_rank(by_row @ transpose(by_row), may_repeat)[0]

    slope = _each_equation(zx.sum(axis=1), size)  # minus the moments' derivative
    target = transpose(zy.sum(axis=1)).reshape(n_reps, -1)
    first_map = _solver(slope, _each_equation(first_weight, size))[1]
    first = matvec(first_map, target).reshape(n_reps, 1, size, size)
    own = (transpose(zy) - first @ transpose(zx)).reshape(n_reps, n_units, -1)

    spread = transpose(own) @ own
    weight, n_moments = weight_and_rank(spread, may_repeat)
    cov, second_map = _solver(slope, weight)
    # With as many moments as coefficients, the weights could only add rounding error.
    phi = matvec(first_map if width == size else second_map, target)
    left_over = target - matvec(slope, phi)
    weighted = matvec(weight, left_over)

    # Windmeijer (2005): how the first step moves the second, through the weights.
    scores = matvec(own, weighted)
    moved = _each_equation(np.einsum("ri,rilb->rlb", scores, zx), size)
    by_equation = weighted.reshape(n_reps, 1, size, width) @ zx
    moved += transpose(own) @ by_equation.reshape(n_reps, n_units, -1)
    effect = second_map @ moved
    first_cov = first_map @ spread @ transpose(first_map)
    corrected = cov + effect @ cov + cov @ transpose(effect)
    corrected += effect @ first_cov @ transpose(effect)
    hansen = (left_over * weighted).sum(axis=-1)
    workings = Workings(
        target, slope, first_weight, first[:, 0], weight, first_cov, effect
    )
    return GMMFit(
        phi.reshape(-1, size, size), cov, corrected, hansen, n_moments, workings
    )


def _each_equation(matrices: Floats, size: int) -> Floats:
    """Block diagonal, with one copy for each equation."""
    blocks = np.einsum("ac,rij->raicj", np.eye(size), matrices)
    return blocks.reshape(len(matrices), size * matrices.shape[1], -1)


def _solver(slope: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """(G'WG)^-1, and the map from the moments' constants to the estimate."""
    weighted = transpose(slope) @ weight
    bread = inverse(weighted @ slope)
    return bread, bread @ weighted


def weight_and_rank(products: Floats, may_repeat: bool) -> tuple[Floats, Ints]:
    """The inverse and the rank. Moments that only a few units have can repeat."""
    if not may_repeat:
        return inverse(products), np.full(len(products), products.shape[-1])
    squares = diagonals(products)
    scale = outer(np.where(squares > 0, squares, np.inf) ** -0.5)
    values, vectors = eigen(products * scale)
    kept = values > SINGULAR
    weight = (vectors / np.where(kept, values, np.inf)[:, None]) @ transpose(vectors)
    return weight * scale, kept.sum(axis=-1)
