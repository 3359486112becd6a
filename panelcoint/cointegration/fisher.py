"""Hanck's combinations of the units' own cointegration tests."""

from __future__ import annotations

from functools import partial
from typing import Any

from panelcoint.base.hypothesis import PanelTest
from panelcoint.inference.laws.combining import combination_law
from panelcoint.inference.laws.distributions import Law
from panelcoint.options import checks as check
from panelcoint.options.declare import panel_model
from panelcoint.options.lags import adf_periods
from panelcoint.options.needs import Needs
from panelcoint.report.lines import Report, Wording
from panelcoint.unitroot.combined import (
    FISHER_CHOICES,
    FisherMethod,
    fisher_method,
    fisher_report,
)


@panel_model
class FisherCointegration(PanelTest):
    r"""Hanck's tests of no cointegration, which combine the units' own p-values.

    Each unit :math:`i = 1, \dots, N` has its own regression, with deterministic terms
    :math:`a_i + d_i t`, slopes :math:`b_i` and stationary :math:`e_{it}`:

    .. math::

        y_{it} = a_i + d_i t + x_{it}' b_i + u_{it}, \qquad
        u_{it} = \rho_i u_{i,t-1} + e_{it}.

    Under the null no unit is cointegrated, and under the alternative at least one is:

    .. math::

        H_0: \rho_i = 1 \text{ for all } i, \qquad H_1: \rho_i < 1 \text{ for some } i.

    A unit root test on each unit's residuals gives the p-value :math:`p_i`. With
    :math:`\Phi` the standard normal distribution function, the combinations and their
    null distributions in independent units are

    .. math::

        \mathtt{inverse\_normal} &= \frac{1}{\sqrt{N}} \sum_i \Phi^{-1}(p_i)
            && \sim N(0, 1), \\
        \mathtt{fisher} &= -2 \sum_i \ln p_i && \sim \chi^2_{2N}, \\
        \mathtt{logit} &= \sqrt{\frac{3 (5N + 4)}{\pi^2 N (5N + 2)}}
            \sum_i \ln \frac{p_i}{1 - p_i} && \approx t_{5N + 4}, \\
        \mathtt{modified\_fisher} &= \frac{\mathtt{fisher} - 2N}{2 \sqrt{N}}
            && \approx N(0, 1).

    ``inverse_normal`` (the headline) and ``logit`` reject when small, ``fisher`` and
    ``modified_fisher`` when large. The first three are Hanck's equations (2a) to (2c).
    The last is Choi's, for large N.

    Parameters
    ----------
    $parameters
    unit_test : {"adf", "pp"}
        Engle and Granger's test, which uses `lags`, or Phillips and Ouliaris' Z(t),
        which uses `kernel` and `bandwidth`.
    unit_pvalues : {"exact", "zero-lag", "asymptotic"}
        The null distribution behind each unit's p-value: that of the same calculation
        on random walks of the unit's length; the same with no lags, as in the paper; or
        the limit.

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

    lags: check.Lags | None = None
    max_lags: int | None = None
    kernel: str = "bartlett"
    bandwidth: float | str | None = None
    unit_test: str = "adf"
    unit_pvalues: str = "exact"

    trends = ("n", "c", "ct", "ctt")
    choices = FISHER_CHOICES
    wording = Wording(
        title="Fisher-type test for panel cointegration",
        null="No unit is cointegrated.",
        alternative="At least one unit is cointegrated.",
        if_rejected="there is evidence of cointegration in at least one unit",
    )

    def _needs(self) -> Needs:
        return Needs(partial(adf_periods, self))

    def _method(self) -> FisherMethod:
        return fisher_method(self)

    def _law(self, key: str) -> Law:
        return combination_law(key, self.panel.n_units)

    def _report(self, method: FisherMethod, pieces: Any) -> Report:
        names = {"adf": "Engle-Granger ADF", "pp": "Phillips-Ouliaris Z(t)"}
        return fisher_report(self, method, pieces, names[self.unit_test])
