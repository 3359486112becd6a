"""What is done to the data, and to every draw, before a method sees them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from panelcoint.numerics.batch import REDUNDANT, Batch, Floats, Ints, trend_columns
from panelcoint.numerics.deterministic import Deterministic
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.regression import coefficients, triangular_factor


@dataclass(frozen=True, eq=False)
class TimeEffects:
    """Least-squares period effects, beside each unit's own deterministic terms.

    With no such terms they are the period means, and so they are in a balanced panel.
    """

    unit: Ints  # of each row
    period: Ints
    powers: int
    columns: Floats | None = None  # (column, row)

    def of(self, values: Floats) -> Floats:
        """The effect in each row, for (row, ...) values."""
        flat = values.reshape(len(values), -1)
        by_period, by_unit, inverse = self._parts
        effects = inverse @ (by_period @ (flat - by_unit.T @ (by_unit @ flat)))
        by_row = effects[self.period]
        if self.columns is None:
            # A constant could go to either kind of effect. As with means, it goes here.
            by_row += (flat - by_row).mean(axis=0)
        return by_row.reshape(values.shape)

    @cached_property
    def _parts(self) -> tuple[Any, Any, Floats]:
        """Sums by period S, the units' orthonormal terms Q, and (S (I - Q'Q) S')^+."""
        rows, unit = np.arange(len(self.unit)), self.unit
        by_period = sparse.csr_array((np.ones(len(rows)), (self.period, rows)))
        time = self.period - (np.bincount(unit, self.period) / np.bincount(unit))[unit]
        terms: list[Floats] = []
        further = [] if self.columns is None else list(self.columns)
        for column in [*(time**power for power in range(self.powers)), *further]:
            term = column
            for earlier in terms:
                term = term - earlier * np.bincount(unit, term * earlier)[unit]
            square = np.bincount(unit, term**2)
            is_new = square > REDUNDANT * np.bincount(unit, column**2)
            terms.append(term / np.sqrt(np.where(is_new, square, np.inf))[unit])
        blocks = [sparse.csr_array((term, (unit, rows))) for term in terms]
        by_unit = sparse.vstack([sparse.csr_array((1, len(rows))), *blocks], "csr")
        shared = by_period @ by_unit.T
        normal = (by_period @ by_period.T - shared @ shared.T).toarray()
        return by_period, by_unit, np.linalg.pinv(normal, 1e-10, hermitian=True)


@dataclass(frozen=True, eq=False)
class Adjustment:
    """Bridge the holes, take out the time effects, then the further columns."""

    layout: Layout
    terms: Deterministic
    is_regression: bool = False
    #: So many of the first variables are stationary given the others, under the null.
    n_relations: int = 0
    time_effects: str = ""  # "means", or "two-way" beside the units' own trends

    def __call__(self, panels: Floats) -> Floats:
        return self.without_columns(self.without_time_effects(panels))

    def without_columns(self, panels: Floats) -> Floats:
        """Remove from the series any multiple of the further deterministic columns.

        A coefficient is estimated in differences, where an integrated series allows it,
        or in levels within a relation. Regressors keep theirs, unless time effects have
        left them a jump.
        """
        if self.terms.columns is None:
            return panels
        batch = self.layout.batch(panels.copy())
        columns, size = batch.further_columns(self.terms), len(batch.series)

        def take_out(
            count: int, given: slice, rows: Batch, terms: Deterministic
        ) -> None:
            """From the first `count` series, what the columns explain in `rows`."""
            trends = trend_columns(rows.nobs, rows.series.shape[1], terms.powers)
            regressors = [*trends, *rows.further_columns(terms), *rows.series[given]]
            factor = triangular_factor([*regressors, *rows.series[:count]])
            coefs = coefficients(factor, len(regressors))[len(trends) :][: len(columns)]
            batch.series[:count] -= np.einsum("ctb,cvb->vtb", columns, coefs)

        count = 1 if self.is_regression and not self.time_effects else size
        # A drift is always allowed for, or it would pass for a step.
        powers = max(self.terms.powers - 1, 1)
        changes = replace(self.terms.differenced(), powers=powers)
        take_out(count, slice(count, None), batch.differences(), changes)
        if self.n_relations:
            take_out(self.n_relations, slice(self.n_relations, None), batch, self.terms)
        return batch.series.reshape(panels.shape)

    def without_time_effects(self, panels: Floats) -> Floats:
        """Remove any time effects, and interpolate across the holes."""
        layout = self.layout
        if not self.time_effects:
            return layout.bridge(panels)
        is_plain = layout.is_balanced or self.time_effects == "means"
        if is_plain and layout.present is None and self.terms.columns is None:
            return layout.remove_period_means(panels)
        row, unit, effects = self._cells
        adjusted = panels.copy()
        adjusted[:, row, :, unit] -= effects.of(panels[:, row, :, unit])
        return layout.bridge(adjusted)

    @cached_property
    def _cells(self) -> tuple[Ints, Ints, TimeEffects]:
        layout = self.layout
        present = layout.observed if layout.present is None else layout.present
        row, unit = np.nonzero(present)
        powers = self.terms.powers if self.time_effects == "two-way" else 0
        columns = self.terms.columns
        columns = None if columns is None else columns[:, row, unit]
        return row, unit, TimeEffects(unit, layout.period[row, unit], powers, columns)


@dataclass(frozen=True)
class ByUnit:
    """An adjustment of series that are stacked, by unit and then by variable."""

    adjustment: Adjustment

    def __call__(self, stacked: Floats) -> Floats:
        """Adjust an array whose first or last axis runs over the stacked series."""
        series = np.moveaxis(stacked, 0, 2)
        by_unit = series.reshape(*series.shape[:2], self.adjustment.layout.n_units, -1)
        adjusted = self.adjustment(np.ascontiguousarray(np.moveaxis(by_unit, 3, 0)))
        series = np.moveaxis(adjusted, 0, 3).reshape(series.shape)
        return np.ascontiguousarray(np.moveaxis(series, 2, 0))
