"""Equations are written once, in a small part of LaTeX. This turns them into text."""

from __future__ import annotations

import re
from collections import deque

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|.")
#: A subscript such as "it" or "t-1" is an index. Any other is part of the name.
_INDEX = re.compile(r"[ijlst]+\d?|[jrt][-+]\w")
NOTATION = "y[it] is y in unit i at time t, dy is its change, and ' transposes"
_SPELLED = {
    r"\,": "",
    r"\_": "_",
    r"\#": "#",
    r"\{": "{",
    r"\}": "}",
    r"\Big": "",
    r"\qquad": "",
    r"\ge": ">=",
    r"\le": "<=",
    r"\otimes": "kron",
}


def as_text(latex: str) -> list[str]:
    r"""Write equations with the characters of a keyboard, one to a line.

    >>> as_text(r"B^*_i = \frac{1}{T^2} \sum_t \tilde u_{i,t-1} \Delta u_{it}")
    ['B_star[i] = (1/T^2) sum_t u_tilde[i,t-1] du[it]']
    """
    parts = (deque(_TOKEN.findall(part)) for part in latex.split(r", \qquad"))
    return [" ".join(_until_brace(tokens).split()) for tokens in parts]


def _until_brace(tokens: deque[str]) -> str:
    parts = []
    while tokens and (token := tokens.popleft()) != "}":
        parts.append(_read(token, tokens))
    return "".join(parts)


def _argument(tokens: deque[str]) -> str:
    """The next symbol, or the next group in braces."""
    while (token := tokens.popleft()) == " ":
        pass
    return _read(token, tokens)


def _read(token: str, tokens: deque[str]) -> str:
    match token:
        case "{":
            return _until_brace(tokens)
        case "_":
            return _subscript(_argument(tokens))
        case "^":
            power = _argument(tokens)
            marks = {"*": "_star", "+": "_plus"}
            return marks.get(power) or "^" + _bracketed(power, " /")
        case r"\frac":
            top, bottom = (_bracketed(_argument(tokens)) for _ in range(2))
            return f"(1/{bottom})" if top == "1" else f"{top} / {bottom}"
        case r"\sqrt":
            return f"sqrt({_argument(tokens)})"
        case r"\hat" | r"\bar" | r"\tilde":
            return f"{_argument(tokens).replace('^', '')}_{token[1:]}"
        case r"\Delta":
            return "d" + _argument(tokens)
        case r"\text" | r"\mathtt" | r"\operatorname":
            return _argument(tokens)
        case r"\sum" | r"\min" | r"\max":
            return token[1:] + _limits(tokens)
    return _SPELLED.get(token, token.removeprefix("\\"))


def _limits(tokens: deque[str]) -> str:
    ends = []
    while tokens and tokens[0] in ("_", "^"):
        tokens.popleft()
        ends.append(_argument(tokens))
    return "_" + _bracketed("..".join(ends), " =") if ends else ""


def _subscript(text: str) -> str:
    parts = text.split(",")
    indices = ",".join(part for part in parts if _INDEX.fullmatch(part))
    name = "".join(f"_{part}" for part in parts if not _INDEX.fullmatch(part))
    return name + (f"[{indices}]" if indices else "")


def _bracketed(text: str, signs: str = " ") -> str:
    """In brackets, if one of these signs stands outside any that it has."""
    outside, changed = text, 1
    while changed:
        outside, changed = re.subn(r"\([^()]*\)", "", outside)
    return f"({text})" if any(sign in outside for sign in signs) else text
