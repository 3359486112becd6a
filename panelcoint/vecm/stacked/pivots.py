"""The series on which the relations of a stacked system are normalized.

Normalizing divides beta by its rows for those series, the pivots. If each unit has a
relation of its own, the first rows all belong to one unit and are singular.
"""

from __future__ import annotations

import numpy as np

from panelcoint.numerics.batch import Floats

# The first series give way to the units' first variables if those are this many times
# as firm. Less natural choices need the second margin.
UNIT_MARGIN = 1.5
FREE_MARGIN = 5.0


def choose_pivots(beta: Floats, scale: Floats, n_variables: int) -> tuple[int, ...]:
    """The most natural rows of a (series, relation) beta that are far from singular.

    The candidates are the first series; the first variables of each unit, in equal
    numbers if the rank allows; and any series. `scale` is the size of each series'
    shocks. One unit alone keeps the order that it was given.
    """
    size, rank = beta.shape
    first = tuple(range(rank))
    if size == n_variables or not np.isfinite(beta).all():
        return first
    basis = np.linalg.qr(beta * scale[:, None])[0]

    def firmness(rows: tuple[int, ...]) -> float:
        """The least singular value. Its inverse bounds the standardised slopes."""
        return float(np.linalg.norm(basis[list(rows)], -2))

    by_unit = _one_by_one(basis, n_variables)
    each, left_over = divmod(rank, size // n_variables)
    equally = tuple(row for row in range(size) if row % n_variables < each)
    pivots = first
    for rival, margin in (
        (by_unit if left_over else equally, UNIT_MARGIN),
        (by_unit, FREE_MARGIN),
        (_one_by_one(basis, 1), FREE_MARGIN),
    ):
        if firmness(rival) > margin * firmness(pivots):
            pivots = rival
    return pivots


def _one_by_one(basis: Floats, group_size: int) -> tuple[int, ...]:
    """Take each time the row that adds most, among the next rows of the groups."""
    left = basis.copy()  # what the chosen rows do not span
    is_next = np.arange(len(basis)) % group_size == 0
    chosen = []
    for _ in range(basis.shape[1]):
        row = int(np.where(is_next, np.linalg.norm(left, axis=1), -1).argmax())
        chosen.append(row)
        is_next[row] = False
        if (row + 1) % group_size:
            is_next[row + 1] = True
        direction = left[[row]]
        left = left - left @ np.linalg.pinv(direction) @ direction
    return tuple(sorted(chosen))


def pivots_first(pivots: tuple[int, ...], size: int) -> list[int]:
    """All the rows: the pivots, and then the others in their order."""
    return [*pivots, *(row for row in range(size) if row not in pivots)]
