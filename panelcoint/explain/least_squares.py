"""The steps of `LSDV` and `PanelDOLS`."""

from __future__ import annotations

from typing import Any

from panelcoint.estimators.dols import DynamicLeastSquares
from panelcoint.estimators.pooling import Equations
from panelcoint.explain.errors import start, unit_slopes
from panelcoint.explain.pooling import add_pooling
from panelcoint.explain.series import (
    add_residual_variance,
    covariance_equations,
    in_words,
    kernel_words,
)
from panelcoint.explain.sheet import Sheet
from panelcoint.numerics.matrices import to_stack

DYNAMIC_REGRESSION = r"""
    y_{it} = D_{it}' a_i + x_{it}' b_i
        + \sum_{j=-q_i}^{p_i} \Delta x_{i,t-j}' c_{ij} + u_{it}
"""
_SUMS = r"""
    S_{xx,i} = \sum_t \tilde x_{it} \tilde x_{it}',
        \qquad S_{xy,i} = \sum_t \tilde x_{it} \tilde y_{it}
    b_i = S_{xx,i}^{-1} S_{xy,i}
"""


def lsdv(sheet: Sheet, fit: Any) -> None:
    ols, batch = fit.plain_estimator, fit.arrays.layout.batch(fit.arrays.values)
    (levels, u), (*terms, bandwidth) = ols.regress(batch), ols.unit_pieces(batch)
    own = Equations(*terms)
    start(sheet, fit)
    sheet.add(
        "Within each unit",
        "A tilde marks what is left of a series after least squares on the unit's "
        f"deterministic terms ({in_words(ols.deterministic)}).",
        "",
        y_tilde=sheet.by_row(levels[0]),
        x_tilde=sheet.by_row(levels[1:], fit.names),
    )
    sheet.add(
        "Each unit's regression",
        "The sums of products, over the unit's n rows, give its own slopes b and "
        "residuals u.",
        _SUMS + r"u_{it} = \tilde y_{it} - \tilde x_{it}' b_i",
        n=sheet.by_unit(batch.n_present),
        **_sums(sheet, fit, own),
        u=sheet.by_row(u),
    )
    add_residual_variance(sheet, ols.kernel, bandwidth, own.variance)
    _add_panel(sheet, fit, own)


def dols(sheet: Sheet, fit: Any) -> None:
    dols, batch = fit.plain_estimator, fit.arrays.layout.batch(fit.arrays.values)
    *terms, rows, leads, lags, bandwidth = dols.unit_pieces(batch)
    own, u = Equations(*terms), dols.shifts.regress(batch, dols.deterministic).resid
    start(sheet, fit)
    sheet.add(
        "Each unit's dynamic regression",
        dynamic_words(dols),
        DYNAMIC_REGRESSION,
        q=sheet.by_unit(leads),
        p=sheet.by_unit(lags),
        n=sheet.by_unit(rows),
        u=sheet.by_row(u, first=lags + 1, count=batch.nobs - 1 - leads - lags),
    )
    sheet.add(
        "Each unit's sums",
        "A tilde marks what is left of a series after D and all the changes of x.",
        _SUMS,
        **_sums(sheet, fit, own),
    )
    add_residual_variance(sheet, dols.kernel, bandwidth, own.variance)
    _add_panel(sheet, fit, own)


def dynamic_words(dols: DynamicLeastSquares) -> str:
    which = "x" if dols.shifts.bases is None else "the base variables"
    return (
        f"Beside the deterministic terms D ({in_words(dols.deterministic)}), q leads "
        f"and p lags of the changes of {which} soak up the correlation that would bias "
        "least squares, and leave n rows."
    )


def _sums(sheet: Sheet, fit: Any, own: Equations) -> dict[str, Any]:
    return {
        "S_xx": sheet.matrices(to_stack(own.xx), fit.names),
        "S_xy": sheet.by_unit(own.xy, fit.names),
        "b": unit_slopes(sheet, fit),
    }


def _add_panel(sheet: Sheet, fit: Any, own: Equations) -> None:
    pooling, kernel = fit.plain_estimator.pooling, fit.plain_estimator.kernel
    if pooling.is_normalized:
        demeaned = " less its mean" * bool(fit.sample.terms.powers)
        sheet.add(
            "The size of the shocks to x",
            f"Omega_xx adds up the autocovariances of v, the change of x{demeaned}, "
            f"{kernel_words(kernel, 'M_x')}, which the same rule sets.",
            covariance_equations(
                kernel, r"\Omega_{xx,i}", "v", n="T_i - 1", width="(M_{x,i} + 1)"
            ),
            Omega_xx=sheet.matrices(to_stack(own.x_covariance), fit.names),
        )
    add_pooling(sheet, fit, pooling, own, "S_{xy,i}")
