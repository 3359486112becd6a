"""What results hold: arrays, labels and typed settings, from which all is shown."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from panelcoint.inference.laws.distributions import Empirical, Law
from panelcoint.numerics.batch import Floats
from panelcoint.report.settings import Heading, Line, Setting
from panelcoint.report.wording import Wording
from panelcoint.storage.tags import saved_as


@dataclass(frozen=True, kw_only=True)
class Record:
    """A new field needs a default, so that older files still open."""

    title: str
    heading: Heading
    settings: list[Setting]  # the method's own
    how: Setting | None = None  # the p-values, standard errors or bands were made
    notes: list[str]
    nobs: int
    entities: pd.Index
    units: dict[str, Any]  # columns, with a value for each entity
    excluded: pd.DataFrame | None
    dominant: tuple[int, ...] = ()  # positions of the units that decide the result

    def lines(self) -> list[Line]:
        """The head of the summary."""
        own = [s.line() for s in (*self.settings, self.how) if s is not None]
        return [*self.heading.lines(), *own]


@saved_as("test")
@dataclass(frozen=True, kw_only=True)
class HypothesisRecord(Record):
    wording: Wording
    keys: list[Any]  # of the statistics, the headline first
    columns: dict[str, Any]  # of the table
    laws: list[Law]  # each statistic's asymptotic law
    draws: Any  # (replicate, statistic), or None
    inference: str
    ingredients: dict[str, float] = field(default_factory=dict)
    shared_trends: list[str] = field(default_factory=list)
    #: The method that gives this test on other units: a model's "fit", or one of an
    #: estimate's. None if the hypothesis is about these very units.
    made_by: str | None = None

    def distributions(self) -> list[Law | Empirical]:
        """The one distribution behind each statistic's p-value and critical values."""
        if self.draws is None:
            return list(self.laws)
        columns = zip(self.laws, self.draws.T, strict=True)
        return [Empirical(law.side, draws) for law, draws in columns]


@dataclass(frozen=True, kw_only=True)
class CoefficientRecord(Record):
    names: list[str]
    params: Floats
    cov: Floats
    cov_type: str
    df: int | None  # of the t distribution; None for the normal
    df_resid: int | None = None
    bias: Floats  # what was subtracted from the published coefficients
    unit_params: Floats
    unit_bse: Floats
    estimated_bias: Floats | None = None  # None without draws
    withheld: str = ""  # why that bias is not fit to be subtracted, if it is not
    published_bse: Floats | None = None
    published_unit_bse: Floats | None = None  # None where it is `unit_bse`
