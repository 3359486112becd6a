"""Turning points, marginal effects, and other functions of the coefficients."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import panelcoint as pc
from tests.curves.panels import SPLIT, SQUARE, asymmetric, curved, model, textbook
from tests.panels import KEYS, highest_rate

CUBE = f"{SQUARE} + I(x**3)"


@pytest.fixture(scope="module")
def fit():
    return textbook("PanelDOLS", SQUARE, curved())


def slope_test(fit, x):
    return fit.t_test([[1, 2 * x, 3 * x**2][: len(fit.params)]])


@pytest.mark.parametrize("cov_type", ["kernel", "cluster"])
@pytest.mark.parametrize("alpha", [0.05, 0.2])
def test_fiellers_limits_are_where_a_flat_slope_is_just_rejected(cov_type, alpha):
    fit = model("PanelDOLS", SQUARE, curved()).fit(cov_type=cov_type)
    row = fit.turning_point("x").summary_frame(alpha).iloc[0]
    assert row["value"] == pytest.approx(-fit.params.iloc[0] / 2 / fit.params.iloc[1])
    assert row["lower"] < row["value"] < row["upper"]
    for limit in row[["lower", "upper"]]:
        assert slope_test(fit, limit).pvalue == pytest.approx(alpha)


def test_the_test_for_a_turn_takes_the_weaker_end():
    data = curved(turn=9.55)
    fit = textbook("PanelDOLS", SQUARE, data)
    first, last = (
        slope_test(fit, x).tvalue.item() for x in data["x"].agg(["min", "max"])
    )
    assert fit.turning_point("x").pvalue == pytest.approx(
        stats.norm.sf(min(first, -last))
    )


def test_a_curve_that_turns_beyond_the_data_is_rising():
    turn = textbook("PanelDOLS", SQUARE, curved(turn=11)).turning_point("x")
    assert (turn.shape, turn.past) == ("rising", [])
    assert turn.pvalue > 0.99
    assert "keeps rising" in turn.in_words()


def test_a_line_with_a_needless_square_has_no_bounds():
    data = asymmetric(fall=1)
    turn = model("PanelDOLS", SQUARE, data).fit(reps=32).turning_point("x")
    assert turn.table.loc[0, ["lower", "upper"]].tolist() == [-np.inf, np.inf]
    assert "no bounds" in str(turn.summary())


def test_a_cube_has_two_turning_points():
    data = curved().eval("y = y + (x - 8.5)**2 + 4 * (x - 8.5)**3 - 0.75 * x")
    fit = textbook("PanelDOLS", CUBE, data)
    turn = fit.turning_point("x")
    assert (turn.shape, turn.pvalue < 0.01) == ("N", True)
    assert "at least once" in turn.in_words()
    assert_allclose(turn.table["value"], [8.25, 8.75], atol=0.03)
    for limit in turn.table[["lower", "upper"]].to_numpy().ravel():
        assert slope_test(fit, limit).pvalue == pytest.approx(0.05, rel=1e-3)


def test_units_past_the_turn():
    data = curved(turn=9)
    turn = textbook("PanelDOLS", SQUARE, data).turning_point("x")
    last = data.groupby("id")["x"].last()
    assert turn.past == last.index[last > turn.table.loc[0, "value"]].tolist()
    assert 0 < len(turn.past) < 10


def test_a_logarithm_is_undone(fit):
    data = curved().assign(gdp=lambda d: np.exp(d["x"]))
    in_logs = textbook("PanelDOLS", "y ~ log(gdp) + I(log(gdp)**2)", data)
    row = in_logs.turning_point("gdp").table.iloc[0]
    assert row["original"] == pytest.approx(np.exp(row["value"]))
    assert row["original_lower"] == pytest.approx(np.exp(row["lower"]))
    assert "original" not in fit.turning_point("x").table
    declared = fit.turning_point("x", log=True).table.loc[0, "original"]
    assert declared == pytest.approx(row["original"])


def test_marginal_effects_are_t_tests_at_the_deciles(fit):
    table = fit.marginal_effect("x").table
    assert_allclose(table.index, curved()["x"].quantile(np.arange(1, 10) / 10))
    for x, row in table.iterrows():
        test = slope_test(fit, x)
        assert_allclose(row, [*test.effect, test.sd.item(), *test.conf_int()[0]])


def test_an_interactions_effect_runs_along_the_other_variable():
    data = curved()
    fit = textbook("PanelDOLS", "y ~ x * z + I(x**2)", data)
    b = fit.params
    along_x = fit.marginal_effect("z", at=[8, 9]).table
    assert along_x.index.name == "x"
    assert_allclose(along_x["effect"], b["z"] + b["x:z"] * np.array([8, 9]))
    for at, z in (({"x": 8, "z": 2}, 2), (8, data["z"].mean())):
        wanted = b["x"] + b["x:z"] * z + 16 * b["I(x ** 2)"]
        assert_allclose(fit.marginal_effect("x", at).table["effect"], wanted)


def test_nonlinear_is_a_t_test_where_it_is_linear(fit):
    found = fit.nonlinear(lambda b: b["x"] + 16 * b["I(x**2)"])
    wanted = slope_test(fit, 8)
    for name in ("effect", "sd", "pvalue"):
        assert_allclose(getattr(found, name), getattr(wanted, name), rtol=1e-6)
    assert_allclose(found.conf_int(), wanted.conf_int(), rtol=1e-6)
    assert_allclose(fit.nonlinear(np.square).sd, 2 * abs(fit.params) * fit.bse)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda fit: fit.turning_point("w"), "no variable 'w'. Name x"),
        (lambda fit: fit.turning_point("I(x**2)"), "a term of its own"),
        (lambda fit: fit.marginal_effect("x", at="high"), "finite numbers"),
        (lambda fit: fit.marginal_effect("x", at=[]), "finite numbers"),
        (lambda fit: fit.test_symmetry("x"), r"y ~ rise\(x\) \+ fall\(x\)"),
        (lambda fit: fit.nonlinear("x / 2"), "takes a function"),
        (lambda fit: fit.nonlinear(lambda b: b["w"]), "are named 'x'"),
        (lambda fit: fit.nonlinear(lambda b: 1), "does not change"),
        (lambda fit: fit.nonlinear(lambda b: np.log(-b["x"])), "finite"),
    ],
)
def test_bad_requests(fit, call, words):
    with pytest.raises(pc.OptionError, match=words):
        call(fit)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("y ~ x", r"a line in x.*I\(x\*\*2\)"),
        (SPLIT, "test_symmetry"),
        ("y ~ x + I(1 / x)", r"nonlinear\(\)"),
    ],
)
def test_what_has_no_turning_point(formula, words):
    with pytest.raises(pc.OptionError, match=words):
        textbook("PanelDOLS", formula, curved()).turning_point("x")


def test_plots_show_the_curve_and_the_datas_range(fit):
    turn, effect = fit.turning_point("x"), fit.marginal_effect("x")
    x, y = turn.plot().axes[0].lines[1].get_data()
    assert x[y.argmax()] == pytest.approx(turn.table.loc[0, "value"], abs=0.01)
    ax = effect.plot().axes[0]
    x, y = ax.lines[1].get_data()
    assert_allclose(y, fit.params.iloc[0] + 2 * fit.params.iloc[1] * x)
    assert "range of the data" in ax.get_legend_handles_labels()[1]


def test_no_summary_holds_the_square_fixed(fit):
    text = " ".join(str(fit.summary()).split())
    assert "rise of 1" not in text
    assert "turning_point('x')" in text


def test_analyze_reports_the_turn_and_tests_only_the_bases():
    report = pc.analyze(SQUARE, curved(), **KEYS, reps=39)
    assert report.cointegrated
    assert list(report.unit_roots) == list(report.integration.index) == ["y", "x"]
    assert report.turning_points["x"].shape == "inverted U"
    assert "inverted U" in report.findings[0]
    assert "for a rise of 1" not in " ".join(report.findings)
    assert report.adjustment_speed > 0.3


@pytest.mark.thorough
def test_coverage_and_the_level_of_the_test_for_a_turn():
    """The curve peaks at the end of the data, so the null only just holds."""
    covers, rejects, widths = [], [], []
    for seed in range(100):
        end = curved(seed=seed)["x"].max()
        fit = model("PanelFMOLS", SQUARE, curved(seed=seed, turn=end)).fit(reps=32)
        turn = fit.turning_point("x")
        lower, upper = turn.table.loc[0, ["lower", "upper"]]
        covers.append(lower < end < upper)
        widths.append(upper - lower)
        rejects.append(turn.pvalue <= 0.05)
    assert max(1 - np.mean(covers), np.mean(rejects)) <= highest_rate(panels=100)
    assert np.median(widths) < 0.4
