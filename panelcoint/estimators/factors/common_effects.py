"""What the estimators with period means in each unit's regression share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np

from panelcoint.errors import DataError, counted
from panelcoint.estimators.base import PanelEstimator
from panelcoint.estimators.pooling import (
    Equations,
    Pooling,
    cluster_covariance,
    mean_covariance,
    normal_equations,
)
from panelcoint.inference.bootstrap.factor_null import GivenFactors
from panelcoint.inference.estimation.estimator import Basis, Estimate, Estimator
from panelcoint.inference.method import map_units
from panelcoint.numerics.batch import Batch, Floats, Mask
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import inverse, matvec, to_stack
from panelcoint.numerics.regression import (
    coefficients,
    combine,
    diagonal,
    least_squares,
    triangular_factor,
)
from panelcoint.numerics.series.augmented import (
    Design,
    Regressions,
    TermList,
    rows_lost,
)
from panelcoint.numerics.series.longrun import KernelRule
from panelcoint.options.factors import (
    MEAN_CONVENTIONS,
    check_lag_count,
    cube_root_lags,
    periods_for_terms,
)
from panelcoint.options.lags import periods_left, plain_periods
from panelcoint.options.needs import Needs
from panelcoint.panel.time.calendar import show
from panelcoint.report.wording import Report

_CONVENTIONS = {
    "stata": "as in Stata's xtdcce2",
    "xtmg": "as in Stata's xtmg",
    "linked": "from the mean changes",
}


class GivenMeans(Estimator):
    """An estimator whose relation holds given the period means."""

    design: Design

    @property
    def has_factors(self) -> bool:
        return True

    def null(self, basis: Basis, trend_terms: int) -> GivenFactors:
        null = GivenFactors.around(basis, trend_terms)
        is_linked = self.design.averaging == "linked"
        return replace(null, factors=self.common_series) if is_linked else null

    def common_series(self, panels: Floats, layout: Layout) -> Floats:
        if self.design.averaging == "linked":
            return layout.linked_period_means(panels)
        if self.design.averaging == "all" or layout.present is None:
            return layout.with_period_means(panels)[len(panels) :]
        present = layout.present[None, :, None].astype(float)
        sums, counts = (
            layout.with_period_means(v)[len(v) :] for v in (panels * present, present)
        )
        return sums / np.where(counts > 0, counts, 1)


def jackknifed(whole: Floats, first: Floats, second: Floats) -> Floats:
    """A bias of order 1/T is twice as large in each half."""
    return 2 * whole - (first + second) / 2


@dataclass(frozen=True)
class CommonEffects(GivenMeans):
    """Least squares for the last regressors of a design."""

    design: Design
    n_slopes: int
    kernel: KernelRule
    method: str
    has_redundant: bool = False
    jackknife: bool = False

    def estimate(self, panels: Floats, layout: Layout) -> Estimate:
        sample = Regressions(self.design, panels, layout)
        found, xx = self._on_rows(sample, sample.rows)
        cov = found.cluster_cov  # equation (58) of Pesaran (2006)
        if self.jackknife:
            fits = [found, *(self._on_rows(sample, h)[0] for h in sample.halves())]
            names = ("params", "unit_params", "slopes")
            corrected: dict[str, Any] = {
                name: jackknifed(*map(attrgetter(name), fits)) for name in names
            }
            found = found._replace(**corrected)
            cov = mean_covariance(found.unit_params)
        if self.method == "pooled" and not self.has_redundant:
            # Equation (69) of Pesaran (2006): the units' slopes against their mean.
            own = found.unit_params
            scores = matvec(xx, own - own.mean(axis=1, keepdims=True))
            cov = cluster_covariance(inverse(xx.sum(axis=1)), scores)
        enough = layout.n_units > self.n_slopes
        return found._replace(
            cluster_cov=cov,
            kernel_cov=cov if enough else found.kernel_cov,
            sandwich=found.kernel_cov,
        )

    def residuals(self, panels: Floats, layout: Layout) -> tuple[Floats, Mask]:
        sample = Regressions(self.design, panels, layout)
        return sample.residuals(self.estimate(panels, layout).slopes), sample.rows

    def _on_rows(self, sample: Regressions, rows: Mask) -> tuple[Estimate, Floats]:
        counts, last = rows.sum(axis=0), slice(-self.n_slopes - 1, None)

        def pieces(batch: Batch) -> tuple[Any, ...]:
            columns = sample.columns(batch, rows)
            factor = triangular_factor(columns)
            params = coefficients(factor, len(columns) - 1)[:, 0]
            resid = columns[-1] - combine(columns[:-1], params)
            long_run = self.kernel.variance(resid, counts[batch.unit], batch.nobs)
            xx, xy = normal_equations(factor[last, last], self.has_redundant)
            return xx, xy, long_run.total, long_run.bandwidth

        xx, xy, variance, bandwidth = map_units(pieces, sample.panels, sample.layout)
        method = "group" if self.method == "mg" else "pooled"
        details = {"bandwidth": bandwidth}
        if any(term.reach for term in (*self.design.means, *self.design.own)):
            details["rows"] = np.broadcast_to(counts, bandwidth.shape)
        pooling = Pooling(method, has_redundant=self.has_redundant)
        return pooling.combine(Equations(xx, xy, variance, xx), details), to_stack(xx)


class MeansEstimator(PanelEstimator):
    """A subclass supplies `_terms`."""

    method: Any
    mean_lags: Any
    jackknife: Any
    robust: Any
    convention: Any

    published_errors = "from the spread of the units' slopes"

    def _terms(self, default_lags: int) -> tuple[TermList, TermList]:
        """Those of the means, and the unit's own, which end with the outcome."""
        raise NotImplementedError

    def _check_options(self) -> None:
        super()._check_options()
        self._settle(mean_lags=self._checked_mean_lags())

    def _checked_mean_lags(self) -> Any:
        return check_lag_count("mean_lags", self.mean_lags)

    def _mean_lags(self, default_lags: int) -> Any:
        if self.mean_lags is not None:
            return self.mean_lags
        return 0 if self.convention == "stata" else default_lags

    def _room(self, default_lags: int) -> tuple[int, int]:
        """The periods that a unit needs, and the rows that a hole costs."""
        (means, own), how = self._terms(default_lags), MEAN_CONVENTIONS[self.convention]
        periods = periods_for_terms(means, own, how, self.terms.count, self.jackknife)
        return periods, rows_lost(() if how in ("all", "linked") else means, own, how)

    def _needs(self) -> Needs:
        periods, lost = self._room(0)
        return Needs(
            lambda units: max(periods, plain_periods(self)),
            holes="skip",
            rows_lost=(lambda units: np.full(len(units), lost)) if lost else None,
            relations=1,
            period_means=True,
            pooled_slopes=self.method == "pooled",
            check=self._check_halves if self.jackknife else None,
        )

    def _check_halves(self) -> None:
        sample, own = Regressions(self._design, *self._sample), self._design.own[:-1]
        batch = self.sample.layout.batch(sample.panels)
        whole, *halves = (
            diagonal(triangular_factor(sample.columns(batch, rows)))[-len(own) - 1 : -1]
            > 0
            for rows in (sample.rows, *sample.halves())
        )
        if len(lost := np.argwhere(whole & ~np.all(halves, axis=0))):
            term, unit = lost[-1]
            raise DataError(
                f"In one half of unit {show(self.panel.entities[unit])}, "
                f"{self.names[own[term].variable]} is constant or collinear, so the "
                "jackknife cannot estimate it. Use jackknife=False or, for a dummy, "
                "list it in `deterministic`."
            )

    @property
    def _means_jump(self) -> bool:
        return super()._means_jump and self.convention != "linked"

    @cached_property
    def _default_lags(self) -> int:
        """The usual number, or as many as the shortest unit has room for."""
        for lags in range(cube_root_lags(self.panel.nobs), 0, -1):
            periods, lost = self._room(lags)
            if periods_left(self.panel, 0 * self.panel.nobs + lost).min() >= periods:
                return lags
        return 0

    @cached_property
    def _design(self) -> Design:
        how = MEAN_CONVENTIONS[self.convention]
        return Design(self.sample.deterministic, *self._terms(self._default_lags), how)

    def _least_squares(self, kernel: KernelRule) -> CommonEffects:
        return CommonEffects(
            self._design,
            len(self.names) - 1,
            kernel,
            self.method,
            self.sample.variation.has_redundant,
            self.jackknife,
        )

    def _scale(self) -> Callable[[Estimate], Floats]:
        return attrgetter("sandwich")

    def _period_terms(self, slopes: Floats) -> tuple[Floats, Floats]:
        means = self._estimator().common_series(*self._sample)
        return relation_terms(self, slopes, means)

    def _df_resid(self, details: dict[str, Any]) -> int:
        design = self._design
        others = len(design.means) + len(design.own) - len(self.names)
        return super()._df_resid(details) - others * self.panel.n_units

    def _means_report(self, method: str, details: dict[str, Any]) -> Report:
        report = Report(
            settings=[
                ("Method", f"{method}; the period means stand in for common factors")
            ]
        )
        if "rows" in details:
            lags = max(term.reach for term in self._design.means)
            rows = counted(int(details["rows"].sum()), "row")
            report.settings.append(("Lags of the means", f"{lags}; {rows} after lags"))
        if self.jackknife:
            report.settings.append(("Bias", "corrected by the half-panel jackknife"))
        if self.convention:
            report.settings.append(("Period means", _CONVENTIONS[self.convention]))
        if self.panel.steps is not None and self.convention in (None, "linked"):
            report.notes.append(
                "In the period means, straight lines bridge the missing periods."
            )
        if self._terms(self._default_lags) != self._terms(
            cube_root_lags(self.panel.nobs)
        ):
            report.notes.append(
                "The shortest unit has no room for the usual T^(1/3) lags, so there "
                "are fewer. To keep them, give `mean_lags` and short_units='drop'."
            )
        if self.sample.variation.has_redundant:
            report.notes.append(
                "Pesaran's standard errors need every unit's own slopes, so the "
                "published ones are clustered by unit."
            )
        return report


def relation_terms(
    model: PanelEstimator, slopes: Floats, common: Floats
) -> tuple[Floats, Floats]:
    """Some common series by row, and each unit's loadings of y - x'b on them."""
    size = len(model.names)

    def regress(batch: Batch) -> tuple[Floats]:
        series = batch.detrended_where_present(model.sample.deterministic)
        rest = series[0] - combine(series[1:size], slopes[batch.unit].T)
        return (least_squares(rest, series[size:]).params,)

    augmented = np.concatenate([model.sample.adjusted, common])
    unit, step = model.panel.row_positions()
    loadings = map_units(regress, augmented, model.sample.layout)[0][:, 0].T
    return common[:, step, 0, unit], loadings
