"""A table of any layout as rows that each have one unit and one period."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from panelcoint.errors import DataError, OptionError, counted, listing
from panelcoint.files import reshape, roles
from panelcoint.files.aggregates import TOTAL
from panelcoint.files.names import quoted
from panelcoint.files.numbers import NumberReader
from panelcoint.files.periods import is_period, join_year_and_part
from panelcoint.files.source import Limit
from panelcoint.files.table import Table
from panelcoint.panel.time.calendar import show
from panelcoint.panel.time.text import frequency_of


@dataclass(frozen=True)
class Choices:
    """What the user said of the columns. An empty field is left for us to find."""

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
    table: Table, choices: Choices, reader: NumberReader, limit: Limit, notes: list[str]
) -> Layout:
    """Settle the periods, then the units, then the variables."""
    ignored = [roles.require(name, table.cells, "ignore") for name in choices.ignore]
    cells = table.cells.drop(columns=ignored)
    texts = {name for name in cells if not reader.holds_numbers(cells[name])}
    finder = _Finder(Layout(cells, texts=texts), choices, limit, notes)
    finder.fill_blocks()
    finder.add_headings(table.headings)
    finder.drop_copies()
    finder.settle_time(table.codes)
    finder.keep_one_frequency()
    finder.settle_entity()
    finder.name_keys()
    finder.settle_variables(table.codes)
    return finder.layout


@dataclass
class _Finder:
    """The steps of `find_layout`. Each changes `layout`, and may add a note."""

    layout: Layout
    choices: Choices
    limit: Limit
    notes: list[str]
    stacked: list[str] = field(default_factory=list)  # variables from the header
    heading: list[str] = field(default_factory=list)  # see `add_headings`

    @property
    def cells(self) -> pd.DataFrame:
        return self.layout.cells

    def _put(self, name: str, column: pd.Series) -> None:
        cells = self.cells.copy(deep=False)
        cells[name] = column
        self.layout.cells = cells

    def fill_blocks(self) -> None:
        """Copy down a label that merged cells give only at the top of its block."""
        for name in list(self.cells)[:2]:
            is_label = name in (*self.layout.texts, *self.choices.entity) or any(
                roles.is_called(kind, name) for kind in (roles.ENTITY, roles.TIME)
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
        """Make a column of the lines above the blocks, if only they tell rows apart."""
        cells, texts = self.cells, self.layout.texts
        labels = [n for n in cells if n in texts or roles.is_called(roles.TIME, n)]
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
            texts.add(name)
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
        """Find the column of periods, or make one from the header or two columns."""
        cells, wanted = self.cells, self.choices.time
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
        """Drop the totals, shares, growth rates and flags beside the periods."""
        moved = {name for columns in spread.values() for name in columns.values()}
        choices, names = self.choices, list(self.cells)
        kept = {*moved, *choices.entity, *choices.indicator}
        start = next(n for n, name in enumerate(names) if name in moved)
        others = [
            name
            for name in names[start:]
            if name not in kept
            and (TOTAL.fullmatch(name) or re.search(r"\d{4}|^column_\d", name))
        ]
        if others:
            self.layout.cells = self.cells.drop(columns=others)
            self.notes.append(f"Left out beside the periods: {quoted(others)}.")

    def _drop_totals(self, time: str) -> None:
        """Drop rows that sum over the periods, and have a word or a blank for one."""
        cells = self.cells
        words = [x for x in cells[time].unique() if TOTAL.fullmatch(str(x))]
        is_total = cells[time].isin(words).to_numpy(copy=True)
        blank = cells[time].isna().to_numpy()
        is_total[blank] = [
            any(TOTAL.fullmatch(str(text).split()[-1]) for text in texts)
            for texts in cells.loc[blank, list(self.layout.texts)].to_numpy(object)
        ]
        if is_total.any():
            lines = cells.index[is_total]
            self.notes.append(f"Skipped totals, on lines {listing(lines, len(lines))}.")
            self.layout.cells = cells[~is_total]

    def keep_one_frequency(self) -> None:
        """Keep periods of the chosen frequency. Without one, refuse a mixture."""
        column, wanted = self.cells[self.layout.time], self.choices.frequency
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
        """Find the columns that each hold one period, as '1990' or 'gdp_1990' does.

        There are none if a column lists the periods: 'd2008' and 'd2009' are then
        dummies.
        """
        cells, wanted = self.cells, self.choices.time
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
        """Find the column of units, or make one from the header or other columns."""
        cells, layout, wanted = self.cells, self.layout, self.choices.entity
        if len(wanted) > 1 or (wanted and roles.look_up(wanted[0], cells)):
            names = [roles.require(name, cells, "entity") for name in wanted]
            layout.entity = "_".join(names)
            if len(names) > 1:
                self._put(layout.entity, join_labels(cells[names]))
                layout.cells = self.cells.drop(columns=names)
            return
        named = roles.called(roles.INDICATOR, self._labels())
        indicators = self._wanted_indicators() or named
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
            if wanted:  # there are units, but not under this name
                roles.require(wanted[0], cells, "entity")
            layout.entity = found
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
        """Rename a key whose header is blank or wrong, as in a wide table's corner."""
        layout = self.layout
        is_blank = re.compile(r"column_\d+").fullmatch
        entity = layout.entity
        is_misnamed = is_blank(entity) or roles.is_called(roles.TIME, entity)
        if is_misnamed and not self.choices.entity:
            layout.entity = self._rename(entity, "unit")
        if is_blank(layout.time) and not self.choices.time:
            layout.time = self._rename(layout.time, "period")

    def _rename(self, old: str, new: str) -> str:
        new = self._unused(new)
        self.layout.cells = self.cells.rename(columns={old: new})
        return new

    def settle_variables(self, codes: Mapping[str, pd.Series]) -> None:
        """Find the variables: columns of numbers, or indicators and their values."""
        layout, cells = self.layout, self.cells
        if layout.entity == layout.time:
            raise OptionError(
                f"`entity` and `time` are both {layout.time!r}; name two columns."
            )
        keys = [layout.entity, layout.time]
        labels = [name for name in self._labels() if name not in keys]
        numeric = [n for n in cells if n not in keys and n not in layout.texts]
        measured = [name for name in numeric if name not in labels]
        chosen = None if self.stacked else self.choices.value
        if chosen:
            values = [roles.require(chosen, cells, "value")]
        else:
            values = self.stacked or roles.find_values(cells, measured)
        labels = [name for name in labels if name not in values]
        layout.indicators = self._wanted_indicators() or roles.find_indicators(
            cells, labels, keys, len(values) == 1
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
        wanted = set(values) if chosen else {*numeric, *values, *labelled}
        layout.variables = [n for n in cells if n in wanted and n not in keys]

    def _keeps_own_name(self, values: list[str]) -> bool:
        """Whether the values keep their column's name, not their one indicator's."""
        indicator = self.cells[self.layout.indicators[0]]
        if self.choices.indicator or indicator.nunique() > 1:
            return False
        return not roles.called(roles.VALUE, values) or bool(self.choices.value)

    def _one_value(self, values: list[str]) -> list[str]:
        """Pick the one column that holds the values of the indicators."""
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
        """List the columns that hold text, or numeric codes of indicators."""
        names = list(self.cells.columns.difference(self.stacked, sort=False))
        codes = roles.called(roles.CODE, roles.called(roles.INDICATOR, names))
        return [name for name in names if name in self.layout.texts or name in codes]

    def _wanted_indicators(self) -> list[str]:
        names = self.choices.indicator
        return [roles.require(name, self.cells, "indicator") for name in names]

    def _unused(self, name: str) -> str:
        """Add underscores to a name until no column has it."""
        while name in self.cells:
            name += "_"
        return name

    def _stack(self, spread: reshape.Spread, key: str, noun: str) -> None:
        """Move the periods or units in the header into a new column, `key`."""
        value = self.choices.value or self._unused("value")
        names = {name for columns in spread.values() for name in columns.values()}
        moved = [name for name in self.cells if name in names]
        self.layout.cells = reshape.stack(self.cells, spread, key, value, self.limit)
        self.stacked = [variable or value for variable in spread]
        self.notes.append(
            f"Reshaped a column for each {noun}, from {moved[0]!r} to {moved[-1]!r}."
        )


def join_labels(columns: pd.DataFrame) -> pd.Series:
    """Join each row's cells into one label, which is missing if any of them is."""
    parts = []
    for _, column in columns.items():
        code, labels = pd.factorize(column)
        parts.append(pd.Index([*map(show, labels), ""], dtype=object).take(code))
    joined = [" / ".join(row) if all(row) else None for row in zip(*parts, strict=True)]
    return pd.Series(joined, columns.index, dtype=object)
