"""Refusing a factor whose code is valid Python, but cannot mean what it says."""

from __future__ import annotations

import ast
import builtins
from typing import Any

import numpy as np
import pandas as pd
import patsy

from panelcoint.errors import DataError
from panelcoint.panel.columns import has_column
from panelcoint.panel.formula import dialects

ALWAYS_DEFINED = {"np": np, "log": np.log}
OWN_FUNCTIONS = {"I", "Q", "log", "lag", "diff"}
PARTIAL_SUMS = ("rise", "fall")

_ACROSS_ROWS = {
    *("shift", "diff", "pct_change", "roll", "rolling", "expanding", "ewm"),
    *("cumsum", "cumprod", "ffill", "bfill", "interpolate", "gradient", "ediff1d"),
}
WITHIN_UNITS = (
    "Write lag(x, k) or diff(x), which work within each unit, or make the column "
    "beforehand with groupby."
)


def called(node: ast.AST) -> str:
    """Return the name f of a call f(x), and '' for anything else."""
    return getattr(getattr(node, "func", None), "id", "")


def look_up(name: str, env: patsy.EvalEnvironment) -> Any:
    """What a name stands for outside the frame, or None."""
    if name in ALWAYS_DEFINED:
        return ALWAYS_DEFINED[name]
    return env.namespace.get(name, getattr(builtins, name, None))


def is_own(name: str, env: patsy.EvalEnvironment) -> bool:
    """Whether it names one of our functions. A user's `rise` or `fall` comes first."""
    is_partial_sum = name in PARTIAL_SUMS and not callable(look_up(name, env))
    return is_partial_sum or name in OWN_FUNCTIONS


def refuse_misspellings(
    code: str, tree: ast.Expression, data: pd.DataFrame, env: patsy.EvalEnvironment
) -> None:
    """Raise an error that gives the right spelling."""
    for node in ast.walk(tree):
        advice = None
        if isinstance(node, ast.Call):
            advice = _check_call(code, node, data, env)
        elif isinstance(node, ast.Attribute):
            advice = dialects.advice_on_list(code) or _check_dot(node, data, env)
        elif isinstance(node, ast.BinOp):
            advice = _check_operator(code, node, node is tree.body)
        elif code in ("EntityEffects", "TimeEffects") and code not in env.namespace:
            advice = f"Leave it out. {dialects.EFFECTS}"
        if advice:
            raise DataError(f"Cannot read {code} in the formula. {advice}")


def _check_call(
    code: str, call: ast.Call, data: pd.DataFrame, env: patsy.EvalEnvironment
) -> str | None:
    name = called(call)
    if getattr(call.func, "attr", "") in _ACROSS_ROWS:
        fault = "run across units, from the last row of one into the first of the next"
        if ".groupby(" in ast.unparse(call.func):
            fault = "follow the order of the rows, and not the calendar"
        raise DataError(f"{code} would {fault}. {WITHIN_UNITS}")
    if name == "C":
        raise DataError(
            f"{code} asks for dummies, but every variable must be a numeric series. "
            f"{dialects.EFFECTS}"
        )
    if ast.unparse(call.func) in ("log", "np.log") and len(call.args) == 2:
        # NumPy would write its result into the second argument.
        value, base = map(ast.unparse, call.args)
        return f"log takes no base: write `I(log({value}) / log({base}))`."
    keywords = [word for word in call.keywords if word.arg not in ("values", "periods")]
    if name in ("lag", "diff") and len(call.args) == len(keywords) == 1:
        value, periods = ast.unparse(call.args[0]), ast.unparse(keywords[0].value)
        return f"Give the periods by position: write `{name}({value}, {periods})`."
    is_partial_sum = name in PARTIAL_SUMS and is_own(name, env)
    if is_partial_sum and (len(call.args) != 1 or call.keywords):
        return f"{name} takes one series, as in `{name}(x)`."
    if not name or is_own(name, env) or callable(look_up(name, env)):
        return None
    arguments = ", ".join(map(ast.unparse, call.args))
    return dialects.advice_on_function(name, arguments, has_column(data, name))


def _check_dot(
    node: ast.Attribute, data: pd.DataFrame, env: patsy.EvalEnvironment
) -> str | None:
    dotted = ast.unparse(node)
    if not all(map(str.isidentifier, parts := dotted.split("."))):
        return None
    is_method = has_column(data, parts[0]) and hasattr(pd.Series, parts[1])
    if is_method or hasattr(look_up(parts[0], env), parts[1]):
        return None
    if has_column(data, dotted):
        return f'A name with a dot needs quotes: write `Q("{dotted}")`.'
    if has_column(data, node.attr):
        return dialects.advice_on_prefix(ast.unparse(node.value), node.attr)
    return None


def _check_operator(code: str, node: ast.BinOp, is_whole_term: bool) -> str | None:
    has_name = any(isinstance(part, ast.Name) for part in ast.walk(node.right))
    if isinstance(node.op, ast.BitXor) and not has_name:
        power = code.replace(" ^ ", "**").replace("^", "**")
        term = f"I({power})" if is_whole_term else power
        return f"^ is not a power: write `{term}`."
    return None
