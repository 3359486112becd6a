"""The design, the functions and the plots that a lecture uses."""

from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import panelcoint as pc
from panelcoint.simulation import MonteCarlo, Spec, Stress, Textbook
from tests.models import assert_same

OLS = Spec(pc.LSDV, cov_type="nonrobust")
SMALL = Textbook(4, 20, root=0.5, slope=2)


def with_dummies(panel):
    units = np.eye(4)[panel.index.get_level_values("unit")]
    x = panel[["x"]].assign(**dict(zip("abcd", units.T, strict=True)))
    return sm.OLS(panel["y"], x).fit()


def test_each_dial_sets_what_it_names():
    design = Textbook(2, 40, 0.6, slope=2, endogeneity=-0.5, dependence=0.3, drift=0.7)
    y, x = design.levels(np.random.default_rng(0), 1000)
    u, v = y - 2 * x, np.diff(x, axis=0)
    e = u[1:] - 0.6 * u[:-1]

    def correlation(one, other):
        return np.corrcoef(one.ravel(), other.ravel())[0, 1]

    found = [v.mean(), v.std(), e.std(), correlation(e, v), correlation(e[1:], e[:-1])]
    found += [correlation(w[..., 0], w[..., 1]) for w in (e, v)]
    np.testing.assert_allclose(found, [0.7, 1, 1, -0.5, 0, 0.3, 0.3], atol=0.02)
    assert u[0].var() == pytest.approx(1 / (1 - 0.6**2), rel=0.1)
    assert (design.true_rank, Textbook(2, 40).true_rank) == (1, 0)
    with pytest.raises(pc.OptionError, match="dependence must lie between 0 and 1"):
        Textbook(2, 40, dependence=-0.5)


def test_a_spurious_slope_converges_with_phillips_and_moons_variance():
    """With intercepts it is 2/5 of the ratio of the shocks' variances, over N."""
    designs = Textbook.grid(n_units=[10, 40], n_periods=40, slope=0)
    table = MonteCarlo(Spec(pc.LSDV, cov_type="kernel"), designs, 400).run().estimates()
    np.testing.assert_allclose(table["sd"], np.sqrt(0.4 / table["n_units"]), rtol=0.1)
    assert (table["true"] == 0).all()


def test_a_function_sees_the_panels_of_the_models():
    study = MonteCarlo([with_dummies, OLS], SMALL, 20).run()
    table = study.estimates(0.2).set_index(["model", "term"])
    columns = ["mean", "sd", "true", "bias", "coverage"]
    assert_same(*(table[columns].loc[name, "x"] for name in ("with_dummies", "LSDV")))
    assert table.loc["with_dummies"]["true"].drop("x").isna().all()


def test_a_function_may_give_a_pvalue_or_a_test():
    def kao(panel, whole=False):
        test = pc.Kao.from_formula("y ~ x", panel).fit(inference="asymptotic")
        return test if whole else test.pvalue

    ours = Spec(pc.Kao, inference="asymptotic")
    models = {"number": kao, "test": Spec(kao, whole=True), "class": ours}
    study = MonteCarlo(models, SMALL, 6).run()
    pvalues = study.replications().groupby(["model", "replication"])["pvalue"].first()
    assert_same([pvalues["number"], pvalues["test"]], [pvalues["class"]] * 2)
    rates = study.rejections().groupby("model")["rate"].first()
    assert rates.nunique() == 1
    assert repr(models["test"]) == "Spec(kao, whole=True)"


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (None, "returned nothing"),
        (2.5, "returned 2.5"),
        (True, "returned a bool"),
        ((1.2, 0.3), "returned a tuple"),
        (SimpleNamespace(params=[1, 2], bse=[1]), "one number for each coefficient"),
    ],
)
def test_what_a_study_cannot_use(value, message):
    with pytest.raises(pc.OptionError, match=message):
        MonteCarlo(lambda panel: value, SMALL, 3).run()


def test_a_function_that_fails_or_changes_its_answer():
    answers = iter([0.5, 0.01, np.nan, 0.5])
    with pytest.warns(pc.PanelWarning, match="1 replication failed"):
        study = MonteCarlo(lambda panel: next(answers), SMALL, 3).run()
    assert study.rejections()["rate"].tolist() == [0.5]
    calls = count()
    with pytest.raises(pc.OptionError, match="always give the same things"):
        MonteCarlo(lambda p: with_dummies(p) if next(calls) else 0.5, SMALL, 3).run()
    with pytest.raises(pc.OptionError, match="takes no `formula`"):
        Spec(with_dummies, formula="y")


def test_a_checkpoint_notices_another_function_of_the_same_name(tmp_path):
    def run(function):
        return MonteCarlo(function, SMALL, 3).run(checkpoint=tmp_path).rejections()

    for _ in range(2):
        assert run(lambda panel: 0.01)["rate"].tolist() == [1]
    with pytest.raises(pc.PanelError, match="other models"):
        run(lambda panel: 0.5)


def test_the_plots_show_the_numbers_of_the_study():
    designs = Textbook.grid(n_units=4, n_periods=[20, 40], slope=2)
    study = MonteCarlo(OLS, designs, 30).run()
    last = study.replications().query("n_periods == 40")

    ax = study.plot_estimates().axes[0]
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["20", "40"]
    heights = ax.patches[1].get_path().vertices[:4, 1]
    assert_same([heights.min(), heights.max()], last["params"].quantile([0.25, 0.75]))

    ratios, line = (
        (last["params"] - 2) / last["bse"],
        study.plot_t_ratios().axes[0].lines[1],
    )
    assert line.get_label() == f"LSDV, n_periods=40: {(ratios.abs() > 1.96).mean():.0%}"
    assert_same(line.get_ydata(), stats.gaussian_kde(ratios)(line.get_xdata()))

    line = study.plot_coverage(alpha=0.5).axes[0].lines[0]
    assert_same(line.get_ydata().astype(float), study.estimates(0.5)["coverage"])
    with pytest.raises(pc.OptionError, match="term must be one of 'x'"):
        study.plot_estimates("z")


def test_plots_say_what_they_need():
    tests = MonteCarlo(Spec(pc.Kao, inference="asymptotic"), SMALL, 3).run()
    with pytest.raises(pc.OptionError, match="needs an estimator"):
        tests.plot_t_ratios()
    with pytest.raises(pc.OptionError, match="Coverage needs the true value"):
        MonteCarlo(OLS, Stress(4, 20), 3).run().plot_coverage()
