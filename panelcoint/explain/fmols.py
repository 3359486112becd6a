"""The steps of `PanelFMOLS`, with the symbols of its docstring."""

from __future__ import annotations

from typing import Any

from panelcoint.estimators.fmols import (
    FullyModified,
    Pieces,
    corrected,
    corrected_y,
    endogeneity,
    first_regression,
    serial_correlation,
)
from panelcoint.estimators.pooling import Equations
from panelcoint.explain.errors import start, unit_slopes
from panelcoint.explain.pooling import add_pooling
from panelcoint.explain.series import in_words, kernel_words, lag_weight
from panelcoint.explain.sheet import Sheet
from panelcoint.inference.method import Arrays
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.matrices import to_stack


def fmols(sheet: Sheet, fit: Any) -> None:
    estimator = fit.plain_estimator
    start(sheet, fit)
    own = add_corrections(sheet, estimator, fit.arrays, unit_slopes(sheet, fit))
    add_pooling(sheet, fit, estimator.pooling, own, r"S^+_{xy,i}")


def add_corrections(
    sheet: Sheet, fmols: FullyModified, arrays: Arrays, slopes: Any
) -> Equations:
    """From the data to each unit's corrected sums and its `slopes`."""
    batch, x = arrays.layout.batch(arrays.values), sheet.regressors
    common = arrays.apply(fmols.first_slopes)
    (first, levels, dx), pieces = fmols.columns(batch), fmols.unit_pieces(batch, common)
    bases = x if fmols.curve is None else [x[j] for j in fmols.curve.bases]
    _add_first_stage(sheet, fmols, bases, levels, dx, *first_regression(first, common))
    _add_covariances(sheet, fmols, bases, pieces)

    Omega, Lambda = fmols.covariances(pieces)
    gamma = endogeneity(Omega, fmols.pooling) + 0 * pieces.n  # for every unit
    own = corrected(pieces, Omega, Lambda, fmols.pooling)
    i, whose = ",i", ""
    if fmols.correction == "average":
        i, whose = "", "; Omega and Lambda without the index i are means over the units"
    sheet.add(
        "The correction for endogeneity",
        "y_plus is y less the part of the error that dx explains in the long run, and "
        f"omega2 is the long-run variance of the rest{whose}.",
        rf"""
        \gamma_i = \Omega_{{xx{i}}}^{{-1}} \Omega_{{xu{i}}},
            \qquad y^+_{{it}} = \tilde y_{{it}} - \gamma_i' \Delta x_{{it}}
        \omega_i^2 = \Omega_{{uu,i}}
            - \Omega_{{ux,i}} \Omega_{{xx,i}}^{{-1}} \Omega_{{xu,i}}
        """,
        gamma=sheet.by_unit(gamma, bases),
        omega2=sheet.by_unit(own.variance),
        y_plus=sheet.by_row(corrected_y(levels[0], dx, gamma), first=1),
    )
    if fmols.curve is not None:
        sheet.add(
            "The slope of the curve",
            "A change in a base variable moves each regressor by its derivative, and m "
            "adds those up over the unit's rows.",
            r"m_i = \sum_t \partial x_{it} / \partial (\text{base variables})",
            m=sheet.matrices(to_stack(pieces.m), x, bases),
        )
    sheet.add(
        "The correction for serial correlation",
        "Lambda_plus is the bias that past changes of x would still cause in each row, "
        "so it comes off the sum from which the unit's own slopes b follow.",
        rf"\Lambda^+_i = (\Lambda_{{ux{i}}} - \gamma_i' \Lambda_{{xx{i}}})'"
        r"""
        S_{xx,i} = \sum_t \tilde x_{it} \tilde x_{it}',
            \qquad S^+_{xy,i} = \sum_t \tilde x_{it} y^+_{it} - """
        + ("n_i" if fmols.curve is None else "m_i")
        + r""" \Lambda^+_i
        b_i = S_{xx,i}^{-1} S^+_{xy,i}
        """,
        Lambda_plus=sheet.by_unit(serial_correlation(Lambda, gamma), bases),
        S_xx=sheet.matrices(to_stack(own.xx), x),
        S_plus_xy=sheet.by_unit(own.xy, x),
        b=slopes,
    )
    return own


def _add_first_stage(
    sheet: Sheet,
    fmols: FullyModified,
    bases: list[str],
    levels: Floats,
    dx: Floats,
    slopes: Floats,
    u: Floats,
) -> None:
    x, terms = sheet.regressors, fmols.deterministic
    changes = "the change of x" + " less its mean" * bool(terms.powers)
    rows, equation = "", r"u_{it} = \tilde y_{it} - \tilde x_{it}' b_{\text{ols},i}"
    if fmols.as_eviews:
        changes = "the change of x once it is detrended over all periods"
        rows = ", fitted and detrended over all periods as in EViews,"
    sheet.add(
        "Within each unit",
        "Over the n periods from the second, a tilde marks what is left of a series "
        f"after its deterministic terms ({in_words(terms)}), and dx is {changes}.",
        "",
        n=sheet.by_unit(sheet.batch.nobs - 1),
        y_tilde=sheet.by_row(levels[0], first=1),
        x_tilde=sheet.by_row(levels[1:], x, first=1),
        dx=sheet.by_row(dx, bases, first=1),
    )
    where = (
        "with one slope for all" if fmols.first_stage == "pooled" else "in each unit"
    )
    sheet.add(
        "The first stage",
        f"Least squares {where}{rows} is consistent but biased, and its residuals u "
        "serve to measure the bias.",
        equation,
        b_ols=sheet.by_unit(slopes, x),
        u=sheet.by_row(u[-dx.shape[1] :], first=1),
    )


def _add_covariances(
    sheet: Sheet, fmols: FullyModified, bases: list[str], pieces: Pieces
) -> None:
    labels = ["u", *(f"diff({name})" for name in bases)]
    sheet.add(
        "The long-run covariances",
        "Lambda adds up the covariances of u and dx with their own past, "
        f"{kernel_words(fmols.kernel)}, and Omega counts the future too.",
        r"""
        \xi_{it} = (u_{it}, \Delta x_{it}')',
            \qquad \Gamma_{ij} = \frac{1}{n_i} \sum_t \xi_{it} \xi_{i,t-j}'
        \Lambda_i = \Gamma_{i0} + \sum_{j \ge 1} """
        + lag_weight(fmols.kernel)
        + r""" \Gamma_{ij}
        \Omega_i = \Lambda_i + \Lambda_i' - \Gamma_{i0}
        """,
        M=sheet.by_unit(pieces.bandwidth),
        Lambda=sheet.matrices(to_stack(pieces.Lambda), labels),
        Omega=sheet.matrices(to_stack(pieces.Omega), labels),
    )
