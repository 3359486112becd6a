"""Tables of moments and quantiles. Each file names its source in its first lines."""

from __future__ import annotations

import csv
from functools import cache
from importlib import resources


@cache
def read_table(name: str) -> tuple[dict[str, str], ...]:
    """The rows of a bundled table."""
    text = resources.files(__name__).joinpath(f"{name}.csv").read_text("utf-8")
    return tuple(csv.DictReader(x for x in text.splitlines() if not x.startswith("#")))
