"""Parsing a formula, and noticing operators that were meant as arithmetic.

Outside I(...), the operators of a formula combine terms and do not compute: x**2 is
x, and x/z is x + x:z. A reading that nobody can have meant is refused. One that is
ordinary patsy goes ahead with a warning.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import patsy
from patsy.parse_formula import parse_formula

from panelcoint.errors import DataError
from panelcoint.panel.formula.dialects import advice_on_syntax


@lru_cache(maxsize=256)
def read_terms(formula: str) -> tuple[patsy.ModelDesc, tuple[str, ...]]:
    """The terms on each side of the tilde, and the warnings that they deserve."""
    try:
        tree = parse_formula(formula)
        description = patsy.ModelDesc.from_formula(tree)
    except patsy.PatsyError as error:
        advice = advice_on_syntax(formula)
        raise DataError(f"Cannot read the formula: {error}\n{advice}") from None
    for term in description.lhs_termlist:
        if term.factors and term in description.rhs_termlist:
            raise DataError(
                f"{term.name()} is on both sides of the formula. Leave it out on the "
                f"right or, for its earlier value, write `lag({term.name()})`."
            )
    *left, right = tree.args
    for side in left:
        _check_left_side(side)
    alerts = []
    for node in _operations(right):
        if node.type in ("**", "*", ":", "/") and _has_number(node):
            is_misread, is_sure = True, node.type == "**"
        elif node.type == "**":
            base, exponent = node.args  # x**2 is a mistake; (x + z)**2 need not be
            is_misread, is_sure = exponent.type != "ONE", base.type == "PYTHON_EXPR"
        elif node.type in ("*", ":"):
            is_misread, is_sure = _loses_square(node)
        else:
            is_misread = node.type == "/" or _removes_nothing(node)
            is_sure = not left  # a list of variables has no use for these
        if is_misread and is_sure:
            raise DataError(_misreading(node))
        if is_misread:
            alerts.append(_misreading(node))
    return description, tuple(alerts)


def _operations(node: Any) -> Iterator[Any]:
    """The nodes that join two parts of the formula, outermost first."""
    waiting = [node]
    while waiting:
        node = waiting.pop()
        waiting.extend(node.args)
        if len(node.args) == 2:
            yield node


def _check_left_side(side: Any) -> None:
    for node in _operations(side):
        has_number = any(part.type == "ONE" for part in node.args)
        is_arithmetic = node.type in ("*", "/", "**") or _removes_nothing(node)
        if node.type == ":":
            is_arithmetic = _loses_square(node)[0]
        if is_arithmetic or has_number:
            raise DataError(_misreading(node))


def _terms(node: Any) -> list[patsy.Term]:
    terms = patsy.ModelDesc.from_formula(node.origin.relevant_code()).rhs_termlist
    return [term for term in terms if term.factors]


def _has_number(node: Any) -> bool:
    """Whether an operand holds 0 or 1, as in (x - 1)**2, where 1 is the intercept."""
    operands = node.args[:1] if node.type == "**" else node.args
    sums = [part for operand in operands for part in _operations(operand)]
    inner = [arg for part in sums if part.type in ("+", "-") for arg in part.args]
    return any(part.type in ("ZERO", "ONE") for part in (*operands, *inner))


def _loses_square(node: Any) -> tuple[bool, bool]:
    """Whether a factor is multiplied by itself, and whether surely by mistake."""
    first, second = (
        {factor for term in _terms(part) for factor in term.factors}
        for part in node.args
    )
    has_sum = any(inner.type == "+" for inner in _operations(node))
    return bool(first & second), not has_sum


def _removes_nothing(node: Any) -> bool:
    """Whether it is a minus that removes no term, and so was meant as a subtraction."""
    if node.type != "-":
        return False
    present, removed = map(_terms, node.args)
    return bool(removed) and not set(removed) & set(present)


def _misreading(node: Any) -> str:
    text = node.origin.relevant_code()
    if node.type == "-":
        # In a + b - c, the difference that was meant is b - c.
        last = node.args[0]
        # A sum in brackets ends after its last part, and is kept whole.
        while last.type == "+" and last.origin.end <= last.args[-1].origin.end:
            last = last.args[-1]
        text = node.origin.code[last.origin.start : node.args[1].origin.end]
    terms = patsy.ModelDesc.from_formula(text).rhs_termlist
    reading = " + ".join(term.name() for term in terms if term.factors) or "nothing"
    return (
        f"In a formula, {text} is not arithmetic: it is read as {reading}. To "
        f"compute it, write `I({text.replace(':', '*')})`."
    )
