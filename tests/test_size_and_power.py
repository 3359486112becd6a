"""Every test's default p-values, under its plain null and under an alternative."""

import numpy as np

from tests.models import cases
from tests.panels import binomial_band

PANELS = 60


@cases(lambda case: case.null)
def test_default_pvalues_are_uniform(case):
    """With few panels the middle of the law shows more than the tail; see tools/."""
    fits = (case.resampled(case.null(seed), 19, rng=seed) for seed in range(PANELS))
    pvalues = np.array([fit.table["pvalue"] for fit in fits])
    for level in (0.05, 0.5):
        assert np.abs((pvalues <= level).mean(axis=0) - level).max() < binomial_band(
            level, PANELS
        )


@cases(lambda case: case.alternative)
def test_power(case):
    for inference in ("asymptotic", "simulated", "bootstrap"):
        result = case.resampled(case.alternative(), 39, inference=inference)
        assert (result.table["pvalue"] <= 0.05).all()
