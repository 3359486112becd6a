"""Panels like the data, in which deviations from the relation die out.

This is equation (18) of docs/bootstrap.md.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from panelcoint.inference.bootstrap.draws import FEWEST_REFITS, REBUILT_VALUES
from panelcoint.inference.bootstrap.nulls import FittedNull, NullModel
from panelcoint.inference.bootstrap.resampling import Periods, Wild
from panelcoint.inference.method import Calculation
from panelcoint.inference.parallel.runner import Block
from panelcoint.numerics.batch import Floats, detrend, inner
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import diagonals, inverse, to_stack
from panelcoint.numerics.regression import gram, least_squares


def typical_slopes(panel: Floats, layout: Layout) -> Floats:
    """(regressor, unit) slopes of the changes, with their noise shrunk away.

    Without cointegration the levels give spurious slopes, and the changes do not.
    """
    rows = layout.of_changes
    changes = detrend(rows.trim(np.diff(panel, axis=1))[:, :, 0], rows.nobs, 1)
    slopes, resid = least_squares(changes[0], changes[1:])
    if not len(slopes):
        return slopes
    variance = inner(resid, resid) / np.maximum(rows.nobs - len(panel), 1)
    noise = variance * diagonals(inverse(to_stack(gram(changes[1:])))).T
    precision = np.where(noise > 0, 1 / noise, 0)
    total = np.fmax(precision.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    mean = (slopes * precision).sum(axis=1, keepdims=True) / total
    wald = ((slopes - mean) ** 2 * precision).sum(axis=1, keepdims=True)
    ratio = wald / max(layout.n_units - 1, 1)
    return mean + (slopes - mean) * np.sqrt(1 - 1 / np.maximum(ratio, 1))


@dataclass(frozen=True)
class Alternative:
    """The null's panels, with ``u = y - x'b`` pulled back to zero."""

    fitted: FittedNull
    scheme: Wild | Periods
    layout: Layout
    slopes: Floats
    root: float

    def panels(self, plan: Floats, before: Floats) -> tuple[Floats, Floats]:
        """Under the null, and under the alternative. `before` makes u's history."""
        shocks = self.fitted.sieve.shocks
        null, past = (
            self.fitted.rebuild(self.scheme.apply(shocks, p)) for p in (plan, before)
        )
        drifts = self.fitted.rebuild(np.zeros_like(shocks))
        changes, past_changes = (self._error_changes(p - drifts) for p in (null, past))
        errors = np.empty_like(null[0])
        errors[0] = np.tensordot(self.root ** np.arange(len(changes)), past_changes, 1)
        for t in range(1, len(errors)):
            errors[t] = self.root * errors[t - 1] + changes[t - 1]
        alternative = null.copy()
        alternative[0] = self._explained(null) + errors
        return null, self.layout.trim(alternative)

    def _explained(self, panels: Floats) -> Floats:
        return np.einsum("ktru,ku->tru", panels[1:], self.slopes)

    def _error_changes(self, panels: Floats) -> Floats:
        errors = panels[0] - self._explained(panels)
        return self.layout.of_changes.trim(np.diff(errors, axis=0))


@dataclass(frozen=True)
class PowerDraws:
    """A block's statistics under the alternative, and how they move the null's draws.

    A bootstrap fits its null to each panel, and the fit absorbs a little of the
    alternative. One draw from each refit measures that on average, as in Giacomini,
    Politis and White (2013).
    """

    alternative: Alternative
    calculation: Calculation  # on whole panels
    null: NullModel | None  # if the test's p-values come from a bootstrap

    def __call__(self, block: Block) -> tuple[Floats, Floats]:
        calculation, scheme = self.calculation, self.alternative.scheme
        rng = np.random.default_rng(block.seed)
        plans = np.array([scheme.plan(rng, block.size) for _ in range(3)])
        size, values, shifts = calculation.reps_in(REBUILT_VALUES), [], []
        with np.errstate(all="ignore"):
            for first in range(0, block.size, size):
                plan, before, again = plans[..., first : first + size]
                pair = map(calculation.adjust, self.alternative.panels(plan, before))
                null, alternative = pair
                values.append(calculation.stats(alternative))
                if self.null is not None and block.first + first < FEWEST_REFITS:
                    moved = self._redraw(self.null, alternative, again)
                    shifts.append(moved - self._redraw(self.null, null, again))
        return np.concatenate(values), np.concatenate([values[0][:0], *shifts])

    def _redraw(self, null: NullModel, panels: Floats, plan: Floats) -> Floats:
        refit = null.fit(panels, self.calculation.layout)
        shocks = self.alternative.scheme.apply(refit.sieve.shocks, plan)
        return self.calculation.stats(self.calculation.adjust(refit.rebuild(shocks)))


@dataclass(frozen=True)
class Arranged:
    """A method that does not work on the panel as it stands."""

    arrange: Callable[[Floats], tuple[Floats, Layout]]
    method: Callable[[Floats, Layout], Floats]

    def __call__(self, panels: Floats, layout: Layout) -> Floats:
        return self.method(*self.arrange(panels))
