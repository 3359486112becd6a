"""Sums over the correlations of all pairs of units."""

from __future__ import annotations

import numpy as np

from panelcoint.numerics.batch import Floats, Mask
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import transpose

_PAIRS_AT_A_TIME = 250_000


def standardised(series: Floats, rows: Mask) -> Floats:
    """(time, replicate, unit) series with a mean of zero and a length of one."""
    used = rows[:, None]
    centred = (series - (series * used).sum(axis=0) / used.sum(axis=0)) * used
    return centred / np.sqrt((centred**2).sum(axis=0))


def correlation_sums(z: Floats, layout: Layout, rows: Mask) -> Floats:
    """Each unit's sums over the others of 1, rho, sqrt(T) rho and T rho^2.

    The series are `standardised` on these (time, unit) rows.
    """
    if layout.is_balanced and (rows == rows[:, :1]).all():
        return _balanced_sums(z[rows[:, 0]])
    return _overlap_sums(z, layout, rows)


def _balanced_sums(z: Floats) -> Floats:
    """Compute `correlation_sums` for a balanced panel, in time linear in N."""
    n_rows, _, n_units = z.shape
    rho = np.einsum("tru,tr->ru", z, z.sum(axis=-1)) - 1
    by_time = z.transpose(1, 0, 2)
    # Only LM needs a matrix, and the smaller of the two never outgrows the data.
    if n_rows <= n_units:
        squares = (by_time * (by_time @ transpose(by_time) @ by_time)).sum(axis=1) - 1
    else:
        squares = ((transpose(by_time) @ by_time) ** 2).sum(axis=1) - 1
    return np.array([0 * rho + n_units - 1, rho, n_rows**0.5 * rho, n_rows * squares])


def _overlap_sums(z: Floats, layout: Layout, rows: Mask) -> Floats:
    """Compute `correlation_sums` from the periods, two or more, that a pair shares."""
    row, unit = np.nonzero(rows)
    values = np.zeros((z.shape[1], layout.n_units, layout.n_periods))
    values[:, unit, layout.period[row, unit]] = z[row, :, unit].T
    seen = np.zeros(values.shape[1:])
    seen[unit, layout.period[row, unit]] = 1
    squares, sums = values**2, []
    n_blocks = -(-z.shape[1] * layout.n_units**2 // _PAIRS_AT_A_TIME)
    for own in np.array_split(np.arange(layout.n_units), min(n_blocks, layout.n_units)):
        count = seen[own] @ seen.T
        count[np.arange(len(own)), own] = 0
        left, right = values[:, own] @ seen.T, seen[own] @ transpose(values)
        cross = count * (values[:, own] @ transpose(values)) - left * right
        left = count * (squares[:, own] @ seen.T) - left**2
        right = count * (seen[own] @ transpose(squares)) - right**2
        usable = (count > 1) & (np.minimum(left, right) > 1e-14)
        rho = np.where(usable, cross / np.sqrt(left * right), 0)
        terms = (usable, rho, np.sqrt(count) * rho, count * rho**2)
        sums.append(np.array([term.sum(axis=-1) for term in terms]))
    return np.concatenate(sums, axis=-1)


def mean_absolute_correlation(series: Floats, used: Mask) -> Floats:
    """Average the absolute correlations of all pairs of units, by replicate.

    The series are (period, replicate, unit), and each is centred on its own mean. A
    pair counts if it shares three periods.
    """
    seen = np.ascontiguousarray(used.transpose(1, 2, 0), float)
    values = series.transpose(1, 2, 0) * seen
    values -= seen * values.sum(axis=-1, keepdims=True) / seen.sum(-1, keepdims=True)
    n_reps, n_units = values.shape[:2]
    is_balanced = (seen == seen[:, :1]).all()
    if is_balanced:
        values /= np.linalg.norm(values, axis=-1, keepdims=True)
    total, pairs = np.zeros((2, n_reps))
    n_blocks = min(-(-n_reps * n_units**2 // _PAIRS_AT_A_TIME), n_units)
    for own in np.array_split(np.arange(n_units), n_blocks):
        rho = np.abs(values[:, own] @ transpose(values))
        usable = np.broadcast_to(own[:, None] != np.arange(n_units), rho.shape)
        if not is_balanced:
            usable = usable & (seen[:, own] @ transpose(seen) > 2)
            left = values[:, own] ** 2 @ transpose(seen)
            rho /= np.sqrt(left * (seen[:, own] @ transpose(values**2)))
        total += np.where(usable, rho, 0).sum(axis=(1, 2))
        pairs += usable.sum(axis=(1, 2))
    return total / np.maximum(pairs, 1)
