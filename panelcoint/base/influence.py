"""A result without each unit in turn."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from panelcoint.base.model import PanelModel
from panelcoint.errors import DataError, PanelError, held_warnings, listing, warn
from panelcoint.inference.parallel.runner import Block, Runner, make_blocks
from panelcoint.options.checks import flag
from panelcoint.panel.time.calendar import show


def leave_each_out(
    model: PanelModel, refit: Callable[[Any], dict[str, Any]], progress: bool | None
) -> pd.DataFrame:
    """One row of `refit` for the model without each unit."""
    entities = model.require_data().entities
    if len(entities) == 1:
        raise DataError("influence() leaves out one unit, so it needs at least two.")
    failures: dict[int, str] = {}

    def row(block: Block) -> dict[str, Any]:
        try:
            return refit(model.without_units(np.array([block.first])))
        except PanelError as error:
            failures[block.first] = str(error)
            return {}

    runner = Runner(progress=None if progress is None else flag("progress", progress))
    with held_warnings() as held:
        rows = runner.run(row, make_blocks(len(entities), 1, 0), "Units")
    alerts = list(dict.fromkeys(held))
    if failures:
        units = listing(map(show, entities[list(failures)]), len(failures))
        message = f"There is no result without {units}. {next(iter(failures.values()))}"
        if len(failures) == len(entities):
            raise DataError(message)
        alerts.append(message)
    warn(alerts)
    return pd.DataFrame(rows, entities)
