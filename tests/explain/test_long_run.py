"""`long_run_covariance` against arch, and on bad input."""

import numpy as np
import pandas as pd
import pytest
from arch.covariance.kernel import Bartlett, Parzen, QuadraticSpectral

import panelcoint as pc
from tests.models import assert_same
from tests.panels import KEYS, cointegrated
from tests.plain.series import long_run

DATA = cointegrated(3, 120, k=3)
FRAME = DATA.loc[DATA["id"] == "A", ["y", "x", "z"]].diff().dropna() + 5


@pytest.mark.filterwarnings("ignore:\\s*numba is not available")
@pytest.mark.parametrize("bandwidth", [1, 4, 30])
@pytest.mark.parametrize(
    ("kernel", "theirs", "more"),
    [("bartlett", Bartlett, 0), ("parzen", Parzen, 0), ("qs", QuadraticSpectral, 1)],
)
def test_it_equals_arch(kernel, theirs, more, bandwidth):
    for series in (FRAME, FRAME["y"], FRAME.to_numpy()):
        ours = pc.long_run_covariance(series, kernel, bandwidth)
        expected = theirs(series, bandwidth=bandwidth + more).cov
        for name in ("long_run", "one_sided", "short_run"):
            assert_same(getattr(ours, name), np.squeeze(getattr(expected, name)), 1e-12)


def test_the_autoregression():
    expected = long_run((FRAME - FRAME.mean()).to_numpy(), 2, "ar")[2]
    assert_same(pc.long_run_covariance(FRAME, "ar", 2).long_run, expected)


def test_the_result_has_the_form_of_the_input():
    found = pc.long_run_covariance(FRAME)
    assert list(found.long_run.index) == list(found.long_run.columns) == ["y", "x", "z"]
    assert found.bandwidth == 4
    one = pc.long_run_covariance(FRAME["y"].tolist()).long_run
    assert isinstance(one, float)
    assert_same(one, found.long_run.loc["y", "y"])


@pytest.mark.parametrize("bandwidth", [None, "andrews", "newey-west"])
def test_it_gives_what_a_model_used(bandwidth):
    model = pc.LSDV.from_formula("y ~ x", DATA, **KEYS, bandwidth=bandwidth)
    steps = model.fit(cov_type="kernel").explain("B").steps
    found = pc.long_run_covariance(steps["u"], bandwidth=bandwidth)
    assert_same([found.long_run, found.bandwidth], [steps["omega2"], steps["M"]])


def test_missing_rows_at_the_ends_are_left_out():
    y = FRAME["y"]
    expected = pc.long_run_covariance(y.diff().dropna()).long_run
    assert pc.long_run_covariance(y.astype("Float64").diff()).long_run == expected


@pytest.mark.parametrize("kernel", ["bartlett", "ar"])
def test_a_constant_has_no_variance(kernel):
    bandwidth = "andrews" if kernel == "bartlett" else None
    assert pc.long_run_covariance(np.ones(20), kernel, bandwidth).long_run == 0


@pytest.mark.parametrize(
    ("series", "message"),
    [
        (pd.Series([1, np.nan, 2, 3], [2000, 2001, 2002, 2003]), "missing .* at 2001"),
        ([1, 2, np.inf], "infinite at 2"),
        ([1], "at least two rows"),
        ([], "at least two rows"),
        (3.0, "at least two rows"),
        (DATA, "real numbers"),
        (np.ones((3, 3, 3)), "real numbers"),
        (pd.date_range("2000", periods=5), "real numbers"),
        (DATA.set_index(["id", "year"])["y"], "several units"),
    ],
)
def test_unusable_series(series, message):
    with pytest.raises(pc.DataError, match=message):
        pc.long_run_covariance(series)


def test_bad_options():
    with pytest.raises(pc.OptionError, match="kernel must be one of"):
        pc.long_run_covariance(FRAME, "gauss")
    with pytest.raises(pc.OptionError, match="bandwidth"):
        pc.long_run_covariance(FRAME, bandwidth=-1)
