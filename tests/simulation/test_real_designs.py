import pickle

import numpy as np
import pandas as pd
import pytest

import panelcoint as pc
from panelcoint.simulation import MonteCarlo, Placebo, Planted, RealSeries, Spec
from tests.models import assert_same


def frame(units, n_periods=30, first=1990):
    """The whole part of v is 1000 times the unit's number, plus the period's."""
    index = pd.MultiIndex.from_product(
        [units, range(first, first + n_periods)], names=["id", "year"]
    )
    unit, year = (index.get_level_values(level).to_numpy() for level in (0, 1))
    noise = np.random.default_rng(0).random((2, len(index)))
    return pd.DataFrame(
        {"v": 1000 * unit + year - first + noise[0], "w": noise[1]}, index
    )


def draw(design, count=50):
    return design.panels(np.random.default_rng(0), count)


def test_the_default_designs_keep_their_panels_and_their_identity():
    assert_same(
        draw(Placebo(10, 20), 3).sum(axis=(1, 2, 3)), [5119.493638, 5393.56702], 1e-6
    )
    assert_same(
        draw(Planted(10, 20), 3).sum(axis=(1, 2, 3)), [5272.2270433, 5277.106919], 1e-6
    )
    assert Planted(10, 20).describe() == {
        "design": "Planted",
        "n_units": 10,
        "n_periods": 20,
    }


@pytest.mark.parametrize(
    ("of_y", "of_x", "most"),
    [
        (range(10), range(10), 5),
        (range(6), range(20), 6),
        (range(20), range(6), 6),
        (range(10), range(7, 17), 7),
        (range(8), range(10, 18), 8),
    ],
)
def test_a_placebo_never_has_a_unit_on_both_sides(of_y, of_x, most):
    y, x = RealSeries(frame(of_y), "v"), RealSeries(frame(of_x), "v")
    units, periods = np.divmod(draw(Placebo(most, 12, y=y, x=x)).astype(int), 1000)
    assert set(units[0].ravel()) <= set(of_y)
    assert set(units[1].ravel()) <= set(of_x)
    assert set(units.ravel()) == {*of_y, *of_x}
    assert all(len({*a, *b}) == 2 * most for a, b in zip(*units[:, 0], strict=True))
    assert (periods[0] == periods[1]).all()
    assert (np.diff(periods, axis=1) == 1).all()
    with pytest.raises(pc.OptionError, match=f"between 1 and {most};"):
        Placebo(most + 1, 12, y=y, x=x)


def test_panels_with_other_periods_each_have_their_own_stretch():
    y = RealSeries(frame(range(5), 15, first=1900), "v")
    design = Placebo(5, 12, y=y, x=RealSeries(frame(range(5, 10), 40), "v + w"))
    first = draw(design, 300)[:2, 0].astype(int) % 1000
    assert first.max(axis=(1, 2)).tolist() == [3, 28]
    assert (design.formula, design.true_rank) == ("y ~ x1 + x2", 0)


def test_planted_errors_have_their_root_and_their_tie_to_x():
    y, x = draw(Planted(40, 58, 0.7, endogeneity=0.6))
    u, changes = y - x, np.diff(x, axis=0)
    shocks = u[1:] - 0.7 * u[:-1]
    one, other = ((s - s.mean(axis=0)) / s.std(axis=0) for s in (shocks, changes))
    assert_same((one * other).mean(), 0.6, 0.02)


def test_planted_slopes_have_their_spread():
    (plain, x), (y, same_x) = (draw(Planted(40, 20, slope_spread=s)) for s in (0, 0.3))
    slopes = 1 + (y - plain) / x
    assert_same(same_x, x)
    assert_same(slopes.std(axis=0), 0)
    assert_same([slopes.mean(), slopes.std()], [1, 0.3], 0.02)


def test_without_a_regressor_y_is_the_error():
    y, x = draw(Planted(10, 20, 1))
    alone = Planted(10, 20, 1, x=None)
    assert_same(draw(alone)[0], y - x)
    assert (alone.formula, alone.true_rank) == ("y", 0)


def test_a_checkpoint_is_refused_with_other_data(tmp_path):
    def run(data):
        design = Planted(8, 20, x=RealSeries(data, "v"))
        assert pickle.loads(pickle.dumps(design)) == design
        study = MonteCarlo(Spec(pc.Kao, inference="asymptotic"), design, 4)
        return study.run(checkpoint=tmp_path).replications()

    data = frame(range(8))
    assert run(data).equals(run(data.sample(frac=1, random_state=0)))
    data.iloc[100, 0] += 0.01
    with pytest.raises(pc.PanelError, match="other designs"):
        run(data)


def test_bad_series_are_refused():
    data = frame(range(8))
    holed, flat = data.drop((3, 2000)), data.assign(v=data["v"].clip(upper=7000))
    for message, given, variables in [
        ("missing in 1 unit: 3.*short_units='drop' to keep the 7", holed, "v"),
        ("constant in 1 unit: 7", flat, "v"),
        ("between 1999 and 2001", data.drop(2000, level="year"), "v"),
        ("no column 'vv'", data, "vv"),
        ("right side of a formula", data, "v ~ w"),
        ("entity=", data.reset_index(), "v"),
    ]:
        with pytest.raises(pc.PanelError, match=message):
            RealSeries(given, variables)
    assert len(RealSeries(holed, "v", short_units="drop").units) == 7


def test_bad_fields_are_refused():
    series = RealSeries(frame(range(8)), "v")
    for message, size, fields in [
        ("between 1 and 8, the units of `x`", (9, 20), {"x": series}),
        ("between 2 and 30, the periods of `errors`", (5, 31), {"errors": series}),
        ("be a RealSeries", (5, 20), {"x": frame(range(8))}),
        ("must be one variable", (5, 20), {"errors": "log_cons + log_gdp"}),
        ("Did you mean 'log_gdp'", (5, 20), {"x": "log_gpd"}),
        ("need a regressor", (5, 20), {"x": None, "endogeneity": 0.5}),
    ]:
        with pytest.raises(pc.PanelError, match=message):
            Planted(*size, **fields)
