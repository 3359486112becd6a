"""Results of a long-run estimator."""

from __future__ import annotations

from concurrent.futures import Executor
from typing import Any, Literal

import pandas as pd

from panelcoint.errors import OptionError
from panelcoint.estimators.relation import EstimateRecord
from panelcoint.estimators.slope_results import SlopeResults
from panelcoint.options import checks as check
from panelcoint.options import types
from panelcoint.panel.formula.reading import capture_environment
from panelcoint.postestimation.slope_break import SlopeBreakResults, slope_break
from panelcoint.report.plots.units import plot_errors
from panelcoint.report.summary import (
    PanelSummary,
    facts_table,
    format_number,
    format_together,
)


class PanelEstimatorResults(SlopeResults):
    """Results of a long-run estimator. Showing them shows the summary.

    Attributes
    ----------
    params, bse, tvalues, pvalues : Series
        The long-run coefficients b of ``y = x'b``, and their inference.
    cov_type : str
        The covariance that was used.
    df_model, df_resid : int
        The number of `params`, and the regression's rows less all its coefficients:
        intercepts, trends, dummies, time effects, leads, lags and loadings too. With
        ``cov_type="cluster"``, `df_resid` is the N - 1 of its t distribution.
    estimated_bias, published_bse : Series
        The bootstrap's measure of the published estimator's bias, and the standard
        errors that other programs print.
    bias : Series
        What ``cov_type="bootstrap"`` subtracted from ``params``; otherwise zero.
    unit_params, unit_bse : DataFrame
        Each unit's own slopes. Their standard errors are root mean squared errors or,
        with ``cov_type`` "kernel" or "cluster", the published ones.
    fittedvalues, resid : Series
        The long-run relation and the deviations from it, by (entity, time). They
        leave leads and lags out, and so cover every row. Group means use each unit's
        own slopes.
    units, excluded : DataFrame
        What each unit used, and what was left out.
    """

    record: EstimateRecord

    @property
    def fittedvalues(self) -> pd.Series:
        panel = self.model.require_data()
        unit, step = panel.row_positions()
        fitted = self.record.relation.values(
            panel.values[1:], unit, step, panel.time_code, panel.columns
        )
        return pd.Series(fitted, panel.index, name=self.model.names[0])

    @property
    def resid(self) -> pd.Series:
        fitted = self.fittedvalues
        return (self.model.endog - fitted).rename("resid")

    def predict(
        self,
        exog: Any = None,
        transform: bool = True,
        *,
        entity: Any = None,
        time: Any = None,
        eval_env: Any = None,
    ) -> pd.Series:
        """The long-run relation in new rows of known units.

        Parameters
        ----------
        exog : DataFrame or array_like, optional
            The new rows; by default those of the fit. A row that lacks a regressor
            gives NaN.
        transform : bool
            As in statsmodels, but only True: the rows go through the formula.
        entity, time : str or array_like, optional
            By default, the columns or index levels that the fit used. Time matters only
            with trends, breaks, time effects or lags in the formula.
        eval_env : int or mapping, optional
            Where the formula finds its functions. By default that is where the model
            found them or, after loading, the caller's namespace.
        """
        if exog is None:
            return self.fittedvalues
        if not transform:
            raise OptionError(
                "predict takes rows of data with their units, not a design matrix. "
                "Leave out `transform`, or multiply the matrix by `params`."
            )
        env = self.model.formula_env if eval_env is None else None
        env = env or capture_environment(eval_env or 0)
        relation = self.record.relation
        return relation.predict(
            self.model, self.record.entities, exog, entity, time, env
        )

    def test_break(
        self,
        *,
        trim: float = 0.15,
        convention: Literal["stata"] | None = None,
        inference: types.Inference = "bootstrap",
        reps: int = 999,
        resample: types.Resample = "wild",
        rng: Any = 0,
        n_jobs: int = 1,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> SlopeBreakResults:
        r"""Test whether the long-run slopes changed at some common date.

        For each date :math:`s`, with :math:`D_t = 1` from then on, it fits

        .. math::

            y_{it} = a_i + c_i D_t + x_{it}' b_i + D_t x_{it}' g
            + \Delta x_{it}' h_i + u_{it},

        with the model's other deterministic terms and, after an estimator with factors,
        the period means. ``f`` is the F statistic of :math:`g = 0` at the date that
        fits best, and ``sup_f`` the largest over all dates. A shift in the intercepts
        alone can raise ``sup_f``. Each draw repeats the search. It takes a test's
        keywords.

        Parameters
        ----------
        trim : float
            The least share of the rows in each regime.
        convention : {None, "stata"}
            "stata" dates the break as xtbreak does: with one slope for all units, and
            without weights or :math:`\Delta x`.

        Returns
        -------
        SlopeBreakResults
        """
        how = check.resampling(reps, resample, rng, n_jobs, executor, progress)
        record = slope_break(self._estimation(), trim, convention, inference, how)
        return SlopeBreakResults(self.model, record)

    def plot_errors(self, units: Any = None, *, ax: Any = None) -> Any:
        """Draw the deviations from the long-run relation, and return the figure.

        Parameters
        ----------
        units : list, optional
            Those to colour. By default all of a few, or the three that swing most.
        ax : matplotlib Axes, optional
        """
        return plot_errors(self.model.require_data(), self.resid.to_numpy(), units, ax)

    def summary(self, alpha: float = 0.05) -> PanelSummary:
        """The settings, and the coefficients with intervals at level 1 - `alpha`."""
        record, alpha = self.record, check.level("alpha", alpha)
        low, high = format_together(self.conf_int(alpha).iloc[0])
        held = ", other regressors fixed," if len(record.names) > 1 else ""
        reading = (
            f"Conclusion: if the variables are cointegrated, a rise of 1 in "
            f"{record.names[0]}{held} goes with a long-run change of "
            f"{format_number(record.params[0])} in {self.model.names[0]} "
            f"({100 * (1 - alpha):g}% interval {low} to {high})."
        )
        if record.caveat:
            reading = f"Conclusion: {record.caveat}"
        tables = [
            facts_table(record.title, record.lines()),
            self._coefficient_table(alpha),
            *self._bias_tables(),
        ]
        return PanelSummary(tables, [reading, *(f"Note: {n}" for n in record.notes)])
