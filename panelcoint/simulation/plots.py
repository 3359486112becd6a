"""Plots of a Monte Carlo study."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from panelcoint.errors import OptionError
from panelcoint.numerics.batch import Floats
from panelcoint.options import checks as check
from panelcoint.report.plots.figures import axes_for, legend_text, plain_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Estimates(NamedTuple):
    """One coefficient in all the replications of one model on one design."""

    labels: dict[str, Any]  # the design's fields, and the model
    params: Floats
    bse: Floats
    true: float | None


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
    if key is not None:
        key = check.choice("key", key, list(table["key"].unique()))
        table = table[table["key"] == key]
    table = _comparable(table).drop_duplicates([*_fields(table), "model", "inference"])
    ax = _rates(table, x, alpha, ax)
    ax.set(ylabel=f"rejections at {100 * alpha:g}%", ylim=(0, None))
    ax.set_ylim(top=1.2 * ax.get_ylim()[1])  # room for the legend
    ax.set_yticks(
        [tick for tick in ax.get_yticks() if tick <= min(1, ax.get_ylim()[1])]
    )
    ax.legend()
    return ax.figure


def coverage(table: pd.DataFrame, x: str | None, alpha: float, ax: Axes | None) -> Any:
    """Plot one coefficient's coverage, with bars of two standard errors."""
    if "coverage" not in table or table["coverage"].isna().all():
        raise OptionError(
            "Coverage needs the true value, which these designs do not give for "
            f"{table['term'].iloc[0]}. Use a design such as Textbook, with all its "
            "variables, or see plot_estimates()."
        )
    columns = {"coverage": "rate", "coverage_se": "se", "cov_type": "inference"}
    table = _comparable(table.dropna(subset="coverage")).rename(columns=columns)
    ax = _rates(table, x, 1 - alpha, ax)
    ax.set(ylabel=f"coverage of {100 * (1 - alpha):g}% intervals", ylim=(0, 1.03))
    ax.legend()
    return ax.figure


def _rates(
    table: pd.DataFrame, x: str | None, promised: float, ax: Axes | None
) -> Axes:
    """Draw a line of rates against the field x, for each model and inference."""
    fields = _fields(table)
    if x is None:
        x = table[fields].nunique(dropna=False).idxmax()
    x = check.choice("x", x, fields)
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
            text = label if inference == "own" else f"{label} ({inference})"
            style: Any = {"color": f"C{number}", "label": text}
            ax.errorbar(points, line["rate"], 2 * line["se"], fmt=fmt, **style)
    ax.axhline(promised, color="0.4", linewidth=0.8)
    ax.set_xlabel(x)
    return ax


def estimates(term: str, cells: list[Estimates], ax: Axes | None) -> Any:
    """Plot a box for each cell: a group for each design, a colour for each model."""
    table, ax = _comparable(pd.DataFrame(c.labels for c in cells)), axes_for(ax)
    varying = [f for f in _fields(table) if table[f].nunique(dropna=False) > 1]
    ticks = table[varying or ["model"]].map(str).agg(", ".join, axis=1)
    (group, groups), (model, models) = map(pd.factorize, (ticks, table["model"]))
    width = 0.7 / len(models) if varying else 0.5
    places = group + width * (model - (len(models) - 1) / 2) * bool(varying)
    boxes = ax.boxplot(
        [cell.params for cell in cells],
        positions=places,
        widths=0.85 * width,
        whis=(2.5, 97.5),
        showfliers=False,
        patch_artist=True,
        medianprops={"color": "black"},
    )["boxes"]
    for box, number in zip(boxes, model, strict=True):
        box.set_facecolor(f"C{number}")
    for number, name in enumerate(models if varying else ()):
        boxes[list(model).index(number)].set_label(legend_text(name))
    truth = {g: c.true for g, c in zip(group, cells, strict=True) if c.true is not None}
    if truth:
        middle, style = np.array(list(truth)), {"colors": "0.2", "linestyles": "--"}
        ends = middle - 0.5, middle + 0.5
        ax.hlines(list(truth.values()), *ends, label="true value", **style)  # type: ignore[arg-type]
    ax.set_xticks(range(len(groups)), map(plain_text, groups))
    ax.set_xlabel(", ".join(varying))
    ax.set_ylabel(plain_text(f"estimated coefficient of {term}"))
    if truth or varying:
        ax.legend()
    return ax.figure


def t_ratios(term: str, cells: list[Estimates], ax: Axes | None) -> Any:
    """Plot a kernel density of each cell's t ratios, over the standard normal one."""
    table, ax = _comparable(pd.DataFrame(c.labels for c in cells)), axes_for(ax)
    with np.errstate(all="ignore"):
        ratios = [(c.params - (c.true or 0)) / c.bse for c in cells]
    if not all(np.isfinite(own).all() and own.std() > 0 for own in ratios):
        raise OptionError(
            "Some t ratios are infinite or all alike, so they have no density. Check "
            "that `bse` is positive, or see plot_estimates()."
        )
    low = min(-4, *(np.quantile(own, 0.01) for own in ratios))
    high = max(4, *(np.quantile(own, 0.99) for own in ratios))
    points = np.linspace(low, high, 500)
    ax.fill_between(
        points, stats.norm.pdf(points), color="0.85", label="normal law: 5%"
    )
    for label, own in zip(_labels(table, _fields(table)), ratios, strict=True):
        beyond = np.mean(np.abs(own) > stats.norm.isf(0.025))
        ax.plot(points, stats.gaussian_kde(own)(points), label=f"{label}: {beyond:.0%}")
    tested = dict.fromkeys(
        "zero" if c.true is None else "its true value" for c in cells
    )
    null = " or ".join(tested)
    ax.set_xlabel(plain_text(f"t ratio of {term}, against {null}"))
    ax.set(ylabel="density", xlim=(low, high))
    # Room for the legend, above the curves.
    ax.set_ylim(0, (1.25 + 0.1 * len(cells)) * ax.get_ylim()[1])
    ax.legend(title="share beyond ±1.96", loc="upper left")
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
