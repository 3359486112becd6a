"""Noticing series that are observed with noise, which passes for mean reversion."""

from __future__ import annotations

import numpy as np

from panelcoint.errors import Note
from panelcoint.numerics.batch import Floats, detrend, inner
from panelcoint.numerics.layout import Layout

# The autocorrelation of a walk's changes, if its noise has half the spread of a step.
NOISY = -1 / 6
# From this length on, the sieve's moving average copes with noise.
LONG_ENOUGH = 50


def is_noisy(panel: Floats, layout: Layout) -> bool:
    """Whether the changes of one panel are partly undone in the very next period.

    Noise makes only their first autocorrelation negative. Centring and a slow return
    to the mean lower the second about as much, so the two are compared.
    """
    batch = layout.batch(panel).differences()
    changes = detrend(batch.series, batch.nobs, 1)
    variance = inner(changes, changes) / batch.nobs
    with np.errstate(all="ignore"):
        first, second = (
            inner(changes[:, lag:], changes[:, :-lag]) / (batch.nobs - lag) / variance
            for lag in (1, 2)
        )
        gaps = first - second
    return bool(np.nan_to_num(gaps, posinf=0, neginf=0).mean() < NOISY)


def noise_notes(panel: Floats, layout: Layout, instead: str) -> list[str]:
    """For a test that noise misleads in short series, a warning that names another."""
    if np.median(layout.nobs) >= LONG_ENOUGH or not is_noisy(panel, layout):
        return []
    return [noise_note(f"In series this short, confirm a rejection with {instead}.")]


def noise_note(remedy: str) -> Note:
    return Note(
        "Changes are often undone in the next period, as in series that are measured "
        f"with noise. Then this test rejects too often. {remedy}",
        "noise",
    )
