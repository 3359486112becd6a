"""Anderson, Qian and Rasche's tests on variates, their bootstrap and their beta."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa import stattools

import panelcoint as pc
from tests.models import Case, assert_same, said
from tests.panels import (
    SIZE_PANELS,
    binomial_band,
    cointegrated,
    highest_rate,
    linked_pair,
)
from tests.plain import series

RANK = Case("StackedRank", {"lags": 1})
VECM = Case("StackedVECM", {"lags": 1, "rank": 3})
A_Y, A_X, B_Y, B_X = [(unit, name) for unit in "AB" for name in "yx"]


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.thorough
def test_variate_tests_equal_plain_versions(trend):
    result = RANK.fit(linked_pair(120), trend=trend)
    table = result.test_canonical_variates(inference="asymptotic").table
    z = result.canonical_variates.to_numpy()
    lagged = series.powers(118, series.TERMS[trend]), np.diff(z, axis=0)[:-1]
    for rank in range(1, 4):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            adf = stattools.adfuller(z[:, rank], 1, trend, None)[:2]
            kpss = stattools.kpss(z[:, rank - 1], trend, 4)[0]
        assert_same(table.loc[("adf", rank), "stat"], adf[0])
        assert_same(table.loc[("adf", rank), "pvalue"], adf[1], 0.02)
        assert_same(table.loc[("kpss", rank), "stat"], kpss)
        free, tied = (
            series.ols(z[2:, :rank], z[1:-1, :count], *lagged)[1] for count in (4, rank)
        )
        wald = 118 * (np.trace(np.linalg.solve(free.T @ free, tied.T @ tied)) - rank)
        pvalue = stats.chi2.sf(wald, rank * (4 - rank))
        assert_same(
            table.loc[("wald", rank), ["stat", "pvalue"]].tolist(), [wald, pvalue], 1e-7
        )


def test_kpss_has_its_published_critical_value():
    test = RANK.fit(linked_pair(60)).test_canonical_variates(inference="asymptotic")
    assert_same(test.critical_values(0.05).loc["kpss", 1], 0.463, 0.01)


@pytest.mark.slow
def test_variate_tests_hold_their_level_and_find_the_rank():
    tests = [
        RANK.fit(linked_pair(150, seed, link=1)).test_canonical_variates(reps=19)
        for seed in range(SIZE_PANELS)
    ]
    rates = np.mean([test.table["pvalue"] <= 0.05 for test in tests], axis=0)
    rates = pd.Series(rates, tests[0].table.index)
    assert (rates.xs(2, level="rank") <= highest_rate()).all()
    assert rates["adf", 1] > 0.8
    assert np.mean([test.rank == 2 for test in tests]) > 0.7


def test_the_summary_says_where_each_variate_test_stops():
    test = RANK.fit(linked_pair(150, link=1)).test_canonical_variates(reps=19)
    assert "kpss stops at" in said(pickle.loads(pickle.dumps(test)))


def test_the_papers_bootstrap_has_no_drift_and_is_not_recentred():
    data = cointegrated(1, 200)
    data = data.assign(y=data["y"] + data["year"], x=data["x"] + data["year"])
    model = RANK.model(data, lags=0)
    plain = model.fit(reps=499, resample="stationary", recentre=False)
    assert "recentred" not in said(plain)
    # With one common trend, the trace has a mean of 3.05 without drift, and 1 with it.
    assert abs(plain.null_draws["trace", 1].mean() - 3.05) < 0.5
    assert model.fit(reps=499).null_draws["trace", 1].mean() < 2
    assert plain.eigenvalue_percentiles().notna().all(axis=None)


def test_beta_within_and_between_units():
    fit = VECM.fit(linked_pair(400))
    beta, bse = fit.normalized_beta("units"), fit.normalized_beta_bse("units")
    assert beta.columns.tolist() == ["within A", "within B", "between 1"]
    truth = np.array([[1, -1, 0, 0], [0, 0, 1, -1], [0, 1, 0, -1]]).T
    assert ((beta == 0) == (truth == 0)).all(axis=None)
    assert (np.abs(beta - truth) <= 3.3 * bse).all(axis=None)
    assert pc.gap(beta, fit.beta) < 1e-9
    listed = fit.normalized_beta([[A_Y, A_X], [B_Y, B_X], [A_X, B_X]])
    assert_same(listed, beta)


@pytest.mark.parametrize("on", [[A_Y, A_X, B_Y], [B_X, A_Y, B_Y]])
def test_normalized_errors_are_those_of_the_delta_method(on):
    fit = VECM.fit(linked_pair(200).assign(x=lambda d: 1e6 * d["x"]))
    beta, rows = fit.beta.to_numpy(), fit.beta.index.get_indexer(on)
    free = ((beta != 0) & (beta != 1)).T

    def normalized(params):
        moved = beta.copy()
        moved.T[free] = -params
        return moved @ np.linalg.inv(moved[rows])

    params, steps = fit.params.to_numpy(), np.diag(1e-4 * fit.bse)
    moves = np.array([normalized(params + h) - normalized(params - h) for h in steps])
    correlations = fit.cov_params() / np.outer(fit.bse, fit.bse)
    variances = np.einsum("aij,ab,bij->ij", moves, correlations, moves) / 4e-8
    others = np.setdiff1d(range(4), rows)
    np.testing.assert_allclose(
        fit.normalized_beta(on).iloc[others], normalized(params)[others]
    )
    found = fit.normalized_beta_bse(on).to_numpy()
    np.testing.assert_allclose(found[others], variances[others] ** 0.5, 1e-5)
    assert not found[rows].any()


@pytest.mark.thorough
def test_relations_within_units_cover_when_they_are_overidentified():
    covered, alarms = [], 0
    for seed in range(60):
        fit = VECM.fit(cointegrated(2, 400, seed=seed), rank=2)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            beta, bse = (
                fit.normalized_beta("units", 1),
                fit.normalized_beta_bse("units", 1),
            )
        alarms += bool(caught)
        assert beta.loc[B_X, "within A"] == 0
        covered.append(
            abs(beta.loc[A_X, "within A"] + 1) < 1.96 * bse.loc[A_X, "within A"]
        )
    assert abs(np.mean(covered) - 0.95) < binomial_band(0.95, 60)
    assert alarms <= 5  # two tests at 1% in each of 60 panels
    restricted = fit.restricted("beta", 1)
    assert_same(restricted.normalized_beta("units", 1), restricted.beta, 1e-7)
    assert_same(restricted.normalized_beta_bse("units", 1).sum(), restricted.bse, 1e-6)


def test_impossible_normalizations_are_refused():
    fit = VECM.fit(linked_pair(200))
    with pytest.raises(pc.OptionError, match="not identified"):
        fit.normalized_beta([[A_Y, A_X, B_X], [B_Y, B_X], [A_X, B_X]])
    with pytest.raises(pc.OptionError, match="cannot have"):
        fit.normalized_beta("units", 2)


def test_zeros_that_the_data_reject_get_a_warning():
    fit = VECM.fit(linked_pair(400))
    with pytest.warns(UserWarning, match="reject the zeros in ec3 at"):
        fit.normalized_beta([[A_Y, A_X], [B_Y, B_X], [A_X]])


def test_the_starting_values_are_not_drawn_as_shocks():
    """Drawn so, they made jumps of ten shocks, and a critical value of -20."""
    data = pc.datasets.load_oecd().set_index(["country", "year"]).loc[["CAN", "USA"]]
    model = pc.StackedRank.from_formula("log_cons + log_gdp", data, lags=1)
    test = model.fit(inference="asymptotic").test_canonical_variates(reps=99)
    assert (test.percentiles().loc["adf", "5%"] > -6).all()
