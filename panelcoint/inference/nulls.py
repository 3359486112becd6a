"""Models of the data under a null hypothesis."""

from __future__ import annotations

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
from panelcoint.numerics.batch import Floats, accumulate
from panelcoint.numerics.layout import Layout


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


def differences(panels: Floats, layout: Layout) -> tuple[Floats, Layout]:
    """First differences of whole panels, and where they sit."""
    shorter = Layout(layout.start, layout.nobs - 1)
    return shorter.trim(np.diff(panels, axis=1)), shorter


def integrate(first: Floats, changes: Floats) -> Floats:
    """Levels from their first values and their differences."""
    levels = np.empty((len(changes), changes.shape[1] + 1, *changes.shape[2:]))
    levels[:, 0], levels[:, 1:] = first, changes
    return accumulate(levels)
