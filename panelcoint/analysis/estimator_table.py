"""Estimators side by side: the long run, the short run and the residuals."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from panelcoint.analysis.columns import (
    DETERMINISTIC,
    against,
    column_of,
    is_dummy,
    null_note,
    null_values,
)
from panelcoint.analysis.evidence import listed
from panelcoint.analysis.table_notes import (
    cautions,
    describe_inference,
    dominance_notes,
    grouped,
    sample_facts,
    with_exceptions,
)
from panelcoint.base.results import PanelResults
from panelcoint.errors import OptionError
from panelcoint.estimators.ardl.results import ARDLResults
from panelcoint.estimators.ardl.term_tests import named_short_run
from panelcoint.estimators.results import PanelEstimatorResults
from panelcoint.report.cells import (
    STARS_NOTE,
    Section,
    bracketed_pvalue,
    combine,
    format_fixed,
    format_pvalue,
    format_together,
    star_marks,
)
from panelcoint.report.plugin import Column
from panelcoint.report.summary import Table
from panelcoint.vecm.results import VECMResults

Rows = list[list[str]]

_NUMBERS = ["coef", "bse", "pvalue"]
# For each key of diagnostics(): its row, and the column that other programs print.
_DIAGNOSTICS = {"cd": ("CD", "raw"), "ips": ("IPS", "stat")}


class EstimatorTable:
    """The parts of a comparison of estimators. `results` maps labels to fits.

    Those of statsmodels have coefficients only; all else is about `ours`.
    """

    def __init__(
        self,
        results: dict[str, Any],
        stars: bool,
        short_run: bool,
        diagnostics: Mapping[str, Any] | None,
        null: Any = 0,
    ) -> None:
        self.results, self.stars = results, stars
        self.ours: dict[str, Any] = {
            k: r for k, r in results.items() if isinstance(r, PanelResults)
        }
        columns = {label: column_of(fit) for label, fit in results.items()}
        self.facts = {label: column.facts for label, column in columns.items()}
        long_run = {label: column.coefficients for label, column in columns.items()}
        short = _short_runs(self.ours) if short_run else {}

        slopes = [
            name
            for label, frame in long_run.items()
            for name in frame.index
            if label in self.ours or not (name in DETERMINISTIC or is_dummy(name))
        ]
        frames = [*long_run.values(), *short.values()]
        self.null = null_values(null, slopes, list(pd.concat(frames).index.unique()))
        self.long_run, self.short_run = (
            {k: against(frame, self.null, results[k]) for k, frame in part.items()}
            for part in (long_run, short)
        )
        self.diagnostics = {} if diagnostics is None else _tests(self.ours, diagnostics)

    def numbers(self) -> pd.DataFrame:
        """The unrounded coefficients, standard errors and p-values."""
        parts = {label: self._coefficients(label)[_NUMBERS] for label in self.results}
        return pd.concat(parts, names=["model", "name"])

    def shown(self) -> Table:
        """The table as it is printed, with a column for each estimator."""
        rows = self._coefficient_rows(self.long_run)
        if self.short_run:
            rows = [self._section("Long run"), *rows, self._section("Short run")]
            rows += self._coefficient_rows(self.short_run)
        if self.diagnostics:
            rows += [self._section("Residuals"), *self._diagnostic_rows()]
        return Table(rows + self._sample_rows(), ["", *self.results], rules=[len(rows)])

    def notes(self) -> list[str]:
        facts = sample_facts(self.ours) if self.ours else {}
        notes = [f"{title}: {with_exceptions(own)}." for title, own in facts.items()]
        notes += [self._outside_note(k) for k in self.results if k not in self.ours]
        notes.append("Standard errors are in parentheses.")
        if any(fit.cov_type == "mse" for fit in self.ours.values()):
            notes.append("Those marked mse are bootstrap root mean squared errors.")
        notes += dominance_notes(self.ours)
        systems = [k for k in self.short_run if _is_panel_vecm(self.results[k])]
        if systems:
            notes.append(
                f"The short run of {listed(systems)} is the mean over units, in "
                "the first variable's equation unless another is named; its standard "
                "errors take the units as independent."
            )
        if self.diagnostics:
            how = {k: describe_inference(t) for k, t in self.diagnostics.items()}
            notes.append(
                "The null of CD is uncorrelated units, and that of IPS unit roots in "
                "the errors of the relation."
            )
            notes += grouped("P-values in square brackets", how)
        if self.stars:
            notes += [null_note(self.null), STARS_NOTE] if self.null else [STARS_NOTE]
        return [" ".join(notes), *_cautions(self.ours)]

    def _outside_note(self, label: str) -> str:
        outcome = self.results[label].model.endog_names
        note = f"{label} is statsmodels' fit of {outcome}, with its own terms"
        n_dummies = sum(map(is_dummy, self.long_run[label].index))
        return f"{note}; dummies not shown: {n_dummies}." if n_dummies else f"{note}."

    def columns(self) -> list[Column]:
        """Each estimator's column, in the form that maketables takes."""
        columns = []
        for label in self.results:
            facts = dict(self.facts[label])
            for key in _DIAGNOSTICS if label in self.diagnostics else ():
                stat, pvalue = self._diagnostic(label, key)
                facts |= {key: stat, f"{key}_pvalue": format_pvalue(pvalue)}
            columns.append(Column(label, self._coefficients(label), facts))
        return columns

    def _coefficients(self, label: str) -> pd.DataFrame:
        parts = (self.long_run, self.short_run)
        return pd.concat([part[label] for part in parts if label in part])

    def _section(self, title: str) -> list[str]:
        return [Section(title), *("" for _ in self.results)]

    def _coefficient_rows(self, frames: dict[str, pd.DataFrame]) -> Rows:
        """Two rows for each name: the coefficients, and their standard errors."""
        table, rows = pd.concat(frames), []
        for name in sorted(table.index.unique(1), key=_place):
            own = table.xs(name, level=1)
            if is_dummy(name) and not own.index.isin(list(self.ours)).any():
                continue
            decimals = 3 if own["bse"].min() >= 0.01 else 4
            found = {k: self._cells(row, decimals) for k, row in own.iterrows()}
            cells = [found.get(label, ("", "")) for label in self.results]
            coefs, errors = zip(*cells, strict=True)
            rows += [[name, *coefs], ["", *errors]]
        return rows

    def _cells(self, row: pd.Series, decimals: int) -> tuple[str, str]:
        coef, bse = format_together(row[["coef", "bse"]], decimals)
        starred = combine("{}" + star_marks(row["pvalue"], self.stars), coef)
        return starred, "" if np.isnan(row["bse"]) else combine("({})", bse)

    def _diagnostic(self, label: str, key: str) -> tuple[float, float]:
        row = self.diagnostics[label].table.loc[key]
        return row[_DIAGNOSTICS[key][1]], row["pvalue"]

    def _diagnostic_rows(self) -> Rows:
        def cells(label: str, key: str) -> tuple[str, str]:
            if label not in self.diagnostics:
                return "", ""
            stat, pvalue = self._diagnostic(label, key)
            template = "{}" + star_marks(pvalue, self.stars)
            return combine(template, format_fixed(stat)), bracketed_pvalue(pvalue)

        rows = []
        for key, (name, _) in _DIAGNOSTICS.items():
            stats, pvalues = zip(*(cells(k, key) for k in self.results), strict=True)
            rows += [[name, *stats], ["", *pvalues]]
        return rows

    def _sample_rows(self) -> Rows:
        def counts(values: Mapping[str, Any]) -> list[str]:
            return [f"{values[k]:,}" if k in values else "" for k in self.results]

        nobs = {label: facts["N"] for label, facts in self.facts.items()}
        rows = [
            ["Units", *counts({k: fit.n_units for k, fit in self.ours.items()})],
            ["Observations", *counts(nobs)],
        ]
        used = nobs | {label: _rows_used(fit) for label, fit in self.ours.items()}
        if used != nobs:  # leads or lags cost some rows
            rows.append(["Rows after lags", *counts(used)])
        return [*rows, ["Std. errors", *(f["se_type"] for f in self.facts.values())]]


def _cautions(results: dict[str, Any]) -> list[str]:
    """The fits' caveats and notes, each once, with the labels of those that have it."""
    owners: dict[str, list[str]] = {}
    for label, fit in results.items():
        for note in filter(None, [getattr(fit.record, "caveat", ""), *cautions(fit)]):
            owners.setdefault(note, []).append(label)
    return [f"Note on {listed(labels)}: {note}" for note, labels in owners.items()]


def _rows_used(fit: Any) -> int:
    units = fit.units
    if _is_panel_vecm(fit):
        return int((units["nobs"] - 1 - units["lags"]).sum())
    return int(units.get("rows", units["nobs"]).sum())


def _place(name: str) -> int:
    """A key that sorts adjustment coefficients first, and deterministic terms last."""
    if name == "adjustment" or name.startswith("adjustment of "):
        return -1
    return 1 if name in DETERMINISTIC else 0


def _is_panel_vecm(fit: Any) -> bool:
    return isinstance(fit, VECMResults) and not fit.model.is_stacked


def _short_runs(results: dict[str, Any]) -> dict[str, pd.DataFrame]:
    frames = {}
    for label, fit in results.items():
        if isinstance(fit, ARDLResults):
            frames[label] = named_short_run(fit)
        elif _is_panel_vecm(fit):
            frames[label] = _mean_short_run(fit)
    if not frames:
        raise OptionError(
            "None of these estimators has a short run to show. Leave out short_run, "
            "or add a fit of PanelARDL, CSARDL or PanelVECM."
        )
    return frames


def _mean_short_run(fit: VECMResults) -> pd.DataFrame:
    """Average over units the loadings, and the first equation's lagged changes."""
    first, by_unit = fit.model.names[0], {}
    for relation, loadings in fit.alpha.items():
        for variable in fit.model.names:
            name = f"adjustment of {variable}"
            if fit.rank > 1:
                name += f" to {relation}"
            elif variable == first:
                name = "adjustment"  # as in an ARDL model
            by_unit[name] = loadings.xs(variable, level=1)
    for (lag, variable), coefs in fit.gamma.items():
        by_unit[f"lag(diff({variable}), {lag})"] = coefs.xs(first, level=1)
    units = pd.DataFrame(by_unit)
    means, errors = units.mean().to_numpy(), units.sem().to_numpy()
    return fit.inference_frame(list(units), means, errors)


def _tests(results: dict[str, Any], keywords: Mapping[str, Any]) -> dict[str, Any]:
    tests = {
        label: fit.diagnostics(**keywords)
        for label, fit in results.items()
        if isinstance(fit, PanelEstimatorResults) or _is_panel_vecm(fit)
    }
    if not tests:
        raise OptionError(
            "StackedVECM and ShortPanelVAR have no tests of their residuals here, nor "
            "have statsmodels' fits. Leave out diagnostics."
        )
    return tests
