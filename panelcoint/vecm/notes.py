"""Notes for when a panel VECM's estimate is far from that of a safer method."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from panelcoint.base.estimation import Estimation, stabilised
from panelcoint.estimators.pooling import cluster_covariance
from panelcoint.inference.estimation.estimator import Estimate
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.matrices import diagonals, inverse, matvec
from panelcoint.report.summary import format_number
from panelcoint.vecm.common_space import CommonSpace

# The two-step estimate is wild if it is this many standard errors from the GLS one.
WILD_DISTANCE = 7.0
# Estimates this near to maximum likelihood, in any two orders, agree within a tenth.
ORDER_SHARE = 0.04


def distance_from_gls(estimate: Estimate) -> tuple[Floats, Floats]:
    """The two-step GLS estimates, and how many of their standard errors away these are.

    OLS gives full weight to a unit that hardly corrects its errors, although that
    unit's equation is divided by loadings near zero. GLS gives it almost none.
    """
    precision = inverse(estimate.unit_cov)
    cov = inverse(precision.sum(axis=1))
    params = matvec(cov, matvec(precision, estimate.unit_params).sum(axis=1))
    scores = matvec(precision, estimate.unit_params - params[:, None])
    variance = np.maximum(diagonals(cov), diagonals(cluster_covariance(cov, scores)))
    return params, np.abs(estimate.params - params) / variance**0.5


def wild_notes(fit: Estimation, space: CommonSpace) -> list[str]:
    """A note if the unweighted estimate is far from the weighted one."""
    if space.gls or space.method == "group":
        return []
    weighted, distance = (values[0] for values in distance_from_gls(fit.estimate))
    worst = int(distance.argmax())
    if not distance[worst] > WILD_DISTANCE:
        return []
    return [
        f"The coefficient of {fit.names[worst]} is "
        f"{format_number(fit.estimate.params[0, worst])} by OLS, but "
        f"{format_number(weighted[worst])} by two-step GLS, which is "
        f"{distance[worst]:,.0f} of its standard errors away. OLS can be thrown "
        "far off by a unit that hardly adjusts to the relations. Use gls=True, "
        "and look at `unit_params`."
    ]


def order_notes(fit: Estimation, space: CommonSpace, bse: Floats) -> list[str]:
    """A note if the estimate is not the one that every order would give."""
    if space.method == "iterated" and space.gls:
        return []
    likeliest = stabilised(replace(space, method="iterated", gls=True), fit.sample)
    own, other = fit.estimate.params[0], fit.arrays.apply(likeliest.estimate).params[0]
    gap = np.abs(other - own)
    # Each term is measured against the largest in its relation, in any units.
    changes = fit.arrays.layout.batch(fit.arrays.values).differences().series
    scale = changes[space.rank :].std(axis=(1, 2))
    sizes, gaps = (np.abs(v).reshape(space.rank, -1) * scale for v in (own, gap))
    share = (gaps / sizes.max(axis=1, keepdims=True)).ravel()
    distance = np.maximum(share / ORDER_SHARE, gap / bse)
    worst = int(distance.argmax())
    if not distance[worst] > 1:
        return []
    return [
        "This estimator depends on the order in which the variables are listed. "
        "Maximum likelihood does not, and puts the coefficient of "
        f"{fit.names[worst]} at {format_number(other[worst])}, against "
        f"{format_number(own[worst])} here. For that, use method='iterated' with "
        f"gls=True{' and robust=False' * fit.robust}."
    ]
