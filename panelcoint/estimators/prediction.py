"""The uncertainty of a fitted long-run relation, as statsmodels reports it.

Given the slopes b, a unit's other coefficients are those of a least-squares regression
on its own terms: the intercept, any trend and dummies, and any common series. So the
relation in a row with the regressors x and the own terms d has the variance

    z' Cov(b) z + f s^2 d'(D'D)^-1 d,

where D holds the own terms of the unit's rows, z is x less what d predicts of it, and
s^2 is the variance of the errors. With independent errors f is 1. Errors with the
autocorrelation r make an intercept less certain: f = (1 + r) / (1 - r). Time effects
add a third part. The parts are taken to be uncorrelated.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from statsmodels.regression.linear_model import PredictionResults

from panelcoint.base.sample import Sample
from panelcoint.errors import require_memory
from panelcoint.estimators.degrees import rows_left
from panelcoint.estimators.relation import Relation, Rows
from panelcoint.numerics.batch import Floats, Ints
from panelcoint.numerics.matrices import diagonals, matvec, outer, quadratic
from panelcoint.numerics.regression import reduced_inverse


def prediction(results: Any, rows: Rows) -> PredictionResults:
    """The relation in these rows, with its variance and that of a new error."""
    sample, relation = results.model.sample, results.record.relation
    old, unit = Rows.of(sample.panel), rows.unit
    old_x, old_terms = _regressors(relation, sample, old)
    x, terms = _regressors(relation, sample, rows)
    products = _sum_by(old.unit, outer(old_terms))
    inverse = reduced_inverse(products) if products.size else products
    x_on_terms = inverse @ _sum_by(old.unit, old_terms[..., None] * old_x[:, None])
    z = x - np.einsum("rd,rdk->rk", terms, x_on_terms[unit])
    weights = matvec(inverse[unit], terms)

    if results.cov_type == "nonrobust":
        variance, persistence = results.mse_resid, np.ones(len(unit))
    else:
        by_unit = _errors(results.resid.to_numpy(), old, terms.shape[1])
        variance, persistence = (values[unit] for values in by_unit)
    leverage = persistence * (weights * terms).sum(axis=1)
    if sample.time_effects:
        leverage += _period_leverage(old, old_terms, inverse, rows, weights)
    of_slopes = quadratic(z, _slope_covariances(results)[unit])
    return PredictionResults(
        relation.values(rows),
        of_slopes + variance * leverage,
        variance,
        results.df_resid,
        "t" if results.use_t else "norm",
        rows.labels,
    )


def relation_df(relation: Relation, sample: Sample) -> int:
    """All the rows, less the relation's coefficients. It has no leads or lags."""
    n_units, size = relation.slopes.shape
    n_slopes = size * (n_units if _has_own_slopes(relation) else 1)
    n_loadings = n_units * _n_common(relation, sample)
    return max(rows_left(sample, sample.panel.nobs) - n_slopes - n_loadings, 1)


def _has_own_slopes(relation: Relation) -> bool:
    return bool((relation.slopes != relation.slopes[0]).any())


def _n_common(relation: Relation, sample: Sample) -> int:
    """Of the relation's series by period, those that are not time effects."""
    n_effects = len(sample.panel.names) * bool(sample.time_effects)
    means = relation.period_means
    return 0 if means is None else len(means) - n_effects


def _regressors(
    relation: Relation, sample: Sample, rows: Rows
) -> tuple[Floats, Floats]:
    """x without any time effects, and the unit's own terms, with the rows first."""
    x, terms = rows.x, [rows.step**power for power in range(sample.terms.powers)]
    if rows.columns is not None:
        terms += list(rows.columns)
    if relation.period_means is not None:
        by_period = relation.period_means[:, rows.time_code]
        terms += list(by_period[: _n_common(relation, sample)])
        x = x - by_period[-len(x) :] if sample.time_effects else x
    return x.T, np.array(terms, float).reshape(len(terms), len(rows.unit)).T


def _sum_by(unit: Ints, values: Floats) -> Floats:
    """Sums over each unit's rows, which are next to each other."""
    return np.add.reduceat(values, np.flatnonzero(np.diff(unit, prepend=-1)))


def _slope_covariances(results: Any) -> Floats:
    """Of the slopes in each unit's relation: the panel's, or the unit's own."""
    record = results.record
    if not _has_own_slopes(record.relation):
        return np.broadcast_to(record.cov, (results.n_units, *record.cov.shape))
    cov = results.model.procedure().estimate.unit_cov[0]
    return cov * outer(record.unit_bse / np.sqrt(diagonals(cov)))


def _errors(resid: Floats, old: Rows, n_terms: int) -> tuple[Floats, Floats]:
    """Each unit's s^2 and f. One autocorrelation serves all units."""
    nobs = np.bincount(old.unit)
    follows = (np.diff(old.unit) == 0) & (np.diff(old.step) == 1)
    now, before = resid[1:][follows], resid[:-1][follows]
    root = now @ before / (before @ before)
    # Fitted terms bias it downwards (Kendall 1954; Nickell 1981).
    root = np.clip(root + n_terms * (1 + root) / nobs.mean(), 0, 0.999)
    # The rows count as nobs / f independent ones, of which at least one must be left.
    persistence = np.clip((1 + root) / (1 - root), 1, nobs / (n_terms + 1))
    variance = _sum_by(old.unit, resid**2) / (nobs - n_terms * persistence)
    return variance, persistence


def _period_leverage(
    old: Rows, old_terms: Floats, inverse: Floats, rows: Rows, weights: Floats
) -> Floats:
    """What a dummy for each period adds to d'(D'D)^-1 d, by Frisch and Waugh."""
    count = np.bincount(old.time_code)
    require_memory(4.0 * len(count) ** 2, "This prediction", "Use fewer periods")
    terms = np.zeros((len(inverse), len(count), old_terms.shape[1]))
    terms[old.unit, old.time_code] = old_terms
    explained = np.tensordot(terms @ inverse, terms, ((0, 2), (0, 2)))
    # The units' own terms repeat some sums of the dummies, so this matrix is singular.
    cov = np.linalg.pinv(np.diag(count) - explained, 1e-10, hermitian=True)
    cross, unit, period = cov @ terms, rows.unit, rows.time_code
    return (
        cov[period, period]
        - 2 * (cross[unit, period] * weights).sum(axis=1)
        + quadratic(weights, (terms.swapaxes(1, 2) @ cross)[unit])
    )
