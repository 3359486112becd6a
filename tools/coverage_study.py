"""Bias (in hundredths) and coverage of 95% intervals (in percent) for a slope of 1.

python -m tools.coverage_study
python -m tools.coverage_study --factor 0.5 -N 25 -T 50    dependent units
"""

import argparse
from functools import partial
from itertools import product

import numpy as np

import panelcoint as pc
from tools.common import print_row, replicate
from tools.designs import endogenous

ESTIMATORS = {
    "LSDV": pc.LSDV,
    "FMOLS": pc.PanelFMOLS,
    "FMOLS, group": partial(pc.PanelFMOLS, method="group"),
    "DOLS": pc.PanelDOLS,
    "DOLS, group": partial(pc.PanelDOLS, method="group"),
    "DSUR": pc.DSUR,
}
COV_TYPES = ("kernel", "cluster", "bootstrap")


def one_panel(options, name, n, t, number):
    rng = np.random.default_rng([options.seed, number])
    data = endogenous(rng, n, t, options.factor)
    model = ESTIMATORS[name](data["y"], data["x1"])
    fits = [
        model.fit(cov_type=c, reps=options.reps, rng=rng, progress=False)
        for c in COV_TYPES
    ]
    covers = [np.prod(fit.conf_int().to_numpy() - 1) < 0 for fit in fits]
    return [fits[0].params.iloc[0] - 1, fits[-1].params.iloc[0] - 1, *covers]


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument(
        "--estimators", nargs="+", default=ESTIMATORS, choices=ESTIMATORS
    )
    parser.add_argument("-N", type=int, nargs="+", default=[10, 25, 100])
    parser.add_argument("-T", type=int, nargs="+", default=[25, 50, 100])
    parser.add_argument("--factor", type=float, default=0.0)
    parser.add_argument("--panels", type=int, default=300)
    parser.add_argument("--reps", type=int, default=48)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print_row(
        ["Estimator", "N", "T", "Bias", "Bias, bootstrap", *COV_TYPES], header=True
    )
    for name, n, t in product(options.estimators, options.N, options.T):
        try:
            rows = replicate(partial(one_panel, options, name, n, t), options.panels)
        except pc.DataError:  # DSUR refuses an N that is too large for T
            continue
        means = 100 * np.mean(rows, axis=0)
        print_row(
            [
                name,
                n,
                t,
                *(f"{m:.1f}" for m in means[:2]),
                *(f"{m:.0f}" for m in means[2:]),
            ]
        )


if __name__ == "__main__":
    main()
