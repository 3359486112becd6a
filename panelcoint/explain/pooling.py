"""From the units' sums to a panel estimate, as in LSDV, FMOLS and DOLS."""

from __future__ import annotations

from panelcoint.base.estimation import Estimation
from panelcoint.estimators.pooling import Equations, Pooling
from panelcoint.explain.errors import (
    add_covariances,
    add_robust_mean,
    panel_slopes,
    sandwich,
)
from panelcoint.explain.sheet import Sheet, matrix
from panelcoint.numerics.matrices import to_stack

_ROOT = (
    "; the root of Omega_xx is its standard deviations times the symmetric root of its "
    "correlations"
)
#: By (is a group mean, is normalized): the weight, and what it does.
_WEIGHTS = {
    (False, False): ("I", "The pooled estimator adds up the units' sums as they are"),
    (True, False): (
        r"S_{xx,i}^{-1}",
        "With these weights the estimate is the plain mean of the units' slopes",
    ),
    (False, True): (
        r"(\Omega_{xx,i}^{1/2})^{-1} / \omega_i",
        f"The weights give less say to units with large shocks{_ROOT}",
    ),
    (True, True): (
        r"(\Omega_{xx,i}^{1/2})' S_{xx,i}^{-1} / \omega_i",
        f"The weights give more say to the slopes that are better measured{_ROOT}",
    ),
}


def add_pooling(
    sheet: Sheet, fit: Estimation, pooling: Pooling, own: Equations, xy: str
) -> None:
    """`xy` is the symbol of a unit's sum of x times y."""
    if fit.robust:
        add_robust_mean(sheet, fit)
        return
    xx, names = to_stack(own.xx), fit.names
    weights = pooling.weights(own, pooling.invert(xx))
    weight, sentence = _WEIGHTS[pooling.method == "group", pooling.is_normalized]
    sheet.add(
        "The panel estimate",
        f"{sentence}.",
        rf"""
        W_i = {weight}
        H = \sum_i W_i S_{{xx,i}}, \qquad \hat b = H^{{-1}} \sum_i W_i {xy}
        """,
        W=sheet.matrices(weights, names),
        H=matrix((weights @ xx).sum(axis=-3), names),
        b_hat=panel_slopes(fit),
    )
    add_covariances(
        sheet,
        fit,
        "It adds up the units' long-run variances, and so holds for long series and "
        "independent units with one slope.",
        r"H^{-1} \Big(\sum_i \omega_i^2 W_i S_{xx,i} W_i'\Big) (H^{-1})'",
        sandwich("H^{-1}", r"W_i S_{xx,i} (b_i - \hat b)"),
    )
