"""The steps of `PanelVECM` and `StackedVECM`."""

from __future__ import annotations

from typing import Any

from panelcoint.explain.errors import (
    add_covariances,
    add_robust_mean,
    panel_slopes,
    sandwich,
    start,
)
from panelcoint.explain.sheet import Sheet, matrix
from panelcoint.explain.systems import System, relations
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.series.vecm import Regression


def common_space(sheet: Sheet, fit: Any) -> None:
    space, names, n_units = fit.plain_estimator, fit.names, len(sheet.entities)
    regression = Regression.build(sheet.batch, space.case, space.lags)
    system, rank = System(sheet, regression), space.rank
    start(sheet, fit)
    system.add_products()
    if space.method == "iterated":
        beta = space.unit_vectors(regression.products, fit.estimate.params, n_units)
        source = "The next steps are repeated until they return this same beta"
    else:
        system.add_eigenvalues()
        beta = regression.johansen(range(rank))
        source = "Each unit's own beta spans the vectors v of its largest eigenvalues"
    _add_relations(system, beta, f"{source}, normalized on the first series")
    own = space.equations(regression, beta, n_units)
    given = ", given the term inside the relations" * space.case.restricted
    sheet.add(
        "The second step, in each unit",
        "The normalized series (a), corrected to z, are regressed on the others (x)"
        f"{given}, which gives the slopes b, relation by relation; Q is the precision "
        "of the errors.",
        r"""
        Q_i = \alpha_i' \Sigma_i^{-1} \alpha_i
        z_{it} = \tilde y_{a,i,t-1}
            - Q_i^{-1} \alpha_i' \Sigma_i^{-1} \Delta \tilde y_{it}
        S_{xx,i} = \sum_t \tilde y_{x,i,t-1} \tilde y_{x,i,t-1}',
            \qquad b_i = S_{xx,i}^{-1} \sum_t \tilde y_{x,i,t-1} z_{it}'
        """,
        Q=sheet.matrices(own.precision, relations(rank)),
        S_xx=sheet.matrices(own.xx, system.series[rank:]),
        b=sheet.by_unit(own.slopes[0].T, names),
    )
    if fit.robust:
        add_robust_mean(sheet, fit)
        return
    weights, is_group = space.weights(own), space.method == "group"
    weight = "I" if is_group else rf"{'Q_i' if space.gls else 'I'} \otimes S_{{xx,i}}"
    sheet.add(
        "The panel estimate",
        "It is the mean of the units' slopes"
        + ", weighted as one pooled regression would weight them" * (not is_group)
        + ".",
        rf"""
        W_i = {weight}
        H = \sum_i W_i, \qquad \hat b = H^{{-1}} \sum_i W_i b_i
        """,
        W=sheet.matrices(weights, names),
        H=matrix(weights.sum(axis=1), names),
        b_hat=panel_slopes(fit),
    )
    bread, score = "H^{-1}", r"W_i (b_i - \hat b)"
    if space.method == "iterated":
        bread = "(I - J)^{-1} H^{-1}"
        score += r", \qquad J = \text{the derivative of one round}"
    add_covariances(
        sheet,
        fit,
        "It follows from the model, for long series and independent units.",
        r"H^{-1} \Big(\sum_i W_i (Q_i \otimes S_{xx,i})^{-1} W_i\Big) H^{-1}",
        sandwich(bread, score),
    )


def stacked(sheet: Sheet, fit: Any) -> None:
    estimator = fit.plain_estimator
    regression, beta = fit.arrays.apply(estimator.fit)
    system, is_johansen = System(sheet, regression), estimator.method == "johansen"
    start(sheet, fit)
    system.add_products()
    system.add_eigenvalues()
    if not is_johansen:
        system.add_box_tiao()
    pivots = ", ".join(system.series[row] for row in estimator.pivots)
    which = "largest lambda" if is_johansen else "smallest kappa"
    _add_relations(
        system, beta, f"beta spans the vectors v of the {which}, normalized on {pivots}"
    )
    sheet.add(
        "The long-run coefficients",
        "They are the other series' rows (x) of beta, relation by relation, moved to "
        "the right of the equals sign.",
        r"\hat b = -\beta_x",
        b_hat=panel_slopes(fit),
    )
    sentence = (
        "It is the inverse of the information in the rows (f) of beta that are not "
        "normalized, kept for those of the series"
    )
    textbook = r"(\alpha' \Sigma^{-1} \alpha \otimes S_{ff})^{-1}"
    if not is_johansen:
        sentence += ", plus the square of d, the distance from Johansen's estimates"
        textbook += " + d d'"
    add_covariances(sheet, fit, f"{sentence}.", textbook, "")


def _add_relations(system: System, beta: Floats, source: str) -> None:
    regression, names = system.regression, relations(beta.shape[-1])
    alpha, products = regression.products.loadings(beta)
    system.sheet.add(
        "The relations and their loadings",
        f"{source}, and least squares then gives the loadings alpha and the covariance "
        "Sigma of the shocks.",
        r"""
        \alpha = S_{10}' \beta (\beta' S_{11} \beta)^{-1},
            \qquad \Sigma = (S_{00} - \alpha \beta' S_{10}) / n
        """,
        beta=system.matrices(beta, system.levels, names),
        alpha=system.matrices(alpha, system.series, names),
        Sigma=system.matrices(products / regression.rows[:, None, None], system.series),
    )
