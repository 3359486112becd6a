"""The textbook's standard errors, in one table with the default ones."""

from __future__ import annotations

import math
from collections.abc import Mapping

import pandas as pd

from panelcoint.inference.laws.distributions import Law
from panelcoint.report.cells import Section, format_number
from panelcoint.report.coefficient_tables import coefficient_table
from panelcoint.report.summary import Table


def with_textbook_rows(
    table: Table, textbook: pd.DataFrame, law: Law, alpha: float
) -> Table:
    """Below each row of a coefficient table, the same row of the frame `textbook`."""
    others, rows = coefficient_table(textbook, law, alpha, "").body, []
    for row, other, bse in zip(table.body, others, textbook["bse"], strict=True):
        rows.append(row)
        if math.isfinite(bse):
            rows.append([Section("  textbook"), *other[1:]])
    return Table(rows, table.header)


def textbook_note(biases: Mapping[str, float]) -> str:
    """What those rows are, and the bias of their coefficients."""
    listed = ", ".join(
        f"{format_number(bias, 4)} for {name}"
        for name, bias in biases.items()
        if math.isfinite(bias)
    )
    return (
        "The textbook rows are what other programs print. They ignore dependence "
        f"between units, and a bias that the draws put at {listed}."
    )
