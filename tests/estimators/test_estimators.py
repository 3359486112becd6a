import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch.unitroot.cointegration import DynamicOLS, FullyModifiedOLS
from scipy.stats import chi2

import panelcoint as pc
from panelcoint.simulation import Endogenous, MonteCarlo, Spec
from tests.models import Case, assert_same
from tests.panels import (
    SIZE_PANELS,
    binomial_band,
    cointegrated,
    expected,
    highest_rate,
    reference_data,
    unbalance,
)
from tests.plain import estimators as plain
from tests.plain.series import units_of, without_time_effects

TRENDS = pytest.mark.parametrize("trend", ["n", "c", "ct"])
VARIANTS = [
    {"method": "pooled"},
    {"method": "weighted"},
    {"method": "group"},
    {"method": "group", "normalize": True},
]
DATA = unbalance(cointegrated(6, 70, 3))


def fit(name, data=DATA, cov_type="kernel", **options):
    return Case(name, formula="y ~ x + z").model(data, **options).fit(cov_type=cov_type)


@TRENDS
def test_lsdv_equals_dummy_regression_with_clusters(trend):
    dummies = pd.get_dummies(DATA["id"], dtype=float).to_numpy()
    own = [dummies, dummies * DATA[["year"]].sub(2000).to_numpy()][
        : ["n", "c", "ct"].index(trend)
    ]
    theirs = sm.OLS(
        DATA["y"].to_numpy(), np.column_stack([DATA[["x", "z"]], *own])
    ).fit(
        cov_type="cluster",
        cov_kwds={"groups": pd.factorize(DATA["id"])[0], "use_correction": False},
    )
    ours = fit("LSDV", cov_type="cluster", trend=trend)
    assert (ours.cov_type, ours.df_resid, ours.use_t) == ("cluster", 5, True)
    assert_same(ours.params, theirs.params[:2])
    assert_same(ours.cov_params(), theirs.cov_params()[:2, :2] * 6 / 5)
    assert_same(ours.resid, theirs.resid, 1e-8)


@TRENDS
@pytest.mark.parametrize("rule", [(2, 1), "aic", "bic"])
def test_pooled_dols_equals_dummy_regression(trend, rule):
    units = units_of(DATA, "yxz")
    if isinstance(rule, str):
        result = fit("PanelDOLS", trend=trend, lags=rule, max_lags=2)
        shifts = [plain.best_shifts(unit, rule, 2, trend) for unit in units]
    else:
        result, shifts = fit("PanelDOLS", trend=trend, leads=2, lags=1), [rule] * 6
    assert_same(result.units[["leads", "lags"]], shifts)
    assert_same(result.params, plain.dummy_variable_dols(units, shifts, trend))


def test_leads_and_lags_can_be_set_in_different_ways():
    leads = dict(zip("ABCDEF", [0, 1, 2, 0, 1, 2], strict=True))
    result = fit("PanelDOLS", leads=leads, lags="aic", max_lags=2)
    assert dict(result.units["leads"]) == leads
    shifts = result.units[["leads", "lags"]].to_numpy()
    assert_same(
        result.params, plain.dummy_variable_dols(units_of(DATA, "yxz"), shifts, "c")
    )
    with pytest.raises(pc.OptionError, match="same criterion"):
        fit("PanelDOLS", leads="aic", lags="bic")


@TRENDS
@pytest.mark.parametrize("variant", VARIANTS, ids=str)
@pytest.mark.parametrize(
    ("correction", "first_stage"),
    [("unit", "unit"), ("average", "pooled"), ("unit", "pooled")],
)
def test_fmols_equals_plain_version(trend, variant, correction, first_stage):
    options = {
        "bandwidth": 3,
        "correction": correction,
        "first_stage": first_stage,
        **variant,
    }
    theirs = plain.fmols(units_of(DATA, "yxz"), trend, **options)
    assert_same(fit("PanelFMOLS", trend=trend, **options).params, theirs)


@TRENDS
def test_one_unit_equals_arch(trend):
    one = DATA[DATA["id"] == "A"].reset_index()
    y, x = one["y"], one[["x", "z"]]
    pairs = [
        (
            fit("PanelFMOLS", one, trend=trend, bandwidth=4, convention="eviews"),
            FullyModifiedOLS(y, x, trend).fit(bandwidth=4),
        ),
        (
            fit("PanelDOLS", one, trend=trend, bandwidth=4, leads=1, lags=2),
            DynamicOLS(y, x, trend, leads=1, lags=2).fit(bandwidth=4),
        ),
    ]
    for ours, theirs in pairs:
        assert_same(ours.params, theirs.params[["x", "z"]])
        assert_same(ours.bse, theirs.std_errors[["x", "z"]])


@TRENDS
@pytest.mark.parametrize("augment", ["all", "own"])
def test_dsur_equals_explicit_gls(trend, augment):
    data = cointegrated(3, 60, 3)
    options = {
        "leads": 1,
        "lags": 2,
        "trend": trend,
        "bandwidth": 3,
        "augment": augment,
    }
    common, cov, _ = plain.dsur(units_of(data, "yxz"), homogeneous=True, **options)
    result = fit("DSUR", data, **options)
    assert_same(result.params, common, 1e-8)
    assert_same(result.cov_params(), cov)
    free, cov, _ = plain.dsur(units_of(data, "yxz"), homogeneous=False, **options)
    result = fit("DSUR", data, homogeneous=False, **options)
    assert_same(result.unit_params.to_numpy().ravel(), free, 1e-8)
    assert_same(result.unit_bse.to_numpy().ravel() ** 2, np.diag(cov))
    mean = np.tile(np.eye(2), 3) / 3
    assert_same(result.cov_params(), mean @ cov @ mean.T)


def test_dsur_refuses_a_wide_panel():
    with pytest.raises(
        pc.DataError, match="N = 20 is too large for T = 50.*at least 65.*'own'"
    ):
        Case("DSUR", formula="y ~ x + z").fit(cointegrated(20, 50, 3))


@pytest.mark.parametrize(
    ("name", "entry"), [("PanelFMOLS", "rats_fmols"), ("PanelDOLS", "rats_dols")]
)
def test_rats_on_pedronis_data(name, entry):
    data, printed = reference_data("pedroni_ppp"), expected("pedroni_ppp", entry)

    def group(order):
        shifts = {"lags": order} if name == "PanelDOLS" else {}
        return Case(name).fit(
            data,
            "logexrate ~ logratio",
            entity="country",
            time="time",
            method="group",
            bandwidth=order,
            **shifts,
        )

    ours, theirs = group(4), pd.DataFrame(printed["units"]).set_index("country")
    beta, bse = (
        frame["logratio"][theirs.index] for frame in (ours.unit_params, ours.unit_bse)
    )
    assert_same(beta.round(2), theirs["beta"])
    assert_same(((beta - 1) / bse).round(2), theirs["t"])
    ours, mean = group(5), printed["group_mean"]["no_time_dummies"]
    assert_same(
        np.round([*ours.params, *ours.group_t(1, reps=9)], 2), [mean["beta"], mean["t"]]
    )


def test_eviews_on_grunfeld():
    printed = expected("grunfeld", "eviews_fmols_grouped")
    result = Case(
        "PanelFMOLS", {"convention": "eviews", "method": "group", "bandwidth": 5}
    ).fit(
        reference_data("grunfeld"),
        "log(inv) ~ log(value) + log(capital)",
        entity="firm",
    )
    assert_same(result.params.round(6), [*printed["coef"].values()])
    assert_same(result.bse.round(6), [*printed["se"].values()])


@pytest.mark.parametrize("name", ["LSDV", "PanelFMOLS", "PanelDOLS"])
@pytest.mark.parametrize("variant", VARIANTS, ids=str)
def test_variants_follow_the_scale_and_order_of_regressors(name, variant):
    result = fit(name, **variant)
    assert np.abs(result.params - 1).max() < 0.15
    other = fit(
        name,
        DATA.assign(y=DATA["y"] * 1e6, z=DATA["z"] * 1e-12),
        formula="y ~ z + x",
        **variant,
    )
    assert_same(other.params[["x", "z"]] / [1e6, 1e18], result.params)
    assert_same(other.tvalues[["x", "z"]], result.tvalues)


def test_time_effects_are_two_way_fixed_effects():
    plain = fit("PanelDOLS", without_time_effects(DATA, "yxz"))
    assert_same(fit("PanelDOLS", time_effects=True).resid, plain.resid)


def test_clusters_must_outnumber_the_regressors():
    with pytest.raises(pc.OptionError, match="more units than regressors"):
        fit("LSDV", DATA[DATA["id"] < "C"], "cluster")


@pytest.mark.slow
@pytest.mark.parametrize("factor", [0, 0.5])
def test_the_bootstrap_removes_most_bias_and_covers(factor):
    specs = {
        name: Spec(pc.LSDV, cov_type=name, reps=48) for name in ("kernel", "bootstrap")
    }
    found = (
        MonteCarlo(specs, Endogenous(15, 50, factor), 100)
        .run(progress=False)
        .estimates()
    )
    before, after = found["bias"]
    assert abs(after) < before / 2
    assert found["coverage"].iloc[1] > 0.95 - binomial_band(0.95, 100)


@pytest.mark.slow
def test_group_t_is_standard_normal_in_long_panels():
    case = Case("PanelDOLS", {"method": "group", "lags": 0})
    fits = (case.fit(cointegrated(4, 500, seed=seed, root=0)) for seed in range(200))
    values = np.array([fit.group_t(1, inference="asymptotic")["x"] for fit in fits])
    assert abs(values.mean()) < 3.3 / 200**0.5
    assert abs(values.var() - 1) < 3.3 * (2 / 200) ** 0.5


@pytest.mark.slow
def test_equal_slopes_holds_its_level():
    pvalues = []
    for seed in range(SIZE_PANELS):
        result = Case("PanelFMOLS").fit(cointegrated(10, 50, seed=seed))
        pvalues.append(result.test_equal_slopes(reps=39).pvalue)
    assert np.mean(np.array(pvalues) <= 0.05) <= highest_rate()


def test_unequal_slopes_are_found():
    data = cointegrated(10, 50)
    data["y"] += 0.5 * data["x"] * (data["id"] < "F")
    assert Case("PanelFMOLS").fit(data).test_equal_slopes(reps=99).pvalue <= 0.02


def test_equal_slopes_is_swamys_statistic():
    result = Case("PanelDOLS").fit(DATA)
    slope, weight = result.unit_params["x"], result.unit_bse["x"] ** -2
    wald = weight @ (slope - np.average(slope, weights=weight)) ** 2
    test = result.test_equal_slopes(inference="asymptotic")
    assert_same([test.statistic, test.pvalue], [wald, chi2.sf(wald, 5)])
