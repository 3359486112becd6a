"""What fitted VECMs imply: residuals, forecasts and impulse responses."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from panelcoint.numerics.batch import Floats, Ints
from panelcoint.numerics.matrices import diagonals, matvec, transpose
from panelcoint.numerics.series.var import is_explosive, without_explosion
from panelcoint.numerics.series.vecm import Case, Regression, deterministic_terms
from panelcoint.storage.tags import saved_as


@saved_as("fitted VECM")
@dataclass(frozen=True)
class FittedVECM:
    """The first axis of each array runs over the systems."""

    beta: Floats
    inside: Floats  # (system, restricted term, relation)
    alpha: Floats
    gamma: Floats  # (system, equation, lag and variable)
    outside: Floats  # (system, equation, free term)
    sigma: Floats
    lags: Ints
    nobs: Ints
    last: Floats  # (system, period, variable): the levels that a forecast starts from

    @classmethod
    def build(
        cls,
        regression: Regression,
        levels: Floats,
        beta: Floats,
        fit: tuple[Floats, Floats, Floats] | None = None,
    ) -> FittedVECM:
        """`fit` is alpha, the controls' coefficients and the residual products."""
        if fit is None:
            alpha, residual = regression.products.loadings(beta)
            fit = (
                alpha,
                regression.control_coefficients(alpha @ transpose(beta)),
                residual,
            )
        (alpha, controls, residual), (free, restricted) = fit, regression.case
        inside, beta = beta[:, :restricted].copy(), beta[:, restricted:]
        outside = controls[..., :free].copy()
        # The regression measured the levels from their first values.
        offset = matvec(transpose(beta), regression.origin.T)
        if free:
            outside[..., 0] -= matvec(alpha, offset)
        elif restricted:
            inside[:, 0] -= offset
        nobs = regression.rows + regression.lags + 1
        recent = np.maximum(nobs[:, None] - 1 - np.arange(regression.lags.max() + 1), 0)
        last = levels.T[np.arange(len(nobs))[:, None], recent]
        sigma = residual / regression.rows[:, None, None]
        return cls(
            beta,
            inside,
            alpha,
            controls[..., free:],
            outside,
            sigma,
            regression.lags,
            nobs,
            last,
        )

    @property
    def _case(self) -> Case:
        return Case(self.outside.shape[-1], self.inside.shape[1])

    def level_coefficients(self) -> Floats:
        """The VAR in levels, as (system, lag, equation, variable)."""
        n_systems, size = self.alpha.shape[:2]
        gamma = self.gamma.reshape(n_systems, size, self.last.shape[1] - 1, size)
        first = -np.eye(size) - self.alpha @ transpose(self.beta)
        return np.diff(
            np.concatenate([first[:, None], gamma.transpose(0, 2, 1, 3)], axis=1),
            axis=1,
            append=0,
        )

    def tamed(self) -> FittedVECM:
        """With each explosive system as a stable one in changes."""
        coefs = self.level_coefficients().transpose(1, 3, 2, 0)
        wild, later = (
            is_explosive(coefs)[:, None, None],
            without_explosion(coefs)[:0:-1],
        )
        gamma = (
            -later.cumsum(axis=0)[::-1].transpose(3, 2, 0, 1).reshape(self.gamma.shape)
        )
        return replace(
            self, alpha=self.alpha * ~wild, gamma=np.where(wild, gamma, self.gamma)
        )

    def _deterministic(self, period: Floats) -> Floats:
        """(system, time, equation), for (system, time) periods that count from 1."""
        terms = np.reshape(deterministic_terms(self._case, period), (-1, *period.shape))
        both = np.concatenate(
            [self.outside, self.alpha @ transpose(self.inside)], axis=-1
        )
        return np.einsum("kst,sik->sti", terms, both)

    def errors(self, levels: Floats) -> Floats:
        """beta'y(t) and its restricted term, for (system, time, variable) levels."""
        period = np.arange(1.0, levels.shape[1] + 1)[:, None]
        return levels @ self.beta + period**self._case.free * self.inside.sum(
            axis=1, keepdims=True
        )

    def one_step(self, levels: Floats) -> Floats:
        """Each period's fitted levels; they mean nothing in the first lags + 1."""
        fitted = self._deterministic(np.indices(levels.shape[:2])[1] + 1.0)
        for lag, matrix in enumerate(self.level_coefficients().swapaxes(0, 1), start=1):
            fitted[:, lag:] += levels[:, :-lag] @ transpose(matrix)
        return fitted

    def forecast(self, steps: int) -> Floats:
        """(system, step, variable)."""
        path = self._deterministic(self.nobs[:, None] + np.arange(1.0, steps + 1))
        return self._run(path[..., None], self.last[..., None])[..., 0]

    def responses(self, periods: int, orthogonal: bool) -> Floats:
        """(system, horizon, response, impulse)."""
        path = np.zeros((len(self.sigma), periods + 1, *self.sigma.shape[1:]))
        path[:, 0] = (
            np.linalg.cholesky(self.sigma) if orthogonal else np.eye(path.shape[-1])
        )
        return self._run(path, np.zeros((*self.last.shape, path.shape[-1])))

    def generalized_responses(self, periods: int) -> Floats:
        """Pesaran and Shin's (1998): one shock, with those that go with it."""
        shocks = self.sigma / np.sqrt(diagonals(self.sigma))[:, None]
        return self.responses(periods, False) @ shocks[:, None]

    def variance_shares(self, periods: int) -> Floats:
        """(system, horizon, response, impulse), of the errors up to a horizon."""
        sums = (self.responses(periods, True) ** 2).cumsum(axis=1)
        return sums / sums.sum(axis=-1, keepdims=True)

    def persistence(self, periods: int) -> Floats:
        """(system, horizon, relation): the share of a shock's variance that is left."""
        left = (
            (transpose(self.beta)[:, None] @ self.responses(periods, True)) ** 2
        ).sum(axis=-1)
        return left / left[:, :1]

    def path(self, kind: str, periods: int) -> Floats:
        """(system, horizon, column), with columns by impulse and then by response."""
        if kind == "persistence":
            return self.persistence(periods)
        if kind == "fevd":
            values = self.variance_shares(periods)
        elif kind == "generalized":
            values = self.generalized_responses(periods)
        else:
            values = self.responses(periods, kind == "orthogonal")
        return values.swapaxes(2, 3).reshape(*values.shape[:2], -1)

    def _run(self, path: Floats, recent: Floats) -> Floats:
        coefs = self.level_coefficients()
        for step in range(path.shape[1]):
            path[:, step] += (coefs @ recent).sum(axis=1)
            recent = np.concatenate([path[:, step, None], recent[:, :-1]], axis=1)
        return path
