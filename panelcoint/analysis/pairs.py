"""Granger tests of every ordered pair of variables."""

from __future__ import annotations

import re
from itertools import permutations
from typing import Any

import pandas as pd

from panelcoint.analysis.comparison import Comparison
from panelcoint.analysis.table_notes import cautions, dominance_notes
from panelcoint.base.hypothesis_results import PanelTestResults
from panelcoint.errors import OptionError
from panelcoint.granger.dumitrescu_hurlin import DumitrescuHurlin
from panelcoint.inference.laws.combining import holm
from panelcoint.options import checks as check
from panelcoint.panel.formula.reading import capture_environment
from panelcoint.report.cells import Key, format_fixed, format_pvalue
from panelcoint.report.summary import Table

_OF_FIT = ("inference", "reps", "resample", "rng", "n_jobs", "executor", "progress")


def causality(
    formula: str,
    data: pd.DataFrame,
    *,
    entity: Any = None,
    time: Any = None,
    subset: Any = None,
    eval_env: Any = 0,
    conditional: bool = True,
    **options: Any,
) -> Comparison:
    """Test whether each variable helps to predict each other, by `DumitrescuHurlin`.

    Parameters
    ----------
    formula : str
        The variables, as in ``"y + x + z"``.
    data, entity, time, subset, eval_env
        As in any ``from_formula``.
    conditional : bool
        Keep the other variables in each regression, as controls.
    **options
        The options of `DumitrescuHurlin`, and the keywords of its ``fit``.

    Returns
    -------
    Comparison
        Its ``table`` is indexed by (causing, caused). ``pvalue_adjusted`` is Holm's,
        which allows for the number of pairs.

    Examples
    --------
    >>> import panelcoint as pc
    >>> data = pc.simulation.Causal(20, 50, effect=0.2).sample(0)
    >>> pc.causality("y + x", data, reps=99).table["pvalue_adjusted"].tolist()
    [0.03, 0.02]
    """
    if "controls" in options:
        raise OptionError(
            "Put every variable in the formula, and leave out `controls`."
        )
    if "lags" in options:
        raise OptionError("Use `order`, which counts lags in levels, and not `lags`.")
    keywords = {name: options.pop(name) for name in _OF_FIT if name in options}
    options |= {"entity": entity, "time": time, "subset": subset}
    options["eval_env"] = capture_environment(eval_env)
    names, tests = DumitrescuHurlin.from_formula(formula, data, **options).names, {}
    has_controls = check.flag("conditional", conditional)
    for x, y in permutations(names, 2):
        others = [name for name in names if has_controls and name not in (x, y)]
        pair = f"{y} ~ {' + '.join([x, *others])}"
        tests[x, y] = DumitrescuHurlin.from_formula(
            pair, data, controls=others or None, **options
        ).fit(**keywords)

    columns = ["raw", "stat", "pvalue", "pvalue_asymptotic"]
    table = pd.DataFrame(
        [test.table.loc["z_tilde", columns] for test in tests.values()],
        pd.MultiIndex.from_tuples(list(tests), names=["causing", "caused"]),
        dtype=float,
    )
    table.insert(3, "pvalue_adjusted", holm(table["pvalue"].to_numpy()))
    rows = [
        [f"{x} -> {y}", *map(format_fixed, (raw, stat)), *map(format_pvalue, pvalues)]
        for (x, y), raw, stat, *pvalues in table.itertuples()
    ]
    header = ["Helps to predict", "mean W", Key("z_tilde")]
    header += ["p-value", "adjusted", "asymptotic p"]
    how: Any = next(iter(tests.values())).record.how
    given = ", given the other variables" if has_controls and len(names) > 2 else ""
    notes = [
        f"Null: in no unit does the first variable help to predict the second{given}.",
        f"P-values: {how.line().text}. Holm's adjustment allows for "
        f"{len(table)} tests.",
        *dominance_notes({f"The test of {x} -> {y}": t for (x, y), t in tests.items()}),
        *(f"Note: {note}" for note in _notes([*tests.values()])),
    ]
    return Comparison(table, Table(rows, header), notes)


def _notes(tests: list[PanelTestResults]) -> list[str]:
    """The tests' notes, each once, though they list the variables in other orders."""
    notes = {
        tuple(sorted(re.findall(r"\w+", n))): n
        for t in tests[::-1]
        for n in cautions(t)
    }
    draws, needed = tests[0].record.draws, 20 * len(tests) - 1
    if draws is None or len(draws) >= needed:
        return list(notes.values())
    too_few = (
        f"With {len(draws)} draws no adjusted p-value can be as small as 0.05. Raise "
        f"`reps` to {needed} or more."
    )
    return [too_few, *notes.values()]
