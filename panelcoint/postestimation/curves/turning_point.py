"""Where a curve turns: Fieller's (1954) interval and Lind and Mehlum's (2010) test."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial import polynomial
from numpy.typing import NDArray

from panelcoint.base.records import CoefficientRecord
from panelcoint.base.results import PanelResults
from panelcoint.errors import OptionError, counted
from panelcoint.numerics.batch import Floats
from panelcoint.options import checks as check
from panelcoint.panel.panel import Panel
from panelcoint.postestimation.curves.slope import (
    LOGARITHMS,
    Polynomial,
    SlopeRecord,
    derived_terms,
    position,
    slope_fields,
)
from panelcoint.report.cells import state_pvalue
from panelcoint.report.plots.curves import mark_turns, plot_curve, view_of
from panelcoint.report.settings import Line
from panelcoint.report.summary import (
    PanelSummary,
    Table,
    facts_table,
    format_number,
    format_together,
)
from panelcoint.storage.tags import saved_as

# By the number of turns inside the data: if the curve starts by rising, and by falling.
_SHAPES = [("rising", "falling"), ("inverted U", "U"), ("N", "inverted N"), ("M", "W")]


def real_roots(coefs: NDArray[Any]) -> Floats:
    """Of c(0) + c(1) x + ..., in rising order."""
    roots = polynomial.polyroots(coefs)
    return np.sort(roots[roots.imag == 0].real)


def fieller_limits(slope: Polynomial, alpha: float) -> Floats:
    """The x at which the slope's t ratio crosses its critical value c.

    They solve slope(x)^2 - c^2 variance(x) = 0, whose left side is a polynomial too.
    """
    products = np.outer(slope.coefs, slope.coefs)
    products -= slope.critical_value(alpha) ** 2 * slope.cov
    powers = np.arange(len(products))
    return real_roots(np.bincount((powers[:, None] + powers).ravel(), products.ravel()))


def fieller_interval(turn: float, limits: Floats) -> tuple[float, float]:
    """The stretch around a turn in which a slope of zero is not rejected.

    One that is open at one end goes on from the other infinity, so it has no bounds.
    """
    below, above = limits[limits < turn], limits[limits > turn]
    return (below[-1], above[0]) if len(below) and len(above) else (-np.inf, np.inf)


def pvalue_of_turn(slope: Polynomial, low: float, high: float) -> float:
    """The curve turns if its slope is positive somewhere, and negative somewhere.

    So the p-value is the larger of two one-sided ones. The slope is most extreme at the
    ends of the range or, in a cubic, at the point of inflection.
    """
    inflections = real_roots(polynomial.polyder(slope.coefs))
    found = slope.at(np.array([low, high, *inflections.clip(low, high)]))
    ratios = found.effect / found.se
    return max(slope.law.pvalue(-ratios.max()), slope.law.pvalue(ratios.min()))


@saved_as("turning point")
@dataclass(frozen=True, kw_only=True)
class TurnRecord(SlopeRecord):
    log_base: float | None  # if the variable is a logarithm
    median: float


class TurningPointResults(PanelResults):
    """The turning points of a long-run curve. Showing them shows the summary.

    Attributes
    ----------
    table : DataFrame
        A row for each turning point: its ``value``, the ``lower`` and ``upper`` limit
        of Fieller's 95% interval, which may be infinite, and whether it is ``inside``
        the data's range. If x is a logarithm, ``original``, ``original_lower`` and
        ``original_upper`` are on its original scale.
    shape : str
        Of the fitted curve in that range: "rising", "falling", "inverted U", "U", "N"
        or "inverted N".
    pvalue : float
        For the null that the curve does not turn in that range.
    past : list
        The units whose last x is beyond a turning point in that range.
    units : DataFrame
        Each unit's ``last`` x, and the number of those ``turns_passed``.
    """

    record: TurnRecord

    @property
    def table(self) -> pd.DataFrame:
        return self.summary_frame()

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """`table`, with intervals at level 1 - `alpha`."""
        record = self.record
        limits = fieller_limits(record.slope, check.level("alpha", alpha))
        turns = real_roots(record.slope.coefs)
        rows = [(turn, *fieller_interval(turn, limits)) for turn in turns]
        frame = pd.DataFrame(rows, columns=["value", "lower", "upper"], dtype=float)
        if record.log_base is not None:
            with np.errstate(over="ignore"):
                original = record.log_base ** frame.to_numpy()
            frame[["original", "original_lower", "original_upper"]] = original
        return frame.assign(inside=frame["value"].between(*record.data_range))

    @property
    def shape(self) -> str:
        starts_falling = (
            self.record.slope.at(np.array(self.record.data_range)).effect < 0
        )
        return _SHAPES[min(self.table["inside"].sum(), 3)][int(starts_falling[0])]

    @property
    def pvalue(self) -> float:
        return pvalue_of_turn(self.record.slope, *self.record.data_range)

    @property
    def past(self) -> list[Any]:
        return self.record.entities[self.record.units["turns_passed"] > 0].tolist()

    def plot(self, alpha: float = 0.05, *, ax: Any = None) -> Any:
        """Draw the curve, its turns and the data's range. Return the figure."""
        record, turns = self.record, self.summary_frame(alpha)
        x = view_of(record.data_range, turns["value"].to_numpy(), reach=0.5)
        y, _, *band = record.slope.integral(record.median).at(x, alpha)
        height = f"{record.outcome}, less its value at the median"
        labels = (record.title, record.variable, height)
        figure = plot_curve(x, y, band, 1 - alpha, record.data_range, labels, ax)
        mark_turns(ax or figure.axes[0], turns[["value", "lower", "upper"]].to_numpy())
        return figure

    def summary(self, alpha: float = 0.05) -> PanelSummary:
        """The turning points, with intervals at level 1 - `alpha`."""
        record, frame = self.record, self.summary_frame(alpha)
        span = " to ".join(format_together(record.data_range))
        facts = [Line("Data's range", span), Line("Shape there", self.shape)]
        tables = [facts_table(record.title, [*record.lines(), *facts])]
        rows = []
        for numbers in frame.drop(columns="inside").to_numpy():
            rows.append([record.variable, *_cells(numbers[:3])])
            rows += [["  original scale", *_cells(numbers[3:])]] * (len(numbers) > 3)
        limits = [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
        tables += [Table(rows, ["", "turning point", *limits])] * bool(rows)
        notes = list(record.notes)
        if np.isinf(frame["lower"]).any():
            notes.append(
                "Where an interval has no bounds, the data would also fit a curve of a "
                "lower order."
            )
        text = [f"Conclusion: {self.in_words(alpha)}", *(f"Note: {n}" for n in notes)]
        return PanelSummary(tables, text)

    def in_words(self, alpha: float = 0.05) -> str:
        """Whether the curve turns in the data's range, and where."""
        record, pvalue = self.record, state_pvalue(self.pvalue)
        inside = self.summary_frame(alpha).query("inside")
        curve = f"the curve of {record.outcome} in {record.variable}"
        if inside.empty:
            return f"{curve} keeps {self.shape} over the data's range."
        places = " and at ".join(_place(row, alpha) for _, row in inside.iterrows())
        if self.pvalue > alpha:
            return (
                f"the fitted {curve.removeprefix('the ')} turns at {places}. But the "
                f"data do not clearly show a turn in their range ({pvalue})."
            )
        shape = f"{'a' if self.shape in ('U', 'W') else 'an'} {self.shape}"
        passed = f"{len(self.past)} of {counted(self.n_units, 'unit')} had passed"
        if len(inside) == 1:
            return (
                f"{curve} is {shape} ({pvalue}), which turns at {places}. By the last "
                f"period, {passed} that point."
            )
        return (
            f"{curve} turns at least once ({pvalue}). Its fitted shape is {shape}, "
            f"with turns at {places}. By the last period, {passed} the first."
        )


def _cells(numbers: Floats) -> list[str]:
    """A value on the original scale, such as an income, needs no decimals."""
    return [
        f"{n:,.0f}" if np.isinf(n) or 1e3 <= abs(n) < 1e9 else format_number(n)
        for n in numbers
    ]


def _place(row: pd.Series, alpha: float) -> str:
    value, lower, upper = _cells(row[["value", "lower", "upper"]].to_numpy(float))
    ends = f"{lower} to {upper}" if np.isfinite(row["lower"]) else "without bounds"
    text = f"{value} ({100 * (1 - alpha):g}% interval {ends}"
    if "original" in row:
        text += (
            f"; {_cells(row[['original']].to_numpy(float))[0]} on the original scale"
        )
    return f"{text})"


def log_base_of(name: str, log: bool | None) -> float | None:
    """The base, if a term such as `log(gdp)` or `log_gdp` is a logarithm."""
    call = re.fullmatch(r"([\w.]+)\(.*\)", name)
    base = LOGARITHMS.get(call[1]) if call else None
    if log is None:
        return np.e if name.startswith(("log_", "ln_")) else base
    return (base or np.e) if check.flag("log", log) else None


def turning_point(
    panel: Panel, fit: CoefficientRecord, name: str, log: bool | None
) -> TurnRecord:
    of = position(derived_terms(panel), name)
    fields, name = slope_fields(panel, fit, of, of, {}), fit.names[of]
    if len(fields["slope"].coefs) == 1:
        raise OptionError(
            f"The relation is a line in {name}, so it has no turning point. Add a "
            f"power to the formula, as in {name} + I({name}**2)."
        )
    x, turns = panel.values[1 + of], real_roots(fields["slope"].coefs)
    last = x[panel.last_rows]
    passed = (turns[turns >= x.min()] < last[:, None]).sum(axis=1)
    fields["units"] = {"last": last, "turns_passed": passed}
    return TurnRecord(
        title=f"Turning points in {name}",
        log_base=log_base_of(name, log),
        median=float(np.median(x)),
        **fields,
    )
