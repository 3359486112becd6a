"""The residuals of an ARDL model's whole equation."""

from __future__ import annotations

import numpy as np
import pandas as pd

from panelcoint.estimators.ardl.multipliers import ARDLEstimation
from panelcoint.numerics.batch import Ints


def equation_residuals(fit: ARDLEstimation, n_used: Ints) -> pd.Series:
    """By (entity, time), in the `n_used` rows of each unit that have their lags."""
    panel = fit.sample.panel
    unit, step = panel.row_positions()
    with np.errstate(all="ignore"):
        from_second_period = fit.arrays.apply(fit.equation().equation).resid
    resid = np.pad(from_second_period, [(1, 0), (0, 0)])[step, unit]

    # The other rows hold zeros. So may a row that a dummy fits exactly; it is told
    # from them by the length of its unbroken past. A unit starts at step 0.
    run = np.cumsum(np.diff(step, prepend=0) != 1)
    past = pd.Series(run).groupby(run).cumcount() + len(run) * (resid != 0)
    place = past.groupby(unit).rank(method="first", ascending=False).to_numpy()
    return pd.Series(resid, panel.index, name="resid")[place <= n_used[unit]]
