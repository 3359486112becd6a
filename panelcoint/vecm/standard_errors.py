"""Standard errors of a VECM's matrices, under the names that statsmodels gives them."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from panelcoint.numerics.batch import Floats
from panelcoint.numerics.matrices import diagonals
from panelcoint.numerics.regression import inverse_root, triangular_factor
from panelcoint.numerics.series.vecm import deterministic_terms
from panelcoint.options import checks as check
from panelcoint.vecm.paths import FittedVECM


def short_run_errors(fitted: FittedVECM, levels: Floats) -> Floats:
    """Of alpha and then gamma, as (system, equation, column), given beta.

    They are those of least squares (Lütkepohl 2005, equation 7.2.21). `levels` are
    (system, time, variable). A lag that a system lacks gets NaN.
    """
    time = np.arange(levels.shape[1], dtype=float)
    changes = np.diff(levels, axis=1, prepend=0)
    columns = [*np.roll(fitted.errors(levels), 1, axis=1).T]
    for lag in range(1, fitted.lags.max() + 1):
        columns += [*np.roll(changes, lag, axis=1).T * (lag <= fitted.lags)]
    free = deterministic_terms(fitted.case, time[:, None] + 1)[: fitted.case.free]
    used = fitted.used_rows(len(time)).T
    factor = triangular_factor([column * used for column in (*free, *columns)])
    weights = (inverse_root(factor) ** 2).sum(axis=-1)[:, None, len(free) :]
    weights[weights == 0] = np.nan
    return np.sqrt(diagonals(fitted.sigma)[..., None] * weights)


def beta_errors(beta: Floats, bse: Floats) -> Floats:
    """`bse` in the places of beta that hold `params`, and zero in the fixed ones."""
    is_free = (beta != 0) & (beta != 1)
    errors = np.zeros(beta.T.shape)
    errors[is_free.T] = bse
    return errors.T


class MatrixInference:
    """t ratios, p-values and intervals of each matrix, from its standard errors.

    Each has the shape of its matrix. An interval has those columns twice, under
    "lower" and "upper".
    """

    def _with_errors(self, matrix: str) -> tuple[pd.DataFrame, pd.DataFrame, Any]:
        """The matrix, its standard errors, and the law of their ratio."""
        raise NotImplementedError

    def _tvalues(self, matrix: str) -> pd.DataFrame:
        values, errors, _ = self._with_errors(matrix)
        return values / errors.where(errors > 0)

    def _pvalues(self, matrix: str) -> pd.DataFrame:
        law = self._with_errors(matrix)[2]
        return 2 * self._tvalues(matrix).abs().apply(law.sf)

    def _conf_int(self, matrix: str, alpha: float) -> pd.DataFrame:
        values, errors, law = self._with_errors(matrix)
        margin = law.isf(check.level("alpha", alpha) / 2) * errors
        return pd.concat({"lower": values - margin, "upper": values + margin}, axis=1)

    @property
    def stderr_alpha(self) -> pd.DataFrame:
        return self._with_errors("alpha")[1]

    @property
    def tvalues_alpha(self) -> pd.DataFrame:
        return self._tvalues("alpha")

    @property
    def pvalues_alpha(self) -> pd.DataFrame:
        return self._pvalues("alpha")

    def conf_int_alpha(self, alpha: float = 0.05) -> pd.DataFrame:
        return self._conf_int("alpha", alpha)

    @property
    def stderr_beta(self) -> pd.DataFrame:
        return self._with_errors("beta")[1]

    @property
    def tvalues_beta(self) -> pd.DataFrame:
        return self._tvalues("beta")

    @property
    def pvalues_beta(self) -> pd.DataFrame:
        return self._pvalues("beta")

    def conf_int_beta(self, alpha: float = 0.05) -> pd.DataFrame:
        return self._conf_int("beta", alpha)

    @property
    def stderr_gamma(self) -> pd.DataFrame:
        return self._with_errors("gamma")[1]

    @property
    def tvalues_gamma(self) -> pd.DataFrame:
        return self._tvalues("gamma")

    @property
    def pvalues_gamma(self) -> pd.DataFrame:
        return self._pvalues("gamma")

    def conf_int_gamma(self, alpha: float = 0.05) -> pd.DataFrame:
        return self._conf_int("gamma", alpha)
