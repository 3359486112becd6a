"""The options that the estimator and the rank test of a short panel's VAR share."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from panelcoint.errors import DataError, OptionError, counted, require_memory
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.layout import Layout
from panelcoint.options import checks as check
from panelcoint.options.needs import Needs
from panelcoint.options.variation import refuse_giants
from panelcoint.panel.panel import Panel
from panelcoint.short.estimators import Grid, ShortEstimator, on_calendar
from panelcoint.short.gmm import MomentSet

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
SHORT_CHOICES: check.Choices = {"method": tuple(_METHODS)}


class ShortModel(Protocol):
    deterministic: Any
    breaks: Any
    method: str
    instrument_lags: int | None
    collapse: bool | None
    names: Any
    panel: Panel

    @property
    def _layout(self) -> Layout: ...

    @property
    def _sample(self) -> tuple[Floats, Layout]: ...


@dataclass(frozen=True)
class ShortOptions:
    """What a model's options mean, and what the summary says of them."""

    model: ShortModel

    def check(self) -> None:
        if self.model.deterministic or self.model.breaks:
            option = "breaks" if self.model.breaks else "deterministic"
            raise OptionError(
                f"{type(self.model).__name__} takes no `{option}`: with few "
                "periods, a coefficient for each unit would bias it. For a dummy that "
                "the units share, use time_effects=True."
            )
        if self.model.collapse is not None:
            check.flag("collapse", self.model.collapse)
        if self.model.instrument_lags is not None:
            check.whole_number(
                "instrument_lags", self.model.instrument_lags, 1, ", or None"
            )
        if not self.is_gmm and (self.model.collapse or self.model.instrument_lags):
            raise OptionError(
                f"method={self.model.method!r} has no instruments. Leave out "
                "`collapse` and `instrument_lags`."
            )

    @property
    def is_gmm(self) -> bool:
        return self.model.method in _GMM

    def needs(self) -> Needs:
        # With two changes the likelihood of "tmle" has two equal maxima.
        fewest = 4 if self.model.method == "tmle" else 3
        return Needs(
            lambda units: fewest,
            balance=not self.is_gmm,
            holes="skip",
            rows_lost=lambda units: np.full(len(units), 2),
            no_holes=""
            if self.is_gmm
            else "the likelihood has one T for all units, "
            "unlike GMM, such as method='egmm2'",
            short_panels=True,
            varies_within_units=False,
            resampling=("wild",),
            check=self._check_units,
            breakdown=_NO_VARIATION,
        )

    @cached_property
    def estimator(self) -> ShortEstimator:
        if not self.is_gmm:
            return ShortEstimator(conditional=self.model.method == "cmle")
        moments = replace(
            _GMM[self.model.method],
            most_lags=self.model.instrument_lags,
            collapse=bool(self.model.collapse),
        )
        n_units = self.model.sample.layout.n_units
        if self._count(moments) < n_units:
            return ShortEstimator(moments)
        if self.model.collapse is None:
            moments = replace(moments, collapse=True)
        if self.model.instrument_lags is None:
            one, two = (self._count(replace(moments, most_lags=n)) for n in (1, 2))
            further = max(n_units // 2 - one, 0) // max(two - one, 1)
            moments = replace(moments, most_lags=1 + further)
        return ShortEstimator(moments)

    def _count(self, moments: MomentSet) -> int:
        return moments.count(
            on_calendar(self.model.sample.layout), len(self.model.names)
        )

    def _check_units(self) -> None:
        moments, size = self.estimator.moments, len(self.model.names)
        layout, name = self.model.sample.layout, type(self.model).__name__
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
        grid = Grid.of(*self.model._sample)
        refuse_giants(self.model.panel, (grid.changes[0] ** 2).sum(axis=1).T, count)
        if not grid.varies_across_units():
            raise DataError(_NO_VARIATION)

    def lines(self) -> list[tuple[str, str]]:
        lines, moments = (
            [("Method", _METHODS[self.model.method])],
            self.estimator.moments,
        )
        if moments is None:
            return lines
        is_cut = (
            moments.most_lags or self.model.sample.layout.n_periods
        ) < self.model.sample.layout.n_periods - 2
        lags = counted(moments.most_lags or 0, "lag") if is_cut else "all lags"
        collapsed = ", collapsed" if moments.collapse else ""
        return [*lines, ("Instruments", f"{lags} of the levels{collapsed}")]

    def notes(self) -> list[str]:
        notes, moments = [], self.estimator.moments
        if moments is not None and moments.levels:
            notes.append(
                "The moments in levels assume that no unit starts systematically above "
                "or below its long-run level. Young or converging units break that."
            )
        if moments is None or moments.constant_variance:
            notes.append("This method assumes that the shocks' variance is constant.")
        if (
            moments is not None
            and 2 * self._count(moments) > self.model.sample.layout.n_units
        ):
            notes.append(
                "There are many moments for so few units, which biases GMM and weakens "
                "Hansen's test. Try collapse=True."
            )
        return notes
