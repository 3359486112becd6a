"""Likelihood-ratio tests that a stacked VECM falls apart into its units."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from panelcoint.base.procedure import Procedure
from panelcoint.base.sample import Sample
from panelcoint.inference.experiments import Experiment
from panelcoint.inference.laws.distributions import RIGHT, Law
from panelcoint.inference.method import Method, Statistic
from panelcoint.numerics.batch import Batch, Floats, Mask
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import log_determinant
from panelcoint.numerics.series.lags import LagRule
from panelcoint.numerics.series.vecm import Case, Regression, normalise
from panelcoint.report.settings import Line
from panelcoint.report.wording import Report, Wording, not_converged
from panelcoint.vecm.stacked.block_likelihood import BlockFit, Blocks, fit_blocks
from panelcoint.vecm.stacked.block_starts import starting_values
from panelcoint.vecm.stacked.null import Dynamics, VECMNull

#: What it means for each matrix to be block diagonal.
MEANINGS = {
    "gamma": "no unit responds to another's recent changes",
    "alpha": "each relation is corrected by one unit only",
    "beta": "each relation lies within one unit",
}


class Pieces(NamedTuple):
    ratio: Floats
    converged: Mask


@dataclass(frozen=True)
class BlockMethod(Method[Pieces]):
    """The likelihood ratio of the block diagonal and the free fit, at one lag order."""

    case: Case
    lags: int
    blocks: Blocks
    free_pivots: tuple[int, ...]  # those of the unrestricted fit

    @property
    def rank(self) -> int:
        return sum(self.blocks.unit_ranks)

    @property
    def pivots(self) -> list[int]:
        """The series on which each relation is normalized."""
        if self.blocks.only_gamma:
            return list(self.free_pivots)
        k, ranks = self.blocks.n_variables, enumerate(self.blocks.unit_ranks)
        return [k * unit + j for unit, rank in ranks for j in range(rank)]

    def fit(self, batch: Batch) -> tuple[Regression, BlockFit]:
        regression = Regression.build(batch, self.case, LagRule(np.array([self.lags])))
        starts = starting_values(batch.series, regression, self.blocks, self.lags)
        return regression, fit_blocks(regression, self.blocks, starts)

    def normalised(self, fit: BlockFit) -> BlockFit:
        """The fit with an identity in the pivots' rows, where the blocks allow it."""
        top = fit.beta[:, self.case.restricted + np.array(self.pivots)] * self.mixable
        beta = normalise(np.concatenate([top, fit.beta], axis=1), slice(self.rank))
        rows = self.rank + self.case.restricted + np.array(self.pivots)
        beta[:, rows] = np.where(self.mixable, np.eye(self.rank), beta[:, rows])
        alpha = fit.alpha @ top.swapaxes(1, 2)
        return fit._replace(beta=beta[:, self.rank :], alpha=alpha)

    @property
    def mixable(self) -> Mask:
        """Which pairs of relations may be combined under the restrictions."""
        unit = self.blocks.owner[self.pivots]
        return (unit[:, None] == unit) | self.blocks.only_gamma

    def unit_pieces(self, batch: Batch) -> Pieces:
        regression, fit = self.fit(batch)
        at_rank_zero = log_determinant(regression.products.s00)
        loss = log_determinant(fit.residual_products) - at_rank_zero
        free_gain = regression.eigenvalue_statistics()[: self.rank].sum(axis=0)
        return Pieces(regression.rows * loss + free_gain, fit.converged)

    def statistics(self, pieces: Pieces) -> dict[str, Statistic]:
        return {"lr": Statistic(pieces.ratio[:, 0], pieces.ratio[:, 0])}

    def dynamics(self, panels: Floats, layout: Layout) -> Dynamics:
        regression, fit = self.fit(layout.batch(panels))
        beta = fit.beta[:, self.case.restricted :]
        # Any complement will do; this one is orthogonal in standardised units.
        scale = np.diff(panels[..., 0], axis=1).std(axis=1).T[..., None]
        complete = np.linalg.qr(np.nan_to_num(beta * scale), "complete")[0]
        basis = np.concatenate([beta, complete[..., self.rank :] / scale], axis=-1)
        gamma = fit.controls[..., self.case.free :]
        return Dynamics(basis, fit.alpha, gamma, regression.lags)


def rank_line(rank: int, size: int) -> Line:
    return Line("Rank", f"{rank}, among {size} series")


def block_line(blocks: Blocks) -> Line:
    text = ", ".join(blocks.which)
    if not blocks.only_gamma:
        text += f"; unit ranks {', '.join(map(str, blocks.unit_ranks))}"
    return Line("Block diagonal", text)


def block_test(method: BlockMethod, sample: Sample) -> Procedure:
    """The likelihood-ratio test, with draws from the restricted fit."""
    meaning = "; ".join(MEANINGS[name] for name in method.blocks.which)
    wording = Wording(
        title="Likelihood-ratio test of block diagonality",
        null=f"{meaning.capitalize()}.",
        alternative="The units are linked in that way.",
        if_rejected="the units should not be treated apart",
        if_not_rejected="it finds no evidence of such links between the units",
    )
    df = method.blocks.degrees_of_freedom(method.lags)
    settings = (
        rank_line(method.rank, sample.size),
        Line("Lagged changes", str(method.lags)),
        block_line(method.blocks),
        Line("Restrictions", str(df)),
    )
    null = VECMNull(method.dynamics, sample.terms.powers, method.rank, True)
    return Procedure(
        sample,
        wording,
        method,
        [Experiment(null, method)],
        lambda key: Law(RIGHT, "chi2", (df,)),
        lambda pieces: Report({}, [*settings], not_converged(pieces.converged[0])),
        law_holds=True,
        made_by=None,
    )
