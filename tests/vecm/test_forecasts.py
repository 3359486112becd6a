"""Forecasts and fitted values are of the data, whatever the model took out of them."""

import numpy as np
import pandas as pd
import pytest

import panelcoint as pc
from tests.panels import KEYS, cointegrated, unbalance

MODELS = [pc.PanelVECM, pc.StackedVECM]
#: Each column, as a function of the year.
COLUMNS = {
    "step": lambda year: 1.0 * (year >= 2020),
    "pulse": lambda year: 1.0 * (year == 2020),
    "season": lambda year: 1.0 * (year % 4 == 3),
    "broken trend": lambda year: np.maximum(year - 2020.0, 0),
}


def fit(model, data, **options):
    built = model.from_formula("y + x", data, **KEYS, lags=1, **options)
    return built.fit(cov_type="kernel")


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", COLUMNS)
def test_a_declared_column_goes_on(model, name):
    data = cointegrated(2, 60).assign(d=lambda d: COLUMNS[name](d["year"]))
    plain, moved = (
        fit(model, data.assign(y=data["y"] + size * data["d"]), deterministic=["d"])
        for size in (0, 20)
    )
    gained = (moved.forecast(6) - plain.forecast(6)).filter(regex=r"\by\b")
    years = data["year"].max() + gained.index.get_level_values("step").to_numpy()
    assert np.allclose(gained, 20 * COLUMNS[name](years)[:, None], atol=1e-6)


@pytest.mark.parametrize("shape", [lambda data: data, unbalance])
@pytest.mark.parametrize("declared", [None, ["d"]])
def test_time_effects_are_put_back(shape, declared):
    data = shape(cointegrated(8, 50))
    data = data.assign(d=1.0 * (data["year"] >= 2010) * (data["id"] < "D"))
    plain, moved = (
        fit(
            pc.PanelVECM,
            data.assign(y=data["y"] + size * (100 + 2 * (data["year"] - 1990))),
            time_effects=True,
            deterministic=declared,
        )
        for size in (0, 1)
    )
    gained = (moved.forecast(3) - plain.forecast(3))["y"].unstack("step")
    last = data.groupby("id")["year"].max().to_numpy()[:, None] - 1990
    assert np.allclose(gained, 100 + 2 * (last + np.arange(1, 4)), atol=1e-6)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (pc.PanelVECM, {"time_effects": True}),
        (pc.PanelVECM, {"deterministic": ["d"]}),
        (
            pc.ShortPanelVAR,
            {"time_effects": True, "collapse": True, "instrument_lags": 1},
        ),
    ],
)
def test_fitted_values_and_residuals_add_up_to_the_data(model, options):
    data = unbalance(cointegrated(8, 50)).assign(d=lambda d: 1.0 * (d["year"] >= 2010))
    data["y"] += 100 + 20 * data["d"]
    result = model.from_formula("y + x", data, **KEYS, **options).fit(cov_type="kernel")
    total = result.fittedvalues + result.resid
    levels = data.set_index(["id", "year"]).loc[total.index, ["y", "x"]]
    pd.testing.assert_frame_equal(total, levels, check_names=False)
