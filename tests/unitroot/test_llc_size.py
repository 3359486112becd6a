"""The asymptotic Levin-Lin-Chu test with many units."""

import pytest

import panelcoint as pc
from panelcoint.simulation import Stress
from tests.panels import KEYS, binomial_band, rejection_rates, walks


def rate(root, **options):
    design = Stress(100, 50, root=root, n_variables=1)
    options |= {"lags": 0, "inference": "asymptotic"}
    return rejection_rates(pc.LevinLinChu, design, 200, **options)["t_star"]


def test_only_the_differenced_convention_holds_its_size():
    assert rate(1) > 0.4
    assert abs(rate(1, convention="differenced") - 0.05) < binomial_band(0.05, 200)
    assert rate(0.9, convention="differenced") > 0.5


@pytest.mark.parametrize("convention", [None, "stata", "differenced"])
def test_the_summary_names_the_remedy(convention):
    model = pc.LevinLinChu.from_formula("y", walks(), **KEYS, convention=convention)
    text = model.fit(inference="asymptotic").summary().extra_txt
    assert ("convention='differenced'" in text) == (convention != "differenced")
