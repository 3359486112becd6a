"""Relations with chosen series in them, from a fitted cointegrating space.

A pattern lists the rows of one relation's series. The first has a coefficient of 1.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import linalg, special

from panelcoint.errors import OptionError
from panelcoint.numerics.batch import Floats
from panelcoint.panel.names import own_name
from panelcoint.panel.time.calendar import show

Normalization: TypeAlias = str | Sequence[tuple[Any, str]] | Sequence[list[Any]]
Pattern: TypeAlias = list[int]


def read_patterns(on: Any, series: pd.Index, rank: int) -> list[Pattern]:
    """The patterns that `on` describes, as `rank` series or as `rank` lists of them."""
    labels, n_trends = list(series), len(series) - rank
    are_lists = all(isinstance(entry, list) for entry in on)
    groups = [
        [own_name(label, labels) for label in group]
        for group in (on if are_lists else [on])
    ]
    is_valid = len(on) == rank and all(
        group
        and all(label in labels for label in group)
        and len(set(group)) == len(group)
        for group in groups
    )
    if not is_valid:
        raise OptionError(
            f"`on` must list {rank} different series, as in [{labels[0]!r}, ...], or "
            f"hold {rank} lists of series, or be 'units'."
        )
    patterns = [[labels.index(label) for label in group] for group in groups]
    if not are_lists:
        rest = [row for row in range(len(labels)) if row not in patterns[0]]
        return [[row, *rest] for row in patterns[0]]
    if max(map(len, patterns)) > n_trends + 1:
        raise OptionError(
            f"A relation with more than {n_trends + 1} series is not identified, since "
            "the others can be added to it. Leave some series out."
        )
    return patterns


def within_and_between(
    entities: pd.Index, unit_ranks: Sequence[int], shape: tuple[int, ...]
) -> dict[str, Pattern]:
    """The patterns of the relations within each unit, and then of those between units.

    Within a unit, each of its first variables is related to its remaining ones. Between
    units, the first of all those remaining series are related to the last ones.
    """
    (n_series, rank), patterns, others = shape, {}, []
    size = n_series // len(entities)
    for place, (unit, count) in enumerate(zip(entities, unit_ranks, strict=True)):
        rows = list(range(place * size, (place + 1) * size))
        others += rows[count:]
        for j in range(count):
            name = f"within {show(unit)}" + (f" {j + 1}" if count > 1 else "")
            patterns[name] = [rows[j], *rows[count:]]
    count = rank - sum(unit_ranks)
    for j in range(count):
        patterns[f"between {j + 1}"] = [others[j], *others[count:]]
    return patterns


def normalize(
    beta: Floats, cov: Floats, scale: Floats, patterns: list[Pattern]
) -> tuple[Floats, Floats, Floats]:
    """The relations as columns, their standard errors, and the p-values of their zeros.

    `cov` is that of beta's free entries, relation by relation. `scale` is the size of
    each series' shocks.
    """
    relation, row = np.nonzero(((beta != 0) & (beta != 1)).T)
    scaled = beta * scale[:, None]
    lengths = np.linalg.norm(scaled, axis=0)
    trends = linalg.null_space((scaled / lengths).T)
    coordinates = linalg.pinv(scaled / lengths)
    coefs, bse = np.zeros((2, len(beta), len(patterns)))
    pvalues = np.ones(len(patterns))
    for j, (first, *rest) in enumerate(patterns):
        # A relation is orthogonal to the trends. Two steps weight these equations.
        slope, weight = trends[rest].T, np.eye(trends.shape[1])
        if rest and np.linalg.svd(slope, compute_uv=False)[-1] < 1e-10:
            raise OptionError(
                "Some relation has none of those series in it. Choose others."
            )
        coefs[first, j] = 1
        for _ in range(2):
            solver = linalg.pinv(weight @ slope) @ weight if rest else slope.T
            coefs[rest, j] = -solver @ trends[first]
            shares = coordinates @ coefs[:, j] / lengths
            moves = trends[row].T * scale[row] * shares[relation]
            spread = moves @ cov @ moves.T
            ridge = (1e-10 * np.trace(spread) or 1) * np.eye(len(spread))
            weight = np.linalg.inv(np.linalg.cholesky(spread + ridge))
        bse[rest, j] = np.sqrt(np.abs(np.diag(solver @ spread @ solver.T)))
        if df := trends.shape[1] - len(rest):
            distance = weight @ trends.T @ coefs[:, j]
            pvalues[j] = special.chdtrc(df, distance @ distance)
    back = scale[[pattern[0] for pattern in patterns]] / scale[:, None]
    return coefs * back, bse * back, pvalues
