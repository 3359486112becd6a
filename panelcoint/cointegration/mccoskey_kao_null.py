"""The null of cointegration, for data whose errors may well have unit roots."""

from __future__ import annotations

from dataclasses import dataclass, replace

from panelcoint.inference.bootstrap.nulls.base import SpecifiedNull
from panelcoint.inference.bootstrap.nulls.cointegrated import Cointegrated, stationary
from panelcoint.inference.bootstrap.nulls.common import GivenCommon
from panelcoint.inference.bootstrap.nulls.levels import mix_units
from panelcoint.numerics.batch import Floats, detrend
from panelcoint.numerics.layout import Layout


@dataclass(frozen=True)
class BoundedErrors(Cointegrated):
    """`Cointegrated`, unless most roots are at their bound. Then x stays as it is.

    Such a regression may be spurious. Its slopes are then wrong, which ties its
    residuals to the changes of x. A VAR would take that for strong endogeneity, and its
    draws would look spurious too.
    """

    keeps_x: bool = False  # in any case, since some terms are derived from others

    def specify(self, panel: Floats, layout: Layout) -> SpecifiedNull:
        is_free = not self.is_at_bound(panel, layout)
        if is_free and not self.keeps_x:
            return super().specify(panel, layout)
        errors = stationary(self.trend_terms, self.largest_root)
        given_x = GivenCommon(self._errors, errors, "the fitted relation")
        return replace(given_x.specify(panel, layout), needs_recentring=is_free)

    def _errors(self, panels: Floats, layout: Layout) -> Floats:
        errors = mix_units(panels, self.basis(panels, layout))[:1]
        batch = layout.batch(errors)
        return detrend(batch.series, batch.nobs, self.trend_terms).reshape(errors.shape)
