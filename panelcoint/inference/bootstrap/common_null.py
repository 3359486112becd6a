"""Null models that keep a part of the data as it is, and rebuild the rest.

What is kept are the common factors with their loadings, and any fitted relation. So the
draws need no model of the factors, which may have unit roots, drifts or breaks.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from panelcoint.inference.bootstrap.nulls import (
    FittedNull,
    Integrated,
    NullModel,
    Shocks,
    differences,
    integrate,
    plain_panels,
)
from panelcoint.inference.bootstrap.pull import (
    equilibrium_errors,
    pooled_pull,
    pull_lags,
)
from panelcoint.numerics.batch import Floats, detrend
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.regression import combine, least_squares

# Errors revert clearly if their pull is this many times that of unrelated walks.
CLEAR_PULL = 2.0


@dataclass(frozen=True)
class GivenCommon:
    #: From panels: the units' own parts of the first variables, or of all.
    own_parts: Callable[[Floats, Layout], Floats]
    own: NullModel  # the model of those parts
    kept: str  # the rest, in words
    plain: NullModel = Integrated()  # noqa: RUF009

    def simulate(self, noise: Floats, layout: Layout) -> Floats:
        return self.plain.simulate(noise, layout)

    def describe_simulation(self) -> str:
        return self.plain.describe_simulation()

    def describe_fit(self) -> str:
        return f"{self.kept} and, for the rest, {self.own.describe_fit()}"

    def specify(self, panel: Floats, layout: Layout) -> GivenCommon:
        return replace(
            self, own=self.own.specify(self.own_parts(panel, layout), layout)
        )

    def fit(self, panels: Floats, layout: Layout) -> _Fitted:
        own, common = self.own_parts(panels, layout), panels.copy()
        common[: len(own)] -= own
        return _Fitted(common, self.own.fit(own, layout))


@dataclass(frozen=True)
class _Fitted:
    common: Floats
    own: FittedNull

    @property
    def sieve(self) -> Shocks:
        return self.own.sieve

    def rebuild(self, shocks: Floats) -> Floats:
        own = self.own.rebuild(shocks)
        shape = (len(self.common), *own.shape[1:])
        panels = np.broadcast_to(self.common, shape).copy()
        panels[: len(own)] += own
        return panels


def beside_the_means(panels: Floats, layout: Layout) -> Floats:
    """What the period means leave of each series, with loadings from the changes."""
    size = len(panels)
    both = np.concatenate([panels, layout.linked_period_means(panels)])
    steps, rows = differences(both, layout)
    batch = rows.batch(steps)
    centred, means = detrend(batch.series, batch.nobs, 1), batch.series[size:]
    loadings = (least_squares(own, centred[size:]).params for own in centred[:size])
    own = [batch.series[j] - combine(means, b) for j, b in enumerate(loadings)]
    changes = np.reshape(own, steps[:size].shape)
    return layout.trim(integrate(0 * panels[:, 0], changes))


def _level_errors(panels: Floats, layout: Layout, trend_terms: int) -> Floats:
    """Of y on the x and the period means, as (time, batch)."""
    both = np.concatenate([panels, layout.linked_period_means(panels)])
    return equilibrium_errors(both, layout, trend_terms, 0)


def _beside_a_relation(trend_terms: int, panels: Floats, layout: Layout) -> Floats:
    """As `beside_the_means`, but y's loadings come from its relation in levels."""
    own = beside_the_means(panels, layout)
    both = np.concatenate([own, layout.linked_period_means(panels)])
    batch, size = layout.batch(both), len(panels)
    levels = detrend(batch.series, batch.nobs, max(trend_terms, 1))
    loadings = least_squares(levels[0], levels[1:]).params[size - 1 :]
    own[0] -= combine(levels[size:], loadings).reshape(own[0].shape)
    return own


@dataclass(frozen=True)
class _BesideTheMeans(GivenCommon):
    trend_terms: int = 1

    def specify(self, panel: Floats, layout: Layout) -> GivenCommon:
        """Loadings from changes are noisy, and leave a part of the means in y.

        That walk can hide a clear error correction, which would then stay in the draws.
        """
        terms, n_lags = self.trend_terms, min(pull_lags(layout), 1)
        observed, by_chance = (
            pooled_pull(_level_errors(panels, layout, terms), layout, n_lags).strength
            for panels in (panel, plain_panels(self.plain, len(panel), layout))
        )
        is_clear = observed[0] > max(by_chance.max(), CLEAR_PULL * by_chance.mean())
        parts = partial(_beside_a_relation, terms) if is_clear else self.own_parts
        return GivenCommon(parts, self.own, self.kept).specify(panel, layout)


def unit_roots_beside_the_means(trend_terms: int) -> GivenCommon:
    """No cointegration, even given the common factors."""
    own = Integrated(trend_terms)
    return _BesideTheMeans(
        beside_the_means, own, "the period means", trend_terms=trend_terms
    )
