"""The steps of `McCoskeyKao`."""

from __future__ import annotations

from typing import Any

from panelcoint.cointegration.mccoskey_kao import lm_moments
from panelcoint.estimators.dols import DynamicLeastSquares
from panelcoint.estimators.dsur import SeeminglyUnrelated
from panelcoint.estimators.fmols import FullyModified
from panelcoint.explain.dsur import add_system, equation_rows
from panelcoint.explain.fmols import add_corrections
from panelcoint.explain.least_squares import DYNAMIC_REGRESSION, dynamic_words
from panelcoint.explain.pvalues import MEAN, add_standardised
from panelcoint.explain.series import add_data, add_residual_variance
from panelcoint.explain.sheet import Sheet
from panelcoint.inference.method import Arrays


def mccoskey_kao(sheet: Sheet, test: Any) -> None:
    estimator, pieces, residuals = test.method.estimator, test.pieces, "u"
    add_data(sheet)
    if isinstance(estimator, FullyModified):
        _after_fmols(sheet, estimator, test.arrays)
        residuals = "u^+"
    elif isinstance(estimator, SeeminglyUnrelated):
        _after_dsur(sheet, estimator, test.arrays)
    else:
        _after_dols(sheet, estimator)
    sheet.add(
        "The LM statistic",
        "If the residuals are stationary their partial sums stay small, so a large "
        "value is evidence against cointegration.",
        rf"""
        E_i = \frac{{1}}{{n_i^2}} \sum_t \Big(\sum_{{s \le t}} {residuals}_{{is}}\Big)^2
        \mathtt{{raw}} = \frac{{\sum_i E_i}}{{\sum_i \omega_i^2}}
        """,
        E=sheet.by_unit(pieces.partial_sums),
        raw=sheet.result.table["raw"],
    )
    moments = lm_moments(test.method.trend, len(pieces.slopes))
    add_standardised(sheet, {"lm": moments}, MEAN)


def _after_dols(sheet: Sheet, dols: DynamicLeastSquares) -> None:
    fits = dols.unit_fits(sheet.batch)
    sheet.add(
        "Each unit's dynamic regression",
        dynamic_words(dols),
        DYNAMIC_REGRESSION,
        q=sheet.by_unit(fits.leads),
        p=sheet.by_unit(fits.lags),
        n=sheet.by_unit(fits.rows),
        b=sheet.by_unit(fits.slopes, sheet.regressors),
        u=sheet.by_row(fits.resid, first=fits.lags + 1, count=fits.rows),
    )
    add_residual_variance(sheet, dols.kernel, fits.bandwidth, fits.variance)


def _after_fmols(sheet: Sheet, fmols: FullyModified, arrays: Arrays) -> None:
    fits = fmols.unit_fits(sheet.batch)
    add_corrections(sheet, fmols, arrays, sheet.by_unit(fits.slopes, sheet.regressors))
    sheet.add(
        "The corrected residuals",
        "They are what the unit's own slopes and its deterministic terms D leave of "
        "y_plus.",
        r"y^+_{it} - \tilde x_{it}' b_i = D_{it}' a_i + u^+_{it}",
        u_plus=sheet.by_row(fits.resid, first=1),
    )


def _after_dsur(sheet: Sheet, gls: SeeminglyUnrelated, arrays: Arrays) -> None:
    system, fits = add_system(sheet, gls, arrays), arrays.apply(gls.unit_fits)
    sheet.add(
        "The residuals of the system",
        "They are what each unit's GLS coefficients leave.",
        r"u_{it} = \tilde y_{it} - \tilde x_{it}' b_i",
        u=sheet.by_row(fits.resid, **equation_rows(gls, system)),
    )
    add_residual_variance(sheet, gls.kernel, fits.bandwidth, fits.variance)
