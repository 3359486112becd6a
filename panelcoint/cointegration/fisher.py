"""Hanck's combinations of the units' own cointegration tests."""

from __future__ import annotations

from typing import Any

from panelcoint.base.fisher import FisherTest
from panelcoint.base.hypothesis import Wording
from panelcoint.options import checks as check
from panelcoint.options.docs import shared_parameters


@shared_parameters
class FisherCointegration(FisherTest):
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

    _unit_tests = ("Engle-Granger ADF", "Phillips-Ouliaris Z(t)")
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
