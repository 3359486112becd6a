"""Simulate the limits of the rank statistics, for laws/tables/rank_limits.csv.

    python -m tools.make_rank_tables

Each path is used twice, at its own length and at half of it. The error of a discrete
path is of order 1/T, so in logarithms twice the first result minus the second removes
it.
"""

from functools import partial
from pathlib import Path

import numpy as np

from panelcoint.inference.laws.quantiles import KEPT_EVERY, smooth_quantiles
from tools.common import replicate

PATH = Path(__file__).parents[1] / "panelcoint/inference/laws/tables/rank_limits.csv"
# Powers of t that are partialled out, powers that join the regressors, and how many
# Brownian motions a drift displaces (Johansen 1995, Theorem 6.1).
CASES = {
    "n": ((), (), 0),
    "rc": ((), (0,), 0),
    "c": ((0,), (1,), 1),
    "rt": ((0,), (1,), 0),
    "ct": ((0, 1), (2,), 1),
    "demeaned": ((0,), (), 0),
}
BOX_TIAO_CASES = ("n", "c", "ct")
# Dimensions, periods, paths in each of 100 blocks, and the degree of smoothing.
RUNS = [
    (range(1, 5), 400, 5000, 8),
    (range(5, 13), 800, 600, 5),
    *(([d], 40 * d, 40, 3) for d in (16, 24, 32, 48, 64)),
]
BLOCKS = 100


def statistics(shocks, dimensions):
    count, periods, size = shocks.shape
    powers = np.broadcast_to(
        np.vander(np.linspace(-1, 1, periods), 3, True), (count, periods, 3)
    )
    columns = np.concatenate([powers, shocks.cumsum(axis=1) - shocks, shocks], axis=2)
    products = columns.transpose(0, 2, 1) @ columns
    found = {}
    for case, (removed, added, displaced) in CASES.items():
        chosen = [*removed, *added, *range(3, 3 + size)]
        rows = products[:, chosen]
        factor = np.linalg.cholesky(rows[:, :, chosen])
        explained = np.linalg.solve(factor, rows[:, :, -size:])[:, len(removed) :]
        for d in dimensions:
            block = explained[:, : len(added) + d - displaced, :d]
            found["trace", case, d] = (block**2).sum(axis=(1, 2))
            if case != "demeaned":
                square = block.transpose(0, 2, 1) @ block
                found["maxeig", case, d] = np.linalg.eigvalsh(square)[:, -1]
        if case in BOX_TIAO_CASES:
            chosen = [*removed, *range(3, 3 + size)]
            factor = np.linalg.cholesky(products[:, chosen][:, :, chosen])
            inverse = np.linalg.inv(factor[:, -size:, -size:])
            nested = periods**2 * (inverse**2).sum(axis=2).cumsum(axis=1)
            found |= {("box_tiao", case, d): nested[:, d - 1] for d in dimensions}
    return found


def one_block(dimensions, periods, paths, block):
    rng, parts = np.random.default_rng([max(dimensions), block]), []
    for _ in range(paths // 40):
        fine = rng.standard_normal((40, periods, max(dimensions)))
        coarse = (fine[:, ::2] + fine[:, 1::2]) / np.sqrt(2)
        parts.append([statistics(shocks, dimensions) for shocks in (fine, coarse)])
    return {key: np.hstack([[a[key], b[key]] for a, b in parts]) for key in parts[0][0]}


def main():
    lines = [
        "# Limits of the rank statistics by number of common trends: mean, variance, "
        "and",
        "# quantiles at normal scores -3 to 3. Made by python -m "
        "tools.make_rank_tables.",
        "statistic,case,trends,mean,variance,quantiles",
    ]
    for dimensions, periods, paths, degree in RUNS:
        blocks = replicate(partial(one_block, dimensions, periods, paths), BLOCKS)
        for key in blocks[0]:
            fine, coarse = (
                np.array(
                    [
                        x.mean(),
                        x.var(),
                        *np.exp(smooth_quantiles(np.log(x), degree))[::KEPT_EVERY],
                    ]
                )
                for x in np.hstack([block[key] for block in blocks])
            )
            mean, variance, *quantiles = (f"{v:.5g}" for v in fine**2 / coarse)
            lines.append(
                ",".join([*map(str, key), mean, variance, " ".join(quantiles)])
            )
    PATH.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
