"""Plots with a row or a line for each unit, legible for a few units or hundreds."""

from __future__ import annotations

from collections.abc import Sequence
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.stats.multitest import multipletests

from panelcoint.errors import OptionError, counted
from panelcoint.numerics.batch import Floats, Ints
from panelcoint.panel.panel import Panel
from panelcoint.panel.time.calendar import show
from panelcoint.report.plots.figures import (
    axes_for,
    legend_text,
    plain_text,
    short_name,
)
from panelcoint.report.plots.unit_axis import best_rank, unit_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_COLOURS = 8
_LEGEND: dict[str, Any] = {"fontsize": 8, "framealpha": 0.9}


def _finish_rows(ax: Axes, legend_place: Any) -> Any:
    """Add lines that lead the eye from a name to its marker, and the legend."""
    ax.grid(axis="y", color="0.92", linewidth=0.6)
    ax.set_axisbelow(True)
    ax.legend(loc=legend_place, **_LEGEND)
    return ax.figure


def period_axis(ax: Axes, panel: Panel, most: int = 8) -> Ints:
    """Label the time axis with the data's periods, and give each row's place on it."""
    periods = panel.row_periods()
    distinct, times = panel.calendar()
    labels = [show(label) for label in times]
    most = most if len(labels[0]) <= 4 else max(most - 3, 2)
    steps = (1, 2, 5, 10, 20, -(-len(labels) // most))
    step = next(s for s in steps if s * most >= len(labels))
    ax.set_xticks(distinct[::step], [plain_text(label) for label in labels[::step]])
    return periods


def plot_coefficients(
    params: pd.Series,
    margins: Floats,
    panel: tuple[float, float, float],
    level: str,
    dominant: Sequence[int],
    ax: Axes | None,
) -> Any:
    """Plot each unit's slope and interval against the panel's.

    `panel` is the panel estimate and the ends of its interval. `dominant` has the
    positions of the units on which that estimate rests.
    """
    n_missing = int(params.isna().sum())
    if n_missing == len(params):
        raise OptionError(
            f"The fit has no slope on {params.name} in any unit alone, so there is "
            "nothing to draw. conf_int() gives the panel's interval."
        )
    order = np.argsort(params.to_numpy())[: len(params) - n_missing]  # NaN sorts last
    values, margins = params.to_numpy()[order], margins[order]
    distance = np.abs(values - panel[0])
    importance = best_rank(distance, distance / np.where(margins > 0, margins, np.nan))
    importance[np.isin(order, dominant)] = np.inf
    units = params.index[order]
    ax, (rows, _, size) = unit_rows(ax, units, importance, "that stand out")
    ax.axvspan(*panel[1:], color="C3", alpha=0.15, linewidth=0)
    ax.axvline(panel[0], color="C3", label="panel estimate")
    ends = values - margins, values + margins
    ax.hlines(rows, *ends, color="C0", alpha=0.5, linewidth=size / 3.5)
    ax.plot(values, rows, "o", color="C0", markersize=size, label="each unit's own")
    # A few wild units must not squeeze the rest into a line.
    low, high = np.quantile(values, [0.25, 0.75])
    reach = 4 * (high - low + np.median(np.nan_to_num(margins)))
    left, right = ax.get_xlim()
    left = max(left, min(low - reach, panel[1]))
    right = min(right, max(high + reach, panel[2]))
    beyond = int(((values < left) | (values > right)).sum())
    notes = []
    if beyond:
        notes.append(f"{counted(beyond, 'unit')} beyond the edges")
    if n_missing:
        notes.append(f"not identified in {counted(n_missing, 'unit')}")
    label = f"coefficient ({'; '.join(notes)})" if notes else "coefficient"
    ax.set(xlim=(left, right), xlabel=label)
    name = plain_text(short_name(params.name))
    ax.set_title(fill(f"Long-run slope on {name}, with {level} intervals", 44))
    return _finish_rows(ax, "upper right")


def plot_pvalues(pvalues: pd.Series, alpha: float, title: str, ax: Axes | None) -> Any:
    """Plot each unit's p-value on a log scale, and mark Holm's rejections."""
    pvalues = pvalues.sort_values()
    values = pvalues.to_numpy()
    ax, (rows, _, size) = unit_rows(ax, pvalues.index, -values, "most significant")
    floor = min(1e-4, alpha / len(rows) / 10)
    shown, found = np.maximum(values, floor), multipletests(values, alpha, "holm")[0]
    ax.plot(shown[~found], rows[~found], "o", color="C0", markersize=size)
    if found.any():
        label = "rejects after Holm's adjustment"
        ax.plot(
            shown[found], rows[found], "D", color="C3", markersize=size, label=label
        )
    level = f"{100 * alpha:g}% level"
    ax.axvline(alpha, color="0.3", linestyle="--", linewidth=1, label=level)
    note = f"; those below {floor:.0e} are drawn there" if pvalues.min() < floor else ""
    left = min(shown[0], alpha / 5) / 1.5
    ax.set(xscale="log", xlim=(left, 1.3), xlabel=f"p-value{note}", title=title)
    return _finish_rows(ax, "lower left")


def plot_availability(panel: Panel, ax: Axes | None) -> Any:
    """Plot a bar for each unbroken run of periods in each unit."""
    unit, periods = panel.row_positions()[0], panel.row_periods()
    order = np.lexsort((-panel.nobs, periods[panel.nobs.cumsum() - panel.nobs]))
    importance = -panel.nobs[order].astype(float)
    ax, places = unit_rows(ax, panel.entities[order], importance, "shortest")
    period_axis(ax, panel)
    starts_run = (np.diff(unit) != 0) | (np.diff(periods) != 1)
    starts = np.flatnonzero(np.append(True, starts_run))
    lengths = np.diff(starts, append=len(unit))
    rows = order.argsort()[unit[starts]]
    heights = np.where(places.widths == 1, 0.7, places.widths)
    ax.barh(
        places.centres[rows], lengths, heights[rows], periods[starts] - 0.5, color="C0"
    )
    ax.set_title("Periods in use, by unit")
    return ax.figure


def unit_places(panel: Panel, units: Any) -> Ints:
    """Find the positions in the panel of one unit's label, or of a list of them."""
    units = list(units) if pd.api.types.is_list_like(units) else [units]
    chosen = panel.entities.get_indexer(units)
    if not units or (chosen < 0).any():
        raise OptionError(
            "units must be among those of the fit, such as "
            f"{show(panel.entities[0])}; got {units!r}."
        )
    return chosen


def plot_errors(panel: Panel, errors: Floats, units: Any, ax: Axes | None) -> Any:
    """Plot the equilibrium errors of some units in colour, and the rest in grey."""
    parts = np.split(errors, panel.nobs.cumsum()[:-1])
    title = None
    if units is not None:
        chosen = unit_places(panel, units)
    elif panel.n_units <= _MOST_COLOURS:
        chosen = np.arange(panel.n_units)
    else:
        chosen, title = np.argsort([-part.std() for part in parts])[:3], "widest swings"
    ax = axes_for(ax)
    periods = np.split(period_axis(ax, panel), panel.nobs.cumsum()[:-1])
    faint = float(np.clip(4 / np.sqrt(panel.n_units), 0.15, 0.8))
    lines = [*map(broken_at_holes, periods, parts)]
    for unit in np.setdiff1d(np.arange(panel.n_units), chosen):
        ax.plot(*lines[unit], color="0.6", alpha=faint, linewidth=0.7)
    for unit in chosen:
        ax.plot(*lines[unit], label=legend_text(short_name(panel.entities[unit])))
    return _finish_errors(ax, "by unit", title)


def broken_at_holes(periods: Ints, values: Floats) -> tuple[Floats, Floats]:
    """Insert a NaN in each gap, so that no line is drawn where there are no data."""
    holes = np.flatnonzero(np.diff(periods) > 1) + 1
    places = np.insert(periods.astype(float), holes, np.nan)
    return places, np.insert(values, holes, np.nan)


def plot_relations(panel: Panel, errors: pd.DataFrame, ax: Axes | None) -> Any:
    """Plot the equilibrium errors of one system, with a line for each relation."""
    ax = axes_for(ax)
    periods = np.unique(period_axis(ax, panel))
    for name, column in errors.items():
        ax.plot(periods, column.to_numpy(), label=name)
    return _finish_errors(ax, "by relation", None)


def _finish_errors(ax: Axes, split: str, legend: str | None) -> Any:
    ax.axhline(0, color="black", linewidth=0.8)
    ax.set(title=f"Equilibrium errors, {split}", ylabel="deviation from the long run")
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.2 * (high - low))
    ax.legend(title=legend, title_fontsize=8, ncols=4, loc="upper center", **_LEGEND)
    return ax.figure
