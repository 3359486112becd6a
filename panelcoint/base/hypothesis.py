"""The base of every test: from a method's two functions to three kinds of p-value."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, ClassVar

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
from panelcoint.inference.draws import Draws, Resampling, bootstrap, simulate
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
        check.choice("inference", inference, INFERENCE)
        how = check.check_resampling(reps, resample, rng, n_jobs, executor, progress)
        layout = self._layout
        calculation = Calculation(self._method(), layout, self.time_effects)
        with np.errstate(all="ignore"):
            pieces = calculation.pieces(self._adjusted)
        self._require_finite(*pieces)
        statistics = calculation.method.statistics(pieces)
        raw, stat = np.array(list(statistics.values()))[..., 0].T
        laws = [self._law(key) for key in statistics]

        draws, how_made = self._draw(inference, calculation, how)
        distributions = null_distributions(laws, draws)
        columns = {
            "raw": raw,
            "stat": stat,
            "side": [law.side for law in laws],
            "pvalue": _pvalues(distributions, stat),
            "pvalue_asymptotic": _pvalues(laws, stat),
        }
        observed = type(pieces)(*(piece[..., 0, :] for piece in pieces))
        units = {"nobs": layout.nobs, **self._unit_columns(observed)}
        record = HypothesisRecord(
            settings=[
                *self._describe(),
                *self._settings(observed),
                ("P-values", how_made),
            ],
            notes=[
                *self.panel.notes,
                *self._notes(observed),
                *_warn_of_failures(draws),
            ],
            nobs=int(layout.nobs.sum()),
            entities=self.panel.entities,
            units=units,
            excluded=self.panel.excluded,
            keys=list(statistics),
            columns=columns,
            laws=[vars(law) for law in laws],
            draws=draws,
            inference=inference,
            **vars(self.wording),
        )
        return PanelTestResults(self, record)

    def _draw(
        self, inference: str, calculation: Calculation, how: Resampling
    ) -> Draws | tuple[None, str]:
        if inference == "bootstrap":
            return bootstrap(calculation, self._null(), self._adjusted, how)
        if inference == "simulated":
            return simulate(calculation, self._null(), len(self.names), how)
        return None, "asymptotic; these need long series and independent units"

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
