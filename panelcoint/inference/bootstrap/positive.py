"""Recentring the draws of a statistic that cannot be negative."""

from __future__ import annotations

import numpy as np
from scipy import optimize

from panelcoint.numerics.batch import Floats

# The mean may fall to this share of the plain draws' mean, and no further.
LOWEST_MEAN = 0.25
# The exponents between which one is sought.
EXPONENTS = (0.1, 10.0)


def keep_positive(recentred: Floats, plain: Floats) -> Floats:
    """The recentred draws of one statistic, unless a shift took some below zero.

    Then the plain draws d become a d^p, with the a and p that give the mean and the
    variance that recentring asked for.
    """
    sound = np.isfinite(plain)
    if not (recentred[sound] < 0).any():
        return recentred
    if not plain[sound].mean() > 0:  # rounding error has swamped them
        return np.full_like(plain, np.nan)
    draws = np.maximum(plain, 0) / plain[sound].mean()
    mean = max(recentred[sound].mean(), LOWEST_MEAN * plain[sound].mean())
    wanted = recentred[sound].std() / mean

    def excess_spread(exponent: float) -> float:
        powers = draws[sound] ** exponent
        return float(powers.std() / powers.mean() - wanted)

    lowest, highest = EXPONENTS
    if excess_spread(lowest) >= 0:
        exponent = lowest
    elif excess_spread(highest) <= 0:
        exponent = highest
    else:
        exponent = optimize.brentq(excess_spread, lowest, highest)
    powers = draws**exponent
    return powers * mean / powers[sound].mean()
