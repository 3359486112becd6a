"""The long-run effect of one variable, as a polynomial in itself or in another."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from panelcoint.base.records import CoefficientRecord, Record
from panelcoint.errors import OptionError, listing
from panelcoint.inference.laws.distributions import LEFT, Law
from panelcoint.numerics.batch import Floats
from panelcoint.panel.derived import Derived
from panelcoint.panel.names import own_name
from panelcoint.panel.panel import Panel
from panelcoint.report.cells import format_number
from panelcoint.report.settings import Line
from panelcoint.storage.tags import saved_as

LOGARITHMS = {"log": np.e, "np.log": np.e, "np.log10": 10.0, "np.log2": 2.0}


class Values(NamedTuple):
    """Of a function of the coefficients, at some points."""

    effect: Floats
    se: Floats
    lower: Floats
    upper: Floats


@saved_as("polynomial")
@dataclass(frozen=True)
class Polynomial:
    """c(0) + c(1) x + c(2) x^2 + ..., with estimated coefficients."""

    coefs: Floats
    cov: Floats
    df: int | None  # of the t distribution; None for the normal

    @property
    def law(self) -> Law:
        return Law(LEFT) if self.df is None else Law(LEFT, "t", (self.df,))

    def critical_value(self, alpha: float) -> float:
        return float(self.law.critical_values(np.array([1 - alpha / 2]))[0])

    def at(self, x: Floats, alpha: float = 0.05) -> Values:
        powers = polynomial.polyvander(x, len(self.coefs) - 1)
        effect = powers @ self.coefs
        se = np.sqrt(np.maximum(((powers @ self.cov) * powers).sum(axis=1), 0))
        reach = self.critical_value(alpha) * se
        return Values(effect, se, effect - reach, effect + reach)

    def integral(self, start: float) -> Polynomial:
        """The polynomial that has this slope, and is zero at `start`."""
        weights = polynomial.polyint(np.eye(len(self.coefs)), lbnd=start)
        return Polynomial(weights @ self.coefs, weights @ self.cov @ weights.T, self.df)


@dataclass(frozen=True, kw_only=True)
class SlopeRecord(Record):
    outcome: str
    variable: str  # whose effect it is
    along: str  # the variable in which that effect is a polynomial
    slope: Polynomial
    data_range: tuple[float, float]  # of `along`


def slope_weights(derived: Derived, of: int, along: int, fixed: Floats) -> Floats:
    """The (power of `along`, term) weights that turn coefficients into the slope.

    The other bases have their values in `fixed`.
    """
    terms = np.flatnonzero(derived.powers[:, of])
    lowered = derived.powers[terms] - np.eye(len(fixed), dtype=int)[of]
    others = np.where(np.arange(len(fixed)) == along, 1, fixed)
    weights = np.zeros((lowered[:, along].max() + 1, len(fixed)))
    factors = derived.scales[terms] * derived.powers[terms, of]
    weights[lowered[:, along], terms] = factors * np.prod(others**lowered, axis=1)
    return weights


def moderators(derived: Derived, of: int) -> list[int]:
    """The bases on which the effect of one depends: itself first, if it does."""
    lowered = derived.powers[derived.powers[:, of] > 0].copy()
    lowered[:, of] -= 1
    return sorted(np.flatnonzero(lowered.any(axis=0)).tolist(), key=lambda j: j != of)


def spellings(name: Any) -> list[str]:
    """A logarithm may be named by what is inside it."""
    return [str(name), *(f"{log}({name})" for log in LOGARITHMS)]


def position(derived: Derived, name: Any) -> int:
    """Of a base variable."""
    bases = [derived.names[j] for j in derived.bases]
    for spelling in spellings(name):
        if (found := own_name(spelling, bases)) in bases:
            return derived.names.index(found)
    if name in [split.name for split in derived.asymmetries]:
        raise OptionError(
            f"{name} is split into rises and falls, whose effects are in `params`. "
            f"test_symmetry({name!r}) compares them."
        )
    raise OptionError(
        f"The formula has no variable {name!r}. Name {listing(bases, len(bases))}. A "
        "variable in a power or a product must be a term of its own too."
    )


def slope_fields(
    panel: Panel,
    fit: CoefficientRecord,
    of: int,
    along: int,
    given: Mapping[int, float],
) -> dict[str, Any]:
    """A `SlopeRecord`, but for its title. Bases not `given` are at their means."""
    derived, x = derived_terms(panel), panel.values[1:]
    fixed = np.array([given.get(j, own.mean()) for j, own in enumerate(x)])
    weights = slope_weights(derived, of, along, fixed)
    held = [
        f"{fit.names[j]} = {format_number(fixed[j])}" + ", its mean" * (j not in given)
        for j in moderators(derived, of)
        if j != along
    ]
    settings = [Line("Estimator", fit.title)]
    settings += [Line("Evaluated at", "; ".join(held))] * bool(held)
    return {
        "heading": fit.heading,
        "settings": settings,
        "how": fit.how,
        "notes": [fit.withheld] * bool(fit.withheld),
        "nobs": fit.nobs,
        "entities": fit.entities,
        "units": {},
        "excluded": fit.excluded,
        "outcome": panel.names[0],
        "variable": fit.names[of],
        "along": fit.names[along],
        "slope": Polynomial(
            weights @ fit.params, weights @ fit.cov @ weights.T, fit.df
        ),
        "data_range": (float(x[along].min()), float(x[along].max())),
    }


def derived_terms(panel: Panel) -> Derived:
    """Those of the regressors. In a linear formula, each is its own base."""
    size = len(panel.names) - 1
    linear = Derived(panel.names[1:], np.eye(size, dtype=np.int64), np.ones(size), ())
    return panel.derived or linear


def require_known_form(caveat: str) -> None:
    """`caveat` says why the terms are more than powers and products, if they are."""
    if caveat:
        raise OptionError(
            f"{caveat} Slopes and turning points need plain powers and products of "
            "other terms, as in x + I(x**2) + z + x:z. For any other function, use "
            "nonlinear()."
        )
