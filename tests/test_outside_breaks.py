"""The methods for breaks against R's pvars and others, and against their papers."""

import numpy as np
import pytest

import panelcoint as pc
from panelcoint.inference.laws.distributions import LEFT, Law
from panelcoint.numerics.breaks import KINDS, Breaks
from panelcoint.rank import break_laws
from panelcoint.unitroot.im_lee_tieslau import lm_moments, simulate_moments
from panelcoint.unitroot.karavias_tzavalis import least_quantiles
from tests.models import assert_same
from tests.panels import expected, reference_data

OURS = {
    "LRbar": "lr_bar",
    "Choi_P": "fisher",
    "Choi_Pm": "modified_fisher",
    "Choi_Z": "inverse_normal",
    "CAIN": "cain",
    "Hartung_K1": "hartung_1",
    "Hartung_K2": "hartung_2",
}
MERM_ORDERS = [2, 2, 2, 2, 1, 2, 2, 4, 2, 3, 2, 2, 2, 2, 2, 1, 2, 2, 1]
ERPT_ORDERS = [3, 3, 3, 4, 4, 3, 4]
ONE_BEND = {"breaks": [89], "break_kind": "trend"}
TWO_BENDS = {"breaks": [49, 89], "break_kind": "trend"}


def values(entry):
    return expected("breaks", entry)["values"]


def quick(model, formula, data, **options):
    return model.from_formula(formula, data, **options).fit(inference="asymptotic")


def prices(sector=None):
    data = reference_data("erpt")
    if sector is None:
        return data.set_index(["unit", "t"])
    return data[data["sector"] == sector].set_index(["country", "t"])


def rank_test(model, theirs, sector, orders, **options):
    """pvars counts lags in levels."""
    units = list(theirs["unit_trace"])
    lags = dict(zip(units, np.broadcast_to(orders, len(units)) - 1, strict=True))
    if sector is None:
        formula, data = (
            "s + m + y + p",
            reference_data("merm").set_index(["id_i", "id_t"]),
        )
    else:
        formula, data = "lpm + lfp + llcusd", prices(sector)
    result = quick(model, formula, data, lags=lags, **options)
    own = result.units.loc[units]
    assert_same(own.filter(like="stat_"), [*theirs["unit_trace"].values()], 1e-6)
    return result, own.filter(like="pvalue_")


@pytest.mark.parametrize(
    ("entry", "sector", "orders", "options"),
    [
        ("sl_erpt_trend", 5, [3, 3, 3, 4, 3, 3, 3], {}),
        ("sl_merm_trend", None, MERM_ORDERS, {}),
        ("sl_erpt_shift", 0, 2, {"breaks": [89]}),
        ("sl_merm_factors", None, MERM_ORDERS, {"factors": 8}),
        ("cain_erpt_break", 5, ERPT_ORDERS, ONE_BEND),
        ("cain_erpt_two_breaks", 7, 2, TWO_BENDS),
        ("cain_merm", None, MERM_ORDERS, {}),
    ],
)
def test_saikkonen_luetkepohl(entry, sector, orders, options):
    theirs = values(entry)
    result, pvalues = rank_test(
        pc.SaikkonenLutkepohl, theirs, sector, orders, hartung=True, **options
    )
    assert_same(pvalues, [*theirs["unit_p"].values()], 1e-6)
    for name, by_rank in theirs["panel"].items():
        rows = result.table.loc[OURS[name]]
        assert_same(
            rows[["stat", "pvalue"]].T, [by_rank, theirs["panel_p"][name]], 1e-6
        )


@pytest.mark.parametrize(
    ("entry", "sector", "orders", "options"),
    [
        ("jmn_erpt_trend_break", 5, ERPT_ORDERS, ONE_BEND),
        ("jmn_erpt_two_breaks", 7, 2, TWO_BENDS),
    ],
)
def test_johansen_mosconi_nielsen(entry, sector, orders, options):
    theirs = values(entry)
    pvalues = rank_test(pc.PanelJohansen, theirs, sector, orders, **options)[1]
    assert_same(pvalues, [*theirs["own_unit_p_corrected_surface"].values()], 1e-6)


def test_the_surfaces_give_the_papers_figures():
    theirs, bends = values("jmn_paper_pvalues"), KINDS["trend"]
    laws = break_laws.johansen_mosconi_nielsen(
        5, Breaks(np.array([[26], [76]]), bends), np.array([91])
    )
    scores = laws.scores(np.array(theirs["trace"])[:, None])[:, 0]
    assert np.abs(Law(LEFT).pvalues(scores) - theirs["p"]).max() < 0.005
    laws = break_laws.saikkonen_luetkepohl(
        2, True, Breaks(np.array([[124]]), bends), np.array([184])
    )
    theirs = values("tsl_paper_moments")
    assert_same(np.array(laws)[:, 0, 0], [theirs["mean"], theirs["variance"]], 2e-4)


@pytest.mark.parametrize(
    ("entry", "name", "formula", "time", "lags"),
    [
        ("ilt_ca", "current_account", "ca", "t", 4),
        ("ilt_brics", "brics", "lco2", "year", 1),
        ("ilt_brics_two", "brics", "ly", "year", 1),
    ],
)
def test_im_lee_tieslau_at_their_dates(entry, name, formula, time, lags):
    data, theirs = reference_data(name), values(entry)
    units, last_old = (
        data["country"].unique(),
        [theirs[k] for k in theirs if k != "tau"],
    )
    breaks = dict(zip(units, np.transpose(last_old) + data[time].min(), strict=True))
    keys = {"entity": "country", "time": time}
    result = quick(pc.ImLeeTieslau, formula, data, breaks=breaks, lags=lags, **keys)
    assert_same(result.units.loc[units, "tau"], theirs["tau"], 1e-7)


@pytest.mark.parametrize(("lags", "rows"), [(0, 50), (4, 20), (8, 25)])
def test_their_moments_are_read_by_the_rows_of_the_regression(lags, rows):
    assert_same(lm_moments(lags, rows), simulate_moments(lags, rows), 0.02)


@pytest.mark.parametrize(
    ("entry", "options"),
    [
        ("we_erpt_regime", {"factors": 5, "break_kind": "regime"}),
        ("we_erpt_none", {"factors": 0, "n_breaks": 0}),
    ],
)
def test_westerlund_edgerton(entry, options):
    theirs, data = values(entry), prices(None if options["factors"] else 5)
    result = quick(
        pc.WesterlundEdgerton, "lpm ~ lfp", data, lags=4, bandwidth=4, **options
    )
    assert_same(result.table["stat"], [theirs["z_tau"], theirs["z_phi"]], 1e-7)
    if options["factors"]:
        assert (result.units["break_1"] - 1).tolist() == theirs["breaks"]


def banerjee_carrion(data, **options):
    options = {"factors": "ic1", "lags": "t-stat", "max_lags": 4} | options
    return quick(pc.BanerjeeCarrion, "lpm ~ lfp + llcusd", data, **options)


@pytest.mark.parametrize(
    ("entry", "options"),
    [
        ("bcs_model3", {"max_factors": 6}),
        ("bcs_model5", {"max_factors": 6, "break_kind": "trend"}),
        ("bcs_model4_sector5", {"max_factors": 2, "trend": "ct"}),
    ],
)
def test_banerjee_carrion(entry, options):
    data, theirs = prices(), values(entry)
    units = banerjee_carrion(
        data[data["sector"] == 5] if "sector" in entry else data, **options
    ).units
    assert (units["break_1"] - 1).tolist() == theirs["breaks"]
    assert_same(units[["adf", "lags"]].T, [theirs["unit_t"], theirs["unit_lags"]], 1e-7)


def test_the_authors_run_at_its_own_dates_and_at_those_of_least_squares():
    theirs = values("bcs_gauss_model4")["derived"]
    options = {"trend": "ct", "max_factors": 12, "max_lags": 12}
    dates = dict(enumerate(np.add(theirs["breaks"], 1), 1))
    given = banerjee_carrion(prices(), breaks=dates, **options)
    assert_same(given.statistic, theirs["z"], 1e-6)
    assert_same(banerjee_carrion(prices(), **options).statistic, -2.0406, 1e-4)


@pytest.mark.parametrize(("name", "kind"), [("roa", "level"), ("nii", "trend")])
def test_karavias_tzavalis(name, kind):
    data = reference_data("banks_kt").set_index(["fed_rssd", "time"])
    theirs = values(f"kt_banks_{name}")

    def test(**options):
        return quick(pc.HarrisTzavalis, name, data, break_kind=kind, **options)

    assert_same(
        [test(breaks=b + 1).statistic for b in theirs["dates"]], theirs["z"], 1e-7
    )
    least = test(n_breaks=1)
    assert_same(least.statistic, min(theirs["z"]), 1e-7)
    assert (least.units["break_1"] == theirs["dates"][np.argmin(theirs["z"])] + 1).all()


@pytest.mark.parametrize("periods", [15, 25, 50])
@pytest.mark.parametrize(("case", "powers"), [("intercept", 1), ("trend", 2)])
def test_their_critical_values(case, powers, periods):
    """Their T counts the rows of the regression."""
    quantiles = least_quantiles(
        periods + 1, powers, "level" if powers == 1 else "trend"
    )
    ours = Law(LEFT, "signed quantiles", quantiles).critical_values(
        np.array([0.05, 0.1])
    )
    assert (
        np.abs(ours - values("kt_critical_values")[case][str(periods)][1:]).max() < 0.04
    )


def test_the_date_of_xtbreak():
    data = reference_data("covid_states").set_index(["state", "t"])
    has_deaths = data.groupby("state")["deaths"].transform("max") > 0
    formula = "diff(deaths) ~ " + " + ".join(
        f"lag(diff(cases), {j})" for j in (1, 2, 3)
    )
    fit = pc.LSDV.from_formula(formula, data[has_deaths]).fit(cov_type="kernel")
    # Its date, 12, counts from period 5, and is the last of the old regime.
    assert fit.test_break(trim=0.1, convention="stata", reps=1).date == 4 + 12 + 1
