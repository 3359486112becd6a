"""What a method provides, and the one path by which it is evaluated."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from panelcoint.numerics.batch import Batch, Floats
from panelcoint.numerics.layout import Layout

#: A NamedTuple of arrays whose last axis runs over the batch.
Pieces = TypeVar("Pieces", bound=tuple)

# Values of one variable handled at a time: few enough to stay in the cache, and
# enough to outweigh the cost of a NumPy call.
CHUNK_VALUES = 60_000


class Statistic(NamedTuple):
    """One value for each replicate."""

    raw: Floats  # before standardising
    stat: Floats  # as the literature prints it


class Method(ABC, Generic[Pieces]):
    """Two pure functions, shared by the observed data and by every replicate."""

    def prepare(self, panels: Floats, layout: Layout) -> Floats:
        """A first step that needs all units at once, such as a pooled regression."""
        return panels

    @abstractmethod
    def unit_pieces(self, batch: Batch) -> Pieces:
        """What each unit contributes."""

    @abstractmethod
    def statistics(self, pieces: Pieces) -> dict[str, Statistic]:
        """Panel statistics from pieces whose last axes are (replicate, unit)."""


@dataclass(frozen=True)
class Calculation:
    """A method on panels of one shape, (variable, time, replicate, unit)."""

    method: Method[Any]
    layout: Layout
    time_effects: bool = False

    @property
    def chunk_reps(self) -> int:
        """How many replicates to handle at a time."""
        return max(CHUNK_VALUES // (self.layout.n_rows * self.layout.n_units), 1)

    def adjust(self, panels: Floats) -> Floats:
        """Remove time effects, if asked to."""
        return self.layout.remove_period_means(panels) if self.time_effects else panels

    def pieces(self, adjusted: Floats) -> Any:
        """The method's pieces, with last axes (replicate, unit)."""
        return map_units(
            self.method.unit_pieces,
            self.method.prepare(adjusted, self.layout),
            self.layout,
        )

    def stats(self, adjusted: Floats) -> Floats:
        """The standardised statistics, as (replicate, statistic)."""
        statistics = self.method.statistics(self.pieces(adjusted))
        return np.column_stack([value.stat for value in statistics.values()])


def map_units(function: Any, panels: Floats, layout: Layout) -> Any:
    """Apply a function of a batch to every unit, in cache-sized chunks."""
    n_reps = panels.shape[2]

    def apply(units: Any) -> Any:
        pieces = function(layout.batch(panels, units))
        return type(pieces)(*(p.reshape(*p.shape[:-1], n_reps, -1) for p in pieces))

    n_chunks = min(round(panels[0].size / CHUNK_VALUES), layout.n_units // 64)
    if n_chunks <= 1:
        return apply(None)
    # Units of like length go together, so that little of a chunk is padding.
    parts = [apply(units) for units in np.array_split(layout.by_length, n_chunks)]
    place = np.argsort(layout.by_length)
    joined = (_join(same).take(place, axis=-1) for same in zip(*parts, strict=True))
    return type(parts[0])(*joined)


def _join(parts: tuple[Floats, ...]) -> Floats:
    """Concatenate over units, padding any time axis to the longest."""
    shape = np.max([part.shape for part in parts], axis=0)
    padded = [
        part
        if part.shape[:-1] == tuple(shape[:-1])
        else np.pad(part, [(0, n) for n in (*(shape - part.shape)[:-1], 0)])
        for part in parts
    ]
    return np.concatenate(padded, axis=-1)
