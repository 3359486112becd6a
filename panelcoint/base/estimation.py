"""An estimator on a sample, as one value."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from panelcoint.base.sample import Sample
from panelcoint.base.sample_checks import NEARLY_COLLINEAR
from panelcoint.inference.bootstrap.nulls.base import NullModel
from panelcoint.inference.bootstrap.nulls.equation import FittedEquation
from panelcoint.inference.estimation.conditioning import Orthogonalised
from panelcoint.inference.estimation.estimator import (
    AroundSlopes,
    Estimate,
    Estimator,
    published_cov,
)
from panelcoint.inference.estimation.robust import RobustGroup, typical_within_cov
from panelcoint.inference.method import Arrays
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.matrices import diagonals
from panelcoint.report.settings import Line, Setting
from panelcoint.report.wording import Report

#: The columns that an estimate adds to the table of units.
Details = dict[str, Any]

FEWEST_CLUSTERS = 5
ROBUST_AVERAGE = Line("Average", "robust to outliers, as in Stata's xtmg")
ROBUST_ERRORS = "from the spread of the units' slopes, as in Stata's xtmg"


@dataclass(frozen=True, eq=False)
class Estimation:
    """What an estimator hands over, for its errors, its later tests and studies."""

    sample: Sample
    title: str
    plain_estimator: Estimator  # `estimator` adds the steps that any of them may need
    report: Callable[[Details], Report]
    df_resid: Callable[[Details], int]
    _: KW_ONLY
    own_names: list[str] | None = None  # of the coefficients, if not the regressors'
    robust: bool = False  # whether outlying units get less weight in a mean group
    #: What cov_type="kernel" stands for.
    published_errors: str = "from long-run variances (kernel), as in textbooks"
    default_cov_type: str = "mse"
    #: A covariance that follows the noise in the data, and not unequal slopes.
    scale: Callable[[Estimate], Floats] = published_cov
    #: The fitted equation as a model for draws, if it has residuals of its own.
    equation: Callable[[], FittedEquation] | None = None

    @property
    def names(self) -> list[str]:
        return self.own_names or list(self.sample.panel.names[1:])

    @cached_property
    def estimator(self) -> Estimator:
        return self.with_safeguards(self.plain_estimator)

    def with_safeguards(self, estimator: Estimator) -> Estimator:
        """On orthogonal variables if they are nearly collinear, and robust if asked."""
        estimator = stabilised(estimator, self.sample)
        return RobustGroup(estimator) if self.robust else estimator

    @cached_property
    def arrays(self) -> Arrays:
        sample, flat = self.sample, self.sample.variation.flat
        has_means = sample.time_effects or sample.needs.period_means
        if not flat.any() or not sample.terms.powers or has_means:
            return sample.arrays
        # The unit's deterministic terms absorb these series. Zeros leave no rounding.
        return replace(sample.arrays, values=sample.adjusted * ~flat[:, None, None])

    @cached_property
    def estimate(self) -> Estimate:
        """On the data."""
        with np.errstate(all="ignore"):
            estimate = self.arrays.apply(self.estimator.estimate)
            precision = diagonals(estimate.unit_cov[0]).T ** -0.5
        if self.sample.variation.has_redundant:
            precision[self.sample.variation.lacks_own_slope.T] = 0
        self.sample.require_finite(estimate.unit_params[0].T, precision)
        self.sample.require_finite(estimate.slopes[0].T)
        return estimate

    @property
    def details(self) -> Details:
        return {name: column[0] for name, column in self.estimate.details.items()}

    @property
    def settings(self) -> list[Setting]:
        """For the summary of a test that follows the estimate."""
        return [Line("Estimator", self.title), *self.report(self.details).settings]

    @property
    def can_cluster(self) -> bool:
        """The scores of N units span at most N - 1 directions."""
        return self.arrays.layout.n_units > len(self.names)

    @property
    def plain_cov_type(self) -> str:
        """The better of the two that need no draws."""
        enough = self.arrays.layout.n_units >= FEWEST_CLUSTERS and self.can_cluster
        return "cluster" if enough else "kernel"

    @property
    def ratio_scale(self) -> Callable[[Estimate], Floats]:
        """The covariance in whose units the draws' errors are measured."""
        return typical_within_cov if self.robust else self.scale

    def null(self, usual: NullModel) -> NullModel:
        """A null for draws with slopes of zero. The `usual` one rebuilds x too."""
        if self.arrays.keeps_x:
            return self.plain_estimator.error_model(self.sample.deterministic, offset=0)
        return usual

    def at_zero(self, panel: Floats, params: Floats) -> tuple[Estimator, Floats]:
        """The estimator for draws with slopes of zero, and the panel that they copy."""
        if self.plain_estimator.is_equivariant:
            return self.estimator, panel
        around = AroundSlopes(self.estimator, params)
        return around, around.add_relation(panel, -1)


def stabilised(estimator: Estimator, sample: Sample) -> Estimator:
    """The estimator, on orthogonal variables if it needs and allows them."""
    if sample.variation.own_share < NEARLY_COLLINEAR and sample.is_mixable:
        return Orthogonalised(estimator, sample.terms.powers, estimator.is_equivariant)
    return estimator
