"""Rows of cells from a text file: its encoding, and its separator."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from contextlib import suppress
from itertools import islice

from panelcoint.errors import DataError, OptionError
from panelcoint.files.table import Rows

# Where two fit equally well the earlier wins, since commas also occur in numbers.
SEPARATORS = ("\t", ";", "|", ",")
SAMPLE_ROWS = 200
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What spreadsheets write. Among rarer encodings, a few names are too little to go by.
_OTHER_SCRIPTS = [
    *("cp1251", "cp1253", "cp1255", "cp1256", "cp874"),
    *("cp932", "gb18030", "big5", "cp949"),
]
# charset-normalizer cannot tell the Latin code pages apart by a few names. The letters
# of each language can. Where two fit equally well, the earlier wins.
_ALPHABETS = [
    (
        "cp1252",
        "[áàâãäåæéèêëíîïóòôöøœúûüß]|ñ(?=[aeiouáéíóú])|õe|ç(?![b-df-np-z])|[ìù]\\b",
    ),
    ("cp1250", "[ąćęłńóśźż]"),
    ("cp1250", "[áäčďéěíĺľňóôŕřšťúůž]|\\Bý"),
    ("cp1250", "[áéíóöőúüű]"),
    ("cp1250", "[ăâîşţ]"),
    ("cp1250", "[čćđšž]"),
    ("cp1254", "[âçğıöşü\u0307]"),
    ("cp1257", "[āčēģīķļņšūž]"),
    ("cp1257", "[ąčęėįšūųž]"),
    ("cp1257", "[äõöüšž]"),
    ("cp1252", "[áæðéíóöøúýþ]"),
]
# Spaces, dashes, quotes and the euro, which all of those code pages share.
_SHARED = re.compile(rb"[\x80\x85\x91-\x97\xa0\xa9\xab\xb0\xbb]")


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    """The text of a file. An encoding that had to be guessed gets a note."""
    chosen = encoding or _declared_encoding(content) or "utf-8"
    try:
        text = content.decode(chosen)
    except LookupError:
        raise OptionError(
            f"There is no encoding {encoding!r}. Leave `encoding` out, or give one "
            "such as 'utf-8', 'cp1252' or 'utf-16'."
        ) from None
    except UnicodeError:
        if encoding is not None:
            raise DataError(
                f"The file is not in {encoding!r}. Leave `encoding` out, or give "
                "another."
            ) from None
        _refuse_other_formats(content.decode("latin-1"))
        text = _decode_by_guess(content, notes)
    text = text.lstrip("\ufeff").rstrip("\x1a")  # old programs end a file with Ctrl-Z
    _refuse_other_formats(text)
    return text


def _declared_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each digit and separator.
    start = content[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _refuse_other_formats(text: str) -> None:
    if "\0" in text or text.startswith("%PDF"):
        kind = "not a CSV, Excel, Stata or Parquet file"
    elif re.match(r'\s*(\{\s*"|\[\s*\{)', text):
        kind = "JSON, and not a table"
    else:
        return
    raise DataError(
        f"This is {kind}. Download or save the data as CSV, or load them with pandas "
        "and pass the frame."
    )


def _decode_by_guess(content: bytes, notes: list[str]) -> str:
    # Only the cells with special letters say anything about the encoding.
    cells = (cell[0] for cell in re.finditer(rb'[^\t\r\n,;"]+', content))
    special = dict.fromkeys(islice((c for c in cells if not c.isascii()), 10_000))
    encoding = _guess_encoding(b" ".join(special))
    try:
        text = content.decode(encoding)
    except UnicodeError:
        raise DataError(
            "Cannot tell the file's encoding. Give it, as in encoding='cp1250' or "
            "encoding='latin-1', or save the file as UTF-8."
        ) from None
    # The most telling example is one that Western text would spell otherwise.
    readings = ((c.decode(encoding, "replace"), c.decode("latin-1")) for c in special)
    example = max(readings, key=lambda pair: pair[0] != pair[1])[0].strip()[:40]
    notes.append(
        f"Took the encoding to be {encoding}. If {example!r} is misspelt, pass "
        "`encoding`."
    )
    return text


def _guess_encoding(sample: bytes) -> str:
    """Guess a Latin code page by its letters, and any other by charset-normalizer."""
    letters = _SHARED.sub(b" ", sample)

    def misfits(encoding: str, alphabet: str) -> int:
        text = letters.decode(encoding, "replace").lower()
        # A sign such as £ or ² may stand beside a word, but not inside one.
        text = re.sub(r"£[mb]|[£¥§µ](?![^\W\d_]{3})|[²³ªº½](?![^\W\d_])", "", text)
        return len(re.findall(r"[^\x00-\x7f]", re.sub(alphabet, "", text)))

    encoding, alphabet = min(_ALPHABETS, key=lambda pair: misfits(*pair))
    n_special = len(re.findall(rb"[\x80-\xff]", letters))
    is_latin = n_special <= 3 * len(re.findall(rb"[A-Za-z]", letters))
    if is_latin and misfits(encoding, alphabet) <= n_special / 10:
        return encoding
    if re.search(rb"[\x80-\xff]{2}", letters):
        with suppress(ImportError):
            from charset_normalizer import from_bytes

            for match in from_bytes(sample, cp_isolation=_OTHER_SCRIPTS, threshold=0.5):
                return match.encoding
    return encoding


def split(text: str, separator: str | None) -> tuple[Rows, str]:
    """The cells of each line, and the separator between them."""
    # Excel lets a first line name the separator.
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text):
        text, separator = text[declared.end() :], separator or declared[1]
    separator = separator or _find_separator(text)
    rows, line, lines = {}, 1, list(io.StringIO(text, newline=None))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if reader.line_num > line:
                _check_quotes(lines[line - 1 : reader.line_num], separator)
            if any(cells):
                rows[line] = cells
            line = reader.line_num + 1
    except csv.Error:
        raise DataError(
            f"A quotation mark on line {line} is never closed, or a cell there is far "
            "too long. Mend that line."
        ) from None
    return rows, separator


def _check_quotes(lines: list[str], separator: str) -> None:
    """Raise csv.Error if a quoted cell that spans lines has swallowed whole rows."""
    [cells] = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    are_rows = all(line.count(separator) == len(cells) - 1 > 1 for line in lines)
    if are_rows and all(re.search(r"\d", line) for line in lines):
        raise csv.Error


def _find_separator(text: str) -> str:
    """Choose the separator that splits most lines into the same number of cells."""
    sample = text[:1_000_000]
    scores = {mark: _evenness(sample, mark) for mark in SEPARATORS}
    best = max(scores, key=scores.__getitem__)
    if scores[best] < 0.5 and _evenness(sample, " ") > 0.8:
        return " "
    return best


def _evenness(sample: str, separator: str) -> float:
    """Return the share of lines that split into the commonest number of cells."""
    lines = io.StringIO(sample, newline=None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    widths: Counter[int] = Counter()
    with suppress(csv.Error):  # judged by the lines so far; `split` names the fault
        for cells in islice(filter(None, reader), SAMPLE_ROWS):
            widths[len(cells)] += 1
    most = max((count for width, count in widths.items() if width > 1), default=0)
    return most / max(widths.total(), 1)
