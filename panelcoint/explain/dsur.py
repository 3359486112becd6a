"""The steps of `DSUR`."""

from __future__ import annotations

from typing import Any

import numpy as np

from panelcoint.estimators.dsur import SeeminglyUnrelated
from panelcoint.estimators.dsur_system import System
from panelcoint.explain.errors import (
    add_covariances,
    add_robust_mean,
    panel_slopes,
    start,
)
from panelcoint.explain.series import in_words, kernel_words
from panelcoint.explain.sheet import Sheet, matrix
from panelcoint.inference.method import Arrays
from panelcoint.numerics.series.longrun import AUTOREGRESSIVE
from panelcoint.panel.time.calendar import show


def dsur(sheet: Sheet, fit: Any) -> None:
    gls = fit.plain_estimator
    start(sheet, fit)
    add_system(sheet, gls, fit.arrays)
    if fit.robust:
        add_robust_mean(sheet, fit)
        return
    if gls.homogeneous:
        sentence = (
            "Under equal slopes, GLS weights the units' slopes by their precision"
        )
        weights = r"(J' C^{-1} J)^{-1} J' C^{-1}"
    else:
        sentence, weights = "The estimate is the mean of the units' slopes", "J' / N"
    sheet.add(
        "The panel estimate",
        f"{sentence}; b stacks them, J stacks N identity matrices, and W[i] is the "
        "part of W that meets unit i.",
        rf"W = {weights}, \qquad \hat b = W b",
        b_hat=panel_slopes(fit),
    )
    add_covariances(
        sheet,
        fit,
        "It follows from the covariance of the units' slopes, and so allows for errors "
        "that are correlated across units.",
        "W C W'",
        r"""\sum_i \psi_i \psi_i' \, N / (N - 1), \qquad \psi_i = W_i (b_i - \hat b)""",
    )


def add_system(sheet: Sheet, gls: SeeminglyUnrelated, arrays: Arrays) -> System:
    """From the data to each unit's slopes by GLS."""
    system, x = arrays.apply(gls.system), sheet.regressors
    rows = equation_rows(gls, system)
    others = [f"term_{j + 1}" for j in range(system.x.shape[-1] - len(x))]
    changes = "every unit's" if gls.augment == "all" else "its own"
    sheet.add(
        "Each unit's equation",
        f"Each has the deterministic terms ({in_words(gls.deterministic)}) and "
        f"{changes} changes of x, with q leads and p lags, over n common rows; a tilde "
        "marks what is left after the terms that all equations share, and x_tilde also "
        "holds any others.",
        r"\tilde y_{it} = \tilde x_{it}' b_i + e_{it}",
        q=sheet.by_unit(system.leads),
        p=sheet.by_unit(system.lags),
        n=system.y.shape[1],
        y_tilde=sheet.by_row(system.y[0], **rows),
        x_tilde=sheet.by_row(np.moveaxis(system.x[0], -1, 0), [*x, *others], **rows),
        e=sheet.by_row(system.resid[0].T, **rows),
    )
    _add_covariance(sheet, gls, system)
    slopes, covariance, _ = gls.free_slopes(system, len(x))
    labels = [f"{show(unit)}.{name}" for unit in sheet.entities for name in x]
    inverse = (
        "a pseudo-inverse, since time effects make the errors sum to zero"
        if gls.time_effects
        else "the inverse of Omega"
    )
    sheet.add(
        "Generalized least squares (GLS)",
        "With each unit's x_tilde in its own block of X, all slopes b and their "
        f"covariance C are estimated at once; P is {inverse}.",
        r"""
        C = \Big(\sum_t X_t' P X_t\Big)^{-1}, \qquad b = C \sum_t X_t' P \tilde y_t
        """,
        P=matrix(system.precision, sheet.entities),
        C=matrix(covariance, labels),
        b=sheet.by_unit(slopes.reshape(-1, len(x)).T, x),
    )
    return system


def equation_rows(gls: SeeminglyUnrelated, system: System) -> dict[str, Any]:
    """Where the system's rows lie in each unit."""
    first = int(gls.shifts.lags.order.max()) + 1
    return {"first": first, "count": np.full(system.y.shape[2], system.y.shape[1])}


def _add_covariance(sheet: Sheet, gls: SeeminglyUnrelated, system: System) -> None:
    if gls.kernel.kernel == AUTOREGRESSIVE:
        how = (
            "is the covariance of z, the shocks of each unit's own autoregression for "
            "e, of order at most M_system, over one less the sum of its coefficients"
        )
        equations = r"\Omega = \frac{1}{n} \sum_t z_t z_t'"
    else:
        how = (
            "adds up the covariances of all units' least-squares residuals e, "
            + kernel_words(gls.kernel, "M_system")
        )
        equations = r"""
        \Gamma_j = \frac{1}{n} \sum_t e_t e_{t-j}'
        \Omega = \Gamma_0
            + \sum_{j \ge 1} k(j / (M_{\text{system}} + 1)) \, (\Gamma_j + \Gamma_j')
        """
    sheet.add(
        "The long-run covariance across units",
        f"Omega {how}.",
        equations,
        M_system=system.bandwidth,
        Omega=matrix(system.omega, sheet.entities),
    )
