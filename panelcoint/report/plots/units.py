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


def _name(label: Any) -> str:
    return plain_text(short_name(label))


def _legend(ax: Axes, **keywords: Any) -> None:
    ax.legend(fontsize=8, framealpha=0.9, **keywords)


def _guide_lines(ax: Axes) -> None:
    """They lead the eye from a name to its marker."""
    ax.grid(axis="y", color="0.92", linewidth=0.6)
    ax.set_axisbelow(True)


def period_axis(ax: Axes, panel: Panel, most: int = 8) -> Ints:
    """Each row's place on the time axis, which gets the data's own labels."""
    periods = panel.row_periods()
    distinct, times = panel.calendar()
    labels = [show(label) for label in times]
    most = most if len(labels[0]) <= 4 else max(most - 3, 2)
    step = next(
        s for s in (1, 2, 5, 10, 20, -(-len(labels) // most)) if s * most >= len(labels)
    )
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
    """`panel` is the panel estimate and the ends of its interval.

    `dominant` has the positions of the units on which that estimate rests.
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
    ax, (rows, _, size) = unit_rows(
        ax, params.index[order], importance, "that stand out"
    )
    ax.axvspan(*panel[1:], color="C3", alpha=0.15, linewidth=0)
    ax.axvline(panel[0], color="C3", label="panel estimate")
    ax.hlines(
        rows,
        values - margins,
        values + margins,
        color="C0",
        alpha=0.5,
        linewidth=size / 3.5,
    )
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
    ax.set_title(
        fill(f"Long-run slope on {_name(params.name)}, with {level} intervals", 44)
    )
    _guide_lines(ax)
    _legend(ax, loc="upper right")
    return ax.figure


def plot_pvalues(pvalues: pd.Series, alpha: float, title: str, ax: Axes | None) -> Any:
    pvalues = pvalues.sort_values()
    ax, (rows, _, size) = unit_rows(
        ax, pvalues.index, -pvalues.to_numpy(), "most significant"
    )
    floor = min(1e-4, alpha / len(rows) / 10)
    shown = np.maximum(pvalues.to_numpy(), floor)
    found = multipletests(pvalues, alpha, "holm")[0]
    ax.plot(shown[~found], rows[~found], "o", color="C0", markersize=size)
    if found.any():
        label = "rejects after Holm's adjustment"
        ax.plot(
            shown[found], rows[found], "D", color="C3", markersize=size, label=label
        )
    ax.axvline(
        alpha, color="0.3", linestyle="--", linewidth=1, label=f"{100 * alpha:g}% level"
    )
    note = f"; those below {floor:.0e} are drawn there" if pvalues.min() < floor else ""
    ax.set(
        xscale="log",
        xlim=(min(shown[0], alpha / 5) / 1.5, 1.3),
        xlabel=f"p-value{note}",
        title=title,
    )
    _guide_lines(ax)
    _legend(ax, loc="lower left")
    return ax.figure


def plot_availability(panel: Panel, ax: Axes | None) -> Any:
    unit, periods = panel.row_positions()[0], panel.row_periods()
    order = np.lexsort((-panel.nobs, periods[panel.nobs.cumsum() - panel.nobs]))
    ax, places = unit_rows(
        ax, panel.entities[order], -panel.nobs[order].astype(float), "shortest"
    )
    period_axis(ax, panel)
    starts = np.flatnonzero(
        np.append(True, (np.diff(unit) != 0) | (np.diff(periods) != 1))
    )
    lengths = np.diff(starts, append=len(unit))
    rows = order.argsort()[unit[starts]]
    heights = np.where(places.widths == 1, 0.7, places.widths)
    ax.barh(
        places.centres[rows],
        lengths,
        heights[rows],
        periods[starts] - 0.5,
        color="C0",
    )
    ax.set_title("Periods in use, by unit")
    return ax.figure


def unit_places(panel: Panel, units: Any) -> Ints:
    """The positions of one label, or of a list."""
    units = list(units) if pd.api.types.is_list_like(units) else [units]
    chosen = panel.entities.get_indexer(units)
    if not units or (chosen < 0).any():
        raise OptionError(
            "units must be among those of the fit, such as "
            f"{show(panel.entities[0])}; got {units!r}."
        )
    return chosen


def plot_errors(panel: Panel, errors: Floats, units: Any, ax: Axes | None) -> Any:
    """Some units in colour, and the others in grey."""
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
    for unit in np.setdiff1d(np.arange(panel.n_units), chosen):
        ax.plot(
            *broken_at_holes(periods[unit], parts[unit]),
            color="0.6",
            alpha=faint,
            linewidth=0.7,
        )
    for unit in chosen:
        label = legend_text(short_name(panel.entities[unit]))
        ax.plot(*broken_at_holes(periods[unit], parts[unit]), label=label)
    return _finish_errors(ax, "by unit", title)


def broken_at_holes(periods: Ints, values: Floats) -> tuple[Floats, Floats]:
    """With a NaN in each hole, so that no line is drawn where there are no data."""
    holes = np.flatnonzero(np.diff(periods) > 1) + 1
    return np.insert(periods.astype(float), holes, np.nan), np.insert(
        values, holes, np.nan
    )


def plot_relations(panel: Panel, errors: pd.DataFrame, ax: Axes | None) -> Any:
    """A line for each relation of one system."""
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
    _legend(ax, title=legend, title_fontsize=8, ncols=4, loc="upper center")
    return ax.figure
