"""Tables as agencies lay them out, and advice that works when it is followed."""

import cProfile
import pstats

import numpy as np
import pandas as pd
import pytest

import panelcoint as pc
from panelcoint.files.periods import is_period, split_period
from tests.files.samples import (
    BY_INDICATOR,
    CLEAN,
    LONG,
    UNITS,
    across,
    assert_clean,
    csv,
    notes,
    read,
    workbook,
)
from tests.files.test_choices import following, refusal
from tests.files.test_forms import saved

WIDE = across(LONG, "country", "year", "y")
Y = CLEAN[["y"]]
SAVERS = {
    "text": csv,
    "Excel": lambda frame: workbook({"Data": frame}),
    "Stata": lambda frame: saved("to_stata", frame, write_index=False, version=118),
    "Parquet": lambda frame: saved("to_parquet", frame),
    "frame": lambda frame: frame,
}
in_every_format = pytest.mark.parametrize("save", SAVERS.values(), ids=SAVERS)


@in_every_format
def test_the_items_of_one_country_are_not_units(save):
    rows = BY_INDICATOR.rename(columns={"country": "item", "indicator": "element"})
    rows = rows.assign(area="Peru", area_code=604, year_code=rows["year"])
    assert read(save(rows)).index.levels[0].tolist() == ["Peru"]


def test_one_country_with_products_asks_which_are_the_units():
    rows = LONG.drop(columns="x").rename(columns={"country": "crop", "y": "value"})
    content = csv(rows.assign(country="Peru"))
    assert following(content, "entity", 0).shape == (12, 5)
    assert following(content, "entity", 1).shape == (60, 1)


@in_every_format
def test_a_code_for_missing_is_named(save):
    content = save(LONG.assign(x=LONG["x"].fillna(-999)))
    said = notes(read(content))
    assert f"x is -999 at ({UNITS[0]}, 1990)" in said and "na_values=[-999]" in said
    assert_clean(read(content, na_values=[-999]))
    assert "na_values" not in notes(read(save(LONG)))


@in_every_format
def test_a_sum_is_an_aggregate_whatever_it_is_called(save):
    total = LONG.groupby("year", as_index=False)[["y", "x"]].sum()
    content = save(pd.concat([total.assign(country="Land"), LONG], ignore_index=True))
    assert read(content).attrs["aggregates"] == ["Land"]
    assert_clean(read(content, aggregates="drop"))


@pytest.mark.parametrize(
    ("form", "frequency"),
    [
        *((form, "Y") for form in ("%Y年", "%Y년", "FY%Y", "%Y (p)", "%Y²")),
        *((form, "Q") for form in ("%Y:%q", "T%q %Y", "%Y年第%q季度", "Q%q-%y")),
        *((form, "M") for form in ("%Y:%m", "%Y年%m月", "%m/%Y", "%b-%y", "%YM%m*")),
    ],
)
def test_files_and_models_read_the_same_periods(form, frequency):
    labels = pd.period_range("1990", periods=12, freq=frequency).strftime(form)
    long = LONG.assign(year=labels[LONG["year"] - 1990]).rename(columns={"year": "obs"})
    for table in (long[::-1], WIDE.set_axis(["country", *labels], axis=1)):
        assert read(csv(table)).iloc[:, 0].tolist() == Y["y"].tolist()
    got, expected = (
        pc.LSDV.from_formula("y ~ lag(y)", data).fit(reps=19).params
        for data in (long[::-1].set_index(["country", "obs"]), CLEAN)
    )
    np.testing.assert_allclose(got, expected)


def test_amounts_and_names_are_no_periods():
    assert not any(map(is_period, ["1999.5", "12.1999", "1234", "dec10", "q1_10"]))
    assert split_period("co2_1990") == ("co2", "1990")
    assert split_period("1990 exports") == ("exports", "1990")


@pytest.mark.parametrize("first", [800, 1300, 1550])
@pytest.mark.parametrize("prefix", ["", "y"])
def test_early_years_in_the_header(first, prefix):
    years = list(range(first, first + 480, 40))
    wide = WIDE.set_axis(["country", *(f"{prefix}{year}" for year in years)], axis=1)
    for content in (csv(wide), wide):
        frame = read(content)
        assert frame.shape == (60, 1) and frame.index.levels[1].tolist() == years


def test_later_years_under_a_second_header():
    early, late = WIDE.iloc[:, :7], WIDE.iloc[:, [0, *range(7, 13)]]
    assert_clean(read(csv(early) + "\n" + csv(late), value="y"), Y)


def test_blocks_take_their_names_from_the_lines_above():
    blocks = (f"{v}\n{csv(across(LONG, 'country', 'year', v))}" for v in "yx")
    assert_clean(read("\n".join(blocks)))


def test_growth_and_shares_beside_the_years():
    wide = WIDE.assign(growth=0.5, span=0.25, share=0.2)
    wide.columns = [*WIDE.columns, 2001, "1990-2001", 2001]
    frame = read("," * 13 + "Growth,,Share\n" + csv(wide), value="y")
    assert_clean(frame, Y)
    assert "Left out beside the periods" in notes(frame)


def test_years_above_variables():
    wide = CLEAN.unstack("year").swaplevel(axis=1).sort_index(axis=1)
    years, variables = zip(*wide.columns, strict=True)
    body = wide.to_csv(header=False)
    for top in (years, [year if n % 2 == 0 else "" for n, year in enumerate(years)]):
        header = f"country,{','.join(map(str, top))}\n,{','.join(variables)}\n"
        assert_clean(read(header + body))


def test_several_frequencies_in_one_file():
    wide = WIDE.assign(**{"2001Q1": 1.0, "2001Q2": 2.0, "2001M01": 3.0, "2001M02": 4.0})
    for table in (wide, wide.melt("country", var_name="period", value_name="y")):
        assert_clean(following(csv(table), "frequency", value="y"), Y)
        assert read(table, frequency="quarterly").index[1][1] == pd.Period("2001Q2")
    assert "frequency='annual'" in refusal(csv(), frequency="monthly")


def test_codes_of_items_are_not_their_values():
    rows = BY_INDICATOR.rename(columns={"indicator": "item", "value": "Production"})
    rows["Item Code (CPC)"] = rows["item"].map({"y": "0111", "x": "0115"})
    assert_clean(read(csv(rows)))


def test_no_step_goes_through_all_columns_for_each_column():
    def calls(n_columns):
        values = np.random.default_rng(0).normal(size=(15, n_columns)).round(2)
        keys = LONG[LONG["year"] < 1993][["country", "year"]].reset_index(drop=True)
        content = csv(keys.join(pd.DataFrame(values).add_prefix("v_a")))
        with cProfile.Profile() as profile:
            read(content)
        return pstats.Stats(profile).total_calls

    assert calls(600) < 6 * calls(100)
