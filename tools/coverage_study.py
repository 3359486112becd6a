"""Bias (in hundredths) and coverage of 95% intervals (in percent) for a slope of 1.

python -m tools.coverage_study [--only DOLS,CCE]
"""

import panelcoint as pc
from panelcoint.simulation import Endogenous, Spec
from tools.common import options, percent, print_row, study

ESTIMATORS = {
    "LSDV": (pc.LSDV, {}),
    "FMOLS": (pc.PanelFMOLS, {}),
    "FMOLS, group": (pc.PanelFMOLS, {"method": "group"}),
    "DOLS": (pc.PanelDOLS, {}),
    "DOLS, group": (pc.PanelDOLS, {"method": "group"}),
    "DSUR": (pc.DSUR, {}),
    "CCE, mean group": (pc.CCE, {}),
    "CCE, pooled": (pc.CCE, {"method": "pooled"}),
    # The design's errors make the true model an ARDL(1, q) with q above 1.
    "ARDL, PMG": (pc.PanelARDL, {"order": (1, 2)}),
    "ARDL, MG": (pc.PanelARDL, {"order": (1, 2), "method": "mg"}),
    "ARDL, DFE": (pc.PanelARDL, {"order": (1, 2), "method": "dfe"}),
}
COV_TYPES = ("kernel", "cluster", "bootstrap")
# The cells that matter most get more panels and draws.
MAIN = Endogenous.grid(n_units=25, n_periods=[50, 100])
OTHERS = [
    d
    for d in Endogenous.grid(n_units=[10, 25, 100], n_periods=[25, 50, 100])
    if d not in MAIN
]
DEPENDENT = Endogenous(25, 50, factor=0.5)


def main():
    given = options(__doc__, panels=500, reps=96, only="")
    runs = [
        (MAIN, given.panels, given.reps),
        ([*OTHERS, DEPENDENT], given.panels // 4, given.reps // 2),
    ]
    for designs, panels, reps in runs:
        print(f"\n{panels} panels a cell, {reps} draws\n")
        print_row(
            [
                "Estimator",
                "N",
                "T",
                "Shared shocks",
                "Bias",
                "After bootstrap",
                *COV_TYPES,
            ],
            header=True,
        )
        for name, (model, chosen) in ESTIMATORS.items():
            if not name.startswith(tuple(given.only.split(","))):
                continue
            specs = {c: Spec(model, cov_type=c, reps=reps, **chosen) for c in COV_TYPES}
            found = study(specs, designs, panels).estimates()
            for cell, rows in found.groupby(
                ["n_units", "n_periods", "factor"], sort=False
            ):
                bias, coverage = rows["bias"].iloc[[0, -1]], rows["coverage"]
                print_row(
                    [
                        name,
                        *cell[:2],
                        f"{cell[2]:.0%}",
                        *map(percent, bias),
                        *(percent(c, 0) for c in coverage),
                    ]
                )


if __name__ == "__main__":
    main()
