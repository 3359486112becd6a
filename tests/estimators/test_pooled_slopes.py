"""Pooled slopes on a regressor that adds nothing in some units, and ARDL orders."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.optimize import minimize

import panelcoint as pc
from tests.models import Case, assert_same
from tests.panels import cointegrated, slow_param

BASE = cointegrated(8, 60, k=3, seed=2)
SOME = BASE["id"] < "D"
REGRESSORS = {
    "constant": BASE["z"].where(~SOME, 5.3),
    "interaction": BASE["x"] * SOME,  # collinear in some units, and zero in the others
}
POOLED = {
    "LSDV": Case("LSDV"),
    "FMOLS": Case("PanelFMOLS"),
    "FMOLS andrews": Case("PanelFMOLS", {"bandwidth": "andrews"}),
    "FMOLS newey-west": Case("PanelFMOLS", {"bandwidth": "newey-west"}),
    "DOLS": Case("PanelDOLS"),
    "DSUR": Case("DSUR", {"leads": 0, "lags": 0}),
    "DSUR own": Case("DSUR", {"augment": "own"}),
    "CCE": Case("CCE", {"method": "pooled"}),
    "PMG": Case("PanelARDL"),
    "DFE": Case("PanelARDL", {"method": "dfe"}),
}
kinds = pytest.mark.parametrize("kind", REGRESSORS)
pooled = pytest.mark.parametrize("case", POOLED.values(), ids=POOLED)


def panel(kind):
    """y = x + 2 w + u."""
    w = REGRESSORS[kind]
    data = BASE.assign(w=w, y=BASE["y"] - BASE["z"] + 2 * w)
    by_unit = data.groupby("id")
    changes = {f"d{name}": by_unit[name].diff() for name in "yxwz"}
    return data.assign(**changes, ly=by_unit["y"].shift())


@kinds
@pooled
@pytest.mark.parametrize("trend", ["c", slow_param("ct")])
@pytest.mark.thorough
def test_pooled_slopes_are_found(case, kind, trend):
    model = case.model(panel(kind), "y ~ x + w", trend=trend)
    default = model.fit(reps=64)
    assert (default.pvalues < 0.001).all()
    for result in (default, case.bootstrap(model)):
        assert abs(result.params["w"] - 2) < 4 * result.bse["w"]
        assert result.pvalues["w"] < 0.001
    assert (case.quick(model).tvalues > 4).all()
    assert result.unit_params.loc["A"].isna().tolist() == [kind == "interaction", True]
    assert result.unit_params.loc["H"].isna().tolist() == [False, kind == "interaction"]
    assert "constant or collinear" in " ".join(str(result.summary()).split())
    assert result.resid.notna().all()
    with pytest.raises(pc.DataError, match="own slopes"):
        result.test_equal_slopes()


@kinds
@pytest.mark.filterwarnings("ignore:.*rank.deficient")
def test_they_are_the_regressions_with_dummies(kind):
    data = panel(kind)

    def ols(formula):
        return smf.ols(f"{formula} + C(id)", data).fit().params

    def ours(name, **options):
        return Case(name).fit(data, "y ~ x + w", **options).params

    assert_same(ours("LSDV"), ols("y ~ x + w")[["x", "w"]])
    dols = ols("y ~ x + w + C(id):dx + C(id):dw")
    assert_same(ours("PanelDOLS", leads=0, lags=0), dols[["x", "w"]])
    dfe = ols("dy ~ ly + x + w + dx + dw")
    assert_same(ours("PanelARDL", method="dfe"), -dfe[["x", "w"]] / dfe["ly"])
    for name in "yxw":
        data[f"m{name}"] = data.groupby("year")[name].transform("mean")
    cce = ols("y ~ x + w + C(id):my + C(id):mx + C(id):mw")
    assert_same(ours("CCE", method="pooled"), cce[["x", "w"]])


def plain_pmg(data, regressors, changes):
    def loss(slopes):
        total = 0
        for _, unit in data.dropna().groupby("id"):
            error = unit["ly"] - unit[regressors] @ slopes
            x = np.column_stack([error, unit[changes], np.ones(len(unit))])
            resid = unit["dy"] - x @ np.linalg.lstsq(x, unit["dy"], rcond=None)[0]
            total += len(unit) / 2 * (1 + np.log(2 * np.pi * (resid**2).mean()))
        return total

    return minimize(loss, [1, 1.5], method="BFGS")


@kinds
@pytest.mark.thorough
def test_pmg_is_the_maximum(kind):
    plain = plain_pmg(panel(kind), ["x", "w"], ["dx", "dw"])
    result = Case("PanelARDL").fit(panel(kind), "y ~ x + w")
    assert_same([*result.params, result.llf], [*plain.x, -plain.fun], 1e-5)
    own = result.unit_short_run["diff(w)"]
    assert own.isna().sum() == {"constant": 3, "interaction": 8}[kind]
    np.testing.assert_allclose(result.short_run.loc["diff(w)", "coef"], own.mean())
    with pytest.raises(pc.DataError, match="own slopes"):
        result.hausman()


@pytest.mark.parametrize("name", ["FMOLS", "DSUR", "DSUR own"])
def test_a_constant_is_the_limit_of_a_regressor_that_barely_moves(name):
    """Up to the degrees of freedom that the tiny regressor takes."""
    data, case = panel("constant"), POOLED[name]
    near = data.assign(w=data["w"] + 1e-6 * BASE["z"] * SOME)
    exact, limit = (case.fit(d, "y ~ x + w") for d in (data, near))
    assert (np.abs(exact.params - limit.params) < exact.bse).all()


@kinds
@pytest.mark.parametrize(
    "case",
    [
        Case("LSDV", {"method": "group"}),
        Case("PanelDOLS", {"method": "weighted"}),
        Case("DSUR", {"homogeneous": False}),
        Case("CCE"),
        Case("PanelARDL", {"method": "mg"}),
    ],
    ids=lambda case: case.name,
)
def test_methods_that_need_own_slopes_point_to_pooling(case, kind):
    with pytest.raises(pc.DataError, match="w is constant.*pooled estimate"):
        case.fit(panel(kind), "y ~ x + w")


@pooled
def test_a_regressor_must_vary_somewhere(case):
    data = panel("interaction")
    data = data.assign(level=pd.factorize(data["id"])[0], rest=data["x"] - data["w"])
    with pytest.raises(pc.DataError, match="level is constant in 8 units"):
        case.fit(data, "y ~ x + level")
    with pytest.raises(pc.DataError, match="rest is collinear"):
        case.fit(data, "y ~ x + w + rest")


def test_ardl_order_for_each_regressor():
    data = panel("constant").assign(y=BASE["y"])
    by_unit = data.groupby("id")["y"]
    data = data.assign(dy=by_unit.diff(), ly=by_unit.shift())
    data["ldz"] = data.groupby("id")["dz"].shift()

    def ours(method):
        return Case("PanelARDL").fit(data, "y ~ x + z", order=(1, 0, 2), method=method)

    pmg, plain = ours("pmg"), plain_pmg(data, ["x", "z"], ["dz", "ldz"])
    assert_same([*pmg.params, pmg.llf], [*plain.x, -plain.fun], 1e-5)
    terms = ["adjustment", "diff(z)", "lag(diff(z), 1)", "intercept"]
    assert list(pmg.short_run.index) == terms
    assert "ARDL(1, 0, 2)" in str(pmg.summary())

    dfe = smf.ols("dy ~ ly + x + z + dz + ldz + C(id)", data).fit().params
    assert_same(ours("dfe").params, -dfe[["x", "z"]] / dfe["ly"])
    assert_same(ours("dfe").short_run["coef"][:3], dfe[["ly", "dz", "ldz"]])

    own = smf.ols("dy ~ ly + x + z + dz + ldz", data[data["id"] == "A"]).fit()
    slope = -own.params["x"] / own.params["ly"]
    bse = own.t_test(f"x + {slope} * ly").sd.item() / abs(own.params["ly"])
    mg = ours("mg")
    assert_same([mg.unit_params.loc["A", "x"], mg.unit_bse.loc["A", "x"]], [slope, bse])


def test_ardl_orders_must_match_the_regressors():
    with pytest.raises(pc.OptionError, match="a q for each of x, z"):
        Case("PanelARDL").model(BASE, "y ~ x + z", order=(1, 1, 0, 1))
