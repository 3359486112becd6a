"""How many common factors a panel has."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from panelcoint.base.model import PanelModel
from panelcoint.base.records import Record
from panelcoint.base.results import PanelResults
from panelcoint.errors import counted, warn
from panelcoint.numerics.batch import Floats
from panelcoint.numerics.components import (
    EDGE_VALUES,
    best_count,
    edge_count,
    scores,
    spectrum,
)
from panelcoint.options import checks as check
from panelcoint.options import types
from panelcoint.options.factors import check_factors, factor_rule
from panelcoint.options.needs import Needs
from panelcoint.options.terms import Terms
from panelcoint.panel.formula.reading import capture_environment
from panelcoint.report.plots.factors import plot_scree
from panelcoint.report.settings import Line
from panelcoint.report.summary import PanelSummary, Table, facts_table
from panelcoint.report.wording import Report
from panelcoint.storage.tags import saved_as

_HEADLINE = "ic2"
_FALLBACK = "gr"


@saved_as("factor count")
@dataclass(frozen=True, kw_only=True)
class CountRecord(Record):
    eigenvalues: Floats
    scores: dict[str, Floats]  # for 0, 1, ... factors
    counts: dict[str, int]


class FactorCountResults(PanelResults):
    """Results of `count_factors`. They display as their summary.

    Attributes
    ----------
    n_factors : int
        The number of factors by the headline `criterion`.
    counts : Series
        The number that each of the ten criteria chooses.
    table : DataFrame
        The values of the criteria, with a row for each number of factors.
    shares : Series
        Each principal component's share of the variance, which `plot` draws.

    Notes
    -----
    `count_factors` gives the formulas of the criteria, and their references.
    """

    record: CountRecord

    @property
    def table(self) -> pd.DataFrame:
        """Each criterion by the number of factors. ``er`` and ``gr`` are maximised."""
        return pd.DataFrame(self.record.scores).rename_axis("factors")

    @property
    def counts(self) -> pd.Series:
        """The number that each criterion chooses."""
        return pd.Series(self.record.counts, name="factors")

    @property
    def shares(self) -> pd.Series:
        """Each principal component's share of the variance."""
        values = self.record.eigenvalues
        index = pd.RangeIndex(1, len(values) + 1, name="component")
        return pd.Series(values / values.sum(), index, name="share")

    @property
    def criterion(self) -> str:
        """The criterion behind `n_factors`: "ic2", or "gr" if "ic2" hit its limit."""
        return _FALLBACK if self.counts[_HEADLINE] == len(self.table) - 1 else _HEADLINE

    @property
    def n_factors(self) -> int:
        """The choice of `criterion`."""
        return self.record.counts[self.criterion]

    def plot(self, *, ax: Any = None) -> Any:
        """Draw the scree plot, and return the figure."""
        return plot_scree(self.shares.iloc[: len(self.table) + 4], self.counts, ax)

    def summary(self, alpha: float = 0.05) -> PanelSummary:
        """The criteria that choose each number of factors. `alpha` has no effect."""
        record, counts, explained = self.record, self.counts, [0, *self.shares.cumsum()]
        rows = [
            [str(k), f"{explained[k]:.1%}", ", ".join(counts.index[counts == k])]
            for k in self.table.index
        ]
        tables = [
            facts_table(record.title, record.lines()),
            Table(rows, ["Factors", "variance explained", "chosen by"]),
        ]
        conclusion = (
            f"Conclusion: {self.criterion} finds {counted(self.n_factors, 'factor')}. "
            "Where the criteria disagree, check that your results hold for each number."
        )
        return PanelSummary(tables, [conclusion, *(f"Note: {n}" for n in record.notes)])


class FactorCount(PanelModel):
    """The model behind `count_factors`."""

    factors: ClassVar[str] = _HEADLINE
    variables = "system"
    trends = ("c",)

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        entity: Any = None,
        time: Any = None,
        trend: Literal["c"] | None = None,
        time_effects: bool = False,
        deterministic: Sequence[str] | None = None,
        breaks: types.Dates | None = None,
        break_kind: types.BreakKind = "level",
        gaps: types.Gaps = "raise",
        short_units: types.ShortUnits = "raise",
        max_factors: int | None = None,
        differences: bool = True,
        center: bool = True,
        standardize: bool = False,
        convention: Literal["pvars"] | None = None,
    ) -> None:
        _, self.max_factors = check_factors(_HEADLINE, max_factors)
        self.differences = check.flag("differences", differences)
        self.center = check.flag("center", center)
        self.standardize = check.flag("standardize", standardize)
        self.convention = check.choice("convention", convention, (None, "pvars"))
        terms = Terms(trend, time_effects, deterministic, breaks, break_kind)
        super().__init__(endog, exog, entity, time, terms, gaps, short_units)

    def _needs(self) -> Needs:
        return Needs(balance=True)

    def check_sample(self) -> None:
        super().check_sample()
        self._most_factors()

    def _most_factors(self) -> int:
        """The most that a criterion may choose. It refuses more than have room."""
        rows = self.sample.layout.n_rows - self.differences - self.center
        columns = len(self.names) * (self.panel.n_units - self.time_effects)
        return factor_rule(self, (rows, columns)).most

    def fit(self) -> FactorCountResults:
        """Compute the criteria."""
        series = np.hstack(list(self.sample.adjusted[:, :, 0]))
        series = np.diff(series, axis=0) if self.differences else series
        series = series - self.center * series.mean(axis=0)
        if self.standardize:
            series = series / series.std(axis=0, ddof=1)
        values, most = spectrum(series[None])[0], self._most_factors()
        mock_divisor = min(series.shape) if self.convention else 1
        with np.errstate(all="ignore"):
            found = scores(values, series.shape, most, mock_divisor)
        counts = {name: int(best_count(name, own)[0]) for name, own in found.items()}
        notes = []
        if values.shape[1] >= most + EDGE_VALUES:
            counts["ed"] = int(edge_count(values, most)[0])
        else:
            notes.append("There are too few units or periods for Onatski's rule, ed.")
        if at_most := [name for name, count in counts.items() if count == most]:
            notes.append(
                f"The most that was allowed, {most}, was chosen by "
                f"{', '.join(at_most)}. That happens in small panels, and where units "
                "differ in variance: try standardize=True or a larger max_factors, or "
                "rely on the others."
            )
            warn(notes[-1:] * (_HEADLINE in at_most))
        steps = "changes" if self.differences else "levels"
        steps += ", centred" * self.center + ", standardized" * self.standardize
        report = Report(settings=[Line("Series", steps)], notes=notes)
        record = CountRecord(
            title="The number of common factors",
            eigenvalues=values[0],
            scores={name: by_count[0] for name, by_count in found.items()},
            counts=counts,
            **self.sample.record_fields(report),
        )
        return FactorCountResults(self, record)


def count_factors(
    formula: str,
    data: pd.DataFrame,
    *,
    entity: Any = None,
    time: Any = None,
    subset: Any = None,
    eval_env: Any = 0,
    max_factors: int | None = None,
    differences: bool = True,
    center: bool = True,
    standardize: bool = False,
    convention: Literal["pvars"] | None = None,
    **options: Any,
) -> FactorCountResults:
    r"""Count the common factors of a balanced panel, by ten criteria.

    The :math:`T \times N` matrix :math:`X` holds the series, by default in centred
    first differences. The model has :math:`r` factors :math:`F_t`, with loadings
    :math:`\lambda_i`, and errors that are at most weakly correlated:

    .. math:: X_{it} = \lambda_i' F_t + e_{it}.

    Let :math:`\mu_1 \ge \mu_2 \ge \dots` be the eigenvalues of :math:`X'X / (NT)`. Then
    :math:`V(k) = \sum_{j > k} \mu_j` is the variance that :math:`k` principal
    components leave. Each criterion estimates :math:`r` by a :math:`k` from 0 to
    :math:`K`, which is `max_factors`.

    Bai and Ng's ``ic1`` to ``ic3``, ``pc1`` to ``pc3`` and ``bic3`` add a penalty for
    each factor, and are minimised:

    .. math::

        IC_j(k) &= \ln V(k) + k g_j, \\
        PC_j(k) &= V(k) + k V(K) g_j, \\
        BIC_3(k) &= V(k) + k V(K) \frac{(N + T - k) \ln(NT)}{NT}.

    With :math:`m = \min(N, T)`, the penalties are

    .. math::

        g_1 = \frac{N + T}{NT} \ln \frac{NT}{N + T}, \qquad
        g_2 = \frac{N + T}{NT} \ln m, \qquad g_3 = \frac{\ln m}{m}.

    Ahn and Horenstein's ``er`` and ``gr`` compare neighbouring eigenvalues, and are
    maximised. A mock eigenvalue :math:`\mu_0 = V(0) / \ln m` lets them choose zero:

    .. math::

        ER(k) = \frac{\mu_k}{\mu_{k+1}}, \qquad
        GR(k) = \frac{\ln(V(k - 1) / V(k))}{\ln(V(k) / V(k + 1))}.

    Onatski's ``ed`` is the largest :math:`k` with :math:`\mu_k - \mu_{k+1} \ge 2 |s|`,
    a gap that noise does not explain. Here :math:`s` is the slope of :math:`\mu_j` on
    :math:`(j - 1)^{2/3}`, over the five eigenvalues after the last choice of :math:`k`.
    The rule starts from :math:`K`, and makes eight passes.

    Parameters
    ----------
    formula : str
        One variable, or several side by side, as in ``"y + x"``.
    data, entity, time, subset, eval_env
        As in any ``from_formula``.
    max_factors : int, optional
        By default a fifth of the smaller of N and T, and no more than 8.
    differences : bool
        Use first differences. The criteria need stationary series.
    center, standardize : bool
        Take each series' mean off, and divide it by its standard deviation.
    convention : {None, "pvars"}
        R's pvars has a smaller mock eigenvalue, so its ratios seldom choose zero.
    **options
        ``time_effects``, ``deterministic``, ``gaps`` and ``short_units``, as in any
        model.

    Returns
    -------
    FactorCountResults

    References
    ----------
    Bai, J. and Ng, S. (2002). Determining the number of factors in approximate factor
    models. Econometrica 70, 191-221.

    Ahn, S. C. and Horenstein, A. R. (2013). Eigenvalue ratio test for the number of
    factors. Econometrica 81, 1203-1227.

    Onatski, A. (2010). Determining the number of factors from empirical distribution of
    eigenvalues. Review of Economics and Statistics 92, 1004-1016.

    Examples
    --------
    >>> import panelcoint as pc
    >>> data = pc.simulation.CommonFactors(40, 80, factors=2).sample(0)
    >>> pc.count_factors("y + x", data).n_factors
    2
    """
    return FactorCount.from_formula(
        formula,
        data,
        entity=entity,
        time=time,
        subset=subset,
        eval_env=capture_environment(eval_env),
        max_factors=max_factors,
        differences=differences,
        center=center,
        standardize=standardize,
        convention=convention,
        **options,
    ).fit()
