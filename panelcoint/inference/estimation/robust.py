"""Any mean group, with an outlier-robust mean in place of the plain one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from panelcoint.inference.estimation.estimator import Estimate, Estimator, Wrapper
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import diagonals, outer
from panelcoint.numerics.robust_mean import robust_mean


class Average(NamedTuple):
    mean: Floats
    published_cov: Floats  # after a robust mean, it has no covariances
    cov: Floats


def average(values: Floats, robust: bool) -> Average:
    """Average (replicate, unit, coefficient) values; their spread gives covariances."""
    n_units, size = values.shape[1:]
    if robust:
        found = robust_mean(values)
        cov = outer(found.influence).sum(axis=1)
        return Average(found.mean, cov * np.eye(size), cov)
    mean = values.mean(axis=1)
    cov = outer(values - mean[:, None]).sum(axis=1) / (n_units * max(n_units - 1, 1))
    return Average(mean, cov, cov)


def typical_within_cov(estimate: Estimate) -> Floats:
    """The covariance of a mean group, if all units had the median standard errors."""
    bse = np.sqrt(diagonals(estimate.unit_cov))
    correlations = (estimate.unit_cov / outer(bse)).mean(axis=1)
    return correlations * outer(np.median(bse, axis=1)) / bse.shape[1]


@dataclass(frozen=True)
class RobustGroup(Wrapper):
    estimator: Estimator

    def estimate(self, panels: Floats, layout: Layout) -> Estimate:
        found = self.estimator.estimate(panels, layout)
        mean, published, cov = average(found.unit_params, robust=True)
        return found._replace(params=mean, kernel_cov=published, cluster_cov=cov)
