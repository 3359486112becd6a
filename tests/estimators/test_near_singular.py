"""Nearly singular steps and local maxima, outside the systems."""

import itertools

import numpy as np
import pytest

import panelcoint as pc
from panelcoint.base.estimation import FEWEST_CLUSTERS
from panelcoint.estimators.ardl import long_run as error_correction
from panelcoint.estimators.ardl.likelihood import PooledLikelihood
from tests.models import Case, assert_same, cases
from tests.panels import cointegrated, slow_param, walks

POSITIVE = ("StackedRank", "CommonTrends", "TraceUnitRoot", "JuodisRank", "PesaranCD")


@cases(lambda case: case.name in POSITIVE)
def test_draws_of_positive_statistics_are_positive(case):
    oecd = pc.datasets.load_oecd().rename(
        columns={"country": "id", "log_cons": "y", "log_gdp": "x"}
    )
    data = oecd[oecd["id"].isin(["CAN", "USA"])] if case.stacked else oecd
    how = {"resample": "stationary"} if case.stacked else {}
    result = case.resampled(data, 199, **how)
    positive = [law.is_positive for law in result.record.laws]
    assert any(positive)
    assert (result.null_draws.loc[:, positive] >= 0).all(axis=None)


@pytest.mark.parametrize("n_units", [3, 5])
@pytest.mark.thorough
def test_dsur_with_time_effects_has_honest_errors(n_units):
    case = Case("DSUR", {"time_effects": True, "leads": 0, "lags": 0})
    fits = [
        case.model(cointegrated(n_units, 100, seed=seed, root=0)).fit(
            cov_type="cluster"
        )
        for seed in range(60)
    ]
    low, high = np.array([fit.conf_int().loc["x"] for fit in fits]).T
    assert np.mean((low < 1) & (high > 1)) >= 0.85
    if n_units < FEWEST_CLUSTERS:  # so few clusters give errors that are too wide
        return
    errors, bse = np.array([[fit.params["x"] - 1, fit.bse["x"]] for fit in fits]).T
    assert 2 / 3 < np.sqrt(np.mean(bse**2) / np.mean(errors**2)) < 3 / 2


def test_dsur_refuses_two_mirror_images():
    with pytest.raises(pc.DataError, match="mirror images"):
        Case("DSUR").model(cointegrated(2, 100), time_effects=True)


def likelihood_of(model):
    fit = model.procedure()
    ardl, arrays = fit.plain_estimator, fit.arrays
    return ardl.factors(arrays.values, arrays.layout, arrays.apply(ardl.orders))[:2]


@pytest.mark.parametrize("size", [1, 2])
@pytest.mark.parametrize("seeds", [range(4), slow_param(range(4, 25))], ids=str)
@pytest.mark.thorough
def test_pmg_is_at_least_as_high_as_a_grid_in_either_order(size, seeds):
    """Without cointegration the likelihood has many peaks."""
    axis = np.tan(np.linspace(-1.55, 1.55, {1: 400, 2: 50}[size]))
    grid = np.array(list(itertools.product(axis, repeat=size)))
    names = ["x", "z"][:size]
    for seed in seeds:
        data = walks(6, 20, k=3, seed=seed)
        model = Case("PanelARDL").model(data, "y ~ " + "+".join(names))
        result = model.fit(cov_type="kernel")
        best = PooledLikelihood(*likelihood_of(model)).loglik(grid).max()
        assert result.converged and result.llf >= best - 1e-6
        turned = Case("PanelARDL").fit(data[::-1], "y ~ " + "+".join(names[::-1]))
        assert_same(turned.llf, result.llf, 1e-7)


@pytest.mark.slow
def test_pmg_takes_no_flat_stretch_far_out_for_a_maximum(monkeypatch):
    found = []
    maxima = error_correction.ARDL.maxima

    def recorded(*arguments):
        found.append(maxima(*arguments))
        return found[-1]

    monkeypatch.setattr(error_correction.ARDL, "maxima", recorded)
    for seed in range(100):
        Case("PanelARDL").fit(walks(6, 20, seed=seed))
    assert max(np.abs(each.slopes[each.converged]).max() for each in found) < 1e5
