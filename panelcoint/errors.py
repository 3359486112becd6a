"""The errors and the warning that panelcoint raises, and helpers to word them."""

from __future__ import annotations

import inspect
import math
import os
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from typing import Any

MEMORY_VARIABLE = "PANELCOINT_MEMORY_GB"
DEFAULT_MEMORY_GB = 8.0


class PanelError(ValueError):
    """Base class of panelcoint's errors.

    `code` names the kind of error for programs, and `cause` says it in a few words.
    """

    def __init__(self, *message: Any, code: str = "", cause: str = "") -> None:
        super().__init__(*message)
        self.code, self.cause = code, cause or str(self).rstrip(".")


class DataError(PanelError):
    """The data or the formula cannot be used as given."""


class OptionError(PanelError):
    """An option has a value that is not allowed."""


class PanelWarning(UserWarning):
    """The fit went ahead, but something about it deserves a look."""

    #: The messages one by one. Those that a program may need to tell apart are Notes.
    notes: tuple[str, ...] = ()


class Note(str):
    """A sentence for the reader, with a code for programs."""

    code: str

    def __new__(cls, text: str, code: str = "") -> Note:
        note = super().__new__(cls, text)
        note.code = code
        return note


def code_of(note: str) -> str:
    return note.code if isinstance(note, Note) else ""


# The warnings module has one state for all threads, and `catch_warnings` restores it
# wrongly when two of them overlap. So our own warnings are held back by thread.
_held: ContextVar[list[str] | None] = ContextVar("held warnings", default=None)
_filters_lock = threading.RLock()


def warn(messages: Sequence[str], category: type[Warning] = PanelWarning) -> None:
    """Issue one warning for all the messages, pointing at the user's own line."""
    if not messages:
        return
    if (held := _held.get()) is not None:
        held.extend(messages)
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(
        ("panelcoint.", "contextlib")
    ):
        frame, level = frame.f_back, level + 1
    warning = category("\n".join(messages))
    if isinstance(warning, PanelWarning):
        warning.notes = tuple(messages)
    with _filters_lock:
        warnings.warn(warning, stacklevel=level)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect what this thread would `warn` of, and show none of it."""
    messages: list[str] = []
    token = _held.set(messages)
    try:
        yield messages
    finally:
        _held.reset(token)


@contextmanager
def one_warning(is_wanted: Callable[[str], bool] = bool) -> Iterator[None]:
    """For several fits to one panel, each of which would repeat what is said of it."""
    with held_warnings() as messages:
        yield
    warn([message for message in dict.fromkeys(messages) if is_wanted(message)])


@contextmanager
def others_silenced(module: str = "") -> Iterator[None]:
    """Ignore the warnings of other packages, or of one. Threads take turns."""
    with _filters_lock, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=module)
        yield


def listing(items: Iterable[object], total: int, most: int = 5) -> str:
    """The first few of `total` items, as in 'A, B, C and 12 more'."""
    texts = [str(item) for item in islice(items, most)]
    # As in "Korea, Republic of". A key such as "(B, 2005)" is clear as it is.
    has_comma = any("," in text and text[0] not in "('\"" for text in texts)
    shown = ("; " if has_comma else ", ").join(texts)
    return shown if total <= most else f"{shown} and {total - most:,} more"


def counted(number: int, noun: str) -> str:
    """'1 unit' or '3 units'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def require_memory(n_floats: float, work: str, remedy: str) -> None:
    """Refuse work whose arrays would exceed the memory limit."""
    setting = os.environ.get(MEMORY_VARIABLE, DEFAULT_MEMORY_GB)
    try:
        limit = float(setting)
    except ValueError:
        limit = math.nan
    if not limit > 0:
        raise OptionError(
            f"{MEMORY_VARIABLE} must be a positive number of gigabytes, "
            f"not {setting!r}."
        )
    needed = 8 * n_floats / 1e9
    if needed > limit:
        raise PanelError(
            f"{work} would need about {needed:,.1f} GB of memory, and the limit is "
            f"{limit:g} GB. {remedy}, or raise the limit with the environment "
            f"variable {MEMORY_VARIABLE}."
        )
