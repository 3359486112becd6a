"""PesaranCD, and the CCE estimators."""

import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import panelcoint as pc
from panelcoint.inference.laws.distributions import RIGHT, Law
from panelcoint.simulation import Stress
from tests.models import Case, assert_same
from tests.panels import (
    as_frame,
    autoregressions,
    binomial_band,
    expected,
    reference_data,
    rejection_rates,
    unbalance,
    walks,
)
from tests.plain.series import ols, powers

CD, CCE = Case("PesaranCD", formula="y"), Case("CCE")
PLM = pd.read_csv(Path(__file__).parents[1] / "plm" / "recorded.csv")


@pytest.mark.parametrize("first", [1950, 1990])
def test_equal_plm(first):
    data = (
        pc.datasets.load_pwt()
        .query("country < 'C' and year >= @first")
        .rename(columns={"country": "id"})
    )
    formula = "log_cons ~ log_gdp + investment"

    def plm(*names):
        return PLM.loc[(PLM["first"] == first) & PLM["name"].isin(names), "value"]

    for kind, own in (("residuals", formula), ("variable", "investment")):
        assert_same(
            CD.fit(data, own).table["stat"],
            plm(*(f"{kind} {t}" for t in ("cd", "lm", "sclm"))),
        )
    for method, name in (("mg", "mg"), ("pooled", "p")):
        result = CCE.fit(data, formula, method=method)
        assert_same(result.params, plm(f"{name} params"), 1e-6)
        # plm divides one part of the pooled variance by the mean T, one by the least.
        nobs = result.units["nobs"]
        excess = nobs.mean() / nobs.min() if method == "pooled" else 1
        assert_same(result.bse * excess, plm(f"{name} bse"), 1e-6)


@pytest.mark.parametrize("method", ["mg", "pooled"])
def test_cce_on_produc(method):
    data = reference_data("produc").rename(columns={"state": "id"})
    result = CCE.fit(
        data, "log(gsp) ~ log(pcap) + log(pc) + log(emp) + unemp", method=method
    )
    printed = expected("produc", "ccemg" if method == "mg" else "ccep")
    assert_same(result.params, list(printed["coef"].values()), 1e-6)
    assert_same(result.bse, list(printed["se"].values()), 1e-6)


@pytest.mark.parametrize(
    "data", [walks(40, 12), walks(5, 30), unbalance(walks(30, 30), 13)]
)
def test_cd_is_the_sum_over_pairs(data):
    wide = data.pivot(index="year", columns="id", values="y").diff()
    upper = np.triu_indices(wide.shape[1], 1)
    count = (wide.notna().T * 1.0) @ (wide.notna() * 1.0)
    rho, count = wide.corr().to_numpy()[upper], count.to_numpy()[upper]
    rho, count = rho[count > 1], count[count > 1]
    lm = count @ rho**2
    wanted = [
        np.sqrt(count / len(rho)) @ rho,
        lm,
        (lm - len(rho)) / np.sqrt(2 * len(rho)),
    ]
    assert_same(CD.fit(data, differences=True).table["stat"], wanted)
    assert_same(CD.fit(data, "diff(y)").table["stat"], wanted)


def test_differences_come_before_time_effects_and_must_vary():
    data = unbalance(walks(8))
    assert_same(
        CD.numbers(data, differences=True, time_effects=True),
        CD.numbers(data, "diff(y)", time_effects=True),
    )
    line = data.assign(y=data["y"].mask(data["id"] == "B", 0.3 * data["year"]))
    with pytest.raises(pc.DataError, match="time trend in 1 unit: B"):
        CD.fit(line, differences=True)


def test_pairs_without_overlap_are_reported():
    data = walks(3).query("(id != 'A' or year < 2000) and (id != 'B' or year >= 1999)")
    result = CD.fit(data)
    assert "Left out: 1 pair" in str(result)
    assert result.units["pairs"].tolist() == [1, 1, 2]
    assert result.model.procedure().law("lm") == Law(RIGHT, "chi2", (2,))
    with pytest.raises(pc.DataError, match="periods in common"):
        CD.fit(data.query("id != 'C'"))


def test_cd_has_two_tails_and_names_persistence():
    data = autoregressions(2, 100, 0)
    data.loc[100:, "y"] -= data["y"][:100].to_numpy()
    for inference in ("asymptotic", "simulated", "bootstrap"):
        result = CD.resampled(data, 99, inference=inference)
        assert result.statistic < -result.critical_values(0.05).iloc[0, 0] < -1.5
        assert result.pvalue <= 0.01
    assert "persistent" in str(CD.fit(walks()))
    assert "persistent" not in str(result)


def test_cd_needs_no_matrix_of_units():
    model = CD.model(walks(20_000, 6))
    tracemalloc.start()
    model.fit(inference="asymptotic")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * model.panel.values.nbytes


@pytest.mark.slow
@pytest.mark.parametrize(("feature", "root"), [("plain", 0.7), ("break", 0)])
def test_cd_by_default_allows_for_serial_correlation_and_changing_variance(
    feature, root
):
    design = Stress(10, 60, feature, root, n_variables=1)
    textbook = rejection_rates(pc.PesaranCD, design, 150, inference="asymptotic")
    assert textbook["lm"] > 0.5
    rates = rejection_rates(pc.PesaranCD, design, 150, reps=19)
    assert (abs(rates - 0.05) < binomial_band(0.05, 150)).all()


def factor_panel(n=40, t=50):
    """y = x + a factor that also drives x, and has a unit root."""
    rng = np.random.default_rng(0)
    factor, loading = rng.standard_normal(t).cumsum(), rng.uniform(0.5, 1.5, (2, n, 1))
    x = loading[0] * factor + rng.standard_normal((n, t)).cumsum(axis=1)
    y = x + loading[1] * factor + rng.standard_normal((n, t))
    return as_frame(np.stack([y, x], axis=-1))


def test_cce_removes_a_factor():
    data = factor_panel()
    assert Case("LSDV").fit(data).params["x"] > 1.1
    for method in ("mg", "pooled"):
        result = CCE.fit(data, method=method)
        assert abs(result.params["x"] - 1) < 3.3 * result.bse["x"] < 0.05


def test_cce_residuals_and_predictions():
    data = unbalance(factor_panel(6))
    result = CCE.fit(data, trend="ct")
    means = data.groupby("year")[["y", "x"]].transform("mean")
    own = data["id"] == "B"
    params, resid = ols(
        data["y"][own], data["x"][own], means[own], powers(own.sum(), 2)
    )
    assert_same(result.unit_params.loc["B", "x"], params[0])
    assert_same(result.resid.loc["B"], resid)
    assert_same(result.predict(data.drop(columns="y")), result.fittedvalues)
