"""Tests of the units' long-run slopes: that they are equal, and of their value."""

from __future__ import annotations

from typing import Any

import numpy as np

from panelcoint.base.estimation import Estimation
from panelcoint.base.procedure import Procedure
from panelcoint.errors import DataError
from panelcoint.inference.experiments import Experiment
from panelcoint.inference.laws.distributions import BOTH, RIGHT, Law
from panelcoint.numerics.batch import Floats
from panelcoint.postestimation.slope_statistics import EqualSlopes, GroupT
from panelcoint.report.cells import format_number
from panelcoint.report.wording import Report, Wording

NEEDS_OWN_SLOPES = (
    "This test needs every unit's own slopes, and some are missing from unit_params. "
    "Leave out the regressor that does not vary in those units, or those units."
)
_EQUAL_SLOPES = Wording(
    title="Test of equal long-run slopes",
    null="All units have the same long-run slopes.",
    alternative="The slopes differ across units.",
    if_rejected="the slopes appear to differ, and a group mean suits better than "
    "pooling",
    if_not_rejected="it finds no evidence against pooling",
)


def by_coefficient(prefix: str, names: list[str], values: Floats) -> dict[str, Any]:
    """Columns for the table of units, from (coefficient, unit) values."""
    return {f"{prefix}_{name}": own for name, own in zip(names, values, strict=True)}


def equal_slopes(fit: Estimation) -> Procedure:
    sample = fit.sample
    if sample.panel.n_units == 1:
        raise DataError("A test of equal slopes needs at least two units.")
    if sample.variation.has_redundant:
        raise DataError(NEEDS_OWN_SLOPES)
    estimator, panel = fit.at_zero(fit.arrays.values, fit.estimate.params[0])
    # A unit's own residuals look less persistent than its errors, and would give draws
    # that are too small. Those around common slopes do not, and cost little power.
    null = estimator.null(estimator.common_basis, sample.terms.powers)
    df = (sample.panel.n_units - 1) * len(fit.names)
    return Procedure(
        sample,
        _EQUAL_SLOPES,
        EqualSlopes(fit.estimator),
        [Experiment(null, EqualSlopes(estimator), recentring="none", panel=panel)],
        lambda key: Law(RIGHT, "chi2", (df,)),
        lambda pieces: Report(
            by_coefficient("slope", fit.names, pieces.unit_params), fit.settings
        ),
        own_arrays=fit.arrays,
        law_holds=True,
        made_by="test_equal_slopes",
    )


def group_t(fit: Estimation, values: Floats) -> Procedure:
    """`values` are the slopes under the null, as (unit, coefficient)."""
    sample, names = fit.sample, fit.names
    has_slope = ~np.broadcast_to(sample.variation.lacks_own_slope, values.shape)
    estimator, panel = fit.at_zero(fit.arrays.values, fit.estimate.params[0])
    # The null gives all units one slope, so its errors are those around a common one.
    is_common = (values == values[0]).all()
    basis = estimator.common_basis if is_common else estimator.own_basis
    null, drawn = (
        estimator.null(basis, sample.terms.powers),
        GroupT(estimator, names, has_slope),
    )

    def report(pieces: Any) -> Report:
        ratios = np.where(pieces.counted, pieces.ratios, np.nan)
        return Report(by_coefficient("t", names, ratios), fit.settings)

    return Procedure(
        sample,
        group_t_wording(names, values),
        GroupT(fit.estimator, names, has_slope, values),
        [Experiment(null, drawn, recentring="fully", panel=panel)],
        lambda key: Law(BOTH),
        report,
        own_arrays=fit.arrays,
        law_holds=True,
        made_by=None,
    )


def group_t_wording(names: list[str], values: Floats) -> Wording:
    stated = "the values that were given"
    if (values == values[0]).all():
        pairs = zip(names, map(format_number, values[0]), strict=True)
        stated = ", ".join(f"{value} for {name}" for name, value in pairs)
    return Wording(
        title="Pedroni's group t test of the long-run slopes",
        null=f"Every unit's slopes are {stated}. Each row tests one regressor.",
        alternative="On average the slope is higher, or lower.",
        if_rejected=f"the slope of {names[0]} appears to differ from that value",
        if_not_rejected=f"it finds no evidence against that slope of {names[0]}",
    )
