import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

import panelcoint as pc
from panelcoint.inference.bootstrap.nulls.unit_roots import Integrated
from panelcoint.inference.bootstrap.resampling import make_scheme
from panelcoint.inference.bootstrap.sieve.var import choose_order
from panelcoint.inference.laws.distributions import Empirical
from panelcoint.numerics.layout import Layout
from panelcoint.simulation import Stress
from tests.models import Case, assert_same
from tests.panels import binomial_band, rejection_rates, unbalance, walks

PEDRONI = Case("Pedroni")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "panels", "keywords"),
    [
        ("plain", 300, {}),
        ("plain", 150, {"inference": "simulated", "reps": 999}),
        ("factor", 100, {}),
        ("factor", 100, {"resample": "iid"}),
        ("plain", 100, {"resample": "stationary"}),
    ],
    ids=str,
)
def test_size(design, panels, keywords):
    rates = rejection_rates(
        pc.Pedroni, Stress(20, 30, design), panels, **{"reps": 39, **keywords}
    )
    assert np.abs(rates - 0.05).max() < binomial_band(0.05, panels)


def test_pvalue_counts_the_draws(base):
    result = PEDRONI.resampled(base, 99)
    for key, row in result.table.iterrows():
        sign = 1 if row["side"] == "left" else -1
        as_extreme = (sign * result.null_draws[key] <= sign * row["stat"]).sum()
        assert row["pvalue"] == (1 + as_extreme) / 100


@given(
    draws=st.lists(st.integers(-5, 5), min_size=1, max_size=60),
    side=st.sampled_from(["left", "right"]),
    level=st.sampled_from([0.01, 0.05, 0.1, 0.25]),
)
def test_pvalues_and_critical_values_agree(draws, side, level):
    law = Empirical(side, np.array(draws, float))
    critical = law.critical_values(np.array([level]))[0]
    for stat in np.arange(-6, 6.5, 0.5):
        beyond = stat < critical if side == "left" else stat > critical
        assert beyond == (law.pvalue(stat) <= level)


def test_seeds(base):
    def draws(**keywords):
        return PEDRONI.resampled(base, **keywords).null_draws

    assert draws().equals(draws(rng=0))
    assert draws(rng=5).equals(draws(rng=np.random.default_rng(5)))
    assert not draws().equals(draws(rng=1))
    assert not draws(rng=None).equals(draws(rng=None))


@pytest.mark.parametrize("name", ["wild", "iid", "stationary"])
def test_a_period_is_drawn_alike_in_every_unit(name):
    layout = Layout.balanced(3, 12)
    shocks = np.random.default_rng(0).standard_normal((2, 12, 1, 1)).repeat(3, axis=-1)
    scheme = make_scheme(name, layout)
    drawn = scheme.apply(shocks, scheme.plan(np.random.default_rng(0), 4))
    assert_same(drawn[..., 1], drawn[..., 0])
    assert not np.allclose(drawn[:, :, 1], drawn[:, :, 0])


def test_wild_signs_follow_the_calendar():
    layout = Layout(np.array([0, 3]), np.array([10, 7]))
    scheme = make_scheme("wild", layout)
    drawn = scheme.apply(
        np.ones((1, 10, 1, 2)), scheme.plan(np.random.default_rng(0), 5)
    )
    assert_same(drawn[:, 3:, :, 0], drawn[:, :7, :, 1])


@pytest.mark.parametrize(
    ("second_lags", "order"), [([0.0], (1, 1)), ([0.4], (2, 1)), ([-0.4, 0.4], (4, 2))]
)
def test_the_sieve_finds_shared_and_own_dynamics(second_lags, order):
    noise = np.random.default_rng(0).standard_normal((2, 200, 1, 20))
    truth = np.resize(second_lags, 20)
    for unit, second in enumerate(truth):
        noise[..., unit] = lfilter([1], [1, -0.2, -second], noise[..., unit], axis=1)
    panel, layout = noise.cumsum(axis=1), Layout.balanced(20, 200)
    changes, rows = noise[:, 1:], layout.of_changes
    assert choose_order(changes, rows)[:2] == order
    sieve = Integrated().specify(panel, layout).fit(panel, layout).sieve
    assert np.abs(sieve.coefs[1:2, 0, 0, 0].sum(axis=0) - truth).mean() < 0.1


@pytest.mark.parametrize("reps", [1, 2, 3, 130])
def test_any_number_of_draws(base, reps):
    draws = PEDRONI.resampled(base, reps).null_draws
    assert len(draws) == reps
    assert np.isfinite(draws).all(axis=None)


def test_large_unbalanced_panels_are_split_without_mixing_units():
    data = unbalance(walks(2500, 60), 15)
    whole = PEDRONI.fit(data).units
    assert_same(whole.iloc[:20], PEDRONI.fit(data[data["id"] < 20]).units)


@pytest.mark.parametrize("progress", [True, False, None])
def test_progress_bar(base, capsys, progress):
    PEDRONI.resampled(base, progress=progress)
    assert ("bootstrap" in capsys.readouterr().err) == bool(progress)
