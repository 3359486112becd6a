"""Polynomial FMOLS (Wagner and Reichold 2023), and the asymmetric ARDL, by loops."""

import numpy as np
from scipy.linalg import block_diag

from tests.plain import series


def _terms(bases, powers):
    return np.column_stack([np.prod(bases**own, axis=1) for own in powers])


def _summed_derivatives(bases, powers):
    """(term, base). A small imaginary step gives a derivative to full precision."""
    steps = 1e-20j * np.eye(bases.shape[1])
    return np.column_stack(
        [_terms(bases + step, powers).imag.sum(axis=0) / 1e-20 for step in steps]
    )


def fmols(units, powers, bandwidth, method, terms=1):
    """A unit's columns are y and the bases. Each row of `powers` makes one term."""
    equations = []
    for unit in units:
        y, bases, v = unit[1:, 0], unit[1:, 1:], np.diff(unit[:, 1:], axis=0)
        trends, v = series.powers(len(y), terms), v - v.mean(axis=0)
        y, x = series.ols(y, trends)[1], series.ols(_terms(bases, powers), trends)[1]
        stacked = np.column_stack([series.ols(y, x)[1], v])
        short, one_sided, omega = series.long_run(stacked, bandwidth)
        lam, gamma = short + one_sided, np.linalg.solve(omega[1:, 1:], omega[1:, 0])
        bias = _summed_derivatives(bases, powers) @ (lam[0, 1:] - gamma @ lam[1:, 1:])
        equations.append((x.T @ x, x.T @ (y - v @ gamma) - bias))
    if method == "group":
        return np.mean([np.linalg.solve(*pair) for pair in equations], axis=0)
    return np.linalg.solve(*(sum(side) for side in zip(*equations, strict=True)))


def dols(units, powers):
    """Pooled, with one lead and one lag of the bases' changes alone."""
    y, x, own = [], [], []
    for unit in units:
        t, changes = np.arange(2, len(unit) - 1), np.diff(unit[:, 1:], axis=0)
        y.append(unit[t, 0])
        x.append(_terms(unit[t, 1:], powers))
        own.append(np.column_stack([t**0, *(changes[t + j - 1] for j in (-1, 0, 1))]))
    params = series.ols(np.concatenate(y), np.vstack(x), block_diag(*own))[0]
    return params[: len(powers)]


def andrews_bandwidth(y, x, degree):
    """The rule of Reichold's program, whose M is one more than our bandwidth."""
    v, n = np.diff(x), len(x) - 1
    u = series.ols(y[1:], np.vander(x[1:], degree + 1))[1]
    top = bottom = 0
    for z in (u, v - v.mean()):
        (c,), e = series.ols(z[1:], z[:-1])
        top += 4 * c**2 * (e @ e) ** 2 / ((1 - c) ** 6 * (1 + c) ** 2)
        bottom += (e @ e) ** 2 / (1 - c) ** 4
    return int(np.ceil(1.1447 * (top / bottom * n) ** (1 / 3))) - 1


def partial_sums(x):
    rises, falls = [0.0], [0.0]
    for change in np.diff(x):
        rises.append(rises[-1] + max(change, 0))
        falls.append(falls[-1] + min(change, 0))
    return np.array(rises), np.array(falls)


def asymmetric_gaps(y, x):
    """A rise's effect less a fall's in an ARDL(1, 1): in the long run, and at once."""
    sums = np.column_stack(partial_sums(x))
    columns = np.ones(len(y) - 1), y[:-1], sums[:-1], np.diff(sums, axis=0)
    _, rho, up, down, up_now, down_now = series.ols(np.diff(y), *columns)[0]
    return -(up - down) / rho, up_now - down_now
