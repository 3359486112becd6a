"""Series that are observed with noise: tests allow for it, or name one that does."""

import numpy as np
import pytest

import panelcoint as pc
from panelcoint.errors import code_of
from panelcoint.inference.noise import is_noisy
from panelcoint.simulation import Stress
from tests.inference.test_null_models import autocorrelation, one_panel, redraw


@pytest.mark.parametrize(
    ("feature", "root", "expected"),
    [
        ("noise", 1, True),
        ("plain", 1, False),
        ("plain", 0.8, False),
        ("drift", 1, False),
    ],
)
@pytest.mark.parametrize("n_periods", [8, 40])
def test_noise_is_told_from_slow_reversion(feature, root, expected, n_periods):
    assert is_noisy(*one_panel(Stress(200, n_periods, feature, root, 1))) is expected


def test_the_shortest_series_are_not_noisy():
    assert not is_noisy(*one_panel(Stress(200, 3, n_variables=1)))


@pytest.mark.parametrize(
    ("model", "size", "n_units", "instead", "warns_of_long_series"),
    [
        (pc.HarrisTzavalis, 1, 60, "CIPS", False),
        (pc.PanelJohansen, 2, 60, "SaikkonenLutkepohl", False),
        (pc.BreitungRank, 2, 60, "SaikkonenLutkepohl", False),
        (pc.StackedRank, 2, 5, "SaikkonenLutkepohl", True),
    ],
)
def test_the_summary_names_another_test(
    model, size, n_units, instead, warns_of_long_series
):
    def notes(feature, n_periods):
        data = Stress(n_units, n_periods, feature, n_variables=size).sample(0)
        record = model(data).fit(inference="asymptotic").record
        return "".join(note for note in record.notes if code_of(note) == "noise")

    assert instead in notes("noise", 45)
    assert not notes("plain", 45)
    assert bool(notes("noise", 200)) is warns_of_long_series


def test_the_stacked_draws_keep_the_noise_at_every_horizon():
    """Noise of variance 4 gives changes over 20 periods a variance of 28."""
    design, rng = Stress(3, 2000), np.random.default_rng(0)
    data = design.sample(0)
    data[["y", "x1"]] = rng.standard_normal((len(data), 2)).cumsum(axis=0)
    data[["y", "x1"]] += 2 * rng.standard_normal((len(data), 2))
    test = pc.StackedRank(data).procedure()
    drawn = redraw(test.experiments[0].null, test.arrays.values, test.arrays.layout)
    assert drawn.shape == (6, 2000, 20, 1)
    assert (drawn[:, 0] == test.arrays.values[:, 0]).all()
    assert autocorrelation(np.diff(drawn[0], axis=0)) == pytest.approx(-4 / 9, abs=0.03)
    assert (drawn[:, 20:] - drawn[:, :-20]).var() == pytest.approx(28, rel=0.15)
