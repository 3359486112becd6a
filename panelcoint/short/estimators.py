"""The estimators of a short panel's VAR(1), as one function of panels."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from panelcoint.numerics.batch import Floats, Mask
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import outer, transpose
from panelcoint.short.gmm import GMMFit, MomentSet, two_step
from panelcoint.short.likelihood import Likelihood
from panelcoint.short.reduced_rank import rank_statistic


class Grid(NamedTuple):
    """Panels by calendar period, around their overall means."""

    levels: Floats  # (replicate, unit, period, variable); zero where absent
    present: Mask  # (replicate or 1, unit, period)

    @classmethod
    def of(cls, panels: Floats, layout: Layout) -> Grid:
        present = on_calendar(layout)[None]
        levels = layout.to_calendar(panels).transpose(2, 3, 1, 0) * present[..., None]
        mean = levels.sum(axis=(1, 2), keepdims=True) / present.sum()
        return cls((levels - mean) * present[..., None], present)

    @property
    def has_change(self) -> Mask:
        return self.present[..., 1:] & self.present[..., :-1]

    @property
    def changes(self) -> Floats:
        return np.diff(self.levels, axis=2) * self.has_change[..., None]

    @property
    def scale(self) -> Floats:
        """The root mean square of the changes, as (replicate, variable)."""
        return np.sqrt((self.changes**2).mean(axis=(1, 2)))

    def varies_across_units(self) -> bool:
        """Whether every combination of the changes differs between the units."""
        usable = self.has_change[0, ..., None]
        changes = np.diff(self.levels[0], axis=1) * usable
        means = changes.sum(axis=0) / np.maximum(usable.sum(axis=0), 1)
        rows = ((changes - means) * usable).reshape(-1, changes.shape[-1])
        size = np.sqrt((changes**2).sum(axis=(0, 1)))
        return bool(size.all() and np.linalg.svd(rows / size, False, False)[-1] > 1e-7)

    def heavy_unit(self) -> int | None:
        """The unit that has most of a variable's squared changes, if one has."""
        squares = (self.changes[0] ** 2).sum(axis=1)
        shares = (squares / squares.sum(axis=0)).max(axis=1)
        return int(shares.argmax()) if shares.max() > 0.5 else None

    def weak_instruments_pvalue(self) -> float:
        """Test the null that lagged levels leave some direction of dy unexplained.

        The levels are also tried less their first values, which large effects spare.
        """
        levels, changes = (v[0] / self.scale[0] for v in (self.levels, self.changes))
        first = levels[np.arange(len(levels)), self.present[0].argmax(axis=1)]
        size, statistics = levels.shape[-1], []
        for instruments in (levels, levels - first[:, None]):
            own = transpose(changes[:, :-1]) @ instruments[:, :-2]
            cov = np.atleast_2d(np.cov(own.reshape(len(own), -1).T)) / len(own)
            mean = own.mean(axis=0, keepdims=True)
            statistics.append(rank_statistic(mean, cov[None], size - 1)[0])
        return float(special.chdtrc(1, np.fmax(*statistics)))


def on_calendar(layout: Layout) -> Mask:
    """(unit, period): whether there is a row."""
    present = layout.observed if layout.present is None else layout.present
    return layout.to_calendar(present[None, :, None].astype(float))[0, :, 0].T > 0


@dataclass(frozen=True)
class ShortEstimator:
    """GMM if there are `moments`, and otherwise a likelihood."""

    moments: MomentSet | None = None
    conditional: bool = False

    def gmm(self, grid: Grid) -> GMMFit:
        """Fit by GMM, in units of the changes so that no scale costs digits."""
        assert self.moments is not None
        scale = grid.scale
        fit = two_step(grid.levels / scale[:, None, None], grid.present, self.moments)
        back = scale[:, :, None] / scale[:, None]
        squared = outer(back.reshape(len(back), -1))
        return fit._replace(
            phi=fit.phi * back,
            cov=fit.cov * squared,
            corrected_cov=fit.corrected_cov * squared,
        )

    def likelihood(self, grid: Grid) -> Likelihood:
        return Likelihood.of(*grid, self.conditional)

    def phi(self, grid: Grid) -> Floats:
        if self.moments is not None:
            return self.gmm(grid).phi
        likelihood = self.likelihood(grid)
        return likelihood.phi(likelihood.peaks().pi[0])
