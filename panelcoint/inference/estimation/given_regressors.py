"""The draws behind standard errors: x stays as it is, and the errors are rebuilt.

The part of the errors' shocks that is tied to the changes of x is the source of an
estimator's bias, so it stays too. Only the rest is resampled. Equation numbers are
those of docs/intervals.md.

Series are (time, batch), and the batch runs over replicates and then units.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from panelcoint.inference.bootstrap.nulls.base import NullModel, Shocks, SpecifiedNull
from panelcoint.inference.estimation.persistence import (
    Persistence,
    autoregress,
    by_replicate,
    degrees_of_freedom,
    fit_persistence,
    largest_root,
    signal_share,
)
from panelcoint.numerics.batch import (
    REDUNDANT,
    Batch,
    Floats,
    Ints,
    inner,
    orthonormal,
    partial_out,
    shift,
    trend_columns,
    window,
    without_directions,
)
from panelcoint.numerics.deterministic import Deterministic
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.regression import (
    combine,
    least_squares,
    pooled_regression,
    reduced_inverse,
)
from panelcoint.numerics.series.var import run_var

# Past and future changes of x count if they are significant at this level.
LEVEL = 0.05


class Ties(NamedTuple):
    """The changes of x, besides the current one, that the shocks are tied to."""

    past: bool = False
    future: bool = False
    discount: float = 0.0  # of each further period of the future


@dataclass(frozen=True)
class GivenRegressors(NullModel):
    """Equation (1) for each of the first `rank` variables, with slopes of zero."""

    terms: Deterministic
    rank: int = 1
    #: From panels, any common series that the relation has besides x.
    common: Callable[[Floats, Layout], Floats] | None = None

    def specify(self, panel: Floats, layout: Layout) -> SpecifiedNull:
        relations = self._relations(panel, layout)
        ties, is_weak = zip(*(one.choose_ties() for one in relations), strict=True)
        kept = "regressors" if self.common is None else "regressors and common series"
        words = f"the {kept} as they are, and AR({relations[0].order}) errors"
        return SpecifiedNull(partial(self._fit, ties), words, is_at_bound=any(is_weak))

    def _relations(self, panels: Floats, layout: Layout) -> list[_Relation]:
        common = panels[:0] if self.common is None else self.common(panels, layout)
        given = layout.batch(np.concatenate([panels[self.rank :], common]))
        outcomes = layout.batch(panels[: self.rank]).detrended(self.terms)
        n_regressors = len(panels) - self.rank
        return [_Relation(y, given, n_regressors, self.terms, layout) for y in outcomes]

    def _fit(self, ties: tuple[Ties, ...], panels: Floats, layout: Layout) -> _Fitted:
        relations = self._relations(panels, layout)
        parts = zip(*map(_Relation.split, relations, ties), strict=True)
        kept, shocks, lags = (
            np.reshape(part, (self.rank, -1, *panels.shape[2:])) for part in parts
        )
        kept = np.concatenate([kept, panels[self.rank :]])
        return _Fitted(Shocks(shocks, layout), kept, lags)


@dataclass(frozen=True)
class _Fitted:
    shocks: Shocks  # the first row holds the errors' first level
    kept: Floats
    lags: Floats  # (relation, lag, replicate or 1, unit)

    def rebuild(self, shocks: Floats) -> Floats:
        panels = np.empty((len(self.kept), *shocks.shape[1:]))
        panels[:] = self.kept
        for y, own, lags in zip(panels, shocks, self.lags, strict=False):
            for row in range(1, len(lags)):  # before the sample, errors stand still
                own[row] += lags[row:].sum(axis=0) * own[0]
            each = np.broadcast_to(lags, (len(lags), *y.shape[1:]))
            flat = own.reshape(1, len(y), -1)
            y += run_var(flat, each.reshape(len(lags), 1, 1, -1)).reshape(y.shape)
        return self.shocks.layout.trim(panels)


class _Relation:
    """One y, with the regressors and then the common series as `given`.

    The regressions leave out the first period, and each unit is divided by the standard
    deviation of its changes.
    """

    def __init__(
        self,
        y: Floats,
        given: Batch,
        n_regressors: int,
        terms: Deterministic,
        layout: Layout,
    ) -> None:
        self.y, self.given, self.terms = y, given, terms
        self.levels = given.detrended(terms)
        self.n_regressors, self.rows = n_regressors, layout.of_changes
        self.order = int(np.median(layout.nobs) ** 0.25)
        changes = given.differences()
        self.nobs = changes.nobs
        self.deterministic = [
            *trend_columns(self.nobs, len(y) - 1, terms.powers),
            *changes.further_columns(terms.from_row(1)),
            *changes.further_columns(terms.differenced()),
        ]
        drift = replace(terms.differenced(), powers=max(terms.powers - 1, 1))
        centred = changes.detrended(drift)
        moves = inner(centred, centred) > REDUNDANT * inner(*[changes.series] * 2)
        self.changes = centred / _divisor(self._spread(centred) * moves)[:, None]
        # A unit's own ties may take it up to half of its rows.
        self.has_room = self.nobs >= 2 * (terms.count + 2 * len(self.levels))

        errors = least_squares(y, self.levels).resid
        self.scale = self._spread(self._lag(errors, 0) - self._lag(errors, 1))
        self.errors = errors / _divisor(self.scale)
        own = [*self._lag(self.levels, 0), *self.changes * self.has_room]
        self.own = orthonormal([*self.deterministic, *own])

    def choose_ties(self) -> tuple[Ties, bool]:
        """The ties that the data show, and whether the errors may have a unit root."""
        plain = self._persistence(Ties())
        both = self._persistence(Ties(True, True, self._root(plain)))
        past, future = self.order + np.arange(2 * self.n_regressors).reshape(2, -1)
        ties = Ties(self._counts(both, past), self._counts(both, future))
        lags = slice(self.order)
        error = plain.cov[0, lags, lags].sum() ** 0.5
        highest = self._root(plain) + special.ndtri(1 - LEVEL) * error
        is_weak = plain.is_at_bound or not highest < largest_root(self.rows)
        return ties._replace(discount=self._root(both)), is_weak

    def split(self, ties: Ties) -> tuple[Floats, Floats, Floats]:
        """What the draws keep of y, the shocks that they resample, and the lags."""
        lags = self._persistence(ties).own
        tied, free = self._split_shocks(ties, lags)
        first_row = np.zeros_like(self.y[:1])
        path = autoregress(np.concatenate([first_row, tied * self.scale]), lags)
        path = self.given.with_series(window(path[None], self.given.nobs))
        fit = least_squares(self.y - path.detrended(self.terms)[0], self.levels)
        common = slice(self.n_regressors, None)
        kept = path.series[0] + combine(self.levels[common], fit.params[common])
        return kept, np.concatenate([fit.resid[:1], free * self.scale]), lags

    def _persistence(self, ties: Ties) -> Persistence:
        lags = [self._lag(self.errors, j + 1) for j in range(self.order)]
        pooled = [*lags, *self._other_changes(ties)]
        if not self.has_room.all():
            pooled += [*self.changes * ~self.has_room]
        errors = self._lag(self.errors, 0)
        return fit_persistence(
            errors, np.array(pooled), self.order, self.own, self.rows
        )

    def _split_shocks(self, ties: Ties, lags: Floats) -> tuple[Floats, Floats]:
        """The part that is tied to the changes, and the rest, with equation (3)."""
        n_units = self.rows.n_units
        slopes = orthonormal([*self.deterministic, *self._filtered(self.levels, lags)])
        columns = np.array([*self.changes, *self._other_changes(ties)])
        clear = without_directions(columns, slopes)
        shocks = without_directions(self._filtered(self.errors, lags), slopes)
        pooled = pooled_regression(shocks, clear, n_units)
        size = len(self.changes)
        own = least_squares(pooled.resid, clear[:size] * self.has_room)

        df = degrees_of_freedom(self.own, self.rows)
        variance = inner(own.resid, own.resid) / df
        gain = inner(*[pooled.resid - own.resid] * 2) / _divisor(size * variance)
        # The mean of F is df / (df - 2).
        ratio = by_replicate(gain * (1 - 2 / df), n_units)
        ratio /= max(self.has_room[:n_units].sum() - 1, 1)
        share = signal_share(ratio).repeat(n_units)
        tied = combine(columns, pooled.params) + share * combine(
            self.changes, own.params
        )
        return tied, own.resid * np.sqrt(self.nobs / df)

    def _other_changes(self, ties: Ties) -> list[Floats]:
        """The last change of each x, and the discounted sum of its future ones."""
        changes, common = np.split(self.changes, [self.n_regressors])
        changes, columns = partial_out(changes, [*common]), []
        if ties.past:
            columns += [*shift(changes, 1)]
        if ties.future:
            discount = np.full((1, len(self.nobs)), ties.discount)
            ahead = shift(changes, -1)[:, ::-1]
            columns += [autoregress(column, discount)[::-1] for column in ahead]
        return [window(column, self.nobs) for column in columns]

    def _counts(self, fit: Persistence, columns: Ints) -> bool:
        """Hotelling's test that these coefficients are zero, with periods as cases."""
        size, df = len(columns), self.rows.n_periods - len(columns)
        coefs, cov = fit.coefs[0, columns], fit.cov[0][np.ix_(columns, columns)]
        wald = coefs @ reduced_inverse(cov) @ coefs
        ratio = wald * df / (size * self.rows.n_periods)
        return bool(special.fdtrc(size, df, ratio) < LEVEL)

    def _root(self, fit: Persistence) -> float:
        return max(float(fit.coefs[0, : self.order].sum()), 0.0)

    def _lag(self, series: Floats, periods: int) -> Floats:
        """In the regressions' rows. Before the sample, a series stands still."""
        rows = np.maximum(np.arange(1, len(self.y)) - periods, 0)
        return window(series[..., rows, :], self.nobs)

    def _filtered(self, series: Floats, lags: Floats) -> Floats:
        past = sum(coef * self._lag(series, j + 1) for j, coef in enumerate(lags))
        return self._lag(series, 0) - past

    def _spread(self, series: Floats) -> Floats:
        return np.sqrt(inner(series, series) / self.nobs)


def _divisor(spread: Floats) -> Floats:
    """Dividing by it turns a series without any spread into zeros."""
    return np.where(spread > 0, spread, np.inf)
