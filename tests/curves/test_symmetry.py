"""Whether rises and falls have the same effect."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import panelcoint as pc
from tests.curves.panels import SPLIT, asymmetric, model, textbook
from tests.panels import KEYS, highest_rate
from tests.plain.curves import asymmetric_gaps


def test_mean_group_statistics_equal_the_plain_version():
    data = asymmetric()
    units = [unit[["y", "x"]].to_numpy().T for _, unit in data.groupby("id")]
    gaps = np.array([asymmetric_gaps(*unit) for unit in units])
    wald = gaps.mean(axis=0) ** 2 / gaps.var(axis=0, ddof=1) * len(units)
    fit = textbook("PanelARDL", SPLIT, data, method="mg", order=(1, 1))
    table = fit.test_symmetry("x", inference="asymptotic").table
    assert list(table.index) == ["long_run", "short_run", "both"]
    assert_allclose(table["raw"][:2], gaps.mean(axis=0))
    assert_allclose(table["stat"], [*wald, wald.sum()])


def test_the_long_run_agrees_with_the_default_covariance():
    fit = model("PanelDOLS", SPLIT, asymmetric(fall=0.9)).fit(reps=32)
    test = fit.test_symmetry("x", reps=32)
    assert test.pvalue == pytest.approx(fit.t_test([1, -1]).pvalue)
    assert test.pvalue > test.table["pvalue_asymptotic"].item()


def test_any_way_to_write_the_split_gives_one_test():
    data = asymmetric()
    sums = model("LSDV", SPLIT, data).panel.values[1:]
    data = data.assign(up=sums[0], down=sums[1])
    ways = {SPLIT: "x", "y ~ x + fall(x)": "x", "y ~ down + up": "up"}
    tests = [
        textbook("PanelDOLS", formula, data).test_symmetry(name, inference="asymptotic")
        for formula, name in ways.items()
    ]
    first, *others = (test.table[["raw", "stat"]] for test in tests)
    assert_allclose(others, [first, first])


def test_an_unknown_variable_is_refused():
    with pytest.raises(pc.OptionError, match="'z' is not split.*Name 'x'"):
        textbook("PanelDOLS", f"{SPLIT} + z", asymmetric()).test_symmetry("z")


def test_the_response_to_a_rise_less_that_to_a_fall_has_a_band():
    paths = textbook("PanelARDL", SPLIT, asymmetric(t=80)).mean_response(12, reps=32)
    mean, gap = paths.mean.xs("y", axis=1, level="response"), "rise(x) - fall(x)"
    assert_allclose(mean[gap], mean["rise(x)"] - mean["fall(x)"], atol=1e-12)
    lower, upper = (band[gap, "y"].iloc[-1] for band in paths.conf_int())
    assert 0.5 < lower < 0.8 < upper < 1.1


def test_analyze_reports_the_asymmetry():
    report = pc.analyze(SPLIT, asymmetric(), **KEYS, reps=39)
    assert list(report.unit_roots) == ["y", "x"]
    assert report.symmetry_tests["x"].pvalue < 0.01
    assert "There is evidence of asymmetry" in report.findings[0]


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["PanelFMOLS", "PanelARDL"])
def test_level_and_power(name):
    def rate(fall, count):
        fits = (
            textbook(name, SPLIT, asymmetric(seed=s, fall=fall)) for s in range(count)
        )
        tables = [fit.test_symmetry("x", reps=20).table for fit in fits]
        return np.mean([table["pvalue"] <= 0.05 for table in tables], axis=0)

    assert rate(1, 60).max() <= highest_rate(panels=60)
    assert rate(0.2, 10)[0] > 0.8
