"""Tests of the units' long-run slopes: that they are equal, and of their value."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from panelcoint.base.estimation import Estimation
from panelcoint.base.procedure import Procedure
from panelcoint.errors import DataError
from panelcoint.inference.estimation.estimator import Estimator
from panelcoint.inference.experiments import Experiment
from panelcoint.inference.laws.distributions import BOTH, RIGHT, Law
from panelcoint.inference.method import Method, Statistic
from panelcoint.numerics.batch import Floats, Mask
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import diagonals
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


class _Dispersion(NamedTuple):
    wald: Floats
    unit_params: Floats  # (regressor, replicate, unit)


@dataclass(frozen=True)
class EqualSlopes(Method[_Dispersion]):
    """Swamy's (1970) test, with long-run variances."""

    estimator: Estimator

    def pieces(self, panels: Floats, layout: Layout) -> _Dispersion:
        estimate = self.estimator.estimate(panels, layout)
        wald = estimate.dispersion[:, None].repeat(layout.n_units, axis=1)
        return _Dispersion(wald, np.moveaxis(estimate.unit_params, -1, 0))

    def statistics(self, pieces: _Dispersion) -> dict[str, Statistic]:
        return {"wald": Statistic(pieces.wald[:, 0], pieces.wald[:, 0])}


class _Ratios(NamedTuple):
    ratios: Floats  # (regressor, replicate, unit); zero for a unit without that slope
    counted: Mask


@dataclass(frozen=True, eq=False)
class GroupT(Method[_Ratios]):
    """Pedroni's (2001) sum of the units' t-ratios over the root of their number."""

    estimator: Estimator
    names: list[str]
    has_slope: Mask  # (unit, regressor)
    values: Floats | float = 0.0  # of the slopes under the null

    def pieces(self, panels: Floats, layout: Layout) -> _Ratios:
        found = self.estimator.estimate(panels, layout)
        ratios = (found.unit_params - self.values) / np.sqrt(diagonals(found.unit_cov))
        ratios = np.moveaxis(np.where(self.has_slope, ratios, 0), -1, 0)
        return _Ratios(ratios, np.broadcast_to(self.has_slope.T[:, None], ratios.shape))

    def statistics(self, pieces: _Ratios) -> dict[str, Statistic]:
        total, count = (piece.sum(axis=-1) for piece in pieces)
        return {
            name: Statistic(total[j] / count[j], total[j] / np.sqrt(count[j]))
            for j, name in enumerate(self.names)
        }


def by_coefficient(prefix: str, names: list[str], values: Floats) -> dict[str, Any]:
    """Columns for the table of units, from (coefficient, unit) values."""
    return {f"{prefix}_{name}": own for name, own in zip(names, values, strict=True)}


def equal_slopes(fit: Estimation) -> Procedure:
    """The Wald test that all units have the same slopes."""
    sample = fit.sample
    if sample.panel.n_units == 1:
        raise DataError("A test of equal slopes needs at least two units.")
    if sample.variation.has_redundant:
        raise DataError(NEEDS_OWN_SLOPES)
    estimator, panel = fit.at_zero(fit.arrays.values, fit.estimate.params[0])
    # A unit's own residuals look less persistent than its errors, and would give draws
    # that are too small. Those around common slopes do not, and cost little power.
    null = fit.null(estimator.null(estimator.common_basis, sample.terms.powers))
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
    """Pedroni's group t test that the slopes are these (unit, coefficient) values."""
    sample, names = fit.sample, fit.names
    has_slope = ~np.broadcast_to(sample.variation.lacks_own_slope, values.shape)
    estimator, panel = fit.at_zero(fit.arrays.values, fit.estimate.params[0])
    # The null gives all units one slope, so its errors are those around a common one.
    is_common = (values == values[0]).all()
    basis = estimator.common_basis if is_common else estimator.own_basis
    null = fit.null(estimator.null(basis, sample.terms.powers))
    drawn = GroupT(estimator, names, has_slope)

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
