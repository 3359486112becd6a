"""Each variable's order of integration, and why it differs from a plain reading."""

from __future__ import annotations

from panelcoint.analysis.evidence import LEVEL, Evidence, finds_cointegration
from panelcoint.base.hypothesis_results import PanelTestResults
from panelcoint.base.rank_results import RankResults
from panelcoint.report.cells import state_pvalue

# Every variable that is tested could reject falsely. So it takes more evidence than
# usual to call one stationary, or twice integrated, and to withhold the verdict.
CLEARLY_STATIONARY, CLEARLY_TWICE_INTEGRATED = 0.01, 0.10
MILD_STATISTIC = -3


def order_of(evidence: Evidence, name: str) -> int | None:
    """A variable's order of integration: 0, 1 or 2, or None if it was not tested."""
    level = evidence.unit_roots.get(name)
    if level is None:
        return None
    # Returns to a shared trend also make the test reject.
    is_stationary = _clearly_rejects(level) and not _shares_trend(evidence, name)
    if is_stationary and not _only_corrects_errors(evidence, name):
        return 0
    return 2 if _looks_twice_integrated(evidence, name) else 1


def explain_order(evidence: Evidence, name: str) -> list[str]:
    """A sentence for each test of this variable that points elsewhere at 5%."""
    order, notes = order_of(evidence, name), []
    level, change = evidence.unit_roots.get(name), evidence.difference_roots.get(name)
    if level is not None and level.pvalue <= LEVEL and order:
        notes.append(_despite_its_level(evidence, name, order))
    if change is not None and change.pvalue > LEVEL and order in (0, 1):
        notes.append(_despite_its_changes(evidence, name, order))
    return notes


def _despite_its_level(evidence: Evidence, name: str, order: int) -> str:
    test = evidence.unit_roots[name]
    pvalue, counts = state_pvalue(test.pvalue), f"so it counts as I({order})"
    if _shares_trend(evidence, name):
        return (
            f"The unit root test of {name} rejects ({pvalue}), but the units follow "
            f"one common series that is not clearly stationary, {counts}."
        )
    if _clearly_rejects(test):
        return (
            f"On its own, {name} looks stationary ({pvalue}). So can a series that "
            "follows a unit root with noise, and the other results point to that, "
            f"{counts}."
        )
    return (
        f"{name} may be stationary in some units ({pvalue}). That is not significant "
        f"at 1%, {counts}."
    )


def _despite_its_changes(evidence: Evidence, name: str, order: int | None) -> str:
    test = evidence.difference_roots[name]
    opening = (
        f"A unit root in the changes of {name} is not rejected "
        f"({state_pvalue(test.pvalue)})"
    )
    if order == 0:
        return f"{opening}, but one in its level is, so it counts as stationary."
    if evidence.is_short:
        return (
            f"{opening}. So few periods cannot show a second one, so it counts as I(1)."
        )
    if test.statistic <= MILD_STATISTIC:
        return (
            f"{opening}. But the statistic, {test.statistic:.1f}, is far below zero, "
            "and shared shocks leave this test little power, so it counts as I(1)."
        )
    return f"{opening}, so it may be I(2). It is rejected at 10%, so it counts as I(1)."


def _shares_trend(evidence: Evidence, name: str) -> bool:
    tests = (evidence.unit_roots[name], evidence.cointegration)
    return any(name in test.shared_trends for test in tests)


def _looks_twice_integrated(evidence: Evidence, name: str) -> bool:
    """Whether the variable's changes seem to have a unit root of their own.

    Short or dependent series often fail to reject, so the statistic must be mild too.
    """
    test = evidence.difference_roots.get(name)
    if test is None or evidence.is_short:
        return False
    return test.pvalue > CLEARLY_TWICE_INTEGRATED and test.statistic > MILD_STATISTIC


def _clearly_rejects(test: PanelTestResults) -> bool:
    """Whether a test rejects at 1% or, with few draws, as strongly as it can."""
    return test.pvalue <= max(CLEARLY_STATIONARY, 1 / (len(test.record.draws) + 1))


def has_full_rank(test: PanelTestResults) -> bool:
    size = len(test.model.names)
    return (
        isinstance(test, RankResults) and test.select_rank(CLEARLY_STATIONARY) == size
    )


def _only_corrects_errors(evidence: Evidence, name: str) -> bool:
    """Whether a series that looks stationary follows a unit root with noise.

    Its link to the other variables tells the two apart.
    """
    test, fit = evidence.cointegration, evidence.estimate
    if evidence.is_short:
        has_slopes = fit is not None and (fit.pvalues <= CLEARLY_STATIONARY).any()
        return not has_full_rank(test) and (has_slopes or not finds_cointegration(test))
    integrated = [x for x, own in evidence.unit_roots.items() if own.pvalue > LEVEL]
    if fit is None or name != test.model.names[0]:
        return False
    # With derived terms, no one coefficient belongs to a variable.
    terms = fit.params.index if fit.record.derived and integrated else integrated
    return bool((fit.pvalues.reindex(terms) <= CLEARLY_STATIONARY).any())
