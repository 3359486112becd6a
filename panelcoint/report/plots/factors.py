"""Plots of common factors."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from panelcoint.errors import OptionError
from panelcoint.panel.time.calendar import show
from panelcoint.report.plots.figures import axes_for, legend_text, plain_text
from panelcoint.report.plots.unit_axis import best_rank, name_units, room_needed


def plot_factors(factors: pd.DataFrame, loadings: pd.DataFrame, ax: Any) -> Any:
    """The factors over time and, unless an `ax` is given, their loadings below."""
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
    """By unit, in the order of the first factor's."""
    _require_factors(loadings)
    ax = axes_for(ax, width=_width(loadings))
    ordered = loadings.sort_values(loadings.columns[0])
    # Each factor's highest and lowest loadings are the ones to name.
    distances = (ordered - ordered.median()).abs().to_numpy().T
    inches = ax.bbox.width / ax.figure.dpi
    places = name_units(
        ax, "x", inches, ordered.index, best_rank(*distances), "most extreme"
    )
    ax.axhline(0, color="0.55", linewidth=0.7)
    for name, column in ordered.items():
        label = legend_text(str(name))
        ax.plot(places.centres, column.to_numpy(), "o", markersize=3, label=label)
    ax.grid(axis="x", color="0.92", linewidth=0.6)
    ax.set(title="Loadings")
    ax.legend(fontsize=8)
    return ax.figure


def _width(loadings: pd.DataFrame) -> float:
    """Of a figure with the units' names along its foot."""
    return max(room_needed(len(loadings)) + 1.6, 6.4)


def plot_scree(shares: pd.Series, counts: pd.Series, ax: Any) -> Any:
    """Each component's share of the variance, and the criteria that stop at it."""
    ax = axes_for(ax)
    ax.plot(shares.index, shares.to_numpy(), "o-")
    for count, names in counts.groupby(counts).groups.items():
        ax.axvline(count + 0.5, color="0.7", linewidth=0.7)
        text = ", ".join(name.upper() for name in names)
        ax.text(
            count + 0.45,
            shares.max(),
            text,
            rotation=90,
            ha="right",
            va="top",
            fontsize=8,
        )
    ax.set(title="Scree plot, with where each criterion stops", xlabel="component")
    ax.set(ylabel="share of the variance", ylim=(0, None), xlim=(0, None))
    ax.set_xticks(shares.index[:: -(-len(shares) // 15)])
    return ax.figure


def label_places(ax: Any, labels: pd.Index, most: int) -> None:
    places = np.arange(0, len(labels), -(-len(labels) // most))
    ax.set_xticks(places, [plain_text(show(labels[j])) for j in places])


def _require_factors(values: pd.DataFrame) -> None:
    if not values.shape[1]:
        raise OptionError("This fit has no factors. To draw one, fit with factors=1.")
