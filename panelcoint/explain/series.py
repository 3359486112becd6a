"""Steps that many methods share: the data, residuals and long-run variances."""

from __future__ import annotations

from string import Template
from typing import Any

from panelcoint.explain.sheet import Sheet
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.deterministic import Deterministic
from panelcoint.numerics.regression import cointegrating_regression
from panelcoint.numerics.series.adf import ADF, PhillipsPerron
from panelcoint.numerics.series.longrun import AUTOREGRESSIVE, KERNELS, KernelRule

_POWERS = ("an intercept", "a trend", "a squared trend")
_VARIANCE = r"""
    g_{ij} = \frac{1}{$n} \sum_t ${v}_{it} ${v}_{i,t-j}
    $name = g_{i0} + 2 \sum_{j \ge 1} $weight g_{ij}
"""
_COVARIANCE = r"""
    \Gamma_{ij} = \frac{1}{$n} \sum_t ${v}_{it} ${v}_{i,t-j}'
    $name = \Gamma_{i0} + \sum_{j \ge 1} $weight (\Gamma_{ij} + \Gamma_{ij}')
"""


def add_data(sheet: Sheet, adjusted: Floats | None = None) -> None:
    """The rows as given and, if they differ, as the method sees them."""
    sample, panel = sheet.sample, sheet.sample.panel
    names, changes = panel.names, _adjustments(sheet)
    given = sheet.by_row(panel.padded(), names, used=panel.present())
    roles = f"y stands for {', '.join(names)}"
    if sample.is_regression:
        roles = f"y stands for {names[0]}, and x for {', '.join(names[1:])}"
    sheet.add(
        "The data",
        f"There are N units i, each over T periods t; in the equations {roles}.",
        "",
        N=panel.n_units,
        T=sheet.by_unit(panel.lengths),
        **{"observed" if changes else "data": given},
    )
    if not changes:
        return
    values, columns = {}, sample.adjustment.terms.columns
    if columns is not None:
        labels = list(sample.terms.deterministic or ())
        labels += [f"break_{j + 1}" for j in range(len(columns) - len(labels))]
        values["dummies"] = sheet.by_row(columns, labels)
    adjusted = sample.adjusted[:, :, 0] if adjusted is None else adjusted
    sheet.add(
        "The data that the method sees",
        f"From here on {'; and '.join(changes)}.",
        r"y_{it} = y_{\text{observed},it} - \theta_t" if sample.time_effects else "",
        **values,
        data=sheet.by_row(adjusted, names),
    )


def _adjustments(sheet: Sheet) -> list[str]:
    sample, found = sheet.sample, []
    if sample.time_effects == "means":
        found.append("each variable has lost theta, its mean in each period")
    elif sample.time_effects:
        found.append(
            "each variable has lost its period effects theta, fitted by least squares "
            "beside the units' own deterministic terms"
        )
    if sample.panel.steps is not None:
        found.append("straight lines bridge the gaps")
        if sample.needs.holes == "skip":
            found[-1] += ", but a regression skips each row that needs a bridged value"
    if sample.panel.columns is not None:
        whose = (
            "y" if sample.is_regression and not sample.time_effects else "each series"
        )
        where = "the relation" if sample.needs.relations else "first differences"
        found.append(
            f"{whose} has lost a multiple of the dummies, estimated in {where}"
        )
    return found


def in_words(terms: Deterministic) -> str:
    """What the deterministic terms D are."""
    parts = [*_POWERS[: terms.powers], *["the dummies"] * (terms.columns is not None)]
    return " and ".join(parts) or "none here"


def add_residuals(sheet: Sheet, terms: Deterministic) -> Floats:
    """Each unit's cointegrating regression. Return its residuals."""
    slopes, u = cointegrating_regression(sheet.batch, terms)
    sheet.add(
        "Each unit's regression",
        f"Least squares of y on x and the deterministic terms D ({in_words(terms)}) "
        "leaves residuals u, which wander if the unit is not cointegrated.",
        r"y_{it} = D_{it}' a_i + x_{it}' b_i + u_{it}",
        b=sheet.by_unit(slopes, sheet.regressors),
        u=sheet.by_row(u),
    )
    return u


def add_adf(sheet: Sheet, adf: ADF, series: str, terms: Deterministic) -> None:
    """Each unit's ADF regression of `series`."""
    with_terms = f"the deterministic terms D ({in_words(terms)}) and " * bool(
        terms.count
    )
    equations = Template(
        r"""
        \Delta ${v}_{it} = $D \delta_i ${v}_{i,t-1}
            + \sum_{j=1}^{p_i} c_{ij} \Delta ${v}_{i,t-j} + e_{it}
        Q_i = \sum_t \tilde ${v}_{i,t-1}^2,
            \qquad P_i = \sum_t \tilde ${v}_{i,t-1} \Delta \tilde ${v}_{it},
            \qquad \text{SSR}_i = \sum_t e_{it}^2
        """
    )
    sheet.add(
        "Each unit's Dickey-Fuller regression",
        f"The change of {series} is regressed on its last level over n rows, and a "
        f"tilde marks what is left after {with_terms}p lagged changes, so that the "
        "estimate of delta is P / Q.",
        equations.substitute(v=series, D="D_{it}' a_i +" * bool(terms.count)),
        p=sheet.by_unit(adf.lags),
        n=sheet.by_unit(adf.nobs),
        Q=sheet.by_unit(adf.level_square),
        P=sheet.by_unit(adf.cross),
        SSR=sheet.by_unit(adf.ssr),
    )


def add_root_residuals(sheet: Sheet, pp: PhillipsPerron, kernel: KernelRule) -> None:
    """The long-run variance behind Phillips and Perron's correction."""
    sheet.add(
        "Serial correlation in the residuals",
        "Regressing u on its last value leaves mu, whose long-run variance omega2 "
        f"adds up its autocovariances g, {kernel_words(kernel)}.",
        r"u_{it} = \phi_i u_{i,t-1} + \mu_{it}"
        + variance_equations(kernel, r"\omega_i^2", r"\mu", n="T_i - 1")
        + r"\lambda_i = (\omega_i^2 - g_{i0}) / 2",
        mu=sheet.by_row(pp.resid, first=1),
        M=sheet.by_unit(pp.bandwidth),
        omega2=sheet.by_unit(pp.long_run_variance),
        lambda_=sheet.by_unit(pp.one_sided),
    )


def add_residual_variance(
    sheet: Sheet, kernel: KernelRule, bandwidth: Floats, variance: Floats
) -> None:
    sheet.add(
        "The long-run variance of the residuals",
        f"omega2 adds up the autocovariances g of u, {kernel_words(kernel)}.",
        variance_equations(kernel, r"\omega_i^2", "u"),
        M=sheet.by_unit(bandwidth),
        omega2=sheet.by_unit(variance),
    )


def variance_equations(rule: KernelRule, name: str, series: str, **how: Any) -> str:
    """The equations by which `name` is the long-run variance of `series`."""
    return _fill(_VARIANCE, rule, name, series, **how)


def covariance_equations(rule: KernelRule, name: str, series: str, **how: Any) -> str:
    """The same for several series."""
    return _fill(_COVARIANCE, rule, name, series, **how)


def _fill(
    template: str,
    rule: KernelRule,
    name: str,
    series: str,
    n: str = "n_i",
    width: str = "(M_i + 1)",
) -> str:
    weight = lag_weight(rule, width)
    return Template(template).substitute(name=name, v=series, n=n, weight=weight)


def lag_weight(rule: KernelRule, width: str = "(M_i + 1)") -> str:
    return "" if rule.kernel == AUTOREGRESSIVE else rf"k(j / {width}) \,"


def kernel_words(rule: KernelRule, bandwidth: str = "M") -> str:
    """How the autocovariances are added up, as the end of a sentence."""
    if rule.kernel != AUTOREGRESSIVE:
        kernel = KERNELS[rule.kernel].title
        return f"weighted by the {kernel} kernel k at the bandwidth {bandwidth}"
    capped = ", with its root kept below 1 - 1 / sqrt(n)" * rule.bounds_root
    return (
        f"those past lag {bandwidth} being implied by an autoregression of that order"
        + capped
    )
