"""Westerlund and Edgerton's (2008) tests, with breaks and common factors."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from panelcoint.cointegration.dated import (
    ENTRIES,
    DatedCointegration,
    Defactored,
    Errors,
)
from panelcoint.inference.laws.moments import Moments
from panelcoint.inference.method import Method, Statistic
from panelcoint.numerics.batch import Floats, Ints, advance
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.series.adf import adf_regression
from panelcoint.numerics.series.lags import LagRule
from panelcoint.numerics.series.longrun import KernelRule
from panelcoint.options.declare import panel_model
from panelcoint.report.lines import Report, Wording, kernel_line, lag_line, unit_columns

# The limits, which are the same with and without breaks.
MOMENTS = {"tau": Moments(-1.9675, 0.3301), "phi": Moments(-8.4376, 25.8964)}


class Pieces(NamedTuple):
    tau: Floats
    phi: Floats
    lags: Ints
    bandwidth: Floats
    rows: Ints  # (break, ...)
    jumps: Floats
    factors: Ints


@dataclass(frozen=True)
class WEMethod(Method[Pieces]):
    errors: Defactored
    lags: LagRule
    kernel: KernelRule

    def pieces(self, panels: Floats, layout: Layout) -> Pieces:
        batch = layout.batch(panels)
        found: Errors = self.errors.of(batch, layout.n_units)
        adf = adf_regression(
            found.levels, batch.nobs, self.lags.for_units(batch.unit), 1
        )
        slope, variance = adf.cross / adf.level_square, adf.ssr / adf.nobs
        long_run = self.kernel.variance(
            advance(found.changes, adf.lags), adf.nobs, batch.nobs
        )
        return Pieces(
            **layout.by_unit(
                tau=slope * np.sqrt(adf.level_square / variance),
                phi=adf.nobs * slope * np.sqrt(long_run.total / variance),
                lags=adf.lags,
                bandwidth=long_run.bandwidth,
                rows=found.rows,
                jumps=found.jumps,
                factors=found.factors,
            )
        )

    def statistics(self, pieces: Pieces) -> dict[str, Statistic]:
        n_units, found = pieces.tau.shape[-1], {}
        for name, moments in MOMENTS.items():
            mean = getattr(pieces, name).mean(axis=-1)
            z = moments.standardise(n_units**0.5 * mean, n_units)
            found[f"z_{name}"] = Statistic(mean, z)
        return found


@panel_model
class WesterlundEdgerton(DatedCointegration):
    r"""Westerlund and Edgerton's tests of cointegration, with breaks and factors.

    Each unit has

    .. math:: y_t = a + d t + \delta D_t + x_t' b + (D_t x_t)' g + \lambda' F_t + v_t,

    where :math:`D_t` is 1 from the break on, and :math:`F_t` are common factors. The
    null is that every :math:`v_t` has a unit root. The model is fitted in differences.
    Its residuals lose their principal components, and are summed to :math:`S_t`. In

    .. math:: \Delta S_t = c + f S_{t-1} + \sum_j g_j \Delta S_{t-j} + e_t,

    with :math:`n` rows, :math:`\tau` is the t-ratio of :math:`f`, and
    :math:`\phi = n f \omega / \sigma`. Here :math:`\omega^2` is the long-run variance
    of :math:`\Delta S_t`, and :math:`\sigma^2` that of :math:`e_t`. ``z_tau`` and
    ``z_phi`` standardise their means over the units, and reject when small.

    Parameters
    ----------
    $parameters
    trend : {"ct"}, optional
        A trend is always present.
    break_kind : {"level", "regime"}
        The intercept shifts, or the slopes do too.

    Notes
    -----
    With factors the panel must be balanced, and a rejection means cointegration given
    them. The regression in differences needs :math:`\Delta x_t` to be uncorrelated with
    the errors' shocks, or there is little power. The author's program always takes out
    at least one factor, and fixes the lags at the default bandwidth.

    References
    ----------
    Westerlund, J. and Edgerton, D. L. (2008). A simple test for cointegration in
    dependent panels with structural breaks. Oxford Bulletin of Economics and Statistics
    70, 665-704.

    Examples
    --------
    >>> import panelcoint as pc
    >>> data = pc.simulation.Shifts(20, 60, root=0.6).sample(0)
    >>> pc.WesterlundEdgerton.from_formula("y ~ x", data).fit(reps=99).pvalue
    0.01
    """

    kernel: str = "bartlett"
    bandwidth: float | str | None = None

    trends = ("ct",)
    default_trend = "ct"
    break_kinds = ("level", "regime")
    _parameter_entries = ENTRIES
    wording = Wording(
        "Westerlund-Edgerton test for cointegration, with breaks",
        *DatedCointegration.hypotheses,
    )

    def _method(self) -> WEMethod:
        kernel = KernelRule(self.kernel, self.bandwidth)
        return WEMethod(self._errors(), self._dating.lag_rule(), kernel)

    def _law_holds(self) -> bool:
        return True

    def _report(self, method: WEMethod, pieces: Pieces) -> Report:
        report = Report(
            unit_columns(pieces, "lags", "bandwidth", "tau", "phi"),
            [
                lag_line(method.lags, pieces.lags),
                kernel_line(method.kernel, pieces.bandwidth),
            ],
        )
        return self._with_factors(report, pieces)
