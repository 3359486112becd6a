"""The sheets of a workbook: xlsx, xls, and the XML or HTML that Excel opens as xls."""

from __future__ import annotations

import io
import re
import zipfile
from collections import defaultdict
from contextlib import closing
from dataclasses import dataclass, field
from html.parser import HTMLParser
from importlib import import_module
from typing import Any

import pandas as pd

from panelcoint.errors import DataError, counted, listing, others_silenced
from panelcoint.files.periods import DAY_ZERO, DAY_ZERO_1904
from panelcoint.files.source import Limit
from panelcoint.files.table import Rows

# Strict Open XML differs in its namespaces, which openpyxl does not know.
_STRICT = re.compile(rb"purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument)/")


@dataclass
class Sheet:
    rows: Rows = field(default_factory=dict)
    day_zero: pd.Timestamp = DAY_ZERO
    uncalculated: list[str] = field(default_factory=list)  # where such formulas are

    def cautions(self) -> list[str]:
        if not (cells := self.uncalculated):
            return []
        return [
            f"Read as missing {counted(len(cells), 'formula')} with no stored value: "
            f"{listing(cells, len(cells))}. To have them calculated, open the workbook "
            "in a spreadsheet program, recalculate it and save it."
        ]


def read_xlsx(content: bytes, limit: Limit) -> dict[str, Sheet]:
    """Read each sheet row by row, since pandas would pad it out to any stray cell."""
    load, usual = import_module("openpyxl").load_workbook, io.BytesIO()
    has_formulas = is_stale = False
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(usual, "w") as new,
    ):
        for name in old.namelist():
            part = _STRICT.sub(rb"schemas.openxmlformats.org/\1/2006/", old.read(name))
            has_formulas |= bool(re.search(rb"[<:]f[ >]", part))
            is_stale |= b'fullCalcOnLoad="1"' in part
            new.writestr(name, part)
    sheets = {}
    with (
        others_silenced("openpyxl"),  # which warns about styles
        closing(load(usual, read_only=True, data_only=True)) as book,
        closing(load(usual, read_only=True)) as typed,
    ):
        for page in book.worksheets:
            sheet = Sheet(_xlsx_rows(page, limit), pd.Timestamp(book.epoch))
            if has_formulas:
                _blank_uncalculated(sheet, page, typed[page.title], is_stale)
            sheets[page.title] = sheet
    return sheets


def _xlsx_rows(page: Any, limit: Limit) -> Rows:
    page.reset_dimensions()  # some programs write wrong ones
    rows: Rows = {}
    width = 0
    for line, cells in enumerate(page.iter_rows(values_only=True), start=1):
        width = max(width, len(cells))
        limit.check_cells(len(rows), width)
        if any(cell is not None for cell in cells):
            rows[line] = ["" if cell is None else cell for cell in cells]
    return rows


def _blank_uncalculated(sheet: Sheet, page: Any, typed: Any, is_stale: bool) -> None:
    """Blank the formulas that have no stored value, and record where they are.

    A program that cannot calculate stores nothing, or 0 and a request to recalculate.
    """
    typed.reset_dimensions()
    results = [
        cell
        for row, typed_row in zip(page.rows, typed.rows, strict=True)
        for cell, source in zip(row, typed_row, strict=True)
        if source.data_type == "f" and cell.data_type == "n"
    ]
    is_stale = is_stale and not any(cell.value for cell in results)
    for cell in results:
        if is_stale or cell.value is None:
            sheet.uncalculated.append(cell.coordinate)
            if cell.row in sheet.rows:
                sheet.rows[cell.row][cell.column - 1] = ""


def read_xls(content: bytes, limit: Limit) -> dict[str, Sheet]:
    xlrd = import_module("xlrd")
    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())
    frames = pd.read_excel(
        book, None, header=None, dtype=object, na_filter=False, engine="xlrd"
    )
    day_zero = DAY_ZERO_1904 if book.datemode else DAY_ZERO
    return {
        name: Sheet(dict(enumerate(frame.to_numpy().tolist(), start=1)), day_zero)
        for name, frame in frames.items()
    }


def is_markup(text: str) -> bool:
    start = r"\s*<([!?]|(html|head|meta|style|body|div|table|workbook)[\s>])"
    return bool(re.match(start, text, re.IGNORECASE))


def read_markup(text: str, limit: Limit) -> dict[str, Sheet]:
    parser = _Tables(limit)
    parser.feed(re.sub(r"<!\[CDATA\[|\]\]>", "", text))
    parser.close()
    day_zero = DAY_ZERO_1904 if re.search(r"[<:]Date1904\b", text) else DAY_ZERO
    for sheet in parser.sheets.values():
        sheet.day_zero = day_zero
    if not any(sheet.rows for sheet in parser.sheets.values()):
        raise DataError(
            "This is a web page or XML with no table. Download or save the data as "
            "CSV, or load them with pandas and pass the frame."
        )
    return parser.sheets


class _Tables(HTMLParser):
    """HTML tables and XML spreadsheets, which differ in little but their tags.

    pandas.read_html would copy a merged title into every column, and guess at numbers.
    """

    def __init__(self, limit: Limit) -> None:
        super().__init__()
        self.limit, self.sheets = limit, dict[str, Sheet]()
        self.name: str | None = None  # of the next table
        self._start(Sheet())

    def _start(self, sheet: Sheet) -> None:
        self.sheet, self.line, self.column = sheet, 0, 0
        self.covered: dict[int, int] = defaultdict(int)  # down to which line
        self.cell: int | None = None
        self.has_formula, self.kind = False, ""

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.removeprefix("ss:")
        given = {name.removeprefix("ss:"): value for name, value in attrs if value}
        if tag == "worksheet":
            self.name = given.get("name")
        elif tag == "table":
            name = self.name or f"Table {len(self.sheets) + 1}"
            self._start(self.sheets.setdefault(name, Sheet()))
        elif tag in ("tr", "row"):
            self.line, self.column = int(given.get("index", self.line + 1)), 0
        elif tag in ("td", "th", "cell"):
            while self.covered[self.column] >= self.line > 0:
                self.column += 1
            self.cell = int(given.get("index", self.column + 1)) - 1
            across = int(given.get("colspan", 1)) + int(given.get("mergeacross", 0))
            self.column, self.has_formula = self.cell + across, "formula" in given
            self.limit.check_cells(len(self.sheet.rows) + 1, self.column)
            for column in range(self.cell, self.column):
                self.covered[column] = self.line + int(given.get("rowspan", 1)) - 1
            row = self.sheet.rows.setdefault(self.line, [])
            row += [""] * (self.column - len(row))
        elif tag == "data":
            self.has_formula, self.kind = False, given.get("type", "")
        elif tag in ("br", "sup"):
            self.handle_data(" ")
        elif tag == "comment":
            self.cell = None

    def handle_data(self, data: str) -> None:
        if self.cell is not None:
            self.sheet.rows[self.line][self.cell] += data

    def handle_endtag(self, tag: str) -> None:
        tag = tag.removeprefix("ss:")
        if self.cell is None or tag not in ("data", "cell", "td", "th", "tr", "table"):
            return
        row = self.sheet.rows[self.line]
        if self.has_formula:
            self.sheet.uncalculated.append(f"R{self.line}C{self.cell + 1}")
        if row[self.cell].strip() and self.kind in ("Number", "DateTime"):
            read = float if self.kind == "Number" else pd.Timestamp
            row[self.cell] = read(row[self.cell])
        self.cell, self.kind = None, ""
