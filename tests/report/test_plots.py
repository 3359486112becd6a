import dataclasses
import itertools
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest

import panelcoint as pc
from panelcoint.simulation import MonteCarlo, Spec, Stress
from tests.models import ONE_OF_EACH, Case, assert_same, cases
from tests.panels import cointegrated, unbalance

ODD = {"A": "<b>R&D</b>", "B": "_50%", "C": r"$\no$"}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("n_units", [5, 180])
@pytest.mark.thorough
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


@cases(quick=ONE_OF_EACH)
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


def legend(figure):
    figure.canvas.draw()
    return [text.get_text().strip() for text in figure.axes[0].get_legend().texts]


def test_legends_keep_labels_that_start_with_an_underscore():
    data = cointegrated(2, 60).replace({"id": {"A": "_a", "B": "_b"}})
    data = data.rename(columns={"y": "_y"})
    for name in ("LSDV", "PanelVECM"):
        assert legend(Case(name).fit(data, "_y ~ x").plot_errors()) == ["_a", "_b"]
    models = {"_test": Spec(pc.Kao, inference="asymptotic"), "_fit": pc.LSDV}
    study = MonteCarlo(models, Stress(5, 30, root=0.5), 5).run()
    assert legend(study.plot_rejections()) == ["_test (asymptotic)"]
    assert legend(study.plot_gaps()) == ["_fit"]


def without_slopes(result, units):
    """As when the regressor is constant in those units."""
    record = result.record
    params, bse = record.unit_params.copy(), record.unit_bse.copy()
    params[units] = bse[units] = np.nan
    changed = dataclasses.replace(record, unit_params=params, unit_bse=bse)
    return type(result)(result.model, changed)


def test_units_without_a_slope_are_left_out():
    whole = Case("LSDV").fit(cointegrated(5, 40))
    fit, kept = without_slopes(whole, [0, 3]), ["B", "C", "E"]
    ax, slopes = fit.plot().axes[0], whole.unit_params["x"][kept].sort_values()
    assert_same(ax.lines[1].get_xdata(), slopes)
    assert [label.get_text() for label in ax.get_yticklabels()] == list(slopes.index)
    assert "not identified in 2 units" in ax.get_xlabel()
    ratios = (slopes - 1) / whole.unit_bse["x"][kept]
    assert_same(fit.group_t(1)["x"], ratios.sum() / np.sqrt(3))
    for wrong in ([1, 2], "one", np.nan):
        with pytest.raises(pc.OptionError, match="a value for each"):
            fit.group_t(wrong)
    with pytest.raises(pc.OptionError, match="nothing to draw"):
        without_slopes(whole, slice(None)).plot()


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
