"""A term is found as it was typed, though patsy names it with other spaces."""

import numpy as np
import pandas as pd
import pytest

import panelcoint as pc
from tests.panels import KEYS, cointegrated

TYPED, NAMED = "I(x**2)", "I(x ** 2)"


@pytest.mark.parametrize(
    "use",
    [
        lambda fit, term: fit.t_test(f"{term}=0.1").tvalue,
        lambda fit, term: fit.t_test({term: 0.1}).tvalue,
        lambda fit, term: fit.f_test([f"{term} = 0", "x = 1"]).fvalue,
        lambda fit, term: fit.wald_test(f"x + 2*{term} = 1", scalar=True).statistic,
        lambda fit, term: fit.cov_params(column=[term]),
        lambda fit, term: fit.group_t(pd.Series({"x": 1, term: 0})),
    ],
)
def test_after_an_estimate(use):
    model = pc.LSDV.from_formula(f"y ~ x + {TYPED}", cointegrated(), **KEYS)
    fit = model.fit(cov_type="kernel")
    assert str(use(fit, TYPED)) == str(use(fit, NAMED))


def test_in_a_test_of_causality():
    model = pc.PanelVECM.from_formula("y + I(2*x)", cointegrated(), **KEYS)
    fit = model.fit(cov_type="kernel")
    typed, named = (
        fit.test_causality("y", term, inference="asymptotic").statistic
        for term in ("I(2*x)", "I(2 * x)")
    )
    assert np.isfinite(typed)
    assert typed == named
