"""A null of r stationary combinations and some common trends, for many series.

A VAR is out of reach here. Each of the two groups gets one autoregression, which, like
the statistics, does not change when the series are mixed. Panels are
(1, time, replicate, series).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from panelcoint.inference.bootstrap.nulls.base import (
    NullModel,
    Shocks,
    SpecifiedNull,
    reference_panels,
)
from panelcoint.inference.bootstrap.nulls.levels import integrate
from panelcoint.inference.bootstrap.sieve.error_correction import (
    ExcessCorrection,
    find_correction,
)
from panelcoint.inference.bootstrap.sieve.var import Sieve, given_sieve
from panelcoint.numerics.batch import Floats, accumulate
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import eigen, inverse, matvec, transpose, whitener
from panelcoint.unitroot.trace_statistics import without_trend

ORDER = 2


@dataclass(frozen=True)
class CommonTrendsNull(NullModel):
    """The `rank` most stationary combinations are stationary, and no others."""

    rank: int
    trend_terms: int

    def simulate(self, noise: Floats, layout: Layout) -> Floats:
        accumulate(noise[..., self.rank :])
        return noise

    def describe_simulation(self) -> str:
        return "Gaussian random walks and white noise"

    def specify(self, panel: Floats, layout: Layout) -> SpecifiedNull:
        walks = reference_panels(self, 1, layout)
        trends, of_walks = (self._split(p)[1] for p in (panel, walks))
        rows = Layout.balanced(trends.shape[-1], layout.n_rows)
        found = find_correction(trends, of_walks, rows, self.trend_terms, [0])
        words = f"an AR({ORDER}) for the stationary combinations and one for the trends"
        return SpecifiedNull(partial(self._fit, found), words)

    def _fit(
        self, correction: ExcessCorrection, panels: Floats, layout: Layout
    ) -> _Fitted:
        errors, trends = self._split(panels)
        rows = Layout.balanced(trends.shape[-1], layout.n_rows)
        changes = correction.changes(trends, rows)[0].transpose(1, 0, 2)
        groups = [_sieve(errors[:, 1:], 1)] if self.rank else []
        groups.append(_sieve(changes, 0))
        parts = zip(*((g.coefs, g.shocks, g.mean) for g in groups), strict=True)
        joined = (np.concatenate(p, axis=-1) for p in parts)
        return _Fitted(Sieve(layout.of_changes, *joined), errors[:, 0])

    def _split(self, panels: Floats) -> tuple[Floats, Floats]:
        """The errors as (replicate, time, series), and the trends as panels."""
        series, r = panels[0].transpose(1, 0, 2), self.rank
        resid = without_trend(series, self.trend_terms)
        # The stationary combinations are those that change most for their size.
        white = transpose(whitener(transpose(resid) @ resid))
        changes = np.diff(resid, axis=1) @ white
        basis = white @ eigen(transpose(changes) @ changes)[1][..., ::-1]
        trends = (series - series[:, :1]) @ basis[..., r:]
        return resid @ basis[..., :r], trends.transpose(1, 0, 2)[None].copy()


def _sieve(series: Floats, n_errors: int) -> Sieve:
    """One autoregression for all of the (replicate, time, series) values."""
    n_reps, n_periods, size = series.shape
    centred = series - series.mean(axis=1, keepdims=True)
    white = centred @ transpose(whitener(transpose(centred) @ centred))
    lagged = np.stack(
        [
            white[:, ORDER - j : n_periods - j].reshape(n_reps, -1)
            for j in range(ORDER + 1)
        ],
        axis=1,
    )
    products = lagged @ transpose(lagged)
    coefs = matvec(inverse(products[:, 1:, 1:]), products[:, 1:, 0])
    coefs += (
        1 - coefs.sum(axis=1, keepdims=True)
    ) / n_periods  # the bias from centring
    by_series = coefs.T.repeat(size, axis=1)[:, None, None]
    layout = Layout.balanced(size, n_periods)
    return given_sieve(
        series.transpose(1, 0, 2)[None], layout, by_series, np.zeros(1), n_errors
    )


@dataclass(frozen=True)
class _Fitted:
    sieve: Sieve
    first_errors: Floats

    @property
    def shocks(self) -> Shocks:
        return Shocks(self.sieve.shocks, self.sieve.layout)

    def rebuild(self, shocks: Floats) -> Floats:
        series, r = self.sieve.run(shocks), self.first_errors.shape[-1]
        panels = integrate(np.zeros(1), series)
        panels[0, 0, :, :r], panels[:, 1:, :, :r] = self.first_errors, series[..., :r]
        return panels
