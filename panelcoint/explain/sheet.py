"""The sheet on which the steps are written, and the labels that their values get."""

from __future__ import annotations

import re
from collections.abc import Sequence
from difflib import get_close_matches
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from panelcoint.base.sample import Sample
from panelcoint.errors import OptionError, listing
from panelcoint.numerics.batch import Batch, Floats, Ints, Mask
from panelcoint.panel.time.calendar import show
from panelcoint.report.explanation import Explanation, Step

Labels: TypeAlias = Sequence[Any] | pd.Index
# A line that starts with a sign or a wide space continues the one before.
_NEW_EQUATION = re.compile(r"\n(?! *(?:[-+=/]|\\qquad))")


class Sheet:
    """The steps so far. If one unit is followed, values by unit keep only its part."""

    def __init__(self, result: Any, unit: Any) -> None:
        self.result, self.model, self.record = result, result.model, result.record
        self.entities: pd.Index = self.record.entities
        self.position = None if unit is None else _position(result, unit)
        self.notes: list[str] = []
        self._steps: list[Step] = []

    @property
    def sample(self) -> Sample:
        return self.model.sample

    @cached_property
    def batch(self) -> Batch:
        """The units' adjusted series."""
        return self.sample.layout.batch(self.sample.adjusted)

    @property
    def regressors(self) -> list[str]:
        return list(self.model.names[1:])

    def add(self, title: str, sentence: str, equations: str, /, **values: Any) -> None:
        """Write a step, with one equation to a line. `lambda_` is named "lambda"."""
        lines = [" ".join(line.split()) for line in _NEW_EQUATION.split(equations)]
        own = {name.removesuffix("_"): _own_copy(v) for name, v in values.items()}
        self._steps.append(Step(title, [*filter(None, lines)], sentence, own))

    def explanation(self) -> Explanation:
        opening = [f"{label}: {text}" for label, text in self.record.lines()]
        if self.position is not None:
            unit = show(self.entities[self.position])
            opening.append(f"Unit: where a value differs by unit, it is that of {unit}")
        opening += [f"Note: {note}" for note in self.notes]
        return Explanation(f"{self.record.title}, step by step", opening, self._steps)

    def by_unit(self, values: Any, columns: Labels | None = None) -> Any:
        """A number for each unit, or one for each of `columns`. The units are last."""
        n_units = len(self.entities)
        if columns is None:
            table = pd.Series(np.reshape(values, n_units), self.entities)
        else:
            rows = np.reshape(values, (len(columns), n_units)).T
            table = pd.DataFrame(rows, self.entities, columns)
        return table if self.position is None else table.iloc[self.position]

    def matrices(
        self, stack: Floats, rows: Labels, columns: Labels | None = None
    ) -> pd.DataFrame:
        """A matrix for each unit, one below the other. The units are first."""
        columns = rows if columns is None else columns
        shape = (len(self.entities), len(rows), len(columns))
        stack = np.broadcast_to(stack.reshape(-1, *shape[1:]), shape)
        if self.position is not None:
            return matrix(stack[self.position], rows, columns)
        index = pd.MultiIndex.from_product([self.entities, rows])
        return pd.DataFrame(stack.reshape(len(index), -1), index, columns)

    def by_row(
        self,
        values: Floats,
        columns: Labels | None = None,
        *,
        first: Ints | int = 0,
        count: Ints | None = None,
        used: Mask | None = None,
    ) -> Any:
        """Label (time, unit) values, or (column, time, unit), by unit and period.

        They start `first` periods into a unit, and fill `count` rows or reach its end.
        """
        lengths = self.sample.panel.lengths
        count = lengths - first if count is None else count
        kept = np.arange(values.shape[-2])[:, None] < count
        if used is not None:
            kept &= used
        if self.position is not None:
            kept &= np.arange(len(lengths)) == self.position
        unit, row = np.nonzero(kept.T)
        index = self._periods[(lengths.cumsum() - lengths + first)[unit] + row]
        index = index if self.position is None else index.droplevel(0)
        if columns is None:
            return pd.Series(values[row, unit], index)
        return pd.DataFrame(values[:, row, unit].T, index, columns)

    @cached_property
    def _periods(self) -> pd.MultiIndex:
        """(unit, period) of every row, and of each period in a gap."""
        panel = self.sample.panel
        if panel.steps is None:
            return panel.index
        calendar = dict(zip(*panel.calendar(), strict=True))
        own = dict(
            zip(zip(*panel.row_positions(), strict=True), panel.index, strict=True)
        )

        def period(place: int) -> Any:
            """One that no unit has is counted from the last that some unit has."""
            back = next(n for n in range(place + 1) if place - n in calendar)
            return (
                f"{show(calendar[place - back])} + {back}" if back else calendar[place]
            )

        keys = [
            own.get((unit, step)) or (label, period(panel.start[unit] + step))
            for unit, label in enumerate(panel.entities)
            for step in range(panel.lengths[unit])
        ]
        return pd.MultiIndex.from_tuples(keys, names=panel.index.names)


def vector(values: Any, labels: Labels) -> pd.Series:
    return pd.Series(np.ravel(values), labels)


def matrix(values: Any, rows: Labels, columns: Labels | None = None) -> pd.DataFrame:
    columns = rows if columns is None else columns
    return pd.DataFrame(np.reshape(values, (len(rows), len(columns))), rows, columns)


def _own_copy(value: Any) -> Any:
    """A pandas object that shares nothing with the result, or a plain number."""
    if isinstance(value, pd.DataFrame):
        return value.copy()
    if isinstance(value, pd.Series):
        return value.rename(None).copy()
    return np.asarray(value).item()


def _position(result: Any, unit: Any) -> int:
    """Of a unit that is given by its label, or by that label as text."""
    labels, text = [show(label) for label in result.record.entities], show(unit)
    if text in labels:
        return labels.index(text)
    for label, reason in result.excluded["reason"].items():
        if show(label) == text:
            raise OptionError(f"Unit {text} was left out of this fit: {reason}.")
    by_case = {label.casefold(): label for label in labels}
    close = get_close_matches(text.casefold(), by_case, 1)
    hint = f" Did you mean {by_case[close[0]]!r}?" if close else ""
    raise OptionError(
        f"There is no unit {unit!r}.{hint} explain() follows one of "
        f"{listing(labels, len(labels), 10)}; without `unit` it shows them all."
    )
