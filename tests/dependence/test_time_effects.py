"""PesaranCD on what is left after the period means."""

import numpy as np
import pytest

import panelcoint as pc
from panelcoint.simulation import Stress
from tests.panels import KEYS, binomial_band, cointegrated, rejection_rates


@pytest.mark.thorough
def test_independent_units_are_rejected_no_more_often_than_promised():
    options = {"time_effects": True, "inference": "bootstrap", "reps": 19}
    rates = rejection_rates(pc.PesaranCD, Stress(10, 30, root=0), 400, **options)
    assert (abs(rates[["lm", "scaled_lm"]] - 0.05) < binomial_band(0.05, 400)).all()
    # cd then rejects only when large, and does so less often than its level.
    assert rates["cd"] <= 0.05


def test_a_factor_with_unequal_loadings_is_found():
    data = cointegrated(10, 40, root=0)
    factor = np.random.default_rng(1).standard_normal(40)
    data["y"] += np.outer(np.linspace(0, 3, 10), factor).ravel()
    model = pc.PesaranCD.from_formula("y ~ x", data, **KEYS, time_effects=True)
    result = model.fit(reps=99)
    assert result.table.loc["scaled_lm", "pvalue"] <= 0.05
    assert "Read scaled_lm" in " ".join(result.summary().extra_txt.split())
