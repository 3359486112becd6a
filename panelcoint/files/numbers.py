"""Numbers from text with decimal commas, separators, flags and missing-value marks."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from panelcoint.errors import DataError, listing
from panelcoint.panel.time.calendar import show

MISSING = {
    *(".", "..", "...", "....", "\u2026", ":", "-", "--", "---", "\u2013", "\u2014"),
    *("na", "n/a", "n.a.", "n.a", "n.d.", "nan", "<na>", "null", "none", "no data"),
    *("n/d", "n.d", "k.a.", "(d)", "(na)", "(nm)", "(x)", "[c]", "[x]", "[z]", "\\n"),
    *(f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"),  # Stata's
}
# A spreadsheet's errors in any language, such as #DIV/0!, #NAME? and #N/A.
_ERROR = re.compile(r"#\D\S*[!?]|#[^\W\d_]/?[^\W\d_]|#getting_data|err:\d{3}")
SAMPLE_CELLS = 2000
_COMMA_NOTE = "Read as a decimal mark: {}."
_THOUSANDS_NOTE = "Read as separating thousands: {}."
_FLAG_NOTE = "Kept the numbers but not their flags: {}."
_SYMBOL_NOTE = "Kept the numbers as written, without {}."
_MISSING_NOTE = "Read as missing: {}."

# Eurostat's letters, such as p for provisional, or stars. "bn" would be billions.
_FLAG = re.compile(r"(?: (?!bn$)[bcdefinprsuz]{1,3}| ?\([a-z]{1,3}\)| ?\*{1,3})$")
_SYMBOL = re.compile(r" ?[%$€£¥] ?")
# East Asian keyboards have wide forms of the digits and signs.
_FROM_WIDE = {0xFEE0 + code: code for code in range(0x21, 0x7F)}
_PLAIN = {mark: re.compile(rf"-?\d+(?:[{mark}]\d+)?") for mark in ".,"}


def _number_pattern(decimal: str, group: str) -> re.Pattern[str]:
    point, groups = re.escape(decimal), f"[{group} '\u2019]"
    grouped = rf"[1-9]\d{{0,2}}(?:{groups}\d{{3}})+"
    lakhs = rf"[1-9]\d?(?:{groups}\d\d)+{groups}\d{{3}}" if decimal == "." else grouped
    digits = rf"(?:\d+|{grouped}|{lakhs})(?:{point}\d*)?|{point}\d+"
    return re.compile(rf"[-+]?(?:(?:{digits})(?:e[-+]?\d+)?|inf)", re.IGNORECASE)


_PATTERNS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PLAIN = {
    ".": str.maketrans("", "", ", '\u2019"),
    ",": str.maketrans(",", ".", ". '\u2019"),
}


class Cell(NamedTuple):
    """A cell's text, without what stood around its digits."""

    digits: str
    flag: str
    symbol: str
    in_parentheses: bool

    @classmethod
    def from_text(cls, text: str) -> Cell:
        text = " ".join(text.translate(_FROM_WIDE).split())
        flag = _FLAG.search(text)
        text = text[: flag.start()] if flag else text
        symbol = _SYMBOL.search(text)
        text = _SYMBOL.sub("", text, count=1)
        text = re.sub(r"^[\u2212\u2013](?=[\d.,])", "-", text)  # a printer's minus
        text = re.sub(r"^(\d.*\d|\d)-$", r"-\1", text)  # a ledger's minus comes last
        inside = re.fullmatch(r"\(([\d.,].*)\)", text)
        return cls(
            inside[1] if inside else text,
            flag[0].strip() if flag else "",
            symbol[0].strip() if symbol else "",
            bool(inside),
        )

    def decimals(self) -> str:
        """The decimal marks under which this is a number: none, one or both."""
        return "".join(m for m in ".," if _PATTERNS[m].fullmatch(self.digits))


@dataclass
class NumberReader:
    """Reads the columns of one table, which tell each other their decimal mark."""

    decimal: str | None
    parentheses: str | None
    na_values: Sequence[Any]
    separator: str | None

    def __post_init__(self) -> None:
        self.counts: dict[str, Counter[str]] = defaultdict(Counter)  # for the notes
        self._marks = MISSING | {show(mark).casefold() for mark in self.na_values}

    def is_missing(self, cell: Any) -> bool:
        text = show(cell).casefold()
        is_marked = text in self._marks or _FLAG.sub("", text) in self._marks
        return is_marked or bool(_ERROR.fullmatch(text))

    def holds_numbers(self, column: pd.Series) -> bool:
        """Whether at least half of the distinct values, if any, are numbers."""
        if column.dtype != object:
            return column.dtype.kind in "iufb"
        distinct = column.dropna().unique()
        sample = distinct[:: len(distinct) // SAMPLE_CELLS + 1]
        if all(isinstance(x, str) and _PLAIN["."].fullmatch(x) for x in sample):
            return True
        present = [cell for cell in sample if not self.is_missing(cell)]
        return 2 * sum(map(_is_number, present)) >= len(present)

    def read(self, cells: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
        """Convert the columns to floats, and note the marks that were found in them."""
        columns = {name: _Column(column, self) for name, column in cells.items()}
        shown = {mark for column in columns.values() for mark in column.proof}
        values = {
            name: column.values(self.decimal or self._decimal_of(column, shown))
            for name, column in columns.items()
        }
        for wording, counts in self.counts.items():
            found = (f"{mark!r} ({n:,})" for mark, n in counts.most_common())
            notes.append(wording.format(listing(found, len(counts))))
        return pd.DataFrame(values, index=cells.index)

    def _decimal_of(self, column: _Column, shown_elsewhere: set[str]) -> str:
        """Choose a column's decimal mark, from its own cells or from other columns'."""
        if len(column.proof) == 2:
            point, comma = (column.quote(column.proof[mark]) for mark in ".,")
            raise DataError(
                f"{column.name!r} mixes decimal points, as in {point}, with decimal "
                f"commas, as in {comma}. Write all its numbers in one way."
            )
        if column.proof or column.unclear is None:
            return next(iter(column.proof), ".")
        if len(shown_elsewhere) == 1:
            return next(iter(shown_elsewhere))
        # 1.234 is the usual way to write a fraction. Only semicolons, or its standing
        # beside whole numbers such as 987, suggest that it could mean 1234.
        digits = [cell.digits for cell in column.cells.values()]
        may_group = self.separator == ";" or (
            self.separator != "," and any(map(str.isdigit, digits))
        )
        if not (may_group or shown_elsewhere or any("," in text for text in digits)):
            return "."
        text = column.cells[column.unclear].digits
        point, comma = (show(float(text.translate(_TO_PLAIN[m]))) for m in ".,")
        raise DataError(
            f"In {column.name!r}, {column.quote(column.unclear)} can be read in two "
            f"ways. Pass decimal='.' if it is {point}, or decimal=',' if it is "
            f"{comma}.",
            code="ambiguous_number",
        )


def _is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        is_truth_value = cell.casefold() in ("true", "false")
        return is_truth_value or bool(Cell.from_text(cell).decimals())
    return isinstance(cell, Real | Decimal | np.bool_)


class _Column:
    """A column's distinct cells. Each is read once, and is known by its position."""

    def __init__(self, column: pd.Series, reader: NumberReader) -> None:
        self.name, self.column, self.reader = column.name, column, reader
        self.cells: dict[int, Cell] = {}  # those that wait for the decimal mark
        self.proof: dict[str, int] = {}  # a cell that allows only this decimal mark
        self.unclear: int | None = None  # a cell whose value depends on the mark
        if column.dtype.kind in "iufb" and not reader.na_values:
            self.code = np.arange(len(column))
            self.numbers = column.to_numpy(float, na_value=np.nan)
            return
        self.code, self.distinct = pd.factorize(column.to_numpy(object))
        self.times = np.bincount(self.code[self.code >= 0]).tolist()
        self.numbers = np.full(len(self.distinct), np.nan)
        self._sort_cells()

    def _sort_cells(self) -> None:
        """Read the cells that are clear, and keep those that need the decimal mark."""
        reader, unreadable = self.reader, []
        for position, cell in enumerate(self.distinct):
            if self._read_plain(position, cell):
                continue
            if reader.is_missing(cell):
                self._count(_MISSING_NOTE, show(cell), position)
            elif isinstance(cell, Real | Decimal | np.bool_):
                self.numbers[position] = float(cell)
            elif str(cell).casefold() in ("true", "false"):
                self.numbers[position] = cell.casefold() == "true"
            elif not self._keep(position, Cell.from_text(str(cell))):
                unreadable.append(position)
        if unreadable:
            raise self._not_numbers(unreadable)

    def _read_plain(self, position: int, cell: Any) -> bool:
        """Read a plain number once its mark is known. Return whether it was one."""
        for mark in self.proof:
            if isinstance(cell, str) and _PLAIN[mark].fullmatch(cell):
                self.numbers[position] = float(cell.replace(",", "."))
                if "," in cell:
                    self._count(_COMMA_NOTE, ",", position)
                return True
        return False

    def _keep(self, position: int, cell: Cell) -> bool:
        """Keep a cell until the mark is known. Return whether it is a number."""
        decimals = cell.decimals()
        if len(decimals) == 1:
            self.proof.setdefault(decimals, position)
        elif self.unclear is None and re.search("[.,]", cell.digits):
            self.unclear = position
        self.cells[position] = cell
        return bool(decimals)

    def values(self, decimal: str) -> np.ndarray:
        """Return the whole column as floats, given its decimal mark."""
        other = "," if decimal == "." else "."
        if other in self.proof:
            raise DataError(
                f"In {self.name!r}, {self.quote(self.proof[other])} is not a number "
                f"with the decimal mark {decimal!r}. Leave `decimal` out, or mend it."
            )
        for position, (digits, flag, symbol, in_parentheses) in self.cells.items():
            self.numbers[position] = float(digits.translate(_TO_PLAIN[decimal]))
            if in_parentheses:
                self.numbers[position] *= self._sign_of_parentheses(position)
            if decimal == "," and "," in digits:
                self._count(_COMMA_NOTE, ",", position)
            if group := re.search(f"[{other} '\u2019]", digits):
                self._count(_THOUSANDS_NOTE, group[0], position)
            if flag:
                self._count(_FLAG_NOTE, flag, position)
            if symbol:
                self._count(_SYMBOL_NOTE, symbol, position)
        # A mark such as -99 may also be written -99.0.
        marks = [
            float(mark)
            for mark in self.reader.na_values
            if re.fullmatch(r"-?\d+(\.\d+)?(e[-+]?\d+)?", show(mark))
        ]
        for position in np.flatnonzero(np.isin(self.numbers, marks)).tolist():
            self._count(_MISSING_NOTE, show(self.distinct[position]), position)
            self.numbers[position] = np.nan
        return np.append(self.numbers, np.nan)[self.code]  # a blank has the code -1

    def _count(self, note: str, mark: str, position: int) -> None:
        """Add a cell's occurrences to the count that a note gives for `mark`."""
        self.reader.counts[note][mark] += self.times[position]

    def _sign_of_parentheses(self, position: int) -> int:
        """Return the sign of (1.5), which may be a loss or an uncertain value."""
        if self.reader.parentheses is None:
            raise DataError(
                f"In {self.name!r}, {self.quote(position)} can be read in two ways. "
                "Pass parentheses='negative' if they stand for a minus, or "
                "parentheses='positive' if they mark an uncertain value.",
                code="ambiguous_number",
            )
        return -1 if self.reader.parentheses == "negative" else 1

    def quote(self, position: int) -> str:
        """Show a cell and the first line that has it, for a message."""
        line = self.column.index[np.argmax(self.code == position)]
        return f"{show(self.distinct[position])!r} (line {line})"

    def _not_numbers(self, positions: list[int]) -> DataError:
        marks = [show(self.distinct[position]) for position in positions[:10]]
        marks = [*self.reader.na_values, *marks]
        return DataError(
            f"{self.name!r} holds numbers, but also "
            f"{listing(map(self.quote, positions), len(positions), most=3)}. If those "
            f"mean that a value is missing, pass na_values={marks}. Otherwise mend "
            "them, or leave their column out with `ignore`."
        )
