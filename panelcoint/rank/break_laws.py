"""Gamma laws of trace statistics with breaks, from published response surfaces."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from panelcoint.inference.laws.tables import read_table
from panelcoint.numerics.batch import Floats, Ints
from panelcoint.numerics.breaks import Breaks

#: The surfaces cover no more.
MOST_BREAKS = 2
_TINY = 1e-300


class Gamma(NamedTuple):
    """Each unit's moments, with any leading axes."""

    mean: Floats
    variance: Floats

    def at(self, rank: int, unit: Ints) -> Gamma:
        """From (null rank, unit) moments, those of a batch."""
        return Gamma(self.mean[rank, unit], self.variance[rank, unit])

    def scores(self, stat: Floats) -> Floats:
        """Normal scores of the right tail's p-values, which are never infinite."""
        shape, x = self.mean**2 / self.variance, stat * self.mean / self.variance
        right, left = special.gammaincc(shape, x), special.gammainc(shape, x)
        scores = np.where(right < 0.5, 1, -1) * special.ndtri(
            np.maximum(np.minimum(right, left), _TINY)
        )
        is_far = right < _TINY
        if is_far.any():  # the first term of the tail's expansion
            a, x = np.broadcast_to(shape, x.shape)[is_far], x[is_far]
            log_p = a * np.log(x) - x - special.gammaln(a) - np.log(x - a + 1)
            scores[is_far] = special.ndtri_exp(log_p)
        return scores

    def standardise(self, stat: Floats) -> Floats:
        """The standardised sum over the last axis, which runs over the units."""
        return (stat - self.mean).sum(axis=-1) / np.sqrt(self.variance.sum(axis=-1))


@cache
def _surface(name: str) -> Floats:
    rows = (row for row in read_table("break_surfaces") if row["surface"] == name)
    return np.array([[float(v) for v in list(row.values())[1:]] for row in rows])


def _from_surface(name: str, size: int, lengths: Ints) -> Gamma:
    """A surface's moments by (null rank, unit), from the (regime, unit) lengths."""
    shares = np.pad(lengths / lengths.sum(axis=0), [(MOST_BREAKS, 0), (0, 0)])
    # The two shortest of three regimes; one that is absent has no length.
    l1, l2 = np.sort(shares, axis=0)[-3:-1]
    d, logs = np.arange(size, 0.0, -1)[:, None], np.zeros((2, size, len(l1)))
    for a, b, c, *coefs in _surface(name):
        logs += np.multiply.outer(coefs, d**a * l1**b * l2**c)
    return Gamma(*np.exp(logs))


def johansen_mosconi_nielsen(size: int, breaks: Breaks, nobs: Ints) -> Gamma:
    """The trace's moments if a restricted constant shifts, or such a trend breaks."""
    name = "jmn_trend" if breaks.kind.trend else "jmn_constant"
    mean, variance = _from_surface(name, size, breaks.regime_lengths(nobs))
    excess = (MOST_BREAKS - breaks.counts) * np.arange(size, 0, -1)[:, None]
    return Gamma(mean - excess, variance - 2 * excess)


def saikkonen_luetkepohl(
    size: int, has_trend: bool, breaks: Breaks | None, nobs: Ints
) -> Gamma:
    """Trenkler's (2008) moments. Only a broken trend changes them."""
    d = np.arange(size, 0, -1)[:, None] + 0.0 * nobs
    one, two = d == 1, d == 2
    if not has_trend:
        return Gamma(
            2 * d**2 - 1.0134 * d + 0.1309 + 0.0218 * one,
            2.9778 * d**2 - 1.7144 + 0.9507 * one + 0.4259 * two,
        )
    plain = Gamma(
        1.9996 * d**2 + 1.0365 - 0.3469 * one - 0.1112 * two,
        2.9715 * d**2 + 1.4089 + 0.4297 * two,
    )
    if breaks is None or not breaks.kind.trend:
        return plain
    # The authors count the period of a break with the old regime.
    lengths = Breaks(breaks.rows + 1).regime_lengths(nobs)
    broken = _from_surface("sl_trend_break", size, lengths)
    return Gamma(*np.where(breaks.counts > 0, broken, plain))


def panel_moments(units: Gamma, has_trend: bool, breaks: Breaks | None) -> Gamma:
    """The moments for the mean trace: Arsova and Oersal's (2018), where they apply."""
    table, size = read_table("sl_trace"), len(units.mean)
    if not has_trend or size > len(table) or (breaks and breaks.kind.trend):
        return units
    rows = table[size - 1 :: -1]
    return Gamma._make(
        np.array([[float(row[name])] for row in rows]) + 0 * units.mean
        for name in Gamma._fields
    )


def cain_correlation(a: Floats, size: int, rank: int) -> Floats:
    """The scores' correlation, from the shocks' `a`: Oersal and Arsova (2016)."""
    k, r, d = size, rank, size - rank
    of_square = (
        0.6319575
        - 0.5193669 * k**0.5
        + 0.1821374 * r / k
        + 0.0041125 * r**2
        + 0.0766267 * r
        + 0.1874919 * d**0.5
        + 0.1410229 / d
        + 0.0052557 * d**2
    )
    of_fourth = (
        0.2721753 * k**0.5
        - 0.0856903 * r / k
        - 0.1008678 * r
        - 0.2029126 / d
        - 0.0000327 * d**4
    )
    # With many variables the surface leaves the range of a correlation.
    return np.clip(of_square * a**2 + of_fourth * a**4, 0, 1)
