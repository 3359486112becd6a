"""Harris and Tzavalis' (1999) test for many units and few periods."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from panelcoint.inference.bootstrap.nulls import IndependentUnits, Integrated, NullModel
from panelcoint.inference.laws.distributions import LEFT, Law
from panelcoint.inference.laws.moments import Moments
from panelcoint.inference.method import Method, Statistic
from panelcoint.numerics.batch import Batch, Floats, inner
from panelcoint.numerics.deterministic import Deterministic
from panelcoint.options.declare import panel_model
from panelcoint.options.needs import Needs
from panelcoint.panel.validate import FEW_PERIODS
from panelcoint.report.lines import Report
from panelcoint.unitroot.base import UnitRootTest, unit_root_wording


class Pieces(NamedTuple):
    level_square: Floats
    cross: Floats  # of y(t-1) and dy(t)


@dataclass(frozen=True)
class HTMethod(Method[Pieces]):
    deterministic: Deterministic
    length: int  # the T of the moments

    def unit_pieces(self, batch: Batch) -> Pieces:
        level = batch.lagged().detrended(self.deterministic)[0]
        return Pieces(inner(level, level), inner(level, batch.differences().series[0]))

    def statistics(self, pieces: Pieces) -> dict[str, Statistic]:
        rho = 1 + pieces.cross.sum(axis=-1) / pieces.level_square.sum(axis=-1)
        n_units = pieces.cross.shape[-1]
        z = root_moments(self.deterministic.trend, self.length).standardise(
            n_units**0.5 * rho, n_units
        )
        return {"z": Statistic(rho, z)}


def root_moments(trend: str, t: int) -> Moments:
    """Of the pooled root, from t rows a unit and normal errors: Theorems 1 to 3."""
    if trend == "n":
        return Moments(1, 2 / (t * (t - 1)))
    if trend == "c":
        variance = 3 * (17 * t**2 - 20 * t + 17) / (5 * (t - 1) * (t + 1) ** 3)
        return Moments(1 - 3 / (t + 1), variance)
    variance = 15 * (193 * t**2 - 728 * t + 1147) / (112 * (t + 2) ** 3 * (t - 2))
    return Moments(1 - 15 / (2 * (t + 2)), variance)


@panel_model
class HarrisTzavalis(UnitRootTest):
    """Harris and Tzavalis' test of unit roots, for a balanced panel with few periods.

    The model is ``y(t) = a + d t + rho y(t-1) + e(t)``, with one ``rho`` and errors
    that are not serially correlated. ``raw`` is the within estimate of ``rho``, and
    ``z`` standardises it for fixed T and large N. It rejects unit roots when small.

    Parameters
    ----------
    $parameters

    Notes
    -----
    The authors' T counts the regression's rows, one fewer than the periods. Stata's
    counts the periods, and so rejects far too often when they are few.

    References
    ----------
    Harris, R. D. F. and Tzavalis, E. (1999). Inference for unit roots in dynamic panels
    where the time dimension is fixed. Journal of Econometrics 91, 201-226.

    Examples
    --------
    >>> import panelcoint as pc
    >>> data = pc.datasets.load_oecd().set_index(["country", "year"])
    >>> result = pc.HarrisTzavalis.from_formula("investment", data).fit()
    >>> round(float(result.table.loc["z", "raw"]), 3)
    0.866
    """

    convention: str | None = None

    wording = unit_root_wording(
        "Harris-Tzavalis test for unit roots",
        "All units are stationary, with the same root.",
    )

    def _needs(self) -> Needs:
        return Needs(balance=True, short_panels=True)

    def _method(self) -> HTMethod:
        periods = int(self.panel.lengths[0])
        return HTMethod(self._deterministic, periods if self._as_stata else periods - 1)

    @property
    def _is_short(self) -> bool:
        return bool(self.panel.lengths[0] <= FEW_PERIODS)

    def _null(self) -> NullModel:
        null = Integrated(self._trend_terms)
        # So few periods have too few patterns of signs for the units to share.
        return IndependentUnits(null) if self._is_short else null

    def _power_source(self) -> NullModel:
        return self._null()

    def _law(self, key: str) -> Law:
        return Law(LEFT)

    def _report(self, method: HTMethod, pieces: Pieces) -> Report:
        report = Report({"rho": 1 + pieces.cross / pieces.level_square})
        if self._is_short:
            report.notes.append(
                "With so few periods, every kind of p-value assumes independent units. "
                "time_effects=True removes shocks that hit all units alike."
            )
        return report
