"""One VECM for all units: section 2 of Anderson, Qian and Rasche (2006)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from panelcoint.base import options as check
from panelcoint.base.estimator import PanelEstimator
from panelcoint.base.parameters import shared_parameters
from panelcoint.base.systems import StackedVECMModel, series_names
from panelcoint.base.vecm_results import VECMRecord
from panelcoint.errors import OptionError
from panelcoint.estimators.stacked_results import StackedVECMResults
from panelcoint.inference.estimation import Estimate, Estimator
from panelcoint.inference.nulls import triangular_basis
from panelcoint.inference.vecm_null import Dynamics, VECMNull
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.block_vecm import beta_covariance
from panelcoint.numerics.lags import LagRule
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import transpose
from panelcoint.numerics.vecm import Case, Regression, normalise, with_restricted_term
from panelcoint.numerics.vecm_paths import FittedVECM


@dataclass(frozen=True)
class OneSystem(Estimator):
    case: Case
    lags: LagRule
    rank: int
    method: str

    def fit(self, panels: Floats, layout: Layout) -> tuple[Regression, Floats]:
        """The regression, and beta below its restricted term."""
        regression = Regression.build(layout.batch(panels), self.case, self.lags)
        if self.method == "box-tiao":
            beta = normalise(
                regression.box_tiao()[1][..., : self.rank], slice(self.rank)
            )
            return regression, with_restricted_term(regression.products, beta)
        top = self.case.restricted + np.arange(self.rank)
        return regression, normalise(
            regression.products.vectors()[..., : self.rank], top
        )

    def estimate(self, panels: Floats, layout: Layout) -> Estimate:
        regression, beta = self.fit(panels, layout)
        free = np.ones((len(panels), self.rank), bool)
        free[: self.rank] = False
        cov = beta_covariance(regression, *regression.products.loadings(beta), free)
        params = -transpose(beta[:, -len(panels) :])[:, free.T]
        details = {"lags": regression.lags[:, None]}
        own = params[:, None]
        return Estimate(
            params, cov, cov, 0 * params[:, 0], own, cov[:, None], own, details
        )

    def dynamics(self, panels: Floats, layout: Layout) -> Dynamics:
        regression, beta = self.fit(panels, layout)
        rest = np.tile(np.eye(len(panels))[:, self.rank :], (len(beta), 1, 1))
        return Dynamics.given(regression, beta, rest)

    def null(self, trend_terms: int) -> VECMNull:
        return VECMNull(self.dynamics, trend_terms, self.rank)


@shared_parameters
class StackedVECM(StackedVECMModel, PanelEstimator):
    """One unrestricted vector error-correction model for all units' variables.

    Shocks may be correlated, units may affect each other and have different ranks, and
    relations may run between units. T must be several times the number of series. `fit`
    returns `StackedVECMResults`, which test whether the units can be treated apart. Its
    default ``cov_type``, "kernel", is the asymptotic covariance; "cluster" does not
    apply.

    Parameters
    ----------
    $parameters
    rank : int
        Number of relations in the whole system; see `StackedRank`.
    method : {"johansen", "box-tiao"}
        Maximum likelihood, or the least predictable combinations of the levels.

    References
    ----------
    Anderson, R. G., Qian, H. and Rasche, R. H. (2006). Analysis of panel vector error
    correction models using maximum likelihood, the bootstrap, and canonical-correlation
    estimators. Federal Reserve Bank of St. Louis Working Paper 2006-050.

    Examples
    --------
    >>> import panelcoint as pc
    >>> data = pc.datasets.load_oecd().set_index(["country", "year"])
    >>> data = data.loc[["CAN", "USA"]]
    >>> model = pc.StackedVECM.from_formula("log_cons + log_gdp", data, rank=2, lags=1)
    >>> test = model.fit().test_block_diagonal("gamma", reps=99)
    >>> round(test.statistic, 2)
    14.74
    """

    title = "Stacked vector error-correction model"
    published_errors = "asymptotic, from the model"
    choices: ClassVar[check.Choices] = {"method": ("johansen", "box-tiao")}

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        entity: Any = None,
        time: Any = None,
        trend: str | None = None,
        time_effects: bool = False,
        lags: int | str | None = None,
        max_lags: int | None = None,
        gaps: str = "raise",
        short_units: str = "raise",
        rank: int = 1,
        method: str = "johansen",
    ) -> None:
        super().__init__(locals())

    def _check_panel(self) -> None:
        super()._check_panel()
        self._check_rank()

    def _allows_mixing(self) -> bool:
        return False

    def _estimator(self) -> OneSystem:
        return OneSystem(self._case, self._lag_rule, self.rank, self.method)

    def _param_names(self) -> list[str]:
        names, rank = series_names(self._series), self.rank
        return [
            x if rank == 1 else f"{y}~{x}" for y in names[:rank] for x in names[rank:]
        ]

    def _covariance(self, estimate: Estimate, cov_type: str, how: Any) -> Any:
        if cov_type == "cluster":
            raise OptionError(
                "A stacked system is one cluster. Use cov_type='kernel' or 'bootstrap'."
            )
        return super()._covariance(estimate, cov_type, how)

    def _settings(self, details: dict[str, Any]) -> list[tuple[str, str]]:
        return [
            ("Rank", f"{self.rank}, among {self._size} series"),
            ("Method", "Johansen" if self.method == "johansen" else "Box-Tiao"),
            self._lag_line(details["lags"]),
        ]

    def _results(
        self, estimate: Estimate, fields: dict[str, Any]
    ) -> StackedVECMResults:
        regression = self._estimator().fit(*self._sample)[0]
        beta = triangular_basis(fields["params"][None], self.rank)[..., : self.rank]
        beta = with_restricted_term(regression.products, beta)
        fields["units"]["lags"] = regression.lags.repeat(self.panel.n_units)
        record = VECMRecord(
            series=self._series,
            fitted=vars(FittedVECM.build(regression, self._sample[0][:, :, 0], beta)),
            converged=True,
            unit_params=np.zeros((self.panel.n_units, 0)),
            unit_bse=np.zeros((self.panel.n_units, 0)),
            **fields,
        )
        return StackedVECMResults(self, record)
