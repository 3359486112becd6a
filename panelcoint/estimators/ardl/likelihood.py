"""The concentrated likelihood of Pesaran, Shin and Smith's (1999) pooled mean group."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from panelcoint.numerics.batch import Floats, Ints
from panelcoint.numerics.matrices import (
    diagonals,
    eigenvalues,
    inverse,
    matvec,
    outer,
    transpose,
)

# The last step is below this many standard errors; Newton's error is its square.
TOLERANCE = 1e-6
# If x'b is this many times the size of y, then y has dropped out of the relation.
RUNAWAY = 1e5


class Maxima(NamedTuple):
    """Where the climb ends from each start, as (start, replicate, ...)."""

    slopes: Floats
    loglik: Floats
    converged: Any


class Fit(NamedTuple):
    """Each unit's regression of dy on xi = y(t-1) - x'b, with the units last."""

    error: Floats  # xi, in the coordinates of the factor
    square: Floats  # xi'xi
    adjustment: Floats
    resid: Floats
    variance: Floats


def _dot(left: Floats, right: Floats) -> Floats:
    """Each unit's product of two columns."""
    return np.einsum("...ru,...ru->...u", left, right)


@dataclass(frozen=True)
class PooledLikelihood:
    """Common long-run slopes, with each unit's other terms partialled out."""

    factor: Floats  # (replicate, unit, row, column): R of x, y(t-1) and dy
    nobs: Floats | Ints  # (replicate, unit)

    @cached_property
    def _columns(self) -> Floats:
        """R as (replicate, column, row, unit): NumPy likes the long axis last."""
        return np.ascontiguousarray(self.factor.transpose(0, 3, 2, 1))

    def fit(self, slopes: Floats) -> Fit:
        """The units' regressions at (..., replicate, regressor) slopes."""
        x, change = self._columns[:, :-2], self._columns[:, -1]
        error = self._columns[:, -2] - np.einsum("...j,...jru->...ru", slopes, x)
        square = _dot(error, error)
        adjustment = _dot(error, change) / square
        resid = change - adjustment[..., None, :] * error
        return Fit(error, square, adjustment, resid, _dot(resid, resid) / self.nobs)

    def loglik(self, slopes: Floats) -> Floats:
        logs = np.log(2 * np.pi * self.fit(slopes).variance)
        total = -(self.nobs * (1 + logs)).sum(axis=-1) / 2
        return np.where(np.isnan(total), -np.inf, total)

    def own_gains(self) -> Floats:
        """How far each unit's log likelihood rises at its own slopes, from phi = 0."""
        change = self.factor[..., -1]
        return self.nobs / 2 * np.log((change**2).sum(axis=-1) / change[..., -1] ** 2)

    def derivatives(self, slopes: Floats) -> tuple[Floats, Floats, Floats]:
        """Each unit's score; the information; and minus the Hessian.

        The information is that of equation (13) of Pesaran, Shin and Smith (1999).
        """
        fit, x = self.fit(slopes), self._columns[:, :-2]
        phi, variance = fit.adjustment[:, None], fit.variance[:, None]
        on_error, on_resid = _dot(x, fit.error[:, None]), _dot(x, fit.resid[:, None])
        scores = -phi * on_resid / variance

        def total(vectors: Floats, weights: Floats) -> Floats:
            """The weighted sum of the units' outer products."""
            return (vectors * weights) @ transpose(vectors)

        weighted = (x * (phi / np.sqrt(variance))[:, None]).reshape(*x.shape[:2], -1)
        moments = weighted @ transpose(weighted)
        weights = 1 / (fit.square[:, None] * variance)
        expected = moments - total(phi * on_error, weights)
        actual = moments - total(phi * on_error - on_resid, weights)
        actual -= total(scores, 2 / self.nobs[:, None])
        return transpose(scores), expected, actual

    def maximise(self, starts: Floats, maxiter: int) -> Maxima:
        """Climb from (start, replicate, regressor) slopes."""
        slopes = starts.reshape(-1, starts.shape[-1]).copy()
        replicate = np.tile(np.arange(starts.shape[1]), len(starts))
        loglik, converged = np.full(len(slopes), -np.inf), np.zeros(len(slopes), bool)
        active = np.flatnonzero(np.isfinite(slopes).all(axis=1))
        for _ in range(maxiter):
            if not len(active):
                break
            part = PooledLikelihood(
                self.factor[replicate[active]], self.nobs[replicate[active]]
            )
            step, loglik[active], converged[active], stuck = part._step(slopes[active])
            slopes[active] += step
            active = active[~(converged[active] | stuck)]
        shape = starts.shape[:2]
        converged &= ~self._has_run_away(slopes.reshape(starts.shape)).ravel()
        return Maxima(
            slopes.reshape(starts.shape),
            loglik.reshape(shape),
            converged.reshape(shape),
        )

    def _has_run_away(self, slopes: Floats) -> Any:
        """Far out the likelihood is flat, which must not pass for a peak."""
        fitted = (matvec(self.factor[..., :-2], slopes[:, :, None]) ** 2).sum(
            axis=(-1, -2)
        )
        return fitted > RUNAWAY**2 * (self.factor[..., -2] ** 2).sum(axis=(-1, -2))

    def _step(self, slopes: Floats) -> tuple[Floats, Floats, Any, Any]:
        """The best of Newton's step, scoring steps of several lengths, and a mirror.

        Very large slopes b and -b give nearly the same errors, but for their sign. So a
        climb that heads for infinity goes on from the other side.
        """
        scores, expected, actual = self.derivatives(slopes)
        gradient = scores.sum(axis=1)
        newton, scoring = (matvec(inverse(m), gradient) for m in (actual, expected))
        scaled = (scoring * length for length in (1, 4, 1 / 4, 1 / 64))
        steps = np.array([newton, *scaled, -2 * slopes])
        is_peak = (
            eigenvalues(actual / outer(np.abs(diagonals(actual)) ** 0.5))[:, 0] > 0
        )
        distance = (newton * gradient).sum(axis=-1)
        values = np.full(steps.shape[:2], -np.inf)
        before, values[0] = self.loglik(np.array([slopes, slopes + newton]))
        # Within a standard error of a peak, a Newton step that climbs needs no rivals.
        is_far = ~(is_peak & (distance < 1) & (values[0] >= before))
        if is_far.any():
            far = PooledLikelihood(self.factor[is_far], self.nobs[is_far])
            values[1:, is_far] = far.loglik(slopes[is_far] + steps[1:, is_far])
        # This close to a peak, rounding hides the gain.
        best = np.where(is_peak & (distance < TOLERANCE), 0, values.argmax(axis=0))
        member = np.arange(len(slopes))
        gain = values[best, member] - before
        stuck = ~(gain > 0) & ~(is_peak & (distance < TOLERANCE))
        step = np.where(stuck[:, None], 0, steps[best, member])
        return step, values[best, member], is_peak & (distance < TOLERANCE**2), stuck
