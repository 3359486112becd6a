"""The steps of `WesterlundECM`."""

from __future__ import annotations

from typing import Any

from panelcoint.cointegration.westerlund_ecm import ECMMethod, Fit, ecm_moments
from panelcoint.explain.pvalues import MEAN, SCALED, add_standardised
from panelcoint.explain.series import (
    add_data,
    in_words,
    kernel_words,
    variance_equations,
)
from panelcoint.explain.sheet import Sheet


def westerlund_ecm(sheet: Sheet, test: Any) -> None:
    method, pieces, terms = test.method, test.pieces, test.method.deterministic
    own, pooled = test.arrays.apply(method.fits)
    add_data(sheet)
    lagged = ", with their lags" * (terms.columns is not None)
    sheet.add(
        "Each unit's error-correction regression",
        f"The regression has the deterministic terms D ({in_words(terms)}{lagged}), p "
        "lags, q leads and n degrees of freedom, and a tilde marks what is left of a "
        "series after all terms but the last level of y.",
        r"""
        \Delta y_{it} = D_{it}' a_i + \alpha_i y_{i,t-1} + x_{i,t-1}' h_i
            + \sum_{j=1}^{p_i} c_{ij} \Delta y_{i,t-j}
            + \sum_{j=-q_i}^{p_i} \Delta x_{i,t-j}' f_{ij} + e_{it}
        Q_i = \sum_t \tilde y_{i,t-1}^2,
            \qquad P_i = \sum_t \tilde y_{i,t-1} \Delta \tilde y_{it},
            \qquad \text{SSR}_i = \sum_t e_{it}^2
        """,
        **_sums(sheet, own, ""),
    )
    sheet.add(
        "The speed of adjustment",
        "If y moves back towards the relation, alpha and its t-ratio are below zero.",
        r"""
        \alpha_i = P_i / Q_i, \qquad t_i = \alpha_i \sqrt{n_i Q_i / \text{SSR}_i}
        """,
        alpha=sheet.by_unit(pieces.adjustment),
        t=sheet.by_unit(pieces.tvalue),
    )
    _add_scale(sheet, method, own)
    sheet.add(
        "The regressions for the panel statistics",
        "These are the same quantities at the units' mean orders, rounded down, in "
        "each unit that is long enough for them.",
        "",
        **_sums(sheet, pooled, "_star"),
        kappa_star=sheet.by_unit(pooled.scale),
    )
    sheet.add(
        "The raw statistics",
        "The group statistics average the units' own, and the panel statistics come "
        "from one pooled alpha; n_bar is the mean of n_star.",
        r"""
        \mathtt{gt} = \frac{1}{N} \sum_i t_i,
            \qquad \mathtt{ga} = \frac{1}{N} \sum_i n_i \alpha_i / \kappa_i
        \hat\alpha = \frac{\sum_i P^*_i / \kappa^*_i}{\sum_i Q^*_i},
            \qquad s^2 = \frac{\sum_i \text{SSR}^*_i / {\kappa^*_i}^2}{N \bar n}
        \mathtt{pt} = \hat\alpha \sqrt{\sum_i Q^*_i} / s,
            \qquad \mathtt{pa} = \bar n \, \hat\alpha
        """,
        raw=sheet.result.table["raw"],
    )
    equations = rf"""
        \text{{gt, ga, pa:}} \qquad {MEAN}
        \text{{pt:}} \qquad {SCALED}
    """
    add_standardised(sheet, ecm_moments(terms.trend, len(pieces.slopes)), equations)


def _sums(sheet: Sheet, fit: Fit, suffix: str) -> dict[str, Any]:
    named = {
        "p": fit.lags,
        "q": fit.leads,
        "n": fit.df,
        "Q": fit.level_square,
        "P": fit.cross,
        "SSR": fit.ssr,
    }
    return {name + suffix: sheet.by_unit(values) for name, values in named.items()}


def _add_scale(sheet: Sheet, method: ECMMethod, own: Fit) -> None:
    columns, orders = method.choose(sheet.batch)
    found = method.regress(columns, orders)
    sheet.add(
        "Two series that measure the short-run dynamics",
        "The first is the residual plus the terms in dx, over all rows that have their "
        "lags, and the second is dy less its regression on the changes of D.",
        r"""
        u_{it} = \Delta y_{it} - D_{it}' a_i - \alpha_i y_{i,t-1} - x_{i,t-1}' h_i
            - \sum_{j=1}^{p_i} c_{ij} \Delta y_{i,t-j}
        """,
        u=sheet.by_row(found.u, first=orders.first_row + 1),
        dy=sheet.by_row(found.dy, first=1),
    )
    sheet.add(
        "The scale of alpha",
        "kappa compares the long-run variances of u and dy, each of which adds up its "
        f"autocovariances g, {kernel_words(method.kernel)}.",
        variance_equations(
            method.kernel,
            r"\omega_{u,i}^2",
            "u",
            n="T_i - 1 - p_i",
            width="(M_{u,i} + 1)",
        )
        + r"\kappa_i = \omega_{u,i} / \omega_{dy,i}",
        M_u=sheet.by_unit(found.of_u.bandwidth),
        omega2_u=sheet.by_unit(found.of_u.total),
        M_dy=sheet.by_unit(found.of_dy.bandwidth),
        omega2_dy=sheet.by_unit(found.of_dy.total),
        kappa=sheet.by_unit(own.scale),
    )
