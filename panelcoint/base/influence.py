"""The result without each unit, and the note that names a dominant one."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from panelcoint.base.model import PanelModel
from panelcoint.errors import (
    DataError,
    PanelError,
    counted,
    held_warnings,
    listing,
    warn,
)
from panelcoint.inference.estimation.estimator import Estimate
from panelcoint.inference.laws.distributions import Empirical, Law
from panelcoint.inference.parallel.runner import Runner, make_blocks
from panelcoint.inference.suspects import estimate_suspects
from panelcoint.numerics.batch import Floats, Ints
from panelcoint.numerics.matrices import diagonals
from panelcoint.options.checks import flag
from panelcoint.panel.time.calendar import show
from panelcoint.report.cells import format_fixed, format_number

if TYPE_CHECKING:
    from panelcoint.base.hypothesis import PanelTest
    from panelcoint.estimators.base import PanelEstimator

# With fewer units than this, each of them matters as a matter of course.
FEWEST_UNITS = 6
# In standard deviations under the null: from its centre to the 5% critical value.
DECISIVE_SHIFT = 1.645
# Unless the shift is huge, it must also change the verdict at one of these levels.
HUGE_SHIFT, USUAL_LEVELS = 10, (0.01, 0.05, 0.10)

ADVICE = "Check those data, and see influence()."


class Dominance(NamedTuple):
    units: tuple[int, ...] = ()  # positions
    notes: tuple[str, ...] = ()


def leave_each_out(
    model: PanelModel, refit: Callable[[Any], dict[str, Any]], progress: bool | None
) -> pd.DataFrame:
    """One row of `refit` for the model without each unit."""
    entities = model.require_data().entities
    if len(entities) == 1:
        raise DataError("influence() leaves out one unit, so it needs at least two.")
    failures: dict[int, str] = {}

    def row(block: Any) -> dict[str, Any]:
        try:
            smaller = model._without_units(np.array([block.first]))
            smaller._check_panel()
            return refit(smaller)
        except PanelError as error:
            failures[block.first] = str(error)
            return {}

    runner = Runner(progress=None if progress is None else flag("progress", progress))
    with held_warnings() as held:
        rows = runner.run(row, make_blocks(len(entities), 1, 0), "Units")
    alerts = list(dict.fromkeys(held))
    if failures:
        units = listing(map(show, entities[list(failures)]), len(failures))
        message = f"There is no result without {units}. {next(iter(failures.values()))}"
        if len(failures) == len(entities):
            raise DataError(message)
        alerts.append(message)
    warn(alerts)
    return pd.DataFrame(rows, entities)


def dominance_in_test(
    model: PanelTest,
    pieces: Any,
    observed: dict[Any, float],
    nulls: dict[Any, Law | Empirical],
) -> Dominance:
    """The unit that decides a statistic, if any, and the note that names it."""
    n_units = model.panel.n_units
    if n_units < FEWEST_UNITS or model.is_stacked:
        return Dominance()
    for key, unit, screened in model._suspects(pieces, list(observed)):
        stat, (centre, deviation) = observed[key], _centre_and_deviation(nulls[key])
        if screened < DECISIVE_SHIFT * deviation / 2:
            continue
        try:
            smaller = model._without_units(np.array([unit]))
            method = smaller._method()
            without = method.statistics(method.pieces(*smaller._sample))[key].stat[0]
        except PanelError:
            continue
        # Far from the null, an ordinary unit too moves a statistic a good deal.
        distance = max(abs(stat - centre), abs(without - centre))
        ordinary = distance * min(0.5, 2 / np.sqrt(n_units))
        shift = abs(without - stat)
        is_large = shift >= max(DECISIVE_SHIFT * deviation, ordinary)
        before, after = (nulls[key].pvalue(value) for value in (stat, without))
        changes_verdict = any((before <= a) != (after <= a) for a in USUAL_LEVELS)
        if is_large and (changes_verdict or shift >= HUGE_SHIFT * deviation):
            name = key if isinstance(key, str) else f"{key[0]} at rank {key[1]}"
            note = (
                f"One unit, {show(model.panel.entities[unit])}, weighs heavily: "
                f"without it {name} is {format_fixed(without)}, not "
                f"{format_fixed(stat)}. {ADVICE}"
            )
            return Dominance((unit,), (note,))
    return Dominance()


def _centre_and_deviation(null: Law | Empirical) -> tuple[float, float]:
    """From the quantiles that lie one standard deviation out in a normal law."""
    levels = special.ndtr(np.array([-1.0, 1.0]))
    if isinstance(null, Empirical):
        low, high = np.quantile(np.nan_to_num(null.draws), levels)
    elif null.name == "normal":
        low, high = -1, 1
    else:
        low, high = null.critical_values(levels)
    return (low + high) / 2, abs(high - low) / 2


def dominance_in_estimate(model: PanelEstimator, estimate: Estimate) -> Dominance:
    """Units that move the estimate out of the other units' 95% interval, if any."""
    unit_params = estimate.unit_params[0]
    if len(unit_params) < FEWEST_UNITS:
        return Dominance()
    # The estimators weigh units by precision, equally, or by their regressors' spread.
    weightings = [1 / diagonals(estimate.unit_cov[0]), np.ones_like(unit_params)]
    if model.is_regression:
        weightings.append(_spread_of_regressors(model))
    for units in estimate_suspects(unit_params, weightings):
        try:
            smaller = model._without_units(units)
            others = smaller._estimate()
        except PanelError:
            continue
        cov = others.cluster_cov if smaller._can_cluster() else others.kernel_cov
        limit = special.stdtrit(smaller.panel.n_units - 1, 0.975)
        shifts = np.abs(others.params[0] - estimate.params[0])
        ratios = shifts / np.sqrt(diagonals(cov[0]))
        if ratios.max() > limit:
            j = int(ratios.argmax())
            name = model._param_names()[j]
            return weighs_heavily(
                model, units, name, others.params[0, j], estimate.params[0, j]
            )
    return Dominance()


def weighs_heavily(
    model: PanelModel, units: Ints, coefficient: str, without: float, whole: float
) -> Dominance:
    names = listing(map(show, model.panel.entities[units]), len(units))
    who = f"{counted(len(units), 'unit')}, {names}, weigh heavily: without them"
    if len(units) == 1:
        who = f"One unit, {names}, weighs heavily: without it"
    note = (
        f"{who} the coefficient of {coefficient} is {format_number(without)}, not "
        f"{format_number(whole)}. {ADVICE}"
    )
    return Dominance(tuple(units.tolist()), (note,))


def _spread_of_regressors(model: PanelEstimator) -> Floats:
    """Sums of squares around each unit's mean, as (unit, regressor)."""
    regressors, nobs = model._adjusted[1:, :, 0], model.panel.lengths
    squares = np.einsum("ktu,ktu->ku", regressors, regressors)
    return (squares - regressors.sum(axis=1) ** 2 / nobs).T
