"""Breaks that a test dates itself."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import panelcoint as pc
from panelcoint.numerics.batch import Batch
from panelcoint.numerics.break_search import Differenced
from panelcoint.numerics.breaks import KINDS
from panelcoint.numerics.deterministic import Deterministic
from panelcoint.simulation import Shifts
from tests.models import Case, assert_same, numbers, said
from tests.panels import cointegrated, rejection_rates, unbalance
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


@pytest.mark.parametrize("model", DATED)
def test_size_power_and_dates(model):
    null = design_for(model)
    other = replace(null, root=0.6)
    assert rejection_rates(model, null, 60, reps=19).iloc[0] <= 0.15
    assert rejection_rates(model, other, 10, reps=19).iloc[0] >= 0.9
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


def test_a_shift_in_the_intercepts_that_hides_the_slopes_gets_a_note():
    data = Shifts(20, 60, root=0.5, shift=0, slope_change=0.5).sample(0).reset_index()
    data["y"] += 8 * np.cos(data["unit"]) * (data["time"] >= 12)

    def test(**options):
        model = pc.LSDV.from_formula(
            "y ~ x", data, entity="unit", time="time", **options
        )
        return model.fit(cov_type="kernel").test_break(reps=39)

    hidden, declared = test(), test(breaks=12)
    assert (
        hidden.date == 12 and abs(declared.date - 30) <= 3 and declared.pvalue <= 0.05
    )
    hidden.table.loc[:, "pvalue"] = hidden.record.columns["pvalue"][:] = [0.5, 0.025]
    assert "or the intercepts shifted at 12" in said(hidden)


def slope_fit(seed=0, model=pc.PanelDOLS, **fields):
    data = Shifts(20, 60, root=0.3, shift=0, **fields).sample(seed)
    return model.from_formula("y ~ x", data).fit(cov_type="kernel")


def test_the_slope_break_is_the_plain_regression():
    data = cointegrated(4, 30, k=3)
    result = Case("LSDV").fit(data, "y ~ x + z").test_break(reps=1)
    units = [own for _, own in data.groupby("id")]
    ys, xs = (
        [u["y"].to_numpy() for u in units],
        [u[["x", "z"]].to_numpy() for u in units],
    )
    fits = {date: plain.slope_break_fits(ys, xs, date) for date in range(5, 26)}
    f = {date: free.compare_f_test(equal)[0] for date, (free, equal) in fits.items()}
    best = min(fits, key=lambda date: fits[date][0].ssr)
    assert result.date == 1990 + best
    assert_same(result.table["stat"], [f[best], max(f.values())], 1e-7)
    assert_same(result.regime_params.diff().iloc[1], fits[best][0].params[-2:], 1e-7)


@pytest.mark.parametrize("model", [pc.PanelDOLS, pc.PanelARDL, pc.CCE])
def test_a_change_in_the_slopes_is_found(model):
    result = slope_fit(model=model, slope_change=1).test_break(reps=99)
    result = pickle.loads(pickle.dumps(result))
    first, last = result.date_interval()
    assert result.pvalue <= 0.02 and abs(result.date - 30) <= 2
    assert_same(result.regime_params["x"], [1, 2], 0.1)
    assert f"interval {first} to {last}" in said(result)
    assert result.plot_dates().axes[0].lines[0].get_ydata().min() == 0


def test_the_interval_of_the_date_covers_and_is_short():
    fits = (slope_fit(seed, pc.LSDV, slope_change=1) for seed in range(30))
    first, last = np.transpose(
        [fit.test_break(reps=59).date_interval() for fit in fits]
    )
    assert np.mean((first <= 30) & (last >= 30)) >= 0.8
    assert np.median(last - first) <= 6


def test_constant_slopes_are_seldom_rejected():
    pvalues = [
        slope_fit(seed, pc.LSDV).test_break(reps=19).pvalue for seed in range(40)
    ]
    assert np.mean(np.array(pvalues) <= 0.05) <= 0.15 and np.mean(pvalues) > 0.35


def test_the_slope_break_ignores_origins_scales_and_unequal_slopes():
    data = unbalance(cointegrated(6, 50))
    own = data["id"].map(ord) - 64
    moved = data.assign(y=1e6 * (data["y"] + own * data["x"]), x=data["x"] + 100 * own)
    one, other = (Case("LSDV").fit(d).test_break(reps=19) for d in (data, moved))
    assert_same(numbers(one), numbers(other), 1e-6)
    assert one.date_interval() == other.date_interval()


@pytest.mark.parametrize(
    ("periods", "options", "message"),
    [(30, {"trim": 0.6}, "trim must be"), (7, {}, "4 periods in each regime")],
)
@pytest.mark.filterwarnings("ignore:The panel is short")
def test_bad_searches(periods, options, message):
    with pytest.raises(pc.PanelError, match=message):
        Case("LSDV").fit(cointegrated(6, periods)).test_break(**options)
