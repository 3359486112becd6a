"""The last steps of every estimator: its covariance, standard errors and p-values."""

from __future__ import annotations

from typing import Any

from panelcoint.base.estimation import Estimation, stabilised
from panelcoint.explain.series import add_data
from panelcoint.explain.sheet import Sheet, matrix, vector
from panelcoint.numerics.robust_mean import robust_mean

#: The covariance from the spread of the units' slopes around their mean.
SPREAD = r"\frac{1}{N (N - 1)} \sum_i (b_i - \hat b) (b_i - \hat b)'"


def start(sheet: Sheet, fit: Estimation) -> None:
    """The data, and what a reader should know if the regressors are collinear."""
    add_data(sheet)
    if stabilised(fit.plain_estimator, fit.sample) is not fit.plain_estimator:
        sheet.notes.append(
            "The variables are nearly collinear, so the fit worked on orthogonal "
            "combinations of them. The steps use the variables themselves, and so have "
            "fewer correct digits."
        )
    if fit.sample.variation.has_redundant:
        sheet.notes.append(
            "Where a regressor is constant or collinear in a unit, that unit's "
            "inverses leave it out, and its own slope is set to zero."
        )


def unit_slopes(sheet: Sheet, fit: Estimation) -> Any:
    return sheet.by_unit(fit.estimate.unit_params[0].T, fit.names)


def panel_slopes(fit: Estimation) -> Any:
    return vector(fit.estimate.params, fit.names)


def add_covariances(
    sheet: Sheet, fit: Estimation, sentence: str, textbook: str, cluster: str
) -> None:
    """The textbook covariance and, if the result has it, the clustered one."""
    sheet.add(
        "The textbook covariance",
        sentence,
        rf"V_{{\text{{textbook}}}} = {textbook}",
        V_textbook=matrix(fit.estimate.kernel_cov, fit.names),
    )
    if sheet.record.cov_type == "cluster":
        sheet.add(
            "The clustered covariance",
            "This one treats each unit as one observation, and so allows the units any "
            "dynamics and unequal slopes.",
            rf"V_{{\text{{cluster}}}} = {cluster}",
            V_cluster=matrix(fit.estimate.cluster_cov, fit.names),
        )


def sandwich(bread: str, score: str = "", factor: str = "") -> str:
    """A clustered covariance, in which each unit has this score."""
    meat = r"\Big(\sum_i \psi_i \psi_i'\Big)"
    equation = rf"{bread} {meat} ({bread})' \, N / (N - 1) {factor}"
    return equation + (f"\n\\psi_i = {score}" if score else "")


def add_robust_mean(sheet: Sheet, fit: Estimation) -> None:
    found = robust_mean(fit.estimate.unit_params)
    sheet.add(
        "The robust mean of the slopes",
        "For each coefficient, the weights w of Stata's rreg fall from one to zero as "
        "a unit's slope lies further from the others'.",
        r"\hat b = \frac{\sum_i w_i b_i}{\sum_i w_i}",
        w=sheet.by_unit(found.weights[0].T, fit.names),
        b_hat=panel_slopes(fit),
    )
    sheet.add(
        "Each unit's influence",
        "It is the unit's weighted distance from that mean, times a constant c for "
        "each coefficient that allows for the reweighting and for the number of units.",
        r"\psi_i = c \, w_i (b_i - \hat b)",
        psi=sheet.by_unit(found.influence[0].T, fit.names),
    )
    add_covariances(
        sheet,
        fit,
        "As in Stata's xtmg, it has only the variances.",
        r"\operatorname{diag}\Big(\sum_i \psi_i \psi_i'\Big)",
        r"\sum_i \psi_i \psi_i'",
    )


def add_estimates(sheet: Sheet) -> None:
    """All that the result itself knows of the way to its coefficients."""
    record = sheet.record
    own = {}
    if record.unit_params.size:
        own["b"] = sheet.by_unit(record.unit_params.T, record.names)
    sheet.add(
        "The estimates",
        "The model's docstring defines b_hat, and any slopes b of the units.",
        "",
        **own,
        b_hat=vector(record.params + record.bias, record.names),
    )


def add_inference(sheet: Sheet) -> None:
    result, record = sheet.result, sheet.record
    if record.bias.any():
        sheet.add(
            "The correction for bias",
            "The estimator's mean error on artificial panels, whose true slopes are "
            "known, is taken off.",
            r"\mathtt{params} = \hat b - \mathtt{bias}",
            bias=result.bias,
        )
    how = record.how.line().text if record.how else "as in the summary"
    source = {"kernel": "is the textbook one", "cluster": "is clustered by unit"}.get(
        record.cov_type, f"is not the textbook one ({how})"
    )
    if record.cov_type in ("mse", "bootstrap"):
        source = f"comes from estimating again on many artificial panels ({how})"
    sheet.add(
        "The covariance in use",
        f"With cov_type={record.cov_type!r}, the covariance V {source}.",
        "",
        V=result.cov_params(),
    )
    law = "the standard normal law"
    if result.use_t:
        law = f"Student's t law with df = {result.df_resid}"
    sheet.add(
        "Standard errors and p-values",
        f"Each t-ratio tests a coefficient of zero, against {law}, whose distribution "
        "function is F.",
        r"""
        \mathtt{bse} = \sqrt{\operatorname{diag}(V)},
            \qquad \mathtt{tvalues} = \mathtt{params} / \mathtt{bse}
        \mathtt{pvalues} = 2 F(-|\mathtt{tvalues}|)
        """,
        params=result.params,
        bse=result.bse,
        tvalues=result.tvalues,
        pvalues=result.pvalues,
    )
