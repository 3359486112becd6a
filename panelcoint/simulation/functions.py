"""Running a user's own function on each panel of a study."""

from __future__ import annotations

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from panelcoint.errors import DataError, OptionError, held_warnings
from panelcoint.inference.laws.distributions import LEFT
from panelcoint.numerics.batch import Floats
from panelcoint.simulation.design import Design, long_frame

Function = Callable[[pd.DataFrame], Any]

_PVALUE = ["pvalue"]


class Answer(NamedTuple):
    """What the function gave for one panel."""

    keys: list[str]
    values: dict[str, Floats]  # each with one number for each key
    df: float | None = None  # of an estimate's t distribution


@dataclass(frozen=True)
class FunctionCell:
    """One function on one design."""

    name: str
    function: Function
    design: Design
    first: Answer  # on one sample of the design; all others must be like it

    @classmethod
    def plan(cls, name: str, function: Function, design: Design) -> FunctionCell:
        returned = function(design.sample(0))
        return cls(name, function, design, _read(name, returned, design))

    @property
    def description(self) -> dict[str, Any]:
        """What the results need to know, as for any test or estimator."""
        keys, values, df = self.first
        if "pvalue" in values:
            ranks = {"true_rank": None, "last_rank": None}
            return {"keys": keys, "sides": [LEFT], "inference": "own", **ranks}
        known = {"vectors": None, "slopes": self.design.true_slopes}
        return {"keys": keys, "cov_type": "own", "df": df, **known}

    def run(self, panels: Floats) -> dict[str, Floats]:
        """(panel, key) arrays, which are NaN where the calculation broke down."""
        keys, fields = self.first.keys, self.first.values.keys()
        outcome = {f: np.full((panels.shape[2], len(keys)), np.nan) for f in fields}
        for row in range(panels.shape[2]):
            frame = long_frame(self.design, panels[:, :, row])
            with held_warnings(), suppress(DataError, np.linalg.LinAlgError):
                answer = _read(self.name, self.function(frame), self.design)
                if (answer.keys, answer.values.keys()) != (keys, fields):
                    raise OptionError(
                        f"{self.name} gave {', '.join(keys)} for one panel, and "
                        f"{', '.join(answer.keys)} for another. It must always give "
                        "the same things."
                    )
                for field, values in answer.values.items():
                    outcome[field][row] = values
        return outcome


def _read(name: str, returned: Any, design: Design) -> Answer:
    """A p-value, a test that has one, or an estimate. Anything else is refused."""
    if hasattr(returned, "bse") and hasattr(returned, "params"):
        return _read_estimate(name, returned, design)
    pvalue = getattr(returned, "pvalue", returned)
    if isinstance(pvalue, np.ndarray) and pvalue.size == 1:
        pvalue = pvalue.item()
    is_number = isinstance(pvalue, Real) and not isinstance(pvalue, bool)
    if not is_number or pvalue < 0 or pvalue > 1:
        got = f"{pvalue:g}" if is_number else f"a {type(pvalue).__name__}"
        raise OptionError(
            f"{name} returned {'nothing' if pvalue is None else got}, which a study "
            "cannot use. Return one p-value between 0 and 1, or a fitted result with "
            "`params` and `bse`."
        )
    own = np.array([pvalue], float)
    return Answer(
        _PVALUE, {"stat": own, "pvalue_asymptotic": own * np.nan, "pvalue": own}
    )


def _read_estimate(name: str, result: Any, design: Design) -> Answer:
    try:
        labelled = pd.Series(result.params, dtype=float)
        bse = pd.Series(result.bse, dtype=float)
    except (TypeError, ValueError):
        labelled = bse = pd.Series()
    if labelled.empty or len(labelled) != len(bse):
        raise OptionError(
            f"{name} returned `params` and `bse` that a study cannot use. Each must "
            "hold one number for each coefficient."
        )
    keys = [str(key) for key in labelled.index]
    has_names = not isinstance(labelled.index, pd.RangeIndex)
    if not has_names and len(keys) == len(design.names) - 1:
        keys = list(design.names[1:])
    df = float(result.df_resid) if getattr(result, "use_t", False) else None
    df = getattr(result, "df_resid_inference", df) if df else None  # after clustering
    return Answer(keys, {"params": labelled.to_numpy(), "bse": bse.to_numpy()}, df)


def source_digest(function: Function) -> str | None:
    """A hash of the function's code, by which a checkpoint notices a change."""
    try:
        source = inspect.getsource(getattr(function, "func", function))
    except (OSError, TypeError):
        return None
    return hashlib.sha256(source.encode()).hexdigest()[:16]
