"""The base of every simulation design."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, fields
from itertools import product
from numbers import Real
from typing import Any, ClassVar, Literal, TypeVar, get_args, get_origin

import numpy as np
import pandas as pd

from panelcoint.errors import OptionError, counted, require_memory
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.layout import Layout
from panelcoint.options import checks as check

# Periods that are drawn and dropped, so that a stationary series forgets its start.
BURN_IN = 50

AnyDesign = TypeVar("AnyDesign", bound="Design")
Ranges = dict[str, tuple[float, float]]


@dataclass(frozen=True)
class Design(ABC):
    """A data-generating process: a way to draw panels whose truth is known.

    To make your own, define `levels` in a frozen dataclass that extends this one.
    Override `names` unless the variables are y and x, and `vectors` if a study is to
    measure bias and coverage.

    Parameters
    ----------
    n_units, n_periods : int
        The size of each panel.

    Notes
    -----
    Parameters that differ by unit are drawn afresh for every panel.
    """

    n_units: int
    n_periods: int

    #: The closed interval in which a field must lie.
    ranges: ClassVar[Ranges] = {}

    def __post_init__(self) -> None:
        check.whole_number("n_units", self.n_units, 1)
        check.whole_number("n_periods", self.n_periods, 2)
        # `from __future__ import annotations` would hide a design's Literal types.
        for field in fields(self):
            value, valid = getattr(self, field.name), get_args(field.type)
            if get_origin(field.type) is Literal and value not in valid:
                raise OptionError(
                    f"{field.name} must be one of {', '.join(map(repr, valid))}; got "
                    f"{value!r}."
                )
        for name, (low, high) in self.ranges.items():
            value = getattr(self, name)
            if not (isinstance(value, Real) and low <= float(value) <= high):
                raise OptionError(
                    f"{name} must lie between {low} and {high}; got {value!r}."
                )
        n_floats = 30.0 * self.n_units * self.n_periods
        require_memory(n_floats, "This design", "Use fewer units or periods")

    def _floats_needed(self, count: int) -> float:
        """Roughly the most numbers that are held at once to draw `count` panels."""
        return 4.0 * count * len(self.names) * self.n_periods * self.n_units

    def require_room(self, count: int) -> None:
        """Refuse to draw so many panels at once that memory would run out."""
        require_memory(
            self._floats_needed(count),
            f"Drawing {counted(count, 'panel')} of this design",
            "Use fewer units, periods or panels",
        )

    @abstractmethod
    def levels(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw `count` panels, as an array of (variable, time, panel, unit)."""

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the variables."""
        return ("y", "x")

    @property
    def vectors(self) -> Floats | None:
        """The cointegrating vectors, in columns, if all units share them."""
        return None

    @property
    def true_slopes(self) -> dict[str, float]:
        """The true coefficients of `formula` by name; empty if they are not known."""
        vectors = self.vectors
        if vectors is None or vectors.shape[1] != 1 or not vectors[0, 0]:
            return {}
        slopes = (-vectors[1:, 0] / vectors[0, 0]).tolist()
        return dict(zip(self.names[1:], slopes, strict=True))

    @property
    def true_rank(self) -> int | None:
        """Each unit's cointegrating rank, if all have the same."""
        return None if self.vectors is None else self.vectors.shape[1]

    @property
    def stacked_rank(self) -> int | None:
        """The cointegrating rank of all the units' series together."""
        return None if self.true_rank is None else self.true_rank * self.n_units

    @property
    def layout(self) -> Layout:
        """Which periods each unit keeps."""
        return Layout.balanced(self.n_units, self.n_periods)

    @property
    def formula(self) -> str:
        """The formula that regresses the first variable on the others."""
        return " ~ ".join(filter(None, (self.names[0], " + ".join(self.names[1:]))))

    def panels(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw `levels`, with each unit moved up to row 0 and padded with zeros."""
        self.require_room(count)
        layout, levels = self.layout, self.levels(rng, count)
        if not layout.is_balanced:
            levels = layout.trim(
                np.take_along_axis(levels, layout.period[None, :, None], axis=1)
            )
        return np.ascontiguousarray(levels)

    def sample(self, rng: Any = None) -> pd.DataFrame:
        """One panel in long format, with a (unit, time) index. `rng` is a seed."""
        return long_frame(self, self.panels(np.random.default_rng(rng), 1)[:, :, 0])

    @classmethod
    def grid(cls: type[AnyDesign], **values: Any) -> list[AnyDesign]:
        """A design for each combination; give a list for each field that varies.

        One value that is itself a list, array or dict goes inside a list.
        """
        lists = [
            v if isinstance(v, Iterable) and not isinstance(v, str) else [v]
            for v in values.values()
        ]
        return [
            cls(**dict(zip(values, chosen, strict=True))) for chosen in product(*lists)
        ]

    def describe(self) -> dict[str, Any]:
        """The class, and the fields that are not at their defaults."""
        values = ((f.name, getattr(self, f.name), f.default) for f in fields(self))
        return {"design": type(self).__name__} | {
            n: v for n, v, default in values if not _is_default(v, default)
        }


def long_frame(design: Design, values: Floats) -> pd.DataFrame:
    """One of its `panels`, from (variable, time, unit) values to long format."""
    layout = design.layout
    unit, row = np.nonzero(layout.observed.T)
    index = pd.MultiIndex.from_arrays(
        [unit, layout.period[row, unit]], names=["unit", "time"]
    )
    return pd.DataFrame(values[:, row, unit].T, index, list(design.names))


def _is_default(value: Any, default: Any) -> bool:
    try:
        return bool(value == default)
    except (ValueError, TypeError):  # arrays compare element by element
        return value is default


def autoregress(shocks: Floats, root: Floats | float) -> Floats:
    """Run an AR(1) along the first axis, in place."""
    for period in range(1, len(shocks)):
        shocks[period] += root * shocks[period - 1]
    return shocks


def correlated(first: Floats, other: Floats, correlation: Floats | float) -> Floats:
    """Shocks with this correlation with `first`, from independent standard normals."""
    return correlation * first + np.sqrt(1 - correlation**2) * other


def factor_shocks(
    rng: np.random.Generator, shape: tuple[int, ...], share: float, unit_axis: int = 3
) -> Floats:
    """Standard normal shocks, with this share of their variance common to all units."""
    own = rng.standard_normal(shape)
    common = rng.standard_normal((*shape[:unit_axis], 1, *shape[unit_axis + 1 :]))
    return np.sqrt(1 - share) * own + np.sqrt(share) * common
