"""Finding what one factor of a formula reads: columns, and values from outside."""

from __future__ import annotations

import ast
import builtins
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
import patsy

from panelcoint.errors import DataError
from panelcoint.panel.columns import has_column, unknown_column
from panelcoint.panel.formula import dialects
from panelcoint.panel.formula.outside import RowMatcher
from panelcoint.panel.formula.spelling import (
    ALWAYS_DEFINED,
    PARTIAL_SUMS,
    called,
    is_own,
    look_up,
    refuse_misspellings,
)
from panelcoint.panel.remedies import Request

_LABEL_METHODS = {"str", "dt", "cat", "isin", "map"}
_LOOKUP_METHODS = {"isin", "map", "replace", "loc", "iloc", "reindex", "get"}


@dataclass
class Expression:
    """A factor whose inputs have been given names that cannot hide a function."""

    code: str  # as the user wrote it
    factor: patsy.EvalFactor | None = None  # None for a bare column
    numeric: dict[str, str] = field(default_factory=dict)  # input -> column
    labels: dict[str, str] = field(default_factory=dict)  # as in I(region == "EU")
    outside: dict[str, Any] = field(default_factory=dict)  # input -> a value per row
    constants: dict[str, Any] = field(default_factory=dict)
    #: Whether it is made only of arithmetic and functions whose behaviour we know.
    is_familiar: bool = True
    partial_sums: tuple[str, ...] = ()  # which of `rise` and `fall` it calls


def read_expression(
    code: str, data: pd.DataFrame, env: patsy.EvalEnvironment, matcher: RowMatcher
) -> Expression:
    """Find the inputs of a factor's code, and refuse code that cannot be meant."""
    if code.isidentifier() and has_column(data, code):
        return Expression(code, numeric={code: code})
    try:
        tree = ast.parse(code, mode="eval")
    except SyntaxError:
        advice = dialects.advice_on_syntax(code)
        if has_column(data, code):
            advice = f'Write `Q("{code}")`.'
        raise DataError(f"Cannot read {code!r} in the formula. {advice}") from None
    refuse_misspellings(code, tree, data, env)
    return _Reader(code, tree, data, env, matcher).read()


class _Reader(ast.NodeTransformer):
    """Replaces each input of the code with a name of its own."""

    def __init__(
        self,
        code: str,
        tree: ast.Expression,
        data: pd.DataFrame,
        env: patsy.EvalEnvironment,
        matcher: RowMatcher,
    ) -> None:
        self.tree, self.data, self.env, self.matcher = tree, data, env, matcher
        self.nodes = list(ast.walk(tree))
        calls = [called(node) for node in self.nodes]
        sums = (name for name in PARTIAL_SUMS if name in calls and is_own(name, env))
        self.found = Expression(code, partial_sums=tuple(sums))
        self.parent = {
            child: node for node in self.nodes for child in ast.iter_child_nodes(node)
        }
        # Names that the code defines itself, in a lambda or a comprehension.
        self.local = {node.arg for node in self.nodes if isinstance(node, ast.arg)}
        self.local |= {
            node.id
            for node in self.nodes
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
        }

    def read(self) -> Expression:
        found = self.found
        others = [
            name
            for node in self.nodes
            if (name := self._variable(node)) is not None and not self._is_column(node)
        ]
        request = Request(self.data, *self.matcher.key_names)
        for name in others:
            if not self._is_defined(name):
                raise unknown_column(request, name)
        found.factor = patsy.EvalFactor(ast.unparse(self.visit(self.tree)))
        others = [name for name in others if name not in ALWAYS_DEFINED]
        if others and not (found.numeric or found.labels or found.outside):
            # A misspelt column must not pass for one of the user's other variables.
            raise unknown_column(request, others[0])
        found.is_familiar = all(map(self._is_familiar, ast.walk(self.tree)))
        return found

    def visit(self, node: ast.AST) -> Any:
        if self._is_column(node):
            is_label = self._is_used_as_label(node)
            columns = self.found.labels if is_label else self.found.numeric
            return self._name(columns, self._variable(node))
        if self._is_outside(node):
            return self._visit_outside(node)
        return self.generic_visit(node)

    def _name(self, inputs: dict[str, Any], value: Any) -> ast.Name:
        found = self.found
        kinds = (found.numeric, found.labels, found.outside, found.constants)
        name = f"_input_{sum(map(len, kinds))}"
        inputs[name] = value
        return ast.Name(name, ast.Load())

    def _visit_outside(self, node: ast.AST) -> Any:
        code, name = ast.unparse(node), self._variable(node)
        try:
            value = look_up(name, self.env) if name else self._evaluate(node)
        except Exception:  # the evaluation of the whole term reports it
            return self.generic_visit(node)
        if not np.isscalar(value) and self._is_computed(node):
            # In zscore(w), it is w that has the labels.
            n_before = len(self.found.outside)
            visited = self.generic_visit(node)
            if len(self.found.outside) > n_before:
                return visited
        rows = None
        if not self._is_lookup_table(node):
            rows = self.matcher.match(value, code, self._may_be_table(node))
        if rows is None:
            return self._name(self.found.constants, value)
        return self._name(self.found.outside, rows)

    def _variable(self, node: ast.AST) -> Any:
        """The name in `gdp` or `Q("real gdp")`, unless it is called as a function."""
        if isinstance(node, ast.Call) and called(node) == "Q" and node.args:
            return getattr(node.args[0], "value", None)
        if isinstance(node, ast.Name) and not self._is_called(node):
            return None if node.id in self.local else node.id
        return None

    def _is_called(self, node: ast.AST) -> bool:
        return getattr(self.parent.get(node), "func", None) is node

    def _is_column(self, node: ast.AST) -> bool:
        name, parent = self._variable(node), self.parent.get(node)
        if name is None or not has_column(self.data, name):
            return False
        if isinstance(node, ast.Name) and isinstance(parent, ast.Attribute):
            # np.log is NumPy's, even beside a column that is called np.
            module = look_up(name, self.env)
            return not (isinstance(module, ModuleType) and hasattr(module, parent.attr))
        return True

    def _is_outside(self, node: ast.AST) -> bool:
        """Whether a part of the code has a value without the frame."""
        kinds = (ast.Name, ast.Attribute, ast.Subscript, ast.Call)
        if not isinstance(node, kinds) or self._is_called(node):
            return False
        if getattr(node, "id", None) == "np":
            return False
        return not any(
            self._is_column(part)
            or getattr(part, "id", None) in self.local
            or called(part) in ("lag", "diff", *self.found.partial_sums)
            for part in ast.walk(node)
        )

    def _is_computed(self, node: ast.AST) -> bool:
        """Whether it is a call, other than Q("w") or a method of a pandas object."""
        if not isinstance(node, ast.Call) or called(node) == "Q":
            return False
        module = getattr(self._evaluate(node.func), "__module__", None) or ""
        is_method = isinstance(node.func, ast.Attribute)
        return not (is_method and module.startswith("pandas"))

    def _is_used_as_label(self, node: ast.AST) -> bool:
        parent = self.parent[node]
        if isinstance(parent, ast.Compare):
            sides = [parent.left, *parent.comparators]
            return any(isinstance(getattr(side, "value", 0), str) for side in sides)
        return isinstance(parent, ast.Attribute) and parent.attr in _LABEL_METHODS

    def _is_lookup_table(self, node: ast.AST) -> bool:
        """Whether values are looked up in it, as in id.map(weights) or weights[id]."""
        parent = self.parent[node]
        if isinstance(parent, ast.Subscript):
            return parent.value is node
        method = getattr(parent, "func", parent)
        return getattr(method, "attr", None) in _LOOKUP_METHODS

    def _may_be_table(self, node: ast.AST) -> bool:
        """Whether it goes to a function that need not want one value for each row."""
        parent = self.parent[node]
        if isinstance(parent, ast.Call):
            return not self._is_familiar(parent)
        return isinstance(parent, ast.keyword | ast.Attribute)

    def _is_familiar(self, node: ast.AST) -> bool:
        """Whether it is arithmetic, or a function whose behaviour we know."""
        if isinstance(node, ast.Call):
            return self._is_familiar(node.func)
        if isinstance(node, ast.Attribute):  # np.sqrt and the like work on each value
            function = getattr(np, node.attr, None)
            is_numpy = getattr(node.value, "id", "") == "np"
            is_elementwise = isinstance(function, np.ufunc) and not function.signature
            return is_numpy and is_elementwise
        if isinstance(node, ast.Name) and self._is_called(node):
            return is_own(node.id, self.env)
        return not isinstance(node, ast.Subscript | ast.MatMult | ast.comprehension)

    def _is_defined(self, name: Any) -> bool:
        known = name in ALWAYS_DEFINED or name in self.env.namespace
        return known or hasattr(builtins, str(name))

    def _evaluate(self, node: ast.AST) -> Any:
        with np.errstate(all="ignore"):
            return self.env.eval(ast.unparse(node), inner_namespace=ALWAYS_DEFINED)
