"""Whether the errors of a fitted relation look stationary, as its bootstrap assumes."""

from __future__ import annotations

import numpy as np

from panelcoint.inference.bootstrap.nulls.base import (
    NullModel,
    reference_panels,
    require_room,
)
from panelcoint.inference.bootstrap.nulls.unit_roots import Integrated
from panelcoint.inference.method import CHUNK_VALUES
from panelcoint.numerics.batch import Floats, difference, inner, window
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.regression import triangular_factor

# The median unit must revert more clearly than all but this share of unrelated walks.
LEVEL = 0.25
# A first autocorrelation below this is not slow, whatever an ADF ratio can show.
QUICK_ROOT = 0.2


def errors_revert(null: NullModel, panel: Floats, layout: Layout) -> bool:
    """Whether the median unit's errors revert more than a regression makes them.

    This is no test of cointegration, whose power grows with N. A correction for bias
    needs errors whose persistence can be measured within a unit's span.
    """
    errors = null.equilibrium_errors(panel, layout)
    if not len(errors):
        return True
    require_room(len(panel), layout)
    walks = reference_panels(Integrated(), len(panel), layout)
    # A fit with many lags is many times the size of its data, so it gets parts.
    n_parts = min(1 + walks[0].size // (2 * CHUNK_VALUES), walks.shape[2])
    parts = (
        _measures(null.equilibrium_errors(part, layout), layout.of_changes)
        for part in np.array_split(walks, n_parts, axis=2)
    )
    of_walks = np.concatenate(list(parts), axis=-1)
    sound = of_walks[..., np.isfinite(of_walks).all(axis=(0, 1))]
    if not sound.size:
        return False
    level = LEVEL
    if null.has_factors:
        # The period means cost each unit power. But they also leave the units nearly
        # independent, so a 5% sign test can make up for it.
        level = max(level, 0.5 - 1.645 * 0.5 / np.sqrt(layout.n_units))
    limits = np.quantile(sound, level, axis=-1)
    # In short series a lag costs the ADF ratio so much that white noise can fail it.
    limits[:, 1] = np.minimum(limits[:, 1], QUICK_ROOT)
    observed = _measures(errors, layout.of_changes)
    return bool((np.median(observed, axis=-1) < limits).any(axis=1).all())


def _measures(errors: Floats, layout: Layout) -> Floats:
    """The ADF ratio with one lag, and the autocorrelation, as (relation, 2, batch)."""
    batch = layout.batch(errors)
    rows, ratios = batch.nobs - 2, []
    for u in batch.series:
        du = difference(u, batch.nobs)
        factor = triangular_factor(
            [window(c, rows) for c in (du[:-1], u[1:-1], du[1:])]
        )
        adf = factor[1, 2] / factor[2, 2] * np.sqrt(rows - 2)
        ratios.append([adf, inner(u[1:], u[:-1]) / inner(u, u)])
    return np.array(ratios)
