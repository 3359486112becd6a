"""Short-run coefficients, and their standard errors from the bootstrap."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from panelcoint.errors import DataError, OptionError, warn
from panelcoint.estimators.ardl.multipliers import ARDLEstimation
from panelcoint.inference.bootstrap.draws import Resampling
from panelcoint.inference.estimation.estimator import Estimate, Estimator, published_cov
from panelcoint.inference.estimation.squared_error import squared_error
from panelcoint.numerics.batch import Floats, Mask
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import diagonals
from panelcoint.options import checks as check
from panelcoint.storage.tags import saved_as


@saved_as("short run")
class ShortRun(NamedTuple):
    """The short run, adjustment first. A term that a unit lacks counts as zero."""

    names: list[str]
    params: Floats
    bse: Floats
    unit_params: Floats
    unit_bse: Floats
    llf: float
    estimated_bias: Floats | None = None  # None without draws
    published_bse: Floats | None = None


class TermErrors(NamedTuple):
    """Coefficients less their true values, and variances. The terms are last."""

    mean: Floats
    within: Floats  # the variance of that mean, from the units' own variances
    spread: Floats  # the same, from the spread across units
    own: Floats  # (replicate, unit, term)
    unit_variances: Floats


#: From panels, their layout and the units' true coefficients.
ErrorsOf = Callable[[Floats, Layout, Floats | float], TermErrors]


@dataclass(frozen=True, eq=False)
class _TermByTerm(Estimator):
    """Those errors as an estimate, in which the terms have no covariances."""

    errors: ErrorsOf
    terms: Mask  # those that some unit has
    truth: Floats | float = 0.0

    def estimate(self, panels: Floats, layout: Layout) -> Estimate:
        found = self.errors(panels, layout, self.truth)
        mean, own = found.mean[..., self.terms], found.own[..., self.terms]
        within, spread, unit_cov = (
            variances[..., self.terms, None] * np.eye(self.terms.sum())
            for variances in (found.within, found.spread, found.unit_variances)
        )
        return Estimate(mean, within, spread, 0 * mean[:, 0], own, unit_cov, own, {})


def with_squared_errors(
    short: ShortRun,
    errors: ErrorsOf,
    truth: Floats,
    fit: ARDLEstimation,
    how: Resampling,
) -> tuple[ShortRun, list[str]]:
    """The short run with root mean squared errors, and any notes on them.

    The draws come from the fitted equation, whose coefficients are `truth`. A lagged y
    biases the adjustment by a term of order 1/T, which no mean over units removes. If
    the draws fail, it warns and gives the short run as it was.
    """
    terms, arrays = np.count_nonzero(short.unit_bse > 0, axis=0) > 0, fit.arrays
    try:
        check.whole_number("reps", how.reps, int(terms.sum()) + 2, " for the short run")
        observed = arrays.apply(_TermByTerm(errors, terms).estimate)
        drawn, null = _TermByTerm(errors, terms, truth), fit.equation()
        found = squared_error(drawn, observed, published_cov, [null], arrays, how)
    except (DataError, OptionError) as error:
        note = (
            "The short-run standard errors are from the spread across units, and may "
            f"be too small. {error.cause}."
        )
        warn([note])
        return short, [note]
    bse, unit_bse = short.bse.copy(), short.unit_bse.copy()
    bse[terms] = np.sqrt(diagonals(found.cov))
    unit_bse[:, terms] *= found.unit_factors
    bias = np.full(len(terms), np.nan)
    bias[terms] = found.bias
    short = short._replace(
        bse=bse, unit_bse=unit_bse, estimated_bias=bias, published_bse=short.bse
    )
    return short, found.notes("short-run standard errors")
