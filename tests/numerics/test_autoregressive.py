"""kernel="ar"."""

import inspect

import numpy as np
import pytest
from scipy.signal import lfilter

import panelcoint as pc
from panelcoint.numerics.series.longrun import KernelRule
from panelcoint.simulation import Stress
from tests.models import Case, assert_same, cases, numbers, said
from tests.panels import (
    SIZE_PANELS,
    cointegrated,
    highest_rate,
    rejection_rates,
    unbalance,
)
from tests.plain import series


def noise(*shape, root=0.6):
    shocks = np.random.default_rng(0).standard_normal(shape)
    return lfilter([1], [1, -root], shocks + 0.5 * np.roll(shocks[::-1], 1, 1), axis=1)


@pytest.mark.parametrize("order", [0, 1, 3])
def test_it_equals_the_plain_version(order):
    nobs, values = np.array([60, 45]), noise(2, 60, 2) * [[[1]], [[1e9]]]
    values[:, 45:, 1] = 0
    found = KernelRule("ar", order).covariance(values, nobs, nobs)
    for member, n in enumerate(nobs):
        plain = series.long_run(values[:, :n, member].T / [1, 1e9], order, "ar")
        for ours, theirs in zip(found[:3], plain, strict=True):
            assert_same(ours[..., member] / np.outer([1, 1e9], [1, 1e9]), theirs)


def test_bic_finds_the_order_and_the_variance_that_a_kernel_misses():
    nobs = np.full(50, 2000)
    values = lfilter(
        [1], [1, -0.8], np.random.default_rng(0).normal(size=(2000, 50)), axis=0
    )
    found = KernelRule("ar").variance(values, nobs, nobs)
    assert np.mean(found.bandwidth == 1) > 0.9
    assert abs(found.total.mean() / 25 - 1) < 0.07
    assert KernelRule().variance(values, nobs, nobs).total.mean() < 0.7 * 25


def test_a_system_filters_each_unit_by_its_own_autoregression():
    shocks, roots = np.random.default_rng(0).standard_normal((3, 20_000)), [0.7, 0.2]
    values = [lfilter([1], [1, -roots[j]], shocks[j] + shocks[2]) for j in (0, 1)]
    omega, order = KernelRule("ar").across_units(np.array([values]), 20_000)
    gains = 1 / (1 - np.array(roots))
    assert order == 1
    np.testing.assert_allclose(omega[0], (np.eye(2) + 1) * np.outer(gains, gains), 0.1)


@cases(
    lambda case: "kernel" in inspect.signature(case.cls).parameters,
    slow=["FisherUnitRoot", "FisherCointegration"],
)
def test_every_model_with_a_kernel_takes_it(case):
    data = cointegrated(6, 60)
    data = unbalance(data) if case.unbalanced else data
    options = {"unit_test": "pp"} if "Fisher" in case.name else {}
    result = case.fit(data, kernel="ar", bandwidth=2, **options)
    assert "autoregressive, of order 2" in said(result)
    chosen = case.bootstrap(case.model(data, kernel="ar", **options))
    assert np.isfinite(numbers(chosen)).all() and "(BIC)" in said(chosen)
    if not case.period_means:  # or its published errors are from the slopes' spread
        fits = (
            case.model(data, kernel=k, bandwidth=2, **options) for k in ("ar", "qs")
        )
        quick = (
            {"cov_type": "kernel"} if case.is_estimator else {"inference": "asymptotic"}
        )
        one, other = (numbers(model.fit(**quick)) for model in fits)
        assert case.name == "JointCointegration" or not np.allclose(one, other)


@pytest.mark.slow
def test_pedroni_holds_its_level_and_has_power_with_it():
    size, power = (
        rejection_rates(pc.Pedroni, Stress(10, 50, root=root), n, kernel="ar", reps=19)
        for root, n in ((1, SIZE_PANELS), (0.6, 60))
    )
    assert size["panel_pp"] <= highest_rate() and power["panel_pp"] > 0.8


@pytest.mark.parametrize(
    "options", [{"bandwidth": 1.5}, {"bandwidth": "andrews"}, {"convention": "stata"}]
)
def test_what_it_cannot_mean_is_refused(options, base):
    with pytest.raises(pc.OptionError, match="kernel='ar'"):
        Case("Pedroni").model(base, kernel="ar", **options)


@pytest.mark.parametrize("name", ["Hadri", "McCoskeyKao"])
def test_a_null_of_stationarity_keeps_its_power(name):
    design, model = Stress(20, 200, "plain"), getattr(pc, name)
    for seed in range(8):
        data = design.sample(seed).iloc[:, : 1 if name == "Hadri" else 2]
        formula = " ~ ".join(data.columns)
        test = model.from_formula(formula, data, kernel="ar")
        assert test.fit(inference="asymptotic").pvalue < 0.01
