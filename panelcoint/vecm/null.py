"""Each unit's VAR in levels as a null model, from its observed first values."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from panelcoint.inference.bootstrap.nulls.base import (
    NullModel,
    Shocks,
    SpecifiedNull,
)
from panelcoint.inference.bootstrap.sieve.shrinkage import shrinkage_factor
from panelcoint.numerics.batch import Floats, Ints, accumulate, detrend, inner, window
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.series.var import run_var, var_residuals, without_explosion


class System(NamedTuple):
    coefs: Floats  # (lag, variable, equation, batch)
    order: Ints
    n_fitted: Ints  # coefficients in an equation


@dataclass(frozen=True)
class SystemNull(NullModel):
    """The VAR that `system` fits, which must obey the null hypothesis."""

    system: Callable[[Floats, Layout], System]
    trend_terms: int
    description: str
    #: The simulated null has this many stationary variables first, then random walks.
    n_stationary: int = 0
    #: Or it is cointegrated, and these variables correct all errors.
    adjusting: tuple[int, ...] = ()
    #: These keep a slow wave in their growth, which would pass for a loading.
    with_wave: tuple[int, ...] = ()

    def simulate(self, noise: Floats, layout: Layout) -> Floats:
        others = [
            j for j in range(self.n_stationary, len(noise)) if j not in self.adjusting
        ]
        noise[others] = accumulate(noise[others])
        noise[list(self.adjusting), 1:] += noise[others, :-1].sum(axis=0)
        return layout.trim(noise)

    def describe_simulation(self) -> str:
        if self.adjusting:
            return "independent Gaussian random walks, which other series follow"
        kind = "white noise" if self.n_stationary else "random walks"
        return f"independent Gaussian {kind}"

    def specify(self, panel: Floats, layout: Layout) -> SpecifiedNull:
        return SpecifiedNull(self.fit, self.description)

    def fit(self, panels: Floats, layout: Layout) -> _Fitted:
        coefs, order, n_fitted = self.system(panels, layout)
        batch = layout.batch(panels)
        coefs, rows = without_explosion(coefs), batch.nobs - order
        used = window(np.ones(batch.series.shape[1:]), batch.nobs, order)
        detrended = detrend(batch.series, batch.nobs, self.trend_terms)
        rest = var_residuals(detrended, batch.nobs, coefs)
        mean = inner(rest, used) / rows * (self.trend_terms > 0)
        inflation = np.sqrt(rows / np.maximum(rows - n_fitted, 1))
        shocks = (rest - mean[:, None]) * used * inflation

        drift = _without_noise(mean, shocks, rows, layout.n_units)
        forcing = np.where(used, drift[:, None], rest)
        if places := list(self.with_wave):
            angles = np.pi * (np.arange(len(used))[:, None] - order + 0.5) / rows
            cosine = np.sqrt(2) * np.cos(angles) * used
            amplitudes = inner(shocks[places], cosine) / rows
            shocks[places] -= amplitudes[:, None] * cosine
            shocks[places] *= np.sqrt(rows / np.maximum(rows - 1, 1))
            kept = _without_noise(amplitudes, shocks[places], rows, layout.n_units)
            forcing[places] += kept[:, None] * cosine
        # The first rows are never rebuilt, but whole periods may be drawn from them.
        later = np.roll(shocks, -len(coefs), axis=1)
        shocks += window(later, order)
        return _Fitted(
            Shocks(shocks.reshape(panels.shape), layout),
            coefs.reshape(*coefs.shape[:3], *panels.shape[2:]),
            forcing.reshape(panels.shape),
            used.reshape(panels.shape[1:]),
        )


def _without_noise(means: Floats, shocks: Floats, rows: Ints, n_units: int) -> Floats:
    """Noise in a mean would act as drift, so the means' average square is unbiased."""
    squared_t = (means**2 * rows**2 / inner(shocks, shocks)).reshape(
        len(means), -1, n_units
    )
    kept = shrinkage_factor(np.fmax(squared_t.mean(axis=-1), 1))
    return means * kept.repeat(n_units, axis=-1)


@dataclass(frozen=True)
class _Fitted:
    shocks: Shocks
    coefs: Floats
    forcing: Floats  # what gives the first values, and then the drift
    used: Floats

    def rebuild(self, shocks: Floats) -> Floats:
        shape = self.coefs.shape[:3]
        coefs = np.broadcast_to(self.coefs, (*shape, *shocks.shape[2:]))
        coefs = coefs.reshape(*shape, -1)
        flat = (self.forcing + shocks * self.used).reshape(*shocks.shape[:2], -1)
        return self.shocks.layout.trim(run_var(flat, coefs).reshape(shocks.shape))
