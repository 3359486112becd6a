"""From the units' normal equations to a panel estimate.

Each variant in section 2.1.2 of Wagner and Hlouskova (2007) solves

    sum over units of W(i) (xy(i) - xx(i) b) = 0

for its own weights W(i). Their normalized estimators take one step towards that
solution from LSDV, a step that depends on the units of measurement; this is its limit.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from panelcoint.base.estimation import Details, Estimation
from panelcoint.errors import OptionError
from panelcoint.estimators.base import PanelEstimator
from panelcoint.estimators.degrees import regression_df
from panelcoint.inference.estimation.estimator import Estimate, Estimator, weighted_mean
from panelcoint.inference.estimation.unequal_slopes import with_leverage
from panelcoint.numerics.batch import Batch, Floats, Ints
from panelcoint.numerics.deterministic import Deterministic
from panelcoint.numerics.matrices import (
    inverse,
    matvec,
    outer,
    quadratic,
    square_root,
    to_stack,
    transpose,
)
from panelcoint.numerics.regression import diagonal, gram, reduced_inverse
from panelcoint.numerics.series.longrun import KernelRule
from panelcoint.options import checks as check
from panelcoint.options.needs import Needs
from panelcoint.report.settings import Kernel, Line
from panelcoint.report.wording import Report


class Equations(NamedTuple):
    """Each unit's terms, with the batch last."""

    xx: Floats
    xy: Floats
    variance: Floats  # long-run, of the error
    x_covariance: Floats  # long-run, of dx; empty unless the weights need it


class UnitFits(NamedTuple):
    """Each unit's regression with its own slopes, with the batch last."""

    resid: Floats
    rows: Ints
    variance: Floats  # long-run, of the error
    slopes: Floats
    leads: Ints
    lags: Ints
    bandwidth: Floats


@dataclass(frozen=True)
class Pooling:
    method: str = "pooled"
    normalize: bool = False
    has_redundant: bool = False  # whether a regressor may add nothing in a unit

    def invert(self, products: Floats) -> Floats:
        """The inverse of each unit's matrix, without any redundant regressor."""
        return reduced_inverse(products) if self.has_redundant else inverse(products)

    @property
    def is_normalized(self) -> bool:
        return self.method == "weighted" or self.normalize

    def x_covariance(
        self, batch: Batch, deterministic: Deterministic, kernel: KernelRule
    ) -> Floats:
        """The long-run covariance of dx, if the weights need it."""
        if not self.is_normalized:
            return np.zeros((1, 1, len(batch.nobs)))
        changes = centred_changes(batch, deterministic)
        return kernel.covariance(changes.series, changes.nobs, batch.nobs).total

    def weights(self, equations: Equations, xx_inverse: Floats) -> Floats:
        """Each unit's W(i), as a stack."""
        is_group = self.method == "group"
        # In Wagner and Hlouskova (2007) the group mean is (17), and the pooled
        # estimators are (14) and (19).
        weights = xx_inverse if is_group else np.eye(xx_inverse.shape[-1])
        if not self.is_normalized:
            return weights
        root = square_root(to_stack(equations.x_covariance))  # their (16)
        left = transpose(root) if is_group else inverse(root)
        return left @ weights / np.sqrt(equations.variance[..., None, None])

    def combine(self, equations: Equations, details: dict[str, Any]) -> Estimate:
        """The estimate, from terms whose last axes are (replicate, unit)."""
        xx, xy = to_stack(equations.xx), np.moveaxis(equations.xy, 0, -1)
        variance = equations.variance[..., None, None]
        xx_inverse, n_units = self.invert(xx), xx.shape[1]
        unit_params = matvec(xx_inverse, xy)

        is_group = self.method == "group"
        weights = self.weights(equations, xx_inverse)
        weighted_xx = weights @ xx
        bread = inverse(weighted_xx.sum(axis=1))
        params = matvec(bread, matvec(weights, xy).sum(axis=1))

        # The factor 2, 6 or 15 of their (15) and (20) is already in the sample moments.
        meat = (variance * weighted_xx @ transpose(weights)).sum(axis=1)
        scores = matvec(weighted_xx, unit_params - params[:, None])
        cluster_cov = cluster_covariance(bread, scores)
        return Estimate(
            params=params,
            kernel_cov=bread @ meat @ transpose(bread),
            cluster_cov=cluster_cov,
            dispersion=dispersion(unit_params, xx / variance),
            unit_params=unit_params,
            unit_cov=variance * xx_inverse,
            slopes=unit_params if is_group else params[:, None].repeat(n_units, axis=1),
            details=details,
            pooled_spread=None if is_group else with_leverage(cluster_cov, weighted_xx),
        )


def cluster_covariance(bread: Floats, scores: Floats) -> Floats:
    """The sandwich, from (replicate, unit, regressor) scores that sum to zero."""
    n_units = scores.shape[1]
    influence = matvec(bread[:, None], scores)
    return outer(influence).sum(axis=1) * n_units / max(n_units - 1, 1)


def dispersion(unit_params: Floats, precision: Floats) -> Floats:
    """The Wald statistic of equal slopes in independent units."""
    centre = weighted_mean(unit_params, precision)
    return quadratic(unit_params - centre[:, None], precision).sum(axis=1)


def normal_equations(factor: Floats, has_redundant: bool) -> tuple[Floats, Floats]:
    """xx and xy from R of x and y; NaN where a regressor is redundant by surprise."""
    products = gram(factor.transpose(1, 0, 2))
    if not has_redundant:
        products[..., (diagonal(factor)[:-1] == 0).any(axis=0)] = np.nan
    return products[:-1, :-1], products[:-1, -1]


def centred_changes(batch: Batch, deterministic: Deterministic) -> Batch:
    """dx, without its drift if the regression has intercepts."""
    changes = batch.with_series(batch.series[1:]).differences()
    drift = Deterministic(min(deterministic.powers, 1))
    return changes.with_series(changes.detrended(drift))


class PooledEstimator(PanelEstimator):
    """What LSDV, FMOLS and DOLS share: three ways to pool, and a kernel."""

    kernel: str
    bandwidth: Any

    def _set_pooling(self, method: str, normalize: bool, robust: bool) -> None:
        self.method = check.choice("method", method, ("pooled", "weighted", "group"))
        self.normalize = check.flag("normalize", normalize)
        self.robust = check.robust(robust, method == "group" and not normalize)
        if normalize and method == "pooled":
            raise OptionError(
                "normalize=True goes with method='group'. The normalized pooled "
                "estimator is method='weighted'."
            )

    def _needs(self) -> Needs:
        is_normalized = Pooling(self.method, self.normalize).is_normalized
        return Needs(
            holes="skip",
            relations=1,
            robust=self.robust,
            pooled_slopes=self.method == "pooled",
            mixable=len(self.names) == 2 or not is_normalized,
        )

    @property
    def _pooling(self) -> Pooling:
        return Pooling(self.method, self.normalize, self.sample.variation.has_redundant)

    @property
    def _kernel_rule(self) -> KernelRule:
        return KernelRule(self.kernel, self.bandwidth)

    def _estimation(self, title: str, estimator: Estimator) -> Estimation:
        def df_resid(details: Details) -> int:
            return regression_df(self.sample, details, self.method == "group")

        return Estimation(
            self.sample,
            title,
            estimator,
            self._pooling_report,
            df_resid,
            robust=self.robust,
        )

    def _pooling_report(self, details: Details) -> Report:
        words = {
            "pooled": "pooled: one slope for all units",
            "weighted": "pooled, with units normalized by their long-run variances",
            "group": "group mean of the units' slopes",
        }[self.method]
        if self.method == "group" and self.normalize:
            words += ", normalized by their long-run variances"
        kernel = Kernel.of(self._kernel_rule, details["bandwidth"])
        return Report(settings=[Line("Method", words), kernel])
