import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from statsmodels.iolib.summary2 import summary_col
from statsmodels.tools.sm_exceptions import ConvergenceWarning
from statsmodels.tsa.vector_ar.vecm import VECM

import panelcoint as pc
from panelcoint.simulation import WagnerHlouskova
from tests.models import Case, assert_same
from tests.panels import (
    binomial_band,
    linked_pair,
    slow_param,
    unbalance,
    wagner_hlouskova,
    walks,
)
from tests.plain import systems as plain
from tests.plain.series import ols, units_of
from tests.rank.test_rank import TRENDS

BETAS = [WagnerHlouskova(1, 2, rank).vectors for rank in range(3)]
STATSMODELS = {"n": "n", "rc": "ci", "c": "co", "rt": "coli", "ct": "colo"}
ALL = ["gamma", "alpha", "beta"]


def fit(data, name="PanelVECM", **options):
    return Case(name, options, "y + x + z").fit(data)


def stacked(data, **options):
    return Case("StackedVECM", {"lags": 1, **options}).fit(data)


@TRENDS
@pytest.mark.parametrize(("rank", "lags"), [(1, 0), (2, 2)])
@pytest.mark.parametrize("name", ["PanelVECM", "StackedVECM"])
def test_one_unit_equals_statsmodels(name, trend, rank, lags):
    data = wagner_hlouskova(rank, 1)
    ours = fit(data, name, trend=trend, rank=rank, lags=lags)
    theirs = VECM(
        data[[*"yxz"]].to_numpy(),
        k_ar_diff=lags,
        coint_rank=rank,
        deterministic=STATSMODELS[trend],
    ).fit()
    for attribute in (
        "beta",
        "alpha",
        "gamma",
        "sigma_u",
        "resid",
        "fittedvalues",
        "llf",
    ):
        assert_same(getattr(ours, attribute), np.real(getattr(theirs, attribute)), 1e-6)
    # With restricted terms and two relations, statsmodels puts these in the wrong rows.
    assert_same(
        np.abs(theirs.stderr_coint.reshape(-1, 1) - ours.bse.to_numpy()).min(axis=0),
        0,
        1e-6,
    )
    assert_same(ours.forecast(4), theirs.predict(4), 1e-6)
    assert_same(ours.irf(5)["x"], theirs.ma_rep(5)[:, :, 1], 1e-6)
    assert_same(ours.irf(5, orth=True)["y"], theirs.orth_ma_rep(5)[:, :, 0], 1e-6)
    inside = np.arange(1, 101)[:, None] ** (trend == "rt") * theirs.det_coef_coint.sum(
        axis=0
    )
    assert_same(ours.error_correction, data[[*"yxz"]] @ theirs.beta + inside, 1e-6)


@TRENDS
@pytest.mark.parametrize("rank", [1, 2])
@pytest.mark.parametrize("gls", [False, True])
def test_two_step_equals_plain_version(trend, rank, gls):
    data = unbalance(wagner_hlouskova(rank, 5))
    result = fit(data, trend=trend, rank=rank, gls=gls, lags=1)
    assert_same(
        result.beta, plain.two_step(units_of(data, "yxz"), trend, 1, rank, gls), 1e-8
    )
    assert_same(result.params, -result.beta[rank:].T.stack())


def test_units_with_their_own_lags_and_lengths():
    data = unbalance(wagner_hlouskova(1, 3))
    result = fit(data, lags={"A": 0, "B": 2, "C": 1}, method="group")
    assert_same(result.params, result.unit_params.mean())
    for name, unit in zip("ABC", units_of(data, "yxz"), strict=True):
        r0, r1 = plain.concentrate(unit, "c", result.units.loc[name, "lags"])
        alpha, resid = ols(r0, r1 @ result.beta.to_numpy())
        assert_same(result.alpha.loc[name], alpha.T)
        assert_same(result.resid.loc[name], resid, 1e-8)
    shorter = fit(data[data["id"] == "C"], lags=1)
    assert shorter.forecast(3).index.names == ["id", "step"]


@pytest.mark.parametrize("trend", ["c", "rt"])
def test_iteration_reaches_the_maximum_of_the_likelihood(trend):
    data = wagner_hlouskova(1, 4)
    result = fit(data, method="iterated", lags=1, trend=trend)
    residuals = [plain.concentrate(unit, trend, 1) for unit in units_of(data, "yxz")]

    def loss(slopes):
        levels = (
            np.column_stack([r1[:, :3] @ [1, *-slopes], r1[:, 3:]])
            for _, r1 in residuals
        )
        pairs = zip(residuals, levels, strict=True)
        return sum(np.log(1 - plain.canonical(r[0], z)[0][0]) for r, z in pairs)

    assert result.converged
    assert_same(result.params, optimize.minimize(loss, np.ones(2), tol=1e-10).x, 1e-5)
    with pytest.warns(ConvergenceWarning):
        stopped = fit(data, method="iterated", maxiter=1)
    assert not stopped.converged
    assert "NOT converge" in str(stopped)


def test_clustered_errors_of_the_iteration_agree_with_the_jackknife():
    data = pc.datasets.load_oecd().set_index(["country", "year"])[
        ["log_cons", "log_gdp"]
    ]
    result = pc.PanelVECM(data, method="iterated").fit(cov_type="cluster")
    left_out = [
        pc.PanelVECM(data.drop(unit), method="iterated").fit(cov_type="cluster").params
        for unit in result.units.index
    ]
    assert 0.5 < result.bse.iloc[0] / (23**0.5 * np.std(left_out)) < 1.5


@pytest.mark.slow
def test_two_step_beats_the_group_mean():
    panels = [wagner_hlouskova(1, 10, 50, seed) for seed in range(40)]
    two_step, group = (
        np.median([pc.gap(fit(data, method=method).beta, BETAS[1]) for data in panels])
        for method in ("two-step", "group")
    )
    assert two_step < group


@pytest.mark.slow
def test_bootstrap_intervals_cover():
    case = Case("PanelVECM", {"rank": 2, "lags": 1}, "y + x + z")
    fits = [case.resampled(wagner_hlouskova(2, seed=seed), 48) for seed in range(40)]
    covered = [fit.t_test("x~z = -2").pvalue > 0.05 for fit in fits]
    assert np.mean(covered) > 0.95 - binomial_band(0.95, 40)


def test_rank_must_be_possible():
    with pytest.raises(pc.OptionError, match="from 1 to 2; got 4"):
        fit(wagner_hlouskova(1), rank=4)


@pytest.mark.parametrize("method", ["johansen", "box-tiao"])
@pytest.mark.parametrize("trend", ["c", "rt"])
def test_cross_unit_relation(method, trend):
    result = stacked(linked_pair(2000), rank=3, method=method, trend=trend)
    assert pc.gap(result.beta, [[1, 0, 0], [-1, 0, 1], [0, 1, 0], [0, -1, -1]]) < 0.01
    assert result.unit_ranks().tolist() == [1, 1]
    assert result.cross_unit_rank() == 1
    assert pc.gap(result.cross_unit_space(), [1, 1, -1, -1]) < 0.01
    other = result.normalized_beta([("A", "y"), ("B", "y"), ("B", "x")])
    assert_same(other.loc["A", "x"], -1, 0.02)
    assert "A.y~B.x" in summary_col([result]).as_text()


@pytest.mark.parametrize(
    "blocks", [["gamma"], ["alpha"], ["beta"], ["alpha", "beta"], ALL], ids=str
)
@pytest.mark.parametrize("trend", ["c", slow_param("rc")])
def test_restricted_fit_maximises_the_likelihood(blocks, trend):
    data = linked_pair(150, link=1)
    whole = stacked(data, rank=2, trend=trend)
    result = whole.restricted(blocks, 1)
    levels = np.hstack(units_of(data, "yx"))
    change = np.diff(levels, axis=0)
    own = np.kron(np.eye(2), np.ones((2, 1)))
    masks = {"gamma": own @ own.T, "alpha": own, "beta": own}
    masks = {name: (mask > 0) | (name not in blocks) for name, mask in masks.items()}
    start = {name: getattr(result, name).to_numpy() for name in ALL}
    assert not any(start[name][~masks[name]].any() for name in ALL)

    def loss(step):
        parts = np.split(step, [16, 24])
        gamma, alpha, beta = (
            start[n] + p.reshape(4, -1) * masks[n]
            for n, p in zip(ALL, parts, strict=True)
        )
        resid = change[1:] - change[:-1] @ gamma.T - levels[1:-1] @ beta @ alpha.T
        mean = resid.mean(axis=0)
        if trend == "rc":
            weighted = alpha.T @ np.linalg.inv(np.cov(resid.T))
            mean = alpha @ np.linalg.solve(weighted @ alpha, weighted @ mean)
        return 148 * np.linalg.slogdet((resid - mean).T @ (resid - mean) / 148)[1]

    assert_same(loss(np.zeros(32)), 148 * np.linalg.slogdet(result.sigma_u)[1], 1e-6)
    assert optimize.minimize(loss, np.zeros(32)).fun > loss(np.zeros(32)) - 1e-3
    assert_same(
        result.resid.unstack(0)
        .swaplevel(axis=1)[result.sigma_u.index]
        .cov(ddof=0)
        .to_numpy()
        .trace(),
        result.sigma_u.to_numpy().trace(),
        0.01,
    )
    test = whole.test_block_diagonal(blocks, 1, inference="asymptotic")
    assert_same(test.statistic, 2 * (whole.llf - result.llf), 1e-6)
    assert "Block diagonal" in str(result)


@pytest.mark.slow
@pytest.mark.parametrize("blocks", [["gamma"], ["alpha"], ["beta"], ALL], ids=str)
def test_block_tests_have_the_right_degrees_of_freedom(blocks):
    fits = (stacked(linked_pair(500, seed, link=1), rank=2) for seed in range(60))
    pvalues = [
        f.test_block_diagonal(blocks, 1, inference="asymptotic").pvalue for f in fits
    ]
    assert abs(np.mean(pvalues) - 0.5) < 3.3 / np.sqrt(12 * 60)


@pytest.mark.slow
def test_block_bootstrap_size():
    fits = (stacked(linked_pair(60, seed, link=1), rank=2) for seed in range(40))
    pvalues = [fit.test_block_diagonal(ALL, 1, reps=19).pvalue for fit in fits]
    assert abs(np.mean(pvalues) - 0.525) < 3.3 / np.sqrt(12 * 40)


@pytest.mark.parametrize(
    ("block", "design"),
    [
        ("gamma", {"spillover": 0.4}),
        ("alpha", {"feedback": 0.3}),
        ("beta", {"leak": 0.3}),
    ],
)
def test_block_tests_have_power(block, design):
    result = stacked(linked_pair(300, link=1, **design), rank=2)
    assert result.test_block_diagonal(block, reps=99).pvalue <= 0.02


def test_block_tests_refuse_empty_hypotheses():
    data = linked_pair(100)
    with pytest.raises(pc.OptionError, match="restricts nothing"):
        stacked(data, rank=2, lags=0).test_block_diagonal("gamma")
    restricted = stacked(data, rank=2).restricted("beta", 1)
    with pytest.raises(pc.OptionError, match="restricted already"):
        restricted.test_block_diagonal("gamma")
    with pytest.raises(pc.OptionError, match="none of those series"):
        restricted.normalized_beta([("A", "y"), ("A", "x")])
    with pytest.raises(pc.OptionError, match="shared out"):
        stacked(data, rank=3).restricted("beta", 1)


def test_gap():
    angle = np.radians(5)
    assert pc.gap([1, 0], [np.cos(angle), np.sin(angle)]) == pytest.approx(
        0.087, abs=5e-4
    )
    assert pc.gap(BETAS[2], BETAS[2] @ [[1, 2], [3, 1e9]]) < 1e-8
    assert pc.gap(BETAS[2], BETAS[2][:, 0]) == pytest.approx(1)
    vector = pd.Series([1, 2, 3], list("abc"))
    assert pc.gap(vector, vector[::-1]) < 1e-12
    with pytest.raises(pc.DataError, match="2 and 3 rows"):
        pc.gap([1, 0], [1, 0, 0])


@pytest.mark.thorough
def test_parts_do_not_matter(monkeypatch):
    data, case = unbalance(walks(12, 60, memory=0.4)), Case("PanelVECM")
    whole = case.fit(data, trend="rt")
    monkeypatch.setattr("panelcoint.numerics.series.vecm.PART_VALUES", 100)
    for name in ("params", "alpha", "gamma", "deterministic"):
        assert_same(getattr(case.fit(data, trend="rt"), name), getattr(whole, name))
