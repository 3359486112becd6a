"""An axis with a place for each unit, which names all of them or those that matter."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
import pandas as pd

from panelcoint.numerics.batch import Floats
from panelcoint.report.plots.figures import axes_for, plain_text, short_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A figure of our own grows until it names so many units. Beyond that it has room for
# CROWDED_ROOM names, and a share of that room goes to the units that have none.
MOST_NAMED, CROWDED_ROOM = 100, 60
UNNAMED_SHARE = 1 / 3
# The inches that a name takes for each point of its size, and the sizes allowed.
INCHES_PER_POINT = 1.25 / 72
LARGEST_FONT, SMALLEST_FONT = 8.0, 6.0


class Places(NamedTuple):
    """Where each unit lies on the axis, and a size of marker that suits the spacing."""

    centres: Floats
    widths: Floats
    marker_size: float


def room_needed(n_units: int) -> float:
    """The length in inches that an axis needs for its names to be legible."""
    names = n_units if n_units <= MOST_NAMED else CROWDED_ROOM
    return names * INCHES_PER_POINT * (LARGEST_FONT if names <= 60 else 7)


def unit_rows(
    ax: Axes | None, entities: pd.Index, importance: Floats, which: str
) -> tuple[Axes, Places]:
    """Get axes with a row for each unit. The arguments are those of `name_units`."""
    needed = room_needed(len(entities))
    is_ours, ax = ax is None, axes_for(ax, max(needed + 1.3, 3.2))
    inches = ax.bbox.height / ax.figure.dpi
    if is_ours:
        inches = max(needed, 2)
    return ax, name_units(ax, "y", inches, entities, importance, which)


def name_units(
    ax: Axes,
    side: Literal["x", "y"],
    inches: float,
    entities: pd.Index,
    importance: Floats,
    which: str,
) -> Places:
    """Put the units along the "x" or "y" side, in their order.

    If the names do not all fit, those of greatest `importance` get a full place each,
    and the others close ranks. `which` describes the named ones.
    """
    count = len(entities)
    font = SMALLEST_FONT if count <= MOST_NAMED else LARGEST_FONT
    room = max(int(inches / (font * INCHES_PER_POINT)), 2)
    is_named, widths = np.ones(count, bool), np.ones(count)
    if count > room:
        n_named = int(room * (1 - UNNAMED_SHARE))
        is_named[np.argsort(-importance, kind="stable")[n_named:]] = False
        widths[~is_named] = (room - n_named) / (count - n_named)
    length = widths.sum()
    centres = widths.cumsum() - widths / 2 - 0.5
    font = min(inches / length / INCHES_PER_POINT, LARGEST_FONT)

    axis = ax.xaxis if side == "x" else ax.yaxis
    names = [plain_text(short_name(label)) for label in entities[is_named]]
    axis.set_ticks(centres[is_named], names, fontsize=font)
    if side == "x":
        ax.set_xlim(-0.8, length - 0.2)
        ax.tick_params(axis="x", labelrotation=90)
    else:
        ax.set_ylim(length - 0.2, -0.8)
    if not is_named.all():
        axis.set_label_text(f"{count:,} units; named: the {len(names)} {which}")
    return Places(centres, widths, float(np.clip(72 * inches / count, 2.5, 5)))


def best_rank(*measures: Floats) -> Floats:
    """Each unit's highest rank by any measure, so that each one's extremes count."""
    ranks = [pd.Series(values).rank(na_option="top") for values in measures]
    return np.max(ranks, axis=0)
