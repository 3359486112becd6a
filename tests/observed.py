"""All that a user can see of a result, as text and numbers that can be compared."""

import dataclasses
import inspect
import re
import warnings

import numpy as np
import pandas as pd

import panelcoint as pc

DRAWS = {"reps": 19, "progress": False}
#: The methods that give numbers, with the arguments of one call.
CALLS = {
    "conf_int": {},
    "cov_params": {},
    "critical_values": {},
    "cross_unit_space": {},
    "date_interval": {},
    "eigenvalue_percentiles": {},
    "equation": {},
    "fevd": {"periods": 2},
    "forecast": {"steps": 2},
    "irf": {"periods": 2},
    "n_common_trends": {},
    "normalized_beta": {"on": "units"},
    "percentiles": {},
    "persistence": {"periods": 2},
    "predict": {},
    "select_rank": {"alpha": 0.2},
    "test_overidentification": {},
    "unit_ranks": {},
}
#: Those that fit or draw again.
FURTHER_CALLS = {
    "diagnostics": DRAWS,
    "group_t": {"value": 1, **DRAWS},
    "hausman": DRAWS,
    "mean_fevd": {"periods": 2, **DRAWS},
    "mean_irf": {"periods": 2, **DRAWS},
    "mean_persistence": {"periods": 2, **DRAWS},
    "mean_response": {"periods": 2, **DRAWS},
    "power": {"half_life": [3, 20], "alpha": 0.2, **DRAWS},
    "restricted": {"blocks": "beta", "unit_ranks": {"A": 1, "B": 0}},
    "test_block_diagonal": {"blocks": "beta", "unit_ranks": {"A": 1, "B": 0}, **DRAWS},
    "test_break": DRAWS,
    "test_canonical_variates": DRAWS,
    "test_causality": {"caused": "y", **DRAWS},
    "test_equal_slopes": DRAWS,
    "test_weak_exogeneity": DRAWS,
}
_INTERNAL = {"model", "record", "params_", "k_constant"}


def outcome(call, depth=0):
    """What a call gives or raises, and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            seen = observe(call(), depth)
        except (pc.PanelError, AttributeError, NotImplementedError) as error:
            seen = f"{type(error).__name__}: {error}"
    said = [str(warning.message) for warning in caught]
    return {"value": seen, "warnings": said} if said else seen


def observe(value, depth=0):
    """With `depth` 1, also what the methods of a result give that draw again."""
    if isinstance(value, pc.GroupTResults):
        return {"stat": value.tolist(), "test": observe(value.test)}
    if isinstance(value, pd.Series):
        value = value.to_frame(str(value.name))
    if isinstance(value, pd.DataFrame):
        rows = str(list(value.index[:3])) + f" of {len(value)}"
        return {"rows": rows} | {
            str(k): observe(v.to_numpy()) for k, v in value.items()
        }
    if isinstance(value, np.ndarray | pd.Index):
        return observe(value.tolist())
    if isinstance(value, dict):
        return {str(key): observe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [observe(item) for item in value]
    if isinstance(value, bool | int | float | np.number | np.bool_):
        return float(value)
    if type(value).__module__.startswith("panelcoint") and hasattr(value, "summary"):
        return _observe_result(value, depth)
    return re.sub(" at 0x[0-9a-f]+", "", str(value))


def _observe_result(result, depth):
    seen = {"class": type(result).__name__, "summary": str(result.summary())}
    for name in dir(result):
        member = inspect.getattr_static(result, name, None)
        if (
            name.startswith("_")
            or name in _INTERNAL
            or dataclasses.is_dataclass(member)
        ):
            continue
        if not (inspect.isfunction(member) or isinstance(member, classmethod)):
            seen[name] = outcome(lambda name=name: getattr(result, name))
    for name, keywords in (CALLS | (FURTHER_CALLS if depth else {})).items():
        if method := getattr(result, name, None):
            seen[name] = outcome(lambda call=method, given=keywords: call(**given))
    return seen


def differences(old, new, tolerance=1e-9, place=""):
    """Where `new` lacks or changes something of `old`."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, item in old.items():
            found = new.get(key, "(absent)")
            yield from differences(item, found, tolerance, f"{place}/{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        pairs = zip(old, new, strict=True)
        unequal = (d for a, b in pairs for d in differences(a, b, tolerance, place))
        yield from filter(None, [next(unequal, None)])
    elif isinstance(old, float) and isinstance(new, float):
        both_nan = old != old and new != new
        if not (old == new or both_nan or abs(old - new) <= tolerance * (1 + abs(old))):
            yield place, old, new
    elif old != new:
        yield place, old, new
