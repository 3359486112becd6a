"""A common change in the long-run slopes, at an unknown date."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from panelcoint.inference.bootstrap.nulls.levels import triangular_basis
from panelcoint.inference.method import CHUNK_VALUES, Method, Statistic
from panelcoint.numerics.batch import (
    Floats,
    detrend,
    inner,
    partial_out,
    trend_columns,
    window,
)
from panelcoint.numerics.break_search import given_first, shifted_products
from panelcoint.numerics.deterministic import Deterministic
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.regression import least_squares, pooled_regression


class Pieces(NamedTuple):
    """The panel's values by date, as (date, replicate, unit), repeated by unit."""

    ssr: Floats  # with the intercepts and the slopes changing there
    gain: Floats  # what the change in the slopes takes from the sum of squares
    df: Floats


class Columns(NamedTuple):
    """A regression's (column, calendar period, batch) values; zero where absent."""

    y: Floats
    x: Floats
    fixed: Floats  # each unit has a coefficient on these,
    shifting: Floats  # and one for each regime on these


@dataclass(frozen=True)
class SlopeBreak(Method[Pieces]):
    deterministic: Deterministic
    dates: range  # calendar periods in which a new regime may start
    has_means: bool = False
    is_pooled: bool = False  # one slope for all units, and no weights, as in xtbreak

    def columns(self, panels: Floats, layout: Layout) -> Columns:
        size = len(panels)
        if self.has_means:
            panels = np.concatenate([panels, layout.linked_period_means(panels)])
        batch = layout.batch(panels)
        levels = window(batch.series - batch.series[:, :1], batch.nobs)
        powers = max(self.deterministic.powers, 1)
        ones, *trends = trend_columns(batch.nobs, levels.shape[1], powers)
        fixed = [*trends, *batch.further_columns(self.deterministic)]
        if not self.is_pooled:  # dx takes out most of the bias from endogeneity
            fixed += list(np.diff(levels[1:size], axis=1, prepend=0) * ones)

        def in_calendar(columns: list[Floats]) -> Floats:
            values = np.reshape(columns, (len(columns), *panels.shape[1:]))
            shape = len(columns), layout.n_periods, len(batch.nobs)
            return layout.to_calendar(values).reshape(shape)

        parts = [levels[0]], [*levels[1:size]], fixed, [ones, *levels[size:]]
        return Columns(*map(in_calendar, parts))

    def _weights(self, y: Floats, controls: list[Floats], nobs: Floats) -> Floats:
        """One over each unit's residual variance without a break."""
        if self.is_pooled:
            return np.ones(len(nobs))
        resid = partial_out(y[0], controls)
        return nobs / inner(resid, resid)

    def _unit_products(self, columns: Columns) -> Floats:
        """The products of x after each date, any pooled x, and y, given own terms."""
        y, x, fixed, shifting = columns
        controls = [*shifting, *fixed, *([] if self.is_pooled else x)]
        outcomes = np.concatenate([x, y]) if self.is_pooled else y
        products = shifted_products(outcomes, controls, [*shifting, *x])
        products = products[:, :, self.dates.start : self.dates.stop]
        # As in `_weights`: the last entry is the sum of squares without a break.
        weights = 1 if self.is_pooled else shifting[0].sum(axis=0) / products[-1, -1, 0]
        return given_first(products, len(shifting)) * weights

    def pieces(self, panels: Floats, layout: Layout) -> Pieces:
        columns, q = self.columns(panels, layout), len(panels) - 1
        n_reps, n_units = panels.shape[2:]
        n_parts = min(max(2 * columns.y.size // CHUNK_VALUES, 1), n_reps * n_units)
        split = [np.array_split(column, n_parts, axis=-1) for column in columns]
        parts = zip(*split, strict=True)
        own = np.concatenate([self._unit_products(Columns(*p)) for p in parts], axis=-1)
        products = own.reshape(*own.shape[:3], n_reps, n_units).sum(axis=-1)
        without = given_first(products[q:, q:], len(products) - q - 1)[0, 0]
        ssr = given_first(products, len(products) - 1)[0, 0]
        n_slopes = 0 if self.is_pooled else q
        n_own = len(columns.fixed) + 2 * len(columns.shifting) + n_slopes
        df = max(layout.nobs.sum() - n_units * n_own - len(products) + 1, 1)
        shape = (*ssr.shape, n_units)
        values = (ssr, np.maximum(without - ssr, 0) / q, np.full(ssr.shape, float(df)))
        return Pieces._make(np.broadcast_to(v[..., None], shape) for v in values)

    def statistics(self, pieces: Pieces) -> dict[str, Statistic]:
        ssr, gain, df = (piece[..., 0] for piece in pieces)
        f = gain / (ssr / df)
        at_best = np.take_along_axis(f, ssr.argmin(axis=0)[None], 0)[0]
        found = {"f": at_best, "sup_f": f.max(axis=0)}
        return {key: Statistic(value, value) for key, value in found.items()}

    def stats(self, panels: Floats, layout: Layout) -> Floats:
        """Draws are recentred as cube roots, which are close to normal."""
        return np.cbrt(super().stats(panels, layout))

    def calibrate(self, stat: Floats, draws: Floats) -> tuple[Floats, Floats]:
        return stat, np.maximum(draws, 0) ** 3

    def own_basis(self, panels: Floats, layout: Layout) -> Floats:
        """Each unit's relation without a break."""
        y, x, fixed, shifting = self.columns(panels, layout)
        rest = partial_out(np.concatenate([y, x]), [*shifting, *fixed])
        slopes = least_squares(rest[0], rest[1:]).params
        return triangular_basis(slopes.T.reshape(*panels.shape[2:], -1))

    def regime_slopes(self, panel: Floats, layout: Layout, date: int) -> Floats:
        """One panel's (regime, regressor) slopes, with units weighted by precision."""
        y, x, fixed, shifting = self.columns(panel, layout)
        is_new, q = np.arange(layout.n_periods)[:, None] >= date, len(x)
        weights = self._weights(y, [*shifting, *fixed, *x], shifting[0].sum(axis=0))
        own = [*shifting, *(shifting * is_new), *fixed]
        rest = partial_out(np.concatenate([x, x * is_new, y]), own) * np.sqrt(weights)
        if self.is_pooled:
            params = pooled_regression(rest[-1], rest[:-1], layout.n_units).params[:, 0]
            return params.reshape(2, q).cumsum(axis=0)
        given_x = partial_out(rest[q:], list(rest[:q]))
        change = pooled_regression(given_x[-1], given_x[:-1], layout.n_units).params
        unbroken = rest[-1] - np.einsum("ktb,kb->tb", rest[q:-1], change)
        before = pooled_regression(unbroken, rest[:q], layout.n_units).params
        return np.array([before[:, 0], before[:, 0] + change[:, 0]])


def loss_of_fit(pieces: Pieces) -> Floats:
    """Each date's sum of squares beyond the least, over the residual variance."""
    ssr, df = pieces.ssr[..., 0], pieces.df[..., 0]
    return (ssr / ssr.min(axis=0) - 1) * df


def turn(panels: Floats, layout: Layout, date: int, change: Floats) -> Floats:
    """What y gains if the slopes change at that date, with no jump."""
    x, is_new = panels[1:], (layout.period >= date)[:, None]
    last_old = np.clip(date - 1 - layout.start, 0, layout.nobs - 1)
    pivot = np.take_along_axis(x, last_old[None, None, None], axis=1)
    return np.einsum("k,ktru->tru", change, x - pivot) * is_new


def without_break(panel: Floats, layout: Layout, date: int, change: Floats) -> Floats:
    """The panel without that turn, and without each unit's jump."""
    rest = panel.copy()
    rest[0] -= turn(panel, layout, date, change)
    batch = layout.batch(rest)
    step = detrend((layout.period >= date).astype(float), batch.nobs, 1)
    columns = np.concatenate([step[None], detrend(batch.series[1:], batch.nobs, 1)])
    rest[0] -= (step * least_squares(batch.series[0], columns).params[0])[:, None]
    return rest


@dataclass(frozen=True, eq=False)
class DateLoss(Method[Pieces]):
    """For draws that are given the data's break: the loss of fit at its true date."""

    test: SlopeBreak
    date: int
    change: Floats

    def pieces(self, panels: Floats, layout: Layout) -> Pieces:
        broken = panels.copy()
        broken[0] += turn(panels, layout, self.date, self.change)
        return self.test.pieces(broken, layout)

    def statistics(self, pieces: Pieces) -> dict[str, Statistic]:
        loss = loss_of_fit(pieces)[self.test.dates.index(self.date)]
        return {"loss": Statistic(loss, loss)}
