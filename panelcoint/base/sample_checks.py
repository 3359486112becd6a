"""Whether a model's panel meets its needs."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from panelcoint.errors import DataError, counted, listing, warn
from panelcoint.numerics.batch import Floats
from panelcoint.options.needs import refuse_time_effects, require_others
from panelcoint.options.variation import Variation, check_variation, refuse_hidden_trend
from panelcoint.panel.time.calendar import show
from panelcoint.panel.validate import require_balance

if TYPE_CHECKING:
    from panelcoint.base.model import PanelModel

# Of the least share of a variable that the others leave.
NEARLY_COLLINEAR, LOSES_DIGITS = 1e-3, 1e-5


def check_panel(model: PanelModel) -> None:
    """Everything that `Needs` asks for, beyond the periods and the gaps."""
    name, needs = type(model).__name__, model._needs()
    if model.time_effects:
        refuse_time_effects(name, model.panel, model.is_stacked, needs.period_means)
    refuse_hidden_trend(model.panel, model._layout, model._adjustment.terms)
    if needs.balance:
        require_balance(model.panel, name)
    if needs.period_means:
        require_others(name, model.panel, model.is_regression)
    if needs.varies_within_units:
        _warn_of_lost_digits(model)
    if needs.period_means:
        remedy = (
            "Leave out the term, or any unit that shares no period with another. A "
            "series that all units share can go in `deterministic`."
        )
        deviations = model._layout.remove_period_means(model._adjusted)
        measure_variation(model, model._adjusted, deviations, (name, remedy))
    if needs.check is not None:
        needs.check()


def _warn_of_lost_digits(model: PanelModel) -> None:
    share = model._variation.own_share
    if share < LOSES_DIGITS and model._loses_digits():
        digits = max(int(15 + 2 * np.log10(share)), 0)
        warn(
            [
                "The variables are nearly collinear, so with these options only about "
                f"{digits} digits of the results are sure. Leave one out, or replace "
                "it with its difference from another."
            ]
        )


def measure_variation(
    model: PanelModel, raw: Floats, adjusted: Floats, remover: tuple[str, str]
) -> Variation:
    return check_variation(
        model.panel,
        raw,
        adjusted,
        model._layout,
        model._trend_terms,
        model.is_regression,
        remover,
        model._needs().pooled_slopes,
    )


def require_finite(model: PanelModel, *pieces: Floats) -> None:
    """Name the units for which a calculation on the observed data broke down."""
    if all(np.isfinite(piece).all() for piece in pieces):
        return
    if message := model._needs().breakdown:
        raise DataError(message, code="breakdown")
    values = np.concatenate([p.reshape(-1, model.panel.n_units) for p in pieces])
    failed = model.panel.entities[~np.isfinite(values).all(axis=0)]
    cause = f"The calculation breaks down in {counted(len(failed), 'unit')}"
    raise DataError(
        f"{cause}: {listing(map(show, failed), len(failed))}. The series have no "
        "random variation left, as happens with interpolated data or a perfect "
        "fit. Use fewer lags, or leave those units out with `subset`. Check too "
        "that no term repeats what the method adds itself: a lag, a difference, "
        "or a time trend, which is trend='ct'. A dummy belongs in `deterministic`.",
        code="breakdown",
        cause=cause,
    )
