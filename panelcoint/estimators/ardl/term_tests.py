"""t tests of an ARDL model's adjustment and short-run terms."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from statsmodels.stats.contrast import ContrastResults

from panelcoint.base.constraints import read_constraint
from panelcoint.base.nonlinear import contrasts
from panelcoint.errors import OptionError


def named_short_run(fit: Any) -> pd.DataFrame:
    """The short run, under names that no long-run coefficient has.

    In CSARDL a regressor's level has a coefficient in both runs.
    """
    return fit.short_run.rename({name: f"level of {name}" for name in fit.params.index})


def is_by_name(hypothesis: Any) -> bool:
    """Whether it is text, texts or a mapping, and not a matrix."""
    parts = hypothesis if isinstance(hypothesis, list | dict) else [hypothesis]
    return all(isinstance(part, str) for part in parts)


def t_test_of_terms(fit: Any, hypothesis: Any, use_t: bool | None) -> ContrastResults:
    """Test hypotheses that may name the coefficients of either run."""
    short, n_long = named_short_run(fit), len(fit.params)
    rows, values = read_constraint(hypothesis, [*fit.params.index, *short.index])
    if (rows[:, n_long:].any(axis=1) & (np.count_nonzero(rows, axis=1) > 1)).any():
        raise OptionError(
            "A short-run term has a standard error but no covariances, so a hypothesis "
            "cannot combine it with another coefficient. Test each alone, as in "
            "t_test('adjustment = 0'); mean_response() shows their joint effect."
        )
    used = rows.any(axis=0)  # a term that no unit has is NaN
    params = np.append(fit.params, short["coef"])[used]
    cov = block_diag(fit.cov_params(), np.diag(short["bse"] ** 2))[np.ix_(used, used)]
    rows = rows[:, used]
    effect, sd = rows @ params, np.sqrt(np.diag(rows @ cov @ rows.T))
    ratio = (effect - values.ravel()) / sd
    has_t = fit.use_t if use_t is None else use_t
    return contrasts(effect, sd, ratio, fit.df_resid, has_t)
