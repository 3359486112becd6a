"""Plots name all units, or those that matter; and laws leave the histogram legible."""

import dataclasses
import itertools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from panelcoint.inference.laws.distributions import RIGHT, Law
from panelcoint.report.plots.factors import plot_factors, plot_loadings
from panelcoint.report.plots.figures import plot_null_distribution
from tests.models import Case
from tests.panels import cointegrated, slow_param, unbalance


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def names(figure, side="y"):
    """Those on the axis of units. They must not overlap."""
    figure.canvas.draw()
    labels = getattr(figure.axes[-1], f"get_{side}ticklabels")()
    boxes = [label.get_window_extent() for label in labels]
    assert not any(one.overlaps(other) for one, other in itertools.pairwise(boxes))
    return [label.get_text() for label in labels]


def as_text(units):
    return [str(unit) for unit in units]


def loadings(n_units):
    values = np.random.default_rng(0).normal(size=(n_units, 2))
    return pd.DataFrame(values, columns=["first", "second"])


@pytest.mark.parametrize("n_units", [49, slow_param(100)])
@pytest.mark.thorough
def test_all_units_are_named(n_units):
    data = cointegrated(n_units, 30)
    fit, test = Case("LSDV").fit(data), Case("FisherCointegration").fit(data)
    for draw in (fit.plot, fit.plot_availability, test.plot_pvalues):
        assert len(names(draw())) == n_units
    assert len(names(plot_loadings(loadings(n_units), None), "x")) == n_units
    assert (
        len(names(plot_factors(loadings(9), loadings(n_units), None), "x")) == n_units
    )


@pytest.mark.thorough
def test_of_many_units_those_that_matter_are_named():
    data = unbalance(cointegrated(300, 40))
    fit, test = Case("LSDV").fit(data), Case("FisherCointegration").fit(data)
    significant = as_text(test.units["pvalue"].sort_values().index)
    assert names(test.plot_pvalues())[:30] == significant[:30]
    slopes, named = fit.unit_params["x"] - fit.params["x"], set(names(fit.plot()))
    assert set(as_text(slopes.abs().nlargest(15).index)) <= named
    assert set(as_text((slopes / fit.unit_bse["x"]).abs().nlargest(15).index)) <= named
    nobs = fit.units["nobs"].rename(str)
    named = names(fit.plot_availability())
    assert nobs[named].max() <= nobs.drop(named).min()
    values = loadings(300)
    extremes = as_text([*values.idxmax(), *values.idxmin()])
    assert set(extremes) <= set(names(plot_loadings(values, None), "x"))


def test_a_dominant_unit_is_named_though_its_slope_is_ordinary():
    fit = Case("LSDV").fit(cointegrated(150, 30))
    ordinary = int((fit.unit_params["x"] - fit.params["x"]).abs().argmin())
    name = str(fit.units.index[ordinary])
    assert name not in names(fit.plot())
    record = dataclasses.replace(fit.record, dominant=(ordinary,))
    assert name in names(type(fit)(fit.model, record).plot())


def test_small_axes_keep_the_most_significant():
    test = Case("FisherCointegration").fit(cointegrated(49, 30))
    ax = plt.subplots(figsize=(4, 2.5))[1]
    named = names(test.plot_pvalues(ax=ax))
    assert named == as_text(test.units["pvalue"].sort_values().index[: len(named)])
    assert f"49 units; named: the {len(named)} most significant" == ax.get_ylabel()


def test_eigenvalues_name_the_extreme_units():
    test = Case("PanelJohansen").fit(cointegrated(12, 40))
    first = test.units.filter(regex="^eigenvalue_").iloc[:, 0]
    legend = [t.get_text() for t in test.plot_eigenvalues().axes[0].get_legend().texts]
    assert f"{first.idxmax()} (most stationary)" in legend
    assert f"{first.idxmin()} (least stationary)" in legend


@pytest.mark.parametrize(
    ("centre", "spread", "stat", "words"),
    [
        (0, 1, 2, "asymptotic null|observed: 2.00|"),
        (20, 30, 60, "asymptotic null (height / "),
        (900, 5, 905, "asymptotic null: near 0, off the scale"),
        (0, 1, 300, "observed: 300.00, off the scale"),
        (0, 1, -300, "observed: -300.00, off the scale"),
    ],
)
def test_the_histogram_keeps_its_room(centre, spread, stat, words):
    draws = np.random.default_rng(0).normal(centre, spread, 999)
    row = pd.Series({"stat": stat, "pvalue": 0.1}, name="z")
    figure = plot_null_distribution(row, "None.", Law(RIGHT), draws, "bootstrap", None)
    figure.canvas.draw()
    ax = figure.axes[0]
    assert max(bar.get_height() for bar in ax.patches) > 0.7 * ax.get_ylim()[1]
    assert np.ptp(draws) > 0.7 * np.ptp(ax.get_xlim())
    assert words in "".join(f"{text.get_text()}|" for text in ax.get_legend().texts)
    assert ax.get_legend().get_window_extent().width < figure.bbox.width
