"""Rejections by the asymptotic Levin-Lin-Chu test at 5%, in percent.

python -m tools.llc_study

Size is on independent Gaussian walks, and power on autoregressions with a root of 0.9.
Adjusted power takes its critical value from the walks. There are no lags.
"""

import numpy as np

import panelcoint as pc
from panelcoint.simulation import MonteCarlo, Spec, Stress
from tools.common import options, percent
from tools.studies import writes

SIZES = [(10, 50), (100, 25), (100, 50), (50, 100)]


@writes("llc", "trend N T convention size power adjusted_power")
def rates(panels):
    for trend in ("c", "ct"):
        for n, t in SIZES:
            for convention in (None, "differenced"):
                chosen = {"trend": trend, "lags": 0, "convention": convention}
                spec = Spec(pc.LevinLinChu, inference="asymptotic", **chosen)
                null, other = (
                    _statistics(spec, Stress(n, t, root=root, n_variables=1), panels)
                    for root in (1, 0.9)
                )
                rejected = (
                    null < -1.645,
                    other < -1.645,
                    other < np.quantile(null, 0.05),
                )
                shares = (percent(share.mean()) for share in rejected)
                yield trend, n, t, convention or "default", *shares


def _statistics(spec, design, panels):
    study = MonteCarlo(spec, design, panels).run(progress=False)
    return study.replications()["stat"].to_numpy()


if __name__ == "__main__":
    rates(options(__doc__, panels=1000).panels)
