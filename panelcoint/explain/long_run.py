"""`long_run_covariance`: the library's kernels, for a series of the user's own."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from panelcoint.errors import DataError
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.series.longrun import KernelRule
from panelcoint.options import checks as check
from panelcoint.options import types
from panelcoint.panel.time.calendar import show


@dataclass(frozen=True, eq=False)
class LongRunCovariance:
    """What `long_run_covariance` finds.

    Each covariance is a number for one series, a DataFrame for a DataFrame, and
    otherwise an array.

    Attributes
    ----------
    long_run
        The sum over all leads and lags.
    one_sided
        The sum over lag 0 and the later lags. Its row is the series at t, and its
        column the one at t - j.
    short_run
        The plain covariance, at lag 0.
    bandwidth : float
        The one that was given or chosen.
    """

    long_run: Any
    one_sided: Any
    short_run: Any
    bandwidth: float


def long_run_covariance(
    series: Any,
    kernel: types.Kernel = "bartlett",
    bandwidth: types.Bandwidth | None = None,
) -> LongRunCovariance:
    r"""The long-run covariance of one series or several, as the models compute it.

    With :math:`v_t` the :math:`T` rows less their mean, the kernel :math:`k` and the
    bandwidth :math:`M`,

    .. math::

        \Gamma_j = \frac{1}{T} \sum_t v_t v_{t-j}', \qquad
        \Lambda = \Gamma_0 + \sum_{j \ge 1} k\Big(\frac{j}{M + 1}\Big) \Gamma_j, \qquad
        \Omega = \Lambda + \Lambda' - \Gamma_0.

    These are ``short_run`` (:math:`\Gamma_0`), ``one_sided`` (:math:`\Lambda`) and
    ``long_run`` (:math:`\Omega`).

    Parameters
    ----------
    series : array_like
        One unit's series, or a column for each of several, in the order of time. Rows
        with missing values at the start or the end are left out.
    kernel : {"bartlett", "parzen", "qs", "ar"}
        "ar" takes the autocovariances from a fitted autoregression.
    bandwidth : float or {"newey-west", "andrews"}, optional
        Lags included in the kernel; by default ``int(4 (T/100)^(2/9))``. For "ar" it is
        the order, and by default BIC chooses up to that many lags.

    Returns
    -------
    LongRunCovariance

    Notes
    -----
    The results equal those of arch's ``Bartlett`` and ``Parzen`` at the same whole
    bandwidth, and of its ``QuadraticSpectral`` at a bandwidth that is larger by one.

    References
    ----------
    Newey, W. K. and West, K. D. (1987). A simple, positive semi-definite,
    heteroskedasticity and autocorrelation consistent covariance matrix. Econometrica
    55, 703-708.

    Andrews, D. W. K. (1991). Heteroskedasticity and autocorrelation consistent
    covariance matrix estimation. Econometrica 59, 817-858.

    Examples
    --------
    >>> import panelcoint as pc
    >>> pc.long_run_covariance([1, 2, 3, 4], bandwidth=1)
    LongRunCovariance(long_run=1.5625, one_sided=1.40625, short_run=1.25, bandwidth=1.0)
    """
    rule = KernelRule(*check.kernel(kernel, bandwidth))
    values = _complete_rows(series)
    centred, nobs = (values - values.mean(axis=0)).T[..., None], np.array([len(values)])
    with np.errstate(all="ignore"):  # a rule for the bandwidth meets a constant series
        found = rule.covariance(centred, nobs, nobs)

    def like_series(covariance: Floats) -> Any:
        if isinstance(series, pd.DataFrame):
            return pd.DataFrame(covariance[..., 0], series.columns, series.columns)
        return covariance.item() if np.ndim(series) == 1 else covariance[..., 0]

    return LongRunCovariance(
        long_run=like_series(found.total),
        one_sided=like_series(found.short_run + found.one_sided),
        short_run=like_series(found.short_run),
        bandwidth=found.bandwidth.item(),
    )


def _complete_rows(series: Any) -> Floats:
    """The (time, variable) values, from the first complete row to the last."""
    try:
        frame = pd.DataFrame(series if np.ndim(series) else None)
        if any(dtype.kind in "mMc" for dtype in frame.dtypes):
            raise TypeError("it holds dates or complex numbers")
        values = frame.astype("Float64").to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise DataError(
            f"`series` must be one column of real numbers, or several ({error})."
        ) from None
    if frame.index.nlevels > 1 and frame.index.get_level_values(0).nunique() > 1:
        raise DataError(
            "`series` has several units, and the lags would run from one into the "
            "next. Take one, as in series.loc[unit], or use groupby(level=0)."
        )
    complete = np.flatnonzero(~np.isnan(values).any(axis=1))
    if len(complete) < 2 or not values.size:
        raise DataError("`series` needs at least two rows without a missing value.")
    kept = slice(complete[0], complete[-1] + 1)
    if len(bad := frame.index[kept][~np.isfinite(values[kept]).all(axis=1)]):
        raise DataError(
            f"`series` is missing or infinite at {show(bad[0])}. Fill that row, or "
            "keep one unbroken stretch."
        )
    return values[kept]
