"""How persistent the errors of a relation are: an autoregression without its bias.

Each unit's own columns take the slow waves out of its errors, so least squares finds
too little persistence, however many units there are (Nickell 1981). Given those columns
the bias has a closed form, as in Breitung, Kripfganz and Hayakawa (2022). Equation
numbers are those of docs/intervals.md.

Series are (time, batch), and the batch runs over replicates and then units.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from panelcoint.numerics.batch import Floats, inner, without_directions
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import matvec, to_stack
from panelcoint.numerics.regression import combine, gram, reduced_inverse
from panelcoint.numerics.series.var import run_var, stabilise

# Rounds of adding the bias that the last round's coefficients imply.
MOST_ROUNDS = 20
TOLERANCE = 0.001
# No root may exceed 1 - this / T. Beyond it, errors cannot be told from a random walk.
ROOT_MARGIN = 2.0


class Persistence(NamedTuple):
    coefs: Floats  # (replicate, column): pooled, on the lags and then on the others
    cov: Floats  # of those, clustered by period
    own: Floats  # (lag, batch): each unit's coefficients on the lags
    is_at_bound: bool  # in the first replicate


def fit_persistence(
    errors: Floats, pooled: Floats, order: int, own: list[Floats], rows: Layout
) -> Persistence:
    """Regress errors on `pooled` columns, the first `order` of which are their lags.

    Each unit has its own coefficients on the orthonormal columns `own`.
    """
    n_units, largest = rows.n_units, largest_root(rows)
    errors, pooled = without_directions(errors, own), without_directions(pooled, own)
    df = degrees_of_freedom(own, rows)
    products = gram(pooled)
    bread = reduced_inverse(to_stack(by_replicate(products, n_units)))
    plain = matvec(bread, by_replicate(inner(pooled, errors), n_units).T)
    overlaps = _overlaps(own, errors.shape)
    follow = bread[..., :order] @ reduced_inverse(bread[:, :order, :order])

    coefs = plain
    for _ in range(MOST_ROUNDS):
        resid = errors - combine(pooled, coefs.T.repeat(n_units, axis=1))
        variance = inner(resid, resid) / df
        lost = variance * _lost_products(coefs.T[:order], overlaps, n_units)
        free = plain + matvec(bread[..., :order], by_replicate(lost, n_units).T)
        # If the lags' coefficients are cut back, the others make up for it.
        excess = free[:, :order] - bounded(free.T[:order], largest).T
        before, coefs = coefs, free - matvec(follow, excess)
        if not (np.abs(coefs - before)[:, :order] > TOLERANCE).any():
            break

    lags = coefs.T[:order].repeat(n_units, axis=1)
    scores = inner(pooled[0], resid) + lost[0]
    lags[0] += _own_deviations(scores, products[0, 0], variance, n_units)
    cov = bread @ _clustered_by_period(pooled * resid, rows) @ bread
    return Persistence(coefs, cov, bounded(lags, largest), bool(excess[0].any()))


def largest_root(rows: Layout) -> float:
    return 1 - ROOT_MARGIN / max(float(np.median(rows.nobs)), ROOT_MARGIN + 1)


def bounded(lags: Floats, largest: float) -> Floats:
    """(lag, batch) coefficients, scaled down until no root exceeds `largest`."""
    return stabilise(lags[:, None, None], largest)[:, 0, 0]


def autoregress(shocks: Floats, lags: Floats) -> Floats:
    """The series that (time, batch) shocks set off, from rest."""
    return run_var(shocks[None].copy(), lags[:, None, None])[0]


def by_replicate(values: Floats, n_units: int) -> Floats:
    """Sums over the units of each replicate."""
    return values.reshape(*values.shape[:-1], -1, n_units).sum(axis=-1)


def degrees_of_freedom(own: list[Floats], rows: Layout) -> Floats:
    """The rows that orthonormal columns leave to each unit, and at least one."""
    used = np.rint(sum(inner(column, column) for column in own))
    return np.maximum(np.resize(rows.nobs, used.shape) - used, 1)


def _overlaps(own: list[Floats], shape: tuple[int, ...]) -> Floats:
    """The sums of each unit's hat matrix along its diagonals, the main one first."""
    size = 2 * shape[0]
    power = sum(np.abs(np.fft.rfft(column, size, axis=0)) ** 2 for column in own)
    return np.fft.irfft(power, size, axis=0)[: shape[0]]


def _lost_products(lags: Floats, overlaps: Floats, n_units: int) -> Floats:
    """In (2): what the own columns take from each lag's products with the shock."""
    n_rows = len(overlaps)
    impulse = np.zeros((n_rows, lags.shape[1]))
    impulse[0] = 1
    response = autoregress(impulse, lags).repeat(n_units, axis=1)
    lost = [inner(response[:-j], overlaps[j:]) for j in range(1, len(lags) + 1)]
    return np.array(lost)


def _own_deviations(
    scores: Floats, squares: Floats, variance: Floats, n_units: int
) -> Floats:
    """Each unit's deviation at the first lag, scaled down by the share of noise."""

    def total(values: Floats) -> Floats:
        return by_replicate(values, n_units).repeat(n_units)

    deviations = np.nan_to_num(scores / squares - total(scores) / total(squares))
    wald = total(np.nan_to_num(deviations**2 * squares / variance, posinf=0))
    return deviations * signal_share(wald / max(n_units - 1, 1)) ** 0.5


def signal_share(ratio: Floats) -> Floats:
    """The share of some estimates' mean square that is not noise, from their F."""
    return 1 - 1 / np.fmax(ratio, 1)


def _clustered_by_period(scores: Floats, rows: Layout) -> Floats:
    """The covariance of the sums of (column, time, batch) scores, by replicate."""
    by_unit = scores.reshape(*scores.shape[:2], -1, rows.n_units)
    sums = rows.to_calendar(by_unit).sum(axis=-1)
    return to_stack(gram(sums - sums.mean(axis=1, keepdims=True)))
