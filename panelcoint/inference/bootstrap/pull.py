"""Measuring error correction, and taking it out of the changes.

A VAR fitted to the changes of a stationary series would fit its mean reversion, so the
draws would resemble the data and no test could reject (Paparoditis and Politis 2003).
Equation numbers are those of docs/bootstrap.md.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from panelcoint.numerics.batch import Floats, detrend, difference, inner, window
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.regression import coefficients, least_squares, pooled_factor

# Bounds on 1 - g. In a short fitted residual, the lags explain much by chance alone,
# and 1 - g could pass through zero. Lags are dropped until chance leaves this much,
UNEXPLAINED_BY_CHANCE = 0.5
# and no single panel counts as having less than this.
LEAST_UNEXPLAINED = 0.1


class Pull(NamedTuple):
    """How strongly series return to zero, for each replicate."""

    coefficient: Floats  # pi, of the lagged level
    scale: Floats  # (1 - g) / T: under a unit root, pi is near a constant times this

    @property
    def strength(self) -> Floats:
        """Like a Dickey-Fuller coefficient statistic, but positive for a pull."""
        return -self.coefficient / self.scale

    def excess(self, chance: float) -> Floats:
        """Equation (3): what is left of pi beyond the strength that chance gives."""
        return np.fmin(self.coefficient + chance * self.scale, 0)


def pull_lags(layout: Layout) -> int:
    """Enough lags that noise in a series does not pass for a pull."""
    typical = float(np.median(layout.nobs))
    if layout.n_units == 1:  # one series cannot afford more
        return int(typical >= 6)
    return int(min(4 * (typical / 100) ** 0.25 + 1, typical // 5))


def pooled_pull(errors: Floats, layout: Layout, n_lags: int) -> Pull:
    """Equation (2): one ADF regression for each replicate of (time, batch) errors."""
    nobs = np.resize(layout.nobs, errors.shape[-1])
    changes = detrend(difference(errors, nobs), nobs - 1, 1)
    spread = np.sqrt(inner(changes, changes) / (nobs - 1))
    spread = np.where(spread > 0, spread, np.inf)
    levels, changes = errors / spread, changes / spread
    rows = np.maximum(nobs - 1 - n_lags, 0)
    lagged = [changes[n_lags - lag : -lag] for lag in range(1, n_lags + 1)]
    columns = [window(c, rows) for c in (*lagged, levels[n_lags:-1], changes[n_lags:])]
    coefs = coefficients(pooled_factor(columns, layout.n_units), n_lags + 1)[:, 0]
    unexplained = np.maximum(1 - coefs[:-1].sum(axis=0), LEAST_UNEXPLAINED)
    return Pull(coefs[-1], unexplained / rows.mean())


def equilibrium_errors(
    panels: Floats, layout: Layout, trend_terms: int, outcome: int
) -> Floats:
    """Each unit's residuals of one variable on the others, as (time, batch)."""
    batch = layout.batch(panels)
    levels = detrend(batch.series, batch.nobs, max(trend_terms, 1))
    return least_squares(levels[outcome], np.delete(levels, outcome, axis=0)).resid


@dataclass(frozen=True)
class Correction:
    """The error correction of one variable, beyond what chance gives."""

    outcome: int | None  # the variable that adjusts
    trend_terms: int = 1
    chance: float = 0.0  # c, the mean strength of the pull under the null
    n_lags: int = 0

    def changes(self, panels: Floats, layout: Layout) -> Floats:
        """Equation (4): first differences, without the excess."""
        rows = layout.of_changes
        changes = rows.trim(np.diff(panels, axis=1))
        if self.outcome is None:
            return changes
        errors = equilibrium_errors(panels, layout, self.trend_terms, self.outcome)
        nobs = np.resize(rows.nobs, errors.shape[-1])
        # Centred, so that the drifts stay as they are.
        lagged = detrend(window(errors[:-1], nobs), nobs, 1).reshape(changes.shape[1:])
        excess = pooled_pull(errors, layout, self.n_lags).excess(self.chance)
        changes[self.outcome] -= excess[:, None] * lagged
        return changes


NO_CORRECTION = Correction(None)


def find_correction(
    panel: Floats,
    plain: Floats,
    layout: Layout,
    trend_terms: int,
    outcomes: Iterable[int],
) -> Correction:
    """That of the outcome with the strongest pull, measured against `plain` panels."""
    candidates = list(outcomes)
    if not candidates:
        return NO_CORRECTION

    def pull(panels: Floats, outcome: int, n_lags: int) -> Pull:
        errors = equilibrium_errors(panels, layout, trend_terms, outcome)
        return pooled_pull(errors, layout, n_lags)

    for n_lags in range(pull_lags(layout), -1, -1):
        by_chance = pull(plain, 0, n_lags)
        rows = np.maximum(layout.nobs - 1 - n_lags, 0).mean()
        if by_chance.scale.mean() * rows >= UNEXPLAINED_BY_CHANCE:
            break
    if len(candidates) > 1:
        candidates.sort(key=lambda j: -pull(panel, j, n_lags).strength[0])
    chance = float(-by_chance.coefficient.mean() / by_chance.scale.mean())
    return Correction(candidates[0], trend_terms, chance, n_lags)
