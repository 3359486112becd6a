"""Simulate the tables for Pedroni and Vogelsang's tests, in inference/laws/tables.

python -m tools.make_trace_tables
"""

from pathlib import Path

from panelcoint.inference.laws.moments import simulated_moments
from panelcoint.numerics.deterministic import Deterministic
from panelcoint.unitroot import trace_laws
from panelcoint.unitroot.variance_ratio import RatioMethod, raw_statistics

FOLDER = Path(__file__).parents[1] / "panelcoint/inference/laws/tables"
MADE_BY = (
    "# Made by python -m tools.make_trace_tables, from random walks of 1,000 periods."
)
TRENDS = ("c", "ct")


def variance_ratio_moments():
    yield from ("# Asymptotic moments of the variance ratios.", MADE_BY)
    yield "trend,regressors,statistic,mean,variance"
    for trend in TRENDS:
        found = simulated_moments(
            RatioMethod(Deterministic.of(trend)).unit_pieces,
            raw_statistics,
            1,
            1_000_000,
        )
        if trend == "c":  # known exactly, from the cosine series of Brownian motion
            found["unweighted"] = (7.5, 90 / 7)
        for key, (mean, variance) in found.items():
            yield f"{trend},0,{key},{mean:.5g},{variance:.5g}"


def trace_limits():
    yield from (
        "# Quantiles at normal scores -3 to 3, by number of common trends.",
        MADE_BY,
    )
    yield "trend,statistic,trends,quantiles"
    for trend in TRENDS:
        limits, few = (
            trace_laws.simulate_limits(trend, trace_laws.DEFAULT_DEGREE, *sizes)
            for sizes in [(trace_laws.TABULATED_TRENDS, 10_000, 4), (10, 100_000, 6)]
        )
        limits[:, :10] = few
        for key, table in zip(trace_laws.KEYS, limits, strict=True):
            for trends, row in enumerate(table, start=1):
                yield f"{trend},{key},{trends},{' '.join(f'{q:.6g}' for q in row)}"


def main():
    tables = {"variance_ratio": variance_ratio_moments, "trace_limits": trace_limits}
    for name, lines in tables.items():
        (FOLDER / f"{name}.csv").write_text("\n".join(lines()) + "\n")


if __name__ == "__main__":
    main()
