"""The steps of `PanelJohansen`, `BreitungRank` and `StackedRank`."""

from __future__ import annotations

from typing import Any

from panelcoint.explain.combinations import COMBINATIONS
from panelcoint.explain.series import add_data
from panelcoint.explain.sheet import Sheet, vector
from panelcoint.explain.systems import System, relations
from panelcoint.inference.laws.quantiles import as_pvalues
from panelcoint.inference.laws.rank_laws import limit_moments
from panelcoint.numerics.series.vecm import Regression

_TRACE = r"-n \sum_{j > r} \ln(1 - \lambda_j)"
_MAXEIG = r"-n \ln(1 - \lambda_{r+1})"


def johansen(sheet: Sheet, test: Any) -> None:
    method, pieces, ranks = test.method, test.pieces, _null_ranks(test)
    system = System(sheet, method.regression(sheet.batch))
    add_data(sheet)
    if method.breaks is not None:
        sheet.notes.append(
            "The breaks' steps and ramps are among the deterministic terms, and a "
            "dummy absorbs each of the first p + 1 rows of a new regime."
        )
    system.add_products()
    system.add_eigenvalues()
    sheet.add(
        "Each unit's own test",
        "For each null rank r, LR is large if more than r eigenvalues are far from "
        "zero, and its p-value is read from its limit law.",
        r"\text{LR} = " + (_TRACE if method.statistic == "trace" else _MAXEIG),
        LR=sheet.by_unit(pieces.ratios, ranks),
        unit_p=sheet.by_unit(as_pvalues(pieces.scores), ranks),
    )
    if method.laws is None:
        moments = _limits(method.statistic, method.trend, ranks)
    else:
        E, V = (sheet.by_unit(moment, ranks) for moment in method.laws)
        moments = {"E": E, "V": V}
    sheet.add(
        "The panel statistics",
        "For each null rank, lr_bar measures the units' LR from its tabulated mean E "
        "and variance V, and the others combine their p-values; Phi is the standard "
        "normal distribution function.",
        r"\mathtt{lr\_bar} = \frac{\sum_i (\text{LR}_i - E)}{\sqrt{\sum_i V}}"
        + COMBINATIONS,
        **moments,
        stat=sheet.result.table["stat"],
    )


def breitung(sheet: Sheet, test: Any) -> None:
    method, ranks = test.method, _null_ranks(test)
    regression = method.regression(sheet.batch)
    system = System(sheet, regression)
    add_data(sheet)
    system.add_products()
    for rank in method.ranks[1:]:
        beta, complement, alpha = method.under_null(
            regression, rank, len(sheet.entities)
        )
        others = [f"other_{j + 1}" for j in range(complement.shape[-1])]
        values = {
            "beta": sheet.matrices(beta, system.levels, relations(rank)),
            "alpha": sheet.matrices(alpha, system.series, relations(rank)),
            "B": sheet.matrices(complement, system.levels, others),
        }
        sheet.add(
            f"The relations if the rank is {rank}",
            "beta is the two-step estimate of PanelVECM, whose explain() works it out, "
            "alpha holds the unit's loadings, and B the other directions of the "
            "levels.",
            r"""
            \alpha = S_{10}' \beta (\beta' S_{11} \beta)^{-1},
                \qquad \beta' \operatorname{diag}(S_{00}) B = 0
            """,
            **{f"{name}_{rank}": value for name, value in values.items()},
        )
    sheet.add(
        "Each unit's LM statistic",
        "For each null rank, it asks whether the other directions B of the levels "
        "still predict the directions A of the changes that the relations do not move; "
        "at rank 0 both are all directions.",
        r"""
        A' \alpha = 0, \qquad F = B' S_{10} A
        \text{LM} = n \operatorname{tr}[(A' S_{00} A)^{-1} F' (B' S_{11} B)^{-1} F]
        """,
        LM=sheet.by_unit(test.pieces.lm, ranks),
    )
    sheet.add(
        "The panel statistic",
        "The units' LM is measured from its tabulated mean E and variance V under each "
        "null rank.",
        r"\mathtt{lm\_bar} = \frac{\sum_i (\text{LM}_i - E)}{\sqrt{N V}}",
        **_limits("trace", "demeaned" if method.trend == "rc" else method.trend, ranks),
        stat=sheet.result.table["stat"],
    )


def stacked(sheet: Sheet, test: Any) -> None:
    method, batch = test.method, test.arrays.layout.batch(test.arrays.values)
    system = System(sheet, Regression.build(batch, method.case, method.lags))
    add_data(sheet)
    system.add_products()
    system.add_eigenvalues()
    system.add_box_tiao()
    sheet.add(
        "The statistics",
        "For each null rank r, they are large if more than r combinations look "
        "stationary.",
        rf"""
        \mathtt{{trace}} = {_TRACE}
        \mathtt{{maxeig}} = {_MAXEIG}
        \mathtt{{box\_tiao}} = n \sum_{{j > r}} (1 - \kappa_j)
        """,
        stat=sheet.result.table["stat"],
    )


def _null_ranks(test: Any) -> list[str]:
    return [f"r={rank}" for rank in test.method.ranks]


def _limits(statistic: str, case: str, ranks: list[str]) -> dict[str, Any]:
    """The mean and the variance of a unit's statistic under each null rank."""
    moments = [limit_moments(statistic, case, n) for n in range(len(ranks), 0, -1)]
    E, V = zip(*moments, strict=True)
    return {"E": vector(E, ranks), "V": vector(V, ranks)}
