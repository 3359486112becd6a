"""Models of the data under a null hypothesis."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from panelcoint.inference.sieve import (
    FIRST_ORDER,
    Order,
    Sieve,
    choose_order,
    fit_sieve,
)
from panelcoint.numerics.batch import Floats, accumulate, detrend
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.var import LARGEST_ROOT


class FittedNull(Protocol):
    """A null model fitted to each unit of one or more panels."""

    @property
    def sieve(self) -> Sieve:
        """Holds the shocks to resample, and their layout."""

    def rebuild(self, shocks: Floats) -> Floats:
        """The panels that these shocks give. May overwrite the shocks."""


class NullModel(Protocol):
    """Panels are (variable, time, replicate, unit) throughout."""

    def simulate(self, noise: Floats, layout: Layout) -> Floats:
        """The plain null, from standard normal noise of the panels' shape."""

    def describe_simulation(self) -> str:
        """The plain null in words."""

    def specify(self, panel: Floats, layout: Layout) -> NullModel:
        """The model with its open choices made from the observed panel."""

    def fit(self, panels: Floats, layout: Layout) -> FittedNull:
        """Estimate the model under the null."""

    def describe_fit(self) -> str:
        """The specified model in words."""


@dataclass(frozen=True)
class Integrated:
    """Unit roots and no cointegration: a stationary VAR in differences."""

    order: Order = FIRST_ORDER

    def simulate(self, noise: Floats, layout: Layout) -> Floats:
        return layout.trim(accumulate(noise))

    def describe_simulation(self) -> str:
        return "independent Gaussian random walks"

    def specify(self, panel: Floats, layout: Layout) -> Integrated:
        return replace(self, order=choose_order(*differences(panel, layout)))

    def fit(self, panels: Floats, layout: Layout) -> _FittedIntegrated:
        sieve = fit_sieve(*differences(panels, layout), self.order)
        return _FittedIntegrated(sieve, panels[:, 0], layout)

    def describe_fit(self) -> str:
        return f"a {self.order.describe()} in differences"


@dataclass(frozen=True)
class _FittedIntegrated:
    sieve: Sieve
    first: Floats
    layout: Layout

    def rebuild(self, shocks: Floats) -> Floats:
        return self.layout.trim(integrate(self.first, self.sieve.run(shocks)))


@dataclass(frozen=True)
class Cointegrated:
    """y = x'b + u, with a stationary VAR in u and dx. Panels are rebuilt with b = 0."""

    slopes: Callable[[Floats, Layout], Floats]  # gives (replicate, unit, regressor)
    trend_terms: int
    largest_root: float = LARGEST_ROOT
    order: Order = FIRST_ORDER

    def simulate(self, noise: Floats, layout: Layout) -> Floats:
        accumulate(noise[1:])
        return layout.trim(noise)

    def describe_simulation(self) -> str:
        return "independent Gaussian random walks with white-noise errors"

    def specify(self, panel: Floats, layout: Layout) -> Cointegrated:
        return replace(self, order=choose_order(*self._stationary(panel, layout)[1:]))

    def fit(self, panels: Floats, layout: Layout) -> _FittedCointegrated:
        first, series, shorter = self._stationary(panels, layout)
        return _FittedCointegrated(
            fit_sieve(series, shorter, self.order, self.largest_root), first, layout
        )

    def describe_fit(self) -> str:
        return (
            f"a {self.order.describe()} in the errors and the regressors' differences"
        )

    def _stationary(
        self, panels: Floats, layout: Layout
    ) -> tuple[Floats, Floats, Layout]:
        """The first u and x, then u and dx from the second period on."""
        errors = equilibrium_errors(
            panels, self.slopes(panels, layout), layout, self.trend_terms
        )
        series, shorter = differences(panels, layout)
        series[0] = errors[1:]
        return np.concatenate([errors[:1], panels[1:, 0]]), series, shorter


@dataclass(frozen=True)
class _FittedCointegrated:
    sieve: Sieve
    first: Floats
    layout: Layout

    def rebuild(self, shocks: Floats) -> Floats:
        series = self.sieve.run(shocks)
        panels = integrate(self.first, series)
        panels[0, 1:] = series[0] - self.sieve.mean[0]
        return self.layout.trim(panels)


def equilibrium_errors(
    panels: Floats, slopes: Floats, layout: Layout, trend_terms: int
) -> Floats:
    """y - x'b without the units' deterministic terms, as (time, replicate, unit)."""
    batch = layout.batch(panels)
    levels = detrend(batch.series, batch.nobs, trend_terms).reshape(panels.shape)
    return levels[0] - np.einsum("ktru,ruk->tru", levels[1:], slopes)


def differences(panels: Floats, layout: Layout) -> tuple[Floats, Layout]:
    """First differences of whole panels, and where they sit."""
    shorter = Layout(layout.start, layout.nobs - 1)
    return shorter.trim(np.diff(panels, axis=1)), shorter


def integrate(first: Floats, changes: Floats) -> Floats:
    """Levels from their first values and their differences."""
    levels = np.empty((len(changes), changes.shape[1] + 1, *changes.shape[2:]))
    levels[:, 0], levels[:, 1:] = first, changes
    return accumulate(levels)
