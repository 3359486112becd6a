"""Choi's (2001) combinations of the units' own unit root tests."""

from __future__ import annotations

from typing import Any

from panelcoint.base.fisher import FisherTest
from panelcoint.options import checks as check
from panelcoint.options.docs import shared_parameters
from panelcoint.unitroot.base import ADFTest, unit_root_wording


@shared_parameters
class FisherUnitRoot(FisherTest, ADFTest):
    """Tests of unit roots that combine the units' own p-values.

    Each unit gets its own Dickey-Fuller test. Under the null every unit has a unit
    root; under the alternative at least one is stationary. ``inverse_normal`` (the
    headline) and ``logit`` reject when small, ``fisher`` and ``modified_fisher`` when
    large.

    Parameters
    ----------
    $parameters
    unit_test : {"adf", "pp"}
        The augmented Dickey-Fuller test, which uses `lags`, or Phillips and Perron's
        Z(t), which uses `kernel` and `bandwidth`.
    unit_pvalues : {"exact", "zero-lag", "asymptotic"}
        As in `FisherCointegration`, whose ``units`` this test also has.

    References
    ----------
    Choi, I. (2001). Unit root tests for panel data. Journal of International Money and
    Finance 20, 249-272.

    Maddala, G. S. and Wu, S. (1999). A comparative study of unit root tests with panel
    data and a new simple test. Oxford Bulletin of Economics and Statistics 61, 631-652.

    Examples
    --------
    >>> import panelcoint as pc
    >>> data = pc.datasets.load_oecd().set_index(["country", "year"])
    >>> result = pc.FisherUnitRoot.from_formula("investment", data).fit()
    >>> result.units["pvalue"].idxmin()
    'NZL'
    """

    wording = unit_root_wording(
        "Fisher-type test for unit roots", "At least one unit is stationary."
    )
    _unit_tests = ("augmented Dickey-Fuller", "Phillips-Perron Z(t)")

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
