"""Counting what the deterministic terms and the time effects take from the rows."""

from __future__ import annotations

import numpy as np

from panelcoint.base.estimation import Details
from panelcoint.base.sample import Sample
from panelcoint.numerics.batch import Floats, Ints
from panelcoint.panel.panel import Panel


def regression_df(sample: Sample, details: Details, is_mean_group: bool) -> int:
    """The residual degrees of freedom, after x and the deterministic terms only."""
    rows = details.get("rows", sample.panel.nobs)
    n_slopes = (len(sample.panel.names) - 1) * (len(rows) if is_mean_group else 1)
    return rows_left(sample, rows) - n_slopes


def rows_left(sample: Sample, rows: Ints) -> int:
    """The units' `rows` in all, less the deterministic terms and time effects."""
    powers, has_effects = sample.terms.powers, sample.terms.time_effects
    return int(rows.sum()) - n_deterministic(sample.panel, powers, has_effects, rows)


def n_deterministic(panel: Panel, powers: int, time_effects: bool, rows: Ints) -> int:
    """The rank of the deterministic terms and time effects, on so many rows."""
    unit, period = panel.row_positions()[0], panel.row_periods()
    count, shared = powers * panel.n_units, powers
    if panel.columns is not None:
        # A dummy costs nothing in a unit where it is constant or repeats another.
        terms = np.vstack([*(period**power for power in range(powers)), *panel.columns])
        count = _ranks(terms, unit)
        first, place = np.unique(period, return_index=True, return_inverse=True)[1:]
        is_shared = (terms == terms[:, first][:, place]).all(axis=1)
        shared = _ranks(terms[is_shared], 0 * unit) if is_shared.any() else 0
    if time_effects:  # they include any term that is the same in all units
        count += len(np.unique(period)) - int((panel.nobs - rows).min()) - shared
    return count


def _ranks(terms: Floats, unit: Ints) -> int:
    """The sum over units of the rank of their (term, row) values."""
    products = np.array([[np.bincount(unit, a * b) for a in terms] for b in terms]).T
    lengths = np.sqrt(np.einsum("uii->ui", products))
    lengths[lengths == 0] = 1
    cosines = products / lengths[:, None] / lengths[..., None]
    return int(np.linalg.matrix_rank(cosines, 1e-11, hermitian=True).sum())
