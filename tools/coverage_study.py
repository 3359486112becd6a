"""Coverage and width of 95% intervals, for a slope that is 1 on average.

python -m tools.coverage_study [--only DOLS,CCE] [--out docs/studies/coverage.csv]
python -m tools.coverage_study --read docs/studies/coverage.csv

`coverage` is in percent. `rms_ratio` is the root mean square of the estimate's error
over its standard error, which should be 1. `width` is the median standard error over
the true root mean squared error. `exact` is the coverage that this true one would give.
Cells of more than 25 units have half as many panels.
"""

import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

import panelcoint as pc
from panelcoint.estimators.base import PanelEstimator
from panelcoint.simulation import Endogenous, Planted
from tools.common import options, table
from tools.estimation_designs import CommonTrends, SlowAdjustment, UnequalSlopes
from tools.studies import STUDIES

RATES = STUDIES / "coverage.csv"
ESTIMATORS = {
    "LSDV": (pc.LSDV, {}),
    "FMOLS": (pc.PanelFMOLS, {}),
    "FMOLS, group": (pc.PanelFMOLS, {"method": "group"}),
    "DOLS": (pc.PanelDOLS, {}),
    "DOLS, group": (pc.PanelDOLS, {"method": "group"}),
    "DSUR": (pc.DSUR, {"augment": "own"}),
    "CCE, group": (pc.CCE, {}),
    "CCE, pooled": (pc.CCE, {"method": "pooled"}),
    "AMG": (pc.AMG, {}),
    "CSDL": (pc.CSDL, {}),
    "ARDL, PMG": (pc.PanelARDL, {}),
    "ARDL, group": (pc.PanelARDL, {"method": "mg"}),
    "ARDL, DFE": (pc.PanelARDL, {"method": "dfe"}),
    "PanelVECM": (pc.PanelVECM, {}),
}
SIZES = [(5, 50), (10, 100), (25, 25), (25, 50), (100, 50)]
# These meet one size alone, to save time.
VARIANTS = {
    "FMOLS, weighted": (pc.PanelFMOLS, {"method": "weighted"}, (25, 50)),
    "DOLS, weighted": (pc.PanelDOLS, {"method": "weighted"}, (25, 50)),
    "DSUR, all": (pc.DSUR, {}, (5, 50)),
    "PanelVECM, GLS": (pc.PanelVECM, {"gls": True}, (25, 50)),
    "StackedVECM": (pc.StackedVECM, {"rank": 3}, (3, 100)),
}
MOST_YEARS = 58
# The few draws save time. Their balanced signs make up for much of that.
REPS = 64
# At this size the default meets the other standard errors, and for these estimators
# the correction for bias too.
COMPARED = (25, 50)
CORRECTED = ("LSDV", "DOLS", "CCE, group")


class LongRunOnly(pc.PanelARDL):
    """It saves the draws for a short run whose true values are not known."""

    def _results(self, fit):
        return PanelEstimator._results(self, fit)


def designs(name, n_units, n_periods):
    real = partial(Planted, n_units, min(n_periods, MOST_YEARS))
    found = {
        "common shocks": Endogenous(n_units, n_periods, 0.5),
        "real, endogenous": real(0.8, endogeneity=-0.6),
    }
    if name in VARIANTS or n_units != 25:
        return found
    if n_periods == 25:
        found["real, exogenous"] = real()
    else:
        found["independent"] = Endogenous(n_units, n_periods)
        found["real, unequal slopes"] = real(0.7, endogeneity=0.5, slope_spread=0.3)
        if "group" in name:
            found["unequal slopes"] = UnequalSlopes(n_units, n_periods, 0.5)
    if name.startswith(("CCE", "AMG", "CSDL")):
        found["common trends"] = CommonTrends(n_units, n_periods)
    if "ARDL" in name:
        found["slow adjustment"] = SlowAdjustment(n_units, n_periods)
    return found


def true_slopes(fit):
    """A stacked system also has slopes on other units' series, which are zero."""
    if not fit.model.is_stacked:
        return 1
    pairs = (name.split("~") for name in fit.params.index)
    return [one.split(".")[0] == other.split(".")[0] for one, other in pairs]


def errors(model, design, cov_types, seed):
    """By (term, cov_type): errors, standard errors, and whether intervals cover."""
    found = {}
    for cov_type in cov_types:
        fit = model.fit(cov_type=cov_type, reps=REPS, rng=seed, progress=False)
        truth, (low, high) = true_slopes(fit), fit.conf_int().T.to_numpy()
        covers = (low <= truth) & (truth <= high)
        found["slope", cov_type] = (fit.params - truth, fit.bse, covers)
        is_unequal = isinstance(design, UnequalSlopes) or vars(design).get(
            "slope_spread"
        )
        if fit.unit_params.size and not is_unequal and cov_type in ("auto", "kernel"):
            found["unit slopes", cov_type] = normal(fit.unit_params - 1, fit.unit_bse)
        # One adjustment speed for all units is no mean of theirs.
        if isinstance(design, SlowAdjustment) and model.method != "dfe":
            truths = {"adjustment": design.ADJUSTMENT, "diff(x1)": design.IMPACT}
            for term, value in truths.items():
                coef, bse = fit.short_run.loc[term, ["coef", "bse"]]
                found[term, cov_type] = normal(coef - value, bse)
    return found


def normal(error, bse):
    return error, bse, abs(error) <= 1.96 * bse


def cell(job):
    name, label, design, panels = job
    cls, chosen = (ESTIMATORS | VARIANTS)[name][:2]
    if cls is pc.PanelARDL and not isinstance(design, SlowAdjustment):
        cls = LongRunOnly
    if design.n_units > 25:
        panels //= 2
    cov_types = ["auto"]
    if (design.n_units, design.n_periods) == COMPARED:
        cov_types += ["kernel", "cluster"]
    if name in CORRECTED and design == Endogenous(*COMPARED, 0.5):
        cov_types.append("bootstrap")
    runs = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for seed in range(panels):
            try:
                model = cls.from_formula(design.formula, design.sample(seed), **chosen)
            except pc.DataError:  # DSUR has no room for this N and T
                return []
            runs.append(errors(model, design, cov_types, seed))
    rows = []
    for term, cov_type in runs[0]:
        parts = (np.broadcast_arrays(*run[term, cov_type]) for run in runs)
        error, bse, covers = (np.ravel(part) for part in zip(*parts, strict=True))
        rmse = np.sqrt(np.mean(error**2))
        rows.append(
            {
                "estimator": name,
                "design": label,
                "n_units": design.n_units,
                "n_periods": design.n_periods,
                "term": term,
                "cov_type": cov_type,
                "panels": panels,
                "bias": round(error.mean(), 4),
                "rmse": round(rmse, 4),
                "coverage": round(100 * np.mean(covers), 1),
                "rms_ratio": round(np.sqrt(np.mean((error / bse) ** 2)), 2),
                "width": round(np.median(bse) / rmse, 2),
                "exact": round(100 * np.mean(np.abs(error) <= 1.96 * rmse), 1),
            }
        )
    return rows


def summarise(rows):
    """Tables by estimator, by design and by term."""
    slopes = rows.query("term == 'slope'")
    print(_table(slopes, "estimator"), _table(slopes, "design"), sep="\n\n")
    print("\n" + _table(rows, "term"))


def _table(rows, by):
    lines = []
    for name, part in rows.groupby(by, sort=False):
        default = part.query("cov_type == 'auto'")
        coverage, ratio = default["coverage"], default["rms_ratio"]
        others = part.groupby("cov_type")["coverage"].median()
        lines.append(
            [
                name,
                len(default),
                *(
                    f"{others[c]:.0f}" if c in others else ""
                    for c in ("kernel", "cluster", "auto")
                ),
                f"{(coverage < 91).sum()}, {(coverage > 98).sum()}",
                f"{default.query('n_periods >= 50')['coverage'].min():.0f}",
                f"{ratio.median():.2f}",
                f"{(ratio < 0.75).sum()}, {(ratio > 1.25).sum()}",
            ]
        )
    header = [by.capitalize(), "Cells", "`kernel`", "`cluster`", "Default"]
    header += ["Under 91, over 98", "Least, T >= 50", "Ratio", "Under 0.75, over 1.25"]
    return table(header, lines)


def main():
    given = options(__doc__, panels=100, only="", out=str(RATES), read=None)
    if given.read:
        return summarise(pd.read_csv(given.read))
    cases = [(name, size) for size in SIZES for name in ESTIMATORS]
    cases += [(name, size) for name, (_, _, size) in VARIANTS.items()]
    jobs = [
        (name, label, design, given.panels)
        for name, size in cases
        if name.startswith(tuple(given.only.split(",")))
        for label, design in designs(name, *size).items()
    ]
    rows = []
    with ProcessPoolExecutor() as pool:
        for found in pool.map(cell, jobs):
            rows += found
            pd.DataFrame(rows).to_csv(given.out, index=False)
    return summarise(pd.DataFrame(rows))


if __name__ == "__main__":
    main()
