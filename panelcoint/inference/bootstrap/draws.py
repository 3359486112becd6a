"""Draws of any calculation under a null, by simulation or by the bootstrap."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from panelcoint.errors import require_memory
from panelcoint.inference.bootstrap.nulls.base import (
    FittedNull,
    NullModel,
    SpecifiedNull,
    require_room,
    simulate_panels,
)
from panelcoint.inference.bootstrap.recentring import (
    FEWEST_REFITS,
    STEPS,
    full_bias,
    keep_positive,
    recentre,
)
from panelcoint.inference.bootstrap.resampling import Periods, Wild, make_scheme
from panelcoint.inference.laws.distributions import Law
from panelcoint.inference.method import CHUNK_VALUES, Arrays, Calculation
from panelcoint.inference.parallel.runner import Block, Runner, make_blocks
from panelcoint.numerics.batch import Floats, Ints
from panelcoint.numerics.layout import Layout
from panelcoint.storage.tags import saved_as

# A block is the unit of seeding and of dispatch. Its size follows from the panel's
# shape alone, so the draws do not depend on n_jobs or the executor.
BLOCK_VALUES = 300_000
BLOCK_REPS = (4, 128)
# Rebuilding makes a NumPy call for each period. So its chunks are larger.
REBUILT_VALUES = 300_000


@dataclass(frozen=True)
class Resampling:
    """How replicates are drawn."""

    reps: int
    resample: str
    rng: Any
    runner: Runner

    def blocks(self, layout: Layout, largest: int = BLOCK_REPS[1]) -> list[Block]:
        # Up to 16 statistics, in three copies while they are joined and sorted.
        require_memory(48.0 * self.reps, f"reps={self.reps:,}", "Use fewer draws")
        fitting = BLOCK_VALUES // (layout.n_rows * layout.n_units)
        size = np.clip(fitting, BLOCK_REPS[0], largest)
        return make_blocks(self.reps, int(size), self.rng)

    def drawn(self, scheme: str, null: str = "", is_recentred: bool = False) -> Drawn:
        seed = int(self.rng) if isinstance(self.rng, int | np.integer) else None
        return Drawn(scheme, is_recentred, self.reps, seed, null)


@saved_as("drawn")
class Drawn(NamedTuple):
    """How draws were made."""

    scheme: str
    is_recentred: bool
    reps: int
    seed: int | None
    null: str  # the fitted model in words; empty if none was fitted

    @property
    def scheme_words(self) -> str:
        seed = "" if self.seed is None else f", seed {self.seed}"
        recentred = ", recentred" if self.is_recentred else ""
        return f"{self.scheme}{recentred}, {self.reps:,} draws{seed}"

    def __str__(self) -> str:
        return self.scheme_words + (f"; from {self.null}" if self.null else "")


class Draws(NamedTuple):
    """The values that a calculation takes under a null."""

    values: Floats  # (replicate, ...)
    plain: Floats  # before recentring
    how: Drawn
    shared: tuple[int, ...] = ()  # the variables that follow a trend of all units

    def columns(self, chosen: Ints | list[int]) -> Draws:
        return self._replace(values=self.values[:, chosen], plain=self.plain[:, chosen])

    def with_full_bias(self) -> Draws:
        """Draws of t-ratios, moved by the bias that one step of recentring leaves."""
        sound = np.isfinite(self.plain).all(axis=1)
        if sound.sum() < 2:
            return self
        plain, centre = self.plain[sound], self.values[sound].mean(axis=0)
        bias = full_bias(plain, centre - plain.mean(axis=0))
        return self._replace(values=self.values - centre + bias)

    def column(self, j: int, law: Law) -> Floats:
        """The draws of one statistic, within the range that its law allows."""
        if law.is_positive:
            return keep_positive(self.values[:, j], self.plain[:, j])
        return self.values[:, j]


def simulate(
    calculation: Calculation, arrays: Arrays, null: NullModel, how: Resampling
) -> Draws:
    """The calculation repeated on the null's Gaussian version."""
    work, blocks = _Simulation(calculation, arrays, null), how.blocks(arrays.layout)
    values = np.concatenate(how.runner.run(work, blocks, "simulation"))
    kept = ", given the regressors" * arrays.keeps_x
    drawn = how.drawn(f"simulated on {null.describe_simulation()}{kept}")
    return Draws(values, values, drawn)


def bootstrap(
    calculation: Calculation,
    arrays: Arrays,
    null: NullModel,
    how: Resampling,
    recentred: bool = True,
) -> Draws:
    """The calculation repeated on panels rebuilt under the null.

    Recentring suits a continuous quantity. A date or an order is better left as drawn.
    """
    blocks = how.blocks(arrays.layout)
    work = Replicates.fit(calculation, arrays, null, how.resample)
    if recentred and work.null.needs_recentring:
        work = work.with_refits(how.reps)
    levels = zip(*how.runner.run(work, blocks, "bootstrap"), strict=True)
    first, _, shifts = (np.concatenate(level) for level in levels)
    return Draws(
        recentre(first, shifts),
        first,
        work.describe(how, is_recentred=work.n_refits > 0),
        work.null.shared,
    )


def _chunks(first: int, stop: int, size: int) -> Iterator[slice]:
    return (slice(start, min(start + size, stop)) for start in range(first, stop, size))


@dataclass(frozen=True)
class _Simulation:
    calculation: Calculation
    arrays: Arrays
    null: NullModel

    def __call__(self, block: Block) -> Floats:
        arrays, layout = self.arrays, self.arrays.layout
        rng = np.random.default_rng(block.seed)
        values, size = [], len(arrays.values)
        with np.errstate(all="ignore"):
            for chunk in _chunks(0, block.size, arrays.reps_in(CHUNK_VALUES)):
                count = chunk.stop - chunk.start
                panels = simulate_panels(self.null, size, layout, count, rng)
                if arrays.keeps_x:
                    panels[1:] = arrays.values[1:]
                values.append(self.calculation(arrays.adjust(panels), layout))
        return np.concatenate(values)


@dataclass(frozen=True)
class Replicates:
    """The one source of bootstrap draws: for p-values, standard errors and bands.

    The first `n_refits` samples are also fitted and drawn from again.
    """

    calculation: Calculation
    arrays: Arrays
    null: SpecifiedNull
    fitted: FittedNull
    scheme: Wild | Periods
    n_refits: int = 0

    @classmethod
    def fit(
        cls, calculation: Calculation, arrays: Arrays, null: NullModel, resample: str
    ) -> Replicates:
        require_room(len(arrays.values), arrays.layout)
        with np.errstate(all="ignore"):
            specified = arrays.apply(null.specify)
            fitted = arrays.apply(specified.fit)
        shocks, rows = fitted.shocks
        apart = shocks if specified.has_independent_units else None
        scheme = make_scheme(resample, rows, apart)
        return cls(calculation, arrays, specified, fitted, scheme)

    def with_refits(self, reps: int) -> Replicates:
        """The same source, with as many refits as recentring `reps` draws takes."""
        return replace(self, n_refits=max(reps // 8, FEWEST_REFITS))

    def describe(self, how: Resampling, is_recentred: bool = False) -> Drawn:
        return how.drawn(self.scheme.describe(), self.null.description, is_recentred)

    def __call__(self, block: Block) -> tuple[Floats, Floats, Floats]:
        """The block's draws, those that were refitted, and the refits' shifts."""
        scheme, rng = self.scheme, np.random.default_rng(block.seed)
        n_refits = min(self.n_refits - block.first, block.size)
        if n_refits <= len(STEPS):
            n_refits = 0
        plan = scheme.plan(rng, block.size)
        again = [scheme.second_plan(rng, plan[..., :n_refits], step) for step in STEPS]
        first, second, at_a_time = [], [], self.arrays.reps_in(REBUILT_VALUES)
        with np.errstate(all="ignore"):
            for chunk in _chunks(0, n_refits, at_a_time):
                panels = self.sample(self.fitted, plan[..., chunk])
                first.append(self.calculate(panels))
                refit = self.null.fit(panels, self.arrays.layout)
                samples = (self.sample(refit, other[..., chunk]) for other in again)
                second.append(np.stack([*map(self.calculate, samples)], axis=1))
            for chunk in _chunks(n_refits, block.size, at_a_time):
                first.append(self.calculate(self.sample(self.fitted, plan[..., chunk])))
            draws = np.concatenate(first)
            refitted = draws[:n_refits]
            shifts = np.stack([np.roll(refitted, -s, axis=0) for s in STEPS], axis=1)
            if second:
                before = shifts if scheme.is_paired else draws.mean(axis=0)
                shifts = np.concatenate(second) - before
        return draws, refitted, shifts

    def sample(self, fitted: FittedNull, plan: Floats) -> Floats:
        """Panels from this model or from a refit, adjusted as the data were."""
        shocks = self.scheme.apply(fitted.shocks.values, plan)
        return self.arrays.adjust(fitted.rebuild(shocks))

    def calculate(self, panels: Floats) -> Floats:
        return self.calculation(panels, self.arrays.layout)
