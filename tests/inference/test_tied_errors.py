"""The draws behind standard errors: their signs, and their model of the errors."""

import numpy as np
import pytest

from panelcoint.inference.bootstrap.resampling import Wild
from panelcoint.inference.estimation.tied_errors import TiedErrors
from panelcoint.inference.parallel.runner import make_blocks
from panelcoint.numerics.deterministic import INTERCEPT
from panelcoint.numerics.layout import Layout
from panelcoint.simulation.design import autoregress


def panel(n_units, n_periods, root, now=0.0, ahead=0.0):
    """The errors' shocks are tied to the current change of x, and to the next one."""
    dx, free = np.random.default_rng(0).normal(size=(2, n_periods + 1, 1, n_units))
    errors = autoregress(free[:-1] + now * dx[:-1] + ahead * dx[1:], root)
    x = dx[:-1].cumsum(axis=0)
    return np.array([x + errors, x]), Layout.balanced(n_units, n_periods)


def pooled_slope(panels):
    y, x = panels - panels.mean(axis=1, keepdims=True)
    return (x * y).sum() / (x * x).sum()


@pytest.mark.parametrize("block_size", [5, 64])
def test_each_model_gets_orthogonal_signs_across_blocks(block_size):
    scheme, blocks = Wild(Layout.balanced(3, 20)), make_blocks(64, block_size, 0)
    plan = np.hstack([scheme.balanced_plan(block, 2) for block in blocks])
    for signs in (plan[:, ::2], plan[:, 1::2]):
        assert not signs.sum(axis=1).any()
        assert (signs @ signs.T == 32 * np.eye(20)).all()
    assert (plan[:, ::2] != plan[:, 1::2]).any()


def test_the_root_is_found_without_the_bias_of_least_squares():
    """Least squares on the residuals finds less than 0.6."""
    roots = [
        TiedErrors(INTERCEPT, offset=offset).fit(*panel(600, 25, 0.7)).outcomes[0].lags
        for offset in (-1, 0, 1)
    ]
    low, middle, high = (lags[:, 0].sum() for lags in roots)
    assert middle == pytest.approx(0.7, abs=0.04)
    assert low < middle < high


@pytest.mark.parametrize("ties", [{"root": 0.6, "now": 1}, {"root": 0, "ahead": 1}])
def test_the_draws_keep_x_and_the_bias_that_comes_from_it(ties):
    data, layout = panel(600, 30, **ties)
    fitted = TiedErrors(INTERCEPT).fit(data, layout)
    without_free_shocks = fitted.rebuild(0 * fitted.shocks.values)
    assert (without_free_shocks[1] == data[1]).all()
    bias = pooled_slope(data) - 1
    assert abs(bias) > 0.05
    assert pooled_slope(without_free_shocks) == pytest.approx(bias, abs=0.03)


def test_the_first_level_is_resampled_at_the_size_of_a_shock():
    """Schemes that draw whole periods would otherwise spread it over the sample."""
    data, _ = panel(200, 120, 0.95)
    late = data[:, 60:].copy(), Layout.balanced(200, 60)
    shocks = TiedErrors(INTERCEPT).fit(*late).shocks.values[0]
    assert shocks[0].std() < 1.5 * shocks[1:].std()
