"""Results of a panel ARDL model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from panelcoint.base.estimator import NEEDS_OWN_SLOPES
from panelcoint.base.estimator_results import EstimateRecord, PanelEstimatorResults
from panelcoint.base.hypothesis_results import HypothesisRecord, PanelTestResults
from panelcoint.errors import DataError, OptionError, warn
from panelcoint.estimators.pooling import (
    mean_covariance,
)
from panelcoint.inference.laws.distributions import RIGHT, Law
from panelcoint.numerics.batch import (
    Floats,
)
from panelcoint.numerics.matrices import (
    diagonals,
    eigenvalues,
    inverse,
    outer,
    quadratic,
)
from panelcoint.options import checks as check
from panelcoint.report.lines import Wording
from panelcoint.report.summary import (
    PanelSummary,
    facts_table,
    format_number,
)

_HAUSMAN = Wording(
    title="Hausman test against the mean group",
    null="Pooling is valid: both estimators find the same long-run slopes.",
    alternative="Only the mean group is consistent.",
    if_rejected="the mean group is the safer estimator",
    if_not_rejected="it finds no evidence against pooling",
)


@dataclass
class ARDLRecord(EstimateRecord):
    short_run: dict[str, Any]  # the fields of a ShortRun
    converged: bool
    uncorrected: Floats  # the slopes before any correction for bias
    published_cov: Floats


class ARDLResults(PanelEstimatorResults):
    """Results of `PanelARDL`: those of any estimator, and the short run.

    Attributes
    ----------
    long_run, short_run : DataFrame
        Coefficients with their standard errors and p-values. Short-run coefficients are
        means over units, or the common ones of "dfe".
    unit_short_run, unit_short_run_bse : DataFrame
        Each unit's own, given the long-run slopes.
    units : DataFrame
        With each unit's ``adjustment``, its ``half_life`` in periods, and whether it
        ``corrects`` errors at all.
    llf : float
        The Gaussian log likelihood.
    converged : bool
    """

    _record_class = ARDLRecord
    _record: ARDLRecord

    @property
    def converged(self) -> bool:
        return self._record.converged

    @property
    def llf(self) -> float:
        return self._record.short_run["llf"]

    @property
    def long_run(self) -> pd.DataFrame:
        return self._inference_frame(
            self._record.names, self._record.params, self.bse.to_numpy()
        )

    @property
    def short_run(self) -> pd.DataFrame:
        return self._inference_frame(*self._short)

    @property
    def _short(self) -> tuple[Any, ...]:
        return tuple(
            self._record.short_run[name] for name in ("names", "params", "bse")
        )

    @property
    def unit_short_run(self) -> pd.DataFrame:
        return self._unit_frame("unit_params")

    @property
    def unit_short_run_bse(self) -> pd.DataFrame:
        return self._unit_frame("unit_bse")

    def _unit_frame(self, field: str) -> pd.DataFrame:
        short = self._record.short_run
        return pd.DataFrame(
            short[field], self._record.entities, short["names"], copy=True
        )

    def equation(self) -> str:
        """The fitted model in words."""
        y, (adjustment, *_) = self.model.names[0], self._record.short_run["params"]
        terms = (
            f"{'-' if b < 0 else '+'} {format_number(abs(b))} {name}"
            for name, b in zip(self._record.names, self._record.params, strict=True)
        )
        own = ["", " + a constant for each unit", " + a line in time for each unit"]
        sign, _, rest = " ".join(terms).partition(" ")
        relation = sign.strip("+") + rest + own[self.model._trend_terms]
        for column in self.model.deterministic or ():
            relation += f" + each unit's effect of {column}"
        opening = f"In the long run, {y} = {relation}."
        if not -2 < adjustment < 0:
            return f"{opening} But on average {y} does not return to that level."
        if adjustment <= -1:
            return f"{opening} On average {y} overshoots that level within a period."
        half_life = np.log(0.5) / np.log(abs(1 + adjustment))
        return (
            f"{opening} On average {y} closes {-adjustment:.0%} of its gap from that "
            f"level each period, so half of a gap is gone after {half_life:.1f} "
            "periods."
        )

    def hausman(self) -> PanelTestResults:
        """Test these long-run slopes against the mean of the units' own.

        It uses the published covariances, and a chi-squared p-value. If their
        difference is not positive definite, it warns and uses the mean group's alone,
        which is conservative. `test_equal_slopes` asks a like question, with a
        bootstrap.
        """
        record, size = self._record, len(self._record.names)
        if self.model.method == "mg" or self.n_units <= size:
            raise OptionError(
                "The Hausman test compares a fit by method='pmg' or 'dfe' with the "
                "mean group. Call it on such a fit, with more units than regressors."
            )
        if np.isnan(record.unit_params).any():
            raise DataError(NEEDS_OWN_SLOPES)
        mean_cov = mean_covariance(record.unit_params[None])[0]
        gap = record.unit_params.mean(axis=0) - record.uncorrected
        cov = mean_cov - record.published_cov
        is_definite = bool(
            eigenvalues(cov / outer(np.sqrt(diagonals(mean_cov))))[0] > 1e-10
        )
        if is_definite:
            notes = [
                "In simulations this p-value rejects a true null up to about twice as "
                "often as its level. test_equal_slopes() has a bootstrap."
            ]
        else:
            notes = [
                "The difference of the two covariances is not positive definite, so "
                "the usual statistic does not exist. This one uses the mean group's "
                "covariance alone, and rejects less often than its level."
            ]
            warn(notes)
        settings = [line for line in record.settings if line[0] != "Std. errors"]
        stat = np.array([quadratic(gap, inverse(cov if is_definite else mean_cov))])
        law = Law(RIGHT, "chi2", (size,))
        test = HypothesisRecord(
            settings=[*settings, ("P-values", f"chi-squared({size})")],
            notes=notes,
            nobs=record.nobs,
            entities=record.entities,
            units={
                f"slope_{n}": b
                for n, b in zip(record.names, record.unit_params.T, strict=True)
            },
            excluded=record.excluded,
            keys=["hausman"],
            columns={
                "raw": stat,
                "stat": stat,
                "side": [RIGHT],
                "pvalue": law.pvalues(stat),
                "pvalue_asymptotic": law.pvalues(stat),
            },
            laws=[vars(law)],
            draws=None,
            inference="asymptotic",
            extras={"ingredients": {"df": size, "positive_definite": is_definite}},
            **vars(_HAUSMAN),
        )
        return PanelTestResults(self.model, test)

    def summary(self, alpha: float = 0.05) -> PanelSummary:
        """The settings, the long and the short run, and the model in words."""
        record, alpha = self._record, check.level("alpha", alpha)
        tables = [
            facts_table(
                record.title, [*record.settings, ("Log likelihood", f"{self.llf:.3f}")]
            ),
            self._coefficient_table(alpha, "Long run"),
            self._coefficient_table(alpha, "Short run", self.short_run),
        ]
        return PanelSummary(
            tables,
            [f"Conclusion: {self.equation()}", *(f"Note: {n}" for n in record.notes)],
        )
