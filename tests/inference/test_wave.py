"""Growth that changes slowly, in the draws of the rank tests and of PANIC."""

import numpy as np
import pytest

import panelcoint as pc
from panelcoint.inference.bootstrap.nulls.rank import CointegrationNull
from panelcoint.inference.bootstrap.sieve.var import Order, fit_sieve
from panelcoint.inference.bootstrap.sieve.wave import wave, wave_amplitudes
from panelcoint.numerics.layout import Layout
from panelcoint.simulation import Placebo, Planted, Stress
from tests.inference.test_null_models import one_panel, redraw


def test_the_wave_spans_each_units_own_rows():
    layout = Stress(6, 30, "late start").layout
    amplitudes = np.arange(12.0).reshape(2, 1, 6)
    series = wave(amplitudes, layout)
    assert np.allclose(series, layout.trim(series.copy()))
    assert np.allclose(series.sum(axis=1), 0)
    assert np.allclose(wave_amplitudes(series, layout), amplitudes)


@pytest.mark.parametrize("amplitude", [0, 0.3])
def test_the_waves_mean_square_is_unbiased(amplitude):
    """The noise alone would add 1/30."""
    layout = Layout.balanced(2000, 30)
    changes = np.random.default_rng(0).standard_normal((1, 30, 1, 2000))
    changes += wave(np.full((1, 1, 1), amplitude), layout)
    sieve = fit_sieve(changes, layout, Order(1, 1, has_wave=True))
    assert (sieve.amplitudes**2).mean() == pytest.approx(amplitude**2, abs=0.006)
    assert abs(sieve.coefs.mean()) < 0.015


def test_the_draws_of_a_rank_test_slow_down_as_the_data_do():
    panel, layout = one_panel(Placebo(40, 58))
    drawn = redraw(CointegrationNull(1), panel, layout)
    observed, found = (
        wave_amplitudes(np.diff(levels, axis=1), layout.of_changes).mean()
        for levels in (panel, drawn)
    )
    assert found > 0.6 * observed > 0


def test_a_trend_that_slows_down_is_not_taken_for_a_relation():
    def share_of_trend(seed):
        model = pc.PanelJohansen.from_formula("y + x", Planted(30, 58).sample(seed))
        test = model.procedure()
        errors = test.arrays.apply(test.experiments[1].null.combinations)[0][0, :, 0]
        return np.corrcoef(np.arange(58), errors.T)[0, 1:] ** 2

    assert (np.array([*map(share_of_trend, range(3))]) > 0.7).mean() < 0.05


def test_panics_own_parts_keep_their_drifts_and_none_of_the_cycle():
    rng = np.random.default_rng(0)
    cycle, loadings = rng.standard_normal((60, 1)), rng.uniform(0.5, 1.5, 30)
    changes = rng.uniform(0, 2, 30) + cycle * loadings
    changes += 0.1 * rng.standard_normal(changes.shape)
    data = Stress(30, 60, n_variables=1).sample(0)
    data["y"] = changes.cumsum(axis=0).T.ravel()
    test = pc.PANIC.from_formula("y", data, factors=1).procedure()
    own = np.diff(test.arrays.apply(test.method.own_parts)[0, :, 0], axis=0)
    assert own.std(axis=0).max() < 0.15
    assert own.mean(axis=0).std() > 0.4
