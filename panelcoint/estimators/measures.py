"""statsmodels' measures of fit: sums of squares, and information criteria."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from statsmodels.tools import eval_measures

from panelcoint.numerics.batch import Floats


class FittedRows(NamedTuple):
    """The rows of one fitted equation."""

    y: Floats
    resid: Floats
    df_resid: int
    has_constant: bool


class SumsOfSquares:
    """As in statsmodels' OLS with a dummy for each unit, which counts as explained."""

    def _fitted_rows(self) -> FittedRows:
        raise NotImplementedError

    @property
    def ssr(self) -> float:
        """The sum of squared residuals."""
        return float(np.sum(self._fitted_rows().resid ** 2))

    @property
    def centered_tss(self) -> float:
        """The sum of squares of y about its mean in the whole panel."""
        y = self._fitted_rows().y
        return float(np.sum((y - y.mean()) ** 2))

    @property
    def uncentered_tss(self) -> float:
        """The sum of squares of y."""
        return float(np.sum(self._fitted_rows().y ** 2))

    @property
    def ess(self) -> float:
        """The explained sum of squares; about the mean, unless ``trend="n"``."""
        is_centred = self._fitted_rows().has_constant
        return (self.centered_tss if is_centred else self.uncentered_tss) - self.ssr

    @property
    def mse_resid(self) -> float:
        """`ssr` over its degrees of freedom."""
        return self.ssr / self._fitted_rows().df_resid

    @property
    def mse_total(self) -> float:
        """The total sum of squares over its degrees of freedom."""
        rows = self._fitted_rows()
        return (self.ess + self.ssr) / (len(rows.y) - rows.has_constant)

    @property
    def rsquared(self) -> float:
        """The explained share. Between trending series it is high even by chance."""
        explained = self.ess
        return explained / (explained + self.ssr)

    @property
    def rsquared_adj(self) -> float:
        """`rsquared`, adjusted for the number of coefficients."""
        return 1 - self.mse_resid / self.mse_total


class InformationCriteria:
    """They count every parameter of the likelihood, variances included."""

    @property
    def llf(self) -> float:
        raise NotImplementedError

    def _likelihood_size(self) -> tuple[int, int]:
        """The numbers of observations and of parameters."""
        raise NotImplementedError

    @property
    def aic(self) -> float:
        """Akaike's criterion. Compare only fits that use the same rows."""
        return float(eval_measures.aic(self.llf, *self._likelihood_size()))

    @property
    def aicc(self) -> float:
        """Akaike's criterion, corrected for small samples."""
        return float(eval_measures.aicc(self.llf, *self._likelihood_size()))

    @property
    def bic(self) -> float:
        """Schwarz's Bayesian criterion."""
        return float(eval_measures.bic(self.llf, *self._likelihood_size()))

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's criterion."""
        return float(eval_measures.hqic(self.llf, *self._likelihood_size()))


def equation_df(results: Any) -> int:
    """The rows less the coefficients, whatever the `cov_type`."""
    if results.record.df_resid is not None:
        return results.record.df_resid
    results.model.require_data()  # an older file does not hold the number
    fit = results.model.procedure()
    return fit.df_resid(fit.details)
