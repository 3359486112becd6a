"""Switch each step of the bootstrap off in turn, for the table in docs/bootstrap.md.

    python -m tools.ablation_study [--panels 300] [--only "wave,bias"]

A step is switched off by an edit to the source of one function, in this process only.
Both versions see the same panels and the same signs, and make 39 draws. To add a step,
add a row to STEPS. With --only, the CSV file keeps the other steps' rows.
"""

import __future__

import inspect
import textwrap
import warnings
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from types import CodeType
from typing import NamedTuple

import numpy as np
import pandas as pd

import panelcoint as pc
from panelcoint.inference.bootstrap import recentring
from panelcoint.inference.bootstrap.nulls.rank import CointegrationNull
from panelcoint.inference.bootstrap.sieve import (
    drift,
    error_correction,
    moving_average,
    pooled_var,
    shared_trends,
    var,
)
from panelcoint.simulation import MonteCarlo, Placebo, Planted, Spec, Stress
from tools.common import options
from tools.studies import STUDIES

RATES = STUDIES / "ablation.csv"


@dataclass(frozen=True)
class Lagged(Stress):
    """Changes that depend on one lag, with coefficients uniform on (low, high)."""

    lag: int = 1
    low: float = 0.0
    high: float = 0.0

    def levels(self, rng, count):
        changes = np.diff(super().levels(rng, count), axis=1, prepend=0)
        changes[:, 0] = rng.standard_normal(changes[:, 0].shape)
        coefs = rng.uniform(self.low, self.high, (count, self.n_units))
        for t in range(self.lag, self.n_periods):
            changes[:, t] += coefs * changes[:, t - self.lag]
        return changes.cumsum(axis=1)


@dataclass(frozen=True)
class Noisy(Stress):
    """With the noise of feature="noise" as well."""

    def levels(self, rng, count):
        levels = super().levels(rng, count)
        spread = rng.uniform(0, 2, levels[:, :1].shape)
        return levels + spread * rng.standard_normal(levels.shape)


@dataclass(frozen=True)
class DriftingApart(Stress):
    """With a linear trend for each series."""

    def levels(self, rng, count):
        levels = super().levels(rng, count)
        slopes = rng.uniform(0, 0.5, levels[:, :1].shape)
        return levels + slopes * np.arange(self.n_periods)[:, None, None]


@dataclass(frozen=True)
class XAdjusts(Stress):
    """With y and x exchanged."""

    def levels(self, rng, count):
        return super().levels(rng, count)[::-1]


@dataclass(frozen=True)
class StationaryY(Stress):
    """With u in the place of y."""

    def levels(self, rng, count):
        y, x = super().levels(rng, count)
        return np.array([y - x, x])


@dataclass(frozen=True)
class Inherited(Stress):
    """With errors that are each unit's own, whatever the feature gives x."""

    def levels(self, rng, count):
        x = super().levels(rng, count)[1]
        u = Stress(self.n_units, self.n_periods, "plain", self.root, 1)
        return np.array([x + u.levels(rng, count)[0], x])


class Trial(NamedTuple):
    """A test on a design. It measures size if the design obeys the null."""

    model: type
    design: object
    rank: int = 0
    options: tuple = ()

    @property
    def measure(self):
        return "power" if self.design.vectors.shape[1] > self.rank else "size"


def unit_root(*arguments, kind=Stress, trend="c", **more):
    design = kind(*arguments, n_variables=1, **more)
    return Trial(pc.ImPesaranShin, design, 0, (("trend", trend),) * (trend != "c"))


def rank(*arguments, kind=Stress, **more):
    return Trial(pc.PanelJohansen, kind(*arguments, **more))


class Step(NamedTuple):
    """Without the step, `function` has the text `new` in the place of `old`."""

    function: object
    old: str
    new: str
    trials: list


SHORT = [unit_root(25, 17), rank(25, 17)]
POWER = [unit_root(15, 30, "plain", 0.8), rank(20, 30, "plain", 0.6)]
NOISE = [unit_root(25, 50, "noise"), rank(15, 40, "noise")]
COMMON = [unit_root(25, 17, "strong factor"), rank(25, 17, "strong factor")]
COMMON_POWER = [
    unit_root(20, 30, "strong factor", 0.5),
    rank(20, 30, "strong factor", 0.4),
]
UNEQUAL = [
    unit_root(25, 30, kind=Lagged, low=-0.6, high=0.8),
    rank(20, 30, kind=Lagged, low=-0.6, high=0.8),
]
CROWDED = [
    unit_root(25, 15, "plain", 0.2, trend="ct"),
    rank(15, 25, "plain", 0.1, n_variables=5),
]
BREAK = [unit_root(15, 30, "break", 0.7), rank(20, 30, "break", 0.5)]
SHARED = rank(15, 30, "shared trends")

STEPS = {
    "error correction": Step(
        error_correction.find_correction, "not candidates", "True", POWER
    ),
    "only the excess": Step(
        error_correction.ExcessCorrection.changes, "self.null_strength", "0", SHORT
    ),
    "fewer lags in short series": Step(
        error_correction.find_correction, "UNEXPLAINED_UNDER_NULL", "-np.inf", CROWDED
    ),
    "choice of the adjusting variable": Step(
        error_correction.find_correction,
        "len(candidates) > 1",
        "False",
        [rank(20, 30, "plain", 0.6, kind=XAdjusts)],
    ),
    "own deviations": Step(
        pooled_var.fit_dynamics, "shared + deviation", "shared", UNEQUAL
    ),
    "shrinkage of the deviations": Step(
        pooled_var.fit_dynamics,
        "shrinkage_factor(1 + signal * data.nobs * able)",
        "0 * signal + able",
        SHORT + POWER,
    ),
    "changing variance in the shrinkage": Step(
        pooled_var.fit_dynamics, "data.clustering()", "1", BREAK
    ),
    "own lags past the first": Step(
        var.choose_order,
        "while own < most",
        "while False",
        [unit_root(25, 50, kind=Lagged, lag=2, low=-0.6, high=0.7)],
    ),
    "kappa": Step(var.choose_order, "data.dependence()", "1", COMMON_POWER),
    "one lag more": Step(
        var.choose_order,
        "last + 1",
        "last",
        [unit_root(25, 30, "ma"), rank(20, 30, "dynamics"), unit_root(25, 17, "noise")],
    ),
    "isolated lags": Step(
        var.choose_order,
        "ORDER_TEST_LEVEL**2",
        "0",
        [unit_root(20, 50, kind=Lagged, lag=4, low=-0.4, high=-0.3)],
    ),
    "bias": Step(
        var.fit_sieve,
        "centring_bias(data, lost)",
        "0",
        [unit_root(50, 17), rank(50, 17)],
    ),
    "shrinkage of the drifts": Step(
        drift.shrunk_drifts, "moves = ", "return means; moves = ", SHORT
    ),
    "directions of the drifts": Step(
        drift.shrunk_drifts,
        "if n_errors or",
        "if True or",
        [
            rank(25, 17, "drift"),
            rank(20, 30, "drift", 0.7),
            Trial(pc.PanelJohansen, Planted(20, 50, 1)),
        ],
    ),
    "wave": Step(
        var.fit_sieve,
        "amplitudes = None",
        "amplitudes, order = None, order._replace(has_wave=False)",
        [Trial(pc.PanelJohansen, Placebo(20, 50))],
    ),
    "relations without the wave": Step(
        CointegrationNull.combinations,
        "without_wave(panels, layout)",
        "panels",
        [Trial(pc.PanelJohansen, Planted(20, 50, 0.5), rank=1)],
    ),
    "moving average": Step(
        moving_average.prefers_moving_average, "< FEWEST_CHANGES", "> 0", NOISE
    ),
    "shared trends": Step(
        shared_trends.find_shared_trends, "< FEWEST_UNITS", "> 0", [SHARED]
    ),
    "check that the gaps return": Step(
        shared_trends._gap_terms,
        "STANDARD_DEVIATIONS",
        "-np.inf",
        [COMMON[1], COMMON_POWER[1]],
    ),
    "check with many lags": Step(
        shared_trends.find_shared_trends,
        "return search(many)",
        "return found",
        [rank(15, 40, "factor", kind=Noisy), rank(15, 40, "factor", 0.6, kind=Noisy)],
    ),
    "gaps around linear trends": Step(
        shared_trends._gap_terms,
        "max(fewest, 2)",
        "fewest",
        [rank(15, 30, "shared trends", kind=DriftingApart)],
    ),
    "check that the trend is common": Step(
        shared_trends._gap_terms,
        "_is_common(series, split, layout, terms)",
        "True",
        [NOISE[1], rank(15, 40, "noise", 0.8)],
    ),
    "common trends after time effects": Step(
        shared_trends._is_common,
        "period_sums = ",
        "return False; period_sums = ",
        [SHARED._replace(options=(("time_effects", True),))],
    ),
    "changing variance in that check": Step(
        shared_trends.moves_many_units,
        "/ clustering",
        "",
        [rank(20, 30, "break"), BREAK[1]],
    ),
    "check that the trend is integrated": Step(
        shared_trends._gap_terms,
        "_is_stationary(split.trend, terms)",
        "False",
        [rank(15, 30, "shared trends", 0.2, kind=StationaryY)],
    ),
    "check that y does not inherit": Step(
        CointegrationNull._find_shared,
        "del found[j]",
        "pass",
        [SHARED, rank(15, 30, "shared trends", 0.5, kind=Inherited)],
    ),
    "recentring": Step(
        recentring.recentre, "centre - bias", "centre", SHORT + NOISE[:1] + POWER
    ),
    "variance ratio": Step(
        recentring.recentre, "* np.sqrt(ratio)", "", SHORT + COMMON + POWER
    ),
    "half-way narrowing": Step(
        recentring.recentre,
        "if narrows_half_way",
        "if False",
        SHORT + COMMON + POWER,
    ),
}


@contextmanager
def switched_off(step):
    source = textwrap.dedent(inspect.getsource(step.function))
    if source.count(step.old) != 1:
        raise ValueError(f"{step.old!r} must occur once in {step.function.__name__}.")
    edited = source.replace(step.old, step.new)
    module = compile(edited, "<edit>", "exec", __future__.annotations.compiler_flag)
    name, usual = step.function.__name__, step.function.__code__
    parts = (part for part in module.co_consts if isinstance(part, CodeType))
    step.function.__code__ = next(part for part in parts if part.co_name == name)
    try:
        yield
    finally:
        step.function.__code__ = usual


def rejections(trial, panels):
    """Whether the headline statistic rejects at 5%, for each panel."""
    spec = Spec(trial.model, ranks=[trial.rank], reps=39, **dict(trial.options))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        rows = MonteCarlo(spec, trial.design, panels).run(progress=False).replications()
    rows = rows[rows["null_rank"].fillna(trial.rank) == trial.rank]
    return rows.loc[rows["key"] == rows["key"].iloc[0], "pvalue"].to_numpy() <= 0.05


with_all_steps = cache(rejections)


def compare(name, trial, panels):
    """Rates in percent, and the standard error of their difference."""
    usual = 100.0 * with_all_steps(trial, panels)
    with switched_off(STEPS[name]):
        without = 100.0 * rejections(trial, panels)
    row = {
        "step": name,
        "test": trial.model.__name__,
        "options": ", ".join(f"{key}={value}" for key, value in trial.options),
        "design": repr(trial.design),
        "measure": trial.measure,
        "panels": panels,
        "with": round(usual.mean(), 1),
        "without": round(without.mean(), 1),
        "se": round((usual - without).std() / panels**0.5, 1),
    }
    print(*row.values(), sep="; ", flush=True)
    return row


def main():
    given = options(__doc__, panels=300, only=",".join(STEPS))
    for name in given.only.split(","):
        rows = pd.DataFrame(compare(name, t, given.panels) for t in STEPS[name].trials)
        if RATES.exists():
            rows = pd.concat([pd.read_csv(RATES).query("step != @name"), rows])
        ordered = [rows[rows["step"] == step] for step in STEPS]
        pd.concat(ordered).to_csv(RATES, index=False)


if __name__ == "__main__":
    main()
