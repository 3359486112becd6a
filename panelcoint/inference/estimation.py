"""What an estimator provides, and its bootstrap."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from panelcoint.inference.bootstrap.draws import Resampling, bootstrap
from panelcoint.inference.bootstrap.nulls import (
    Cointegrated,
    NullModel,
    triangular_basis,
)
from panelcoint.inference.method import Calculation, Method, Statistic
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import diagonals, outer


class Estimate(NamedTuple):
    """The first axes are (replicate,), or (replicate, unit) from `unit_params` on."""

    params: Floats
    kernel_cov: Floats
    cluster_cov: Floats
    dispersion: Floats  # the Wald statistic of equal slopes
    unit_params: Floats
    unit_cov: Floats
    slopes: Floats  # of each unit's fitted relation: the common ones, or its own
    details: dict[str, Any]  # columns for the table of units
    converged: Any = True  # for all replicates, or for each


class Estimator(ABC):
    """A pure function of panels, shared by the data and by every replicate."""

    @abstractmethod
    def estimate(self, panels: Floats, layout: Layout) -> Estimate:
        """From (variable, time, replicate, unit), with y as the first variable."""

    @property
    def n_relations(self) -> int:
        return 1

    def fitted_basis(self, panels: Floats, layout: Layout) -> Floats:
        return triangular_basis(self.estimate(panels, layout).slopes, self.n_relations)

    def own_basis(self, panels: Floats, layout: Layout) -> Floats:
        return triangular_basis(
            self.estimate(panels, layout).unit_params, self.n_relations
        )

    def null(self, trend_terms: int) -> NullModel:
        """The fitted relation, moved to slopes of zero."""
        return Cointegrated(self.fitted_basis, trend_terms, self.n_relations)


@dataclass(frozen=True)
class _Errors:
    """Where the true slopes are zero, an estimate is its own error."""

    estimator: Estimator
    covariance: str

    def __call__(self, panels: Floats, layout: Layout) -> Floats:
        estimate = self.estimator.estimate(panels, layout)
        bse = np.sqrt(diagonals(getattr(estimate, self.covariance)))
        return np.hstack([estimate.params, bse])


class Corrected(NamedTuple):
    params: Floats
    bias: Floats
    cov: Floats
    n_failed: int
    description: str


def bootstrap_errors(
    calculation: Calculation, null: NullModel, adjusted: Floats, how: Resampling
) -> Corrected:
    """The bias, and the covariance of the errors in units of their standard errors."""
    draws = bootstrap(calculation, null, adjusted, how)
    errors, (plain, bse) = np.hsplit(draws.values, 2)[0], np.hsplit(draws.plain, 2)
    sound = np.isfinite(errors / bse).all(axis=1)
    bias = errors[sound].sum(axis=0) / sound.sum()
    ratios = ((errors - bias) / bse)[sound]
    spread = ratios.T @ ratios / (sound.sum() - 1)
    params, observed = np.split(calculation.stats(adjusted)[0], 2)
    # As in any extrapolation, the last correction shows how wrong the bias may still
    # be.
    last_step = bias - plain[sound].sum(axis=0) / sound.sum()
    cov = spread * outer(observed) + outer(last_step)
    return Corrected(params - bias, bias, cov, int((~sound).sum()), draws.description)


def error_calculation(
    estimator: Estimator,
    covariance: str,
    layout: Layout,
    adjustment: Callable[[Floats], Floats] | None,
) -> Calculation:
    """Estimates beside their standard errors, from the named field of `Estimate`."""
    return Calculation(_Errors(estimator, covariance), layout, adjustment)


class _Dispersion(NamedTuple):
    wald: Floats
    unit_params: Floats  # (regressor, replicate, unit)


@dataclass(frozen=True)
class EqualSlopes(Method[_Dispersion]):
    """Swamy's (1970) test, with long-run variances."""

    estimator: Estimator

    def pieces(self, panels: Floats, layout: Layout) -> _Dispersion:
        estimate = self.estimator.estimate(panels, layout)
        wald = estimate.dispersion[:, None].repeat(layout.n_units, axis=1)
        return _Dispersion(wald, np.moveaxis(estimate.unit_params, -1, 0))

    def statistics(self, pieces: _Dispersion) -> dict[str, Statistic]:
        return {"wald": Statistic(pieces.wald[:, 0], pieces.wald[:, 0])}
