"""From the results of an analysis to a verdict in plain words."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

from panelcoint.analysis import findings
from panelcoint.analysis.evidence import (
    LEVEL,
    Evidence,
    finds_cointegration,
    is_strong,
    listed,
    series_of,
)
from panelcoint.analysis.orders import explain_order, has_full_rank, order_of
from panelcoint.base.hypothesis_results import PanelTestResults
from panelcoint.errors import counted
from panelcoint.report.cells import state_pvalue
from panelcoint.short.rank_results import ShortRankResults

# The tests for short panels are asymptotic in N.
FEWEST_SHORT_UNITS = 30
# The usual standard for a test that can be relied on to find an effect.
GOOD_POWER = 0.8

_MOMENTUM = (
    "The rank test rejects, but the series go on in the direction that they came from, "
    "as when units have their own trends. The test would mistake that for a relation, "
    "and so few periods cannot tell the two apart."
)


@dataclass
class Verdict:
    """The answers of an analysis, and the sentences that go with them."""

    cointegrated: bool | None
    text: str
    orders: dict[str, int | None]  # of integration
    findings: list[str]
    doubts: list[str]  # the cautions, under their public name
    given_factors: bool | None = None
    factors_text: str = ""
    #: The variables whose order a caution explains.
    explained: list[str] = field(default_factory=list)
    #: The arguments of the call that were not at their defaults, as code.
    arguments: dict[str, str] = field(default_factory=dict)


def obstacle_in(evidence: Evidence, has_momentum: bool) -> str:
    """Say why no test here can answer the question; empty if one can."""
    found = finds_cointegration(evidence.headline)
    misfit = _misfit(evidence.cointegration, has_momentum) if found else ""
    return misfit or _obstacle(evidence, _orders(evidence))


def _orders(evidence: Evidence) -> dict[str, int | None]:
    names = series_of(evidence.cointegration.model.panel)
    return {name: order_of(evidence, name) for name in names}


def judge(
    evidence: Evidence,
    notes: list[str],
    obstacle: str,
    power: Callable[[PanelTestResults], pd.Series],
) -> Verdict:
    """Reach a verdict. One test decides each question, if its premise holds.

    `power` gives a test's power by half-life. It is slow, so it runs only if needed.
    """
    orders, found = _orders(evidence), finds_cointegration(evidence.headline)
    cointegrated, given_factors = None if obstacle else found, None
    if evidence.factor_test is not None:
        given_factors = finds_cointegration(evidence.factor_test)
    text = f"No verdict. {obstacle}" if obstacle else _answer(evidence, found)
    if cointegrated is False:
        text += f" {_power_sentence(power(evidence.headline))}"
    added = [
        *findings.long_run(evidence, given_factors or cointegrated),
        *([] if obstacle else findings.other_tests(evidence, found)),
        *findings.short_panel(evidence),
        *findings.dependence(evidence),
        *findings.breaks(evidence),
    ]
    explanations = {name: explain_order(evidence, name) for name in orders}
    own = findings.notes_of_steps(evidence)
    cautions = [note for some in explanations.values() for note in some]
    cautions += [
        f"{name} may be stationary in some units "
        f"({state_pvalue(evidence.unit_roots[name].pvalue)}), and the tests take it to "
        "have a unit root."
        for name, order in orders.items()
        if order == 0 and not obstacle
    ]
    cautions += dict.fromkeys([*_short_panel_cautions(evidence), *own, *notes])
    return Verdict(
        cointegrated,
        text,
        orders,
        added,
        [*cautions, *findings.dominant_units(evidence)],
        given_factors,
        "" if obstacle or evidence.is_short else _factors_answer(evidence, found),
        [name for name, some in explanations.items() if some],
    )


def _misfit(test: PanelTestResults, has_momentum: bool) -> str:
    """Why a short panel's rejection may only show that its model is wrong."""
    if has_momentum:
        return _MOMENTUM
    if not isinstance(test, ShortRankResults) or test.model_holds:
        return ""
    return (
        "The rank test rejects, but it needs one VAR(1) for all units, and here "
        f"{test.failed_checks()}. The test would mistake that for a relation."
    )


def _look(names: list[str]) -> str:
    return f"{listed(names)} look{'s' * (len(names) == 1)}"


def _obstacle(evidence: Evidence, orders: dict[str, int | None]) -> str:
    """Say why the variables or the sample do not suit the headline test, if so."""
    test, (outcome, *regressors) = evidence.cointegration, orders
    stationary, twice = ([n for n in orders if orders[n] == k] for k in (0, 2))
    if evidence.is_short and test.n_units < FEWEST_SHORT_UNITS:
        return (
            f"With so few periods the tests need at least {FEWEST_SHORT_UNITS} units, "
            f"and the panel has {test.n_units}."
        )
    if twice:
        return (
            f"The tests assume one unit root, but {_look(twice)} to have one in "
            "differences too. Try growth rates or real values."
        )
    # A rank test counts any stationary variable as a relation.
    if (
        outcome in stationary
        or set(regressors) <= set(stationary)
        or (stationary and evidence.is_short)
    ):
        return (
            "Cointegration is a relation between series with unit roots, but "
            f"{_look(stationary)} stationary, in at least some units. PanelARDL allows "
            "for stationary variables."
        )
    if has_full_rank(test):
        roots = [x for x, own in evidence.unit_roots.items() if own.pvalue > LEVEL]
        if roots:
            return (
                "The tests conflict. The rank is full, as if all the variables were "
                f"stationary, but a unit root is not rejected in {listed(roots)}."
            )
        return (
            "The rank is full, so all the variables look stationary, and "
            "cointegration does not apply."
        )
    return ""


def _answer(evidence: Evidence, found: bool) -> str:
    test = evidence.headline
    if evidence.joint is not None:
        name = "The joint test"
    else:
        name = "Juodis' rank test" if evidence.is_short else "Pedroni's panel ADF test"
    names, pvalue = listed(series_of(test.model.panel)), state_pvalue(test.pvalue)
    if found:
        return (
            f"Cointegrated. {name} finds a long-run relation between {names} "
            f"({pvalue})."
        )
    return (
        f"No evidence of cointegration. {name} does not find a long-run relation "
        f"between {names} ({pvalue})."
    )


def _factors_answer(evidence: Evidence, on_their_own: bool) -> str:
    test = evidence.factor_test
    if test is None:
        if evidence.dependence is None or is_strong(evidence.dependence):
            return "Not tested: see the caution below."
        return "Not tested, since the units' shocks are at most weakly correlated."
    pvalue = state_pvalue(test.pvalue)
    if finds_cointegration(test):
        return (
            f"Cointegrated. The CCE test finds a relation once trends that the units "
            f"share are taken out ({pvalue})."
        )
    text = (
        "No evidence. The CCE test finds no relation once trends that the units share "
        f"are taken out ({pvalue})."
    )
    if on_their_own:
        text += " That is another question, so the first verdict stands."
    return text


def _power_sentence(power: pd.Series) -> str:
    """Say how much a failure to reject shows, from the power at two half-lives."""
    (fast, at_fast), (slow, at_slow) = power.items()
    if at_slow >= GOOD_POWER:
        meaning = "so only a slower relation could be missed"
    elif at_fast >= GOOD_POWER:
        meaning = "so a fast relation is unlikely, but a slow one could be missed"
    else:
        meaning = "so this sample cannot rule one out"
    return (
        f"On data like these it would find one {at_fast:.0%} of the time if deviations "
        f"halved in {counted(fast, 'period')}, and {at_slow:.0%} if they halved in "
        f"{slow}, {meaning}."
    )


def _short_panel_cautions(evidence: Evidence) -> list[str]:
    cautions = []
    if isinstance(evidence.cointegration, ShortRankResults):
        cautions += evidence.cointegration.unchecked()
    if evidence.is_short and evidence.estimate is not None:
        cautions.append(
            "In so few periods the estimate is biased if the regressors respond to the "
            "errors. Its standard errors allow neither for that nor for dependence "
            "between units, so they may be too small."
        )
    return cautions
