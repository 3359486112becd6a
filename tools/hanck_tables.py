"""Tables I and II of Hanck (2007), ADF columns, beside our own rejection rates.

python -m tools.hanck_tables
"""

import numpy as np
from scipy.signal import lfilter

import panelcoint as pc
from tools.common import asymptotic_pvalues, blank_model, print_row

KEYS = ("fisher", "inverse_normal", "logit")
# (table, T, N), from 5,000 replications.
PAPER = {
    ("size", 30, 10): (0.035, 0.034, 0.035),
    ("size", 30, 50): (0.021, 0.016, 0.016),
    ("size", 30, 150): (0.009, 0.005, 0.005),
    ("size", 50, 50): (0.027, 0.026, 0.027),
    ("size", 100, 20): (0.042, 0.038, 0.038),
    ("size", 100, 100): (0.034, 0.033, 0.032),
    ("size", 250, 20): (0.044, 0.045, 0.045),
    ("power", 30, 50): (0.088, 0.108, 0.105),
    ("power", 50, 20): (0.158, 0.201, 0.196),
    ("power", 50, 50): (0.287, 0.376, 0.359),
    ("power", 100, 20): (0.659, 0.700, 0.685),
}
BURN_IN = 150


def rejection_rates(table, t, n, unit_pvalues, panels=5000):
    """DGP A. For power, the errors of half of the units have a root of 0.9."""

    def sample(rng, count):
        levels = rng.standard_normal((2, t, count, n)).cumsum(axis=1)
        if table == "power":
            shocks = rng.standard_normal((t + BURN_IN, count, n // 2))
            levels[0, :, :, : n // 2] = lfilter([1], [1, -0.9], shocks, axis=0)[
                BURN_IN:
            ]
        levels[0] += 2 * levels[1]
        return levels

    model = blank_model(pc.FisherCointegration, n, t, lags=1, unit_pvalues=unit_pvalues)
    pvalues = asymptotic_pvalues(model, sample, panels)
    return [np.mean(pvalues[key] <= 0.05) for key in KEYS]


def main():
    print(f"Rejections at 5% of {', '.join(KEYS)}\n")
    print_row(["", "T", "N", "Paper", '`"zero-lag"`', '`"exact"`'], header=True)
    for cell, paper in PAPER.items():
        ours = [rejection_rates(*cell, kind) for kind in ("zero-lag", "exact")]
        print_row(
            [
                *cell,
                *(", ".join(f"{100 * r:.1f}" for r in row) for row in (paper, *ours)),
            ]
        )


if __name__ == "__main__":
    main()
