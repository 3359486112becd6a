"""An estimator less its bias, so that draws can show how noisy that correction is."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from panelcoint.inference.bootstrap.nulls.base import FittedNull
from panelcoint.inference.estimation.estimator import Estimate, Estimator, Wrapper
from panelcoint.inference.method import Arrays
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.layout import Layout


@dataclass(frozen=True)
class LessBias(Wrapper):
    """Fits the errors' model to each panel, and subtracts the bias that it implies.

    An estimate is nearly linear in the free shocks. So they cancel between two panels
    whose shocks have opposite signs, and the mean of those two estimates is the bias.
    """

    estimator: Estimator
    fit_errors: Callable[[Floats, Layout], FittedNull]
    arrays: Arrays

    def estimate(self, panels: Floats, layout: Layout) -> Estimate:
        model = self.fit_errors(panels, layout)
        pair = (model.rebuild(sign * model.shocks.values) for sign in (1, -1))
        one, other = (
            self.estimator.estimate(self.arrays.adjust(rebuilt), layout).params
            for rebuilt in pair
        )
        found = self.estimator.estimate(panels, layout)
        return found._replace(params=found.params - (one + other) / 2)
