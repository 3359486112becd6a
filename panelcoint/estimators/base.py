"""The base of every long-run estimator."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from panelcoint.base.influence import dominance_in_estimate
from panelcoint.base.model import PanelModel
from panelcoint.base.sample_checks import LOSES_DIGITS, NEARLY_COLLINEAR
from panelcoint.errors import DataError, OptionError, counted, listing, warn
from panelcoint.estimators.covariance import COV_TYPES, Intervals
from panelcoint.estimators.degrees import n_deterministic
from panelcoint.estimators.relation import Relation
from panelcoint.estimators.results import EstimateRecord, PanelEstimatorResults
from panelcoint.inference.bootstrap.draws import Resampling
from panelcoint.inference.bootstrap.equation_null import FittedEquation
from panelcoint.inference.estimation.conditioning import (
    Orthogonalised,
    own_share_after_mixing,
)
from panelcoint.inference.estimation.estimator import (
    Estimate,
    Estimator,
    published_cov,
)
from panelcoint.inference.estimation.robust import RobustGroup, typical_within_cov
from panelcoint.numerics.batch import Floats, Ints
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import diagonals
from panelcoint.options import checks as check
from panelcoint.options.needs import Needs
from panelcoint.panel.time.calendar import show
from panelcoint.postestimation import diagnostics, slope_break, slope_tests
from panelcoint.report.lines import Report
from panelcoint.report.reading import caveat

FEWEST_CLUSTERS = 5


def not_converged(converged: Any) -> list[str]:
    """Warn if an iteration did not converge, and give the summary's note."""
    if converged:
        return []
    note = (
        "The iteration did NOT converge, so these numbers are not final. The relations "
        "may be weak: try a simpler model, or more iterations where there is a "
        "`maxiter`."
    )
    warn([note], ConvergenceWarning)
    return [note]


def unit_fields(estimate: Estimate, factors: Floats | float) -> dict[str, Any]:
    """The record's fields for each unit's own estimates."""
    bse = np.sqrt(diagonals(estimate.unit_cov[0]))
    return {
        "unit_params": estimate.unit_params[0],
        "unit_bse": bse * factors,
        "published_unit_bse": bse,
    }


def _require_spread(cov: Floats, estimate: Estimate) -> None:
    """A variance that is only rounding error must not pass for precision."""
    floor = 1e-16 * diagonals(estimate.unit_cov[0]).min(axis=0)
    if not (np.isfinite(cov).all() and (np.diag(cov) > floor).all()):
        raise DataError(
            "The standard errors break down, since the units do not differ or one of "
            "them outweighs the rest. Check for copies of a unit and for outliers, or "
            "try another cov_type."
        )


class PanelEstimator(PanelModel):
    """A subclass supplies its estimator and its lines for the summary."""

    title: ClassVar[str]
    #: Whether taking x'b from y only takes b from the coefficients.
    _moves_outcomes: ClassVar[bool] = True
    #: What cov_type="kernel" stands for.
    published_errors: ClassVar[str] = "from long-run variances (kernel), as published"

    def fit(
        self,
        *,
        cov_type: str = "auto",
        reps: int = 999,
        resample: str = "wild",
        rng: Any = 0,
        n_jobs: int = 1,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> Any:
        """Estimate the long-run coefficients.

        Parameters
        ----------
        cov_type : {"auto", "mse", "kernel", "cluster", "bootstrap"}
            "mse" keeps the published ``params``, and gives their mean squared error. It
            allows for bias, for dependence between units and for unequal slopes.
            "auto" is "mse"; where that cannot be computed, it warns and is "cluster",
            or "kernel" below five units. "kernel" is the published covariance, from
            long-run variances. "cluster" uses the dispersion across units, and t with
            N - 1 degrees of freedom. "bootstrap" subtracts the estimated bias from
            ``params``; if that correction cannot be trusted, it warns and is "mse".
        reps : int
            Draws for "bootstrap". "mse" stops sooner, once the standard errors are
            known to about 5%.
        resample, rng, n_jobs, executor, progress
            See the `fit` of any test.

        Returns
        -------
        PanelEstimatorResults
        """
        check.choice("cov_type", cov_type, COV_TYPES)
        how = check.check_resampling(reps, resample, rng, n_jobs, executor, progress)
        estimate = self._estimate()
        found = Intervals(self, self._sample[0], estimate, how).of_type(cov_type)
        _require_spread(found.cov, estimate)
        warn(found.alerts)
        details = {name: column[0] for name, column in estimate.details.items()}
        with np.errstate(all="ignore"):
            dominance = dominance_in_estimate(self, estimate)
        report = self._report(details)
        report.units = details
        if self._is_robust:
            report.settings.append(
                ("Average", "robust to outliers, as in Stata's xtmg")
            )
        report.settings.append(("Std. errors", found.description))
        report.notes = [
            *not_converged(np.all(estimate.converged)),
            *dominance.notes,
            *self._own_slope_notes(),
            *report.notes,
            *found.all_notes,
        ]
        with np.errstate(all="ignore"):
            fields = {
                "title": self.title,
                "names": self._param_names(),
                "params": estimate.params[0] - found.subtracted,
                "cov": found.cov,
                "cov_type": found.cov_type,
                "df": found.df,
                "df_resid": max(self._df_resid(details), 1),
                "bias": np.zeros(len(found.cov)) + found.subtracted,
                "estimated_bias": found.estimated_bias,
                "withheld": found.withheld,
                "published_bse": np.sqrt(diagonals(estimate.kernel_cov[0])),
                "dominant": dominance.units,
                **unit_fields(estimate, found.unit_factors),
                **self._record_fields(report),
            }
            return self._results(estimate, fields, how)

    def _results(
        self, estimate: Estimate, fields: dict[str, Any], how: Resampling
    ) -> Any:
        return PanelEstimatorResults(
            self, EstimateRecord(**self._with_relation(estimate, fields))
        )

    def _df_resid(self, details: dict[str, Any]) -> int:
        """Of a regression on x and the deterministic terms. Subclasses have more."""
        rows = details.get("rows", self.panel.nobs)
        n_slopes = (len(self.names) - 1) * (len(rows) if self._is_mean_group else 1)
        return self._rows_left(rows) - n_slopes

    def _rows_left(self, rows: Ints) -> int:
        """Of so many in each unit, after the deterministic terms and time effects."""
        terms = n_deterministic(self.panel, self._trend_terms, self.time_effects, rows)
        return int(rows.sum()) - terms

    def _with_relation(
        self, estimate: Estimate, fields: dict[str, Any]
    ) -> dict[str, Any]:
        slopes = estimate.slopes[0] - fields["bias"]
        relation = Relation.fit(
            self.panel, slopes, self._trend_terms, *self._period_terms(slopes)
        )
        own = {
            name: np.where(self._variation.lacks_own_slope, np.nan, fields[name])
            for name in ("unit_params", "unit_bse", "published_unit_bse")
        }
        return {
            "relation": vars(relation),
            "caveat": caveat(self.panel),
            **fields,
            **own,
        }

    @property
    def _has_redundant(self) -> bool:
        """Whether a regressor adds nothing in some unit."""
        return bool(self._variation.lacks_own_slope.any())

    @cached_property
    def _sample(self) -> tuple[Floats, Layout]:
        adjusted, flat = self._adjusted, self._variation.flat
        if (
            flat.any()
            and self._trend_terms
            and not (self.time_effects or self._needs().period_means)
        ):
            # The unit's deterministic terms absorb these. Zeros leave no rounding.
            adjusted = adjusted * ~flat[:, None, None]
        return self._arrange(adjusted)

    def _own_slope_notes(self) -> list[str]:
        if not self._has_redundant:
            return []
        units = self.panel.entities[self._variation.lacks_own_slope.any(axis=1)]
        return [
            f"A regressor is constant or collinear in {counted(len(units), 'unit')}: "
            f"{listing(map(show, units), len(units))}. They count in the pooled "
            "slopes, but their own are missing from unit_params."
        ]

    def _period_terms(self, slopes: Floats) -> tuple[Floats | None, Floats | None]:
        """Each variable's period effect by row, and each unit's weights on them."""
        if not self.time_effects:
            return None, None
        raw = self.panel.padded()[:, :, None]
        unit, step = self.panel.row_positions()
        effects = (raw - self._adjustment.without_time_effects(raw))[:, step, 0, unit]
        return effects, np.column_stack([np.ones(len(slopes)), -slopes])

    def _needs(self) -> Needs:
        return Needs(relations=1)

    def _param_names(self) -> list[str]:
        return list(self.names[1:])

    def _estimate(self) -> Estimate:
        sample = self._sample
        with np.errstate(all="ignore"):
            estimate = self._stable_estimator().estimate(*sample)
            precision = diagonals(estimate.unit_cov[0]).T ** -0.5
        if self._has_redundant:
            precision[self._variation.lacks_own_slope.T] = 0
        self._require_finite(estimate.unit_params[0].T, precision)
        self._require_finite(estimate.slopes[0].T)
        return estimate

    def _can_cluster(self) -> bool:
        """The scores of N units span at most N - 1 directions."""
        return self._sample[1].n_units > len(self._param_names())

    def _default_cov_type(self) -> str:
        return "mse"

    def _plain_cov_type(self) -> str:
        """The better of the two that need no draws."""
        enough = self._sample[1].n_units >= FEWEST_CLUSTERS and self._can_cluster()
        return "cluster" if enough else "kernel"

    def _published_errors(self) -> str:
        if self._is_robust:
            return "from the spread of the units' slopes, as in Stata's xtmg"
        return self.published_errors

    def _scale(self) -> Callable[[Estimate], Floats]:
        """A covariance that follows the noise in the data, and not unequal slopes."""
        return published_cov

    def _ratio_scale(self) -> Callable[[Estimate], Floats]:
        return typical_within_cov if self._is_robust else self._scale()

    def _at_zero(self, panel: Floats, params: Floats) -> tuple[Estimator, Floats]:
        """The estimator for draws with slopes of zero, and the panel that they copy."""
        return self._stable_estimator(), panel

    def _equation_null(self) -> FittedEquation | None:
        """The fitted equation as a model for draws, if its residuals are tested."""
        return None

    # The results call these.
    _test_equal_slopes = slope_tests.equal_slopes
    _group_t = slope_tests.group_t
    _test_break = slope_break.slope_break
    _diagnostics = diagnostics.diagnose

    def _stable_estimator(self) -> Estimator:
        return self._averaged(self._stabilised(self._estimator()))

    def _averaged(self, estimator: Estimator) -> Estimator:
        return RobustGroup(estimator) if self._is_robust else estimator

    @property
    def _is_robust(self) -> bool:
        return bool(self.options.get("robust"))

    @property
    def _is_mean_group(self) -> bool:
        return self.options.get("method") in ("group", "mg")

    def _check_options(self) -> None:
        super()._check_options()
        is_robust = check.flag("robust", self.options.get("robust", False))
        if is_robust and (not self._is_mean_group or self.options.get("normalize")):
            raise OptionError(
                "robust=True averages the units' own slopes. It goes with a mean group "
                "that is not normalized: method='group' or 'mg' or, in DSUR, "
                "homogeneous=False."
            )

    def _check_panel(self) -> None:
        super()._check_panel()
        if self._is_robust and self.panel.n_units < FEWEST_CLUSTERS:
            raise DataError(
                f"Outliers cannot be told among fewer than {FEWEST_CLUSTERS} units. "
                "Use robust=False."
            )

    def _stabilised(self, estimator: Estimator) -> Estimator:
        """The estimator, on orthogonal variables if it needs and allows them."""
        is_nearly_collinear = self._variation.own_share < NEARLY_COLLINEAR
        if not (is_nearly_collinear and self._needs().mixable):
            return estimator
        return Orthogonalised(estimator, self._trend_terms, self._moves_outcomes)

    def _loses_digits(self) -> bool:
        needs = self._needs()
        if needs.loses_digits or not needs.mixable:
            return True
        return own_share_after_mixing(*self._sample, self._trend_terms) < LOSES_DIGITS

    def _estimator(self) -> Estimator:
        raise NotImplementedError

    def _report(self, details: dict[str, Any]) -> Report:
        """The lines and notes of the summary, from the estimate's details by unit."""
        raise NotImplementedError
