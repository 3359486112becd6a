"""Nearly singular steps, requests that are too large, and what the summaries say."""

import tracemalloc

import numpy as np
import pytest

import panelcoint as pc
from panelcoint.simulation import WagnerHlouskova
from tests.models import Case, assert_same
from tests.panels import (
    binomial_band,
    cointegrated,
    linked_pair,
    wagner_hlouskova,
    walks,
)

STACKED = Case("StackedVECM", {"lags": 1})
PANEL = Case("PanelVECM", {"lags": 1})


def words(result):
    return " ".join(str(result).split())


def left_sides(result):
    return list(dict.fromkeys(name.split("~")[0] for name in result.params.index))


@pytest.mark.parametrize("method", ["johansen", "box-tiao"])
@pytest.mark.parametrize("trend", ["c", "rt"])
def test_each_unit_s_relation_is_normalized_within_it(method, trend):
    data = cointegrated(3, 1000, slope=2)
    result = STACKED.fit(data, rank=3, method=method, trend=trend)
    assert_same(result.beta, np.kron(np.eye(3), [[1], [-2]]), 0.05)
    assert list(result.params.index[:4]) == ["A.y~A.x", "A.y~B.x", "A.y~C.x", "B.y~A.x"]
    assert_same(result.params, 2 * np.eye(3).ravel(), 0.05)
    assert result.bse.max() < 0.05
    assert "Normalized on: A.y, B.y, C.y" in words(result)


def test_pivots_do_not_depend_on_scale():
    data = linked_pair(300, link=1)
    for factor in (1e-6, 1e6):
        scaled = data.assign(y=factor * data["y"])
        assert left_sides(STACKED.fit(scaled, rank=2)) == ["A.y", "B.y"]


def test_first_series_stay_the_pivots_where_they_will_do():
    assert left_sides(STACKED.fit(linked_pair(300), rank=3)) == ["A.y", "A.x", "B.y"]


@pytest.mark.parametrize("related", ["B", "AC"])
def test_units_without_a_relation_have_no_pivot(related):
    data = cointegrated(3, 500)
    data["y"] = data["y"].where(data["id"].isin([*related]), walks(3, 500, seed=1)["y"])
    result = STACKED.fit(data, rank=len(related))
    assert f"Normalized on: {', '.join(f'{u}.y' for u in related)} " in words(result)


def test_relation_that_leaves_out_the_first_variables():
    data = walks(2, 500)
    noise = np.random.default_rng(1).standard_normal(500)
    data.loc[data["id"] == "B", "x"] = data["x"].to_numpy()[:500] + noise
    assert_same(STACKED.fit(data).beta["ec1"].abs(), [0, 1, 0, 1], 0.05)


def test_one_unit_keeps_the_order_of_its_variables():
    data = walks(1, 500)
    data["x"] = np.random.default_rng(1).standard_normal(500)
    assert list(STACKED.fit(data).params.index) == ["x"]


def test_bootstrap_and_restricted_fit_use_the_same_pivots():
    model = STACKED.model(linked_pair(500, link=1), rank=2)
    plain, resampled = model.fit(), STACKED.bootstrap(model, 99)
    assert (resampled.bias.abs() < plain.bse).all()
    assert (resampled.bse / plain.bse).between(0.7, 1.5).all()
    restricted = plain.restricted("gamma")
    assert left_sides(restricted) == ["A.y", "B.y"]
    assert_same(restricted.params, [1, 0, 0, 1], 0.05)
    assert words(restricted).count("Normalized on") == 1


@pytest.mark.slow
def test_box_tiao_intervals_cover_and_are_not_much_wider():
    vector = np.ravel(WagnerHlouskova(1, 2, 1).vectors)
    covered, widths = [], []
    for seed in range(150):
        data = wagner_hlouskova(1, 1, 1000, seed)
        johansen, box_tiao = (
            STACKED.fit(data, "y + x + z", method=method)
            for method in ("johansen", "box-tiao")
        )
        errors = box_tiao.params + vector[1:] / vector[0]
        covered.append(errors.abs() < 1.96 * box_tiao.bse)
        widths.append(box_tiao.bse / johansen.bse)
    assert abs(np.mean(covered) - 0.95) < binomial_band(0.95, 150)
    assert np.median(widths) < 1.5
    assert "distance from Johansen's estimates" in words(box_tiao)


@pytest.mark.thorough
def test_wild_two_step_estimates_have_a_note_whose_remedy_works():
    panels = [cointegrated(10, 30, seed=seed, root=0.5) for seed in range(150)]
    fits = [PANEL.fit(data) for data in panels]
    errors = np.array([abs(fit.params["x"] - 1) for fit in fits])
    noted = np.array(["Use gls=True" in words(fit) for fit in fits])
    assert errors.max() > 1
    assert noted[errors > 1].all()
    assert not noted[errors < 0.1].any()
    for row in np.flatnonzero(errors > 1):
        weighted = PANEL.fit(panels[row], gls=True)
        assert abs(weighted.params["x"] - 1) < 0.3
        assert f"{weighted.params['x']:.3f} by two-step GLS" in words(fits[row])
        for other in (weighted, PANEL.fit(panels[row], method="group")):
            assert "two-step GLS" not in words(other)


@pytest.mark.parametrize("case", [PANEL, STACKED], ids=lambda case: case.name)
def test_forecasts_and_responses_keep_to_the_memory_limit(case, monkeypatch):
    result = case.fit(cointegrated(3, 60))
    monkeypatch.setenv("PANELCOINT_MEMORY_GB", "0.001")
    for call in (result.forecast, result.irf, lambda n: result.predict(steps=n)):
        with pytest.raises(pc.PanelError, match="memory.*Use fewer"):
            call(30_000)
    for call, length in ((result.forecast, 5000), (result.irf, 800)):
        tracemalloc.start()
        try:
            call(length)
            assert tracemalloc.get_traced_memory()[1] < 1e6
        finally:
            tracemalloc.stop()


def test_breitung_says_that_its_constants_are_free():
    free, case_two = (
        Case("BreitungRank").fit(cointegrated(), trend=trend) for trend in ("c", "rc")
    )
    assert_same(case_two.table["raw"], free.table["raw"])
    assert (case_two.table["stat"] != free.table["stat"]).all()
    assert "free unit intercepts, with the moments for no drift" in words(case_two)
    assert "inside the relations" not in words(case_two)
    assert "no drift" not in words(free)
