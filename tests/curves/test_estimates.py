"""Estimates of curves and of asymmetric relations, against other versions."""

import pytest
from numpy.testing import assert_allclose

from tests.curves.panels import SPLIT, SQUARE, asymmetric, curved, model, textbook
from tests.panels import expected, reference_data, unbalance
from tests.plain import curves, series

SHAPES = {
    "x + I(x**2)": ("x", [[1], [2]]),
    "I(x**2) + x + I(x**3)": ("x", [[2], [1], [3]]),
    "x + z + x:z": ("xz", [[1, 0], [0, 1], [1, 1]]),
    "x + I(x**2) + z": ("xz", [[1, 0], [2, 0], [0, 1]]),
}
UNITS = {"brics.csv": "country", "xtwestdata.csv": "ctr", "sim_regions.csv": "id"}


def run(name):
    return next(own for own in expected("applied")["runs"] if own["id"] == name)


def polynomial_data(recorded):
    spec, data = recorded["spec"], reference_data(recorded["data"])
    data = data.assign(id=data[UNITS[recorded["data"]]], y=data[spec["y"]])
    powers = "".join(f" + I(x**{p})" for p in range(2, spec["degree"] + 1))
    return f"y ~ x{powers}", data.assign(x=data[spec["x"]])


def their_bandwidths(data):
    units = data.groupby("id", sort=False)
    return {
        name: curves.andrews_bandwidth(unit["y"].to_numpy(), unit["x"].to_numpy(), 2)
        for name, unit in units
    }


@pytest.mark.parametrize("method", ["pooled", "group"])
@pytest.mark.parametrize("terms", SHAPES)
def test_fmols_equals_the_plain_version(terms, method):
    data, (bases, powers) = unbalance(curved()).eval("x = x - 7"), SHAPES[terms]
    fit = textbook("PanelFMOLS", f"y ~ {terms}", data, method=method, bandwidth=3)
    plain = curves.fmols(series.units_of(data, ["y", *bases]), powers, 3, method)
    assert_allclose(fit.params, plain, rtol=1e-7)


@pytest.mark.parametrize("terms", SHAPES)
def test_dols_shifts_the_bases_alone(terms):
    data, (bases, powers) = unbalance(curved()).eval("x = x - 7"), SHAPES[terms]
    fit = textbook("PanelDOLS", f"y ~ {terms}", data, leads=1, lags=1)
    plain = curves.dols(series.units_of(data, ["y", *bases]), powers)
    assert_allclose(fit.params, plain, rtol=1e-7)


@pytest.mark.parametrize("name", ["cpr_brics", "cpr_health_trend", "cpr_sim_cubic"])
def test_group_mean_equals_reicholds_program(name):
    recorded = run(name)
    spec, numbers = recorded["spec"], recorded["numbers"]
    options = {"method": "group", "trend": spec["trend"], "bandwidth": spec["M"] - 1}
    fit = textbook("PanelFMOLS", *polynomial_data(recorded), **options)
    assert_allclose(fit.params, numbers["coef"], rtol=recorded["tolerance"])
    assert_allclose(fit.cov_params(), numbers["cov"], rtol=recorded["tolerance"])


def test_each_unit_equals_reicholds_program_at_its_bandwidth():
    formula, data = polynomial_data(run("cpr_brics_units"))
    numbers = run("cpr_brics_units")["numbers"]
    for row, (unit, width) in enumerate(their_bandwidths(data).items()):
        fit = textbook("PanelFMOLS", formula, data, method="group", bandwidth=width)
        assert_allclose(fit.unit_params.loc[unit], numbers["coef"][row], rtol=1e-7)
        assert_allclose(fit.unit_bse.loc[unit], numbers["se"][row], rtol=1e-7)


@pytest.mark.parametrize("name", ["cpr_pooled_brics", "cpr_pooled_sim"])
def test_pooled_equals_de_jong_and_wagners_definition(name):
    recorded = run(name)
    options = {"first_stage": "pooled", "correction": "average", "bandwidth": 3}
    fit = textbook("PanelFMOLS", *polynomial_data(recorded), **options)
    defined = recorded["by_the_definition_no_outside_source"]["fm"]
    assert_allclose(fit.params, defined, rtol=1e-6)


def test_turning_point_equals_the_recorded_one():
    recorded = run("cpr_brics")
    options = {"method": "group", "bandwidth": 3}
    fit = textbook("PanelFMOLS", *polynomial_data(recorded), **options)
    defined = recorded["by_the_definition_no_outside_source"]
    found = fit.turning_point("x").table.loc[0, ["value", "lower", "upper"]]
    wanted = [defined["turning_point"], *defined["fieller_95_normal"]]
    assert_allclose(found.astype(float), wanted, rtol=1e-7)
    by_delta = fit.nonlinear(lambda b: -b.iloc[0] / (2 * b.iloc[1]))
    assert_allclose(by_delta.sd, defined["delta_se"], rtol=1e-6)


def import_prices(which):
    data = reference_data("erpt").query(which)
    return data.assign(id=data["unit"], year=data["t"], y=data["lpm"], x=data["llcusd"])


@pytest.mark.filterwarnings("ignore::panelcoint.PanelWarning")
def test_one_asymmetric_ardl_equals_r():
    recorded, data = run("nardl_erpt"), import_prices("unit == 1")
    numbers = recorded["numbers"]
    fit = textbook("PanelARDL", SPLIT, data, method="mg", order=(2, 2))
    assert_allclose(fit.params, numbers["long_run"], rtol=1e-7)
    assert_allclose(fit.bse, numbers["long_run_se"], rtol=1e-7)
    stat = fit.test_symmetry("x", inference="asymptotic").table["stat"]
    by_delta = recorded["by_the_definition_no_outside_source"]["wald_long_run_by_delta"]
    assert_allclose(stat[:2], [by_delta, numbers["wald_short_sum"]], rtol=1e-7)
    paths = fit.mean_response(8, reps=20).mean
    assert_allclose(paths["rise(x)", "y"], numbers["multiplier_pos"], rtol=1e-7)
    assert_allclose(paths["fall(x)", "y"], numbers["multiplier_neg"], rtol=1e-7)


def test_asymmetric_mean_group_equals_r():
    recorded, data = run("nardl_units"), import_prices("sector == 5")
    fit = textbook("PanelARDL", SPLIT, data, method="mg", order=(1, 1))
    theirs = [recorded["numbers"][f"long_run_{sign}"] for sign in ("pos", "neg")]
    assert_allclose(fit.unit_params.T, theirs, rtol=1e-7)
    wald = recorded["by_the_definition_no_outside_source"]["mg_symmetry_wald"]
    assert fit.test_symmetry("x", inference="asymptotic").statistic == pytest.approx(
        wald
    )


@pytest.mark.parametrize(
    "name",
    ["LSDV", "PanelFMOLS", "PanelDOLS", "DSUR", "PanelARDL", "CCE", "CSDL", "AMG"],
)
def test_every_estimator_finds_the_curve_and_the_asymmetry(name):
    shape = (4, 150) if name == "DSUR" else (10, 80)
    fit = model(name, SQUARE, curved(*shape, turn=9)).fit(reps=32)
    turn = fit.turning_point("x")
    assert turn.shape == "inverted U"
    assert turn.table.loc[0, "value"] == pytest.approx(9, abs=0.15)
    fit = textbook(name, SPLIT, asymmetric(*shape))
    gap = fit.test_symmetry("x", reps=32).table.loc["long_run", "raw"]
    assert gap == pytest.approx(0.8, abs=0.25)


def test_explain_ends_at_the_estimate_of_a_curve():
    fit = textbook("PanelFMOLS", SQUARE, curved(), method="group")
    assert "derivative" in str(fit.explain(unit="A"))
    assert_allclose(fit.explain().steps["params"], fit.params)
