"""The note that names a unit on which a result rests."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd
from scipy import special

from panelcoint.base.estimation import Estimation
from panelcoint.base.procedure import Procedure
from panelcoint.base.records import HypothesisRecord, Record
from panelcoint.errors import Note, PanelError, counted, held_warnings, listing
from panelcoint.inference.laws.distributions import Empirical, Law
from panelcoint.inference.suspects import estimate_suspects, statistic_suspect
from panelcoint.numerics.batch import Ints
from panelcoint.numerics.matrices import diagonals
from panelcoint.panel.time.calendar import show
from panelcoint.report.cells import format_fixed, format_number

AnyRecord = TypeVar("AnyRecord", bound=Record)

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

    def added_to(self, record: AnyRecord, n_panel_notes: int) -> AnyRecord:
        """The note goes first, after those on the panel."""
        notes = list(record.notes)
        notes[n_panel_notes:n_panel_notes] = self.notes
        return replace(record, notes=notes, dominant=self.units)


@np.errstate(all="ignore")
def dominance_in_test(
    test: Procedure, record: HypothesisRecord, without: Callable[[Ints], Procedure]
) -> Dominance:
    """The unit that decides a statistic, if any. `without` leaves units out."""
    panel = test.sample.panel
    if panel.n_units < FEWEST_UNITS or test.sample.is_stacked:
        return Dominance()
    if test.suspects is None:
        suspects = [statistic_suspect(test.method, test.pieces, test.keys[0])]
    else:
        suspects = test.suspects(test.pieces, test.keys)
    for key, unit, screened in suspects:
        row = test.keys.index(key)
        stat, null = record.columns["stat"][row], record.distributions()[row]
        centre, deviation = _centre_and_deviation(null)
        if screened < DECISIVE_SHIFT * deviation / 2:
            continue
        try:
            with held_warnings():
                rest = without(np.array([unit])).statistics[key].stat[0]
        except PanelError:
            continue
        # Far from the null, an ordinary unit too moves a statistic a good deal.
        distance = max(abs(stat - centre), abs(rest - centre))
        ordinary = distance * min(0.5, 2 / np.sqrt(panel.n_units))
        shift = abs(rest - stat)
        is_large = shift >= max(DECISIVE_SHIFT * deviation, ordinary)
        before, after = null.pvalue(stat), null.pvalue(rest)
        changes_verdict = any((before <= a) != (after <= a) for a in USUAL_LEVELS)
        if is_large and (changes_verdict or shift >= HUGE_SHIFT * deviation):
            name = key if isinstance(key, str) else f"{key[0]} at rank {key[1]}"
            change = f"{name} is {format_fixed(rest)}, not {format_fixed(stat)}"
            return _weighs_heavily(panel.entities, np.array([unit]), change)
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


@np.errstate(all="ignore")
def dominance_in_estimate(
    whole: Estimation, without: Callable[[Ints], Estimation]
) -> Dominance:
    """Units that move the estimate out of the other units' 95% interval, if any."""
    sample, estimate = whole.sample, whole.estimate
    unit_params = estimate.unit_params[0]
    if len(unit_params) < FEWEST_UNITS:
        return Dominance()
    # The estimators weigh units by precision, equally, or by their regressors' spread.
    weightings = [1 / diagonals(estimate.unit_cov[0]), np.ones_like(unit_params)]
    if sample.is_regression:
        x = sample.adjusted[1:, :, 0]
        squares = np.einsum("ktu,ktu->ku", x, x)
        weightings.append((squares - x.sum(axis=1) ** 2 / sample.panel.lengths).T)
    for units in estimate_suspects(unit_params, weightings):
        try:
            with held_warnings():
                smaller = without(units)
            others = smaller.estimate
        except PanelError:
            continue
        cov = others.cluster_cov if smaller.can_cluster else others.kernel_cov
        limit = special.stdtrit(smaller.sample.panel.n_units - 1, 0.975)
        shifts = np.abs(others.params[0] - estimate.params[0])
        ratios = shifts / np.sqrt(diagonals(cov[0]))
        if ratios.max() > limit:
            j = int(ratios.argmax())
            values = others.params[0, j], estimate.params[0, j]
            return moves_coefficient(
                sample.panel.entities, units, whole.names[j], *values
            )
    return Dominance()


def moves_coefficient(
    entities: pd.Index, units: Ints, name: str, without: float, whole: float
) -> Dominance:
    values = f"{format_number(without)}, not {format_number(whole)}"
    return _weighs_heavily(entities, units, f"the coefficient of {name} is {values}")


def _weighs_heavily(entities: pd.Index, units: Ints, change: str) -> Dominance:
    names = listing(map(show, entities[units]), len(units))
    who = f"{counted(len(units), 'unit')}, {names}, weigh heavily: without them"
    if len(units) == 1:
        who = f"One unit, {names}, weighs heavily: without it"
    note = Note(f"{who} {change}. {ADVICE}", "dominant")
    return Dominance(tuple(units.tolist()), (note,))
