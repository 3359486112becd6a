"""What the steps of an analysis add to its verdict, in words."""

from __future__ import annotations

from collections import Counter

import numpy as np

from panelcoint.analysis.evidence import (
    LEVEL,
    MANY_UNITS,
    MODEST_PERIODS,
    Evidence,
    cancelling_dependence,
    class_name,
    listed,
    typical_correlation,
)
from panelcoint.analysis.table_notes import cautions, unit_names
from panelcoint.base.results import PanelResults
from panelcoint.errors import code_of, counted
from panelcoint.estimators.ardl.results import ARDLResults
from panelcoint.estimators.results import PanelEstimatorResults
from panelcoint.numerics.matrices import matvec
from panelcoint.panel.derived import Asymmetry
from panelcoint.panel.time.calendar import show
from panelcoint.panel.validate import FEW_PERIODS
from panelcoint.report.cells import (
    format_fixed,
    format_number,
    format_together,
    state_pvalue,
)
from panelcoint.unitroot.dated_breaks import CLEAR_JUMP

# Jumps are a sign of a break if at least this share of the units has one.
SHARE_WITH_JUMPS = 0.2

_ADDS = {
    "Pedroni": "looks for a unit root in each unit's residuals",
    "WesterlundECM": "asks whether the dependent variable corrects errors",
    "WesterlundVR": "needs no choice of lags",
    "Kao": "assumes one slope for all units",
}


def short_panel(evidence: Evidence) -> list[str]:
    """Say what it means that the panel counts as short, if it does."""
    if not evidence.is_short:
        return []
    text = (
        "The panel counts as short, so Juodis' test decides. It assumes that all units "
        "have the same relation and the same dynamics."
    )
    if evidence.cointegration.units["nobs"].median() > FEW_PERIODS:
        text += (
            " JointCointegration does not, but has little power in so few periods. "
            f"With fewer than {MODEST_PERIODS} periods the threshold between the two "
            f"is {MANY_UNITS} units, and they can disagree: run it too."
        )
    return [text]


def dependence(evidence: Evidence) -> list[str]:
    """Say whether the units' shocks are correlated, and what allows for that."""
    test = evidence.dependence
    if test is None:
        return []
    mean = test.table.loc["cd", "raw"]
    opening = f"The units' shocks are correlated ({format_fixed(mean, 2)} on average)."
    if test.pvalue > LEVEL:
        if not cancelling_dependence(test):
            return [
                "There is no evidence that the units' shocks are correlated on average."
            ]
        opening = (
            "The units' shocks are not correlated on average, but pairs of them are, "
            f"with both signs (typically by {typical_correlation(test):.2f})."
        )
    if evidence.is_short:
        return [
            f"{opening} Tests for short panels allow for that only through time "
            "effects."
        ]
    return [f"{opening} The bootstrap allows for that; the asymptotic p-values do not."]


def other_tests(evidence: Evidence, found: bool) -> list[str]:
    """Say which other tests agree with the headline test, which `found` a relation."""
    tests = evidence.other_tests
    if evidence.joint is not None:
        tests = {"Pedroni": evidence.cointegration, **tests}
    against = [name for name, test in tests.items() if (test.pvalue <= LEVEL) != found]
    if not against:
        agree = "agrees" if len(tests) == 1 else "agree"
        return [f"{listed(tests)} {agree} with the headline test."] if tests else []
    outcome = "finds no" if found else "finds"
    each = " ".join(
        f"{name}, which {_ADDS[name]}, {outcome} cointegration." for name in against
    )
    if evidence.joint is not None:
        return [
            f"{each} The joint test weighs all its members, and allows for the chance "
            "that one of several rejects by luck."
        ]
    return [
        f"{each} So the evidence is mixed. The verdict stays with the test that was "
        "fixed in advance, since choosing afterwards would raise the chance of error."
    ]


def long_run(evidence: Evidence, has_relation: bool | None) -> list[str]:
    """State the long-run effects and the adjustment, or why not to rely on them."""
    fit = evidence.preferred_estimate
    if fit is None:
        return []
    if has_relation is None:
        return [
            "The tests of cointegration and the long-run estimate in the tables rest "
            "on assumptions that fail here, so disregard them."
        ]
    if not has_relation or (fit is evidence.estimate and not _is_plain(evidence)):
        return [
            "Without cointegration the long-run estimate may be spurious. Do not rely "
            "on its interval."
        ]
    sentences = [fit.record.caveat] if fit.record.caveat else _effects(evidence, fit)
    slopes = evidence.equal_slopes
    if fit is evidence.factor_estimate:
        sentences.append(
            f"That is the mean of the units' slopes in {class_name(fit)}, which allows "
            "for the common factors."
        )
        if _is_plain(evidence) and evidence.estimate is not None:
            plain = listed([*map(format_number, evidence.estimate.params)])
            sentences.append(f"Without them, PanelDOLS gives {plain}.")
    elif slopes is not None and slopes.pvalue <= LEVEL:
        sentences.append(
            f"The slopes differ across units ({state_pvalue(slopes.pvalue)}), so this "
            "is a weighted average. See `estimate.unit_params`."
        )
    return [" ".join([*sentences, *_speed(evidence), *_who_adjusts(evidence)])]


def _effects(evidence: Evidence, fit: PanelEstimatorResults) -> list[str]:
    """State each variable's effect: by a coefficient, a curve, or rises and falls."""
    y, derived = fit.model.names[0], fit.record.derived
    clauses = [turn.in_words() for turn in evidence.turning_points.values()]
    clauses += [effect.in_words() for effect in evidence.marginal_effects.values()]
    sentences = [clause[0].upper() + clause[1:] for clause in clauses]
    linear = list(fit.params.index)
    if derived is not None:
        behind = derived.series().keys() - evidence.marginal_effects.keys()
        behind -= {split.name for split in derived.asymmetries}
        linear = [name for name in linear if name in behind]
        sentences += [_asymmetry(evidence, fit, split) for split in derived.asymmetries]
    effects = "; ".join(
        "{} (95% interval {} to {}) for a rise of 1 in {}".format(
            format_number(fit.params[name]), *format_together(ends), name
        )
        for name, ends in fit.conf_int().loc[linear].iterrows()
    )
    return sentences + [f"In the long run {y} changes by {effects}."] * bool(linear)


def _asymmetry(evidence: Evidence, fit: PanelEstimatorResults, split: Asymmetry) -> str:
    terms, changes = np.arange(len(fit.params)), []
    for sign, moving in ((1.0, split.rising), (-1.0, split.falling)):
        found = fit.t_test(sign * np.isin(terms, moving))
        ends = " to ".join(format_together(found.conf_int()[0]))
        changes.append(f"{format_number(found.effect[0])} (95% interval {ends})")
    text = (
        f"In the long run {fit.model.names[0]} changes by {changes[0]} when "
        f"{split.name} rises by 1, and by {changes[1]} when it falls by 1."
    )
    if (test := evidence.symmetry_tests.get(split.name)) is None:
        return text
    verdict = "There is evidence" if test.pvalue <= LEVEL else "There is no evidence"
    return f"{text} {verdict} of asymmetry ({state_pvalue(test.pvalue)})."


def _is_plain(evidence: Evidence) -> bool:
    """Whether the estimate without common factors has a relation to rest on."""
    return evidence.is_short or evidence.headline.pvalue <= LEVEL


def adjustment_speed(evidence: Evidence) -> float | None:
    """The share of a deviation that the median unit closes in the next period."""
    fit = evidence.adjustment
    if fit is None:
        return None
    if isinstance(fit, ARDLResults):  # the equation of y alone
        return -float(fit.unit_short_run["adjustment"].median())
    alpha = fit.alpha.to_numpy().reshape(fit.n_units, 1, -1)
    return -float(np.median(matvec(alpha, fit.beta.to_numpy()[:, 0])))


def _speed(evidence: Evidence) -> list[str]:
    speed = adjustment_speed(evidence)
    if speed is None:
        return []
    if not 0 < speed < 2:
        return [
            "In the median unit deviations do not die out, which casts doubt on it."
        ]
    if speed > 1:
        return [
            f"The median unit closes a whole deviation in a period, or overshoots "
            f"({speed:.0%})."
        ]
    life = "less than one period"
    if speed < 0.5:
        life = f"about {counted(round(np.log(0.5) / np.log(1 - speed)), 'period')}"
    return [
        f"The median unit closes {speed:.0%} of a deviation in a period, and half in "
        f"{life}."
    ]


def _who_adjusts(evidence: Evidence) -> list[str]:
    tests = evidence.adjustment_tests
    if not tests:
        return []
    stated = {name: f"{name} ({state_pvalue(t.pvalue)})" for name, t in tests.items()}
    moving = [stated[name] for name, test in tests.items() if test.pvalue <= LEVEL]
    others = [stated[name] for name, test in tests.items() if test.pvalue > LEVEL]
    if not moving:
        return [f"It is not clear who adjusts: {' or '.join(others)}."]
    rest = f", and not clearly {listed(others)}" if others else ""
    return [f"What adjusts is {listed(moving)}{rest}."]


def breaks(evidence: Evidence) -> list[str]:
    """Report any signs of a break in the slopes or in the intercepts."""
    signs = [*_slope_break(evidence), *_level_shifts(evidence)]
    has_levels = evidence.level_shifts is not None
    has_slopes = evidence.slope_break is not None
    if not signs and (has_levels or has_slopes):
        part = "intercepts" if has_levels else "slopes"
        where = "" if has_levels and has_slopes else f" in the {part}"
        signs = [f"There is no clear sign of a break{where}."]
    if has_levels and not has_slopes and not _is_plain(evidence):
        signs.append(
            "A change in the slopes can hide a relation, and was not tested: "
            "`estimate.test_break()` does that, but takes a relation for granted."
        )
    return [" ".join(signs)] if signs else []


def _slope_break(evidence: Evidence) -> list[str]:
    test = evidence.slope_break
    if test is None or test.table["pvalue"].min() > LEVEL:
        return []
    if test.pvalue > LEVEL:
        return [
            "The slopes show no change at the date that fits best, but may have "
            "changed at another: see `slope_break`."
        ]
    first, last = map(show, test.date_interval())
    return [
        f"The slopes appear to have changed ({state_pvalue(test.pvalue)}), around "
        f"{show(test.date)} (95% interval {first} to {last}): see `slope_break`. "
        "That test dates only one break, and there may be more."
    ]


def _level_shifts(evidence: Evidence) -> list[str]:
    if evidence.level_shifts is None:
        return []
    units = evidence.level_shifts.units
    dates = units.loc[units["jump_1"].abs() > CLEAR_JUMP, "break_1"]
    if len(dates) < SHARE_WITH_JUMPS * len(units):
        return []
    date, count = Counter(sorted(map(show, dates))).most_common(1)[0]
    when = f", most often in period {date} ({count} units)" if count > 1 else ""
    return [
        f"The relation jumps by over {CLEAR_JUMP} standard deviations in {len(dates)} "
        f"of {counted(len(units), 'unit')}{when}. A lasting shift can hide a relation: "
        "give known dates as `breaks`, or use BanerjeeCarrion."
    ]


def notes_of_steps(evidence: Evidence) -> list[str]:
    """The notes that several steps share, and then each step's own under its name."""
    first, fit = evidence.cointegration, evidence.preferred_estimate
    # A note on a statistic that the report does not show would only puzzle.
    notes = [note for note in first.record.notes if code_of(note) != "group_rho"]
    steps = {"Juodis' test" if evidence.is_short else "Pedroni's test": notes}
    later: dict[str, PanelResults | None] = {
        "the test given factors": evidence.factor_test,
        "the long-run estimate": fit,
    }
    for step, result in later.items():
        if result is not None:  # the report has its own words for these:
            known = [*result.model.panel.notes, fit and fit.record.withheld]
            steps[step] = [note for note in cautions(result) if note not in known]
    count = Counter(n for result in evidence.results() for n in result.record.notes)
    count.update(first.model.panel.notes)
    own = {step: [n for n in some if count[n] == 1] for step, some in steps.items()}
    return [
        *(note for some in steps.values() for note in some if count[note] > 1),
        *(f"On {step}: {' '.join(some)}" for step, some in own.items() if some),
    ]


def influential(evidence: Evidence) -> dict[str, list[object]]:
    """The units on which each step rests, for the steps that have any."""
    steps: dict[str, PanelResults | None] = {
        **{f"the unit root test of {x}": t for x, t in evidence.unit_roots.items()},
        "the joint test": evidence.joint,
        "the test given factors": evidence.factor_test,
        "the long-run estimate": evidence.preferred_estimate,
    }
    return {
        step: result.dominant_units
        for step, result in steps.items()
        if result is not None and result.dominant_units
    }


def dominant_units(evidence: Evidence) -> list[str]:
    """Name the units on which later steps rest. The first test has its own note."""
    parts = [
        f"{step} rests heavily on {unit_names(units)}"
        for step, units in influential(evidence).items()
    ]
    if not parts:
        return []
    text = "; ".join(parts)
    return [f"T{text[1:]}. Check those data, and see that result's influence()."]
