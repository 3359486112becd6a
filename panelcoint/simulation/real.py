"""Designs made from the bundled Penn World Table, in which the truth is still known."""

from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np

from panelcoint.datasets import load_pwt
from panelcoint.numerics.batch import Floats
from panelcoint.simulation.design import (
    Design,
    Ranges,
    autoregress,
)

FIRST_YEAR, N_YEARS, N_COUNTRIES = 1960, 58, 110
_SIZES: Ranges = {"n_units": (1, N_COUNTRIES // 2), "n_periods": (2, N_YEARS)}


@cache
def _countries() -> Floats:
    """Log consumption and log GDP as (variable, year, country), where complete."""
    data = load_pwt().query("year >= @FIRST_YEAR")
    wide = data.pivot(index="year", columns="country", values=["log_cons", "log_gdp"])
    complete = wide.dropna(axis=1)
    return np.array([complete["log_cons"], complete["log_gdp"]])


def _two_samples(design: Design, rng: np.random.Generator, count: int) -> list[Floats]:
    """Draw two sets of countries with none in common, over the same random years."""
    series = _countries()
    first_year = rng.integers(N_YEARS - design.n_periods + 1, size=count)
    years = first_year + np.arange(design.n_periods)[:, None]
    shuffled = rng.random((count, series.shape[-1])).argsort(axis=1)
    one, other = shuffled[:, : design.n_units], shuffled[:, -design.n_units :]
    return [series[:, years[..., None], one], series[:, years[..., None], other]]


@dataclass(frozen=True)
class Placebo(Design):
    """y is one country's log consumption, and x is another country's log GDP.

    The pairs and the years are drawn at random from the 110 countries with data from
    1960 to 2017. No theory ties the two series, so any rejection counts as a false one.

    Parameters
    ----------
    n_units, n_periods : int
        At most 55 and 58.
    """

    ranges: ClassVar[Ranges] = _SIZES

    @property
    def vectors(self) -> Floats:
        return np.empty((2, 0))

    def levels(self, rng: np.random.Generator, count: int) -> Floats:
        one, other = _two_samples(self, rng, count)
        return np.array([one[0], other[1]])


@dataclass(frozen=True)
class Planted(Design):
    """``y = x + u``, where x is a country's log GDP and u is an AR(1) with real shocks.

    The shocks are the yearly changes in another country's log ratio of consumption to
    GDP, with one random sign for each year. So they keep their fat tails, changing
    variance and correlation between countries, and lose their serial correlation.

    Parameters
    ----------
    n_units, n_periods : int
        At most 55 and 58.
    root : float
        The autoregressive root of u. At 1 there is no cointegration.
    """

    root: float = 0.5

    ranges: ClassVar[Ranges] = _SIZES | {"root": (-0.999, 1)}

    @property
    def vectors(self) -> Floats:
        return np.array([[1.0], [-1]])[:, : int(self.root < 1)]

    def levels(self, rng: np.random.Generator, count: int) -> Floats:
        one, other = _two_samples(self, rng, count)
        ratio = other[0] - other[1]
        shocks = np.diff(ratio, axis=0, prepend=ratio[:1])
        shocks *= rng.choice([-1, 1], (self.n_periods, count, 1))
        return np.array([one[1] + autoregress(shocks, self.root), one[1]])
