"""`df_resid` is the rows less every coefficient, here counted by hand."""

import numpy as np
import patsy
import pytest

import panelcoint as pc
from tests.panels import KEYS, cointegrated, unbalance

N, T = 6, 50


def df_resid(model, data, formula="y ~ x", **options):
    built = model.from_formula(formula, data, **KEYS, **options)
    return built.fit(cov_type="kernel").df_resid


@pytest.mark.parametrize(
    ("options", "terms"),
    [
        ({}, "x + C(id)"),
        ({"trend": "n"}, "x - 1"),
        ({"trend": "ct"}, "x + C(id) * t"),
        ({"method": "group"}, "C(id) * x"),
        ({"time_effects": True}, "x + C(id) + C(t)"),
        ({"time_effects": True, "trend": "ct"}, "x + C(id) * t + C(t)"),
        ({"deterministic": ["d"]}, "x + C(id) * d"),
        ({"deterministic": ["d"], "time_effects": True}, "x + C(id) * d + C(t)"),
    ],
    ids=str,
)
def test_least_squares_agrees_with_a_regression_on_dummies(options, terms):
    data = unbalance(cointegrated(N, T))
    data = data.assign(
        t=data["year"] - 1990, d=1.0 * (data["year"] >= 2010) * (data["id"] < "D")
    )
    rank = np.linalg.matrix_rank(patsy.dmatrix(terms, data))
    assert df_resid(pc.LSDV, data, **options) == len(data) - rank


@pytest.mark.parametrize(
    ("model", "options", "rows", "own", "shared"),
    [
        (pc.PanelFMOLS, {"method": "pooled"}, T - 1, 1, 1),
        (pc.PanelDOLS, {"method": "pooled", "lags": 1}, T - 3, 4, 1),
        (pc.PanelDOLS, {"method": "group", "lags": 1}, T - 3, 5, 0),
        (pc.DSUR, {"lags": 0}, T - 1, 1 + N, 1),
        (pc.PanelARDL, {"method": "pmg", "order": (1, 1)}, T - 1, 3, 1),
        (pc.PanelARDL, {"method": "mg", "order": (2, 1)}, T - 2, 5, 0),
        (pc.PanelARDL, {"method": "dfe", "order": (1, 1)}, T - 1, 1, 3),
        (pc.CCE, {"method": "mg"}, T, 4, 0),
        (pc.CCE, {"method": "pooled"}, T, 3, 1),
        (pc.AMG, {}, T, 3, 0),
    ],
)
def test_leads_lags_and_loadings_are_counted(model, options, rows, own, shared):
    found = df_resid(model, cointegrated(N, T), **options)
    assert found == N * (rows - own) - shared


def test_a_vecm_counts_each_equation():
    """An intercept, a loading, and a lagged change of each series."""
    data = cointegrated(2, T)
    assert df_resid(pc.PanelVECM, data, "y + x", lags=1) == 2 * (T - 2 - 4)
    assert df_resid(pc.StackedVECM, data, "y + x", lags=1) == T - 2 - (1 + 1 + 4)


@pytest.mark.parametrize("time_effects", [False, True])
def test_a_short_var_counts_each_equation(time_effects):
    data = cointegrated(80, 6)
    found = df_resid(pc.ShortPanelVAR, data, "y + x", time_effects=time_effects)
    assert found == 80 * 5 - 80 - 2 - 4 * time_effects
