import numpy as np
import pytest
from statsmodels.tsa.stattools import coint

import panelcoint as pc
from panelcoint.cointegration.pedroni import pedroni_moments, simulate_moments
from panelcoint.inference.laws.moments import LIMIT_UNITS
from panelcoint.simulation import Stress
from tests.models import assert_same
from tests.panels import (
    KEYS,
    SIZE_PANELS,
    expected,
    highest_rate,
    rejection_rates,
    unbalance,
    walks,
)
from tests.plain.pedroni import pedroni
from tests.plain.series import units_of

TABLES = {"n": "none", "c": "constant", "ct": "trend"}


def fit(data, formula="y ~ x + z", **options):
    model = pc.Pedroni.from_formula(formula, data, **KEYS, **options)
    return model.fit(inference="asymptotic")


@pytest.mark.parametrize("most_cut", [0, 8])
@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize(
    "options",
    [
        {"lags": 0},
        {"lags": 2, "kernel": "parzen", "bandwidth": 5},
        {"lags": "aic", "kernel": "qs", "bandwidth": 2.5},
        {"lags": "bic", "time_effects": True},
        {"lags": "hqic", "bandwidth": 0},
        {"lags": "maic"},
        {"lags": 1, "kernel": "ar", "bandwidth": 2},
        {"lags": 1, "weighted": False},
    ],
    ids=str,
)
def test_equals_plain_version(most_cut, trend, options):
    data = unbalance(walks(7, 50, 3, memory=0.4), most_cut)
    result = fit(data, trend=trend, max_lags=3, **options)
    options = dict(options)
    units = units_of(data, "yxz", options.pop("time_effects", False), trend)
    assert_same(result.table["raw"], pedroni(units, trend, **options))


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("autolag", [None, "aic", "bic"])
def test_unit_adf_equals_statsmodels(trend, autolag):
    data = unbalance(walks(8, 60, 3, memory=0.5))
    theirs = [
        coint(unit[:, 0], unit[:, 1:], trend, maxlag=3, autolag=autolag)[0]
        for unit in units_of(data, "yxz")
    ]
    assert_same(
        fit(data, trend=trend, lags=autolag or 3, max_lags=3).units["adf"], theirs
    )


def test_lags_by_unit(base):
    lags = dict(zip("EDCBA", range(5), strict=True))
    units = fit(base, "y ~ x", lags=lags).units
    for unit, order in lags.items():
        alone = fit(base, "y ~ x", lags=order).units
        assert_same(units.loc[unit], alone.loc[unit])


@pytest.mark.parametrize("trend", TABLES)
def test_bundled_moments_are_the_published_ones(trend):
    for k, row in expected("moments_pedroni")["table"][TABLES[trend]].items():
        for key, ours in pedroni_moments(trend, int(k)).items():
            theirs = row[key.replace("adf", "t").replace("pp", "t")]
            assert ours == (theirs["mean"], theirs["variance"])


@pytest.mark.slow
@pytest.mark.parametrize(("trend", "k"), [("n", 2), ("c", 1), ("ct", 3)])
def test_simulated_moments_agree_with_published(trend, k):
    for key, ours in simulate_moments(trend, k).items():
        mean, variance = pedroni_moments(trend, k)[key]
        # 1% allows for the terms of order 1/T, on which conventions differ.
        assert (
            abs(ours.mean - mean)
            < 3 * np.sqrt(variance / LIMIT_UNITS) + abs(mean) / 100
        )
        assert ours.variance == pytest.approx(variance, rel=0.1)


@pytest.mark.thorough
def test_the_one_doubtful_published_mean_is_flagged(base):
    assert simulate_moments("n", 1)["group_rho"].mean == pytest.approx(-5.85, abs=0.11)
    assert "-6.84" in str(fit(base, "y ~ x - 1"))
    assert "-6.84" not in str(fit(base, "y ~ x"))


def test_more_regressors_than_the_tables_have():
    seven, eight = pedroni_moments("c", 7), pedroni_moments("c", 8)
    for key, six in pedroni_moments("c", 6).items():
        step = seven[key].mean - six.mean
        assert 0.7 < (eight[key].mean - seven[key].mean) / step < 1.2


def test_standardising_and_tails(base):
    table = fit(base, "y ~ x").table
    assert list(table.index[:2]) == ["panel_adf", "group_adf"]
    assert list(table.index[table["side"] == "right"]) == ["panel_v"]
    raw, stat = table.loc["group_rho", ["raw", "stat"]]
    assert stat == pytest.approx((raw + 9.05 * 5**0.5) / 35.98**0.5)


@pytest.mark.slow
def test_unweighted_statistics_hold_their_level_and_have_power():
    size, power = (
        rejection_rates(pc.Pedroni, Stress(10, 50, root=r), n, weighted=False, reps=19)
        for r, n in ((1, SIZE_PANELS), (0.6, 60))
    )
    keys = ["panel_rho", "panel_pp"]
    assert size[keys].max() <= highest_rate() and power[keys].min() > 0.8


def test_stata_has_no_unweighted_statistics():
    with pytest.raises(pc.OptionError, match="Stata's statistics are weighted"):
        fit(walks(5, 30, 3), weighted=False, convention="stata")
