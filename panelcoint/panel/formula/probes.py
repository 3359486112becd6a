"""Finding out what a user's function does, by trying it on rearranged rows."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import patsy
from numpy.typing import NDArray

from panelcoint.errors import DataError, others_silenced
from panelcoint.panel.formula.evaluation import Evaluation, Rows
from panelcoint.panel.formula.expressions import Expression
from panelcoint.panel.time.calendar import Ints

# Enough added rows to move a percentile, even beside a single new row.
ADDED_ROWS = 200


def other_unit_order(unit: Ints) -> Ints:
    """Return an order of the rows that moves whole units, and nothing within them.

    It changes the result of a filter or a running sum over the whole column. It changes
    neither a mean nor a function that works within each unit.
    """
    order = np.argsort(-unit, kind="stable")
    return np.argsort(unit, kind="stable") if (np.diff(order) > 0).all() else order


def depends_on_order(
    expression: Expression, rows: Rows, order: Ints, env: patsy.EvalEnvironment
) -> bool:
    """Whether values change when the rows come in this order."""
    new_place = np.argsort(order)

    def before(periods: int) -> Ints:
        source = rows.before(periods)[order]
        return np.where(source >= 0, new_place[source], -1)

    usual = _attempt(expression, rows, env)
    # A function may align its result on the old labels, or number its rows anew.
    for index in (rows.index, pd.Index(order)):
        moved = _attempt(expression, rows.take(order, index, before), env)
        if usual is None or moved is None or _agree(usual[order], moved):
            return False
    return not _agree(usual, moved)


def depends_on_labels(
    expression: Expression, rows: Rows, labels: pd.Index, env: patsy.EvalEnvironment
) -> bool:
    """Whether values change under the frame's own labels.

    They do if a function brings in a Series of its own, which pandas aligns.
    """
    if labels.equals(rows.index):
        return False
    labelled = rows.take(np.arange(len(labels)), labels, rows.before)
    usual, other = (_attempt(expression, given, env) for given in (rows, labelled))
    return usual is not None and other is not None and not _agree(usual, other)


def reorders_rows(
    expression: Expression, rows: Rows, labels: pd.Index, env: patsy.EvalEnvironment
) -> bool:
    """Whether the result has the labels that it was given, in another order."""
    evaluation = Evaluation(expression, rows)
    if _run_quietly(evaluation, env) is None:
        return False
    found = evaluation.result_labels
    if found is None or found.equals(rows.index) or found.equals(labels):
        return False
    return found.nlevels == 1 and bool(found.isin(rows.index).all())


def depends_on_other_rows(
    expression: Expression, rows: Rows, env: patsy.EvalEnvironment
) -> bool:
    """Whether values change when rows are added, as those of a z-score do."""
    size = len(rows.index)
    copies = 3 + ADDED_ROWS // size

    def before(periods: int) -> Ints:  # each copy is a set of units of its own
        source = np.tile(rows.before(periods), copies)
        offset = np.repeat(np.arange(copies) * size, size)
        return np.where(source >= 0, source + offset, -1)

    usual = _attempt(expression, rows, env)
    index = pd.RangeIndex(size * copies)
    repeated = rows.take(np.tile(np.arange(size), copies), index, before)
    # Rows come before and after, since a function may use the first or the last.
    is_added = np.asarray(index // size != 1)
    for inputs in _variations(repeated.inputs, is_added):
        longer = _attempt(expression, Rows(inputs, index, before), env)
        if longer is not None and (
            usual is None or not _agree(usual, longer[~is_added])
        ):
            return True
    return False


def _variations(inputs: dict[str, Any], is_added: Any) -> Iterator[dict[str, Any]]:
    """Yield the inputs with other values in the added rows.

    One input changes at a time, since another may name groups.
    """
    yield inputs
    for name, values in inputs.items():
        if not isinstance(values, pd.Series):
            continue
        if values.dtype.kind != "f":
            yield {**inputs, name: values.mask(is_added)}
            continue
        far = (1 + values.abs().max()) * np.linspace(2, 3, len(values))
        # The small change stays where functions such as the logit are defined.
        for changed in (0.9 * values, values + far, values - far):
            yield {**inputs, name: values.mask(is_added, changed)}


def _attempt(expression: Expression, rows: Rows, env: patsy.EvalEnvironment) -> Any:
    return _run_quietly(Evaluation(expression, rows), env)


def _run_quietly(evaluation: Evaluation, env: patsy.EvalEnvironment) -> Any:
    """Evaluate on made-up rows, with no warnings. Return None if that fails."""
    with others_silenced():
        try:
            return evaluation.run(env)
        except DataError:
            return None


def _agree(first: NDArray[np.float64], second: NDArray[np.float64]) -> bool:
    """Whether two results are equal but for rounding, which depends on the order."""
    size = np.abs(first[np.isfinite(first)]).max(initial=0)
    return np.allclose(first, second, rtol=0, atol=1e-7 * size, equal_nan=True)
