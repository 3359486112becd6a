"""The steps of `ImPesaranShin` and `LevinLinChu`."""

from __future__ import annotations

from typing import Any

from panelcoint.explain.series import (
    add_adf,
    add_data,
    kernel_words,
    variance_equations,
)
from panelcoint.explain.sheet import Sheet
from panelcoint.unitroot.llc import LLCMethod, Pieces


def im_pesaran_shin(sheet: Sheet, test: Any) -> None:
    method, pieces, terms = test.method, test.pieces, test.method.deterministic
    add_data(sheet)
    add_adf(sheet, method.regress(sheet.batch), "y", terms)
    sheet.add(
        "Each unit's t-ratio",
        "The t-ratio of delta is far below zero in a stationary unit, and under a unit "
        "root it has the tabulated mean E and variance V for the unit's length and "
        "lags.",
        rf"""
        s_i^2 = \text{{SSR}}_i / (n_i - p_i - {terms.powers + 1}),
            \qquad t_i = P_i / \sqrt{{s_i^2 Q_i}}
        """,
        t=sheet.by_unit(pieces.adf),
        E=sheet.by_unit(pieces.mean),
        V=sheet.by_unit(pieces.variance),
    )
    sheet.add(
        "The statistic",
        "The mean t-ratio, measured from what unit roots would give, is standard "
        "normal for many independent units.",
        r"""
        \mathtt{raw} = \frac{1}{N} \sum_i t_i,
            \qquad \mathtt{stat} = \frac{\sum_i (t_i - E_i)}{\sqrt{\sum_i V_i}}
        """,
        raw=sheet.result.table["raw"],
        stat=sheet.result.table["stat"],
    )


def levin_lin_chu(sheet: Sheet, test: Any) -> None:
    method, pieces = test.method, test.pieces
    adf, pooled = method.regress(sheet.batch), method.ingredients(pieces)
    add_data(sheet)
    add_adf(sheet, adf, "y", method.deterministic)
    sheet.add(
        "One scale for all units",
        "Each unit's sums are divided by the variance of its shocks, so that they can "
        "be pooled.",
        r"""
        \sigma_i^2 = \text{SSR}_i / n_i, \qquad Q^*_i = Q_i / \sigma_i^2,
            \qquad P^*_i = P_i / \sigma_i^2
        C^*_i = \sum_t \Delta \tilde y_{it}^2 / \sigma_i^2 = n_i + {P^*_i}^2 / Q^*_i
        """,
        sigma2=sheet.by_unit(adf.ssr / adf.nobs),
        Q_star=sheet.by_unit(pieces.level_square),
        P_star=sheet.by_unit(pieces.cross),
        C_star=sheet.by_unit(pieces.change_square),
    )
    sheet.add(
        "The pooled regression",
        "One regression on those scaled series gives the common delta, its standard "
        "error, and the raw t-ratio.",
        r"""
        \delta = \frac{\sum_i P^*_i}{\sum_i Q^*_i},
            \qquad s^2 = \frac{\sum_i (C^*_i - \delta P^*_i)}{\sum_i n_i}
        \mathtt{se} = \sqrt{s^2 / \sum_i Q^*_i},
            \qquad \mathtt{raw} = \delta / \mathtt{se}
        """,
        delta=pooled["delta"],
        s2=pooled["variance"],
        se=pooled["se_delta"],
        raw=sheet.result.table["raw"],
    )
    _add_ratios(sheet, method, pieces)
    sheet.add(
        "The adjusted t-ratio",
        "Deterministic terms push the raw t-ratio down even under unit roots, and the "
        "authors' tabulated mu_star and sigma_star undo that.",
        r"""
        \bar S = \frac{1}{N} \sum_i S_i
        \mathtt{stat} = (\mathtt{raw} - \mu^* \bar S \, \mathtt{se} \sum_i n_i / s^2)
            / \sigma^*
        """,
        S_bar=pooled["mean_ratio"],
        mu_star=pooled["mu_star"],
        sigma_star=pooled["sigma_star"],
        stat=sheet.result.table["stat"],
    )


def _add_ratios(sheet: Sheet, method: LLCMethod, pieces: Pieces) -> None:
    changes, long_run = method.long_run(sheet.batch)
    terms = "the changes of D" if method.differenced else "D"
    sheet.add(
        "Long run against short run",
        f"With v the change of y less its regression on {terms}, omega2 adds up the "
        f"autocovariances g of v, {kernel_words(method.kernel)}.",
        variance_equations(method.kernel, r"\omega_i^2", "v", n="T_i - 1")
        + r"S_i = \omega_i / \sigma_i",
        v=sheet.by_row(changes, first=1),
        M=sheet.by_unit(long_run.bandwidth),
        omega2=sheet.by_unit(long_run.total),
        S=sheet.by_unit(pieces.ratio),
    )
