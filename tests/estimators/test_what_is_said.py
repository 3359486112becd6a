"""Notes and conclusions are true, and their advice works when it is followed."""

import re

import numpy as np
import pytest

import panelcoint as pc
from tests.panels import KEYS, cointegrated, walks


def prose(result):
    return " ".join(result.summary().extra_txt.split())


def fit(model, data, formula="y ~ x", reps=49, **options):
    built = model.from_formula(formula, data, **KEYS, **options)
    return built.fit(reps=reps, progress=False)


def test_a_vecm_says_when_the_order_of_the_variables_matters():
    data = pc.datasets.load_oecd().set_index(["country", "year"])
    slopes = []
    for names in (["saving", "investment"], ["investment", "saving"]):
        default = pc.PanelVECM(data[names]).fit(cov_type="kernel")
        assert "use method='iterated' with gls=True" in prose(default)
        advised = pc.PanelVECM(data[names], method="iterated", gls=True)
        result = advised.fit(cov_type="kernel")
        assert "depends on the order" not in prose(result)
        slopes.append(result.params.iloc[0])
    assert np.prod(slopes) == pytest.approx(1, rel=1e-4)


def test_a_clear_relation_needs_no_word_on_the_order():
    result = fit(pc.PanelVECM, cointegrated(10, 100), "y + x")
    assert "depends on the order" not in prose(result)


def test_corrected_variance_shares_add_up_to_one():
    result = fit(pc.PanelVECM, cointegrated(5, 30, 3, root=0.7), "y + x + z")
    shares = result.mean_fevd(5, reps=19, progress=False).corrected
    assert (shares >= 0).all(axis=None)
    assert np.allclose(shares.T.groupby(level="response").sum(), 1)


@pytest.mark.parametrize("model", [pc.PanelARDL, pc.CSARDL])
def test_no_half_life_is_given_for_unrelated_walks(model):
    text = prose(fit(model, walks(15, 50)))
    assert "cannot tell how fast they close" in text
    assert "half of a gap" not in text
    assert "half of a gap" in prose(fit(model, cointegrated(15, 50)))


def test_a_search_with_no_room_for_lags_is_noted():
    data, note = cointegrated(8, 24, 3), "too short for the criterion"
    assert note in prose(fit(pc.PanelDOLS, data, "y ~ x + z"))
    for asked in ({"lags": 1}, {"max_lags": 0}):
        assert note not in prose(fit(pc.PanelDOLS, data, "y ~ x + z", **asked))
    assert note not in prose(fit(pc.PanelDOLS, cointegrated(8, 60)))


def test_the_advised_number_of_draws_is_enough():
    advised = []
    for seed in range(4):
        data = cointegrated(10, 25, seed=seed, root=0.7)
        if found := re.search(
            r"`reps` to (\d+)", prose(fit(pc.PanelFMOLS, data, reps=9))
        ):
            advised.append(prose(fit(pc.PanelFMOLS, data, reps=int(found[1]))))
    assert advised
    assert not any("known only" in text for text in advised)


def test_a_test_with_too_few_draws_says_how_many_it_needs():
    data = walks()
    assert "Raise `reps` to 19 or more" in prose(fit(pc.Kao, data, reps=18))
    assert "Raise `reps`" not in prose(fit(pc.Kao, data, reps=19))


def test_white_noise_is_not_called_slow():
    for seed in range(12):
        data = walks(10, 20, seed=seed)
        data["y"] = data["x"] + np.random.default_rng([1, seed]).normal(size=len(data))
        assert "too slowly" not in prose(fit(pc.CSARDL, data, reps=19))


def test_diagnostics_find_white_noise_stationary():
    for seed in range(10):
        result = fit(pc.CSARDL, cointegrated(10, 40, seed=seed, root=0), reps=19)
        table = result.diagnostics(reps=19, progress=False).table
        assert table.loc["ips", "pvalue"] <= 0.05
