"""A VECM of one unit is statsmodels', and its residual tests hold their level."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VECM

import panelcoint as pc
from panelcoint.simulation import Textbook
from tests.models import Case, assert_same
from tests.panels import cointegrated

DATA = cointegrated(4, 60, 3)
ONE = DATA.query("id == 'A'").reset_index(drop=True)
PANEL, STACKED = Case("PanelVECM"), Case("StackedVECM")


# statsmodels 0.14 computes its standard errors with np.matrix.
@pytest.mark.filterwarnings("ignore:the matrix subclass:PendingDeprecationWarning")
@pytest.mark.parametrize(
    ("trend", "deterministic", "rank"),
    [
        pytest.param("n", "n", 1, marks=pytest.mark.thorough),
        ("c", "co", 1),
        ("rc", "ci", 2),
        ("rt", "coli", 1),
        pytest.param("ct", "colo", 2, marks=pytest.mark.thorough),
    ],
)
def test_one_unit(trend, deterministic, rank):
    options = {"trend": trend, "rank": rank, "lags": 2, "method": "iterated"}
    ours = PANEL.fit(ONE, "y + x + z", **options)
    terms = {"coint_rank": rank, "deterministic": deterministic}
    theirs = VECM(ONE[["y", "x", "z"]], k_ar_diff=2, **terms).fit()
    for matrix in ("alpha", "gamma"):
        for name in (f"{kind}_{matrix}" for kind in ("stderr", "tvalues", "pvalues")):
            assert_same(getattr(ours, name), getattr(theirs, name), 1e-6)
        own, other = (getattr(fit, f"conf_int_{matrix}")(0.1) for fit in (ours, theirs))
        assert_same(
            [own["lower"], own["upper"]], [other["lower"], other["upper"]], 1e-6
        )
    # statsmodels computes these row by row, and then fills them in column by column.
    free = theirs.stderr_coint[rank:].ravel("F").reshape(-1, rank)[: 3 - rank]
    assert_same(ours.stderr_beta, np.vstack([np.zeros((rank, rank)), free]), 1e-6)
    assert_same(ours.var_rep, np.hstack(theirs.var_rep), 1e-6)
    assert (ours.coint_rank, ours.neqs, ours.k_ar["A"]) == (rank, 3, theirs.k_ar)
    assert ours.names == theirs.names
    pairs = [(ours.test_normality(inference="asymptotic"), theirs.test_normality())]
    for adjusted in (False, True):
        own = ours.test_whiteness(8, adjusted=adjusted, inference="asymptotic")
        pairs.append((own, theirs.test_whiteness(8, adjusted=adjusted)))
    for own, other in pairs:
        assert_same(
            [own.statistic, own.pvalue], [other.test_statistic, other.pvalue], 1e-6
        )
    matrices = (theirs.alpha, theirs.gamma, theirs.det_coef, theirs.det_coef_coint)
    count = sum(matrix.size for matrix in matrices) + rank * (3 - rank) + 6
    assert_same(ours.aic, -2 * theirs.llf + 2 * count, 1e-7)
    assert_same(ours.bic, -2 * theirs.llf + np.log(theirs.nobs) * count, 1e-7)


def test_units_of_other_lengths_and_orders_keep_their_own_rows():
    lags = {"A": 0, "B": 2, "C": 1, "D": 1}
    fit = PANEL.fit(DATA.drop(index=range(120, 130)), lags=lags)
    assert fit.stderr_gamma.loc["A"].isna().all(axis=None)
    errors, levels = fit.error_correction.loc["C"], DATA.iloc[130:180][["y", "x"]]
    x = np.column_stack([errors[1:-1], levels.diff()[1:-1], np.ones(48)])
    wanted = np.outer(np.diag(fit.sigma_u.loc["C"]), np.diag(np.linalg.inv(x.T @ x)))
    assert_same(fit.stderr_alpha.loc["C"] ** 2, wanted[:, :1])
    assert_same(fit.stderr_gamma.loc["C", 1] ** 2, wanted[:, 1:3])
    resid = fit.resid.loc["C"].to_numpy()
    white = resid @ np.linalg.inv(np.linalg.cholesky(resid.T @ resid / 48)).T
    squares = sum(((white[k:].T @ white[:-k]) ** 2).sum() for k in range(1, 6))
    test = fit.test_whiteness(5, reps=9)
    assert_same(test.units.loc["C", "stat"], squares / 48)
    assert_same(test.statistic, test.units["stat"].sum())
    assert np.isfinite(fit.test_normality(reps=9).null_draws).all(axis=None)
    with pytest.raises(pc.OptionError, match="must exceed the model's lags"):
        fit.test_whiteness(2)
    with pytest.raises(pc.OptionError, match="'simulated', 'asymptotic'"):
        fit.test_normality(inference="bootstrap")


@pytest.mark.parametrize("blocks", ["beta", "gamma", ["alpha", "beta", "gamma"]])
def test_a_restricted_system_has_as_many_fewer_parameters_as_its_test_counts(blocks):
    fit = STACKED.fit(DATA.query("id < 'C'"), rank=2, lags=1)
    restricted = fit.restricted(blocks, 1)
    test = fit.test_block_diagonal(blocks, 1, inference="asymptotic")
    counts = [own.aic / 2 + own.llf for own in (fit, restricted)]
    assert_same(counts[0] - counts[1], test.record.laws[0].params[0])
    for own in (fit, restricted):
        ratios = own.tvalues_beta.to_numpy().T.ravel()
        assert_same(ratios[np.isfinite(ratios)], -own.tvalues)
    if blocks != "beta":
        with pytest.raises(pc.OptionError, match="alpha has no standard errors"):
            _ = restricted.stderr_alpha


def rejections(spoil, dependence, count):
    """Of whiteness and of normality, at 10%, on panels whose errors `spoil` changes."""
    design, pvalues = Textbook(10, 50, root=0, dependence=dependence), []
    for seed in range(count):
        panel = design.sample(seed)
        panel["y"] = panel["x"] + spoil(panel["y"] - panel["x"])
        fit = pc.PanelVECM.from_formula("y + x", panel, lags=1).fit(cov_type="kernel")
        draws = {"reps": 19, "rng": seed}
        pvalues.append([fit.test_whiteness(**draws), fit.test_normality(**draws)])
    return (pd.DataFrame(pvalues).map(lambda test: test.pvalue) <= 0.1).mean()


@pytest.mark.thorough
@pytest.mark.parametrize("dependence", [0, 0.8])
def test_the_level_holds(dependence):
    # Three standard errors of a rate of 10% in 150 panels.
    assert rejections(lambda u: u, dependence, 150).between(0.025, 0.175).all()


@pytest.mark.thorough
def test_seasonal_and_skewed_errors_are_found():
    def seasonal(u):
        return u + 0.6 * u.groupby("unit").shift(4, fill_value=0)

    assert rejections(seasonal, 0.3, 30)[0] > 0.8
    assert rejections(lambda u: u + 0.3 * u**2, 0.3, 30)[1] > 0.8
