"""Results of the stacked VECM: its blocks, and cointegration between units."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, TypeAlias, cast

import numpy as np
import pandas as pd

from panelcoint.base.hypothesis_results import PanelTestResults
from panelcoint.errors import OptionError, warn
from panelcoint.inference.laws.rank_laws import RankLimit
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.spaces import cross_unit_space
from panelcoint.options import checks as check
from panelcoint.options import types
from panelcoint.options.systems import series_names
from panelcoint.report.plots.units import plot_relations
from panelcoint.report.settings import Errors, Line, SystemLags
from panelcoint.report.wording import not_converged
from panelcoint.vecm.paths import FittedVECM
from panelcoint.vecm.results import FROM_THE_MODEL, VECMResults
from panelcoint.vecm.stacked.block_diagonal import (
    MEANINGS,
    BlockMethod,
    block_line,
    block_test,
    rank_line,
)
from panelcoint.vecm.stacked.block_likelihood import Blocks, beta_covariance
from panelcoint.vecm.stacked.block_starts import unit_regressions, within_units
from panelcoint.vecm.stacked.normalization import (
    Normalization,
    normalize,
    read_patterns,
    within_and_between,
)
from panelcoint.vecm.stacked.one_system import OneSystem

UnitRanks: TypeAlias = int | types.ByUnit | None

# Without drift these cases have laws between their own and the next.
_CAUTIOUS_CASE = {"c": "rc", "ct": "rt"}


def pivot_line(series: pd.MultiIndex, pivots: Sequence[int]) -> Line:
    """The summary's line for the series that have the identity of beta."""
    names = series_names(series)
    return Line("Normalized on", ", ".join(names[row] for row in pivots))


class StackedVECMResults(VECMResults):
    """Results of `StackedVECM`.

    They have the attributes of `VECMResults` for one system, whose series are labelled
    by (entity, variable). ``beta`` has an identity in the rows that the summary lists
    under "Normalized on"; `normalized_beta` moves it to others.

    Notes
    -----
    `test_block_diagonal` tests whether the units can be treated apart, and `restricted`
    fits the model in which they are. The units have no estimates of their own, so the
    tests and mean paths that average over units raise an `OptionError`.
    """

    def _by_period(self, values: Floats, columns: Any, first: Any = 0) -> pd.DataFrame:
        periods = self.model.require_data().calendar()[1]
        frame = pd.DataFrame(values[0], periods, columns).iloc[np.max(first) :]
        if not isinstance(columns, pd.MultiIndex):
            return frame
        entities, names = self.record.entities, self.model.names
        long = frame.to_numpy().reshape(len(frame), len(entities), -1).swapaxes(0, 1)
        index = pd.MultiIndex.from_product([entities, frame.index])
        variables = pd.Index(names, name="variable")
        return pd.DataFrame(long.reshape(len(index), -1), index, variables)

    def _by_unit(self, values: Floats) -> pd.DataFrame:
        """The units have no estimates of their own."""
        return pd.DataFrame(index=self.record.entities)

    def _series_names(self) -> list[str]:
        return series_names(self.record.series)

    def test_equal_slopes(self, **keywords: Any) -> Any:  # type: ignore[override]
        """Not defined for one system."""
        raise OptionError(
            "A stacked system has no slopes by unit. Use test_block_diagonal, or "
            "PanelVECM."
        )

    def normalized_beta(
        self, on: Normalization, unit_ranks: UnitRanks = None
    ) -> pd.DataFrame:
        """The relations, each solved for a series of your choice.

        Parameters
        ----------
        on : list or "units"
            A list of `rank` series, as (entity, variable), puts an identity in their
            rows. A list of lists names the series in each relation, the first with a
            coefficient of one. "units" gives each unit's own relations, and then those
            between units, as in Anderson, Qian and Rasche (2006).
        unit_ranks : int or mapping, optional
            For "units": how many relations each has. By default see `unit_ranks`.

        Notes
        -----
        A relation with one series more than there are common trends lies in the fitted
        space. One with fewer is the nearest to it, by minimum distance. If that
        distance is significant at 1%, a warning says so.
        """
        return self._normalized(on, unit_ranks)[0]

    def normalized_beta_bse(
        self, on: Normalization, unit_ranks: UnitRanks = None
    ) -> pd.DataFrame:
        """The standard errors of `normalized_beta`, from ``cov_params()``."""
        return self._normalized(on, unit_ranks)[1]

    def _normalized(
        self, on: Normalization, unit_ranks: UnitRanks
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        record, beta = self.record, self._fitted.beta[0]
        if isinstance(on, str):
            check.choice("on", on, ["units"])
            ranks = self._own_ranks(unit_ranks)
            relations = within_and_between(record.entities, ranks, beta.shape)
        else:
            patterns = read_patterns(on, record.series, self.rank)
            relations = dict(zip(self._relations, patterns, strict=True))
        scale = np.sqrt(np.diag(self._fitted.sigma[0]))
        *found, pvalues = normalize(beta, record.cov, scale, list(relations.values()))
        far = [name for name, p in zip(relations, pvalues, strict=True) if p < 0.01]
        if far:
            message = (
                f"The data reject the zeros in {', '.join(far)} at 1%, so these "
                "coefficients and their standard errors mislead. Let more series in, "
                "or see test_block_diagonal('beta')."
            )
            warn([message])
        coefs, bse = (pd.DataFrame(v, record.series, list(relations)) for v in found)
        return coefs, bse

    def _own_ranks(self, unit_ranks: UnitRanks) -> tuple[int, ...]:
        """The units' ranks, checked against the system's.

        With c common trends, any c + 1 of a unit's series are cointegrated.
        """
        least = len(self.model.names) - (len(self.record.series) - self.rank)
        ranks = self._read_ranks(unit_ranks)
        if unit_ranks is None:
            ranks = tuple(max(rank, least) for rank in ranks)
        if sum(ranks) > self.rank or min(ranks) < least:
            raise OptionError(
                f"The units' own ranks are {list(ranks)}, which a system of rank "
                f"{self.rank} cannot have: they must add up to no more, and each be at "
                f"least {max(least, 0)}. Change `rank`, or pass unit_ranks."
            )
        return ranks

    def plot_errors(
        self, units: Any = None, *, relation: str | None = None, ax: Any = None
    ) -> Any:
        """Draw the deviations from each relation, or one, and return the figure."""
        if units is not None:
            raise OptionError(
                "These relations span the units. Choose with relation='ec1'."
            )
        names = self._relations
        if relation is not None:
            names = [check.choice("relation", relation, names)]
        errors = self.error_correction[names]
        return plot_relations(self.model.require_data(), errors - errors.mean(), ax)

    def unit_ranks(self, alpha: float = 0.01) -> pd.Series:
        """Each unit's own rank, by asymptotic trace tests that do not assume drift."""
        alpha, k = check.level("alpha", alpha), len(self.model.names)
        trend = self.model.trend
        own = unit_regressions(self._levels.T, k, self._fitted.case, self._lags)
        each, case = own.eigenvalue_statistics(), _CAUTIOUS_CASE.get(trend, trend)
        rejects = [
            RankLimit("trace", case, k - r).sf(each[r:].sum(axis=0)) <= alpha
            for r in range(k)
        ]
        ranks = np.cumprod(rejects, axis=0).sum(axis=0)
        return pd.Series(ranks, self.record.entities, name="rank")

    def cross_unit_space(self, unit_ranks: UnitRanks = None) -> pd.DataFrame:
        """The relations between units: what the units' own relations leave of ``beta``.

        The columns are orthonormal (Wagner and Hlouskova 2007, Definition 1).

        Parameters
        ----------
        unit_ranks : int or mapping, optional
            Each unit's own rank; by default from `unit_ranks`.
        """
        ranks, case = self._read_ranks(unit_ranks), self._fitted.case
        if sum(ranks) > self.rank:
            raise OptionError(
                f"The units' own ranks add up to {sum(ranks)}, but the system's rank "
                f"is {self.rank}. Raise `rank`, or pass smaller unit_ranks."
            )
        blocks = Blocks(("beta",), len(self.model.names), ranks)
        within = within_units(self._levels.T, blocks, case, self._lags)[0]
        space = cross_unit_space(self._fitted.beta[0], within[case.restricted :])
        names = self._relations[: space.shape[1]]
        return pd.DataFrame(space, self.record.series, names)

    def cross_unit_rank(self, unit_ranks: UnitRanks = None) -> int:
        """The number of relations between units; see `cross_unit_space`."""
        return self.cross_unit_space(unit_ranks).shape[1]

    def restricted(
        self, blocks: str | Sequence[str], unit_ranks: UnitRanks = None
    ) -> StackedVECMResults:
        """The maximum-likelihood fit with block diagonal coefficients.

        "beta" gives the model of Larsson and Lyhagen; all three give that of Groen and
        Kleibergen. Shocks stay correlated across units. Standard errors are asymptotic.

        Parameters
        ----------
        blocks : {"gamma", "alpha", "beta"} or a list of them
        unit_ranks : int or mapping, optional
            How the relations are shared out. By default that is `unit_ranks` if they
            add up to the system's rank, and otherwise equally.
        """
        method = self._block_method(blocks, unit_ranks)
        record, arrays = self.record, self.model.sample.arrays
        batch = arrays.layout.batch(arrays.values)
        regression, fit = method.fit(batch)
        fit, names = method.normalised(fit), self._series_names()
        free = method.blocks.mask("beta")
        free[method.pivots] &= ~method.mixable
        entries = np.argwhere(free.T)
        own = fit.alpha, fit.controls, fit.residual_products
        record = replace(
            record,
            names=[f"{names[method.pivots[j]]}~{names[i]}" for j, i in entries],
            params=-fit.beta[0, method.case.restricted :].T[free.T],
            cov=beta_covariance(regression, fit.alpha, fit.residual_products, free)[0],
            cov_type="kernel",
            how=Errors(FROM_THE_MODEL),
            bias=np.zeros(len(entries)),
            estimated_bias=None,
            published_bse=None,
            fitted=FittedVECM.build(regression, batch.series, fit.beta, own),
            block_diagonal=method.blocks.which,
            converged=bool(fit.converged[0]),
            settings=[
                rank_line(self.rank, len(names)),
                SystemLags.of(self._system().lags, regression.lags, "Lagged changes"),
                pivot_line(record.series, method.pivots),
                block_line(method.blocks),
            ],
            notes=[*self.model.panel.notes, *not_converged(fit.converged[0])],
        )
        return type(self)(copy.copy(self.model), record)

    def test_block_diagonal(
        self,
        blocks: str | Sequence[str],
        unit_ranks: UnitRanks = None,
        *,
        inference: types.Inference = "bootstrap",
        reps: int = 999,
        resample: types.Resample = "wild",
        rng: Any = 0,
        n_jobs: int = 1,
        executor: Executor | None = None,
        progress: bool | None = None,
    ) -> PanelTestResults:
        """Likelihood-ratio test of `restricted` against the unrestricted model.

        It takes the arguments of `restricted`, and a test's keywords.
        """
        check.choice("inference", inference, ("bootstrap", "asymptotic"))
        how = check.resampling(reps, resample, rng, n_jobs, executor, progress)
        test = block_test(self._block_method(blocks, unit_ranks), self.model.sample)
        return PanelTestResults(self.model, test.run(inference, how).record)

    def _system(self) -> OneSystem:
        return cast(OneSystem, self._estimation().plain_estimator)

    @property
    def _lags(self) -> int:
        return int(self._fitted.lags[0])

    def _read_ranks(self, unit_ranks: UnitRanks) -> tuple[int, ...]:
        given = self.unit_ranks() if unit_ranks is None else unit_ranks
        if not isinstance(given, Mapping | pd.Series):
            given = dict.fromkeys(self.record.entities, given)
        ranks: list[Any] = [given.get(unit) for unit in self.record.entities]
        most = len(self.model.names)
        if not all(isinstance(r, int | np.integer) and 0 <= r <= most for r in ranks):
            raise OptionError(
                f"unit_ranks must give every unit an integer from 0 to {most}; got "
                f"{unit_ranks!r}."
            )
        return tuple(map(int, ranks))

    def _block_method(
        self, blocks: str | Sequence[str], unit_ranks: UnitRanks
    ) -> BlockMethod:
        if self.record.block_diagonal:
            raise OptionError(
                "This fit is restricted already. Start from the unrestricted one, and "
                "list all the blocks at once, as in ['beta', 'gamma']."
            )
        named = [blocks] if isinstance(blocks, str) else list(blocks) or [""]
        named = [check.choice("blocks", name, list(MEANINGS)) for name in named]
        which = tuple(name for name in MEANINGS if name in named)
        ranks = (self.rank,) + (0,) * (self.n_units - 1)
        if which != ("gamma",):
            ranks = self._read_ranks(unit_ranks)
            if unit_ranks is None and sum(ranks) != self.rank:
                ranks = (self.rank // self.n_units,) * self.n_units
            if sum(ranks) != self.rank:
                raise OptionError(
                    f"The {self.rank} relations must be shared out among the units. "
                    "Pass unit_ranks, a mapping from unit to rank that adds up to that."
                )
        restrictions = Blocks(which, len(self.model.names), ranks)
        if restrictions.degrees_of_freedom(self._lags) == 0:
            raise OptionError(
                f"A block diagonal {' and '.join(which)} restricts nothing here: there "
                "must be several units and, for gamma, lagged differences (lags=1 or "
                "more)."
            )
        system = self._system()
        return BlockMethod(system.case, self._lags, restrictions, system.pivots)
