"""Finding the terms that are functions of others: products, and rises and falls.

They are found from their values, so a ready-made column such as `x2` counts too.
Positions are those among the terms that were examined, which in a regression are the
regressors.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from panelcoint.panel.time.calendar import Ints
from panelcoint.storage.tags import saved_as

Floats = NDArray[np.float64]

# A column from a file may differ from its formula by this share of its spread.
ROUNDING = 0.01
# A product also multiplies the rounding of its factors.
PRODUCT_ROUNDING = 0.05
# Of a variable whose lower powers are not among the terms.
HIGHER_POWERS = (3, 4)
# So many rows, spread over the panel, rule out nearly all false candidates.
FIRST_ROWS = 12


@saved_as("asymmetry")
class Asymmetry(NamedTuple):
    """A variable x whose rises and falls have different coefficients."""

    name: str
    rising: tuple[int, ...]  # the terms that move with x when it rises
    falling: tuple[int, ...]  # and when it falls

    @property
    def terms(self) -> list[int]:
        return sorted({*self.rising, *self.falling})

    @property
    def whole(self) -> list[int]:
        """The terms that add up to x: its two partial sums, or x itself."""
        return sorted({*self.rising} & {*self.falling}) or self.terms


@saved_as("derived terms")
@dataclass(frozen=True, eq=False)
class Derived:
    """Term j is scales[j] times the product over k of term k to the powers[j, k].

    A term that is no such product is a *base*, and has a power of one of itself.
    """

    names: tuple[str, ...]
    powers: Ints
    scales: Floats
    asymmetries: tuple[Asymmetry, ...]

    @property
    def bases(self) -> Ints:
        return np.flatnonzero(np.diag(self.powers))

    @property
    def has_products(self) -> bool:
        return len(self.bases) < len(self.names)

    @property
    def splits_a_factor(self) -> bool:
        """Whether a variable is split into rises and falls, and is in a product too."""
        uses = (self.powers > 0).sum(axis=0)
        return any((uses[split.terms] != 1).any() for split in self.asymmetries)

    def series(self) -> dict[str, list[int]]:
        """The variables behind the terms, each with the terms that add up to it."""
        found: dict[str, list[int]] = {}
        for j in self.bases.tolist():
            split = [own for own in self.asymmetries if j in own.terms]
            found |= {own.name: own.whole for own in split} or {self.names[j]: [j]}
        return found

    def describe(self) -> str:
        """Each derived term in words."""
        products = [j for j in range(len(self.names)) if j not in self.bases]
        parts = [f"{self.names[j]} = {self._product(j)}" for j in products]
        for split in self.asymmetries:
            first, second = (self.names[j] for j in split.terms)
            parts.append(f"{first} and {second} split one series into rises and falls")
        return "; ".join(parts)

    def _product(self, term: int) -> str:
        factors = [
            name + f"^{power}" * (power > 1)
            for name, power in zip(self.names, self.powers[term].tolist(), strict=True)
            if power
        ]
        scale = [f"{self.scales[term]:.4g}"] * bool(self.scales[term] != 1)
        return " * ".join([*scale, *factors])


def find_derived(
    values: Floats, names: Sequence[str], follows: NDArray[np.bool_]
) -> Derived | None:
    """Examine (term, row) values. A row `follows` if its unit has the period before."""
    if len(values) < 2:
        return None
    with np.errstate(all="ignore"):
        powers, scales = _products(values)
        asymmetries = _asymmetries(np.diff(values)[:, follows[1:]], names)
    found = Derived(tuple(names), powers, scales, asymmetries)
    return found if found.has_products or asymmetries else None


def _products(values: Floats) -> tuple[Ints, Floats]:
    """Try each term as the product of two others, and as a higher power of one.

    A candidate is a row of exponents, one for each term: (1, 1, 0) is the product of
    the first two. The result is the `powers` and `scales` of a `Derived`.
    """
    size = len(values)
    own = np.eye(size, dtype=np.int64)
    pairs = (own[:, None] + own)[np.triu_indices(size)]
    candidates = np.concatenate([pairs, *(power * own for power in HIGHER_POWERS)])
    few = values[:, :: max(values.shape[1] // FIRST_ROWS, 1)]
    products = np.prod(few ** candidates[..., None], axis=1)
    tolerances = PRODUCT_ROUNDING * values.std(axis=1)
    powers, scales = own.copy(), np.ones(size)
    for term, tolerance in enumerate(tolerances):
        # A quick look at a few rows, and then all rows for what passes.
        is_near = _gaps(few[term], products)[0] < 2 * tolerance
        for candidate in candidates[is_near]:
            in_bases = candidate @ powers
            if in_bases[term]:  # a term is no product of itself
                continue
            product = np.prod(values ** candidate[:, None], axis=0, keepdims=True)
            (gap,), (scale,) = _gaps(values[term], product)
            fitted, factors = scale * product, values[candidate > 0]
            if gap < tolerance and _is_no_chance(values[term], fitted, factors):
                scale = 1.0 if abs(scale - 1) < ROUNDING else scale
                scale *= np.prod(scales**candidate)
                # Earlier terms may have been written with this one.
                scales *= scale ** powers[:, term]
                powers += np.outer(powers[:, term], in_bases - own[term])
                break
    return powers, scales


def _is_no_chance(term: Floats, product: Floats, factors: Floats) -> bool:
    """Whether a close product beats a line in each factor, and has the term's shocks.

    Nearly equal series, and smooth trends, can resemble a product by chance.
    """
    centred = factors - factors.mean(axis=1, keepdims=True)
    from_line = np.nanmin([*_gaps(term - term.mean(), centred)[0], np.inf])
    gaps = term - product
    has_its_shocks = np.diff(gaps, 2).std() <= np.diff(term, 2).std() / 2
    return bool(has_its_shocks and np.abs(gaps).max() < from_line / 3)


def _gaps(term: Floats, candidates: Floats) -> tuple[Floats, Floats]:
    """The largest gap between a term and the best multiple of each candidate."""
    scales = candidates @ term / (candidates**2).sum(axis=1)
    return np.abs(term - scales[:, None] * candidates).max(axis=1), scales


def _asymmetries(changes: Floats, names: Sequence[str]) -> tuple[Asymmetry, ...]:
    """The two partial sums of one series, or one of them beside that series."""
    if not changes.size:
        return ()
    tolerances = ROUNDING * changes.std(axis=1)
    never_falls = changes.min(axis=1) > -tolerances
    never_rises = changes.max(axis=1) < tolerances
    found = []
    for j, k in permutations(range(len(changes)), 2):
        if never_falls[j] == never_rises[j]:
            continue
        is_pair = never_falls[j] and never_rises[k] and not never_falls[k]
        if not is_pair and (never_falls[k] or never_rises[k]):
            continue
        whole = changes[j] + changes[k] if is_pair else changes[k]
        part = np.maximum(whole, 0) if never_falls[j] else np.minimum(whole, 0)
        if np.abs(changes[j] - part).max() > 10 * tolerances[j]:
            continue
        if is_pair:
            found.append(Asymmetry(_name_of_sum(names[j], names[k]), (j,), (k,)))
        else:
            moving = ((j, k), (k,)) if never_falls[j] else ((k,), (j, k))
            found.append(Asymmetry(names[k], *moving))
    return tuple(found)


def _name_of_sum(rise: str, fall: str) -> str:
    inside = re.fullmatch(r"rise\((.*)\)", rise)
    return inside[1] if inside else f"{rise} + {fall}"
