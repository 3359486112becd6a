"""What the cointegration tests with dated breaks and common factors share."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from panelcoint.base.hypothesis import PanelTest
from panelcoint.errors import OptionError
from panelcoint.inference.bootstrap.common_null import GivenCommon
from panelcoint.inference.bootstrap.nulls import Integrated, NullModel, integrate
from panelcoint.inference.laws.distributions import LEFT, Law
from panelcoint.numerics.batch import Batch, Floats, Ints, Mask, window
from panelcoint.numerics.break_search import Differenced, Search
from panelcoint.numerics.breaks import KINDS
from panelcoint.numerics.components import FactorRule, without_factors
from panelcoint.numerics.deterministic import Deterministic
from panelcoint.numerics.layout import Layout
from panelcoint.options.factors import check_factors, factor_rule
from panelcoint.options.needs import Needs
from panelcoint.report.settings import Factors
from panelcoint.report.wording import Report
from panelcoint.unitroot.dated_breaks import (
    BreakResults,
    Dating,
    check_search,
    jump_sizes,
)


class Errors(NamedTuple):
    """With the batch last."""

    changes: Floats  # the residuals in differences, less their factors
    common: Floats  # what they lost
    rows: Ints  # of the breaks
    jumps: Floats
    factors: Ints
    is_settled: Mask
    nobs: Ints

    @property
    def levels(self) -> Floats:
        """Their sums, from zero."""
        return window(integrate(0 * self.changes[:1], self.changes[None])[0], self.nobs)


@dataclass(frozen=True)
class Defactored:
    """The errors of a relation with breaks and factors, estimated in differences."""

    deterministic: Deterministic
    search: Search
    rule: FactorRule
    #: How often the breaks may be dated again, once the factors are out of y.
    rounds: int = 0

    def of(self, batch: Batch, n_units: int) -> Errors:
        regression = self._regression(batch)
        rows = self.search.rows(regression, batch.unit)
        found = self._at(regression, rows, n_units)
        if not (self.rounds and self.search.count):
            return found
        history, active = [rows], found.factors > 0
        for _ in range(self.rounds):
            if not active.any():
                break
            members = np.flatnonzero(active)
            part = batch.take(members)
            regression = self._regression(part)
            without = replace(
                regression, outcome=regression.outcome - found.common[:, members]
            )
            rows = self.search.rows(without, part.unit)
            # A replicate is done when all its dates have come up before.
            is_old = np.zeros(len(members) // n_units, bool)
            for earlier in history:
                is_same = (earlier[:, members] == rows).all(axis=0)
                is_old |= is_same.reshape(-1, n_units).all(axis=1)
            for whole, new in zip(
                found, self._at(regression, rows, n_units), strict=True
            ):
                whole[..., members] = new
            history.append(found.rows.copy())
            active[members] = ~is_old.repeat(n_units)
        return found._replace(is_settled=~active)

    def own_part(self, panels: Floats, layout: Layout) -> Floats:
        """The errors in levels, as one variable."""
        found = self.of(layout.batch(panels), layout.n_units)
        return found.levels.reshape(panels[:1].shape)

    def _regression(self, batch: Batch) -> Differenced:
        return Differenced.of(batch, self.deterministic, self.search.known.kind)

    def _at(self, regression: Differenced, rows: Ints, n_units: int) -> Errors:
        fit, nobs = regression.fit(rows), regression.nobs
        changes, count = without_factors(fit.resid, n_units, self.rule)
        jumps = jump_sizes(fit, nobs)
        return Errors(
            changes, fit.resid - changes, rows.copy(), jumps, count, nobs > 0, nobs + 1
        )


class DatedCointegration(PanelTest):
    """A test for unit roots in those errors."""

    n_breaks: Any
    trim: Any
    lags: Any
    max_lags: Any
    factors: Any
    max_factors: Any

    hypotheses: ClassVar[tuple[str, ...]] = (
        "No cointegration in any unit, even given the breaks and the common factors.",
        "Given those, a share of the units is cointegrated.",
        "there is evidence of cointegration, given the breaks and any common factors",
    )
    _results_class = BreakResults
    _most_factors: ClassVar[int] = 5
    _rounds: ClassVar[int] = 0

    @property
    def _has_breaks(self) -> bool:
        return bool(self.breaks) or self.n_breaks != 0

    @property
    def _dating(self) -> Dating:
        return Dating(self)

    def _check_options(self) -> None:
        super()._check_options()
        check_factors(self)
        self._settle(n_breaks=check_search(self, default=1))
        if self.time_effects and KINDS[self.break_kind].slopes:
            raise OptionError(
                "Time effects change the regressors, and with them what a break in the "
                "slopes means. Use time_effects=False: the factors allow for shocks "
                "that the units share."
            )

    def _needs(self) -> Needs:
        balance = self.factors != 0 or self._dating.is_common
        return Needs(self._dating.periods, balance=balance, check=self._errors)

    def _errors(self) -> Defactored:
        n_lost = len(self.names) + self.terms.count + self._dating.count
        shape = (
            self.sample.layout.n_rows - n_lost,
            self.panel.n_units - self.time_effects,
        )
        rule = factor_rule(self, shape, self._most_factors)
        search = self._dating.search()
        return Defactored(self.sample.deterministic, search, rule, self._rounds)

    def _law(self, key: str) -> Law:
        return Law(LEFT)

    def _power_source(self) -> NullModel:
        return Integrated(self.terms.powers)

    def _power_panel(self) -> Floats:
        search = self._dating.search()
        return search.without_breaks(
            self.sample.adjusted, self.sample.layout, self.sample.deterministic
        )

    def _null(self) -> NullModel:
        kept = "the regressors, the breaks and the factors"
        return GivenCommon(self._errors().own_part, Integrated(self.terms.powers), kept)

    def _with_factors(self, report: Report, pieces: Any) -> Report:
        rule, count = self._errors().rule, int(pieces.factors[0])
        report.settings.insert(0, Factors.of(rule, count))
        report.notes += Factors.of(rule, count).notes()
        report.extras["ingredients"] = {"factors": count}
        return self._dating.with_dates(report, pieces.rows, pieces.jumps)
