"""Designs made of real series, in which the truth is still known."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np

from panelcoint.errors import OptionError
from panelcoint.numerics.batch import Floats, Ints
from panelcoint.simulation.design import Design, Ranges, autoregress, correlated
from panelcoint.simulation.real_series import RealSeries, bundled


@dataclass(frozen=True)
class Placebo(Design):
    r"""y is one unit's real series, and x is that of another unit.

    .. math::

        y_{it} = Y_{a_i, s + t}, \qquad x_{it} = X_{b_i, s' + t},

    where the units :math:`a_i` and :math:`b_i` all differ, and are drawn at random with
    the first periods :math:`s` and :math:`s'`. If Y and X have the same periods, then
    :math:`s = s'`. No theory ties the two series, so any rejection counts as false.

    Parameters
    ----------
    n_units, n_periods : int
        By default at most 55 and 58.
    y, x : str or RealSeries
        Text names variables of `datasets.load_pwt`, as in a formula; most are complete
        for 111 countries from 1960 to 2017. A `RealSeries` holds those of any other
        panel. `x` may have several. Units with the same label count as the same unit.

    Notes
    -----
    The true rank is given as 0, which supposes that neither series is stationary.
    """

    _: KW_ONLY
    y: str | RealSeries = "log_cons"
    x: str | RealSeries = "log_gdp"

    def __post_init__(self) -> None:
        super().__post_init__()
        y, x = _checked(self, "y", self.y), _checked(self, "x", self.x)
        fewer, more = sorted([len(y.units), len(x.units)])
        shared = len(set(y.units) & set(x.units))
        most = min(fewer, max(more - shared, more // 2))
        if self.n_units > most:
            raise OptionError(
                f"n_units must lie between 1 and {most}; got {self.n_units}. y and x "
                f"come from different units, and {shared} of their {len(y.units)} and "
                f"{len(x.units)} have the same labels. If those are not the same "
                "units, give them other labels."
            )

    @property
    def names(self) -> tuple[str, ...]:
        return _names(self.x)

    @property
    def vectors(self) -> Floats:
        return np.empty((len(self.names), 0))

    def levels(self, rng: np.random.Generator, count: int) -> Floats:
        y, x = _series(self.y), _series(self.x)
        return np.concatenate(_two_samples(self, y, x, rng, count, disjoint=True))


@dataclass(frozen=True)
class Planted(Design):
    r"""A known relation on real regressors, with errors that are made of real shocks.

    .. math::

        y_{it} = \sum_j \beta_{ji} x_{jit} + u_{it}, \qquad
        u_{it} = \rho u_{i,t-1} + \sqrt{1 - c^2}\, s_t w_{it} + c\, \sigma_i z_{it},

    where :math:`\rho` is `root`, :math:`c` is `endogeneity`, and u starts at zero. The
    regressors are those of a random unit over a random stretch of periods. The
    :math:`w_{it}` are the changes of `errors` in a unit of their own, with root mean
    square :math:`\sigma_i`, and :math:`s_t` is one random sign for each period. So the
    shocks keep their fat tails, changing variance and correlation between units, and
    lose their serial correlation. The :math:`z_{it}` are the changes of the first
    regressor, with mean 0 and variance 1 in each unit. They keep their own persistence.

    Parameters
    ----------
    n_units, n_periods : int
        By default at most 111 and 58.
    root : float
        The autoregressive root of u. At 1 there is no cointegration.
    endogeneity : float
        The correlation of the shocks of u with the changes of the first regressor.
    slope_spread : float
        The standard deviation of the slopes, which are normal around 1. `vectors` has
        their mean.
    x : str, RealSeries or None
        The regressors, as in `Placebo`. With None, y is u, for a unit root test.
    errors : str or RealSeries
        The variable whose changes are the shocks.
    """

    root: float = 0.5
    _: KW_ONLY
    endogeneity: float = 0.0
    slope_spread: float = 0.0
    x: str | RealSeries | None = "log_gdp"
    errors: str | RealSeries = "I(log_cons - log_gdp)"

    ranges: ClassVar[Ranges] = {
        "root": (-0.999, 1),
        "endogeneity": (-0.999, 0.999),
        "slope_spread": (0, 1000),
    }

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.x is None and (self.endogeneity or self.slope_spread):
            raise OptionError("endogeneity and slope_spread need a regressor, `x`.")
        for name in ("errors",) if self.x is None else ("x", "errors"):
            most = len(_checked(self, name, getattr(self, name)).units)
            if self.n_units > most:
                raise OptionError(
                    f"n_units must lie between 1 and {most}, the units of `{name}`; "
                    f"got {self.n_units}."
                )

    @property
    def names(self) -> tuple[str, ...]:
        return ("y",) if self.x is None else _names(self.x)

    @property
    def vectors(self) -> Floats:
        relation = np.array([1.0] + [-1.0] * (len(self.names) - 1))[:, None]
        return relation[:, : int(self.root < 1)]

    def levels(self, rng: np.random.Generator, count: int) -> Floats:
        errors = _series(self.errors)
        regressors = errors if self.x is None else _series(self.x)
        x, [source] = _two_samples(self, regressors, errors, rng, count, disjoint=False)
        shocks = np.diff(source, axis=0, prepend=source[:1])
        shocks *= rng.choice([-1, 1], (self.n_periods, count, 1))
        if self.endogeneity:
            changes = np.diff(x[0], axis=0)
            spread = changes.std(axis=0)
            z = (changes - changes.mean(axis=0)) / np.where(spread > 0, spread, 1)
            sigma = np.sqrt(np.mean(shocks[1:] ** 2, axis=0))
            shocks[1:] = correlated(sigma * z, shocks[1:], self.endogeneity)
        u = autoregress(shocks, self.root)
        if self.x is None:
            return u[None]
        slopes = np.ones((len(x), 1, count, self.n_units))
        if self.slope_spread:
            slopes += self.slope_spread * rng.standard_normal(slopes.shape)
        return np.array([(slopes * x).sum(axis=0) + u, *x])


def _series(given: str | RealSeries) -> RealSeries:
    return bundled(given) if isinstance(given, str) else given


def _names(x: str | RealSeries) -> tuple[str, ...]:
    count = len(_series(x).values)
    return ("y", "x") if count == 1 else ("y", *(f"x{j + 1}" for j in range(count)))


def _checked(design: Design, name: str, given: Any) -> RealSeries:
    """The series in one of a design's fields, if they are long enough for it."""
    if not isinstance(given, str | RealSeries):
        raise OptionError(
            f"`{name}` must name variables of the Penn World Table, or be a RealSeries "
            "such as RealSeries(data, 'log(price)', entity='state', time='year'); got "
            f"a {type(given).__name__}."
        )
    series = _series(given)
    if name != "x" and len(series.values) > 1:
        raise OptionError(
            f"`{name}` must be one variable, and {series.variables!r} has "
            f"{len(series.values)}. For a sum, write I(a + b)."
        )
    if design.n_periods > len(series.periods):
        raise OptionError(
            f"n_periods must lie between 2 and {len(series.periods)}, the periods of "
            f"`{name}`; got {design.n_periods}."
        )
    return series


def _two_samples(
    design: Design,
    one: RealSeries,
    other: RealSeries,
    rng: np.random.Generator,
    count: int,
    disjoint: bool,
) -> tuple[Floats, Floats]:
    """Random units of each, over random periods: the same ones, if both have them."""

    def stretch(series: RealSeries) -> Ints:
        first = rng.integers(len(series.periods) - design.n_periods + 1, size=count)
        return (first + np.arange(design.n_periods)[:, None])[..., None]

    periods = stretch(one)
    other_periods = periods if one.periods == other.periods else stretch(other)
    # Each label gets a random number. One sample takes the lowest, and the other the
    # highest, so that they have as few units in common as they can.
    labels, place = np.unique([*one.units, *other.units], return_inverse=True)
    numbers = rng.random((count, len(labels)))
    places = np.split(place, [len(one.units)])
    ends = slice(design.n_units), slice(-design.n_units, None)
    units, panel = {}, np.arange(count)[:, None]
    for side in sorted((0, 1), key=lambda side: len(places[side])):  # the fewer first
        units[side] = numbers[:, places[side]].argsort(axis=1)[:, ends[side]]
        if disjoint:  # send those that are taken to the far end for the other sample
            numbers[panel, places[side][units[side]]] = (-np.inf, np.inf)[side]
    return one.values[:, periods, units[0]], other.values[:, other_periods, units[1]]
