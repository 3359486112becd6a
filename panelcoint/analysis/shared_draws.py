"""Tests of no cointegration on one set of draws.

They have the same null model, so each would draw the very same panels by itself.
"""

from __future__ import annotations

import numpy as np

from panelcoint.base.procedure import Procedure
from panelcoint.cointegration.joint import JointCointegration, JointMethod
from panelcoint.cointegration.kao import Kao
from panelcoint.cointegration.pedroni import Pedroni
from panelcoint.cointegration.westerlund_ecm import WesterlundECM
from panelcoint.cointegration.westerlund_vr import WesterlundVR
from panelcoint.errors import DataError
from panelcoint.inference.bootstrap.draws import Draws, Resampling
from panelcoint.inference.experiments import run_experiments

#: The joint test's members, in its order.
MEMBERS = (Pedroni, Kao, WesterlundECM, WesterlundVR)


def draw_together(tests: dict[type, Procedure], how: Resampling) -> dict[type, Draws]:
    """Bootstrap at once all the tests, given by class, that have Pedroni's units."""
    arrays = tests[Pedroni].arrays
    n_units = arrays.layout.n_units
    alike = [cls for cls in tests if tests[cls].arrays.layout.n_units == n_units]
    members: list[type] = [cls for cls in MEMBERS if cls in alike]
    try:
        experiments = [tests[cls].keyed_experiments[0] for cls in members]
    except DataError:
        return {}  # each fit will say what is wrong
    draws = run_experiments(experiments, arrays, "bootstrap", how)
    found = dict(zip(members, draws, strict=True))
    joint = tests[JointCointegration].method if JointCointegration in alike else None
    if isinstance(joint, JointMethod) and len(joint.members) == len(members):
        # The joint statistic, in the first column, is made later from the others.
        columns = (draws[0], *draws)
        found[JointCointegration] = draws[0]._replace(
            values=np.column_stack([own.values[:, 0] for own in columns]),
            plain=np.column_stack([own.plain[:, 0] for own in columns]),
        )
    return found
