"""The parts of the null model, on data whose truth is known."""

import numpy as np
import pytest

import panelcoint as pc
from panelcoint.inference.bootstrap.draws import Replicates
from panelcoint.inference.bootstrap.nulls.rank import CointegrationNull
from panelcoint.inference.bootstrap.nulls.unit_roots import Integrated
from panelcoint.inference.bootstrap.sieve.error_correction import (
    equilibrium_errors,
    pooled_adf,
)
from panelcoint.inference.method import Arrays
from panelcoint.numerics.layout import Layout
from panelcoint.simulation import Placebo, Planted, Stress
from tests.models import Case, assert_same
from tests.panels import as_frame, unbalance


def one_panel(design, seed=0):
    return design.panels(np.random.default_rng(seed), 1), design.layout


def redraw(null, panel, layout, count=20):
    work = Replicates.fit(None, Arrays(panel, layout), null, "wild")
    return work.sample(work.fitted, work.scheme.plan(np.random.default_rng(0), count))


def fitted_sieve(panel, layout):
    return Integrated().specify(panel, layout).fit(panel, layout).sieve


def autocorrelation(changes):
    return (changes[1:] * changes[:-1]).mean() / (changes**2).mean()


def test_error_correction_is_one_pooled_regression():
    panel, layout = one_panel(Stress(6, 30, "late start", 0.7))
    rows = []
    for unit, n in enumerate(layout.nobs):
        y, x = panel[:, :n, 0, unit]
        u = y - np.polyval(np.polyfit(x, y, 1), x)
        du = np.diff(u) - np.diff(u).mean()
        u, du = u / du.std(), du / du.std()
        rows += [[du[t], u[t], du[t - 1], du[t - 2]] for t in range(2, n - 1)]
    rows = np.array(rows)
    pi, *lagged = np.linalg.lstsq(rows[:, 1:], rows[:, 0], rcond=None)[0]
    found = pooled_adf(equilibrium_errors(panel, layout, 1, 0), layout, 2)
    assert_same(np.ravel(found), [pi, (1 - sum(lagged)) / (len(rows) / 6)])


@pytest.mark.parametrize("trend_terms", [0, 1, 2])
@pytest.mark.parametrize("feature", ["plain", "late start"])
def test_draws_from_white_noise_are_random_walks(feature, trend_terms):
    """The changes of white noise have an autocorrelation of -0.5."""
    design = Stress(30, 100, feature, 0, n_variables=1)
    # Each panel's pull has its own error, so take the mean over several.
    drawn = [
        redraw(Integrated(trend_terms), *one_panel(design, s), 4) for s in range(6)
    ]
    changes = np.diff(np.concatenate(drawn, axis=2)[0, :50], axis=0)
    assert abs(autocorrelation(changes)) < 0.15


def test_a_rank_null_has_no_further_relation():
    panel, layout = one_panel(Stress(30, 100, root=0))
    panel[1] = np.diff(panel[1], axis=0, prepend=panel[1, :1])  # white noise
    panel[0] = np.random.default_rng(1).standard_normal(panel[0].shape)
    null = CointegrationNull(
        1, 1, lambda p, _: np.tile(np.eye(2), (*p.shape[2:], 1, 1))
    )
    drawn = redraw(null, panel, layout)
    assert abs(autocorrelation(drawn[0])) < 0.15
    assert abs(autocorrelation(np.diff(drawn[1], axis=0))) < 0.15


def test_shared_shocks_do_not_pass_for_dynamics():
    design = Stress(25, 40, "strong factor")
    orders = [len(fitted_sieve(*one_panel(design, s)).coefs) for s in range(9)]
    assert np.median(orders) == 1


def test_a_drift_in_x_does_not_lend_one_to_the_errors():
    panel, layout = one_panel(Stress(100, 30))
    panel += np.arange(30)[:, None, None]
    drifts = fitted_sieve(panel, layout).mean
    noise = 29**-0.5
    assert abs(drifts.mean() - 1) < noise / 2
    assert (drifts[0] - drifts[1]).std() < noise / 2


def shared(n=20, t=50, seed=0):
    levels = Stress(n, t, "shared trends").panels(np.random.default_rng(seed), 1)
    return as_frame(levels[:, :, 0].T)


@pytest.mark.parametrize("resample", ["wild", "iid", "stationary"])
@pytest.mark.parametrize("name", ["Pedroni", "PanelJohansen", "BreitungRank"])
def test_shared_trends_are_found_and_named(name, resample):
    data = unbalance(shared())
    result = Case(name).resampled(data, resample=resample)
    assert result.shared_trends == ["y", "x"]
    assert "follow a shared trend" in " ".join(str(result).split())
    assert np.isfinite(result.null_draws).all(axis=None)
    other = data.assign(id=data["id"].map(lambda i: -ord(i)), x=1e9 * data["x"])
    if resample == "wild":
        assert_same(Case(name).resampled(other).null_draws, result.null_draws, 1e-6)


def test_draws_keep_a_shared_trend_and_its_loadings():
    panel, layout = one_panel(Stress(20, 50, "shared trends"))  # that of `shared()`
    drawn = redraw(CointegrationNull(1), panel, layout, 5)
    for series in drawn[0].transpose(1, 0, 2):
        values = np.linalg.svd(series - series.mean(axis=0), compute_uv=False)
        # Stationary gaps have many components of like size; random walks do not.
        assert values[1] < 1.5 * values[3]
    assert not np.allclose(drawn[:, :, 0], drawn[:, :, 1])


@pytest.mark.parametrize(
    "design",
    [Stress(25, 40, f, 0.7) for f in ("plain", "noise", "break")]
    + [Placebo(25, 40), Planted(25, 40)],
    ids=repr,
)
def test_separate_trends_are_left_separate(design):
    nulls = [CointegrationNull(1).specify(*one_panel(design, s)) for s in range(10)]
    assert sum(bool(null.shared) for null in nulls) <= 1


def test_cointegration_with_a_regressor_that_shares_its_trend_is_found():
    data = shared()
    data["y"] = data["x"] + np.random.default_rng(1).standard_normal(len(data))
    result = Case("Pedroni").resampled(data, 99)
    assert result.pvalue <= 0.05
    # In a rank test, y only inherits the trend.
    assert len(Case("PanelJohansen").resampled(data).shared_trends) == 1


def test_a_unit_root_test_says_that_it_rests_on_the_common_series():
    for name in ("ImPesaranShin", "CIPS", "Hadri"):
        result = Case(name, formula="y").resampled(shared())
        assert result.shared_trends == ["y"]
        assert "rests on that single series" in " ".join(str(result).split())
    white_noise = Stress(20, 50, "factor", 0, n_variables=1).sample(0)
    assert pc.ImPesaranShin(white_noise["y"]).fit(reps=19).shared_trends == []


def test_calendar_round_trip():
    layout = Layout(np.array([0, 2]), np.array([3, 2]))
    panel = layout.trim(np.arange(1.0, 7).reshape(1, 3, 1, 2))
    calendar = layout.to_calendar(panel)
    assert calendar[0, :, 0].T.tolist() == [[1, 3, 5, 0], [0, 0, 2, 4]]
    assert_same(layout.from_calendar(calendar), panel)


def test_real_designs_use_real_series():
    table = pc.datasets.load_pwt()
    placebo, planted = Placebo(55, 20).sample(0), Planted(10, 58, 0).sample(0)
    countries = [
        set(table.loc[table[column].isin(placebo[name]), "country"])
        for name, column in (("y", "log_cons"), ("x", "log_gdp"))
    ]
    assert min(map(len, countries)) >= 55
    assert placebo["y"].isin(table["log_cons"]).all()
    assert planted["x"].isin(table["log_gdp"]).all()
    assert (planted["y"] - planted["x"]).abs().median() < 0.05
    with pytest.raises(pc.OptionError, match="between 1 and 55"):
        Placebo(56, 20)
