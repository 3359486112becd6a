"""Tests that combine the p-values of the units' own Dickey-Fuller tests."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from panelcoint.base.dickey_fuller import DickeyFullerTest
from panelcoint.errors import listing
from panelcoint.inference.laws.combining import combination_law, combine, unit_pvalues
from panelcoint.inference.laws.distributions import Law
from panelcoint.inference.laws.tau import TauLaws, TauTest, unit_tau
from panelcoint.inference.method import Method, Statistic
from panelcoint.numerics.batch import Batch, Floats
from panelcoint.numerics.lags import LagRule
from panelcoint.numerics.longrun import KernelRule, pilot_lags
from panelcoint.options import checks as check
from panelcoint.panel.calendar import show

_UNIT_PVALUES = {
    "exact": "finite-sample, for each unit's length and lag rule",
    "zero-lag": "finite-sample, as if there were no lags",
    "asymptotic": "asymptotic",
}


class Pieces(NamedTuple):
    tau: Floats
    score: Floats  # the normal score of its p-value
    slopes: Floats
    tuning: Any  # lags or bandwidth


@dataclass(frozen=True)
class FisherMethod(Method[Pieces]):
    trend_terms: int
    correction: LagRule | KernelRule
    laws: TauLaws

    def unit_pieces(self, batch: Batch) -> Pieces:
        correction = self.correction
        if isinstance(correction, LagRule):
            correction = correction.for_units(batch.unit)
        tau, slopes, tuning = unit_tau(
            batch.series, batch.nobs, self.trend_terms, correction
        )
        return Pieces(tau, self.laws.scores(tau, batch.unit), slopes, tuning)

    def statistics(self, pieces: Pieces) -> dict[str, Statistic]:
        return combine(pieces.score)


class FisherTest(DickeyFullerTest):
    """A test with the options `unit_test` and `unit_pvalues`."""

    trends = ("n", "c", "ct", "ctt")
    choices: ClassVar[check.Choices] = {
        "unit_test": ("adf", "pp"),
        "unit_pvalues": tuple(_UNIT_PVALUES),
    }
    #: The names of the ADF and the kernel versions.
    _unit_tests: ClassVar[tuple[str, str]]

    def _method(self) -> FisherMethod:
        nobs, shape = self.panel.nobs, (len(self.names), self._trend_terms)
        correction: LagRule | KernelRule
        if self.unit_test == "adf":
            correction = rule = self._lag_rule
            tests = [
                TauTest(*shape, order, rule.criterion) for order in rule.order.tolist()
            ]
        else:
            correction = self._kernel_rule
            widths = pilot_lags("bartlett", nobs).tolist()
            widths = widths if self.bandwidth is None else [self.bandwidth] * len(nobs)
            tests = [TauTest(*shape, kernel=KernelRule(self.kernel, w)) for w in widths]
        laws = TauLaws.of(tests, nobs, self.unit_pvalues)
        return FisherMethod(self._trend_terms, correction, laws)

    def _law(self, key: str) -> Law:
        return combination_law(key, self.panel.n_units)

    def _unit_columns(self, pieces: Pieces) -> dict[str, Any]:
        tuning = "lags" if self.unit_test == "adf" else "bandwidth"
        own = {tuning: pieces.tuning, "stat": pieces.tau}
        return self._slopes(pieces.slopes) | own | unit_pvalues(pieces.score)

    def _settings(self, pieces: Pieces) -> list[tuple[str, str]]:
        is_adf = self.unit_test == "adf"
        name = self._unit_tests[not is_adf]
        return [
            ("Unit tests", f"{name}; p-values {_UNIT_PVALUES[self.unit_pvalues]}"),
            (self._lag_line if is_adf else self._kernel_line)(pieces.tuning),
        ]

    def _notes(self, pieces: Pieces) -> list[str]:
        found = self.panel.entities[unit_pvalues(pieces.score)["pvalue_holm"] <= 0.05]
        names = listing(map(show, found), len(found), 10) if len(found) else "none"
        return [
            "Units that reject on their own at 5%, after Holm's adjustment for "
            f"multiple tests: {names}. See `units`."
        ]
