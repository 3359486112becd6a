"""The short-run coefficients of an ARDL model, given its long-run slopes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from panelcoint.errors import DataError, OptionError, counted, listing, warn
from panelcoint.estimators.ardl.long_run import ARDL, FixedEffects, fixed_effects
from panelcoint.inference.bootstrap.draws import Resampling
from panelcoint.inference.bootstrap.equation_null import Equation, FittedEquation
from panelcoint.inference.estimation.estimator import Estimate, Estimator, published_cov
from panelcoint.inference.estimation.squared_error import squared_error
from panelcoint.numerics.batch import (
    Floats,
    Mask,
)
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import diagonals
from panelcoint.numerics.regression import (
    coefficients,
    combine,
    inverse_root,
    least_squares,
    triangular_factor,
)
from panelcoint.numerics.series.ecm import (
    ErrorCorrection,
)
from panelcoint.options import checks as check
from panelcoint.panel.time.calendar import show
from panelcoint.storage.tags import saved_as


@saved_as("short run")
class ShortRun(NamedTuple):
    """The adjustment comes first. A term that a unit lacks counts as zero."""

    names: list[str]
    params: Floats
    bse: Floats
    unit_params: Floats
    unit_bse: Floats
    llf: float
    estimated_bias: Floats | None = None  # None without draws
    published_bse: Floats | None = None


class _Fits(NamedTuple):
    """The first axes are (replicate, unit)."""

    coefs: Floats  # each unit's own or, for "dfe", with the common ones
    unit_params: Floats
    unit_variances: Floats
    variance: Floats  # of the shocks
    sample: ErrorCorrection
    resid: Floats  # (time, batch), at `coefs`
    pooled: FixedEffects | None


@dataclass(frozen=True, eq=False)
class ShortRunModel:
    """Each unit's regression on its equilibrium error, at given orders."""

    ardl: ARDL  # with no criterion
    long_run: Estimator  # the same, or a form of it that keeps more digits
    regressor_of: dict[str, int | None]  # see `terms`
    lacks_own_slope: Mask  # (unit, regressor)

    @cached_property
    def is_known(self) -> Mask:
        """(unit, term): the change of a redundant regressor has no own coefficient."""
        known = np.ones((len(self.lacks_own_slope), len(self.regressor_of)), bool)
        for column, regressor in enumerate(self.regressor_of.values()):
            if regressor is not None:
                known[:, column] = ~self.lacks_own_slope[:, regressor]
        return known

    def fit(self, panels: Floats, layout: Layout) -> _Fits:
        batch, shown = layout.batch(panels), len(self.regressor_of)
        orders = self.ardl.orders(panels, layout)
        own_lags, x_lags = orders.reshape(2, -1)
        sample = self.ardl.sample(batch, own_lags, x_lags, centred=False)
        slopes = self.long_run.estimate(panels, layout).slopes
        error = sample.y - combine(sample.x, slopes.reshape(len(batch.nobs), -1).T)
        # The trend counts the rows of the unit's regression, from 1.
        time = np.arange(len(error))[:, None] + 1.0 - sample.start
        powers = shown - 1 - len(sample.changes)
        trends = [time**j * sample.deterministic[0] for j in range(powers)]
        trends += sample.deterministic[powers:]
        columns = np.array([error, *sample.changes, *trends])
        factor = triangular_factor([*columns, sample.outcome])
        own, ssr = coefficients(factor, len(columns))[:, 0], factor[-1, -1] ** 2
        weights = (inverse_root(factor[:-1, :-1]) ** 2).sum(axis=-1).T
        variances = weights * ssr / (sample.nobs - (weights > 0).sum(axis=0))

        coefs, variance, pooled = own, ssr / sample.nobs, None
        if self.ardl.method == "dfe":
            pooled = fixed_effects(*self.ardl.factors(panels, layout, orders))
            common = pooled.params[:, _pooled_places(sample)].T
            common = common.repeat(layout.n_units, axis=1)
            rest = sample.outcome - combine(columns[: len(common)], common)
            coefs = np.vstack([common, least_squares(rest, np.array(trends)).params])
            variance = pooled.variance.repeat(layout.n_units)
        coefs_by_unit, own, variances = (
            values[:shown].T.reshape(-1, layout.n_units, shown)
            for values in (coefs, own, variances)
        )
        resid = sample.outcome - combine(columns, coefs)
        return _Fits(coefs_by_unit, own, variances, variance, sample, resid, pooled)

    def weights(self, fits: _Fits) -> Floats:
        """(unit, term): each unit's share in the panel's coefficients."""
        if fits.pooled is None:
            weights = self.is_known.astype(float)
        else:
            weights = fits.sample.nobs[: len(self.is_known), None] + 0.0 * self.is_known
        return weights / weights.sum(axis=0)

    def published(self, fits: _Fits, is_clustered: bool) -> ShortRun:
        """Of one panel, with standard errors from the spread across units."""
        unit_params, unit_bse = (
            np.where(self.is_known, values[0], np.nan)
            for values in (fits.unit_params, fits.unit_variances**0.5)
        )
        known = np.ma.masked_invalid(fits.coefs[0] if fits.pooled else unit_params)
        bse = np.ma.filled(
            known.std(axis=0, ddof=1) / known.count(axis=0) ** 0.5, np.nan
        )
        if len(unit_params) == 1:
            bse = unit_bse[0].copy()
        if (pooled := fits.pooled) is not None:
            root = pooled.cluster_root if is_clustered else pooled.kernel_root
            places = _pooled_places(fits.sample)
            bse[: len(places)] = np.linalg.norm(root[0], axis=1)[places]
        params = (fits.coefs[0] * self.weights(fits)).sum(axis=0)
        llf = -(fits.sample.nobs * (1 + np.log(2 * np.pi * fits.variance))).sum() / 2
        names = list(self.regressor_of)
        return ShortRun(names, params, bse, unit_params, unit_bse, float(llf))

    def equation(self, panels: Floats, layout: Layout) -> Equation:
        """In levels, for the bootstrap."""
        fits = self.fit(panels, layout)
        sample, n_own = fits.sample, len(fits.sample.own)
        adjustment, *own = fits.coefs.reshape(len(sample.nobs), -1).T[: 1 + n_own]
        lags = lag_polynomial(adjustment, np.array(own))
        resid = np.zeros((layout.n_rows - 1, len(sample.nobs)))
        resid[len(resid) - len(fits.resid) :] = fits.resid
        spent = (fits.unit_variances > 0).sum(axis=-1).ravel()
        spent = 1 if fits.pooled else spent
        if self.ardl.method == "mg":
            spent = spent + len(panels) - 1
        return Equation(lags, resid, np.sqrt(sample.nobs / (sample.nobs - spent)))


def _pooled_places(sample: ErrorCorrection) -> list[int]:
    """Of the adjustment and the changes, among the coefficients of `FixedEffects`."""
    return [-1, *range(len(sample.changes))]


@dataclass(frozen=True, eq=False)
class _Errors(Estimator):
    """The short-run coefficients less `truth`, each taken on its own.

    The units keep the variances of the data. A draw's own would vanish with its
    adjustment where its long-run slopes are wild.
    """

    model: ShortRunModel
    terms: Mask  # those that some unit has
    unit_variances: Floats  # (1, unit, term)
    truth: Floats | float = 0.0  # (unit, term)

    def estimate(self, panels: Floats, layout: Layout) -> Estimate:
        fits = self.model.fit(panels, layout)
        weights, n_units = self.model.weights(fits), layout.n_units
        errors, own = fits.coefs - self.truth, fits.unit_params - self.truth
        params = (weights * errors).sum(axis=1)
        scores = weights * (own - (weights * own).sum(axis=1, keepdims=True))
        spread = (scores**2).sum(axis=1) * n_units / max(n_units - 1, 1)
        unit_variances = np.broadcast_to(self.unit_variances, own.shape)
        within = (weights**2 * unit_variances).sum(axis=1)
        if fits.pooled is not None:
            places = _pooled_places(fits.sample)
            within[:, : len(places)], spread[:, : len(places)] = (
                (root**2).sum(axis=-1)[:, places]
                for root in (fits.pooled.kernel_root, fits.pooled.cluster_root)
            )
        within, spread, unit_cov = (
            variances[..., self.terms, None] * np.eye(self.terms.sum())
            for variances in (within, spread, unit_variances)
        )
        own = own[..., self.terms]
        return Estimate(
            params[:, self.terms],
            within,
            spread,
            0 * params[:, 0],
            own,
            unit_cov,
            own,
            {},
        )


def with_squared_errors(
    model: ShortRunModel,
    short: ShortRun,
    sample: tuple[Floats, Layout],
    adjustment: Callable[[Floats], Floats] | None,
    how: Resampling,
) -> tuple[ShortRun, list[str]]:
    """With root mean squared errors, from draws of the fitted equation; and any notes.

    A lagged y biases the adjustment by a term of order 1/T, which no mean over units
    removes. That bias hardly changes with the coefficients, so there are no refits.
    """
    terms = np.count_nonzero(short.unit_bse > 0, axis=0) > 0
    fits = model.fit(*sample)
    errors = _Errors(model, terms, fits.unit_variances, fits.coefs[0])
    observed = _Errors(model, terms, fits.unit_variances).estimate(*sample)
    null = FittedEquation(model.equation)
    return widened(short, terms, (errors, observed), null, sample, adjustment, how)


def widened(
    short: ShortRun,
    terms: Mask,
    estimates: tuple[Estimator, Estimate],
    null: FittedEquation,
    sample: tuple[Floats, Layout],
    adjustment: Callable[[Floats], Floats] | None,
    how: Resampling,
) -> tuple[ShortRun, list[str]]:
    """`estimates` are the errors of a draw in those terms, and the observed fit."""
    check.whole_number("reps", how.reps, int(terms.sum()) + 2, " for the short run")
    found = squared_error(
        *estimates, published_cov, null, sample, adjustment, how, refits=0
    )
    bse, unit_bse = short.bse.copy(), short.unit_bse.copy()
    bse[terms] = np.sqrt(diagonals(found.cov))
    unit_bse[:, terms] *= found.unit_factors
    bias = np.full(len(terms), np.nan)
    bias[terms] = found.bias
    short = short._replace(
        bse=bse, unit_bse=unit_bse, estimated_bias=bias, published_bse=short.bse
    )
    return short, found.doubts("short-run standard errors")


def or_published(
    short: ShortRun, widen: Callable[[], tuple[ShortRun, list[str]]]
) -> tuple[ShortRun, list[str]]:
    """What `widen` gives or, with a warning, the short run as it was."""
    try:
        return widen()
    except (DataError, OptionError) as error:
        note = (
            "The short-run standard errors are from the spread across units, and may "
            f"be too small. {error.cause}."
        )
        warn([note])
        return short, [note]


def lag_polynomial(adjustment: Floats, own: Floats) -> Floats:
    """With dy(t) = phi y(t-1) + g(1) dy(t-1) + ..., y(t-j) has g(j) - g(j-1)."""
    return np.diff([-1 - adjustment, *own, 0 * adjustment], axis=0)


def change_name(name: str, lag: int) -> str:
    return f"lag(diff({name}), {lag})" if lag else f"diff({name})"


def terms(
    sample: ErrorCorrection,
    variables: Sequence[str],
    each_q: Sequence[int] | None,
    powers: int,
) -> dict[str, int | None]:
    """Each short-run term's name, and the regressor whose change it is, if any."""
    own = [change_name(variables[0], lag + 1) for lag in range(len(sample.own))]
    changes = {
        change_name(name, lag): regressor
        for lag in range(len(sample.lags))
        for regressor, name in enumerate(variables[1:])
        if each_q is None or lag < each_q[regressor]
    }
    deterministic = ["intercept", "trend"][:powers]
    return dict.fromkeys(["adjustment", *own]) | changes | dict.fromkeys(deterministic)


def adjustment_columns(adjustment: Floats, bse: Floats) -> dict[str, Any]:
    """The half-life is that of an error that shrinks by the adjustment alone."""
    root = np.abs(1 + adjustment)
    with np.errstate(divide="ignore"):
        half_life = np.where(root < 1, np.log(0.5) / np.log(root), np.inf)
    return {
        "adjustment": adjustment,
        "adjustment_bse": bse,
        "half_life": half_life,
        "corrects": root < 1,
    }


def adjustment_notes(entities: pd.Index, adjustment: Floats) -> list[str]:
    notes = []
    unstable = entities[np.abs(1 + adjustment) >= 1]
    if len(unstable):
        notes.append(
            f"Errors are not corrected in {counted(len(unstable), 'unit')}, whose "
            "adjustment is not between -2 and 0: "
            f"{listing(map(show, unstable), len(unstable), 10)}. There the "
            "long-run relation has no meaning."
        )
    overshoot = entities[(adjustment > -2) & (adjustment < -1)]
    if len(overshoot):
        notes.append(
            f"The correction overshoots in {counted(len(overshoot), 'unit')}, "
            "whose adjustment is between -2 and -1: "
            f"{listing(map(show, overshoot), len(overshoot), 10)}. There a gap "
            "changes its sign each period as it dies out."
        )
    return notes
