"""What the tests that date their own breaks share."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from numbers import Real
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from panelcoint.base.hypothesis import PanelTest
from panelcoint.base.hypothesis_results import PanelTestResults
from panelcoint.base.procedure import Outcome
from panelcoint.errors import OptionError, counted
from panelcoint.numerics.batch import Floats, Ints, inner
from panelcoint.numerics.break_search import Fit, Search
from panelcoint.numerics.breaks import KINDS, Breaks
from panelcoint.numerics.series.adf import LAST_LAG, periods_for_adf
from panelcoint.numerics.series.lags import CRITERIA, LagRule, default_max_lags
from panelcoint.options import checks as check
from panelcoint.options.lags import lag_rule, largest_lags, plain_periods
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


class DatedTest(PanelTest):
    """A test with ADF lags, which can date each unit's breaks by least squares."""

    n_breaks: int
    trim: float
    lags: Any
    max_lags: int | None

    #: Added to the ends of the search before they are rounded down.
    _rounding: ClassVar[float] = 0.5

    @property
    def _has_common_dates(self) -> bool:
        """In a regression, a search gives all units one date for a broken trend."""
        is_trend = KINDS[self.break_kind].trend
        return self.is_regression and is_trend and self.n_breaks > 0

    @property
    def _shortest_regime(self) -> int:
        return self.terms.regimes(len(self.names) - 1).later

    def _periods(self, units: pd.Index) -> Ints:
        """Room for the regressions, and for each break wherever the others fall."""
        regime = self._shortest_regime
        n_dates = 1 + (2 * regime - 1) * (self.n_breaks - 1)
        for_search = max(n_dates + 2 * regime, (n_dates + 1) / (1 - 2 * self.trim))
        for_lags = periods_for_adf(largest_lags(self.lags, self.max_lags, units))
        for_terms = np.maximum(for_lags + self.terms.count, plain_periods(self))
        return np.maximum(
            for_terms + self.n_breaks * (regime - 1) + 1,
            int(np.ceil(for_search)) * (self.n_breaks > 0),
        )

    def _lag_rule(self) -> LagRule:
        n_terms = self.terms.count + 2 * self.n_breaks + 1
        cap = default_max_lags(self.panel.nobs, n_terms)
        return lag_rule(self.lags, self.max_lags, self.panel.entities, cap)

    def _search(self) -> Search:
        lengths, regime = self.panel.lengths, self._shortest_regime
        none = Breaks(np.zeros((0, len(lengths)), np.int64), KINDS[self.break_kind])
        first, last = (
            (share * lengths + self._rounding + 1e-9).astype(np.int64)
            for share in (self.trim, 1 - self.trim)
        )
        return Search(
            self.sample.breaks or none,
            self.n_breaks,
            np.maximum(first, regime),
            np.minimum(last, lengths - regime),
            regime,
            self._has_common_dates,
        )

    def _with_dates(self, report: Report, rows: Ints, jumps: Floats) -> Report:
        """The report, with what a search found. Known dates are there already."""
        if not self.n_breaks:
            return report
        dates, n_units = dates_of(self.panel, rows), self.panel.n_units
        sizes = {f"jump_{j}": own for j, own in enumerate(jumps, 1)}
        tally = Counter(show(date) for own in dates.values() for date in own)
        found = DatedBreaks(
            self.break_kind, self.n_breaks, n_units, dict(tally), self._has_common_dates
        )
        clear = int((np.abs(jumps) > CLEAR_JUMP).any(axis=0).sum())
        note = (
            "The search gives every unit a date, whether or not it has a break. The "
            f"jump is over {CLEAR_JUMP} standard deviations in {clear} of "
            f"{counted(n_units, 'unit')}: see `units` and plot_breaks(). It does not "
            f"look for a further break: n_breaks={self.n_breaks + 1} does, if the "
            "series are long enough."
        )
        return replace(
            report,
            units=dates | sizes | report.units,
            notes=[*report.notes, note],
            heading=self.sample.heading._replace(breaks=found),
        )

    def _results(self, outcome: Outcome) -> BreakResults:
        return BreakResults(self, outcome.record)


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
