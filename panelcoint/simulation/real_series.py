"""Real series, as the material of designs in which the truth is still known."""

from __future__ import annotations

import hashlib
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from panelcoint.datasets import load_pwt
from panelcoint.errors import OptionError, counted, listing
from panelcoint.numerics.batch import Floats, Ints
from panelcoint.options import checks as check
from panelcoint.options.types import ShortUnits
from panelcoint.panel.formula.reading import capture_environment, read_formula
from panelcoint.panel.keys import Observations
from panelcoint.panel.time.calendar import show

FIRST_YEAR = 1960


class RealSeries:
    """Variables of your own panel, for `Placebo` and `Planted` to draw from.

    Parameters
    ----------
    data : DataFrame
        One row for each unit and period. The values are copied.
    variables : str
        The right side of a formula, such as ``"log(price)"``, ``"I(c - y)"`` or
        ``"capital + labor"``.
    entity, time : str, optional
        The columns that identify a row, unless `data` has an (entity, time) index.
    short_units : {"raise", "drop"}
        What to do with units that lack a period, or in which a variable is constant.

    Attributes
    ----------
    values : ndarray
        (variable, period, unit).
    units : tuple of str
        The labels of the units in use.
    periods : tuple of str
        Those of the periods.

    Notes
    -----
    A study knows the series by a digest of their values and labels, so its checkpoint
    is refused if the data have changed.

    Examples
    --------
    >>> import panelcoint as pc
    >>> from panelcoint.simulation import Planted, RealSeries
    >>> data = pc.datasets.load_oecd()
    >>> capital = RealSeries(data, "log_capital", entity="country", time="year")
    >>> Planted(24, 40, root=0.8, x=capital).sample(0).shape
    (960, 2)
    """

    def __init__(
        self,
        data: pd.DataFrame,
        variables: str,
        *,
        entity: Any = None,
        time: Any = None,
        short_units: ShortUnits = "raise",
    ) -> None:
        if not isinstance(variables, str) or "~" in variables:
            raise OptionError(
                "variables must be the right side of a formula, such as 'log(price)' "
                f"or 'capital + labor'; got {variables!r}."
            )
        drops = check.choice("short_units", short_units, ShortUnits) == "drop"
        env = capture_environment(-1)
        rows = read_formula(variables, data, entity, time, None, env)
        values, periods = _by_period_and_unit(rows)
        kept = _usable_units(rows, values, drops)
        self.variables = variables
        self.values: Floats = values[..., kept]
        self.values.flags.writeable = False
        self.units = tuple(map(show, rows.keys.entities[kept]))
        self.periods = periods

    def __repr__(self) -> str:
        """This is also what stands for the series in a study's identity and tables."""
        # In single precision, since the last digit of a log differs between machines.
        content = self.values.astype("<f4").tobytes()
        digest = hashlib.sha256(content + repr((self.units, self.periods)).encode())
        return (
            f"RealSeries({self.variables!r}, N={len(self.units)}, "
            f"T={len(self.periods)}, {digest.hexdigest()[:12]})"
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RealSeries) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))


@cache
def bundled(variables: str) -> RealSeries:
    """These variables of the Penn World Table, where they are complete from 1960."""
    data = load_pwt().query("year >= @FIRST_YEAR")
    return RealSeries(
        data, variables, entity="country", time="year", short_units="drop"
    )


def _by_period_and_unit(rows: Observations) -> tuple[Floats, tuple[str, ...]]:
    """(variable, period, unit) with NaN where missing, and the periods' labels."""
    keys = rows.keys
    used = np.flatnonzero(~np.isnan(rows.values).any(axis=0))
    places, first, period = np.unique(
        keys.position[used], return_index=True, return_inverse=True
    )
    if len(places) < 2:
        raise keys.error(
            f"Fewer than two periods have values of {' and '.join(rows.names)}. Check "
            "the data, and that `entity` and `time` are not swapped."
        )
    labels = tuple(map(show, keys.calendar.labels[keys.time_code[used[first]]]))
    if len(holes := np.flatnonzero(np.diff(places) > 1)):
        raise keys.error(
            f"No unit has values between {labels[holes[0]]} and "
            f"{labels[holes[0] + 1]}, and a design needs unbroken series. Keep the "
            "periods on one side of that hole."
        )
    values = np.full((len(rows.names), len(places), len(keys.entities)), np.nan)
    values[:, period, keys.unit[used]] = rows.values[:, used]
    return values, labels


def _usable_units(rows: Observations, values: Floats, drops: bool) -> Ints:
    """The units that have every period, and in which every variable moves."""
    faults = {
        "Periods are missing": np.isnan(values).any(axis=(0, 1)),
        "A variable is constant": (np.ptp(values, axis=1) == 0).any(axis=0),
    }
    kept = np.flatnonzero(~np.any(list(faults.values()), axis=0))
    for fault, has_it in faults.items():
        if has_it.any() and not (drops and len(kept)):
            units = rows.keys.entities[has_it]
            remedy = (
                f"Pass short_units='drop' to keep the {counted(len(kept), 'unit')} "
                "without such a fault, or choose other periods."
                if len(kept)
                else "No unit is left: choose other periods or variables."
            )
            raise rows.keys.error(
                f"{fault} in {counted(len(units), 'unit')}: "
                f"{listing(map(show, units), len(units))}. A design needs series that "
                f"move, and are whole over the same periods. {remedy}"
            )
    return kept
