"""Hanck's combinations of the units' own cointegration tests."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from panelcoint.base import options as check
from panelcoint.base.hypothesis import Wording
from panelcoint.base.parameters import shared_parameters
from panelcoint.cointegration.residual import ResidualTest
from panelcoint.errors import listing
from panelcoint.inference.combining import combination_law, combine, unit_pvalues
from panelcoint.inference.distributions import Law
from panelcoint.inference.method import Method, Statistic
from panelcoint.inference.tau import TauLaws, TauTest, z_tau
from panelcoint.numerics.adf import adf_regression
from panelcoint.numerics.batch import Batch, Floats, detrend
from panelcoint.numerics.lags import LagRule
from panelcoint.numerics.longrun import KernelRule, pilot_lags
from panelcoint.numerics.regression import least_squares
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
        levels = detrend(batch.series, batch.nobs, self.trend_terms)
        slopes, u = least_squares(levels[0], levels[1:])
        tuning: Any
        if isinstance(self.correction, KernelRule):
            tau, tuning = z_tau(u, batch.nobs, self.correction)
        else:
            adf = adf_regression(u, batch.nobs, self.correction.for_units(batch.unit))
            tau, tuning = adf.tvalue, adf.lags
        return Pieces(tau, self.laws.scores(tau, batch.unit), slopes, tuning)

    def statistics(self, pieces: Pieces) -> dict[str, Statistic]:
        return combine(pieces.score)


@shared_parameters
class FisherCointegration(ResidualTest):
    """Hanck's tests of no cointegration, which combine the units' own p-values.

    Each unit gets its own regression, ``y(t) = a + d t + x(t)'b + u(t)``, and its own
    unit root test on ``u``. Under the null no unit is cointegrated; under the
    alternative at least one is. ``inverse_normal`` (the headline) and ``logit`` reject
    when small, ``fisher`` and ``modified_fisher`` when large.

    Parameters
    ----------
    $parameters
    unit_test : {"adf", "pp"}
        Engle and Granger's test, which uses `lags`, or Phillips and Ouliaris' Z(t),
        which uses `kernel` and `bandwidth`.
    unit_pvalues : {"exact", "zero-lag", "asymptotic"}
        The law behind each unit's p-value: that of the same calculation on random walks
        of the unit's length; the same with no lags, as in the paper; or the limit.

    Notes
    -----
    ``units`` has each unit's ``stat`` and ``pvalue``. To say *which* units are
    cointegrated, use ``pvalue_holm``, which limits the chance of any false discovery,
    or ``pvalue_fdr``, which limits their expected share.

    References
    ----------
    Hanck, C. (2007). A meta analytic approach to testing for panel cointegration.
    Working paper, SFB 475, Universitaet Dortmund.

    Examples
    --------
    >>> import panelcoint as pc
    >>> data = pc.datasets.load_oecd().set_index(["country", "year"])
    >>> result = pc.FisherCointegration.from_formula("log_cons ~ log_gdp", data).fit()
    >>> result.units["pvalue"].nsmallest(2).round(2).to_dict()
    {'PRT': 0.02, 'TUR': 0.03}
    """

    trends = ("n", "c", "ct", "ctt")
    choices: ClassVar[check.Choices] = {
        "unit_test": ("adf", "pp"),
        "unit_pvalues": tuple(_UNIT_PVALUES),
    }
    wording = Wording(
        title="Fisher-type test for panel cointegration",
        null="No unit is cointegrated.",
        alternative="At least one unit is cointegrated.",
        if_rejected="there is evidence of cointegration in at least one unit",
    )

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        entity: Any = None,
        time: Any = None,
        trend: str | None = None,
        time_effects: bool = False,
        lags: check.Lags | None = None,
        max_lags: int | None = None,
        kernel: str = "bartlett",
        bandwidth: float | str | None = None,
        gaps: str = "raise",
        short_units: str = "raise",
        unit_test: str = "adf",
        unit_pvalues: str = "exact",
    ) -> None:
        super().__init__(locals())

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
        name = "Engle-Granger ADF" if is_adf else "Phillips-Ouliaris Z(t)"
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
