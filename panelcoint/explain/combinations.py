"""The steps of the tests that combine p-values: of units, or of other tests."""

from __future__ import annotations

from typing import Any

import numpy as np

from panelcoint.explain.series import (
    add_adf,
    add_data,
    add_residuals,
    add_root_residuals,
)
from panelcoint.explain.sheet import Sheet, vector
from panelcoint.inference.laws.quantiles import as_pvalues
from panelcoint.numerics.deterministic import Deterministic
from panelcoint.numerics.series.adf import adf_regression, phillips_perron
from panelcoint.numerics.series.lags import LagRule

#: Of the units' p-values, pi.
COMBINATIONS = r"""
    \mathtt{inverse\_normal} = \sum_i \Phi^{-1}(\mathtt{p}_i) / \sqrt{N}
    \mathtt{fisher} = -2 \sum_i \ln \mathtt{p}_i
    \mathtt{logit} = c \sum_i \ln (\mathtt{p}_i / (1 - \mathtt{p}_i)),
        \qquad c^2 = \frac{3 (5N + 4)}{\pi^2 N (5N + 2)}
    \mathtt{modified\_fisher} = \frac{\mathtt{fisher} - 2N}{2 \sqrt{N}}
""".replace(r"\mathtt{p}", r"\mathtt{unit\_p}")


def fisher(sheet: Sheet, test: Any) -> None:
    rule, pieces, batch = test.method.correction, test.pieces, sheet.batch
    add_data(sheet)
    u = add_residuals(sheet, test.method.deterministic)
    if isinstance(rule, LagRule):
        adf = adf_regression(u, batch.nobs, rule.for_units(batch.unit))
        add_adf(sheet, adf, "u", Deterministic(0))
        ratio = r"\frac{P_i}{\sqrt{Q_i \, \text{SSR}_i / (n_i - p_i - 1)}}"
    else:
        add_root_residuals(sheet, phillips_perron(u, batch.nobs, rule), rule)
        ratio = (
            r"\frac{\sum_t (u_{i,t-1} \Delta u_{it} - \lambda_i)}"
            r"{\sqrt{\omega_i^2 \sum_t u_{i,t-1}^2 (T_i - 1) / T_i}}"
        )
    sheet.add(
        "Each unit's own test",
        "The t-ratio tau is far below zero if the residuals revert, and its p-value is "
        "read from its simulated or tabulated law without cointegration.",
        rf"\tau_i = {ratio}",
        tau=sheet.by_unit(pieces.tau),
        unit_p=sheet.by_unit(as_pvalues(pieces.score)),
    )
    sheet.add(
        "Combining the p-values",
        "Under the null each p-value is uniform, so in independent units these sums "
        "have known laws; Phi is the standard normal distribution function.",
        COMBINATIONS,
        stat=sheet.result.table["stat"],
    )


def joint(sheet: Sheet, test: Any) -> None:
    method, table, draws = test.method, sheet.result.table, sheet.record.draws
    members = table.iloc[1:]
    add_data(sheet)
    sheet.add(
        "The member tests",
        "These are the headline statistics of the tests of those names, whose own "
        "explain() works them out, and w is each one's share of the level.",
        "",
        member_stat=members["stat"],
        w=vector(method.weights, members.index),
    )
    if draws is None:
        pvalues = members["pvalue_asymptotic"]
        sentence = "Each member's textbook p-value is from the standard normal law."
        equation = r"\mathtt{member\_p}_j = \Phi(\mathtt{member\_stat}_j)"
    else:
        every = np.vstack([members["stat"], draws[:, 1:]])
        pvalues = vector(method.member_pvalues(every)[0], members.index)
        sentence = (
            "A member's p-value counts how many of its R draws, shown below, are "
            "smaller, and the z-score of its statistic among them all breaks ties."
        )
        equation = r"""
        \mathtt{member\_p}_j = \frac{\mathtt{smaller}_j + \Phi(z_j)}{R + 1}
        """
    sheet.add("The members' p-values", sentence, equation, member_p=pvalues)
    sheet.add(
        "The joint statistic",
        "The smallest p-value, each divided by its share, is small if any member finds "
        "cointegration.",
        r"\mathtt{joint} = \min_j \, (\mathtt{member\_p}_j / w_j)",
        stat=table["stat"],
    )
