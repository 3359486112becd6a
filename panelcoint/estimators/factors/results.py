"""What results with estimated common factors share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from panelcoint.estimators.results import EstimateRecord, PanelEstimatorResults
from panelcoint.numerics.batch import Floats
from panelcoint.panel.panel import Panel
from panelcoint.report.plots.factors import plot_factors, plot_loadings


def factor_fields(panel: Panel, by_row: Floats, loadings: Floats) -> dict[str, Any]:
    """What a record keeps of (factor, row) values and (unit, factor) loadings."""
    first = np.unique(panel.row_periods(), return_index=True)[1]
    times = panel.times[panel.time_code[first]]
    return {"times": times, "factors": by_row[:, first].T, "loadings": loadings}


class HasFactors:
    """The factors and their loadings, as frames and as plots."""

    _record: Any

    @property
    def _factor_fields(self) -> dict[str, Any]:
        raise NotImplementedError

    @property
    def n_factors(self) -> int:
        return self._factor_fields["loadings"].shape[1]

    @property
    def factors(self) -> pd.DataFrame:
        """By period."""
        return self._factor_frame("factors", self._factor_fields["times"])

    @property
    def loadings(self) -> pd.DataFrame:
        """By unit."""
        return self._factor_frame("loadings", self._record.entities)

    def _factor_frame(self, field: str, index: pd.Index) -> pd.DataFrame:
        names = [f"factor {j + 1}" for j in range(self.n_factors)]
        return pd.DataFrame(self._factor_fields[field], index, names, copy=True)

    def plot_factors(self, *, ax: Any = None) -> Any:
        """Draw the factors and, without an `ax`, their loadings. Return the figure."""
        return plot_factors(self.factors, self.loadings, ax)

    def plot_loadings(self, *, ax: Any = None) -> Any:
        """Draw each unit's loadings, and return the figure."""
        return plot_loadings(self.loadings, ax)


@dataclass
class FactorRecord(EstimateRecord):
    common: dict[str, Any]  # from `factor_fields`
    converged: bool


class FactorEstimatorResults(HasFactors, PanelEstimatorResults):
    """Results of `AMG` and `CupFM`: those of any estimator, and the factors.

    Attributes
    ----------
    factors, loadings : DataFrame
        ``resid`` is free of their product.
    converged : bool
    """

    _record_class = FactorRecord
    _record: FactorRecord

    @property
    def _factor_fields(self) -> dict[str, Any]:
        return self._record.common

    @property
    def converged(self) -> bool:
        return self._record.converged

    @classmethod
    def _of(cls, model: Any, estimate: Any, fields: dict[str, Any], count: int) -> Any:
        """The first `count` period terms of the model's relation are the factors."""
        fields, panel = model._with_relation(estimate, fields), model.panel
        relation = fields["relation"]
        by_row = np.zeros((0, len(panel.time_code)))
        if count:
            by_row = relation["period_means"][:count, panel.time_code]
        common = factor_fields(panel, by_row, relation["loadings"][:, :count])
        converged = bool(np.all(estimate.converged))
        return cls(model, FactorRecord(common=common, converged=converged, **fields))
