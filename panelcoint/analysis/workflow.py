"""The call that runs a whole analysis."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np
import pandas as pd

from panelcoint.analysis.evidence import MANY_UNITS, MODEST_PERIODS
from panelcoint.analysis.report import Analysis
from panelcoint.analysis.steps import Steps
from panelcoint.analysis.write_up import arguments_as_code
from panelcoint.errors import DataError, OptionError, code_of, one_warning
from panelcoint.options import checks as check
from panelcoint.options import types
from panelcoint.panel.derived import find_derived
from panelcoint.panel.formula.reading import capture_environment, read_formula
from panelcoint.panel.validate import FEW_PERIODS, Requirements, validate

# What the test for short panels needs of a unit.
FEWEST_PERIODS = 3


def analyze(
    formula: str,
    data: pd.DataFrame,
    *,
    entity: Any = None,
    time: Any = None,
    subset: Any = None,
    eval_env: Any = 0,
    trend: types.Trend | None = None,
    time_effects: bool | None = None,
    deterministic: Sequence[str] | None = None,
    breaks: types.Dates | None = None,
    break_kind: types.BreakKind = "level",
    gaps: types.Gaps | None = None,
    short_units: types.ShortUnits = "raise",
    reps: int = 999,
    rng: Any = 0,
    n_jobs: int = 1,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Analysis:
    """Ask whether the variables are cointegrated, and estimate the long run.

    It tests for dependence between units and for unit roots, and then answers two
    questions. Are the variables cointegrated? `JointCointegration` decides that or, in
    a short panel, `JuodisRank`. Are they cointegrated given common factors?
    `CCECointegration` decides that, if the units depend strongly on each other. No
    other test has a vote. The report adds the estimate that suits the answers, the
    speed of adjustment, signs of a break, and any units on which a result rests.

    Parameters
    ----------
    formula, data, entity, time, subset, eval_env
        As in any model's ``from_formula``, with a formula such as ``"y ~ x1 + x2"``.
    trend : {"n", "c", "ct"}, optional
        The deterministic terms of the long-run relation; by default unit intercepts.
    time_effects : bool, optional
        Remove period effects. By default this is done in short panels only.
    deterministic, breaks, break_kind, gaps, short_units
        As in any model. By default gaps are allowed, and the report counts them.
    reps, rng, n_jobs, executor, progress
        As in any ``fit``.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> import panelcoint as pc
    >>> data = pc.datasets.load_oecd()
    >>> report = pc.analyze(
    ...     "log_cons ~ log_gdp", data, entity="country", time="year", reps=199
    ... )
    >>> report.cointegrated
    False
    """
    given = dict(locals())
    env = capture_environment(eval_env)
    observations = read_formula(formula, data, entity, time, subset, env)
    if observations.n_left != 1 or len(observations.names) < 2:
        raise DataError(
            "analyze needs one dependent variable and at least one regressor, as in "
            "'y ~ x1 + x2', in long format. To test one variable for a unit root, use "
            "pc.unit_root_table."
        )
    check.choice("gaps", gaps or "raise", types.Gaps)
    check.choice("short_units", short_units, types.ShortUnits)
    check.whole_number("reps", reps, 19, ", so that a test can reject at 5%")
    panel = validate(observations, Requirements(lambda _: 1, gaps or "allow"))[0]
    nobs = panel.nobs
    if short_units == "drop" and nobs.max() >= FEWEST_PERIODS:
        nobs = nobs[nobs >= FEWEST_PERIODS]  # no method would keep the others
    is_short = _is_short(nobs)
    if is_short and find_derived(panel.values[1:], panel.names[1:], panel.follows()):
        if np.median(nobs) <= FEW_PERIODS:
            raise DataError(
                f"With {FEW_PERIODS} periods or fewer, cointegration is tested in a "
                "system, which cannot take powers, products, or rises and falls. Leave "
                "those terms out, or estimate them with LSDV, without a test."
            )
        is_short = False
    if is_short and (trend not in (None, "c") or observations.drops_intercept):
        raise OptionError(
            "A panel this short goes to JuodisRank, which allows only trend='c'. Leave "
            "`trend` out: time effects take up a trend that the units share."
        )
    options = {
        "trend": trend,
        "time_effects": is_short if time_effects is None else time_effects,
        "gaps": gaps or "allow",
        "deterministic": deterministic,
        "breaks": breaks,
        "break_kind": break_kind,
        "short_units": short_units,
    }
    keywords = {
        "reps": reps,
        "rng": rng,
        "n_jobs": n_jobs,
        "executor": executor,
        "progress": progress,
    }
    steps = Steps(observations, env, options, keywords, is_short)

    def is_wanted(note: str) -> bool:
        if code_of(note) == "suspicious":  # not again for each derived series
            return note in observations.keys.cautions
        return not (is_short and code_of(note) == "short panel")

    with one_warning(is_wanted):
        evidence, verdict = steps.run()
    verdict.arguments = arguments_as_code(given, analyze)
    return Analysis(evidence, verdict, steps.later_equal_slopes(evidence))


def _is_short(nobs: Any) -> bool:
    """Whether units with these numbers of periods call for the short-panel tests."""
    typical = np.median(nobs)
    return bool(
        typical <= FEW_PERIODS or (typical < MODEST_PERIODS and len(nobs) >= MANY_UNITS)
    )
