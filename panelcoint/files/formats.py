"""Telling a file's format from its first bytes, and reading its table."""

from __future__ import annotations

import io
import re
from collections.abc import Callable
from importlib import import_module
from typing import Any

import pandas as pd

from panelcoint.errors import DataError, OptionError, PanelError
from panelcoint.files import stata, text, workbooks
from panelcoint.files.names import quoted
from panelcoint.files.source import Limit, as_data_error
from panelcoint.files.table import Table, table_from_frame, table_from_rows
from panelcoint.files.workbooks import Sheet

#: Makes a panel of a table, and adds to the notes.
Interpret = Callable[[Table, list[str]], pd.DataFrame]

_SIGNATURES = {
    "xlsx": rb"PK\x03\x04",
    "xls": rb"\xd0\xcf\x11\xe0",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "Parquet": rb"(?s)PAR1.*PAR1\Z",
}
_PACKAGES = {"xlsx": "openpyxl", "xls": "xlrd", "Parquet": "pyarrow.parquet"}
_WORKBOOKS = {"xlsx": workbooks.read_xlsx, "xls": workbooks.read_xls}
_DAMAGED = (
    "It may be damaged, locked by a password, or of another format. Download it again, "
    "or save it as CSV."
)


def read_file(
    content: bytes,
    options: dict[str, Any],
    limit: Limit,
    notes: list[str],
    interpret: Interpret,
) -> pd.DataFrame:
    """Read a file's table, in whichever format it is, and `interpret` it.

    `options` holds `encoding`, `sep`, `sheet` and `header_line`.
    """
    kinds = (kind for kind, start in _SIGNATURES.items() if re.match(start, content))
    kind, header_line = next(kinds, "text"), options["header_line"]
    problem = f"Cannot read this {kind} file"
    if kind in _PACKAGES:
        _require(kind)
    if kind == "Parquet":
        refuse_unused(options, set(), "Parquet files")
        with as_data_error(problem, _DAMAGED):
            frame = _read_parquet(content, limit)
        return interpret(table_from_frame(frame, notes), notes)
    if kind == "Stata":
        is_unicode = bool(re.match(rb"<stata_dta><header><release>(?!117)", content))
        refuse_unused(options, set() if is_unicode else {"encoding"}, "this Stata file")
        with as_data_error(problem, _DAMAGED):
            frame, codes = stata.read_stata(content)
        if not is_unicode:
            frame = stata.decode_labels(frame, options["encoding"], notes)
        return interpret(table_from_frame(frame, notes)._replace(codes=codes), notes)
    if kind == "text":
        decoded = text.decode(content, options["encoding"], notes)
        if not workbooks.is_markup(decoded):
            refuse_unused(options, {"encoding", "sep", "header_line"}, "text files")
            rows, separator = text.split(decoded, options["sep"])
            table = table_from_rows(rows, header_line, separator, limit, notes)
            return interpret(table, notes)
        refuse_unused(options, {"encoding", "sheet", "header_line"}, "XML or HTML")
        with as_data_error(problem, _DAMAGED):
            sheets = workbooks.read_markup(decoded, limit)
    else:
        refuse_unused(options, {"sheet", "header_line"}, f"{kind} files")
        with as_data_error(problem, _DAMAGED):
            sheets = _WORKBOOKS[kind](content, limit)

    def read_sheet(sheet: Sheet, notes: list[str]) -> pd.DataFrame:
        notes.extend(sheet.cautions())
        try:
            table = table_from_rows(sheet.rows, header_line, None, limit, notes)
            return interpret(table._replace(day_zero=sheet.day_zero), notes)
        except DataError as error:
            message = " ".join([*sheet.cautions(), str(error)])
            raise DataError(message, code=error.code) from None

    name = _choose_sheet(sheets, options["sheet"], read_sheet)
    if len(sheets) > 1:
        notes.append(f"Read the sheet {name!r}, of {len(sheets)} in the workbook.")
    return read_sheet(sheets[name], notes)


def refuse_unused(options: dict[str, Any], used: set[str], what: str) -> None:
    """Raise an error if an option was given that this kind of source does not use."""
    for name, value in options.items():
        if value is not None and name not in used:
            raise OptionError(f"`{name}` does not apply to {what}. Leave it out.")


def _require(kind: str) -> None:
    try:
        import_module(_PACKAGES[kind])
    except ImportError:
        package = _PACKAGES[kind].partition(".")[0]
        raise DataError(
            f"Reading {kind} files needs {package}. Install it with `pip install "
            f"{package}` or with panelcoint's `files` extra, or save the data as CSV.",
            code="missing_package",
        ) from None


def _choose_sheet(
    sheets: dict[str, Sheet],
    wanted: str | int | None,
    read: Callable[[Sheet, list[str]], object],
) -> str:
    """The sheet that was asked for, or the only one with a panel."""
    names = list(sheets)
    if pd.api.types.is_integer(wanted) and wanted in range(len(names)):
        return names[int(wanted or 0)]
    if wanted is not None and str(wanted) in sheets:
        return str(wanted)
    filled = [name for name in names if sheets[name].rows] or names[:1]
    tables = [name for name in filled if _holds_numbers(sheets[name])] or filled
    if len(tables) > 1:
        errors: dict[str, PanelError] = {}
        for name in tables:
            try:
                read(sheets[name], [])
            except PanelError as error:
                errors[name] = error
        # One that needs an argument may still be the one that the user came for.
        unsure = [name for name, error in errors.items() if error.code != "no_panel"]
        tables = [name for name in tables if name not in errors] + unsure or tables[:1]
    if wanted is None and len(tables) == 1:
        return tables[0]
    problem, shown = f"There is no sheet {wanted!r}. The sheets are", names
    if wanted is None:
        problem, shown = "The workbook has tables on several of its sheets:", tables
    raise OptionError(
        f"{problem} {quoted(shown, most=12)}. Choose one, as in sheet={tables[0]!r}."
    )


def _holds_numbers(sheet: Sheet) -> bool:
    """Whether several rows hold numbers. A sheet of notes has only a year or two."""
    number = re.compile(r"[-+]?\d[\d.,]*(e[-+]?\d+)?")
    with_numbers = sum(
        len(row) > 2 and any(number.fullmatch(str(cell)) for cell in row)
        for row in sheet.rows.values()
    )
    return with_numbers > 2


def _read_parquet(content: bytes, limit: Limit) -> pd.DataFrame:
    file = import_module("pyarrow.parquet").ParquetFile(io.BytesIO(content))
    about = file.metadata
    groups = map(about.row_group, range(about.num_row_groups))
    stored = sum(group.total_byte_size for group in groups)
    as_floats = 8 * about.num_rows * about.num_columns
    limit.check_bytes(max(stored, as_floats), "Unpacked, the file")
    return file.read(use_threads=False, use_pandas_metadata=True).to_pandas()
