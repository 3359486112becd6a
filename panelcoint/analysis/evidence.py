"""The results of an analysis' steps, and the simplest readings of them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from panelcoint.base.hypothesis_results import PanelTestResults
from panelcoint.base.rank_results import RankResults

LEVEL = 0.05
# Dependence is strong from this mean correlation on or, where correlations of both
# signs cancel, from this root mean square beyond chance.
STRONG_MEAN, STRONG_SIZE = 0.1, 0.2
# Below this many periods, a panel with this many units also counts as short.
MODEST_PERIODS, MANY_UNITS = 20, 100


@dataclass
class Evidence:
    """The results of each step; None where it did not apply, or the data refused."""

    dependence: Any
    unit_roots: dict[str, PanelTestResults]
    difference_roots: dict[str, PanelTestResults]
    cointegration: PanelTestResults
    other_tests: dict[str, PanelTestResults]
    estimate: Any
    equal_slopes: Any
    joint: PanelTestResults | None = None
    factor_test: PanelTestResults | None = None
    factor_estimate: Any = None
    adjustment: Any = None
    adjustment_tests: dict[str, PanelTestResults] = field(default_factory=dict)
    slope_break: Any = None
    level_shifts: Any = None

    @property
    def headline(self) -> PanelTestResults:
        """The test that decides."""
        return self.cointegration if self.joint is None else self.joint

    @property
    def is_short(self) -> bool:
        return isinstance(self.cointegration, RankResults)

    @property
    def preferred_estimate(self) -> Any:
        """One with factors is made only if there is a relation given them."""
        return self.estimate if self.factor_estimate is None else self.factor_estimate

    def results(self) -> Iterator[Any]:
        for step in vars(self).values():
            yield from step.values() if isinstance(step, dict) else filter(None, [step])


def finds_cointegration(test: PanelTestResults) -> bool:
    return test.rank > 0 if isinstance(test, RankResults) else test.pvalue <= LEVEL


def typical_correlation(test: PanelTestResults) -> float:
    """The root mean square of the units' correlations, less what chance gives."""
    pairs = test.n_units * (test.n_units - 1) / 2
    excess = test.table.loc["lm", "stat"] / pairs - 1
    return float(max(excess, 0) * test.n_units / test.nobs) ** 0.5


def cancelling_dependence(test: PanelTestResults) -> bool:
    """Correlations that are large, but of both signs, as CD misses them."""
    rejects = test.table.loc["lm", "pvalue"] <= LEVEL
    return bool(rejects and typical_correlation(test) >= STRONG_SIZE)


def is_strong(dependence: PanelTestResults | None) -> bool:
    if dependence is None:
        return False
    mean = dependence.table.loc["cd", "raw"]
    has_mean = dependence.pvalue <= LEVEL and abs(mean) >= STRONG_MEAN
    return bool(has_mean or cancelling_dependence(dependence))


def listed(names: Any) -> str:
    *first, last = names
    comma = "; " if any("," in name for name in first) else ", "
    return f"{comma.join(first)} and {last}" if first else last


def class_name(result: Any) -> str:
    return type(result.model).__name__
