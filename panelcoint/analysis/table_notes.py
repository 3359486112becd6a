"""The notes below a table of several results, which say each thing once."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from panelcoint.analysis.evidence import listed
from panelcoint.base.hypothesis_results import PanelTestResults
from panelcoint.errors import code_of
from panelcoint.panel.time.calendar import show


def grouped(heading: str, values: dict[str, str]) -> list[str]:
    """One note that gives each distinct value, and whose it is."""
    owners: dict[str, list[str]] = {}
    for label, value in values.items():
        if not label.endswith(value):  # the label says it already
            owners.setdefault(value.rstrip("."), []).append(label)
    if [*map(len, owners.values())] == [len(values)]:
        return [f"{heading}: {next(iter(owners))}."]
    return [
        f"{heading} of {listed(labels)}: {value}." for value, labels in owners.items()
    ]


def with_exceptions(values: Mapping[str, str]) -> str:
    """The commonest value, and in brackets who has another."""
    owners: dict[str, list[str]] = {}
    for name, value in values.items():
        owners.setdefault(value, []).append(name)
    usual = max(owners, key=lambda value: len(owners[value]))
    others = [f"{', '.join(names)}: {v}" for v, names in owners.items() if v != usual]
    return f"{usual} ({'; '.join(others)})" if others else usual


def paragraphs(notes: list[str]) -> list[str]:
    """One paragraph, unless it would run on."""
    return notes if sum(map(len, notes)) > 400 else [" ".join(notes)]


def sample_notes(results: dict[str, Any]) -> list[str]:
    """The variables, the sample and the deterministic terms."""
    headings = {label: result.record.heading for label, result in results.items()}
    return [
        *grouped("Model", {k: h.variables.line().text for k, h in headings.items()}),
        *grouped("Sample", {k: h.sample.line().text for k, h in headings.items()}),
        *grouped(
            "Deterministic terms",
            {k: h.deterministic.line().text for k, h in headings.items()},
        ),
    ]


def unit_names(units: list[Any]) -> str:
    """A bare number would not read as a unit."""
    names = [*map(show, units)]
    noun = "unit " if len(names) == 1 else "units "
    return noun * names[0].isdigit() + listed(names)


def dominance_notes(results: dict[str, Any]) -> list[str]:
    return [
        f"{label} rests heavily on {unit_names(result.dominant_units)}."
        for label, result in results.items()
        if result.dominant_units
    ]


def cautions(result: Any) -> list[str]:
    """Its notes, less those that a table's own words and rows stand for."""
    covered = ("dominant", "published errors")
    return [note for note in result.record.notes if code_of(note) not in covered]


def describe_inference(result: PanelTestResults) -> str:
    """As in 'bootstrap, 999 draws'."""
    draws = result.record.draws
    return result.inference + ("" if draws is None else f", {len(draws):,} draws")
