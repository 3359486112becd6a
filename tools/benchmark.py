"""Time panelcoint beside a loop over a peer's single-series routine, on one thread.

python -m tools.benchmark
"""

import platform
import time
import tracemalloc

import numpy as np
import pandas as pd
from arch.unitroot.cointegration import DynamicOLS, FullyModifiedOLS
from statsmodels.tsa.stattools import coint
from statsmodels.tsa.vector_ar.vecm import coint_johansen

import panelcoint as pc
from panelcoint.simulation import MonteCarlo, Spec, WagnerHlouskova
from tools.common import print_row

N, T, REPS, ROUNDS = 50, 100, 999, 15
LEVELS = np.random.default_rng(0).standard_normal((N, T, 3)).cumsum(axis=1)
DATA = pd.DataFrame(LEVELS.reshape(-1, 3), columns=["y", "x1", "x2"]).assign(
    country=np.repeat([f"C{unit:02}" for unit in range(N)], T),
    year=np.tile(np.arange(1920, 1920 + T), N),
)


def model(cls, **options):
    return cls.from_formula(
        "y ~ x1 + x2", DATA, entity="country", time="year", **options
    )


def coint_loop():
    for unit in LEVELS:
        coint(unit[:, 0], unit[:, 1:], maxlag=1, autolag=None)


def arch_fmols_loop():
    for unit in LEVELS:
        FullyModifiedOLS(unit[:, 0], unit[:, 1:]).fit(bandwidth=4)


def arch_dols_loop():
    for unit in LEVELS:
        DynamicOLS(unit[:, 0], unit[:, 1:], leads=2, lags=2).fit(bandwidth=4)


def coint_johansen_loop():
    for unit in LEVELS:
        coint_johansen(unit, 0, 1)


# Our job, how many results one call gives, and the peer's job.
JOBS = {
    "Pedroni, asymptotic fit": (
        lambda: model(pc.Pedroni, lags=1).fit(inference="asymptotic").table,
        1,
        coint_loop,
    ),
    "Pedroni, one bootstrap replicate": (
        lambda: model(pc.Pedroni, lags=1).fit(reps=REPS, progress=False),
        REPS,
        coint_loop,
    ),
    "PanelJohansen, asymptotic fit": (
        lambda: model(pc.PanelJohansen, lags=1).fit(inference="asymptotic").table,
        1,
        coint_johansen_loop,
    ),
    "Group FMOLS": (
        lambda: model(pc.PanelFMOLS, method="group").fit(),
        1,
        arch_fmols_loop,
    ),
    "Group DOLS, 2 leads and lags": (
        lambda: model(pc.PanelDOLS, method="group", lags=2).fit(),
        1,
        arch_dols_loop,
    ),
}


def seconds(job):
    """The mean time of a call, over at least a tenth of a second."""
    start, calls = time.perf_counter(), 0
    while (elapsed := time.perf_counter() - start) < 0.1:
        job()
        calls += 1
    return elapsed / calls


def large_short_panel(n_units=1_000_000, n_periods=6):
    levels = (
        np.random.default_rng(0).standard_normal((n_units, n_periods, 2)).cumsum(axis=1)
    )
    data = pd.DataFrame(levels.reshape(-1, 2), columns=["y", "x"]).assign(
        firm=np.arange(n_units).repeat(n_periods),
        year=np.tile(np.arange(n_periods), n_units),
    )

    def job():
        pc.JuodisRank.from_formula(
            "y + x", data, entity="firm", time="year", time_effects=True
        ).fit()

    elapsed = seconds(job)
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1] / 1e9
    print(
        f"\nJuodisRank, {n_units:,} units by {n_periods}: {elapsed:.1f} s, {peak:.2f} "
        "GB at most"
    )


def main():
    print(
        f"N={N}, T={T}, two regressors; {platform.machine()}, NumPy {np.__version__}\n"
    )
    print_row(["Job", "ms", "Peer", "Peer, ms", "Times faster"], header=True)
    for name, (job, count, peer) in JOBS.items():
        # The two alternate, so that both meet the same load on the machine.
        rounds = [(seconds(job) / count, seconds(peer)) for _ in range(ROUNDS)]
        ours, theirs = 1e3 * np.median(rounds, axis=0)
        peer_name = peer.__name__.replace("_", " ")
        print_row(
            [name, f"{ours:.2f}", peer_name, f"{theirs:.1f}", f"{theirs / ours:.1f}"]
        )
    large_short_panel()
    study = MonteCarlo(
        Spec(pc.Pedroni, inference="asymptotic"), WagnerHlouskova(25, 100), 5000
    )
    elapsed = seconds(lambda: study.run(progress=False))
    print(f"Pedroni on 5,000 Wagner-Hlouskova panels, N=25, T=100: {elapsed:.1f} s")


if __name__ == "__main__":
    main()
