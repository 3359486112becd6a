"""Models of the data under a null hypothesis."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from panelcoint.errors import require_memory
from panelcoint.inference.bootstrap.moving_average import (
    fit_moving_average,
    prefers_moving_average,
    without_moving_average,
)
from panelcoint.inference.bootstrap.pull import (
    NO_CORRECTION,
    Correction,
    find_correction,
)
from panelcoint.inference.bootstrap.sieve import (
    FIRST_ORDER,
    Order,
    Sieve,
    choose_order,
    fit_sieve,
)
from panelcoint.numerics.batch import Floats, Ints, accumulate, detrend
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.matrices import general_inverse
from panelcoint.numerics.regression import mix
from panelcoint.numerics.series.var import LARGEST_ROOT, largest_roots

# The pull that is there by chance is measured on at least this many simulated units.
PLAIN_SERIES = 400
# Arrays the size of the panel that a bootstrap holds at once.
WORKING_COPIES = 30


class Shocks(Protocol):
    """What is resampled."""

    @property
    def layout(self) -> Layout: ...

    @property
    def shocks(self) -> Floats: ...


class FittedNull(Protocol):
    """A null model fitted to each unit of one or more panels."""

    @property
    def sieve(self) -> Shocks: ...

    def rebuild(self, shocks: Floats) -> Floats:
        """The panels that these shocks give. May overwrite the shocks."""


class NullModel(Protocol):
    """Panels are (variable, time, replicate, unit) throughout."""

    def simulate(self, noise: Floats, layout: Layout) -> Floats:
        """The plain null, from standard normal noise of the panels' shape."""

    def describe_simulation(self) -> str:
        """The plain null in words."""

    def specify(self, panel: Floats, layout: Layout) -> NullModel:
        """The model with its open choices made from the observed panel."""

    def fit(self, panels: Floats, layout: Layout) -> FittedNull:
        """Estimate the model under the null."""

    def describe_fit(self) -> str:
        """The specified model in words."""


class Dynamics(Shocks, Protocol):
    """Stationary series, as a function of their shocks."""

    def run(self, shocks: Floats) -> Floats: ...


@dataclass(frozen=True)
class Integrated:
    """Unit roots and no cointegration: equation (1) of docs/bootstrap.md.

    Any error correction is taken out of the changes, and their dynamics are fitted to
    what is left.
    """

    trend_terms: int = 1
    any_may_adjust: bool = False  # or only the first variable, as in a regression
    correction: Correction = NO_CORRECTION
    order: Order = FIRST_ORDER
    has_moving_average: bool = False

    def simulate(self, noise: Floats, layout: Layout) -> Floats:
        return layout.trim(accumulate(noise))

    def describe_simulation(self) -> str:
        return "independent Gaussian random walks"

    def specify(self, panel: Floats, layout: Layout) -> Integrated:
        plain = plain_panels(self, len(panel), layout)
        outcomes = range(len(panel) if self.any_may_adjust else 1)
        correction = find_correction(panel, plain, layout, self.trend_terms, outcomes)
        changes, rows = correction.changes(panel, layout), layout.of_changes
        has_moving_average = prefers_moving_average(changes, rows)
        if has_moving_average:
            changes = without_moving_average(changes, rows)[1]
        return replace(
            self,
            correction=correction,
            order=choose_order(changes, rows, by_period=True),
            has_moving_average=has_moving_average,
        )

    def fit(self, panels: Floats, layout: Layout) -> _FittedIntegrated:
        fit = fit_moving_average if self.has_moving_average else fit_sieve
        changes = self.correction.changes(panels, layout)
        dynamics = fit(changes, layout.of_changes, self.order)
        return _FittedIntegrated(dynamics, panels[:, 0], layout)

    def describe_fit(self) -> str:
        if self.has_moving_average:
            dynamics = f"VARMA({self.order.total}, 1)"
        else:
            dynamics = self.order.describe()
        return f"a {dynamics} in differences, less any error correction"


@dataclass(frozen=True)
class _FittedIntegrated:
    sieve: Dynamics
    first: Floats
    layout: Layout

    def rebuild(self, shocks: Floats) -> Floats:
        return self.layout.trim(integrate(self.first, self.sieve.run(shocks)))


@dataclass(frozen=True)
class RandomWalks(Integrated):
    """Unit roots with no dynamics: the changes themselves are the shocks."""

    def specify(self, panel: Floats, layout: Layout) -> RandomWalks:
        return self

    def fit(self, panels: Floats, layout: Layout) -> _FittedIntegrated:
        changes, rows = differences(panels, layout)
        size, cells = len(panels), panels.shape[2:]
        coefs, drifts = np.zeros((0, size, size, *cells)), np.zeros((size, *cells))
        return _FittedIntegrated(
            Sieve(rows, coefs, changes, drifts), panels[:, 0], layout
        )


@dataclass(frozen=True)
class Cointegrated:
    """A VAR in each unit's `rank` stationary combinations, and the others' changes.

    Panels are rebuilt as those combinations, so that their true slopes are zero, unless
    the variables are to be kept.
    """

    basis: Callable[
        [Floats, Layout], Floats
    ]  # (replicate, unit, variable, combination)
    trend_terms: int
    rank: int = 1
    largest_root: float = LARGEST_ROOT
    keeps_variables: bool = False
    order: Order = FIRST_ORDER
    is_at_bound: bool = False  # whether most units' roots had to be cut back

    def simulate(self, noise: Floats, layout: Layout) -> Floats:
        accumulate(noise[self.rank :])
        return layout.trim(noise)

    def describe_simulation(self) -> str:
        if self.basis is unchanged:
            return "independent Gaussian white noise"
        return "independent Gaussian random walks with white-noise errors"

    def specify(self, panel: Floats, layout: Layout) -> Cointegrated:
        form = stationary_form(
            panel, layout, self.basis(panel, layout), self.rank, self.trend_terms
        )
        model = replace(self, order=choose_order(*form[1:]))
        if self.largest_root >= LARGEST_ROOT:
            return model
        free = replace(model, largest_root=LARGEST_ROOT).fit(panel, layout).sieve
        roots = largest_roots(free.coefs[..., 0, :])
        return replace(model, is_at_bound=bool(np.median(roots) > self.largest_root))

    def errors(self, panels: Floats, layout: Layout) -> Floats:
        """The combinations that this model takes to be stationary."""
        basis = self.basis(panels, layout)
        form = stationary_form(panels, layout, basis, self.rank, self.trend_terms)
        return form[1][: self.rank]

    def fit(self, panels: Floats, layout: Layout) -> FittedCointegrated:
        basis = self.basis(panels, layout)
        first, series, shorter = stationary_form(
            panels, layout, basis, self.rank, self.trend_terms
        )
        sieve = fit_sieve(
            series, shorter, self.order, self.rank, self.trend_terms, self.largest_root
        )
        back = general_inverse(basis) if self.keeps_variables else None
        return FittedCointegrated(sieve, first, layout, self.rank, back)

    def describe_fit(self) -> str:
        if self.basis is unchanged:
            return f"a stationary AR({self.order.total})"
        return f"a {self.order.describe()} in equilibrium errors and differences"


@dataclass(frozen=True)
class FittedCointegrated:
    sieve: Sieve
    first: Floats
    layout: Layout
    rank: int
    back: Floats | None = None  # from the combinations to the variables, if wanted

    def rebuild(self, shocks: Floats) -> Floats:
        series = self.sieve.run(shocks)
        panels = integrate(self.first, series)
        panels[: self.rank, 1:] = series[: self.rank]
        return self.layout.trim(
            panels if self.back is None else mix_units(panels, self.back)
        )


def stationary(trend_terms: int, largest_root: float = LARGEST_ROOT) -> Cointegrated:
    """One variable, which is stationary around its deterministic terms."""
    return Cointegrated(unchanged, trend_terms, 1, largest_root)


def unchanged(panels: Floats, layout: Layout) -> Floats:
    """The basis that leaves each variable as it is."""
    return np.tile(np.eye(len(panels)), (*panels.shape[2:], 1, 1))


def root_bound(nobs: Ints, distance: float = 1.0) -> float:
    """For a null of stationarity; Sul, Phillips and Choi (2005) have a distance of 1.

    Errors with a root nearer to one would mimic the alternative, and leave no power.
    """
    return float(1 - distance * nobs.mean() ** -0.5)


@dataclass(frozen=True)
class IndependentUnits:
    """Another null, whose bootstrap does not keep the dependence between units."""

    model: NullModel

    def simulate(self, noise: Floats, layout: Layout) -> Floats:
        return self.model.simulate(noise, layout)

    def describe_simulation(self) -> str:
        return self.model.describe_simulation()

    def specify(self, panel: Floats, layout: Layout) -> IndependentUnits:
        return IndependentUnits(self.model.specify(panel, layout))

    def fit(self, panels: Floats, layout: Layout) -> FittedNull:
        return self.model.fit(panels, layout)

    def describe_fit(self) -> str:
        return self.model.describe_fit()


def require_room(n_variables: int, layout: Layout) -> None:
    """For a null model's fit, and the simulated series that it is measured against."""
    for_plain = 4000 * min(n_variables, 3) + PLAIN_SERIES * n_variables
    require_memory(
        layout.n_rows * (for_plain + WORKING_COPIES * n_variables * layout.n_units),
        f"A bootstrap of series with {layout.n_rows:,} periods",
        "Use fewer periods or units, do without draws (inference='asymptotic' in a "
        "test, cov_type='kernel' in an estimator)",
    )


def plain_panels(null: NullModel, n_variables: int, layout: Layout) -> Floats:
    """Panels from the plain null, which show how much pull is there by chance.

    Their seed is fixed, so the null model depends on the data alone.
    """
    count = math.ceil(PLAIN_SERIES / layout.n_units)
    shape = (n_variables, layout.n_rows, count, layout.n_units)
    noise = np.random.default_rng(0).standard_normal(shape)
    if not layout.is_balanced:  # renaming units must not change the panels
        noise = noise.take(np.argsort(layout.by_length), axis=-1)
    return null.simulate(noise, layout)


def stationary_form(
    panels: Floats, layout: Layout, basis: Floats, rank: int, trend_terms: int
) -> tuple[Floats, Floats, Layout]:
    """The first values; then the detrended errors, and the others' changes."""
    origin = panels[:, :1] if trend_terms else 0
    mixed = mix_units(panels - origin, basis)
    batch = layout.batch(layout.trim(mixed[:rank]))
    errors = detrend(batch.series, batch.nobs, trend_terms)
    mixed[:rank] = errors.reshape(rank, *panels.shape[1:])
    series, shorter = differences(mixed, layout)
    series[:rank] = mixed[:rank, 1:]
    return mixed[:, 0], series, shorter


def mix_units(panels: Floats, basis: Floats) -> Floats:
    """Each unit's combinations, from a (replicate, unit, variable, new) basis."""
    return mix(panels, np.ascontiguousarray(basis.transpose(2, 3, 0, 1)))


def triangular_basis(slopes: Floats, rank: int = 1) -> Floats:
    """The errors y - x'b, then the x themselves, from (..., relation and x) slopes."""
    by_relation = slopes.reshape(*slopes.shape[:-1], rank, -1)
    basis = np.tile(np.eye(rank + by_relation.shape[-1]), (*slopes.shape[:-1], 1, 1))
    basis[..., rank:, :rank] = -by_relation.swapaxes(-1, -2)
    return basis


def differences(panels: Floats, layout: Layout) -> tuple[Floats, Layout]:
    """First differences of whole panels, and where they sit."""
    shorter = layout.of_changes
    return shorter.trim(np.diff(panels, axis=1)), shorter


def integrate(first: Floats, changes: Floats) -> Floats:
    """Levels from their first values and their differences."""
    levels = np.empty((len(changes), changes.shape[1] + 1, *changes.shape[2:]))
    levels[:, 0], levels[:, 1:] = first, changes
    return accumulate(levels)
