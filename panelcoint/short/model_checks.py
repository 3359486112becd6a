"""Whether a short panel follows one VAR(1), as the methods for short panels assume.

The checks use changes alone, and allow for any rank and for variances that differ by
unit and by period. With u(t) = y(t) - Phi y(t-1), the model makes du(t) uncorrelated
with the changes up to t - 2, and with u(t+1) - u(t-2).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize, special

from panelcoint.numerics.batch import Floats, Ints, Mask
from panelcoint.numerics.matrices import whitener

# Only a root above this can pass for a unit trend.
PERSISTENT = 0.7
# The check for common shocks looks so many periods back.
LONGEST_LAG = 5
# More cells add time and no use, so a larger panel is checked on evenly spaced units.
MOST_CELLS, FEWEST_UNITS = 200_000, 1000


@dataclass(frozen=True)
class ShortChecks:
    """Each check is a p-value, or NaN if the panel is too small for it."""

    levels: Floats  # (unit, period, variable), less the unit's first values
    present: Mask  # (unit, period)

    @classmethod
    def of_rows(cls, values: Floats, unit: Ints, period: Ints) -> ShortChecks:
        """Lay out (variable, row) values, sorted by unit and period."""
        n_periods, n_units = period.max() + 1, unit.max() + 1
        every = -(-n_units // max(MOST_CELLS // n_periods, FEWEST_UNITS))
        kept = unit % every == 0
        values, unit, period = values[:, kept].T, unit[kept] // every, period[kept]
        levels = np.zeros((unit.max() + 1, n_periods, values.shape[1]))
        present = np.zeros(levels.shape[:2], bool)
        levels[unit, period] = values - values[np.searchsorted(unit, unit)]
        present[unit, period] = True
        return cls(levels, present)

    def pvalues(self, has_time_effects: bool) -> dict[str, float]:
        with np.errstate(all="ignore"):
            return {
                "further_lags": self._fit[1],
                "unit_trends": self._unit_trends(),
                "common_shocks": self._common_shocks(has_time_effects),
            }

    @cached_property
    def _has_change(self) -> Mask:
        return self.present & _lag(self.present, 1)

    @cached_property
    def _changes(self) -> Floats:
        return (self.levels - _lag(self.levels, 1)) * self._has_change[..., None]

    @cached_property
    def _whiten(self) -> Floats:
        rows = self._changes[self._has_change]
        return whitener(rows.T @ rows / len(rows))

    @cached_property
    def _fit(self) -> tuple[Floats | None, float]:
        """Phi by continuously updated GMM, and the p-value of what it leaves.

        No degrees of freedom are taken off for Phi, since a unit root identifies it
        only weakly. That makes the p-value too large, if anything.
        """
        changes = self._changes @ self._whiten.T
        has_pair = self._has_change & _lag(self._has_change, 1)
        pairs = np.dstack([changes, _lag(changes, 1)]) * has_pair[..., None]
        has_three = has_pair & _lag(has_pair, 1) & _lag(has_pair, -1)
        around = (_lag(pairs, 1) + pairs + _lag(pairs, -1)) * has_three[..., None]
        earlier = _lag(self.levels @ self._whiten.T, 3)
        products = pairs.swapaxes(1, 2) @ np.dstack([_lag(changes, 2), earlier, around])
        used, m = products[has_pair.any(axis=1)], changes.shape[-1]
        n_moments = 2 * m * m + m * (m + 1) // 2
        if has_three.any(axis=1).sum() <= 2 * n_moments:
            return None, np.nan
        flat, upper = used.reshape(len(used), -1), np.triu_indices(m)
        mean, cov = flat.mean(axis=0), np.cov(flat.T) / len(flat)
        basis = np.eye(len(mean)).reshape(-1, *used.shape[1:])

        def moments(phi: Floats) -> Floats:
            to_residual = np.hstack([np.eye(m), -phi.reshape(m, m)])
            linear, quadratic = np.split(to_residual @ basis, 2, axis=-1)
            quadratic = quadratic @ to_residual.T
            quadratic = (quadratic + quadratic.swapaxes(1, 2))[:, upper[0], upper[1]]
            mapping = np.hstack([linear.reshape(len(basis), -1), quadratic])
            ridge = 1e-12 * np.eye(n_moments)
            return whitener(mapping.T @ cov @ mapping + ridge) @ (mean @ mapping)

        starts = [root * np.eye(m).ravel() for root in (1, 0.5, 0)]
        if not np.isfinite(moments(starts[0])).all():
            return None, np.nan
        fits = (
            optimize.least_squares(moments, start, method="lm", ftol=1e-6)
            for start in starts
        )
        best = min(fits, key=lambda fit: fit.cost)
        rest = len(flat) - n_moments  # Hotelling's T-squared has an F law
        ratio = 2 * best.cost * rest / (n_moments * (len(flat) - 1))
        return best.x.reshape(m, m), float(special.fdtrc(n_moments, rest, ratio))

    def _unit_trends(self) -> float:
        """A left eigenvector of Phi gives an AR(1), whose changes cannot persist."""
        phi = self._fit[0]
        if phi is None:
            return np.nan
        roots, vectors = np.linalg.eig(phi.T)
        directions = np.where(roots.imag < 0, vectors.imag, vectors.real)
        is_persistent = (roots.real > PERSISTENT) & (abs(roots.imag) < 1 - PERSISTENT)
        if not is_persistent.any():
            return 1.0
        changes = self._changes @ self._whiten.T @ directions[:, is_persistent]
        # Neighbouring changes are left to the check for further lags.
        products = (changes * _lag(changes.cumsum(axis=1), 2)).sum(axis=1)
        return _bonferroni(_t_ratios(products, np.ones_like(products, bool)), 1)

    def _common_shocks(self, has_time_effects: bool) -> float:
        """A shock shifts a period's mean change, or moves the moments by period."""
        changes, has_change = self._changes, self._has_change[..., None]
        ratios = [np.zeros(0)]
        if not has_time_effects:
            ratios.append(_t_ratios(changes, has_change))
            ratios.append(_t_ratios(changes.sum(axis=1), has_change.any(axis=1)))
        if (whitened := self._fit[0]) is not None:
            phi = np.linalg.solve(self._whiten, whitened @ self._whiten)
            residuals = changes - _lag(changes, 1) @ phi.T
            for lag in range(2, LONGEST_LAG + 1):
                usable = has_change & _lag(has_change, 1) & _lag(has_change, lag)
                products = residuals * _lag(changes, lag) * usable
                if usable.any(axis=0).sum() > 1:
                    usual = products.sum(axis=(0, 1)) / usable.sum()
                    ratios.append(_t_ratios(products - usual, usable))
        return _bonferroni(np.abs(np.concatenate(ratios)), 2)


def _lag(values: Any, periods: int) -> Any:
    """Lag along the second axis, with zeros where there is nothing to take."""
    moved = np.roll(values, periods, axis=1)
    moved[:, slice(periods) if periods > 0 else slice(periods, None)] = 0
    return moved


def _t_ratios(values: Floats, usable: Any) -> Floats:
    """The t-ratios of the means over units, in the cells that enough units have."""
    count = np.broadcast_to(usable, values.shape).sum(axis=0)
    mean = (values * usable).sum(axis=0) / count
    variance = ((values - mean) ** 2 * usable).sum(axis=0) / (count - 1)
    ratios = mean / np.sqrt(variance / count)
    return ratios[(count >= 20) & np.isfinite(ratios)]


def _bonferroni(ratios: Floats, n_tails: int) -> float:
    """The p-value of the largest t-ratio, allowing for their number."""
    if not len(ratios):
        return np.nan
    return float(min(n_tails * len(ratios) * special.ndtr(-ratios.max()), 1))
