"""The last steps of every test: from its statistics to their p-values."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from panelcoint.errors import listing
from panelcoint.explain.sheet import Sheet, vector
from panelcoint.inference.laws.distributions import BOTH, LEFT, RIGHT, Law
from panelcoint.inference.laws.moments import Moments

#: Of a raw statistic that grows with the root of N, and of one that is a mean.
SCALED = r"\mathtt{stat} = \frac{\mathtt{raw} - m \sqrt{N}}{\sqrt{v}}"
MEAN = r"\mathtt{stat} = \frac{\sqrt{N} \, (\mathtt{raw} - m)}{\sqrt{v}}"

_TAILS = {
    LEFT: r"F(\mathtt{stat})",
    RIGHT: r"1 - F(\mathtt{stat})",
    BOTH: r"2 F(-|\mathtt{stat}|)",
}


def add_standardised(
    sheet: Sheet, moments: Mapping[str, Moments], equations: str
) -> None:
    """From `raw` to `stat`, with each statistic's moments under the null."""
    table = sheet.result.table
    means, variances = zip(*(moments[key] for key in table.index), strict=True)
    sheet.add(
        "Standardising",
        "Under the null, with long series, each raw statistic has a known mean and "
        "variance, whose tabulated parts m and v turn it into a standard normal one.",
        equations,
        m=vector(means, table.index),
        v=vector(variances, table.index),
        stat=table["stat"],
    )


def add_statistics(sheet: Sheet) -> None:
    """All that the result itself knows of the way to its statistics."""
    table, units = sheet.result.table, sheet.result.units
    sheet.add(
        "What each unit contributes",
        "These are the columns of the result's `units`.",
        "",
        units=units if sheet.position is None else units.iloc[sheet.position],
    )
    sheet.add(
        "The statistics",
        "The model's docstring defines raw, and stat is its form in the literature.",
        "",
        raw=table["raw"],
        stat=table["stat"],
    )


def add_pvalues(sheet: Sheet) -> None:
    record, table = sheet.record, sheet.result.table
    has_law = table["pvalue_asymptotic"].notna().any()
    if has_law:
        _add_asymptotic(
            sheet, "pvalue" if record.draws is None else "pvalue_asymptotic"
        )
    if record.draws is None:
        return
    sheet.add(
        "Draws under the null",
        "All of the above is repeated on R artificial panels in which the null is "
        f"true ({record.how.line().text}).",
        "",
        R=len(record.draws),
        draws=sheet.result.null_draws,
    )
    pairs = zip(record.distributions(), table["stat"], strict=True)
    sheet.add(
        "The p-values",
        "A p-value is the share of panels, counting the real one, whose statistic lies "
        "as far out on the rejecting side as the data's.",
        r"\mathtt{pvalue} = \frac{1 + \mathtt{as\_extreme}}{1 + R}",
        **({} if has_law else {"side": table["side"]}),
        as_extreme=vector([draws.n_as_extreme(s) for draws, s in pairs], table.index),
        pvalue=table["pvalue"],
    )


def _add_asymptotic(sheet: Sheet, name: str) -> None:
    laws, table = sheet.record.laws, sheet.result.table
    sides = [side for side in _TAILS if side in set(table["side"])]
    sentence = (
        "The textbook p-value is the chance of a statistic so far out on the rejecting "
        "side, if it follows the distribution function F of its law."
    )
    # Some tests make a statistic anew from the draws, or turn its side.
    pairs = zip(laws, table["stat"], table["pvalue_asymptotic"], strict=True)
    others = [
        str(key)
        for key, (law, stat, pvalue) in zip(table.index, pairs, strict=True)
        if not np.isclose(law.pvalue(stat), pvalue, equal_nan=True)
    ]
    if others:
        sentence += (
            f" For {listing(others, len(others))} it is that of the statistic and the "
            "side that a fit without draws reports."
        )
    sheet.add(
        "The textbook p-values",
        sentence,
        "\n".join(rf"\text{{{side}:}} \qquad p = {_TAILS[side]}" for side in sides),
        law=pd.Series([_law_name(law) for law in laws], table.index),
        side=table["side"],
        **{name: table["pvalue_asymptotic"]},
    )


def _law_name(law: Law) -> str:
    if law.name in ("normal", "uniform"):
        return law.name
    if law.name in ("chi2", "t", "f"):
        return f"{law.name}({', '.join(f'{df:g}' for df in law.params)})"
    return "tabulated limit"
