"""What all plots share, and those of null distributions, eigenvalues and responses."""

from __future__ import annotations

import math
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from panelcoint.errors import OptionError
from panelcoint.inference.laws.distributions import BOTH, Law
from panelcoint.numerics.batch import Floats
from panelcoint.panel.time.calendar import show
from panelcoint.report.cells import format_pvalue
from panelcoint.report.plots.notebook import show_once

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Beside a histogram: the tallest law, as a multiple of its height, and the farthest
# that the axis reaches from it, as a multiple of its width.
TALLEST_LAW, FARTHEST = 1.5, 4.0
LONGEST_NAME = 24


def plain_text(text: str) -> str:
    """Escape a label, so that matplotlib does not read it as mathematics."""
    return text.replace("$", r"\$")


def short_name(label: Any) -> str:
    """A unit's label as text, cut short if it would crowd a plot."""
    text = show(label)
    return text if len(text) <= LONGEST_NAME else text[: LONGEST_NAME - 3] + "..."


def legend_text(text: str) -> str:
    """Escape a label for a legend, which would skip one that starts with "_"."""
    return plain_text(f" {text}" if text.startswith("_") else text)


def every_few(values: Any, most: int) -> Any:
    """At most `most` of the values, evenly spaced, to serve as ticks."""
    return values[:: math.ceil(len(values) / most)]


def label_places(ax: Axes, labels: pd.Index, most: int) -> None:
    """Write some of the labels at the positions 0, 1, 2, ... of the x axis."""
    places = every_few(np.arange(len(labels)), most)
    ax.set_xticks(places, [plain_text(show(labels[j])) for j in places])


def axes_for(ax: Axes | None, height: float = 4.2, width: float = 6.4) -> Axes:
    """The user's axes or, if there are none, those of a new figure of this size."""
    if ax is not None and not hasattr(ax, "plot"):
        raise OptionError(f"ax must be one matplotlib Axes; got {type(ax).__name__}.")
    ax = _new_axes(height, width) if ax is None else ax
    show_once(ax.figure)
    return ax


def _new_axes(height: float, width: float) -> Axes:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib, which comes with panelcoint's 'notebook' extra: "
            "pip install matplotlib."
        ) from error
    return pyplot.subplots(figsize=(width, height), layout="constrained")[1]


def plot_null_distribution(
    row: pd.Series,
    null: str,
    law: Law,
    draws: Floats | None,
    inference: str,
    ax: Axes | None,
) -> Any:
    """Plot the draws, the asymptotic law and the observed value of one statistic."""
    ax = axes_for(ax)
    tallest, view = np.inf, (-np.inf, np.inf)
    if draws is not None:
        finite = draws[np.isfinite(draws)]
        heights, edges, _ = ax.hist(
            finite, bins="sqrt", density=True, color="0.78", label=f"{inference} null"
        )
        reach = FARTHEST * (edges[-1] - edges[0])
        tallest, view = np.max(heights), (edges[0] - reach, edges[-1] + reach)
    if law.holds:
        _draw_law(ax, law, tallest, view)
    _draw_observed(ax, row["stat"], view)
    verdict = "rejected" if row["pvalue"] <= 0.05 else "not rejected"
    outcome = f"{row.name}: p-value {format_pvalue(row['pvalue'])}, {verdict} at 5%"
    ax.set_title(f"{fill(plain_text(f'Null: {null}'), 72)}\n{outcome}", fontsize=10)
    tails = "both tails reject" if law.side == BOTH else f"the {law.side} tail rejects"
    ax.set(xlabel=f"statistic ({tails})", ylabel="density")
    ax.set_ylim(0, 1.15 * ax.get_ylim()[1])
    ax.legend(
        fontsize=8, loc="upper center", ncols=3, columnspacing=1, handlelength=1.2
    )
    return ax.figure


def _draw_law(ax: Axes, law: Law, tallest: float, view: tuple[float, float]) -> None:
    """Draw the asymptotic density, without flattening or squeezing the histogram.

    `tallest` is the histogram's height, and `view` is as far as the axis may reach.
    """
    ends = law.critical_values(np.array([0.0005, 0.9995]))
    if law.side == BOTH:
        ends[1] = -ends[0]
    points = np.linspace(ends.min(), ends.max(), 300)
    density, label = law.density(points), "asymptotic null"
    if points[-1] < view[0] or points[0] > view[1]:
        peak = round(points[density.argmax()], 1) + 0.0  # never "-0"
        ax.plot([], [], color="C0", label=f"{label}: near {peak:g}, off the scale")
        return
    if (ratio := density.max() / tallest) > TALLEST_LAW:
        times = f"{ratio:.1f}" if ratio < 10 else f"{ratio:,.0f}"
        density, label = density / ratio, f"{label} (height / {times})"
    ax.plot(points, density, color="C0", label=label)


def _draw_observed(ax: Axes, stat: float, view: tuple[float, float]) -> None:
    """Mark the statistic by a line or, if it is out of view, an arrow at the edge."""
    label = f"observed: {stat:.2f}"
    if view[0] <= stat <= view[1]:
        ax.axvline(stat, ymax=0.9, color="C3", label=label)
        return
    place, marker = (0.02, "<") if stat < view[0] else (0.98, ">")
    label += ", off the scale"
    ax.plot(place, 0.45, marker, color="C3", transform=ax.transAxes, label=label)


def plot_eigenvalues(values: pd.DataFrame, is_by_unit: bool, ax: Axes | None) -> Any:
    """Plot a line of eigenvalues for each column, and the median if they are units."""
    ax = axes_for(ax)
    if is_by_unit:
        faint = float(np.clip(3 / np.sqrt(values.shape[1]), 0.12, 0.8))
        style: Any = {"color": "0.55", "alpha": faint, "linewidth": 0.7}
        lines = ax.plot(values.index, values.to_numpy(), ".-", **style)
        _name_extreme_lines(lines, values)
        values = values.median(axis=1).to_frame("median unit")
    for name, column in values.items():
        ax.plot(values.index, column.to_numpy(), "o-", label=name)
    ax.set_xticks(every_few(values.index, 15))
    ax.set(title="Eigenvalues", ylim=(0, None), ylabel="squared canonical correlation")
    ax.set_xlabel("combination, from the most stationary on")
    ax.legend(fontsize=8)
    return ax.figure


def _name_extreme_lines(lines: list[Any], values: pd.DataFrame) -> None:
    """Colour the units whose first eigenvalue is the largest and the smallest."""
    order = np.argsort(values.iloc[0].to_numpy())
    if len(order) > 2:
        lines[order[1]].set_label("other units")
    for unit, word, colour in (order[0], "least", "C1"), (order[-1], "most", "C3"):
        label = legend_text(f"{short_name(values.columns[unit])} ({word} stationary)")
        lines[unit].set(color=colour, alpha=1, linewidth=1.2, zorder=2.1, label=label)


def plot_responses(responses: pd.DataFrame, ax: Axes | None) -> Any:
    """Plot responses, whose rows are horizons and columns (impulse, response)."""
    ax = axes_for(ax)
    ax.axhline(0, color="0.55", linewidth=0.7)
    for (impulse, response), path in responses.items():
        label = legend_text(f"{response} to {impulse}")
        ax.plot(responses.index, path.to_numpy(), ".-", label=label)
    ax.set(title="Impulse responses", xlabel="periods after the shock")
    ax.legend(fontsize=8)
    return ax.figure
