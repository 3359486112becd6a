"""How a model shows itself before it is fitted."""

from __future__ import annotations

import reprlib
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np

from panelcoint.panel.panel import Panel
from panelcoint.report.settings import Size, Variables
from panelcoint.report.summary import WIDTH


def describe_model(
    name: str, variables: Variables, panel: Panel | None, options: Mapping[str, Any]
) -> str:
    """The class and its formula, the sample, and every option."""
    sample = "the data were removed" if panel is None else Size.of(panel).line().text
    # A line may break between two options, but not inside one.
    given = ", ".join(
        f"{key}={_brief(value)}".replace(" ", "\0") for key, value in options.items()
    )
    lines = [f"{name}: {variables.line().text}", f"Sample: {sample}"]
    lines += [f"Options: {given}", "Call fit() for the results."]
    wrapped = (textwrap.fill(line, WIDTH, subsequent_indent="    ") for line in lines)
    return "\n".join(wrapped).replace("\0", " ")


def _brief(value: Any) -> str:
    """An option's value; of a table, only its shape."""
    if hasattr(value, "shape") and value.shape:
        return f"<{' x '.join(map(str, value.shape))} values>"
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value)
