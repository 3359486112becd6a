"""The right spelling for formulas written as in Stata, R, EViews or linearmodels."""

from __future__ import annotations

import re

import numpy as np

EFFECTS = "Use trend='c' for unit intercepts, and time_effects=True for periods."

_TIME_OPERATOR = re.compile(r"([ldfs])(\d*)")
_FUNCTIONS = {
    "ln": "log({})",
    "l": "lag({})",
    "d": "diff({})",
    "dlog": "diff(log({}))",
    "lead": "lag({}, -1)",
}


def advice_on_syntax(code: str) -> str:
    """What to write in place of a formula, or a part of one, that does not parse."""
    if product := re.search(r"(?:c\.)?(\w+)(##?)(?:c\.)?(\w+)", code):
        first, operator, second = product.groups()
        if re.search(r"\bi\.", code):
            return f"Stata's i. asks for dummies. {EFFECTS}"
        term = f"I({first}**2)" if first == second else f"{first}:{second}"
        if operator == "##":
            term = " + ".join(dict.fromkeys([first, second, term]))
        return f"For Stata's {product[0]}, write `{term}`."
    return (
        "A formula looks like 'y ~ x1 + x2'. Put arithmetic inside I(), as in I(x**2), "
        'I(x/100) or I(-x), and write a name with spaces or symbols as Q("the name").'
    )


def advice_on_list(code: str) -> str | None:
    """What to write for Stata's L(1/3).x."""
    if lags := re.fullmatch(r"[Ll]\((\d+) ?/ ?(\d+)\)\.(\w+)", code):
        first, last, name = lags.groups()
        terms = (f"lag({name}, {k})" for k in range(int(first), int(last) + 1))
        return f"For Stata's list of lags, write `{' + '.join(terms)}`."
    return None


def advice_on_prefix(prefix: str, name: str) -> str | None:
    """What to write for `prefix.name`, if the prefix is one of Stata's operators."""
    letters = prefix.lower().replace(".", "")  # L.D.x is LD.x
    if re.fullmatch(r"i(b?\d+|bn)?", letters):
        return f"Stata's {prefix}.{name} asks for dummies. {EFFECTS}"
    if letters != "c" and _TIME_OPERATOR.sub("", letters):
        return None
    term = name
    for letter, digits in reversed(_TIME_OPERATOR.findall(letters)):
        count = int(digits or 1)
        if letter == "d":  # D2 is the difference of the difference
            term = "diff(" * count + term + ")" * count
        else:
            function = "diff" if letter == "s" else "lag"
            periods = -count if letter == "f" else count
            arguments = term if periods == 1 else f"{term}, {periods}"
            term = f"{function}({arguments})"
    return f"For Stata's {prefix}.{name}, write `{term}`."


def advice_on_function(name: str, arguments: str, is_column: bool) -> str | None:
    """What to write for a call of a function that does not exist."""
    if is_column and re.fullmatch(r"[-+]?\d+", arguments):
        term = f"lag({name}, {-int(arguments)})"
    elif name.lower() in _FUNCTIONS and "," not in arguments:
        term = _FUNCTIONS[name.lower()].format(arguments)
    elif isinstance(getattr(np, name, None), np.ufunc):
        term = f"np.{name}({arguments})"
    else:
        return f"It asks for dummies. {EFFECTS}" if name == "factor" else None
    return f"For {name}({arguments}), write `{term}`."
