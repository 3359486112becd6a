"""What the tests that date their own breaks share."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from panelcoint.base.hypothesis_results import PanelTestResults
from panelcoint.base.sample import Sample
from panelcoint.errors import OptionError, counted
from panelcoint.numerics.batch import Floats, Ints, inner
from panelcoint.numerics.break_search import Fit, Search
from panelcoint.numerics.breaks import KINDS, Breaks
from panelcoint.numerics.series.adf import LAST_LAG, periods_for_adf
from panelcoint.numerics.series.lags import CRITERIA, LagRule, default_max_lags
from panelcoint.options import checks as check
from panelcoint.options.lags import HasLags, lag_rule, largest_lags, plain_periods
from panelcoint.panel.breaks import check_breaks, dates_of
from panelcoint.panel.time.calendar import show
from panelcoint.report.plots.breaks import plot_breaks
from panelcoint.report.settings import Line
from panelcoint.report.wording import Report
from panelcoint.storage.tags import saved_as

# The largest of a few hundred normal shocks seldom has so many standard deviations.
CLEAR_JUMP = 4
DATED_CRITERIA = (*CRITERIA, LAST_LAG)


class BreakResults(PanelTestResults):
    """Results of a test that dates breaks: those of any test, and a plot of the dates.

    ``units`` has ``break_<j>``, the first period of each new regime. For dates from a
    search, ``jump_<j>`` is the shift in that period, in standard deviations of the
    unit's other unexplained changes.
    """

    def plot_breaks(self, units: Any = None, *, ax: Any = None) -> Any:
        """Draw the first variable with its breaks, and return the figure.

        Parameters
        ----------
        units : list, optional
            By default all, or the 24 with the largest jumps.
        ax : matplotlib Axes, optional
            For all those units together. Otherwise each has a panel of its own.
        """
        dates = self.units.filter(regex=r"^break_\d")
        if not dates.shape[1]:
            raise OptionError("This fit has no breaks. Fit it with n_breaks=1.")
        sizes = self.units.filter(regex=r"^jump_\d").abs().max(axis=1).fillna(0)
        return plot_breaks(self.model.require_data(), dates, sizes, units, ax)


def jump_sizes(fit: Fit, nobs: Ints) -> Floats:
    """Each break's jump, in standard deviations of the residuals, as (break, batch)."""
    return fit.jumps / np.sqrt(inner(fit.resid, fit.resid) / nobs)


@saved_as("dated breaks")
class DatedBreaks(NamedTuple):
    """What a search by least squares found."""

    kind: str
    n_breaks: int  # in each unit
    n_units: int
    tally: dict[str, int]  # the number of units that break at each date
    is_common: bool  # whether all units had to have the same dates

    def line(self) -> Line:
        commonest = max(sorted(self.tally), key=self.tally.__getitem__)
        most = self.tally[commonest]
        if self.is_common:
            found = f"all from {', '.join(self.tally)}"
        elif most == 1 < self.n_units:
            found = "no two units have the same date"
        else:
            found = f"the commonest date is {commonest} ({counted(most, 'unit')})"
        what = f"{self.n_breaks} in {KINDS[self.kind].words} of each unit"
        return Line("Breaks", f"{what}, by least squares; {found}")


class DatesBreaks(HasLags, Protocol):
    """A test with ADF lags, which can date each unit's breaks."""

    n_breaks: int
    trim: float
    break_kind: str

    @property
    def sample(self) -> Sample: ...


@dataclass(frozen=True)
class Dating:
    """The search for such a test's breaks, by least squares."""

    model: DatesBreaks
    #: Added to the ends of the search before they are rounded down.
    rounding: float = 0.5

    @property
    def has_common_dates(self) -> bool:
        """In a regression, a search gives all units one date for a broken trend."""
        is_trend = KINDS[self.model.break_kind].trend
        return self.model.is_regression and is_trend and self.model.n_breaks > 0

    @property
    def _shortest_regime(self) -> int:
        return self.model.terms.regimes(len(self.model.names) - 1).later

    def periods(self, units: pd.Index) -> Ints:
        """Room for the regressions, and for each break wherever the others fall."""
        model = self.model
        regime = self._shortest_regime
        n_dates = 1 + (2 * regime - 1) * (model.n_breaks - 1)
        for_search = max(n_dates + 2 * regime, (n_dates + 1) / (1 - 2 * model.trim))
        for_lags = periods_for_adf(largest_lags(model.lags, model.max_lags, units))
        for_terms = np.maximum(for_lags + model.terms.count, plain_periods(model))
        return np.maximum(
            for_terms + model.n_breaks * (regime - 1) + 1,
            int(np.ceil(for_search)) * (model.n_breaks > 0),
        )

    def lag_rule(self) -> LagRule:
        model = self.model
        n_terms = model.terms.count + 2 * model.n_breaks + 1
        cap = default_max_lags(model.panel.nobs, n_terms)
        return lag_rule(model.lags, model.max_lags, model.panel.entities, cap)

    def search(self) -> Search:
        model = self.model
        lengths, regime = model.panel.lengths, self._shortest_regime
        none = Breaks(np.zeros((0, len(lengths)), np.int64), KINDS[model.break_kind])
        first, last = (
            (share * lengths + self.rounding + 1e-9).astype(np.int64)
            for share in (model.trim, 1 - model.trim)
        )
        return Search(
            model.sample.breaks or none,
            model.n_breaks,
            np.maximum(first, regime),
            np.minimum(last, lengths - regime),
            regime,
            self.has_common_dates,
        )

    def with_dates(self, report: Report, rows: Ints, jumps: Floats) -> Report:
        """The report, with what a search found. Known dates are there already."""
        model = self.model
        if not model.n_breaks:
            return report
        dates, n_units = dates_of(model.panel, rows), model.panel.n_units
        sizes = {f"jump_{j}": own for j, own in enumerate(jumps, 1)}
        tally = Counter(show(date) for own in dates.values() for date in own)
        found = DatedBreaks(
            model.break_kind,
            model.n_breaks,
            n_units,
            dict(tally),
            self.has_common_dates,
        )
        clear = int((np.abs(jumps) > CLEAR_JUMP).any(axis=0).sum())
        note = (
            "The search gives every unit a date, whether or not it has a break. The "
            f"jump is over {CLEAR_JUMP} standard deviations in {clear} of "
            f"{counted(n_units, 'unit')}: see `units` and plot_breaks(). It does not "
            f"look for a further break: n_breaks={model.n_breaks + 1} does, if the "
            "series are long enough."
        )
        return replace(
            report,
            units=dates | sizes | report.units,
            notes=[*report.notes, note],
            heading=model.sample.heading._replace(breaks=found),
        )


def check_trim(trim: Any) -> float:
    """The share of the periods, at each end, in which no break is sought."""
    if not (isinstance(trim, Real) and 0 <= float(trim) < 0.5):
        raise OptionError(f"trim must be a share from 0 to under 0.5; got {trim!r}.")
    return float(trim)


def check_n_breaks(n_breaks: Any, breaks: Any) -> int:
    """The number of breaks to date: by default one, unless `breaks` gives dates."""
    are_known = bool(check_breaks(breaks))
    if n_breaks is None:
        return 0 if are_known else 1
    count = check.whole_number("n_breaks", n_breaks, 0, ", or None")
    if count and are_known:
        raise OptionError(
            "`breaks` gives known dates, and `n_breaks` asks for a search. Leave out "
            "one of the two."
        )
    return count
