"""The test for a change in the slopes, after an estimate."""

import pickle

import numpy as np
import pytest

import panelcoint as pc
from panelcoint.simulation import Shifts
from tests.models import Case, assert_same, numbers, said
from tests.panels import SIZE_PANELS, cointegrated, highest_rate, unbalance
from tests.plain import breaks as plain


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


@pytest.mark.slow
def test_the_interval_of_the_date_covers_and_is_short():
    fits = (slope_fit(seed, pc.LSDV, slope_change=1) for seed in range(30))
    first, last = np.transpose(
        [fit.test_break(reps=59).date_interval() for fit in fits]
    )
    assert np.mean((first <= 30) & (last >= 30)) >= 0.8
    assert np.median(last - first) <= 6


@pytest.mark.slow
def test_constant_slopes_are_seldom_rejected():
    pvalues = [
        slope_fit(seed, pc.LSDV).test_break(reps=19).pvalue
        for seed in range(SIZE_PANELS)
    ]
    assert np.mean(np.array(pvalues) <= 0.05) <= highest_rate()
    assert np.mean(pvalues) > 0.35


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
