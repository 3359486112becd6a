"""ShortPanelRank, and the checks of the model that it shares with JuodisRank."""

import pickle

import numpy as np
import pytest

import panelcoint as pc
from panelcoint.simulation import Juodis, MonteCarlo, Spec
from tests.models import assert_same, said
from tests.panels import (
    SIZE_PANELS,
    highest_rate,
    reference_data,
    slow_param,
    walks,
)
from tests.plain import short_panel as plain
from tests.short.test_var import GMM, LIKELIHOODS, as_units

DATA = Juodis(120, 5, alpha=-0.5, lam=-0.05).sample(0)


def statistics(data=DATA, **options):
    return pc.ShortPanelRank(data, **options).fit(inference="asymptotic").table["stat"]


@pytest.mark.parametrize("method", GMM)
def test_rk_equals_the_plain_version(method):
    phi, cov, corrected, _ = plain.gmm(as_units(DATA), method)
    wanted = [plain.rank_test(phi - np.eye(2), cov, rank) for rank in (0, 1)]
    assert_same(statistics(method=method, standardize=False)["rk"], wanted, 1e-5)
    scaled = DATA / (DATA.groupby(level=0).diff() ** 2).mean() ** 0.5
    assert_same(
        statistics(method=method),
        statistics(scaled, method=method, standardize=False),
        1e-6,
    )
    if method == "sgmm":
        ours = statistics(method=method, standardize=False, windmeijer=True)
        assert_same(ours["rk", 1], plain.rank_test(phi - np.eye(2), corrected, 1), 1e-5)


@pytest.mark.parametrize("method", LIKELIHOODS)
@pytest.mark.parametrize("size", [2, slow_param(3)])
def test_lr_equals_the_plain_version(method, size):
    data = DATA if size == 2 else DATA.assign(z=walks(120, 5)["y"].to_numpy())
    units = as_units(data)
    losses = [plain.loss(units, np.eye(size), method)]
    losses += [plain.maximise(units, method, rank)[1] for rank in range(1, size + 1)]
    ours = statistics(data, method=method)["lr"]
    assert_same(ours, np.subtract(losses[:-1], losses[-1]), 1e-3)


def test_spanish_firms():
    """The figures of an independent script; the paper's differ."""
    data = reference_data("snmesp").set_index(["firm", "year"])[["n", "w"]]
    for method, wanted in {"sgmm": 14.46, "tmle": 0.22, "cmle": 0.02}.items():
        found = statistics(data, method=method, time_effects=True, standardize=False)
        assert round(found.iloc[1], 2) == wanted


@pytest.mark.slow
@pytest.mark.parametrize("method", ["sgmm", "egmm2", "cmle"])
def test_the_bootstrap_holds_its_level_and_has_power(method):
    spec = Spec(pc.ShortPanelRank, method=method, reps=19, ranks=[1])
    designs = [Juodis(150, 5, alpha=-0.5, lam=lam) for lam in (0, -0.6)]
    rates = MonteCarlo(spec, designs, SIZE_PANELS).run(progress=False).rejections()
    rates = rates.query("null_rank == 1").groupby("inference")["rate"].agg(list)
    size, power = rates["bootstrap"]
    assert size <= highest_rate() and power > 0.6
    if method == "sgmm":
        assert rates["asymptotic"][0] > 0.5


@pytest.mark.parametrize("method", ["sgmm", "egmm2", "cmle"])
def test_the_summary_gives_the_size_of_asymptotic_tests(method):
    result = pc.ShortPanelRank(DATA, method=method).fit(inference="asymptotic")
    assert "of true nulls" in said(result)


def departures(seed):
    """Random walks, and the same with each departure from the model."""
    rng, data = np.random.default_rng(seed + 100), walks(300, 8, seed=seed)
    time, shock = data["year"] - 1990, rng.standard_normal(8).cumsum()
    drifts, loadings = rng.standard_normal((2, 300)).repeat(8, axis=1)
    panels = {
        None: data,
        "further_lags": walks(300, 8, seed=seed, memory=0.6),
        "unit_trends": data.assign(y=data["y"] + drifts * time),
        "common_shocks": data.assign(y=data["y"] + 2 * loadings * shock[time]),
    }
    return {name: panel.set_index(["id", "year"]) for name, panel in panels.items()}


@pytest.mark.parametrize("name", ["further_lags", "unit_trends", "common_shocks"])
@pytest.mark.thorough
def test_the_summary_says_when_the_model_fails(name):
    results = [
        pc.JuodisRank(departures(seed)[name], time_effects=True).fit()
        for seed in range(10)
    ]
    assert np.mean([result.model_checks[name] <= 0.01 for result in results]) >= 0.8
    assert np.mean(["cannot be trusted" in said(result) for result in results]) >= 0.9


@pytest.mark.slow
def test_the_checks_seldom_fail_in_the_model():
    designs = [Juodis(200, 7, alpha=-0.5, lam=lam) for lam in (0, -0.3)]
    panels = [design.sample(seed) for design in designs for seed in range(75)]
    rising = 1 + np.tile(np.arange(8), 300)[:, None] / 2  # variances may change
    for seed in range(50):
        steps = departures(seed)[None].groupby(level=0).diff().fillna(0)
        panels.append((steps * rising).groupby(level=0).cumsum())
    fails = [not pc.JuodisRank(data).fit().model_holds for data in panels]
    assert np.mean(fails) <= highest_rate(0.03, len(fails))


def test_a_shared_drift_is_found_and_its_remedy_works():
    data = departures(0)[None]
    data = data.add(0.3 * data.index.get_level_values(1), axis=0)
    assert "try time_effects=True" in said(pc.JuodisRank(data).fit())
    assert pc.JuodisRank(data, time_effects=True).fit().model_holds


def test_the_checks_are_saved_and_admit_when_they_cannot_be_made():
    result = pc.ShortPanelRank(departures(0)["further_lags"]).fit(
        inference="asymptotic"
    )
    result.remove_data()
    assert not pickle.loads(pickle.dumps(result)).model_holds
    short = pc.JuodisRank(Juodis(200, 4).sample(0), time_effects=True).fit()
    assert short.model_checks.isna().all() and "could not be checked" in said(short)
