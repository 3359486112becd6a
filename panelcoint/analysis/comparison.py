"""Several tests, or several estimators, in one table."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress
from typing import Any, Literal

import numpy as np
import pandas as pd

from panelcoint.analysis.columns import is_estimate
from panelcoint.analysis.estimator_table import EstimatorTable
from panelcoint.analysis.table_notes import (
    describe_inference,
    dominance_notes,
    grouped,
    paragraphs,
    sample_facts,
)
from panelcoint.base.coefficients import CoefficientResults
from panelcoint.base.hypothesis import PanelTest
from panelcoint.base.hypothesis_results import PanelTestResults, row_name
from panelcoint.base.results import PanelResults
from panelcoint.errors import OptionError, warn
from panelcoint.options import checks as check
from panelcoint.report.cells import (
    STARS_NOTE,
    Key,
    format_pvalue,
    format_statistic,
    star_marks,
)
from panelcoint.report.plugin import Column
from panelcoint.report.stored_tables import restored_table, table_state
from panelcoint.report.summary import PanelSummary, Table
from panelcoint.short.rank_results import ShortRankResults
from panelcoint.storage import encoding
from panelcoint.storage.files import Saved


class Comparison(PanelSummary, Saved):
    """Several results in one table, as `compare` and `causality` return them.

    Like any summary it has `as_text`, `as_html`, `as_latex` and `as_csv`.
    `as_maketable` leads to Word, and `as_frame` to Excel.

    Attributes
    ----------
    table : DataFrame
        The same numbers, unrounded, indexed by (model, statistic or coefficient).
    diagnostics : dict
        The results of each estimator's ``diagnostics()``, if they were asked for.
    """

    def __init__(
        self,
        table: pd.DataFrame,
        shown: Table,
        notes: list[str],
        columns: Sequence[Column] = (),
        diagnostics: Mapping[str, PanelTestResults] | None = None,
    ) -> None:
        super().__init__([shown], notes)
        self.table = table
        self.diagnostics = dict(diagnostics or {})
        self._columns = list(columns)

    def to_list(self) -> list[Column]:
        """The estimators' columns: ``maketables.ETable(comparison)`` calls this."""
        if not self._columns:
            raise OptionError(
                "ETable lays out coefficients and their standard errors, which tests "
                "lack. For a table of tests, call as_maketable()."
            )
        return list(self._columns)

    def __getstate__(self) -> dict[str, Any]:
        columns = [vars(column) for column in self._columns]
        parts = self.table, table_state(self.tables[0]), self._paragraphs, columns
        return {**encoding.pack(parts), "diagnostics": self.diagnostics}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "format" not in state:  # versions before 0.3.0 pickled the attributes
            self.__dict__.update(state)
            return
        table, shown, notes, columns = encoding.unpack(state)
        columns = [Column(**column) for column in columns]
        shown, tests = restored_table(shown), state["diagnostics"]
        Comparison.__init__(self, table, shown, notes, columns, tests)


def compare(
    results: Iterable[Any] | Mapping[str, Any],
    *,
    statistics: Literal["headline", "all"] = "headline",
    stars: bool = True,
    short_run: bool = False,
    diagnostics: bool | Mapping[str, Any] = False,
    null: float | Mapping[str, float] = 0,
) -> Comparison:
    """Set several tests, or several estimators, side by side.

    Parameters
    ----------
    results : list or dict of results
        A dict gives the labels; otherwise they are the names of the classes. Beside
        our estimators there may be single equations that statsmodels has fitted.
    statistics : {"headline", "all"}
        Which rows of each test to show.
    stars : bool
        Mark p-values at 10, 5 and 1%.
    short_run : bool
        Add the adjustment and the short-run terms of `PanelARDL`, `CSARDL` and
        `PanelVECM`.
    diagnostics : bool or dict
        Add tests of each estimator's residuals, for dependence between units and for
        unit roots. A dict gives the keywords of ``diagnostics()``, such as ``reps``.
    null : float or dict
        What the stars, t ratios and p-values of estimators test against. A number is
        for every long-run coefficient. A dict may name any row; the others keep zero.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import panelcoint as pc
    >>> data = pc.datasets.load_oecd().set_index(["country", "year"])
    >>> models = pc.LSDV, pc.PanelDOLS
    >>> fits = [m.from_formula("log_cons ~ log_gdp", data).fit() for m in models]
    >>> pc.compare(fits).table["coef"].round(3).tolist()
    [0.927, 0.896]
    """
    check.choice("statistics", statistics, ("headline", "all"))
    stars, labelled = check.flag("stars", stars), _labelled(results)
    short_run, keywords = check.flag("short_run", short_run), _keywords(diagnostics)
    if all(isinstance(result, PanelTestResults) for result in labelled.values()):
        if short_run or keywords is not None or np.any(null != 0):
            raise OptionError(
                "null, short_run and diagnostics are for estimators. Leave them out "
                "when you compare tests."
            )
        return _compare_tests(labelled, statistics == "all", stars)
    if all(map(is_estimate, labelled.values())):
        if statistics == "all":
            warn(["statistics='all' is for tests, and changes nothing for estimators."])
        parts = EstimatorTable(labelled, stars, short_run, keywords, null)
        table, shown, notes = parts.numbers(), parts.shown(), parts.notes()
        return Comparison(table, shown, notes, parts.columns(), parts.diagnostics)
    raise OptionError(
        "Tests and estimators do not share a table. Call compare once for each kind."
    )


def _keywords(diagnostics: Any) -> Mapping[str, Any] | None:
    """The keywords for each estimator's diagnostics(), or None if none are wanted."""
    if isinstance(diagnostics, Mapping):
        return diagnostics
    return {} if check.flag("diagnostics", diagnostics) else None


def _labelled(results: Any) -> dict[str, Any]:
    """Check the results, and give each a label of its own."""
    is_mapping = isinstance(results, Mapping)
    given = results.values() if is_mapping else results
    given = list(given) if isinstance(given, Iterable) else [given]
    if not given or not all(
        isinstance(r, PanelTestResults) or is_estimate(r) for r in given
    ):
        raise OptionError(
            "compare takes a list or dict of results, as in compare([model.fit(), "
            "other.fit()]); got "
            f"{', '.join(type(r).__name__ for r in given) or 'none'}."
        )
    labels = [str(key) for key in results] if is_mapping else _default_labels(given)
    counts = Counter(labels)
    labels = [
        f"{label} ({j})" if counts[label] > 1 else label
        for j, label in enumerate(labels, 1)
    ]
    return dict(zip(labels, given, strict=True))


def _default_labels(results: list[Any]) -> list[str]:
    """Label each result by its class, and by what sets it apart within that class."""
    described, labels = [(_name(r), _traits(r)) for r in results], []
    for name, own in described:
        alike = [traits for kind, traits in described if kind == name]
        differing = [v for k, v in own.items() if any(t.get(k, "") != v for t in alike)]
        labels.append(", ".join([name, *differing]))
    return labels


def _name(result: Any) -> str:
    if isinstance(result, PanelTestResults) and not isinstance(result.model, PanelTest):
        return result.record.title
    return type(result.model).__name__


def _traits(result: Any) -> dict[str, str]:
    """Describe the options, and a test's variables, in words that suit a label."""
    model = result.model
    if not isinstance(result, PanelResults):
        return {}
    options = {
        k: str(v) if k == "method" else f"{k}={v}"
        for k, v in model.options.items()
        if k != "weights" and not isinstance(v, dict)
    }
    if isinstance(result, CoefficientResults):
        return options
    return {"variables": result.record.heading.variables.line().text} | options


def _compare_tests(results: dict[str, Any], every: bool, stars: bool) -> Comparison:
    parts, rows = {}, []
    for label, result in results.items():
        keys = result.table.index.get_level_values(0)
        is_shown = every | (keys == keys[0])
        own = result.table.set_axis([*map(row_name, result.record.keys)])[is_shown]
        parts[label], laws = own, compress(result.record.laws, is_shown)
        for j, (row, law) in enumerate(zip(own.itertuples(), laws, strict=True)):
            starred = format_pvalue(row.pvalue) + star_marks(row.pvalue, stars)
            numbers = [format_statistic(row.stat, law), starred]
            numbers.append(format_pvalue(row.pvalue_asymptotic))
            rows.append(["" if j else label, Key(row.Index), *numbers])
    table = pd.concat(parts, names=["model", "key"])
    facts = sample_facts(results) | {
        "Null": {label: r.null_hypothesis for label, r in results.items()},
        "Alternative": {
            label: r.alternative_hypothesis for label, r in results.items()
        },
        "P-values": {label: describe_inference(r) for label, r in results.items()},
    }
    notes = [
        *(note for title, texts in facts.items() for note in grouped(title, texts)),
        *(
            f"{label}: these p-values cannot be trusted, since {r.failed_checks()}."
            for label, r in results.items()
            if isinstance(r, ShortRankResults) and not r.model_holds
        ),
        *dominance_notes(results),
        *([STARS_NOTE] if stars else []),
    ]
    header = ["Test", "key", "statistic", "p-value", "asymptotic p"]
    return Comparison(table, Table(rows, header), paragraphs(notes))
