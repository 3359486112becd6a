"""Tests that the units' VECMs have white and normal residuals.

Each unit has the statistic that statsmodels computes for one system (Lütkepohl 2005,
sections 8.4.1 and 8.4.2), and the panel's is their sum. It is chi-squared only if the
units are independent and the series long, so the p-values come from draws.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from panelcoint.base.estimation import Estimation
from panelcoint.base.procedure import Procedure
from panelcoint.errors import OptionError, require_memory
from panelcoint.inference.bootstrap.nulls.base import (
    FittedNull,
    NullModel,
    SpecifiedNull,
)
from panelcoint.inference.experiments import Experiment
from panelcoint.inference.laws.distributions import RIGHT, Law
from panelcoint.inference.method import Method, Statistic
from panelcoint.numerics.batch import Floats, Ints
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import transpose, whitener
from panelcoint.options import checks as check
from panelcoint.report.settings import Line
from panelcoint.report.wording import Report, Wording
from panelcoint.vecm.equations import log_pvalues
from panelcoint.vecm.paths import FittedVECM
from panelcoint.vecm.systems import Systems, Zeros

_WHITENESS = Wording(
    "Portmanteau test of a VECM's residuals",
    "In no unit are the residuals autocorrelated, up to that lag.",
    "They are in some units.",
    "the residuals appear to be autocorrelated, so the model needs more lags",
    "it finds no evidence that the residuals are autocorrelated",
)
_NORMALITY = Wording(
    "Jarque-Bera test of a VECM's residuals",
    "In every unit the shocks are normal.",
    "In some units they are skewed, or have other tails.",
    "the shocks do not appear to be normal",
    "it finds no evidence against normal shocks",
)


class Pieces(NamedTuple):
    stat: Floats


class Residuals(NamedTuple):
    """Centred, as (batch, time, variable), and zero in the rows that are not used."""

    values: Floats
    rows: Ints
    sigma: Floats  # the fit's covariance, which is not centred

    @classmethod
    def of(cls, systems: Systems, panels: Floats, layout: Layout) -> Residuals:
        regression, beta = systems.fit(panels, layout)
        series = layout.batch(panels).series
        fitted = FittedVECM.build(regression, series, beta)
        used = fitted.used_rows(series.shape[1])[..., None]
        resid = (series.T - fitted.one_step(series.T)) * used
        mean = resid.sum(axis=1, keepdims=True) / regression.rows[:, None, None]
        return cls((resid - mean) * used, regression.rows, fitted.sigma)

    def standardised(self) -> Floats:
        """With a covariance of I, by Cholesky's factor."""
        cov = transpose(self.values) @ self.values / self.rows[:, None, None]
        return self.values @ transpose(whitener(cov))


@dataclass(frozen=True)
class _SumOverUnits(Method[Pieces]):
    systems: Systems
    key: str
    of_unit: Callable[[Residuals], Floats]

    def pieces(self, panels: Floats, layout: Layout) -> Pieces:
        stat = self.of_unit(Residuals.of(self.systems, panels, layout))
        return Pieces(stat.reshape(panels.shape[2:]))

    def statistics(self, pieces: Pieces) -> dict[str, Statistic]:
        total = pieces.stat.sum(axis=-1)
        return {self.key: Statistic(total, total)}


@dataclass(frozen=True)
class _Portmanteau:
    """T times the sum of the squared auto- and cross-correlations."""

    nlags: int
    adjusted: bool

    def __call__(self, resid: Residuals) -> Floats:
        white, total = resid.values @ transpose(whitener(resid.sigma)), np.zeros(1)
        for lag in range(1, self.nlags + 1):
            products = transpose(white[:, lag:]) @ white[:, :-lag]
            divisor = resid.rows - lag * self.adjusted
            total = total + (products**2).sum(axis=(1, 2)) / divisor
        return total


def _jarque_bera(resid: Residuals) -> Floats:
    white, rows = resid.standardised(), resid.rows[:, None]
    squares = white * white
    skewness = (squares * white).sum(axis=1) / rows
    excess_kurtosis = (squares * squares).sum(axis=1) / rows - 3
    return (rows * (skewness**2 / 6 + excess_kurtosis**2 / 24)).sum(axis=1)


@dataclass(frozen=True, eq=False)
class _NormalShocks(NullModel):
    """The fitted systems with normal shocks, which are correlated across units.

    A bootstrap of the residuals would not do: it keeps their tails.
    """

    fitted: FittedNull
    roots: Floats  # (unit, variable, variable): of each unit's covariance
    mixing: Floats  # (variable, unit, unit): roots of the correlations across units

    @classmethod
    def of(cls, systems: Systems, panel: Floats, layout: Layout) -> _NormalShocks:
        size, n_units = len(panel), layout.n_units
        require_memory(3.0 * size * n_units**2, "This test", "Use fewer units")
        resid = Residuals.of(systems, panel, layout)
        white = layout.to_calendar(resid.standardised().T[:, :, None])[:, :, 0]
        _, values, vectors = np.linalg.svd(white, full_matrices=False)
        mixing = transpose(vectors) @ (values[..., None] * vectors)
        fitted = systems.null(Zeros(), size).fit(panel, layout)
        return cls(fitted, np.asarray(np.linalg.cholesky(resid.sigma), float), mixing)

    def simulate(self, noise: Floats, layout: Layout) -> Floats:
        present = layout.to_calendar(layout.observed[None, :, None].astype(float))
        mixed = layout.to_calendar(layout.trim(noise)) @ self.mixing[:, None]
        variance = present @ self.mixing[:, None] ** 2
        white = layout.from_calendar(mixed / np.sqrt(np.where(present, variance, 1)))
        return self.fitted.rebuild(np.einsum("uij,jtru->itru", self.roots, white))

    def describe_simulation(self) -> str:
        return "each unit's VECM, with normal shocks that are correlated across units"

    def specify(self, panel: Floats, layout: Layout) -> SpecifiedNull:
        raise NotImplementedError("This null is only simulated.")


def whiteness_test(fit: Estimation, nlags: Any, adjusted: Any) -> Procedure:
    systems, size = Systems.of(fit, "common"), fit.sample.size
    nlags, lags = check.whole_number("nlags", nlags), fit.details["lags"]
    rows = fit.sample.panel.lengths - 1 - lags
    if not lags.max() < nlags < rows.min():
        raise OptionError(
            f"nlags must exceed the model's lags, which reach {lags.max()}, and be "
            f"below the {rows.min()} rows of the shortest unit; got {nlags}."
        )
    statistic = _Portmanteau(nlags, check.flag("adjusted", adjusted))
    method = _SumOverUnits(systems, "portmanteau", statistic)
    df = size**2 * (nlags - lags) - size * systems.space.rank
    line = Line("Autocorrelations", f"up to lag {nlags}" + ", adjusted" * adjusted)
    return _test(fit, _WHITENESS, method, systems.null(Zeros(), size), df, line)


def normality_test(fit: Estimation) -> Procedure:
    systems, arrays = Systems.of(fit, "common"), fit.arrays
    null = _NormalShocks.of(systems, arrays.values, arrays.layout)
    method = _SumOverUnits(systems, "jarque_bera", _jarque_bera)
    df = np.full(arrays.layout.n_units, 2 * fit.sample.size)
    return _test(fit, _NORMALITY, method, null, df)


def _test(
    fit: Estimation,
    wording: Wording,
    method: _SumOverUnits,
    null: NullModel,
    df: Ints,
    *settings: Line,
) -> Procedure:
    def report(pieces: Pieces) -> Report:
        pvalues = np.exp(log_pvalues(pieces.stat, df))
        units = {"stat": pieces.stat, "df": df, "pvalue_asymptotic": pvalues}
        return Report(units, [*fit.settings, *settings], method.systems.notes(fit))

    return Procedure(
        fit.sample,
        wording,
        method,
        [Experiment(null, method, recentring="none")],
        lambda key: Law(RIGHT, "chi2", (int(df.sum()),)),
        report,
        own_arrays=fit.arrays,
        law_holds=True,
        made_by=None,
    )
