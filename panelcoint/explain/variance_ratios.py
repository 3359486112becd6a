"""The steps of the tests that need no lags or bandwidth."""

from __future__ import annotations

from typing import Any

import numpy as np

from panelcoint.cointegration.westerlund_vr import westerlund_moments
from panelcoint.explain.pvalues import MEAN, SCALED, add_standardised
from panelcoint.explain.series import add_data, add_residuals, in_words
from panelcoint.explain.sheet import Sheet, matrix
from panelcoint.inference.laws.moments import published_moments
from panelcoint.options.systems import series_names, stacked_series
from panelcoint.unitroot.trace_laws import KEYS
from panelcoint.unitroot.trace_statistics import without_trend


def westerlund(sheet: Sheet, test: Any) -> None:
    pieces, terms = test.pieces, test.method.deterministic
    add_data(sheet)
    add_residuals(sheet, terms)
    T = r"(\max_i T_i)" if test.method.periods else "T_i"
    sheet.add(
        "Each unit's variance ratio",
        "The partial sums of a stationary series stay small beside the series itself, "
        "so a small ratio speaks for cointegration.",
        rf"""
        E_i = \sum_t \Big(\sum_{{s \le t}} u_{{is}}\Big)^2 / {T}^4
        U_i = \sum_t u_{{it}}^2 / {T}^2, \qquad \mathtt{{vr}}_i = E_i / U_i
        """,
        E=sheet.by_unit(pieces.partial_sums),
        U=sheet.by_unit(pieces.squares),
        vr=sheet.by_unit(pieces.ratio),
    )
    sheet.add(
        "The raw statistics",
        "The group statistic adds up the ratios, and the panel statistic is a ratio of "
        "sums.",
        r"""
        \mathtt{group\_vr} = \sum_i \mathtt{vr}_i / \sqrt{N}
        \mathtt{panel\_vr} = \sqrt{N} \, \frac{\sum_i E_i}{\sum_i U_i}
        """,
        raw=sheet.result.table["raw"],
    )
    add_standardised(sheet, westerlund_moments(terms.trend, len(pieces.slopes)), SCALED)


def pedroni_vogelsang(sheet: Sheet, test: Any) -> None:
    pieces, terms = test.pieces, test.method.deterministic
    add_data(sheet)
    _add_detrended(sheet, sheet.by_row(sheet.batch.detrended(terms)[0]))
    sheet.add(
        "Each unit's variance ratio",
        "G is the variance of u and K a Bartlett estimate from all its "
        "autocovariances, each scaled by T, and their ratio is large if u is "
        "stationary.",
        r"""
        G_i = \frac{1}{T_i^2} \sum_t u_{it}^2
        K_i = 2 \sum_t \Big(\sum_{s \le t} u_{is}\Big)^2 / T_i^4,
            \qquad \mathtt{ratio}_i = G_i / K_i
        """,
        G=sheet.by_unit(pieces.variance),
        K=sheet.by_unit(pieces.kernel),
        ratio=sheet.by_unit(pieces.ratio),
    )
    sheet.add(
        "The raw statistics",
        "One is the mean of the ratios, and the other the ratio of the means.",
        r"""
        \mathtt{weighted} = \frac{1}{N} \sum_i \mathtt{ratio}_i,
            \qquad \mathtt{unweighted} = \frac{\sum_i G_i}{\sum_i K_i}
        """,
        raw=sheet.result.table["raw"],
    )
    add_standardised(sheet, published_moments("variance_ratio", terms.trend, 0), MEAN)


def traces(sheet: Sheet, test: Any) -> None:
    """Of `TraceUnitRoot` and `CommonTrends`."""
    method, names = test.method, sheet.model.names
    series = test.arrays.values[0].transpose(1, 0, 2)  # (1, time, unit and variable)
    u = without_trend(series, method.trend_terms).reshape(
        series.shape[1], -1, len(names)
    )
    add_data(sheet)
    _add_detrended(sheet, sheet.by_row(np.moveaxis(u, -1, 0), names))
    labels = series_names(stacked_series(sheet.sample.panel))
    sheet.add(
        "The traces, one series at a time",
        "With the series u in the columns of U, their partial sums in S, and in V what "
        f"a polynomial in time of degree {method.degree} leaves of them, each row has "
        "the traces of the series up to that one.",
        r"""
        \mathtt{j\_trace} = \operatorname{tr}[(U'U - V'V) (V'V)^{-1}]
        \mathtt{b\_trace} = \operatorname{tr}[S'S \, (U'U)^{-1}] / T^2
        """,
        traces=matrix(test.pieces.nested[:, 0].T, labels, KEYS),
    )
    sheet.add(
        "The statistics",
        "They are the last row, which has all the series: both grow with the number of "
        "separate unit roots, and only their law depends on the null.",
        "",
        stat=sheet.result.table["stat"],
    )


def _add_detrended(sheet: Sheet, u: Any) -> None:
    sheet.add(
        "The detrended series",
        "Least squares takes the deterministic terms D "
        f"({in_words(sheet.sample.deterministic)}) out of each series.",
        r"y_{it} = D_{it}' a_i + u_{it}",
        u=u,
    )
