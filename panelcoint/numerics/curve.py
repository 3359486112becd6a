"""Regressors that are powers and products of a few base variables."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from panelcoint.numerics.batch import Batch, Floats, Ints, window


@dataclass(frozen=True, eq=False)
class Curve:
    """Regressor j is scales[j] times the product over b of base b to powers[j, b].

    It holds the bases as they are in the data, since every draw keeps them.
    """

    bases: Ints  # their positions among the regressors
    powers: Ints
    scales: Floats
    raw: Floats  # (base, time, unit), before any time effects are taken out
    nobs: Ints

    def derivatives(self, x: Floats) -> Floats:
        """At (base, ...) values, as (regressor, base, ...)."""
        points = x.reshape(len(x), -1)
        # The derivative by base b lowers its power by one.
        lowered = np.maximum(self.powers[:, None] - np.eye(len(x), dtype=int), 0)
        products = np.prod(points ** lowered[..., None], axis=2)
        factors = self.scales[:, None] * self.powers
        return (factors[..., None] * products).reshape(*factors.shape, *x.shape[1:])

    @cached_property
    def derivative_sums(self) -> Floats:
        """Over each unit's periods from the second, as (regressor, base, unit)."""
        return window(self.derivatives(self.raw), self.nobs, 1).sum(axis=2)

    def base_variables(self, batch: Batch) -> Batch:
        """A batch of y and the raw bases, in place of one of y and the regressors."""
        raw = self.raw[:, : batch.series.shape[1], batch.unit]
        return batch.with_series(np.concatenate([batch.series[:1], raw]))
