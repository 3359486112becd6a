"""Finding a term that is spelt as it was typed, and not as patsy respells it."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any


def own_name(given: Any, names: Iterable[Any]) -> Any:
    """The one of `names` that `given` spells, as ``I(x**2)`` does ``I(x ** 2)``.

    A tuple is matched part by part. Anything else comes back as it is.
    """
    if isinstance(given, tuple):
        labels = [part for name in names if isinstance(name, tuple) for part in name]
        return tuple(own_name(part, set(labels)) for part in given)
    if not isinstance(given, str) or given.isidentifier():
        return given
    found = [n for n in names if isinstance(n, str) and _pattern(n).fullmatch(given)]
    return found[0] if len(found) == 1 else given


def with_own_names(text: str, names: Iterable[str]) -> str:
    """A text, such as a hypothesis, with each term in it spelt as in `names`."""
    longest_first = sorted(names, key=len, reverse=True)
    any_name = "|".join(_pattern(name).pattern for name in longest_first)
    return re.sub(any_name, lambda found: own_name(found[0], longest_first), text)


def _pattern(name: str) -> re.Pattern[str]:
    """Match a name with any spaces around its signs, and either kind of quote."""
    tokens = re.findall(r"\w+(?: +\w+)*|\S", name)
    parts = ("['\"]" if token in "'\"" else re.escape(token) for token in tokens)
    return re.compile(r"\s*".join(parts))
