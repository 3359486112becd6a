"""What the methods for short panels refuse, and how their doubts are passed on."""

import numpy as np
import pandas as pd
import pytest

import panelcoint as pc


def walks(n_units, n_periods, noise=0.0):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(n_units, n_periods, 2)).cumsum(axis=1)
    values[..., 0] += noise * rng.normal(size=(n_units, n_periods))
    index = pd.MultiIndex.from_product([range(n_units), range(n_periods)])
    return pd.DataFrame(values.reshape(-1, 2), index, ["a", "b"])


def test_analyze_gives_no_verdict_on_a_rejection_outside_the_model():
    analysis = pc.analyze("a ~ b", walks(2000, 7, noise=0.7), reps=49)
    assert analysis.cointegration.rank > 0
    assert analysis.cointegrated is None
    assert "measurement errors" in analysis.verdict


def test_compare_passes_on_a_failed_check():
    for noise, is_flagged in ((0.7, True), (0.0, False)):
        test = pc.JuodisRank(walks(2000, 7, noise)).fit(inference="asymptotic")
        assert ("trusted" in pc.compare([test]).as_text()) == is_flagged


def test_the_likelihood_of_changes_needs_four_periods():
    with pytest.raises(pc.DataError, match="needs 4") as error:
        pc.ShortPanelVAR(walks(100, 3), method="tmle")
    assert "bandwidth" not in str(error.value)


@pytest.mark.parametrize("model", [pc.ShortPanelVAR, pc.ShortPanelRank])
@pytest.mark.parametrize("share", [0, 2])
def test_a_variable_that_changes_alike_in_all_units_is_refused(model, share):
    data = walks(100, 6)
    data["b"] = share * data["a"] + [unit + period for unit, period in data.index]
    with pytest.raises(pc.DataError, match="changes alike"):
        model(data)


def test_hansens_test_asks_for_many_units():
    test = pc.ShortPanelVAR(walks(100, 6)).fit().test_overidentification()
    assert "many independent units" in " ".join(test.summary().as_text().split())
