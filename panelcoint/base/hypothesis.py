"""The base of every test: from a method's two functions to three kinds of p-value."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from panelcoint.base.hypothesis_results import (
    HypothesisRecord,
    PanelTestResults,
    null_distributions,
)
from panelcoint.base.influence import Dominance, dominance_in_test
from panelcoint.base.model import PanelModel
from panelcoint.errors import counted, listing, warn
from panelcoint.inference.bootstrap.cointegration_null import CointegrationNull
from panelcoint.inference.bootstrap.draws import Resampling, bootstrap, simulate
from panelcoint.inference.bootstrap.nulls import Integrated, NullModel
from panelcoint.inference.laws.distributions import Law
from panelcoint.inference.method import Calculation, Method
from panelcoint.inference.suspects import Suspect, statistic_suspect
from panelcoint.numerics.batch import Floats
from panelcoint.options import checks as check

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
    extras: dict[Any, Any]


class Experiment(NamedTuple):
    """A null model, and the statistics whose null it is: by default all."""

    null: NullModel
    method: Method[Any]
    keys: list[Any] | None = None  # of the method's statistics, in order


@dataclass(frozen=True)
class Procedure:
    """A test, apart from the model that holds its data."""

    wording: Wording
    method: Method[Any]
    experiments: Iterable[Experiment]
    law: Callable[[Any], Law]
    report: Callable[[Any], Report]
    #: From a bootstrap's null model: the variables that share a trend, and a note.
    shared_trends: Callable[[NullModel], tuple[list[str], str]] = lambda null: ([], "")

    def run(
        self, model: PanelModel, inference: str, how: Resampling
    ) -> HypothesisRecord:
        check.choice("inference", inference, INFERENCE)
        with np.errstate(all="ignore"):
            pieces = self.method.pieces(*model._sample)
            model._require_finite(*pieces)
            statistics = self.method.statistics(pieces)
            raw, stat = np.array(list(statistics.values()))[..., 0].T
            model._require_finite(np.full(model._sample[1].n_units, stat.sum()))
            report = self.report(pieces._make(piece[..., 0, :] for piece in pieces))
        keys, laws = list(statistics), [self.law(key) for key in statistics]
        drawn, how_made, null = self._draw(model, keys, inference, how)
        draws = np.column_stack([drawn.pop(key) for key in keys]) if drawn else None
        asymptotic = _pvalues(laws, stat)
        if draws is not None:
            stat, draws = self.method.calibrate(stat, draws)
        notes, extras = list(report.notes), {**report.extras, **drawn}
        if inference == "bootstrap":
            with np.errstate(all="ignore"):
                extras["shared_trends"], note = self.shared_trends(null)
            if extras["shared_trends"]:
                notes.append(note)
        if isinstance(model, PanelTest):
            observed = dict(zip(keys, stat, strict=True))
            nulls = dict(zip(keys, null_distributions(laws, draws), strict=True))
            with np.errstate(all="ignore"):
                dominance = dominance_in_test(model, pieces, observed, nulls)
        else:
            dominance = Dominance()
        pvalues = (
            asymptotic
            if draws is None
            else _pvalues(null_distributions(laws, draws), stat)
        )
        return HypothesisRecord(
            keys=keys,
            columns={
                "raw": raw,
                "stat": stat,
                "side": [law.side for law in laws],
                "pvalue": pvalues,
                "pvalue_asymptotic": asymptotic,
            },
            laws=[vars(law) for law in laws],
            draws=draws,
            inference=inference,
            extras=extras,
            dominant=dominance.units,
            **vars(self.wording),
            **model._record_fields(
                [*report.settings, ("P-values", how_made)],
                [*dominance.notes, *notes, *_warn_of_failures(draws)],
                report.units,
            ),
        )

    def _draw(
        self, model: PanelModel, keys: list[Any], inference: str, how: Resampling
    ) -> tuple[dict[Any, Floats], str, Any]:
        """Draws by key, how they were made, and the first null model as specified.

        The draws of a key that the table lacks are not recentred.
        """
        if inference == "asymptotic":
            if model.is_for_short_panels:
                return {}, "asymptotic", None
            return {}, "asymptotic; these need long series and independent units", None
        (adjusted, layout), drawn, nulls = model._sample, {}, []
        for null, method, own_keys in self.experiments:
            calculation = Calculation(method, layout, model._draws_have_time_effects)
            if inference == "bootstrap":
                draws = bootstrap(calculation, null, adjusted, how)
            else:
                draws = simulate(calculation, null, len(adjusted), how)
            nulls.append(draws.null)
            for j, key in enumerate(own_keys or keys):
                if key in keys:
                    drawn[key] = draws.column(j, self.law(key))
                else:
                    drawn[key] = draws.plain[:, j]
        if own_keys is None:
            return drawn, draws.description, nulls[0]
        how_made = f"{draws.description.partition(';')[0]}; under each null rank"
        return drawn, how_made, nulls[0]


class PanelTest(PanelModel):
    """A subclass supplies its method, its laws and its words."""

    is_test = True
    wording: ClassVar[Wording]
    _results_class: ClassVar[type[PanelTestResults]] = PanelTestResults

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
        method = self._method()
        test = Procedure(
            self._wording(),
            method,
            self._experiments(method),
            self._law,
            self._report,
            self._shared_trends,
        )
        return self._results_class(self, test.run(self, inference, how))

    def _suspects(self, pieces: Any, keys: list[Any]) -> list[Suspect]:
        """The units that may decide the headline statistic."""
        return [statistic_suspect(self._method(), pieces, keys[0])]

    def _wording(self) -> Wording:
        return self.wording

    def _experiments(self, method: Any) -> Iterable[Experiment]:
        return [Experiment(self._null(), method)]

    def _report(self, pieces: Any) -> Report:
        return Report(
            self._unit_columns(pieces),
            self._settings(pieces),
            self._notes(pieces),
            self._extras(pieces),
        )

    def _method(self) -> Method[Any]:
        raise NotImplementedError

    def _null(self) -> NullModel:
        if self.is_regression:
            return CointegrationNull(self._trend_terms)
        return Integrated(self._trend_terms)

    def _power_source(self) -> NullModel | None:
        """The model from which `power` makes its panels; None if it does not apply."""
        null = next(iter(self._experiments(self._method()))).null
        return null if isinstance(null, Integrated | CointegrationNull) else None

    def _shared_trends(self, null: NullModel) -> tuple[list[str], str]:
        shared = null.shared if isinstance(null, CointegrationNull) else ()
        names = [self.names[j] for j in shared]
        return names, (
            f"In {listing(names, len(names))}, the units follow a shared trend and "
            "stay near it. The draws keep that, so the evidence rests mostly on the "
            "common series, and more units add little to it."
        )

    def _law(self, key: Any) -> Law:
        """The asymptotic distribution of a statistic, with its rejecting tail."""
        raise NotImplementedError

    def _unit_columns(self, pieces: Any) -> dict[str, Any]:
        """The columns of `units`, from the observed pieces."""
        raise NotImplementedError

    def _settings(self, pieces: Any) -> list[tuple[str, str]]:
        """The summary's lines for the method's own options."""
        return []

    def _extras(self, pieces: Any) -> dict[Any, Any]:
        """What else the results class shows, such as "ingredients"."""
        return {}

    def _notes(self, pieces: Any) -> list[str]:
        """What a reader of the summary should know about the method."""
        return []


class AsymptoticTest(PanelTest):
    """A test for many units, whose limit is good enough to be the default."""

    def fit(
        self,
        *,
        inference: str = "asymptotic",
        reps: int = 999,
        resample: str = "wild",
        rng: Any = 0,
        n_jobs: int = 1,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> PanelTestResults:
        """Compute the statistics, by default with asymptotic p-values.

        The keywords are those of any test. The bootstrap gives each unit its own signs,
        so `resample` can only be "wild".
        """
        check.choice("resample", resample, ("wild",))
        how = check.check_resampling(reps, resample, rng, n_jobs, executor, progress)
        return self._run(inference, how)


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
