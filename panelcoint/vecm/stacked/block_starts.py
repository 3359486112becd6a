"""Starting values of beta, for the likelihood of a block diagonal VECM.

They are made of canonical vectors, so the same ones come up whatever the scale and the
order of the variables, and whatever the order of the units.
"""

from __future__ import annotations

import numpy as np

from panelcoint.numerics.batch import Floats, Ints
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.series.lags import LagRule
from panelcoint.numerics.series.vecm import Case, Products, Regression
from panelcoint.vecm.climbing import turned
from panelcoint.vecm.stacked.block_likelihood import Blocks


def unit_regressions(
    series: Floats, n_variables: int, case: Case, lags: int
) -> Regression:
    """Each unit's own VECM from (series, time, replicate), by replicate and unit."""
    split = series.reshape(-1, n_variables, *series.shape[1:]).transpose(1, 2, 3, 0)
    layout = Layout.balanced(split.shape[-1], series.shape[1])
    rule = LagRule(np.full(layout.n_units, lags))
    return Regression.build(layout.batch(split), case, rule)


def within_units(series: Floats, blocks: Blocks, case: Case, lags: int) -> Floats:
    """The units' own Johansen vectors, as one block diagonal beta."""
    return _leading(_own_vectors(series, blocks, case, lags), blocks)


def starting_values(
    series: Floats, regression: Regression, blocks: Blocks, lags: int
) -> list[Floats]:
    """Several (replicate, row, relation) betas that obey the restrictions."""
    products, case = regression.products, regression.case
    if blocks.only_gamma:
        return turned(products.vectors(), sum(blocks.unit_ranks))
    own = _own_vectors(series, blocks, case, lags)
    alone, added = (_canonical(products, blocks, given) for given in (False, True))
    starts = [_leading(vectors, blocks) for vectors in (own, alone, added)]
    starts += _one_unit_turned(starts[1], alone, blocks)
    if blocks.which == ("beta",):  # free loadings give by far the most peaks
        starts += _one_unit_turned(starts[2], added, blocks)
    return starts


def _one_unit_turned(
    beta: Floats, vectors: list[Floats], blocks: Blocks
) -> list[Floats]:
    """Copies of beta in which one unit has another candidate for its last relation."""
    starts, ends = [], np.cumsum(blocks.unit_ranks)
    for own, rank, end in zip(vectors, blocks.unit_ranks, ends, strict=True):
        for relations in turned(own, rank)[1:]:
            starts.append(beta.copy())
            starts[-1][..., end - rank : end] = relations
    return starts


def _leading(vectors: list[Floats], blocks: Blocks) -> Floats:
    """Each unit's first vectors, side by side."""
    pairs = zip(vectors, blocks.unit_ranks, strict=True)
    return np.concatenate([own[..., :rank] for own, rank in pairs], axis=-1)


def _level_rows(blocks: Blocks, n_restricted: int) -> list[Ints]:
    """Each unit's rows of beta: any restricted term, and its own series."""
    series = np.arange(len(blocks.owner)).reshape(-1, blocks.n_variables)
    return [np.r_[:n_restricted, n_restricted + own] for own in series]


def _own_vectors(series: Floats, blocks: Blocks, case: Case, lags: int) -> list[Floats]:
    k, n_units = blocks.n_variables, len(blocks.unit_ranks)
    vectors = unit_regressions(series, k, case, lags).products.vectors()[..., :k]
    identity = np.eye(case.restricted + len(series))
    return [
        identity[:, rows] @ vectors[unit::n_units]
        for unit, rows in enumerate(_level_rows(blocks, case.restricted))
    ]


def _canonical(products: Products, blocks: Blocks, given_others: bool) -> list[Floats]:
    """For each unit, the combinations of levels that best predict changes.

    With a block diagonal beta, they combine the unit's levels and predict all changes.
    Otherwise they combine all levels and predict the unit's changes. With
    `given_others`, the other units' levels or changes are partialled out first.
    """
    by_levels = "beta" in blocks.which
    whole = products if by_levels else products.swapped()
    identity, vectors = np.eye(whole.s11.shape[-1]), []
    for rows in _level_rows(blocks, len(identity) - len(blocks.owner)):
        own, others = identity[:, rows], np.delete(identity, rows, axis=1)
        part = (whole.given(others) if given_others else whole).within(own)
        if by_levels:
            vectors.append(own @ part.vectors())
        else:
            vectors.append(part.swapped().vectors()[..., : blocks.n_variables])
    return vectors
