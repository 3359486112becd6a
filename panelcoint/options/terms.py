"""What is deterministic in a model: trends, time effects, dummies and breaks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from panelcoint.errors import OptionError
from panelcoint.numerics.breaks import KINDS, NO_BREAK, Breaks
from panelcoint.numerics.deterministic import Deterministic
from panelcoint.options import checks as check
from panelcoint.panel.breaks import (
    Regimes,
    break_rows,
    check_breaks,
    periods_since_first,
    with_columns,
)
from panelcoint.panel.further import column_names
from panelcoint.panel.keys import Keys
from panelcoint.panel.panel import Panel


@dataclass(frozen=True)
class Terms:
    """The five options that every model has, under their own names."""

    trend: Any  # once checked, never None
    time_effects: bool
    deterministic: Sequence[str] | None
    breaks: Any  # dates for all units, or a mapping of them by unit
    break_kind: str

    @property
    def powers(self) -> int:
        """Of time: 0 for none, 1 for an intercept, 2 with a trend, and so on."""
        return Deterministic.of(self.trend).powers

    @property
    def n_break_columns(self) -> int:
        """A step, and perhaps a ramp, for each break of the unit that has the most."""
        breaks = self.breaks or ()
        by_unit = breaks.values() if isinstance(breaks, Mapping) else [breaks]
        return max(map(len, by_unit)) * (1 + KINDS[self.break_kind].trend)

    @property
    def count(self) -> int:
        """The number of deterministic terms in a unit's regression."""
        return self.powers + len(self.deterministic or ()) + self.n_break_columns

    def regimes(self, n_regressors: int) -> Regimes:
        """The fewest periods around a break: one more than a regime has terms."""
        kind = KINDS[self.break_kind]
        periods = 2 + kind.trend + kind.slopes * n_regressors
        return Regimes(periods, periods)

    def add_breaks(self, panel: Panel, keys: Keys, needed: Regimes) -> Panel:
        """The panel with the columns of each declared break."""
        rows = break_rows(panel, keys, self.breaks, needed, NO_BREAK)
        columns = Breaks(rows, KINDS[self.break_kind]).columns_at(
            panel.row_positions()[0], periods_since_first(panel, keys.calendar)
        )
        return with_columns(panel, rows, columns)

    def checked(self, model: Any, drops_intercept: bool, dates_breaks: bool) -> Terms:
        """As plain values that the class `model` allows, with the trend filled in.

        The option, the formula's intercept and any breaks must agree on the trend.
        """
        breaks = check_breaks(self.breaks)
        has_breaks = bool(breaks) or dates_breaks
        trend = "n" if drops_intercept and self.trend is None else self.trend
        if trend is not None:
            check.choice("trend", trend, model.trends)
        _check_kind(model, self.break_kind, has_breaks)
        if has_breaks:
            trend = _trend_with_breaks(model, self.break_kind, trend)
        trend = trend or model.default_trend
        if drops_intercept and trend != "n":
            raise OptionError(
                f"The formula drops the intercept, which means trend='n', but "
                f"trend={trend!r} was given. Remove one of the two."
            )
        return replace(
            self,
            trend=trend,
            time_effects=check.flag("time_effects", self.time_effects),
            deterministic=column_names(self.deterministic) or None,
            breaks=breaks,
        )


def _check_kind(model: Any, kind: Any, has_breaks: bool) -> None:
    if isinstance(kind, str) and kind in KINDS and kind not in model.break_kinds:
        others = "ImLeeTieslau and BanerjeeCarrion allow for a broken trend."
        if KINDS[kind].slopes:
            others = (
                "WesterlundEdgerton and BanerjeeCarrion let the slopes change, and an "
                "estimator's test_break() asks whether they did."
            )
        valid = " or ".join(map(repr, model.break_kinds))
        raise OptionError(
            f"{model.__name__} takes break_kind={valid}; got {kind!r}. {others}"
        )
    check.choice("break_kind", kind, model.break_kinds)
    if kind != "level" and not has_breaks:
        raise OptionError(
            f"break_kind={kind!r} needs breaks. Give their dates, as in breaks=[2008], "
            "or leave it out."
        )


def _trend_with_breaks(model: Any, kind: str, given: str | None) -> str:
    """A term must be in the model to break, so a broken trend brings a trend."""
    least, default = 1 + KINDS[kind].trend, model.default_trend
    fitting = [t for t in model.trends if Deterministic.of(t).powers >= least]
    if given is None and fitting:
        return default if default in fitting else fitting[0]
    if given in fitting:
        return str(given)
    remedy = f"Use trend={fitting[0]!r}" if fitting else "Use break_kind='level'"
    raise OptionError(
        f"A break in {KINDS[kind].words} needs a model that has such terms, and "
        f"trend={given or default!r} does not. {remedy}."
    )
