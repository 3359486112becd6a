"""Cells of Tables A.3 and A.5 of Juodis (2013): rejections of rank 1, in percent.

python -m tools.juodis_tables
"""

from functools import partial

import numpy as np

import panelcoint as pc
from tools.common import print_row, replicate
from tools.designs import juodis, ring

COLUMNS = ("N", "T", "alpha", "lambda", "tau", "theta", "Upsilon")
PAPER = {
    (250, 5, -0.1, 0, 1, 0, 1): 5,
    (250, 5, -0.1, -0.005, 1, 0, 1): 34,
    (250, 5, -0.1, -0.01, 1, 0, 1): 77,
    (50, 3, -0.1, -0.05, 5, 0, 0.5): 14,
    (250, 5, -0.1, 0, 1, 0.5, 1): 9,
    (250, 5, -0.5, 0, 1, 0, 1): 6,
    (50, 7, -0.5, 0, 1, 0, 1): 10,
    (250, 3, -0.5, -0.01, 1, 0, 1): 47,
    (250, 5, -0.5, 0, 1, 0.5, 1): 9,
    (250, 5, -0.5, -0.005, 1, 0.5, 1): 44,
}


def rejects(cell, number):
    """By the paper's variance, and by the robust one."""
    data = juodis(np.random.default_rng(number), *cell)
    models = (pc.JuodisRank(data, weights=w) for w in (None, ring(cell[0])))
    return [model.fit().table["pvalue"].iloc[1] <= 0.05 for model in models]


def main():
    print_row([*COLUMNS, "Paper", "Ours", "Robust variance"], header=True)
    for cell, printed in PAPER.items():
        rates = 100 * np.mean(replicate(partial(rejects, cell), 2000), axis=0)
        print_row([*cell, printed, *(f"{rate:.1f}" for rate in rates)])


if __name__ == "__main__":
    main()
