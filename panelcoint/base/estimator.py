"""The base of every long-run estimator."""

from __future__ import annotations

from concurrent.futures import Executor
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from panelcoint.base.estimator_results import EstimateRecord, PanelEstimatorResults
from panelcoint.base.hypothesis_results import PanelTestResults
from panelcoint.base.influence import dominance_in_estimate
from panelcoint.base.model import PanelModel
from panelcoint.base.panel_checks import LOSES_DIGITS, NEARLY_COLLINEAR
from panelcoint.base.procedure import Experiment, Procedure
from panelcoint.base.relation import Relation
from panelcoint.errors import DataError, OptionError, counted, listing, warn
from panelcoint.inference.bootstrap.draws import Resampling
from panelcoint.inference.bootstrap.nulls import Cointegrated
from panelcoint.inference.conditioning import Orthogonalised, own_share_after_mixing
from panelcoint.inference.estimation import (
    Corrected,
    EqualSlopes,
    Estimate,
    Estimator,
    bootstrap_errors,
    error_calculation,
)
from panelcoint.inference.laws.distributions import RIGHT, Law
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import diagonals
from panelcoint.options import checks as check
from panelcoint.options.needs import Needs
from panelcoint.panel.calendar import show
from panelcoint.report.lines import Report, Wording
from panelcoint.report.reading import caveat

COV_TYPES = ("auto", "kernel", "cluster", "bootstrap")
FEWEST_CLUSTERS = 5

NEEDS_OWN_SLOPES = (
    "This test needs every unit's own slopes, and some are missing from unit_params. "
    "Leave out the regressor that does not vary in those units, or those units."
)
_BIAS_NOTE = (
    "These intervals ignore the bias that endogenous regressors cause in short series. "
    "cov_type='bootstrap' corrects it."
)
_EQUAL_SLOPES = Wording(
    title="Test of equal long-run slopes",
    null="All units have the same long-run slopes.",
    alternative="The slopes differ across units.",
    if_rejected="the slopes appear to differ, and a group mean suits better than "
    "pooling",
    if_not_rejected="it finds no evidence against pooling",
)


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


def unit_fields(estimate: Estimate) -> dict[str, Any]:
    """The record's fields for each unit's own estimates."""
    bse = np.sqrt(diagonals(estimate.unit_cov[0]))
    return {"unit_params": estimate.unit_params[0], "unit_bse": bse}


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
    #: Whether the coverage study finds that bias spoils the clustered intervals.
    is_often_biased: ClassVar[bool] = True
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
        cov_type : {"auto", "kernel", "cluster", "bootstrap"}
            "kernel" is the published covariance, from long-run variances. "cluster"
            uses the dispersion across units, and t with N - 1 degrees of freedom.
            "bootstrap" also allows for dependence between units, and subtracts the
            estimated bias from ``params``. "auto" is "cluster" from five units up, and
            "kernel" below.
        reps, resample, rng, n_jobs, executor, progress
            For the bootstrap; see the `fit` of any test.

        Returns
        -------
        PanelEstimatorResults
        """
        check.choice("cov_type", cov_type, COV_TYPES)
        how = check.check_resampling(reps, resample, rng, n_jobs, executor, progress)
        estimate = self._estimate()
        cov_type = self._default_cov_type() if cov_type == "auto" else cov_type
        inference, how_made, notes = self._covariance(estimate, cov_type, how)
        _require_spread(inference["cov"], estimate)
        details = {name: column[0] for name, column in estimate.details.items()}
        with np.errstate(all="ignore"):
            dominance = dominance_in_estimate(self, estimate)
        report = self._report(details)
        report.units = details
        report.settings.append(("Std. errors", how_made))
        report.notes = [
            *not_converged(np.all(estimate.converged)),
            *dominance.notes,
            *self._own_slope_notes(),
            *report.notes,
            *notes,
        ]
        fields = {
            "title": self.title,
            "names": self._param_names(),
            "params": estimate.params[0] - inference["bias"],
            "cov_type": cov_type,
            "dominant": dominance.units,
            **inference,
            **self._record_fields(report),
        }
        with np.errstate(all="ignore"):
            return self._results(estimate, fields)

    def _results(self, estimate: Estimate, fields: dict[str, Any]) -> Any:
        return PanelEstimatorResults(
            self, EstimateRecord(**self._with_relation(estimate, fields))
        )

    def _with_relation(
        self, estimate: Estimate, fields: dict[str, Any]
    ) -> dict[str, Any]:
        slopes = estimate.slopes[0] - fields["bias"]
        relation = Relation.fit(
            self.panel, slopes, self._trend_terms, *self._period_terms(slopes)
        )
        own = {
            name: np.where(self._variation.lacks_own_slope, np.nan, values)
            for name, values in unit_fields(estimate).items()
        }
        return {
            "relation": vars(relation),
            "caveat": caveat(self.panel),
            **own,
            **fields,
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
        enough = self.panel.n_units >= FEWEST_CLUSTERS and self._can_cluster()
        return "cluster" if enough else "kernel"

    def _covariance(
        self, estimate: Estimate, cov_type: str, how: Resampling
    ) -> tuple[dict[str, Any], str, list[str]]:
        """The record's fields for inference, their description, and any notes."""
        n_units, size = estimate.unit_params.shape[1:]
        fields = {"cov": estimate.kernel_cov[0], "bias": np.zeros(size), "df": None}
        if cov_type == "kernel":
            note = (
                "These standard errors are often too small; try cov_type='bootstrap'."
            )
            return fields, self.published_errors, [note]
        if cov_type == "cluster":
            if not self._can_cluster():
                raise OptionError(
                    "cov_type='cluster' needs more units than regressors; got "
                    f"{n_units} and {size}. Use 'kernel' or 'bootstrap'."
                )
            fields.update(cov=estimate.cluster_cov[0], df=n_units - 1)
            return (
                fields,
                f"clustered by unit; t with {n_units - 1} degrees of freedom",
                [_BIAS_NOTE] if self.is_often_biased else [],
            )
        check.whole_number("reps", how.reps, size + 2, " for a covariance")
        with np.errstate(all="ignore"):
            corrected = self._bootstrap(self._sample[0], how)
        if how.reps - corrected.n_failed < size + 2:
            raise DataError(
                "The estimator breaks down on the bootstrap samples: the units are too "
                "short or too regular. Use fewer leads and lags, or another cov_type."
            )
        fields.update(cov=corrected.cov, bias=corrected.bias)
        failures = []
        if corrected.n_failed:
            failed = counted(corrected.n_failed, "draw")
            failures = [f"The estimator broke down in {failed}, which are left out."]
        warn(failures)
        note = (
            "The coefficients are corrected for bias; `bias` holds what was subtracted."
        )
        return fields, corrected.description, [note, *failures]

    def _bootstrap(self, sample: Floats, how: Resampling) -> Corrected:
        return self._bootstrap_with(self._stable_estimator(), sample, how)

    def _bootstrap_with(
        self, estimator: Estimator, sample: Floats, how: Resampling
    ) -> Corrected:
        scale = PanelEstimator._default_cov_type(self)
        calculation = error_calculation(
            estimator, f"{scale}_cov", self._sample[1], self._draw_adjustment
        )
        return bootstrap_errors(
            calculation, estimator.null(self._trend_terms), sample, how
        )

    def _test_equal_slopes(self, inference: str, how: Resampling) -> PanelTestResults:
        layout, estimator = self._layout, self._stable_estimator()
        if layout.n_units == 1:
            raise DataError("A test of equal slopes needs at least two units.")
        if self._has_redundant:
            raise DataError(NEEDS_OWN_SLOPES)
        names = [f"slope_{name}" for name in self._param_names()]
        details = {name: column[0] for name, column in self._estimate().details.items()}
        settings = [("Estimator", self.title), *self._report(details).settings]
        # Each unit's own residuals are stationary under both hypotheses.
        null = Cointegrated(
            estimator.own_basis, self._trend_terms, estimator.n_relations
        )
        method = EqualSlopes(estimator)
        test = Procedure(
            _EQUAL_SLOPES,
            method,
            [Experiment(null, method)],
            lambda key: Law(RIGHT, "chi2", ((layout.n_units - 1) * len(names),)),
            lambda pieces: Report(
                dict(zip(names, pieces.unit_params, strict=True)), [*settings]
            ),
        )
        return PanelTestResults(self, test.run(self, inference, how))

    def _stable_estimator(self) -> Estimator:
        """The estimator, on orthogonal variables if it needs and allows them."""
        is_nearly_collinear = self._variation.own_share < NEARLY_COLLINEAR
        if not (is_nearly_collinear and self._needs().mixable):
            return self._estimator()
        return Orthogonalised(
            self._estimator(), self._trend_terms, self._moves_outcomes
        )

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
