"""The tests that follow an estimate: of equal slopes, and of their common value."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from panelcoint.base.hypothesis_results import PanelTestResults
from panelcoint.base.procedure import Experiment, Procedure
from panelcoint.errors import DataError
from panelcoint.inference.bootstrap.draws import Resampling
from panelcoint.inference.laws.distributions import BOTH, RIGHT, Law
from panelcoint.numerics.batch import Floats
from panelcoint.postestimation.slope_statistics import EqualSlopes, GroupT
from panelcoint.report.lines import Report, Wording
from panelcoint.report.summary import format_number

if TYPE_CHECKING:
    from panelcoint.estimators.base import PanelEstimator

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


def estimator_settings(model: PanelEstimator) -> list[tuple[str, Any]]:
    details = {name: column[0] for name, column in model._estimate().details.items()}
    return [("Estimator", model.title), *model._report(details).settings]


def by_coefficient(
    model: PanelEstimator, prefix: str, values: Floats
) -> dict[str, Any]:
    """Columns for the table of units, from (coefficient, unit) values."""
    names = (f"{prefix}_{name}" for name in model._param_names())
    return dict(zip(names, values, strict=True))


def equal_slopes(
    model: PanelEstimator, inference: str, how: Resampling
) -> PanelTestResults:
    n_units = model._layout.n_units
    if n_units == 1:
        raise DataError("A test of equal slopes needs at least two units.")
    if model._has_redundant:
        raise DataError(NEEDS_OWN_SLOPES)
    params = model._estimate().params[0]
    estimator, panel = model._at_zero(model._sample[0], params)
    # A unit's own residuals look less persistent than its errors, and would give draws
    # that are too small. Those around common slopes do not, and cost little power.
    null = estimator.null(estimator.common_basis, model._trend_terms)
    test = Procedure(
        _EQUAL_SLOPES,
        EqualSlopes(model._stable_estimator()),
        [Experiment(null, EqualSlopes(estimator), panel=panel, recentring="none")],
        lambda key: Law(RIGHT, "chi2", ((n_units - 1) * len(params),)),
        lambda pieces: Report(
            by_coefficient(model, "slope", pieces.unit_params),
            estimator_settings(model),
        ),
    )
    return PanelTestResults(model, test.run(model, inference, how))


def group_t(
    model: PanelEstimator, values: Floats, inference: str, how: Resampling
) -> PanelTestResults:
    """`values` are the slopes under the null, as (unit, coefficient)."""
    names, found = model._param_names(), model._estimate()
    has_slope = ~np.broadcast_to(model._variation.lacks_own_slope, values.shape)
    estimator, panel = model._at_zero(model._sample[0], found.params[0])
    # The null gives all units one slope, so its errors are those around a common one.
    is_common = (values == values[0]).all()
    basis = estimator.common_basis if is_common else estimator.own_basis
    null, drawn = (
        estimator.null(basis, model._trend_terms),
        GroupT(estimator, names, has_slope),
    )
    test = Procedure(
        group_t_wording(names, values),
        GroupT(model._stable_estimator(), names, has_slope, values),
        [Experiment(null, drawn, panel=panel, recentring="fully")],
        lambda key: Law(BOTH),
        lambda pieces: Report(
            by_coefficient(model, "t", np.where(pieces.counted, pieces.ratios, np.nan)),
            estimator_settings(model),
        ),
    )
    return PanelTestResults(model, test.run(model, inference, how))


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
