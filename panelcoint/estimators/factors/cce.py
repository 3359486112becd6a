"""Common correlated effects in levels: Pesaran (2006), and Chudik et al. (2016)."""

from __future__ import annotations

from typing import Any

from panelcoint.estimators.factors.common_effects import CommonEffects, MeansEstimator
from panelcoint.numerics.series.augmented import (
    Terms,
    changes,
    levels_then_outcome,
    with_lags,
)
from panelcoint.numerics.series.longrun import KernelRule
from panelcoint.options import checks as check
from panelcoint.options.declare import panel_model
from panelcoint.options.factors import check_lag_count
from panelcoint.report.lines import Report, kernel_line

_METHODS = {"mg": "mean of the units' slopes", "pooled": "one slope for all units"}


@panel_model
class CCE(MeansEstimator):
    r"""Common correlated effects: slopes when unobserved factors move both y and x.

    For units :math:`i = 1, \dots, N` and periods :math:`t = 1, \dots, T`, the model is

    .. math::

        y_{it} &= a_i + d_i t + x_{it}' b_i + \lambda_i' F_t + u_{it}, \\
        x_{it} &= c_i + \Gamma_i' F_t + v_{it}.

    The factors :math:`F_t` are not observed, and may have unit roots. Each unit has its
    own deterministic terms :math:`a_i + d_i t` and :math:`c_i`, loadings
    :math:`\lambda_i` and :math:`\Gamma_i`, and errors :math:`u_{it}` and
    :math:`v_{it}`. Its slopes :math:`b_i` vary at random around :math:`b`, which is
    what is estimated. Since the factors move both y and x, least squares without them
    is not consistent.

    With many units the errors average out, so the period means
    :math:`\bar y_t = N^{-1} \sum_i y_{it}` and :math:`\bar x_t` are close to
    combinations of the factors. They stand in for them in each unit's regression, with
    the unit's own coefficients:

    .. math::

        y_{it} = a_i + d_i t + x_{it}' b_i + g_i \bar y_t + h_i' \bar x_t + e_{it}.

    Let the rows of :math:`y_i` and :math:`X_i` be the unit's periods. Let :math:`H`
    hold the deterministic terms, the means and any lags of the means, and let
    :math:`M = I - H (H'H)^{-1} H'` remove them. The units' slopes, their mean group
    (MG) and the pooled estimator (P) are

    .. math::

        \hat b_i &= S_i^{-1} X_i' M y_i, \qquad S_i = X_i' M X_i, \\
        \hat b_{MG} &= \frac{1}{N} \sum_i \hat b_i, \\
        \hat b_P &= \Big(\sum_i S_i\Big)^{-1} \sum_i X_i' M y_i.

    With :math:`\delta_i = \hat b_i - \hat b_{MG}`, Pesaran's covariances, his equations
    (58) and (69), are

    .. math::

        V_{MG} &= \frac{1}{N (N - 1)} \sum_i \delta_i \delta_i', \\
        V_P &= \frac{N}{N - 1} \Big(\sum_i S_i\Big)^{-1}
            \Big(\sum_i S_i \delta_i \delta_i' S_i\Big) \Big(\sum_i S_i\Big)^{-1}.

    ``fit(cov_type="kernel")`` gives these. The default covariance comes from a
    bootstrap that keeps the factors.

    Parameters
    ----------
    $parameters
    method : {"mg", "pooled"}
        The mean of the units' slopes, or one slope for all.
    mean_lags : int, optional
        Lags of the means, by default none. For lags of y use `CSARDL`.

    Notes
    -----
    Pesaran's standard errors come from the spread of the units' slopes, so "kernel" and
    "cluster" differ only in their distribution, normal or t. `kernel` and `bandwidth`
    affect only the published standard errors of the units' own slopes. ``resid`` is
    free of the factors. ``time_effects`` must be False.

    The paper allows any small weights in the means and in the pooled sums. Here all
    units have the same weight.

    References
    ----------
    Pesaran, M. H. (2006). Estimation and inference in large heterogeneous panels with a
    multifactor error structure. Econometrica 74, 967-1012.

    Examples
    --------
    >>> import panelcoint as pc
    >>> data = pc.datasets.load_oecd().set_index(["country", "year"])
    >>> result = pc.CCE.from_formula("log_cons ~ log_gdp", data).fit()
    >>> result.params.round(3).tolist()
    [0.787]
    """

    kernel: str = "bartlett"
    bandwidth: float | str | None = None

    title = "Common correlated effects (CCE)"
    published_errors = "Pesaran's, from the spread of the units' slopes"

    def _terms(self, default_lags: int) -> tuple[Terms, Terms]:
        size = len(self.names)
        return with_lags(range(size), self.mean_lags or 0), levels_then_outcome(size)

    def _estimator(self) -> CommonEffects:
        return self._least_squares(KernelRule(self.kernel, self.bandwidth))

    def _report(self, details: dict[str, Any]) -> Report:
        report = self._means_report(_METHODS[self.method], details)
        report.settings.append(
            kernel_line(self._estimator().kernel, details["bandwidth"])
        )
        return report


@panel_model
class CSDL(MeansEstimator):
    r"""The cross-sectionally augmented distributed lag estimator.

    Each unit :math:`i` has a regression in levels, with its own deterministic terms
    :math:`a_i + d_i t`:

    .. math::

        y_{it} = a_i + d_i t + x_{it}' b_i + \sum_{j=0}^{p} \Delta x_{i,t-j}' c_{ij}
            + g_i \bar y_t + \sum_{j=0}^{P} \bar x_{t-j}' h_{ij} + u_{it}.

    Here :math:`p` is `lags` and :math:`P` is `mean_lags`. The means over units,
    :math:`\bar y_t` and :math:`\bar x_t`, stand in for common factors. The slope
    :math:`b_i` is the long-run effect of x on y. It is estimated by least squares, and
    then averaged or pooled as in `CCE`, so the mean group is
    :math:`\hat b = N^{-1} \sum_i \hat b_i`.

    In `CSARDL` the long-run effect is a ratio of estimates. Here it is not, so it is
    steadier in short series. But it is not consistent if past y feeds back into
    stationary x, and it gives no speed of adjustment.

    Parameters
    ----------
    $parameters
    method : {"mg", "pooled"}
        The mean of the units' slopes, or one slope for all.
    lags : int, optional
        Lags of ``dx``, besides ``dx(t)`` itself; by default ``int(T^(1/3)) - 1``.
    mean_lags : int or (int, int), optional
        Lags of the means of x, by default ``int(T^(1/3))``; or of those of y and of x.

    References
    ----------
    Chudik, A., Mohaddes, K., Pesaran, M. H. and Raissi, M. (2016). Long-run effects in
    large heterogeneous panel data models with cross-sectionally correlated errors.
    Advances in Econometrics 36, 85-135.

    Examples
    --------
    >>> import panelcoint as pc
    >>> data = pc.datasets.load_oecd().set_index(["country", "year"])
    >>> result = pc.CSDL.from_formula("log_cons ~ log_gdp", data).fit()
    >>> result.params.round(2).tolist()
    [0.89]
    """

    lags: int | None = None
    kernel: str = "bartlett"
    bandwidth: float | str | None = None

    title = "Cross-sectionally augmented distributed lags (CS-DL)"

    def _check_options(self) -> None:
        super()._check_options()
        self._settle(lags=check_lag_count("lags", self.lags))

    def _checked_mean_lags(self) -> Any:
        given = self.mean_lags
        if isinstance(given, tuple | list) and len(given) == 2:
            return tuple(check.whole_number("mean_lags", lags) for lags in given)
        return super()._checked_mean_lags()

    def _terms(self, default_lags: int) -> tuple[Terms, Terms]:
        size, of_means = len(self.names), self._mean_lags(default_lags)
        of_y, of_x = of_means if isinstance(of_means, tuple) else (0, of_means)
        lags = max(default_lags - 1, 0) if self.lags is None else self.lags
        return (
            with_lags([0], of_y) + with_lags(range(1, size), of_x),
            changes(range(1, size), range(lags + 1)) + levels_then_outcome(size),
        )

    def _estimator(self) -> CommonEffects:
        return self._least_squares(KernelRule(self.kernel, self.bandwidth))

    def _report(self, details: dict[str, Any]) -> Report:
        report = self._means_report(_METHODS[self.method], details)
        report.settings += [
            ("Lags of dx", str(max(term.lag for term in self._design.own))),
            kernel_line(self._estimator().kernel, details["bandwidth"]),
        ]
        return report
