"""Refusing variables that do not vary enough within a unit to be analysed."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from panelcoint.errors import DataError, OptionError, counted, listing
from panelcoint.inference.method import map_units
from panelcoint.numerics.batch import (
    Batch,
    Floats,
    detrend,
    inner,
    partial_out,
    trend_columns,
)
from panelcoint.numerics.deterministic import Deterministic
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.regression import diagonal, pooled_factor, triangular_factor
from panelcoint.panel.panel import Panel
from panelcoint.panel.time.calendar import show

# Variation below this share of a variable's size is rounding error.
ROUNDING = 1e-14
# A variable whose own part is below this share of its variation is redundant.
COLLINEAR = 1e-10
# Fourth powers of values outside this range leave the range of floats.
MAGNITUDES = (1e-60, 1e60)
# Moments' covariances hold fourth powers, so this ratio of scales costs all digits.
GIANT = 5e3
# A step within this share of the periods from either end is lost to leads and lags.
ENDS = 0.15
# What removes period means, and the remedy if they are all that a variable has.
TIME_EFFECTS = ("time_effects=True", "Leave the term out, or use time_effects=False.")


_DROP = "Leave the term out, or leave those units out with `subset`."
_DROP_UNITS = "To drop those units and list them, pass short_units='drop'."
_OUT_OF_RANGE = "is too large or too small to compute with"
_POOL = (
    "Such units have no slope of their own. A pooled estimate, as by default in "
    "PanelDOLS, can use them. A dummy belongs in `deterministic`."
)


class FlatUnits(DataError):
    """Some units cannot be used, and the others can."""

    units: tuple[Any, ...]


class Variation(NamedTuple):
    """What was allowed to pass. The masks are (variable, unit)."""

    own_share: float  # the least share of a variable that those before it leave
    flat: NDArray[np.bool_]  # nothing is left after the deterministic terms
    collinear: NDArray[np.bool_]

    @property
    def has_redundant(self) -> bool:
        """Whether a regressor adds nothing in some unit."""
        return bool(self.lacks_own_slope.any())

    @property
    def lacks_own_slope(self) -> NDArray[np.bool_]:
        """(unit, regressor). Collinear regressors spoil all of a unit's slopes."""
        return (self.flat[1:] | self.collinear.any(axis=0)).T


class _Norms(NamedTuple):
    demeaned: Floats
    detrended: Floats
    own: Floats  # what the variables before it do not explain


def _norm(values: Floats) -> Floats:
    return np.sqrt(inner(values, values))


def _moves_at_the_ends(panel: Panel) -> NDArray[np.bool_]:
    """(variable, unit): the partial sums that stand still in the middle periods."""
    found = np.zeros((len(panel.names), panel.n_units), bool)
    for split in panel.derived.asymmetries if panel.derived else ():
        unit, step = panel.row_positions()
        is_inside = np.abs(step / (panel.lengths[unit] - 1) - 0.5) < 0.5 - ENDS
        for term in 1 + np.array(split.terms):
            moves = is_inside & (np.diff(panel.values[term], prepend=0) != 0)
            found[term] = np.bincount(unit[moves], minlength=panel.n_units) == 0
    return found


def check_variation(
    panel: Panel,
    raw: Floats,
    adjusted: Floats,
    layout: Layout,
    trend_terms: int,
    has_outcome: bool,
    remover: tuple[str, str] = TIME_EFFECTS,
    pools_slopes: bool = False,
) -> Variation:
    """Name the first variable that is constant or redundant, and where.

    A pooled slope needs its regressor to vary in the panel only, not in every unit.
    """
    is_regressor = (np.arange(len(raw)) > 0)[:, None] & has_outcome

    def refuse(bad: NDArray[np.bool_], problem: str, remedy: str) -> None:
        if not bad.any():
            return
        variable = int(bad.any(axis=1).argmax())
        units = panel.entities[bad[variable]]
        cause = f"{panel.names[variable]} {problem} in {counted(len(units), 'unit')}"
        message = f"{cause}: {listing(map(show, units), len(units))}. {remedy}"
        if bad.any(axis=0).all() or problem == _OUT_OF_RANGE:
            raise DataError(message, code="no variation", cause=cause)
        error = FlatUnits(f"{message} {_DROP_UNITS}", code="no variation", cause=cause)
        error.units = tuple(units)
        raise error

    def refuse_flat(flat: NDArray[np.bool_], problem: str, remedy: str) -> None:
        can_pool = is_regressor & ~flat.all(axis=1, keepdims=True)
        refuse(flat & ~can_pool, problem, remedy)
        if not pools_slopes:
            refuse(flat, problem, f"{remedy} {_POOL}")

    peak = np.maximum(raw.max(axis=(1, 2)), -raw.min(axis=(1, 2)))
    refuse(
        (peak > MAGNITUDES[1]) | ((peak < MAGNITUDES[0]) & (peak > 0)),
        _OUT_OF_RANGE,
        "Rescale it, and set any code for missing values to NaN.",
    )
    # The outcome goes last, so that a perfect fit is told apart from collinearity.
    order = (np.arange(len(raw)) + has_outcome) % len(raw)
    back = np.argsort(order)

    def deviations(batch: Batch) -> tuple[Floats, Floats]:
        demeaned = detrend(batch.series, batch.nobs, 1)
        return demeaned, detrend(demeaned, batch.nobs, trend_terms * (trend_terms > 1))

    def measure(batch: Batch) -> _Norms:
        demeaned, detrended = deviations(batch)
        own = diagonal(triangular_factor([detrended[j] for j in order]))[back]
        norm = _norm(demeaned)
        return _Norms(norm, norm if detrended is demeaned else _norm(detrended), own)

    def norms_of(panels: Floats) -> _Norms:
        return _Norms(*(norm[:, 0] for norm in map_units(measure, panels, layout)))

    noise = ROUNDING * peak * np.sqrt(layout.nobs)
    norms = norms_of(raw)
    remedy = f"Intercepts come from `trend`. {_DROP}"
    if len(raw) == 1:
        remedy = "Leave those units out with `subset`."
    refuse_flat(norms.demeaned <= noise, "is constant", remedy)
    if adjusted is not raw:
        norms = norms_of(adjusted)
        noise = np.maximum(noise, noise.mean(axis=1, keepdims=True))
        refuse_flat(
            norms.demeaned <= noise,
            f"is common to the units, so it is removed by {remover[0]}",
            remover[1],
        )
    flat = norms.detrended <= noise
    refuse_flat(flat, "is collinear with the time trend", _DROP)
    at_the_ends = _moves_at_the_ends(panel)
    refuse_flat(at_the_ends, "moves only in the first or last few periods", _DROP)
    flat |= at_the_ends
    if flat.any():  # what is left of those series is rounding error
        adjusted = adjusted * ~flat[:, None, None]
        norms = norms_of(adjusted)
    size = np.where(flat, np.inf, norms.detrended)
    tolerance = COLLINEAR + np.maximum.accumulate((noise / size)[order])[back]
    redundant = (norms.own / size <= tolerance) & ~flat
    is_outcome = (np.arange(len(raw)) == 0)[:, None] & has_outcome
    collinear = redundant & ~is_outcome
    problem = "is collinear with the terms before it"
    if has_outcome and collinear.any():
        regressors = deviations(layout.batch(adjusted[1:]))[1]
        pooled = pooled_factor(regressors, layout.n_units)[..., 0]
        share = np.diag(pooled) / np.linalg.norm(pooled, axis=0)
        in_the_panel = np.append(False, share <= tolerance[1:].max(axis=1))
        refuse(collinear & in_the_panel[:, None], problem, _DROP)
    if not pools_slopes:
        refuse(collinear, problem, f"{_DROP} {_POOL}" if has_outcome else _DROP)
    refuse(
        redundant & is_outcome,
        "is a perfect fit, with no residual left,",
        "Check that the formula is not an identity, or leave those units out.",
    )
    own_share = (norms.own / size)[~(flat | collinear)].min()
    return Variation(float(own_share), flat, collinear)


def refuse_giants(panel: Panel, squares: Floats, n_moments: int) -> None:
    """A covariance of moments needs as many units that rounding does not hide.

    `squares` holds the (variable, unit) sums of squared changes.
    """
    for name, own in zip(panel.names, squares, strict=True):
        moving = np.sort(own[own > 0])
        if len(moving) > n_moments and moving[-1] > GIANT**2 * moving[-n_moments]:
            is_giant = own > GIANT * np.sqrt(moving[-1] * moving[-n_moments])
            units = panel.entities[is_giant]
            ratio = np.sqrt(moving[-1] / np.median(moving))
            cause = f"{name} is on a far larger scale in {counted(len(units), 'unit')}"
            raise DataError(
                f"{cause}: {listing(map(show, units), len(units))}. Its changes there "
                f"are up to {ratio:,.0f} times the usual ones, and would drown the "
                "other units in rounding error. Mend any wild value, put all units in "
                "the same money, take logarithms, or leave those units out with "
                "`subset`.",
                code="breakdown",
                cause=cause,
            )


def refuse_hidden_trend(panel: Panel, layout: Layout, terms: Deterministic) -> None:
    """Columns that add up to a linear trend cannot be told from a drift."""
    if terms.columns is None or terms.powers > 1:
        return
    changes = layout.batch(terms.columns[:, :, None]).differences()
    ones = trend_columns(changes.nobs, changes.series.shape[1], 1)[0]
    rest = partial_out(ones, list(changes.series))
    if len(units := panel.entities[_norm(rest) < 1e-6]):
        raise OptionError(
            "The columns in `deterministic` hold a linear trend in "
            f"{counted(len(units), 'unit')}: {listing(map(show, units), len(units))}. "
            "Ask for that with trend='ct', and list only what departs from it."
        )
