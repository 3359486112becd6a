"""Simulate the law of Pesaran's CIPS statistic, in inference/laws/tables.

python -m tools.make_cips_table
"""

from itertools import product
from pathlib import Path

import numpy as np

from panelcoint.inference.bootstrap.draws import simulate
from panelcoint.inference.bootstrap.nulls.unit_roots import Integrated
from panelcoint.inference.laws.quantiles import KEPT_EVERY, smooth_quantiles
from panelcoint.inference.method import Arrays
from panelcoint.numerics.deterministic import Deterministic
from panelcoint.numerics.layout import Layout
from panelcoint.numerics.series.lags import LagRule
from panelcoint.options.checks import resampling_from
from panelcoint.unitroot.cips import CIPSMethod

TABLE = Path(__file__).parents[1] / "panelcoint/inference/laws/tables/cips.csv"
UNITS, ROWS, DRAWS = (2, 3, 5, 10, 25, 100), (8, 10, 15, 25, 100), 20_000


def quantiles(trend, n_units, n_rows):
    method = CIPSMethod(Deterministic.of(trend), LagRule(np.zeros(n_units, int)))
    shape = 1, n_rows + 1, 1, n_units  # only the shape of the data matters
    arrays = Arrays(np.zeros(shape), Layout.balanced(n_units, n_rows + 1))
    how = resampling_from(reps=DRAWS, progress=False)
    draws = simulate(method.stats, arrays, Integrated(), how).values[:, 0]
    return smooth_quantiles(draws, degree=5)[::KEPT_EVERY]


def main():
    lines = [
        "# Quantiles of CIPS at normal scores -3 to 3, with no lags.",
        f"# Made by python -m tools.make_cips_table, from {DRAWS:,} panels a row.",
        "trend,units,rows,quantiles",
    ]
    for cell in product(("n", "c", "ct"), UNITS, ROWS):
        found = " ".join(f"{q:.4f}" for q in quantiles(*cell))
        lines.append(",".join([*map(str, cell), found]))
    TABLE.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
