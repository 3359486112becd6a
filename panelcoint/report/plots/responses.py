"""Plots of paths with bands."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import Any

import pandas as pd

from panelcoint.errors import OptionError
from panelcoint.report.plots.figures import axes_for, plain_text

# The letters that fit above one of several small plots.
TITLE_WIDTH = 34


def plot_bands(
    frames: Sequence[pd.DataFrame], title: str, level: float, column: Any, ax: Any
) -> Any:
    """Plot mean responses with their bands, impulses across and responses down.

    `frames` holds the mean, the mean corrected for bias, and the two ends of the band.
    """
    columns = frames[0].columns
    if column is not None and column not in list(columns):
        raise OptionError(f"column must be one such as {columns[0]!r}; got {column!r}.")
    chosen = list(columns) if column is None else [column]
    if ax is not None and len(chosen) > 1:
        raise OptionError(
            f"One `ax` takes one path. Pass column={columns[0]!r}, or another."
        )
    first = axes_for(ax)
    figure: Any = first.figure
    axes = [first]
    if len(chosen) > 1:
        across = len(columns.unique(0))
        down = len(chosen) // across
        first.remove()
        figure.set_size_inches(1 + 2.7 * across, 1.2 + 2 * down)
        axes = figure.subplots(down, across, sharex=True, squeeze=False).T.ravel()
    horizons, band = frames[0].index, f"{100 * level:g}% band"
    for own, name in zip(axes, chosen, strict=True):
        mean, corrected, low, high = (frame[name].to_numpy() for frame in frames)
        own.axhline(0, color="0.55", linewidth=0.7)
        own.fill_between(horizons, low, high, alpha=0.25, linewidth=0, label=band)
        own.plot(corrected, color="C0", label="corrected for bias")
        own.plot(mean, "--", color="0.3", linewidth=0.9, label="plain mean")
        path = " \N{RIGHTWARDS ARROW} ".join(name) if isinstance(name, tuple) else name
        own.set_title(plain_text(textwrap.fill(str(path), TITLE_WIDTH)), fontsize=10)
        own.locator_params(axis="x", integer=True, nbins=6)
    axes[0].legend(fontsize=7)
    if ax is None:
        figure.suptitle(title, fontsize=11, wrap=True)
        figure.supxlabel("periods after the shock", fontsize=10)
    return figure
