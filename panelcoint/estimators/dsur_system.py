"""The system of equations behind `DSUR`, and its generalized least squares.

The units of a balanced panel form one system. Arrays here are (replicate, time, ...).
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from panelcoint.numerics.batch import Floats, Ints
from panelcoint.numerics.deterministic import Deterministic
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import diagonals, inverse, matvec, transpose
from panelcoint.numerics.regression import reduced_inverse
from panelcoint.numerics.series.leads_and_lags import DynamicSample, ShiftRule
from panelcoint.numerics.series.longrun import KernelRule


@dataclass(frozen=True)
class System:
    """Each unit's equation, without the columns that all equations share."""

    y: Floats  # (replicate, time, unit)
    x: Floats  # (replicate, time, unit, column): the levels, then any own changes
    resid: Floats  # (replicate, unit, time), of each unit's own least squares
    omega: Floats  # their long-run covariance across units
    precision: Floats  # inverse long-run covariance of the errors
    bandwidth: Floats
    leads: Ints
    lags: Ints

    @classmethod
    def build(
        cls,
        panels: Floats,
        layout: Layout,
        terms: Deterministic,
        shifts: ShiftRule,
        kernel: KernelRule,
        augment: str,
        time_effects: bool,
    ) -> System:
        batch = replace(layout.batch(panels), present=None)  # one sample for all units
        leads, lags = shifts.choose(batch, terms)
        # All equations need the same periods, whatever the orders that they choose.
        ahead, behind = (
            np.full_like(leads, rule.order.max())
            for rule in (shifts.leads, shifts.lags)
        )
        sample = DynamicSample.build(batch, shifts.shifted(batch), ahead, behind, terms)
        shift = sample.leads[0] - np.arange(len(sample.changes))[:, None]
        used = ((shift <= leads) & (-shift <= lags))[:, None, None]

        def arrange(columns: Floats) -> Floats:
            return columns.reshape(-1, sample.nobs[0], *panels.shape[2:]).transpose(
                2, 1, 3, 0
            )

        own, changes = arrange(sample.levels), arrange(np.array(sample.changes) * used)
        powers = np.vander(np.linspace(-1, 1, sample.nobs[0]), terms.powers)
        shared = np.broadcast_to(powers, (len(own), *powers.shape))
        if augment == "all":
            shared = np.concatenate([shared, _flat(changes)], axis=-1)
        else:
            own = np.concatenate([own, changes], axis=-1)
        if terms.columns is not None:
            further = arrange(np.array(sample.deterministic[terms.powers :]))
            if (further == further[:, :, :1]).all():
                shared = np.concatenate([shared, further[:, :, 0]], axis=-1)
            else:
                own = np.concatenate([own, further], axis=-1)
        own = (_flat(own) - shared @ _solve(shared, _flat(own))).reshape(own.shape)
        y, x = own[..., 0], own[..., 1:]

        by_unit, outcome = x.transpose(0, 2, 1, 3), transpose(y)[..., None]
        resid = (outcome - by_unit @ _solve(by_unit, outcome))[..., 0]
        omega, bandwidth = kernel.across_units(resid, layout.n_rows)
        precision = _precision_of_deviations(omega) if time_effects else inverse(omega)
        shape = panels.shape[2:]
        return cls(
            y,
            x,
            resid,
            omega,
            precision,
            bandwidth,
            leads.reshape(shape),
            lags.reshape(shape),
        )

    def normal_equations(self) -> tuple[Floats, Floats]:
        """X'X and X'y of GLS with free coefficients, by unit and then by column."""
        size = self.x.shape[-1]
        weights = self.precision.repeat(size, axis=1).repeat(size, axis=2)
        xx = transpose(_flat(self.x)) @ _flat(self.x) * weights
        return xx, _flat(np.einsum("rtuc,rtu->ruc", self.x, self.y @ self.precision))

    def residuals(self, params: Floats) -> Floats:
        """The (replicate, time, unit) residuals at these coefficients of all units."""
        by_unit = params.reshape(len(params), 1, *self.x.shape[2:])
        return self.y - (self.x * by_unit).sum(axis=-1)

    def unrestricted(self, has_redundant: bool = False) -> tuple[Floats, Floats]:
        """All coefficients, and their covariance."""
        xx, xy = self.normal_equations()
        covariance = reduced_inverse(xx) if has_redundant else inverse(_filled(xx))
        return matvec(covariance, xy), covariance

    def slope_precision(self, is_slope: NDArray[np.bool_]) -> Floats:
        """The inverse covariance of the slopes, which exists even if it is singular."""
        xx = self.normal_equations()[0]
        slopes, others = xx[:, is_slope], xx[:, ~is_slope]
        if is_slope.all():
            return slopes
        cross = others[..., is_slope]
        absorbed = transpose(cross) @ reduced_inverse(others[..., ~is_slope]) @ cross
        return slopes[..., is_slope] - absorbed


def _precision_of_deviations(omega: Floats) -> Floats:
    """The pseudo-inverse of M omega M, where M takes out the mean over units.

    Without period means the errors sum to zero, so one equation repeats the others.
    The residuals' sum is only estimation error, which the plain inverse would take for
    a very precise equation.
    """
    n_units = omega.shape[-1]
    mean = np.full((n_units, n_units), 1 / n_units)
    deviations = (np.eye(n_units) - mean) @ omega @ (np.eye(n_units) - mean)
    scale = diagonals(deviations).mean(axis=-1)[:, None, None]
    return inverse(deviations + scale * mean) - mean / scale


def _flat(values: Floats) -> Floats:
    return values.reshape(*values.shape[:-2], -1)


def _filled(xx: Floats) -> Floats:
    """A unit diagonal for each column of zeros, whose coefficient is then zero."""
    return xx + np.eye(xx.shape[-1]) * (xx == 0)


def _solve(x: Floats, y: Floats) -> Floats:
    """Least squares. A regressor common to the units repeats among the columns."""
    norms = np.linalg.norm(x, axis=-2, keepdims=True)
    norms = np.where(norms > 0, norms, 1)
    x = x / norms
    xx = transpose(x) @ x + 1e-11 * np.eye(x.shape[-1])
    solver = inverse(xx) @ transpose(x)
    params = solver @ y
    params += solver @ (y - x @ params)  # this undoes the ridge, and rounding
    return params / transpose(norms)
