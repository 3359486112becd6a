"""Refusing variables that do not vary enough within a unit to be analysed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from panelcoint.errors import DataError, counted, listing
from panelcoint.inference.method import map_units
from panelcoint.numerics.batch import Batch, Floats, detrend, inner
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.regression import diagonal, triangular_factor
from panelcoint.panel.calendar import show
from panelcoint.panel.panel import Panel

# Variation below this share of a variable's size is rounding error.
ROUNDING = 1e-14
# A variable whose own part is below this share of its variation is redundant.
COLLINEAR = 1e-10
# Fourth powers of values outside this range leave the range of floats.
MAGNITUDES = (1e-60, 1e60)
# What removes period means, and the remedy if they are all that a variable has.
_TIME_EFFECTS = ("time_effects=True", "Leave the term out, or use time_effects=False.")


class _Norms(NamedTuple):
    demeaned: Floats
    detrended: Floats
    own: Floats  # what the variables before it do not explain


def _norm(values: Floats) -> Floats:
    return np.sqrt(inner(values, values))


def check_variation(
    panel: Panel,
    raw: Floats,
    adjusted: Floats,
    layout: Layout,
    trend_terms: int,
    has_outcome: bool,
    remover: tuple[str, str] = _TIME_EFFECTS,
) -> float:
    """Name the first variable that is constant or redundant, and where.

    Otherwise return the least share of a variable that those before it leave.
    """

    def refuse(bad: NDArray[np.bool_], problem: str, remedy: str) -> None:
        if bad.any():
            variable = int(bad.any(axis=1).argmax())
            units = panel.entities[bad[variable]]
            raise DataError(
                f"{panel.names[variable]} {problem} in {counted(len(units), 'unit')}: "
                f"{listing(map(show, units), len(units))}. {remedy}"
            )

    peak = np.maximum(raw.max(axis=(1, 2)), -raw.min(axis=(1, 2)))
    refuse(
        (peak > MAGNITUDES[1]) | ((peak < MAGNITUDES[0]) & (peak > 0)),
        "is too large or too small to compute with",
        "Rescale it, and set any code for missing values to NaN.",
    )
    # The outcome goes last, so that a perfect fit is told apart from collinearity.
    order = (np.arange(len(raw)) + has_outcome) % len(raw)
    back = np.argsort(order)

    def measure(batch: Batch) -> _Norms:
        demeaned = detrend(batch.series, batch.nobs, 1)
        detrended = detrend(demeaned, batch.nobs, trend_terms * (trend_terms > 1))
        own = diagonal(triangular_factor([detrended[j] for j in order]))[back]
        norm = _norm(demeaned)
        return _Norms(norm, norm if detrended is demeaned else _norm(detrended), own)

    def norms_of(panels: Floats) -> _Norms:
        return _Norms(*(norm[:, 0] for norm in map_units(measure, panels, layout)))

    drop = "Leave the term out, or leave those units out with `subset`."
    noise = ROUNDING * peak * np.sqrt(layout.nobs)
    norms = norms_of(raw)
    refuse(
        norms.demeaned <= noise, "is constant", f"Intercepts come from `trend`. {drop}"
    )
    if adjusted is not raw:
        norms = norms_of(adjusted)
        noise = np.maximum(noise, noise.mean(axis=1, keepdims=True))
        refuse(
            norms.demeaned <= noise,
            f"is common to the units, so it is removed by {remover[0]}",
            remover[1],
        )
    refuse(norms.detrended <= noise, "is collinear with the time trend", drop)
    inherited = np.maximum.accumulate((noise / norms.detrended)[order])[back]
    redundant = norms.own <= (COLLINEAR + inherited) * norms.detrended
    is_outcome = (np.arange(len(raw)) == 0)[:, None] & has_outcome
    refuse(redundant & ~is_outcome, "is collinear with the terms before it", drop)
    refuse(
        redundant,
        "is a perfect fit, with no residual left,",
        "Check that the formula is not an identity, or leave those units out.",
    )
    return float((norms.own / norms.detrended).min())
