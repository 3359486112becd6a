"""Breaks that a test dates itself."""

from dataclasses import replace

import numpy as np
import pytest

import panelcoint as pc
from panelcoint.numerics.batch import Batch
from panelcoint.numerics.break_search import Differenced
from panelcoint.numerics.breaks import KINDS
from panelcoint.numerics.deterministic import Deterministic
from panelcoint.simulation import Shifts
from tests.models import Case, assert_same, numbers
from tests.panels import (
    SIZE_PANELS,
    cointegrated,
    highest_rate,
    rejection_rates,
    unbalance,
)
from tests.plain import breaks as plain

DATED = [pc.ImLeeTieslau, pc.WesterlundEdgerton, pc.BanerjeeCarrion]


def design_for(model, **fields):
    return Shifts(20, 60, n_variables=1 if model is pc.ImLeeTieslau else 2, **fields)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("others", [(), (9,)])
def test_updated_cross_products_are_the_regressions(kind, others):
    series = np.random.default_rng(0).standard_normal((3, 30, 1)).cumsum(axis=1)
    batch = Batch(series, np.array([30]), np.array([0]))
    regression = Differenced.of(batch, Deterministic(2), KINDS[kind])
    ours = regression.sums_of_squares(np.array(others, int).reshape(-1, 1))[:, 0]
    y, x = series[0, :, 0], series[1:, :, 0].T
    for date in range(14, 25):
        ssr = plain.differenced_ssr(y, x, [*others, date], True, *KINDS[kind][:2])
        assert_same(ours[date - 1], ssr, 1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("model", DATED)
def test_size_and_power(model):
    null = design_for(model)
    other = replace(null, root=0.6)
    assert rejection_rates(model, null, SIZE_PANELS, reps=19).iloc[0] <= highest_rate()
    assert rejection_rates(model, other, 10, reps=19).iloc[0] >= 0.9


@pytest.mark.parametrize("model", DATED)
def test_the_dates_are_found(model):
    other = design_for(model, root=0.6)
    result = model.from_formula(other.formula, other.sample(0)).fit(reps=19)
    assert result.units["break_1"].tolist() == [d for (d,) in other.breaks.values()]
    assert (np.sign(result.units["jump_1"]) == (-1) ** np.arange(20)).all()


@pytest.mark.parametrize("model", DATED)
def test_each_draw_repeats_the_search(model, monkeypatch):
    widths, search = [], Differenced.sums_of_squares

    def counted(self, rows):
        widths.append(rows.shape[1])
        return search(self, rows)

    monkeypatch.setattr(Differenced, "sums_of_squares", counted)
    design = design_for(model)
    model.from_formula(design.formula, design.sample(0)).fit(reps=200)
    assert sum(widths) >= 200 * design.n_units


def test_two_breaks_in_units_of_different_spans():
    data = unbalance(cointegrated(6, 60))
    data["y"] += 15 * (data["year"] >= 2010) - 12 * (data["year"] >= 2030)
    case = Case("WesterlundEdgerton", {"factors": 0})
    found = case.fit(data, n_breaks=2)
    assert (found.units[["break_1", "break_2"]] == [2010, 2030]).all(axis=None)
    assert_same(numbers(found), case.numbers(data, breaks=[2010, 2030]))


def test_a_broken_trend_has_one_date_for_all():
    data = cointegrated(6, 60)
    data["y"] += 3 * (data["year"] - 2019).clip(lower=0)
    result = Case("BanerjeeCarrion").fit(data, break_kind="trend")
    assert result.units["break_1"].nunique() == 1
    assert abs(result.units["break_1"].iloc[0] - 2020) <= 1


def test_the_plot_marks_each_date():
    design = Shifts(6, 40, n_variables=1)
    result = pc.ImLeeTieslau.from_formula("y", design.sample(0)).fit(reps=19)
    marks = [ax.lines[1].get_xdata()[0] for ax in result.plot_breaks().axes]
    assert marks == result.units["break_1"].tolist()
    assert len(result.plot_breaks([0, 3]).axes) == 2


@pytest.mark.slow
@pytest.mark.parametrize("n_breaks", [0, 1])
def test_harris_tzavalis_holds_its_asymptotic_level(n_breaks):
    options = {"n_breaks": 1} if n_breaks else {"breaks": [5]}
    options["inference"] = "asymptotic"
    null = Shifts(500, 10, shift=0, n_variables=1)
    assert 0.02 < rejection_rates(pc.HarrisTzavalis, null, 500, **options)["z"] < 0.09
    other = replace(null, root=0.7)
    assert rejection_rates(pc.HarrisTzavalis, other, 20, **options)["z"] == 1


@pytest.mark.parametrize("model", DATED)
def test_power_does_not_take_the_breaks_for_shocks(model):
    design = design_for(model, shift=15)
    result = model.from_formula(design.formula, design.sample(0)).fit(reps=19)
    assert result.power(2, reps=20) > 0.5  # with them it is zero
