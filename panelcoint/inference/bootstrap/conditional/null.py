"""No cointegration, in the sense that the level of x does not matter for y.

On its own y may wander, slow down or revert. Its model is chosen by indirect inference
(Gourieroux, Monfort and Renault 1993): so that the draws show what the data show.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from panelcoint.inference.bootstrap.conditional.dynamics import Dynamics, Parameters
from panelcoint.inference.bootstrap.conditional.features import Features, Regression
from panelcoint.inference.bootstrap.conditional.regressors import (
    spread,OPT,
    unexplained_changes,
)
from panelcoint.inference.bootstrap.nulls.base import NullModel, Shocks, SpecifiedNull
from panelcoint.inference.bootstrap.resampling import Wild
from panelcoint.inference.bootstrap.sieve.shared_trends import (
    FEWEST_UNITS,
    find_shared_trends,
)
from panelcoint.inference.method import CHUNK_VALUES
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.layout import Layout
from panelcoint.inference.bootstrap.sieve.error_correction import adf_lags

# The parameters are corrected this often, each time on the same number of draws.
LOG=[]
ROUNDS, TRIAL_DRAWS = 4, 32


@dataclass(frozen=True)
class GivenRegressors(NullModel):
    """The draws keep x, and what its changes explain of the changes of y."""

    trend_terms: int
    #: What the data went through, and so the trial draws must; see `Arrays`.
    adjustment: Callable[[Floats], Floats] | None = field(default=None, compare=False)
    #: Whether the period means of all variables count among the regressors.
    has_means: bool = False

    def specify(self, panel: Floats, layout: Layout) -> SpecifiedNull:
        terms, periods = max(self.trend_terms, 1), float(np.median(layout.nobs))
        n_lags = max(adf_lags(layout), 1)
        shared = find_shared_trends(panel, layout, self.trend_terms)
        gap_terms = shared.get(0, terms*OPT["gap"]) if layout.n_units >= FEWEST_UNITS else 0
        regression = Regression(layout, terms, gap_terms, n_lags)
        kept = "the regressors and the period means" if self.has_means else "the regressors"
        return SpecifiedNull(
            partial(self._fit, regression),
            f"{kept} as they are, and an AR({n_lags}) in the other changes of y, "
            "which may revert on its own",
            is_at_bound=True,
            shared=() if self.has_means else tuple(shared),
        )

    def _fit(self, regression: Regression, panels: Floats, layout: Layout) -> Fitted:
        each = np.split(panels, panels.shape[2], axis=2)
        found = [Matching(self, regression, panel).solve() for panel in each]
        return Fitted(panels, layout, *zip(*found, strict=True))

    def regressors(self, panels: Floats, layout: Layout) -> Floats:
        if not self.has_means:
            return panels[1:]
        return np.concatenate([panels[1:], layout.linked_period_means(panels)])


class Matching:
    """The search for the parameters of one panel."""

    def __init__(self, null: GivenRegressors, regression: Regression, panel: Floats):
        self.null, self.regression, self.panel = null, regression, panel
        self.layout = layout = regression.layout
        both = np.concatenate([panel[:1], null.regressors(panel, layout)])
        changes = layout.batch(both).differences()
        w = unexplained_changes(changes.series[0], changes.series[1:], changes.nobs, regression.n_lags)
        self.scale = spread(w, changes.nobs)
        self.explained = (changes.series[0] - w)[:, None]
        self.w = (w / self.scale)[:, None]

    def solve(self) -> tuple[Dynamics, Floats]:
        """The dynamics under which draws look like the data, and each unit's scale."""
        seen, nobs = self.features(self.panel), self.layout.of_changes.nobs
        levels = self.regression.levels(self.panel[0] / self.scale)
        reversion, lags = seen.reversion[:, 0], seen.lags[:, 0]
        given = Parameters(0 * reversion, lags, shares=np.array([0.5, 0.5, 0,0]))
        for _ in range(OPT["rounds"]):
            dynamics = Dynamics.of(given, seen, self.w, levels, self.layout)
            drawn = self.trial_draws(dynamics)
            ...
            R = np.hstack([d.reversion for d in drawn]); L=np.hstack([d.lags for d in drawn]); S=np.hstack([d.mean_squares(nobs) for d in drawn])
            noise = S.mean(1); noise[1]+=2*S[1].std(); noise[3]+=OPT['margin']*S[3].std()
            given = Parameters(
                np.clip(given.reversion + np.nan_to_num((reversion - R.mean(1))), -1, 0),
                given.lags + np.nan_to_num(lags - L.mean(1)),
                np.clip(given.shares + np.nan_to_num(1 - noise / seen.mean_squares(nobs)[:, 0]), 0, [1,1,1,OPT['own']]),
            )
        LOG.append([*given.reversion,*given.lags,*given.shares,*(reversion-R.mean(1))])
        return Dynamics.of(given, seen, self.w, levels, self.layout), self.scale

    def features(self, panels: Floats) -> Features:
        w = self.layout.of_changes.trim(np.diff(panels[0], axis=0) - self.explained)
        x = self.null.regressors(panels, self.layout)
        return self.regression.features(panels[0] / self.scale, w / self.scale, x)

    def trial_draws(self, dynamics: Dynamics) -> list[Features]:
        """The seed is fixed, so the null model depends on the data alone."""
        scheme, found = Wild(self.layout.of_changes), []
        signs = scheme.plan(np.random.default_rng(0), TRIAL_DRAWS)
        fitted = Fitted(self.panel, self.layout, (dynamics,), (self.scale,))
        n_parts = min(1 + TRIAL_DRAWS * self.w.size // CHUNK_VALUES, TRIAL_DRAWS)
        for part in np.array_split(signs, n_parts, axis=1):
            panels = fitted.rebuild(scheme.apply(fitted.shocks.values, part))
            if self.null.adjustment is not None:
                panels = self.null.adjustment(panels)
            found.append(self.features(panels))
        return found


class Fitted(NamedTuple):
    """Panels, and the dynamics and the scales of each one's y."""

    panels: Floats
    layout: Layout
    dynamics: tuple[Dynamics, ...]
    scales: tuple[Floats, ...]

    @property
    def shocks(self) -> Shocks:
        values = np.concatenate([own.shocks for own in self.dynamics], axis=1)
        return Shocks(values[None], self.layout.of_changes)

    def rebuild(self, shocks: Floats) -> Floats:
        by_panel = np.split(shocks[0], len(self.dynamics), axis=1)
        moves = zip(self.dynamics, self.scales, by_panel, strict=True)
        shape = (*self.panels.shape[:2], *shocks.shape[2:])
        panels = np.broadcast_to(self.panels, shape).copy()
        panels[0] += np.hstack([own.displacement(e) * scale for own, scale, e in moves])
        return panels
