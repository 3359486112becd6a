"""The steps of `Pedroni`, with the symbols of its docstring."""

from __future__ import annotations

from typing import Any

from panelcoint.cointegration import stata
from panelcoint.cointegration.pedroni import (
    PedroniMethod,
    Pieces,
    over_units,
    pedroni_moments,
    unweighted,
)
from panelcoint.explain.pvalues import SCALED, add_standardised
from panelcoint.explain.series import (
    add_data,
    add_residuals,
    add_root_residuals,
    covariance_equations,
    kernel_words,
    variance_equations,
)
from panelcoint.explain.sheet import Sheet
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.deterministic import Deterministic
from panelcoint.numerics.matrices import to_stack
from panelcoint.numerics.series.adf import phillips_perron

_ADF = r"""
    \Delta u_{it} = \delta_i u_{i,t-1} + \sum_{j=1}^{p_i} c_{ij} \Delta u_{i,t-j}
        + e_{it}
"""


def pedroni(sheet: Sheet, test: Any) -> None:
    method, pieces, terms = test.method, test.pieces, test.method.deterministic
    add_data(sheet)
    if method.as_stata:
        u = add_residuals(sheet, Deterministic(terms.powers))
        _add_stata_variances(sheet, method, pieces, u)
    else:
        u = add_residuals(sheet, terms)
        _add_weight_variance(sheet, method, pieces)
        pp = phillips_perron(u, sheet.batch.nobs, method.kernel)
        add_root_residuals(sheet, pp, method.kernel)
    _add_sums(sheet, method, pieces)
    _add_statistics(sheet, method, pieces)
    add_standardised(sheet, pedroni_moments(terms.trend, len(pieces.slopes)), SCALED)


def _add_weight_variance(sheet: Sheet, method: PedroniMethod, pieces: Pieces) -> None:
    eta, T = method.eta(sheet.batch), sheet.batch.nobs
    sheet.add(
        "The regression in differences",
        "The same regression in first differences leaves eta, the part of the change "
        "in y that the change in x does not explain.",
        r"\Delta y_{it} = \Delta D_{it}' c_i + \Delta x_{it}' h_i + \eta_{it}",
        eta=sheet.by_row(eta, first=1),
    )
    sheet.add(
        "The size of each unit's shocks",
        "L2, the long-run variance of eta, adds up its autocovariances g, "
        f"{kernel_words(method.kernel, 'M_eta')}.",
        variance_equations(
            method.kernel, "L_i^2", r"\eta", n="T_i - 1", width=r"(M_{\eta,i} + 1)"
        ),
        M_eta=sheet.by_unit(method.kernel.variance(eta, T - 1, T).bandwidth),
        L2=sheet.by_unit(pieces.conditional_variance),
    )


def _add_stata_variances(
    sheet: Sheet, method: PedroniMethod, pieces: Pieces, u: Floats
) -> None:
    batch, kernel, n_units = sheet.batch, method.kernel, len(sheet.entities)
    changes = stata.change_covariance(batch, kernel, n_units)
    sheet.add(
        "The size of each unit's shocks",
        "Stata takes L2, the long-run variance of dy given dx, from the "
        "autocovariances of xi, the demeaned changes of y and x, "
        f"{kernel_words(kernel, 'M_xi')}.",
        covariance_equations(
            kernel, r"\Omega_i", r"\xi", n="T_i - 1", width=r"M_{\xi,i}"
        )
        + r"L_i^2 = \Omega_{yy,i} - \Omega_{yx,i} \Omega_{xx,i}^{-1} \Omega_{xy,i}",
        M_xi=sheet.by_unit(changes.width),
        Omega=sheet.matrices(to_stack(changes.total), sheet.model.names),
        L2=sheet.by_unit(pieces.conditional_variance),
    )
    mu, of_mu = stata.dickey_fuller_shocks(u, batch.nobs, kernel, n_units)
    sheet.add(
        "Serial correlation in the residuals",
        "Regressing u on its last value leaves mu, whose long-run variance omega2 "
        f"adds up its autocovariances g about the mean, {kernel_words(kernel)}.",
        r"u_{it} = \phi_i u_{i,t-1} + \mu_{it}"
        + variance_equations(kernel, r"\omega_i^2", r"\mu", n="T_i - 1", width="M_i")
        + r"\lambda_i = (\omega_i^2 - g_{i0}) / 2",
        mu=sheet.by_row(mu, first=1),
        M=sheet.by_unit(of_mu.width),
        omega2=sheet.by_unit(of_mu.total),
        lambda_=sheet.by_unit(of_mu.one_sided),
    )


def _add_sums(sheet: Sheet, method: PedroniMethod, pieces: Pieces) -> None:
    def unit_term(weighted: Floats) -> Any:
        return sheet.by_unit(weighted * pieces.conditional_variance)

    T = r"(\max_i T_i - 1)" if method.as_stata else "T_i"
    sheet.add(
        "Phillips and Perron's correction",
        "B measures the pull of u back to zero, less the part lambda that serial "
        "correlation alone would cause, and A measures how far u strays.",
        rf"""
        A_i = \sum_t u_{{i,t-1}}^2 / {T}^2
        B_i = \sum_t (u_{{i,t-1}} \Delta u_{{it}} - \lambda_i) / {T}
        """,
        A=unit_term(pieces.level_square),
        B=unit_term(pieces.cross),
    )
    if method.as_stata:
        u, variance = "u", r"\sum_t (e_{it} - \bar e_i)^2 / (T_i - p_i - 1)"
        how = "but Stata uses them only for the variance s2 and to cut the rows"
    else:
        u, variance = r"\tilde u", r"\sum_t e_{it}^2 / (T_i - 2 p_i - 2)"
        how = "and a tilde marks what is left of a series after them"
    sheet.add(
        "The augmented Dickey-Fuller correction",
        f"The other cure for serial correlation adds p lagged changes, {how}.",
        _ADF
        + rf"""
        A^*_i = \sum_t {u}_{{i,t-1}}^2 / {T}^2
        B^*_i = \sum_t {u}_{{i,t-1}} \Delta {u}_{{it}} / {T}
        s_i^2 = {variance}
        """,
        p=sheet.by_unit(pieces.lags),
        A_star=unit_term(pieces.adf_level_square),
        B_star=unit_term(pieces.adf_cross),
        s2=unit_term(pieces.adf_variance),
    )


def _add_statistics(sheet: Sheet, method: PedroniMethod, pieces: Pieces) -> None:
    sheet.add(
        "Each unit's own tests",
        "These ratios are far below zero in a unit whose residuals revert.",
        r"""
        \mathtt{rho}_i = \frac{B_i}{A_i},
            \qquad \mathtt{pp}_i = \frac{B_i}{\sqrt{\omega_i^2 A_i}}
        \mathtt{adf}_i = \frac{B^*_i}{\sqrt{s_i^2 A^*_i}}
        """,
        rho=sheet.by_unit(pieces.rho),
        pp=sheet.by_unit(pieces.pp),
        adf=sheet.by_unit(pieces.adf),
    )
    L2 = pieces.conditional_variance
    if method.weighted:
        mean, w, weight = over_units(pieces), 1 / L2, r"1 / L_i^2"
        effect = "so that no unit counts for more because its shocks are large"
    else:
        mean, w = over_units(unweighted(pieces)), 0 * L2 + 1 / L2.mean()
        weight, effect = r"N / \sum_j L_j^2", "here with one weight for all"
    sheet.add(
        "Weighted means over the units",
        f"A bar marks the mean of a term times the weight w, {effect}.",
        rf"w_i = {weight}, \qquad \bar A = \frac{{1}}{{N}} \sum_i w_i A_i",
        w=sheet.by_unit(w),
        A_bar=mean.level_square,
        B_bar=mean.cross,
        omega2_bar=mean.long_run_variance,
        A_bar_star=mean.adf_level_square,
        B_bar_star=mean.adf_cross,
        s2_bar=mean.adf_variance,
    )
    sheet.add(
        "The seven raw statistics",
        "The panel statistics pool the units and then divide, and the group statistics "
        "divide and then pool.",
        r"""
        \mathtt{panel\_adf} = \sqrt{N} \, \bar B^* / \sqrt{\bar{s^2} \bar A^*}
        \mathtt{group\_adf} = \sum_i \mathtt{adf}_i / \sqrt{N}
        \mathtt{panel\_v} = \sqrt{N} / \bar A
        \mathtt{panel\_rho} = \sqrt{N} \, \bar B / \bar A
        \mathtt{panel\_pp} = \sqrt{N} \, \bar B / \sqrt{\bar{\omega^2} \bar A}
        \mathtt{group\_rho} = \sum_i \mathtt{rho}_i / \sqrt{N}
        \mathtt{group\_pp} = \sum_i \mathtt{pp}_i / \sqrt{N}
        """,
        raw=sheet.result.table["raw"],
    )
