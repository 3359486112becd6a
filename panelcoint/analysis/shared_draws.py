"""Tests of no cointegration on one set of draws.

They have the same null model, so each would draw the very same panels by itself.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from panelcoint.base.procedure import Procedure
from panelcoint.errors import DataError
from panelcoint.inference.bootstrap.draws import Draws, Resampling
from panelcoint.inference.experiments import run_experiments

#: The classes of the joint test's members, in its order.
MEMBERS = ("Pedroni", "Kao", "WesterlundECM", "WesterlundVR")
JOINT = "JointCointegration"


def draw_together(tests: dict[str, Procedure], how: Resampling) -> dict[str, Draws]:
    """The draws of those of these tests, by class, that have Pedroni's units."""
    arrays = tests["Pedroni"].arrays
    alike = {
        name: test
        for name, test in tests.items()
        if test.arrays.layout.n_units == arrays.layout.n_units
    }
    names = [name for name in MEMBERS if name in alike]
    try:
        experiments = [alike[name].keyed_experiments[0] for name in names]
    except DataError:
        return {}  # each fit will say what is wrong
    draws = run_experiments(experiments, arrays, "bootstrap", how)
    found = dict(zip(names, draws, strict=True))
    if JOINT in alike and len(alike[JOINT].keys) == 1 + len(draws):
        # The joint statistic, in the first column, is made later from the others.
        headlines: list[Any] = [own.columns([0]) for own in (draws[0], *draws)]
        found[JOINT] = draws[0]._replace(
            values=np.hstack([own.values for own in headlines]),
            plain=np.hstack([own.plain for own in headlines]),
        )
    return found
