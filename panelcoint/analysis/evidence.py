"""The results of an analysis' steps, and the simplest readings of them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from panelcoint.base.hypothesis_results import PanelTestResults
from panelcoint.base.rank_results import RankResults
from panelcoint.base.results import PanelResults
from panelcoint.estimators.ardl.results import ARDLResults
from panelcoint.estimators.results import PanelEstimatorResults
from panelcoint.numerics.batch import Floats
from panelcoint.panel.panel import Panel
from panelcoint.postestimation.curves.marginal_effect import MarginalEffectResults
from panelcoint.postestimation.curves.turning_point import TurningPointResults
from panelcoint.postestimation.slope_break import SlopeBreakResults
from panelcoint.unitroot.dated_breaks import BreakResults
from panelcoint.vecm.results import VECMResults

LEVEL = 0.05
# Dependence is strong from this mean correlation on or, where correlations of both
# signs cancel, from this root mean square, net of sampling noise.
STRONG_MEAN, STRONG_SIZE = 0.1, 0.2
# Below this many periods, a panel with this many units also counts as short.
MODEST_PERIODS, MANY_UNITS = 20, 100


@dataclass
class Evidence:
    """The results of each step; None where it did not apply, or the data refused."""

    dependence: PanelTestResults | None
    unit_roots: dict[str, PanelTestResults]
    difference_roots: dict[str, PanelTestResults]
    cointegration: PanelTestResults
    other_tests: dict[str, PanelTestResults]
    estimate: PanelEstimatorResults | None
    equal_slopes: PanelTestResults | None = None
    joint: PanelTestResults | None = None
    factor_test: PanelTestResults | None = None
    factor_estimate: PanelEstimatorResults | None = None
    adjustment: VECMResults | ARDLResults | None = None
    adjustment_tests: dict[str, PanelTestResults] = field(default_factory=dict)
    slope_break: SlopeBreakResults | None = None
    level_shifts: BreakResults | None = None
    #: By variable, of the preferred estimate.
    marginal_effects: dict[str, MarginalEffectResults] = field(default_factory=dict)
    turning_points: dict[str, TurningPointResults] = field(default_factory=dict)
    symmetry_tests: dict[str, PanelTestResults] = field(default_factory=dict)

    @property
    def headline(self) -> PanelTestResults:
        """The test that decides whether the variables are cointegrated."""
        return self.cointegration if self.joint is None else self.joint

    @property
    def is_short(self) -> bool:
        return isinstance(self.cointegration, RankResults)

    @property
    def preferred_estimate(self) -> PanelEstimatorResults | None:
        """The estimate with factors if they reveal a relation, or the plain one."""
        return self.estimate if self.factor_estimate is None else self.factor_estimate

    def results(self) -> Iterator[PanelResults]:
        """Yield the result of every step that was run."""
        for step in vars(self).values():
            yield from step.values() if isinstance(step, dict) else filter(None, [step])


def series_of(panel: Panel) -> dict[str, Floats]:
    """The dependent variable, and the variables behind the regressors, by name."""
    y, x = panel.values[0], panel.values[1:]
    if panel.derived is None:
        return dict(zip(panel.names, panel.values, strict=True))
    behind = panel.derived.series().items()
    return {panel.names[0]: y} | {name: x[terms].sum(axis=0) for name, terms in behind}


def finds_cointegration(test: PanelTestResults) -> bool:
    return test.rank > 0 if isinstance(test, RankResults) else test.pvalue <= LEVEL


def typical_correlation(test: PanelTestResults) -> float:
    """The root mean square of the units' correlations, net of sampling noise."""
    pairs = test.n_units * (test.n_units - 1) / 2
    excess = test.table.loc["lm", "stat"] / pairs - 1
    return float(max(excess, 0) * test.n_units / test.nobs) ** 0.5


def cancelling_dependence(test: PanelTestResults) -> bool:
    """Whether the correlations are large but of both signs, which CD misses."""
    rejects = test.table.loc["lm", "pvalue"] <= LEVEL
    return bool(rejects and typical_correlation(test) >= STRONG_SIZE)


def is_strong(dependence: PanelTestResults | None) -> bool:
    """Whether the units depend on each other enough to test given common factors."""
    if dependence is None:
        return False
    mean = dependence.table.loc["cd", "raw"]
    has_mean = dependence.pvalue <= LEVEL and abs(mean) >= STRONG_MEAN
    return bool(has_mean or cancelling_dependence(dependence))


def listed(names: Iterable[str]) -> str:
    """Join names as in 'a, b and c'."""
    *first, last = names
    comma = "; " if any("," in name for name in first) else ", "
    return f"{comma.join(first)} and {last}" if first else last


def class_name(result: PanelResults) -> str:
    return type(result.model).__name__
