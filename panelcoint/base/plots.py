"""Plots. matplotlib is imported only when one is drawn."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from panelcoint.base.summary import format_pvalue
from panelcoint.inference.distributions import Law
from panelcoint.numerics.batch import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def axes_for(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib, which comes with panelcoint's 'notebook' extra: "
            "pip install matplotlib."
        ) from error
    return pyplot.subplots(layout="constrained")[1]


def plot_null_distribution(
    row: pd.Series, law: Law, draws: Floats | None, inference: str, ax: Axes | None
) -> Any:
    """The draws, the asymptotic law and the observed value of one statistic."""
    ax = axes_for(ax)
    if draws is not None:
        finite = draws[np.isfinite(draws)]
        ax.hist(
            finite, bins="sqrt", density=True, color="0.78", label=f"{inference} null"
        )
    ends = law.critical_values(np.array([0.0005, 0.9995]))
    points = np.linspace(ends.min(), ends.max(), 300)
    ax.plot(points, law.density(points), color="C0", label="asymptotic null")
    ax.axvline(row["stat"], color="C3", label=f"observed: {row['stat']:.2f}")
    ax.set_title(f"{row.name}: p-value {format_pvalue(row['pvalue'])}")
    ax.set_xlabel(f"statistic (the {law.side} tail rejects)")
    ax.set_ylabel("density")
    ax.margins(y=0.25)
    ax.legend()
    return ax.figure
