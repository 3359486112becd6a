"""ShortPanelVAR."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import panelcoint as pc
from panelcoint.short.estimators import Grid
from panelcoint.short.options import ShortOptions
from panelcoint.simulation import Juodis, Spec
from tests.models import assert_same, said
from tests.panels import SIZE_PANELS, highest_rate, walks
from tests.plain import short_panel as plain

GMM = ("sgmm", "egmm1", "egmm2", "egmm3")
LIKELIHOODS = ("tmle", "cmle")
STABLE = Juodis(120, 5, alpha=-0.5, lam=-0.3)
DATA = STABLE.sample(0)


def as_units(data):
    wide = data.unstack("time")
    return list(wide.to_numpy().reshape(len(wide), data.shape[1], -1).swapaxes(1, 2))


def fit(data=DATA, method="sgmm", **options):
    return pc.ShortPanelVAR(data, method=method, **options).fit()


@pytest.mark.parametrize("method", GMM)
@pytest.mark.parametrize("untidy", [False, True])
def test_gmm_equals_the_plain_version(method, untidy):
    data = STABLE.sample(1) if not untidy else Juodis(150, 6, -0.5, -0.3).sample(1)
    if untidy:  # some units start late, and some have a hole
        unit, time = (data.index.get_level_values(j) for j in (0, 1))
        time = time - time.min()
        data = data[~((unit % 5 == 0) & (time == 0) | (unit % 7 == 1) & (time == 4))]
    ours = fit(data, method, gaps="allow")
    phi, cov, corrected, hansen = plain.gmm(as_units(data), method)
    assert_same(ours.phi, phi, 1e-6)
    assert_same(ours.model.fit(cov_type="kernel").cov_params(), cov, 1e-7)
    assert_same(ours.test_overidentification().statistic, hansen, 1e-6)
    if method == "egmm3":  # the formula leaves out how a singular weight's span turns
        np.testing.assert_allclose(ours.bse, np.diag(corrected) ** 0.5, 0.1)
    else:
        assert_same(ours.cov_params(), corrected, 1e-7)


def test_gmm_equals_plm():
    pwt = pc.datasets.load_pwt().query("year >= 2011").dropna(subset="investment")
    recorded = pd.read_csv(Path(__file__).parents[1] / "plm" / "recorded_gmm.csv")
    for unbalanced, kind, *theirs in recorded.itertuples(index=False):
        late = unbalanced & (pwt["country"] < "G") & (pwt["year"] < 2013)
        data = pwt[~late].set_index(["country", "year"])["investment"]
        ours = fit(data, {"d": "sgmm", "ld": "egmm2"}[kind])
        hansen = ours.test_overidentification().statistic
        assert_same(
            [*ours.params, *ours.published_bse, *ours.bse, hansen], theirs, 1e-8
        )


@pytest.mark.parametrize("method", LIKELIHOODS)
def test_likelihoods_equal_the_plain_version(method):
    ours, units = fit(method=method), as_units(DATA)
    assert_same(ours.phi, plain.maximise(units, method, 2)[0], 1e-4)
    phi = ours.phi.to_numpy()
    assert_same(ours.llf, plain.log_likelihood(units, phi, method))
    assert_same(ours.sigma_u, plain.covariances(units, phi, method)[0])

    def loss(shift):
        return plain.loss(units, phi + shift.reshape(2, 2), method)

    steps = 1e-4 * np.eye(4)
    hessian = [
        [loss(a + b) - loss(a - b) - loss(b - a) + loss(-a - b) for a in steps]
        for b in steps
    ]
    published = ours.model.fit(cov_type="kernel").cov_params()
    assert_same(published, 2 * np.linalg.inv(np.array(hessian) / 4e-8), 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("method", LIKELIHOODS)
def test_the_sandwich_agrees_with_the_jackknife_under_unequal_variances(method):
    data = Juodis(400, 6, alpha=-0.6, lam=-0.8).sample(0)
    data = data.mul(1 + 2 * (data.index.get_level_values(0) % 4 == 0), axis=0)
    model = pc.ShortPanelVAR(data, method=method)
    short = ShortOptions(model.sample, method, None, None)
    estimator, (levels, present) = short.estimator, short.grid
    others = np.array([np.delete(np.arange(400), unit) for unit in range(400)])
    left_out = estimator.phi(Grid(levels[0][others], present[:, 1:]))
    jackknife = 399**0.5 * left_out.reshape(400, -1).std(axis=0)
    np.testing.assert_allclose(model.fit().bse, jackknife, 0.1)
    assert (model.fit().published_bse < 0.8 * jackknife).all()


@pytest.mark.parametrize("method", GMM + LIKELIHOODS)
def test_a_known_phi_is_recovered(method):
    design = Juodis(5000, 6, alpha=-0.5, lam=-0.3)
    result = fit(design.sample(0), method)
    assert (result.bse < 0.02).all()
    assert (np.abs(result.params - design._phi.ravel()) < 3.3 * result.bse).all()
    assert_same(result.sigma_u, [[0.05, 0.03], [0.03, 0.05]], 0.003)
    assert "weak" not in said(result) and "not seem to fit" not in said(result)


@pytest.mark.slow
def test_hansens_test_has_its_size_and_finds_a_far_start():
    def rate(design):
        tests = (
            fit(design.sample(seed), "egmm2").test_overidentification()
            for seed in range(SIZE_PANELS)
        )
        return np.mean([test.pvalue <= 0.05 for test in tests])

    assert rate(Juodis(300, 4, -0.5, -0.3)) <= highest_rate()
    assert rate(Juodis(300, 4, -0.5, -0.3, tau=5, upsilon=1)) > 0.8


def test_the_summary_warns_at_a_unit_root():
    data = Juodis(300, 6).sample(0)
    assert "instruments are weak" in said(fit(data))
    assert "likelihood is flat" in said(fit(data, "cmle"))


@pytest.mark.parametrize("method", GMM + LIKELIHOODS)
def test_scale_origin_and_time_effects(method):
    result = fit(method=method, time_effects=True)
    shock = np.sin(DATA.index.get_level_values(1).to_numpy())[:, None]
    moved = fit((DATA + shock + 1e6) * [1e12, 1e-12], method, time_effects=True)
    assert_same(moved.tvalues, result.tvalues, 1e-5)
    assert_same(moved.params * [1, 1e-24, 1e24, 1], result.params, 1e-5)


def test_results():
    result = pickle.loads(pickle.dumps(fit()))
    phi, lagged = result.phi.to_numpy(), DATA.groupby(level=0).shift().dropna()
    effects = result.effects.loc[lagged.index.get_level_values(0)].to_numpy()
    assert_same(result.fittedvalues, effects + lagged @ phi.T)
    assert_same(result.fittedvalues + result.resid, DATA.loc[lagged.index])
    assert_same(result.irf(3).loc[2, "y"], (phi @ phi)[:, 0])
    assert_same(result.irf(0, True).iloc[0, 0] ** 2, result.sigma_u.iloc[0, 0])
    assert_same(result.t_test("y~lag(x) = 0").tvalue[0], result.tvalues.iloc[1])
    assert result.n_moments == 24 and "on 20 degrees" in said(result)
    assert "ShortPanelVAR" in str(pc.compare([result]))
    drawn = result.model.fit(cov_type="bootstrap", reps=200)
    np.testing.assert_allclose(drawn.bse, result.bse, 0.5)


def test_instruments_are_cut_only_when_they_must_be():
    data = walks(40, 12).set_index(["id", "year"])
    assert "5 lags of the levels, collapsed" in said(fit(data))
    assert fit(data, collapse=True, instrument_lags=2).n_moments == 8
    with pytest.raises(pc.DataError, match="more than 40 units.*collapse=True"):
        fit(data, collapse=False)


def test_what_does_not_apply_is_refused():
    for call, message in [
        (lambda: fit(method="cmle", collapse=True), "no instruments"),
        (lambda: fit(instrument_lags=0), "instrument_lags"),
        (lambda: fit(DATA.assign(d=1.0), deterministic=["d"]), "time_effects"),
        (lambda: fit(method="tmle").test_overidentification(), "needs GMM"),
        (lambda: fit().test_equal_slopes(), "no estimates or tests"),
        (lambda: Spec(pc.ShortPanelVAR), "Give a function"),
    ]:
        with pytest.raises(pc.OptionError, match=message):
            call()
    with pytest.raises(pc.DataError, match="subset"):
        fit(DATA.iloc[1:], "tmle")
    for method in ("sgmm", "cmle"):
        with pytest.raises(pc.DataError, match="collinear"):
            fit(DATA.assign(x=2 * DATA["y"]), method)
