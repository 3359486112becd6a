"""Slopes and common trends estimated together: Bai, Kao and Ng (2009).

Series are (replicate, variable, time, unit), with y first, and without their
deterministic terms.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from panelcoint.numerics.batch import Floats, Ints, Mask
from panelcoint.numerics.components import Components, leading, spectrum
from panelcoint.numerics.curve import Curve
from panelcoint.numerics.matrices import inverse, matvec, quadratic, transpose
from panelcoint.numerics.regression import reduced_inverse
from panelcoint.numerics.series.longrun import KernelRule

# An iteration ends when its step is below this many standard errors.
TOLERANCE = 1e-6


class Solution(NamedTuple):
    slopes: Floats
    loss: Floats
    converged: Mask


def products(left: Floats, right: Floats) -> Floats:
    """The cross-products of two sets of series, summed over time and units."""
    flat = [series.reshape(*series.shape[:2], -1) for series in (left, right)]
    return flat[0] @ transpose(flat[1])


def pooled_slopes(series: Floats) -> Floats:
    moments = products(series[:, 1:], series)
    return matvec(inverse(moments[..., 1:]), moments[..., 0])


def errors_at(series: Floats, slopes: Floats) -> Floats:
    return series[:, 0] - np.einsum("rktn,rk->rtn", series[:, 1:], slopes)


def project(basis: Floats, series: Floats) -> tuple[Floats, Floats]:
    """Coefficients and residuals of series on (replicate, row, column) columns."""
    if not basis.shape[-1]:
        return series[:, :, :0], series
    solver = reduced_inverse(transpose(basis) @ basis) @ transpose(basis)
    coefs = solver[:, None] @ series
    return coefs, series - basis[:, None] @ coefs


@dataclass(frozen=True, eq=False)
class AtSlopes:
    """The factors that some slopes leave, and what follows from them."""

    series: Floats
    count: Ints
    slopes: Floats

    @cached_property
    def errors(self) -> Floats:
        return errors_at(self.series, self.slopes)

    @cached_property
    def components(self) -> Components:
        return leading(self.errors, spectrum(self.errors)[1], self.count)

    @cached_property
    def resid(self) -> Floats:
        return self.errors - self.components.common

    @cached_property
    def across(self) -> Floats:
        """The x, less what the loadings explain of them in each period."""
        x = transpose(self.series[:, 1:])
        return transpose(project(self.components.loadings, x)[1])

    @property
    def loss(self) -> Floats:
        return (self.resid**2).mean(axis=(1, 2))


class Step(NamedTuple):
    change: Floats
    precision: Floats  # of the slopes, roughly
    loss: Floats


def least_squares_step(at: AtSlopes) -> Step:
    """A Gauss-Newton step, with the fixed point of the paper's slower alternation."""
    z = project(at.components.factors, at.across)[1]
    zz, loss = products(z, z), at.loss
    change = matvec(inverse(zz), products(z, at.resid[:, None])[..., 0])
    return Step(change, zz / loss[:, None, None], loss)


@dataclass(frozen=True, eq=False)
class Modified:
    """The corrections for endogeneity and serial correlation, from period two."""

    z: Floats
    x: Floats  # free of the factors
    errors: Floats  # y - x'b, less what the changes in x and the factors explain
    explained: Floats  # that part
    serial: Floats  # (replicate, regressor, unit)
    variance: Floats  # long-run, given those changes
    bandwidth: Floats

    @classmethod
    def of(cls, at: AtSlopes, kernel: KernelRule, curve: Curve | None) -> Modified:
        factors = at.components.factors
        # In a curve, only the base variables have shocks of their own.
        bases = at.across if curve is None else at.across[:, curve.bases]
        n_reps, size, n_rows, n_units = bases.shape
        loadings, z = project(factors[:, 1:], at.across[:, :, 1:])
        steps = transpose(np.diff(factors, axis=1))[..., None].repeat(n_units, axis=-1)
        v = np.concatenate([np.diff(bases, axis=2), steps], axis=1)
        shocks = np.concatenate([at.resid[:, None, 1:], v], axis=1)
        batch = shocks.transpose(1, 2, 0, 3).reshape(shocks.shape[1], n_rows - 1, -1)
        nobs = np.full(n_reps * n_units, n_rows)
        long_run = kernel.covariance(batch, nobs - 1, nobs)
        short, one_sided, omega = (
            np.moveaxis(m.reshape(*m.shape[:2], n_reps, n_units).mean(axis=-1), -1, 0)
            for m in long_run[:3]
        )
        delta = short + transpose(one_sided)
        weights = matvec(reduced_inverse(omega[:, 1:, 1:]), omega[:, 1:, 0])
        left = delta[:, 1:, 0] - matvec(delta[:, 1:, 1:], weights)
        of_factors = np.einsum("rkfn,rf->rkn", loadings, left[:, size:])
        of_x = left[:, :size, None]
        if curve is not None:  # as in PanelFMOLS
            mean_derivatives = curve.derivative_sums / (n_rows - 1)
            of_x = np.einsum("kbn,rb->rkn", mean_derivatives, left[:, :size])
        explained = np.einsum("rvtn,rv->rtn", v, weights)
        return cls(
            z,
            project(factors[:, 1:], at.series[:, 1:, 1:])[1],
            at.errors[:, 1:] - explained,
            explained,
            (n_rows - 1) * (of_x - of_factors),
            omega[:, 0, 0] - (omega[:, 0, 1:] * weights).sum(axis=1),
            long_run.bandwidth.reshape(n_reps, n_units),
        )

    @cached_property
    def zz(self) -> Floats:
        return products(self.z, self.z)

    @property
    def scores(self) -> Floats:
        """The (replicate, regressor, unit) scores, which add up to zero at CupFM."""
        return np.einsum("rktn,rtn->rkn", self.x, self.errors) - self.serial

    @property
    def bias(self) -> Floats:
        """The estimated bias of least squares."""
        total = products(self.z, self.explained[:, None])[..., 0]
        return matvec(inverse(self.zz), total + self.serial.sum(axis=-1))


def modified_step(at: AtSlopes, kernel: KernelRule, curve: Curve | None) -> Step:
    found = Modified.of(at, kernel, curve)
    change = matvec(inverse(found.zz), found.scores.sum(axis=-1))
    return Step(change, found.zz / found.variance[:, None, None], at.loss)


def iterate(
    step: Callable[[AtSlopes], Step],
    series: Floats,
    count: Ints,
    start: Floats,
    maxiter: int,
) -> Solution:
    """Repeat a step to its fixed point. The secant rule lengthens slow steps."""
    slopes, loss = start.copy(), np.full(len(start), np.inf)
    converged, active = np.zeros(len(start), bool), np.arange(len(start))
    last, length = 0 * start, np.ones(len(start))
    for _ in range(maxiter):
        found = step(AtSlopes(series[active], count[active], slopes[active]))
        before = matvec(found.precision, last[active])
        size = (before * last[active]).sum(axis=1)
        ratio = (before * found.change).sum(axis=1) / np.where(size > 0, size, np.inf)
        # A step that grows is heading away from a saddle: leave its length alone.
        wanted = length[active] / np.where(ratio < 1, 1 - ratio, length[active])
        length[active] = np.clip(wanted, 0.1, 4)
        slopes[active] += length[active, None] * found.change
        last[active], loss[active] = found.change, found.loss
        distance = quadratic(found.change, found.precision)
        converged[active] = distance < TOLERANCE**2
        active = active[distance >= TOLERANCE**2]
        if not len(active):
            break
    return Solution(slopes, loss, converged)


def minima(series: Floats, count: Ints, maxiter: int) -> Solution:
    """Least squares from three starts, as (start, replicate), with the best first.

    The starts are the pooled slopes in levels, after period means, and in differences.
    """
    across = series - series.mean(axis=-1, keepdims=True)
    starts = [pooled_slopes(v) for v in (series, across, np.diff(across, axis=2))]
    ends = [
        iterate(least_squares_step, series, count, start, maxiter) for start in starts
    ]
    slopes, loss, converged = (np.array(part) for part in zip(*ends, strict=True))
    order = np.argsort(loss, axis=0), np.arange(len(series))
    return Solution(slopes[order], loss[order], converged[order])
