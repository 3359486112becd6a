"""The base of every test: from a method's two functions to three kinds of p-value."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from panelcoint.base import options as check
from panelcoint.base.hypothesis_results import (
    HypothesisRecord,
    PanelTestResults,
    null_distributions,
)
from panelcoint.base.model import PanelModel
from panelcoint.errors import counted, warn
from panelcoint.inference.distributions import Law
from panelcoint.inference.draws import Resampling, bootstrap, simulate
from panelcoint.inference.method import Calculation, Method
from panelcoint.inference.nulls import Integrated, NullModel
from panelcoint.numerics.batch import Floats

INFERENCE = ("bootstrap", "simulated", "asymptotic")


@dataclass(frozen=True)
class Wording:
    """What a test says about itself."""

    title: str
    null: str
    alternative: str
    if_rejected: str = "there is evidence of cointegration"
    if_not_rejected: str = "it finds no evidence of cointegration"


class Report(NamedTuple):
    """What the observed pieces add to the results."""

    units: dict[str, Any]
    settings: list[tuple[str, str]]
    notes: list[str]
    ingredients: dict[str, float]


@dataclass(frozen=True)
class Procedure:
    """A test, apart from the model that holds its data."""

    wording: Wording
    method: Method[Any]
    null: NullModel
    law: Callable[[Any], Law]
    report: Callable[[Any], Report]

    def run(
        self, model: PanelModel, inference: str, how: Resampling
    ) -> HypothesisRecord:
        check.choice("inference", inference, INFERENCE)
        layout = model._layout
        with np.errstate(all="ignore"):
            pieces = self.method.pieces(model._adjusted, layout)
            model._require_finite(*pieces)
            statistics = self.method.statistics(pieces)
        raw, stat = np.array(list(statistics.values()))[..., 0].T
        model._require_finite(np.full(layout.n_units, stat.sum()))
        laws = [self.law(key) for key in statistics]
        draws, how_made = self._draw(model, inference, how)
        report = self.report(pieces._make(piece[..., 0, :] for piece in pieces))
        columns = {
            "raw": raw,
            "stat": stat,
            "side": [law.side for law in laws],
            "pvalue": _pvalues(null_distributions(laws, draws), stat),
            "pvalue_asymptotic": _pvalues(laws, stat),
        }
        return HypothesisRecord(
            keys=list(statistics),
            columns=columns,
            laws=[vars(law) for law in laws],
            draws=draws,
            inference=inference,
            ingredients=report.ingredients,
            **vars(self.wording),
            **model._record_fields(
                [*report.settings, ("P-values", how_made)],
                [*report.notes, *_warn_of_failures(draws)],
                report.units,
            ),
        )

    def _draw(
        self, model: PanelModel, inference: str, how: Resampling
    ) -> tuple[Floats | None, str]:
        calculation = Calculation(self.method, model._layout, model.time_effects)
        if inference == "bootstrap":
            return bootstrap(calculation, self.null, model._adjusted, how)[:2]
        if inference == "simulated":
            return simulate(calculation, self.null, len(model.names), how)[:2]
        return None, "asymptotic; these need long series and independent units"


class PanelTest(PanelModel):
    """A subclass supplies its method, its laws and its words."""

    wording: ClassVar[Wording]

    def fit(
        self,
        *,
        inference: str = "bootstrap",
        reps: int = 999,
        resample: str = "wild",
        rng: Any = 0,
        n_jobs: int = 1,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> PanelTestResults:
        """Compute the statistics and their p-values.

        Parameters
        ----------
        inference : {"bootstrap", "simulated", "asymptotic"}
            The bootstrap rebuilds the data under the null, keeping each unit's
            dynamics, drift and changing variance, and the dependence between units.
            "simulated" is exact for independent Gaussian units with no dynamics.
            "asymptotic" is the published approximation.
        reps : int
            Number of draws.
        resample : {"wild", "iid", "stationary"}
            One random sign for each period, whole periods, or blocks of periods.
        rng : int, Generator, SeedSequence or None
            The seed. It is fixed by default, so that everyone gets the same answer.
        n_jobs : int
            Number of threads; -1 for all cores. The results do not depend on it.
        executor : concurrent.futures.Executor, optional
            Runs the draws in place of `n_jobs`, with the same results.
        progress : bool, optional
            Show a tqdm bar. By default one appears after two seconds.

        Returns
        -------
        PanelTestResults
        """
        how = check.check_resampling(reps, resample, rng, n_jobs, executor, progress)
        return self._run(inference, how)

    def _run(self, inference: str, how: Resampling) -> PanelTestResults:
        self.require_data()
        test = Procedure(
            self.wording, self._method(), self._null(), self._law, self._report
        )
        return PanelTestResults(self, test.run(self, inference, how))

    def _report(self, pieces: Any) -> Report:
        return Report(
            self._unit_columns(pieces),
            self._settings(pieces),
            self._notes(pieces),
            self._ingredients(pieces),
        )

    def _method(self) -> Method[Any]:
        raise NotImplementedError

    def _null(self) -> NullModel:
        return Integrated()

    def _law(self, key: str) -> Law:
        """The asymptotic distribution of a statistic, with its rejecting tail."""
        raise NotImplementedError

    def _unit_columns(self, pieces: Any) -> dict[str, Any]:
        """The columns of `units`, from the observed pieces."""
        raise NotImplementedError

    def _settings(self, pieces: Any) -> list[tuple[str, str]]:
        """The summary's lines for the method's own options."""
        return []

    def _ingredients(self, pieces: Any) -> dict[str, float]:
        """Panel-wide quantities from which the statistics can be redone by hand."""
        return {}

    def _notes(self, pieces: Any) -> list[str]:
        """What a reader of the summary should know about the method."""
        return []


def _pvalues(distributions: Sequence[Any], stat: Floats) -> Floats:
    return np.array([d.pvalue(s) for d, s in zip(distributions, stat, strict=True)])


def _warn_of_failures(draws: Any) -> list[str]:
    failed = 0 if draws is None else int(np.isnan(draws).any(axis=1).sum())
    if not failed:
        return []
    message = (
        f"The calculation broke down in {counted(failed, 'draw')}, which count against "
        "rejection. The units are too short or too regular: use fewer lags, or "
        "inference='simulated'."
    )
    warn([message])
    return [message]
