"""Plots of common factors."""

from __future__ import annotations

from typing import Any

import pandas as pd

from panelcoint.errors import OptionError
from panelcoint.report.plots.figures import (
    axes_for,
    every_few,
    label_places,
    legend_text,
    plain_text,
)
from panelcoint.report.plots.unit_axis import best_rank, name_units, room_needed


def plot_factors(factors: pd.DataFrame, loadings: pd.DataFrame, ax: Any) -> Any:
    """Plot the factors over time and, unless `ax` is given, their loadings below."""
    _require_factors(factors)
    top = axes_for(ax, height=6.4, width=_width(loadings))
    if ax is None:
        grid = top.figure.add_gridspec(2, 1)
        top.set_subplotspec(grid[0])
        plot_loadings(loadings, top.figure.add_subplot(grid[1]))
    times = factors.index
    is_plain = times.dtype.kind in "iufM"
    for name, column in factors.items():
        places = times if is_plain else range(len(times))
        top.plot(places, column.to_numpy(), label=legend_text(str(name)))
    if not is_plain:
        label_places(top, times, 6)
    top.set(title="Common factors", xlabel=plain_text(str(times.name or "period")))
    top.legend(fontsize=8)
    return top.figure


def plot_loadings(loadings: pd.DataFrame, ax: Any) -> Any:
    """Plot each unit's loadings, with the units sorted by the first factor's."""
    _require_factors(loadings)
    ax = axes_for(ax, width=_width(loadings))
    ordered = loadings.sort_values(loadings.columns[0])
    # Each factor's highest and lowest loadings are the ones to name.
    importance = best_rank(*(ordered - ordered.median()).abs().to_numpy().T)
    inches = ax.bbox.width / ax.figure.dpi
    places = name_units(ax, "x", inches, ordered.index, importance, "most extreme")
    ax.axhline(0, color="0.55", linewidth=0.7)
    for name, column in ordered.items():
        label = legend_text(str(name))
        ax.plot(places.centres, column.to_numpy(), "o", markersize=3, label=label)
    ax.grid(axis="x", color="0.92", linewidth=0.6)
    ax.set(title="Loadings")
    ax.legend(fontsize=8)
    return ax.figure


def _width(loadings: pd.DataFrame) -> float:
    """The width in inches of a figure that has the units' names along its foot."""
    return max(room_needed(len(loadings)) + 1.6, 6.4)


def plot_scree(shares: pd.Series, counts: pd.Series, ax: Any) -> Any:
    """Plot each component's share of the variance, and where each criterion stops."""
    ax = axes_for(ax)
    ax.plot(shares.index, shares.to_numpy(), "o-")
    for count, names in counts.groupby(counts).groups.items():
        ax.axvline(count + 0.5, color="0.7", linewidth=0.7)
        text = ", ".join(name.upper() for name in names)
        place = (count + 0.45, shares.max())
        ax.text(*place, text, rotation=90, ha="right", va="top", fontsize=8)
    ax.set(title="Scree plot, with where each criterion stops", xlabel="component")
    ax.set(ylabel="share of the variance", ylim=(0, None), xlim=(0, None))
    ax.set_xticks(every_few(shares.index, 15))
    return ax.figure


def _require_factors(values: pd.DataFrame) -> None:
    if not values.shape[1]:
        raise OptionError("This fit has no factors. To draw one, fit with factors=1.")
