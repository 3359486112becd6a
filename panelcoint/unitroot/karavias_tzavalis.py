"""Karavias and Tzavalis' (2014) version of Harris and Tzavalis' test, with breaks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from panelcoint.inference.method import Method, Statistic
from panelcoint.numerics.batch import Batch, Floats, inner
from panelcoint.unitroot.fixed_t_laws import root_law


class Pieces(NamedTuple):
    """With a first axis for the sets of dates."""

    level_square: Floats
    cross: Floats  # of y(t-1) and dy(t)


@dataclass(frozen=True, eq=False)
class KTMethod(Method[Pieces]):
    """The least z over some sets of common dates; known dates are one set."""

    dates: list[tuple[int, ...]]
    terms: Floats  # (set, term, row), orthonormal
    bias: Floats
    variance: Floats

    @classmethod
    def at(
        cls, dates: list[tuple[int, ...]], n_periods: int, powers: int, kind: str
    ) -> KTMethod:
        laws = (root_law(n_periods, powers, kind, rows)[:3] for rows in dates)
        terms, bias, variance = map(np.array, zip(*laws, strict=True))
        return cls(dates, terms.swapaxes(1, 2), bias, variance)

    def unit_pieces(self, batch: Batch) -> Pieces:
        y = batch.series[0]
        level, change = y[:-1] - y[0], np.diff(y, axis=0)
        # v'Q w is v'w, less the products of their coordinates on the terms.
        of_level, of_change = self.terms @ level, self.terms @ change
        return Pieces(
            inner(level, level) - inner(of_level, of_level),
            inner(level, change) - inner(of_level, of_change),
        )

    def by_date(self, pieces: Pieces) -> Statistic:
        """The pooled root and z, with the sets last."""
        level_square, cross = (piece.sum(axis=-1).T for piece in pieces)
        excess, n_units = cross / level_square, pieces.cross.shape[-1]
        z = (excess - self.bias) * np.sqrt(n_units / self.variance)
        return Statistic(1 + excess, z)

    def statistics(self, pieces: Pieces) -> dict[str, Statistic]:
        found = self.by_date(pieces)
        least = found.stat.argmin(axis=-1)[..., None]
        rho, z = (np.take_along_axis(v, least, -1)[..., 0] for v in found)
        return {"z": Statistic(rho, z)}
