"""After a panel VECM: tests on its equations, and bands for its mean paths."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from panelcoint.base.hypothesis_results import PanelTestResults
from panelcoint.base.procedure import Procedure
from panelcoint.errors import OptionError
from panelcoint.inference.bootstrap.draws import Resampling
from panelcoint.inference.estimation.estimator import Estimator
from panelcoint.inference.experiments import Experiment
from panelcoint.inference.laws.distributions import BOTH, RIGHT, Law
from panelcoint.inference.method import Method, Statistic
from panelcoint.numerics.batch import Floats, Ints
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.series.lags import LagRule
from panelcoint.numerics.series.vecm import Regression, normalise
from panelcoint.postestimation.responses import SHARES, ResponseResults, with_bands
from panelcoint.report.settings import Range
from panelcoint.report.wording import NOT_CAUSATION, Report, Wording
from panelcoint.vecm.common_space import CommonSpace
from panelcoint.vecm.equations import Columns, Wald, log_pvalues, wald
from panelcoint.vecm.null import System, SystemNull
from panelcoint.vecm.paths import FittedVECM

_TITLES = {
    "unit": "Mean responses to a shock of one",
    "orthogonal": "Mean responses to orthogonal shocks",
    "generalized": "Mean responses to generalized shocks",
    "fevd": "Mean shares in the variance of forecast errors",
    "persistence": "Mean persistence profiles",
}
_BOUNDS = {"fevd": SHARES, "persistence": (0.0, np.inf)}
_THROUGH = {
    "long-run": " in the long run",
    "short-run": " in the short run",
    "joint": "",
}


@dataclass(frozen=True)
class Zeros:
    """In the equations of `caused`: the loadings, and the changes of `causing`."""

    caused: tuple[int, ...] = ()
    causing: tuple[int, ...] = ()
    loadings: bool = False

    def test(self, regression: Regression, beta: Floats) -> Wald:
        columns = Columns(regression)
        lagged, errors = columns.lagged, [*columns.errors(beta)]
        others, tested = (
            [
                lag[j]
                for lag in lagged
                for j in range(regression.size)
                if (j in self.causing) == is_tested
            ]
            for is_tested in (False, True)
        )
        (tested if self.loadings else others).extend(errors)
        outcomes = [columns.changes[j] for j in self.caused]
        return wald([*columns.free, *others], tested, outcomes, regression.rows)


@dataclass(frozen=True, eq=False)
class Systems:
    """The units' VECMs, as a function of panels."""

    space: CommonSpace
    estimator: Estimator | None  # of the common relations; None for each unit's own

    def fit(self, panels: Floats, layout: Layout) -> tuple[Regression, Floats]:
        space = self.space
        regression = Regression.build(layout.batch(panels), space.case, space.lags)
        if self.estimator is None:
            first, vectors = space.case.restricted, regression.products.vectors()
            return regression, normalise(
                vectors[..., : space.rank], slice(first, first + space.rank)
            )
        params = self.estimator.estimate(panels, layout).params
        return regression, space.unit_vectors(
            regression.products, params, layout.n_units
        )

    def paths(
        self, kind: str, periods: int, panels: Floats, layout: Layout, tamed: bool
    ) -> Floats:
        regression, beta = self.fit(panels, layout)
        fitted = FittedVECM.build(regression, layout.batch(panels).series, beta)
        fitted = fitted.tamed() if tamed else fitted
        # A draw that broke down must not stop the others' Cholesky factors.
        failed = ~np.isfinite(fitted.sigma.sum(axis=(1, 2), keepdims=True))
        sigma = np.where(failed, np.eye(regression.size), fitted.sigma)
        return np.where(
            failed, np.nan, replace(fitted, sigma=sigma).path(kind, periods)
        )

    def restricted(self, zeros: Zeros, panels: Floats, layout: Layout) -> System:
        regression, beta = self.fit(panels, layout)
        columns, coefs = Columns(regression), []
        for j in range(regression.size):
            without = zeros.causing if j in zeros.caused else ()
            alpha = columns.fit(j, columns.errors(beta), without)
            alpha *= not (zeros.loadings and j in zeros.caused)
            impact = np.einsum("bvj,jb->vb", beta, alpha)
            coefs.append(columns.level_coefficients(j, impact, without))
        n_fitted = (
            regression.case.free + self.space.rank + regression.size * regression.lags
        )
        # For bands the shocks keep their fitted size, which is part of the paths.
        n_fitted = n_fitted * bool(zeros.caused)
        return System(np.stack(coefs, axis=2), regression.lags + 1, n_fitted)

    def null(self, zeros: Zeros, size: int) -> SystemNull:
        order = [j for j in range(size) if j not in zeros.caused] + [*zeros.caused]
        description = "each unit's VECM" + " with those zeros" * bool(zeros.caused)
        terms, adjusting = self.space.case.terms, tuple(order[: self.space.rank])
        return SystemNull(
            partial(self.restricted, zeros), terms, description, 0, adjusting
        )


def _systems(model: Any, beta: str, tests_lags: bool = False) -> Systems:
    """At the orders that the data chose."""
    space, lags = model._estimator(), model._estimate().details["lags"][0]
    if tests_lags and space.lags.criterion:
        # A unit's lags were chosen for being large, so all units get the typical order.
        lags = np.minimum(max(round(lags.mean()), 1), space.lags.order)
    space = replace(space, lags=LagRule(lags))
    return Systems(
        space, model._averaged(model._stabilised(space)) if beta == "common" else None
    )


def mean_path(
    model: Any, kind: str, periods: int, columns: pd.Index, beta: str, how: Resampling
) -> ResponseResults:
    if how.resample == "wild" and kind != "unit":
        raise OptionError(
            "These paths depend on the shocks' variances, which random signs leave as "
            "they are. Use resample='iid' or 'stationary'."
        )
    systems = _systems(model, beta)
    paths, null = (
        partial(systems.paths, kind, periods),
        systems.null(Zeros(), len(model.names)),
    )
    bounds = _BOUNDS.get(kind, (-np.inf, np.inf))
    return with_bands(
        model, paths, null, how, _TITLES[kind], columns, bounds, _doubts(model, beta)
    )


def _doubts(model: Any, beta: str) -> list[str]:
    return model._wild_notes(model._estimate()) if beta == "common" else []


class Pieces(NamedTuple):
    wald: Floats
    restrictions: Ints
    df: Ints
    t: Floats


@dataclass(frozen=True)
class CausalityMethod(Method[Pieces]):
    systems: Systems
    zeros: Zeros

    @property
    def is_one_loading(self) -> bool:
        return (
            not self.zeros.causing
            and len(self.zeros.caused) * self.systems.space.rank == 1
        )

    def pieces(self, panels: Floats, layout: Layout) -> Pieces:
        found = self.zeros.test(*self.systems.fit(panels, layout))
        return Pieces._make(values.reshape(panels.shape[2:]) for values in found)

    def statistics(self, pieces: Pieces) -> dict[str, Statistic]:
        w, q, df, t = pieces
        pearson = -2 * log_pvalues(w, q, df).sum(axis=-1)
        if self.is_one_loading:
            group = Statistic(t.mean(axis=-1), t.sum(axis=-1) / np.sqrt(t.shape[-1]))
        else:
            group = Statistic(
                w.mean(axis=-1), (w - q).sum(axis=-1) / np.sqrt(2 * q.sum(axis=-1))
            )
        return {"lambda_pearson": Statistic(pearson, pearson), "group": group}


def causality_test(
    model: Any,
    caused: tuple[str, ...],
    causing: tuple[str, ...],
    kind: str,
    beta: str,
    inference: str,
    how: Resampling,
) -> PanelTestResults:
    """Without `causing`, it is the test of weak exogeneity."""
    has_changes, names = kind != "long-run", model.names
    zeros = Zeros(
        tuple(map(names.index, caused)),
        tuple(map(names.index, causing)) * has_changes,
        kind != "short-run",
    )
    rule = model._estimator().lags
    if kind == "short-run" and not rule.order.all():
        raise OptionError(
            "The short run needs lagged changes in every unit. Fit with lags=1 or more."
        )
    systems = _systems(model, beta, has_changes)
    method = CausalityMethod(systems, zeros)

    def law(key: str) -> Law:
        if key == "group":
            return Law(BOTH if method.is_one_loading else RIGHT)
        return Law(RIGHT, "chi2", (2 * model.panel.n_units,))

    def report(pieces: Pieces) -> Report:
        pvalues = np.exp(log_pvalues(*pieces[:3]))
        units = {
            "lags": systems.space.lags.order,
            "wald": pieces.wald,
            "pvalue_asymptotic": pvalues,
        }
        settings = [
            line for line in estimator_settings(model) if line[0] != "Lagged changes"
        ]
        settings += [
            ("Lagged changes", Range.of(systems.space.lags.order)),
            ("Relations", "each unit's own" if beta == "unit" else "the common ones"),
        ]
        notes = [*_doubts(model, beta), *[NOT_CAUSATION] * bool(causing)]
        return Report(
            units | ({"t": pieces.t} if method.is_one_loading else {}), settings, notes
        )

    experiments = [Experiment(systems.null(zeros, len(names)), method)]
    test = Procedure(
        _wording(caused, causing, kind, len(names)), method, experiments, law, report
    )
    return PanelTestResults(model, test.run(model, inference, how))


def _wording(
    caused: tuple[str, ...], causing: tuple[str, ...], kind: str, size: int
) -> Wording:
    y, x = " or ".join(caused), " or ".join(causing)
    if not causing:
        return Wording(
            "Test of weak exogeneity",
            f"In no unit does {y} respond to the errors of the relations.",
            "It does in some units.",
            f"{y} appears to correct errors, which a single equation for the others "
            "ignores",
            f"it finds no evidence that {y} corrects errors",
        )
    if kind != "short-run" and len(causing) < size - 1:
        # A loading is the response to a whole relation, and singles out no variable.
        x = "the last equilibrium error" + f" or a past change of {x}" * (
            kind == "joint"
        )
    return Wording(
        f"Test of {kind} Granger non-causality in a VECM",
        f"In no unit does {x} help to predict {y}{_THROUGH[kind]}.",
        "It helps in some units.",
        f"{x} appears to help to predict {y}{_THROUGH[kind]}, in at least some units",
        f"it finds no evidence that {x} helps to predict {y}{_THROUGH[kind]}",
    )
