"""What every result says of its model and its data."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from panelcoint.errors import counted
from panelcoint.numerics.breaks import KINDS
from panelcoint.panel.breaks import dates_of
from panelcoint.panel.time.calendar import show
from panelcoint.report.lines import Heading, Report, cramped_notes
from panelcoint.report.reading import dummy_notes

if TYPE_CHECKING:
    from panelcoint.base.model import PanelModel


def record_fields(model: PanelModel, report: Report) -> dict[str, Any]:
    """What every record holds, with the model's own lines put first."""
    notes = [*model.panel.notes, *report.notes]
    notes += cramped_notes(report.settings, model.options)
    notes += dummy_notes(model.panel)
    if model._means_jump:
        can_link = "linked" in model.choices.get("convention", ())
        remedy = "with convention='linked'" if can_link else "on a balanced span"
        notes.append(
            "The period means cover different units at different times, so they "
            "jump when a unit enters or leaves, and the results depend on the "
            f"units' levels. Check them {remedy}."
        )
    heading = Heading.of(
        model.panel, model.is_regression, model._trend, other_terms(model)
    )
    dates = {}
    if model.panel.breaks is not None:
        report.settings.insert(0, ("Breaks", _describe_breaks(model)))
        dates = dates_of(model.panel, model.panel.breaks)
    return {
        # A method's line replaces one of the heading that has the same label.
        "settings": list(dict([*heading, *report.settings]).items()),
        "notes": notes,
        "nobs": int(model.panel.nobs.sum()),
        "entities": model.panel.entities,
        "units": {"nobs": model.panel.nobs, **dates, **report.units},
        "excluded": model.panel.excluded,
    }


def other_terms(model: PanelModel) -> str:
    """In words, what is deterministic besides `trend`."""
    effects = "period means removed" if model.time_effects else "no time effects"
    is_complete = model._layout.is_balanced and model.panel.steps is None
    if model._time_effects == "two-way" and not is_complete:
        effects = "two-way time effects removed"
    if model.deterministic:
        return f"{', '.join(model.deterministic)} by unit; {effects}"
    return effects


def _describe_breaks(model: PanelModel) -> str:
    what = f"in {KINDS[model.break_kind].words}"
    if not isinstance(model.breaks, dict):
        return f"{what}, from {', '.join(map(show, model.breaks))}"
    count = sum(bool(model.breaks.get(unit)) for unit in model.panel.entities)
    return f"{what}, at given dates in {counted(count, 'unit')}"
