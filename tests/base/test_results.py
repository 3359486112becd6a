"""Summaries, plots and the statsmodels interface."""

import csv
import io

import matplotlib.pyplot as plt
import pytest
from statsmodels.base.model import Model, Results
from statsmodels.iolib.summary import Summary

from tests.models import Case, assert_same, cases
from tests.panels import cointegrated

PEDRONI = Case("Pedroni")


@cases()
def test_summary(case, base):
    long_name = "a_very_long_name_" * 6
    formula = case.formula.replace("x", long_name)
    result = case.fit(base.rename(columns={"x": long_name}), formula)
    assert isinstance(result.model, Model)
    assert isinstance(result, Results)
    assert isinstance(result.summary(), Summary)
    text = repr(result)
    assert text == result.summary().as_text()
    assert max(map(len, text.splitlines())) <= 80
    assert "N = 5 units, T = 30 (1990 to 2019)" in text
    assert "<table" in result._repr_html_()
    assert list(result.units.index) == list("ABCDE")
    assert result.excluded.empty


@cases()
def test_labels_stay_text(case, base):
    names = {"A": "<b>R&D</b>", "B": "50%_a", "C": "=1+1"}
    data = base.replace({"id": names}).rename(columns={"y": "<i>$"})
    data = data[~(data["id"].isin(names.values()) & (data["year"] == 2018))]
    data = data[data["id"].isin(names.values()) | (data["year"] < 2018)]
    result = case.fit(data, case.formula.replace("y", 'Q("<i>$")'), gaps="longest")
    summary = result.summary()
    assert "&lt;b&gt;R&amp;D" in summary.as_html()
    assert "<i>" not in summary.as_html()
    assert r"50\%\_a" in summary.as_latex()
    cells = [cell for row in csv.reader(io.StringIO(summary.as_csv())) for cell in row]
    assert not any(cell.startswith("=") for cell in cells)


def test_conclusion_follows_the_headline(base):
    assert "does not reject" in str(PEDRONI.resampled(base))
    rejected = " ".join(str(PEDRONI.resampled(cointegrated(), 99)).split())
    assert "rejects the null at the 5% level (p = 0.010)" in rejected
    assert "Raise `reps`" in str(PEDRONI.resampled(base, 9))


def test_asymptotic_critical_values(base):
    result = PEDRONI.fit(base)
    assert result.null_draws is None
    critical = result.critical_values()
    assert list(critical) == ["1%", "5%", "10%"]
    assert_same(
        critical.loc[["panel_adf", "panel_v"], "5%"], [-1.644854, 1.644854], 1e-6
    )


@pytest.mark.parametrize("inference", ["asymptotic", "bootstrap"])
def test_plot_marks_the_observed_value(base, inference):
    result = PEDRONI.resampled(base, inference=inference)
    figure = result.plot("panel_v")
    figure.canvas.draw()
    assert (
        figure.axes[0].lines[-1].get_xdata()[0] == result.table.loc["panel_v", "stat"]
    )
    plt.close(figure)
