"""What the tests that date their own breaks share."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from panelcoint.base.hypothesis_results import PanelTestResults
from panelcoint.errors import OptionError, counted
from panelcoint.numerics.batch import Floats, Ints, inner
from panelcoint.numerics.break_search import Fit, Search
from panelcoint.numerics.breaks import KINDS, Breaks
from panelcoint.numerics.series.adf import LAST_LAG, periods_for_adf
from panelcoint.numerics.series.lags import CRITERIA, LagRule, default_max_lags
from panelcoint.options import checks as check
from panelcoint.options.lags import lag_rule, largest_lags, plain_periods
from panelcoint.panel.breaks import dates_of
from panelcoint.panel.time.calendar import show
from panelcoint.report.plots.breaks import plot_breaks
from panelcoint.report.wording import Report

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
    """(break, batch), in standard deviations of the residuals."""
    return fit.jumps / np.sqrt(inner(fit.resid, fit.resid) / nobs)


@dataclass(frozen=True)
class Dating:
    """What a model's options for lags and breaks mean, and what it says of the dates.

    The model has `n_breaks`, `trim`, `lags` and `max_lags`.
    """

    model: Any
    is_common: bool = False  # whether a search gives all units the same dates
    #: Added to the ends of the search before they are rounded down.
    rounding: float = 0.5

    @property
    def count(self) -> int:
        return self.model.n_breaks or 0

    def periods(self, units: pd.Index) -> Ints:
        """Room for the regressions, and for each break wherever the others fall."""
        model, regime = self.model, self.model._regimes().later
        n_dates = 1 + (2 * regime - 1) * (self.count - 1)
        for_search = max(n_dates + 2 * regime, (n_dates + 1) / (1 - 2 * model.trim))
        for_lags = periods_for_adf(largest_lags(model.lags, model.max_lags, units))
        for_terms = np.maximum(for_lags + model.terms.count, plain_periods(model))
        return np.maximum(
            for_terms + self.count * (regime - 1) + 1,
            int(np.ceil(for_search)) * (self.count > 0),
        )

    def lag_rule(self) -> LagRule:
        model = self.model
        cap = default_max_lags(model.panel.nobs, model.terms.count + 2 * self.count + 1)
        return lag_rule(model.lags, model.max_lags, model.panel.entities, cap)

    def search(self) -> Search:
        model = self.model
        lengths, regime = model.panel.lengths, model._regimes().later
        none = Breaks(np.zeros((0, len(lengths)), np.int64), KINDS[model.break_kind])
        first, last = (
            (share * lengths + self.rounding + 1e-9).astype(np.int64)
            for share in (model.trim, 1 - model.trim)
        )
        return Search(
            model.sample.breaks or none,
            self.count,
            np.maximum(first, regime),
            np.minimum(last, lengths - regime),
            regime,
            self.is_common,
        )

    def with_dates(self, report: Report, rows: Ints, jumps: Floats) -> Report:
        """The report, with what a search found. Known dates are there already."""
        if not self.count:
            return report
        panel, kind = self.model.panel, KINDS[self.model.break_kind]
        dates = dates_of(panel, rows)
        sizes = {f"jump_{j}": own for j, own in enumerate(jumps, 1)}
        report.units = dates | sizes | report.units
        tally = Counter(show(date) for own in dates.values() for date in own)
        commonest = max(sorted(tally), key=tally.__getitem__)
        found = (
            f"the commonest date is {commonest} ({counted(tally[commonest], 'unit')})"
        )
        if tally[commonest] == 1 < panel.n_units:
            found = "no two units have the same date"
        if self.is_common:
            found = f"all from {', '.join(show(own[0]) for own in dates.values())}"
        what = f"{self.count} in {kind.words} of each unit, by least squares"
        report.settings.insert(0, ("Breaks", f"{what}; {found}"))
        clear = int((np.abs(jumps) > CLEAR_JUMP).any(axis=0).sum())
        report.notes.append(
            "The search gives every unit a date, whether or not it has a break. The "
            f"jump is over {CLEAR_JUMP} standard deviations in {clear} of "
            f"{counted(panel.n_units, 'unit')}: see `units` and plot_breaks(). It "
            "does not look for a further break: "
            f"n_breaks={self.count + 1} does, if the series are long enough."
        )
        return report


def check_search(model: Any, default: int) -> int:
    """The number of breaks to date."""
    trim = model.options.get("trim", 0.1)
    if not (isinstance(trim, Real) and 0 <= float(trim) < 0.5):
        raise OptionError(f"trim must be a share from 0 to under 0.5; got {trim!r}.")
    if model.n_breaks is None:
        return 0 if model.breaks else default
    count = check.whole_number("n_breaks", model.n_breaks, 0, ", or None")
    if count and model.breaks:
        raise OptionError(
            "`breaks` gives known dates, and `n_breaks` asks for a search. Leave out "
            "one of the two."
        )
    return count
