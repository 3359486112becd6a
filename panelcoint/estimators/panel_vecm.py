"""A VECM for each unit, with one cointegrating space for all."""

from __future__ import annotations

from typing import Any, ClassVar

import pandas as pd

from panelcoint.base.estimator import PanelEstimator, unit_fields
from panelcoint.base.systems import VECMModel
from panelcoint.base.vecm_results import VECMRecord, VECMResults
from panelcoint.errors import OptionError
from panelcoint.estimators.common_space import (
    MAX_ITERATIONS,
    WILD_DISTANCE,
    CommonSpace,
    distance_from_gls,
)
from panelcoint.inference.estimation import Estimate
from panelcoint.numerics.vecm import Regression
from panelcoint.numerics.vecm_paths import FittedVECM
from panelcoint.options import checks as check
from panelcoint.options.docs import shared_parameters
from panelcoint.report.summary import format_number

_METHODS = {
    "two-step": "Breitung's two-step estimator",
    "group": "group mean of the units' Johansen estimates",
    "iterated": "two-step estimator, iterated",
}


@shared_parameters
class PanelVECM(VECMModel, PanelEstimator):
    """A panel vector error-correction model with a common cointegrating space.

    The model is ``dy(t) = alpha beta' y(t-1) + Gamma lagged dy + d(t) + e(t)``. Only
    ``beta`` is the same for all units. It is normalized on the first `rank` variables,
    which must therefore enter the relations. `fit` returns `VECMResults`; its
    ``cov_type="kernel"`` is the published, model-based covariance.

    Parameters
    ----------
    $parameters
    rank : int
        Number of relations.
    method : {"two-step", "group", "iterated"}
        Breitung's pooled regression on the units' Johansen estimates; their mean; or
        the pooled regression repeated until it settles.
    gls : bool, optional
        Weight the pooled regression by each unit's precision. By default only
        "iterated" does, which makes it maximum likelihood. Without it, one unit that
        hardly adjusts can throw the estimate far off; the summary then has a note.
    maxiter : int
        For "iterated".

    References
    ----------
    Breitung, J. (2005). A parametric approach to the estimation of cointegration
    vectors in panel data. Econometric Reviews 24, 151-173.

    Examples
    --------
    >>> import panelcoint as pc
    >>> data = pc.datasets.load_oecd().set_index(["country", "year"])
    >>> result = pc.PanelVECM.from_formula("log_cons + log_gdp", data, rank=1).fit()
    >>> result.beta["ec1"].round(3).tolist()
    [1.0, -0.773]
    >>> result.forecast(2).loc["USA"].shape
    (2, 2)
    """

    title = "Panel vector error-correction model"
    published_errors = "asymptotic, from the model"
    choices: ClassVar[check.Choices] = {"method": tuple(_METHODS), "gls": check.FLAG}

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        entity: Any = None,
        time: Any = None,
        trend: str | None = None,
        time_effects: bool = False,
        lags: check.Lags | None = None,
        max_lags: int | None = None,
        gaps: str = "raise",
        short_units: str = "raise",
        rank: int = 1,
        method: str = "two-step",
        gls: bool | None = None,
        maxiter: int = MAX_ITERATIONS,
    ) -> None:
        super().__init__(locals())

    def _resolve_options(self, given: dict[str, Any]) -> dict[str, Any]:
        gls = given["method"] == "iterated" if given["gls"] is None else given["gls"]
        return given | {
            "gls": gls,
            "maxiter": check.whole_number("maxiter", given["maxiter"], 1),
        }

    def _check_options(self) -> None:
        super()._check_options()
        self._check_rank()
        if self.gls and self.method == "group":
            raise OptionError(
                "The group mean has no weights. Use gls=True with 'two-step'."
            )

    def _loses_digits(self) -> bool:
        """In the loadings; `params` keeps its digits."""
        return True

    def _estimator(self) -> CommonSpace:
        return CommonSpace(
            self._case, self._lag_rule, self.rank, self.method, self.gls, self.maxiter
        )

    def _param_names(self) -> list[str]:
        left, right = self.names[: self.rank], self.names[self.rank :]
        return [x if self.rank == 1 else f"{y}~{x}" for y in left for x in right]

    def _notes(self) -> list[str]:
        return [
            "One wild unit can swamp a mean of Johansen estimates, and its standard "
            "errors and bootstrap with it. Look at `unit_params`, or use "
            "method='two-step'."
        ] * (self.method == "group")

    def _wild_notes(self, estimate: Estimate) -> list[str]:
        """A note if the unweighted estimate is far from the weighted one."""
        if self.gls or self.method == "group":
            return []
        weighted, distance = (values[0] for values in distance_from_gls(estimate))
        worst = int(distance.argmax())
        if not distance[worst] > WILD_DISTANCE:
            return []
        return [
            f"The coefficient of {self._param_names()[worst]} is "
            f"{format_number(estimate.params[0, worst])} by OLS, but "
            f"{format_number(weighted[worst])} by two-step GLS, which is "
            f"{distance[worst]:,.0f} of its standard errors away. OLS can be thrown "
            "far off by a unit that hardly adjusts to the relations. Use gls=True, "
            "and look at `unit_params`."
        ]

    def _settings(self, details: dict[str, Any]) -> list[tuple[str, str]]:
        weights = (
            ""
            if self.method == "group"
            else f", by {'feasible GLS' if self.gls else 'OLS'}"
        )
        return [
            ("Rank", str(self.rank)),
            ("Method", _METHODS[self.method] + weights),
            self._lag_line(details["lags"]),
        ]

    def _results(self, estimate: Estimate, fields: dict[str, Any]) -> VECMResults:
        batch = self._layout.batch(self._adjusted)
        regression = Regression.build(batch, self._case, self._lag_rule)
        beta = self._estimator().unit_vectors(
            regression.products, fields["params"][None], self.panel.n_units
        )
        fields["notes"] += self._wild_notes(estimate)
        record = VECMRecord(
            series=pd.Index(self.names, name="variable"),
            fitted=vars(FittedVECM.build(regression, batch.series, beta)),
            converged=bool(estimate.converged[0]),
            **unit_fields(estimate),
            **fields,
        )
        return VECMResults(self, record)
