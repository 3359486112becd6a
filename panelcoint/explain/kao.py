"""The steps of `Kao`."""

from __future__ import annotations

from typing import Any

from panelcoint.cointegration import stata
from panelcoint.cointegration.kao import KaoMethod, Pieces, ingredients
from panelcoint.explain.series import (
    add_data,
    covariance_equations,
    in_words,
    kernel_words,
)
from panelcoint.explain.sheet import Sheet, vector
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.matrices import to_stack


def kao(sheet: Sheet, test: Any) -> None:
    method, pieces = test.method, test.pieces
    pooled = ingredients(pieces)
    add_data(sheet)
    _add_residuals(sheet, method, pieces)
    _add_dickey_fuller(sheet, pieces, pooled)
    _add_augmented(sheet, method, pieces, pooled)
    _add_variances(sheet, method, pooled)
    sheet.add(
        "The five statistics",
        "Each is a raw t-ratio, or the scaled distance of rho from one, moved and "
        "scaled to be standard normal under the null; those with q allow for serial "
        "correlation.",
        r"""
        \mathtt{adf} = (t_{ADF} + \sqrt{6 N q} / 2) / \sqrt{0.5 / q + 0.3 q}
        \mathtt{df\_rho\_star} = \sqrt{N} \, (\bar T (\rho - 1) + 3 q)
            / \sqrt{3 + 7.2 q^2}
        \mathtt{df\_t\_star} = (t_\rho + \sqrt{6 N q} / 2) / \sqrt{0.5 / q + 0.3 q}
        \mathtt{df\_rho} = \sqrt{N} \, (\bar T (\rho - 1) + 3) / \sqrt{10.2}
        \mathtt{df\_t} = \sqrt{1.25} \, t_\rho + \sqrt{1.875 N}
        """
        + r"\bar T = \sum_i {} / N".format("n_i" if method.as_stata else "T_i"),
        T_bar=pooled["T"],
        raw=sheet.result.table["raw"],
        stat=sheet.result.table["stat"],
    )


def _add_residuals(sheet: Sheet, method: KaoMethod, pieces: Pieces) -> None:
    batch, slopes = sheet.batch, pieces.slopes[:, 0]
    if method.as_stata:
        u = stata.kao_regression(batch, len(sheet.entities)).resid
        terms = "an intercept; Stata leaves out each unit's first period"
    else:
        u, terms = method.residuals(batch, slopes), in_words(method.deterministic)
    sheet.add(
        "One regression for all units",
        "Least squares with common slopes b and each unit's own deterministic terms D "
        f"({terms}) leaves residuals u, which wander if there is no cointegration.",
        r"y_{it} = D_{it}' a_i + x_{it}' b + u_{it}",
        b=vector(slopes[:, 0], sheet.regressors),
        u=sheet.by_row(u, first=int(method.as_stata)),
    )


def _add_dickey_fuller(sheet: Sheet, pieces: Pieces, pooled: dict[str, Floats]) -> None:
    sheet.add(
        "The pooled Dickey-Fuller regression",
        "Regressing u on its last value, over n rows in each unit, gives the root rho "
        "and the t-ratio of its distance from one; a sum without the index i is the "
        "total over units.",
        r"""
        Q_i = \sum_t u_{i,t-1}^2, \qquad P_i = \sum_t u_{i,t-1} \Delta u_{it},
            \qquad C_i = \sum_t \Delta u_{it}^2
        \rho = 1 + P / Q, \qquad t_\rho = \frac{P}{\sqrt{Q (C - P^2 / Q) / n}}
        """,
        n=sheet.by_unit(pieces.rows),
        Q=sheet.by_unit(pieces.level_square),
        P=sheet.by_unit(pieces.cross),
        C=sheet.by_unit(pieces.change_square),
        rho=pooled["rho"],
        t_rho=pooled["t_rho"],
    )


def _add_augmented(
    sheet: Sheet, method: KaoMethod, pieces: Pieces, pooled: dict[str, Floats]
) -> None:
    if method.as_stata:
        sentence = (
            "Stata fits one regression for all units with p lagged changes, and takes "
            "Q_star from what is left of the level after each unit's own lags."
        )
        sums = r"""
        \Delta u_{it} = \delta u_{i,t-1} + \sum_{j=1}^p c_j \Delta u_{i,t-j} + e_{it}
        Q^*_i = \sum_t \tilde u_{i,t-1}^2, \qquad P^*_i = \delta Q^*_i
        C^*_i = \sum_t e_{it}^2 + \delta^2 Q^*_i, \qquad n^*_i = n_i
        """
    else:
        sentence = (
            "The same is done with p lagged changes, where a tilde marks what is left "
            "of a series after each unit's own regression on them."
        )
        sums = r"""
        Q^*_i = \sum_t \tilde u_{i,t-1}^2,
            \qquad P^*_i = \sum_t \tilde u_{i,t-1} \Delta \tilde u_{it}
        C^*_i = \sum_t \Delta \tilde u_{it}^2, \qquad n^*_i = n_i - p_i
        """
    sheet.add(
        "The augmented regression",
        sentence,
        sums + r"t_{ADF} = \frac{P^*}{\sqrt{Q^* (C^* - {P^*}^2 / Q^*) / n^*}}",
        p=sheet.by_unit(pieces.lags),
        n_star=sheet.by_unit(pieces.adf_rows),
        Q_star=sheet.by_unit(pieces.adf_level_square),
        P_star=sheet.by_unit(pieces.adf_cross),
        C_star=sheet.by_unit(pieces.adf_change_square),
        t_ADF=pooled["t_adf"],
    )


def _add_variances(sheet: Sheet, method: KaoMethod, pooled: dict[str, Floats]) -> None:
    batch, kernel, names = sheet.batch, method.kernel, sheet.model.names
    moments: Any
    if method.as_stata:
        xi, moments = stata.kao_shocks(batch, kernel, len(sheet.entities))
        M, width = moments.width, "M_i"
        source = "each variable's residuals from a pooled AR(1), taken about their mean"
    else:
        xi = method.changes(batch)
        moments = kernel.covariance(xi, batch.nobs - 1, batch.nobs)
        M, width, source = moments.bandwidth, "(M_i + 1)", "the changes of y and x"
        source += ", less the changes of the dummies" * (method.deterministic.count > 1)
    sheet.add(
        "The covariances of the shocks",
        f"With xi {source}, Omega adds up its autocovariances, {kernel_words(kernel)}.",
        covariance_equations(kernel, r"\Omega_i", r"\xi", n="T_i - 1", width=width)
        + r"\Sigma_i = \Gamma_{i0}",
        xi=sheet.by_row(xi, names, first=1),
        M=sheet.by_unit(M),
        Sigma=sheet.matrices(to_stack(moments.short_run), names),
        Omega=sheet.matrices(to_stack(moments.total), names),
    )
    sheet.add(
        "Short run against long run",
        "From the means of those matrices over the units, q compares the variance of "
        "dy given dx with its long-run variance, and is one without serial "
        "correlation.",
        r"""
        \sigma^2 = \Sigma_{yy} - \Sigma_{yx} \Sigma_{xx}^{-1} \Sigma_{xy}
        \omega^2 = \Omega_{yy} - \Omega_{yx} \Omega_{xx}^{-1} \Omega_{xy}
        q = \sigma^2 / \omega^2
        """,
        sigma2=pooled["variance"],
        omega2=pooled["long_run_variance"],
        q=pooled["q"],
    )
