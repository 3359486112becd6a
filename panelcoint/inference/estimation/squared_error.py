"""An estimator's mean squared error, from as few bootstrap draws as it takes.

The draws have true slopes of zero, so an estimate is its own error. Each error is put
in units of its own draw's published standard errors. That takes out the random size of
the regressors, and tames estimators with heavy tails. Equation numbers are those of
docs/intervals.md.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from panelcoint.errors import DataError, counted
from panelcoint.inference.bootstrap.draws import Drawn, Replicates, Resampling
from panelcoint.inference.bootstrap.nulls.base import NullModel
from panelcoint.inference.bootstrap.recentring import (
    LEAST_SHARE,
    full_bias,
    share_found,
)
from panelcoint.inference.estimation.estimator import Estimate, Estimator
from panelcoint.inference.method import Arrays
from panelcoint.inference.parallel.runner import Block
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import (
    diagonals,
    general_inverse,
    matvec,
    outer,
    transpose,
    whitener,
    with_eigenvalues,
)

# Drawing stops when every standard error is known to this share of itself.
PRECISION = 0.05
# That is judged after this many draws, and then after each further round.
FIRST_ROUND = 64
BLOCK_REPS = 32
# So many of the first samples are fitted and drawn from again.
REFITS = 16
# If they are too noisy, so are all the draws up to this share of `reps`.
REFITTED_SHARE = 1 / 5


def breakdown() -> DataError:
    cause = (
        "The estimator breaks down on the bootstrap samples: the units are too short "
        "or too regular"
    )
    remedy = "Use fewer leads and lags, or another cov_type."
    return DataError(f"{cause}. {remedy}", cause=cause)


class SquaredError(NamedTuple):
    cov: Floats  # equation (4) of docs/intervals.md
    bias: Floats
    is_settled: bool  # whether the draws have most of the bias
    unit_factors: Floats  # by which each unit's published standard errors are too small
    precision: float  # of the least certain standard error, as a share of it
    n_failed: int
    how: Drawn
    enough_reps: int  # for that precision to need no note

    def notes(self, which: str = "standard errors") -> list[str]:
        """What the summary should say of noisy errors and of failed draws."""
        if self.precision <= 2 * PRECISION:
            return failure_notes(self.n_failed)
        noisy = (
            f"With these draws the {which} are known only to about "
            f"{self.precision:.0%}. Raise `reps` to {self.enough_reps}."
        )
        return [noisy, *failure_notes(self.n_failed)]


def failure_notes(count: int) -> list[str]:
    if not count:
        return []
    return [
        f"The estimator broke down in {counted(count, 'draw')}, which are left out."
    ]


@dataclass(frozen=True)
class _Ratios:
    """What each replicate contributes.

    That is its standardised error, equation (1) of docs/intervals.md; the clustered
    covariance in the same units; and the units' squared t-ratios.
    """

    estimator: Estimator
    scale: Callable[[Estimate], Floats]
    whiten: Floats  # turns the observed scale into the identity

    def __call__(self, panels: Floats, layout: Layout) -> Floats:
        found = self.estimator.estimate(panels, layout)
        relative = self.whiten @ self.scale(found) @ self.whiten.T
        # The symmetric root does not depend on how the regressors are ordered or mixed.
        own = with_eigenvalues(relative, lambda values: values**-0.5) @ self.whiten
        spread = own @ found.cluster_cov @ transpose(own)
        squares = np.nan_to_num(
            found.unit_params**2 / diagonals(found.unit_cov), posinf=0
        )
        parts = (matvec(own, found.params), spread, squares)
        return np.hstack([part.reshape(len(own), -1) for part in parts])


class _Sums(NamedTuple):
    """What one block contributes, without the draws that failed."""

    ratios: Floats  # (draw, coefficient)
    shifts: Floats  # (refit, coefficient): how a refit moved the mean of the ratios
    rest: Floats  # the sums of the other columns of `_Ratios`
    unit_shift: float  # how the refits moved the units' mean t^2, summed over them


@dataclass(frozen=True)
class _Work:
    """Only sums leave a block, so that memory does not grow with N times the draws."""

    replicates: Replicates
    size: int

    def __call__(self, block: Block) -> _Sums:
        draws, _, shifts = self.replicates(block)
        draws, shifts = _sound(draws), _sound(shifts.mean(axis=1))
        size = self.size
        moved = shifts[:, size + size**2 :].mean(axis=1).sum()
        return _Sums(
            draws[:, :size], shifts[:, :size], draws[:, size:].sum(axis=0), moved
        )


def _sound(rows: Floats) -> Floats:
    return rows[np.isfinite(rows).all(axis=1)]


def squared_error(
    estimator: Estimator,
    observed: Estimate,
    scale: Callable[[Estimate], Floats],
    null: NullModel,
    arrays: Arrays,
    how: Resampling,
    refits: int = REFITS,
) -> SquaredError:
    """Draw until the mean squared error is known well enough, or `reps` is reached.

    `scale` picks the covariance whose standard errors the ratios are in.
    """
    size = observed.params.shape[1]
    whiten = whitener(scale(observed))[0]
    blocks = how.blocks(arrays.layout, BLOCK_REPS)
    ratios = _Ratios(estimator, scale, whiten)
    replicates = Replicates.fit(ratios, arrays, null, how.resample)

    done: list[_Sums] = []
    n_drawn, wanted = 0, max(FIRST_ROUND, 2 * size)
    while True:
        # The rounds depend on the draws alone, so any number of workers stops alike.
        further = [block for block in blocks[len(done) :] if block.first < wanted]
        work = _Work(replace(replicates, n_refits=refits), size)
        done += how.runner.run(work, further, "bootstrap")
        n_drawn = further[-1].first + further[-1].size
        tally = _Tally.of(done, observed, whiten, n_drawn)
        of_draws, of_refits = tally.noise()
        precision = float(np.hypot(of_draws, of_refits).max())
        if not np.isfinite(precision):
            raise breakdown()
        most_refits = int(REFITTED_SHARE * how.reps)
        reducible = precision if n_drawn < most_refits else of_draws.max()
        if reducible <= PRECISION or n_drawn == how.reps:
            break
        # Going half of the way wastes few draws if this guess is too high.
        wanted = int(np.ceil(n_drawn * (1 + min(precision / PRECISION, 2) ** 2) / 2))
        # A refit costs about four draws, so there are more only if they are needed.
        refits = most_refits if of_refits.max() > PRECISION / 2 else 0

    # Further refits are made only in the first share of `reps`, so few more do nothing.
    more = (np.array([of_draws.max(), of_refits.max()]) / (1.4 * PRECISION)) ** 2
    needed = max(
        2 * how.reps,
        n_drawn * more[0],
        (n_drawn + len(tally.shifts) * more[1]) / REFITTED_SHARE,
    )
    return SquaredError(
        tally.cov,
        tally.root @ tally.bias,
        bool(share_found(tally.ratios, tally.step) >= LEAST_SHARE),
        tally.unit_factors(),
        precision,
        n_drawn - len(tally.ratios),
        replicates.describe(replace(how, reps=n_drawn)),
        1000 * int(np.ceil(needed / 1000)) - 1,
    )


@dataclass(frozen=True)
class _Tally:
    """What the draws so far say. All but `cov` is in units of the published errors."""

    root: Floats  # of the observed scale
    ratios: Floats
    shifts: Floats
    excess: Floats
    unit_squares: Floats
    unit_shift: float

    @classmethod
    def of(
        cls, blocks: list[_Sums], observed: Estimate, whiten: Floats, n_drawn: int
    ) -> _Tally:
        n_units, size = observed.unit_params.shape[1:]
        ratios = np.concatenate([sums.ratios for sums in blocks])
        shifts = np.concatenate([sums.shifts for sums in blocks])
        if len(ratios) < max(size + 2, n_drawn / 2):
            raise breakdown()
        means = np.sum([sums.rest for sums in blocks], axis=0) / len(ratios)
        usual_spread, unit_squares = np.split(means, [size**2])
        spread = whiten @ observed.cluster_cov[0] @ whiten.T
        return cls(
            general_inverse(whiten),
            ratios,
            shifts,
            _excess(spread, usual_spread.reshape(size, size), n_units),
            unit_squares.reshape(n_units, size),
            sum(sums.unit_shift for sums in blocks) / max(len(shifts), 1),
        )

    @cached_property
    def step(self) -> Floats:
        """How much less bias the refits have."""
        return -self.shifts.sum(axis=0) / max(len(self.shifts), 1)

    @cached_property
    def bias(self) -> Floats:
        return full_bias(self.ratios, self.step)

    @cached_property
    def cov(self) -> Floats:
        variance = np.atleast_2d(np.cov(self.ratios.T))
        return self.root @ (variance + outer(self.bias) + self.excess) @ self.root.T

    def unit_factors(self) -> Floats:
        """The units' t^2 too are smaller in a fitted model than in the true one."""
        share = 1 + self.unit_shift / self.unit_squares.mean()
        return np.sqrt(self.unit_squares / np.clip(share, LEAST_SHARE, 1))

    def noise(self) -> tuple[Floats, Floats]:
        """The standard errors' relative noise: from the draws, and from the refits.

        A root has half the relative noise of the mean square under it.
        """
        twice, count = 2 * diagonals(self.cov), len(self.shifts)
        errors = (self.ratios - self.ratios.mean(axis=0) + self.bias) @ self.root.T
        of_draws = (errors**2).std(axis=0) / np.sqrt(len(errors))
        if count < 2:
            return of_draws / twice, 0 * twice
        # The jackknife, over the refits.
        steps = (count * self.step + self.shifts) / (count - 1)
        squares = (full_bias(self.ratios, steps) @ self.root.T) ** 2
        return of_draws / twice, squares.std(axis=0) * np.sqrt(count - 1) / twice


def _excess(spread: Floats, usual: Floats, n_units: int) -> Floats:
    """Equation (3): the variance that comes from slopes that differ by unit.

    It rests on N - 1 degrees of freedom, and is widened as t widens a 95% interval.
    """
    widening = special.stdtrit(max(n_units - 1, 1), 0.975) / special.ndtri(0.975)
    beyond = with_eigenvalues(spread - usual, lambda values: np.maximum(values, 0))
    return widening**2 * beyond * (n_units > 1)
