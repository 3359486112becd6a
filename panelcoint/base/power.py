"""How often a fitted test would reject on data like its own."""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np

from panelcoint.base.procedure import Procedure
from panelcoint.base.records import HypothesisRecord
from panelcoint.errors import OptionError
from panelcoint.inference.bootstrap.draws import Resampling
from panelcoint.inference.bootstrap.nulls.base import NullModel
from panelcoint.inference.bootstrap.power import statistics_under_alternatives
from panelcoint.inference.laws.distributions import Empirical
from panelcoint.inference.method import Arranged, Arrays
from panelcoint.numerics.batch import Floats


def root_of(half_life: Any) -> float:
    """The AR(1) root at which a deviation halves in so many periods."""
    is_number = isinstance(half_life, Real) and not isinstance(half_life, bool)
    if not (is_number and half_life >= 0):
        raise OptionError(
            "half_life must be a number of periods, 0 or more, or a list of them; got "
            f"{half_life!r}."
        )
    return float(0.5 ** (1 / half_life)) if half_life else 0.0


def rejection_rates(
    test: Procedure,
    source: NullModel,
    record: HypothesisRecord,
    roots: list[float],
    alpha: float,
    how: Resampling,
) -> list[float]:
    """Of the headline statistic, for each root, on panels that `source` makes."""
    if record.draws is not None and 1 / (len(record.draws) + 1) > alpha:
        raise OptionError(
            f"With {len(record.draws)} draws no p-value can be as small as {alpha:g}, "
            "so the test has no power. Fit it again with more `reps`."
        )
    if record.inference == "sieve":
        raise OptionError(
            "The plain sieve learns part of any alternative, which `power` would "
            "overlook. Fit with inference='bootstrap', or run a simulation.MonteCarlo."
        )
    sample, first, law = test.sample, test.keyed_experiments[0], record.laws[0]
    panel = sample.adjusted if test.power_panel is None else test.power_panel()
    columns = [record.keys.index(key) for key in first.keys]

    def rejects(stat: Floats) -> bool:
        if not np.isfinite(stat).all():
            return False
        if record.draws is None:
            return law.pvalue(stat[0]) <= alpha
        stat, draws = first.method.calibrate(stat, record.draws[:, columns])
        return Empirical(law.side, draws[:, 0]).pvalue(stat[0]) <= alpha

    # Otherwise the test's null model is not for panels such as `source` makes.
    is_plain = test.own_arrays is None and test.power_panel is None
    by_root = statistics_under_alternatives(
        Arranged(first.method.stats, test.arrays.arrange, test.arrays.layout),
        Arrays(panel, sample.layout, sample.adjustment),
        source,
        roots,
        how,
        first.null if record.inference == "bootstrap" and is_plain else None,
    )
    return [float(np.mean([*map(rejects, stats)])) for stats in by_root]
