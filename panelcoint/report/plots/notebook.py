"""Drawing a figure once in a notebook.

A notebook shows the value of a cell's last line, and then every figure that is still
open. A plot method returns an open figure, which would therefore appear twice.
"""

from __future__ import annotations

from functools import partial
from typing import Any


def show_once(figure: Any) -> None:
    """Let a notebook close the figure when it shows it. It can still be saved."""
    if hasattr(figure, "number"):  # or pyplot does not hold it
        figure._repr_mimebundle_ = partial(_close_if_inline, figure)


def _close_if_inline(figure: Any, **formats: Any) -> None:
    """IPython calls this first and, since it gives nothing, then draws as usual."""
    from matplotlib import pyplot

    if "inline" in pyplot.get_backend():
        pyplot.close(figure)
