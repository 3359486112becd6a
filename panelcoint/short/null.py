"""A short panel's VAR(1) of reduced rank, as a null model.

A unit's few residuals cannot tell its effect from its shocks. So they are turned into
Helmert's contrasts, which are free of the effect, and their mean. The draws keep each
unit's first values and the part of that mean along alpha, which is all that an effect
can be under the null. Everything else gets a random sign.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from panelcoint.inference.bootstrap.nulls.base import (
    NullWithRelations,
    Shocks,
    SpecifiedNull,
)
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import (
    general_inverse,
    transpose,
    whitener,
    with_eigenvalues,
)
from panelcoint.short.estimators import Grid
from panelcoint.short.likelihood import Likelihood


@dataclass(frozen=True)
class ShortVARNull(NullWithRelations):
    """The VAR(1) with `rank` relations, fitted by maximum likelihood."""

    rank: int

    def specify(self, panel: Floats, layout: Layout) -> SpecifiedNull:
        return SpecifiedNull(self.fit, "the VAR(1) by maximum likelihood")

    def fit(self, panels: Floats, layout: Layout) -> _Fitted:
        """Inside, arrays are (replicate, unit, time, variable)."""
        # With few units, the conditional likelihood has a peak wherever it fits them.
        conditional = layout.n_units > 10 * len(panels)
        likelihood = Likelihood.of(*Grid.of(panels, layout), conditional)
        pi = likelihood.peaks_at(self.rank, likelihood.peaks()).pi[0]
        phi, rows = likelihood.phi(pi), layout.of_changes
        levels, observed = panels.transpose(2, 3, 1, 0), rows.observed.T[..., None]
        residuals = levels[:, :, 1:] - levels[:, :, :-1] @ transpose(phi)[:, None]
        mean = (residuals * observed).sum(axis=2) / rows.nobs[:, None]
        shocks = linalg.helmert(rows.n_rows, full=True) @ residuals * observed

        # Where the shocks' covariance is the identity, a projection splits the mean.
        white = whitener(likelihood.covariances(pi)[0])
        back, size = general_inverse(white), len(panels)
        alpha = np.linalg.svd(np.nan_to_num(white @ (phi - np.eye(size)) @ back))[0]
        along = alpha[..., : self.rank] @ transpose(alpha[..., : self.rank])
        effects = mean @ transpose(back @ along @ white)
        rest = (mean - effects) @ transpose(white) * np.sqrt(rows.nobs)[:, None]
        rest -= rest.mean(axis=1, keepdims=True)
        spread = transpose(rest) @ rest / layout.n_units + along
        rest = rest @ with_eigenvalues(spread, lambda values: values**-0.5)
        shocks[:, :, 0] = rest @ transpose(back)
        own = Shocks(shocks.transpose(3, 2, 0, 1), rows)
        return _Fitted(own, phi, levels[:, :, 0], effects, layout)


class _Fitted(NamedTuple):
    shocks: Shocks
    phi: Floats
    first: Floats  # (replicate, unit, variable)
    effects: Floats
    layout: Layout

    def rebuild(self, shocks: Floats) -> Floats:
        rows, shocks = self.shocks.layout, shocks.transpose(2, 3, 1, 0)
        mean = self.effects + shocks[:, :, 0] / np.sqrt(rows.nobs)[:, None]
        deviations = linalg.helmert(rows.n_rows).T @ shocks[:, :, 1:]
        levels = [np.broadcast_to(self.first, mean.shape)]
        for row in range(rows.n_rows):
            levels.append(
                levels[-1] @ transpose(self.phi) + mean + deviations[:, :, row]
            )
        panels = np.moveaxis(np.array(levels), -1, 0)
        return np.ascontiguousarray(self.layout.trim(panels))
