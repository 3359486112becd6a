"""The base of every test."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any, Protocol, TypeVar

from panelcoint.base.dominance import dominance_in_test
from panelcoint.base.hypothesis_results import PanelTestResults
from panelcoint.base.model import PanelModel
from panelcoint.base.procedure import Outcome, Procedure
from panelcoint.inference.bootstrap.draws import Draws, Resampling
from panelcoint.options import checks as check
from panelcoint.options.types import Inference, Resample

AnyResults = TypeVar("AnyResults", covariant=True)


class _Gives(Protocol[AnyResults]):
    """Tells a type checker that `fit` returns what a test's `_results` does."""

    def require_data(self) -> Any: ...

    def procedure(self) -> Procedure: ...

    def run(self, procedure: Procedure, inference: str, how: Resampling) -> Any: ...

    def _results(self, outcome: Outcome) -> AnyResults: ...


class PanelTest(PanelModel):
    """A subclass supplies its `procedure`."""

    is_test = True

    def fit(
        self: _Gives[AnyResults],
        *,
        inference: Inference = "bootstrap",
        reps: int = 999,
        resample: Resample = "wild",
        rng: Any = 0,
        n_jobs: int = 1,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> AnyResults:
        """Compute the statistics and their p-values.

        Parameters
        ----------
        inference : {"bootstrap", "sieve", "simulated", "asymptotic"}
            The bootstrap rebuilds the data under the null, keeping each unit's
            dynamics, drift and changing variance, and the dependence between units.
            "sieve" is the published bootstrap of each unit's own VAR, with none of our
            corrections; most unit root, cointegration and rank tests have it.
            "simulated" is exact for independent Gaussian units with no dynamics.
            "asymptotic" is the published approximation; where there is none, as with
            most breaks, it is "simulated".
        reps : int
            Number of draws.
        resample : {"wild", "iid", "stationary"}
            One random sign for each period, whole periods, or blocks of periods.
        rng : int, Generator, SeedSequence or None
            The seed. It is fixed by default, so that everyone gets the same answer.
        n_jobs : int
            Number of cores; -1 for all. The results do not depend on it.
        executor : concurrent.futures.Executor, optional
            Runs the draws in place of `n_jobs`, with the same results.
        progress : bool, optional
            Show a tqdm bar. By default one appears after two seconds.

        Returns
        -------
        PanelTestResults
        """
        how = check.resampling(reps, resample, rng, n_jobs, executor, progress)
        self.require_data()
        return self.run(self.procedure(), inference, how)

    def procedure(self) -> Procedure:
        """The test on this sample: its method, nulls, laws and words."""
        raise NotImplementedError

    def run(
        self,
        procedure: Procedure,
        inference: str,
        how: Resampling,
        draws: Sequence[Draws] = (),
    ) -> Any:
        """The work of `fit`. `draws` may have been made together with other tests'."""
        check.choice("resample", how.resample, procedure.sample.needs.resampling)
        outcome = procedure.run(inference, how, draws)
        dominance = dominance_in_test(
            procedure, outcome.record, lambda out: self.without_units(out).procedure()
        )
        record = dominance.added_to(outcome.record, len(self.panel.notes))
        return self._results(outcome._replace(record=record))

    def _results(self, outcome: Outcome) -> PanelTestResults:
        """A subclass overrides this if its results have more to show."""
        return PanelTestResults(self, outcome.record)
