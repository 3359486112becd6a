"""Pedroni and Vogelsang's (2005) tests.

python -m tools.trace_study paper    cells of their Tables 1 to 6, beside ours
python -m tools.trace_study ranks    how CommonTrends does, in percent, at T=100
"""

import argparse
from functools import partial

import numpy as np
from scipy.signal import lfilter

import panelcoint as pc
from tools.common import (
    asymptotic_pvalues,
    blank_model,
    plain_null_draws,
    print_row,
    replicate,
)
from tools.designs import as_frame

DRAWS = 4000


def variance_ratio_rate(n, t, root, draws=DRAWS):
    def sample(rng, count):
        shocks = rng.standard_normal((1, t + 1, count, n))
        theta = rng.uniform(0, 0.5, (count, n)) * (root == 1)
        return lfilter([1], [1, -root], shocks[:, 1:] + theta * shocks[:, :-1], axis=1)

    model = blank_model(pc.VarianceRatio, n, t, 1)
    return [np.mean(asymptotic_pvalues(model, sample, draws)["weighted"] <= 0.05)]


def trace_points(n, level, draws=DRAWS):
    return plain_null_draws(pc.TraceUnitRoot, n, 100, draws, 1).quantile(level).tolist()


def trace_rates(n, root=1.0, mixed=False, right_tail=False, draws=DRAWS):
    def sample(rng, count):
        shocks = rng.standard_normal((1, 100, count, n))
        shocks[:, 0] /= np.sqrt(1 - root**2) if root < 1 else 1  # a stationary start
        return lfilter(
            [1],
            [1, -root],
            shocks @ rng.normal(size=(n, n)) if mixed else shocks,
            axis=1,
        )

    pvalues = asymptotic_pvalues(
        blank_model(pc.TraceUnitRoot, n, 100, 1), sample, draws
    )
    return [np.mean(p >= 0.95 if right_tail else p <= 0.05) for p in pvalues.values()]


# What is shown: the paper's figures (for J, then B), and how to make ours.
PAPER = {
    "1: size, N=10, T=50": ([0.048], partial(variance_ratio_rate, 10, 50, 1)),
    "1: size, N=30, T=100": ([0.049], partial(variance_ratio_rate, 30, 100, 1)),
    "2: power, N=20, T=50": ([0.517], partial(variance_ratio_rate, 20, 50, 0.95)),
    "2: power, N=30, T=100": ([0.965], partial(variance_ratio_rate, 30, 100, 0.95)),
    "3: 5% points, N=10": ([40.21, 0.044], partial(trace_points, 10, 0.05)),
    "3: 5% points, N=30": ([273.08, 0.059], partial(trace_points, 30, 0.05)),
    "3: size, N=10": ([0.039, 0.039], partial(trace_rates, 10)),
    "4: power, N=5": ([0.738, 0.559], partial(trace_rates, 5, 0.9)),
    "4: power, N=30": ([0.996, 0.736], partial(trace_rates, 30, 0.9)),
    "5: size, dependent, N=20": ([0.020, 0.012], partial(trace_rates, 20, mixed=True)),
    "6: 95% points, 10 trends": ([106.25, 0.050], partial(trace_points, 10, 0.95)),
    "6: size, 15 trends": ([0.101, 0.137], partial(trace_rates, 15, right_tail=True)),
    "6: size, 30 trends": ([0.282, 0.870], partial(trace_rates, 30, right_tail=True)),
}


def paper(options):
    print_row(["Table", "Paper", "Ours"], header=True)
    for name, (printed, ours) in PAPER.items():
        print_row(
            [
                name,
                *(
                    ", ".join(f"{v:.3f}" if v < 1 else f"{v:.1f}" for v in row)
                    for row in (printed, ours())
                ),
            ]
        )


def one_panel(n, rank, reps, number):
    """Random walks and AR(1) series with a root of 0.5, mixed at random."""
    rng = np.random.default_rng(number)
    shocks = rng.standard_normal((n, 100))
    parts = np.vstack(
        [lfilter([1], [1, -0.5], shocks[:rank]), shocks[rank:].cumsum(axis=1)]
    )
    data, row = as_frame((rng.normal(size=(n, n)) @ parts)[..., None]), []
    for direction in ("up", "down"):
        result = pc.CommonTrends(data, direction=direction).fit(
            reps=reps, rng=number, progress=False
        )
        rejects = result.table["pvalue"].xs(rank, level="rank") <= 0.05
        row.append([*(100 * rejects), 100 * (result.rank == rank), result.rank])
    return row


def ranks(options):
    print_row(
        [
            "N",
            "True rank",
            "Direction",
            "J rejects it",
            "B rejects it",
            "J selects it",
            "Median selected",
        ],
        header=True,
    )
    for n, rank in [(10, 0), (10, 5), (10, 9), (30, 0), (30, 15), (30, 27)]:
        rows = np.array(
            replicate(partial(one_panel, n, rank, options.reps), options.panels)
        )
        for direction, part in zip(("up", "down"), rows.swapaxes(0, 1), strict=True):
            print_row(
                [
                    n,
                    rank,
                    direction,
                    *(f"{m:.1f}" for m in part.mean(axis=0)[:3]),
                    f"{np.median(part[:, 3]):g}",
                ]
            )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    studies = {study.__name__: study for study in (paper, ranks)}
    parser.add_argument("study", choices=studies)
    parser.add_argument("--panels", type=int, default=100)
    parser.add_argument("--reps", type=int, default=39)
    options = parser.parse_args()
    studies[options.study](options)


if __name__ == "__main__":
    main()
