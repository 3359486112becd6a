"""Kao, WesterlundVR and McCoskeyKao."""

import numpy as np
import pytest

from panelcoint.cointegration import mccoskey_kao, westerlund_vr
from panelcoint.inference.laws.moments import simulated_moments
from panelcoint.numerics.deterministic import Deterministic
from tests.models import Case, assert_same
from tests.panels import (
    binomial_band,
    cointegrated,
    expected,
    reproduces,
    unbalance,
    walks,
)
from tests.plain import residual as plain
from tests.plain.series import units_of
from tests.printed import ANDERSON_QIAN_RASCHE

TRENDS = pytest.mark.parametrize("trend", ["n", "c", "ct"])
DATA = unbalance(walks(6, 50, 3, memory=0.3))


def fit(name, data=DATA, **options):
    return Case(name, options, "y ~ x + z").fit(data)


@pytest.mark.parametrize("lags", [0, 2])
@pytest.mark.parametrize("time_effects", [False, True])
def test_kao_equals_plain_version(lags, time_effects):
    result = fit("Kao", lags=lags, bandwidth=4, time_effects=time_effects)
    assert_same(
        result.table["stat"], plain.kao(units_of(DATA, "yxz", time_effects), lags, 4)
    )


def test_kao_can_be_redone_by_hand():
    result = fit("Kao")
    n, t, rho, _, t_adf, variance, long_run, q = result.ingredients
    assert_same(q, variance / long_run)
    by_hand = [
        (t_adf + np.sqrt(6 * n * q) / 2) / np.sqrt(0.5 / q + 0.3 * q),
        np.sqrt(n) * (t * (rho - 1) + 3) / np.sqrt(10.2),
    ]
    assert_same(result.table.loc[["adf", "df_rho"], "stat"], by_hand)


@pytest.mark.parametrize(("t", "n"), [(25, 25), (50, 10)])
def test_kaos_own_table_of_sizes(t, n):
    """Its ADF column rests on a variance divisor that is not known, and is left out."""
    printed = next(
        row[2:6] for row in expected("kao1999_table4")["rows"] if row[:2] == [t, n]
    )
    draws = (
        Case("Kao", {"lags": 2, "bandwidth": 5})
        .resampled(walks(n, t), 2000, inference="simulated")
        .null_draws
    )
    rates = (draws[["df_rho", "df_t", "df_rho_star", "df_t_star"]] < -1.645).mean()
    assert (np.abs(rates - printed) < binomial_band(np.array(printed), 2000)).all()


@TRENDS
def test_variance_ratios_equal_plain_version(trend):
    result = fit("WesterlundVR", trend=trend)
    assert_same(
        result.table["raw"], plain.variance_ratios(units_of(DATA, "yxz"), trend)
    )


@pytest.mark.slow
@pytest.mark.parametrize(("trend", "k"), [("n", 1), ("c", 2), ("ct", 1)])
def test_variance_ratio_moments_agree_with_simulation(trend, k):
    method = westerlund_vr.VarianceRatioMethod(Deterministic.of(trend))
    simulated = simulated_moments(
        method.unit_pieces, westerlund_vr.raw_statistics, k + 1, 20_000, 200
    )
    for key, (mean, variance) in westerlund_vr.westerlund_moments(trend, k).items():
        assert abs(simulated[key].mean - mean) < 4 * np.sqrt(variance / 20_000)
        assert simulated[key].variance == pytest.approx(variance, rel=0.25)


@TRENDS
@pytest.mark.parametrize("estimator", ["dols", "fmols", "dsur"])
@pytest.mark.parametrize("bandwidth", [0, 3])
def test_lm_equals_plain_version(trend, estimator, bandwidth):
    data = unbalance(cointegrated(3, 60, 3), 0 if estimator == "dsur" else 8)
    shifts = {} if estimator == "fmols" else {"lags": 1}
    result = fit(
        "McCoskeyKao",
        data,
        estimator=estimator,
        trend=trend,
        bandwidth=bandwidth,
        **shifts,
    )
    sums, variances = plain.lm_terms(units_of(data, "yxz"), estimator, trend, bandwidth)
    assert_same(result.table["raw"], sums.sum() / variances.sum(), 1e-8)
    assert_same(result.units["lm"], sums / variances, 1e-8)


@pytest.mark.parametrize(("trend", "k"), [("c", 1), ("ct", 2)])
def test_lm_moments_agree_with_simulation(trend, k):
    draws = mccoskey_kao.limit_draws(trend, k)
    (mean, variance) = mccoskey_kao.lm_moments(trend, k)
    assert draws.mean() == pytest.approx(mean, rel=0.02)
    assert draws.var() == pytest.approx(variance, rel=0.1)


def test_lm_unit_pvalues_are_uniform():
    data = cointegrated(1500, 150, root=0)
    pvalues = (
        Case("McCoskeyKao", {"lags": 0, "bandwidth": 0})
        .fit(data)
        .units["pvalue_asymptotic"]
    )
    for level in (0.05, 0.5):
        assert abs((pvalues < level).mean() - level) < binomial_band(level, 1500)


@pytest.mark.parametrize("estimator", ["dols", "fmols", "dsur"])
def test_lm_rejects_random_walks_and_says_what_that_means(estimator):
    case = Case("McCoskeyKao", {"estimator": estimator})
    text = " ".join(str(case.resampled(walks(6, 200), 99)).split())
    assert "evidence AGAINST cointegration" in text
    assert "the null IS cointegration" in text


def test_lm_size_and_power_in_anderson_qian_and_rasche():
    (power,), (size,), *_ = ANDERSON_QIAN_RASCHE.values()
    assert reproduces(power, 500)
    _, shared_regressor, _ = size.ours(1000)
    assert shared_regressor < 0.05 - binomial_band(0.05, 1000)
