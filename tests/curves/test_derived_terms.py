"""Finding the terms that are functions of others, and what the draws do with them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import panelcoint as pc
from tests.curves.panels import SPLIT, SQUARE, asymmetric, curved, model, textbook
from tests.inference.test_null_models import redraw
from tests.panels import KEYS, highest_rate, unbalance, walks, with_holes
from tests.plain.curves import partial_sums

SPLIT_WORDS = "split one series into rises and falls"
DRAWS = {"reps": 19, "progress": False}


def described(formula, data):
    derived = model("LSDV", formula, data).panel.derived
    return derived and derived.describe()


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ("x + I(x**2)", "I(x ** 2) = x^2"),
        ("I(x**3) + x + I(x**2)", "I(x ** 3) = x^3; I(x ** 2) = x^2"),
        ("x + I(x**3)", "I(x ** 3) = x^3"),
        ("x * z", "x:z = x * z"),
        ("log(x) + I(log(x)**2)", "I(log(x) ** 2) = log(x)^2"),
        ("x + x2", "x2 = x^2"),
        ("x + half", "half = 0.5 * x^2"),
        (
            "rise(x) + fall(x)",
            f"rise(x) and fall(x) {SPLIT_WORDS}",
        ),
        ("x + fall(x)", f"x and fall(x) {SPLIT_WORDS}"),
        ("x + z", None),
        ("z + I(x**2)", None),
    ],
)
def test_derived_terms_are_found_from_their_values(terms, words):
    data = curved().eval("x2 = x**2\nhalf = x**2 / 2").round({"x2": 3})
    assert described(f"y ~ {terms}", data) == words


def test_close_series_and_one_way_series_are_not_taken_for_derived_terms():
    data = curved()
    noise = np.random.default_rng(0).normal(size=len(data))
    near = data.assign(z=data["x"] + 1e-4 * noise, w=1 + data["z"] / 1e3)
    assert described("y ~ x + z + w", near) is None
    up, down = (np.abs(own).cumsum() for own in (noise, noise[::-1]))
    assert described("y ~ up + down", data.assign(up=up, down=-down)) is None


@pytest.mark.parametrize("name", ["Pedroni", "PanelFMOLS", "PanelDOLS"])
def test_a_ready_made_square_is_a_square(name):
    data = curved().eval("x2 = x**2")
    ours, ready = (model(name, f, data).fit(**DRAWS) for f in (SQUARE, "y ~ x + x2"))
    numbers = "pvalue" if name == "Pedroni" else "bse"
    assert_allclose(getattr(ready, numbers), getattr(ours, numbers))
    assert "x2 = x^2" in str(ready.summary())


@pytest.mark.parametrize("holes", [False, True])
def test_partial_sums_stay_within_units_and_count_a_gap_once(holes):
    data = unbalance(asymmetric())
    data = with_holes(data) if holes else data
    shuffled = data.sample(frac=1, random_state=0)
    found = model("LSDV", SPLIT, shuffled, gaps="allow").panel.values[1:]
    plain = np.hstack([partial_sums(unit["x"]) for _, unit in data.groupby("id")])
    assert_allclose(found, plain, atol=1e-12)


def test_a_users_own_function_called_rise_still_wins():
    def rise(x):
        return 2 * x

    data = curved()
    found = pc.LSDV.from_formula("y ~ rise(x)", data, **KEYS).panel.values[1]
    assert_allclose(found, rise(data["x"]))


def test_a_series_that_never_falls_is_refused():
    with pytest.raises(pc.DataError, match=r"fall\(x\) is zero in every row.*itself"):
        model("PanelDOLS", SPLIT, curved().eval("x = year**2"))


def one_unit_falls_at(row):
    data = asymmetric()
    steps = np.abs(np.random.default_rng(0).normal(size=40)) / 20
    steps[row] *= -1
    data.loc[data["id"] == "C", "x"] = steps.cumsum()
    effects = np.where(steps > 0, steps, 0.2 * steps).cumsum()
    errors = np.random.default_rng(1).normal(size=40) / 20
    data.loc[data["id"] == "C", "y"] = effects + errors
    return data


@pytest.mark.parametrize("name", ["PanelFMOLS", "PanelDOLS", "PanelARDL"])
@pytest.mark.parametrize("row", [0, 1, 2, -1])
def test_a_unit_without_falls_or_with_one_at_an_end_is_pooled(name, row):
    data = one_unit_falls_at(row)
    fit = textbook(name, SPLIT, data)
    assert np.isnan(fit.unit_params.loc["C", "fall(x)"])
    assert_allclose(fit.params, [1, 0.2], atol=0.1)


@pytest.mark.parametrize(("row", "fault"), [(0, "is constant"), (1, "moves only")])
def test_a_test_names_such_a_unit(row, fault):
    data = one_unit_falls_at(row)
    with pytest.raises(pc.DataError, match=rf"fall\(x\) {fault}.* in 1 unit: C"):
        model("Pedroni", SPLIT, data)
    assert model("Pedroni", SPLIT, data, short_units="drop").panel.n_units == 9


def test_a_square_is_found_in_a_file_with_two_decimals():
    data = curved().eval("x2 = x**2").round(2)
    assert described("y ~ x + x2", data) == "x2 = x^2"


def test_a_split_variable_in_a_product_is_not_put_into_words():
    fit = textbook("PanelDOLS", f"{SQUARE} + rise(x)", curved())
    assert "no coefficient is a long-run effect" in " ".join(str(fit.summary()).split())
    with pytest.raises(pc.OptionError, match="wald_test"):
        fit.test_symmetry("x")


def test_power_keeps_the_regressors_after_a_search_for_breaks():
    source = model("BanerjeeCarrion", SQUARE, curved()).procedure()
    drawn = redraw(source.power_null, source.arrays.values, source.arrays.layout, 2)
    assert_allclose(drawn[2], drawn[1] ** 2)


def test_analyze_names_what_a_short_panel_cannot_take():
    with pytest.raises(pc.DataError, match=r"10 periods or fewer.*LSDV"):
        pc.analyze(SQUARE, curved(60, 8), **KEYS)
    with pytest.warns(pc.PanelWarning, match="short"):
        assert np.isfinite(textbook("LSDV", SQUARE, curved(60, 8)).bse).all()


@pytest.mark.parametrize("name", ["PanelJohansen", "BreitungRank", "PanelVECM"])
@pytest.mark.parametrize("terms", ["x + I(x**2)", "rise(x) + fall(x)"])
def test_a_system_refuses_derived_terms(name, terms):
    options = {"rank": 1} if name == "PanelVECM" else {}
    with pytest.raises(pc.DataError, match=r"shocks of its own.*JointCointegration"):
        model(name, f"y + {terms}", curved(), **options)


def test_other_kinds_of_pvalue_do_not_take_a_square_for_a_walk():
    test = model("Pedroni", SQUARE, curved())
    with pytest.raises(pc.OptionError, match="inference='bootstrap'"):
        test.fit(inference="sieve")
    assert "derived term" in str(test.fit(inference="asymptotic").summary())
    # Simulated draws keep x, so they differ between panels of one shape.
    laws = [
        model("Pedroni", SQUARE, curved(seed=seed)).fit(inference="simulated", **DRAWS)
        for seed in (0, 1)
    ]
    assert not np.allclose(*(law.critical_values() for law in laws))


def test_prediction_of_partial_sums_needs_their_history():
    data = asymmetric()
    past = data.query("year < 2025")
    fit = textbook("PanelDOLS", SPLIT, past)
    predicted = pd.Series(np.asarray(fit.predict(data)), data.index)
    assert (data["y"] - predicted)[data["year"] >= 2025].std() < 0.08
    with pytest.raises(pc.DataError, match="followed by the new periods"):
        fit.predict(data.query("year >= 2025"))


def rejections(make, formula, count):
    tests = (model("JointCointegration", formula, make(seed)) for seed in range(count))
    return np.mean([test.fit(**DRAWS).pvalue <= 0.05 for test in tests])


@pytest.mark.thorough
@pytest.mark.parametrize(("formula", "make"), [(SQUARE, curved), (SPLIT, asymmetric)])
def test_level_and_power_with_a_growing_regressor(formula, make):
    def unrelated(seed):
        y = walks(10, 40, seed=seed + 1000).eval("y + 0.7 * year")
        return curved(seed=seed).assign(y=y)

    assert rejections(unrelated, formula, 50) <= highest_rate(panels=50)
    assert rejections(lambda seed: make(seed=seed), formula, 15) > 0.8
