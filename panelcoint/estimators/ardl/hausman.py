"""Hausman's (1978) test of pooled long-run slopes against their mean group."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from panelcoint.base.estimation import Estimation
from panelcoint.base.procedure import Procedure
from panelcoint.inference.estimation.estimator import Estimator
from panelcoint.inference.estimation.robust import average
from panelcoint.inference.experiments import Experiment
from panelcoint.inference.laws.distributions import RIGHT, Law
from panelcoint.inference.method import Method, Statistic
from panelcoint.numerics.batch import Floats, Mask
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import (
    diagonals,
    eigenvalues,
    inverse,
    outer,
    quadratic,
)
from panelcoint.postestimation.slope_tests import by_coefficient
from panelcoint.report.wording import Report, Wording

HAUSMAN = Wording(
    title="Hausman test against the mean group",
    null="Pooling is valid: both estimators find the same long-run slopes.",
    alternative="Only the mean group is consistent.",
    if_rejected="the mean group is the safer estimator",
    if_not_rejected=(
        "it finds no evidence against pooling. But one imprecise unit can swamp the "
        "mean group, so confirm that with test_equal_slopes()"
    ),
)


def contrast(params: Floats, cov: Floats, unit_params: Floats) -> tuple[Floats, Mask]:
    """The statistic of each replicate, and whether it is the usual one.

    That divides by the difference of the two covariances. Where the difference is not
    positive definite, the mean group's covariance stands alone.
    """
    mean_cov = average(unit_params, robust=False).cov
    difference = mean_cov - cov
    scaled = difference / outer(np.sqrt(diagonals(mean_cov)))
    is_definite = eigenvalues(scaled)[:, 0] > 1e-10
    chosen = np.where(is_definite[:, None, None], difference, mean_cov)
    return quadratic(unit_params.mean(axis=1) - params, inverse(chosen)), is_definite


class _Pieces(NamedTuple):
    stat: Floats
    is_definite: Mask
    unit_params: Floats  # (regressor, replicate, unit)


@dataclass(frozen=True)
class Hausman(Method[_Pieces]):
    estimator: Estimator

    def pieces(self, panels: Floats, layout: Layout) -> _Pieces:
        found = self.estimator.estimate(panels, layout)
        stat, is_definite = contrast(found.params, found.kernel_cov, found.unit_params)
        return _Pieces(
            stat[:, None].repeat(layout.n_units, axis=1),
            is_definite[:, None].repeat(layout.n_units, axis=1),
            np.moveaxis(found.unit_params, -1, 0),
        )

    def statistics(self, pieces: _Pieces) -> dict[str, Statistic]:
        return {"hausman": Statistic(pieces.stat[:, 0], pieces.stat[:, 0])}


def hausman_report(names: list[str], slopes: Floats, is_definite: bool) -> Report:
    """What the test's summary shows, from the (regressor, unit) slopes."""
    facts: dict[str, float] = {"df": len(names), "positive_definite": bool(is_definite)}
    report = Report(by_coefficient("slope", names, slopes), ingredients=facts)
    if not is_definite:
        report.notes.append(
            "The difference of the two covariances is not positive definite, so the "
            "usual statistic does not exist. This one uses the mean group's covariance "
            "alone."
        )
    return report


def hausman_test(fit: Estimation) -> Procedure:
    """The test, with draws in which all units have the pooled slopes."""
    estimator, panel = fit.at_zero(fit.arrays.values, fit.estimate.params[0])
    null = fit.null(estimator.null(estimator.fitted_basis, fit.sample.terms.powers))

    def report(pieces: _Pieces) -> Report:
        found = hausman_report(fit.names, pieces.unit_params, pieces.is_definite[0])
        found.settings = fit.settings
        return found

    return Procedure(
        fit.sample,
        HAUSMAN,
        Hausman(fit.estimator),
        [Experiment(null, Hausman(estimator), recentring="none", panel=panel)],
        lambda key: Law(RIGHT, "chi2", (len(fit.names),)),
        report,
        own_arrays=fit.arrays,
        law_holds=True,
        made_by="hausman",
    )
