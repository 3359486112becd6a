"""The bytes of a local file, unpacked and within the limit on size."""

from __future__ import annotations

import difflib
import io
import math
import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path, PurePosixPath
from typing import Any

from panelcoint.errors import DataError, OptionError, PanelError
from panelcoint.files.names import quoted

MEGABYTE = 1_000_000
_ZIP = b"PK\x03\x04"
_URL = re.compile(r"\s*[a-z][a-z0-9+.-]+://", re.IGNORECASE)
# A module is imported only when a file needs it, since Python can be built without it.
_PACKERS = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh\d1AY&SY", "lzma": rb"\xfd7zXZ"}


@dataclass(frozen=True)
class Limit:
    """The largest file that we read, in bytes once unpacked and in cells."""

    megabytes: float

    @property
    def size(self) -> int:
        return int(self.megabytes * MEGABYTE)

    def check_bytes(self, size: int, what: str) -> None:
        if size > self.size:
            raise self.error(f"{what} takes {size / MEGABYTE:,.1f} MB", size)

    def check_cells(self, rows: int, columns: int) -> None:
        if rows * columns > self.size:
            shape = f"{rows:,} rows and {columns:,} columns"
            raise self.error(f"The table would have {shape}", rows * columns)

    def error(self, problem: str, size: int | None = None) -> DataError:
        remedy = "a larger `max_megabytes`"
        if size is not None:
            remedy = f"max_megabytes={math.ceil(size / MEGABYTE)}"
        return DataError(
            f"{problem}, which is past the limit of {self.megabytes:g} MB. Save only "
            f"the part that you need or, if you have the memory, pass {remedy}.",
            code="too_large",
        )


def load(source: Any, member: str | None, limit: Limit, notes: list[str]) -> bytes:
    """What a path or an open file holds, after any unpacking."""
    if hasattr(source, "read"):
        try:
            content = _read_within(source, limit, "The file")
        except (OSError, ValueError) as error:
            raise DataError(
                f"Cannot read the open file: {error}. Pass its path instead."
            ) from None
    else:
        content = _read_path(source, limit)
    remedy = "Download it again, or unpack it yourself."
    with as_data_error("Cannot unpack the file", remedy):
        return _unpack(content, member, limit, notes)


@contextmanager
def as_data_error(problem: str, remedy: str) -> Iterator[None]:
    """Turn whatever a library raises for a damaged file into a DataError."""
    try:
        yield
    except (PanelError, MemoryError):
        raise
    except ImportError as error:
        raise DataError(
            f"{problem}: this Python lacks a module ({error}). Unpack the file "
            "yourself, or save it as CSV.",
            code="missing_package",
        ) from None
    except Exception as error:
        raise DataError(f"{problem} ({error}). {remedy}") from error


def _read_path(source: Any, limit: Limit) -> bytes:
    if not isinstance(source, str | os.PathLike):
        raise DataError(
            "read_panel takes a path, an open file or a DataFrame, not "
            f"{type(source).__name__}."
        )
    name = os.fsdecode(source)
    if _URL.match(name):
        raise DataError(
            f"{name!r} is an address, and read_panel downloads nothing. Save the file "
            "on your computer, and pass its path."
        )
    if "\n" in name:
        raise DataError(
            "This is the text of a table, not a path. Pass io.StringIO(text)."
        )
    path = Path(os.path.expanduser(name))
    try:
        if path.is_dir():
            raise DataError(f"{name!r} is a folder. Name one file in it.")
        limit.check_bytes(path.stat().st_size, repr(name))
        with path.open("rb") as file:
            return _read_within(file, limit, repr(name))
    except FileNotFoundError:
        raise DataError(f"There is no file {name!r}. {_where_to_look(path)}") from None
    except OSError as error:
        raise DataError(
            f"Cannot open {name!r}: {error.strerror}. Check its permissions, and close "
            "it in other programs."
        ) from None


def _where_to_look(path: Path) -> str:
    neighbours = [other.name for other in path.parent.glob("*")]
    if close := difflib.get_close_matches(path.name, neighbours, n=1):
        return f"Did you mean {str(path.with_name(close[0]))!r}?"
    return f"Check the path; a relative one starts from {os.getcwd()!r}."


def _read_within(file: Any, limit: Limit, what: str) -> bytes:
    """Read a stream, whose length is unknown, and fail once it passes the limit."""
    parts, size = [], 0
    while part := file.read(MEGABYTE):
        parts.append(part.encode() if isinstance(part, str) else part)
        size += len(parts[-1])
        if size > limit.size:
            raise limit.error(f"{what} is too long")
    return b"".join(parts)


def _unpack(
    content: bytes, member: str | None, limit: Limit, notes: list[str]
) -> bytes:
    if content.startswith(_ZIP) and not _is_workbook(content):
        content = _read_member(content, member, limit, notes)
    elif member is not None:
        raise OptionError("`member` names a file in a zip archive. Leave it out.")
    for module, start in _PACKERS.items():
        if re.match(start, content):
            with import_module(module).open(io.BytesIO(content)) as file:
                content = _read_within(file, limit, "Unpacked, the file")
    if content.startswith(_ZIP):
        if not _is_workbook(content):
            raise DataError("The archive holds another archive. Unpack it first.")
        with zipfile.ZipFile(io.BytesIO(content)) as book:
            size = sum(part.file_size for part in book.infolist())
        limit.check_bytes(size, "Unpacked, the workbook")
    return content


def _is_workbook(content: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return not {"[Content_Types].xml", "mimetype"}.isdisjoint(archive.namelist())


def _read_member(
    content: bytes, member: str | None, limit: Limit, notes: list[str]
) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = [part.filename for part in archive.infolist() if not part.is_dir()]
        if not names:
            raise DataError("The archive is empty. Download it again.")
        tables = [name for name in names if not _describes_data(name)] or names
        tables.sort(key=lambda name: -archive.getinfo(name).file_size)  # not code lists
        if member is None and len(tables) == 1:
            member = tables[0]
        if member is None or member not in names:
            raise OptionError(
                f"The archive holds {quoted(names, most=12)}. "
                f"Choose one, as in member={tables[0]!r}."
            )
        limit.check_bytes(archive.getinfo(member).file_size, f"Unpacked, {member!r}")
        if len(names) > 1:
            notes.append(f"Read {member!r}, of the {len(names)} files in the archive.")
        with archive.open(member) as file:
            return _read_within(file, limit, f"Unpacked, {member!r}")


def _describes_data(name: str) -> bool:
    """Whether a file in an archive is metadata, a readme or a hidden file."""
    file_name = PurePosixPath(name).name.casefold()
    return bool(re.search(r"^\.|metadata|readme|licen[cs]e", file_name))
