"""The rank tests and VECM estimators on the design of Wagner and Hlouskova (2007).

python -m tools.rank_study paper      asymptotic hit rates beside Tables 3 to 5
python -m tools.rank_study default    size and hit rates of the bootstrap
python -m tools.rank_study gaps       median gaps of the estimators
"""

import argparse
from functools import partial
from itertools import product

import numpy as np

import panelcoint as pc
from tools.common import asymptotic_pvalues, blank_model, print_row, replicate
from tools.designs import BETAS, as_frame, wagner_hlouskova_system

TESTS = {"lr_bar": pc.PanelJohansen, "lm_bar": pc.BreitungRank}
SIZES = [(5, 100), (10, 50), (25, 50), (25, 100), (100, 100)]
# (true rank, case): how often lr_bar and lm_bar select it, in percent.
PAPER = {
    (0, "c"): [(71, 88), (18, 75), (1, 56), (32, 74), (1, 31)],
    (1, "c"): [(80, 88), (59, 82), (24, 70), (54, 77), (6, 34)],
    (2, "rc"): [(80, 89), (75, 72), (43, 86), (35, 84), (0, 72)],
}


def asymptotic_hit_rate(key, rank, trend, n, t, panels):
    model = blank_model(TESTS[key], n, t, 3, trend=trend, lags=1)
    sample = partial(wagner_hlouskova_system, n=n, t=t, rank=rank, trend=trend)
    pvalues = asymptotic_pvalues(model, sample, panels)
    selected = np.cumprod([pvalues[key, r] <= 0.05 for r in range(3)], axis=0).sum(
        axis=0
    )
    return 100 * np.mean(selected == rank)


def paper(options):
    print_row(
        ["Rank", "Trend", "N", "T", *(f"`{key}`: paper, ours" for key in TESTS)],
        header=True,
    )
    for (rank, trend), rows in PAPER.items():
        for (n, t), printed in zip(SIZES, rows, strict=True):
            ours = (
                asymptotic_hit_rate(key, rank, trend, n, t, options.panels)
                for key in TESTS
            )
            print_row(
                [
                    rank,
                    trend,
                    n,
                    t,
                    *(f"{a}, {b:.0f}" for a, b in zip(printed, ours, strict=True)),
                ]
            )


def one_panel(rank, n, t, number):
    rng = np.random.default_rng([rank, number])
    return as_frame(wagner_hlouskova_system(rng, 1, n, t, rank)[:, :, 0].T)


def decisions(key, rank, n, t, reps, number):
    result = TESTS[key](one_panel(rank, n, t, number)).fit(
        reps=reps, rng=number, progress=False
    )
    true = result.table.loc[key, rank]
    return (
        true["pvalue"] <= 0.05,
        result.rank == rank,
        true["pvalue_asymptotic"] <= 0.05,
    )


def default(options):
    header = [
        "Statistic",
        "N",
        "T",
        "True rank",
        "Rejects it",
        "Selects it",
        "Asymptotic test rejects it",
    ]
    print_row(header, header=True)
    for key, (n, t), rank in product(TESTS, [(10, 50), (25, 100)], range(3)):
        rows = replicate(
            partial(decisions, key, rank, n, t, options.reps), options.panels
        )
        print_row(
            [f"`{key}`", n, t, rank, *(f"{100 * m:.1f}" for m in np.mean(rows, axis=0))]
        )


def estimator_gaps(rank, n, t, number):
    data = one_panel(rank, n, t, number)
    variants = [{"method": "group"}, {}, {"gls": True}, {"method": "iterated"}]
    return [
        pc.gap(pc.PanelVECM(data, rank=rank, **v).fit().beta, BETAS[rank])
        for v in variants
    ]


def gaps(options):
    print_row(
        ["Rank", "N", "T", "Group mean", "Two-step", "Two-step, GLS", "Iterated"],
        header=True,
    )
    for rank, (n, t) in product((1, 2), [(10, 50), (25, 100)]):
        rows = replicate(partial(estimator_gaps, rank, n, t), options.panels)
        print_row([rank, n, t, *(f"{m:.4f}" for m in np.median(rows, axis=0))])


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    studies = {study.__name__: study for study in (paper, default, gaps)}
    parser.add_argument("study", choices=studies)
    parser.add_argument("--panels", type=int, default=300)
    parser.add_argument("--reps", type=int, default=59)
    options = parser.parse_args()
    studies[options.study](options)


if __name__ == "__main__":
    main()
