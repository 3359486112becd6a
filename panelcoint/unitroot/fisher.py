"""Choi's (2001) combinations of the units' own unit root tests."""

from __future__ import annotations

from functools import partial
from typing import Any

from panelcoint.inference.laws.combining import combination_law
from panelcoint.inference.laws.distributions import Law
from panelcoint.options import checks as check
from panelcoint.options.declare import panel_model
from panelcoint.options.lags import adf_periods
from panelcoint.options.needs import Needs
from panelcoint.report.lines import Report
from panelcoint.unitroot.base import UnitRootTest, unit_root_wording
from panelcoint.unitroot.combined import (
    FISHER_CHOICES,
    FisherMethod,
    fisher_method,
    fisher_report,
)


@panel_model
class FisherUnitRoot(UnitRootTest):
    r"""Tests of unit roots that combine the units' own p-values.

    Each unit :math:`i = 1, \dots, N` gets its own Dickey-Fuller test of
    :math:`\delta_i = 0` in

    .. math:: \Delta y_{it} = a_i + d_i t + \delta_i y_{i,t-1} + u_{it},

    where :math:`a_i + d_i t` are the deterministic terms. Lags of
    :math:`\Delta y_{it}`, or a kernel, allow for serial correlation in :math:`u_{it}`.
    The null is a unit root in every unit, :math:`H_0: \delta_i = 0` for all :math:`i`.
    The alternative is :math:`H_1: \delta_i < 0` in at least one. With the units'
    p-values :math:`p_i`, and :math:`\Phi` the standard normal distribution function,
    the combinations and their null distributions in independent units are

    .. math::

        \mathtt{inverse\_normal} &= \frac{1}{\sqrt{N}} \sum_i \Phi^{-1}(p_i)
            && \sim N(0, 1), \\
        \mathtt{fisher} &= -2 \sum_i \ln p_i && \sim \chi^2_{2N}, \\
        \mathtt{logit} &= \sqrt{\frac{3 (5N + 4)}{\pi^2 N (5N + 2)}}
            \sum_i \ln \frac{p_i}{1 - p_i} && \approx t_{5N + 4}, \\
        \mathtt{modified\_fisher} &= \frac{\mathtt{fisher} - 2N}{2 \sqrt{N}}
            && \approx N(0, 1).

    ``inverse_normal`` (the headline) and ``logit`` reject when small, ``fisher`` and
    ``modified_fisher`` when large.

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

    lags: check.Lags | None = None
    max_lags: int | None = None
    kernel: str = "bartlett"
    bandwidth: float | str | None = None
    unit_test: str = "adf"
    unit_pvalues: str = "exact"

    trends = ("n", "c", "ct", "ctt")
    choices = FISHER_CHOICES
    wording = unit_root_wording(
        "Fisher-type test for unit roots", "At least one unit is stationary."
    )

    def _needs(self) -> Needs:
        return Needs(partial(adf_periods, self))

    def _method(self) -> FisherMethod:
        return fisher_method(self)

    def _law(self, key: str) -> Law:
        return combination_law(key, self.panel.n_units)

    def _report(self, method: FisherMethod, pieces: Any) -> Report:
        names = {"adf": "augmented Dickey-Fuller", "pp": "Phillips-Perron Z(t)"}
        return fisher_report(self, method, pieces, names[self.unit_test])
