"""A table of any layout as rows that each have one unit and one period."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from panelcoint.errors import DataError, OptionError, counted, listing
from panelcoint.files import reshape, roles
from panelcoint.files.aggregates import TOTAL
from panelcoint.files.numbers import NumberReader
from panelcoint.files.periods import is_period, join_year_and_part
from panelcoint.files.source import Limit
from panelcoint.files.table import Table
from panelcoint.panel.time.calendar import show
from panelcoint.panel.time.text import frequency_of


@dataclass(frozen=True)
class Wishes:
    """The columns that the user named; empty where we are to find them."""

    entity: list[str]
    time: list[str]
    indicator: list[str]
    value: str | None
    ignore: list[str]
    frequency: str | None


@dataclass
class Layout:
    """Cells in long format, and what each column is."""

    cells: pd.DataFrame
    entity: str = ""
    time: str = ""
    indicators: list[str] = field(default_factory=list)
    variables: list[str] = field(default_factory=list)  # with indicators, only one
    texts: set[str] = field(default_factory=set)

    @property
    def keys(self) -> list[str]:
        return [self.entity, self.time, *self.indicators]


def find_layout(
    table: Table, wishes: Wishes, reader: NumberReader, limit: Limit, notes: list[str]
) -> Layout:
    """Settle the periods, then the units, then the variables."""
    cells = table.cells
    ignored = [roles.require(name, cells, "ignore") for name in wishes.ignore]
    finder = _Finder(cells.drop(columns=ignored), wishes, reader, limit, notes)
    finder.fill_blocks()
    finder.add_headings(table.headings)
    finder.drop_copies()
    finder.settle_time(table.codes)
    finder.keep_one_frequency()
    finder.settle_entity()
    finder.name_keys()
    finder.settle_variables(table.codes)
    return finder.layout


class _Finder:
    def __init__(
        self,
        cells: pd.DataFrame,
        wishes: Wishes,
        reader: NumberReader,
        limit: Limit,
        notes: list[str],
    ) -> None:
        self.layout, self.wishes = Layout(cells), wishes
        self.reader, self.limit, self.notes = reader, limit, notes
        self.layout.texts = {n for n in cells if not reader.holds_numbers(cells[n])}
        self.stacked: list[str] = []  # the variables that came out of the header
        self.heading: list[str] = []  # the column made of the lines above the blocks

    @property
    def cells(self) -> pd.DataFrame:
        return self.layout.cells

    def _put(self, name: str, column: pd.Series) -> None:
        cells = self.cells.copy(deep=False)
        cells[name] = column
        self.layout.cells = cells

    def fill_blocks(self) -> None:
        """Merged cells give a label once, at the top of its block of rows."""
        for name in list(self.cells)[:2]:
            is_label = name in (*self.layout.texts, *self.wishes.entity) or any(
                roles.called(kind, [name]) for kind in (roles.ENTITY, roles.TIME)
            )
            column = self.cells[name]
            given = column.dropna()
            if not is_label or pd.isna(column.iloc[0]):
                return
            repeats = (given.to_numpy()[1:] == given.to_numpy()[:-1]).any()
            if 2 * len(given) <= len(column) and not repeats:
                filled = column.notna().cumsum().to_numpy() - 1
                self._put(name, given.iloc[filled].set_axis(column.index))
                self.notes.append(f"Carried each label in {name!r} down its block.")

    def add_headings(self, headings: Mapping[int, str]) -> None:
        """Where blocks repeat their labels, the line above each says what it holds."""
        cells = self.cells
        labels = [
            name
            for name in cells
            if name in self.layout.texts or roles.called(roles.TIME, [name])
        ]
        if len(headings) < 2 or not labels or cells.duplicated(labels).mean() < 0.3:
            return
        above = pd.Series(headings, dtype=object).sort_index()
        above = above.reindex(cells.index, method="ffill")
        is_clear = not cells[labels].assign(_=above).duplicated().any()
        # Blocks with different periods only carry one table on.
        filled = cells.drop(columns=labels).notna().groupby(above).any()
        if is_clear and above.notna().all() and (filled.sum() > 1).any():
            name = self._unused("heading")
            self._put(name, above)
            self.layout.texts.add(name)
            self.heading = [name]
            self.notes.append(f"Made a column {name!r} of the lines above the blocks.")

    def drop_copies(self) -> None:
        is_copy = self.cells.duplicated()
        if is_copy.any():
            self.notes.append(
                f"Left out {counted(is_copy.sum(), 'row')} that only repeated another, "
                f"first on line {is_copy.idxmax()}."
            )
            self.layout.cells = self.cells[~is_copy]

    def settle_time(self, codes: Mapping[str, pd.Series]) -> None:
        cells, wanted = self.cells, self.wishes.time
        if spread := self._periods_in_header():
            periods = {period for columns in spread.values() for period in columns}
            usual = "year" if all(len(p) <= 4 for p in periods) else "period"
            if "" in spread:
                self._drop_summaries(spread)
            self.layout.time = wanted[0] if wanted else self._unused(usual)
            self._stack(spread, self.layout.time, "period")
            return
        names = [roles.require(name, cells, "time") for name in wanted]
        names = names or roles.find_time(cells)
        for name in names:  # a label such as "Baseline" says less than its number
            if name in codes and not roles.holds_periods(cells[name]):
                self._put(name, codes[name].loc[cells.index])
        self._drop_totals(names[-1])
        cells = self.cells
        if len(names) == 1:
            self.layout.time = names[0]
            return
        self.layout.time = self._unused("period")
        self._put(self.layout.time, join_year_and_part(*(cells[n] for n in names)))
        self.layout.cells = self.cells.drop(columns=names)
        self.notes.append(f"Made the periods from {names[0]!r} and {names[1]!r}.")

    def _drop_summaries(self, spread: reshape.Spread) -> None:
        """Beside a column for each period stand totals, shares, growth and flags."""
        moved = {name for columns in spread.values() for name in columns.values()}
        wishes, names = self.wishes, list(self.cells)
        named = {*wishes.entity, *wishes.indicator}
        start = next(n for n, name in enumerate(names) if name in moved)
        others = [
            name
            for name in names[start:]
            if name not in moved
            and name not in named
            and (TOTAL.fullmatch(name) or re.search(r"\d{4}|^column_\d", name))
        ]
        if others:
            self.layout.cells = self.cells.drop(columns=others)
            shown = listing(map(repr, others), len(others))
            self.notes.append(f"Left out beside the periods: {shown}.")

    def _drop_totals(self, time: str) -> None:
        """Rows that sum over the periods, which have a word or a blank for one."""
        cells = self.cells
        words = [x for x in cells[time].unique() if TOTAL.fullmatch(str(x))]
        is_total = cells[time].isin(words).to_numpy(copy=True)
        blank = cells[time].isna().to_numpy()
        for row, texts in zip(
            np.flatnonzero(blank),
            cells.loc[blank, list(self.layout.texts)].to_numpy(object),
            strict=True,
        ):
            is_total[row] = any(TOTAL.fullmatch(str(x).split()[-1]) for x in texts)
        if is_total.any():
            lines = cells.index[is_total]
            self.notes.append(f"Skipped totals, on lines {listing(lines, len(lines))}.")
            self.layout.cells = cells[~is_total]

    def keep_one_frequency(self) -> None:
        column, wanted = self.cells[self.layout.time], self.wishes.frequency
        frequency = {x: frequency_of(show(x)) for x in column.dropna().unique()}
        examples = {found: label for label, found in frequency.items()}
        if wanted is None and (len(examples) < 2 or None in examples):
            return
        if wanted is None or wanted not in examples:
            shown = ", ".join(repr(show(label)) for label in examples.values())
            choices = " or ".join(f"frequency={name!r}" for name in examples if name)
            raise DataError(
                f"The periods have the frequencies of {shown}, and a panel has one. "
                + (f"Pass {choices}." if choices else "Leave `frequency` out.")
            )
        self.layout.cells = self.cells[column.map(frequency).eq(wanted).to_numpy()]
        if len(examples) > 1:
            self.notes.append(f"Kept only the {wanted} periods.")

    def _periods_in_header(self) -> reshape.Spread:
        """None where a column holds them: then 'd2008' and 'd2009' are dummies."""
        cells, wanted = self.cells, self.wishes.time
        if len(wanted) > 1 or (wanted and roles.look_up(wanted[0], cells)):
            return {}
        named = [] if wanted else roles.called(roles.TIME, list(cells))
        if any(roles.holds_periods(cells[name]) for name in named):
            return {}
        spread = reshape.columns_by_period(list(cells), self.layout.texts)
        if wanted or any(map(is_period, spread.get("", ()))):
            return spread
        has_column = (
            named
            or "t" in cells
            or ("" in spread and roles.holds_periods(cells.iloc[:, 0]))
            or any(roles.holds_periods(cells[name]) for name in self.layout.texts)
        )
        return {} if has_column else spread

    def settle_entity(self) -> None:
        cells, layout, wanted = self.cells, self.layout, self.wishes.entity
        if len(wanted) > 1 or (wanted and roles.look_up(wanted[0], cells)):
            names = [roles.require(name, cells, "entity") for name in wanted]
            layout.entity = "_".join(names)
            if len(names) > 1:
                self._put(layout.entity, join_labels(cells[names]))
                layout.cells = self.cells.drop(columns=names)
            return
        indicators = self._wanted_indicators() or roles.called(
            roles.INDICATOR, self._labels()
        )
        if len(layout.texts - {layout.time, *indicators}) > 1:
            indicators = indicators + self.heading
        candidates = cells.drop(columns=self.stacked)
        values = self.stacked or roles.called(roles.VALUE, list(cells))
        try:
            found = roles.find_entity(
                candidates, layout.texts, layout.time, indicators, len(values) == 1
            )
        except DataError:
            if wanted:  # the misspelt name is the first thing to mend
                roles.require(wanted[0], cells, "entity")
            raise
        if found is not None:
            layout.entity = (
                roles.require(wanted[0], cells, "entity") if wanted else found
            )
            return
        others = {layout.time, *layout.texts, *indicators}
        units = [name for name in cells if name not in others]
        if len(units) < 2 or values:
            raise DataError(
                "Found no units, in a column or in the header, and a panel needs "
                "several. If a column holds them, name it with `entity`. "
                f"{roles.describe(cells)}",
                code="no_panel",
            )
        layout.entity = wanted[0] if wanted else self._unused("unit")
        self._stack(reshape.columns_by_unit(units), layout.entity, "unit")

    def name_keys(self) -> None:
        """The corner of a wide table is often blank, or describes the header."""
        layout = self.layout
        is_blank = re.compile(r"column_\d+").fullmatch
        is_misnamed = is_blank(layout.entity) or roles.called(
            roles.TIME, [layout.entity]
        )
        if is_misnamed and not self.wishes.entity:
            layout.entity = self._rename(layout.entity, "unit")
        if is_blank(layout.time) and not self.wishes.time:
            layout.time = self._rename(layout.time, "period")

    def _rename(self, old: str, new: str) -> str:
        new = self._unused(new)
        self.layout.cells = self.cells.rename(columns={old: new})
        return new

    def settle_variables(self, codes: Mapping[str, pd.Series]) -> None:
        layout, cells = self.layout, self.cells
        if layout.entity == layout.time:
            raise OptionError(
                f"`entity` and `time` are both {layout.time!r}; name two columns."
            )
        keys = [layout.entity, layout.time]
        labels = [name for name in self._labels() if name not in keys]
        numeric = [n for n in cells if n not in keys and n not in layout.texts]
        measured = list(pd.Index(numeric).difference(labels, sort=False))
        if self.wishes.value and not self.stacked:
            values = [roles.require(self.wishes.value, cells, "value")]
        else:
            values = self.stacked or roles.find_values(cells, measured)
        layout.indicators = self._wanted_indicators() or roles.find_indicators(
            cells,
            [name for name in labels if name not in values],
            keys,
            len(values) == 1,
        )
        if len(set(layout.keys)) < len(layout.keys):
            raise OptionError("`indicator` must name other columns than the keys.")
        if len(layout.indicators) == 1 and self._keeps_own_name(values):
            layout.indicators = []
        if layout.indicators:
            layout.variables = self._one_value(values)
            return
        labelled = [name for name in codes if name in cells and name not in keys]
        if labelled:
            numbers = pd.DataFrame({name: codes[name] for name in labelled})
            layout.cells = cells.drop(columns=labelled).join(numbers)
        wanted = {*numeric, *values, *labelled}
        if self.wishes.value and not self.stacked:
            wanted = set(values)
        layout.variables = [n for n in cells if n in wanted and n not in keys]

    def _keeps_own_name(self, values: list[str]) -> bool:
        """A lone indicator names the variable, unless the file or the user has."""
        if self.wishes.indicator or self.cells[self.layout.indicators[0]].nunique() > 1:
            return False
        return not roles.called(roles.VALUE, values) or bool(self.wishes.value)

    def _one_value(self, values: list[str]) -> list[str]:
        layout = self.layout
        values = [name for name in values if name not in layout.keys]
        if len(values) > 1:
            codes = {n for n in values if roles.is_code(self.cells, n, layout.keys)}
            values = [name for name in values if name not in codes] or values
        if len(values) > 1 and self.stacked:
            raise DataError(
                f"Both the header and {layout.indicators[0]!r} seem to name variables. "
                f"Pass entity={[layout.entity, *layout.indicators]}, or keep one."
            )
        if len(values) > 1:
            raise DataError(
                f"{layout.indicators[0]!r} seems to name variables, but several "
                "columns could hold their values. Choose one, as in "
                f"value={values[0]!r}. If it divides the units, pass "
                f"entity={[layout.entity, *layout.indicators]}."
            )
        return values

    def _labels(self) -> list[str]:
        """Columns of text, and numeric codes of indicators."""
        names = list(self.cells.columns.difference(self.stacked, sort=False))
        codes = roles.called(roles.CODE, roles.called(roles.INDICATOR, names))
        return [name for name in names if name in self.layout.texts or name in codes]

    def _wanted_indicators(self) -> list[str]:
        return [
            roles.require(n, self.cells, "indicator") for n in self.wishes.indicator
        ]

    def _unused(self, name: str) -> str:
        while name in self.cells:
            name += "_"
        return name

    def _stack(self, spread: reshape.Spread, key: str, noun: str) -> None:
        value = self.wishes.value or self._unused("value")
        names = {name for columns in spread.values() for name in columns.values()}
        moved = [name for name in self.cells if name in names]
        self.layout.cells = reshape.stack(self.cells, spread, key, value, self.limit)
        self.stacked = [variable or value for variable in spread]
        self.notes.append(
            f"Reshaped a column for each {noun}, from {moved[0]!r} to {moved[-1]!r}."
        )


def join_labels(columns: pd.DataFrame) -> pd.Series:
    """One text for each row, which is missing if any of its parts is."""
    parts = []
    for _, column in columns.items():
        code, labels = pd.factorize(column)
        parts.append(pd.Index([*map(show, labels), ""], dtype=object).take(code))
    joined = [" / ".join(row) if all(row) else None for row in zip(*parts, strict=True)]
    return pd.Series(joined, columns.index, dtype=object)
