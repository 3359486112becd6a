"""Draws of any calculation under a null, by simulation or by the bootstrap."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from panelcoint.errors import require_memory
from panelcoint.inference.method import Calculation
from panelcoint.inference.nulls import FittedNull, NullModel
from panelcoint.inference.resampling import Periods, Wild, make_scheme
from panelcoint.inference.runner import Block, Runner, make_blocks
from panelcoint.numerics.batch import Floats

# A block is the unit of seeding and of dispatch. Its size follows from the panel's
# shape alone, so the draws do not depend on n_jobs or the executor.
BLOCK_VALUES = 300_000
BLOCK_REPS = (4, 128)
# Recentring refits on a fifth of the samples, and on no fewer than this many.
FEWEST_REFITS = 50


@dataclass(frozen=True)
class Resampling:
    """How replicates are drawn."""

    reps: int
    resample: str
    rng: Any
    runner: Runner

    def blocks(self, calculation: Calculation) -> list[Block]:
        # Up to 16 statistics, in three copies while they are joined and sorted.
        require_memory(48.0 * self.reps, f"reps={self.reps:,}", "Use fewer draws")
        layout = calculation.layout
        size = np.clip(BLOCK_VALUES // (layout.n_rows * layout.n_units), *BLOCK_REPS)
        return make_blocks(self.reps, int(size), self.rng)

    def describe(self) -> str:
        seeded = isinstance(self.rng, int | np.integer)
        return f"{self.reps:,} draws" + (f", seed {self.rng}" if seeded else "")


class Draws(NamedTuple):
    values: Floats  # (replicate, statistic)
    description: str


def simulate(
    calculation: Calculation, null: NullModel, n_variables: int, how: Resampling
) -> Draws:
    """The calculation repeated on the null's plain Gaussian version."""
    work = _Simulation(calculation, null, n_variables)
    values = np.concatenate(how.runner.run(work, how.blocks(calculation), "simulation"))
    return Draws(values, f"simulated on {null.describe_simulation()}, {how.describe()}")


def bootstrap(
    calculation: Calculation, null: NullModel, adjusted: Floats, how: Resampling
) -> Draws:
    """The calculation repeated on panels rebuilt under the null, then recentred.

    The fitted null differs from the true one, which biases each unit's draws a little
    and the panel's by sqrt(N) times as much. Fitting again to bootstrap samples
    repeats that error where it can be measured, and it is then subtracted.
    """
    blocks = how.blocks(calculation)
    null = null.specify(adjusted, calculation.layout)
    fitted = null.fit(adjusted, calculation.layout)
    scheme = make_scheme(how.resample, fitted.sieve.layout)
    n_refits = min(max(how.reps // 5, FEWEST_REFITS), how.reps)
    work = _Bootstrap(calculation, null, fitted, scheme, n_refits)
    levels = zip(*how.runner.run(work, blocks, "bootstrap"), strict=True)
    first, second = (np.concatenate(level) for level in levels)
    with np.errstate(invalid="ignore"):
        change = second - first[:n_refits]
    usable = np.isfinite(change)
    bias = np.where(usable, change, 0).sum(axis=0) / np.maximum(usable.sum(axis=0), 1)
    return Draws(
        first - bias,
        f"{scheme.describe()}, recentred, {how.describe()}; from {null.describe_fit()}",
    )


def _chunks(first: int, stop: int, size: int) -> Iterator[slice]:
    return (slice(start, min(start + size, stop)) for start in range(first, stop, size))


@dataclass(frozen=True)
class _Simulation:
    calculation: Calculation
    null: NullModel
    n_variables: int

    def __call__(self, block: Block) -> Floats:
        calculation, layout = self.calculation, self.calculation.layout
        rng = np.random.default_rng(block.seed)
        values = []
        with np.errstate(all="ignore"):
            for chunk in _chunks(0, block.size, calculation.chunk_reps):
                shape = (layout.n_rows, chunk.stop - chunk.start, layout.n_units)
                noise = rng.standard_normal((self.n_variables, *shape))
                if not layout.is_balanced:  # renaming units must not change the draws
                    noise = noise.take(np.argsort(layout.by_length), axis=-1)
                panels = self.null.simulate(noise, layout)
                values.append(calculation.stats(calculation.adjust(panels)))
        return np.concatenate(values)


@dataclass(frozen=True)
class _Bootstrap:
    calculation: Calculation
    null: NullModel
    fitted: FittedNull
    scheme: Wild | Periods
    n_refits: int

    def __call__(self, block: Block) -> tuple[Floats, Floats]:
        calculation = self.calculation
        rng = np.random.default_rng(block.seed)
        n_refits = min(max(self.n_refits - block.first, 0), block.size)
        plan = self.scheme.plan(rng, block.size)
        second_plan = self.scheme.second_plan(rng, plan[..., :n_refits])
        first, second = [], []
        with np.errstate(all="ignore"):
            for chunk in _chunks(0, n_refits, calculation.chunk_reps):
                panels = self._sample(self.fitted, plan[..., chunk])
                first.append(calculation.stats(panels))
                refitted = self.null.fit(panels, calculation.layout)
                panels = self._sample(refitted, second_plan[..., chunk])
                second.append(calculation.stats(panels))
            for chunk in _chunks(n_refits, block.size, calculation.chunk_reps):
                first.append(
                    calculation.stats(self._sample(self.fitted, plan[..., chunk]))
                )
        return np.concatenate(first), np.concatenate([first[0][:0], *second])

    def _sample(self, fitted: FittedNull, plan: Floats) -> Floats:
        shocks = self.scheme.apply(fitted.sieve.shocks, plan)
        return self.calculation.adjust(fitted.rebuild(shocks))
