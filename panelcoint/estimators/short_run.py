"""The short-run coefficients of an ARDL model, given its long-run slopes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from panelcoint.estimators.error_correction import FixedEffects
from panelcoint.numerics.batch import (
    Floats,
    Ints,
)
from panelcoint.numerics.ecm import (
    ErrorCorrection,
)
from panelcoint.numerics.regression import (
    coefficients,
    combine,
    inverse_root,
    least_squares,
    triangular_factor,
)


class ShortRun(NamedTuple):
    """The adjustment comes first. A term that a unit lacks counts as zero."""

    names: list[str]
    params: Floats
    bse: Floats
    unit_params: Floats
    unit_bse: Floats
    llf: float


def short_run(
    sample: ErrorCorrection,
    slopes: Floats,
    regressor_of: dict[str, int | None],
    lacks_own_slope: NDArray[np.bool_],
    pooled: FixedEffects | None,
    is_clustered: bool,
) -> ShortRun:
    """Each unit's regression on its equilibrium error, and the means or `pooled`."""
    n_units, shown = len(sample.nobs), len(regressor_of)
    powers = shown - 1 - len(sample.changes)
    error = sample.y - combine(sample.x, slopes.T)
    # The trend counts the rows of the unit's regression, from 1.
    time = np.arange(len(error))[:, None] + 1.0 - sample.start
    trends = [time**j * sample.deterministic[0] for j in range(powers)]
    trends += sample.deterministic[powers:]
    columns = np.array([error, *sample.changes, *trends])
    factor = triangular_factor([*columns, sample.outcome])
    unit_params, ssr = coefficients(factor, len(columns))[:, 0].T, factor[-1, -1] ** 2
    weights = (inverse_root(factor[:-1, :-1]) ** 2).sum(axis=-1).T
    unit_bse = np.sqrt(weights * ssr / (sample.nobs - (weights > 0).sum(axis=0))).T
    for column, regressor in enumerate(regressor_of.values()):
        if regressor is not None:
            unknown = lacks_own_slope[:, regressor]
            unit_params[unknown, column] = unit_bse[unknown, column] = np.nan

    coefs, variance = unit_params, ssr / sample.nobs
    if pooled is not None:
        places = [-1, *range(len(sample.changes))]
        common = np.tile(pooled.params[0, places], (n_units, 1))
        rest = sample.outcome - combine(columns[: len(places)], common.T)
        coefs = np.hstack([common, least_squares(rest, np.array(trends)).params.T])
        variance = pooled.variance
    coefs, unit_params, unit_bse = (
        v[:, :shown] for v in (coefs, unit_params, unit_bse)
    )
    params, bse = _means(coefs, None if pooled is None else sample.nobs)
    if n_units == 1:
        bse = unit_bse[0].copy()
    if pooled is not None:
        root = pooled.cluster_root if is_clustered else pooled.kernel_root
        bse[: len(places)] = np.linalg.norm(root[0], axis=1)[places]
    llf = -(sample.nobs * (1 + np.log(2 * np.pi * variance))).sum() / 2
    return ShortRun(list(regressor_of), params, bse, unit_params, unit_bse, float(llf))


def _means(coefs: Floats, weights: Ints | None) -> tuple[Floats, Floats]:
    """Over the units that have a coefficient, with errors from their spread."""
    known = np.ma.masked_invalid(coefs)
    means = np.ma.average(known, axis=0, weights=weights)
    bse = known.std(axis=0, ddof=1) / np.sqrt(known.count(axis=0))
    return np.ma.filled(means, np.nan), np.ma.filled(bse, np.nan)


def terms(
    sample: ErrorCorrection,
    variables: Sequence[str],
    each_q: Sequence[int] | None,
    powers: int,
) -> dict[str, int | None]:
    """Each short-run term's name, and the regressor whose change it is, if any."""

    def change(name: str, lag: int) -> str:
        return f"lag(diff({name}), {lag})" if lag else f"diff({name})"

    own = [change(variables[0], lag + 1) for lag in range(len(sample.own))]
    changes = {
        change(name, lag): regressor
        for lag in range(len(sample.lags))
        for regressor, name in enumerate(variables[1:])
        if each_q is None or lag < each_q[regressor]
    }
    deterministic = ["intercept", "trend"][:powers]
    return dict.fromkeys(["adjustment", *own]) | changes | dict.fromkeys(deterministic)


def adjustment_columns(adjustment: Floats, bse: Floats) -> dict[str, Any]:
    """The half-life is that of an error that shrinks by the adjustment alone."""
    root = np.abs(1 + adjustment)
    with np.errstate(divide="ignore"):
        half_life = np.where(root < 1, np.log(0.5) / np.log(root), np.inf)
    return {
        "adjustment": adjustment,
        "adjustment_bse": bse,
        "half_life": half_life,
        "corrects": root < 1,
    }
