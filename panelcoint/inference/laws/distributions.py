"""P-values and critical values that cannot disagree."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from panelcoint.inference.laws.quantiles import SignedTabulated, Tabulated
from panelcoint.inference.laws.rank_laws import RankLimit
from panelcoint.numerics.batch import Floats
from panelcoint.storage.tags import saved_as

LEFT, RIGHT, BOTH = "left", "right", "both"
_OWN_LAWS: dict[str, Any] = {
    "rank": RankLimit,
    "quantiles": Tabulated,
    "signed quantiles": SignedTabulated,
}


def turn_left(values: Any, side: str) -> Any:
    """The values, turned so that small ones are the extreme ones."""
    return values if side == LEFT else -abs(values) if side == BOTH else -values


@saved_as("law")
@dataclass(frozen=True)
class Law:
    """A textbook null distribution and its rejecting tail."""

    side: str  # BOTH is for the normal alone
    name: str = "normal"  # one of _OWN_LAWS, or a distribution of scipy.stats
    params: tuple[Any, ...] = ()
    #: False if this is only the law of a simpler model, which gives no p-values.
    holds: bool = True
    #: The rejecting tail among draws, if they lie so far from this law that it differs.
    side_of_draws: str = ""

    @property
    def _frozen(self) -> Any:
        if self.name in _OWN_LAWS:
            return _OWN_LAWS[self.name](*self.params)
        return getattr(stats, "norm" if self.name == "normal" else self.name)(
            *self.params
        )

    @property
    def is_positive(self) -> bool:
        """Whether the statistic cannot be negative."""
        return self.name in ("chi2", "rank", "quantiles")

    @property
    def _n_tails(self) -> int:
        return 2 if self.side == BOTH else 1

    def pvalues(self, stat: Floats | float) -> Any:
        if not self.holds:
            return np.full_like(stat, np.nan, float)
        # The common laws avoid scipy.stats, which would double the time of a small fit.
        leftward = turn_left(stat, self.side)
        if self.name == "normal":
            return self._n_tails * special.ndtr(leftward)
        if self.name == "t":
            return special.stdtr(self.params[0], leftward)
        if self.name == "chi2":
            return special.chdtrc(self.params[0], np.maximum(stat, 0))
        return (self._frozen.cdf if self.side == LEFT else self._frozen.sf)(stat)

    def pvalue(self, stat: float) -> float:
        return float(self.pvalues(stat))

    def critical_values(self, levels: Floats) -> Floats:
        return (self._frozen.ppf if self.side == LEFT else self._frozen.isf)(
            levels / self._n_tails
        )

    def density(self, points: Floats) -> Floats:
        return self._frozen.pdf(points)


@dataclass(frozen=True)
class Empirical:
    """The distribution of draws. A failed draw counts against rejection."""

    side: str
    draws: Floats

    @property
    def _leftward(self) -> Floats:
        return np.where(np.isnan(self.draws), -np.inf, turn_left(self.draws, self.side))

    def n_as_extreme(self, stat: float) -> int:
        return int(np.count_nonzero(self._leftward <= turn_left(stat, self.side)))

    def pvalue(self, stat: float) -> float:
        return (1 + self.n_as_extreme(stat)) / (len(self.draws) + 1)

    def critical_values(self, levels: Floats) -> Floats:
        """A statistic is strictly beyond one exactly when its p-value <= the level."""
        attainable = np.arange(1, len(self.draws) + 2) / (len(self.draws) + 1)
        ordered = np.concatenate([[-np.inf], np.sort(self._leftward)])
        sign = 1 if self.side == LEFT else -1
        return sign * ordered[np.searchsorted(attainable, levels, side="right")]
