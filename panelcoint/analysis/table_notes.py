"""The notes below a table of several results, which say each thing once."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from panelcoint.analysis.evidence import listed
from panelcoint.base.hypothesis_results import PanelTestResults
from panelcoint.errors import code_of
from panelcoint.panel.time.calendar import show


def grouped(heading: str, values: dict[str, str]) -> list[str]:
    """Make a note for each distinct value, and say whose it is unless all share it."""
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
    """State the commonest value, and in brackets those who have another."""
    owners: dict[str, list[str]] = {}
    for name, value in values.items():
        owners.setdefault(value, []).append(name)
    usual = max(owners, key=lambda value: len(owners[value]))
    others = [f"{', '.join(names)}: {v}" for v, names in owners.items() if v != usual]
    return f"{usual} ({'; '.join(others)})" if others else usual


def paragraphs(notes: list[str]) -> list[str]:
    """Join the notes into one paragraph, unless it would be too long."""
    return notes if sum(map(len, notes)) > 400 else [" ".join(notes)]


def sample_facts(results: dict[str, Any]) -> dict[str, dict[str, str]]:
    """Under three titles, each result's variables, sample and deterministic terms."""
    headings = {label: result.record.heading for label, result in results.items()}
    return {
        title: {label: heading[j].line().text for label, heading in headings.items()}
        for j, title in enumerate(["Model", "Sample", "Deterministic terms"])
    }


def unit_names(units: list[Any]) -> str:
    """List some units, with the word "unit" before labels that are numbers."""
    names = [*map(show, units)]
    noun = "unit " if len(names) == 1 else "units "
    return noun * names[0].isdigit() + listed(names)


def dominance_notes(results: dict[str, Any]) -> list[str]:
    """Make a note for each result that rests heavily on a few units."""
    return [
        f"{label} rests heavily on {unit_names(result.dominant_units)}."
        for label, result in results.items()
        if result.dominant_units
    ]


def cautions(result: Any) -> list[str]:
    """A result's notes, less those that a table states in its own way."""
    covered = ("dominant", "published errors")
    return [note for note in result.record.notes if code_of(note) not in covered]


def describe_inference(result: PanelTestResults) -> str:
    """Say how a test's p-values were made, as in 'bootstrap, 999 draws'."""
    draws = result.record.draws
    return result.inference + ("" if draws is None else f", {len(draws):,} draws")
