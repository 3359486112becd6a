"""Which units may decide a result, in a time that is linear in their number.

These are screens. A suspect is named only after a refit without it.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from panelcoint.inference.method import Method
from panelcoint.numerics.batch import Floats, Ints

# So many of the most unusual units are tried in a test.
CANDIDATES = 6
# An estimate's suspect moves it by this many of the other units' standard errors.
SUSPECT_SHIFT = 1.5
# A few units may hide one another. They are tried together if they hold this share of
# the weight, and are at most five, and one in five.
HEAVY_SHARE, MOST_HEAVY, HEAVY_ONE_IN = 0.9, 5, 5


class Suspect(NamedTuple):
    key: Any  # of the statistic
    unit: int
    shift: float  # about how far the unit moves it


def statistic_suspect(method: Method[Any], pieces: Any, key: Any) -> Suspect:
    """The unit that moves a statistic most.

    Each unusual unit's pieces are replaced in turn by those of the most ordinary unit.
    """
    n_units = pieces[0].shape[-1]
    columns = np.concatenate([piece.reshape(-1, n_units) for piece in pieces])
    distance = np.abs(columns - columns.mean(axis=1, keepdims=True))
    spread = distance.mean(axis=1, keepdims=True)
    order = np.argsort((distance / np.where(spread > 0, spread, np.inf)).max(axis=0))
    ordinary, candidates = order[0], order[1:][-CANDIDATES:]

    # The last replicate is the panel as it is.
    units = np.tile(np.arange(n_units), (len(candidates) + 1, 1))
    units[np.arange(len(candidates)), candidates] = ordinary
    replaced = pieces._make(piece[..., 0, :][..., units] for piece in pieces)
    stat = method.statistics(replaced)[key].stat
    shifts = np.nan_to_num(np.abs(stat[:-1] - stat[-1]))
    return Suspect(key, int(candidates[shifts.argmax()]), float(shifts.max()))


def estimate_suspects(unit_params: Floats, weightings: list[Floats]) -> list[Ints]:
    """Sets of units that would decide a weighted mean of (unit, coefficient) slopes.

    With weights w that sum to one, leaving out unit i moves the mean b by
    w(i) (b - b(i)) / (1 - w(i)). The other units' shifts, squared and added, estimate
    the variance.
    """
    singles, groups = {}, {}
    for weights in weightings:
        weights = np.where(np.isfinite(weights), weights, 0)
        shares = weights / weights.sum(axis=0)
        mean = (shares * unit_params).sum(axis=0)
        squares = (shares * (mean - unit_params) / (1 - shares)) ** 2
        is_alone = squares > SUSPECT_SHIFT**2 * (squares.sum(axis=0) - squares)
        for unit in np.flatnonzero((is_alone | (shares > 0.5)).any(axis=1)):
            singles[unit] = np.array([unit])
        for column in shares.T:
            heaviest = np.argsort(-column)
            count = 1 + np.searchsorted(column[heaviest].cumsum(), HEAVY_SHARE)
            if 1 < count <= min(MOST_HEAVY, len(column) // HEAVY_ONE_IN):
                group = np.sort(heaviest[:count])
                groups[tuple(group)] = group
    return [*singles.values(), *groups.values()]
