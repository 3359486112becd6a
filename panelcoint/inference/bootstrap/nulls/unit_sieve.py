"""The published sieve bootstrap, ``inference="sieve"``: a VAR for each unit on its own.

Nothing is pooled, shrunk or recentred, and no error correction is taken out.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from panelcoint.inference.bootstrap.nulls.base import NullModel, Shocks, SpecifiedNull
from panelcoint.inference.bootstrap.nulls.levels import (
    Basis,
    integrate,
    mix_units,
    stationary_form,
)
from panelcoint.numerics.batch import Batch, Floats, Ints, detrend
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import general_inverse, to_stack
from panelcoint.numerics.regression import solve_upper
from panelcoint.numerics.series.lags import schwert_lags
from panelcoint.numerics.series.var import run_var, var_factor, var_residuals

# A unit needs this many periods for each coefficient of an equation.
ROWS_PER_COEFFICIENT = 3

SOURCES = (
    "The draws are those of the published sieve bootstrap (Chang 2004; Westerlund and "
    "Edgerton 2007; Palm, Smeekes and Urbain 2010): each unit's own VAR by Yule-Walker "
    "and AIC, with no drift. It lacks the corrections of the default, "
    "inference='bootstrap', which holds its level better."
)


@dataclass(frozen=True)
class UnitSieve(NullModel):
    """A VAR in each unit's `rank` equilibrium errors, and its other series' changes."""

    trend_terms: int
    rank: int = 0
    basis: Basis | None = None  # by default the variables themselves

    def specify(self, panel: Floats, layout: Layout) -> SpecifiedNull:
        orders = aic_orders(self._stationary(panel, layout)[2])
        span = " to ".join(map(str, sorted({orders.min(), orders.max()})))
        form = "differences"
        if self.rank:
            form = "levels" if len(panel) == 1 else "equilibrium errors and differences"
        words = f"each unit's own VAR in {form}, of order {span}"
        return SpecifiedNull(partial(self._fit, orders), words)

    def _stationary(
        self, panels: Floats, layout: Layout
    ) -> tuple[Floats, Floats, Batch]:
        """The basis, the first values, and the stationary series less their means."""
        basis = np.tile(np.eye(len(panels)), (*panels.shape[2:], 1, 1))
        if self.basis is not None:
            basis = self.basis(panels, layout)
        first, series, rows = stationary_form(
            panels, layout, basis, self.rank, self.trend_terms
        )
        batch = rows.batch(series)
        return basis, first, batch.with_series(detrend(batch.series, batch.nobs, 1))

    def _fit(self, orders: Ints, panels: Floats, layout: Layout) -> _Fitted:
        basis, first, batch = self._stationary(panels, layout)
        coefs = yule_walker(batch, orders[batch.unit])
        resid = var_residuals(batch.series, batch.nobs, coefs)
        cells = panels.shape[2:]
        shocks = Shocks(resid.reshape(*resid.shape[:2], *cells), layout.of_changes)
        coefs = coefs.reshape(*coefs.shape[:3], *cells)
        return _Fitted(shocks, coefs, first, general_inverse(basis), self.rank, layout)


@dataclass(frozen=True)
class _Fitted:
    shocks: Shocks
    coefs: Floats  # (lag, regressor, equation, replicate, unit)
    first: Floats  # the levels in the first period
    back: Floats  # from the combinations to the variables
    rank: int
    layout: Layout

    def rebuild(self, shocks: Floats) -> Floats:
        flat = shocks.reshape(*shocks.shape[:2], -1)
        coefs = np.broadcast_to(self.coefs, (*self.coefs.shape[:3], *shocks.shape[2:]))
        series = run_var(flat, coefs.reshape(*coefs.shape[:3], flat.shape[-1]))
        series = series.reshape(shocks.shape)
        levels = integrate(self.first, series)
        levels[: self.rank, 1:] = series[: self.rank]
        return self.layout.trim(mix_units(levels, self.back))


def _factor(batch: Batch, order: int) -> Floats:
    """The triangular factor of the autocovariances of lag 1, 2, ... and then lag 0.

    Least squares on series with zeros before and after gives Yule-Walker's estimates.
    """
    padded = np.pad(batch.series, [(0, 0), (0, order), (0, 0)])
    return var_factor(padded, batch.nobs + order, order)


def aic_orders(batch: Batch) -> Ints:
    """Each unit's order, from 0 to Schwert's int(4 (T/100)^(1/4)) if it has room."""
    size, nobs = len(batch.series), batch.nobs
    most = np.minimum(schwert_lags(nobs), nobs // (ROWS_PER_COEFFICIENT * size))
    current = to_stack(_factor(batch, int(most.max()))[:, -size:])
    criteria = []
    for order in range(most.max() + 1):
        rest = current[:, order * size :]  # what these lags leave unexplained
        aic = np.linalg.slogdet(rest.swapaxes(1, 2) @ rest)[1]
        aic += 2 * order * size**2 / nobs
        criteria.append(np.where(order <= most, aic, np.inf))
    return np.argmin(criteria, axis=0)


def yule_walker(batch: Batch, orders: Ints) -> Floats:
    """(lag, regressor, equation, batch) coefficients. Such a VAR is always stable."""
    size, most = len(batch.series), int(orders.max())
    factor, n_lagged = _factor(batch, most), most * size
    is_used = np.arange(n_lagged)[:, None, None] < orders * size
    coefs = solve_upper(
        factor[:n_lagged, :n_lagged], factor[:n_lagged, -size:] * is_used
    )
    return coefs.reshape(most, size, size, len(orders))
