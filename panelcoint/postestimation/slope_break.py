"""The test for a break in the long-run slopes, and its results."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from panelcoint.base.estimation import Estimation
from panelcoint.base.hypothesis_results import PanelTestResults, as_percent
from panelcoint.base.procedure import Procedure
from panelcoint.base.records import HypothesisRecord
from panelcoint.errors import DataError, OptionError
from panelcoint.inference.bootstrap.draws import Resampling
from panelcoint.inference.bootstrap.nulls.base import NullModel
from panelcoint.inference.bootstrap.nulls.cointegrated import Cointegrated
from panelcoint.inference.bootstrap.nulls.common import GivenFactors
from panelcoint.inference.experiments import Experiment
from panelcoint.inference.laws.distributions import RIGHT, Empirical, Law
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.layout import Layout
from panelcoint.options import checks as check
from panelcoint.panel.time.calendar import show
from panelcoint.postestimation.break_statistics import (
    DateLoss,
    SlopeBreak,
    loss_of_fit,
    without_break,
)
from panelcoint.report.plots.breaks import plot_dates
from panelcoint.report.settings import Line
from panelcoint.report.summary import PanelSummary, Table, format_together
from panelcoint.report.wording import Report, Wording
from panelcoint.storage.tags import saved_as

# The ends of an interval of dates move little with its limit, so it needs fewer draws.
INTERVAL_REPS = 199

_WORDING = Wording(
    title="Test for a break in the long-run slopes",
    null="The slopes are the same in all periods.",
    alternative="They changed at some date, by the same amount in all units.",
    if_rejected="the slopes appear to have changed",
    if_not_rejected="it finds no evidence that the slopes changed, and the date means "
    "little",
)
_NOTE = (
    "The test takes the variables to be cointegrated. The slopes are from least "
    "squares, with intercepts that shift at the date. For their standard errors, fit "
    "each regime with `subset`."
)
_ONE_BREAK = (
    "Note: The test dates only one break. If there are more, this date may be any of "
    "them or lie between two, and its interval does not hold. To look for a further "
    "break, fit the periods on each side of it with `subset`, and test each fit."
)


@saved_as("slope break test")
@dataclass(frozen=True, kw_only=True)
class SlopeBreakRecord(HypothesisRecord):
    dates: pd.Index  # that were tried
    losses: Floats  # how much worse each fits than the best
    loss: Floats  # draws of the true date's loss
    slopes: Floats  # (regime, regressor)
    sup_date: pd.Index  # the one date at which F is largest


class SlopeBreakResults(PanelTestResults):
    """Results of ``test_break()``: those of a test, with the date and the regimes.

    Attributes
    ----------
    date : label
        The first period of the new regime, by least squares.
    regime_params : DataFrame
        The slopes ``before`` and ``after``.
    """

    record: SlopeBreakRecord

    @property
    def _losses(self) -> pd.Series:
        return pd.Series(self.record.losses, self.record.dates, name="loss")

    @property
    def date(self) -> Any:
        return self._losses.index.tolist()[int(self._losses.argmin())]

    @property
    def regime_params(self) -> pd.DataFrame:
        slopes = self.record.slopes
        names = list(self.model.names[1:])
        return pd.DataFrame(slopes, ["before", "after"], names, copy=True)

    def _limit(self, alpha: float) -> float:
        level = np.array([check.level("alpha", alpha)])
        return Empirical(RIGHT, self.record.loss).critical_values(level)[0]

    def date_interval(self, alpha: float = 0.05) -> tuple[Any, Any]:
        """The first and the last date that fit almost as well as the best.

        The limit is the loss of fit that the true date has by chance, in draws with the
        estimated change in the slopes. They have no jump, which would only help.
        """
        losses = self._losses
        kept = losses.index[losses <= self._limit(alpha)].tolist()
        return kept[0], kept[-1]

    def plot_dates(self, alpha: float = 0.05, *, ax: Any = None) -> Any:
        """Draw how much worse each date fits than the best, and return the figure."""
        limit = self._limit(alpha)
        return plot_dates(self._losses, limit, as_percent(1 - alpha), ax)

    def _cautions(self, alpha: float) -> list[str]:
        own = [_ONE_BREAK] if self.pvalue <= alpha else []
        if self.table.loc["sup_f", "pvalue"] <= alpha < self.pvalue:
            other = show(self.record.sup_date[0])
            own.append(
                f"Note: sup_f does reject, at {other}. So either the slopes changed "
                f"there, or the intercepts shifted at {show(self.date)}, or both. Fit "
                "the model with the latter date in `breaks`, and test again."
            )
        return own + super()._cautions(alpha)

    def summary(self, alpha: float = 0.05) -> PanelSummary:
        """The statistics, the date with its interval, and the slopes of each regime."""
        summary, date = super().summary(alpha), show(self.date)
        first, last = map(show, self.date_interval(alpha))
        rows = [[x, *format_together(own)] for x, own in self.regime_params.items()]
        title = f"Break at {date} ({as_percent(1 - alpha)} interval {first} to {last})"
        summary.tables.append(Table(rows, [title, f"before {date}", f"from {date}"]))
        return summary


def _dates(layout: Layout, trim: Any, fewest: int) -> range:
    """The dates to try: those that leave each regime its share of the rows."""
    if not (isinstance(trim, Real) and 0 < float(trim) < 0.5):
        raise OptionError(f"trim must be a share between 0 and 0.5; got {trim!r}.")
    before = np.bincount(layout.period[layout.observed]).cumsum()
    least = max(int(float(trim) * layout.nobs.mean()), fewest) * layout.n_units
    allowed = 1 + np.flatnonzero((before >= least) & (before[-1] - before >= least))
    if not len(allowed):
        raise DataError(
            f"A test for a break needs {fewest} periods in each regime, and the units "
            f"have {layout.nobs.mean():.0f} on average. Use fewer regressors."
        )
    return range(allowed[0], allowed[-1] + 1)


def slope_break(
    fit: Estimation, trim: float, convention: Any, inference: str, how: Resampling
) -> SlopeBreakRecord:
    values, layout = fit.arrays.values, fit.arrays.layout
    is_pooled = check.choice("convention", convention, (None, "stata")) is not None
    has_means, terms = fit.estimator.has_factors, max(fit.sample.terms.powers, 1)
    dates = _dates(layout, trim, fewest=len(values) * (1 + has_means) + 2)
    method = SlopeBreak(fit.sample.deterministic, dates, has_means, is_pooled)
    with np.errstate(all="ignore"):
        losses = loss_of_fit(method.pieces(values, layout))[:, 0]
    date = dates[int(losses.argmin())]

    null: NullModel = Cointegrated(method.own_basis, terms)
    if has_means:
        null = GivenFactors(method.own_basis, terms)
    null = fit.null(null)
    regimes = method.regime_slopes(values, layout, date)
    change = regimes[1] - regimes[0]
    unbroken = without_break(values, layout, date, change)
    # Gaussian walks do not have the data's scale, so they get no break.
    at_date = DateLoss(method, date, change * (inference == "bootstrap"))

    places, labels = fit.sample.panel.calendar()
    shown = labels[np.searchsorted(places, dates)]
    slopes = "pooled" if is_pooled else "each unit's own, with a common change"
    tried = Line("Dates tried", f"{show(shown[0])} to {show(shown[-1])}")
    means = Line("Slopes", slopes + "; given the period means" * has_means)
    record, pieces, draws = Procedure(
        fit.sample,
        _WORDING,
        method,
        [
            Experiment(null, method, ["f", "sup_f"]),
            Experiment(null, at_date, ["loss"], "none", unbroken, INTERVAL_REPS),
        ],
        lambda key: Law(RIGHT, holds=False),
        lambda pieces: Report({}, [means, tried], [_NOTE]),
        own_arrays=fit.arrays,
        made_by=None,
    ).run(inference, how)
    return SlopeBreakRecord(
        dates=shown,
        losses=losses,
        loss=draws["loss"],
        slopes=regimes,
        sup_date=shown[[int((pieces.gain / pieces.ssr)[:, 0].argmax())]],
        **vars(record),
    )
