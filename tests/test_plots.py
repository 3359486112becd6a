import itertools
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest

import panelcoint as pc
from tests.models import Case, assert_same, cases
from tests.panels import cointegrated, unbalance

ODD = {"A": "<b>R&D</b>", "B": "_50%", "C": r"$\no$"}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("n_units", [5, 180])
def test_names_neither_overlap_nor_break(n_units):
    data = unbalance(cointegrated(n_units, 40)).replace({"id": ODD})
    fit, test = Case("PanelDOLS").fit(data), Case("PanelJohansen").fit(data)
    for draw in (
        fit.plot,
        fit.plot_errors,
        fit.plot_availability,
        test.plot_pvalues,
        test.plot_eigenvalues,
    ):
        figure = draw()
        figure.canvas.draw()
        boxes = [
            label.get_window_extent() for label in figure.axes[0].get_yticklabels()
        ]
        assert not any(one.overlaps(other) for one, other in itertools.pairwise(boxes))


def test_they_draw_the_results_numbers():
    data = unbalance(cointegrated(5, 40))
    fit, test = Case("LSDV").fit(data), Case("PanelJohansen").fit(data)
    panel, units = fit.plot().axes[0].lines
    assert_same(panel.get_xdata(), fit.params["x"])
    assert_same(units.get_xdata(), np.sort(fit.unit_params["x"]))
    assert_same(fit.plot_errors("B").axes[0].lines[-2].get_ydata(), fit.resid.loc["B"])
    bars = fit.plot_availability().axes[0].patches
    assert_same([bar.get_width() for bar in bars], fit.units["nobs"])
    assert_same(
        test.plot_pvalues(rank=1).axes[0].lines[0].get_xdata(),
        np.sort(test.units["pvalue_1"]),
    )


@cases()
def test_every_plot_takes_axes_or_says_why_not(case, base):
    result, drawn = case.fit(base), 0
    figure, ax = plt.subplots()
    for name in filter(lambda name: name.startswith("plot"), dir(result)):
        try:
            assert getattr(result, name)(ax=ax) is figure
            drawn += 1
        except pc.OptionError as error:
            assert " has no " in str(error)
    assert drawn >= 2


def test_without_matplotlib(base, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="'notebook' extra"):
        Case("LSDV").fit(base).plot()


def test_the_null_plot_states_the_null_and_the_verdict(base):
    result = Case("McCoskeyKao").fit(base)
    title = result.plot().axes[0].get_title()
    assert title.startswith("Null: ALL UNITS ARE COINTEGRATED.")
    assert result.pvalue < 0.05
    assert title.endswith(", rejected at 5%")
