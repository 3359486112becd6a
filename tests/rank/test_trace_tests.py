"""Pedroni and Vogelsang's tests."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import panelcoint as pc
from tests.models import Case, assert_same
from tests.panels import (
    SIZE_PANELS,
    as_frame,
    autoregressions,
    highest_rate,
    reproduces,
    unbalance,
    walks,
)
from tests.plain import series as plain
from tests.printed import PEDRONI_VOGELSANG

TRACE, TRENDS = Case("TraceUnitRoot", formula="y"), Case("CommonTrends", formula="y")


def plain_traces(y, trend, degree):
    tilde, hat = (
        plain.ols(y, plain.powers(len(y), n))[1]
        for n in (plain.TERMS[trend], degree + 1)
    )
    sums = tilde.cumsum(axis=0)
    j = np.trace((tilde.T @ tilde - hat.T @ hat) @ np.linalg.inv(hat.T @ hat))
    return j, np.trace(sums.T @ sums @ np.linalg.inv(tilde.T @ tilde)) / len(y) ** 2


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_variance_ratios_equal_the_sum_of_all_autocovariances(trend):
    data, terms = unbalance(walks(6, 40, memory=0.3)), []
    for y in plain.units_of(data, "y"):
        n, u = len(y), plain.ols(y[:, 0], plain.powers(len(y), plain.TERMS[trend]))[1]
        variance, _, kernel = plain.long_run(u, n - 1)
        terms.append([variance / n, kernel / n**2])
    top, bottom = np.transpose(terms)
    result = Case("VarianceRatio").fit(data, "y", trend=trend)
    assert_same(result.table["raw"], [np.mean(top / bottom), top.sum() / bottom.sum()])


@pytest.mark.parametrize(("trend", "degree"), [("c", 9), ("ct", 9), ("ct", 4)])
def test_traces_equal_plain_version(trend, degree):
    data = walks(4, 50)
    result = TRACE.fit(data, trend=trend, degree=degree)
    units = plain.units_of(data, "y")
    assert_same(
        result.table["stat"], plain_traces(np.hstack(units), trend, degree), 1e-8
    )
    assert_same(
        result.units.loc["B", ["j_trace", "b_trace"]],
        plain_traces(units[1], trend, degree),
        1e-8,
    )
    both = (
        TRENDS.fit(data, "y + x", trend=trend, degree=degree)
        .table["stat"]
        .xs(3, level="rank")
    )
    assert_same(
        both, plain_traces(np.hstack(plain.units_of(data, "yx")), trend, degree), 1e-8
    )


@given(seed=st.integers(0, 10**6), n=st.integers(1, 12))
def test_mixing_the_series_changes_nothing(seed, n):
    rng = np.random.default_rng(seed)
    levels = rng.standard_normal((n, 60)).cumsum(axis=1)
    mixed = rng.normal(size=(n, n)) @ levels
    assert_same(*(TRACE.numbers(as_frame(y[..., None])) for y in (levels, mixed)), 1e-7)


@pytest.mark.parametrize("title", [t for t in PEDRONI_VOGELSANG if "points" not in t])
def test_rates_in_the_papers_tables(title):
    assert all(reproduces(row, 500) for row in PEDRONI_VOGELSANG[title])


@pytest.mark.parametrize(
    ("n", "direction", "j", "b"),
    [
        (1, "up", 0.92, 0.004),
        (5, "up", 13.38, 0.028),
        (30, "up", 232.25, 0.058),
        (20, "down", 238.20, 0.056),
    ],
)
def test_asymptotic_critical_values(n, direction, j, b):
    critical = TRENDS.fit(walks(n, 60), direction=direction).critical_values(0.05)["5%"]
    assert critical["j_trace", 0] == pytest.approx(j, rel=0.03)
    assert critical["b_trace", 0] == pytest.approx(b, abs=0.001)


def test_other_degrees_are_simulated():
    nine, eight = (
        TRACE.fit(walks(), degree=d).critical_values(0.05)["5%"] for d in (9, 8)
    )
    assert 0.7 < eight["j_trace"] / nine["j_trace"] < 0.95
    assert eight["b_trace"] == pytest.approx(nine["b_trace"], rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("direction", ["up", "down"])
def test_common_trends_keeps_an_inner_rank_and_rejects_far_ones(direction):
    case = Case("CommonTrends", {"direction": direction}, "y")

    def fit_many(rank, count):
        roots = [0.4] * rank + [1] * (8 - rank)
        return [
            case.resampled(autoregressions(8, 150, roots, seed))
            for seed in range(count)
        ]

    fits = fit_many(4, SIZE_PANELS)
    pvalues = np.array([fit.table.loc[("j_trace", 4), "pvalue"] for fit in fits])
    assert (pvalues <= 0.05).mean() <= highest_rate()
    far = fit_many(7 if direction == "up" else 0, 5)
    assert sum(fit.pvalue <= 0.05 for fit in far) >= 4
    assert fits[0].n_trends == 8 - fits[0].rank
    assert f"Common trends: {fits[0].n_trends}." in " ".join(str(fits[0]).split())


def test_refusals():
    with pytest.raises(
        pc.DataError, match="25 series, but 30 periods allow at most 18"
    ):
        TRACE.fit(walks(25))
    with pytest.raises(pc.OptionError, match="degree must be an integer of 2 or more"):
        TRACE.fit(walks(), degree=1)
    with pytest.raises(pc.DataError, match="one variable"):
        TRACE.fit(walks(), "y + x")
