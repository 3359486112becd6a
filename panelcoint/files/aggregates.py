"""Units that are sums or averages of other units, such as 'World'."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from panelcoint.panel.suspicious import find_totals

_REGION = (
    r"((north|south|east|west)(ern)? |central |middle |latin |sub-saharan )?"
    r"(africa|americas?|asia|europe|oceania)"
)
TOTAL = re.compile(
    r"((grand |sub-?)?totals?|sum|average|mean|insgesamt|gesamt|summe|totale|totaal"
    r"|ensemble|razem|ogółem|celkem|итого|всего|合计|合計|总计|総数|합계):?",
    re.IGNORECASE,
)
MOST_SUMMED = 20  # variables
_NAMES = re.compile(
    "|".join(
        [
            r"(arab |rest of (the )?)?world( total| \(.*)?",
            TOTAL.pattern,
            r".*[ ,](sub-?)?total|total(,| for| of| \() ?.*|all \w+s|not classified",
            r"(euro ?(area|zone)|european (union|economic area|free trade))\b.*",
            r"(eu|ea)[-_ ]?\d\d(?!\d).*|eu|efta|(non-)?oecd\b.*|g-?(7|20)|asean\b.*",
            rf"(?!south africa){_REGION}( \(.*|(,| &| and| eastern| western) .*)?",
            r"(middle east|emerging|developing|advanced|major advanced)\b.* "
            r"(africa|asia|europe|pakistan|economies|countries)\b.*|middle east",
            r"(other )?(advanced|developing|emerging) (economies|countries)\b.*",
            r"(high|low|(lower|upper|low &)[- ]middle|middle)[- ]income\b.*",
            r"(ida|ibrd) (only|total|blend|&).*|.*small states|.*demographic dividend",
            r"(least developed|heavily indebted poor) countries.*|fragile and conf.*",
        ]
    ),
    re.IGNORECASE,
)
# The World Bank's codes. They count only beside its code for the world, since in other
# data they could be tickers or airports.
_WORLD_BANK_CODES = {
    *("AFE", "AFW", "ARB", "CEB", "CSS", "EAP", "EAR", "EAS", "ECA", "ECS", "EMU"),
    *("EUU", "FCS", "HIC", "HPC", "IBD", "IBT", "IDA", "IDB", "IDX", "INX", "LAC"),
    *("LCN", "LDC", "LIC", "LMC", "LMY", "LTE", "MEA", "MIC", "MNA", "NAC", "OED"),
    *("OSS", "PRE", "PSS", "PST", "SAS", "SSA", "SSF", "SST", "TEA", "TEC", "TLA"),
    *("TMN", "TSA", "TSS", "UMC", "WLD"),
}


def find_aggregates(spellings: pd.DataFrame, frame: pd.DataFrame) -> list[object]:
    """Find the units that are aggregates, by their names or by being sums.

    `spellings` has a row for each unit: its label, then any other name or code.
    """
    found = pd.Series(False, spellings.index)
    for _, column in spellings.items():
        texts = [" ".join(str(label).split()) for label in column]
        codes = _WORLD_BANK_CODES if "WLD" in texts else set()
        found |= np.array([x in codes or bool(_NAMES.fullmatch(x)) for x in texts])
    labels = spellings.iloc[:, 0]
    # If every unit is a region, then regions are what the panel is about.
    if found.all():
        found &= np.array([bool(TOTAL.fullmatch(str(label))) for label in labels])
    named = set(labels[found])
    return labels[found | labels.isin(_sums(frame, named))].tolist()


def _sums(frame: pd.DataFrame, named: set[object]) -> list[object]:
    """Find the units, beyond those `named`, that are sums of others."""
    (units, periods), (unit, period) = frame.index.levels, frame.index.codes
    if len(units) * len(periods) > 4 * len(frame):  # they share too few periods
        return []
    others, found = ~units.isin(named), set[int]()
    for values in frame.iloc[:, :MOST_SUMMED].to_numpy().T:
        table = np.full((len(periods), len(units)), np.nan)
        table[period, unit] = values
        found.update(find_totals(table[:, others]))
    return units[others][sorted(found)].tolist()
