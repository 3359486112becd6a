"""A fitted autoregressive equation for y as a null model, with x held as it is."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from panelcoint.inference.bootstrap.nulls.base import NullModel, Shocks, SpecifiedNull
from panelcoint.numerics.batch import Floats, accumulate
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.series.var import run_var, stabilise


class Equation(NamedTuple):
    """Each unit's equation for y, with the batch last."""

    lags: Floats  # (lag, batch): the coefficients of y(t-1), y(t-2), ...
    resid: Floats  # (time, batch) from the second period; zero in the rows not used
    inflation: Floats  # which makes up for the degrees of freedom that the fit took


@dataclass(frozen=True)
class FittedEquation(NullModel):
    """The draws have the fitted coefficients, all of them, as their true ones."""

    equation: Callable[[Floats, Layout], Equation]

    def simulate(self, noise: Floats, layout: Layout) -> Floats:
        accumulate(noise[1:])
        noise[0] += noise[1:].sum(axis=0)
        return layout.trim(noise)

    def describe_simulation(self) -> str:
        return "independent Gaussian random walks with white-noise errors"

    def specify(self, panel: Floats, layout: Layout) -> SpecifiedNull:
        return SpecifiedNull(self.fit, "the fitted equation, given the regressors")

    def fit(self, panels: Floats, layout: Layout) -> _Fitted:
        found = self.equation(panels, layout)
        # One explosive unit would swamp any mean over units in the draws.
        found = found._replace(lags=stabilise(found.lags[:, None, None], 1.0)[:, 0, 0])
        lags, resid, inflation = (
            part.reshape(*part.shape[:-1], *panels.shape[2:]) for part in found
        )
        shocks = Shocks((resid * inflation)[None], layout.of_changes)
        return _Fitted(shocks, panels, layout, lags, resid)


@dataclass(frozen=True)
class _Fitted:
    shocks: Shocks
    panels: Floats
    layout: Layout
    lags: Floats
    resid: Floats

    def rebuild(self, shocks: Floats) -> Floats:
        """The equation is linear, so y moves by what the change of shocks sets off."""
        cells = shocks.shape[2:]
        change = (shocks - self.resid).reshape(*shocks.shape[:2], -1)
        lags = np.broadcast_to(self.lags, (len(self.lags), *cells))
        moves = run_var(change, lags.reshape(len(lags), 1, 1, -1))
        panels = np.broadcast_to(self.panels, (*self.panels.shape[:2], *cells)).copy()
        panels[0, 1:] += moves.reshape(shocks.shape)[0]
        return self.layout.trim(panels)
