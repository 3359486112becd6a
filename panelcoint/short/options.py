"""The options that the estimator and the rank test of a short panel's VAR share."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np

from panelcoint.base.model import PanelModel
from panelcoint.base.sample import Sample
from panelcoint.errors import DataError, OptionError, counted, require_memory
from panelcoint.options import checks as check
from panelcoint.options.needs import Needs
from panelcoint.options.variation import refuse_giants
from panelcoint.report.settings import Line, Setting
from panelcoint.short.estimators import Grid, ShortEstimator, on_calendar
from panelcoint.short.gmm import MomentSet

MethodName: TypeAlias = Literal["sgmm", "egmm1", "egmm2", "egmm3", "tmle", "cmle"]

_METHODS = {
    "sgmm": "two-step GMM in differences (Arellano and Bond)",
    "egmm1": "two-step GMM in differences, with moments for a constant variance",
    "egmm2": "two-step GMM in differences and levels (Blundell and Bond)",
    "egmm3": "two-step GMM in differences and levels, with moments for a constant "
    "variance",
    "tmle": "maximum likelihood of the changes",
    "cmle": "maximum likelihood, given the first period",
}
_GMM = {
    "sgmm": MomentSet(),
    "egmm1": MomentSet(constant_variance=True),
    "egmm2": MomentSet(levels=True),
    "egmm3": MomentSet(constant_variance=True, levels=True),
}
_NO_VARIATION = (
    "The changes do not vary in every direction. Leave out any variable that is "
    "constant, collinear with the others, or that changes alike in all units, as a "
    "year or an age does."
)


def check_instruments(method: str, lags: Any, collapse: Any) -> tuple[Any, Any]:
    """`instrument_lags` and `collapse`, as plain values."""
    if collapse is not None:
        collapse = check.flag("collapse", collapse)
    if lags is not None:
        lags = check.whole_number("instrument_lags", lags, 1, ", or None")
    if method not in _GMM and (collapse or lags):
        raise OptionError(
            f"method={method!r} has no instruments. Leave out `collapse` and "
            "`instrument_lags`."
        )
    return lags, collapse


def short_needs(model: PanelModel, method: str) -> Needs:
    """What the method asks of the data. It refuses dummies and breaks."""
    if model.deterministic or model.breaks:
        option = "breaks" if model.breaks else "deterministic"
        raise OptionError(
            f"{type(model).__name__} takes no `{option}`: with few periods, a "
            "coefficient for each unit would bias it. For a dummy that the units "
            "share, use time_effects=True."
        )
    # With two changes the likelihood of "tmle" has two equal maxima.
    fewest = 4 if method == "tmle" else 3
    why = "the likelihood has one T for all units, unlike GMM, such as method='egmm2'"
    return Needs(
        lambda units: fewest,
        balance=method not in _GMM,
        holes="skip",
        rows_lost=lambda units: np.full(len(units), 2),
        no_holes="" if method in _GMM else why,
        short_panels=True,
        varies_within_units=False,
        resampling=("wild",),
        breakdown=_NO_VARIATION,
    )


@dataclass(frozen=True)
class ShortOptions:
    """What the options mean for one sample, and what the summary says of them."""

    sample: Sample
    method: str
    instrument_lags: int | None
    collapse: bool | None

    @property
    def is_gmm(self) -> bool:
        return self.method in _GMM

    @property
    def grid(self) -> Grid:
        return Grid.of(self.sample.adjusted, self.sample.layout)

    @cached_property
    def estimator(self) -> ShortEstimator:
        """With as many moments as units, the limits left open cut them to half."""
        if not self.is_gmm:
            return ShortEstimator(conditional=self.method == "cmle")
        moments = replace(
            _GMM[self.method],
            most_lags=self.instrument_lags,
            collapse=bool(self.collapse),
        )
        n_units = self.sample.layout.n_units
        if self._count(moments) < n_units:
            return ShortEstimator(moments)
        if self.collapse is None:
            moments = replace(moments, collapse=True)
        if self.instrument_lags is None:
            one, two = (self._count(replace(moments, most_lags=n)) for n in (1, 2))
            further = max(n_units // 2 - one, 0) // max(two - one, 1)
            moments = replace(moments, most_lags=1 + further)
        return ShortEstimator(moments)

    def _count(self, moments: MomentSet) -> int:
        return moments.count(on_calendar(self.sample.layout), self.sample.size)

    def require_units(self, name: str) -> None:
        """Refuse a sample whose units cannot carry the model of this name."""
        moments, size, layout = (
            self.estimator.moments,
            self.sample.size,
            self.sample.layout,
        )
        count = 3 * size + 1 if moments is None else self._count(moments)
        if count == 0:
            raise DataError(
                f"{name} needs three periods in a row, and no unit has them. Check "
                "`time`, or fill in the gaps."
            )
        if layout.n_units <= count:
            is_least = moments is None or (moments.collapse and moments.most_lags == 1)
            fewer = "" if is_least else "Pass collapse=True and instrument_lags=1. "
            raise DataError(
                f"With these options {name} needs more than {count} units, and there "
                f"are {layout.n_units}. {fewer}Check that `entity` and `time` are not "
                "swapped. For a few long series use PanelVECM or PanelJohansen."
            )
        require_memory(
            3.0 * layout.n_units * count * (layout.n_periods / size + 1),
            f"{name} with {counted(count, 'moment')}",
            "Use collapse=True, or fewer instrument_lags",
        )
        grid = self.grid
        refuse_giants(self.sample.panel, (grid.changes[0] ** 2).sum(axis=1).T, count)
        if not grid.varies_across_units():
            raise DataError(_NO_VARIATION)

    def lines(self) -> list[Setting]:
        method, moments = Line("Method", _METHODS[self.method]), self.estimator.moments
        if moments is None:
            return [method]
        lags = "all lags"
        if moments.most_lags and moments.most_lags < self.sample.layout.n_periods - 2:
            lags = counted(moments.most_lags, "lag")
        collapsed = ", collapsed" if moments.collapse else ""
        return [method, Line("Instruments", f"{lags} of the levels{collapsed}")]

    def notes(self) -> list[str]:
        notes, moments = [], self.estimator.moments
        if moments is not None and moments.levels:
            notes.append(
                "The moments in levels assume that no unit starts systematically above "
                "or below its long-run level. Young or converging units break that."
            )
        if moments is None or moments.constant_variance:
            notes.append("This method assumes that the shocks' variance is constant.")
        if moments and 2 * self._count(moments) > self.sample.layout.n_units:
            notes.append(
                "There are many moments for so few units, which biases GMM and weakens "
                "Hansen's test. Try collapse=True."
            )
        return notes
