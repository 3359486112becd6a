"""Plots of a Monte Carlo study."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats

from panelcoint.errors import OptionError
from panelcoint.numerics.batch import Floats
from panelcoint.options import checks as check
from panelcoint.report.plots.figures import axes_for, legend_text, plain_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _fields(table: pd.DataFrame) -> list[str]:
    """The columns that describe the designs, which come before the model's."""
    return list(table.columns[: table.columns.get_loc("model")])


def _comparable(table: pd.DataFrame) -> pd.DataFrame:
    """A copy with lists and dicts as text, which pandas can count and group."""
    table = table.copy()
    for field in _fields(table):
        if any(isinstance(value, list | dict) for value in table[field]):
            table[field] = table[field].map(str)
    return table


def _labels(table: pd.DataFrame, fields: list[str]) -> pd.Series:
    """A legend's text for each row: the model, and the fields that vary."""
    labels = table["model"]
    for field in fields:
        if table[field].nunique(dropna=False) > 1:
            labels = labels + f", {field}=" + table[field].map(str)
    return labels.map(legend_text)


def rejections(
    table: pd.DataFrame, x: str | None, key: str | None, alpha: float, ax: Axes | None
) -> Any:
    """Plot rejection rates against a field, with bars of two standard errors."""
    if table.empty:
        raise OptionError("The study has no tests, so there are no rejections to plot.")
    table, fields = _comparable(table), _fields(table)
    if x is None:
        x = table[fields].nunique(dropna=False).idxmax()
    x = check.choice("x", x, fields)
    if key is not None:
        key = check.choice("key", key, list(table["key"].unique()))
        table = table[table["key"] == key]
    table = table.drop_duplicates([*fields, "model", "inference"])
    table = table.assign(label=_labels(table, [f for f in fields if f != x]))
    is_number, ax = table[x].dtype.kind in "iuf", axes_for(ax)
    for number, (label, own) in enumerate(table.groupby("label", sort=False)):
        for inference, line in own.groupby("inference"):
            marker, dashes = ("x", "--") if inference == "asymptotic" else ("o", "-")
            if is_number:
                line = line.sort_values(x)
                points, fmt = line[x], marker + dashes
            else:
                points, fmt = line[x].map(str).map(plain_text), marker
            style: Any = {"color": f"C{number}", "label": f"{label} ({inference})"}
            ax.errorbar(points, line["rate"], 2 * line["se"], fmt=fmt, **style)
    ax.axhline(alpha, color="0.4", linewidth=0.8)
    ax.set(xlabel=x, ylabel=f"rejections at {100 * alpha:g}%", ylim=(0, None))
    ax.set_ylim(top=1.2 * ax.get_ylim()[1])  # room for the legend
    ax.legend()
    return ax.figure


def log_gaps(table: pd.DataFrame, gaps: list[Floats], ax: Axes | None) -> Any:
    """Plot a kernel density of the log gaps for each row of the table."""
    if table.empty or min(map(len, gaps)) < 2:
        raise OptionError(
            "Gaps need an estimator, a design with known vectors, and several panels."
        )
    table = _comparable(table)
    ax, logs = axes_for(ax), [np.log(gap) for gap in gaps]
    every = np.concatenate(logs)
    points = np.linspace(every.min() - 0.5, min(every.max() + 0.5, 0), 300)
    for label, values in zip(_labels(table, _fields(table)), logs, strict=True):
        ax.plot(points, stats.gaussian_kde(values, "silverman")(points), label=label)
    ax.set_xlabel("log gap to the true space (further left is better)")
    ax.set_ylabel("density")
    ax.legend()
    return ax.figure
