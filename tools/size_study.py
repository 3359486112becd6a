"""How often a 5% test rejects a true null, in percent.

python -m tools.size_study
"""

import warnings
from functools import partial

import numpy as np

import panelcoint as pc
from panelcoint.simulation import Endogenous, Spec, Stress
from tools.common import options, percent, print_row, replicate, study

NULLS = [
    ([pc.Pedroni, pc.Kao, pc.WesterlundVR, pc.FisherCointegration], Stress(20, 30)),
    ([pc.McCoskeyKao], Stress(20, 30, root=0)),
]


def slope_tests(design, seed):
    """Whether each asymptotic test on an estimator rejects the true, common slope."""
    data = design.sample(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pc.PanelWarning)
        pooled = [
            pc.PanelARDL(data["y"], data["x"], order=(1, 2), method=m).fit()
            for m in ("pmg", "dfe")
        ]
        hausman = [fit.hausman().pvalue <= 0.05 for fit in pooled]
    groups = [
        model(data["y"], data["x"], method="group").fit()
        for model in (pc.PanelFMOLS, pc.PanelDOLS)
    ]
    return hausman + [abs(fit.group_t(1)["x"]) > 1.96 for fit in groups]


def after_estimation(panels):
    header = ["N", "T", "`hausman`, PMG", "DFE", "`group_t`, FMOLS", "DOLS"]
    print_row(header, header=True)
    for design in Endogenous.grid(n_units=25, n_periods=[50, 100]):
        rates = np.mean(replicate(partial(slope_tests, design), panels), axis=0)
        print_row([design.n_units, design.n_periods, *map(percent, rates)])


def main():
    given = options(__doc__, panels=500, reps=39)
    after_estimation(2 * given.panels)
    print("\nPlain nulls at N=20, T=30\n")
    print_row(["Test", "Statistic", "Default", "Asymptotic"], header=True)
    for models, design in NULLS:
        specs = [Spec(model, reps=given.reps) for model in models]
        rates = study(specs, design, given.panels).rejections()
        for (model, key), rows in rates.groupby(["model", "key"], sort=False):
            rate = rows.set_index("inference")["rate"].map(percent)
            print_row([model, f"`{key}`", rate["bootstrap"], rate["asymptotic"]])


if __name__ == "__main__":
    main()
